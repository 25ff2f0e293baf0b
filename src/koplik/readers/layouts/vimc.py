"""VIMC (Montagu) coverage scenarios, long and wide: routine doses, their ages and campaigns."""

import re
from itertools import starmap

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT
from koplik.core.errors import InputError
from koplik.core.quantities import format_age_range
from koplik.core.words import listed
from koplik.readers import columns
from koplik.readers.ages import parse_campaign_ages
from koplik.readers.columns import PLACES
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.coverage import capped
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import campaigns_table, one_of
from koplik.readers.table import LABEL, VALUE, Table

_ROUTINE = {"mcv1": "mcv1", "mcv2": "mcv2", "measles": "mcv1", "mr1": "mcv1", "mr2": "mcv2"}
_ROUTINE |= {"rubella": "rcv1", "rcv1": "rcv1", "rcv2": "rcv2"}
_CAMPAIGN = {key: dose[0].upper() for key, dose in _ROUTINE.items()} | {"mr": "MR", "mmr": "MR"}
_SEXES = {"both": "both", "female": "female", "male": "male"}
_ACTIVITIES = {"routine": "routine", "campaign": "campaign", "campaign-reactive": "campaign"}
_INFANT_DOSE_YEARS = 0.75  # VIMC's age 0 means during the first year, not at birth
_HIGHEST_CREDIBLE = 5.0


def _year_of_column(label: str) -> int | None:
    match = re.fullmatch(r"coverage(\d{4})", key_of(label))
    return int(match[1]) if match else None


def _recognises(header: Header) -> bool:
    has_values = header.has("coverage") or bool(header.matching(_year_of_column))
    is_vimc = header.has("activitytype") and header.has("vaccine") and header.has("agefirst")
    return is_vimc and header.has(*PLACES) and has_values


def _read(table: Table) -> Tables:
    is_ours = table.test(table.need("vaccine"), lambda text: key_of(text) in _CAMPAIGN)
    is_none = table.keys(table.need("activitytype")) == "none"
    if not is_ours.all():
        others = listed(table.where(~is_ours).text(table.need("vaccine")))
        table.tell("rows-left-out", f"{table.name}: left out the rows for the vaccines {others}.")
    table = table.where(is_ours & ~is_none)
    scenarios = set(table.text(table.find("scenario")))
    if len(scenarios) > 1:
        raise InputError(
            f"{table.name} holds several scenarios ({listed(sorted(scenarios))}). "
            "Save each in a file of its own."
        )
    rows = _rows(table)
    for place, men in rows[rows["sex"] == "male"].groupby("place"):
        table.tell(
            "rows-left-out",
            f"Left out doses for males only: {table.name}, row {listed(men['row'])}.",
            place=place,
        )
    rows = rows[(rows["sex"] != "male") & rows["coverage"].notna()]
    is_routine = rows["activity"] == "routine"
    campaigns = _campaigns(rows[~is_routine & (rows["coverage"] > 0) & (rows["target"] != 0)])
    return {**_routine(table, rows[is_routine]), "campaigns": campaigns}


def _rows(table: Table) -> pd.DataFrame:
    table, places = columns.with_places(table)
    if wide := table.header.matching(_year_of_column):
        years = [_year_of_column(label) for label in wide]
        targets = np.concatenate([_targets(table, f"target{year}") for year in years])
        table, places, value = table.melted(wide), np.tile(places, len(wide)), VALUE
        year = table.parsed(LABEL, _year_of_column).astype(np.int64)
    else:
        targets, value = _targets(table, "target"), table.need("coverage")
        year = columns.years_in(table, table.need("year"))
    numbers, signed = columns.numbers_and_signs(table, value)
    coverage = np.where(signed, columns.from_percent(numbers), numbers)
    wrong = (coverage < 0) | (coverage > _HIGHEST_CREDIBLE)
    table.check(wrong, value, "expected a fraction, such as 0.9, not a percentage.")
    activity = table.parsed(table.need("activitytype"), one_of(_ACTIVITIES))
    vaccine = table.keys(table.need("vaccine"))
    unclear = (activity == "routine") & ~np.isin(vaccine, list(_ROUTINE))
    table.check(unclear, table.need("vaccine"), "expected MCV1, MCV2, Rubella or RCV2.")
    first, last = (table.numbers(table.need(key), "small") for key in ("agefirst", "agelast"))
    in_order = (first >= 0) & (first <= last) & (first < AGE_COUNT)
    table.check(
        (activity == "campaign") & (coverage > 0) & ~in_order,
        table.need("agefirst"),
        "a campaign needs age_first and age_last in years, the younger first.",
    )
    cells = {"place": places, "year": year, "vaccine": vaccine, "activity": activity}
    return pd.DataFrame(cells).assign(
        coverage=coverage,
        target=targets,
        age_first=first,
        age_last=last,
        verbatim=table.text(table.find("agerangeverbatim")),
        sex=table.parsed(table.find("gender"), one_of(_SEXES, "both")),
        row=table.rows,
    )


def _targets(table: Table, key: str) -> np.ndarray:
    label = table.find(key)
    targets = table.numbers(label)
    table.check(targets < 0, label or "", "expected a number of people.")
    return targets


def _routine(table: Table, rows: pd.DataFrame) -> Tables:
    rows = capped(table, rows.assign(vaccine=rows["vaccine"].map(_ROUTINE)))
    girls = rows["sex"] == "female"
    for place in rows.loc[girls & (rows["coverage"] > 0), "place"].unique():
        table.tell(
            "girls-only",
            f"Routine doses for girls only in {table.file_name} were taken as half that "
            "coverage of all children.",
            place=place,
        )
    rows = rows.assign(coverage=rows["coverage"].where(~girls, rows["coverage"] / 2))
    aged = rows[(rows["coverage"] > 0) & rows["age_first"].between(0, AGE_COUNT - 1)]
    for (place, dose), ages in aged.groupby(["place", "vaccine"])["age_first"]:
        if ages.nunique() > 1:
            table.tell(
                "dose-age-changes",
                f"The age of {dose.upper()} changes over the years in {table.file_name}; "
                "the latest was used throughout.",
                place=place,
            )
    latest = aged.sort_values("year").drop_duplicates(["place", "vaccine"], keep="last")
    ages = latest["age_first"].replace(0, _INFANT_DOSE_YEARS).map(_whole_months)
    return {
        "coverage": rows[["place", "year", "vaccine", "coverage", "row"]],
        "schedule": latest[["place", "vaccine", "row"]].assign(age_years=ages),
    }


def _campaigns(rows: pd.DataFrame) -> pd.DataFrame:
    ranges = zip(rows["age_first"], rows["age_last"], rows["verbatim"], strict=True)
    return campaigns_table(
        rows.assign(
            date=rows["year"].astype(str),
            ages=list(starmap(_ages, ranges)),
            vaccine=rows["vaccine"].map(_CAMPAIGN),
            doses=rows["coverage"] * rows["target"],
            coverage=rows["coverage"].where(rows["target"].isna()),
            # With no target, a row is about everyone of its ages, so it is a whole round.
            activity=np.where(rows["target"].isna(), "", "campaign"),
            listed=rows["target"].notna(),
        )
    )


def _ages(first: float, last: float, verbatim: str) -> str:
    first, end = _whole_months(first), last + 1 if last.is_integer() else _whole_months(last)
    stated = parse_campaign_ages(verbatim)
    # An age_last of 0.9167 is "11m", which includes that month.
    includes_month = stated and abs(stated.to_years - end - 1 / 12) < 1e-6 and end % 1 > 0
    if includes_month or end <= first:
        end = _whole_months(end + 1 / 12)
    return format_age_range(first, min(end, AGE_COUNT))


def _whole_months(years: float) -> float:
    months = round(years * 12)
    return months / 12 if abs(years * 12 - months) < 0.05 else years


COVERAGE = Layout(_recognises, _read, ("coverage", "campaigns", "schedule"))
