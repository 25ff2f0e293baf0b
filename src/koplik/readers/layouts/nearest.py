"""Where no layout fits: the nearest kind of table, what it lacks, and a command to adapt."""

import re

from koplik.core.errors import InputError, suggestion
from koplik.core.words import listed
from koplik.readers import subnational
from koplik.readers.columns import PLACES, YEARS, has_year_columns
from koplik.readers.header import Header, column_key
from koplik.readers.kinds import TIDY_COLUMNS, Kind
from koplik.readers.layouts import (
    indicators,
    surveys,
)
from koplik.readers.layouts.header_rows import absent_columns, header_rows, is_worded
from koplik.readers.mapping import ColumnMapping, UnknownTableError, quoted
from koplik.readers.sheets import Sheet

_ALSO = {
    "place": PLACES,
    "year": (*YEARS, "date"),
    "age": surveys.AGES,
    "positive": surveys.POSITIVE,
    "tested": surveys.TESTED,
}
_EXAMPLES = {"place": "COUNTRY", "disease": "measles", "vaccine": "mcv1", "year": "YEAR"}


def likeliest_header(sheet: Sheet, mapping: ColumnMapping) -> Header | None:
    """Where no layout fits: the row of words that has most of our names, or else most cells."""
    worded = [row.header for row in header_rows(sheet, mapping) if is_worded(row.header)]
    return max(
        worded,
        default=None,
        key=lambda header: (-len(absent_columns(header, mapping)), *likeness(header)),
    )


def likeness(header: Header) -> tuple[int, int]:
    """How many of our columns it has, and how many of any."""
    return _nearest_kind(header)[0], sum(map(bool, map(column_key, header.labels)))


def has_column(header: Header, name: str) -> bool:
    if name in ("place", "district") and subnational.has_districts(header):
        return True
    return header.has(*_ALSO.get(name, (name,)))


def advice(header: Header) -> str:
    kind = _nearest_kind(header)[1]
    lacks = listed(f'"{name}"' for name in TIDY_COLUMNS[kind] if not has_column(header, name))
    start = f"The nearest kind of table is {kind}, which has {', '.join(TIDY_COLUMNS[kind])}"
    return f"{start}, so it lacks {lacks}." if lacks else f"{start} and no column of another."


def refusal(file_name: str, header: Header | None, mapping: ColumnMapping) -> InputError:
    """What the header has and lacks, and a command that says what its columns mean."""
    start = f"{file_name} is not a table that Koplik knows."
    if header is None:
        return UnknownTableError(
            f"{start} No row near the top names columns such as place, year, vaccine, coverage."
        )
    columns = header.labels[: len(header.labels) - len(mapping.set)]
    found = f"Its columns are {listed(map(quoted, columns), 30)}."
    if absent := absent_columns(header, mapping):
        hint = suggestion(absent[0], columns, list_all=False)
        text = f'{file_name} has no column "{absent[0]}". {hint} {found}'
        return UnknownTableError(" ".join(text.split()), columns, mapping.table)
    if not header.below:
        return UnknownTableError(f"{file_name} has no rows below its header. {found}", columns)
    if header.has("cohortsize"):
        text = f"{start} {found} That is a VIMC burden template, which is for `koplik export`."
        return UnknownTableError(text, columns)
    count, kind = _nearest_kind(header)
    lacks = [name for name in TIDY_COLUMNS[kind] if not has_column(header, name)]
    cause = advice(header)
    if not count and not mapping.table:
        cause = f"None is a column of Koplik's, whose tables are {listed(TIDY_COLUMNS, 20)}."
    if header.is_private and not header.has("date", "cases") and mapping.table in (None, "cases"):
        count, kind, lacks = 1, "cases", ["date"]
        cause = 'It may be a line list, with a case to a row, but lacks the "date" of onset.'
    elif indicators.district_columns(header) or (
        has_year_columns(header) and not header.has("age")
    ):
        kind, lacks = "coverage" if mapping.table is None else kind, ["indicator"]
        cause = (
            "It has a column for each place or year, but does not say what its numbers are: "
            "cases, mcv1, mcv2, population or births."
        )
    command = (
        f"koplik data show {quoted(file_name)} {_adapted(header, mapping, kind, lacks).flags()}"
    )
    text = f"{start} {found} {cause} Say what its columns mean, as in:\n  {command}"
    return UnknownTableError(
        text, columns, kind if count or mapping.table else None, tuple(lacks), command
    )


def _nearest_kind(header: Header) -> tuple[int, Kind]:
    """How many of that kind's columns it has, and the kind that it comes nearest to."""

    def counts(kind: Kind) -> tuple[float, int]:
        names = TIDY_COLUMNS[kind]
        found = sum(has_column(header, name) for name in names)
        is_hinted = has_column(header, names[-1]) or _guess(header, names[-1]) is not None
        is_hinted = is_hinted or (kind == "cases" and header.has("week"))
        return found + 0.9 * is_hinted - len(names) / 100, found

    kinds = [header.expect] if header.expect in TIDY_COLUMNS else list(TIDY_COLUMNS)
    kind = max(filter(None, kinds), key=counts)
    return counts(kind)[1], kind


def _guess(header: Header, name: str) -> str | None:
    """A column that has part of one of our names in its own, as "rg_case" has."""
    free = [label for label in header.labels if label not in header.names]
    return next(
        (label for label in free if len(name) > 4 and name.rstrip("s")[:5] in _starts(label)), None
    )


def _starts(label: str) -> set[str]:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", label)
    return {word.lower().rstrip("s")[:5] for word in words}


def _adapted(header: Header, mapping: ColumnMapping, kind: Kind, lacks: list[str]) -> ColumnMapping:
    """The mapping so far, with a guess or a word in capitals for each name that is lacking."""
    column, values = dict(mapping.column), dict(mapping.set)
    for name in lacks:
        guess = _guess(header, name)
        if name == "indicator":
            if has_year_columns(header) and not has_column(header, "place"):
                column["district"] = header.labels[0]
            return ColumnMapping(mapping.table, column, mapping.where, values | {name: "mcv1"})
        if name in _EXAMPLES and not guess:
            values[name] = "MR" if (kind, name) == ("campaigns", "vaccine") else _EXAMPLES[name]
        else:
            column[name] = (
                guess if guess and guess not in column.values() else f"{name.upper()}_HEADER"
            )
    return ColumnMapping(kind, column, mapping.where, values)
