"""Simulating schedules of campaigns. Each function carries its inputs, so any worker can run it."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from koplik.analysis.plan.baseline import Baseline, baseline_strategy
from koplik.analysis.plan.schedules import Grid, Schedule
from koplik.core.ages import Array
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_age_range
from koplik.engine.jobs import Job
from koplik.engine.outcome import Burden, Outcome
from koplik.engine.simulator import Draw, Simulator
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import DOSE_NAMES, Strategy


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule's results. Totals and `per_million` are for all the reported years."""

    cases: float
    deaths: float
    campaign_doses: float
    per_million: Array
    peak_per_million: float  # in the judged years; NaN, and `controlled` None, if there are none
    peak_year: int | None
    controlled: bool | None


def run_baseline(
    draw: Draw, threshold_per_million: float, task: tuple[Job, float]
) -> tuple[Baseline, Outcome]:
    job, earliest_start = task  # a worker's own clock must play no part
    simulator = Simulator(job, draw)
    run = simulator.run(baseline_strategy(job.inputs))
    return Baseline.of(job, run.trajectory, threshold_per_million, earliest_start), Burden(
        simulator
    ).outcome(run)


def run_schedules(draw: Draw, task: tuple[Job, Grid, list[Schedule | None]]) -> list[Candidate]:
    job, grid, schedules = task
    burden = Burden(simulator := Simulator(job, draw))
    return [_candidate(simulator, burden, grid, schedule) for schedule in schedules]


def find_alternatives(draw: Draw, task: tuple[Job, Grid]) -> list[Schedule]:
    job, grid = task
    burden = Burden(simulator := Simulator(job, draw))
    return grid.alternatives(
        cache(lambda schedule: _candidate(simulator, burden, grid, schedule).controlled)
    )


def control_in_draw(job: Job, grid: Grid, draw: Draw) -> list[bool | None]:
    """Whether no campaigns, and then each of the grid's schedules, give control."""
    candidates = run_schedules(draw, (job, grid, [None, *grid.schedules()]))
    return [candidate.controlled for candidate in candidates]


def strategy_with(inputs: PlaceInputs, grid: Grid, schedule: Schedule | None) -> Strategy:
    """The baseline, with the schedule's rounds and any higher routine coverage."""
    baseline = baseline_strategy(inputs)
    if schedule is None:
        return baseline
    first, ages = grid.first_date_years, parse_age_range(schedule.ages)
    rounds = [
        Campaign(round(first + years, 9), *ages, schedule.coverage, reach=grid.reach)
        for years in range(0, grid.last_year - math.floor(first) + 1, schedule.interval_years)
    ]
    floor = schedule.routine_at_least * (grid.start_year <= YEARS)
    lifted = {
        name: replace(dose, coverage=np.maximum(dose.coverage, floor))
        for name, dose in baseline.doses.items()
        if name in DOSE_NAMES["measles"]
    }
    calendar = sorted([*baseline.campaigns, *rounds], key=lambda campaign: campaign.date_years)
    return replace(baseline, doses=baseline.doses | lifted, campaigns=tuple(calendar))


def _candidate(
    simulator: Simulator, burden: Burden, grid: Grid, schedule: Schedule | None
) -> Candidate:
    inputs = simulator.job.inputs
    strategy = strategy_with(inputs, grid, schedule)
    run = simulator.run(strategy, keep_years=[math.floor(grid.first_date_years)])
    annual = burden.outcome(run).annual
    per_million = 1e6 * annual["cases"] / annual["population"]
    # With no schedule there is no campaign to wait for, so every planned year is judged.
    judged_from = grid.first_judged_year if schedule else grid.start_year
    judged, threshold = (
        per_million[judged_from - inputs.years[0] :],
        grid.settings.threshold_per_million,
    )
    return Candidate(
        cases=float(annual["cases"].sum()),
        deaths=float(annual["deaths"].sum()),
        campaign_doses=float(annual["campaign_doses"].sum()),
        per_million=per_million,
        peak_per_million=float(judged.max()) if judged.size else math.nan,
        peak_year=judged_from + int(judged.argmax()) if judged.size else None,
        controlled=bool(judged.max() <= threshold) if judged.size else None,
    )
