"""What `[allocate]` may hold."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from koplik.scenario.values import Section, as_list

Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]


class AllocateSettings(Section):
    """Decisions that `koplik allocate` takes as made."""

    include: Names = Field(default=(), description="Districts or regions that must be funded")
    exclude: Names = Field(default=(), description="Districts or regions that must not be funded")
