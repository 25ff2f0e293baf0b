"""Verguet's compiled model: monthly birth cohorts that age, are infected and are vaccinated."""

from typing import NamedTuple

import numpy as np

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.bands import BandEdges, drop_negligible, infection_chance, pool
from koplik.core.compiled import compiled, entry_point
from koplik.core.counts import Counts
from koplik.core.dose_history import second_dose_coverage, second_dose_take
from koplik.core.spin_up import SPIN_UP_YEARS, has_settled
from koplik.core.timetable import Timetable, share_out_campaign, steps_until_campaign_ends

COHORT_COUNT = 12 * AGE_COUNT
EDGES_YEARS: Array = np.arange(COHORT_COUNT + 1) / 12

# A state has shape (row, age in months) and holds shares of each cohort: S, I and R, the same three
# for the vaccinated, and those of the vaccinated in whom a dose took or would have taken.
SUSCEPTIBLE, INFECTIOUS, RECOVERED = range(3)
VACCINATED = 3  # added to one of those rows
TAKEN = 6
ROW_COUNT = 7


class Rates(NamedTuple):
    """The parameters, in the kernel's units."""

    steps_per_year: int
    recovery_per_step: float
    imported_prevalence: float
    routine_efficacy: float
    campaign_efficacy: float
    two_dose_efficacy: float
    band_edges: BandEdges  # (band + 1,), in months


class Years(NamedTuple):
    """Population and transmission, with a row for each year."""

    population: Array  # (year, age)
    transmission: Array  # (year, infectious band, susceptible band): force per step and prevalence
    weight_in_band: Array  # (year, cohort), sums to 1 in a band


@compiled
def age_one_month(state: Array) -> None:
    """Every cohort moves up, and the newborns are all susceptible."""
    for index in range(ROW_COUNT):
        row, younger = state[index], 1.0 if index == SUSCEPTIBLE else 0.0
        for cohort in range(COHORT_COUNT):
            row[cohort], younger = younger, row[cohort]


@compiled
def transmit(
    state: Array, rates: Rates, years: Years, year: int, step_count: int, infections: Array
) -> None:
    """Run steps in which nobody ages or is dosed, and add each cohort's share to `infections`.

    Cohorts of one contact band meet the same force of infection, so the steps follow one
    susceptible person in each band, and the cohorts are brought up to date once, at the end.
    """
    escaped, infected, still_ill, stays_ill = _infection_outcomes(
        state, rates, years, year, step_count
    )
    for first in (0, VACCINATED):
        susceptible, infectious = state[first + SUSCEPTIBLE], state[first + INFECTIOUS]
        recovered = state[first + RECOVERED]
        for band in range(escaped.size):
            escapes, falls_ill, is_ill = escaped[band], infected[band], still_ill[band]
            recovers = max(falls_ill - is_ill, 0.0)
            for cohort in range(rates.band_edges[band], rates.band_edges[band + 1]):
                at_risk, ill = susceptible[cohort], infectious[cohort]
                susceptible[cohort] = at_risk * escapes
                infectious[cohort] = at_risk * is_ill + ill * stays_ill
                recovered[cohort] += at_risk * recovers + ill * (1 - stays_ill)
                infections[cohort] += at_risk * falls_ill


@compiled
def _infection_outcomes(
    state: Array, rates: Rates, years: Years, year: int, step_count: int
) -> tuple[Array, Array, Array, float]:
    """By band, a susceptible person's chances of escaping, of infection and of ending infectious.

    Last is the chance that someone who is infectious at the start still is at the end.
    """
    matrix, persists = years.transmission[year], 1 - rates.recovery_per_step
    susceptible = _by_band(state, SUSCEPTIBLE, rates, years.weight_in_band[year])
    infectious = _by_band(state, INFECTIOUS, rates, years.weight_in_band[year])
    count = len(matrix)
    escaped, infected, still_ill, stays_ill = np.ones(count), np.zeros(count), np.zeros(count), 1.0
    prevalence, chance = np.empty(count), np.empty(count)
    for _ in range(step_count):
        for band in range(count):
            ill = infectious[band] * stays_ill + susceptible[band] * still_ill[band]
            prevalence[band] = ill + rates.imported_prevalence
        infection_chance(matrix, prevalence, 1.0, chance)
        for band in range(count):
            new = escaped[band] * chance[band]
            escaped[band] -= new
            infected[band] += new
            still_ill[band] = still_ill[band] * persists + new
        stays_ill *= persists
    return escaped, infected, still_ill, stays_ill


@compiled
def _by_band(state: Array, row: int, rates: Rates, weight: Array) -> Array:
    """The share of each band that is in a compartment, vaccinated or not."""
    unvaccinated, vaccinated = np.empty((2, rates.band_edges.size - 1))
    pool(state[row], weight, rates.band_edges, 0.0, unvaccinated)
    pool(state[VACCINATED + row], weight, rates.band_edges, 0.0, vaccinated)
    return unvaccinated + vaccinated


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
