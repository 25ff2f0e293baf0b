"""Which parameters are fitted, and the map from the unit cube to their values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from koplik.core.ages import Array
from koplik.core.errors import InputError, suggestion
from koplik.core.model import FitRange
from koplik.engine.jobs import Job
from koplik.models import MODEL_NAMES
from koplik.scenario.errors import input_error
from koplik.scenario.fit import FitSettings

Values = dict[str, Any]
FIGURES = 6  # values are simulated as they are written, so fitted.toml repeats the fit exactly
LOGARITHMIC_FROM_RATIO = 100
_GROUPS = ("measles", "rubella", *MODEL_NAMES)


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
