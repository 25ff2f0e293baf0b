"""The search over intervals and ages. Each stage runs every place at once, to fill a cluster."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from koplik.analysis.brief.candidates import month_of
from koplik.analysis.plan import baseline, candidates
from koplik.analysis.plan.baseline import Baseline
from koplik.analysis.plan.candidates import Setup
from koplik.analysis.plan.findings import MAP_COVERAGES, MeaslesPlan, ModelPlan
from koplik.analysis.plan.schedules import Grid, Schedule
from koplik.analysis.rules_of_thumb import rules_of_thumb
from koplik.core.notices import Notice
from koplik.engine.central import cap_notices
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study
from koplik.engine.sampling import Sample
from koplik.inputs.surveillance import place_observations
from koplik.scenario.schema import Scenario

SCHEDULES_PER_TASK = 16  # they share one spin-up and history


def plan_measles(
    study: Study, executor: Executor, draws: int, seed: int
) -> tuple[list[MeaslesPlan], list[Notice]]:
    """A plan for each place of a study from `resolve_baseline`, and the search's notices."""
    scenario, settings = study.scenario, study.scenario.plan
    setups = [_setup(scenario, job, seed) for job in study.jobs]
    drawn = [job for job in study.jobs if draws and not job.model.filter]
    sample = Sample(replace(study, jobs=drawn), draws, seed) if drawn else None
    per_draw = 1 + len(settings.interval_years) * len(settings.ages)
    for_map = len(settings.interval_years) * len({*MAP_COVERAGES} - {settings.coverage})
    executor.expect((per_draw + for_map) * len(setups) + draws * per_draw * len(drawn))

    # Not counted as progress, as compiling a kernel here would spoil the time remaining.
    run_baseline = partial(candidates.run_baseline, settings.threshold_per_million)
    runs = dict(zip(setups, executor.map(run_baseline, setups, steps=0, resume=True), strict=True))
    places = [
        _place_plan(scenario, {s: run[0] for s, run in runs.items() if s.job.inputs is inputs})
        for inputs in study.places
    ]
    models = [model for place in places for model in place.models]
    _simulate(executor, ((model, [None, *model.grid.schedules()]) for model in models))
    for model in models:
        if model.is_ensemble:
            model.chances = {key: found.chance for key, found in model.candidates.items()}
        elif sample:
            _add_chances(executor, model, sample)
    _simulate(executor, ((model, place.mapped) for place in places for model in place.models))
    failing = [model for model in models if model.needs_alternatives]
    tasks = [(model.setup, model.grid) for model in failing]
    found = executor.map(candidates.find_alternatives, tasks, steps=0, resume=True)
    for model, alternatives in zip(failing, found, strict=True):
        model.alternatives = alternatives

    strategy, notices = next(iter(scenario.strategies)), list(sample.notices if sample else ())
    for setup, (_, outcome, of_filter) in runs.items():
        notices += cap_notices(study, [(setup.job, strategy, outcome)]) if outcome else []
        notices += [notice.about(setup.job.inputs.place.name) for notice in of_filter]
        notices += _ensemble_notices(setup)
    return places, notices


def _setup(scenario: Scenario, job: Job, seed: int) -> Setup:
    earliest = baseline.earliest_start(job.inputs)
    if not job.model.filter:
        return Setup(job, seed, earliest)
    # Reports from after the first planned campaign would tell of a past that did not hold it.
    as_of = min(baseline.this_month(), month_of(earliest))
    return Setup(job, seed, earliest, place_observations(scenario, job.inputs, as_of))


def _ensemble_notices(setup: Setup) -> Iterator[Notice]:
    if setup.observations:
        yield Notice(
            "plan-ensemble",
            f"{setup.job.model_name} follows reported cases up to the start of "
            f"{setup.observations.as_of}, and is projected from there. Its figures are means, its "
            "draws are the particles of its ensemble, and [uncertainty] does not apply to it.",
        )


def _place_plan(scenario: Scenario, baselines: dict[Setup, Baseline]) -> MeaslesPlan:
    """All models get one first date, so that the schedule advised is the one each has run."""
    inputs = next(iter(baselines)).job.inputs
    start = baseline.start_year(inputs)
    first_date = baseline.typed_first_date(scenario, inputs) or baseline.first_campaign_date(
        [found.due for found in baselines.values()],
        [min(found.outbreak_years, default=None) for found in baselines.values()],
        baseline.earliest_start(inputs),
        baseline.wide_campaign_dates(baseline.recorded_campaigns(inputs)),
    )
    reach = next(iter(scenario.strategies.values())).reach
    people = inputs.place.demography.population[start - inputs.first_year]
    grid = Grid(scenario.plan, start, inputs.years[1], first_date, reach, people)
    case_shares = {setup.job: found.under_5_case_share for setup, found in baselines.items()}
    strategy = baseline.baseline_strategy(inputs)
    rules = rules_of_thumb(case_shares, strategy, start, scenario.plan.coverage)
    models = [ModelPlan(setup, grid, found) for setup, found in baselines.items()]
    return MeaslesPlan(inputs, grid, models, rules)


def _simulate(
    executor: Executor, wanted: Iterable[tuple[ModelPlan, Sequence[Schedule | None]]]
) -> None:
    """Give each model a candidate for those of its schedules that have none yet."""
    parts = [
        (model, new[first : first + SCHEDULES_PER_TASK])
        for model, schedules in wanted
        for new in [[schedule for schedule in schedules if schedule not in model.candidates]]
        for first in range(0, len(new), SCHEDULES_PER_TASK)
    ]
    tasks = [(model.setup, model.grid, schedules) for model, schedules in parts]
    total = sum(len(schedules) for _, schedules in parts)
    steps = total // max(len(tasks), 1)
    found = executor.map(candidates.run_schedules, tasks, steps=steps, resume=True)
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
