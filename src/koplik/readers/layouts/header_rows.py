"""The rows, and pairs of rows, near the top of a sheet that could be its header."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from koplik.readers import subnational
from koplik.readers.ages import parse_band
from koplik.readers.columns import PLACES
from koplik.readers.header import GIVEN, Header, column_key, key_of
from koplik.readers.layouts import (
    cases,
)
from koplik.readers.mapping import NAMES, ColumnMapping
from koplik.readers.periods import split_label, year_of
from koplik.readers.sheets import Sheet

_MAX_AGES = 200  # a longer row of numbers is no header
_QUALIFIER = re.compile(r"\d|urban|rural|male|suspect|death|d[eé]c[eè]s|under|\b[mr]cv", re.I)
_DATE_OR_DECIMAL = re.compile(r"\d[-/. ]\w+[-/. ,]+\d|\w \d+, \d{4}|^[-+]?\d+[.,]\d+$")
_LONGEST_LABEL = 250
_SAMPLE_ROWS = 12


class HeaderRow(NamedTuple):
    last_row: int  # its index in the sheet
    header: Header  # the file's own columns, then one for each value that the mapping sets


def header_rows(sheet: Sheet, mapping: ColumnMapping) -> Iterator[HeaderRow]:
    """Every row near the top that could be the header, as the mapping would read it."""
    top = sheet.top
    for index, cells in enumerate(top):
        is_numbers = len(cells) > _MAX_AGES and sum(map(_is_value, cells)) > len(cells) / 2
        if is_numbers or max(map(len, cells), default=0) > _LONGEST_LABEL:
            continue
        if sum(map(bool, cells)) < (1 if mapping.column else 2):
            continue
        if index + 1 < len(top) and (joined := _joined(cells, top[index + 1])):
            yield _header_row(sheet, index, 2, joined, mapping)
        yield _header_row(sheet, index, 1, cells, mapping)


def label_for(labels: Sequence[str], wanted: str) -> str | None:
    """The column that a user means, whatever its case, accents and spacing."""
    alike = (label for label in labels if key_of(label) == key_of(wanted))
    return wanted if wanted in labels else next(alike, None)


def absent_columns(header: Header, mapping: ColumnMapping) -> list[str]:
    wanted = [*mapping.column.values(), *mapping.where]
    return [name for name in wanted if label_for(header.labels, name) is None]


def is_worded(header: Header) -> bool:
    """A row with a date or a number may be a person's, so it is never shown as the header."""
    labels = [label for label in header.labels if not label.startswith(("(column", GIVEN))]
    if any(map(_DATE_OR_DECIMAL.search, labels)):
        return False
    numbers = [text for text in labels if re.fullmatch(r"[-+]?[\d ]+", text) and not year_of(text)]
    return not numbers or len(header.matching(parse_band)) > 0.7 * len(labels)


def _header_row(
    sheet: Sheet, index: int, height: int, cells: Sequence[str], mapping: ColumnMapping
) -> HeaderRow:
    labels = [cell or f"(column {number})" for number, cell in enumerate(cells, start=1)]
    names = {label_for(labels, wanted): name for name, wanted in mapping.column.items()}
    given = {f"{GIVEN}{name}": name for name in mapping.set}
    if str(mapping.set.get("cases")) == "1":
        given[f"{GIVEN}cases"] = "line_list"
    rows = [row for row in sheet.top[index + height :] if any(row)][:_SAMPLE_ROWS]
    # What spans a row of age bands says what they hold.
    is_by_age = height == 2 and any(map(parse_band, cells))
    spanning = "".join(
        f"\n{cell}" for cell in dict.fromkeys(sheet.top[index]) if is_by_age and cell
    )
    padding = ("",) * len(labels)
    header = Header(
        (*labels, *given),
        expect=mapping.table,
        title="\n".join(" ".join(row).strip() for row in sheet.top[:index]) + spanning,
        below=[(*(*row, *padding)[: len(labels)], *map(str, mapping.set.values())) for row in rows],
    )
    header = header.renamed({label: name for label, name in names.items() if label} | given)
    return HeaderRow(index + height - 1, header)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """The labels of a header of two rows, in which a cell of the upper spans several columns."""
    if len(upper) != len(lower) or any(map(_is_value, lower)):
        return None
    spans = list(upper)
    for at in range(1, len(spans)):
        if not spans[at] and lower[at] and lower[at - 1]:
            spans[at] = spans[at - 1]
    if not any(spans[at] == spans[at - 1] != "" and lower[at] for at in range(1, len(spans))):
        return None
    return [_label(above, below, lower) for above, below in zip(spans, lower, strict=True)]


def _label(above: str, below: str, lower: Sequence[str]) -> str:
    """A lower label may say all, as "District" does under "Location"."""
    if above == below or not (above and below):
        return below or above
    alone = Header((below,))
    is_ours = alone.has(*PLACES, *map(key_of, NAMES)) or parse_band(below) is not None
    is_ours = is_ours or subnational.level_of(column_key(below)) is not None
    says_more = bool(_QUALIFIER.search(above) or cases.disease_of(above))
    if lower.count(below) == 1 and not year_of(above):
        if cases.disease_counted(below):
            return below
        if is_ours and not says_more:
            return below if parse_band(below) else f"{below} ({above})"
    return f"{above} {below}"


def _is_value(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,/: %-]+", cell)) and not (
        split_label(cell) or re.fullmatch(r"\d+-\d+", cell)
    )
