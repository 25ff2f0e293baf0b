"""The doses against one disease, dated and with no rules left to interpret."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, Array, group_of, share_in_range
from koplik.core.demography import Demography

Disease = Literal["measles", "rubella"]
Reach = Literal["random", "logistic", "hard-to-reach", "zero-dose-first", "vaccinated-first"]
Sex = Literal["both", "female"]
Vaccine = Literal["M", "R", "MR"]

# Our assumption: campaigns this close are phases of one round. It lets in a second year's phase
# that falls in the same season.
PHASES_WITHIN_YEARS = 13 / 12


@dataclass(frozen=True, eq=False)
class RoutineDose:
    """A dose given to a share of the people who reach its age. Arrays have shape (year,)."""

    coverage: Array
    age_years: Array
    female_only: Array  # 1 in years when only girls get it and coverage is of girls, else 0

    @classmethod
    def never(cls, year_count: int, age_years: float) -> "RoutineDose":
        return cls(np.zeros(year_count), np.full(year_count, age_years), np.zeros(year_count))


@dataclass(frozen=True, order=True)
class Campaign:
    """One round, which doses a share of everyone of its ages (and sex), immune or not."""

    date_years: float  # 2027.5 is the middle of 2027
    from_age_years: float
    to_age_years: float  # not included
    coverage: float  # as stated
    vaccine: Vaccine = "M"
    reach: Reach = "random"
    sex: Sex = "both"
    duration_days: float | None = None  # None leaves it to the model
    achieved: float | None = None  # the coverage that the engine gives it in one draw and model
    # What WHO's list says of it: an outbreak response, or planned and only counted as held.
    response: bool = field(default=False, compare=False)
    planned: bool = field(default=False, compare=False)
    # Where it goes: each district's index, and its coverage as a multiple of `coverage`, which
    # stays that of the whole place. Empty means everywhere.
    districts: tuple[tuple[int, float], ...] = ()

    @property
    def achieved_coverage(self) -> float:
        """What a model simulates."""
        return self.coverage if self.achieved is None else self.achieved

    @property
    def year(self) -> int:
        return math.floor(self.date_years)


@dataclass(frozen=True)
class OutbreakResponse:
    """A campaign that the model itself calls when an outbreak starts."""

    first_year: int
    from_age_years: float
    to_age_years: float
    coverage: float
    delay_days: float
    duration_days: float | None = None
    trigger_per_million: float | None = None  # new infections a day; None is the model's own rule


@dataclass(frozen=True, eq=False)
class Programme:
    """Routine arrays start at `first_year`. Campaigns are in order of date."""

    first_year: int
    first_dose: RoutineDose
    second_dose: RoutineDose
    campaigns: tuple[Campaign, ...] = ()
    responses: tuple[OutbreakResponse, ...] = ()  # in order; each replaces the one before

    @classmethod
    def empty(cls, first_year: int, last_year: int) -> "Programme":
        year_count = last_year - first_year + 1
        return cls(
            first_year, RoutineDose.never(year_count, 0.75), RoutineDose.never(year_count, 1.25)
        )

    @property
    def routine_doses(self) -> tuple[RoutineDose, RoutineDose]:
        return self.first_dose, self.second_dose

    def rows(self, first_year: int, last_year: int) -> slice:
        """The routine arrays' rows for those years, both included."""
        end_year = self.first_year + len(self.first_dose.coverage) - 1
        if first_year < self.first_year or last_year > end_year:
            raise IndexError(f"{first_year}-{last_year} is outside {self.first_year}-{end_year}")
        return slice(first_year - self.first_year, last_year - self.first_year + 1)

    def routine_ages_years(self, rows: slice) -> Array:
        """Shape (year, dose)."""
        return np.stack([dose.age_years[rows] for dose in self.routine_doses], axis=1, dtype=float)

    def campaigns_in(self, first_year: int, last_year: int) -> list[Campaign]:
        return [campaign for campaign in self.campaigns if first_year <= campaign.year <= last_year]

    def without_responses_from(self, date_years: float) -> "Programme":
        """A recorded response gives its outbreak away, so no forecast may know of a later one."""
        known = (
            campaign
            for campaign in self.campaigns
            if not campaign.response or campaign.date_years < date_years
        )
        return replace(self, campaigns=tuple(known))

    def response_in(self, year: int) -> OutbreakResponse | None:
        begun = [response for response in self.responses if response.first_year <= year]
        return begun[-1] if begun and begun[-1].coverage > 0 else None


def stated_doses(programme: Programme, demography: Demography) -> tuple[Array, Array]:
    """Routine and campaign doses as coverage x cohort, each of shape (year, age)."""
    people = demography.population
    women = people * demography.female_share
    routine, campaigns = np.zeros_like(people), np.zeros_like(people)
    rows = np.arange(len(people))
    for dose in programme.routine_doses:
        ages = group_of(SINGLE_YEAR_EDGES, dose.age_years)
        cohort = np.where(dose.female_only > 0, women[rows, ages], people[rows, ages])
        routine[rows, ages] += dose.coverage * cohort
    for campaign in programme.campaigns_in(demography.first_year, demography.last_year):
        row = campaign.year - demography.first_year
        in_range = _years_in_range(campaign.from_age_years, campaign.to_age_years)
        campaigns[row] += (
            campaign.coverage * in_range * (women if campaign.sex == "female" else people)[row]
        )
    return routine, campaigns


@lru_cache(maxsize=256)
def _years_in_range(from_age_years: float, to_age_years: float) -> Array:
    return share_in_range(SINGLE_YEAR_EDGES, from_age_years, to_age_years)
