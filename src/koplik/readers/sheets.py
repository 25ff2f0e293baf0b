"""The one table reader: CSV text, workbooks and DataFrames become sheets, and sheets tables."""

import csv
import datetime
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.readers import files
from koplik.readers.header import Header, clean, key_of
from koplik.readers.numbers import format_number
from koplik.readers.places import resolve_place
from koplik.readers.table import Indices, Table

_HEADER_WITHIN_ROWS = 60
_SEPARATORS = ",;\t|"
_LARGE_TEXT_BYTES = 4_000_000
_BATCH_ROWS = 50_000
_PUBLISHERS_FOOTER = re.compile(
    r"(exported|created|source|data from|last updated?|notes?)\b|```", re.I
)

Row = list[str]
_Body = tuple[list[pa.ChunkedArray], Indices, Indices]  # columns, row numbers, rows with data


@dataclass(frozen=True)
class Sheet:
    file_name: str
    name: str  # empty unless the file is a workbook
    rows: Callable[[], Iterator[Row]]
    separator: str = ","
    utf8: bytes = b""  # the text, when it is CSV
    guessed_encoding: str | None = None

    @cached_property
    def top(self) -> list[tuple[str, ...]]:
        """The first rows, any of which may be the header."""
        rows = islice(self.rows(), _HEADER_WITHIN_ROWS)
        return [tuple(map(clean, row)) for row in rows]


def file_sheets(path: Path, has_header: Callable[[Sheet], bool] | None) -> Iterator[Sheet]:
    """A workbook's sheets, or a text as one sheet, split so that `has_header` holds if it can."""
    content = files.unpacked(path)
    if files.is_workbook(content):
        yield from _workbook_sheets(path.name, content)
        return
    content, guessed = files.as_utf8(path.name, content)
    start = content[:1000].strip().lower()
    if not start:
        raise InputError(f"{path.name} is empty. Download or save it again.")
    if start.startswith((b"{", b"[{", b"[\n", b"[\r")) and (rows := _json_rows(content)):
        yield Sheet(path.name, "", partial(_cell_rows, rows))
        return
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"{", b"version https://git-lfs")):
        raise InputError(
            f"{path.name} is a web page or a message, not a table. Download the table again, "
            "as CSV or as an Excel workbook."
        )
    splits = [
        Sheet(path.name, "", partial(_text_rows, path.name, content, mark), mark, content, guessed)
        for mark in sorted(_SEPARATORS, key=lambda mark: -start.count(mark.encode()))
    ]
    for split in splits:
        try:
            if has_header is None or has_header(split):
                break
        except InputError:
            continue  # quotation marks make no sense with the wrong separator
    else:
        split = splits[0]
    yield split


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several rows of column names. Give it one.")
    is_square = list(map(str, frame.index)) == list(map(str, frame.columns))
    if is_square or any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(drop=all(label in frame.columns for label in frame.index.names))
    rows = [frame.columns.tolist(), *frame.astype(object).to_numpy().tolist()]
    return Sheet(name, "", partial(_cell_rows, rows))


def table_under(
    sheet: Sheet,
    header_index: int,
    notices: list[Notice],
    header: Header | None = None,
    constants: Mapping[str, object] | None = None,
) -> Table:
    """The rows below a header, without blank rows, repeats of the header and footers.

    The `constants` fill the header's last columns, which the file lacks.
    """
    header = header or Header(sheet.top[header_index])
    footers: list[tuple[int, str]] = []
    columns, row_numbers, positions = _large_text_body(sheet, header_index) or _body(
        sheet, header_index, footers
    )
    for number, text in footers:
        level = Level.DETAIL if _PUBLISHERS_FOOTER.match(text) else Level.ASSUMPTION
        quote = "" if header.is_private else f', "{text[:60]}",'
        text = f"{sheet.file_name}: row {number}{quote} was left out as a footer."
        notices.append(Notice("footer", text, level))
    for value in (constants or {}).values():
        columns.append(pa.chunked_array([pa.repeat(str(value), len(row_numbers))]))
    return Table(
        sheet.file_name,
        sheet.name,
        header,
        columns,
        row_numbers,
        positions,
        notices,
        sheet.separator,
        sheet.guessed_encoding,
    )


def _json_rows(content: bytes) -> list[list[Any]]:
    """A list of records, bare or as an OData service sends it. Empty if it is anything else."""
    try:
        answer = json.loads(content)
        records = list(map(dict, answer["value"] if isinstance(answer, dict) else answer))
    except (ValueError, KeyError, TypeError, RecursionError):
        return []
    labels = list(dict.fromkeys(label for record in records for label in record))
    return [labels, *(list(map(record.get, labels)) for record in records)] if labels else []


def _workbook_sheets(file_name: str, content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        files.check_workbook_size(file_name, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield Sheet(file_name, name, partial(_cell_rows, rows))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{file_name} is damaged, cut short or locked by a password ({error}). "
            "Download it again, or save it from Excel without a password."
        ) from None


def _cell_rows(rows: Iterable[Sequence[Any]]) -> Iterator[Row]:
    return ([cell if type(cell) is str else _cell_text(cell) for cell in row] for row in rows)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else format_number(float(cell))
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _text_rows(file_name: str, utf8: bytes, separator: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    lines_read = 0
    try:
        for row in reader:
            lines_read = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"{file_name}, line {lines_read + 1}, has a cell that does not end where it should. "
            "Look for a quotation mark that is not closed, or is followed by more text."
        ) from None


def _large_text_body(sheet: Sheet, header_index: int) -> _Body | None:
    """A fast path for large, regular files; None leaves the file to the forgiving one."""
    labels = sheet.top[header_index]
    if len(sheet.utf8) < _LARGE_TEXT_BYTES:
        return None
    from pyarrow import csv as arrow_csv

    lines = io.BytesIO(sheet.utf8)
    above = [lines.readline() for _ in range(header_index + 1)]
    if any(line.count(b'"') % 2 or b"\r" in line.rstrip() for line in above):
        return None  # lines are not rows
    names = [str(index) for index in range(len(labels))]
    # Most columns repeat a few values, so dictionaries take under half the memory.
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    try:
        body = arrow_csv.open_csv(
            pa.BufferReader(pa.py_buffer(sheet.utf8)[lines.tell() :]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=sheet.separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=types),
        ).read_all()
    except pa.ArrowInvalid:
        return None
    filled = sum(_differs(column, "").astype(np.int16) for column in body.columns)
    if np.any(filled == 1) or not _differs(body.columns[-1], labels[-1] or "\0").all():
        return None  # it has footers, or repeats its header
    return body.columns, np.arange(len(body)) + header_index + 2, np.flatnonzero(filled)


def _differs(column: pa.ChunkedArray, text: str) -> np.ndarray:
    return np.concatenate(
        [part.indices.to_numpy() != part.dictionary.index(text).as_py() for part in column.chunks]
    )


def _body(sheet: Sheet, header_index: int, footers: list[tuple[int, str]]) -> _Body:
    chunks: list[list[pa.Array]] = [[] for _ in sheet.top[header_index]]
    row_numbers: list[int] = []
    rows = _data_rows(sheet, header_index, footers)
    while batch := list(islice(rows, _BATCH_ROWS)):
        row_numbers += [number for number, _ in batch]
        for column, cells in zip(chunks, zip(*(row for _, row in batch), strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return columns, np.array(row_numbers, dtype=np.intp), np.arange(len(row_numbers))


def _data_rows(
    sheet: Sheet, header_index: int, footers: list[tuple[int, str]]
) -> Iterator[tuple[int, Row]]:
    labels = sheet.top[header_index]
    rows = islice(enumerate(sheet.rows(), start=1), header_index, None)
    _, header_row = next(rows)
    held: list[tuple[int, Row]] = []  # footers, unless more data follow
    for number, row in rows:
        filled = len(row) - row.count("")
        if row == header_row or not "".join(row).strip():
            continue
        if filled == 1 or (len(row[0]) >= 5 and _is_footer(row[0], len(row) != len(labels))):
            held.append((number, row))
            continue
        for earlier, cells in held:
            if not _PUBLISHERS_FOOTER.match(text := _first_text(cells)) and text[:1] != "#":
                yield earlier, _fitted(sheet, labels, earlier, cells)
        held.clear()
        yield number, row if len(row) == len(labels) else _fitted(sheet, labels, number, row)
    footers += [(number, _first_text(row)) for number, row in held]


def _is_footer(first_cell: str, is_ragged: bool) -> bool:
    if first_cell[0] not in "TtGg" and not is_ragged:
        return False  # spares the work below for nearly every row
    is_total = first_cell.strip().lower().rstrip(":") in ("total", "totals", "grand total")
    return is_total or (is_ragged and bool(_PUBLISHERS_FOOTER.match(first_cell)))


def _first_text(row: Row) -> str:
    return next(filter(None, map(clean, row)), "")


def _fitted(sheet: Sheet, labels: Sequence[str], number: int, row: Row) -> Row:
    """A row at the header's length, where that needs no guess about which cell is which."""
    named = max(index for index, label in enumerate(labels, start=1) if label)
    if len(row) == len(labels):
        return row
    if len(row) > len(labels):
        for index in range(len(row) - 1):
            name = f"{row[index]}, {row[index + 1]}"  # such as "Korea, Rep." without its quotes
            if key_of(row[index]) and key_of(row[index + 1]) and resolve_place(name):
                return _fitted(sheet, labels, number, [*row[:index], name, *row[index + 2 :]])
    if len(row) >= named and not "".join(row[named:]).strip():
        return row[:named] + [""] * (len(labels) - named)
    remedy = "Put quotes around any cell that holds the separator, such as a decimal comma."
    if len(row) < named:
        remedy = "Correct the header, or give every row a cell for each column, even if empty."
    raise InputError(
        f"{sheet.file_name}: the header and the rows differ in length. The header has {named} "
        f"columns, but row {number} has {len(row)}, so its values cannot be matched to them. "
        + remedy
    )
