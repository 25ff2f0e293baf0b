"""Whom doses reach, stratum by stratum, and whom they protect."""

import numpy as np
from numpy import float32 as f32

from koplik.core.compiled import compiled
from koplik.models.metapop.kernel.layout import (
    BORN_BEFORE_JANUARY,
    CAMPAIGN,
    FIRST_STRATUM_PLANE,
    LATE_MCV1,
    MCV1,
    MCV2,
    MONTHLY_ROWS,
    ROWS,
    Doses,
    Floats,
    People,
)
from koplik.models.metapop.kernel.vector_math import ONE, TINY, ZERO

# Our assumption: a campaign with less coverage than this reached this much in part of the place.
LOCAL_COVERAGE = f32(0.9)
_MAX_COVERAGE = f32(1 - 1e-5)
_NEWTON_STEPS = 12


@compiled
def spread_over_strata(mean: Floats, odds: Floats, stratum_share: Floats, out: Floats) -> None:
    """Coverage by (stratum, site) with those relative `odds`, which averages to `mean`."""
    strata, sites = odds.shape
    scale, level, slope = np.zeros(sites, f32), np.zeros(sites, f32), np.zeros(sites, f32)
    for stratum in range(strata):
        for site in range(sites):
            level[site] += stratum_share[stratum] * odds[stratum, site]
    for site in range(sites):
        mean[site] = min(mean[site], _MAX_COVERAGE)
        scale[site] = mean[site] / ((ONE - mean[site]) * level[site])
    # Coverage is concave in the scale and this start is below the root, so no step overshoots.
    for _ in range(_NEWTON_STEPS if strata > 1 else 0):
        for site in range(sites):
            level[site] = slope[site] = ZERO
        for stratum in range(strata):
            for site in range(sites):
                missed = ONE / (ONE + scale[site] * odds[stratum, site])
                level[site] += stratum_share[stratum] * missed
                slope[site] += stratum_share[stratum] * odds[stratum, site] * missed * missed
        for site in range(sites):
            scale[site] = max(scale[site] + (level[site] - (ONE - mean[site])) / slope[site], ZERO)
    for stratum in range(strata):
        for site in range(sites):
            reached = scale[site] * odds[stratum, site]
            out[stratum, site] = reached / (ONE + reached) if mean[site] > ZERO else ZERO


@compiled
def _by_site(by_district: Floats, sites: int) -> Floats:
    particles = sites // by_district.size
    values = np.empty(sites, f32)
    for district in range(by_district.size):
        for particle in range(particles):
            values[district * particles + particle] = by_district[district]
    return values


@compiled
def routine_reach(doses: Doses, people: People, reach: Floats) -> None:
    """Fill `reach`, (kind, not reached by MCV1 or reached, stratum, site), for routine doses.

    The second goes only to those who had the first.
    """
    strata, sites = doses.stratum_odds.shape
    for kind in range(CAMPAIGN):
        mean = _by_site(doses.coverage[kind], sites)
        for site in range(sites):
            reached = mean[site] * doses.routine_odds[site]
            mean[site] = reached / (reached + ONE - mean[site])
        spread_over_strata(mean, doses.stratum_odds, people.stratum_share, reach[kind, kind])
    for stratum in range(strata):
        for site in range(sites):
            second = reach[MCV2, 1, stratum, site]
            first = max(reach[MCV1, 0, stratum, site], TINY)
            reach[MCV2, 1, stratum, site] = min(second / first, ONE)
            reach[LATE_MCV1, 0, stratum, site] = (
                reach[MCV1, 0, stratum, site] * doses.late_doses[site]
            )


@compiled
def campaign_reach(doses: Doses, event: int, people: People, reach: Floats) -> None:
    """The same for a campaign. A third class is the infants who are too young for MCV1."""
    strata, sites = doses.stratum_odds.shape
    extent = _by_site(doses.coverage[doses.coverage_row[event]], sites)
    mean = np.empty(sites, f32)
    for site in range(sites):
        local = max(extent[site], LOCAL_COVERAGE)
        mean[site] = local * doses.effectiveness[site]
        extent[site] /= local
    spread_over_strata(mean, doses.campaign_odds, people.stratum_share, reach[CAMPAIGN, 2])
    lean, earlier = doses.missed_again[event], doses.earlier_extent[event]
    for stratum in range(strata):
        for site in range(sites):
            everyone, routine = reach[CAMPAIGN, 2, stratum, site], reach[MCV1, 0, stratum, site]
            # The fewest, or the most, of those missed by MCV1 that this coverage allows.
            extreme = max(everyone - routine, ZERO) if lean > ZERO else min(everyone, ONE - routine)
            missed = everyone + abs(lean) * (extreme / (ONE - routine + TINY) - everyone)
            others = (everyone - missed * (ONE - routine)) / max(routine, f32(1e-4))
            others = min(max(others, ZERO), ONE) if routine > f32(1e-4) else everyone
            reach[CAMPAIGN, 0, stratum, site] = _over_place(min(missed, ONE), extent[site], earlier)
            reach[CAMPAIGN, 1, stratum, site] = _over_place(others, extent[site], earlier)
            reach[CAMPAIGN, 2, stratum, site] = _over_place(everyone, extent[site], earlier)


@compiled
def _over_place(local: f32, extent: f32, earlier: f32) -> f32:
    """The share reached of those still left, by a phase that goes to new areas first."""
    repeated = max(extent + earlier - ONE, ZERO)
    return min(local * (extent - repeated * local) / max(ONE - earlier * local, TINY), ONE)


@compiled
def ages_of(row: int, month: int) -> tuple[float, float]:
    """The ages in years that a cohort spans as the month begins."""
    if row < MONTHLY_ROWS:
        age_months = BORN_BEFORE_JANUARY - 1 + month - row
        return age_months / 12, (age_months + 1) / 12
    youngest = 2 + row - MONTHLY_ROWS + month / 12
    return youngest, 101.0 if row == ROWS - 1 else youngest + 1


@compiled
def give_dose(
    shares: Floats, doses: Doses, event: int, people: People, reach: Floats, rows: range, month: int
) -> None:
    """Dose those of the `rows` that are of the event's ages. They must have caught up."""
    kind, first_dose_age = doses.kind[event], doses.first_dose_age_years
    source = MCV1 if kind == LATE_MCV1 else kind
    for row in rows:
        youngest, oldest = ages_of(row, month)
        lower = max(youngest, doses.ages_years[event, 0])
        upper = min(oldest, doses.ages_years[event, 1])
        if upper - lower < 1e-6:
            continue
        portion = f32((upper - lower) / (oldest - youngest))
        at_9_months, from_12_months = doses.efficacy[0], doses.efficacy[1]
        rise = min((lower - 0.75) / 0.25, 1.0)
        take = f32(max(at_9_months + rise * (from_12_months - at_9_months), 0.0))
        take = min(take, ONE)
        unreached_class = 2 if kind == CAMPAIGN and youngest < first_dose_age - 1e-6 else 0
        to_failed = ONE - take if source == MCV1 else ZERO
        for stratum in range(people.stratum_share.size):
            plane, share = FIRST_STRATUM_PLANE + 2 * stratum, people.stratum_share[stratum]
            for site in range(shares.shape[2]):
                unreached, failed = shares[plane, row, site], shares[plane + 1, row, site]
                first = unreached * portion * reach[kind, unreached_class, stratum, site]
                again = failed * portion * reach[kind, 1, stratum, site]
                shares[plane, row, site] = max(unreached - first * (take + to_failed), ZERO)
                shares[plane + 1, row, site] = failed - again * take + first * to_failed
                shares[source, row, site] += share * take * (first + again)
