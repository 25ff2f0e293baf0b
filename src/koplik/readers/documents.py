"""A file or DataFrame in any known layout, read into tidy tables."""

import copy
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.readers import cache, files, unread
from koplik.readers.kinds import Kind
from koplik.readers.layouts import who_campaigns
from koplik.readers.layouts.layout import Tables
from koplik.readers.layouts.recognise import (
    TIDY_COLUMNS,
    Author,
    author_of,
    find_header,
    nearest_layout,
)
from koplik.readers.places import place_name
from koplik.readers.repeats import without_repeats
from koplik.readers.sheets import Sheet, file_sheets, frame_sheet, table_under

__all__ = ["Document", "Kind", "kinds_in", "read_document"]

_NO_HEADER = "No row near the top names columns such as place, year, vaccine, coverage."
_FRAME_NAME = "your table"


@dataclass(frozen=True, eq=False)
class Document:
    """Documents are shared between places and threads, so their tables must not be changed."""

    name: str
    sha256: str
    tables: Tables
    author: Author
    all_notices: list[Notice]  # details too, which only the data commands show
    _rows_by_place: dict[Kind, dict[str, object]] = field(default_factory=dict, repr=False)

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


def read_document(source: Path | pd.DataFrame, expect: Kind | None = None) -> Document:
    """Read a table by its columns. With `expect`, it is an error if that kind is not there."""
    document: Document | InputError
    if isinstance(source, pd.DataFrame):
        content = source.to_csv().encode(errors="replace")
        document = _read_frame(_Frame(hashlib.sha256(content).hexdigest(), source), expect)
    else:
        document = _document_or_refusal(source, _checksum(source), expect)
        if isinstance(document, InputError):
            raise copy.copy(document)
    if expect is not None and expect not in document.tables:
        columns = f" A table of {expect} has the columns {', '.join(TIDY_COLUMNS.get(expect, ()))}."
        raise InputError(
            f"{document.name} holds {listed(document.tables)}, but {expect} is needed here. "
            f"Check which file is named.{columns if expect in TIDY_COLUMNS else ''}"
        )
    return document


def kinds_in(path: Path) -> list[Kind]:
    """What a file holds, without loading its tables if it has been read before."""
    facts = cache.cached_facts(_cache_key(path, _checksum(path), None))
    return list(facts["kinds"] if facts else read_document(path).tables)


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


def _cache_key(path: Path, sha256: str, expect: Kind | None) -> str:
    return f"{sha256} {expect} {path.name}"  # notices name the file


@lru_cache(maxsize=16)
def _read_frame(source: _Frame, expect: Kind | None) -> Document:
    return _parsed(_FRAME_NAME, source.sha256, [frame_sheet(source.frame, _FRAME_NAME)], expect)


@lru_cache(maxsize=32)
def _document_or_refusal(path: Path, sha256: str, expect: Kind | None) -> Document | InputError:
    """A refusal is remembered too, as every place of a run looks through the data folder."""
    try:
        return _read_file(path, sha256, expect)
    except InputError as error:
        return copy.copy(error)  # without the traceback, which holds the file's content


def _read_file(path: Path, sha256: str, expect: Kind | None) -> Document:
    key = _cache_key(path, sha256, expect)
    if cached := cache.load(key):
        facts, tables = cached
        notices = [
            Notice(code, text, Level(level), place) for code, text, level, place in facts["notices"]
        ]
        return Document(path.name, sha256, tables, facts["author"], notices)
    sheets = file_sheets(path, lambda sheet: find_header(sheet) is not None)
    document = _parsed(path.name, sha256, sheets, expect)
    if "contacts" not in document.tables:  # tiny, and Arrow would turn its labels into text
        fields = [notice.__getnewargs__() for notice in document.all_notices]
        cache.save(key, {"author": document.author, "notices": fields}, document.tables)
    return document


def _parsed(name: str, sha256: str, sheets: Iterable[Sheet], expect: Kind | None) -> Document:
    notices: list[Notice] = []
    known, faults = [], {}
    for sheet in sheets:
        if at := find_header(sheet):
            known.append((replace(table_under(sheet, at[0], notices), expect=expect), at[1]))
        elif fault := nearest_layout(sheet, expect):
            faults[sheet.name] = fault
    if not known:
        advice = next(iter(faults.values()), _NO_HEADER)
        raise InputError(f"{name} is not a table that Koplik knows. {advice}")
    parts: dict[Kind, list[pd.DataFrame]] = {}
    authors: set[Author] = set()
    for table, layout in known:
        found = layout.read(table) if len(table) else {}
        author = author_of(table, layout, found)
        unread.check_unread(table, found, author == "user")
        if table.labels_read and author == "user":
            unread.tell_unread(table)
        for kind, frame in found.items():
            # A list with no usable campaign still has its reasons to give.
            if len(frame) or (
                layout is who_campaigns.WHO_LIST and any(notice.place for notice in notices)
            ):
                parts.setdefault(kind, []).append(frame)
                authors.add(author)
    if not parts:
        raise InputError(
            f"{name} has a header that Koplik knows, but no rows with values for a country or "
            "place and, where it applies, for measles or rubella. Check what was exported."
        )
    author = authors.pop() if len(authors) == 1 else "user"
    for sheet_name, fault in faults.items() if author == "user" else ():
        notices.append(
            Notice("sheet-unread", f'{name}: the sheet "{sheet_name}" was not read. {fault}')
        )
    tables = {kind: _joined(name, kind, frames, author, notices) for kind, frames in parts.items()}
    distinct = {(notice, notice.place): notice for notice in notices}
    return Document(name, sha256, tables, author, list(distinct.values()))


def _joined(
    name: str, kind: Kind, frames: list[pd.DataFrame], author: Author, notices: list[Notice]
) -> pd.DataFrame:
    if kind == "contacts":
        if len(frames) > 1:
            raise InputError(f"{name} has {len(frames)} sheets of contacts. Keep only their sum.")
        return frames[0]
    frame = pd.concat(frames, ignore_index=True)
    if kind == "serology":  # samples add up
        samples = frame.groupby(["age", "place", "disease", "year"], dropna=False, sort=False)
        frame = samples[["positive", "tested"]].sum().reset_index()
        return frame[["age", "positive", "tested", "place", "disease", "year"]]
    if kind == "campaigns":
        return frame
    return without_repeats(name, kind, frame, author == "user", notices)
