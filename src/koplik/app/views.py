"""Which of the report's sections each view of the strategies shows."""

from collections.abc import Sequence
from dataclasses import replace

from koplik.engine.tables import RunTables
from koplik.report.costs import CostReport
from koplik.report.coverage import coverage_blocks
from koplik.report.draws import draw_blocks
from koplik.report.elimination import elimination_sections
from koplik.report.language import _
from koplik.report.page import Block, Page, Paragraph, Section
from koplik.report.rubella import rubella_sections
from koplik.report.run import answer, comparison_sections, run_page, section, subtitle
from koplik.report.scope import scopes
from koplik.report.trends import immunity_chart, outcome_chart, reported_blocks, under_fives


def answer_view(tables: RunTables) -> Page:
    every = scopes(tables)
    sections = [part for scope in every for part in comparison_sections(scope)]
    sections += [Section("", [outcome_chart(scope, scope.outcome)]) for scope in every]
    return Page("", subtitle(tables), answer(tables), sections, tables.sources, tables.notices)


def trends_view(tables: RunTables) -> Page:
    sections = []
    for scope in scopes(tables):
        outcomes = dict.fromkeys([scope.outcome, "cases", "deaths"])
        sections.append(Section("", [outcome_chart(scope, name) for name in outcomes]))
        sections.append(section(scope, "The model against reported cases", reported_blocks(scope)))
        sections += rubella_sections(tables) if scope.disease == "rubella" else []
        sections.append(section(scope, "The vaccination that was assumed", coverage_blocks(scope)))
    return _page(sections)


def immunity_view(tables: RunTables) -> Page:
    sections = []
    for scope in scopes(tables):
        sections.append(Section("", [immunity_chart(scope, model) for model in scope.models]))
        sections.append(Section("When children are at risk", under_fives(scope)))
    return _page([*sections, *elimination_sections(tables)])


def costs_view(tables: RunTables) -> Page:
    if tables.scenario.costs is None:
        return _blocks([Paragraph(_("Choose an income group to see what each strategy costs."))])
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


RUN_VIEWS = {
    "answer": answer_view,
    "trends": trends_view,
    "immunity": immunity_view,
    "costs": costs_view,
    "uncertainty": uncertainty_view,
}


def run_report(tables: RunTables) -> Page:
    """The report of `koplik run`, with the charts that only the app has."""
    page = run_page(tables)
    further = [
        section(
            scope,
            "Further charts",
            [
                *(
                    outcome_chart(scope, name)
                    for name in ("cases", "deaths")
                    if name != scope.outcome
                ),
                *(immunity_chart(scope, model) for model in scope.models[1:]),
            ],
        )
        for scope in scopes(tables)
    ]
    return replace(page, sections=[*page.sections, *further])


def _page(sections: Sequence[Section]) -> Page:
    return Page("", "", [], sections)


def _blocks(blocks: Sequence[Block]) -> Page:
    return _page([Section("", blocks)])
