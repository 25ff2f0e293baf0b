"""`koplik.run`, what it returns, and its folder."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from koplik.analysis import compare
from koplik.analysis.economics import cost_effectiveness, cost_notices
from koplik.analysis.elimination import elimination
from koplik.analysis.rubella import rubella_summary
from koplik.analysis.surveillance import check_run
from koplik.analysis.uncertainty import summarise_draws
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_intervals, with_options
from koplik.core.errors import InputError
from koplik.core.notices import Notice, grouped
from koplik.engine.central import run_central, run_tables
from koplik.engine.draws import ANNUAL_FOLDER, BY_AGE_FOLDER, run_draws
from koplik.engine.executors import Executor, Progress
from koplik.engine.folder import Contents
from koplik.engine.jobs import resolve_study
from koplik.engine.projection import project_study
from koplik.engine.sampling import Sample
from koplik.engine.storage import load_tables, stored
from koplik.engine.tables import RunTables
from koplik.scenario.schema import Scenario
from koplik.scenario.values import from_home

if TYPE_CHECKING:
    import altair as alt


class Results(Result):
    """The outcome of `run`, or a folder that `open_results` has read."""

    kind = "run"

    def __init__(self, tables: RunTables, folder: Path | None = None, keep: object = None) -> None:
        self._tables = tables
        self._folder = folder  # where the draws are
        self._keep = keep  # a temporary folder lasts as long as its handle

    @property
    def scenario(self) -> Scenario:
        return self._tables.scenario

    @property
    def annual(self) -> pd.DataFrame:
        """A row for each place, disease, model, strategy and year."""
        return self._tables.annual

    @property
    def by_age(self) -> pd.DataFrame:
        """The counts by year and single year of age."""
        return self._tables.by_age

    @property
    def notices(self) -> list[Notice]:
        """The check against reported cases, then every input borrowed, capped or skipped."""
        return [*check_run(self._tables), *self._tables.notices]

    @property
    def intervals(self) -> pd.DataFrame | None:
        """Medians and 95% intervals of the summary's outcomes; None without draws."""
        return self._tables.uncertainty.get("intervals")

    @property
    def costs(self) -> pd.DataFrame | None:
        """Each strategy's costs and cost-effectiveness; None without `[costs]`."""
        if self.scenario.costs is None:
            return None
        scopes = [False, True] if len(self._tables.place_names) > 1 else [False]
        return pd.concat([cost_effectiveness(self._tables, s) for s in scopes], ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """Each strategy's sums over the years, and what it averts against the first strategy."""
        return compare.summary(self.annual)

    def plot(self) -> "alt.TopLevelMixin":
        """An Altair chart of cases by year and strategy. Its `.save` writes PNG, SVG or HTML."""
        from koplik.report.run import overview_chart

        return overview_chart(self._tables)

    def _contents(self) -> Contents:
        from koplik.report.run import render_report

        tables, summary = self._tables, self.summary()
        files: dict[str, pd.DataFrame | str | Path] = {"summary.csv": summary}
        for name in (ANNUAL_FOLDER, BY_AGE_FOLDER) if tables.draws else ():
            if self._folder is None or not (self._folder / name).is_dir():
                raise InputError(f"The draws in {self._folder} are gone. Run the scenario again.")
            files[name] = self._folder / name
        if len(tables.place_names) > 1:
            files["totals.csv"] = compare.totals(summary)
        if (costs := self.costs) is not None:
            files["costs.csv"] = costs
        if (tables.annual["disease"] == "rubella").any():
            files["rubella.csv"] = rubella_summary(tables)
        if "effective_immunity" in tables.annual:
            files["elimination.csv"] = elimination(tables)
        return stored(tables, files | {"report.html": render_report(tables)})

    def __repr__(self) -> str:
        return f"<koplik.Results>\n{self.summary().iloc[:, :7].to_string(index=False)}"


def open_results(folder: str | Path) -> Results:
    """The results that `koplik run` or `Results.save` wrote to a folder."""
    path = from_home(folder)
    return Results(load_tables(path), path.absolute())


def tables_of(results: Results) -> RunTables:
    """For Koplik's own reports; the layout is not public."""
    return results._tables


def run(
    scenario: ScenarioLike,
    *,
    out: str | Path | None = None,
    models: str | Sequence[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate every place, disease, model and strategy of a scenario.

    out: also write the results folder there. A run with draws that was stopped then carries on.
    models, draws, seed: replace the scenario's own.
    workers: the number of threads; by default, one a core.
    scheduler: a Dask client, or its scheduler's address, in place of threads.
    progress: called with the simulations done and the number in all. Raising from it stops the run.
    """
    work = partial(_simulate, with_intervals(with_options(scenario, models, draws, seed)))
    results = carry_out(Results, work, out, workers, scheduler, progress)
    return results if out is None else Results(results._tables, from_home(out).resolve())


def _simulate(scenario: Scenario, executor: Executor) -> Results:
    draws, seed = draws_and_seed(scenario)
    study = resolve_study(scenario)
    sample = Sample(study, draws, seed) if draws else None
    unfiltered = [job for job in study.jobs if not job.model.filter]
    outcomes = run_central(unfiltered, executor, seed, steps=0 if sample else 1)
    folder, handle = executor.folder, None
    if sample is None:
        return Results(_with_notices(run_tables(study, outcomes, seed)))
    if folder is None:
        handle = tempfile.TemporaryDirectory(prefix="koplik-")
        folder = Path(handle.name)
    notices = [*sample.notices, *run_draws(sample, folder, executor)]
    means, filter_notices, sources = project_study(sample, folder, executor)
    tables = run_tables(study, outcomes | means, seed)
    tables = replace(
        tables,
        draws=draws,
        uncertainty=summarise_draws(sample, folder),
        sources=list(dict.fromkeys([*tables.sources, *sources])),
    )
    notices += grouped(filter_notices, study.place_names.values())
    return Results(_with_notices(tables, notices), folder, handle)


def _with_notices(tables: RunTables, more: Sequence[Notice] = ()) -> RunTables:
    about_costs = cost_notices(tables) if tables.scenario.costs else []
    notices = dict.fromkeys([*tables.notices, *about_costs, *more])
    return replace(tables, notices=sorted(notices, key=lambda notice: notice.level))
