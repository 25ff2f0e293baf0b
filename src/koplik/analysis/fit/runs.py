"""Runs a place's history at given parameter values, and keeps what the data can be compared to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from koplik.analysis.fit.evidence import Evidence
from koplik.analysis.fit.space import Axis, Values, with_values
from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import SimulationError
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job
from koplik.engine.simulator import Simulator

MID_AGES = np.arange(AGE_COUNT) + 0.5


@dataclass(frozen=True, eq=False)
class Prediction:
    infections: Array  # in each of the evidence's years
    seropositive: Array  # the share who are not susceptible, at each row of its survey
    first_mean_age_years: float  # at infection, in the first simulated year


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a method gives."""

    best: Values
    draws: list[Values]  # empty if the method has no measure of uncertainty
    axes: tuple[Axis, ...] = ()  # those that were searched
    remarks: tuple[str, ...] = ()  # on how the estimate came about
    cautions: tuple[str, ...] = ()
    follows_data: bool = True  # if not, even a narrow interval identifies nothing


@dataclass(frozen=True, eq=False)
class Runner:
    case: Job
    executor: Executor
    count: Callable[[int], None]  # called with the number of simulations just done

    def predict(self, evidence: Evidence, values: Sequence[Values]) -> list[Prediction]:
        simulate = partial(_predict, _history_only(self.case, evidence.last_year), evidence)
        predictions = self.executor.map(simulate, values, steps=0)
        self.count(len(values))
        return predictions


def _history_only(case: Job, last_year: int) -> Job:
    """Later years would only slow `prepare`. One is kept, as a model may aim at its population."""
    place = case.inputs.place
    years = (place.demography.first_year, min(last_year + 1, place.demography.last_year))
    place = replace(
        place,
        demography=place.demography.between(*years),
        fatality=place.fatality[place.demography.rows(*years)],
    )
    return replace(case, inputs=replace(case.inputs, place=place, strategies={}), measles_job=None)


def _predict(case: Job, evidence: Evidence, values: Values) -> Prediction:
    try:
        simulator = Simulator(with_values(case, values, "The fit came to"))
        trajectory = simulator.run(case.inputs.history, evidence.last_year).trajectory
    except SimulationError as error:
        tried = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        raise SimulationError(f"At {tried}: {error} fit.parameters sets the ranges.") from None
    first_year, infections = case.inputs.first_year, np.maximum(trajectory.infections, 0)
    seropositive = np.zeros(len(evidence.survey))
    years, ages = (evidence.survey[name].to_numpy() for name in ("year", "age"))
    for year in np.unique(years):
        people = trajectory.population[year - first_year]
        alive = people > 0
        immune = 1 - trajectory.susceptible[year - first_year, alive] / people[alive]
        seropositive[years == year] = np.interp(ages[years == year], MID_AGES[alive], immune)
    return Prediction(
        infections[evidence.first_year - first_year :].sum(axis=1),
        np.clip(seropositive, 0, 1),
        float(infections[0] @ MID_AGES / max(infections[0].sum(), 1e-300)),
    )
