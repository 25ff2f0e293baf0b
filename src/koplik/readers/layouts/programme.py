"""Koplik's own tables of coverage, campaigns and dose ages, alone or together in one table."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from koplik.core.errors import suggestion
from koplik.core.programme import Reach
from koplik.core.quantities import format_age_range, parse_age, parse_age_range
from koplik.core.words import listed
from koplik.readers import columns, subnational
from koplik.readers.ages import parse_campaign_ages
from koplik.readers.columns import PLACES, SEXES
from koplik.readers.dates import parse_dates
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.coverage import DOSES
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.numbers import is_missing
from koplik.readers.table import Table

# Every campaigns table has these columns, besides place, date, ages, vaccine and row. A row gives
# either national `coverage` or `doses`, which need a population to become coverage.
_CAMPAIGN_DEFAULTS = {
    "sex": "both",
    "reach": "",
    "round": "",
    "coverage": np.nan,
    "doses": np.nan,
    "target": np.nan,
    "survey": np.nan,
    "end": "",
    "activity": "",  # campaign, response or mop-up
    "listed": False,  # by a publisher, so that its rounds are to be inferred
    "national": False,
    "phased": False,
    "planned": False,
}
_YES_OR_NO = {"True": "yes", "False": "", "yes": "yes", "no": "", "1": "yes", "0": ""}
_VACCINES = {"M": "M", "R": "R", "MR": "MR", "MMR": "MR", "measles": "M", "rubella": "R"}
_VACCINES |= {"VAR": "M", "RR": "MR", "ROR": "MR", "SR": "MR", "SRP": "MR"}
_CAMPAIGN_SEXES = {word: sex for word, sex in SEXES.items() if sex != "male"}


def campaigns_table(cells: Any) -> pd.DataFrame:
    frame = pd.DataFrame(cells)
    frame = frame.assign(**{k: v for k, v in _CAMPAIGN_DEFAULTS.items() if k not in frame})
    return frame.reindex(columns=["place", "date", "ages", "vaccine", *_CAMPAIGN_DEFAULTS, "row"])


def one_of(choices: Mapping[str, str], blank: str | None = None) -> Callable[[str], str]:
    """A parser for keywords in any letter case. An empty cell is `blank`, if that is given."""
    by_key = {key_of(word): meaning for word, meaning in choices.items()}

    def parse(text: str) -> str:
        if blank is not None and is_missing(text):
            return blank
        if key_of(text) not in by_key:
            raise ValueError(f"that is not known here. {suggestion(text, choices)}")
        return by_key[key_of(text)]

    return parse


def _has_campaigns(header: Header) -> bool:
    has_ages = header.has("ages") or (header.has("agegroup") and header.has("startdate"))
    is_placed = header.has(*PLACES) or subnational.has_districts(header)
    return has_ages and header.has("coverage", "doses") and is_placed


def _recognises(header: Header) -> bool:
    if _has_campaigns(header):
        return True
    if header.has("ages", "date") or not header.has("vaccine"):
        return False
    if subnational.has_districts(header) and not header.has("age"):
        return False  # a district's coverage may exceed 100%
    is_coverage = header.has("year") and header.has("coverage")
    is_schedule = header.has("age") and not header.has("coverage", "year", "value")
    return (header.is_tidy and is_coverage) or (header.has(*PLACES) and is_schedule)


def _read(table: Table) -> Tables:
    if not _has_campaigns(table.header):
        return _routine(table)
    if not (table.header.has("year") and table.header.has("vaccine")):
        return {"campaigns": _campaigns(table)}
    is_campaign = table.test(table.find("date"), bool) | table.test(table.find("ages"), bool)
    routine = {} if is_campaign.all() else _routine(table.where(~is_campaign))
    return {"campaigns": _campaigns(table.where(is_campaign)), **routine}


def _routine(table: Table) -> Tables:
    table, places = columns.with_places(table)
    doses = table.parsed(table.need("vaccine"), one_of(dict(zip(DOSES, DOSES, strict=True))))
    keys = pd.DataFrame({"place": places, "vaccine": doses, "row": table.rows})
    tables: Tables = {}
    has_coverage = table.header.has("coverage")
    if age := table.find("age"):
        given = table.test(age, lambda text: not (has_coverage and is_missing(text)))
        ages = table.where(given).parsed(age, _dose_age).astype(float)
        tables["schedule"] = keys[given].assign(age_years=ages)
    if has_coverage:
        frame = keys.assign(
            year=columns.years_in(table, table.need("year")),
            coverage=columns.fractions_in(table, table.need("coverage")),
        )
        frame = frame[["place", "year", "vaccine", "coverage", "row"]]
        tables["coverage"] = columns.without_blanks(table, frame, "coverage")
    return tables


def _campaigns(table: Table) -> pd.DataFrame:
    table, places = columns.with_places(table)
    date, coverage = table.need("date"), table.find("coverage")
    dates = table.parsed_together(date, parse_dates)
    table.check(~dates.astype(bool), date, "expected a date such as 2027, 2027-10 or 2027-10-15.")
    shares = columns.fractions_in(table, coverage) if coverage else np.full(len(table), np.nan)
    doses = np.full(len(table), np.nan)
    if np.isnan(shares).any() and (label := table.find("doses")):
        doses = np.where(np.isnan(shares), table.numbers(label, "whole"), np.nan)
        table.check(doses < 0, label, "expected a number of doses, zero or more.")
    table.check(
        np.isnan(shares) & np.isnan(doses),
        coverage or table.need("doses"),
        "a campaign needs its coverage or its doses. Give one, or drop the row.",
    )
    if len(table) and not table.header.has("vaccine"):
        table.tell(
            "vaccine-assumed",
            f'{table.name} has no column "vaccine", so its campaigns are measles only.',
        )
    reaches: Sequence[str] = get_args(Reach)
    campaigns = campaigns_table(
        {
            "place": places,
            "date": dates,
            "ages": table.parsed(table.need("ages", "agegroup"), _ages),
            "vaccine": table.parsed(
                table.find("vaccine"), one_of(_VACCINES, None if table.find("vaccine") else "M")
            ),
            "sex": table.parsed(table.find("sex"), one_of(_CAMPAIGN_SEXES, "both")),
            "reach": table.parsed(table.find("reach"), one_of({r: r for r in reaches}, "")),
            "round": table.parsed(table.find("round"), lambda t: "" if is_missing(t) else t),
            "coverage": shares,
            "doses": doses,
            "activity": table.parsed(table.find("activity"), _activity),
            "planned": table.parsed(table.find("planned"), one_of(_YES_OR_NO, "")).astype(bool),
            "row": table.rows,
        }
    )
    repeats = campaigns[campaigns.drop(columns="row").duplicated() & (campaigns["round"] == "")]
    for place, rows in repeats.groupby("place")["row"]:
        table.tell(
            "campaign-repeated",
            f"{table.name} repeats a campaign in row {listed(rows)}; each counts as a round.",
            place=place,
        )
    return campaigns


def _activity(text: str) -> str:
    return activity_named(text) if text else ""


def activity_named(text: str) -> str:
    """A campaign, a response or a mop-up, from WHO's words for the kinds of activity."""
    text = text.lower()
    if re.search(r"follow|catch|speed", text):
        return "campaign"
    if re.search(r"\b(or|ori|obr|outbreak|ring|(case ?)?response|riposte)\b", text):
        return "response"
    return "mop-up" if re.search(r"mop|fill|default|hra", text) else "campaign"


def _dose_age(text: str) -> float:
    ages = parse_campaign_ages(text) if text[:1].isdigit() and "-" not in text else None
    return ages.from_years if ages and not ages.assumed else parse_age(text)


def _ages(text: str) -> str:
    try:
        return format_age_range(*parse_age_range(text))
    except ValueError:
        ages = parse_campaign_ages(text)  # spellings such as "9 months to 14 years"
        if ages is None or ages.assumed or ages.female_only:
            raise
        return format_age_range(ages.from_years, ages.to_years)


TIDY = Layout(_recognises, _read, ("campaigns", "coverage", "schedule"))
