"""How infections become reported cases, with everything unknown about that summed out.

A year's reports are negative binomial around the reporting fraction times infections. The log of
the fraction takes a random walk on a grid that ends at 1, which makes a hidden Markov model. So the
fraction's path, the size of its steps and the overdispersion add nothing to the search.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.special import gammaln, logsumexp, softmax

from koplik.core.ages import Array

# These are our assumptions; docs/fitting.md says how they were chosen.
LOG_STEP = 0.15
FRACTIONS = np.exp(-np.arange(0, 14, LOG_STEP))  # from 1 to under one in a million
DRIFTS_PER_YEAR = np.array([0.05, 0.1, 0.2, 0.3])  # standard deviations of the log fraction's step
SIZES = 2.0 ** np.arange(-1, 6)  # of the negative binomial: scatter of 140% down to 18%
ODD_YEAR_CHANCE = 0.02  # that a year's reports have nothing to do with the model's infections
ODD_LOG_SPAN = 15.0  # an odd year's log(1 + reports) is anywhere from 0 to this
BACKGROUND_REPORTS = 0.01
SHORTFALL_COST = 5.0
MIN_WEIGHT = 0.2


@dataclass(frozen=True, eq=False)
class Replicates:
    """What might have been reported; arrays of shape (year, replicate)."""

    fractions: Array
    reports: Array


def log_likelihood(reported: Array, infections: Array) -> float:
    """Both arrays are by consecutive year, and a year with no report is NaN."""
    return float(logsumexp(_filter(_chances(reported, infections))[1]))


def shortfall_penalty(reported: Array, infections: Array) -> float:
    """Overdispersion alone would forgive a year with more reports than infections."""
    excess = np.log1p(reported) - np.log1p(infections)
    return float(SHORTFALL_COST * (1 + excess[excess > 0]).sum())


def independent_share(reported: Array, infections: Array) -> float:
    """What a year's evidence is worth, given that a wrong model errs in runs of years.

    It is (1 - r) / (1 + r), where r is the correlation between neighbouring years' log residuals
    about their trend.
    """
    residuals = np.log1p(reported) - np.log1p(infections)
    years = np.flatnonzero(~np.isnan(residuals))
    if years.size < 5:
        return 1.0
    trend = np.polyfit(years, residuals[years], 1)
    residuals = residuals - np.polyval(trend, np.arange(residuals.size))
    correlation = np.nansum(residuals[1:] * residuals[:-1]) / (np.nansum(residuals**2) + 1e-12)
    return float(np.clip((1 - correlation) / (1 + correlation), MIN_WEIGHT, 1))


def dispersion(reported: Array, infections: Array) -> float:
    """How many times worse than a flat line the model follows the reports from year to year.

    It is the ratio of their mean squared errors in the change of log reports, and at least 1. As in
    a quasi-likelihood, the evidence of the reports is divided by it.
    """
    known = ~np.isnan(reported)
    if known.sum() < 3:
        return 1.0
    changes = np.diff(np.log1p(reported[known]))
    errors = changes - np.diff(np.log1p(infections[known]))
    # Smooth reports must not make a good model look bad, so the least scatter is allowed for.
    return max(float(np.mean(errors**2) / (np.mean(changes**2) + 2 / SIZES.max())), 1.0)


def replicate(
    reported: Array, infections: Array, count: int, rng: np.random.Generator
) -> Replicates:
    """Draws of each year's fraction and reports, given all the years that were reported."""
    belief = _smooth(_chances(reported, infections)).reshape(len(reported), -1)
    cells = np.array([rng.choice(year.size, count, p=year / year.sum()) for year in belief])
    size, fractions = SIZES[cells // FRACTIONS.size], FRACTIONS[cells % FRACTIONS.size]
    mean = fractions * infections[:, None] + BACKGROUND_REPORTS
    reports = np.where(
        rng.random(mean.shape) < ODD_YEAR_CHANCE,
        np.expm1(rng.uniform(0, ODD_LOG_SPAN, mean.shape)),
        rng.negative_binomial(size, size / (size + mean)),
    )
    return Replicates(fractions, np.floor(np.minimum(reports, infections[:, None])))


def _chances(reported: Array, infections: Array) -> Array:
    """The chance of each year's reports, shape (year, size, fraction)."""
    known = ~np.isnan(reported)
    count, size = reported[known, None, None], SIZES[:, None]
    mean = infections[known, None, None] * FRACTIONS + BACKGROUND_REPORTS
    constant = gammaln(count + size) - gammaln(size) - gammaln(count + 1) + size * np.log(size)
    usual = np.exp(constant + count * np.log(mean) - (count + size) * np.log(mean + size))
    chances = np.ones((len(reported), SIZES.size, FRACTIONS.size))
    chances[known] = (1 - ODD_YEAR_CHANCE) * usual + ODD_YEAR_CHANCE / ODD_LOG_SPAN / (count + 1)
    return chances


@cache
def _steps() -> Array:
    """A year's diffusion, reflected at both ends; symmetric, shape (drift, fraction, fraction)."""
    rates = np.eye(FRACTIONS.size, k=1) + np.eye(FRACTIONS.size, k=-1)
    rates -= np.diag(rates.sum(axis=1))
    steps = expm(rates * (DRIFTS_PER_YEAR[:, None, None] / LOG_STEP) ** 2 / 2)
    return np.where(steps > 1e-30, steps, 0)  # tiny terms would breed slow subnormal numbers


def _filter(chances: Array) -> tuple[Array, Array]:
    """Beliefs given the years so far, (year, drift, size, fraction), and the log evidence."""
    beliefs = np.empty((len(chances), DRIFTS_PER_YEAR.size, *chances.shape[1:]))
    totals = np.empty(beliefs.shape[:-1])
    belief = np.full(beliefs.shape[1:], 1 / FRACTIONS.size)
    for year, chance in enumerate(chances):
        belief = (belief @ _steps()) * chance
        totals[year] = belief.sum(axis=-1)
        beliefs[year] = belief = belief / totals[year, ..., None]
    return beliefs, np.log(totals).sum(axis=0) - np.log(totals[0].size)


def _smooth(chances: Array) -> Array:
    """Beliefs given every year, shape (year, size, fraction)."""
    beliefs, evidence = _filter(chances)
    ahead = np.ones(beliefs.shape[1:])
    for year in range(len(chances) - 2, -1, -1):
        ahead = (ahead * chances[year + 1]) @ _steps()
        ahead /= ahead.sum(axis=-1, keepdims=True)
        beliefs[year] *= ahead
    beliefs /= beliefs.sum(axis=-1, keepdims=True)
    return np.einsum("ydsf,ds->ysf", beliefs, softmax(evidence))
