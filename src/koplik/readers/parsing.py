"""From a file's sheets to tidy rows: the steps that every layout shares."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.core.words import listed
from koplik.readers import subnational, unread
from koplik.readers.columns import PLACES
from koplik.readers.header import Header, column_key, key_of
from koplik.readers.kinds import Kind
from koplik.readers.layouts import districts, line_list, nearest, recognise
from koplik.readers.layouts.header_rows import label_for
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.recognise import Author
from koplik.readers.mapping import ColumnMapping
from koplik.readers.repeats import without_repeats
from koplik.readers.sheets import Sheet, table_under
from koplik.readers.table import Table

_CASE_COLUMNS = ("place", "year", "month", "disease", "cases", "week", "date", "age")


class Parsed(NamedTuple):
    all_rows: Tables
    author: Author
    notices: list[Notice]
    is_line_list: bool


def parse(name: str, sheets: Iterable[Sheet], mapping: ColumnMapping) -> Parsed:
    notices: list[Notice] = []
    parts: dict[Kind, list[pd.DataFrame]] = {}
    authors: set[Author] = set()
    known, unknown = _recognised(sheets, mapping, notices)
    if not known:
        best = max(unknown.values(), key=nearest.likeness, default=None)
        raise nearest.refusal(name, best, mapping)
    for table, layout in known:
        tables = layout.read(table) if len(table) else {}
        author = recognise.author_of(table.header, layout, tables)
        if layout is not line_list.LINE_LIST:  # whose other columns describe people
            unread.check_unread(table, tables, author == "user")
            if tables and author == "user":
                unread.tell_unread(table)
        # A list with no usable campaign still has its reasons to give.
        has_reasons = any(notice.code == "campaigns-left-out" for notice in notices)
        for kind, frame in tables.items():
            if len(frame) or has_reasons:
                parts.setdefault(kind, []).append(frame)
                authors.add(author)
    if not parts:
        raise _no_rows(name, notices)
    author = authors.pop() if len(authors) == 1 else "user"
    for sheet_name, header in unknown.items() if author == "user" else ():
        if nearest.likeness(header)[0] >= 2:
            text = f'{name}: the sheet "{sheet_name}" was not read. {nearest.advice(header)}'
            notices.append(Notice("sheet-unread", text))
    all_rows = {
        kind: _joined(name, kind, frames, author, notices) for kind, frames in parts.items()
    }
    distinct = {(notice, notice.place): notice for notice in notices}
    is_line_list = any(layout is line_list.LINE_LIST for _, layout in known)
    return Parsed(all_rows, author, list(distinct.values()), is_line_list)


def _recognised(
    sheets: Iterable[Sheet], mapping: ColumnMapping, notices: list[Notice]
) -> tuple[list[tuple[Table, Layout]], dict[str, Header]]:
    """The tables with a known layout, and the likeliest header of each other sheet."""
    known, unknown = [], {}
    for sheet in sheets:
        if found := recognise.find_header(sheet, mapping):
            known.append((sheet, *found))
        elif header := nearest.likeliest_header(sheet, mapping):
            unknown[sheet.name] = header
    if any(recognise.is_publishers(row.header) and row.header.has(*PLACES) for _, row, _ in known):
        # A publisher's sheets with no countries hold regional totals, or notes.
        known = [(sheet, row, layout) for sheet, row, layout in known if row.header.has(*PLACES)]
    return [
        (
            _mapped(table_under(sheet, row.last_row, notices, row.header, mapping.set), mapping),
            layout,
        )
        for sheet, row, layout in known
    ], unknown


def _mapped(table: Table, mapping: ColumnMapping) -> Table:
    """The rows that --where keeps. A column that it names counts as read."""
    for wanted in mapping.where:
        label = label_for(table.header.labels, wanted) or wanted
        values = mapping.values_kept(wanted)
        seen = table.unwatched() if unread.is_unit(label) else table  # a unit must still be plain
        keep = pd.Series(seen.parsed(label, _comparable)).isin(list(map(_comparable, values)))
        if not keep.any():
            held = (
                "" if table.header.is_private else f" It has {listed(table.distinct(label), 12)}."
            )
            raise InputError(f'{table.name} has no row whose "{label}" is {listed(values)}.{held}')
        table = table.where(keep.to_numpy())
    for name, value in mapping.set.items():
        own = [label for label in table.header.labels if column_key(label) == key_of(name)]
        own = [
            label for label in own if label not in (*table.labels_read, *mapping.column.values())
        ]
        if own and not any(set(table.keys(label)) == {key_of(str(value))} for label in own):
            raise InputError(
                f'{table.name} already has a column "{own[0]}". --set is for one that it lacks; '
                "to keep only some rows, use --where."
            )
    return table


def _comparable(text: str) -> str:
    """Case, accents and spacing do not count, but "<5" is not "5"."""
    signs = "".join(char for char in text.removesuffix(".0") if char in "<>+-.")
    return key_of(text.removesuffix(".0")) + signs


def _no_rows(name: str, notices: list[Notice]) -> InputError:
    for notice in notices:
        if notice.code == "places-left-out":
            return InputError(
                f"{name} holds regions or totals only, and no country. Export countries. ({notice})"
            )
    return InputError(
        f"{name} has a header that Koplik knows, but no rows with values for a country or "
        "place and, where it applies, for measles or rubella. Check what was exported."
    )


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
        frame = frame[["age", "positive", "tested", "place", "disease", "year"]]
    elif kind != "campaigns":
        frame = without_repeats(name, kind, frame, author == "user", notices)
    if kind == "cases":
        frame = _with_parts_summed(frame)
    return subnational.with_paths_split(districts.as_sheet(frame) if kind == "districts" else frame)


def _with_parts_summed(frame: pd.DataFrame) -> pd.DataFrame:
    columns = [name for name in _CASE_COLUMNS if name in frame]
    if (frame["part"] != "").any():
        keys = [
            "place",
            "disease",
            *(name for name in columns[1:] if name not in ("disease", "cases")),
        ]
        frame = frame.groupby(keys, dropna=False, as_index=False)[["cases"]].sum()
    return frame[columns]
