"""The same step on whole people. Chained binomial draws make the paper's multinomial draw."""

import numpy as np
from numpy.random import Generator

from koplik.core.ages import Array
from koplik.core.compiled import compiled, entry_point
from koplik.models.metcalf.kernel import (
    count_people,
    infection_chances,
    newborns,
    routine_protection,
    tally_doses,
    tally_infections,
    tally_people,
    target_after,
    total,
    work_arrays,
)
from koplik.models.metcalf.layout import (
    INFECTED,
    MATERNAL,
    RECOVERED,
    STAGE_COUNT,
    STEPS_PER_YEAR,
    SUSCEPTIBLE,
    VACCINATED,
    Doses,
    Population,
    Tallies,
    Transmission,
)


@compiled
def _binomial(random: Generator, count: float, chance: float) -> float:
    if count == 0 or chance <= 0:
        return 0.0
    return count if chance >= 1 else float(random.binomial(int(count), chance))


@compiled
def _infect(random: Generator, state: Array, chance: Array) -> None:
    for age in range(chance.size):
        state[RECOVERED, age] += state[INFECTED, age]
        state[INFECTED, age] = _binomial(random, state[SUSCEPTIBLE, age], chance[age])
        state[SUSCEPTIBLE, age] -= state[INFECTED, age]


@compiled
def _vaccinate(random: Generator, stages: Array, protected: float) -> None:
    for stage in (MATERNAL, SUSCEPTIBLE, INFECTED):
        count = _binomial(random, stages[stage], protected)
        stages[stage] -= count
        stages[VACCINATED] += count


@compiled
def _survive_and_grow_older(
    random: Generator, state: Array, population: Population, year: int, on_entry: Array
) -> None:
    # Strided as a column of the state is, so that `_vaccinate` compiles once.
    moving = np.zeros((STAGE_COUNT, 2))[:, 0]
    # Oldest first, so that nobody moves twice.
    for age in range(on_entry.size - 1, -1, -1):
        for stage in range(STAGE_COUNT):
            alive = _binomial(random, state[stage, age], population.survival[year, age])
            moving[stage] = _binomial(random, alive, population.ageing[age])
            state[stage, age] = alive - moving[stage]
        if age + 1 < on_entry.size:
            waned = _binomial(random, moving[MATERNAL], population.maternal_loss[age])
            moving[MATERNAL] -= waned
            moving[SUSCEPTIBLE] += waned
            _vaccinate(random, moving, on_entry[age + 1])
            for stage in range(STAGE_COUNT):
                state[stage, age + 1] += moving[stage]


@compiled
def _migrate(random: Generator, state: Array, population: Population, step: int) -> None:
    """Add or remove people so that each class has the scenario's size on average.

    Forcing the size itself would copy and remove people to undo every chance departure.
    """
    before, after = np.empty(state.shape[1]), np.empty(state.shape[1])
    target_after(population.target, step, before)
    target_after(population.target, step + 1, after)
    entering = population.births[step]
    for age in range(before.size):
        alive = before[age] * population.survival[step // STEPS_PER_YEAR, age]
        factor = after[age] / (entering + alive * (1 - population.ageing[age]))
        entering = alive * population.ageing[age]
        for stage in range(STAGE_COUNT):
            if factor > 1:
                state[stage, age] += random.poisson((factor - 1) * state[stage, age])
            else:
                state[stage, age] = _binomial(random, state[stage, age], factor)


@entry_point
def run_year(
    random: Generator,
    state: Array,
    population: Population,
    transmission: Transmission,
    doses: Doses,
    tallies: Tallies,
    first_year: int,
    year: int,
) -> None:
    """Change `state` by one year. `doses` and `tallies` start at `first_year`."""
    people, chance, on_entry, scratch = work_arrays(state.shape[1])
    count_people(state, people)
    for step in range(year * STEPS_PER_YEAR, (year + 1) * STEPS_PER_YEAR):
        own_step, everyone = step - first_year * STEPS_PER_YEAR, total(people)
        infection_chances(state, everyone, transmission, step, chance, scratch)
        born_protected, born_susceptible = newborns(state, people, everyone, population, step)
        routine = doses.routine_protected[year - first_year]
        routine_protection(state, population.ageing, routine, on_entry)
        tally_doses(people, population.ageing, doses, own_step, tallies)

        _infect(random, state, chance)
        _survive_and_grow_older(random, state, population, year, on_entry)
        pulse = doses.pulse_of_step[own_step]
        if pulse >= 0:
            for age in range(people.size):
                _vaccinate(random, state[:, age], doses.pulse_protected[pulse, age])
        state[MATERNAL, 0] += random.poisson(born_protected)
        state[SUSCEPTIBLE, 0] += random.poisson(born_susceptible)
        _migrate(random, state, population, step)
        tally_infections(state, own_step, tallies)

        for age in range(people.size):
            state[INFECTED, age] += random.poisson(transmission.importations[year, age])
        count_people(state, people)
        tally_people(state, people, own_step, tallies)
