"""Turns a setting and a programme into the kernel's arrays, and its results into a trajectory."""

import numpy as np
from numpy.typing import NDArray

from koplik.core import mixing
from koplik.core.ages import Array
from koplik.core.counts import blank_counts, trajectory_of
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Programme
from koplik.core.spin_up import INFECTIOUS_AT_START
from koplik.core.steps import DAYS_PER_YEAR
from koplik.core.timetable import Timetable, timetable
from koplik.models.dynamice import kernel
from koplik.models.dynamice.parameters import (
    STEP_EFFICACY_FROM_1,
    STEP_EFFICACY_UNDER_1,
    DynamiceParameters,
    Timeliness,
)
from koplik.models.dynamice.state import (
    AGE_OF_GROUP,
    CELL_COUNT,
    EDGES_YEARS,
    GROUPS,
    MOTHERS_FROM_AGE,
    MOTHERS_TO_AGE,
    ROWS,
    WEEKS,
    WIDTH_YEARS,
    Rates,
    Years,
    blank_state,
)


class DynamiceSimulation:
    def __init__(self, setting: Setting, parameters: DynamiceParameters) -> None:
        self._setting, self._parameters = setting, parameters
        self._steps_per_year = parameters.steps_per_year
        self._rates = _rates(setting, parameters)
        self._years = _years(setting, parameters, self._rates.recovery)

    def spin_up(self) -> NDArray[np.void]:
        state = blank_state()
        state["ageing"][0, GROUPS] = 1 / (WIDTH_YEARS * self._steps_per_year)
        state["susceptible"][0, GROUPS] = 1 - INFECTIOUS_AT_START
        state["infectious"][0, GROUPS] = INFECTIOUS_AT_START
        state["zero_dose"] = 1.0
        people = _by_cell(self._years.population[0])
        kernel.spin_up(state, self._rates, self._years, people)
        return state

    def advance(
        self, state: NDArray[np.void], programme: Programme, first_year: int, last_year: int
    ) -> tuple[NDArray[np.void], Trajectory]:
        rows = self._setting.demography.rows(first_year, last_year)
        years = Years(*(array[rows] for array in self._years))
        plan = self._timetable(programme, first_year, last_year)
        out = blank_counts(len(years.population))
        new_state = blank_state()
        new_state[:] = state
        kernel.run_years(new_state, self._rates, years, plan, out)
        return new_state, trajectory_of(out, self._setting.contacts, self._next_generation(rows))

    def next_generation(self) -> Array:
        return self._next_generation(slice(1))[0]

    def lowest_state(self, state: NDArray[np.void]) -> float:
        row = {name: state[name][0, GROUPS] for name in ROWS}
        unvaccinated = (
            row["susceptible"] - row["susceptible_one_dose"] - row["susceptible_more_doses"]
        )
        # The paper's other compartments are differences of rows, so they carry rounding errors.
        implied = [
            unvaccinated,
            1 - row["maternal"] - row["susceptible"] - row["infectious"],
            row["zero_dose"] - row["maternal"] - unvaccinated,
            row["one_dose"] - row["susceptible_one_dose"] - row["protected_by_one_dose"],
            row["more_doses"] - row["susceptible_more_doses"],
        ]
        return float(min(np.min(list(row.values())), np.round(implied, 10).min()))

    def _timetable(self, programme: Programme, first_year: int, last_year: int) -> Timetable:
        parameters = self._parameters
        plan = timetable(programme, first_year, last_year, self._steps_per_year)
        if parameters.timeliness:
            final = plan.routine_coverage[:, 0] / parameters.timeliness.reported_share
            plan.routine_coverage[:, 0] = np.minimum(final, 1.0)
        curve = float(parameters.logistic_intercept), float(parameters.logistic_slope)
        return plan._replace(logistic_reach=curve)

    def _next_generation(self, rows: slice) -> Array:
        return np.swapaxes(self._years.transmission[rows], 1, 2) / self._rates.recovery


def _rates(setting: Setting, parameters: DynamiceParameters) -> Rates:
    steps = parameters.steps_per_year
    return Rates(
        season=1 + parameters.seasonal_amplitude * np.sin(2 * np.pi * np.arange(steps) / steps),
        recovery=DAYS_PER_YEAR / parameters.infectious_days / steps,
        waning=12 / parameters.maternal_immunity_months / steps,
        imported_prevalence=parameters.imported_prevalence,
        two_dose_efficacy=parameters.two_dose_efficacy,
        exact_second_dose=parameters.exact_second_dose,
        first_dose_take=_first_dose_take(parameters),
        first_dose_timing=_first_dose_timing(parameters.timeliness),
        band_edges=np.uint64(1)
        + np.searchsorted(EDGES_YEARS, setting.contacts.edges_years).astype(np.uint64),
    )


def _first_dose_take(parameters: DynamiceParameters) -> Array:
    if parameters.first_dose_efficacy == "step":
        by_group = np.where(AGE_OF_GROUP < 1, STEP_EFFICACY_UNDER_1, STEP_EFFICACY_FROM_1)
    else:  # the paper counts from 1, so the 40th group is 40 weeks old
        rise = parameters.first_dose_efficacy_per_month * 12 * EDGES_YEARS[1:]
        by_group = parameters.first_dose_efficacy_at_birth + rise
    take = np.zeros(CELL_COUNT)
    take[GROUPS] = np.minimum(by_group, parameters.two_dose_efficacy)
    return take


def _first_dose_timing(timeliness: Timeliness | None) -> Array:
    """Doses due by the middle of a group's first week are given on entering it."""
    if timeliness is None:
        return np.zeros(0)
    ages_years = EDGES_YEARS[:-1] + 0.5 / WEEKS
    given = np.interp(ages_years, timeliness.ages_years, timeliness.shares, left=0.0)
    timing = np.zeros(CELL_COUNT)
    timing[GROUPS] = np.diff(given, prepend=0.0)
    return timing


def _years(setting: Setting, parameters: DynamiceParameters, recovery: float) -> Years:
    # A copy, as the compiler would treat a read-only array as a new type.
    population = np.array(setting.demography.population, dtype=float, order="C")
    scale = parameters.r0 * recovery
    mothers = population[:, MOTHERS_FROM_AGE:MOTHERS_TO_AGE]
    mothers = np.where(mothers.any(axis=1, keepdims=True), mothers, 1.0)
    return Years(
        population,
        mixing.transmission_by_source(setting.contacts, population, parameters.mixing, scale),
        _by_cell(mixing.weight_in_band(setting.contacts, population, parameters.mixing)),
        mothers / mothers.sum(axis=1, keepdims=True),
    )


def _by_cell(by_age: Array) -> Array:
    """Share out amounts by single year of age, shape (..., age), among the cells."""
    by_cell = np.zeros((*by_age.shape[:-1], CELL_COUNT))
    by_cell[..., GROUPS] = by_age[..., AGE_OF_GROUP] * WIDTH_YEARS
    return by_cell
