"""Runs a place's history at given parameter values, and keeps what the data can be compared to."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from koplik.analysis.fit import reporting
from koplik.analysis.fit.observations import Observations
from koplik.analysis.fit.space import Axis, Values, with_values
from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import SimulationError
from koplik.core.notices import Notice
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job
from koplik.engine.simulator import Simulator

MID_AGES = np.arange(AGE_COUNT) + 0.5


@dataclass(frozen=True, eq=False)
class Prediction:
    infections: Array  # in each of the evidence's years
    seropositive: Array  # the share who are not susceptible, at each row of its survey
    first_mean_age_years: float  # at infection, in the first simulated year
    log_likelihood: float  # of the reports; the worker finds it, so that no core waits for it


@dataclass(frozen=True, eq=False)
class Estimate:
    """The best values that a fitting method found, and draws from their posterior."""

    best: Values
    draws: list[Values]  # empty if the method has no measure of uncertainty
    axes: tuple[Axis, ...] = ()  # those that were searched
    notices: Sequence[Notice] = ()  # how the estimate came about, and why it may mislead
    follows_data: bool = True  # if not, even a narrow interval identifies nothing


@dataclass(eq=False)
class Runner:
    job: Job
    executor: Executor
    steps_left: int  # of progress; a fit may need fewer, so its caller counts the rest at the end
    _known: dict[Observations, dict[Hashable, Prediction]] = field(default_factory=dict)

    def predict(self, observed: Observations, values: Sequence[Values]) -> list[Prediction]:
        """No values are simulated twice for the same observations."""
        known = self._known.setdefault(observed, {})
        keys = [tuple(point.items()) for point in values]
        new = [key for key in dict.fromkeys(keys) if key not in known]
        simulate = partial(_predict, _history_only(self.job, observed.last_year), observed)
        known.update(zip(new, self.executor.map(simulate, map(dict, new), steps=0), strict=True))
        steps = min(len(new), self.steps_left - 1)
        self.steps_left -= steps
        self.executor.advance(steps)
        return [known[key] for key in keys]


def _history_only(job: Job, last_year: int) -> Job:
    """Later years would only slow `prepare`. One is kept, as a model may aim at its population."""
    place = job.inputs.place
    years = (place.demography.first_year, min(last_year + 1, place.demography.last_year))
    place = replace(
        place,
        demography=place.demography.between(*years),
        fatality=place.fatality[place.demography.rows(*years)],
    )
    return replace(job, inputs=replace(job.inputs, place=place, strategies={}), measles_job=None)


def _predict(job: Job, observed: Observations, values: Values) -> Prediction:
    try:
        simulator = Simulator(with_values(job, values, "The fit came to"))
        trajectory = simulator.run(job.inputs.history, observed.last_year).trajectory
    except SimulationError as error:
        tried = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        raise SimulationError(f"At {tried}: {error} fit.parameters sets the ranges.") from None
    first_year, infections = job.inputs.first_year, np.maximum(trajectory.infections, 0)
    seropositive = np.zeros(len(observed.survey))
    years, ages = (observed.survey[name].to_numpy() for name in ("year", "age"))
    for year in np.unique(years):
        people = trajectory.population[year - first_year]
        alive = people > 0
        immune = 1 - trajectory.susceptible[year - first_year, alive] / people[alive]
        seropositive[years == year] = np.interp(ages[years == year], MID_AGES[alive], immune)
    yearly = infections[observed.first_year - first_year :].sum(axis=1)
    return Prediction(
        yearly,
        np.clip(seropositive, 0, 1),
        float(infections[0] @ MID_AGES / max(infections[0].sum(), 1e-300)),
        reporting.log_likelihood(observed.reported, yearly) if observed.has_cases else 0.0,
    )
