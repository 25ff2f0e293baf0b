"""A row for each case. Such a list may name people, so only counts leave this module."""

import re

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import plural
from koplik.readers import columns, subnational
from koplik.readers.header import Header, key_of
from koplik.readers.layouts import cases, indicators
from koplik.readers.layouts.case_rows import ages_in, times_in
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.mapping import quoted
from koplik.readers.numbers import is_missing
from koplik.readers.table import Table

_OTHER_TABLES = ("ages", "coverage", "value", "population", "intervention", "startdate")
_COUNT = re.compile(r".*(cases?|cas|casos|count|total)|n|nb|nombre|freq(uency)?")
_NO_CASE = re.compile(r"discard|not?a?case|non(cas|measles)|ecarte|rejete|descart|exclu|negati")
_STRAY_YEARS = 2


def _recognises(header: Header) -> bool:
    if header.has("linelist"):
        return True
    if not header.has("date") or header.has(*_OTHER_TABLES) or header.expect not in (None, "cases"):
        return False
    if not _is_by_person(header) and indicators.district_columns(header):
        return False
    counted = header.matching(lambda text: cases.disease_counted(text, not _is_by_person(header)))
    # Among people, "N° cas" is more likely the number of a case than a number of cases.
    named = [
        label
        for label in header.all("cases")
        if header.key(label) in ("cases", "cas", "casos") or not _is_by_person(header)
    ]
    is_counted = bool(named) or any(map(header.holds_numbers, counted))
    return not is_counted and header.holds_dates(header.all("date")[0])


def _is_by_person(header: Header) -> bool:
    return header.has_personal_columns or header.has("age", "sex", "gender")


def _read(table: Table) -> Tables:
    if not table.header.has("linelist"):
        _refuse_counts(table)
    date, disease = table.need("date", "week", "month", "year"), table.find("disease")
    table = _without(table, table.test(date, is_missing), "no date", Level.WARNING)
    status = table.find("classification")
    if status and status not in table.labels_read and table.header.holds_numbers(status):
        text = f'{table.name}: "{status}" is in codes, so every row counts. Choose with --where.'
        table.tell("classification-coded", text, Level.WARNING)
    is_discarded = table.test(status, lambda text: _NO_CASE.search(key_of(text)))
    table = _without(table, is_discarded, "a classification as discarded")
    if disease:
        is_ours = table.test(disease, lambda text: cases.disease_counted(text, bare_too=True))
        table = _without(table, ~is_ours, "neither measles nor rubella as the disease")
    if label := subnational.finest_label(table):
        table = _without(table, table.test(label, is_missing), "no district", Level.WARNING)
    table, places = columns.with_places(table)
    if not len(table):
        return {}
    frame = times_in(table, by_day=table.header.has("date"))
    if "date" in frame:
        table.check(frame["date"].isna().to_numpy(), date, "expected a day, such as 2024-03-31.")
    frame = frame.assign(
        place=pd.array(places, dtype="str"), disease=cases.diseases_in(table, disease)
    )
    if age := table.find("age", "agegroup"):
        frame["age"] = ages_in(table, age)
    _tell_stray_dates(table, frame["year"].to_numpy())
    text = f'{table.name} was read as a line list: a case to a row, dated by "{date}".'
    if not subnational.is_local(places).any():
        text += " With no district, its cases count as all of its place's."
    table.tell("line-list", text)
    groups = frame.assign(row=table.rows).groupby(list(frame), dropna=False, as_index=False)
    counted = groups.agg(cases=("row", "size"), row=("row", "min"))
    return {"cases": counted.astype({"cases": float}).assign(part=table.sheet_name)}


def _refuse_counts(table: Table) -> None:
    """A table of counts under a name that we do not know must not pass for one case a row."""
    header = table.header
    known = [label for key in ("date", "year", "month", "week") for label in header.all(key)]
    for label in header.labels:
        key = header.key(label)
        if label in known or label in table.labels_read or subnational.level_of(key) is not None:
            continue
        may_count = (
            _COUNT.fullmatch(key) or header.all("cases") == [label] or not _is_by_person(header)
        )
        if may_count and header.holds_numbers(label) and not header.holds_row_numbers(label):
            raise InputError(
                f'{table.name} has dates but no column "cases", so it could be a line list, with a '
                f'case to a row. But "{label}" holds numbers. If they are cases, add --column '
                f"cases={quoted(label)}; if each row is one case, add --set cases=1."
            )


def _without(
    table: Table, unusable: np.ndarray, what: str, level: Level = Level.ASSUMPTION
) -> Table:
    if unusable.any():
        count = plural(int(unusable.sum()), "row")
        table.tell("rows-left-out", f"{table.name}: left out {count} with {what}.", level)
    return table.where(~unusable)


def _tell_stray_dates(table: Table, years: np.ndarray) -> None:
    low, high = np.quantile(years, [0.02, 0.98])
    if count := int(np.sum((years < low - _STRAY_YEARS) | (years > high + _STRAY_YEARS))):
        table.tell(
            "stray-dates",
            f"{table.name} dates {plural(count, 'case')} years away from the rest, which may be "
            "a slip. The dates were used as they are.",
        )


LINE_LIST = Layout(_recognises, _read, ("cases",))
