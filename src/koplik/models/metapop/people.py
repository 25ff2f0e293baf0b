"""A year's demography and contacts on the kernel's cohorts."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from koplik.core import mixing
from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, Array, overlap_shares, ratio
from koplik.core.maternal import WANING_PER_YEAR, MothersImmunity
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.models.metapop.geography import Geography
from koplik.models.metapop.kernel.layout import (
    BORN_BEFORE_JANUARY,
    GROUP_EDGES,
    GROUPS,
    MONTHLY_ROWS,
    ROWS,
    STEPS_PER_YEAR,
    YOUNG_AGES,
    Floats,
    floats,
)

IMPORTS_PER_PEOPLE = 1e7
INFANT_DEATH_RATE = 0.04  # at which the priors that depend on health have their stated medians
MOTHERS_AGES = np.arange(20, 35)
MIDYEAR = 6
GROUP_OF_ROW = np.repeat(np.arange(GROUPS), np.diff(GROUP_EDGES))
# (13, monthly row): completed months as each month begins; negative before birth.
AGE_MONTHS = BORN_BEFORE_JANUARY - 1 + np.arange(13)[:, None] - np.arange(MONTHLY_ROWS)
# The yearly rows' ages at mid-year, whose sizes then serve for the whole year.
_YEARLY_EDGES = np.append(2.5 + np.arange(ROWS - MONTHLY_ROWS), AGE_COUNT)
_YEARLY_OF_AGE = overlap_shares(SINGLE_YEAR_EDGES, np.append(0, _YEARLY_EDGES))[:, 1:]
_GROUP_OF_AGE = overlap_shares(
    SINGLE_YEAR_EDGES, np.append(0, _YEARLY_EDGES[np.array(GROUP_EDGES[1:]) - MONTHLY_ROWS])
)
_YEARLY_YOUNGEST = _YEARLY_EDGES[:-1] + (np.arange(13)[:, None] - MIDYEAR) / 12
UNDER_5 = floats(np.hstack([AGE_MONTHS >= 0, np.clip(5 - _YEARLY_YOUNGEST, 0, 1)]))
MIDDLE_AGE_YEARS = np.hstack([(AGE_MONTHS + 0.5) / 12, _YEARLY_YOUNGEST + 0.5])  # (13, row)


@dataclass(frozen=True, eq=False)
class Year:
    """What the kernel needs of one year's people, whatever the programme."""

    population: Array  # (age,)
    health: float  # 0 where 4% of infants die, and 2.3 where a tenth as many do
    size: Floats  # (13, row)
    group_size: Floats
    district_share: Floats  # (group, district)
    mixing: tuple[Floats, ...]  # as `group_contacts` gives it
    ages_of_slots: sparse.csr_array  # a dense product would wake BLAS threads, which only spin
    import_prevalence: Floats  # (district,), for one import a year in ten million people

    def by_age(self, row_shares: Floats, month: int = MIDYEAR) -> Floats:
        """People by (age, district, particle), from shares of each row."""
        local = row_shares * self.district_share[GROUP_OF_ROW, :, None]
        weights = floats(self.population[:, None] * rows_of_ages(month))
        return np.tensordot(weights, local, 1)


def year_of(setting: Setting, geography: Geography, year: int) -> Year:
    demography = setting.demography
    row = demography.rows(year, year).start
    population = demography.population[row]
    size = cohort_sizes(population)
    groups = np.maximum(np.add.reduceat(size[MIDYEAR], GROUP_EDGES[:-1]), 1e-6)
    # Children under six live where they were born, and older people make up each total.
    everyone = geography.population_share[row]
    young = geography.birth_share[[row, max(row - 4, 0)]]
    older = np.maximum(
        everyone * groups.sum() - groups[:2] @ young, 0.1 * everyone * groups[2:].sum()
    )
    older /= older.sum()
    # Imports grow as the square root of the population.
    imports = np.sqrt(groups.sum() / IMPORTS_PER_PEOPLE) / STEPS_PER_YEAR
    arriving = everyone if geography.import_share is None else geography.import_share
    return Year(
        population,
        float(
            np.log(INFANT_DEATH_RATE / np.clip(demography.mortality_per_year[row, 0], 0.002, 0.2))
        ),
        floats(size),
        floats(groups),
        floats([*young, older, older]),
        tuple(map(floats, group_contacts(setting.contacts, population))),
        sparse.csr_array(floats(ages_of_slots(population))),
        floats(imports * arriving / np.maximum(everyone * groups.sum(), 1e-6)),
    )


def cohort_sizes(population: Array) -> Array:
    """People by (13, row), as each month begins, from people by age."""
    monthly = np.where(AGE_MONTHS >= 0, population[AGE_MONTHS // 12] / 12, 0.0)
    return np.hstack([monthly, np.tile(population @ _YEARLY_OF_AGE, (13, 1))])


@cache
def rows_of_ages(month: int) -> Array:
    """The share of each age's people in each row as that month begins, shape (age, row)."""
    yearly = overlap_shares(
        SINGLE_YEAR_EDGES, np.concatenate([[0], _YEARLY_YOUNGEST[month], [AGE_COUNT]])
    )
    monthly = (AGE_MONTHS[month] // 12 == np.arange(AGE_COUNT)[:, None]) / 12
    return np.hstack([monthly, yearly[:, 1:]])


def ages_of_slots(population: Array) -> Array:
    """How the infections of each of the kernel's slots are shared among ages; (age, slot)."""
    yearly = population[:, None] * _YEARLY_OF_AGE
    return np.hstack([np.eye(AGE_COUNT, YOUNG_AGES), ratio(yearly, yearly.sum(axis=0))])


def group_contacts(contacts: mixing.Contacts, population: Array) -> tuple[Array, Array, Array]:
    """Mixing between the contact groups with a leading eigenvalue of 1, and its eigenvectors.

    Uniform prevalence of 1 has an infectiousness of 1, and risk x infectiousness is the matrix of
    rank one that keeps R0.
    """
    bands = mixing.band_population(contacts, population)
    by_group = (population[:, None] * _GROUP_OF_AGE).T
    in_group = ratio(mixing.band_population(contacts, by_group), bands)
    pairs = in_group @ (bands[:, None] * mixing.reciprocal(contacts.per_day, bands)) @ in_group.T
    people = by_group.sum(axis=1)
    matrix = ratio(pairs, people[:, None])
    values, vectors = np.linalg.eig(matrix)
    risk = np.abs(vectors[:, values.real.argmax()].real)
    # Contacts are reciprocal, so the left eigenvector follows from the right one.
    infectiousness = risk * people / (risk @ people)
    return matrix / values.real.max(), risk / (risk @ infectiousness), infectiousness


def _still_protected(mothers: MothersImmunity) -> Array:
    rates = np.array(WANING_PER_YEAR[mothers])
    by_month = np.exp(-np.cumsum(rates[np.minimum(np.arange(MONTHLY_ROWS), rates.size - 1)]) / 12)
    by_row = np.where(AGE_MONTHS >= 0, by_month[AGE_MONTHS], 1.0)
    return np.hstack([by_row, np.zeros((13, ROWS - MONTHLY_ROWS))])


_AFTER_INFECTION, _AFTER_VACCINE = _still_protected("infection"), _still_protected("vaccine")


def exposed_share(programme: Programme, year: int) -> Floats:
    """The share past maternal protection, (13, row). Vaccinated mothers give less of it."""
    rows = year - MOTHERS_AGES - programme.first_year
    vaccinated = programme.first_dose.coverage[rows[rows >= 0]].sum() / rows.size
    exposed = 1 - _AFTER_INFECTION + vaccinated * (_AFTER_INFECTION - _AFTER_VACCINE)
    return floats(np.maximum(exposed, 0))
