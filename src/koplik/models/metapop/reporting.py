"""How infections become reports. Arrays may have any shape, as long as they broadcast.

The log odds of being reported follow a random walk, which a Kalman filter for each particle
integrates out. log(1 + reports) has Student's t errors with four degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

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
        """The same, given that no more can be reported than were infected."""
        chance: Array = self.chance_of_at_least(infections, reports, error) * (
            infections >= reports
        )
        return chance

    def reports(self, infections: Array, error: float, t_draws: Array) -> Array:
        """Counts, from draws of Student's t."""
        centre, variance, _ = self.expected(infections, error)
        counts = np.expm1(np.minimum(centre + np.sqrt(variance) * t_draws, 30))
        return np.round(np.clip(counts, 0, infections))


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
