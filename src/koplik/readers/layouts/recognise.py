"""Which layout a sheet has, by its columns alone."""

from typing import Literal

from koplik.core.words import listed
from koplik.readers.columns import PLACES, has_year_columns
from koplik.readers.kinds import Kind
from koplik.readers.layouts import (
    cases,
    coverage,
    demography,
    programme,
    schedule,
    surveys,
    vimc,
    who_campaigns,
)
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.places import known_places
from koplik.readers.sheets import Sheet
from koplik.readers.table import Header, Table

Author = Literal["user", "publisher", "vimc"]

# Columns that WHO, UNICEF, the UN, the World Bank, Our World in Data and VIMC have, and users not.
_PUBLISHERS_COLUMNS = (
    *("unicefregion", "cname", "coveragecategory", "revisionyear", "countryregion", "group"),
    *("indicatorcode", "seriescode", "indcode", "entity", "locid", "variant", "agegrp"),
    *("countrycodenumeric", "intervention", "ageadministered", "diseasedescription"),
    *("regionsubregioncountryorarea", "measlestotal", "memberstate"),
)
_MIN_COUNTRIES_OF_A_PUBLISHER = 10
TIDY_COLUMNS: dict[Kind, tuple[str, ...]] = {
    "coverage": ("place", "year", "vaccine", "coverage"),
    "campaigns": ("place", "date", "ages", "coverage", "vaccine"),
    "cases": ("place", "year", "disease", "cases"),
    "population": ("place", "year", "age", "population"),
    "mortality": ("place", "year", "age", "mortality"),
    "fertility": ("place", "year", "age", "fertility"),
    "fatality": ("place", "year", "age", "fatality"),
    "schedule": ("place", "vaccine", "age"),
    "serology": ("age", "positive", "tested"),
}


def _read_indicators(table: Table) -> Tables:
    return coverage.WITH_VACCINE_COLUMN.read(table) | cases.read_observatory(table)


# The first that fits is taken, so the more particular come first.
_LAYOUTS = (
    vimc.COVERAGE,
    who_campaigns.WHO_LIST,
    schedule.WHO_SCHEDULE,
    programme.TIDY,
    surveys.SEROLOGY,
    cases.COLUMN_PER_MONTH,
    cases.WITH_DISEASE_COLUMN,
    cases.COLUMN_PER_DISEASE,
    demography.LONG,
    Layout(coverage.WITH_VACCINE_COLUMN.recognises, _read_indicators),
    coverage.COLUMN_PER_VACCINE,
    demography.COLUMN_PER_AGE,
    surveys.CONTACTS,
)


def find_header(sheet: Sheet) -> tuple[int, Layout] | None:
    """The index of the first row that is some layout's header, and that layout."""
    layouts = list(_LAYOUTS)
    for index, header in enumerate(sheet.top):
        if sum(map(bool, header.labels)) < 2:
            continue
        for layout in layouts:
            if layout.recognises(header):
                return index, layout
        if _shared_columns(header, None)[0] >= 2:
            # Below a faulty header, a row of numbers must not pass for age bands.
            layouts = [layout for layout in layouts if layout is not surveys.CONTACTS]
    return None


def author_of(table: Table, layout: Layout, tables: Tables) -> Author:
    """Whose table it is, which decides its rank in the data folder."""
    header = table.header
    if layout is vimc.COVERAGE:
        return "vimc"
    if header.has("place") or layout is programme.TIDY:
        return "user"
    is_wuenic = header.has("iso3") and header.has("vaccine") and has_year_columns(header)
    if is_wuenic or header.has(*_PUBLISHERS_COLUMNS):
        return "publisher"
    if any(all(_has(header, name) for name in TIDY_COLUMNS.get(kind, ())) for kind in tables):
        return "user"
    places = {place for frame in tables.values() for place in frame["place"].unique()}
    is_wide_ranging = len(places & set(known_places())) >= _MIN_COUNTRIES_OF_A_PUBLISHER
    return "publisher" if is_wide_ranging else "user"


def nearest_layout(sheet: Sheet, expect: Kind | None) -> str | None:
    """A sentence on what the likeliest header lacks, if any row looks like a header."""
    scored = [(_shared_columns(header, expect), header) for header in sheet.top]
    if not scored:
        return None
    (count, kind), header = max(scored, key=lambda pair: pair[0][0])
    if count < 2:
        return None
    found = f"Its columns are {listed(filter(None, header.labels), 12)}."
    if header.has("cohortsize"):
        return f"{found} That is a VIMC burden template, which is for `koplik export`."
    missing = [f'"{name}"' for name in TIDY_COLUMNS[kind] if not _has(header, name)]
    lacks = f", so it lacks {listed(missing)}" if missing else " and no column of another table"
    return f"{found} A table of {kind} has {', '.join(TIDY_COLUMNS[kind])}{lacks}."


def _has(header: Header, name: str) -> bool:
    return header.has(*PLACES) if name == "place" else header.has(name)


def _shared_columns(header: Header, expect: Kind | None) -> tuple[int, Kind]:
    kinds = [expect] if expect in TIDY_COLUMNS else list(TIDY_COLUMNS)
    counts = [(sum(_has(header, n) for n in TIDY_COLUMNS[kind]), kind) for kind in kinds if kind]
    return max(counts, key=lambda pair: pair[0])
