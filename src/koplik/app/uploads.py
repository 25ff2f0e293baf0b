"""Tells what each of a visitor's files is. Nothing in them may make the server read its own."""

import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import koplik
from koplik.app import limits
from koplik.app.from_files import USABLE_KINDS
from koplik.app.receiving import Upload
from koplik.app.unpacking import SHAPEFILE_PARTS, check_bytes, unpack
from koplik.core.errors import InputError
from koplik.engine.executors import Progress
from koplik.inputs.from_files.tidy import tidy_csv
from koplik.readers.boundaries import read_boundaries
from koplik.readers.documents import Document, columns_of, read_document
from koplik.readers.mapping import ColumnMapping, UnknownTableError
from koplik.readers.store import counts_csv
from koplik.report.language import _, listed
from koplik.scenario.loading import build_scenario, parse_toml
from koplik.scenario.schema import Scenario

WIDE = "wide"  # a column for each year or district; what its numbers count decides its kind
_MAP_SUFFIXES = (".geojson", ".topojson", ".json", ".zip")


@dataclass(frozen=True)
class DataFile:
    """A file that reads, and is fit to be kept."""

    path: Path
    role: Literal["national", "districts", "map"]
    mapping: dict[str, Any] = field(default_factory=dict)  # as a scenario's `[districts]` takes it


@dataclass(eq=False)
class UnexplainedTable:
    """A table that waits for the visitor to say what its columns mean.

    It may name people, so it is never kept, and only its headers are shown.
    """

    path: Path
    headers: list[str]
    kind: str
    column: dict[str, str] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    set: dict[str, str] = field(default_factory=dict)

    def mapping(self) -> dict[str, Any]:
        tables = {"column": self.column, "where": self.where, "set": self.set}
        stated = {key: {k: v for k, v in table.items() if v} for key, table in tables.items()}
        kind = {} if self.kind == WIDE else {"table": self.kind}
        return kind | {key: table for key, table in stated.items() if table}


@dataclass(eq=False)
class Intake:
    """What came of the files that were dropped together."""

    scenario: Scenario | None = None
    files: list[DataFile] = field(default_factory=list)
    unexplained: list[UnexplainedTable] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def take_in(uploads: Sequence[Upload], folder: Path, place: str, progress: Progress) -> Intake:
    """The files go to `folder`, which is empty. One that is refused holds back no other."""
    intake = Intake()
    for upload in uploads:
        try:
            unpack(upload.name, upload.path, folder)
        except InputError as error:
            intake.faults.append(str(error))
        upload.path.unlink(missing_ok=True)
    _zip_shapefiles(folder, intake)
    paths = sorted(folder.iterdir(), key=lambda path: (path.suffix.lower() != ".toml", path.name))
    for done, path in enumerate(paths):
        progress(done, len(paths))
        try:
            if path.suffix.lower() == ".toml":
                intake.scenario = read_scenario(path)
            elif not (intake.scenario and path in intake.scenario.files().values()):
                _sort(path, place, intake)
        except InputError as error:
            intake.faults.append(str(error))
    maps = [file for file in intake.files if file.role == "map"]
    districts = intake.scenario and intake.scenario.districts
    if maps and len(maps) + bool(districts and districts.boundaries) > 1:
        text = _("Districts take one map. Add the right one by itself. Not used: {names}.")
        intake.faults.append(text.format(names=listed(file.path.name for file in maps)))
        intake.files = [file for file in intake.files if file not in maps]
    return intake


def read_scenario(path: Path) -> Scenario:
    """Only `[districts]` may name files, and only those that came with it."""
    check_bytes(path.name, path.stat().st_size, limits.MAX_SCENARIO_BYTES)
    try:
        keys = parse_toml(path.read_bytes())
        beside = set(path.parent.iterdir())
        named = build_scenario(_without_homes(keys), path.parent).files()
        if absent := [
            k for k, p in named.items() if not k.startswith("districts") or p not in beside
        ]:
            text = _(
                "The scenario names a file under {keys}, and the app never reads files on the "
                "server. Add district files together with it. Remove any other such key, and add "
                "its file under Data."
            )
            raise InputError(text.format(keys=listed(absent)))
        scenario = build_scenario(keys, path.parent)
        if scenario.files() != named:
            raise InputError(_("The names of its files must not hold “~”."))
        limits.check_size(scenario)
        return koplik.load(scenario)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except RecursionError:
        raise InputError(_("{name} is nested too deeply.").format(name=path.name)) from None


def read_table(path: Path, mapping: dict[str, Any], place: str) -> tuple[Document, dict[str, Any]]:
    """With the mapping that read it. A national table that names no place is about `place`."""
    try:
        document = read_document(path, mapping=ColumnMapping(**mapping) if mapping else None)
        places = [rows["place"] for rows in document.tables.values() if "place" in rows]
        if not (place and any(len(named) and named.isna().all() for named in places)):
            return document, mapping
    except UnknownTableError as error:
        if not (place and "place" in error.lacks):
            raise
    mapping = mapping | {"set": mapping.get("set", {}) | {"place": place}}
    return read_document(path, mapping=ColumnMapping(**mapping)), mapping


def data_files(path: Path, mapping: dict[str, Any], place: str) -> list[DataFile]:
    """What to keep of a table. Of a line list, that is its counts alone."""
    document, mapping = read_table(path, mapping, place)
    # A table by day may name people too, in columns that were not read.
    if document.is_line_list or "date" in document.all_rows.get("cases", ()):
        if document.kinds != ["cases"]:
            text = _("{name} holds a line list and other tables. Save them apart.")
            raise InputError(text.format(name=path.name))
        path, mapping = _written(path, "counts", counts_csv(document)), {}
        document = read_document(path)
    files = [DataFile(path, "districts", mapping)] if document.district_tables else []
    if kinds := sorted(USABLE_KINDS & set(document.tables)):
        paths = [_tidied(document, path, kind) for kind in kinds] if mapping else [path]
        files += [DataFile(tidy, "national") for tidy in paths]
    if not files:
        text = _("{name} holds {kinds}, which the app does not use.")
        raise InputError(text.format(name=path.name, kinds=listed(document.kinds)))
    return files


def _sort(path: Path, place: str, intake: Intake) -> None:
    if path.suffix.lower() in _MAP_SUFFIXES:
        read_boundaries(path)
        intake.files.append(DataFile(path, "map"))
        return
    try:
        intake.files += data_files(path, {}, place)
    except InputError as error:
        headers = _headers(path)
        if len(headers) < 2:
            raise
        kind = "districts"
        if isinstance(error, UnknownTableError):
            kind = WIDE if "indicator" in error.lacks else error.nearest or kind
        else:  # a known table with a fault, which saying more about its columns may get round
            intake.faults.append(str(error))
        intake.unexplained.append(UnexplainedTable(path, headers, kind))


def _headers(path: Path) -> list[str]:
    try:
        return list(columns_of(path))
    except InputError:
        return []


def _tidied(document: Document, path: Path, kind: Any) -> Path:
    pieces, _notices = tidy_csv(document, kind=kind)
    return _written(path, kind, "".join(pieces))


def _written(original: Path, holds: str, text: str) -> Path:
    path = Path(tempfile.mkdtemp(dir=original.parent), f"{original.stem}-{holds}.csv")
    path.write_text(text, "utf-8")
    return path


def _zip_shapefiles(folder: Path, intake: Intake) -> None:
    """So that a map is always one file."""
    parts = [path for path in folder.iterdir() if path.suffix.lower() in SHAPEFILE_PARTS]
    for stem in sorted({part.stem for part in parts}):
        own = [part for part in parts if part.stem == stem]
        if {".shp", ".dbf"} <= {part.suffix.lower() for part in own}:
            with zipfile.ZipFile(folder / f"{stem}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
                for part in own:
                    archive.write(part, part.name)
        else:
            text = _("A shapefile needs its .shp and .dbf files. Add those of {name} together.")
            intake.faults.append(text.format(name=stem))
    for part in parts:
        part.unlink()


def _without_homes(value: Any) -> Any:
    """Checking a path such as ~name/file would look that user up, and tell who has an account."""
    if isinstance(value, dict):
        return {key: _without_homes(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_homes(item) for item in value]
    return value.replace("~", "_") if isinstance(value, str) else value
