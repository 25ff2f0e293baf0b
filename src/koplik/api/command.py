"""What every command shares: its workers, its progress, and saving its folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from koplik.engine.executors import Executor, Progress, open_executor
from koplik.engine.folder import Contents, staging


class Result(ABC):
    """What a command returns."""

    kind: ClassVar[str]  # the command's name; its folder is never replaced by another command's

    def save(self, folder: str | Path) -> Path:
        """Write the tables and the report to a folder, and return its path."""
        with staging(folder, self.kind) as stage:
            return stage.save(self._contents())

    @abstractmethod
    def _contents(self) -> Contents: ...


Found = TypeVar("Found", bound=Result)


def carry_out(
    result_type: type[Found],
    work: Callable[[Executor], Found],
    out: str | Path | None,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> Found:
    """Do the work and save it. `out` is checked first, and stays locked until it is in place."""
    with nullcontext() if out is None else staging(out, result_type.kind) as stage:
        with open_executor(workers, scheduler, progress, stage.path if stage else None) as executor:
            found = work(executor)
        if stage:
            stage.save(found._contents())
    return found
