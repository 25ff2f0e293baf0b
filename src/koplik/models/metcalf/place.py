"""A place's people and contacts by age class, and the way back to single years of age."""

import numpy as np

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.demography import Demography
from koplik.core.mixing import band_population, leading_eigenvalue, transmission_by_source
from koplik.core.model import Setting
from koplik.models.metcalf.layout import EDGES_MONTHS, STEPS_PER_YEAR, Population, Transmission
from koplik.models.metcalf.parameters import RubellaParameters

_WIDTH_MONTHS = np.diff(EDGES_MONTHS)
_AGE_OF_CLASS = (EDGES_MONTHS[:-1] // 12).astype(int)
_FIRST_CLASS_OF_AGE = np.searchsorted(_AGE_OF_CLASS, np.arange(AGE_COUNT - 1))
# An empty age keeps a trace of people, so that its shares in each stage stay defined.
_TRACE_PEOPLE = 1e-9


def _with_oldest_joined(population: Array) -> Array:
    joined = population.copy()
    joined[:, -2] += joined[:, -1]
    joined[:, -1] = 0
    return joined


def _by_class(by_age: Array) -> Array:
    return np.take(by_age, _AGE_OF_CLASS, axis=1)


def people_by_class(demography: Demography) -> Array:
    people = _by_class(_with_oldest_joined(demography.population)) * (_WIDTH_MONTHS / 12)
    return np.maximum(people, _TRACE_PEOPLE)


def by_single_age(by_class: Array, population: Array) -> Array:
    """Counts of shape (year, class) as (year, age), splitting the last class as `population` is."""
    by_age = np.empty(population.shape)
    by_age[:, :-1] = np.add.reduceat(by_class, _FIRST_CLASS_OF_AGE, axis=1)
    centenarians = population[:, -1] / np.maximum(population[:, -2:].sum(axis=1), _TRACE_PEOPLE)
    by_age[:, -1] = by_age[:, -2] * centenarians
    by_age[:, -2] -= by_age[:, -1]
    return by_age


def population_by_class(demography: Demography, parameters: RubellaParameters) -> Population:
    ageing = 12 / STEPS_PER_YEAR / _WIDTH_MONTHS
    ageing[-1] = 0
    decay = 1 / parameters.maternal_immunity_months
    # The last traces of protection end at once, rather than shrink into subnormal numbers.
    loss = np.where(decay * EDGES_MONTHS[:-1] < 40, -np.expm1(-decay * _WIDTH_MONTHS), 1.0)
    mothers = demography.fertility_per_year * demography.female_share
    births = np.repeat(demography.births / STEPS_PER_YEAR, STEPS_PER_YEAR)
    return Population(
        ageing=ageing,
        maternal_loss=loss,
        survival=_by_class(np.exp(-demography.mortality_per_year / STEPS_PER_YEAR)),
        births=births,
        births_per_person=np.zeros_like(births),
        mother_weight=_by_class(mothers * (not parameters.all_newborns_protected)),
        target=_every_half_year(people_by_class(demography)),
    )


def _every_half_year(mid_year: Array) -> Array:
    """People on each 1 January and at each mid-year, from the people at mid-year.

    A year's end carries on the trend from the year before, so that no year depends on a later one.
    """
    people = np.empty((2 * len(mid_year) + 1, mid_year.shape[1]))
    people[1::2] = mid_year
    people[0] = people[2] = mid_year[0]
    people[4::2] = mid_year[1:] * np.sqrt(np.clip(mid_year[1:] / mid_year[:-1], 0.5, 2))
    return people


def transmission_by_band(
    setting: Setting, parameters: RubellaParameters, mid_year: Array
) -> Transmission:
    """The rate B for each pair of people, scaled so that N_i B[i, j] / N has the eigenvalue R0.

    B is scaled afresh each year, up to any `r0_year`, and then stays as it is.
    """
    population = _with_oldest_joined(setting.demography.population)
    people = band_population(setting.contacts, population)
    everyone = people.sum(axis=1, keepdims=True)
    if parameters.mixing == "per-pair":
        per_pair = (setting.contacts.per_day + setting.contacts.per_day.T) / 2
        unscaled_r0 = leading_eigenvalue((people / everyone)[:, :, None] * per_pair)
        from_band = per_pair * (parameters.r0 / unscaled_r0)[:, None, None]
    else:
        by_source = transmission_by_source(
            setting.contacts, population, parameters.mixing, parameters.r0
        )
        from_band = by_source * ratio(everyone, people)[:, :, None]
    if parameters.r0_year is not None:
        row = max(parameters.r0_year - setting.demography.first_year, 0)
        from_band[row:] = from_band[row : row + 1]
    step_ends = np.arange(1, STEPS_PER_YEAR + 1) / STEPS_PER_YEAR
    return Transmission(
        band_starts=np.searchsorted(_AGE_OF_CLASS, setting.contacts.edges_years).astype(np.int64),
        from_band=from_band,
        seasonality=1 + parameters.seasonal_amplitude * np.cos(2 * np.pi * step_ends),
        exponent=float(parameters.exponent),
        importations=mid_year * (parameters.importations_per_year / STEPS_PER_YEAR / everyone),
    )
