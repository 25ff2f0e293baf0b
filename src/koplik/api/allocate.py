"""`koplik.allocate`, and what it returns."""

from pathlib import Path
from typing import Any

import pandas as pd

from koplik.analysis.allocation import study as analysis
from koplik.analysis.allocation.options import Limit
from koplik.analysis.allocation.study import AllocationStudy, Ranking
from koplik.analysis.brief.situation import parse_as_of
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_options
from koplik.core.notices import Notice
from koplik.engine.executors import Executor, Progress, open_executor
from koplik.engine.folder import Contents
from koplik.report import allocation as report
from koplik.report.html import render_page
from koplik.report.language import require_language, speaking
from koplik.report.page import Page
from koplik.scenario.schema import Scenario


class Allocation(Result):
    """The outcome of `allocate`."""

    kind = "allocate"

    def __init__(self, study: AllocationStudy, language: str = "en") -> None:
        self._study, self._language = study, language

    @property
    def scenario(self) -> Scenario:
        """The scenario that was allocated for."""
        return self._study.ranking.scenario

    @property
    def advice(self) -> dict[str, list[str]]:
        """The answer in sentences, by place."""
        place = self._study.ranking.options.situation.inputs.place
        with speaking(self._language):
            return {place.code: report.answer(self._study)}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table under the name of its CSV file: "allocation", "rules" and "frontier"."""
        return self._study.tables

    @property
    def notices(self) -> list[Notice]:
        """Every input that was borrowed, capped or skipped."""
        return list(self._study.ranking.notices)

    def _contents(self) -> Contents:
        study, page = self._study, allocation_page(self, self._language)
        files: dict[str, Any] = {f"{name}.csv": rows for name, rows in self.tables.items()}
        files["report.html"] = render_page(page)
        files["allocation.xlsx"] = allocation_workbook(self, self._language)
        situation = study.ranking.options.situation
        record = {
            "as_of": str(situation.as_of),
            "seed": situation.seed,
            "budget" if study.limit.is_money else "doses": study.limit.amount,
            "advice": self.advice,
        }
        return Contents(files, self.scenario, page.sources, study.ranking.notices, record)

    def __repr__(self) -> str:
        return "\n".join(["<koplik.Allocation>", *next(iter(self.advice.values()))])


def allocate(
    scenario: ScenarioLike,
    *,
    budget: float | None = None,
    doses: float | None = None,
    out: str | Path | None = None,
    as_of: str | None = None,
    language: str = "en",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Allocation:
    """Choose the districts and ages of one campaign, to avert the most deaths over five years.

    Give a `budget` for vaccine and delivery, or the `doses` to be given. The rest are `brief`'s.
    """
    limit = Limit.of(budget, doses)
    require_language(language)
    loaded = with_options(scenario, seed=seed)
    options = analysis.options_of(loaded, parse_as_of(as_of), draws_and_seed(loaded)[1])
    options.check(limit)

    def work(executor: Executor) -> Allocation:
        executor.expect(analysis.SCORING_RUNS)
        ranking = analysis.rank_districts(loaded, options, executor)
        return Allocation(analysis.score(analysis.choose(ranking, limit), executor), language)

    return carry_out(Allocation, work, out, workers, scheduler, progress)


def rank(
    scenario: ScenarioLike,
    as_of: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Ranking:
    """For the app: the slow part of `allocate`, which holds for any limit."""
    loaded = with_options(scenario, seed=seed)
    options = analysis.options_of(loaded, parse_as_of(as_of), draws_and_seed(loaded)[1])
    with open_executor(workers, progress=progress) as executor:
        return analysis.rank_districts(loaded, options, executor)


def preview(
    ranking: Ranking, budget: float | None = None, doses: float | None = None
) -> Allocation:
    """For the app: the districts that `allocate` funds, at once, with no fresh runs."""
    return Allocation(analysis.choose(ranking, Limit.of(budget, doses)))


def scored(
    ranking: Ranking,
    budget: float | None = None,
    doses: float | None = None,
    progress: Progress | None = None,
) -> Allocation:
    """For the app: the rest of `allocate`."""
    with open_executor(progress=progress) as executor:
        return Allocation(analysis.score(preview(ranking, budget, doses)._study, executor))


def allocation_page(found: Allocation, language: str = "en") -> Page:
    """For Koplik's own report, app and command line."""
    with speaking(language):
        return report.page(found._study)


def allocation_workbook(found: Allocation, language: str = "en") -> bytes:
    with speaking(language):
        return report.workbook_of(found._study)
