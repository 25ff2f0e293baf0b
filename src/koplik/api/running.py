"""`koplik.run`."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from koplik.analysis.economics import cost_notices
from koplik.analysis.uncertainty import summarise_draws
from koplik.api.command import carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_intervals, with_options
from koplik.api.results import Results, tables_of
from koplik.core.notices import Notice, grouped
from koplik.engine.central import run_central, run_tables
from koplik.engine.draws import run_draws
from koplik.engine.executors import Executor, Progress
from koplik.engine.jobs import resolve_study
from koplik.engine.projection import project_study
from koplik.engine.sampling import Sample
from koplik.engine.tables import RunTables
from koplik.scenario.schema import Scenario
from koplik.scenario.values import from_home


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
    return results if out is None else Results(tables_of(results), from_home(out).resolve())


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
