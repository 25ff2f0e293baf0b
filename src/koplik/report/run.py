"""The report of a run."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from koplik.analysis.surveillance import check_run
from koplik.core.words import listed, plural
from koplik.engine.tables import RunTables
from koplik.report.answer import disease_answer, rubella_interval
from koplik.report.comparison import heading, model_comparison, place_table, strategy_table
from koplik.report.costs import CostReport
from koplik.report.coverage import coverage_blocks
from koplik.report.draws import draw_blocks
from koplik.report.elimination import elimination_sections
from koplik.report.html import render_page
from koplik.report.page import Block, Page, Section
from koplik.report.rubella import rubella_answer, rubella_sections
from koplik.report.run_districts import district_tables
from koplik.report.scope import MAX_PLACES_NAMED, Scope, scopes
from koplik.report.theme import CONFIG, DASHES, strategy_look
from koplik.report.trends import immunity_chart, outcome_chart, reported_blocks, under_fives
from koplik.report.wording import with_article, year_span

if TYPE_CHECKING:
    import altair as alt

# With more places times strategies, places are charted as one total, to keep the report short.
MAX_PANELS = 12
MAX_PLACES_LISTED_EARLY = 12


def render_report(tables: RunTables) -> str:
    return render_page(run_page(tables))


def answer(tables: RunTables) -> list[str]:
    """What the run found, headline first."""
    sentences = []
    for scope in scopes(tables):
        if scope.disease == "measles":
            sentences += disease_answer(scope)
        else:
            sentences += [*rubella_answer(tables), *rubella_interval(scope)]
    return [*sentences, *(CostReport(tables).answer() if tables.scenario.costs else [])]


def run_page(tables: RunTables) -> Page:
    totals = scopes(tables)
    sections = []
    for scope in totals:
        sections += comparison_sections(scope)
        sections += rubella_sections(tables) if scope.disease == "rubella" else []
    sections += elimination_sections(tables)
    if tables.scenario.costs:
        sections.append(Section("Costs", CostReport(tables).blocks()))
    before_charts = len(sections)
    sections += [part for total in totals for s in charted(total) for part in _detail_sections(s)]
    places = [section(scope, "Place by place", place_table(scope)) for scope in totals]
    # A list of many pages would keep the reader from the charts.
    at = len(sections) if len(tables.place_names) > MAX_PLACES_LISTED_EARLY else before_charts
    sections[at:at] = places
    return Page(
        tables.scenario.title or _default_title(tables),
        subtitle(tables),
        answer(tables),
        sections,
        tables.sources,
        tables.notices,
        data_check=check_run(tables),
    )


def subtitle(tables: RunTables) -> str:
    models = tables.annual["model"].unique()
    parts = [
        _places(tables),
        *([] if tables.districts is None else [_district_count(tables.districts)]),
        listed(tables.annual["disease"].unique()).capitalize(),
        year_span(*tables.scenario.years),
        f"{'Model' if len(models) == 1 else 'Models'}: {listed(models)}",
        *([plural(tables.draws, "draw")] if tables.draws else []),
    ]
    return " · ".join(parts)


def comparison_sections(scope: Scope) -> list[Section]:
    title = "Strategies against the baseline" if len(scope.strategies) > 1 else "Totals"
    return [
        section(scope, title, strategy_table(scope)),
        section(scope, "Models side by side", model_comparison(scope)),
        section(scope, "District by district", district_tables(scope)),
    ]


def charted(total: Scope) -> list[Scope]:
    """Each place when there are few, or else their total."""
    places = total.tables.place_names
    few = len(places) <= MAX_PLACES_NAMED and len(places) * len(total.strategies) <= MAX_PANELS
    if total.is_total and few:
        return [Scope(total.tables, total.disease, place) for place in places]
    return [total]


def section(scope: Scope, title: str, blocks: list[Block]) -> Section:
    """The title names the disease and the place where the run has others."""
    about = [scope.place_name] if scope.only_place else []
    if len(scope.tables.scenario.disease) > 1:
        about.insert(0, scope.disease)
    return Section(f"{title}: {' in '.join(about)}" if about else title, blocks)


def overview_chart(tables: RunTables) -> "alt.TopLevelMixin":
    """Cases, or CRS for rubella, by year and strategy, summed over places."""
    import altair as alt

    names = list(tables.scenario.strategies)
    colours, styles = zip(*map(strategy_look, range(len(names))), strict=True)
    rows = []
    for scope in scopes(tables):
        keys = ["model", "strategy", "year"]
        sums = scope.annual.groupby(keys, sort=False)[scope.outcome].sum().reset_index()
        values = alt.Data(values=sums.to_dict("records"))  # a DataFrame is limited to 5,000 rows
        dashes = alt.Scale(domain=names, range=[DASHES[style] for style in styles])
        lines = (
            alt.Chart(values, width=560 if len(scope.models) == 1 else 300, height=280)
            .mark_line(point=scope.years.size == 1, tooltip=True)
            .encode(
                x=alt.X("year:Q", title=None, axis=alt.Axis(format="d", tickMinStep=1)),
                y=alt.Y(f"{scope.outcome}:Q", title=f"{heading(scope.outcome)} a year"),
                color=alt.Color("strategy:N", scale=alt.Scale(domain=names, range=colours)),
                strokeDash=alt.StrokeDash("strategy:N", scale=dashes),
            )
        )
        title = f"{scope.disease.capitalize()} in {scope.place_name}"
        rows.append(lines.facet(column=alt.Column("model:N", title=None, sort=None), title=title))
    return (rows[0] if len(rows) == 1 else alt.vconcat(*rows)).configure(**CONFIG)


def _detail_sections(scope: Scope) -> list[Section]:
    contents: dict[str, list[Block]] = {
        f"{heading(scope.outcome)} over time": [outcome_chart(scope, scope.outcome)],
        "How sure is this?": draw_blocks(scope),
        "Immunity by age": [immunity_chart(scope, scope.models[0])],
        "When children are at risk": under_fives(scope),
        "The model against reported cases": reported_blocks(scope),
        "The vaccination that was assumed": coverage_blocks(scope),
    }
    return [section(scope, title, blocks) for title, blocks in contents.items()]


def _district_count(rows: pd.DataFrame) -> str:
    return plural(len(rows.drop_duplicates(["place", "region", "district"])), "district")


def _places(tables: RunTables, say: Callable[[str], str] = str) -> str:
    names = [say(name) for name in tables.place_names.values()]
    return listed(names) if len(names) <= MAX_PLACES_NAMED else plural(len(names), "place")


def _default_title(tables: RunTables) -> str:
    diseases = listed(tables.annual["disease"].unique()).capitalize()
    return f"{diseases} vaccination in {_places(tables, with_article)}"
