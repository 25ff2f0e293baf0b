"""A run of a model that surveillance steers: filtered up to now, and projected from there.

The central result is the ensemble's mean, and each draw is one of its particles.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array
from koplik.core.district_ensemble import DistrictMeans
from koplik.core.ensemble import Month, Observations, Projection
from koplik.core.model import Trajectory
from koplik.core.notices import Level, Notice, about
from koplik.core.programme import Programme
from koplik.core.provenance import Source
from koplik.engine.district_filtering import filter_districts
from koplik.engine.draws import Block, BlockAnswer, blocks_of, keep_block, run_block
from koplik.engine.executors import Executor, Failure, require_no_failure
from koplik.engine.filtering import filter_place, stated_programme
from koplik.engine.jobs import Job
from koplik.engine.outcome import strategy_outcomes
from koplik.engine.region import Outcomes
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw, DueRounds, Run
from koplik.inputs.strategy import Strategy
from koplik.inputs.surveillance import place_observations


def project_study(
    sample: Sample, folder: Path, executor: Executor
) -> tuple[dict[Job, Outcomes], list[Notice], list[Source]]:
    """The mean outcomes of the jobs whose model has a filter. Their draws go into `folder`."""
    means, notices = {}, []
    sources: list[Source] = []
    failures: list[Failure] = []
    for task, answer in executor.completed(_project, _tasks(sample)):
        means[task.job] = answer.means, answer.notices, task.observations.sources
        for block, files in zip(task.blocks, answer.blocks, strict=True):
            failures += keep_block(folder, block, files)
        executor.advance(sample.draws)
    require_no_failure(failures, sample.draws * len(means))
    for job in filter(means.__contains__, sample.study.jobs):  # not in the order of finishing
        notices += about(means[job][1], job.inputs.place.name)
        sources += means[job][2]
    return {job: found[0] for job, found in means.items()}, notices, sources


def first_projected_month(job: Job) -> Month:
    """This month, unless the years end or a strategy departs from the history before it."""
    inputs = job.inputs
    years = inputs.first_year, inputs.years[1]
    history = inputs.history.programme(job.disease, *years)
    dates = [Month.today().date_years, Month(years[1], 12).date_years]
    for strategy in inputs.strategies.values():
        programme = strategy.programme(job.disease, *years)
        dates += [series.first.date_years for series in strategy.when_due]
        dates += [held.date_years for held in set(programme.campaigns) ^ set(history.campaigns)]
        for dose, recorded in zip(programme.routine_doses, history.routine_doses, strict=True):
            differs = ~np.isclose(dose.coverage, recorded.coverage)
            differs |= (dose.age_years != recorded.age_years) & (dose.coverage > 0)
            dates += (years[0] + np.flatnonzero(differs)).tolist()
    return Month(0, 1).plus(int(12 * max(min(dates), years[0]) + 1e-6))


def trajectory_of(projection: Projection, particle: int | None = None) -> Trajectory:
    """One particle of a projection in detail, or their mean. Campaign doses are as stated."""

    def of_particle(values: Array | None) -> Array:
        assert values is not None
        if particle is None:
            return np.asarray(values.mean(axis=0, dtype=float))
        return np.asarray(values[particle], dtype=float)

    return Trajectory(
        projection.population,
        of_particle(projection.susceptible),
        of_particle(projection.infections),
        projection.routine_doses,
        projection.campaign_doses,
        of_particle(projection.monthly_infections),
        of_particle(projection.monthly_susceptible_under_5),
        of_particle(projection.r_effective),
    )


class _Task(NamedTuple):
    job: Job
    observations: Observations
    seed: int
    blocks: list[Block]


class _Answer(NamedTuple):
    means: Outcomes
    blocks: list[BlockAnswer]
    notices: list[Notice]


def _tasks(sample: Sample) -> Iterator[_Task]:
    for job in sample.study.jobs:
        if job.model.filter:
            as_of = first_projected_month(job)
            observations = place_observations(sample.study.scenario, job.inputs, as_of)
            yield _Task(job, observations, sample.seed, list(blocks_of(sample, job)))


def _project(task: _Task) -> _Answer:
    projector = _Projector(task.job, task.observations, task.seed)
    means = strategy_outcomes(_Member(projector, Draw(task.seed), None))
    count, particles = sum(len(block.draws) for block in task.blocks), projector.particle_count

    def simulate(_: Job, draw: Draw) -> Outcomes:
        # Neighbours often share an ancestor, so few draws are spread over the whole ensemble.
        index = (draw.number - 1) * max(particles, count) // count
        return strategy_outcomes(_Member(projector, draw, index))

    blocks = [run_block(block, simulate) for block in task.blocks]
    return _Answer(means, blocks, list(projector.notices()))


class _Projector:
    """A job's ensemble, of which each strategy is projected once for all particles."""

    def __init__(self, job: Job, observations: Observations, seed: int) -> None:
        self.job, self._as_of, inputs = job, observations.as_of, job.inputs
        self._national = filter_place(inputs, observations, seed, job.model, job.parameters)
        self._local = inputs.districts and filter_districts(
            inputs, self._national, job.model, first_year=inputs.years[0]
        )
        self._rounds: dict[Strategy, DueRounds] = {}
        self._futures: dict[Strategy, tuple[int, Projection, DistrictMeans | None]] = {}
        self._earlier: list[Trajectory] = []  # before the reported years, where means suffice
        self._past: list[tuple[Projection, DistrictMeans | None]] = []
        if self._as_of.year > inputs.first_year:
            past = self._national.past()
            self._past = [(past, None)]
            if self._local:
                unreported = slice(inputs.years[0] - inputs.first_year)
                self._earlier = [self._trajectory(past, None).part(unreported)]
                self._past = [years] if (years := self._local.past_years()) else []

    @property
    def particle_count(self) -> int:
        return self._local.particle_count if self._local else len(self._national.effectiveness)

    def run(self, strategy: Strategy, index: int | None) -> Run:
        """One particle, or the mean. After the last particle come replicates of each in turn."""
        replicate, particle = (0, None) if index is None else divmod(index, self.particle_count)
        if strategy not in self._rounds:
            self._rounds[strategy] = self._called(strategy)
        rounds = self._rounds[strategy]
        if self._futures.get(strategy, [None])[0] != replicate:
            self._futures[strategy] = replicate, *self._future(rounds.strategy, replicate)
        spans = [*self._past, self._futures[strategy][1:]]
        parts = [self._trajectory(projection, particle) for projection, _ in spans]
        districts: tuple[Trajectory, ...] = ()
        if self._local and index is None:
            by_span = [self._districts(means) for _, means in spans if means]
            districts = tuple(map(Trajectory.join, zip(*by_span, strict=True)))
        whole = Trajectory.join([*self._earlier, *parts])
        return rounds.run(whole, districts)

    def notices(self) -> Iterator[Notice]:
        yield from self._national.notices
        yield from self._local.notices if self._local else ()
        name, as_of = self.job.model_name, self._as_of
        yield Notice(
            "ensemble-means",
            f"{name} follows reported cases up to the start of {as_of}, and is projected from "
            "there. Its tables hold the means of its ensemble, and each draw is one particle.",
        )
        if as_of.year < min(Month.today().year, self.job.inputs.years[1]):
            yield Notice(
                "reports-unseen",
                f"A strategy departs from the history in {as_of}, so {name} sees no reports from "
                "then on, in any strategy. To use them, start the strategies later.",
                Level.WARNING,
            )
        if as_of.year > self.job.inputs.years[0] + 1:
            yield Notice(
                "past-intervals",
                f"{name} estimates each year before {as_of.year} by itself, so intervals of sums "
                "over those years are only approximate.",
            )

    def _called(self, strategy: Strategy) -> DueRounds:
        """Rounds fall due by the ensemble's mean, as one calendar must serve every particle."""
        rounds, mean = DueRounds(self.job, strategy), None
        for year in range(self._as_of.year, self.job.inputs.years[1] + 1) if rounds.rules else ():
            row = year - self._as_of.year
            while True:
                programme = self._programme(rounds.strategy)
                mean = mean or self._trajectory(self._project_nation(programme, 0), None)
                if not rounds.call(year, mean.part(slice(row, row + 1)), programme):
                    break
                mean = None
        return rounds

    def _programme(self, strategy: Strategy) -> Programme:
        return stated_programme(self.job.inputs, strategy, self._as_of, self.job.model)

    def _project_nation(self, programme: Programme, replicate: int) -> Projection:
        return self._national.project(programme, self.job.inputs.years[1], replicate, detail=True)

    def _future(
        self, strategy: Strategy, replicate: int
    ) -> tuple[Projection, DistrictMeans | None]:
        programme = self._programme(strategy)
        if self._local:
            return self._local.project_years(programme, self.job.inputs.years[1], replicate)
        return self._project_nation(programme, replicate), None

    def _trajectory(self, projection: Projection, particle: int | None) -> Trajectory:
        doses = self._achieved(projection.campaign_doses)
        return replace(trajectory_of(projection, particle), campaign_doses=doses)

    def _districts(self, means: DistrictMeans) -> list[Trajectory]:
        counts = means.population, means.susceptible, means.infections, means.routine_doses
        unknown = np.full((means.population.shape[1], 12), np.nan)
        return [
            Trajectory(people, open_, infected, routine, campaign, unknown, unknown, unknown[:, 0])
            for people, open_, infected, routine, campaign in zip(
                *counts, self._achieved(means.campaign_doses), strict=True
            )
        ]

    def _achieved(self, stated_doses: Array) -> Array:
        """A Trajectory counts only the doses that took effect, and the burden adds the rest."""
        return stated_doses * self.job.parameters.campaign_effectiveness


@dataclass(frozen=True, eq=False)
class _Member:
    """One particle or the mean, in the place of a Simulator."""

    projector: _Projector
    draw: Draw
    index: int | None

    @property
    def job(self) -> Job:
        return self.projector.job

    def run(self, strategy: Strategy) -> Run:
        return self.projector.run(strategy, self.index)

    def run_all(self, strategies: Mapping[str, Strategy]) -> dict[str, Run]:
        return {name: self.run(strategy) for name, strategy in strategies.items()}
