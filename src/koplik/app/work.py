"""The calls to the API, with what the draft's files add to their results."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import koplik
from koplik.api.plan import plan_page
from koplik.api.results import tables_of
from koplik.app.draft import Filed
from koplik.engine.executors import Progress
from koplik.engine.tables import RunTables
from koplik.readers.documents import read_document
from koplik.readers.places import resolve_place
from koplik.report.page import Page
from koplik.scenario.schema import Scenario

Cited = TypeVar("Cited", RunTables, Page)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A moment of the draft, which a thread can use while the visitor types on."""

    scenario: Scenario
    filed: Filed
    uploads: tuple[Path, ...]

    def run(self, progress: Progress, draws: int = 0) -> RunTables:
        results = koplik.run(self._with_cases(), draws=draws, progress=progress)
        return self._cited(tables_of(results))

    def plan(self, progress: Progress) -> Page:
        return self._cited(plan_page(koplik.plan(self._with_cases(), draws=0, progress=progress)))

    def _cited(self, result: Cited) -> Cited:
        notices = list(dict.fromkeys([*self.filed.notices, *result.notices]))
        return replace(result, sources=[*result.sources, *self.filed.sources], notices=notices)

    def _with_cases(self) -> Scenario:
        """The scenario, checked against the last upload that reports cases in its place."""
        code = resolve_place(self.scenario.place[0]) or self.scenario.place[0]
        files = [
            path for path in self.uploads if read_document(path).rows_for("cases", code) is not None
        ]
        if not files:
            return self.scenario
        stated = self.scenario.fit.model_dump(exclude_unset=True)
        return self.scenario.replace(fit=stated | {"cases": files[-1]})
