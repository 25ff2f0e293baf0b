"""The part of a run's report that sets rubella vaccination against none."""

from typing import Any

import pandas as pd

from koplik.analysis.compare import best_strategy
from koplik.analysis.rubella import (
    HORIZON_YEARS,
    OUTBREAK_PER_100K,
    SAME_RATIO,
    rubella_summary,
    rubella_totals,
    rubella_trends,
)
from koplik.core.words import listed, plural
from koplik.engine.tables import RunTables
from koplik.models import get_model, models_that
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.page import Block, Caution, Cell, Chart, Paragraph, Section, Table
from koplik.report.scope import strategy_cell
from koplik.report.theme import INK, strategy_look
from koplik.report.wording import MISSING, count, interval, number, percent, quoted, year_span
from koplik.scenario.schema import programmes_of

CRS = "congenital rubella syndrome (CRS)"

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
    """What the best strategy does, and then whether any does harm."""
    summary = rubella_summary(tables)
    totals = rubella_totals(summary)
    if totals.empty:
        return [_burden_without_vaccine(tables)]
    if totals["crs_ratio"].isna().all():
        return [f"There is no {CRS} to prevent, even without rubella vaccine."]
    return [_best(tables, summary, totals), _harm(tables, summary, totals)]


def change(ratio: float) -> str:
    """Such as "64% less" and "20% more"."""
    if abs(ratio - 1) <= SAME_RATIO:
        return "no change"
    return percent(abs(ratio - 1)) + ("" if pd.isna(ratio) else " less" if ratio < 1 else " more")


def rubella_sections(tables: RunTables) -> list[Section]:
    summary = rubella_summary(tables)
    totals, trends = rubella_totals(summary), rubella_trends(tables, all_places=True)
    blocks: list[Block] = [*map(Caution, _warnings(tables, summary, totals))]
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


def _warnings(tables: RunTables, summary: pd.DataFrame, totals: pd.DataFrame) -> list[str]:
    short, said = totals[totals["years"] < HORIZON_YEARS], []
    if not short.empty:
        latest = summary.loc[summary["strategy"].isin(short["strategy"]), "first_year"].max()
        said.append(
            f"The run shows only {plural(short['years'].min(), 'year')} of vaccination, and a rise "
            f"in CRS can take decades to appear. Let years run to {latest + HORIZON_YEARS - 1}."
        )
    sexless = [name for name in totals["model"].unique() if "sex" not in get_model(name).features]
    if sexless and _doses_only_girls(tables):
        able = models_that(lambda model: "sex" in model.features)
        said.append(
            f"Some doses are only for girls or women, and {listed(sexless)} shares them among "
            "both sexes. That understates the protection of mothers and can show a rise in CRS "
            f"that would not happen. Use {listed(able)} for such a programme."
        )
    if any(used.get("stochastic") for used in tables.parameters if used["disease"] == "rubella"):
        said.append(
            "These figures compare two single stochastic runs, so a year can be worse by chance."
        )
    return said


def _burden_without_vaccine(tables: RunTables) -> str:
    rubella = tables.annual[tables.annual["disease"] == "rubella"]
    yearly = rubella.groupby(["model", "strategy"])["crs"].sum() / rubella["year"].nunique()
    return (
        f"No strategy uses rubella vaccine, and children born with {CRS} number about "
        f"{interval(yearly.min(), yearly.max(), count)} a year."
    )


def _best(tables: RunTables, summary: pd.DataFrame, totals: pd.DataFrame) -> str:
    """Best is fewest cases in the reported years, as a late start can still have a low ratio."""
    place_count = len(tables.place_names)
    ratios = totals.groupby("strategy", sort=False)["crs_ratio"].agg(["min", "max"])
    name = best_strategy(tables.annual.groupby("strategy")["crs"].sum()[ratios.index])
    low, high = ratios.loc[name]
    if high < 1 - SAME_RATIO:
        effect = f"lowers {CRS} by {interval(1 - high, 1 - low, percent)}"
    elif low > 1 + SAME_RATIO:
        effect = f"raises {CRS} by {interval(low - 1, high - 1, percent)}"
    elif change(low) == change(high):
        effect = f"does not change {CRS}"
    else:
        effect = f"gives from {change(low)} to {change(high)} {CRS}, depending on the model,"
    subject = quoted(name) if len(ratios) == 1 else f"the best strategy, {quoted(name)},"
    years = totals.loc[totals["strategy"] == name, "years"].min()
    where = f" in the {place_count} places together" if place_count > 1 else ""
    period = plural(years, "year")
    # The table beside it sums every year of the run, and so has another share.
    if (summary.loc[summary["strategy"] == name, "first_year"] > tables.annual["year"].min()).any():
        period += " from introduction, leaving out the years before"
    return f"Against no rubella vaccine, {subject} {effect}{where} over {period}."


def _harm(tables: RunTables, summary: pd.DataFrame, totals: pd.DataFrame) -> str:
    overall = summary[summary["crs_ratio"] > 1 + SAME_RATIO]
    in_a_year = summary[summary["worst_year_ratio"] > 1 + SAME_RATIO]
    if in_a_year.empty:
        years = totals["years"].min()
        return f"No strategy makes any year worse{_at_r0(tables)}" + (
            f", but {plural(years, 'year')} is too short to tell." if years < HORIZON_YEARS else "."
        )
    worst = in_a_year.loc[in_a_year["worst_year_ratio"].idxmax()]
    only_in_a_year = in_a_year[~in_a_year["strategy"].isin(overall["strategy"])]
    clauses = [
        f"{when} under {_strategies(tables, rows)}"
        for rows, when in ((overall, "overall"), (only_in_a_year, "in some years"))
        if not rows.empty
    ]
    where = f" in {tables.place_names[worst['place']]}" if len(tables.place_names) > 1 else ""
    which = f" under {quoted(worst['strategy'])}" if in_a_year["strategy"].nunique() > 1 else ""
    return (
        f"CRS rises {', and '.join(clauses)}. The worst year is {worst['worst_year']}{where}"
        f"{which}, with {number(worst['worst_year_ratio'], 3)} times the CRS of no vaccine."
    )


def _strategies(tables: RunTables, rows: pd.DataFrame) -> str:
    """Their names, each with the number of places or the models, where there are several."""
    all_models = {used["model"] for used in tables.parameters if used["disease"] == "rubella"}
    names = []
    for name, own in rows.groupby("strategy", sort=False):
        scope = [plural(own["place"].nunique(), "place")] if len(tables.place_names) > 1 else []
        scope += [listed(own["model"].unique())] if set(own["model"]) != all_models else []
        names.append(quoted(name) + (f" (in {', in '.join(scope)})" if scope else ""))
    return listed(names, most=4)


def _at_r0(tables: RunTables) -> str:
    values = {used.get("r0") for used in tables.parameters if used["disease"] == "rubella"}
    return f" at an R0 of {r0:g}" if len(values) == 1 and (r0 := values.pop()) else ""


def _doses_only_girls(tables: RunTables) -> bool:
    campaigns = tables.campaigns[tables.campaigns["disease"] == "rubella"]
    return bool((campaigns["sex"] == "female").any()) or any(
        dose.sex == "female"
        for programme in programmes_of(tables.scenario).values()
        for dose in (programme.rcv1, programme.rcv2)
        if dose
    )


def _strategy_table(tables: RunTables, rows: pd.DataFrame) -> Table:
    return Table(
        ["Strategy", "Years", "CRS", "With no vaccine", "Ratio", "Worst year", "First outbreak"],
        [
            [
                strategy_cell(row.strategy, tables, row.model * (rows["model"].nunique() > 1)),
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
                strategy_cell(row.strategy, tables, row.model * (totals["model"].nunique() > 1)),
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
