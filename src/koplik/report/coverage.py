"""The vaccination that each strategy was assumed to give."""

import numpy as np
import pandas as pd

from koplik.core.words import listed
from koplik.inputs.strategy import DOSE_NAMES
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Cell, Paragraph, Table
from koplik.report.scope import Scope
from koplik.report.theme import BLUE, GREY, INK, ORANGE
from koplik.report.wording import MISSING, interval, percent, year_span

COVERAGE = Axis(kind="percent", limits=(0, 1))
_MAX_LISTED = 4


def coverage_blocks(scope: Scope) -> list[Block]:
    routine = _routine(scope)
    campaigns = scope.campaigns[scope.campaigns["model"] == scope.models[0]]
    if routine.empty and campaigns.empty:
        return [Paragraph(f"Nobody is vaccinated against {scope.disease} in any strategy.")]
    first_year = min([scope.years[0], *routine["year"], *campaigns["when"]]) - 1
    years = Axis(kind="year", limits=(max(first_year, 1950), scope.years[-1] + 1))
    start = Line("First year of results", [scope.years[0]], None, GREY, "dotted")
    panels = {
        name: [
            start,
            *_dose_lines(scope, routine[routine["strategy"] == name]),
            *_campaign_points(scope, campaigns[campaigns["strategy"] == name]),
        ]
        for name in scope.strategies
    }
    caption = "Coverage is the share of everyone of the ages concerned who gets the dose."
    if scope.is_total:
        caption += f" Places are weighted by their births in {scope.years[0]}."
    title = f"Coverage of {scope.disease} vaccine"
    return [line_chart(title, panels, COVERAGE, years, caption), *_campaign_table(scope)]


def _routine(scope: Scope) -> pd.DataFrame:
    """strategy, vaccine, year and coverage, from each dose's first use."""
    rows = scope.rows(scope.tables.coverage)
    rows = rows[rows["vaccine"].isin(_vaccines(scope))]
    births = scope.annual.groupby("place")["births"].first().clip(lower=1e-9)
    # A place has no rows for a dose that it never gives, and still counts in the weights.
    weighted = rows["coverage"] * (births / births.sum())[rows["place"]].to_numpy()
    mean = weighted.groupby([rows["strategy"], rows["vaccine"], rows["year"]]).sum()
    table = mean.rename("coverage").reset_index()
    return table[table["year"] >= table.loc[table["coverage"] > 0, "year"].min() - 1]


def _vaccines(scope: Scope) -> list[str]:
    return [name.upper() for name in DOSE_NAMES[scope.disease]]  # type: ignore[index]


def _dose_lines(scope: Scope, routine: pd.DataFrame) -> list[Line]:
    doses = zip(_vaccines(scope), ("First", "Second"), (BLUE, ORANGE), strict=True)
    if routine.empty:  # a line at zero, so that the panel has its axis
        routine = pd.DataFrame({"vaccine": _vaccines(scope)[0], "year": scope.years, "coverage": 0})
    return [
        Line(f"{which} dose ({vaccine})", rows["year"], rows["coverage"], colour)
        for vaccine, which, colour in doses
        if not (rows := routine[routine["vaccine"] == vaccine]).empty
    ]


def _campaign_points(scope: Scope, campaigns: pd.DataFrame) -> list[Line]:
    if campaigns.empty or scope.is_total:
        return []
    return [Line("Campaign", campaigns["when"], campaigns["coverage"], INK, "points")]


def _campaign_table(scope: Scope) -> list[Block]:
    planned = scope.campaigns[scope.campaigns["when"] >= scope.years[0]]
    if planned.empty:
        return []
    rows: list[list[str | Cell]] = []
    for strategy in scope.strategies:
        own = planned[planned["strategy"] == strategy]
        by_model = {model: _describe(own[own["model"] == model]) for model in scope.models}
        first = by_model[scope.models[0]]
        if all(cells == first for cells in by_model.values()):
            rows.append([Cell(strategy), *first])
        else:
            rows += [[Cell(strategy, model), *cells] for model, cells in by_model.items()]
    names = ["Strategy", "Years", "Ages", "Vaccine", "Reach", "Coverage", "Campaigns"]
    caption = f"Counted over {scope.place_name}." if scope.is_total else ""
    return [Table(names, rows, f"Campaigns in {scope.period}", caption, text_columns=5)]


def _describe(campaigns: pd.DataFrame) -> list[str]:
    if campaigns.empty:
        return [*[MISSING] * 5, "0"]
    years = np.unique(campaigns["when"].astype(int))
    ages = campaigns["ages"].where(campaigns["sex"] == "both", campaigns["ages"] + " (female)")
    return [
        listed(years) if years.size <= _MAX_LISTED else year_span(years[0], years[-1]),
        *(
            listed(column.unique(), _MAX_LISTED)
            for column in (ages, campaigns["vaccine"], campaigns["reach"])
        ),
        interval(campaigns["coverage"].min(), campaigns["coverage"].max(), percent),
        f"{len(campaigns.drop_duplicates(['place', 'date'])):,}",
    ]
