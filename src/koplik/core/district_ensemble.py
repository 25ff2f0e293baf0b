"""The protocol of an ensemble over real districts, which is built from the national one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import Array
from koplik.core.ensemble import Projection
from koplik.core.notices import Notice
from koplik.core.programme import Programme

Floats = NDArray[np.float32]

MIN_OUTBREAK_REPORTS = 5  # a large outbreak in a district needs this many, besides WHO's rate


@dataclass(frozen=True, eq=False)
class DistrictRisk:
    """The 12 months from as-of. Arrays have shape (district,), and are means over particles."""

    population: Array
    susceptible_under_5: Array  # at as-of
    infections: Array
    reports: Array
    outbreak_chance: Array


@dataclass(frozen=True, eq=False)
class DistrictProjection:
    """Totals over some months from as-of."""

    infections_by_age: Floats  # (particle, district, age)
    campaign_doses: Array  # (district,): stated coverage x people
    # What each district met from the others, to pass back as `held`. Its layout is the model's.
    pressure: tuple[Floats, ...]

    @property
    def infections(self) -> Array:
        """Shape (particle, district)."""
        infections: Array = self.infections_by_age.sum(axis=2, dtype=float)
        return infections


@dataclass(frozen=True, eq=False)
class DistrictMeans:
    """Means over particles, each of shape (district, year, age), as in a Trajectory."""

    first_year: int
    population: Array
    susceptible: Array
    infections: Array
    routine_doses: Array
    campaign_doses: Array


class DistrictEnsemble(Protocol):
    """A place's districts as as-of begins. No method changes it, and it can be pickled.

    Programmes have stated coverage, and only their doses from as-of on are read. Calls with one
    seed share their random numbers, district by district.
    """

    @property
    def notices(self) -> tuple[Notice, ...]: ...

    @property
    def particle_count(self) -> int: ...

    def risk(self, programme: Programme, seed: int = 0) -> DistrictRisk: ...

    def project(
        self,
        programme: Programme,
        months: int,
        seed: int = 0,
        particles: int | None = None,
        held: tuple[Floats, ...] | None = None,
        skip_months: int = 0,
    ) -> DistrictProjection:
        """The `months` from as-of, of which the first `skip_months` are run but not counted.

        `particles` takes only so many. `held` is the `pressure` of a call with the same months and
        particles; each district then runs alone, and a dose given in one changes no other.
        """

    def past_years(self) -> tuple[Projection, DistrictMeans] | None:
        """The years before as-of's, from the `first_year` given to the filter, if there are any."""

    def project_years(
        self, programme: Programme, last_year: int, seed: int = 0
    ) -> tuple[Projection, DistrictMeans]:
        """Whole years from that of as-of: the sum over districts in detail, and each district."""
