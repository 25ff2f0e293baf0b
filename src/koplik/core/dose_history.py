"""Who gets a dose, and whether it takes, in models that remember earlier doses.

The functions are compiled so that kernels can call them.
"""

import math
from typing import get_args

from koplik.core.compiled import entry_point
from koplik.core.programme import Reach

REACH_CODES: dict[Reach, int] = {reach: code for code, reach in enumerate(get_args(Reach))}
_RANDOM = REACH_CODES["random"]
_LOGISTIC = REACH_CODES["logistic"]
_HARD_TO_REACH = REACH_CODES["hard-to-reach"]
_ZERO_DOSE_FIRST = REACH_CODES["zero-dose-first"]

# Log odds that a campaign reaches a zero-dose child (Fu et al. 2021, note S1).
LOGISTIC_INTERCEPT = -2.6217
LOGISTIC_SLOPE = 5.2383
# The share of everyone that "hard-to-reach" campaigns miss (Auzenbergs et al. 2023).
HARD_TO_REACH_SHARE = 0.077


@entry_point
def campaign_coverages(
    reach_code: int,
    coverage: float,
    zero_dose: float,
    intercept: float = LOGISTIC_INTERCEPT,
    slope: float = LOGISTIC_SLOPE,
) -> tuple[float, float]:
    """Coverage among zero-dose people and among the vaccinated, which average to `coverage`.

    `zero_dose` is the share of the campaign's ages that has never had a dose. `intercept` and
    `slope` are those of the logistic reach.
    """
    vaccinated = 1 - zero_dose
    if reach_code == _RANDOM or min(zero_dose, vaccinated) < 1e-9:
        return coverage, coverage
    missed = HARD_TO_REACH_SHARE
    if reach_code == _LOGISTIC:
        wanted = 1 / (1 + math.exp(-(intercept + slope * coverage)))
    elif reach_code == _ZERO_DOSE_FIRST:
        wanted = 1.0
    elif reach_code == _HARD_TO_REACH and coverage < 1 - missed and zero_dose > missed:
        wanted = coverage / (1 - missed) * (zero_dose - missed) / zero_dose
    else:
        wanted = 0.0
    # Zero-dose people get no more doses than there are, and all that the others cannot absorb.
    first_doses = max(min(wanted * zero_dose, coverage), coverage - vaccinated)
    return min(first_doses / zero_dose, 1.0), min((coverage - first_doses) / vaccinated, 1.0)


@entry_point
def second_dose_take(protected: float, one_dose: float, two_dose_efficacy: float) -> float:
    """The share of first-dose failures that a second dose must protect to give two-dose efficacy.

    Of the `one_dose` people, `protected` are immune through that dose.
    """
    if protected >= two_dose_efficacy * one_dose:
        return 0.0
    return (two_dose_efficacy * one_dose - protected) / (one_dose - protected)


@entry_point
def second_dose_coverage(cohort_coverage: float, one_dose_share: float) -> float:
    """Coverage among one-dose children, who alone get the routine second dose."""
    if cohort_coverage <= 0:
        return 0.0
    return cohort_coverage / max(one_dose_share, cohort_coverage)
