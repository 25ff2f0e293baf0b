"""Turns a setting and a programme into the kernel's arrays, and its results into a trajectory."""

import numpy as np

from koplik.core import mixing
from koplik.core.ages import Array
from koplik.core.counts import blank_counts, trajectory_of
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Programme
from koplik.core.spin_up import INFECTIOUS_AT_START
from koplik.core.steps import DAYS_PER_YEAR
from koplik.core.timetable import cohort_ages_years, timetable
from koplik.models.verguet import kernel
from koplik.models.verguet.kernel import (
    COHORT_COUNT,
    INFECTIOUS,
    ROW_COUNT,
    SUSCEPTIBLE,
    Rates,
    Years,
)
from koplik.models.verguet.parameters import VerguetParameters


class VerguetSimulation:
    def __init__(self, setting: Setting, parameters: VerguetParameters) -> None:
        self._setting = setting
        self._rates = Rates(
            steps_per_year=parameters.steps_per_year,
            recovery_per_step=DAYS_PER_YEAR
            / parameters.infectious_days
            / parameters.steps_per_year,
            imported_prevalence=parameters.imported_prevalence,
            routine_efficacy=parameters.routine_efficacy,
            campaign_efficacy=parameters.campaign_efficacy,
            two_dose_efficacy=parameters.two_dose_efficacy,
            band_edges=(12 * setting.contacts.edges_years).astype(np.uint64),
        )
        # A copy, as the compiler would treat a read-only array as a new type.
        population = np.array(setting.demography.population, dtype=float, order="C")
        scale = parameters.r0 * self._rates.recovery_per_step
        weight = mixing.weight_in_band(setting.contacts, population, parameters.mixing)
        self._years = Years(
            population,
            mixing.transmission_by_source(setting.contacts, population, parameters.mixing, scale),
            np.repeat(weight / 12, 12, axis=1),
        )

    def spin_up(self) -> Array:
        state = np.zeros((ROW_COUNT, COHORT_COUNT))
        state[SUSCEPTIBLE], state[INFECTIOUS] = 1 - INFECTIOUS_AT_START, INFECTIOUS_AT_START
        kernel.spin_up(state, self._rates, self._years)
        return state

    def advance(
        self, state: Array, programme: Programme, first_year: int, last_year: int
    ) -> tuple[Array, Trajectory]:
        rows = self._setting.demography.rows(first_year, last_year)
        years = Years(*(array[rows] for array in self._years))
        plan = timetable(programme, first_year, last_year, self._rates.steps_per_year)
        state, out = state.copy(), blank_counts(len(years.population))
        ages = cohort_ages_years(plan, self._rates.steps_per_year)
        by_cohort = plan._replace(campaign_ages_years=ages)
        kernel.run_years(state, self._rates, years, plan, by_cohort, out)
        return state, trajectory_of(out, self._setting.contacts, self._next_generation(rows))

    def next_generation(self) -> Array:
        return self._next_generation(slice(1))[0]

    def lowest_state(self, state: Array) -> float:
        return float(state.min())

    def _next_generation(self, rows: slice) -> Array:
        return np.swapaxes(self._years.transmission[rows], 1, 2) / self._rates.recovery_per_step
