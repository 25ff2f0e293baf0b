"""The one protocol between the engine and every model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from koplik.core.ages import Array
from koplik.core.demography import Demography
from koplik.core.districts import Districts
from koplik.core.mixing import Contacts
from koplik.core.notices import Notice
from koplik.core.programme import Campaign, Disease, Programme

# "contacts" means that the model mixes by the place's contact matrix.
Feature = Literal["dose history", "sex", "outbreak response", "campaign duration", "contacts"]

# Our choice: below this, rates that depend on head counts differ plainly from a large country's.
SMALL_POPULATION = 1e6


class Parameters(BaseModel):
    """What `[parameters.<model>]` may hold. Each model adds its own, and all have `r0`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    campaign_effectiveness: float = Field(
        default=1.0,
        gt=0,
        le=1,
        description="Share of stated campaign coverage that is achieved; the engine applies it",
    )

    def notices(self, campaigns: Sequence[Campaign]) -> list[Notice]:
        """What a user must be told about these values, given the strategies' own campaigns."""
        return []

    def coverage_notices(self, highest_coverage: float) -> list[Notice]:
        """The same, given the highest stated coverage of any dose, campaign or response."""
        return []

    def population_notices(self, people: float) -> list[Notice]:
        """The same, given the size of the population."""
        return []


@dataclass(frozen=True, eq=False)
class Setting:
    """Where a model runs. It starts on 1 January of the demography's first year."""

    disease: Disease
    demography: Demography
    contacts: Contacts
    seed: int = 0  # for stochastic models; a year's numbers depend on this and the year alone
    districts: Districts | None = None  # for coupled models, if the scenario has any


@dataclass(frozen=True, eq=False)
class Trajectory:
    """What a model gives for consecutive years. Shapes are (year, age 0 to 100) unless noted."""

    population: Array  # mid-year, summed from the model's own states
    susceptible: Array  # mid-year; infants with maternal protection are not susceptible
    infections: Array
    routine_doses: Array
    campaign_doses: Array
    monthly_infections: Array  # (year, 12)
    monthly_susceptible_under_5: Array  # (year, 12), at the end of each month
    r_effective: Array  # (year,), at mid-year and without seasonality
    # Outputs that only some models have, (year, age) or (year,), under their column's name.
    extras: Mapping[str, Array] = field(default_factory=dict)
    districts: tuple["Trajectory", ...] = ()  # from a coupled model, the same for each district

    def part(self, rows: slice) -> "Trajectory":
        return Trajectory(
            **{name: getattr(self, name)[rows] for name in _ARRAY_FIELDS},
            extras={name: values[rows] for name, values in self.extras.items()},
            districts=tuple(district.part(rows) for district in self.districts),
        )

    @staticmethod
    def join(parts: Sequence["Trajectory"]) -> "Trajectory":
        return Trajectory(
            **{name: np.concatenate([getattr(p, name) for p in parts]) for name in _ARRAY_FIELDS},
            extras={
                name: np.concatenate([part.extras[name] for part in parts])
                for name in parts[0].extras
            },
            districts=tuple(map(Trajectory.join, zip(*(p.districts for p in parts), strict=True))),
        )

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _ARRAY_FIELDS} | dict(self.extras)


_ARRAY_FIELDS = tuple(item.name for item in fields(Trajectory) if item.type is Array)


class Simulation(Protocol):
    """A model bound to a setting and parameters. Its state is its own business.

    Threads share a simulation, so neither method changes it or the state that it is given.
    """

    def spin_up(self) -> Any:
        """The state of endemic infection, with no vaccine, as the first year begins."""

    def advance(
        self, state: Any, programme: Programme, first_year: int, last_year: int
    ) -> tuple[Any, Trajectory]:
        """Run whole years, both included, from the state on 1 January of `first_year`.

        Running years in pieces gives the same numbers as running them at once, and nothing depends
        on the programme's later years. That lets strategies share their history.
        """

    def next_generation(self) -> Array:
        """The first year's matrix, from what the kernel is given; its spectral radius is R0."""

    def lowest_state(self, state: Any) -> float:
        """The smallest value of any compartment."""


@dataclass(frozen=True)
class FitRange:
    low: float
    high: float
    logarithmic: bool = False


@dataclass(frozen=True)
class Model:
    """One entry of the registry."""

    name: str
    citation: str
    features: frozenset[Feature]
    parameters: Mapping[Disease, type[Parameters]]  # a class, with its defaults, for each disease
    prepare: Callable[[Setting, Any], Simulation]
    # Triangular distributions around a parameter's value, as (low, high) multiples of it.
    default_spread: Mapping[str, tuple[float, float]]
    # What `koplik fit` fits by default: R0 and the model's importation.
    fit_ranges: Mapping[Disease, Mapping[str, FitRange]]
    # Without it, the birth-cohort rule leaves young infants out of its count.
    has_maternal_immunity: bool = True
    # "optional" means that it has the parameter `stochastic`. For "always", results are means.
    stochastic: Literal["never", "optional", "always"] = "never"
    # Whether it simulates a place's districts together. If not, the engine runs each by itself.
    coupled: bool = False
    # What `Trajectory.extras` may hold. Over districts, counts add up and shares are averaged.
    extra_outputs: Mapping[str, Literal["count", "share"]] = field(default_factory=dict)
    # For a model that surveillance steers: from the history and the reports to an ensemble.
    filter: Callable[[Setting, Any, Programme, Any], Any] | None = None
    # From that ensemble, the `Districts`, a number of particles and a first year, to districts'.
    filter_districts: Callable[[Any, Any, int | None, int | None], Any] | None = None

    @property
    def diseases(self) -> tuple[Disease, ...]:
        return tuple(self.parameters)
