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
from koplik.readers.columns import PLACES, YEARS
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import SEXES, one_of
from koplik.readers.numbers import is_missing
from koplik.readers.table import VALUE, Header, Table

_AGES = ("age", "agegroup", "ages", "t")
_POSITIVE = ("positive", "pos", "seropositive", "npos", "npositive", "freq1")
_TESTED = ("tested", "tot", "total", "ntested", "n", "freq2")
_OTHER_DISEASES = r"mumps|varicella|tetanus|diphtheria|pertussis|polio|hepatitis"
_NEGATIVE = ("negative", "neg", "seronegative")


def _is_serology(header: Header) -> bool:
    return header.has(*_AGES) and header.has(*_POSITIVE) and header.has(*_TESTED, *_NEGATIVE)


def _read_serology(table: Table) -> Tables:
    disease = table.find("disease", "antigen", "pathogen", "virus")
    table, places = _without_other_diseases(table, disease), None
    if table.header.has(*PLACES):
        table, places = columns.with_places(table)
    label = table.need(*_POSITIVE)
    positive = _people(table, label)
    if table.header.has(*_TESTED):
        tested = _people(table, table.need(*_TESTED))
    else:
        tested = positive + _people(table, table.need(*_NEGATIVE))
    table.check(positive > tested, label, "that is more than the number tested.")
    year = table.find("year")
    dated = table.test(year, lambda text: not is_missing(text))
    years = pd.array([None] * len(table), dtype="Int64")
    if year:
        years[dated] = columns.years_in(table.where(dated), year)
    frame = pd.DataFrame({"age": _survey_ages(table), "positive": positive, "tested": tested})
    frame = frame.assign(
        place=pd.array([None] * len(table) if places is None else places, dtype="str"),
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


def _disease(text: str) -> str | None:
    named = set(re.findall("measles|rubella", text.lower()))
    if len(named) != 1 and not is_missing(text):
        raise ValueError('expected "measles" or "rubella".')
    return named.pop() if named else None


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
    label = table.need(*_AGES)
    ages = table.numbers(label, "small", lenient=True)
    per_year = columns.age_units_per_year(table, label)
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


def _has_unit(group: str) -> bool:
    return parse_campaign_ages(group) is not None


def _middle_of_group(text: str) -> float:
    ages = parse_band(text) or parse_campaign_ages(text)
    if ages is None:
        raise ValueError('expected an age in years, or a group such as "5-9" or "9-11m".')
    # Few people in an open-ended group are near 100.
    return ages[0] + 5 if ages[1] >= AGE_COUNT else (ages[0] + ages[1]) / 2


def _is_contacts(header: Header) -> bool:
    bands = [band for band in map(parse_band, header.labels) if band]
    others = sum(map(bool, header.labels)) - len(bands)
    starts = {first for first, _ in bands}
    is_by_age = len(starts) == len(bands) >= 2 and 0 in starts
    return is_by_age and others <= 2 and not header.has(*PLACES, *YEARS)


def _read_contacts(table: Table) -> Tables:
    bands = sorted((band, label) for label in table.header.labels if (band := parse_band(label)))
    starts, labels = [band[0] for band, _ in bands], [label for _, label in bands]
    is_first_ages = all(last == first + 1 for (first, last), _ in bands[:-1])
    for (band, label), (following, _) in itertools.pairwise(bands):
        if band[1] != following[0] and not is_first_ages:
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


SEROLOGY = Layout(_is_serology, _read_serology)
CONTACTS = Layout(_is_contacts, _read_contacts)
