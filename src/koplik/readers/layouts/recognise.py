"""Where a sheet's header is and which layout it has, or else what it lacks."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from koplik.core.errors import InputError, suggestion
from koplik.core.words import listed
from koplik.readers import subnational
from koplik.readers.ages import parse_band
from koplik.readers.columns import PLACES, YEARS, has_year_columns
from koplik.readers.header import GIVEN, Header, column_key, key_of
from koplik.readers.kinds import TIDY_COLUMNS, Kind
from koplik.readers.layouts import (
    cases,
    demography,
    districts,
    indicators,
    line_list,
    programme,
    schedule,
    surveys,
    vimc,
    who_campaigns,
)
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.mapping import NAMES, ColumnMapping, UnknownTableError, quoted
from koplik.readers.periods import split_label, year_of
from koplik.readers.places import known_places
from koplik.readers.sheets import Sheet

Author = Literal["user", "publisher", "vimc"]

# The first that fits is taken, so the more particular come first.
_LAYOUTS = (
    vimc.COVERAGE,
    who_campaigns.DATABASE,
    who_campaigns.WHO_LIST,
    schedule.WHO_SCHEDULE,
    indicators.DHS,
    indicators.SDMX,
    programme.TIDY,
    surveys.SEROLOGY,
    line_list.LINE_LIST,
    indicators.DISTRICT_SHEET,
    cases.COLUMN_PER_MONTH,
    cases.LONG,
    demography.LONG,
    indicators.ANY_SHAPE,
    demography.COLUMN_PER_AGE,
    surveys.CONTACTS,
    districts.TRAVEL,
)
# Columns that WHO, UNICEF, the UN, the World Bank, Our World in Data and VIMC have, and users not.
_PUBLISHERS_COLUMNS = (
    *("unicefregion", "cname", "coveragecategory", "revisionyear", "countryregion", "obsvalue"),
    *("indicatorcode", "seriescode", "indcode", "entity", "locid", "variant", "agegrp"),
    *("countrycodenumeric", "intervention", "ageadministered", "diseasedescription"),
    *("regionsubregioncountryorarea", "measlestotal", "memberstate", "indicatorid"),
)
_MIN_COUNTRIES_OF_A_PUBLISHER = 10
_ALSO = {
    "place": PLACES,
    "year": (*YEARS, "date"),
    "age": surveys.AGES,
    "positive": surveys.POSITIVE,
    "tested": surveys.TESTED,
}
_EXAMPLES = {"place": "COUNTRY", "disease": "measles", "vaccine": "mcv1", "year": "YEAR"}
_MAX_AGES = 200  # a longer row of numbers is no header
_QUALIFIER = re.compile(r"\d|urban|rural|male|suspect|death|d[eé]c[eè]s|under|\b[mr]cv", re.I)
_LONGEST_LABEL = 250
_SAMPLE_ROWS = 12


class HeaderRow(NamedTuple):
    last_row: int  # its index in the sheet
    header: Header  # the file's own columns, then one for each value that the mapping sets


def find_header(sheet: Sheet, mapping: ColumnMapping) -> tuple[HeaderRow, Layout] | None:
    """The first row, or pair of rows, that is some layout's header, and that layout."""
    layouts = sorted(_LAYOUTS, key=lambda layout: mapping.table not in layout.kinds)
    is_below_header = False
    for row in header_rows(sheet, mapping):
        is_like_header = _is_worded(row.header) and likeness(row.header)[0] >= 2
        # Below a faulty header, a row of data must not pass for one.
        if not _lacks(row.header, mapping) and (is_like_header or not is_below_header):
            for layout in layouts:
                if layout.recognises(row.header):
                    return row, layout
        is_below_header = is_below_header or is_like_header
    return None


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


def likeliest_header(sheet: Sheet, mapping: ColumnMapping) -> Header | None:
    """Where no layout fits: the row of words that has most of our names, or else most cells."""
    worded = [row.header for row in header_rows(sheet, mapping) if _is_worded(row.header)]
    return max(
        worded, default=None, key=lambda header: (-len(_lacks(header, mapping)), *likeness(header))
    )


def label_for(labels: Sequence[str], wanted: str) -> str | None:
    """The column that a user means, whatever its case, accents and spacing."""
    alike = (label for label in labels if key_of(label) == key_of(wanted))
    return wanted if wanted in labels else next(alike, None)


def likeness(header: Header) -> tuple[int, int]:
    """How many of our columns it has, and how many of any."""
    return _nearest_kind(header)[0], sum(map(bool, map(column_key, header.labels)))


def advice(header: Header) -> str:
    kind = _nearest_kind(header)[1]
    lacks = listed(f'"{name}"' for name in TIDY_COLUMNS[kind] if not _has(header, name))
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
    if absent := _lacks(header, mapping):
        hint = suggestion(absent[0], columns, list_all=False)
        text = f'{file_name} has no column "{absent[0]}". {hint} {found}'
        return UnknownTableError(" ".join(text.split()), columns, mapping.table)
    if not header.below:
        return UnknownTableError(f"{file_name} has no rows below its header. {found}", columns)
    if header.has("cohortsize"):
        text = f"{start} {found} That is a VIMC burden template, which is for `koplik export`."
        return UnknownTableError(text, columns)
    count, kind = _nearest_kind(header)
    lacks = [name for name in TIDY_COLUMNS[kind] if not _has(header, name)]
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


def is_publishers(header: Header) -> bool:
    is_wuenic = header.has("iso3") and header.has("vaccine") and has_year_columns(header)
    is_portal = header.has("group") and header.has("code")
    return is_wuenic or is_portal or header.has(*_PUBLISHERS_COLUMNS)


def author_of(header: Header, layout: Layout, tables: Tables) -> Author:
    """Whose table it is, which decides its rank in the data folder."""
    if layout is vimc.COVERAGE:
        return "vimc"
    if header.has("place") or header.names or layout in (programme.TIDY, line_list.LINE_LIST):
        return "user"
    if is_publishers(header):
        return "publisher"
    if any(all(_has(header, name) for name in TIDY_COLUMNS.get(kind, ())) for kind in tables):
        return "user"
    places = {place for frame in tables.values() for place in set(frame.get("place", ()))}
    is_wide_ranging = len(places & set(known_places())) >= _MIN_COUNTRIES_OF_A_PUBLISHER
    return "publisher" if is_wide_ranging else "user"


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


def _is_worded(header: Header) -> bool:
    """A row with a date or a number may be a person's, so it is never shown as the header."""
    labels = [label for label in header.labels if not label.startswith(("(column", GIVEN))]
    if any(
        re.search(r"\d[-/. ]\w+[-/. ,]+\d|\w \d+, \d{4}|^[-+]?\d+[.,]\d+$", label)
        for label in labels
    ):
        return all(map(split_label, labels[len(labels) // 2 :]))  # a column for each day
    numbers = [
        label for label in labels if re.fullmatch(r"[-+]?[\d ]+", label) and not year_of(label)
    ]
    return not numbers or len(header.matching(parse_band)) > 0.7 * len(labels)


def _lacks(header: Header, mapping: ColumnMapping) -> list[str]:
    wanted = [*mapping.column.values(), *mapping.where]
    return [name for name in wanted if label_for(header.labels, name) is None]


def _has(header: Header, name: str) -> bool:
    if name in ("place", "district") and subnational.has_districts(header):
        return True
    return header.has(*_ALSO.get(name, (name,)))


def _guess(header: Header, name: str) -> str | None:
    """A column that has part of one of our names in its own, as "rg_case" has."""
    free = [label for label in header.labels if label not in header.names]
    return next(
        (label for label in free if len(name) > 4 and name.rstrip("s")[:5] in _starts(label)), None
    )


def _starts(label: str) -> set[str]:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", label)
    return {word.lower().rstrip("s")[:5] for word in words}


def _nearest_kind(header: Header) -> tuple[int, Kind]:
    """How many of that kind's columns it has, and the kind that it comes nearest to."""

    def counts(kind: Kind) -> tuple[float, int]:
        names = TIDY_COLUMNS[kind]
        found = sum(_has(header, name) for name in names)
        is_hinted = _has(header, names[-1]) or _guess(header, names[-1]) is not None
        is_hinted = is_hinted or (kind == "cases" and header.has("week"))
        return found + 0.9 * is_hinted - len(names) / 100, found

    kinds = [header.expect] if header.expect in TIDY_COLUMNS else list(TIDY_COLUMNS)
    kind = max(filter(None, kinds), key=counts)
    return counts(kind)[1], kind


def _adapted(header: Header, mapping: ColumnMapping, kind: Kind, lacks: list[str]) -> ColumnMapping:
    """The mapping so far, with a guess or a word in capitals for each name that is lacking."""
    column, values = dict(mapping.column), dict(mapping.set)
    for name in lacks:
        guess = _guess(header, name)
        if name == "indicator":
            if has_year_columns(header) and not _has(header, "place"):
                column["district"] = header.labels[0]
            return ColumnMapping(mapping.table, column, mapping.where, values | {name: "mcv1"})
        if name in _EXAMPLES and not guess:
            values[name] = "MR" if (kind, name) == ("campaigns", "vaccine") else _EXAMPLES[name]
        else:
            column[name] = (
                guess if guess and guess not in column.values() else f"{name.upper()}_HEADER"
            )
    return ColumnMapping(kind, column, mapping.where, values)
