"""Which parameters are fitted, and runs of a place's history at given values of them."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from koplik.analysis.fit import reporting
from koplik.analysis.fit.observations import Observations
from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError, SimulationError, suggestion
from koplik.core.model import FitRange
from koplik.core.notices import Notice
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job
from koplik.engine.simulator import Simulator
from koplik.models import MODEL_NAMES
from koplik.scenario.errors import input_error
from koplik.scenario.fit import FitSettings

Values = dict[str, Any]
FIGURES = 6  # values are simulated as they are written, so fitted.toml repeats the fit exactly
LOGARITHMIC_FROM_RATIO = 100
_GROUPS = ("measles", "rubella", *MODEL_NAMES)

MID_AGES = np.arange(AGE_COUNT) + 0.5


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    logarithmic: bool = False
    whole: bool = False

    def value(self, share: float) -> float:
        if self.whole:
            return int(min(self.low + math.floor(share * (self.high - self.low + 1)), self.high))
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + share * (self.high - self.low)
        return min(max(float(f"{value:.{FIGURES}g}"), self.low), self.high)

    def share(self, values: Array) -> Array:
        """How far along the range each value is."""
        if self.logarithmic:
            return np.log(values / self.low) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)


def values_at(axes: tuple[Axis, ...], point: Array) -> Values:
    return {axis.name: axis.value(float(share)) for axis, share in zip(axes, point, strict=True)}


def typed_ranges(settings: FitSettings, job: Job) -> dict[str, FitRange]:
    """The ranges for this job: those for all, under those for its model or its disease."""
    ranges = {}
    for name, entry in settings.parameters.items():
        if not isinstance(entry, dict):
            ranges[name] = entry
        elif name not in _GROUPS:
            raise InputError(
                f"fit.parameters.{name} is a table, so it must be a disease's or a model's. "
                f"{suggestion(name, _GROUPS)} A range is written as r0 = [8, 24]."
            )
    for group in (job.model_name, job.disease):
        if isinstance(table := settings.parameters.get(group), dict):
            ranges |= table
    return {
        name: FitRange(low, high, low > 0 and _is_logarithmic(settings, job, name, low, high))
        for name, (low, high) in ranges.items()
    }


def axes_of(job: Job, ranges: Mapping[str, FitRange]) -> tuple[Axis, ...]:
    return tuple(_checked_axis(job, name, span) for name, span in ranges.items())


def with_values(job: Job, values: Values, subject: str) -> Job:
    try:
        return job.with_parameters(**values)
    except ValidationError as error:
        reason = input_error(error, type(job.parameters))
        raise InputError(f"{subject} a value that {job.model_name} cannot take: {reason}") from None


def is_own_limit(job: Job, name: str, value: float) -> bool:
    """Whether the parameter can go no further, as a share cannot pass 1."""
    rules = type(job.parameters).model_fields[name].metadata
    return any(getattr(rule, kind, None) == value for rule in rules for kind in ("ge", "le"))


@dataclass(frozen=True, eq=False)
class Prediction:
    infections: Array  # in each of the observed years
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


def _is_logarithmic(settings: FitSettings, job: Job, name: str, low: float, high: float) -> bool:
    usual = job.model.fit_ranges[job.disease].get(name)
    if name == "r0":
        return settings.chosen_method() == "likelihood"
    return usual.logarithmic if usual else high > LOGARITHMIC_FROM_RATIO * low


def _checked_axis(job: Job, name: str, span: FitRange) -> Axis:
    fields, where = type(job.parameters).model_fields, f"fit.parameters.{name}"
    if name not in fields:
        raise InputError(f"{where} is no parameter of {job.model_name}. {suggestion(name, fields)}")
    current = getattr(job.parameters, name)
    if isinstance(current, bool) or not isinstance(current, int | float | None):
        raise InputError(f"{where} is no number, so it cannot be fitted. Remove it.")
    for end in (span.low, span.high):
        with_values(job, {name: end}, f"{where} reaches")
    whole = fields[name].annotation in (int, int | None)
    return Axis(name, span.low, span.high, span.logarithmic and not whole, whole)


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
