"""`koplik.fit`, what it returns, and its folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.analysis.fit.fitted import fitted_scenario
from koplik.analysis.fit.result import FitStudy, JobFit, fit_notices
from koplik.analysis.fit.study import fit_study
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_options
from koplik.core.notices import Notice
from koplik.engine.executors import Executor, Progress
from koplik.engine.folder import Contents
from koplik.engine.jobs import refuse_districts
from koplik.report.fit import fit_page
from koplik.report.html import render_page
from koplik.report.page import Page
from koplik.scenario.schema import Scenario

_OPENING = """\
# Written by `koplik fit`; `koplik run` and `koplik plan` take it as it is.
# [parameters] has the best values and [uncertainty] the fitted draws, which --draws 0 leaves out.
"""


class Fit(Result):
    """The outcome of `fit`. Every table starts with the columns place, disease and model."""

    kind = "fit"

    def __init__(self, study: FitStudy) -> None:
        self._scenario, said = fitted_scenario(study)
        self._study = study
        notices = [*fit_notices(study), *study.notices, *said]
        self._notices = sorted(dict.fromkeys(notices), key=lambda notice: notice.level)

    @property
    def scenario(self) -> Scenario:
        """The fitted scenario, for `run` and `plan`."""
        return self._scenario

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's best value and 95% interval, and whether the data identify it."""
        return self._table(lambda fit: fit.parameters)

    @property
    def annual(self) -> pd.DataFrame:
        """By year: reported cases, infections, and expected reports with their 95% interval."""
        return self._table(lambda fit: fit.annual)

    @property
    def reporting(self) -> pd.DataFrame:
        """By year: the fraction of infections that are reported, with its 95% interval."""
        return self._table(lambda fit: fit.reporting)

    @property
    def serology(self) -> pd.DataFrame:
        """By age: the survey, its 95% binomial interval, and the fitted share who are positive."""
        return self._table(lambda fit: fit.serology)

    @property
    def notices(self) -> list[Notice]:
        """What was assumed about the inputs, how the fit came about, and reasons for caution."""
        return list(self._notices)

    def _contents(self) -> Contents:
        tables = {"fit": self.annual, "parameters": self.parameters}
        tables |= {"reporting": self.reporting, "serology": self.serology}
        tables["filter"] = self._table(
            lambda fit: fit.filter.parameters if fit.filter else pd.DataFrame()
        )
        files = {f"{name}.csv": rows for name, rows in tables.items() if len(rows)}
        files["fitted.toml"] = _OPENING + self.scenario.to_toml()
        files["report.html"] = render_page(page_of(self))
        study = self._study
        return Contents(files, study.scenario, study.sources, self.notices, {"seed": study.seed})

    def __repr__(self) -> str:
        return f"<koplik.Fit>\n{self.parameters.to_string(index=False)}"

    def _table(self, part: Callable[[JobFit], pd.DataFrame]) -> pd.DataFrame:
        parts = [
            part(fit).assign(**fit.job.key)[[*fit.job.key, *part(fit)]] for fit in self._study.fits
        ]
        return pd.concat([rows for rows in parts if len(rows)] or parts, ignore_index=True)


def fit(
    scenario: ScenarioLike,
    *,
    out: str | Path | None = None,
    models: str | Sequence[str] | None = None,
    model: str | Sequence[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit each place, disease and model of a scenario to the data that its `[fit]` table names.

    out: also write the fit's folder there.
    models, seed: replace the scenario's own. `model` is another spelling of `models`.
    workers: the number of threads; by default, one a core.
    scheduler: a Dask client, or its scheduler's address, in place of threads.
    progress: called with the simulations done and the number in all. Raising from it stops the fit.
    """
    scenario = with_options(scenario, models or model)
    refuse_districts(scenario, "fit")
    _, seed = draws_and_seed(with_options(scenario, seed=seed))

    def work(executor: Executor) -> Fit:
        return Fit(fit_study(scenario, executor, seed))

    return carry_out(Fit, work, out, workers, scheduler, progress)


def page_of(result: Fit) -> Page:
    """For Koplik's own reports."""
    return fit_page(result._study, result._notices)
