"""Routine coverage: WUENIC, WHO's portal and observatory, the World Bank, Our World in Data."""

import re

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns
from koplik.readers.columns import PLACES, YEARS
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.table import LABEL, VALUE, Header, Table, key_of

DOSES = ("mcv1", "mcv2", "rcv1", "rcv2")
_VACCINES = (
    *("vaccine", "antigen", "vaccinecode", "indicatorcode", "seriescode", "indcode"),
    *("antigendescription", "indicator", "indicatorname", "seriesname"),
)
_VALUES = ("coverage", "percentage", "wuenic", "numericvalue", "factvaluenumeric", "value")
_CATEGORIES = ("coveragecategory", "coveragecategorydescription", "category", "datasource")
_INDICATORS = {"shimmmeas": "mcv1", "shimmmea2": "mcv2", "whs8110": "mcv1"}
_NOT_COVERAGE = re.compile(r"number|cases|death|unvacc|incidence|\bnot\b|target|doses|drop")
_WHO_MISSING = -99  # WHO's service writes -9999 and the like
_HIGHEST_CREDIBLE = 2.0


def dose_of(text: str) -> str | None:
    """The dose that a code, a description or a column's label stands for."""
    words, key = text.casefold(), key_of(text)
    if key in _INDICATORS:
        return _INDICATORS[key]
    if _NOT_COVERAGE.search(words):
        return None
    if key in DOSES:
        return key
    if code := re.search(r"(?<![a-z])([mr]cv) ?([12])(?!\w)", words):
        return code[1] + code[2]
    if key == "mcv":  # WUENIC's name before it had a second dose
        return "mcv1"
    disease = re.search("measles|rubella", words)
    if key == "rubella1" or (disease and re.search("vaccin|immuni|dose|coverage", words)):
        number = 2 if re.search(r"2nd|second|two|dose 2", words) else 1
        return f"{'m' if 'measles' in words else 'r'}cv{number}"
    return None


def capped(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Coverage of at most 100%, with a notice for each place that had more."""
    for place, rows in frame[frame["coverage"] > 1].groupby("place"):
        table.tell(
            "coverage-capped",
            f"Routine coverage above 100% in {table.file_name} was capped at 100% "
            f"({listed(sorted(rows['year']))}).",
            place=place,
        )
    return frame.assign(coverage=frame["coverage"].clip(upper=1))


def _has_vaccine_column(header: Header) -> bool:
    is_long = header.has(*YEARS) and header.has(*_VALUES)
    is_wide = columns.has_year_columns(header)
    return header.has(*PLACES) and header.has(*_VACCINES) and (is_long or is_wide)


def _has_column_per_vaccine(header: Header) -> bool:
    return header.has(*PLACES) and header.has(*YEARS) and bool(header.matching(dose_of))


def _read_with_vaccine_column(table: Table) -> Tables:
    for vaccine in filter(None, map(table.find, _VACCINES)):
        is_ours = table.test(vaccine, dose_of)
        if is_ours.any():
            if not is_ours.all():
                others = listed(table.where(~is_ours).text(vaccine))
                level = Level.ASSUMPTION if table.header.has("place") else Level.DETAIL
                table.tell("rows-left-out", f"{table.name}: left out the rows for {others}.", level)
            table, year, value = columns.by_year(_estimates_only(table.where(is_ours)), _VALUES)
            return _read(table, vaccine, year, value)
    return {}


def _read_column_per_vaccine(table: Table) -> Tables:
    long = _estimates_only(table).melted(table.header.matching(dose_of))
    return _read(long, LABEL, table.need(*YEARS), VALUE)


def _read(table: Table, vaccine: str, year: str, value: str) -> Tables:
    table, places = columns.with_places(table)
    frame = pd.DataFrame(
        {
            "place": places,
            "year": columns.years_in(table, year),
            "vaccine": table.parsed(vaccine, dose_of),
            "coverage": _shares(table, value),
            "row": table.rows,
        }
    )
    if revision := table.find("revisionyear", "revision"):
        # A blank in the latest revision withdraws what an earlier one said.
        revisions = pd.Series(table.numbers(revision, "whole")).fillna(0)
        latest = revisions.groupby([frame["place"], frame["year"], frame["vaccine"]])
        frame.loc[revisions < latest.transform("max"), "coverage"] = np.nan
    return {"coverage": capped(table, columns.without_blanks(table, frame, "coverage"))}


def _estimates_only(table: Table) -> Table:
    label = table.find(*_CATEGORIES)
    categories = table.keys(label)
    if not any(re.match("wuenic|whounicef|admin|official", key) for key in set(categories)):
        return table
    is_estimate = table.test(label, lambda text: re.match("wuenic|whounicef", key_of(text)))
    if not is_estimate.any():
        raise InputError(
            f"{table.name} holds only {listed(table.text(label))} coverage, and none of the "
            "WHO/UNICEF estimates (WUENIC). Export those, or use the columns "
            "place, year, vaccine, coverage for figures of your own."
        )
    if not is_estimate.all():
        others = listed(table.where(~is_estimate).text(label))
        table.tell(
            "rows-left-out",
            f"{table.file_name}: only WUENIC rows were read, not {others}.",
            Level.DETAIL,
        )
    return table.where(is_estimate)


def _shares(table: Table, label: str) -> Array:
    numbers, signed = columns.numbers_and_signs(table, label)
    if _is_in_percent(table, label, numbers[~signed]):
        shares = columns.percentages_in(table, label)
    else:
        shares = columns.fractions_in(table, label)
    shares[numbers <= _WHO_MISSING] = np.nan
    table.check((shares < 0) | (shares > _HIGHEST_CREDIBLE), label, "expected 0% to 100%.")
    return shares


def _is_in_percent(table: Table, label: str, bare_numbers: Array) -> bool:
    header = table.header
    labels = table.text(LABEL) if label == VALUE else [label]
    if any(map(columns.says_percent, set(labels))):
        return True
    if header.has("place"):
        return False
    if header.has("antigen", "indicatorcode", "seriescode", "unicefregion", "cname", *_CATEGORIES):
        return True
    # An extract without its publisher's columns is percent only if no value could be a fraction.
    could_be_fraction = (bare_numbers > 0) & (bare_numbers < 2) & (bare_numbers != 1)
    return bool((bare_numbers >= 2).any() and not could_be_fraction.any())


WITH_VACCINE_COLUMN = Layout(_has_vaccine_column, _read_with_vaccine_column)
COLUMN_PER_VACCINE = Layout(_has_column_per_vaccine, _read_column_per_vaccine)
