"""How infections become reports. Arrays may have any shape, as long as they broadcast.

The log odds of being reported follow a random walk, which a Kalman filter for each particle
integrates out. Each year departs from them by Student's t with four degrees of freedom, and reports
are then binomial. The likelihood approximates that by one t distribution of log(1 + reports).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from koplik.core.ages import Array, Indices

DEGREES_OF_FREEDOM = 4
# Reports cannot exceed infections. A slope, unlike a wall, shows the filter which way to move.
_EXCESS_STEP, _EXCESS_SLOPE = 4.0, 15.0


class Reporting(NamedTuple):
    """A normal distribution of the log odds that an infection is reported."""

    mean: Array
    variance: Array

    @property
    def fraction(self) -> Array:
        median: Array = expit(self.mean)
        return median

    def take(self, particles: Indices) -> "Reporting":
        return Reporting(self.mean[..., particles], self.variance[..., particles])

    def shifted(self, log_odds: Array | float = 0.0, variance: Array | float = 0.0) -> "Reporting":
        return Reporting(self.mean + log_odds, self.variance + variance)

    def expected(self, infections: Array, error: float) -> tuple[Array, Array, Array]:
        """The centre and squared scale of log(1 + reports), and its slope in the log odds."""
        fraction = self.fraction
        reports = fraction * infections
        slope = (1 - fraction) * reports / (1 + reports)
        counting = (reports + 0.25) / (1 + reports) ** 2
        return np.log1p(reports), slope**2 * (self.variance + error**2) + counting, slope

    def updated(
        self, infections: Array, reports: Array | float, error: float
    ) -> tuple["Reporting", Array]:
        """The distribution once `reports` are seen, and their log likelihood."""
        centre, variance, slope = self.expected(infections, error)
        residual = np.log1p(reports) - centre
        # An outlier counts as a noisier observation.
        widened = np.maximum(
            variance, (DEGREES_OF_FREEDOM * variance + residual**2) / (DEGREES_OF_FREEDOM + 1)
        )
        gain = slope * self.variance / widened
        after = Reporting(self.mean + gain * residual, self.variance * (1 - gain * slope))
        return after, log_density(residual, variance) - excess_penalty(infections, reports)

    def chance_of_at_least(self, infections: Array, reports: Array | float, error: float) -> Array:
        centre, variance, _ = self.expected(infections, error)
        return t_below((centre - np.log1p(np.maximum(reports - 0.5, 0))) / np.sqrt(variance))

    def outbreak_chance(self, infections: Array, reports: Array | float, error: float) -> Array:
        """The chance that the year's fraction is high enough to give that many reports."""
        needed = logit(np.clip((reports - 0.5) / np.maximum(infections, 0.1), 0, 1 - 1e-9))
        chance = t_below((self.mean - needed) / np.sqrt(self.variance + error**2))
        return np.where(infections >= reports - 0.5, chance, 0.0)

    def reports(self, infections: Array, error: float, seed: Sequence[int]) -> Array:
        """A draw for each count. Rows added at the end change no earlier row."""
        odds, counts = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        noise = odds.standard_t(DEGREES_OF_FREEDOM, infections.shape)
        fraction = expit(self.mean + np.sqrt(self.variance + error**2) * noise)
        return np.asarray(counts.binomial(infections.round().astype(np.int64), fraction), float)


def log_density(residual: Array, variance: Array | float) -> Array:
    density: Array = np.log(0.375 / np.sqrt(variance)) - 2.5 * np.log1p(
        residual**2 / (4 * variance)
    )
    return density


def t_below(value: Array) -> Array:
    """The distribution function of Student's t with four degrees of freedom."""
    sine = value / np.sqrt(4 + value**2)
    below: Array = np.maximum(0.5 + 0.75 * sine - 0.25 * sine**3, 1e-12)
    return below


def excess_penalty(infections: Array, reports: Array | float) -> Array:
    excess = np.log1p(reports) - np.log1p(infections)
    return np.where(excess > 1e-4, _EXCESS_STEP + _EXCESS_SLOPE * excess, 0.0)
