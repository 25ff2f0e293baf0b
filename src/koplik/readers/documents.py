"""A file or DataFrame in any known layout, read into tidy tables."""

import copy
import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.readers import cache, files, remembered
from koplik.readers.case_counts import by_month
from koplik.readers.kinds import TIDY_COLUMNS, Kind
from koplik.readers.layouts.layout import Tables
from koplik.readers.layouts.nearest import likeliest_header, likeness
from koplik.readers.layouts.recognise import Author, find_header
from koplik.readers.mapping import ColumnMapping
from koplik.readers.parsing import parse
from koplik.readers.places import place_name
from koplik.readers.sheets import file_sheets, frame_sheet

__all__ = ["Document", "Kind", "columns_of", "kinds_in", "read_document"]

FRAME_NAME = "your table"


@dataclass(frozen=True, eq=False)
class Document:
    """Documents are shared between places and threads, so their tables must not be changed."""

    name: str
    sha256: str
    all_rows: Tables  # as read: with any regions and districts, and cases by week, day or age
    author: Author
    all_notices: list[Notice]  # details too, which only the data commands show
    is_line_list: bool = False
    _rows_by_place: dict[Kind, dict[str, object]] = field(default_factory=dict, repr=False)

    @property
    def kinds(self) -> list[Kind]:
        return list(self.all_rows)

    @property
    def may_name_people(self) -> bool:
        """If so, only its counts are ever stored. A table by day may, in columns not read."""
        return self.is_line_list or (self.kinds == ["cases"] and "date" in self.all_rows["cases"])

    @cached_property
    def tables(self) -> Tables:
        """The rows about whole places, and never a district's. Cases are by whole month or year."""
        tables: Tables = {}
        for kind, rows in self.all_rows.items():
            if "district" in rows:
                rows = rows[~_is_local(rows)].drop(columns=["region", "district"])
            if kind == "cases" and len(rows):
                rows = by_month(rows).query("complete").drop(columns="complete")
                tables[kind] = rows.reset_index(drop=True)
            elif kind != "travel" and (len(rows) or rows is self.all_rows[kind]):
                tables[kind] = rows
        return tables

    @cached_property
    def district_tables(self) -> Tables:
        """The rows about regions and districts. Cases are by month or year, whole or not."""
        tables: Tables = {}
        for kind, rows in self.all_rows.items():
            if "district" in rows:
                rows = rows[_is_local(rows)].reset_index(drop=True)
                tables[kind] = by_month(rows) if kind == "cases" else rows
            elif kind == "travel":
                tables[kind] = rows
        return tables

    @property
    def contents(self) -> str:
        """Such as "coverage and cases by district"."""
        return listed(
            kind if kind in (*self.tables, "districts", "travel") else f"{kind} by district"
            for kind in self.kinds
        )

    @property
    def notices(self) -> list[Notice]:
        """What bears on every place in the file."""
        general = (notice for notice in self.all_notices if notice.place is None)
        return [notice for notice in general if notice.level < Level.DETAIL]

    def notices_about(self, place: str) -> list[Notice]:
        name = place_name(place).casefold()
        return [notice for notice in self.all_notices if (notice.place or "").casefold() == name]

    def notices_for(self, place: str) -> list[Notice]:
        return self.notices + self.notices_about(place)

    def rows_for(self, kind: Kind, place: str) -> pd.DataFrame | None:
        """One place's rows of a table, or None if it has none."""
        if kind not in self.tables:
            return None
        if kind not in self._rows_by_place:
            found = self.tables[kind].groupby("place").indices
            self._rows_by_place[kind] = {name.casefold(): rows for name, rows in found.items()}
        rows = self._rows_by_place[kind].get(place.casefold())
        return None if rows is None else self.tables[kind].iloc[rows]

    def source(self, role: str) -> Source:
        return Source(role, self.name, self.sha256)


def read_document(
    source: Path | pd.DataFrame, expect: Kind | None = None, mapping: ColumnMapping | None = None
) -> Document:
    """Read a table by its columns, or as `mapping` says, or else as `data add` once was told.

    With `expect`, it is an error if the table lacks that kind of rows for whole places.
    """
    given = mapping or ColumnMapping()
    if isinstance(source, Path) and not given.names_columns:
        given = remembered.mapping_of_kept(source) or given
    try:
        document = _read(source, replace(given, table=given.table or expect))
    except InputError:
        if given.names_columns or not isinstance(source, Path) or not source.is_file():
            raise
        if (earlier := remembered.mapping_by_header(source)) is None:
            raise
        document = read_remembered(source, earlier)
    wanted = expect or (mapping and mapping.table)
    if wanted and wanted not in (document.tables if expect else document.all_rows):
        hint = f"A table of {wanted} has the columns {', '.join(TIDY_COLUMNS.get(wanted, ()))}."
        if wanted in document.all_rows:
            hint = "Name it under [districts], or give its districts in the column place."
        raise InputError(
            f"{document.name} holds {document.contents}, but {wanted} is needed here. "
            f"Check which file is named.{f' {hint}' if wanted in TIDY_COLUMNS else ''}"
        )
    return document


def read_remembered(path: Path, mapping: ColumnMapping) -> Document:
    """The same header may hold another country or dose, so the user is always told."""
    document = _read(path, mapping)
    text = f"{path.name} was read as an earlier file with its header was: {mapping.flags()}"
    notice = Notice("mapping-remembered", text, Level.WARNING)
    return replace(document, all_notices=[notice, *document.all_notices])


def kinds_in(path: Path) -> list[Kind]:
    """What a file holds, without loading its tables if it has been read before."""
    mapping = remembered.mapping_of_kept(path) or ColumnMapping()
    facts = cache.cached_facts(_cache_key(path, _checksum(path), mapping))
    return list(facts["kinds"] if facts else read_document(path).kinds)


def columns_of(path: Path) -> list[str]:
    """The labels of the likeliest header, from which a user can make a mapping."""
    none = ColumnMapping()
    headers = [
        found[0].header if (found := find_header(sheet, none)) else likeliest_header(sheet, none)
        for sheet in file_sheets(path, lambda sheet: find_header(sheet, none) is not None)
    ]
    best = max(filter(None, headers), key=likeness, default=None)
    return list(best.labels if best else ())


def _is_local(rows: pd.DataFrame) -> pd.Series:
    return (rows["region"] != "") | (rows["district"] != "")


def _read(source: Path | pd.DataFrame, mapping: ColumnMapping) -> Document:
    if isinstance(source, pd.DataFrame):
        content = source.to_csv().encode(errors="replace")
        return _read_frame(_Frame(hashlib.sha256(content).hexdigest(), source), mapping)
    document = _document_or_refusal(source, _checksum(source), mapping)
    if isinstance(document, InputError):
        raise copy.copy(document)
    return document


@dataclass(frozen=True)
class _Frame:
    sha256: str
    frame: pd.DataFrame = field(compare=False)


def _checksum(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return files.checksum(path)
    if status.st_size < 1_000_000:  # cheap, and safe where a file's clock is coarse
        return files.checksum(path)
    return _remembered_checksum(
        path.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    )


@lru_cache(maxsize=64)
def _remembered_checksum(path: Path, *unchanged_while: int) -> str:
    return files.checksum(path)


def _cache_key(path: Path, sha256: str, mapping: ColumnMapping) -> str:
    return f"{sha256} {mapping.flags()} {path.name}"  # notices name the file


@lru_cache(maxsize=16)
def _read_frame(source: _Frame, mapping: ColumnMapping) -> Document:
    parsed = parse(FRAME_NAME, [frame_sheet(source.frame, FRAME_NAME)], mapping)
    return Document(FRAME_NAME, source.sha256, *parsed)


@lru_cache(maxsize=32)
def _document_or_refusal(path: Path, sha256: str, mapping: ColumnMapping) -> Document | InputError:
    """A refusal is remembered too, as every place of a run looks through the data folder."""
    try:
        return _read_file(path, sha256, mapping)
    except InputError as error:
        return copy.copy(error)  # without the traceback, which holds the file's content


def _read_file(path: Path, sha256: str, mapping: ColumnMapping) -> Document:
    key = _cache_key(path, sha256, mapping)
    if cached := cache.load(key):
        facts, tables = cached
        notices = [
            Notice(code, text, Level(level), place) for code, text, level, place in facts["notices"]
        ]
        return Document(path.name, sha256, tables, facts["author"], notices, facts["is_line_list"])
    sheets = file_sheets(path, lambda sheet: find_header(sheet, mapping) is not None)
    parsed = parse(path.name, sheets, mapping)
    if "contacts" not in parsed.all_rows:  # tiny, and Arrow would turn its labels into text
        fields = [notice.__getnewargs__() for notice in parsed.notices]
        facts = {"author": parsed.author, "notices": fields, "is_line_list": parsed.is_line_list}
        cache.save(key, facts, parsed.all_rows)
    return Document(path.name, sha256, *parsed)
