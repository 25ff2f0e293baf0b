"""The rubella section of a plan's report."""

import pandas as pd

from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO
from koplik.analysis.rubella_advice import coverage_needed
from koplik.analysis.rubella_plan import RubellaPlan
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Cell, Chart, Paragraph, Section, Table
from koplik.report.theme import GREY, INK, look

MAX_PLACES_WITH_CHARTS = 3


def rubella_plan_answer(plan: RubellaPlan) -> list[str]:
    """Each place's headline, or for many places how many are at risk."""
    if len(plan.advice) == 1:
        return next(iter(plan.advice.values()))[:1]
    rows = plan.tables["rubella_plan"]
    if len(plan.advice) <= MAX_PLACES_WITH_CHARTS:
        return [f"{plan.place_names[code]}: {said[0]}" for code, said in plan.advice.items()]
    if rows["mcv1"].isna().any():
        return [f"Each of the {len(plan.advice)} places has its own rubella coverage to reach."]
    harmed = rows.assign(harmed=rows["worst_year_ratio_at_mcv1"] > 1 + SAME_RATIO)
    none, catch_up, follow_ups = (
        harmed.groupby(["campaigns", "place"], sort=False)["harmed"]
        .any()
        .groupby("campaigns", sort=False)
        .sum()
    )
    return [
        "At each place's coverage of the first measles dose, rubella vaccine could raise "
        f"congenital rubella syndrome (CRS) in some years in {none} of {len(plan.advice)} places "
        f"with no campaigns, in {catch_up} with a catch-up, and in {follow_ups} with follow-ups, "
        f"where each campaign reaches {plan.campaign_coverage:.0%} of children."
    ]


def rubella_plan_sections(plan: RubellaPlan) -> list[Section]:
    """A section for each place."""
    trials = plan.tables["rubella_coverage"]
    sections: list[Section] = []
    for place, rows in plan.tables["rubella_plan"].groupby("place", sort=False):
        many = len(plan.advice) > MAX_PLACES_WITH_CHARTS
        advice = plan.advice[place]
        blocks: list[Block] = [Paragraph(advice[0]), _table(rows)] if many else [_table(rows)]
        if not many or not sections:
            # The advice has a sentence for each row of the table, and then its assumptions.
            blocks.append(Paragraph(" ".join(advice[1 + rows["campaigns"].nunique() :])))
        if not many:
            blocks += _charts(trials[trials["place"] == place], rows["mcv1"].iloc[0])
        name = f" in {plan.place_names[place]}" if len(plan.advice) > 1 else ""
        sections.append(Section(f"Coverage that rubella vaccine needs{name}", blocks))
    return sections


def _table(rows: pd.DataFrame) -> Table:
    several_models = rows["model"].nunique() > 1
    return Table(
        ["Campaigns", *(f"R0 {r0:g}" for r0 in rows["r0"].unique())],
        [
            [
                Cell(campaigns.capitalize(), model if several_models else ""),
                *(
                    Cell(
                        coverage_needed(row.lowest_coverage),
                        f"every year: {coverage_needed(row.lowest_coverage_every_year)}",
                        "bad" if row.mcv1 > 0 and not row.lowest_coverage <= row.mcv1 else "",
                    )
                    for row in each.itertuples()
                ),
            ]
            for (model, campaigns), each in rows.groupby(["model", "campaigns"], sort=False)
        ],
        title=f"Lowest routine coverage at which CRS falls over {HORIZON_YEARS} years",
        caption="The second line is the coverage at which no single year is worse than with no "
        "vaccine. A figure in bold is above the coverage of the first measles dose.",
    )


def _charts(trials: pd.DataFrame, mcv1: float) -> list[Chart]:
    several_models = trials["model"].nunique() > 1
    guides = [Line("No vaccine", None, [1], INK, "dashed")]
    if pd.notna(mcv1):
        guides.append(Line("First measles dose", [mcv1], None, GREY, "dotted"))

    def panels(column: str) -> dict[str, list[Line]]:
        return {
            f"Campaigns: {campaigns}" + (f" ({model})" if several_models else ""): [
                *(
                    Line(f"R0 {r0:g}", rows["coverage"], rows[column], *look(index))
                    for index, (r0, rows) in enumerate(each.groupby("r0"))
                ),
                *guides,
            ]
            for (model, campaigns), each in trials.groupby(["model", "campaigns"], sort=False)
        }

    coverage, ratio = Axis("Routine coverage", "percent", (0, 1)), Axis("Ratio to no vaccine")
    return [
        line_chart(f"CRS over {HORIZON_YEARS} years", panels("crs_ratio"), ratio, coverage),
        line_chart(
            "CRS in the worst year",
            panels("worst_year_ratio"),
            ratio,
            coverage,
            caption="A catch-up can lower the total and still leave later years worse.",
        ),
    ]
