"""What the reports themselves say: an outbreak under way, and how past forecasts fared."""

from dataclasses import dataclass

import numpy as np

from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION, Forecast, Month, Observations

MIN_OUTBREAK_CASES = 5  # in a small country, one case would pass WHO's threshold
TRACK_RECORD_YEARS = 10


@dataclass(frozen=True)
class Outbreak:
    cases: float  # reported in the 12 months to `last_month`
    last_month: Month


@dataclass(frozen=True)
class TrackRecord:
    """A miss is the typical factor between 1 + a forecast and 1 + the report, both in cases."""

    first_year: int
    last_year: int
    years: int
    years_in_interval: int
    miss: float
    miss_of_last_years_count: float


def outbreak_under_way(observations: Observations, population: float) -> Outbreak | None:
    """A large outbreak in the last 12 reported months, if they end within a year of as-of.

    Our assumption: it is over once the last six hold under a quarter of the threshold.
    """
    last = observations.last_report
    if last is None or last.plus(12) < observations.as_of:
        return None
    annual, monthly = observations.annual, observations.monthly
    row = last.year - observations.first_year
    months = monthly.ravel()[: 12 * row + last.month][-12:]
    cases, lately = np.nansum(months), np.nansum(months[-6:])
    if np.isnan(months[-1]):
        cases = lately = annual[row]
    elif np.isfinite(annual[row]):
        cases = max(cases, annual[row])
    threshold = max(LARGE_OUTBREAK_PER_MILLION * population / 1e6, MIN_OUTBREAK_CASES)
    return Outbreak(float(cases), last) if cases >= threshold and lately >= threshold / 4 else None


def track_record(forecast: Forecast) -> TrackRecord | None:
    """The last ten years that have a report, and one the year before."""
    reported = forecast.reported
    rows = 1 + np.flatnonzero(np.isfinite(reported[1:] + reported[:-1]))[-TRACK_RECORD_YEARS:]
    if not rows.size:
        return None
    seen = np.log1p(reported[rows])
    misses = (
        float(np.exp(np.abs(np.log1p(predicted) - seen).mean()))
        for predicted in (forecast.predicted[rows], reported[rows - 1])
    )
    # Reports are whole numbers, so an interval holds those that its ends round to.
    inside = (forecast.low.round() <= reported) & (reported <= forecast.high.round())
    first_year, last_year = forecast.year[rows[[0, -1]]].tolist()
    return TrackRecord(first_year, last_year, rows.size, int(inside[rows].sum()), *misses)
