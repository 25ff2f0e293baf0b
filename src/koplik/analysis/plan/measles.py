"""The search over intervals and ages. Each stage runs every place at once, to fill a cluster."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from koplik.analysis.plan import baseline, candidates
from koplik.analysis.plan.baseline import Baseline
from koplik.analysis.plan.findings import MAP_COVERAGES, MeaslesPlan, ModelPlan
from koplik.analysis.plan.schedules import Grid, Schedule
from koplik.analysis.rules_of_thumb import rules_of_thumb
from koplik.core.notices import Notice
from koplik.engine.central import cap_notices
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw
from koplik.scenario.schema import Scenario

SCHEDULES_PER_TASK = 16  # they share one spin-up and history


def plan_measles(
    study: Study, executor: Executor, draws: int, seed: int
) -> tuple[list[MeaslesPlan], list[Notice]]:
    """A plan for each place of a study from `resolve_baseline`, and the search's notices."""
    scenario, settings, central = study.scenario, study.scenario.plan, Draw(seed)
    sample = Sample(study, draws, seed) if draws else None
    per_draw = 1 + len(settings.interval_years) * len(settings.ages)
    for_map = len(settings.interval_years) * len({*MAP_COVERAGES} - {settings.coverage})
    executor.expect(((1 + draws) * per_draw + for_map) * len(study.jobs))

    # Not counted as progress, as compiling a kernel here would spoil the time remaining.
    run_baseline = partial(candidates.run_baseline, central, settings.threshold_per_million)
    starts = [(job, baseline.earliest_start(job.inputs)) for job in study.jobs]
    started = executor.map(run_baseline, starts, steps=0, resume=True)
    runs = dict(zip(study.jobs, started, strict=True))
    places = [
        _place_plan(scenario, {job: run[0] for job, run in runs.items() if job.inputs is inputs})
        for inputs in study.places
    ]
    models = [model for place in places for model in place.models]
    _simulate(executor, central, ((m, [None, *m.grid.schedules()]) for m in models))
    if sample:
        for model in models:
            _add_chances(executor, model, sample)
    _simulate(executor, central, ((m, place.mapped) for place in places for m in place.models))
    failing = [model for model in models if model.needs_alternatives]
    tasks = [(model.job, model.grid) for model in failing]
    found = executor.map(
        partial(candidates.find_alternatives, central), tasks, steps=0, resume=True
    )
    for model, alternatives in zip(failing, found, strict=True):
        model.alternatives = alternatives

    strategy = next(iter(scenario.strategies))
    capped = cap_notices(study, [(job, strategy, outcome) for job, (_, outcome) in runs.items()])
    return places, [*capped, *(sample.notices if sample else ())]


def _place_plan(scenario: Scenario, baselines: dict[Job, Baseline]) -> MeaslesPlan:
    """All models get one first date, so that the schedule advised is the one each has run."""
    inputs = next(iter(baselines)).inputs
    start = baseline.start_year(inputs)
    first_date = baseline.first_campaign_date(
        [found.due for found in baselines.values()],
        [min(found.outbreak_years, default=None) for found in baselines.values()],
        baseline.earliest_start(inputs),
        baseline.wide_campaign_dates(baseline.recorded_campaigns(inputs)),
    )
    reach = next(iter(scenario.strategies.values())).reach
    people = inputs.place.demography.population[start - inputs.first_year]
    grid = Grid(scenario.plan, start, inputs.years[1], first_date, reach, people)
    case_shares = {job: found.under_5_case_share for job, found in baselines.items()}
    strategy = baseline.baseline_strategy(inputs)
    rules = rules_of_thumb(case_shares, strategy, start, scenario.plan.coverage)
    models = [ModelPlan(job, grid, found) for job, found in baselines.items()]
    return MeaslesPlan(inputs, grid, models, rules)


def _simulate(
    executor: Executor, draw: Draw, wanted: Iterable[tuple[ModelPlan, Sequence[Schedule | None]]]
) -> None:
    """Give each model a candidate for those of its schedules that have none yet."""
    parts = [
        (model, new[first : first + SCHEDULES_PER_TASK])
        for model, schedules in wanted
        for new in [[schedule for schedule in schedules if schedule not in model.candidates]]
        for first in range(0, len(new), SCHEDULES_PER_TASK)
    ]
    tasks = [(model.job, model.grid, schedules) for model, schedules in parts]
    total = sum(len(schedules) for _, schedules in parts)
    steps = total // max(len(tasks), 1)
    found = executor.map(partial(candidates.run_schedules, draw), tasks, steps=steps, resume=True)
    executor.advance(total - steps * len(tasks))
    for (model, schedules), results in zip(parts, found, strict=True):
        model.candidates.update(zip(schedules, results, strict=True))


def _add_chances(executor: Executor, model: ModelPlan, sample: Sample) -> None:
    """A chance is NaN where no year is left to judge."""
    schedules = [None, *model.grid.schedules()]
    draws = [sample.draw(model.job, number) for number in range(1, sample.draws + 1)]
    in_draw = partial(candidates.control_in_draw, model.job, model.grid)
    controlled = np.array(executor.map_draws(in_draw, draws, steps=len(schedules)), dtype=float)
    model.chances = dict(zip(schedules, controlled.mean(axis=0).tolist(), strict=True))
