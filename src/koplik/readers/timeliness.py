"""The ages at which children get MCV1: for each age, the share of the doses given by then."""

from pathlib import Path

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.provenance import Source
from koplik.core.quantities import parse_age, parse_share
from koplik.readers import files
from koplik.readers.header import Header
from koplik.readers.numbers import is_missing
from koplik.readers.places import place_name, resolve_place
from koplik.readers.sheets import Sheet, file_sheets, frame_sheet, table_under
from koplik.readers.table import Table

MAX_AGE_YEARS = 5
_PLACE = ("place", "countrycode", "iso3", "country")
# The second of each pair is the name in DynaMICE's own table, whose ages are bare weeks.
_SHARE = ("share", "timeliness")
_REPORTED_SHARE = ("reportedshare", "propfinalcov")


def read_timeliness(source: Path | pd.DataFrame, place: str) -> tuple[dict[str, object], Source]:
    """One place's `ages_years`, cumulative `shares` and `reported_share`, and their source."""
    table = _rows_of(_table(source), place)
    age, share, reported = table.need("age"), table.need(*_SHARE), table.find(*_REPORTED_SHARE)
    unit = "w" if table.find(_SHARE[1]) else ""
    stated = table.where(~table.test(reported, is_missing)) if reported else table.head(0)
    reported_shares = stated.parsed(reported, parse_share).astype(float) if reported else np.ones(0)
    stated.check(
        (reported_shares != reported_shares[:1]) | (reported_shares <= 0),
        reported or "",
        "expected one share above 0 for a place.",
    )

    table = table.where(~(table.test(age, is_missing) & table.test(share, is_missing)))
    if not len(table):
        raise InputError(f"{table.name} has no ages for {place_name(place)}. Add them.")
    ages = table.parsed(age, lambda text: parse_age(text + unit * text[-1:].isdigit())).astype(
        float
    )
    shares = table.parsed(share, parse_share).astype(float)
    table.check(ages > MAX_AGE_YEARS, age, 'expected an age up to 5 years, such as "9m".')
    table.check(np.diff(ages, prepend=-1) <= 0, age, "expected each age once, youngest first.")
    cumulative = "expected the share of doses given by that age, which rises to 1 in the last row."
    table.check(np.diff(shares, prepend=0) < 0, share, cumulative)
    table.check((ages == ages[-1]) & (shares < 0.999), share, cumulative)
    values = {"ages_years": ages.tolist(), "shares": shares.tolist()}
    checksum = files.checksum(source) if isinstance(source, Path) else ""
    return (
        {**values, "reported_share": float(next(iter(reported_shares), 1.0))},
        Source("timeliness", table.file_name, checksum),
    )


def _table(source: Path | pd.DataFrame) -> Table:
    def header_rows(sheet: Sheet) -> list[int]:
        headers = enumerate(map(Header, sheet.top))
        return [row for row, header in headers if header.has("age") and header.has(*_SHARE)]

    if isinstance(source, Path):
        sheets = list(file_sheets(source, lambda sheet: bool(header_rows(sheet))))
    else:
        sheets = [frame_sheet(source, "the timeliness table")]
    for sheet in sheets:
        if rows := header_rows(sheet):
            return table_under(sheet, rows[0], [])
    raise InputError(
        f"{sheets[0].file_name} needs the columns age and share, and may have place and "
        'reported_share. A row of "12m" and 0.7 means that 70% of doses are given by 12 months.'
    )


def _rows_of(table: Table, place: str) -> Table:
    """A table with no column of places holds for all."""
    label = table.find(*_PLACE)
    if label is None:
        return table
    wanted = place.casefold()
    return table.where(
        table.test(label, lambda name: (resolve_place(name) or name).casefold() == wanted)
    )
