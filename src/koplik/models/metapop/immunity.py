"""A state's people by year of birth, and by what first protected them."""

import numpy as np

from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, overlap_shares
from koplik.core.ensemble import INTERVAL, Immunity
from koplik.models.metapop import people
from koplik.models.metapop.dynamics import Dynamics, State
from koplik.models.metapop.kernel.layout import CAMPAIGN, MCV1, MCV2, MONTHLY_ROWS, ROWS


def immunity_of(dynamics: Dynamics, state: State) -> Immunity:
    """Of a place with one district."""
    demography = dynamics.setting.demography
    population = dynamics.year(max(state.year, demography.first_year)).population
    # People by (cohort, row), youngest cohort first. The last row's cohorts share its immunity.
    sizes = population @ people.rows_of_ages(state.month)
    members = np.zeros((AGE_COUNT, ROWS))
    rows = np.arange(ROWS)
    members[np.where(rows < MONTHLY_ROWS, 2 - rows // 12, rows - MONTHLY_ROWS + 3), rows] = sizes
    edges = np.append(0, SINGLE_YEAR_EDGES[:-1] + state.month / 12)
    by_cohort = population @ overlap_shares(SINGLE_YEAR_EDGES, edges)
    members[ROWS - MONTHLY_ROWS + 2 :, -1] = by_cohort[ROWS - MONTHLY_ROWS + 2 :]
    members = members[::-1]

    unprotected = dynamics.unprotected(state)[:, 0].astype(float)
    susceptible = members @ (unprotected * state.exposed[:, None])
    maternal = members @ (unprotected.mean(axis=1) * (1 - state.exposed))
    mcv1, mcv2, campaign = (
        members @ state.shares[kind, :, 0].mean(axis=1, dtype=float)
        for kind in (MCV1, MCV2, CAMPAIGN)
    )
    everyone, mean = members.sum(axis=1), susceptible.mean(axis=1)
    infection = np.maximum(everyone - maternal - mcv1 - mcv2 - campaign - mean, 0)
    return Immunity(
        state.year - np.arange(AGE_COUNT)[::-1],
        everyone,
        maternal,
        mcv1,
        mcv2,
        campaign,
        infection,
        mean,
        *np.quantile(susceptible, INTERVAL, axis=1),
    )
