"""The forecast of reports: the model's own, blended with what recent reports say directly.

The blend is a quantile regression, pooled over countries, of log(1 + reports per million). Its
median, and the logs of its spreads below and above, are linear in the terms that `terms_of` gives.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from koplik.core.ages import Array
from koplik.core.demography import Demography
from koplik.core.ensemble import (
    INTERVAL,
    Forecast,
    Observations,
    Series,
    large_outbreak_cases,
)
from koplik.models.metapop.learned import BLEND
from koplik.models.metapop.particle_filter import FilteredYear
from koplik.models.metapop.reporting import DEGREES_OF_FREEDOM, Reporting, t_below

# The blend was learned on countries of a million or more, up to two years past the last report.
# The model takes over in smaller places, and when reports are staler than this.
BLEND_POPULATION, LONGEST_LEAD_YEARS, STALE_YEARS = 1e6, 2, 5
RARE_PER_MILLION = 1.0  # below this, the blend gives way to the model
_QUANTILES = np.array([0.5, *INTERVAL])
_DRAWS = 8  # for each particle

Coefficients = Mapping[str, Mapping[str, Sequence[float]]]  # by part and term, at leads 0 and 2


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

    @classmethod
    def of(cls, past: FilteredYear) -> "Period":
        """A year that has ended, as it looked on its 1 January."""
        return cls(
            start=12 * past.year,
            series=past.data.series,
            predicted=past.predicted_infections,
            reporting=past.data.in_series(past.predicted_reporting, past.data.series),
            infections=past.counts.by_step.sum(axis=(0, 1), dtype=float),
            known_until=12 * past.year,
        )


@dataclass(frozen=True, eq=False)
class Forecaster:
    observations: Observations
    demography: Demography
    report_error: float

    def forecast(self, periods: Sequence[Period]) -> Forecast:
        rows = []
        for period in periods:
            row = period.start // 12 - self.observations.first_year
            has_ended = row < self.observations.annual.size - 1
            reported = self.observations.reported[row] if has_ended else np.nan
            infections = np.quantile(period.infections, _QUANTILES)
            rows.append([self.people(period), reported, *self.predict(period), *infections])
        years = np.array([period.start // 12 for period in periods], np.int64)
        series = tuple(period.series for period in periods)
        return Forecast(years, series, *np.reshape(rows, (-1, 9)).T)

    def people(self, period: Period) -> float:
        row = min((period.start + 6) // 12, self.demography.last_year) - self.demography.first_year
        return float(self.demography.population[row].sum())

    def model_reports(self, period: Period) -> Array:
        """Draws of the reports that the model alone expects in the months not yet reported."""
        infections = np.tile(period.predicted, (_DRAWS, 1))
        return period.reporting.reports(infections, self.report_error, [period.start]).ravel()

    def predict(self, period: Period) -> list[float]:
        """The median, the interval and the chance of a large outbreak."""
        people, draws = self.people(period), self.model_reports(period)
        large = float(large_outbreak_cases(people))
        needed = large - period.reported_so_far
        counts, chance = np.quantile(draws, _QUANTILES), float(np.mean(draws >= needed))
        terms = self.terms_of(period, draws)
        if terms and terms["lead"] <= STALE_YEARS and period.reported_months < 12:
            weight, unit = min(people / BLEND_POPULATION, 1), self._unit(period)
            blend = Blend.of(terms, BLEND)
            blended = unit * np.expm1(np.minimum(blend.quantiles(_QUANTILES), np.log1p(1e6)))
            # The blend's scale can hardly tell a large country's hundreds of reports from none.
            rare = unit * RARE_PER_MILLION
            blended += np.maximum(1 - blended / rare, 0) * np.minimum(counts, rare)
            counts += weight * (blended - counts)
            chance += weight * (
                float(blend.chance_above(np.log1p(max(needed - 0.5, 0) / unit))) - chance
            )
        counts = np.maximum(np.round(counts) + period.reported_so_far, period.at_least)
        return [*counts, 1.0 if period.at_least >= large else float(chance)]

    def terms_of(self, period: Period, draws: Array) -> dict[str, float] | None:
        """What the blend goes by; None if nothing has been reported."""
        rates = self._monthly_rates(period)
        if not (seen := np.flatnonzero(~np.isnan(rates))).size:
            return None
        recent = np.append(np.full(60, np.nan), rates[: seen[-1] + 1])[-60:]
        by_year = [_level(months) for months in recent.reshape(5, 12) if np.isfinite(months).any()]
        modelled = np.log1p(draws / self._unit(period))
        low, median, high = np.quantile(modelled, [0.1, 0.5, 0.9])
        months_past_reports = period.start - 12 * self.observations.first_year - seen[-1] - 1
        return {
            "lead": max(months_past_reports, 0) / 12,
            "constant": 1.0,
            "model_mean": modelled.mean(),
            "model_spread_below": np.log(median - low + 0.2),
            "model_spread_above": np.log(high - median + 0.2),
            "last_3_months": _level(recent[-3:]),
            "last_5_years": float(np.mean(by_year)),
            "log_population": np.log(max(self.people(period), BLEND_POPULATION) / 1e7),
        }

    def _unit(self, period: Period) -> float:
        """The reports in the months not yet reported that make one a year in a million people."""
        return self.people(period) / 1e6 * max(12 - period.reported_months, 1) / 12

    def _monthly_rates(self, period: Period) -> Array:
        """Known reports as yearly rates per million, in the period's series where there are two."""
        seen = self.observations
        annual, monthly = seen.annual[:, None], np.where(seen.incomplete, np.nan, seen.monthly)
        bounds, complete = seen.monthly[seen.incomplete], monthly[~np.isnan(monthly)]
        if bounds.size and complete.size and bounds.mean() > complete[-3:].mean():
            monthly = seen.monthly  # incomplete months that already show a rise are news
        is_reported = ~np.isnan(monthly)
        months = is_reported.sum(axis=1, keepdims=True)
        usual = np.nansum(monthly, axis=1, keepdims=True) / np.maximum(months, 1)
        # An annual total is spread over its year as the months are, or else evenly.
        spread = annual * np.where(is_reported, (monthly + 0.1) / (usual + 0.1), 1.0)
        has_months = (months >= 9) & (period.series == "monthly")
        yearly = np.where(has_months | np.isnan(annual), 12 * monthly, spread)
        people = self.demography.population[: annual.size].sum(axis=1, keepdims=True)
        rates: Array = (yearly / people * 1e6).ravel()
        return rates[: period.known_until - 12 * seen.first_year]


@dataclass(frozen=True, eq=False)
class Blend:
    """Two halves of Student's t about a median, with what falls below zero counted as zero."""

    median: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, terms: Mapping[str, Array | float], coefficients: Coefficients) -> "Blend":
        """Each term may be an array over forecasts."""
        far = np.minimum(np.divide(terms["lead"], LONGEST_LEAD_YEARS), 1)
        median, below, above = (
            sum(
                (near + far * (distant - near)) * terms[term]
                for term, (near, distant) in coefficients[part].items()
            )
            for part in ("median", "below", "above")
        )
        return cls(np.asarray(median), np.exp(below), np.exp(above))

    def quantiles(self, shares: Array) -> Array:
        """Shape (..., share)."""
        steps = stdtrit(DEGREES_OF_FREEDOM, shares)
        spread = np.where(steps < 0, self.below[..., None], self.above[..., None])
        return np.maximum(self.median[..., None] + spread * steps, 0)

    def chance_above(self, level: Array | float) -> Array:
        gap = self.median - level
        return t_below(gap / np.where(gap > 0, self.below, self.above))


def _level(rates: Array) -> float:
    return float(np.log1p(np.nanmean(rates)))
