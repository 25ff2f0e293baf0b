"""Simulating schedules of campaigns. Each function carries its inputs, so any worker can run it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from koplik.analysis.plan.baseline import Baseline, baseline_strategy
from koplik.analysis.plan.schedules import LIKELY, Grid, Schedule
from koplik.core.ages import Array
from koplik.core.ensemble import INTERVAL, Observations, Projection
from koplik.core.model import Trajectory
from koplik.core.notices import Notice
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_age_range
from koplik.engine.filtering import filter_place, stated_programme
from koplik.engine.jobs import Job
from koplik.engine.outcome import Burden, Outcome
from koplik.engine.projection import trajectory_of
from koplik.engine.simulator import Draw, Simulator
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import DOSE_NAMES, Strategy

YEARS_BETWEEN_LOOKS = 6  # each stop costs about as much as simulating a year


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule's results. Totals and `per_million` are for all the reported years.

    From an ensemble they are means, and the peak is the one that 90% of its particles stay under.
    """

    cases: float
    deaths: float
    campaign_doses: float
    per_million: Array
    peak_per_million: float  # in the judged years; NaN, and `controlled` None, if there are none
    peak_year: int | None
    controlled: bool | None
    chance: float = math.nan  # of control, among an ensemble's particles
    intervals: dict[str, Array] = field(default_factory=dict)  # their (low, high), by field


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a worker needs to try schedules in one model. Its own clock must play no part."""

    job: Job
    seed: int
    earliest_start: float
    observations: Observations | None = None  # for a model that surveillance steers

    def start(self) -> "_Simulated | _Projected":
        if self.observations is None:
            return _Simulated(self.job, Draw(self.seed))
        return _Projected(self.job, self.seed, self.observations)


def run_baseline(threshold: float, setup: Setup) -> tuple[Baseline, Outcome | None, list[Notice]]:
    trajectory, outcome, notices = setup.start().baseline()
    return Baseline.of(setup.job, trajectory, threshold, setup.earliest_start), outcome, notices


def run_schedules(task: tuple[Setup, Grid, list[Schedule | None]]) -> list[Candidate]:
    setup, grid, schedules = task
    model = setup.start()
    return [model.candidate(grid, schedule) for schedule in schedules]


def find_alternatives(task: tuple[Setup, Grid]) -> list[Schedule]:
    setup, grid = task
    model = setup.start()
    return grid.alternatives(cache(lambda schedule: model.candidate(grid, schedule).controlled))


def control_in_draw(job: Job, grid: Grid, draw: Draw) -> list[bool | None]:
    """Whether no campaigns, and then each of the grid's schedules, give control."""
    model = _Simulated(job, draw)
    return [model.controls(grid, schedule) for schedule in (None, *grid.schedules())]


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


class _Simulated:
    """A published model at one set of values."""

    def __init__(self, job: Job, draw: Draw) -> None:
        self._inputs, self._simulator = job.inputs, Simulator(job, draw)
        self._burden = Burden(self._simulator)

    def baseline(self) -> tuple[Trajectory, Outcome | None, list[Notice]]:
        run = self._simulator.run(baseline_strategy(self._inputs))
        return run.trajectory, self._burden.outcome(run), []

    def candidate(self, grid: Grid, schedule: Schedule | None) -> Candidate:
        strategy = strategy_with(self._inputs, grid, schedule)
        run = self._simulator.run(strategy, keep_years=_shared_years(grid, schedule))
        annual = self._burden.outcome(run).annual
        cases, deaths, doses = (
            annual[name].sum() for name in ("cases", "deaths", "campaign_doses")
        )
        per_million = 1e6 * annual["cases"] / annual["population"]
        peak, year, controlled, _ = _judge(grid, schedule, per_million[None])
        return Candidate(cases, deaths, doses, per_million, peak, year, controlled)

    def controls(self, grid: Grid, schedule: Schedule | None) -> bool | None:
        """The candidate's `controlled` alone, which is known at the first year that fails."""
        judged_from, year = grid.judged_from(schedule), self._inputs.first_year
        if judged_from > grid.last_year:
            return None
        stops = _shared_years(grid, schedule)
        stops += range(stops[-1] + YEARS_BETWEEN_LOOKS, grid.last_year - 2, YEARS_BETWEEN_LOOKS)
        for part in self._simulator.in_stages(strategy_with(self._inputs, grid, schedule), stops):
            per_million = 1e6 * part.infections.sum(axis=1) / part.population.sum(axis=1)
            if not (per_million >= -1e-6).all():  # a whole run says what went wrong, and where
                return self.candidate(grid, schedule).controlled
            judged = per_million[max(judged_from - year, 0) :]
            if (judged > grid.settings.threshold_per_million).any():
                return False
            year += len(per_million)
        return True


def _shared_years(grid: Grid, schedule: Schedule | None) -> list[int]:
    """A schedule is like all others until its first round, and longer ones until its second."""
    first = math.floor(grid.first_date_years)
    return [first, first + schedule.interval_years] if schedule else [first]


class _Projected:
    """An ensemble, filtered on reports up to now. All schedules share its random numbers."""

    def __init__(self, job: Job, seed: int, observations: Observations) -> None:
        # The plan builds on its baseline, so that is the past which the reports correct.
        self._inputs = inputs = replace(job.inputs, history=baseline_strategy(job.inputs))
        self._model, self._as_of = job.model, observations.as_of
        self._ensemble = filter_place(inputs, observations, seed, job.model, job.parameters)
        self._past = [self._ensemble.past()] if self._as_of.year > inputs.first_year else []

    def baseline(self) -> tuple[Trajectory, Outcome | None, list[Notice]]:
        spans = [*self._past, self._project(self._inputs.history, detail=True)]
        mean = Trajectory.join([trajectory_of(span) for span in spans])
        return mean, None, list(self._ensemble.notices)

    def candidate(self, grid: Grid, schedule: Schedule | None) -> Candidate:
        inputs = self._inputs
        spans = [*self._past, self._project(strategy_with(inputs, grid, schedule))]
        infections, population, doses = (
            np.concatenate(
                [
                    getattr(span, name)[..., max(inputs.years[0] - span.first_year, 0) :, :]
                    for span in spans
                ],
                axis=-2,
            )
            for name in ("infections", "population", "campaign_doses")
        )
        own = inputs.history.fatality
        fatality = (inputs.place.fatality if own is None else own)[-len(population) :]
        yearly = infections.sum(axis=2, dtype=float)
        by_particle = {
            "cases": yearly.sum(axis=1),
            "deaths": np.einsum("pya,ya->p", infections, fatality),
            "per_million": 1e6 * yearly / population.sum(axis=1),
        }
        return Candidate(
            float(by_particle["cases"].mean()),
            float(by_particle["deaths"].mean()),
            float(doses.sum()),
            by_particle["per_million"].mean(axis=0),
            *_judge(grid, schedule, by_particle["per_million"]),
            {name: np.quantile(values, INTERVAL, axis=0) for name, values in by_particle.items()},
        )

    def _project(self, strategy: Strategy, detail: bool = False) -> Projection:
        programme = stated_programme(self._inputs, strategy, self._as_of, self._model)
        return self._ensemble.project(programme, self._inputs.years[1], detail=detail)


def _judge(
    grid: Grid, schedule: Schedule | None, per_million: Array
) -> tuple[float, int | None, bool | None, float]:
    """The peak, its year, control and its chance, from runs of shape (run, year)."""
    first_year = grid.judged_from(schedule)
    judged = per_million[:, first_year - (grid.last_year + 1 - per_million.shape[1]) :]
    if not judged.size:
        return math.nan, None, None, math.nan
    peaks, threshold = judged.max(axis=1), grid.settings.threshold_per_million
    peak = float(np.quantile(peaks, LIKELY, method="inverted_cdf"))
    peak_year = first_year + int(judged.mean(axis=0).argmax())
    return peak, peak_year, peak <= threshold, float((peaks <= threshold).mean())
