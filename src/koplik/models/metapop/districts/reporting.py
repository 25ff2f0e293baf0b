"""What districts report: a reporting fraction each, shrunk toward that of the whole place.

The log of a district's fraction is a common level plus its own deviation. The deviations are
integrated out by a Kalman filter for each district and particle. Every size here is our assumption.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import pdtrc

from koplik.core.ages import Array, Indices
from koplik.core.district_ensemble import MIN_OUTBREAK_REPORTS
from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION

_DEVIATION_SD, _DEVIATION_KEPT = 1.0, 0.97  # between districts, and from year to year
# Districts' files may come from another system than the national reports, which set the level.
_LEVEL_SD, _LEVEL_DRIFT = 1.5, 0.25
_REPORT_ERROR = 0.6  # in log reports, beyond that of counting
_DEGREES_OF_FREEDOM = 4
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


def student_log_density(squared_score: Array) -> Array:
    """Up to a constant. Its heavy tails keep one odd report from deciding everything."""
    density: Array = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squared_score / _DEGREES_OF_FREEDOM)
    return density


@dataclass(frozen=True, eq=False)
class DistrictReporting:
    level: float
    level_variance: float
    deviation: Array  # (district, particle): the mean
    variance: Array

    @classmethod
    def around(cls, national_fraction: float, shape: tuple[int, int]) -> "DistrictReporting":
        level = float(np.log(national_fraction))
        return cls(level, _LEVEL_SD**2, np.zeros(shape), np.full(shape, _DEVIATION_SD**2))

    @property
    def fraction(self) -> Array:
        return np.exp(np.minimum(self.level + self.deviation, 0))

    def take(self, ancestors: Indices) -> "DistrictReporting":
        deviation, variance = (
            np.take_along_axis(values, ancestors, 1) for values in (self.deviation, self.variance)
        )
        return replace(self, deviation=deviation, variance=variance)

    def a_year_later(self) -> "DistrictReporting":
        return DistrictReporting(
            self.level,
            min(self.level_variance + _LEVEL_DRIFT**2, _LEVEL_SD**2),
            _DEVIATION_KEPT * self.deviation,
            _DEVIATION_SD**2 + _DEVIATION_KEPT**2 * (self.variance - _DEVIATION_SD**2),
        )

    def updated(self, cases: Array, infections: Array) -> tuple["DistrictReporting", Array]:
        """After seeing cases by district (NaN for none), and each particle's log likelihood."""
        seen = ~np.isnan(cases)
        if not seen.any():
            return self, np.zeros(infections.shape)
        levelled = self._with_level_from(cases[seen], (self.fraction * infections)[seen])
        expected = levelled.fraction * infections
        # Where next to nothing is expected, a report says little about the fraction.
        slope = expected / (expected + 1) * seen[:, None]
        surprise = np.nan_to_num(np.log1p(cases)[:, None] - np.log1p(expected))
        noise = _REPORT_ERROR**2 + expected / (expected + 1) ** 2
        total = slope**2 * self.variance + noise
        gain = slope * self.variance / total
        deviation = np.minimum(self.deviation + gain * surprise, -levelled.level)
        after = replace(levelled, deviation=deviation, variance=(1 - gain * slope) * self.variance)
        log_likelihood = student_log_density(surprise**2 / total) - np.log(total) / 2
        return after, log_likelihood * seen[:, None]

    def _with_level_from(self, cases: Array, expected: Array) -> "DistrictReporting":
        """A change that districts share, such as a new surveillance system, moves the level."""

        def excess(shift: float) -> float:
            return float(np.log1p(cases).mean() - np.log1p(np.exp(shift) * expected).mean())

        limit = 8.0
        is_bracketed = excess(-limit) > 0 > excess(limit)
        shift = brentq(excess, -limit, limit, xtol=1e-3) if is_bracketed else 0.0
        noise = _LEVEL_DRIFT**2 + (_DEVIATION_SD**2 + _REPORT_ERROR**2) / len(cases)
        gain = self.level_variance / (self.level_variance + noise)
        level = min(self.level + gain * shift, 0.0)
        return replace(self, level=level, level_variance=(1 - gain) * self.level_variance)

    def outbreak_chance(self, infections: Array, people: Array) -> Array:
        """That a year's infections are reported as a large outbreak, by (district, particle)."""
        needed = np.maximum(
            np.ceil(LARGE_OUTBREAK_PER_MILLION * people / 1e6), MIN_OUTBREAK_REPORTS
        )
        chance = np.zeros(infections.shape)
        for node, weight in zip(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum(), strict=True):
            chance += weight * pdtrc(needed[:, None] - 1, self._fraction_at(node) * infections)
        return chance * (infections >= needed[:, None])

    def draw(self, infections: Array, rng: np.random.Generator) -> Array:
        fraction = self._fraction_at(rng.standard_normal(infections.shape))
        return rng.binomial(infections.round().astype(np.int64), fraction).astype(float)

    def _fraction_at(self, score: Array | float) -> Array:
        spread = np.sqrt(self.variance + _REPORT_ERROR**2)
        return np.exp(np.minimum(self.level + self.deviation + spread * score, 0))
