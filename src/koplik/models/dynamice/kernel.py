"""Whole years of DynaMICE, and the spin-up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.bands import drop_negligible, infection_chance, pool, spread
from koplik.core.compiled import compiled, entry_point, inner_loop
from koplik.core.counts import Counts
from koplik.core.spin_up import SPIN_UP_YEARS, has_settled
from koplik.core.timetable import Timetable, steps_until_campaign_ends
from koplik.models.dynamice import transmission, vaccination
from koplik.models.dynamice.state import (
    AGE_OF_GROUP,
    CELL_COUNT,
    WEEKLY_YEARS,
    WEEKS,
    YEARLY_OFFSET,
    Rates,
    State,
    Years,
)


@entry_point
def spin_up(states: NDArray[np.void], rates: Rates, years: Years, people: Array) -> None:
    """Repeat the first year with no vaccine. `people` is by cell."""
    state, place = states[0], _place_in(years, 0)
    past = np.zeros((SPIN_UP_YEARS + 1, 2, CELL_COUNT))
    for done in range(1, SPIN_UP_YEARS + 1):
        for step in range(rates.season.size):
            _begin_step(state, rates, place, step)
            transmission.infect_and_age(state, rates.recovery, rates.waning, False)
        _drop_negligible(state)
        for cell in range(CELL_COUNT):
            past[done, 0, cell] = people[cell] * state.susceptible[cell]
            past[done, 1, cell] = people[cell] * state.infectious[cell]
        if has_settled(past, done):
            break


@entry_point
def run_years(
    states: NDArray[np.void], rates: Rates, years: Years, plan: Timetable, out: Counts
) -> None:
    """Advance the state through the timetable's years, and fill `out`, which starts as zeros."""
    state, steps = states[0], rates.season.size
    campaign = np.int64(0)
    for year in range(len(plan.routine_coverage)):
        population = years.population[year]
        for month in range(12):
            step, month_end = month * steps // 12, (month + 1) * steps // 12
            while step < month_end:
                stop = min(month_end, steps_until_campaign_ends(plan, campaign, year * steps))
                _run_steps(state, rates, years, plan, year, step, stop, out.routine_doses[year])
                step = stop
                while steps_until_campaign_ends(plan, campaign, year * steps) <= step:
                    doses = out.campaign_doses[year]
                    vaccination.run_campaign(state, rates, plan, campaign, population, doses)
                    campaign += 1
            _record_month(state, population, out, year, month)
        _drop_negligible(state)


@compiled
def _record_month(state: State, population: Array, out: Counts, year: int, month: int) -> None:
    out.monthly_infections[year, month] = _count(state.infections, population, out.infections[year])
    state.infections[:] = 0.0
    susceptible = np.zeros(AGE_COUNT)
    _count(state.susceptible, population, susceptible)
    out.monthly_susceptible_under_5[year, month] = susceptible[:5].sum()
    if month == 5:
        _count(state.susceptible, population, out.susceptible[year])
        for row in (state.zero_dose, state.one_dose, state.more_doses):
            _count(row, population, out.population[year])


@compiled
def _run_steps(
    state: State,
    rates: Rates,
    years: Years,
    plan: Timetable,
    year: int,
    start: int,
    stop: int,
    doses: Array,
) -> None:
    """Steps with no campaign between them. Adds routine doses to `doses`, by single year of age."""
    coverage = plan.routine_coverage[year, 0], plan.routine_coverage[year, 1]
    timed = vaccination.timed_doses(rates.first_dose_timing, coverage[0])
    if timed.chance.size:  # MCV1 is then given in `timed`, and not at one age
        for cell in range(1, timed.chance.size):
            age, given = AGE_OF_GROUP[cell - 1], coverage[0] * rates.first_dose_timing[cell]
            doses[age] += given * years.population[year, age] * (stop - start) / rates.season.size
        coverage = 0.0, coverage[1]
    cells = _cell_of(plan.routine_age_years[year, 0]), _cell_of(plan.routine_age_years[year, 1])
    takes = rates.first_dose_take[cells[0]], rates.first_dose_take[cells[1]]
    first_cell = _first_dosed_cell(state, cells[0] if coverage[0] > 0 else CELL_COUNT)
    if timed.chance.size:
        first_cell = 0
    place = _place_in(years, year)
    first_doses = second_doses = 0.0
    for step in range(start, stop):
        _begin_step(state, rates, place, step)
        if first_cell == CELL_COUNT:
            transmission.infect_and_age(state, rates.recovery, rates.waning, True)
            continue
        first, second = vaccination.routine_changes(
            state, cells, coverage, takes, rates.two_dose_efficacy
        )
        # Children whom a campaign has reached still come for this dose, though it changes nothing.
        dosed_before = state.one_dose[cells[0] - 1] + state.more_doses[cells[0] - 1]
        first_doses += first.first_doses + coverage[0] * dosed_before
        # So do those to whom a campaign has given a second dose.
        two_or_more = state.more_doses[cells[1] - 1]
        second_doses += min(coverage[1], second.second_doses + two_or_more)
        vaccination.pick_timed(state, timed)
        transmission.infect_and_age(state, rates.recovery, rates.waning, True)
        transmission.age_dose_history(state, first_cell)
        vaccination.give_timed(state, timed, rates.first_dose_take)
        vaccination.apply(state, cells[0], first, state.ageing[cells[0]])
        vaccination.apply(state, cells[1], second, state.ageing[cells[1]])
    for cell, dosed in ((cells[0], first_doses), (cells[1], second_doses)):
        age = AGE_OF_GROUP[cell - 1]
        doses[age] += dosed * years.population[year, age] / rates.season.size


@compiled
def _first_dosed_cell(state: State, routine_cell: int) -> int:
    """The youngest cell that has had or is due a dose, or CELL_COUNT when there is none."""
    cell = 0
    while cell < routine_cell and state.one_dose[cell] + state.more_doses[cell] == 0:
        cell += 1
    return cell - cell % 16  # so that whole vectors remain


class _Place(NamedTuple):
    """One year of `Years`, with room to work by band."""

    transmission: Array
    weight_in_band: Array
    weight_in_mothers: Array
    prevalence: Array
    chance: Array


@compiled
def _place_in(years: Years, year: int) -> _Place:
    matrix = years.transmission[year]
    prevalence, chance = np.empty(len(matrix)), np.empty(len(matrix))
    return _Place(
        matrix, years.weight_in_band[year], years.weight_in_mothers[year], prevalence, chance
    )


@inner_loop
def _begin_step(state: State, rates: Rates, place: _Place, step: int) -> None:
    """Work out the step's newborns, and every cell's chance of infection."""
    edges, imported = rates.band_edges, rates.imported_prevalence
    transmission.give_birth(state, place.weight_in_mothers)
    pool(state.infectious, place.weight_in_band, edges, imported, place.prevalence)
    infection_chance(place.transmission, place.prevalence, rates.season[step], place.chance)
    spread(place.chance, edges, state.chance)


@compiled
def _cell_of(age_years: float) -> int:
    age_years += 1e-9  # 9/12 and 39/52 may differ in their last bit
    if age_years < WEEKLY_YEARS:
        return 1 + int(age_years * WEEKS)
    return YEARLY_OFFSET + min(int(age_years), AGE_COUNT - 1)


@compiled
def _count(row: Array, population: Array, by_age: Array) -> float:
    """Add the people that a row's shares stand for to `by_age`, and give their sum."""
    everyone = 0.0
    for age in range(AGE_COUNT):
        if age < WEEKLY_YEARS:
            share = row[1 + age * WEEKS : 1 + (age + 1) * WEEKS].sum() / WEEKS
        else:
            share = row[YEARLY_OFFSET + age]
        by_age[age] += share * population[age]
        everyone += share * population[age]
    return everyone


@compiled
def _drop_negligible(state: State) -> None:
    for row in (
        state.maternal,
        state.susceptible,
        state.infectious,
        state.susceptible_one_dose,
        state.susceptible_more_doses,
        state.zero_dose,
        state.one_dose,
        state.more_doses,
        state.protected_by_one_dose,
    ):
        drop_negligible(row)
