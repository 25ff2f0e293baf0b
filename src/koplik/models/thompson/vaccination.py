"""Routine doses, campaigns and outbreak response.

A round picks its people on its first day. They wait in a copy of the states, which ages and is
infected like the rest, and leave it when dosed, so nobody is dosed twice in a round.
"""

import math

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.compiled import compiled
from koplik.models.thompson.layout import (
    AFTER_A_DOSE,
    CELLS,
    DOSE_ROWS,
    DOSED,
    FIRST_BIRTHDAY,
    MIR,
    MIV,
    RESPONSE,
    S1,
    STRATA,
    UNDOSED,
    V_CAMPAIGN,
    V_FIRST,
    V_RESPONSE,
    Record,
    Records,
    S,
)
from koplik.models.thompson.transmission import infected_people

OUTBREAK_GROWTH_PER_DAY = 0.001


@compiled
def vaccinate(share: Array, cell: int, chance: Array, virus: Record, immune_row: int) -> None:
    """Dose each row of a cell with its chance. Maternal antibodies stop the dose from taking."""
    efficacy = virus.efficacy[0 if cell < STRATA * FIRST_BIRTHDAY else 1]
    first, repeated = chance[S] * share[S, cell], chance[S1] * share[S1, cell]
    share[immune_row, cell] += efficacy[0] * first + efficacy[1] * repeated
    share[S1, cell] = share[S1, cell] * (1 - chance[S1] * efficacy[1]) + (1 - efficacy[0]) * first
    share[S, cell] *= 1 - chance[S]
    for row in (MIR, MIV, UNDOSED):
        share[row + AFTER_A_DOSE, cell] += chance[row] * share[row, cell]
        share[row, cell] *= 1 - chance[row]


@compiled
def second_dose_chances(coverage: float, undosed: float, virus: Record) -> tuple[float, float]:
    """For children with no dose and with one. Doses that the latter cannot use go to the former."""
    if virus.second_dose_undosed_only or undosed >= 1:
        return coverage, 0.0
    for_undosed = virus.new_fraction * coverage
    for_dosed = (coverage - for_undosed * undosed) / (1 - undosed)
    if for_dosed > 1 and undosed > 0:
        for_undosed = (coverage - (1 - undosed)) / undosed
    return min(max(for_undosed, 0.0), 1.0), min(for_dosed, 1.0)


@compiled
def give_routine_doses(schedule: Record, virus: Record, scratch: Record, tally: Record) -> None:
    """Dose those who are reaching each dose's age, and note the chances that they had."""
    for dose in range(2):
        for stratum in range(STRATA):
            cell = STRATA * int(schedule.group[dose]) + stratum
            undosed, dosed = scratch.arrivals[UNDOSED, cell], scratch.arrivals[DOSED, cell]
            for_undosed = for_dosed = schedule.coverage[dose, stratum]
            if dose == 1:
                for_undosed, for_dosed = second_dose_chances(for_dosed, undosed, virus)
            chance = scratch.routine_chance[dose, stratum]
            for row in range(AFTER_A_DOSE):
                chance[row], chance[row + AFTER_A_DOSE] = for_undosed, for_dosed
            tally.routine_coverage[dose, stratum] += for_undosed * undosed + for_dosed * dosed
            vaccinate(scratch.arrivals, cell, chance, virus, V_FIRST + dose)


@compiled
def repeat_routine_doses(schedule: Record, virus: Record, scratch: Record) -> None:
    """People who wait for a round have the same chances as everyone else."""
    for dose in range(2):
        for stratum in range(STRATA):
            cell = STRATA * int(schedule.group[dose]) + stratum
            chance = scratch.routine_chance[dose, stratum]
            vaccinate(scratch.arrivals, cell, chance, virus, V_FIRST + dose)


@compiled
def is_under_way(round_: Record, step: int) -> bool:
    return round_.first_step <= step < round_.first_step + round_.steps


@compiled
def open_round(round_: Record, people: Record, waiting: Record) -> None:
    for row in range(DOSE_ROWS):
        eligible = row < AFTER_A_DOSE or not round_.undosed_only
        for cell in range(CELLS):
            waiting.share[row, cell] = eligible * round_.target[cell] * people.share[row, cell]


@compiled
def share_due(round_: Record, step: int) -> float:
    """The share of those still waiting whom a constant hazard doses in this step."""
    steps_left = round_.first_step + round_.steps - step
    missed = round_.missed_per_step
    if steps_left == 1 or missed == 1:
        return 1 / steps_left
    return min((1 - missed) / (1 - math.pow(missed, steps_left)), 1.0)


@compiled
def count_round_doses(
    round_: Record, waiting: Record, due: float, year: Record, doses: Array
) -> None:
    for subpopulation in range(2):
        count = 0.0
        for cell in range(CELLS):
            if cell % STRATA // 2 == subpopulation:
                count += (waiting.share[UNDOSED, cell] + waiting.share[DOSED, cell]) * year.people[
                    cell
                ]
        for age in range(AGE_COUNT):
            doses[subpopulation, age] += due * count * round_.age_shares[age]


@compiled
def give_round_doses(
    index: int,
    due: float,
    step: int,
    rounds: Records,
    waiting: Records,
    people: Record,
    virus: Record,
    scratch: Record,
) -> None:
    """Rounds that overlap reach people independently, so one may dose those waiting for another."""
    chance, own = scratch.round_chance, waiting[index].share
    immune_row = V_RESPONSE if index == RESPONSE else V_CAMPAIGN
    for cell in range(CELLS):
        if own[UNDOSED, cell] + own[DOSED, cell] == 0:
            continue
        for row in range(DOSE_ROWS):
            present = people.share[row, cell]
            chance[row] = min(due * own[row, cell] / present, 1.0) if present > 0 else 0.0
            own[row, cell] *= 1 - due
        vaccinate(people.share, cell, chance, virus, immune_row)
        for other in range(len(rounds)):
            if other != index and is_under_way(rounds[other], step):
                vaccinate(waiting[other].share, cell, chance, virus, immune_row)


@compiled
def is_outbreak(
    infections: float, people: Record, state: Record, schedule: Record, virus: Record, year: Record
) -> bool:
    """Whether the trigger is passed or, with none, whether at least one case is growing to more."""
    if schedule.response_trigger > 0:
        return infections >= schedule.response_trigger
    growing = infections > state.last_infections * (1 + OUTBREAK_GROWTH_PER_DAY * virus.step_days)
    return growing and infected_people(people, year) >= 1


@compiled
def may_call_response(step: int, last: Record, state: Record, virus: Record) -> bool:
    finished = step >= last.first_step + last.steps - 1
    return finished and step >= state.last_call_step + virus.response_gap_steps


@compiled
def call_response(
    step: int, response: Record, rounds: Records, state: Record, schedule: Record
) -> None:
    rounds[RESPONSE] = response
    rounds[RESPONSE].first_step = step + schedule.response_delay_steps
    state.last_call_step = step
