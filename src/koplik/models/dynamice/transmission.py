"""One step of infection and ageing.

Each loop over cells carries the younger neighbour's value in a variable, a form that the compiler
turns into vector instructions.
"""

import numpy as np

from koplik.core.ages import Array
from koplik.core.compiled import inner_loop
from koplik.models.dynamice.state import (
    CELL_COUNT,
    MOTHERS_FROM_AGE,
    NEWBORN,
    YEARLY_OFFSET,
    State,
)


@inner_loop
def give_birth(state: State, weight_in_mothers: Array) -> None:
    """Newborns have maternal protection unless their mother is susceptible."""
    susceptible = 0.0
    for mother in range(weight_in_mothers.size):
        cell = YEARLY_OFFSET + MOTHERS_FROM_AGE + mother
        susceptible += weight_in_mothers[mother] * state.susceptible[cell]
    state.susceptible[NEWBORN] = susceptible
    state.maternal[NEWBORN] = max(1 - susceptible, 0.0)


@inner_loop
def infect_and_age(state: State, recovery: float, waning: float, counted: bool) -> None:
    younger_maternal = younger_susceptible = younger_infectious = 0.0
    for cell in range(CELL_COUNT):
        ageing, maternal = state.ageing[cell], state.maternal[cell]
        infections = state.chance[cell] * state.susceptible[cell]
        susceptible = state.susceptible[cell] - infections
        infectious = state.infectious[cell] * (1 - recovery) + infections
        waned = waning * maternal
        if counted:
            state.infections[cell] += infections
        state.maternal[cell] = maternal + ageing * (younger_maternal - maternal) - waned
        state.susceptible[cell] = susceptible + ageing * (younger_susceptible - susceptible) + waned
        state.infectious[cell] = infectious + ageing * (younger_infectious - infectious)
        younger_maternal, younger_susceptible = maternal, susceptible
        younger_infectious = infectious


@inner_loop
def age_dose_history(state: State, first_cell: int) -> None:
    """The same step for the rows that only doses start. Nobody below `first_cell` has had one."""
    one_open = more_open = one = more = protected = 0.0
    zero = 1.0
    for cell in range(np.uint64(first_cell), np.uint64(CELL_COUNT)):
        ageing, chance = state.ageing[cell], state.chance[cell]
        one_open = _move_up(state.susceptible_one_dose, cell, chance, ageing, one_open)
        more_open = _move_up(state.susceptible_more_doses, cell, chance, ageing, more_open)
        zero = _move_up(state.zero_dose, cell, 0.0, ageing, zero)
        one = _move_up(state.one_dose, cell, 0.0, ageing, one)
        more = _move_up(state.more_doses, cell, 0.0, ageing, more)
        protected = _move_up(state.protected_by_one_dose, cell, 0.0, ageing, protected)


@inner_loop
def _move_up(row: Array, cell: int, chance: float, ageing: float, younger: float) -> float:
    """Infect a cell and let the younger one's people in. Gives its share before they came."""
    share = row[cell] * (1 - chance)
    row[cell] = share + ageing * (younger - share)
    return share
