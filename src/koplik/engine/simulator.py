"""Runs strategies through one model, working out only once the years that they share."""

import zlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from koplik.core.errors import SimulationError
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Campaign, Programme
from koplik.engine.due import cohorts_awaiting_first_dose, cohorts_left, cohorts_susceptible
from koplik.engine.features import adapt
from koplik.engine.jobs import Job
from koplik.inputs.strategy import ANTIGEN, Strategy

# Our assumption: rounds are at least a year apart.
MIN_YEARS_BETWEEN_CALLS = 1.0
YearKeys = tuple[Hashable, ...]


@dataclass(frozen=True)
class Draw:
    """How one draw departs from the scenario's own values. Draw 0 is no departure."""

    seed: int = 0
    number: int = 0
    parameters: Mapping[str, float] = field(default_factory=dict)
    measles_parameters: Mapping[str, float] = field(default_factory=dict)  # of `Job.measles_job`
    campaign_coverage_factor: float = 1.0
    fatality_factor: float = 1.0
    replicate: int = 0  # the same values with other chance events

    def stream(self, place: str) -> int:
        """A random stream belongs to a draw and a place, so no worker count can change it."""
        key = (self.number, zlib.crc32(place.encode()), *[self.replicate] * (self.replicate > 0))
        return int(np.random.SeedSequence(self.seed, spawn_key=key).generate_state(1)[0])


@dataclass(frozen=True, eq=False)
class Run:
    strategy: Strategy  # with the campaigns that were called among its dated ones
    trajectory: Trajectory  # from the first simulated year, not the first reported one
    uncalled_years: tuple[int, ...] = ()  # in which a round was due, but too weak to call
    districts: tuple[Trajectory, ...] = ()  # from a coupled model; they end in the same year


class Runner(Protocol):
    """What runs a job's strategies under one draw."""

    @property
    def job(self) -> Job: ...

    @property
    def draw(self) -> Draw: ...

    def run(self, strategy: Strategy) -> Run: ...

    def run_all(self, strategies: Mapping[str, Strategy]) -> dict[str, Run]: ...


class DueRounds:
    """Adds to a strategy the rounds that fall due, as a run goes from year to year."""

    def __init__(self, job: Job, strategy: Strategy) -> None:
        self._job, self.strategy = job, strategy
        self.rules = [s for s in strategy.when_due if ANTIGEN[job.disease] in s.first.vaccine]
        self._earliest_years = 0.0
        self._uncalled_years: set[int] = set()

    def call(self, year: int, part: Trajectory, programme: Programme) -> Campaign | None:
        """A round in the month after susceptible under-fives reach one birth cohort.

        `part` is that year. A round that could not bring them below a cohort is not called.
        """
        people = self._job.inputs.place.demography.between(year, year).population
        waiting = cohorts_awaiting_first_dose(programme, year, year)
        under_5 = part.monthly_susceptible_under_5
        (cohorts,) = cohorts_susceptible(self._job.model, under_5, people, waiting)
        effectiveness = self._job.parameters.campaign_effectiveness
        for month, series in product(np.flatnonzero(cohorts >= 1).tolist(), self.rules):
            date = year + (month + 1.5) / 12
            earliest = max(self._earliest_years, series.first.date_years)
            if earliest <= date < series.last_year + 1 and (
                campaign := series.round_on(date, self.strategy.campaigns)
            ):
                if cohorts_left(cohorts[month], campaign, effectiveness, part, month) < 1:
                    self._uncalled_years.discard(year)
                    self._earliest_years = campaign.date_years + MIN_YEARS_BETWEEN_CALLS - 1e-6
                    held = sorted(
                        [*self.strategy.campaigns, campaign], key=attrgetter("date_years")
                    )
                    self.strategy = replace(self.strategy, campaigns=tuple(held))
                    return campaign
                self._uncalled_years.add(year)
        return None

    def run(self, trajectory: Trajectory, districts: tuple[Trajectory, ...]) -> Run:
        return Run(self.strategy, trajectory, tuple(sorted(self._uncalled_years)), districts)


class Simulator:
    """A job under one draw. It remembers states, so later calls reuse the history too."""

    def __init__(self, job: Job, draw: Draw = Draw()) -> None:
        self.job = job.with_parameters(**draw.parameters)
        self.draw = draw
        place = job.inputs.place
        self._demography = place.demography
        districts = job.inputs.districts.districts if job.inputs.districts else None
        seed = draw.stream(place.code)
        setting = Setting(job.disease, place.demography, place.contacts, seed, districts)
        self._simulation = job.model.prepare(setting, self.job.parameters)
        self._states: dict[YearKeys, tuple[Any, tuple[Trajectory, ...]]] = {
            (): (self._simulation.spin_up(), ())
        }

    def run_all(self, strategies: Mapping[str, Strategy]) -> dict[str, Run]:
        several = strategies.values() if len(strategies) > 1 else ()
        keys = [_year_keys(self._programme(strategy)) for strategy in several]
        partings = {_common_length(*pair) for pair in pairwise(keys)}
        keep = {self._demography.first_year + length for length in partings}
        return {name: self.run(strategy, keep_years=keep) for name, strategy in strategies.items()}

    def run(
        self, strategy: Strategy, last_year: int | None = None, keep_years: Iterable[int] = ()
    ) -> Run:
        """The states at the start of `keep_years`, and where the strategy takes over, are kept."""
        last_year = last_year or self._demography.last_year
        keep = {strategy.from_year, *keep_years}
        rounds = DueRounds(self.job, self._with_measles_calls(strategy, last_year))
        dated_until = min([last_year, *(series.first.year - 1 for series in rounds.rules)])
        programme = self._programme(rounds.strategy)
        *_, (state, parts) = self._stages(programme, dated_until, keep)
        for year in range(max(dated_until + 1, self._demography.first_year), last_year + 1):
            while True:  # a round that is called within the year makes it run again
                after, part = self._simulation.advance(state, programme, year, year)
                if campaign := rounds.call(year, part, programme):
                    programme = self._programme(rounds.strategy)
                if campaign is None or campaign.year > year:
                    break
            state, parts = after, (*parts, part)
        whole = self._checked(Trajectory.join(parts))
        return rounds.run(replace(whole, districts=()), whole.districts)

    def _programme(self, strategy: Strategy) -> Programme:
        people = self._demography
        stated = strategy.programme(self.job.disease, people.first_year, people.last_year)
        factor = self.draw.campaign_coverage_factor
        return adapt(
            stated, self.job.model, people, factor, self.job.parameters.campaign_effectiveness
        )

    def in_stages(self, strategy: Strategy, stops: Iterable[int]) -> Iterator[Trajectory]:
        """A strategy with dated campaigns only, in pieces that end before the years of `stops`.

        A caller who has seen enough saves the rest. The states at the stops are kept.
        """
        last_year, seen = self._demography.last_year, 0
        for _, parts in self._stages(self._programme(strategy), last_year, set(stops)):
            yield from parts[seen:]
            seen = len(parts)

    def _stages(
        self, programme: Programme, last_year: int, keep: set[int]
    ) -> Iterator[tuple[Any, tuple[Trajectory, ...]]]:
        """The state and the years so far: as remembered, and then after each stop."""
        first_year = programme.first_year
        keys = _year_keys(programme)[: max(last_year + 1 - first_year, 0)]
        known = max((key for key in list(self._states) if key == keys[: len(key)]), key=len)
        state, parts = self._states[known]
        year = first_year + len(known)
        yield state, parts
        for stop in sorted({*keep, last_year + 1} & set(range(year + 1, last_year + 2))):
            state, part = self._simulation.advance(state, programme, year, stop - 1)
            year, parts = stop, (*parts, part)
            if stop in keep:
                self._states[keys[: stop - first_year]] = state, parts
            yield state, parts

    def _with_measles_calls(self, strategy: Strategy, last_year: int) -> Strategy:
        """Under one programme, it is measles that makes an MR campaign due."""
        if not self.job.measles_job or all(s.first.vaccine != "MR" for s in strategy.when_due):
            return strategy
        called = self._measles_simulator.run(strategy, last_year).strategy
        own_rules = tuple(series for series in strategy.when_due if series.first.vaccine == "R")
        return replace(called, when_due=own_rules)

    @cached_property
    def _measles_simulator(self) -> "Simulator":
        assert self.job.measles_job
        draw = replace(self.draw, parameters=self.draw.measles_parameters)
        return Simulator(self.job.measles_job, draw)

    def _checked(self, trajectory: Trajectory) -> Trajectory:
        if undeclared := trajectory.extras.keys() - self.job.model.extra_outputs.keys():
            raise TypeError(f"{self.job.model_name} lacks {undeclared} in its extra_outputs.")
        for name, values in trajectory.arrays().items():
            # The margin lets through rounding errors, which are far below one person.
            wrong = ~np.isfinite(values) | (values < -1e-6)
            if wrong.any():
                year = self._demography.first_year + int(np.argwhere(wrong)[0, 0])
                raise SimulationError(
                    f"{self.job.model_name} gave {values[wrong][0]:g} for {name} in "
                    f"{self.job.inputs.place.name} in {year}. Try a shorter time step or less "
                    "extreme parameters."
                )
        return trajectory


def _year_keys(programme: Programme) -> YearKeys:
    """One value a year, equal where two programmes do the same in that year."""
    campaigns: dict[int, list[Campaign]] = {}
    for campaign in programme.campaigns:
        campaigns.setdefault(campaign.year, []).append(campaign)
    routine = np.column_stack([a for dose in programme.routine_doses for a in vars(dose).values()])
    return tuple(
        (row.tobytes(), tuple(campaigns.get(year, ())), programme.response_in(year))
        for year, row in enumerate(routine, programme.first_year)
    )


def _common_length(one: YearKeys, other: YearKeys) -> int:
    return next((row for row, key in enumerate(one) if key != other[row]), len(one))
