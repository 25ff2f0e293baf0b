"""How a place is divided: into districts, and each of them into strata of coverage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from koplik.core.ages import Array

# Our assumption. The least vaccinated strata are the smallest, as measles lives on in pockets.
NATIONAL_STRATA = (0.003, 0.017, 0.06, 0.17, 0.35, 0.4)
MAX_STRATA = 8


@dataclass(frozen=True, eq=False)
class Geography:
    """Shares of the whole place by (year, district), over the demography's years."""

    population_share: Array
    birth_share: Array
    # A sparse (district, district) matrix: the share of the row's contacts made with the column.
    coupling: Any = None
    strata_shares: tuple[float, ...] = (1.0,)  # of every district, least vaccinated first
    import_share: Array | None = None  # of infections from abroad; by default as the population

    @classmethod
    def national(cls, year_count: int) -> "Geography":
        return cls(np.ones((year_count, 1)), np.ones((year_count, 1)), None, NATIONAL_STRATA)

    @property
    def district_count(self) -> int:
        return self.population_share.shape[1]

    def stratum_scores(self) -> Array:
        """Each stratum's mean in a standard normal distribution that is cut into these shares."""
        edges = ndtri(np.cumsum(self.strata_shares)[:-1])
        density = np.concatenate([[0], np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), [0]])
        scores: Array = -np.diff(density) / self.strata_shares
        return scores


@dataclass(frozen=True, eq=False)
class LocalCoverage:
    """Stated coverage by district, where it is not the programme's national figure."""

    routine: Array | None = None  # (year, dose, district), over the demography's years
    # By index in the programme's campaigns; each is (district,).
    campaigns: Mapping[int, Array] = field(default_factory=dict)
