"""The part of a run's report that sets rubella vaccination against none."""

from typing import Any

import pandas as pd

from koplik.analysis.rubella import (
    HORIZON_YEARS,
    OUTBREAK_PER_100K,
    SAME_RATIO,
    rubella_summary,
    rubella_totals,
    rubella_trends,
)
from koplik.engine.tables import RunTables
from koplik.report import rubella_words
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Caution, Cell, Chart, Paragraph, Section, Table
from koplik.report.rubella_words import change
from koplik.report.theme import INK, strategy_look
from koplik.report.wording import MISSING, count, number, year_span

_INTRODUCTION = (
    "Vaccination that slows rubella without stopping it leaves more women susceptible, and can "
    "raise CRS. The risk grows with R0, and “koplik plan” tries several values. These figures are "
    "at the scenario's own values, against the same place with no rubella vaccine in any year."
)
_OUTBREAKS = (
    f"An outbreak is {OUTBREAK_PER_100K:g} infections per 100,000 people in 12 months, after a "
    "pause of a year or more below that. It is counted in months from introduction, and only when "
    "that falls in the reported years."
)


def rubella_answer(tables: RunTables) -> list[str]:
    return rubella_words.answer(tables, rubella_summary(tables))


def rubella_sections(tables: RunTables) -> list[Section]:
    summary = rubella_summary(tables)
    totals, trends = rubella_totals(summary), rubella_trends(tables, all_places=True)
    blocks: list[Block] = [*map(Caution, rubella_words.warnings(tables, summary))]
    several = len(tables.place_names) > 1
    if not totals.empty:
        used = summary.merge(totals[["model", "strategy"]])
        blocks += [
            Paragraph(_INTRODUCTION),
            _totals_table(tables, totals) if several else _strategy_table(tables, used),
            _crs_chart(trends[trends["strategy"].isin(totals["strategy"])], tables),
        ]
    blocks += _age_charts(trends, tables)
    if several and not totals.empty:
        blocks.append(_place_table(tables, used))
    title = "Rubella by age" if totals.empty else "Could rubella vaccine raise CRS?"
    return [Section(title, blocks)]


def _strategy_table(tables: RunTables, rows: pd.DataFrame) -> Table:
    return Table(
        ["Strategy", "Years", "CRS", "With no vaccine", "Ratio", "Worst year", "First outbreak"],
        [
            [
                _name(tables, row, rows),
                year_span(row.first_year, row.last_year),
                count(row.crs),
                count(row.crs_unvaccinated),
                _ratio(row.crs_ratio, change(row.crs_ratio)),
                _ratio(row.worst_year_ratio, f"in {row.worst_year}"),
                _outbreak(row),
            ]
            for row in rows.itertuples()
        ],
        title=f"CRS against no vaccine, for up to {HORIZON_YEARS} years from introduction",
        caption=f"A ratio above 1 means more CRS. {_OUTBREAKS} The reporting rate is the share of "
        "infections that must be reported for reports to reach that level within a year.",
    )


def _totals_table(tables: RunTables, totals: pd.DataFrame) -> Table:
    def places(amount: int) -> Cell:
        return Cell(f"{amount} of {len(tables.place_names)}", tone="bad" if amount else "")

    return Table(
        [
            *("Strategy", "CRS", "With no vaccine", "Ratio"),
            *("Places with more CRS", "With a worse year", "With an outbreak"),
        ],
        [
            [
                _name(tables, row, totals),
                count(row.crs),
                count(row.crs_unvaccinated),
                _ratio(row.crs_ratio, change(row.crs_ratio)),
                places(row.raised),
                places(row.raised_in_a_year),
                Cell(
                    places(row.outbreaks).text if row.timed else MISSING,
                    f"no pause in {row.never_paused}" if row.never_paused else "",
                ),
            ]
            for row in totals.itertuples()
        ],
        title=f"All places, each for up to {HORIZON_YEARS} years from its introduction",
        caption=f"A ratio above 1 means more CRS. {_OUTBREAKS}",
    )


def _place_table(tables: RunTables, rows: pd.DataFrame) -> Table:
    several_models = rows["model"].nunique() > 1
    labels = rows["strategy"] + (" (" + rows["model"] + ")" if several_models else "")
    worst_first = rows.groupby("place")["crs_ratio"].max().sort_values(ascending=False).index
    cells: dict[str, list[Cell]] = {place: [] for place in worst_first}
    for row in rows.itertuples():
        detail = [f"worst year {_two_places(row.worst_year_ratio)}"]
        if row.outbreak == "returns":
            detail.append(f"outbreak in month {row.months_to_outbreak}")
        cells[row.place].append(_ratio(row.crs_ratio, ", ".join(detail)))
    return Table(
        ["Place", *labels.unique()],
        [[tables.place_names[place], *row] for place, row in cells.items()],
        title="Ratio of CRS to no vaccine in each place, highest first",
        caption="rubella.csv adds each place's cases, ages, susceptible women and the reporting "
        "rate needed to see its outbreak.",
    )


def _name(tables: RunTables, row: Any, rows: pd.DataFrame) -> Cell:
    colour, _ = strategy_look(list(tables.scenario.strategies).index(row.strategy))
    return Cell(row.strategy, row.model if rows["model"].nunique() > 1 else "", colour=colour)


def _two_places(ratio: float) -> str:
    return MISSING if pd.isna(ratio) else "<0.01" if ratio < 0.005 else f"{ratio:,.2f}"


def _ratio(ratio: float, detail: str) -> Cell:
    if pd.isna(ratio):
        return Cell(MISSING)
    return Cell(_two_places(ratio), detail, "bad" if ratio > 1 + SAME_RATIO else "")


def _outbreak(row: Any) -> Cell:
    if row.outbreak == "returns":
        rate = f"reporting rate {number(100 * row.reporting_rate)}%"
        return Cell(f"after {row.months_to_outbreak} months", rate)
    return Cell({"none": "none", "never paused": "no pause"}.get(row.outbreak, MISSING))


def _lines(trends: pd.DataFrame, tables: RunTables, column: str) -> dict[str, list[Line]]:
    """A panel for each model, untitled when there is one."""
    order, several = list(tables.scenario.strategies), trends["model"].nunique() > 1
    return {
        model if several else "": [
            Line(name, rows["year"], rows[column], *strategy_look(order.index(name)))
            for name, rows in of_model.groupby("strategy", sort=False)
        ]
        for model, of_model in trends.groupby("model", sort=False)
    }


def _in_all_places(title: str, tables: RunTables) -> str:
    return f"{title}, all places" if len(tables.place_names) > 1 else title


def _crs_chart(trends: pd.DataFrame, tables: RunTables) -> Chart:
    panels = _lines(trends, tables, "crs")
    for lines, (_, rows) in zip(panels.values(), trends.groupby("model", sort=False), strict=True):
        once = rows.drop_duplicates("year")
        lines.append(Line("No vaccine", once["year"], once["crs_unvaccinated"], INK, "dashed"))
    return line_chart(
        _in_all_places("CRS each year against no vaccine", tables),
        panels,
        Axis("Children born with CRS"),
        caption="Where a line is above the dashed one, vaccination does harm in that year.",
    )


def _age_charts(trends: pd.DataFrame, tables: RunTables) -> list[Block]:
    return [
        line_chart(
            _in_all_places("Mean age at infection", tables),
            _lines(trends, tables, "mean_age"),
            Axis("Years"),
            caption="A higher age does no harm when infections are few. Years with less than one "
            "infection are left out.",
        ),
        line_chart(
            _in_all_places("Women of 15 to 49 who are susceptible", tables),
            _lines(trends, tables, "susceptible_women_share"),
            Axis("Share of women", "percent"),
            caption="These women would be at risk in pregnancy if rubella came back.",
        ),
    ]
