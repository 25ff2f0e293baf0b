"""The under-vaccinated group, apart and in total."""

from collections.abc import Iterable

import pandas as pd

from koplik.core.words import listed
from koplik.engine.tables import RunTables
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Cell, Chart, Paragraph, Table
from koplik.report.scope import strategy_cell
from koplik.report.theme import INK, RED
from koplik.report.wording import count, percent, year_span

GROUP = "under_vaccinated_"


def group_blocks(rows: pd.DataFrame, tables: RunTables) -> list[Block]:
    """`rows` are one disease and model's annual ones. Places with no group are left out."""
    if f"{GROUP}cases" not in rows or rows[f"{GROUP}cases"].isna().all():
        return []
    rows = rows.dropna(subset=f"{GROUP}cases")
    outcomes = {"cases": "Cases"} | ({"crs": "CRS cases"} if rows["crs"].notna().any() else {})
    totals = ["population", "susceptible", *outcomes]
    columns = [*totals, *(GROUP + name for name in totals)]
    by_year = rows.groupby(["strategy", "year"], sort=False)[columns].sum()
    sums = by_year.groupby("strategy", sort=False).sum()
    return [
        Paragraph(_opening(sums.iloc[0], rows["place"].unique(), tables)),
        _table(sums, outcomes, tables),
        _chart(by_year),
    ]


def _share(sums: pd.Series, name: str) -> float:
    return sums[GROUP + name] / sums[name] if sums[name] > 0 else float("nan")


def _opening(baseline: pd.Series, places: Iterable[str], tables: RunTables) -> str:
    where = f" in {listed(map(tables.place_names.get, places), 3)}" * (len(tables.place_names) > 1)
    said = f"The group is {percent(_share(baseline, 'population'))} of the people{where}."
    if baseline["cases"] < 1:
        return said
    under = "Under the baseline it" if len(tables.scenario.strategies) > 1 else "It"
    return f"{said} {under} has {percent(_share(baseline, 'cases'))} of the cases."


def _table(sums: pd.DataFrame, outcomes: dict[str, str], tables: RunTables) -> Table:
    columns = [
        f"{noun} {where}" for noun in outcomes.values() for where in ("in all", "in the group")
    ]
    rows = []
    for name, run in sums.iterrows():
        cells: list[str | Cell] = [strategy_cell(name, tables)]
        for outcome in outcomes:
            share = f"{percent(_share(run, outcome))} of all" if run[outcome] >= 1 else ""
            cells += [count(run[outcome]), Cell(count(run[GROUP + outcome]), share)]
        for whose in ("", GROUP):
            cells.append(f"{run[whose + 'susceptible'] / run[whose + 'population']:.1%}")
        rows.append(cells)
    caption = (
        f"Cases are sums over {year_span(*tables.scenario.years)}; shares susceptible are means."
    )
    columns = ["Strategy", *columns, "Susceptible in all", "Susceptible in the group"]
    return Table(columns, rows, caption=caption)


def _chart(by_year: pd.DataFrame) -> Chart:
    panels = {}
    for name, run in by_year.groupby("strategy", sort=False):
        years = run.index.get_level_values("year")
        panels[name] = [
            Line("In the group", years, run[f"{GROUP}cases"], RED, "area"),
            Line("In all", years, run["cases"], INK),
        ]
    caption = "Each panel has its own scale."
    return line_chart(
        "Cases a year", panels, Axis(), caption=caption * (len(panels) > 1), same_scale=False
    )
