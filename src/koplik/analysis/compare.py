"""Strategies against the baseline, and models against each other."""

from dataclasses import dataclass

import pandas as pd

from koplik.core.quantities import parse_date
from koplik.engine.tables import KEYS, OUTCOMES, RunTables

AVERTED = [f"{name}_averted" for name in OUTCOMES]
MAIN_OUTCOME = {"measles": "cases", "rubella": "crs"}
# Our assumption: models disagree when their shares averted are further apart than this.
DISAGREEMENT = 0.15
SAME_SHARE = 0.005  # a smaller share of the baseline rounds to no change


@dataclass(frozen=True)
class Disagreement:
    """The two models furthest apart on the share of the main outcome that a strategy averts."""

    place: str
    disease: str
    strategy: str
    lowest: tuple[str, float]
    highest: tuple[str, float]


def summary(annual: pd.DataFrame) -> pd.DataFrame:
    """Sums over the reported years, and the baseline's sum less each strategy's."""
    sums = annual.groupby(KEYS, sort=False)[OUTCOMES].sum(min_count=1).reset_index()
    baseline = sums.groupby(KEYS[:-1], sort=False)[OUTCOMES].transform("first")
    sums[AVERTED] = baseline - sums[OUTCOMES]
    return sums


def totals(by_place: pd.DataFrame) -> pd.DataFrame:
    """The summary's places added up."""
    return by_place.groupby(KEYS[1:], sort=False)[OUTCOMES + AVERTED].sum(min_count=1).reset_index()


def best_strategy(left: pd.Series) -> str:
    """The one that leaves fewest, on average over any other index levels; the earlier of equals."""
    return str(left.groupby("strategy", sort=False).mean().round().idxmin())


def clear_difference(baseline: float) -> float:
    """The least change from a baseline's count that is worth naming."""
    return max(1, SAME_SHARE * baseline)


def dated_campaigns(tables: RunTables) -> pd.DataFrame:
    """A run's campaigns with `when`, the date in years; results folders keep it as text."""
    rows = tables.campaigns
    dates = {date: parse_date(date) for date in rows["date"].unique()}
    return rows.assign(when=rows["date"].map(dates).astype(float))


def disagreements(by_place: pd.DataFrame) -> list[Disagreement]:
    """From the summary; empty with one model, or where the models agree."""
    found = []
    for (place, disease, strategy), rows in by_place.groupby(
        ["place", "disease", "strategy"], sort=False
    ):
        outcome = MAIN_OUTCOME[disease]
        averted = rows.set_index("model")[f"{outcome}_averted"]
        # A baseline with next to no cases would turn a handful into a huge share.
        shares = averted / (averted + rows[outcome].to_numpy()).clip(lower=1)
        if shares.max() - shares.min() > DISAGREEMENT:
            ends = [(model, float(shares[model])) for model in (shares.idxmin(), shares.idxmax())]
            found.append(Disagreement(place, disease, strategy, *ends))
    return found


def district_summary(districts: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """One disease's sums by model, district and strategy; highest baseline incidence first."""
    where = ["model", "region", "district"]
    sums = (
        districts.fillna({"region": ""})
        .groupby([*where, "strategy"], sort=False, as_index=False)
        .agg(
            population=("population", "first"), lived=("population", "sum"), total=(outcome, "sum")
        )
    )
    sums["per_100k"] = 1e5 * sums["total"] / sums.pop("lived")
    baseline = sums.groupby(where, sort=False)[["total", "per_100k"]].transform("first")
    sums["averted"] = baseline["total"] - sums["total"]
    sums["share"] = sums["averted"] / baseline["total"]
    order = baseline["per_100k"].sort_values(ascending=False, kind="stable").index
    return sums.loc[order].rename(columns={"total": outcome})
