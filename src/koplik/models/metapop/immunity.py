"""A state's people by year of birth, and by what first protected them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, Array, Indices, overlap_shares, ratio
from koplik.core.ensemble import INTERVAL, Immunity
from koplik.models.metapop import people
from koplik.models.metapop.dynamics import Dynamics, State
from koplik.models.metapop.kernel.layout import CAMPAIGN, MCV1, MCV2, MONTHLY_ROWS, ROWS


def immunity_of(dynamics: Dynamics, state: State, families: Indices) -> Immunity:
    """Of a place with one district. `families` are those of the ensemble."""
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
    ends = share_interval(ratio(susceptible, everyone[:, None]), families)
    return Immunity(
        state.year - np.arange(AGE_COUNT)[::-1],
        everyone,
        maternal,
        mcv1,
        mcv2,
        campaign,
        infection,
        mean,
        *(everyone * ends),
    )


def share_interval(shares: Array, families: Indices, levels: Sequence[float] = INTERVAL) -> Array:
    """From shares by (row, particle) to their quantiles by (level, row).

    Particles of one family share their ancestors, and so much of their immunity. They count as
    fewer independent ones, and the interval is widened as Student's is for a sample of that size.
    """
    log_odds = logit(np.clip(shares, 1e-9, 1 - 1e-9))
    means = np.array([log_odds[:, families == one].mean(axis=1) for one in np.unique(families)])
    median, *ends = np.quantile(log_odds, [0.5, *levels], axis=1)
    if len(means) > 1:
        size = len(means) * np.maximum(ratio(log_odds.var(axis=1), means.var(axis=0, ddof=1)), 1)
        for end, level in zip(ends, levels, strict=True):
            stretch = stdtrit(size - 1, level) / ndtri(level) * np.sqrt((size + 1) / (size - 1))
            end += (stretch - 1) * (end - median)
    widened: Array = expit(ends)
    return widened
