"""Routine doses, given to a cohort in the month that holds their age, and campaigns."""

import numpy as np

from koplik.core.ages import Array
from koplik.core.compiled import compiled
from koplik.core.dose_history import second_dose_coverage, second_dose_take
from koplik.core.timetable import Timetable, share_out_campaign
from koplik.models.verguet.state import (
    COHORT_COUNT,
    EDGES_YEARS,
    INFECTIOUS,
    RECOVERED,
    SUSCEPTIBLE,
    TAKEN,
    VACCINATED,
    Rates,
)


@compiled
def give_routine(
    state: Array, rates: Rates, plan: Timetable, year: int, population: Array, doses: Array
) -> None:
    """Give one month's routine doses, and add them to `doses` by single year of age."""
    first_coverage, second_coverage = plan.routine_coverage[year]
    cohort = _cohort_of(plan.routine_age_years[year, 0])
    # Children whom a campaign has reached still come for this dose, though it changes nothing.
    dosed = first_coverage * (_share(state, 0, cohort) + _share(state, VACCINATED, cohort))
    doses[cohort // 12] += dosed * population[cohort // 12] / 12
    take = rates.routine_efficacy if cohort < 12 else rates.campaign_efficacy
    _dose_unvaccinated(state, cohort, first_coverage, take)

    cohort = _cohort_of(plan.routine_age_years[year, 1])
    vaccinated = _share(state, VACCINATED, cohort)
    of_vaccinated = second_dose_coverage(second_coverage, vaccinated)
    doses[cohort // 12] += of_vaccinated * vaccinated * population[cohort // 12] / 12
    _dose_again(state, cohort, of_vaccinated, rates.two_dose_efficacy)


@compiled
def _share_out(
    state: Array, plan: Timetable, index: int, population: Array
) -> tuple[Array, Array, float, float]:
    zero_dose = np.empty(COHORT_COUNT)
    for cohort in range(COHORT_COUNT):
        zero_dose[cohort] = _share(state, 0, cohort)
    return share_out_campaign(plan, index, EDGES_YEARS, population, zero_dose)


@compiled
def count_campaign(
    state: Array, plan: Timetable, index: int, population: Array, doses: Array
) -> None:
    """Add one campaign's doses to `doses`, by single year of age."""
    _, people, of_zero_dose, of_vaccinated = _share_out(state, plan, index, population)
    for cohort in range(COHORT_COUNT):
        dosed = of_zero_dose * _share(state, 0, cohort)
        dosed += of_vaccinated * _share(state, VACCINATED, cohort)
        doses[cohort // 12] += people[cohort] * dosed


@compiled
def run_campaign(
    state: Array, rates: Rates, plan: Timetable, index: int, population: Array
) -> None:
    in_range, _, of_zero_dose, of_vaccinated = _share_out(state, plan, index, population)
    for cohort in range(COHORT_COUNT):
        share = in_range[cohort]
        if share > 0:
            # In this order nobody is dosed twice.
            _dose_again(state, cohort, share * of_vaccinated, rates.two_dose_efficacy)
            _dose_unvaccinated(state, cohort, share * of_zero_dose, rates.campaign_efficacy)


@compiled
def _dose_unvaccinated(state: Array, cohort: int, coverage: float, take: float) -> None:
    state[TAKEN, cohort] += take * coverage * _share(state, 0, cohort)
    susceptible = coverage * state[SUSCEPTIBLE, cohort]
    state[VACCINATED + SUSCEPTIBLE, cohort] += (1 - take) * susceptible
    state[VACCINATED + INFECTIOUS, cohort] += coverage * state[INFECTIOUS, cohort]
    state[VACCINATED + RECOVERED, cohort] += coverage * state[RECOVERED, cohort]
    state[VACCINATED + RECOVERED, cohort] += take * susceptible
    for row in range(VACCINATED):
        state[row, cohort] *= max(1 - coverage, 0.0)


@compiled
def _dose_again(state: Array, cohort: int, coverage: float, two_dose_efficacy: float) -> None:
    vaccinated, taken = _share(state, VACCINATED, cohort), state[TAKEN, cohort]
    rescued = min(coverage * second_dose_take(taken, vaccinated, two_dose_efficacy), 1.0)
    state[TAKEN, cohort] += rescued * (vaccinated - taken)
    state[VACCINATED + RECOVERED, cohort] += rescued * state[VACCINATED + SUSCEPTIBLE, cohort]
    state[VACCINATED + SUSCEPTIBLE, cohort] *= 1 - rescued


@compiled
def _share(state: Array, first_row: int, cohort: int) -> float:
    """The unvaccinated (from row 0) or the vaccinated share of a cohort."""
    return state[first_row, cohort] + state[first_row + 1, cohort] + state[first_row + 2, cohort]


@compiled
def _cohort_of(age_years: float) -> int:
    return min(int(12 * age_years + 1e-8), COHORT_COUNT - 1)
