"""A place's districts as plain arrays, and how each inherits from the place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import SINGLE_YEAR_EDGES, Array, Indices, group_of, ratio, share_in_range
from koplik.core.demography import Demography
from koplik.core.programme import Campaign, Programme

Mask = NDArray[np.bool_]

# Coverage that is inferred from the national figure stays within these.
MIN_COVERAGE, MAX_COVERAGE = 0.02, 0.98
SILENT_YEARS = 3  # our assumption of how long without a case is suspect


def logit(coverage: Array) -> Array:
    held = np.clip(coverage, MIN_COVERAGE, MAX_COVERAGE)
    return np.log(held / (1 - held))


def logistic(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-log_odds))


@dataclass(frozen=True, eq=False)
class DistrictDemography:
    """Arrays over years have the rows of `national`."""

    national: Demography
    stated_year: int  # the latest for which a population was given
    population: Array  # (year, district)
    births: Array  # (year, district)
    age_weights: Array  # (district, age): an age's share of people, over its national share

    def people(self, year: int) -> Array:
        return self.population[self.national.rows(year, year)][0]

    def births_in(self, year: int) -> Array:
        return self.births[self.national.rows(year, year)][0]

    def people_by_age(self, year: int) -> Array:
        """Shape (district, age)."""
        shape = self.age_weights * self.national.population[self.national.rows(year, year)]
        return shape * ratio(self.people(year), shape.sum(axis=1))[:, None]

    def people_eligible(self, campaign: Campaign) -> Array:
        """The people of a campaign's ages in each district, whether or not it goes there."""
        year = min(max(campaign.year, self.national.first_year), self.national.last_year)
        return self.people_by_age(year) @ self.eligible_share(campaign, year)

    def eligible_share(self, campaign: Campaign, year: int) -> Array:
        """Of each age."""
        ages = share_in_range(SINGLE_YEAR_EDGES, campaign.from_age_years, campaign.to_age_years)
        women = self.national.female_share[year - self.national.first_year]
        return ages * women if campaign.sex == "female" else ages

    def targeted(self, campaign: Campaign, extent: Array | Mask) -> Campaign:
        """The campaign with its coverage multiplied, in each district, by `extent`."""
        eligible = self.people_eligible(campaign)
        share = float(eligible @ extent / eligible.sum())
        multiples = tuple((int(at), float(extent[at]) / share) for at in np.flatnonzero(extent))
        return replace(campaign, coverage=campaign.coverage * share, districts=multiples)

    def of(self, district: int) -> Demography:
        return self._summed(slice(district, district + 1))

    def total(self) -> Demography:
        return self._summed(slice(None))

    def _summed(self, districts: slice) -> Demography:
        weights = self.age_weights[districts]
        sizes = ratio(self.population[:, districts], self.national.population @ weights.T)
        population = self.national.population * (sizes @ weights)
        births = self.births[:, districts].sum(axis=1)
        women = population * self.national.female_share
        # Fertility is scaled so that these women have these births.
        scale = ratio(births, (women * self.national.fertility_per_year).sum(axis=1), 1.0)
        return replace(
            self.national,
            population=population,
            births=births,
            fertility_per_year=self.national.fertility_per_year * scale[:, None],
        )


@dataclass(frozen=True, eq=False)
class DistrictCoverage:
    """Routine coverage. Arrays have shape (year, district, dose), from `first_year` on."""

    first_year: int
    national: Array  # (year, dose): the history against which the districts were measured
    own: Array  # a district's own figure for measles vaccine; NaN where it has none
    logit_offsets: Array  # its distance from the national figure; NaN if it never has one

    def of(self, district: int) -> "DistrictCoverage":
        at = [district]
        return replace(self, own=self.own[:, at], logit_offsets=self.logit_offsets[:, at])

    def under(self, national: Array, first_year: int, dose: int) -> Array:
        """Shape (year, district), given the national coverage of a first (0) or second dose."""
        start = first_year - self.first_year
        rows = slice(start, start + len(national))
        offsets, own = self.logit_offsets[rows, :, dose], self.own[rows, :, dose]
        national = national[:, None]
        inferred = np.clip(logistic(logit(national) + offsets), MIN_COVERAGE, MAX_COVERAGE)
        inferred = np.where(np.isnan(offsets) | (national == 0), national, inferred)
        is_history = np.isclose(national, self.national[rows, dose, None])
        return np.where(is_history & ~np.isnan(own), own, inferred)


@dataclass(frozen=True, eq=False)
class DistrictReports:
    """Reported measles cases, from `first_year` on. NaN is no report."""

    first_year: int
    annual: Array  # (year, district)
    monthly: Array  # (year, 12, district)

    def yearly(self, year: int, month_count: int = 12) -> tuple[Array, Mask]:
        """Each district's cases in a year's first months, and the months, (12, district), counted.

        Months give way to an annual figure, which is known only once the year has ended.
        """
        row, count = year - self.first_year, self.annual.shape[1]
        if not 0 <= row < len(self.annual):
            return np.full(count, np.nan), np.zeros((12, count), dtype=bool)
        counted = ~np.isnan(self.monthly[row]) & (np.arange(12) < month_count)[:, None]
        cases = np.where(counted, self.monthly[row], 0).sum(axis=0)
        cases[~counted.any(axis=0)] = np.nan
        is_annual = ~np.isnan(self.annual[row]) & (month_count == 12)
        return np.where(is_annual, self.annual[row], cases), counted | is_annual

    def silent(self, year: int, month_count: int = 12) -> Mask:
        """The districts with no case in the latest years in which any district reported."""
        latest = list(islice(self._backwards(year, month_count), SILENT_YEARS))
        silent: Mask = np.nansum(latest, axis=0) == 0
        return silent if latest else np.zeros(self.annual.shape[1], dtype=bool)

    def any_before(self, year: int, month_count: int) -> bool:
        return any(np.nansum(cases) > 0 for cases in self._backwards(year, month_count))

    def _backwards(self, last_year: int, month_count: int) -> Iterator[Array]:
        for year in range(last_year, self.first_year - 1, -1):
            cases = self.yearly(year, month_count if year == last_year else 12)[0]
            if not np.isnan(cases).all():
                yield cases


@dataclass(frozen=True, eq=False)
class Travel:
    """Trips between districts, in any unit."""

    origins: Indices
    destinations: Indices
    trips: Array


@dataclass(frozen=True, eq=False)
class Districts:
    """All that a model knows of a place's districts."""

    demography: DistrictDemography
    routine: DistrictCoverage
    reports: DistrictReports
    region_indices: Indices  # (district,)
    longitude: Array  # (district,), NaN where unknown
    latitude: Array
    travel: Travel | None = None
    has_rest: bool = False  # whether the last is "Rest of country"

    @property
    def count(self) -> int:
        return len(self.region_indices)

    def coverage(self, programme: Programme, dose: int) -> Array:
        """Shape (year, district), over the programme's years, for its first (0) or second dose."""
        national = programme.routine_doses[dose].coverage
        return self.routine.under(national, programme.first_year, dose)

    def campaign_coverage(self, campaign: Campaign) -> Array:
        if not campaign.districts:
            return np.full(self.count, campaign.coverage)
        coverage = np.zeros(self.count)
        indices, multiples = zip(*campaign.districts, strict=True)
        coverage[list(indices)] = np.minimum(campaign.coverage * np.array(multiples), 1.0)
        return coverage

    def stated_doses(self, programme: Programme, year: int) -> tuple[Array, Array]:
        """Routine and campaign doses as coverage x cohort, each of shape (district, age)."""
        people, rows = self.demography.people_by_age(year), programme.rows(year, year)
        routine, campaigns = np.zeros_like(people), np.zeros_like(people)
        for index, dose in enumerate(programme.routine_doses):
            (age,) = group_of(SINGLE_YEAR_EDGES, dose.age_years[rows])
            routine[:, age] += (
                self.routine.under(dose.coverage[rows], year, index)[0] * people[:, age]
            )
        for campaign in programme.campaigns_in(year, year):
            eligible = people * self.demography.eligible_share(campaign, year)
            campaigns += self.campaign_coverage(campaign)[:, None] * eligible
        return routine, campaigns
