"""The forecast of reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from koplik.core.ages import Array
from koplik.core.demography import Demography
from koplik.core.ensemble import (
    INTERVAL,
    LARGE_OUTBREAK_PER_MILLION,
    Forecast,
    Observations,
    Series,
)
from koplik.core.programme import Programme
from koplik.models.metapop.reporting import DEGREES_OF_FREEDOM, Reporting


@dataclass(frozen=True, eq=False)
class Period:
    """Twelve months to forecast. Months are counted from January of the year 0."""

    start: int
    series: Series
    predicted: Array  # (particle,): infections in the months that were not yet reported
    reporting: Reporting
    infections: Array  # (particle,): in all twelve, given every report up to their end
    known_until: int  # the first month whose reports the forecast must not see
    reported_months: int = 0
    reported_so_far: float = 0.0
    at_least: float = 0.0  # with the incomplete months


def model_reports(period: Period, error: float) -> Array:
    """Draws of the reports that the model alone expects in the months not yet reported."""
    noise = np.random.default_rng(0).standard_t(DEGREES_OF_FREEDOM, (8, period.predicted.size))
    return period.reporting.reports(period.predicted, error, noise).ravel()


def forecast_of(
    periods: Sequence[Period],
    observations: Observations,
    demography: Demography,
    programme: Programme,
    error: float,
) -> Forecast:
    rows = []
    for period in periods:
        year = period.start // 12
        people = demography.population[(period.start + 6) // 12 - demography.first_year].sum()
        has_ended = period.known_until == period.start and year < observations.as_of.year
        reported = observations.reported[year - observations.first_year] if has_ended else np.nan
        draws = np.maximum(period.reported_so_far + model_reports(period, error), period.at_least)
        chance = np.mean(draws >= LARGE_OUTBREAK_PER_MILLION * people / 1e6)
        reports, infections = (
            np.quantile(values, (0.5, *INTERVAL)) for values in (draws, period.infections)
        )
        rows.append([people, reported, *reports, chance, *infections])
    years = np.array([period.start // 12 for period in periods], np.int64)
    return Forecast(years, tuple(period.series for period in periods), *np.reshape(rows, (-1, 9)).T)
