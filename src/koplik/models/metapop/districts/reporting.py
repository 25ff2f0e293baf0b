"""What districts report: a reporting fraction each, shrunk toward that of the whole place.

The log of a district's fraction is a common level plus its own deviation. The deviations are
integrated out by a Kalman filter for each district and particle. Every size here is our assumption.

Routine systems count suspected cases, so some reports come whatever measles does. That background
is measured in births, and is reported in the same fraction as infections. A few sizes of it are
filtered side by side, and the one that has predicted best is used.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, pdtrc

from koplik.core.ages import Array, Indices
from koplik.core.district_ensemble import MIN_OUTBREAK_REPORTS
from koplik.core.ensemble import large_outbreak_cases

BACKGROUNDS_PER_BIRTH = (0.0, 0.003, 0.02, 0.1, 0.5)
# In log likelihood, for each report and each step up that list. On simulated reports with no
# background, a larger one gained up to this much, as the filter follows outbreaks only roughly.
_BACKGROUND_HANDICAP = 0.06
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
    """`infections` have shape (district, particle), and the `births` of that time (district,)."""

    background_per_birth: float
    level: float
    level_variance: float
    deviation: Array  # (district, particle): the mean
    variance: Array
    score: float = 0.0  # the log likelihood of all reports so far, less the handicap

    @classmethod
    def candidates(cls, fraction: float, shape: tuple[int, int]) -> list["DistrictReporting"]:
        """One for each size of background, around the national reporting fraction."""
        prior = (
            float(np.log(fraction)),
            _LEVEL_SD**2,
            np.zeros(shape),
            np.full(shape, _DEVIATION_SD**2),
        )
        return [cls(background, *prior) for background in BACKGROUNDS_PER_BIRTH]

    @property
    def fraction(self) -> Array:
        return np.exp(np.minimum(self.level + self.deviation, 0))

    def expected(self, infections: Array, births: Array) -> Array:
        return self.fraction * self._reportable(infections, births)

    def take(self, ancestors: Indices) -> "DistrictReporting":
        deviation, variance = (
            np.take_along_axis(values, ancestors, 1) for values in (self.deviation, self.variance)
        )
        return replace(self, deviation=deviation, variance=variance)

    def a_year_later(self) -> "DistrictReporting":
        return replace(
            self,
            level_variance=min(self.level_variance + _LEVEL_DRIFT**2, _LEVEL_SD**2),
            deviation=_DEVIATION_KEPT * self.deviation,
            variance=_DEVIATION_SD**2 + _DEVIATION_KEPT**2 * (self.variance - _DEVIATION_SD**2),
        )

    def updated(
        self, cases: Array, infections: Array, births: Array
    ) -> tuple["DistrictReporting", Array]:
        """After seeing cases by district (NaN for none), and each particle's log likelihood."""
        seen = ~np.isnan(cases)
        levelled = self._with_level_from(cases[seen], self.expected(infections, births)[seen])
        expected = levelled.expected(infections, births)
        # Where next to nothing is expected, a report says little about the fraction.
        slope = expected / (expected + 1) * seen[:, None]
        surprise = np.nan_to_num(np.log1p(cases)[:, None] - np.log1p(expected))
        noise = _REPORT_ERROR**2 + expected / (expected + 1) ** 2
        total = slope**2 * self.variance + noise
        gain = slope * self.variance / total
        log_weights = (student_log_density(surprise**2 / total) - np.log(total) / 2) * seen[:, None]
        handicap = _BACKGROUND_HANDICAP * BACKGROUNDS_PER_BIRTH.index(self.background_per_birth)
        after = replace(
            levelled,
            deviation=np.minimum(self.deviation + gain * surprise, -levelled.level),
            variance=(1 - gain * slope) * self.variance,
            score=self.score + float((logsumexp(log_weights[seen], axis=1) - handicap).sum()),
        )
        return after, log_weights

    def _with_level_from(self, cases: Array, expected: Array) -> "DistrictReporting":
        """A change that districts share, such as a new surveillance system, moves the level."""
        # Square roots keep both one large outbreak and many particles with none from deciding it.
        by_particle = 2 * np.log(np.sqrt(expected + 0.5).mean(axis=0))
        shift = 2 * np.log(np.sqrt(cases + 0.5).mean() / np.exp(by_particle / 2).mean())
        # As far as the particles differ, the change may be an epidemic that districts share.
        noise = by_particle.var() + (_DEVIATION_SD**2 + _REPORT_ERROR**2) / len(cases)
        gain = self.level_variance / (self.level_variance + noise)
        level = min(self.level + gain * float(shift), 0.0)
        return replace(self, level=level, level_variance=(1 - gain) * self.level_variance)

    def outbreak_chance(self, infections: Array, births: Array, people: Array) -> Array:
        """That a year's reports make a large outbreak, by (district, particle)."""
        by_rate = large_outbreak_cases(people)
        needed = np.maximum(by_rate, MIN_OUTBREAK_REPORTS)[:, None]
        reportable, chance = self._reportable(infections, births), np.zeros(infections.shape)
        for node, weight in zip(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum(), strict=True):
            chance += weight * pdtrc(needed - 1, self._fraction_at(node) * reportable)
        return chance * (reportable >= needed)

    def draw(self, infections: Array, births: Array, rng: np.random.Generator) -> Array:
        reportable = self._reportable(infections, births).round().astype(np.int64)
        fraction = self._fraction_at(rng.standard_normal(infections.shape))
        return rng.binomial(reportable, fraction).astype(float)

    def _reportable(self, infections: Array, births: Array) -> Array:
        return infections + self.background_per_birth * births[:, None]

    def _fraction_at(self, score: Array | float) -> Array:
        spread = np.sqrt(self.variance + _REPORT_ERROR**2)
        return np.exp(np.minimum(self.level + self.deviation + spread * score, 0))
