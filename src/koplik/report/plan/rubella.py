"""A rubella plan in words, tables and charts."""

from collections.abc import Sequence

import pandas as pd

from koplik.analysis.plan.rubella import CATCH_UP, FOLLOW_UPS, NO_CAMPAIGNS, RubellaPlan
from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Cell, Chart, Paragraph, Section, Table
from koplik.report.rubella import CRS
from koplik.report.theme import GREY, INK, look

MAX_PLACES_WITH_CHARTS = 3
_WITH = {
    NO_CAMPAIGNS: "with no campaigns",
    CATCH_UP: "with a catch-up campaign",
    FOLLOW_UPS: "with a catch-up and follow-up campaigns",
}


def advice(plan: RubellaPlan) -> list[str]:
    """One place's sentences, the headline first. Where models differ, the worst case counts."""
    needs = (_needs(name, plan.choice(name)) for name in _WITH)
    return [_headline(plan), *needs, *_assumptions(plan)]


def answer(plans: Sequence[RubellaPlan]) -> list[str]:
    """Each place's headline, or for many places how many are at risk."""
    if len(plans) == 1:
        return [_headline(plans[0])]
    if len(plans) <= MAX_PLACES_WITH_CHARTS:
        return [f"{plan.inputs.place.name}: {_headline(plan)}" for plan in plans]
    if any(pd.isna(plan.mcv1) for plan in plans):
        return [f"Each of the {len(plans)} places has its own rubella coverage to reach."]
    none, catch_up, follow_ups = (sum(plan.harms_a_year(name) for plan in plans) for name in _WITH)
    return [
        f"At each place's coverage of the first measles dose, rubella vaccine could raise {CRS} in "
        f"some years in {none} of {len(plans)} places with no campaigns, in {catch_up} with a "
        f"catch-up, and in {follow_ups} with follow-ups, where each campaign reaches "
        f"{plans[0].campaign_coverage:.0%} of children."
    ]


def sections(plans: Sequence[RubellaPlan]) -> list[Section]:
    many, found = len(plans) > MAX_PLACES_WITH_CHARTS, []
    for plan in plans:
        blocks: list[Block] = [Paragraph(_headline(plan))] if many else []
        blocks.append(_table(plan.thresholds))
        if not many or plan is plans[0]:
            blocks.append(Paragraph(" ".join(_assumptions(plan))))
        blocks += [] if many else _charts(plan)
        name = f" in {plan.inputs.place.name}" if len(plans) > 1 else ""
        found.append(Section(f"Coverage that rubella vaccine needs{name}", blocks))
    return found


def _headline(plan: RubellaPlan) -> str:
    reaching, r0 = f"reaching {plan.campaign_coverage:.0%} of children", plan.thresholds["r0"]
    r0_range = f"every R0 tried, from {r0.min():g} to {r0.max():g}"
    r0_range = f"an R0 of {r0.min():g}" if r0.nunique() == 1 else r0_range
    if pd.isna(plan.mcv1):
        needed = plan.choice(CATCH_UP)["lowest_coverage"].max(skipna=False)
        return f"With a catch-up campaign {reaching}, {_lowers(needed)} {CRS} at {r0_range}."
    opening = f"At the {plan.mcv1:.0%} coverage of the first measles dose, rubella vaccine"
    for name, words in _WITH.items():
        if plan.choice(name)["crs_ratio_at_mcv1"].max() < 1 and not plan.harms_a_year(name):
            how = f"even {words}" if name == NO_CAMPAIGNS else f"{words} {reaching}"
            fewer = "" if name == NO_CAMPAIGNS else " With fewer campaigns, CRS could rise."
            return f"{opening} lowers {CRS} {how}, and makes no year worse, at {r0_range}.{fewer}"
    rows = plan.choice(FOLLOW_UPS)
    harmed = rows["crs_ratio_at_mcv1"] >= 1
    when = "overall" if harmed.any() else "in some years"
    harmed = harmed if harmed.any() else rows["worst_year_ratio_at_mcv1"] > 1 + SAME_RATIO
    return (
        f"{opening} could raise {CRS} {when}, even {_WITH[FOLLOW_UPS]} {reaching}, if R0 is "
        f"{_either(rows.loc[harmed, 'r0'])}."
    )


def _assumptions(plan: RubellaPlan) -> list[str]:
    first = plan.thresholds.iloc[0]
    age = first.dose_age[:-1] + {"w": " weeks", "m": " months", "y": " years"}[first.dose_age[-1]]
    sentences = [
        f"These compare the {HORIZON_YEARS} years from {first.first_year} with no rubella vaccine, "
        f"for one routine dose at {'12 months' if age == '1 years' else age}. The catch-up is for "
        "9 months to 14 years, follow-ups are for 9 to 59 months every 4 years, and each reaches "
        f"{plan.campaign_coverage:.0%} of children at random."
    ]
    if plan.thresholds["model"].nunique() > 1:
        sentences.append("Where the models differ, these figures are the more cautious ones.")
    return sentences


def _coverage(share: float) -> str:
    return "out of reach" if pd.isna(share) else "any" if share == 0 else f"{share:.0%}"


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
    words = needed.map(_coverage).replace("any", "any level")
    groups = words.groupby(words, sort=False)
    return "; ".join(f"{word} at R0 {_either(same.index.to_series())}" for word, same in groups)


def _either(values: pd.Series) -> str:
    *rest, last = (f"{value:g}" for value in sorted(set(values)))
    return f"{', '.join(rest)} or {last}" if rest else last


def _table(thresholds: pd.DataFrame) -> Table:
    several_models = thresholds["model"].nunique() > 1
    return Table(
        ["Campaigns", *(f"R0 {r0:g}" for r0 in thresholds["r0"].unique())],
        [
            [
                Cell(campaigns.capitalize(), model if several_models else ""),
                *(
                    Cell(
                        _coverage(row.lowest_coverage),
                        f"every year: {_coverage(row.lowest_coverage_every_year)}",
                        "bad" if row.mcv1 > 0 and not row.lowest_coverage <= row.mcv1 else "",
                    )
                    for row in rows.itertuples()
                ),
            ]
            for (model, campaigns), rows in thresholds.groupby(["model", "campaigns"], sort=False)
        ],
        title=f"Lowest routine coverage at which CRS falls over {HORIZON_YEARS} years",
        caption="The second line is the coverage at which no single year is worse than with no "
        "vaccine. A figure in bold is above the coverage of the first measles dose.",
    )


def _charts(plan: RubellaPlan) -> list[Chart]:
    several_models = plan.by_coverage["model"].nunique() > 1
    choices = plan.by_coverage.groupby(["model", "campaigns"], sort=False)
    guides = [Line("No vaccine", None, [1], INK, "dashed")]
    if pd.notna(plan.mcv1):
        guides.append(Line("First measles dose", [plan.mcv1], None, GREY, "dotted"))

    def chart(title: str, column: str, caption: str = "") -> Chart:
        panels = {
            f"Campaigns: {campaigns}" + (f" ({model})" if several_models else ""): [
                Line(f"R0 {r0:g}", rows["coverage"], rows[column], *look(index))
                for index, (r0, rows) in enumerate(choice.groupby("r0"))
            ]
            + guides
            for (model, campaigns), choice in choices
        }
        coverage = Axis("Routine coverage", "percent", (0, 1))
        return line_chart(title, panels, Axis("Ratio to no vaccine"), coverage, caption)

    caption = "A catch-up can lower the total and still leave later years worse."
    return [
        chart(f"CRS over {HORIZON_YEARS} years", "crs_ratio"),
        chart("CRS in the worst year", "worst_year_ratio", caption),
    ]
