"""Tables on standard output; notices and progress on standard error."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from koplik.core.notices import Level, Notice
from koplik.core.words import plural

SECONDS_BETWEEN_LOG_LINES = 10
MAX_NOTICES_SHOWN = 10


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_notices(notices: Iterable[Notice], fold: bool = False) -> None:
    """Warnings come first. With `fold`, a long list keeps them and one of each other kind."""
    shown = ordered = sorted(notices, key=lambda notice: notice.level)
    if fold and len(ordered) > MAX_NOTICES_SHOWN:
        shown = [notice for notice in ordered if notice.level == Level.WARNING]
        for notice in ordered[len(shown) :]:
            if len(shown) < MAX_NOTICES_SHOWN and all(notice.code != seen.code for seen in shown):
                shown.append(notice)
    for notice in shown:
        note(f"Notice: {notice}")
    if folded := len(ordered) - len(shown):
        note(f"The report has {plural(folded, 'more notice')} of what was assumed.")


def say(sentences: Sequence[str]) -> None:
    """A paragraph: a sentence a line for a script, and broken between words in a terminal."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    for sentence in filter(None, sentences):
        print(textwrap.fill(sentence, width, subsequent_indent="  ", break_on_hyphens=False))
    if any(sentences):
        print()


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Plain aligned text that no terminal's width cuts short. Later columns align right."""
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def default_folder(scenario: str, suffix: str = "") -> Path:
    return Path("results", f"{Path(scenario).stem}{suffix}")


@contextmanager
def working(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a `progress(done, total)` to pass on, and says when kernels are being compiled."""
    from numba.core import event

    class SayCompiling(event.Listener):
        has_spoken = False

        def on_start(self, _: Any) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                note("Compiling the model for this machine. This is needed only the first time.")

        def on_end(self, _: Any) -> None:
            """Numba requires the method."""

    shown = _progress_bar if sys.stderr.isatty() else _progress_lines
    with event.install_listener("numba:compile", SayCompiling()), shown(label) as progress:
        yield progress


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _progress_lines(label: str) -> Iterator[Callable[[int, int], None]]:
    """For a batch job's log."""
    first: list[tuple[float, int]] = []
    last_line = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal last_line
        now = time.monotonic()
        if not first:
            first.append((now, done))
        began, done_before = first[0]
        if done > done_before and now - last_line >= SECONDS_BETWEEN_LOG_LINES:
            last_line = now
            seconds_left = (now - began) * (total - done) / (done - done_before)
            note(f"{label}: {done} of {total}, about {seconds_left:.0f} s remaining")

    yield progress
