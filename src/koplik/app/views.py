"""Which of the report's sections each view shows."""

from collections.abc import Sequence

from koplik.analysis.surveillance import check_run
from koplik.engine.tables import RunTables
from koplik.inputs.resolve import resolve_places
from koplik.inputs.routine import YEARS
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.costs import CostReport
from koplik.report.coverage import COVERAGE, coverage_blocks
from koplik.report.draws import draw_blocks
from koplik.report.elimination import elimination_sections
from koplik.report.immunity import immunity_chart
from koplik.report.page import Block, Page, Paragraph, Section, small_print
from koplik.report.reported import reported_blocks
from koplik.report.rubella import rubella_sections
from koplik.report.run import answer, comparison_sections, section, subtitle
from koplik.report.scope import scopes
from koplik.report.theme import INK, look
from koplik.report.trends import outcome_chart, under_fives


def check_view(tables: RunTables) -> Page:
    """Stands above every other view."""
    return Page("", "", [], [], data_check=check_run(tables))


def answer_view(tables: RunTables) -> Page:
    every = scopes(tables)
    sections = [part for scope in every for part in comparison_sections(scope)]
    sections += [Section("", [outcome_chart(scope, scope.outcome)]) for scope in every]
    notices = Section("Sources and notices", small_print(tables.sources, tables.notices))
    return Page("", subtitle(tables), answer(tables), [*sections, notices])


def trends_view(tables: RunTables) -> Page:
    sections = []
    for scope in scopes(tables):
        outcomes = dict.fromkeys([scope.outcome, "cases", "deaths"])
        sections.append(Section("", [outcome_chart(scope, name) for name in outcomes]))
        sections += rubella_sections(tables) if scope.disease == "rubella" else []
        sections.append(section(scope, "The vaccination that was assumed", coverage_blocks(scope)))
    return _page(sections)


def immunity_view(tables: RunTables) -> Page:
    sections = []
    for scope in scopes(tables):
        sections.append(Section("", [immunity_chart(scope, model) for model in scope.models]))
        sections.append(Section("When children are at risk", under_fives(scope)))
    return _page([*sections, *elimination_sections(tables)])


def history_view(tables: RunTables) -> Page:
    (inputs,) = resolve_places(tables.scenario)
    history = inputs.history
    last_year = max([history.from_year - 1, *(campaign.year for campaign in history.campaigns)])
    past = (inputs.first_year <= YEARS) & (last_year >= YEARS)
    lines = [
        Line(name.upper(), YEARS[past], dose.coverage[past], look(index)[0], style)
        for index, (name, dose) in enumerate(history.doses.items())
        for style in ["dashed" if name.startswith("r") else look(0)[1]]
        if dose.coverage[past].any()
    ]
    if history.campaigns:
        dates, shares = zip(*((c.date_years, c.coverage) for c in history.campaigns), strict=True)
        lines.append(Line("Campaign", dates, shares, INK, "points"))
    chart = line_chart(f"Vaccination in {inputs.place.name}", lines, COVERAGE, Axis(kind="year"))
    return _blocks([chart] if lines else [Paragraph("Nobody has been vaccinated.")])


def reported_view(tables: RunTables) -> Page:
    title = "The model against reported cases"
    return _page([section(scope, title, reported_blocks(scope)) for scope in scopes(tables)])


def costs_view(tables: RunTables) -> Page:
    if tables.scenario.costs is None:
        return _blocks([Paragraph("Choose an income group to see what each strategy costs.")])
    costs = CostReport(tables)
    return Page("", "", costs.answer(), [Section("", costs.blocks())])


def uncertainty_view(tables: RunTables) -> Page:
    if not tables.draws:
        return _page([])
    sections = [
        section(
            scope, "How sure is this?", [*draw_blocks(scope), outcome_chart(scope, scope.outcome)]
        )
        for scope in scopes(tables)
    ]
    return Page("", "", answer(tables), sections)


def _page(sections: Sequence[Section]) -> Page:
    return Page("", "", [], sections)


def _blocks(blocks: Sequence[Block]) -> Page:
    return _page([Section("", blocks)])
