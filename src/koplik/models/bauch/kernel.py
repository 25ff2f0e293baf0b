"""The compiled MSEIRV model, on the shares of each age class that are in each state.

The state is one flat array with a row of fixed length for each compartment. Offsets that are known
when compiling tell LLVM that rows do not overlap, so it vectorises the step without checks.
"""

from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.compiled import compiled, entry_point

CLASSES = 79
ROW = 80  # padded with an empty class to a whole number of vector registers
MATERNAL_CLASSES = 24  # by two years, waning has left under 1e-20 of maternal immunity
COMPARTMENTS = 7
NATURAL, DERIVED, SUSCEPTIBLE, EXPOSED, INFECTIOUS, RECOVERED, VACCINATED = range(
    0, COMPARTMENTS * ROW, ROW
)
EXTINCT = 1e-100  # smaller shares become zero, as subnormal numbers are very slow


class Rates(NamedTuple):
    """The parameters, in the kernel's units. Arrays are by class, and chances are for one step."""

    hazard: Array  # of infection in a step, for each unit of pressure
    season: Array  # (step of the year,)
    natural_kept: Array
    derived_kept: Array
    stays_exposed: float
    becomes_infectious: float
    stays_infectious: float
    vaccine_kept_per_month: float
    efficacy: Array
    entering_per_month: Array  # the share of a class that is new each month


class Years(NamedTuple):
    """Population and transmission, with a row for each year."""

    infectivity: Array  # (year, class), the pressure from a class that is wholly infectious
    outside_pressure: Array
    mothers: Array  # (year, class), adding up to 1 or, with no women of those ages, 0
    under_5: Array  # (year, class), people
    people: Array  # (year, class)


class Doses(NamedTuple):
    routine_class: Indices  # (year, dose)
    routine_coverage: Array  # (year, dose)
    campaign_step: Indices  # (campaign,), in order, counted from the first year
    campaign_coverage: Array  # (campaign, class)


class Output(NamedTuple):
    """Zeroed arrays for the kernel to fill. All hold shares unless noted."""

    infected: Array  # (year, class)
    mid_year: Array  # (year, state)
    monthly_infections: Array  # (year, 12), people
    monthly_susceptible_under_5: Array  # (year, 12), people
    routine_dosed: Array  # (year, dose), of a year's cohort
    campaign_dosed: Array  # (campaign, class)


@entry_point
def run_years(state: Array, rates: Rates, years: Years, doses: Doses, output: Output) -> None:
    """Advance `state` in place, from 1 January."""
    steps_per_month = rates.season.size // 12
    infected = np.empty(ROW)
    campaign = 0
    for year in range(years.outside_pressure.size):
        for month in range(12):
            infected[:] = 0.0
            step, month_end = month * steps_per_month, (month + 1) * steps_per_month
            while campaign < doses.campaign_step.size:
                due = doses.campaign_step[campaign] - year * rates.season.size
                if due >= month_end:
                    break
                _transmit(state, rates, years, year, step, due, infected)
                _campaign(state, rates, doses.campaign_coverage[campaign], output, campaign)
                step, campaign = due, campaign + 1
            _transmit(state, rates, years, year, step, month_end, infected)
            output.monthly_infections[year, month] = _weigh(infected, 0, years.people, year)
            for age in range(ROW):
                output.infected[year, age] += infected[age]
            _wane(state, rates.vaccine_kept_per_month)
            # Everyone ages at once, so either side of that moment is half a month out.
            _observe_half(state, years, output, year, month)
            _grow_older(state, rates, years, doses, output, year)
            _observe_half(state, years, output, year, month)


@compiled
def _transmit(
    state: Array,
    rates: Rates,
    years: Years,
    year: int,
    first_step: int,
    end_step: int,
    infected: Array,
) -> None:
    """Infection and progression take turns, which is accurate to second order in the step."""
    hazard, infectivity = rates.hazard, years.infectivity[year]
    outside = years.outside_pressure[year]
    recovering = 1 - rates.stays_infectious
    passing_through = 1 - rates.stays_exposed - rates.becomes_infectious
    pressure = 0.0
    for age in range(ROW):
        pressure += infectivity[age] * state[INFECTIOUS + age]
    for step in range(first_step, end_step):
        exposure = (pressure + outside) * rates.season[step]
        pressure = 0.0
        for age in range(ROW):
            # 1 - exp(-x) to second order. It stays under 1, and vectorises where exp does not.
            x = exposure * hazard[age]
            odds = x + 0.5 * x * x
            escaping = state[SUSCEPTIBLE + age] / (1 + odds)
            infections = escaping * odds
            exposed, infectious = state[EXPOSED + age] + infections, state[INFECTIOUS + age]
            state[RECOVERED + age] += passing_through * exposed + recovering * infectious
            infectious = rates.stays_infectious * infectious + rates.becomes_infectious * exposed
            state[SUSCEPTIBLE + age] = escaping
            state[EXPOSED + age] = rates.stays_exposed * exposed
            state[INFECTIOUS + age] = infectious
            infected[age] += infections
            pressure += infectivity[age] * infectious
        for age in range(MATERNAL_CLASSES):
            natural, derived = state[NATURAL + age], state[DERIVED + age]
            state[NATURAL + age] = natural * rates.natural_kept[age]
            state[DERIVED + age] = derived * rates.derived_kept[age]
            released = natural * (1 - rates.natural_kept[age])
            state[SUSCEPTIBLE + age] += released + derived * (1 - rates.derived_kept[age])


@compiled
def _campaign(state: Array, rates: Rates, coverage: Array, output: Output, index: int) -> None:
    for age in range(CLASSES):
        output.campaign_dosed[index, age] = _dose(state, age, coverage[age], rates.efficacy[age])


@compiled
def _dose(state: Array, age: int, coverage: float, efficacy: float) -> float:
    """Dose a class whatever its states; only the susceptible gain. Gives the share dosed."""
    protected = state[SUSCEPTIBLE + age] * coverage * efficacy
    state[SUSCEPTIBLE + age] -= protected
    state[VACCINATED + age] += protected
    everyone = 0.0
    for row in range(0, COMPARTMENTS * ROW, ROW):
        everyone += state[row + age]
    return coverage * everyone


@compiled
def _wane(state: Array, kept: float) -> None:
    for age in range(ROW):
        lost = state[VACCINATED + age] * (1 - kept)
        state[VACCINATED + age] -= lost
        state[SUSCEPTIBLE + age] += lost


@compiled
def _grow_older(
    state: Array, rates: Rates, years: Years, doses: Doses, output: Output, year: int
) -> None:
    """A month's births, routine doses and ageing."""
    entrants = _entrants(state, years.mothers, year)
    for dose in range(doses.routine_class.shape[1]):
        age, coverage = doses.routine_class[year, dose], doses.routine_coverage[year, dose]
        output.routine_dosed[year, dose] += _dose(entrants, age, coverage, rates.efficacy[age]) / 12
    entering = rates.entering_per_month
    for row in range(0, COMPARTMENTS * ROW, ROW):
        for age in range(ROW):
            share = (1 - entering[age]) * state[row + age] + entering[age] * entrants[row + age]
            state[row + age] = share if share > EXTINCT else 0.0


@compiled
def _entrants(state: Array, mothers: Array, year: int) -> Array:
    """The states of those about to enter each class, laid out like `state`."""
    entrants = np.empty_like(state)
    for index in range(COMPARTMENTS * ROW - 1):
        entrants[index + 1] = state[index]
    for row in range(0, COMPARTMENTS * ROW, ROW):
        entrants[row] = 0.0
    susceptible = min(_weigh(state, SUSCEPTIBLE, mothers, year), 1.0)
    vaccinated = min(_weigh(state, VACCINATED, mothers, year), 1 - susceptible)
    entrants[SUSCEPTIBLE], entrants[DERIVED] = susceptible, vaccinated
    entrants[NATURAL] = 1 - susceptible - vaccinated
    for row in (NATURAL, DERIVED):
        entrants[SUSCEPTIBLE + MATERNAL_CLASSES] += entrants[row + MATERNAL_CLASSES]
        entrants[row + MATERNAL_CLASSES] = 0.0
    return entrants


@compiled
def _observe_half(state: Array, years: Years, output: Output, year: int, month: int) -> None:
    under_5 = _weigh(state, SUSCEPTIBLE, years.under_5, year)
    output.monthly_susceptible_under_5[year, month] += under_5 / 2
    if month == 5:
        for index in range(COMPARTMENTS * ROW):
            output.mid_year[year, index] += state[index] / 2


@compiled
def _weigh(shares: Array, row: int, weights: Array, year: int) -> float:
    total = 0.0
    for age in range(ROW):
        total += shares[np.uint64(row + age)] * weights[year, age]
    return total
