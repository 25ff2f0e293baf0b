"""`koplik.plan`, and what it returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.analysis.plan.search import Findings, search
from koplik.analysis.surveillance import CONTRADICTED
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_options
from koplik.core.notices import Notice
from koplik.engine.executors import Executor, Progress
from koplik.engine.folder import Contents
from koplik.engine.jobs import refuse_districts
from koplik.report.html import render_page
from koplik.report.page import Page
from koplik.report.plan import advice, rubella
from koplik.report.plan.page import build_page
from koplik.report.plan.reasons import reasons
from koplik.scenario.schema import Scenario


class Plan(Result):
    """The outcome of `plan`."""

    kind = "plan"

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def scenario(self) -> Scenario:
        return self._findings.scenario

    @property
    def advice(self) -> dict[str, list[str]]:
        """Sentences by place, measles before rubella. Reports that contradict them come first."""
        found = self._findings
        by_place: dict[str, list[str]] = {code: [] for code in found.place_names}
        for measles in found.measles:
            said = [*advice.answer(measles), *advice.warnings(measles), *reasons(measles)]
            by_place[measles.inputs.place.code] += said
        for coverage in found.rubella:
            by_place[coverage.inputs.place.code] += rubella.advice(coverage)
        for code, said in by_place.items():
            said += self.scenario.fit.notices()
            for notice in found.data_check(code):
                said.insert(0 if notice.code == CONTRADICTED else len(said), notice)
        return {code: list(map(str, said)) for code, said in by_place.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table under the name of its CSV file, such as "plan" and "recommendation"."""
        return self._findings.tables()

    @property
    def notices(self) -> list[Notice]:
        """Every input that was borrowed, capped or skipped."""
        return list(self._findings.notices)

    def _contents(self) -> Contents:
        draws, seed = draws_and_seed(self.scenario)
        tables = {f"{name}.csv": rows for name, rows in self.tables.items()}
        return Contents(
            files={**tables, "report.html": render_page(plan_page(self))},
            scenario=self.scenario,
            sources=self._findings.sources,
            notices=self._findings.notices,
            record={"seed": seed, "draws": draws, "advice": self.advice},
        )

    def __repr__(self) -> str:
        return "\n".join(["<koplik.Plan>", *map("\n".join, self.advice.values())])


def plan(
    scenario: ScenarioLike,
    *,
    out: str | Path | None = None,
    models: str | Sequence[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Plan:
    """Find when the next measles campaign is due, how often to hold them and for which ages.

    For rubella, find the lowest routine coverage at which CRS falls. The arguments are `run`'s;
    with draws, the measles advice must hold in 90% of them.
    """
    loaded = with_options(scenario, models, draws, seed)
    refuse_districts(loaded, "plan")

    def work(executor: Executor) -> Plan:
        return Plan(search(loaded, executor, *draws_and_seed(loaded)))

    return carry_out(Plan, work, out, workers, scheduler, progress)


def findings_of(found: Plan) -> Findings:
    """For Koplik's own command line; the layout is not public."""
    return found._findings


def plan_page(found: Plan) -> Page:
    """For Koplik's own report and app."""
    return build_page(found._findings)
