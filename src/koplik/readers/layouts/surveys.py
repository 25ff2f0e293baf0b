"""Surveys by age: serology and contacts."""

import itertools
import re

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns
from koplik.readers.ages import parse_band, parse_campaign_ages
from koplik.readers.columns import PLACES, SEXES, YEARS
from koplik.readers.header import Header, column_key
from koplik.readers.layouts.cases import disease_of
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import one_of
from koplik.readers.numbers import is_missing
from koplik.readers.table import VALUE, Table

AGES = ("age", "agegroup", "ages", "agemin", "agefrom", "t")
_COUNTS = ("positive", "pos", "seropositive", "npos", "npositive", "freq1")
_SHARES = ("percentpositive", "prevalence", "seroprevalence", "seropositivity", "seroprevalencia")
POSITIVE = (*_COUNTS, *_SHARES)
TESTED = ("tested", "tot", "total", "ntested", "n", "freq2")
_OTHER_DISEASES = r"mumps|varicella|tetanus|diphtheria|pertussis|polio|hepatitis"
_YEARS_INTO_OPEN_GROUP = 5  # few people in such a group are near 100
_NEGATIVE = ("negative", "neg", "seronegative")


def _is_serology(header: Header) -> bool:
    return (
        header.has(*AGES) and sum(header.has(*keys) for keys in (POSITIVE, TESTED, _NEGATIVE)) >= 2
    )


def _read_serology(table: Table) -> Tables:
    disease = table.find("disease", "antigen", "pathogen", "virus")
    table, places = columns.with_places(_without_other_diseases(table, disease))
    positive, tested = _results(table)
    year = table.find("year")
    dated = table.test(year, lambda text: not is_missing(text))
    years = pd.array([None] * len(table), dtype="Int64")
    if year:
        years[dated] = columns.years_in(table.where(dated), year)
    frame = pd.DataFrame({"age": _survey_ages(table), "positive": positive, "tested": tested})
    frame = frame.assign(
        place=pd.array(places, dtype="str"),
        disease=pd.array(table.parsed(disease, _disease), dtype="str"),
        year=years,
        sex=table.parsed(table.find("sex", "gender"), one_of(SEXES, "both")),
        row=table.rows,
    )
    is_total = frame["sex"] == "both"
    samples = [frame[key] for key in ("place", "disease", "year", "age")]
    is_within_total = ~is_total & is_total.groupby(samples, dropna=False).transform("any")
    if is_within_total.any():
        table.tell(
            "rows-left-out",
            f"{table.name}: rows for one sex were left out, as they have a total.",
            Level.DETAIL,
        )
    return {"serology": frame[~is_within_total]}


def _results(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The numbers positive and tested."""
    labels = [label for key in POSITIVE for label in table.header.all(key)]
    shares = [
        label
        for label in labels
        if columns.says_percent(label)
        or {table.header.key(label), column_key(label)} & set(_SHARES)
    ]
    if counts := [label for label in labels if label not in shares]:
        positive = _people(table, counts[0])
        if not table.header.has(*TESTED):
            return positive, positive + _people(table, table.need(*_NEGATIVE))
        tested = _people(table, table.need(*TESTED))
        table.check(positive > tested, counts[0], "that is more than the number tested.")
        return positive, tested
    tested = _people(table, table.need(*TESTED))
    if negative := table.find(*_NEGATIVE):
        positive = tested - _people(table, negative)
        table.check(positive < 0, negative, "that is more than the number tested.")
        return positive, tested
    numbers, signed = columns.numbers_and_signs(table, shares[0])
    is_percent = columns.says_percent(table.header.meaning(shares[0]) + shares[0])
    if is_percent or (numbers[~signed] > 1).any():
        numbers = columns.percentages_in(table, shares[0])
    else:
        numbers = columns.fractions_in(table, shares[0])
    table.check(~((numbers >= 0) & (numbers <= 1)), shares[0], "expected 0% to 100%.")
    text = f"{table.name}: the numbers positive are the shares of those tested, rounded."
    table.tell("positives-from-shares", text, Level.DETAIL)
    return np.round(numbers * tested).astype(np.int64), tested


def _disease(text: str) -> str | None:
    if (disease := disease_of(text)) is None and not is_missing(text):
        raise ValueError('expected "measles" or "rubella".')
    return disease


def _without_other_diseases(table: Table, label: str | None) -> Table:
    is_other = table.test(label, lambda text: re.search(_OTHER_DISEASES, text.lower()))
    if is_other.any():
        others = listed(table.where(is_other).distinct(label))
        table.tell("rows-left-out", f"{table.name}: left out the rows for {others}.")
    return table.where(~is_other)


def _people(table: Table, label: str) -> np.ndarray:
    counts = table.numbers(label, "whole")
    is_count = (counts >= 0) & (counts % 1 == 0) & (counts < 1e12)
    table.check(
        ~is_count | columns.says_percent(label), label, "expected a whole number of people."
    )
    return counts.astype(np.int64)


def _survey_ages(table: Table) -> Array:
    label = table.need(*AGES)
    ages = table.numbers(label, "small", lenient=True)
    per_year = columns.age_units_per_year(table, label)
    if table.header.key(label) in ("agemin", "agefrom"):
        ages = _middles(table, ages, table.need("agemax", "ageto"))
    is_group = np.isnan(ages)
    if is_group.any():
        groups = table.where(is_group)
        ages[is_group] = groups.parsed(label, _middle_of_group)
        per_year[is_group] = np.where(groups.test(label, _has_unit), 1, per_year[is_group])
        table.tell(
            "age-groups-at-middle", f"{table.name}: each age group was taken at its middle age."
        )
    table.check(np.isnan(per_year), label, "its unit is missing.")
    ages = ages / per_year
    table.check((ages < 0) | (ages >= AGE_COUNT), label, "expected an age from 0 to 100 years.")
    return ages


def _middles(table: Table, first: Array, label: str) -> Array:
    """Groups such as 1,4 and 5,9 include their last age; 1,5 and 5,10 do not."""
    last = table.numbers(label, "small")
    table.check(last < first, label, "expected an age no lower than the group's first.")
    is_exact = (last % 1 > 0).any() or bool(set(last[last > first]) & set(first))
    text = f"{table.name}: each age group was taken at its middle age."
    table.tell("age-groups-at-middle", text)
    is_open = np.isnan(last) | ((last >= AGE_COUNT - 2) & (last - first > 30))
    return np.where(is_open, first + _YEARS_INTO_OPEN_GROUP, (first + last + (not is_exact)) / 2)


def _has_unit(group: str) -> bool:
    return parse_campaign_ages(group) is not None


def _middle_of_group(text: str) -> float:
    ages = parse_band(text) or parse_campaign_ages(text)
    if ages is None:
        raise ValueError('expected an age in years, or a group such as "5-9" or "9-11m".')
    return ages[0] + _YEARS_INTO_OPEN_GROUP if ages[1] >= AGE_COUNT else (ages[0] + ages[1]) / 2


def _is_contacts(header: Header) -> bool:
    """Bands across the top, and the same bands down one other column."""
    bands = [band for band in map(parse_band, header.labels) if band]
    others = [label for label in header.labels if not parse_band(label)]
    is_by_age = len({first for first, _ in bands}) == len(bands) >= 1
    is_repeated = any(
        (cells := header.sample(label)) and all(parse_band(cell) in bands for cell in cells)
        for label in others
    )
    is_expected = header.expect == "contacts" and len(bands) >= 2
    is_plain = len(list(filter(header.key, others))) <= 2 and not header.has(*PLACES, *YEARS)
    return is_by_age and is_plain and (is_repeated or is_expected)


def _read_contacts(table: Table) -> Tables:
    bands = sorted((band, label) for label in table.header.labels if (band := parse_band(label)))
    starts, labels = [band[0] for band, _ in bands], [label for _, label in bands]
    if starts[0] != 0:
        raise InputError(
            f'{table.name}: the youngest band is "{labels[0]}", but the bands of a table of '
            "contacts must start at 0. Add the younger ages."
        )
    is_first_ages = all(last == first + 1 for (first, last), _ in bands[:-1])
    # In "0-5", "5-18" each band ends where the next starts.
    is_half_open = all(
        band[1] - 1 == start for (band, _), start in zip(bands, starts[1:], strict=False)
    )
    for (band, label), (following, _) in itertools.pairwise(bands):
        if band[1] != following[0] and not (is_first_ages or is_half_open):
            raise InputError(f'{table.name}: the age band after "{label}" must start at {band[1]}.')
    row_starts = _row_starts(table, labels, starts)
    long = table.melted(labels)
    contacts = long.numbers(VALUE, "small")
    long.check(~(contacts >= 0), VALUE, "expected a number of daily contacts, zero or more.")
    table.tell(
        "contacts-orientation",
        f"{table.file_name}: each row was taken as the person reporting, and each column as "
        "the people they meet.",
        Level.DETAIL,
    )
    matrix = pd.DataFrame(contacts.reshape(len(labels), -1).T, index=row_starts, columns=starts)
    return {"contacts": matrix.sort_index()}


def _row_starts(table: Table, labels: list[str], starts: list[int]) -> list[int]:
    for label in table.header.labels:
        if label not in labels:
            found = table.parsed(label, lambda text: (parse_band(text) or (-1,))[0]).tolist()
            if sorted(found) == starts:
                return list(found)
    raise InputError(
        f"{table.name} has {len(labels)} columns of age bands and {len(table)} rows. A table of "
        "contacts must be square, with a column that labels its rows with the same bands."
    )


SEROLOGY = Layout(_is_serology, _read_serology, ("serology",))
CONTACTS = Layout(_is_contacts, _read_contacts, ("contacts",))
