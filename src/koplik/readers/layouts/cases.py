"""Reported cases, annual and monthly. A blank is a missing report, never zero cases."""

import re

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.words import listed
from koplik.readers import columns
from koplik.readers.columns import PLACES, YEARS
from koplik.readers.dates import month_number
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import one_of
from koplik.readers.numbers import is_missing
from koplik.readers.table import LABEL, VALUE, Cells, Header, Table, key_of

_DISEASES = {"measles": "measles", "rubella": "rubella"}
_INDICATORS = {"whs362": "measles", "whs357": "rubella"}  # the Global Health Observatory's
_VALUES = ("cases", "reportedcases", "numericvalue", "factvaluenumeric", "value")
_RATES = ("denominator", "incidencerate", "incidence")
_COUNT_COLUMN = re.compile(
    r"(?:numberof|reported|confirmed|total|casesof)*(measles|rubella)(?:numberof|reported|total|cases)*"
)
_WHOLE_YEAR = 0.97  # eleven months are 0.92
_WHO_MISSING = -999  # and below


def _disease_of_column(label: str) -> str | None:
    match = _COUNT_COLUMN.fullmatch(key_of(label))
    return match[1] if match and re.search("total|cases", key_of(label)) else None


def _has_disease_column(header: Header) -> bool:
    is_long = header.has(*YEARS) and header.has(*_VALUES, *_RATES)
    is_table = is_long or columns.has_year_columns(header)
    # A burden template has these columns too, with modelled cases by age.
    return header.has(*PLACES) and header.has("disease") and is_table and not header.has("age")


def _has_column_per_disease(header: Header) -> bool:
    return header.has(*PLACES) and header.has(*YEARS) and bool(header.matching(_disease_of_column))


def _has_column_per_month(header: Header) -> bool:
    return header.has(*PLACES) and header.has(*YEARS) and len(header.matching(month_number)) == 12


def read_observatory(table: Table) -> Tables:
    """Cases from the observatory's layout, which is the same for every indicator."""
    label = table.find("indicatorcode")
    table = table.where(table.test(label, lambda text: key_of(text) in _INDICATORS))
    if not len(table):
        return {}
    table, year, value = columns.by_year(table, _VALUES)
    table, places = columns.with_places(table)
    diseases = table.parsed(label, lambda text: _INDICATORS[key_of(text)])
    return _cases(table, places, diseases, year, value, None)


def _read_with_disease_column(table: Table) -> Tables:
    disease = table.need("disease")
    if not table.header.has("place"):
        table = table.where(table.test(disease, lambda text: key_of(text) in _DISEASES))
    _refuse_rates(table)
    table, year, value = columns.by_year(table, _VALUES)
    table, places = columns.with_places(table)
    diseases = table.parsed(disease, one_of(_DISEASES))
    return _cases(table, places, diseases, year, value, table.find("month"))


def _read_column_per_disease(table: Table) -> Tables:
    table = table.melted(table.header.matching(_disease_of_column))
    table, places = columns.with_places(table)
    diseases = table.parsed(LABEL, _disease_of_column)
    return _cases(table, places, diseases, table.need(*YEARS), VALUE, table.find("month"))


def _read_column_per_month(table: Table) -> Tables:
    named = set(re.findall("measles|rubella", f"{table.title} {table.sheet_name}".lower()))
    label = table.find("disease")
    if label is None and len(named) != 1:
        raise InputError(
            f'{table.name} does not say which disease it counts. Add a column "disease".'
        )
    table, places = columns.with_places(table.melted(table.header.matching(month_number)))
    diseases = table.parsed(label, one_of(_DISEASES, None if label else named.pop()))
    return _cases(table, places, diseases, table.need(*YEARS), VALUE, LABEL)


def _cases(
    table: Table, places: Cells, diseases: Cells, year: str, value: str, month: str | None
) -> Tables:
    if re.search(r"\bper\b|thousand", value, re.IGNORECASE):
        raise InputError(f'{table.name} gives "{value}"; expected numbers of cases, not rates.')
    cases = table.numbers(value, "whole")
    if not table.header.has("place"):
        # WHO finds clinical cases by subtraction, which now and then goes below zero.
        negative = (cases < 0) & (cases > _WHO_MISSING)
        for place in dict.fromkeys(places[negative]):
            rows = listed(table.rows[negative & (places == place)])
            table.tell(
                "negative-cases",
                f"Left out negative counts in {table.name}, row {rows}.",
                place=place,
            )
        cases[cases < 0] = np.nan
        table.check(
            cases % 1 > 0, value, "expected a whole number of cases. Export cases, not rates."
        )
    table.check(cases < 0, value, "expected a number of cases, zero or more.")
    frame = pd.DataFrame(
        {
            "place": places,
            "year": columns.years_in(table, year),
            "month": pd.array(table.parsed(month, _month), dtype="Int64"),
            "disease": diseases,
            "cases": cases,
            "row": table.rows,
        }
    )
    frame = columns.without_blanks(table, frame, "cases")
    return {"cases": _without_part_years(table, frame)}


def _without_part_years(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """WHO marks a year that has not ended by scaling its population to the months reported."""
    scaled = [label for label in table.header.labels if re.match("annuali[sz]edpop", key_of(label))]
    whole = table.find("totalpopulation", "population")
    if not (scaled and whole):
        return frame
    rows = table.at_rows(frame["row"].to_numpy())
    is_part = rows.numbers(scaled[0]) < _WHOLE_YEAR * rows.numbers(whole)
    is_part &= frame["month"].isna().to_numpy()
    if is_part.any():
        table.tell(
            "part-year",
            f"{table.file_name}: left out {listed(frame['year'][is_part])}, as its annualized "
            "population shows that only some months were reported.",
        )
    return frame[~is_part]


def _month(text: str) -> int | None:
    if is_missing(text):
        return None
    digits = re.fullmatch(r"(\d{1,2})(?:[.,]0+)?", text)
    month = int(digits[1]) if digits else month_number(text)
    if month is None or not 1 <= month <= 12:
        raise ValueError("expected a month, as 1 to 12 or by name.")
    return month


def _refuse_rates(table: Table) -> None:
    has_counts = table.header.has("cases", "reportedcases")
    units = [text for text in set(table.text(table.find("denominator"))) if not is_missing(text)]
    if not has_counts and (units or table.header.has("incidencerate", "incidence")):
        unit = min(units, default="incidence").replace("1,000,000", "million")
        raise InputError(
            f"{table.name} holds rates ({unit}), not numbers of cases. "
            "Export the reported cases instead of the incidence."
        )


WITH_DISEASE_COLUMN = Layout(_has_disease_column, _read_with_disease_column)
COLUMN_PER_DISEASE = Layout(_has_column_per_disease, _read_column_per_disease)
COLUMN_PER_MONTH = Layout(_has_column_per_month, _read_column_per_month)
