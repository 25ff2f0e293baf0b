"""A population projected from a first year and birth rates, by the cohort-component method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from koplik.core.ages import Array, ratio
from koplik.core.demography import Demography
from koplik.inputs.demography.rates import births


def projected(
    demography: Demography,
    first_year: int,
    births_per_person: float | Mapping[int, float],
    census_years: Sequence[int] = (),
) -> Demography:
    """After `first_year`, people are born at those rates, age and die, with no migration by age.

    In each of `census_years` the total is brought to that of `demography`, gradually and alike at
    every age. Fertility keeps its shape by age, and is scaled to give the births.
    """
    start = first_year - demography.first_year
    rates = _yearly_birth_rates(demography, births_per_person)
    population = demography.population.copy()
    half_year_survival = np.exp(-demography.mortality_per_year / 2)
    for row in range(start + 1, len(population)):
        at_new_year = population[row - 1] * half_year_survival[row - 1]
        people = np.append(0.0, at_new_year[:-1])
        people[-1] += at_new_year[-1]
        people *= half_year_survival[row]
        # Half of the infants were born last year. They count towards this year's births too.
        last_year, this_year = rates[row - 1 : row + 1] * half_year_survival[row, 0] / 2
        born = last_year * population[row - 1].sum() + this_year * people.sum()
        people[0] = born / (1 - this_year)
        population[row] = people

    rows = np.arange(len(population))
    anchors = [
        start,
        *(row for row in rows[start + 1 :] if row - start + first_year in census_years),
    ]
    gaps = np.log(demography.population[anchors].sum(axis=1) / population[anchors].sum(axis=1))
    population *= np.exp(np.interp(rows, anchors, gaps))[:, None]

    yearly = np.where(rows < start, demography.births, rates * population.sum(axis=1))
    unscaled = births(population, demography.female_share, demography.fertility_per_year)
    fertility = demography.fertility_per_year * ratio(yearly, unscaled)[:, None]
    return replace(demography, population=population, fertility_per_year=fertility, births=yearly)


def _yearly_birth_rates(demography: Demography, given: float | Mapping[int, float]) -> Array:
    """Linear between the given years. Outside them they follow the place's unprojected trend."""
    years = np.arange(demography.first_year, demography.last_year + 1)
    if not isinstance(given, Mapping):
        return np.full(years.size, given)
    known = sorted(given)
    trend = demography.births / demography.population.sum(axis=1)
    at_nearest = np.interp(np.clip(years, known[0], known[-1]), years, trend)
    between = np.interp(years, known, [given[year] for year in known])
    rates: Array = between * ratio(trend, at_nearest, 1.0)
    return rates
