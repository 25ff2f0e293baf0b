"""The calls to the API, and what each result puts on the page and in its downloads.

A result holds no words, so a change of language needs no new run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import pandas as pd

import koplik
from koplik.analysis.rubella import rubella_summary
from koplik.analysis.surveillance import check_run
from koplik.api import allocate
from koplik.api.brief import Brief, brief_page, district_sections, districts_in_words, revised
from koplik.api.fit import Fit, page_of
from koplik.api.plan import Plan, plan_page
from koplik.api.results import Results, tables_of
from koplik.app import input_pages, limits, views
from koplik.core.ensemble import Month
from koplik.core.notices import Notice
from koplik.core.provenance import Source
from koplik.engine.executors import Progress
from koplik.engine.tables import RunTables
from koplik.inputs.resolve import PlaceInputs, resolve_places
from koplik.readers.documents import FRAME_NAME
from koplik.report.brief.page import illustration
from koplik.report.brief.workbook import page_notes, workbook_of
from koplik.report.language import _, current_language
from koplik.report.page import Chart, Page, Paragraph, Section
from koplik.report.workbook import workbook
from koplik.scenario.schema import Scenario

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A moment of the draft, which a thread can use while the visitor types on."""

    scenario: Scenario
    sources: Sequence[Source] = ()  # of the figures that were copied into the scenario
    notices: Sequence[Notice] = ()
    is_example: bool = False
    as_of: Month = field(default_factory=Month.today)


@dataclass(frozen=True, eq=False)
class Result(Generic[Value]):
    inputs: Inputs
    value: Value

    def command(self) -> str:
        """What repeats it, with FILE for the scenario."""
        return f"koplik brief FILE --as-of {self.inputs.as_of}"

    def scenario(self) -> Scenario:
        return self.inputs.scenario

    def view(self, name: str) -> Page:
        return self.report()

    def report(self) -> Page:
        return self._cited(self._page())

    def workbook(self) -> bytes:
        tables = {
            name: rows for name, rows in self._tables().items() if rows is not None and len(rows)
        }
        return workbook(tables, page_notes(self.report()))

    def _page(self) -> Page:
        raise NotImplementedError

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        raise NotImplementedError

    def _cited(self, page: Page) -> Page:
        """With the files that the scenario's figures came from, in place of "your table"."""
        inputs = self.inputs
        copied = {(source.role, FRAME_NAME) for source in inputs.sources}
        own = [source for source in page.sources if (source.role, source.name) not in copied]
        label = [illustration()] if inputs.is_example else []
        return replace(
            page,
            sources=list(dict.fromkeys([*own, *inputs.sources])),
            notices=list(dict.fromkeys([*page.notices, *inputs.notices])),
            data_check=list(dict.fromkeys([*page.data_check, *label])),
        )


class HistoryResult(Result[PlaceInputs]):
    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> "HistoryResult":
        return cls(inputs, resolve_places(inputs.scenario, inputs.as_of.date_years)[0])

    def _page(self) -> Page:
        return input_pages.history_page(self.value)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        return dict(input_pages.history_tables(self.value))


class DistrictsResult(Result[PlaceInputs]):
    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> "DistrictsResult":
        (place,) = resolve_places(inputs.scenario, inputs.as_of.date_years)
        assert place.districts
        limits.check_amount(_("districts"), len(place.districts.names), limits.MAX_DISTRICTS)
        return cls(inputs, place)

    def _page(self) -> Page:
        return input_pages.districts_page(self.value)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        return {_("Districts"): input_pages.districts_table(self.value)}


class BriefResult(Result[Brief]):
    @classmethod
    def of(cls, inputs: Inputs, earlier: "BriefResult | None", progress: Progress) -> "BriefResult":
        if earlier and earlier.inputs.as_of == inputs.as_of:
            return cls(inputs, revised(earlier.value, inputs.scenario, progress))
        return cls(
            inputs, koplik.brief(inputs.scenario, as_of=str(inputs.as_of), progress=progress)
        )

    def view(self, name: str) -> Page:
        page = self.report()
        if name != "risk":
            return page
        answer = districts_in_words(self.value, current_language())
        sections = district_sections(self.value, current_language())
        return replace(page, answer=answer, figures=[], sections=sections)

    def workbook(self) -> bytes:
        return workbook_of(self.report(), self.value.tables)

    def _page(self) -> Page:
        return brief_page(self.value, current_language())


@dataclass(frozen=True, eq=False)
class AllocationResult(Result[allocate.Allocation]):
    """The slider's quick cut of a ranking. `scored` adds fresh runs against the simple rules."""

    amount: dict[str, float]  # "budget" or "doses"

    def command(self) -> str:
        ((unit, amount),) = self.amount.items()
        return f"koplik allocate FILE --{unit} {amount:.0f} --as-of {self.inputs.as_of}"

    def view(self, name: str) -> Page:
        """The map comes right under the headline, so that it stays in sight as the slider moves."""
        page = self.report()
        where, *later = page.sections
        maps = [block for block in where.blocks if isinstance(block, Chart)]
        lists = [block for block in where.blocks if not isinstance(block, Chart)]
        first = Section("", [*maps, *map(Paragraph, page.answer[1:]), *page.warnings, *lists])
        # Warnings are drawn once, under the map.
        notices = [Notice(notice.code, notice) for notice in page.notices]
        return replace(page, answer=page.answer[:1], sections=[first, *later], notices=notices)

    def workbook(self) -> bytes:
        return allocate.allocation_workbook(self.value, current_language())

    def _page(self) -> Page:
        return allocate.allocation_page(self.value, current_language())


class RunResult(Result[RunTables]):
    @classmethod
    def of(cls, inputs: Inputs, draws: int, progress: Progress) -> "RunResult":
        return cls(inputs, tables_of(koplik.run(inputs.scenario, draws=draws, progress=progress)))

    def command(self) -> str:
        return "koplik run FILE"

    def scenario(self) -> Scenario:
        return self.value.scenario  # with the draws that were run

    def view(self, name: str) -> Page:
        """Any other name gives the check against reported cases alone, which every view has."""
        page = (
            views.RUN_VIEWS[name](self.value) if name in views.RUN_VIEWS else Page("", "", [], [])
        )
        cited = self._cited(replace(page, data_check=check_run(self.value)))
        return cited if name == "answer" else replace(page, data_check=cited.data_check)

    def _page(self) -> Page:
        return views.run_report(self.value)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        tables, results = self.value, Results(self.value)
        has_rubella = (tables.annual["disease"] == "rubella").any()
        return {
            _("Totals"): results.summary(),
            _("By year"): results.annual,
            _("Intervals"): results.intervals,
            _("Costs"): results.costs,
            _("Rubella"): rubella_summary(tables) if has_rubella else None,
            _("Coverage"): tables.coverage,
            _("Campaigns"): tables.campaigns,
            _("Reported cases"): tables.reported.rename(columns={"cases": "reported"}),
        }


class PlanResult(Result[Plan]):
    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> "PlanResult":
        return cls(inputs, koplik.plan(inputs.scenario, draws=0, progress=progress))

    def command(self) -> str:
        return "koplik plan FILE --draws 0"

    def _page(self) -> Page:
        return plan_page(self.value)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        tables = self.value.tables.items()
        return {name.replace("_", " ").capitalize(): rows for name, rows in tables}


class FitResult(Result[Fit]):
    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> "FitResult":
        return cls(inputs, koplik.fit(inputs.scenario, progress=progress))

    def command(self) -> str:
        return "koplik fit FILE"

    def _page(self) -> Page:
        return page_of(self.value)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        fit = self.value
        return {
            _("Parameters"): fit.parameters,
            _("By year"): fit.annual,
            _("Reporting"): fit.reporting,
            _("Serology"): fit.serology,
        }
