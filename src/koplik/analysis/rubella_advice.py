"""The rubella plan's table in words."""

from typing import Any

import pandas as pd

from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO

NO_CAMPAIGNS = "none"
CATCH_UP = "catch-up"
FOLLOW_UPS = "catch-up and follow-ups"

_WITH = {
    NO_CAMPAIGNS: "with no campaigns",
    CATCH_UP: "with a catch-up campaign",
    FOLLOW_UPS: "with a catch-up and follow-up campaigns",
}


def plan_advice(thresholds: pd.DataFrame, campaign_coverage: float) -> list[str]:
    """Sentences for one place, the headline first. Where models differ, the worst case counts."""
    by_choice = dict(iter(thresholds.groupby("campaigns", sort=False)))
    first = thresholds.iloc[0]
    dose_age = (
        first.dose_age[:-1] + {"w": " weeks", "m": " months", "y": " years"}[first.dose_age[-1]]
    )
    dose_age = "12 months" if dose_age == "1 years" else dose_age
    sentences = [
        _headline(by_choice, _r0_range(thresholds["r0"]), campaign_coverage),
        *(_needs(name, rows) for name, rows in by_choice.items()),
        f"These compare the {HORIZON_YEARS} years from {first.first_year} with no rubella vaccine, "
        f"for one routine dose at {dose_age}. The catch-up is for 9 months to 14 years, "
        f"follow-ups are for 9 to 59 months every 4 years, and each reaches "
        f"{campaign_coverage:.0%} of children at random.",
    ]
    if thresholds["model"].nunique() > 1:
        sentences.append("Where the models differ, these figures are the more cautious ones.")
    return sentences


def coverage_needed(share: float) -> str:
    if pd.isna(share):
        return "out of reach"
    return "any" if share == 0 else f"{share:.0%}"


def _headline(by_choice: dict[Any, pd.DataFrame], r0_range: str, campaign_coverage: float) -> str:
    reaching = f"reaching {campaign_coverage:.0%} of children"
    mcv1 = by_choice[NO_CAMPAIGNS]["mcv1"].iloc[0]
    if pd.isna(mcv1):
        needed = by_choice[CATCH_UP]["lowest_coverage"].max(skipna=False)
        return (
            f"With a catch-up campaign {reaching}, {_lowers(needed)} congenital rubella syndrome "
            f"(CRS) at {r0_range}."
        )
    opening = f"At the {mcv1:.0%} coverage of the first measles dose, rubella vaccine"
    for name, rows in by_choice.items():
        worst_year = rows["worst_year_ratio_at_mcv1"].max()
        if rows["crs_ratio_at_mcv1"].max() < 1 and worst_year <= 1 + SAME_RATIO:
            how = "even with no campaigns" if name == NO_CAMPAIGNS else f"{_WITH[name]} {reaching}"
            lesser = "" if name == NO_CAMPAIGNS else " With fewer campaigns, CRS could rise."
            return (
                f"{opening} lowers congenital rubella syndrome (CRS) {how}, and makes no year "
                f"worse, at {r0_range}.{lesser}"
            )
    rows = by_choice[FOLLOW_UPS]
    harmed = rows["crs_ratio_at_mcv1"] >= 1
    when = "overall" if harmed.any() else "in some years"
    harmed = harmed if harmed.any() else rows["worst_year_ratio_at_mcv1"] > 1 + SAME_RATIO
    return (
        f"{opening} could raise congenital rubella syndrome (CRS) {when}, even "
        f"{_WITH[FOLLOW_UPS]} {reaching}, if R0 is {_either(rows.loc[harmed, 'r0'])}."
    )


def _lowers(share: float) -> str:
    if pd.isna(share):
        return "not even full routine coverage is sure to lower"
    if share == 0:
        return "any routine coverage lowers"
    return f"routine coverage of {share:.0%} or more lowers"


def _needs(name: str, rows: pd.DataFrame) -> str:
    overall, every_year = (
        rows.groupby("r0")[column].max(skipna=False)
        for column in ("lowest_coverage", "lowest_coverage_every_year")
    )
    opening = _WITH[name].capitalize()
    if (overall == 0).all():
        sentence = f"{opening}, CRS falls overall at any routine coverage."
    else:
        sentence = f"{opening}, the routine coverage needed for CRS to fall is {_by_r0(overall)}."
    if every_year.equals(overall):
        return f"{sentence} No single year is then worse."
    return f"{sentence} For no single year to be worse, it is {_by_r0(every_year)}."


def _by_r0(needed: pd.Series) -> str:
    words = needed.map(coverage_needed).replace("any", "any level")
    return "; ".join(
        f"{word} at R0 {_either(same.index.to_series())}"
        for word, same in words.groupby(words, sort=False)
    )


def _either(values: pd.Series) -> str:
    *rest, last = (f"{value:g}" for value in sorted(set(values)))
    return f"{', '.join(rest)} or {last}" if rest else last


def _r0_range(r0: pd.Series) -> str:
    if r0.nunique() == 1:
        return f"an R0 of {r0.min():g}"
    return f"every R0 tried, from {r0.min():g} to {r0.max():g}"
