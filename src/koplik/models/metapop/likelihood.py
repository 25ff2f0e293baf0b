"""The likelihood of one year's reports and serosurveys, for each particle."""

from dataclasses import dataclass

import numpy as np

from koplik.core.ages import Array
from koplik.core.ensemble import Observations, Series, Serosurvey
from koplik.models.metapop import people
from koplik.models.metapop.reporting import Reporting, excess_penalty, log_density
from koplik.models.metapop.state import Counts

# Our assumptions. The gap between the two series, in log odds, walks and is seen with error.
_GAP_SD, _GAP_DRIFT, _GAP_ERROR = 0.7, 0.4, 0.3
# A serosurvey's error beyond that of sampling, in arcsine root units: 2 points at 90% positive.
_SURVEY_ERROR = 0.035
_BY_AGE = np.argsort(people.MIDDLE_AGE_YEARS[people.MIDYEAR])


@dataclass(frozen=True, eq=False)
class YearData:
    annual: float  # NaN is no report, here and below
    monthly: Array  # (12,)
    incomplete: Array  # (12,): counts that are lower bounds, and so not in `monthly`
    surveys: tuple[Serosurvey, ...]
    # The monthly series' log odds of reporting less the annual one's, from earlier years alone.
    gap: float
    gap_variance: float
    last_series: Series  # of the latest earlier year with a report

    @property
    def series(self) -> Series:
        """That which sets this year's level."""
        if not np.isnan(self.annual):
            return "annual"
        return self.last_series if np.isnan([self.monthly, self.incomplete]).all() else "monthly"

    @property
    def is_empty(self) -> bool:
        return not self.surveys and bool(
            np.isnan([self.annual, *self.monthly, *self.incomplete]).all()
        )

    def in_series(self, reporting: Reporting, series: Series) -> Reporting:
        """The filter follows the last series that it saw; this converts it."""
        if series == self.last_series:
            return reporting
        return reporting.shifted(self.gap if series == "monthly" else -self.gap, self.gap_variance)


def data_by_year(observations: Observations) -> dict[int, YearData]:
    years, gap, variance = {}, 0.0, _GAP_SD**2
    last_series: Series = "annual"
    for row, annual in enumerate(observations.annual):
        year, counts, is_bound = (
            observations.first_year + row,
            observations.monthly[row],
            observations.incomplete[row],
        )
        surveys = tuple(survey for survey in observations.serosurveys if survey.year == year)
        monthly, bounds = np.where(is_bound, np.nan, counts), np.where(is_bound, counts, np.nan)
        years[year] = YearData(annual, monthly, bounds, surveys, gap, variance, last_series)
        last_series = years[year].series
        if not np.isnan(total := monthly.sum()) and not np.isnan(annual):
            noise = _GAP_ERROR**2 + 1 / (1 + total) + 1 / (1 + annual)
            gain = variance / (variance + noise)
            gap += gain * (np.log1p(total) - np.log1p(annual) - gap)
            variance = min(variance * (1 - gain) + _GAP_DRIFT**2, _GAP_SD**2)
    return years


def log_likelihood(
    data: YearData, counts: Counts, reporting: Reporting, error: float, quarterly_error: float
) -> tuple[Reporting, Array]:
    """Also gives the reporting fraction that the data imply, in `data.series`."""
    infections = counts.monthly[:, 0].astype(float)
    reporting = data.in_series(reporting, data.series)
    is_seen, is_bound = ~np.isnan(data.monthly), ~np.isnan(data.incomplete)
    seen, in_seen = data.monthly[is_seen].sum(), infections[is_seen].sum(axis=0)
    score = np.zeros(infections.shape[1])
    if data.series == "annual" and not np.isnan(data.annual):
        # The months of such a year give its shape and not its level, so that no case counts twice.
        reporting, score = reporting.updated(infections.sum(axis=0), data.annual, error)
    elif is_seen.any():
        part_year = quarterly_error**2 * (3 / is_seen.sum() - 0.25)
        reporting, score = reporting.updated(in_seen, seen, np.sqrt(error**2 + part_year))
    if seen > 0:
        score += _shape(data.monthly, infections, quarterly_error)
    if (bound := data.incomplete[is_bound].sum()) > 0:
        recent = infections[is_bound].sum(axis=0)
        part_error = np.hypot(error, quarterly_error)
        score += np.log(reporting.chance_of_at_least(recent, bound, part_error))
        score -= excess_penalty(recent, bound)
    for survey in data.surveys:
        score += _survey(survey, counts.midyear[:, 0].astype(float))
    return reporting, score


def _shape(monthly: Array, infections: Array, error: float) -> Array:
    """How well the shares of the year's quarters agree."""
    is_seen = ~np.isnan(monthly)
    in_quarter = (np.arange(12) // 3 == np.arange(4)[:, None]) & is_seen
    in_quarter = in_quarter[in_quarter.any(axis=1)].astype(float)
    reports, modelled = in_quarter @ np.nan_to_num(monthly), in_quarter @ infections + 0.1
    expected = reports.sum() * modelled / modelled.sum(axis=0)
    residual = np.log1p(reports)[:, None] - np.log1p(expected)
    variance = error**2 + 1 / (1 + reports[:, None])
    # Given the total, one quarter says nothing new.
    score: Array = log_density(residual, variance).sum(axis=0) * (1 - 1 / len(reports))
    return score


def _survey(survey: Serosurvey, susceptible: Array) -> Array:
    ages = people.MIDDLE_AGE_YEARS[people.MIDYEAR][_BY_AGE]
    position = np.interp(survey.age_years, ages, np.arange(ages.size))
    weights = np.maximum(1 - np.abs(position[:, None] - np.arange(ages.size)), 0)
    modelled = np.clip(1 - weights @ susceptible[_BY_AGE], 0, 1)
    seen = (survey.positive + 3 / 8) / (survey.tested + 3 / 4)  # Anscombe's correction
    residual = np.arcsin(np.sqrt(seen))[:, None] - np.arcsin(np.sqrt(modelled))
    variance = 1 / (4 * survey.tested[:, None] + 2) + _SURVEY_ERROR**2
    score: Array = log_density(residual, variance).sum(axis=0)
    return score
