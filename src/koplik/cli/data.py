"""`koplik data`: show, keep, list and download the files that scenarios use."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

from koplik.cli.terminal import note, print_notices, print_table
from koplik.core.errors import InputError
from koplik.core.notices import Notice, grouped
from koplik.readers.kinds import Kind
from koplik.readers.mapping import ColumnMapping

app = App(name="data", help="Read, keep and download WHO and UN files.")

_MAX_NOTICES_WHEN_KEEPING = 5


def _repeatable(name: str, help_: str) -> Parameter:
    return Parameter(name=name, negative="", help=f"{help_} May be repeated.", json_list=False)


Columns = Annotated[
    list[str] | None,
    _repeatable("--column", "NAME=HEADER: the file's column HEADER is Koplik's column NAME."),
]
Wheres = Annotated[list[str] | None, _repeatable("--where", "HEADER=VALUE: only those rows.")]
Values = Annotated[
    list[str] | None, _repeatable("--set", "NAME=VALUE: for a column that the file lacks.")
]


@app.command
def show(
    file: Path,
    /,
    *,
    place: str | None = None,
    table: Kind | None = None,
    column: Columns = None,
    where: Wheres = None,
    values: Values = None,
    planned: Annotated[bool, Parameter(negative="")] = False,
) -> None:
    """Print a file as tidy CSV, as Koplik understood it.

    Parameters
    ----------
    file
        A CSV file or workbook, or the name of a file in the data folder.
    place
        Only this place or district: a name or an ISO code.
    table
        The kind of table, where the file holds several or does not say.
    planned
        Include campaigns that WHO lists as only planned, as if they met their targets.
    """
    from koplik.inputs.from_files.tidy import tidy_csv
    from koplik.readers.folders import data_folder
    from koplik.readers.store import read_as_added

    if not file.exists() and file.name == str(file) and (data_folder() / file).is_file():
        file = data_folder() / file
    mapping = ColumnMapping.from_flags(table, column or [], where or [], values or [])
    document, mapping = read_as_added(file, mapping)
    tidy, notices = tidy_csv(document, place, table or mapping.table, planned)
    print_notices(notices)
    sys.stdout.writelines(tidy)


@app.command
def add(
    *files: Path,
    table: Kind | None = None,
    column: Columns = None,
    where: Wheres = None,
    values: Values = None,
) -> None:
    """Keep copies of files in the data folder, where every scenario finds them.

    The options are remembered for later files with the same header. Of a line list, only counts
    are kept.

    Parameters
    ----------
    files
        Coverage, campaigns, schedules, cases or demography, as downloaded.
    table
        The kind of table, where the file does not say.
    """
    from koplik.readers.store import keep, read_as_added

    if not files:
        raise InputError("Name the files to keep, as in: koplik data add wuenic.xlsx")
    mapping = ColumnMapping.from_flags(table, column or [], where or [], values or [])
    documents = [read_as_added(file, mapping)[0] for file in files]  # one bad file and none is kept
    for file, document in zip(files, documents, strict=True):
        if {"contacts", "serology", "travel"} >= set(document.kinds):
            raise InputError(
                f"{file.name} holds a survey, which scenarios do not look for in the data folder. "
                "Name it in the scenario instead."
            )
    for file in files:
        _report_kept(*keep(file, mapping))


@app.command(name="list")
def list_files() -> None:
    """List the files in the data folder, oldest first, and how recent each kind of data is."""
    import datetime

    from koplik.readers.documents import read_document
    from koplik.readers.folders import data_folder
    from koplik.readers.store import kept_files
    from koplik.readers.summary import contents, recency

    rows, documents = [], []
    for path in kept_files():
        added = datetime.date.fromtimestamp(path.stat().st_mtime).isoformat()
        try:
            documents.append(read_document(path))
            rows.append([path.name, added, contents(documents[-1])])
        except InputError as error:
            rows.append([path.name, added, f"cannot be read: {' '.join(str(error).split())}"])
    print(f"Data folder: {data_folder()}")
    if not rows:
        print("It is empty. Use `koplik data fetch`, or `koplik data add FILE`.")
        return
    print_table(["file", "added", "holds"], rows, text_columns=3)
    print()
    latest = [[kind, period or "none", name] for kind, (period, name) in recency(documents).items()]
    print_table(["data", "runs to", "in"], latest, text_columns=3)


@app.command
def fetch(
    *what: Literal["coverage", "campaigns", "cases", "monthly", "schedule", "population"],
    address: str | None = None,
) -> None:
    """Download WHO's coverage, campaigns, annual and monthly cases and dose ages.

    Parameters
    ----------
    what
        Only these. "population" is the UN's, by single year of age, and over 100 MB.
    address
        A mirror to download from. The settings KOPLIK_WHO_URL and KOPLIK_UN_URL do the same.
    """
    from koplik.readers.fetch import DownloadError, fetch_all

    failed = []
    with _progress_bar() as progress:
        for download, path, notices, error in fetch_all(what, progress, address):
            if path:
                _report_kept(path, notices)
            else:
                note(f"Not fetched: {error}")
                failed.append(download.what)
    if failed:
        raise DownloadError(
            f"could not fetch {', '.join(dict.fromkeys(failed))}; what was kept is unchanged. "
            "Try again later, or download by hand (WHO: immunizationdata.who.int; UN: "
            "population.un.org/wpp) and use `koplik data add FILE`."
        )


def _report_kept(path: Path, notices: list[Notice]) -> None:
    from koplik.readers.documents import read_document
    from koplik.readers.summary import contents

    document = read_document(path)
    print(f"Kept {path.name}: {contents(document)}.")
    local = [notice for notice in document.all_notices if notice.place]
    notices = [*notices, *(notice for notice in document.all_notices if not notice.place)]
    if (count := len({notice.place for notice in local})) > _MAX_NOTICES_WHEN_KEEPING:
        text = (
            f"{path.name} has rows that were left out or needed an assumption, for "
            f'{count} places. `koplik data show "{path.name}"` lists them.'
        )
        local = [Notice("many-notices", text)]
    print_notices(grouped([*notices, *local]))


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console, started = Console(stderr=True), set()
    with Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("", total=None)

        def progress(name: str, done: int, total: int | None) -> None:
            if name not in started:
                started.add(name)
                note(f"Fetching {name}")
            bar.update(task, completed=done, total=total)

        yield progress
