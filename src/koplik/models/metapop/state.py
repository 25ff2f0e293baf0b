"""Where the particles stand, and what happened to them in a year."""

from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.models.metapop.kernel.cohorts import begin_year
from koplik.models.metapop.kernel.layout import ROWS, SLOTS, Floats
from koplik.models.metapop.people import Year


@dataclass(frozen=True, eq=False)
class State:
    """Every particle and district after `month` months of `year`."""

    year: int
    month: int
    shares: Floats  # (plane, row, district, particle), as kernel/layout.py describes
    prevalence: Floats  # (stratum, group, district, particle)
    exposed: Floats  # (row,): the share past maternal protection

    def take(self, ancestors: Indices) -> "State":
        """Those particles, shape (particle,), or (district, particle) to choose by district."""
        sites = _sites(ancestors, self.shares.shape[2:])
        return replace(
            self, shares=_taken(self.shares, sites), prevalence=_taken(self.prevalence, sites)
        )

    def copied(self, year: Year, ancestors: Indices | None) -> tuple[Floats, Floats]:
        """Shares and prevalence for the kernel to change, a year older if one has ended."""
        shape = self.shares.shape[2:]
        sites = _sites(np.arange(shape[1]) if ancestors is None else ancestors, shape)
        if self.month < 12:
            return _taken(self.shares, sites), _taken(self.prevalence, sites)
        planes = len(self.shares)
        shares = np.empty((planes, ROWS, *sites.shape), np.float32)
        begin_year(
            self.shares.reshape(planes, ROWS, -1),
            sites.astype(np.uint32).ravel(),
            ancestors is not None,
            np.float32(min(year.size[0, -2] / max(year.size[0, -1], 1e-6), 1.0)),
            shares.reshape(planes, ROWS, -1),
        )
        return shares, _taken(self.prevalence, sites)


@dataclass(frozen=True, eq=False)
class Counts:
    """What happened in the months that were run. Shapes end in (district, particle)."""

    year: Year
    by_step: Floats  # infections
    by_slot: Floats  # infections
    imports: Floats  # (step, ...): prevalence met in other districts
    # Only with `detail`.
    susceptible_under_5: Floats  # (month, ...)
    midyear: Floats
    midyear_groups: Floats

    @property
    def monthly(self) -> Floats:
        return self.by_step[0::2] + self.by_step[1::2]

    def take(self, particles: Indices) -> "Counts":
        year, *parts = vars(self).values()
        return Counts(
            year, *(np.take(part, particles, -1) if part.size else part for part in parts)
        )

    def then(self, rest: "Counts") -> "Counts":
        """These months and the rest of their year, in as much detail as `rest` has."""
        names = [name for name, part in vars(rest).items() if name != "year" and part.size]
        return replace(rest, **{name: getattr(self, name) + getattr(rest, name) for name in names})

    def by_age(self) -> Floats:
        by_age: Floats = self.year.ages_of_slots @ self.by_slot.reshape(SLOTS, -1)
        return by_age.reshape(-1, *self.by_slot.shape[1:])

    def weighted(self, weight_by_age: Array) -> Floats:
        """Infections summed over ages with those weights, such as fatality ratios."""
        weights = (weight_by_age @ self.year.ages_of_slots).astype(np.float32)
        return np.tensordot(weights, self.by_slot, 1)

    def susceptible_by_age(self) -> Floats:
        """At mid-year."""
        return self.year.by_age(self.midyear)


def _sites(ancestors: Indices, shape: tuple[int, ...]) -> Indices:
    districts, particles = shape
    if ancestors.min() < 0 or ancestors.max() >= particles:
        raise IndexError(f"There are {particles} particles")
    return particles * np.arange(districts)[:, None] + ancestors


def _taken(values: Floats, sites: Indices) -> Floats:
    return np.take(values.reshape(*values.shape[:2], -1), sites, axis=2)
