"""The adapter between the model protocol and the kernel."""

import math
from functools import lru_cache

import numpy as np

from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, Array, group_of, ratio, share_in_range
from koplik.core.demography import Demography
from koplik.core.maternal import maternal_waning_per_year
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Campaign, Programme
from koplik.core.steps import DAYS_PER_YEAR
from koplik.core.timetable import cohort_ages_years, timetable
from koplik.models.bauch import kernel, surface
from koplik.models.bauch.ages import CLASS_OF_YEAR, EDGES_YEARS, WIDTHS_YEARS, by_single_year
from koplik.models.bauch.kernel import CLASSES, COMPARTMENTS, ROW
from koplik.models.bauch.parameters import BauchParameters

SPIN_UP_YEARS = 60
IMPORTATIONS_PER_ROOT_PERSON = 0.02  # a year; our assumption
CHILDBEARING_AGES = (15, 50)


def _padded(by_class: Array) -> Array:
    padded = np.zeros((*by_class.shape[:-1], ROW))
    padded[..., :CLASSES] = by_class
    return padded


class BauchSimulation:
    """Its state is the kernel's: the share of each age class in each compartment."""

    def __init__(self, setting: Setting, parameters: BauchParameters) -> None:
        self._demography, self._parameters = setting.demography, parameters
        people = setting.demography.population @ CLASS_OF_YEAR
        self._onward, self._endemic_pressure = surface.fit_surface(
            surface.class_weights(people, parameters.contact_surface),
            parameters.force_of_infection_scale,
            parameters.r0,
        )
        self._rates = _rates(parameters)
        self._years = self._yearly_arrays(_padded(people))

    def spin_up(self) -> Array:
        state = self._endemic_guess()
        first_year = kernel.Years(*(array[:1].repeat(SPIN_UP_YEARS, 0) for array in self._years))
        doses = self._doses(Programme.empty(1, SPIN_UP_YEARS), 1, SPIN_UP_YEARS)
        kernel.run_years(state, self._rates, first_year, doses, _blank_output(doses))
        return state

    def advance(
        self, state: Array, programme: Programme, first_year: int, last_year: int
    ) -> tuple[Array, Trajectory]:
        rows = self._demography.rows(first_year, last_year)
        state, doses = state.copy(), self._doses(programme, first_year, last_year)
        output = _blank_output(doses)
        years = kernel.Years(*(array[rows] for array in self._years))
        kernel.run_years(state, self._rates, years, doses, output)

        people = self._demography.population[rows]
        susceptible = output.mid_year[:, kernel.SUSCEPTIBLE :][:, :CLASSES]
        everyone = output.mid_year.reshape(-1, COMPARTMENTS, ROW).sum(axis=1)
        campaigns = programme.campaigns_in(first_year, last_year)
        dose_ages = programme.routine_ages_years(programme.rows(first_year, last_year))
        return state, Trajectory(
            population=people * by_single_year(everyone),
            susceptible=people * by_single_year(susceptible),
            infections=people * by_single_year(output.infected),
            routine_doses=people * _routine_dosed(dose_ages, output),
            campaign_doses=people * _campaign_dosed(campaigns, first_year, doses, output),
            monthly_infections=output.monthly_infections,
            monthly_susceptible_under_5=output.monthly_susceptible_under_5,
            r_effective=(susceptible * self._onward[rows] * surface.force_curve()).sum(axis=1),
        )

    def next_generation(self) -> Array:
        if self._parameters.static:  # nobody transmits, so this is what the held force stands for
            return np.outer(surface.force_curve(), self._onward[0])
        per_step = np.outer(self._rates.hazard, self._years.infectivity[0])
        return per_step[:CLASSES, :CLASSES] * _steps_infectious(self._rates)

    def lowest_state(self, state: Array) -> float:
        return float(state.min())

    def _yearly_arrays(self, people: Array) -> kernel.Years:
        parameters, total = self._parameters, people.sum(axis=1)
        if parameters.static:
            infectivity, outside = (
                np.zeros_like(people),
                np.full_like(total, self._endemic_pressure),
            )
        else:
            years_infectious = _steps_infectious(self._rates) / parameters.steps_per_year
            infectivity = _padded(self._onward / years_infectious)
            stated = parameters.importations_per_year
            arrivals = IMPORTATIONS_PER_ROOT_PERSON * np.sqrt(total) if stated is None else stated
            # Arrivals are of all ages, and spread infection as local cases do.
            outside = arrivals / total * self._onward.sum(axis=1)
        under_5 = people * _padded(share_in_range(EDGES_YEARS, 0, 5))
        mothers = _padded(_mothers(self._demography))
        return kernel.Years(infectivity, outside, mothers, under_5, people)

    def _endemic_guess(self) -> Array:
        maternal, susceptible, _ = surface.endemic_shares(self._endemic_pressure)
        maternal[kernel.MATERNAL_CLASSES :] = 0
        infections_per_day = (
            self._endemic_pressure * surface.force_curve() * susceptible / DAYS_PER_YEAR
        )
        immune = np.maximum(1 - maternal - susceptible, 0)
        latent_days, infectious_days = (
            self._parameters.latent_days,
            self._parameters.infectious_days,
        )
        ill_per_day = np.minimum(infections_per_day, immune / (latent_days + infectious_days))
        exposed, infectious = ill_per_day * latent_days, ill_per_day * infectious_days
        nobody, recovered = np.zeros(CLASSES), np.maximum(immune - exposed - infectious, 0)
        shares = np.array([maternal, nobody, susceptible, exposed, infectious, recovered, nobody])
        return _padded(shares).ravel()

    def _doses(self, programme: Programme, first_year: int, last_year: int) -> kernel.Doses:
        plan = timetable(programme, first_year, last_year, self._parameters.steps_per_year)
        targeted = np.zeros((plan.campaign_step.size, CLASSES))
        ages = cohort_ages_years(plan, self._parameters.steps_per_year)
        for of_class, ages_years in zip(targeted, ages.tolist(), strict=True):
            of_class[:], _ = _targeted(*ages_years)
        return kernel.Doses(
            group_of(EDGES_YEARS, plan.routine_age_years),
            plan.routine_coverage,
            plan.campaign_step,
            plan.campaign_coverage[:, None] * targeted,
        )


def _rates(parameters: BauchParameters) -> kernel.Rates:
    step_years = 1 / parameters.steps_per_year
    onset = step_years * DAYS_PER_YEAR / parameters.latent_days
    recovery = step_years * DAYS_PER_YEAR / parameters.infectious_days
    gap = recovery - onset
    # The exact solution of E -> I -> R over one step.
    stays_exposed, stays_infectious = math.exp(-onset), math.exp(-recovery)
    becomes_infectious = onset * stays_exposed * (-math.expm1(-gap) / gap if gap else 1.0)
    step_middles = (np.arange(parameters.steps_per_year) + 0.5) * step_years
    return kernel.Rates(
        hazard=_padded(surface.force_curve() * step_years),
        season=1 + parameters.seasonal_amplitude * np.cos(2 * np.pi * step_middles),
        natural_kept=np.exp(-step_years * maternal_waning_per_year(EDGES_YEARS, "infection")),
        derived_kept=np.exp(-step_years * maternal_waning_per_year(EDGES_YEARS, "vaccine")),
        stays_exposed=stays_exposed,
        becomes_infectious=becomes_infectious,
        stays_infectious=stays_infectious,
        vaccine_kept_per_month=math.exp(-parameters.vaccine_waning_per_year / 12),
        efficacy=np.where(
            EDGES_YEARS[:-1] < 1, parameters.efficacy_under_1, parameters.efficacy_from_1
        ),
        entering_per_month=_padded(np.minimum(1 / (12 * WIDTHS_YEARS), 1.0)),
    )


def _steps_infectious(rates: kernel.Rates) -> float:
    """The steps in which a case transmits. Scaling by this keeps R0 the same at any step."""
    return rates.becomes_infectious / ((1 - rates.stays_exposed) * (1 - rates.stays_infectious))


def _mothers(demography: Demography) -> Array:
    childbearing = share_in_range(SINGLE_YEAR_EDGES, *CHILDBEARING_AGES)
    women = (demography.population * demography.female_share * childbearing) @ CLASS_OF_YEAR
    return ratio(women, women.sum(axis=1, keepdims=True))


def _blank_output(doses: kernel.Doses) -> kernel.Output:
    year_count = len(doses.routine_class)
    return kernel.Output(
        infected=np.zeros((year_count, ROW)),
        mid_year=np.zeros((year_count, COMPARTMENTS * ROW)),
        monthly_infections=np.zeros((year_count, 12)),
        monthly_susceptible_under_5=np.zeros((year_count, 12)),
        routine_dosed=np.zeros_like(doses.routine_coverage),
        campaign_dosed=np.zeros_like(doses.campaign_coverage),
    )


@lru_cache(maxsize=256)
def _targeted(from_age_years: float, to_age_years: float) -> tuple[Array, Array]:
    """The share of each class, and of each single year of age, that a campaign is for."""
    return (
        share_in_range(EDGES_YEARS, from_age_years, to_age_years),
        share_in_range(SINGLE_YEAR_EDGES, from_age_years, to_age_years),
    )


def _routine_dosed(ages_years: Array, output: kernel.Output) -> Array:
    rows = np.arange(len(ages_years))
    dosed = np.zeros((rows.size, AGE_COUNT))
    for dose, ages in enumerate(group_of(SINGLE_YEAR_EDGES, ages_years).T):
        dosed[rows, ages] += output.routine_dosed[:, dose]
    return dosed


def _campaign_dosed(
    campaigns: list[Campaign], first_year: int, doses: kernel.Doses, output: kernel.Output
) -> Array:
    dosed = np.zeros((len(output.infected), AGE_COUNT))
    reached = ratio(output.campaign_dosed.sum(axis=1), doses.campaign_coverage.sum(axis=1))
    for campaign, share in zip(campaigns, reached, strict=True):
        # A class that the range cuts has its doses counted at the ages inside the range.
        ages = _targeted(campaign.from_age_years, campaign.to_age_years)[1]
        dosed[campaign.year - first_year] += ages * campaign.achieved_coverage * share
    return dosed
