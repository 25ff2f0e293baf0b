"""The protocol of models that are steered by surveillance: reports in, an ensemble out.

An ensemble is a set of equally likely particles, each one possible state of the place.
`infections` are all infections, and `reports` those that surveillance counts.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import Array
from koplik.core.notices import Notice
from koplik.core.programme import Programme
from koplik.core.provenance import Source
from koplik.core.quantities import format_date

LARGE_OUTBREAK_PER_MILLION = 20.0  # reports in 12 months; WHO's definition
INTERVAL = (0.025, 0.975)

# WHO's two series of reports, which can differ many times over.
Series = Literal["annual", "monthly"]


def large_outbreak_cases(people: Array | float) -> Array:
    """The fewest reports in 12 months that make an outbreak large."""
    cases: Array = np.ceil(LARGE_OUTBREAK_PER_MILLION * people / 1e6)
    return cases


class Month(NamedTuple):
    year: int
    month: int  # 1 to 12

    @classmethod
    def today(cls) -> "Month":
        today = datetime.date.today()
        return cls(today.year, today.month)

    @classmethod
    def of(cls, date_years: float) -> "Month":
        """That of a day, by the calendar: twelfths of a year put 1 October in September."""
        year, month, _day = format_date(date_years).split("-")
        return cls(int(year), int(month))

    @property
    def date_years(self) -> float:
        """The start of the month."""
        return self.year + (self.month - 1) / 12

    def plus(self, months: int) -> "Month":
        year, month = divmod(12 * self.year + self.month - 1 + months, 12)
        return Month(year, month + 1)

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


class Serosurvey(NamedTuple):
    """One year's tests, taken at mid-year. Arrays have shape (age group,)."""

    year: int
    age_years: Array
    positive: Array
    tested: Array


@dataclass(frozen=True, eq=False)
class Observations:
    """What was known as `as_of` began. Rows run from `first_year` to its year; NaN is no report."""

    as_of: Month
    first_year: int
    annual: Array  # (year,)
    monthly: Array  # (year, 12)
    incomplete: NDArray[np.bool_]  # (year, 12): months whose count is only a lower bound
    serosurveys: tuple[Serosurvey, ...] = ()
    notices: tuple[Notice, ...] = ()
    sources: tuple[Source, ...] = ()

    @classmethod
    def none(cls, first_year: int, as_of: Month) -> "Observations":
        monthly = np.full((as_of.year + 1 - first_year, 12), np.nan)
        return cls(as_of, first_year, monthly[:, 0].copy(), monthly, np.zeros(monthly.shape, bool))

    @property
    def reported(self) -> Array:
        """Each year's total: the annual figure, or else the sum of twelve months."""
        return np.where(np.isnan(self.annual), self.monthly.sum(axis=1), self.annual)

    @property
    def last_report(self) -> Month | None:
        """The last month that any report covers."""
        covered = np.flatnonzero(~np.isnan(self.monthly) | ~np.isnan(self.annual)[:, None])
        return Month(self.first_year, 1).plus(int(covered[-1])) if covered.size else None


@dataclass(frozen=True, eq=False)
class Forecast:
    """Reports, predicted and seen, and infections. Each array has shape (period,)."""

    year: NDArray[np.int64]  # in which the period starts
    series: tuple[Series, ...]  # that which `reported` and the prediction refer to
    population: Array
    reported: Array  # NaN where the period has no whole report
    predicted: Array  # the median
    low: Array
    high: Array
    outbreak_chance: Array
    infections: Array  # the median
    infections_low: Array
    infections_high: Array


@dataclass(frozen=True, eq=False)
class Immunity:
    """People at as-of by what first protected them, as means. Arrays have shape (cohort,)."""

    birth_year: NDArray[np.int64]  # rising
    population: Array  # the sum of the next six
    maternal: Array
    mcv1: Array
    mcv2: Array
    campaign: Array
    infection: Array
    susceptible: Array
    susceptible_low: Array
    susceptible_high: Array


@dataclass(frozen=True, eq=False)
class Projection:
    """Whole years of every particle. Ages are 0 to 100."""

    first_year: int
    infections: Array  # (particle, year, age)
    monthly_infections: Array  # (particle, year, 12)
    reports: Array  # (particle, year): one draw of what surveillance would count
    outbreak_chance: Array  # (particle, year): that those reports make a large outbreak
    population: Array  # (year, age)
    routine_doses: Array  # (year, age), as given, whether or not they protect
    campaign_doses: Array  # (year, age)
    # Only with `detail`, and as in a Trajectory.
    susceptible: Array | None = None  # (particle, year, age)
    monthly_susceptible_under_5: Array | None = None  # (particle, year, 12)
    r_effective: Array | None = None  # (particle, year)


@dataclass(frozen=True, eq=False)
class FilterRecord:
    """How the filter went in each year from the first to that of as-of."""

    effective_share: Array  # (year,): effective sample size over particles, before tempering
    stages: NDArray[np.int64]  # (year,): of tempering; more than a few mark a surprise
    log_likelihood: Array  # (year,): of the year's data given earlier ones; 0 with no data
    # Each (particle, year), given the data up to that year's end, under names fit to show.
    parameters: Mapping[str, Array] = field(default_factory=dict)


class Ensemble(Protocol):
    """A place as `observations.as_of` begins. No method changes it, and it can be pickled."""

    @property
    def observations(self) -> Observations: ...

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The filter's own and those of the observations."""

    @property
    def record(self) -> FilterRecord: ...

    @property
    def effectiveness(self) -> Array:
        """The share of stated coverage that campaigns achieve, shape (particle,)."""

    @property
    def families(self) -> NDArray[np.int64]:
        """A label for each particle. Families are filtered apart, so resample them whole."""

    def past(self) -> Projection:
        """The years before that of as-of, in detail, each given the reports up to its end.

        Particles are redrawn every year, so one row is not one history.
        """

    def forecast(
        self, first_year: int, last_year: int, programme: Programme | None = None
    ) -> Forecast:
        """Calendar years. One that has ended has the prediction made on its 1 January.

        From as-of on, a `programme` takes the place of the history that was filtered.
        """

    def next_12_months(self, programme: Programme | None = None) -> Forecast:
        """One period, from the start of as-of."""

    def immunity(self) -> Immunity: ...

    def project(
        self, programme: Programme, last_year: int, seed: int = 0, detail: bool = False
    ) -> Projection:
        """From 1 January of the year of as-of; its months before as-of are the filtered ones.

        `programme` has stated coverage, and only its doses from as-of on are read. Calls with one
        seed share their random numbers, so programmes can be compared particle by particle.
        """
