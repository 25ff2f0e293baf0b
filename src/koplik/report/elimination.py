"""Effective immunity, when transmission stops, and the under-vaccinated group."""

import math
from collections.abc import Iterable

import pandas as pd

from koplik.analysis.elimination import YEARS_TO_CONFIRM, elimination
from koplik.analysis.uncertainty import ELIMINATION_PER_MILLION
from koplik.core.words import listed
from koplik.engine.tables import KEYS, RunTables
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Caution, Cell, Chart, Paragraph, Section, Table
from koplik.report.scope import strategy_cell
from koplik.report.theme import INK, RED, strategy_look
from koplik.report.wording import count, percent, quoted, year_span

MAX_PLACES_CHARTED = 3
_OPTIONAL = ("immunity_threshold", "response_doses")
DEFINITION = (
    f"A quiet year has under {ELIMINATION_PER_MILLION:g} infections per million people. "
    f"Transmission stops when every year to the end is quiet, and there are {YEARS_TO_CONFIRM} or "
    "more. A month has transmission when its infections run at that yearly rate or above."
)

GROUP = "under_vaccinated_"


def elimination_sections(tables: RunTables) -> list[Section]:
    """For each disease and model that gives effective immunity."""
    if "effective_immunity" not in tables.annual:
        return []
    # A model that gives effective immunity need give nothing more.
    lacking = {name: math.nan for name in _OPTIONAL if name not in tables.annual}
    annual, sections = tables.annual.dropna(subset="effective_immunity").assign(**lacking), []
    stops = elimination(tables)
    for (disease, model), rows in annual.groupby(["disease", "model"], sort=False):
        about = [disease] * (len(tables.scenario.disease) > 1)
        about += [model] * (tables.annual["model"].nunique() > 1)
        suffix = f": {' in '.join(about)}" if about else ""
        parameters = [
            p for p in tables.parameters if (p["disease"], p["model"]) == (disease, model)
        ]
        runs = _by_run(rows).merge(stops, on=KEYS)
        blocks: list[Block] = [
            Paragraph(_finding(runs, tables)),
            *_cannot_die_out(parameters, tables),
            _stops_table(runs, tables),
        ]
        if len(tables.place_names) <= MAX_PLACES_CHARTED:
            blocks.append(_immunity_chart(rows, tables))
        sections.append(Section(f"When transmission stops{suffix}", blocks))
        if group := _group_blocks(rows, tables):
            sections.append(Section(f"The under-vaccinated group{suffix}", group))
    return sections


def _by_run(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(KEYS, sort=False, as_index=False).agg(
        lowest_immunity=("effective_immunity", "min"),
        threshold=("immunity_threshold", "first"),
        final_r=("r_effective", "last"),
        response_doses=("response_doses", "sum"),
    )


def _finding(runs: pd.DataFrame, tables: RunTables) -> str:
    stopped = runs.dropna(subset="transmission_stops")
    if stopped.empty:
        return f"Transmission does not stop by {tables.scenario.years[1]} under any strategy."
    if len(tables.place_names) > 1:
        places = stopped.groupby("strategy", sort=False).size()
        said = (f"in {number} under {quoted(name)}" for name, number in places.items())
        sentences = [f"Of the {len(tables.place_names)} places, transmission stops {listed(said)}."]
    else:
        years = stopped.groupby("transmission_stops")["strategy"]
        said = (
            f"{_when(year, tables)} under {listed(map(quoted, names))}" for year, names in years
        )
        sentences = [f"Transmission stops {'; '.join(said)}."]
        if others := runs["strategy"][runs["transmission_stops"].isna()].tolist():
            sentences.append(f"It does not stop under {listed(map(quoted, others))}.")
    if (stopped["first_quiet_year"] < stopped["transmission_stops"]).any():
        sentences.append("Where earlier quiet years did not last, this may be only another lull.")
    if fragile := stopped["strategy"][stopped["final_r"] >= 1].unique().tolist():
        where = " somewhere" if len(tables.place_names) > 1 else ""
        sentences.append(
            f"Under {listed(map(quoted, fragile))}, immunity ends below its threshold{where}, so "
            "an importation could start it again."
        )
    return " ".join(sentences)


def _when(year: int, tables: RunTables) -> str:
    return f"{'by' if year == tables.scenario.years[0] else 'in'} {year}"


def _cannot_die_out(parameters: list[dict], tables: RunTables) -> list[Block]:
    last_year = tables.scenario.years[1]
    held = [
        tables.place_names[values["place"]]
        for values in parameters
        if values.get("die_out_threshold")
        and (values.get("die_out_from") or last_year + 1) > last_year
    ]
    if not held:
        return []
    where = f" in {listed(held)}" if len(held) < len(tables.place_names) else ""
    return [
        Caution(
            f"This run assumes that the virus is imported all the time{where}, so infections go on "
            "however high immunity is. To let it die out, set die_out_from to a year under "
            f"[parameters.{parameters[0]['model']}]."
        )
    ]


def _stops_table(runs: pd.DataFrame, tables: RunTables) -> Table:
    first, last = tables.scenario.years
    several, responds = len(tables.place_names) > 1, bool(runs["response_doses"].any())
    rows: list[list[str | Cell]] = [
        [
            *[tables.place_names[run["place"]]] * several,
            strategy_cell(run["strategy"], tables),
            _stop_cell(run, tables),
            f"{run['months_of_transmission']} of {12 * (last - first + 1)}",
            Cell(
                f"{run['lowest_immunity']:.1%}",
                f"threshold {run['threshold']:.1%}" if run["threshold"] > 0 else "",
            ),
            *[count(run["response_doses"])] * responds,
        ]
        for run in runs.to_dict("records")
    ]
    columns = ["Transmission stops", "Months with transmission", "Lowest effective immunity"]
    columns = [*["Place"] * several, "Strategy", *columns, *["Response doses"] * responds]
    return Table(columns, rows, caption=DEFINITION, text_columns=1 + several)


def _stop_cell(run: dict, tables: RunTables) -> Cell:
    stops, quiet = run["transmission_stops"], run["first_quiet_year"]
    if pd.isna(stops):
        return Cell("No", "" if pd.isna(quiet) else f"first quiet year {quiet}")
    detail = f"first quiet year {quiet}" if quiet < stops else ""
    return Cell(_when(stops, tables).capitalize(), detail)


def _immunity_chart(rows: pd.DataFrame, tables: RunTables) -> Chart:
    panels = {}
    for code, place in rows.groupby("place", sort=False):
        lines = [
            Line(name, run["year"], run["effective_immunity"], *strategy_look(index))
            for index, (name, run) in enumerate(place.groupby("strategy", sort=False))
        ]
        level = Line(
            "Threshold, 1 − 1/R0", None, place["immunity_threshold"].iloc[:1], INK, "dashed"
        )
        panels[tables.place_names[code] if len(tables.place_names) > 1 else ""] = (
            [*lines, level] if place["immunity_threshold"].any() else lines
        )
    lowest = rows[["effective_immunity", "immunity_threshold"]].min().min()
    caption = (
        "At mid-year; the axis does not start at zero. Infection shrinks while immunity is above "
        "the threshold and can grow below it. Effective immunity allows for who meets whom, so it "
        "is low when the susceptible mostly meet each other. Infection raises it too, and holds it "
        "near the threshold where the virus is endemic."
    )
    axis = Axis(kind="percent", limits=(max(lowest - 0.01, 0), 1))
    return line_chart("Effective immunity against its threshold", panels, axis, caption=caption)


def _group_blocks(rows: pd.DataFrame, tables: RunTables) -> list[Block]:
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
        Paragraph(_group_opening(sums.iloc[0], rows["place"].unique(), tables)),
        _group_table(sums, outcomes, tables),
        _group_chart(by_year),
    ]


def _group_share(sums: pd.Series, name: str) -> float:
    return sums[GROUP + name] / sums[name] if sums[name] > 0 else float("nan")


def _group_opening(baseline: pd.Series, places: Iterable[str], tables: RunTables) -> str:
    where = f" in {listed(map(tables.place_names.get, places), 3)}" * (len(tables.place_names) > 1)
    said = f"The group is {percent(_group_share(baseline, 'population'))} of the people{where}."
    if baseline["cases"] < 1:
        return said
    under = "Under the baseline it" if len(tables.scenario.strategies) > 1 else "It"
    return f"{said} {under} has {percent(_group_share(baseline, 'cases'))} of the cases."


def _group_table(sums: pd.DataFrame, outcomes: dict[str, str], tables: RunTables) -> Table:
    columns = [
        f"{noun} {where}" for noun in outcomes.values() for where in ("in all", "in the group")
    ]
    rows = []
    for name, run in sums.iterrows():
        cells: list[str | Cell] = [strategy_cell(name, tables)]
        for outcome in outcomes:
            share = f"{percent(_group_share(run, outcome))} of all" if run[outcome] >= 1 else ""
            cells += [count(run[outcome]), Cell(count(run[GROUP + outcome]), share)]
        for whose in ("", GROUP):
            cells.append(f"{run[whose + 'susceptible'] / run[whose + 'population']:.1%}")
        rows.append(cells)
    caption = (
        f"Cases are sums over {year_span(*tables.scenario.years)}; shares susceptible are means."
    )
    columns = ["Strategy", *columns, "Susceptible in all", "Susceptible in the group"]
    return Table(columns, rows, caption=caption)


def _group_chart(by_year: pd.DataFrame) -> Chart:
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
