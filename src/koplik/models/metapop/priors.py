"""What differs between particles: traits that drift over the years, and each year's shocks.

Both are kept as standard normal numbers, with shape (trait or shock, district, particle).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from koplik.core.ages import Array
from koplik.models.metapop.geography import MAX_STRATA
from koplik.models.metapop.kernel.layout import STEPS_PER_YEAR, Floats, floats
from koplik.models.metapop.learned import LEARNED
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.reporting import Reporting

# Each trait's correlation from one year to the next (our assumptions).
PERSISTENCE = {
    "r0": 0.99,
    "coverage_spread": 0.985,
    "campaign_effectiveness": 0.94,
    "imports": 0.985,
    "coverage_bias": 0.97,
    "late_doses": 0.98,
    "season_cosine": 0.98,
    "season_sine": 0.98,
    "transmission_wave": 0.6,
    "import_wave": 0.4,
}
TRAITS = tuple(PERSISTENCE)
# Our assumptions: standard deviations, in logs or log odds, that reports say little about.
ASSUMED = {
    "r0_sd": 0.25,
    "coverage_spread_sd": 0.5,
    "campaign_effectiveness_sd": 0.5,
    "quarterly_noise": 0.05,
    "campaign_noise": 0.5,
    "late_doses_sd": 0.7,
    # Reports would have these two wider, which frees the level of infections from stated coverage.
    # Nothing else pins that level, so we hold them.
    "coverage_bias_sd": 0.5,
    "reporting_sd": 1.3,
}
# A year's shocks: one for each trait, quarter and stratum, and one for its campaigns.
_QUARTERS = slice(len(TRAITS), len(TRAITS) + 4)
_STRATA = slice(_QUARTERS.stop, _QUARTERS.stop + MAX_STRATA)
SHOCK_COUNT = _STRATA.stop + 1
# Where measles is rare, reports cannot show how many infections they miss. We assume that where
# 0.4% of infants die, 35% are reported, and 18% to 57% in 95 of 100 such countries.
STRONG_HEALTH, STRONG_REPORTING, STRONG_REPORTING_SD = 2.3, 0.35, 0.45
# Our assumption: reports from before laboratories confirmed cases are twice as erratic.
ROUGH_UNTIL, ROUGHNESS = 2000, 2.0

_KEPT = np.array(list(PERSISTENCE.values()))[:, None, None]
_ANGLE = 2 * np.pi * (np.arange(STEPS_PER_YEAR) + 0.5) / STEPS_PER_YEAR
_PEAK_ANGLE = 2 * np.pi / 12  # the start of February
# English school holidays, as days of the year (our assumption).
_HOLIDAYS = ((0, 6), (100, 115), (200, 251), (300, 307), (356, 365))


def _school_terms() -> Array:
    """1 in term and -1 in holidays, by step, less the mean."""
    days = (np.arange(100 * STEPS_PER_YEAR) + 0.5) * 365 / (100 * STEPS_PER_YEAR)
    is_holiday = sum((first <= days) & (days < end) for first, end in _HOLIDAYS)
    by_step: Array = np.reshape(1.0 - 2 * is_holiday, (STEPS_PER_YEAR, -1)).mean(axis=1)
    return by_step - by_step.mean()


_SEASONS = {"cosine": np.cos(_ANGLE - _PEAK_ANGLE), "school-terms": _school_terms()}
_COSINE, _SINE = floats([np.cos(_ANGLE), np.sin(_ANGLE)])[..., None, None]


@dataclass(frozen=True, eq=False)
class Conditions:
    """One year's values. Each broadcasts to (district, particle), after any axis that is named."""

    r0: Array
    transmission: Array | Floats  # (step, ...): R0 with its season and noise
    stratum_factor: Array  # (stratum, ...): each stratum's own noise
    imports_per_year: Array
    coverage_spread: Array
    coverage_bias: Array  # true log odds of routine coverage less the stated ones
    effectiveness: Array  # of this year's campaigns
    late_doses: Array | float = 0.0  # yearly coverage of older children, over that of MCV1
    campaign_inequality: float = 1.0  # the spread of campaigns' coverage, over `coverage_spread`


@dataclass(frozen=True, eq=False)
class Priors:
    parameters: MetapopParameters
    values: Mapping[str, float]  # as in ASSUMED and LEARNED

    @classmethod
    def of(cls, parameters: MetapopParameters, learned: Mapping[str, float] = LEARNED) -> "Priors":
        """Values that the user gave take the place of learned ones."""
        typed = parameters.model_dump(include=parameters.model_fields_set & learned.keys())
        values = {**ASSUMED, **learned, **typed, "r0": parameters.r0}
        if "r0" in parameters.model_fields_set:
            values["r0_slope"] = 0.0
        shared = learned.keys() & type(parameters).model_fields.keys() - {"campaign_effectiveness"}
        return cls(parameters.model_copy(update={name: values[name] for name in shared}), values)

    def drift(self, traits: Array, shocks: Array) -> Array:
        """The traits a year later."""
        drifted: Array = _KEPT * traits + np.sqrt(1 - _KEPT**2) * shocks[: len(TRAITS)]
        return drifted

    def usual_reporting(self, health: float) -> tuple[float, float]:
        """The mean and standard deviation of the log odds to which reporting tends."""
        weak, strong = logit(self.values["reporting_fraction"]), logit(STRONG_REPORTING)
        strength = health / STRONG_HEALTH
        deviation = np.interp(strength, [0, 1], [self.values["reporting_sd"], STRONG_REPORTING_SD])
        return weak + strength * (strong - weak), float(deviation)

    def first_reporting(self, health: float, size: int) -> Reporting:
        mean, deviation = self.usual_reporting(health)
        return Reporting(np.full(size, mean), np.full(size, deviation**2))

    def drift_reporting(
        self, reporting: Reporting, year: int, health: tuple[float, float]
    ) -> Reporting:
        """That of `year`, from the year before; `health` is of both. It tends to its prior."""
        renewed = min(
            self.values["reporting_drift"] * roughness(year) / self.values["reporting_sd"], 1
        )
        (before, old_deviation), (now, deviation) = map(self.usual_reporting, health)
        kept = np.sqrt(1 - renewed**2) * deviation / old_deviation
        return Reporting(
            now + kept * (reporting.mean - before),
            kept**2 * reporting.variance + (renewed * deviation) ** 2,
        )

    def r0(self, traits: Array, health: float = 0.0) -> Array:
        own = self.values["r0_sd"] * traits[TRAITS.index("r0")]
        r0: Array = self.values["r0"] * np.exp(own - self.values["r0_slope"] * health)
        return r0

    def shown(self, traits: Array, health: float) -> dict[str, Array]:
        """The traits of a place with one district in their own units, each (particle,)."""
        conditions = self.conditions(traits, np.zeros((SHOCK_COUNT, 1, 1)), health)
        return {
            "r0": conditions.r0[0],
            "coverage_spread": conditions.coverage_spread[0],
            "campaign_effectiveness": conditions.effectiveness[0],
            "imports_per_year": conditions.imports_per_year[0],
            "routine_odds_ratio": np.exp(conditions.coverage_bias[0]),
            "late_doses_per_year": np.asarray(conditions.late_doses)[0],
        }

    def effectiveness(self, traits: Array, noise: Array | float = 0.0) -> Array:
        median = logit(min(self.values["campaign_effectiveness"], 1 - 1e-9))
        trait = traits[TRAITS.index("campaign_effectiveness")]
        share: Array = expit(median + self.values["campaign_effectiveness_sd"] * trait + noise)
        return share

    def conditions(self, traits: Array, shocks: Array, health: float = 0.0) -> Conditions:
        """`health` is that of `Dynamics.health`."""
        value, trait = self.values, dict(zip(TRAITS, traits, strict=True))
        r0 = self.r0(traits, health)
        late = value["late_doses_slope"] * health + value["late_doses_sd"] * trait["late_doses"]
        swing = value["seasonal_amplitude"] * _SEASONS[self.parameters.season][:, None, None]
        own_season = _COSINE * floats(trait["season_cosine"]) + _SINE * floats(trait["season_sine"])
        season = np.maximum(floats(1 + swing) + value["season_sd"] * own_season, 0.05)
        wave = value["transmission_wave_sd"] * _heavy_tailed(trait["transmission_wave"])
        by_quarter = r0 * np.exp(wave + value["quarterly_noise"] * shocks[_QUARTERS])
        imports = (
            value["imports_sd"] * trait["imports"] + value["import_wave_sd"] * trait["import_wave"]
        )
        spread = value["coverage_spread"] * np.exp(
            value["coverage_spread_sd"] * trait["coverage_spread"]
        )
        return Conditions(
            r0,
            season * np.repeat(floats(by_quarter), STEPS_PER_YEAR // 4, axis=0),
            np.exp(value["transmission_noise"] * shocks[_STRATA]),
            value["imports_per_year"] * np.exp(imports),
            np.minimum(spread, 3.0),
            value["coverage_bias_sd"] * trait["coverage_bias"],
            self.effectiveness(traits, value["campaign_noise"] * shocks[-1]),
            expit(logit(value["late_doses"]) + late),
            value["campaign_inequality"],
        )


def roughness(year: int) -> float:
    return ROUGHNESS if year < ROUGH_UNTIL else 1.0


def _heavy_tailed(normal: Array) -> Array:
    """Much like Student's t, so that some particle can follow a surprise."""
    stretched: Array = normal * (0.8 + 0.06 * np.minimum(normal**2, 25))
    return stretched
