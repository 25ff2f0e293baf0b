"""What each strategy does to congenital rubella syndrome (CRS), against no rubella vaccine."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from koplik.analysis.compare import dated_campaigns
from koplik.core.ages import Array, ratio
from koplik.engine.tables import KEYS, RunTables
from koplik.scenario.schema import Scenario

HORIZON_YEARS = 30  # a rise in CRS takes over a decade to show
OUTBREAK_PER_100K = 5.0  # infections in 12 months; the threshold of Winter et al. 2018
SAME_RATIO = 0.01  # a ratio this near to 1 is no change
MIN_CAMPAIGN_COVERAGE = 0.1  # our assumption: a smaller campaign is local, not an introduction

_COUNTS = [
    *("population", "cases", "crs", "crs_unvaccinated"),
    *("women_15_49", "susceptible_women_15_49"),
]
_WHOLE_NUMBERS = ["introduced", "worst_year", "months_to_outbreak"]


@dataclass(frozen=True)
class Outbreak:
    """After introduction, infection pauses and returns, stays away, or never pauses."""

    kind: Literal["returns", "none", "never paused"] | None  # None: introduction is not seen
    months: float = math.nan
    reporting_rate: float = math.nan


def rubella_trends(tables: RunTables, all_places: bool = False) -> pd.DataFrame:
    """CRS, `mean_age` at infection and `susceptible_women_share` by year, or their totals."""
    annual = _rubella(tables.annual)[[*KEYS, "year", *_COUNTS]]
    cases = _rubella(tables.by_age)["cases"].to_numpy().reshape(len(annual), -1)
    annual = annual.assign(years_of_age=cases @ (np.arange(cases.shape[1]) + 0.5))
    if all_places:
        together = annual.assign(place="all").groupby([*KEYS, "year"], sort=False)
        annual = together.sum().reset_index()
    return annual.drop(columns="years_of_age").assign(
        # Less than one case has no age to speak of.
        mean_age=annual["years_of_age"] / annual["cases"].where(annual["cases"] >= 1),
        susceptible_women_share=annual["susceptible_women_15_49"] / annual["women_15_49"],
    )


def rubella_summary(tables: RunTables) -> pd.DataFrame:
    """A row for each place, model and strategy, over 30 years from introduction.

    The span is `first_year` to `last_year`, and is shorter where the reported years are.
    """
    monthly = dict(iter(_rubella(tables.monthly).groupby(KEYS, sort=False)["cases"]))
    introductions = _introduction_dates(tables)
    rows = [
        dict(zip(KEYS, key, strict=True))
        | _summarise(years, monthly[key].to_numpy(), introductions.get(key, math.nan))
        for key, years in rubella_trends(tables).groupby(KEYS, sort=False)
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))


def rubella_totals(summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and strategy that uses the vaccine, adding up the summary's places."""
    flagged = summary.assign(
        vaccinates=summary["introduced"].notna() | (summary["crs"] != summary["crs_unvaccinated"]),
        raised=summary["crs_ratio"] > 1 + SAME_RATIO,
        raised_in_a_year=summary["worst_year_ratio"] > 1 + SAME_RATIO,
        timed=summary["outbreak"].notna(),
        outbreaks=summary["outbreak"] == "returns",
        never_paused=summary["outbreak"] == "never paused",
        years=summary["last_year"] - summary["first_year"] + 1,
    )
    counts = ["vaccinates", "raised", "raised_in_a_year", "timed", "outbreaks", "never_paused"]
    how = dict.fromkeys(["crs", "crs_unvaccinated", *counts], "sum") | {"years": "min"}
    totals = flagged.groupby(["model", "strategy"], sort=False).agg(how).reset_index()
    totals["crs_ratio"] = totals["crs"] / totals["crs_unvaccinated"].where(lambda crs: crs > 0)
    return totals[totals["vaccinates"] > 0].drop(columns="vaccinates")


def crs_ratios(crs: Array, unvaccinated: Array) -> tuple[float, float, int]:
    """The ratio of the sums, the highest yearly ratio and its index; NaN with no CRS to compare."""
    if not (unvaccinated > 0).any():
        return math.nan, math.nan, 0
    yearly = ratio(crs, unvaccinated)
    return float(crs.sum() / unvaccinated.sum()), float(yearly.max()), int(yearly.argmax())


def first_outbreak(monthly_per_100k: Array, introduction_month: int) -> Outbreak:
    """When infections over 12 months reach the threshold again, after a year or more under it.

    The reporting rate is the share of infections that must be reported for the reports, too, to
    reach the threshold within a year of that.
    """
    running = np.convolve(monthly_per_100k, np.ones(12))[: monthly_per_100k.size]
    months = np.arange(running.size)
    quiet = (running < OUTBREAK_PER_100K) & (months >= max(introduction_month, 11))
    # A brief dip is a seasonal wobble on the way down, not a pause.
    paused = np.convolve(quiet, np.ones(12))[: quiet.size] == 12
    if not paused.any():
        return Outbreak("never paused")
    returned = (running >= OUTBREAK_PER_100K) & (months > paused.argmax())
    if not returned.any():
        return Outbreak("none")
    month = int(returned.argmax())
    size = float(running[month : month + 12].max())
    return Outbreak("returns", month - introduction_month, OUTBREAK_PER_100K / size)


def _summarise(years: pd.DataFrame, monthly_cases: Array, introduced: float) -> dict[str, Any]:
    column = {name: years[name].to_numpy() for name in years.columns.difference(KEYS)}
    since_start = introduced - column["year"][0]
    seen_from_introduction = since_start >= 0
    start = math.floor(since_start) if seen_from_introduction else 0
    span = {name: values[start : start + HORIZON_YEARS] for name, values in column.items()}
    overall, worst_ratio, worst = crs_ratios(span["crs"], span["crs_unvaccinated"])
    outbreak = Outbreak(None)
    if seen_from_introduction:
        per_100k = 1e5 * monthly_cases / np.repeat(column["population"], 12)
        outbreak = first_outbreak(per_100k[: 12 * (start + HORIZON_YEARS)], int(12 * since_start))
    return {
        "introduced": np.floor(introduced),
        "first_year": span["year"][0],
        "last_year": span["year"][-1],
        "crs": span["crs"].sum(),
        "crs_unvaccinated": span["crs_unvaccinated"].sum(),
        "crs_ratio": overall,
        "worst_year": math.nan if math.isnan(overall) else span["year"][worst],
        "worst_year_ratio": worst_ratio,
        "first_mean_age": span["mean_age"][0],
        "last_mean_age": span["mean_age"][-1],
        "first_susceptible_women_share": span["susceptible_women_share"][0],
        "last_susceptible_women_share": span["susceptible_women_share"][-1],
        "outbreak": outbreak.kind,
        "months_to_outbreak": outbreak.months,
        "reporting_rate": outbreak.reporting_rate,
    }


def _introduction_dates(tables: RunTables) -> dict[tuple[str, ...], float]:
    """The first rubella campaign or the start of the routine dose, whichever is earlier."""
    first_doses = tables.coverage[tables.coverage["vaccine"] == "RCV1"]
    routine = {
        (place, strategy): _routine_start(tables.scenario, strategy, rows)
        for (place, strategy), rows in first_doses.groupby(["place", "strategy"], sort=False)
    }
    campaigns = _rubella(dated_campaigns(tables))
    large = campaigns[campaigns["coverage"] >= MIN_CAMPAIGN_COVERAGE]
    first_campaign = large.groupby(KEYS)["when"].min().to_dict()
    dates = {}
    for key in _rubella(tables.annual)[KEYS].drop_duplicates().itertuples(index=False, name=None):
        both = [routine.get((key[0], key[-1])), first_campaign.get(key)]
        dates[key] = min((date for date in both if date is not None), default=math.nan)
    return dates


def _routine_start(scenario: Scenario, strategy: str, first_dose: pd.DataFrame) -> int:
    """The year in which it joins the measles dose, or else that of its largest rise, so that
    private-sector coverage before it does not count."""
    years, coverage = first_dose["year"].to_numpy(), first_dose["coverage"].to_numpy()
    tied_years = [
        typed.rcv1.with_measles_from
        for typed in (scenario.history, scenario.strategies[strategy])
        if typed and typed.rcv1 and typed.rcv1.with_measles_from
    ]
    rises = np.diff(coverage, prepend=0).round(9)
    # A strategy can forestall history's tie, and then coverage does not rise in that year.
    tied_years = [year for year in tied_years if (rises[years == year] > 0).any()]
    return min(tied_years, default=int(years[rises.argmax()]))


def _rubella(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["disease"] == "rubella"]
