"""The virus and the vaccine as the kernel takes them: chances per step, seasons and visitors."""

import numpy as np

from koplik.core.ages import Array, overlap_shares, ratio
from koplik.core.demography import Demography
from koplik.core.maternal import maternal_waning_per_year
from koplik.core.quantities import parse_age, parse_date
from koplik.core.steps import DAYS_PER_YEAR, step_of
from koplik.models.thompson.layout import EDGES_YEARS, FIRST_BIRTHDAY, VIRUS, Record
from koplik.models.thompson.parameters import Importation, RubellaParameters, ThompsonParameters
from koplik.models.thompson.people import subpopulation_sizes

MONTH_EDGES = np.arange(13) / 12
VISITED = {"everyone": (1.0, 1.0), "under-vaccinated": (1.0, 0.0), "general": (0.0, 1.0)}


def whole_steps(days: float, parameters: ThompsonParameters) -> int:
    return max(round(days * parameters.steps_per_year / DAYS_PER_YEAR), 1)


def describe_virus(parameters: ThompsonParameters) -> Record:
    virus = np.zeros(1, VIRUS)[0]
    virus["step_days"] = step_days = DAYS_PER_YEAR / parameters.steps_per_year
    virus["latent_chance"] = 2 * step_days / parameters.latent_days
    virus["recovery_chance"] = 2 * step_days / parameters.infectious_days
    virus["threshold"] = parameters.die_out_threshold
    virus["protection_kept"][:, :FIRST_BIRTHDAY] = _protection_kept(parameters)
    virus["efficacy"][0] = parameters.efficacy_under_1
    virus["efficacy"][1] = parameters.efficacy_from_1, parameters.efficacy_after_failure
    virus["new_fraction"] = parameters.second_dose_new_fraction
    virus["second_dose_undosed_only"] = parameters.second_dose_undosed_only
    virus["response_gap_steps"] = whole_steps(parameters.response_gap_days, parameters)
    virus["loss_risks"] = parameters.loss_risks
    virus["crs_risk"] = parameters.syndrome_risk
    infected_early = parameters.fetal_infection_early * (1 - sum(parameters.loss_risks))
    virus["fetal_infection"] = (
        max(infected_early - parameters.syndrome_risk, 0.0),
        parameters.fetal_infection_late,
        parameters.fetal_infection_last_week,
    )
    virus["infectious_at_birth"] = (
        parameters.infectious_at_birth_early,
        parameters.infectious_at_birth_late,
    )
    return virus


def _protection_kept(parameters: ThompsonParameters) -> Array:
    """The ratios that give each infant group the mean protection of its ages.

    A constant rate over the six months of the first group would leave five times too many
    protected at nine months, as its time in the group is exponential.
    """
    if isinstance(parameters, RubellaParameters):
        per_month = np.full((2, 12), 1 / parameters.maternal_immunity_months)
    else:
        after_infection = maternal_waning_per_year(MONTH_EDGES, "infection")
        per_month = (
            np.array([after_infection, maternal_waning_per_year(MONTH_EDGES, "vaccine")]) / 12
        )
    at_start = np.exp(per_month - per_month.cumsum(axis=1))
    by_month = at_start * -np.expm1(-per_month) / per_month
    by_group = by_month @ overlap_shares(EDGES_YEARS[: FIRST_BIRTHDAY + 1], MONTH_EDGES).T
    return ratio(by_group, np.insert(by_group[:, :-1], 0, 1.0, axis=1))


def transmission_per_step(parameters: ThompsonParameters) -> Array:
    """Beta in each step of the year."""
    steps = parameters.steps_per_year
    since_peak_years = np.arange(steps) / steps - parameters.seasonal_peak_day / DAYS_PER_YEAR
    season = np.cos(2 * np.pi * parameters.seasonal_cycles * since_peak_years)
    beta_per_year = parameters.r0 * DAYS_PER_YEAR / parameters.infectious_days
    return beta_per_year / steps * (1 + parameters.seasonal_amplitude * season)


def visiting_prevalence(demography: Demography, parameters: ThompsonParameters) -> Array:
    """Infectious visitors per resident; shape (year, step, subpopulation)."""
    steps = parameters.steps_per_year
    residents = demography.population.sum(axis=1).repeat(steps)
    visitors = np.zeros((len(residents), 2))
    for importation in parameters.importations:
        visited, length = (
            np.array(VISITED[importation.into]),
            whole_steps(importation.duration_days, parameters),
        )
        for date in _dates(importation, demography.last_year):
            first = step_of(date, demography.first_year, steps)
            stay = slice(max(first, 0), max(first + length, 0))
            if importation.cases is None:
                visitors[stay] += parameters.die_out_threshold * visited
            else:
                present = (
                    importation.cases * parameters.infectious_days * steps / DAYS_PER_YEAR / length
                )
                hosts = residents[stay, None] * (visited @ subpopulation_sizes(parameters))
                visitors[stay] += ratio(present * visited, hosts)
    return visitors.reshape(-1, steps, 2)


def _dates(importation: Importation, last_year: int) -> Array:
    first = parse_date(importation.date)
    if importation.every is None:
        return np.array([first])
    return np.arange(first, last_year + 1, parse_age(importation.every))
