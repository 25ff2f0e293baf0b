"""One row of a campaign list, set against the national population of its ages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.demography import Demography
from koplik.core.quantities import parse_age_range, parse_date


@dataclass(frozen=True, eq=False)
class Activity:
    row: Any  # as the reader gave it
    date_years: float
    from_age_years: float
    to_age_years: float
    coverage: float  # of the whole place; may exceed 1
    extent: float  # the share of the place that it aimed at; may exceed 1
    people: float  # of those ages in the whole place

    @property
    def doses(self) -> float:
        return min(self.coverage, 1) * self.people

    def covers(self, age_years: float) -> bool:
        return self.from_age_years <= age_years < self.to_age_years

    def shares_ages_with(self, other: "Activity") -> bool:
        return self.covers(other.from_age_years) or other.covers(self.from_age_years)


def activity_of(row: Any, demography: Demography | None) -> Activity:
    """A row that gives doses needs the `demography`; the nearest year in it is used."""
    date_years, ages = parse_date(row.date), parse_age_range(row.ages)
    people = 1.0 if demography is None else _people(demography, date_years, ages, row.sex)
    coverage = row.coverage if math.isnan(row.doses) else row.doses / people
    extent = coverage if math.isnan(row.target) else row.target / people
    return Activity(row, date_years, *ages, coverage, extent, people)


def highest_sum(activities: Sequence[Activity], share: Callable[[Activity], float]) -> float:
    """The sum of a share over the activities that cover an age, at the age where it is highest."""
    ages = {each.from_age_years for each in activities}
    sums = (sum(share(each) for each in activities if each.covers(age)) for age in ages)
    return max(sums, default=0.0)


def _people(
    demography: Demography, date_years: float, ages: tuple[float, float], sex: str
) -> float:
    year = min(max(math.floor(date_years), demography.first_year), demography.last_year)
    row = year - demography.first_year
    people = demography.population[row] * (demography.female_share[row] if sex == "female" else 1)
    return max(float(np.dot(people, share_in_range(SINGLE_YEAR_EDGES, *ages))), 1e-9)
