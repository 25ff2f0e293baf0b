"""A sheet with a row for each district, and travel between districts."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.notices import Level
from koplik.readers import columns, subnational
from koplik.readers.columns import YEARS
from koplik.readers.header import Header, column_key, key_of
from koplik.readers.kinds import SHEET_COLUMNS
from koplik.readers.layouts import cases, coverage
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.numbers import is_missing, parse_numbers
from koplik.readers.periods import parse_periods, split_label
from koplik.readers.table import LABEL, VALUE, Table

_FINER = ("age", "agegroup", "ages", "week", "month", "vaccine", "indicator")
_BIRTH_RATES = ("birthsper1000", "birthrate", "crudebirthrate", "cbr")
_FROM, _TO = ("from", "origin", "origine", "origen"), ("to", "destination", "destino")
_TRIPS = ("trips", "flow", "travellers", "travelers", "commuters", "value")
_SIDES = {"n": 1, "e": 1, "s": -1, "w": -1, "o": -1}
_HIGHEST_BIRTH_RATE = 100


def figures(table: Table, label: str, measure: str) -> pd.DataFrame:
    """One column of a district sheet, with a row for each figure. `as_sheet` joins these."""
    table, places = columns.with_places(table)
    periods = table.parsed_together(table.find(*YEARS), parse_periods)
    frame = pd.DataFrame(
        {
            "place": pd.array(places, dtype="str"),
            "year": pd.array([period and period.year for period in periods], dtype="Int64"),
            "moment": [str(period) for period in periods],
            "measure": measure,
            "value": _values(table, label, measure),
            "row": table.rows,
        }
    )
    is_within_year = np.array([bool(p and any(p[1:])) for p in periods], dtype=bool)
    if is_within_year.any() and frame.duplicated(["place", "year"]).any():
        time = table.need(*YEARS)
        table.check(is_within_year & (measure != "population"), time, "expected a year.")
        text = f"{table.name}: each year's population is the mean of its figures."
        table.tell("population-averaged", text, Level.DETAIL)
    is_local = subnational.is_local(places)
    table.leave_out(~is_local, "totals-left-out", "the whole country")
    return frame[is_local]


def as_sheet(rows: pd.DataFrame) -> pd.DataFrame:
    values = rows.groupby(["place", "year", "measure"], dropna=False)["value"].mean()
    sheet = values.unstack("measure").reindex(columns=list(SHEET_COLUMNS))
    return sheet.rename_axis(columns=None).reset_index()


def _values(table: Table, label: str, measure: str) -> Array:
    if measure in ("mcv1", "mcv2"):
        return coverage.shares_in(table, label, is_local=True)
    if measure in ("latitude", "longitude"):
        return table.parsed_together(label, _degrees, float)
    if measure == "cost_per_dose":

        def prices(texts: Sequence[str]) -> list[float]:
            bare = [re.sub(r"(?i)^(us)?[$€£] ?|^usd ?| ?([$€£]|usd)$", "", text) for text in texts]
            return parse_numbers(bare, "small", table.separator)

        values = table.parsed_together(label, prices, float)
    elif columns.says_thousands(table.unit_of(label)):
        values = table.numbers(label) * 1000
    else:
        values = table.numbers(label, "whole")
        if re.search(r"%|\b(per|pour|por|rate|millions?)\b", table.unit_of(label).lower()):
            table.refuse(~np.isnan(values), label, "expected numbers of people, not rates.")
    table.check(values < 0, label, "expected a number that is zero or more.")
    return values


def _degrees(texts: Sequence[str]) -> list[float]:
    matches = [re.fullmatch(r"(.*\d)[° ]*([nsewo])?", text.lower()) for text in texts]
    bare = [match[1] if match else text for match, text in zip(matches, texts, strict=True)]
    signs = [_SIDES.get(match[2], 1) if match else 1 for match in matches]
    return [sign * value for sign, value in zip(signs, parse_numbers(bare, "small"), strict=True)]


def _labels(header: Header) -> dict[str, list[str]]:
    """The columns that give each measure. Those with a year in their label are another layout's."""
    found = {name: header.all(key_of(name)) for name in SHEET_COLUMNS}
    undated = [label for label in header.labels if not split_label(header.meaning(label))]
    for dose in ("mcv1", "mcv2"):
        named = [label for label in undated if coverage.dose_of(header.meaning(label)) == dose]
        found[dose] = found[dose] or named
    counted = [label for label in undated if cases.disease_counted(label) == "measles"]
    found["cases"] = found["cases"] or counted
    return {name: labels for name, labels in found.items() if labels}


def is_sheet(header: Header) -> bool:
    if not subnational.has_districts(header) or header.has(*_FINER):
        return False
    is_by_day = header.has("date") and not header.has("population")
    is_by_month = any(
        not re.fullmatch(r"\d{4}([.,]\d*)?", text)
        for label in header.all("period")
        for text in header.sample(label)
    )
    measures = set(_labels(header)) - {"cases"}
    return bool(measures) and not (is_by_day or is_by_month)


def read_sheet(table: Table) -> Tables:
    parts = []
    for measure, labels in _labels(table.header).items():
        label = columns.only_one(table, labels, measure)
        if measure == "cases" and (disease := table.find("disease")):
            is_rubella = cases.diseases_in(table, disease) == "rubella"
            table.check(is_rubella, disease, "a district sheet counts measles. Use --table cases.")
        parts.append(figures(table, label, measure))
    _check_doses_alike(table)
    rate = table.find(*_BIRTH_RATES)
    if rate and table.header.has("population") and not table.header.has("births"):
        births = figures(table, table.need("population"), "births")
        rows = table.at_rows(births["row"].to_numpy())
        per_1000 = rows.numbers(rate, "small")
        wrong = (per_1000 < 1) | (per_1000 > _HIGHEST_BIRTH_RATE)
        rows.check(wrong, rate, "expected births a year per 1,000 people.")
        parts.append(births.assign(value=np.round(births["value"] * per_1000 / 1000, 6)))
    return {"districts": pd.concat(parts, ignore_index=True)}


def _check_doses_alike(table: Table) -> None:
    """Beside an MCV1 of 85, an MCV2 of 1 is hardly 100%."""
    found = _labels(table.header)
    labels = [found[dose][0] for dose in ("mcv1", "mcv2") if dose in found]
    labels = [label for label in labels if not columns.says_percent(label)]
    if len(labels) == 2:
        long = table.melted(labels)
        numbers, signed = columns.numbers_and_signs(long, VALUE)
        highest = np.where(signed, 0, np.nan_to_num(numbers)).reshape(2, -1).max(axis=1)
        if 0 < highest.min() <= 2 < highest.max() / 5:
            rows = np.repeat(highest == highest.min(), len(table)) & (numbers > 0)
            long.refuse(rows, VALUE, "beside a dose in percent, it could be either. Add a % sign.")


def _is_square(header: Header) -> bool:
    names, first_cells = header.labels[1:], [row[0] for row in header.below if row and row[0]]
    is_worded = all(column_key(name)[:1].isalpha() for name in names)
    return (
        len(names) >= 2 and is_worded and len(first_cells) >= 2 and set(first_cells) <= set(names)
    )


def _is_travel(header: Header) -> bool:
    return (header.has(*_FROM) and header.has(*_TO) and header.has(*_TRIPS)) or _is_square(header)


def _read_travel(table: Table) -> Tables:
    if not table.header.has(*_TO):
        first, *others = table.header.labels
        table = table.melted(others).renamed({first: "from", LABEL: "to", VALUE: "trips"})
    frame = pd.DataFrame(index=range(len(table)))
    for name, keys in (("from", _FROM), ("to", _TO)):
        frame[f"{name}_region"] = table.text(table.find(f"{name}region"))
        frame[name] = table.text(label := table.need(*keys))
        table.check(table.test(label, is_missing), label, "expected the name of a district.")
    trips = table.numbers(label := table.need(*_TRIPS))
    table.check(trips < 0, label, "expected a number that is zero or more.")
    return {"travel": frame.assign(trips=trips, row=table.rows)[~np.isnan(trips)]}


TRAVEL = Layout(_is_travel, _read_travel, ("travel",))
