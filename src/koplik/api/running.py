"""`koplik.run`."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from koplik.analysis.economics import cost_notices
from koplik.analysis.uncertainty import summarise_draws
from koplik.api.loading import ScenarioLike, draws_and_seed, with_options
from koplik.api.results import Results, write_results
from koplik.engine.central import run_central
from koplik.engine.draws import run_draws
from koplik.engine.executors import Executor, Progress, open_executor
from koplik.engine.fingerprint import fingerprint
from koplik.engine.folder import building, require_writable
from koplik.engine.jobs import resolve_study
from koplik.engine.sampling import Sample
from koplik.engine.tables import RunTables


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
    scenario = with_options(scenario, models, draws, seed)
    draws, seed = draws_and_seed(scenario)
    if out is not None:
        require_writable(out, "run")
    study = resolve_study(scenario)
    sample = Sample(study, draws, seed) if draws else None
    with open_executor(workers, scheduler) as executor:
        tables = run_central(study, executor, seed, None if sample else progress)
        if scenario.costs:
            tables = replace(tables, notices=[*tables.notices, *cost_notices(tables)])
        if out is None:
            if sample is None:
                return Results(tables)
            handle = tempfile.TemporaryDirectory(prefix="koplik-")
            folder = Path(handle.name)
            return Results(_with_draws(tables, sample, folder, executor, progress), folder, handle)
        with building(out, "run", _inputs_fingerprint(sample) if sample else "") as site:
            if site.discarded_earlier_work:
                notice = (
                    "An unfinished run with other inputs was discarded, and this one began anew."
                )
                tables = replace(tables, notices=[*tables.notices, notice])
            if sample:
                tables = _with_draws(tables, sample, site.path, executor, progress)
            results = Results(tables, site.destination)
            write_results(results, site)
    return results


def _with_draws(
    tables: RunTables, sample: Sample, folder: Path, executor: Executor, progress: Progress | None
) -> RunTables:
    resumed = run_draws(sample, folder, executor, progress)
    notices = [*tables.notices, *sample.notices]
    if resumed:
        notices.append(f"This run carried on from {resumed} draws that a stopped one had finished.")
    uncertainty = summarise_draws(sample, folder)
    return replace(tables, draws=sample.draws, notices=notices, uncertainty=uncertainty)


def _inputs_fingerprint(sample: Sample) -> str:
    """Of the numbers that go in, so a new title or price keeps the draws and an edited file not."""
    cases = [(case, sample.values(case)) for case in sample.study.cases]
    return fingerprint(cases, sample.draws, sample.seed)
