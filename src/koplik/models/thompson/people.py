"""The scenario's population in the model's cells, who meets whom, and where spin-up starts."""

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, Array, overlap_shares, ratio
from koplik.core.demography import Demography
from koplik.core.steps import DAYS_PER_YEAR
from koplik.models.thompson import layout
from koplik.models.thompson.layout import (
    BAND_EDGES,
    BANDS,
    CELLS,
    EDGES_YEARS,
    FIRST_MOTHERS,
    GROUPS,
    MOTHER_GROUPS,
    STRATA,
    YEAR,
    Record,
    Records,
)
from koplik.models.thompson.parameters import ThompsonParameters

AGE_TO_GROUP = overlap_shares(SINGLE_YEAR_EDGES, EDGES_YEARS)
BAND_OF_GROUP = np.repeat(np.arange(BANDS), np.diff(BAND_EDGES))
GROUP_TO_BAND = np.eye(BANDS)[BAND_OF_GROUP]


def subpopulation_sizes(parameters: ThompsonParameters) -> Array:
    return np.array([parameters.under_vaccinated_share, 1 - parameters.under_vaccinated_share])


def people_by_sex(demography: Demography) -> Array:
    """Shape (year, sex, single age)."""
    women = demography.population * demography.female_share
    return np.stack([women, demography.population - women], axis=1)


def describe_years(demography: Demography, parameters: ThompsonParameters) -> Records:
    years = np.zeros(len(demography.births), YEAR)
    sizes, steps = subpopulation_sizes(parameters), parameters.steps_per_year
    # Shape (year, group, subpopulation, sex), which flattens to cells.
    by_sex = (people_by_sex(demography) @ AGE_TO_GROUP).transpose(0, 2, 1)[:, :, None, :]
    by_group = demography.population @ AGE_TO_GROUP
    by_band = by_group @ GROUP_TO_BAND
    years["people"] = (by_sex * sizes[:, None]).reshape(-1, CELLS)
    weights = ratio(by_sex, by_band[:, BAND_OF_GROUP, None, None])
    years["band_weight"] = weights.repeat(2, axis=2).reshape(-1, CELLS)
    years["entering"] = _entry_per_year(demography, by_group).repeat(STRATA, axis=1) / steps
    years["mixing"] = _mixing(by_band, parameters)
    years["mothers"] = _share_of_births(demography)
    years["births_per_step"] = demography.births[:, None] * sizes / steps
    if parameters.die_out_from is not None:
        years["can_die_out"] = (
            demography.first_year + np.arange(len(years)) >= parameters.die_out_from
        )
    return years


def _entry_per_year(demography: Demography, by_group: Array) -> Array:
    """The cohort that reaches each age group in a year, as a share of the group."""
    cohort = demography.population[:, EDGES_YEARS[:GROUPS].astype(int)]
    return ratio(cohort, by_group, otherwise=1 / np.diff(EDGES_YEARS))


def _mixing(by_band: Array, parameters: ThompsonParameters) -> Array:
    """Each band's contacts, shared among both subpopulations' bands; shape (year, 6, 6)."""
    relative = [parameters.relative_contacts_under_5, parameters.relative_contacts_5_to_14, 1.0]
    offered = by_band * relative
    at_large = ratio(offered, offered.sum(axis=1, keepdims=True))[:, None, :]
    by_age = parameters.assortativity * np.eye(BANDS) + (1 - parameters.assortativity) * at_large
    small, large = subpopulation_sizes(parameters)
    # An empty group follows everyone else, so that it never has the leading eigenvalue.
    outside = 1 - parameters.under_vaccinated_contacts_within if small > 0 else 1.0
    returned = outside * small / large
    between = np.array([[1 - outside, outside], [returned, 1 - returned]])
    return np.einsum("pq,ywx->ypwqx", between, by_age).reshape(-1, 2 * BANDS, 2 * BANDS)


def _share_of_births(demography: Demography) -> Array:
    births = demography.population * demography.female_share * demography.fertility_per_year
    by_mother = (births @ AGE_TO_GROUP)[:, FIRST_MOTHERS : FIRST_MOTHERS + MOTHER_GROUPS]
    return ratio(by_mother, by_mother.sum(axis=1, keepdims=True), otherwise=1 / MOTHER_GROUPS)


FORCES_PER_YEAR = np.geomspace(1e-6, 30, 300)


def near_equilibrium(year: Record, parameters: ThompsonParameters) -> tuple[Records, Records]:
    """People and pregnancies under the constant force of infection that leaves 1 / R0 susceptible.

    The oldest group turns over in decades, so a wholly susceptible start would take long to forget.
    """
    entering = year["entering"][::STRATA] * parameters.steps_per_year
    weights = year["people"].reshape(-1, STRATA).sum(axis=1) / year["people"].sum()
    escaped = np.cumprod(entering / (entering + FORCES_PER_YEAR[:, None]), axis=1)
    force = np.interp(-1 / parameters.r0, -escaped @ weights, FORCES_PER_YEAR)
    susceptible = np.cumprod(entering / (entering + force)).repeat(STRATA)

    people, rest = np.zeros(1, layout.PEOPLE), np.zeros(1, layout.STATE)
    share = people["share"][0]
    infected_per_day = np.minimum(force * susceptible / DAYS_PER_YEAR, (1 - susceptible) / 60)
    share[[layout.E1, layout.E2]] = infected_per_day * parameters.latent_days / 2
    share[[layout.I1, layout.I2]] = infected_per_day * parameters.infectious_days / 2
    share[layout.S] = susceptible
    share[layout.R] = np.maximum(1 - share.sum(axis=0), 0.0)
    share[layout.UNDOSED] = 1.0
    rest["pregnant"][..., layout.P_RECOVERED] = 1.0
    rest["last_call_step"] = layout.NEVER
    return people, rest
