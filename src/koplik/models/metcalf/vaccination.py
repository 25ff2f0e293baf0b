"""A programme's doses by age class."""

from functools import lru_cache

import numpy as np

from koplik.core.ages import Array, Indices, share_in_range
from koplik.core.programme import Programme, RoutineDose
from koplik.core.steps import step_of
from koplik.models.metcalf.layout import (
    CLASS_COUNT,
    DOSE_COUNT,
    EDGES_MONTHS,
    STEPS_PER_YEAR,
    Doses,
)
from koplik.models.metcalf.parameters import RubellaParameters

# Log-odds of success at birth and for each month of age, as MRTransmissionModel fits them to
# Boulianne et al. 1995 (rubella) and Gans et al. 1998 (measles).
_LOG_ODDS = {
    "boulianne": (-0.9120347374989709, 0.32522228785921431),
    "gans": (-3.7719973516454193, 0.59204501657095376),
    "constant": (np.inf, 0.0),
}
_DEVIATIONS = np.linspace(-2, 2, 81)
_BELL = np.exp(-(_DEVIATIONS**2) / 2)


def vaccine_success(parameters: RubellaParameters) -> Array:
    """The chance that a dose protects, at each class's edge."""
    at_birth, per_month = _LOG_ODDS[parameters.efficacy_by_age]
    curve = 1 / (1 + np.exp(-(at_birth + per_month * EDGES_MONTHS)))
    return np.minimum(curve, parameters.vaccine_efficacy)


@lru_cache(maxsize=256)
def dose_timing(age_years: float, spread_months: float) -> Array:
    """The share of a routine dose that is given on entering each class.

    The ages follow a bell, cut at two standard deviations and narrowed if it would reach back to
    the first month. Each is split between the edges on either side, which keeps their mean.
    """
    age_months = max(12 * age_years, 1.0)
    ages = age_months + min(spread_months, (age_months - 1) / 2) * _DEVIATIONS
    position = np.interp(ages, EDGES_MONTHS[1:-1], np.arange(1, CLASS_COUNT)).round(9)
    below, nearer_above = position.astype(int), position % 1
    timing = np.bincount(below, _BELL * (1 - nearer_above), CLASS_COUNT + 1)
    timing += np.bincount(below + 1, _BELL * nearer_above, CLASS_COUNT + 1)
    return timing[:CLASS_COUNT] / _BELL.sum()


def doses_by_class(
    programme: Programme,
    first_year: int,
    last_year: int,
    parameters: RubellaParameters,
    success: Array,
) -> Doses:
    rows = np.r_[programme.rows(first_year, last_year)]
    # A routine dose is given on entering a class; a campaign takes the upper edge, as published.
    given, protected = _routine(programme, rows, parameters, success[:-1])
    return Doses(given, protected, *_pulses(programme, first_year, last_year, success[1:]))


def _routine(
    programme: Programme, rows: Indices, parameters: RubellaParameters, success: Array
) -> tuple[Array, Array]:
    def timing(dose: RoutineDose, rows: Indices) -> Array:
        spread = parameters.dose_age_spread_months
        return np.array([dose_timing(age, spread) for age in dose.age_years[rows].tolist()])

    first, second = programme.routine_doses
    given = first.coverage[rows, None] * timing(first, rows)
    protected = np.zeros((rows.size, DOSE_COUNT, CLASS_COUNT))
    protected[:, 0] = given * success
    coverage = second.coverage[rows]
    if coverage.any():
        reach, second_timing = coverage, timing(second, rows)
        if not parameters.independent_doses:
            gap_years = np.floor(second.age_years[rows] - first.age_years[rows] + 0.5).astype(int)
            earlier = np.clip(rows - gap_years, 0, rows)
            first_success = (timing(first, earlier) * success).sum(axis=1)
            reach = _reach_among_unprotected(first.coverage[earlier], first_success, coverage)
        given += coverage[:, None] * second_timing
        protected[:, 1] = reach[:, None] * second_timing * success
    return given, protected


def _reach_among_unprotected(first: Array, first_success: Array, second: Array) -> Array:
    """Second doses go to those who had the first, and only what is left over to the others."""
    reached = np.minimum(first, second) * (1 - first_success) + np.maximum(second - first, 0)
    return np.minimum(reached / np.maximum(1 - first * first_success, 1e-12), 1)


def _pulses(
    programme: Programme, first_year: int, last_year: int, success: Array
) -> tuple[Indices, Array, Array]:
    """Campaigns by step. Those that share a step reach people independently."""
    campaigns = programme.campaigns_in(first_year, last_year)
    pulse_of_step = np.full((last_year - first_year + 1) * STEPS_PER_YEAR, -1, dtype=np.int64)
    given, missed = np.zeros((len(campaigns), CLASS_COUNT)), np.ones((len(campaigns), CLASS_COUNT))
    for index, campaign in enumerate(campaigns):
        step = step_of(campaign.date_years, first_year, STEPS_PER_YEAR)
        if pulse_of_step[step] < 0:
            pulse_of_step[step] = index
        reached = campaign.achieved_coverage * _share_of_classes(
            campaign.from_age_years, campaign.to_age_years
        )
        given[pulse_of_step[step]] += reached
        missed[pulse_of_step[step]] *= 1 - reached * success
    return pulse_of_step, given, 1 - missed


@lru_cache(maxsize=256)
def _share_of_classes(from_age_years: float, to_age_years: float) -> Array:
    return share_in_range(EDGES_MONTHS / 12, from_age_years, to_age_years)
