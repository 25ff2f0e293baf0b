"""Whole years of Verguet's model, and the spin-up."""

import numpy as np

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.bands import drop_negligible
from koplik.core.compiled import compiled, entry_point
from koplik.core.counts import Counts
from koplik.core.spin_up import SPIN_UP_YEARS, has_settled
from koplik.core.timetable import Timetable, steps_until_campaign_ends
from koplik.models.verguet.state import (
    COHORT_COUNT,
    INFECTIOUS,
    SUSCEPTIBLE,
    TAKEN,
    VACCINATED,
    Rates,
    Years,
)
from koplik.models.verguet.transmission import age_one_month, transmit
from koplik.models.verguet.vaccination import count_campaign, give_routine, run_campaign


@entry_point
def spin_up(state: Array, rates: Rates, years: Years) -> None:
    """Repeat the first year with no vaccine."""
    steps, uncounted = rates.steps_per_year, np.zeros(COHORT_COUNT)
    past = np.zeros((SPIN_UP_YEARS + 1, 2, AGE_COUNT))
    for done in range(1, SPIN_UP_YEARS + 1):
        for month in range(12):
            age_one_month(state)
            step_count = (month + 1) * steps // 12 - month * steps // 12
            transmit(state, rates, years, np.int64(0), step_count, uncounted)
        drop_negligible(state.reshape(-1))
        _count(state[SUSCEPTIBLE], years.population[0], past[done, 0])
        _count(state[INFECTIOUS], years.population[0], past[done, 1])
        if has_settled(past, done):
            break


@entry_point
def run_years(
    state: Array, rates: Rates, years: Years, plan: Timetable, by_cohort: Timetable, out: Counts
) -> None:
    """Advance the state through the timetable's years, and fill `out`, which starts as zeros.

    `by_cohort` is `plan` with its campaigns' ages as those of the cohorts that they reach.
    """
    steps, campaign = rates.steps_per_year, np.int64(0)
    for year in range(len(plan.routine_coverage)):
        population = years.population[year]
        for month in range(12):
            age_one_month(state)
            give_routine(state, rates, plan, year, population, out.routine_doses[year])
            infections = np.zeros(COHORT_COUNT)
            step, month_end = month * steps // 12, (month + 1) * steps // 12
            while step < month_end:
                stop = min(month_end, steps_until_campaign_ends(plan, campaign, year * steps))
                transmit(state, rates, years, year, stop - step, infections)
                step = stop
                while steps_until_campaign_ends(plan, campaign, year * steps) <= step:
                    count_campaign(state, plan, campaign, population, out.campaign_doses[year])
                    run_campaign(state, rates, by_cohort, campaign, population)
                    campaign += 1
            out.monthly_infections[year, month] = _count(
                infections, population, out.infections[year]
            )
            _record_people(state, population, out, year, month)
        drop_negligible(state.reshape(-1))


@compiled
def _record_people(state: Array, population: Array, out: Counts, year: int, month: int) -> None:
    for row in (SUSCEPTIBLE, VACCINATED + SUSCEPTIBLE):
        under_5 = _count(state[row], population, np.zeros(5))
        out.monthly_susceptible_under_5[year, month] += under_5
        if month == 5:
            _count(state[row], population, out.susceptible[year])
    if month == 5:
        for row in range(TAKEN):
            _count(state[row], population, out.population[year])


@compiled
def _count(row: Array, population: Array, by_age: Array) -> float:
    """Add the people that a row's shares stand for to the ages of `by_age`, and give their sum."""
    everyone = 0.0
    for age in range(by_age.size):
        share = 0.0
        for month in range(12):
            share += row[12 * age + month]
        by_age[age] += share * population[age] / 12
        everyone += share * population[age] / 12
    return everyone
