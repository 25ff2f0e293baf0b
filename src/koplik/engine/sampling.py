"""Latin hypercube draws of everything that is uncertain."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from koplik.core.ages import Array
from koplik.core.errors import InputError, suggestion
from koplik.core.notices import Level, Notice
from koplik.engine.jobs import Job, Pair, Study, require_model, values_for
from koplik.engine.simulator import Draw
from koplik.inputs.resolve import place_settings
from koplik.scenario.errors import input_error, key_path
from koplik.scenario.uncertainty import Distribution, PlaceUncertainty, Uncertainty

FACTORS = ("fatality_factor", "campaign_coverage_factor")
# Fatality from child mortality is off by a factor of 1.4 in half of all countries.
DEFAULT_FATALITY_FACTOR = Distribution(lognormal=(1.0, math.log(1.4) / 0.6745))
NOTICED_TAIL = 0.001
MIN_SOUND_DRAWS = 40  # with fewer, no draw need lie in a 2.5% tail
Bounds = tuple[float, float]


@dataclass(eq=False)
class Sample:
    """The values of each draw, numbered from 1.

    A quantity's quantiles depend on its name and the seed alone, so a draw is the same in every
    place and strategy, and adding a model or a quantity leaves the others as they were.
    """

    study: Study
    draws: int
    seed: int
    notices: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        scenario = self.study.scenario
        self._stated = scenario.uncertainty or Uncertainty()
        self._pairs: list[Pair] = list(
            dict.fromkeys((job.disease, job.model_name) for job in self.study.jobs)
        )
        self._own = {
            inputs.place.code: (key, own.uncertainty)
            for inputs, (key, own) in zip(
                self.study.places, place_settings(scenario).values(), strict=True
            )
        }
        self._varied: dict[str, None] = {}
        self._values = {id(job): self._sample_job(job) for job in self.study.jobs}
        self.costs = self._sample_costs()
        subject = "The draw varies" if self.draws == 1 else f"The {self.draws} draws vary"
        self.notices = [
            Notice("draws-vary", f"{subject}: {'; '.join(self._varied) or 'no input'}."),
            *dict.fromkeys(self.notices),
        ]
        if self.draws < MIN_SOUND_DRAWS:
            text = (
                f"With under {MIN_SOUND_DRAWS} draws, intervals are too narrow and chances too "
                "sure. Use 200 for a decision."
            )
            self.notices.append(Notice("few-draws", text, Level.WARNING))

    def values(self, job: Job) -> dict[str, Array]:
        """The job's varied parameters and factors, each of shape (draw,)."""
        return self._values[id(job)]

    def draw(self, job: Job, number: int) -> Draw:
        values = self._of_draw(job, number)
        factors = {name: values.pop(name) for name in FACTORS if name in values}
        measles = self._of_draw(job.measles_job, number) if job.measles_job else {}
        measles = {name: value for name, value in measles.items() if name not in FACTORS}
        return Draw(self.seed, number, values, measles, **factors)

    def table(self) -> pd.DataFrame:
        """place, disease, model, draw, and a column for each quantity that varies."""
        draw = np.arange(1, self.draws + 1)
        parts = [
            pd.DataFrame(job.key | {"draw": draw} | self.values(job)) for job in self.study.jobs
        ]
        return pd.concat(parts, ignore_index=True)

    def _of_draw(self, job: Job, draw: int) -> dict[str, Any]:
        return {name: values[draw - 1].item() for name, values in self.values(job).items()}

    def _sample_job(self, job: Job) -> dict[str, Array]:
        values = {}
        if job.model.filter:
            self._varied[f"{job.model_name}'s particle"] = None
        for name, (where, distribution) in self._parameter_distributions(job).items():
            label = f"{job.model_name} {job.disease} {name}"
            values[name] = self._sample_field(job.parameters, name, distribution, label, where)
        for name, distribution in self._factor_distributions(job).items():
            values[name] = self._sample(name, distribution, (0, math.inf), f"uncertainty.{name}")
        return values

    def _parameter_distributions(self, job: Job) -> dict[str, tuple[str, Distribution]]:
        """Those that the scenario names for the model, or else the model's own."""
        key, own = self._own[job.inputs.place.code]
        layers: dict[tuple[str, ...], PlaceUncertainty] = {
            ("uncertainty", "parameters"): self._stated,
            ("places", key, "uncertainty", "parameters"): own,
        }
        named: dict[str, tuple[str, Distribution]] | None = None
        for location, layer in layers.items():
            for name in layer.parameters:
                require_model(name, key_path(location))
            if (table := layer.parameters.get(job.model_name)) is not None:
                where = key_path([*location, job.model_name])
                found = values_for((job.disease, job.model_name), self._pairs, table, where)
                named = (named or {}) | {name: (f"{where}.{name}", found[name]) for name in found}
        if job.model.filter:
            if named:
                raise InputError(
                    f"{next(iter(named.values()))[0]} cannot vary, as {job.model_name} learns its "
                    "parameters from reported cases. Remove it; [parameters] sets their priors."
                )
            return {}
        return _default_distributions(job) if named is None else named

    def _factor_distributions(self, job: Job) -> dict[str, Distribution]:
        stated = {name: factor for name in FACTORS if (factor := getattr(self._stated, name))}
        names_nothing = not (stated or self._stated.parameters or self._stated.costs)
        if names_nothing and "fatality" not in job.inputs.own_tables:
            stated["fatality_factor"] = DEFAULT_FATALITY_FACTOR
        if job.disease != "measles":
            stated.pop("fatality_factor", None)
        if job.model.filter and stated.pop("campaign_coverage_factor", None):
            text = (
                f"campaign_coverage_factor does not apply to {job.model_name}, which learns how "
                "far campaigns fall short from reported cases."
            )
            self.notices.append(Notice("factor-unused", text))
        return stated

    def _sample_costs(self) -> pd.DataFrame:
        costs = self.study.scenario.costs
        columns: dict[str, Any] = {"draw": np.arange(1, self.draws + 1)}
        for name, distribution in self._stated.costs.items():
            where = f"uncertainty.costs.{name}"
            if costs is None:
                raise InputError(
                    f'{where} needs a [costs] table. Add one, with income_group = "low".'
                )
            columns[name] = self._sample_field(costs, name, distribution, f"costs {name}", where)
        return pd.DataFrame(columns)

    def _sample_field(
        self, table: BaseModel, name: str, distribution: Distribution, label: str, where: str
    ) -> Array:
        schema = type(table)
        if name not in schema.model_fields:
            raise InputError(f"{where} is not a known key. {suggestion(name, schema.model_fields)}")
        if not isinstance(distribution, Distribution):
            raise InputError(
                f"{where} must name one distribution, such as {{ uniform = [12, 18] }}."
            )
        current = getattr(table, name)
        if isinstance(current, bool) or not isinstance(current, int | float | None):
            raise InputError(f"{where} is no number, so it cannot vary. Remove it.")
        values = self._sample(label, distribution, _bounds(schema, name), where)
        if schema.model_fields[name].annotation in (int, int | None):
            values = np.rint(values).astype(int)
        given = {key: getattr(table, key) for key in table.model_fields_set}
        try:
            for extreme in (values.min(), values.max()):
                schema(**given | {name: extreme.item()})
        except ValidationError as error:
            raise InputError(f"{where} has a draw in which {input_error(error, schema)}") from None
        return values

    def _sample(self, label: str, distribution: Distribution, bounds: Bounds, where: str) -> Array:
        self._varied[f"{label} {distribution}"] = None
        if distribution.values:
            listed = np.array(distribution.values)
            values = listed[(self._quantiles(f"row of {listed.size}") * listed.size).astype(int)]
        else:
            values = self._from_family(self._quantiles(label), distribution, bounds, where)
        if values.min() < bounds[0] or values.max() > bounds[1]:
            raise InputError(
                f"{where} is {distribution}, which leaves the possible range of {bounds[0]:g} to "
                f"{bounds[1]:g}. Narrow it."
            )
        return values

    def _from_family(
        self, quantiles: Array, distribution: Distribution, bounds: Bounds, where: str
    ) -> Array:
        from scipy import stats

        if span := distribution.triangular or distribution.uniform:
            low, width = span[0], span[-1] - span[0]
            if distribution.triangular and width:
                quantiles = stats.triang.ppf(quantiles, (span[1] - low) / width)
            return low + width * quantiles
        if distribution.beta:
            return stats.beta.ppf(quantiles, *distribution.beta)
        if distribution.lognormal:
            family = stats.lognorm(distribution.lognormal[1], scale=distribution.lognormal[0])
        else:
            family = stats.norm(*distribution.normal or ())
        # These two have no ends, so they are cut to what is possible.
        below, up_to = family.cdf(bounds)
        lost = 1 - (up_to - below)
        cut = f"{lost:.1%} of it lies outside the possible range of {bounds[0]:g} to {bounds[1]:g}"
        if lost > 0.5:
            raise InputError(f"{where} is {distribution}, and {cut}. Move it into that range.")
        if lost > NOTICED_TAIL:
            self.notices.append(Notice("distribution-cut", f"{where} is cut short, as {cut}."))
        return family.ppf(below + quantiles * (up_to - below))

    def _quantiles(self, label: str) -> Array:
        from scipy.stats import qmc

        stream = np.random.SeedSequence([self.seed, zlib.crc32(label.encode())])
        return qmc.LatinHypercube(1, rng=np.random.default_rng(stream)).random(self.draws)[:, 0]


def _default_distributions(job: Job) -> dict[str, tuple[str, Distribution]]:
    defaults = {}
    for name, (low, high) in job.model.default_spread.items():
        if value := getattr(job.parameters, name):
            lowest, highest = _bounds(type(job.parameters), name)
            span = (max(value * low, lowest), value, min(value * high, highest))
            defaults[name] = (f"{job.model_name}'s {name}", Distribution(triangular=span))
    return defaults


def _bounds(schema: type[BaseModel], name: str) -> Bounds:
    limits: Mapping[str, float] = {
        kind: getattr(rule, kind)
        for rule in schema.model_fields[name].metadata
        for kind in ("gt", "ge", "lt", "le")
        if hasattr(rule, kind)
    }
    return limits.get("gt", limits.get("ge", -math.inf)), limits.get(
        "lt", limits.get("le", math.inf)
    )
