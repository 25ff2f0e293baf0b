"""Routine doses, given as children move up an age group, and campaigns."""

from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array
from koplik.core.compiled import compiled, inner_loop
from koplik.core.dose_history import second_dose_coverage, second_dose_take
from koplik.core.timetable import Timetable, share_out_campaign
from koplik.models.dynamice.state import AGE_OF_GROUP, EDGES_YEARS, GROUP_COUNT, Rates, State


class Change(NamedTuple):
    """What doses do to one age group, in shares of it."""

    maternal_dosed: float
    immunised: float  # susceptible before; negative when more lose maternal protection
    susceptible_one_dose: float
    susceptible_more_doses: float
    first_doses: float
    second_doses: float
    protected_by_one_dose: float


class Group(NamedTuple):
    """The shares of one age group on which a dose's effect depends."""

    maternal: float
    susceptible_zero_dose: float
    susceptible_one_dose: float
    zero_dose: float
    one_dose: float
    protected_by_one_dose: float


@inner_loop
def group_in(state: State, cell: int, escape: float) -> Group:
    """A group once all but `escape` of its susceptible people have been infected."""
    vaccinated = state.susceptible_one_dose[cell] + state.susceptible_more_doses[cell]
    return Group(
        state.maternal[cell],
        escape * max(state.susceptible[cell] - vaccinated, 0.0),
        escape * state.susceptible_one_dose[cell],
        state.zero_dose[cell],
        state.one_dose[cell],
        state.protected_by_one_dose[cell],
    )


@inner_loop
def dose(
    group: Group, of_zero_dose: float, of_one_dose: float, take: float, second_take: float
) -> Change:
    """Dose those shares of the zero-dose and one-dose people. A third dose does nothing."""
    maternal = of_zero_dose * group.maternal
    first_timers = maternal + of_zero_dose * group.susceptible_zero_dose
    failures = of_one_dose * group.susceptible_one_dose
    return Change(
        maternal,
        take * first_timers + second_take * failures - maternal,
        (1 - take) * first_timers - failures,
        (1 - second_take) * failures,
        of_zero_dose * group.zero_dose,
        of_one_dose * group.one_dose,
        take * first_timers - of_one_dose * group.protected_by_one_dose,
    )


@inner_loop
def apply(state: State, cell: int, change: Change, share: float) -> None:
    """Make the change to that share of a group."""
    _add(state.maternal, cell, -share * change.maternal_dosed)
    _add(state.susceptible, cell, -share * change.immunised)
    _add(state.susceptible_one_dose, cell, share * change.susceptible_one_dose)
    _add(state.susceptible_more_doses, cell, share * change.susceptible_more_doses)
    _add(state.zero_dose, cell, -share * change.first_doses)
    _add(state.one_dose, cell, share * (change.first_doses - change.second_doses))
    _add(state.more_doses, cell, share * change.second_doses)
    _add(state.protected_by_one_dose, cell, share * change.protected_by_one_dose)


@inner_loop
def _add(row: Array, cell: int, amount: float) -> None:
    # Full coverage can leave a rounding error below zero.
    row[cell] = max(row[cell] + amount, 0.0)


@inner_loop
def routine_changes(
    state: State,
    cells: tuple[int, int],
    coverage: tuple[float, float],
    takes: tuple[float, float],
    two_dose_efficacy: float,
) -> tuple[Change, Change]:
    """What each routine dose does to the children who are about to move into its cell."""
    first_group = group_in(state, cells[0] - 1, 1 - state.chance[cells[0] - 1])
    first = dose(first_group, coverage[0], 0.0, takes[0], 0.0)
    group = group_in(state, cells[1] - 1, 1 - state.chance[cells[1] - 1])
    if cells[0] == cells[1]:
        group = _one_dose_after(group, first)
    of_one_dose = second_dose_coverage(coverage[1], group.one_dose)
    return first, dose(group, 0.0, of_one_dose, takes[1], _second_take(group, two_dose_efficacy))


class TimedDoses(NamedTuple):
    """MCV1 spread over ages. Arrays are by cell up to the last that is dosed, and may be empty."""

    chance: Array  # that a zero-dose child is dosed on entering the cell
    # The shares of a cell that enter it and are dosed in this step.
    maternal: Array
    susceptible: Array
    everyone: Array


@compiled
def timed_doses(timing: Array, coverage: float) -> TimedDoses:
    count = timing.size if coverage > 0 else 0
    while count > 0 and timing[count - 1] == 0:
        count -= 1
    chance, undosed = np.zeros(count), 1.0
    for cell in range(count):
        due = coverage * timing[cell]
        if due > 0:
            chance[cell] = due / max(undosed, due)
            undosed -= due
    return TimedDoses(chance, np.zeros(count), np.zeros(count), np.zeros(count))


@inner_loop
def pick_timed(state: State, timed: TimedDoses) -> None:
    """Before a step, note who is about to move up and be dosed."""
    for younger in range(timed.chance.size - 1):
        group = group_in(state, younger, 1 - state.chance[younger])
        dosed = timed.chance[younger + 1] * state.ageing[younger + 1]
        timed.maternal[younger + 1] = dosed * group.maternal
        timed.susceptible[younger + 1] = dosed * group.susceptible_zero_dose
        timed.everyone[younger + 1] = dosed * group.zero_dose


@inner_loop
def give_timed(state: State, timed: TimedDoses, take: Array) -> None:
    """After the step, dose those whom `pick_timed` noted."""
    for cell in range(timed.chance.size):
        picked = Group(
            timed.maternal[cell], timed.susceptible[cell], 0.0, timed.everyone[cell], 0.0, 0.0
        )
        apply(state, cell, dose(picked, 1.0, 0.0, take[cell], 0.0), 1.0)


@inner_loop
def _second_take(group: Group, two_dose_efficacy: float) -> float:
    return second_dose_take(group.protected_by_one_dose, group.one_dose, two_dose_efficacy)


@inner_loop
def _campaign_change(
    state: State, rates: Rates, cell: int, of_zero_dose: float, of_vaccinated: float, share: float
) -> Change:
    """What a campaign does to the `share` of a group that is within its ages."""
    group, take = group_in(state, cell, 1.0), rates.first_dose_take[cell]
    judged = group
    if not rates.exact_second_dose:
        # The paper sets the take by the one-dose group that the campaign leaves behind.
        moves = dose(group, share * of_zero_dose, share * of_vaccinated, take, 0.0)
        left_behind = _one_dose_after(group, moves)
        if left_behind.one_dose > 1e-9:
            judged = left_behind
    second_take = _second_take(judged, rates.two_dose_efficacy)
    return dose(group, of_zero_dose, of_vaccinated, take, second_take)


@inner_loop
def _one_dose_after(group: Group, change: Change) -> Group:
    return Group(
        0.0,
        0.0,
        group.susceptible_one_dose + change.susceptible_one_dose,
        0.0,
        group.one_dose + change.first_doses - change.second_doses,
        group.protected_by_one_dose + change.protected_by_one_dose,
    )


@compiled
def run_campaign(
    state: State, rates: Rates, plan: Timetable, index: int, population: Array, doses: Array
) -> None:
    """Give one campaign's doses, and add them to `doses` by single year of age."""
    in_range, people, of_zero_dose, of_vaccinated = share_out_campaign(
        plan, index, EDGES_YEARS, population, state.zero_dose[1:]
    )
    for group in range(GROUP_COUNT):
        if in_range[group] > 0:
            cell, share = group + 1, in_range[group]
            change = _campaign_change(state, rates, cell, of_zero_dose, of_vaccinated, share)
            dosed = change.first_doses + change.second_doses
            dosed += of_vaccinated * state.more_doses[cell]
            doses[AGE_OF_GROUP[group]] += people[group] * dosed
            apply(state, cell, change, share)
