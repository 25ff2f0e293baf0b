"""Which layout a sheet has, and whose table it is."""

from typing import Literal

import pandas as pd

from koplik.readers.columns import has_year_columns
from koplik.readers.header import Header
from koplik.readers.kinds import TIDY_COLUMNS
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
from koplik.readers.layouts.header_rows import HeaderRow, absent_columns, header_rows, is_worded
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.nearest import has_column, likeness
from koplik.readers.mapping import ColumnMapping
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


def find_header(sheet: Sheet, mapping: ColumnMapping) -> tuple[HeaderRow, Layout] | None:
    """The first row, or pair of rows, that is some layout's header, and that layout."""
    layouts = sorted(_LAYOUTS, key=lambda layout: mapping.table not in layout.kinds)
    # Below a faulty header, a row of data must not pass for one: the more like a header the
    # rows above were, the more like one this must be.
    needed = 0
    for row in header_rows(sheet, mapping):
        found, named = likeness(row.header)
        rank = is_worded(row.header) * (2 if found >= 2 else 1)
        if rank >= needed and not absent_columns(row.header, mapping):
            for layout in layouts:
                if layout.recognises(row.header):
                    return row, layout
        needed = max(needed, rank if named - len(mapping.set) >= 3 else 0)
    return None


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
    if any(all(has_column(header, name) for name in TIDY_COLUMNS.get(kind, ())) for kind in tables):
        return "user"
    places = {
        place for frame in tables.values() for place in frame.get("place", pd.Series()).unique()
    }
    is_wide_ranging = len(places & set(known_places())) >= _MIN_COUNTRIES_OF_A_PUBLISHER
    return "publisher" if is_wide_ranging else "user"
