"""What `[plan]` may hold."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from koplik.core.quantities import parse_age_range
from koplik.scenario.values import AgeRange, Date, Section, Share, as_list

LONGEST_INTERVAL_YEARS = 20


def _parse_interval(value: object) -> int:
    text = str(value).strip().removesuffix("y")
    if not text.isdecimal() or not 1 <= int(text) <= LONGEST_INTERVAL_YEARS:
        raise ValueError(f"expected a whole number of years from 1 to {LONGEST_INTERVAL_YEARS}.")
    return int(text)


Interval = Annotated[int, BeforeValidator(_parse_interval)]
R0 = Annotated[float, Field(gt=1, le=40)]


class PlanSettings(Section):
    """What `koplik plan` and `koplik brief` search, and what they aim for."""

    threshold_per_million: float = Field(
        default=1000.0,
        gt=0,
        le=1e6,
        description="Measles is controlled if no year has more infections per million people",
    )
    coverage: Share = Field(default=0.9, description="Coverage of each planned campaign")
    interval_years: Annotated[tuple[Interval, ...], BeforeValidator(as_list)] = Field(
        default=tuple(range(1, 11)), min_length=1, description="Years between campaigns to try"
    )
    ages: Annotated[tuple[AgeRange, ...], BeforeValidator(as_list)] = Field(
        default=("9-59m", "9m-9y", "9m-14y"), min_length=1, description="Age ranges to try"
    )
    r0: Annotated[tuple[R0, ...], BeforeValidator(as_list)] = Field(
        default=(5.0, 7.0, 9.0, 11.0), min_length=1, description="Values of R0 to try for rubella"
    )
    max_doses_per_case: float = Field(
        default=50.0,
        gt=0,
        strict=True,
        description="For a brief: the most doses worth giving to avert one more infection",
    )
    first_date: Date | None = Field(
        default=None, description="The month of the first round, if it is fixed"
    )
    wastage: Share = Field(
        default=0.1, le=0.9, description="For a brief: the share of doses ordered that is wasted"
    )

    @field_validator("coverage")
    @classmethod
    def _reaches_someone(cls, coverage: float) -> float:
        if coverage == 0:
            raise ValueError("expected more than 0. The plan always tries no campaigns as well.")
        return coverage

    @field_validator("interval_years", "r0")
    @classmethod
    def _in_order(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))

    @field_validator("ages")
    @classmethod
    def _narrowest_first(cls, ranges: tuple[str, ...]) -> tuple[str, ...]:
        by_span = {parse_age_range(text): text for text in ranges}
        return tuple(by_span[span] for span in sorted(by_span, key=lambda ages: ages[1] - ages[0]))
