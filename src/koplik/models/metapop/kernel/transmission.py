"""One generation of infection."""

import numpy as np
from numpy import float32 as f32

from koplik.core.compiled import compiled
from koplik.models.metapop.kernel.layout import (
    GROUPS,
    Cells,
    Coupling,
    Floats,
    Forcing,
    People,
    Tallies,
)
from koplik.models.metapop.kernel.vector_math import (
    ONE,
    TINY,
    ZERO,
    chance_of,
    exp,
    log,
    poisson_quantile,
    uniform,
)

# Rows of the scratch array, after each group's chance of infection.
_DISTRICT, _SHARED, _EXPECTED = GROUPS, GROUPS + 1, GROUPS + 2
SCRATCH_ROWS = GROUPS + 3


@compiled
def step_infection(
    cells: Cells,
    people: People,
    coupling: Coupling,
    forcing: Forcing,
    step: int,
    out: Tallies,
    scratch: Floats,
) -> None:
    _district_prevalence(cells, people, forcing, scratch)
    outside = out.outside
    if not coupling.is_held:
        _outside_prevalence(coupling, scratch, step, outside)
    for site in range(scratch.shape[1]):
        scratch[_SHARED, site] = (
            coupling.at_home[site] * coupling.between_strata * scratch[_DISTRICT, site]
            + outside[step, site]
            + forcing.imported_prevalence[site]
        )
    for stratum in range(people.stratum_share.size):
        _expect(cells, people, coupling, forcing, step, stratum, scratch)
        counter = np.uint32(step * people.stratum_share.size + stratum + 1)
        keys = forcing.keys
        if forcing.is_random:
            for site in range(scratch.shape[1]):
                expected = scratch[_EXPECTED, site]
                drawn = poisson_quantile(uniform(keys[site], counter), expected)
                scratch[_EXPECTED, site] = drawn / (expected + TINY)
        else:
            for site in range(scratch.shape[1]):
                scratch[_EXPECTED, site] = ONE
        _infect(cells, people, step, stratum, scratch, out.by_step)


@compiled
def _district_prevalence(cells: Cells, people: People, forcing: Forcing, scratch: Floats) -> None:
    """Prevalence weighted by infectiousness, less what is lost on contacts already infected."""
    prevalence, damping, weight = cells.prevalence, cells.damping, people.infectiousness
    w0, w1, w2, w3 = weight[0], weight[1], weight[2], weight[3]
    per_prevalence = ONE / forcing.clustering_prevalence
    for site in range(scratch.shape[1]):
        scratch[_DISTRICT, site] = ZERO
    for stratum in range(prevalence.shape[0]):
        share = people.stratum_share[stratum]
        for site in range(scratch.shape[1]):
            weighted = (
                w0 * prevalence[stratum, 0, site]
                + w1 * prevalence[stratum, 1, site]
                + w2 * prevalence[stratum, 2, site]
                + w3 * prevalence[stratum, 3, site]
            )
            factor = exp(-forcing.clustering * log(ONE + weighted * per_prevalence))
            damping[stratum, site] = factor
            scratch[_DISTRICT, site] += share * factor * weighted


@compiled
def _outside_prevalence(coupling: Coupling, scratch: Floats, step: int, outside: Floats) -> None:
    districts = coupling.start.size - 1
    particles = np.uint64(scratch.shape[1] // districts)
    for district in range(districts):
        links = range(np.uint64(coupling.start[district]), np.uint64(coupling.start[district + 1]))
        if particles == 1:
            total = ZERO
            for link in links:
                total += coupling.share[link] * scratch[_DISTRICT, np.uint64(coupling.source[link])]
            outside[step, district] = total
            continue
        here = np.uint64(district) * particles
        for link in links:
            there, share = np.uint64(coupling.source[link]) * particles, coupling.share[link]
            for particle in range(particles):
                outside[step, here + particle] += share * scratch[_DISTRICT, there + particle]


@compiled
def _expect(
    cells: Cells,
    people: People,
    coupling: Coupling,
    forcing: Forcing,
    step: int,
    stratum: int,
    scratch: Floats,
) -> None:
    """Each group's chance of infection, and the infections that the stratum can expect."""
    prevalence, susceptible, damping = cells.prevalence, cells.susceptible, cells.damping
    own = ONE - coupling.between_strata
    for site in range(scratch.shape[1]):
        scratch[_EXPECTED, site] = ZERO
    for group in range(GROUPS):
        contacts, risk = people.contacts, people.risk[group]
        c0, c1, c2, c3 = (
            contacts[group, 0],
            contacts[group, 1],
            contacts[group, 2],
            contacts[group, 3],
        )
        size = people.group_size[group] * people.stratum_share[stratum]
        for site in range(scratch.shape[1]):
            within = (
                c0 * prevalence[stratum, 0, site]
                + c1 * prevalence[stratum, 1, site]
                + c2 * prevalence[stratum, 2, site]
                + c3 * prevalence[stratum, 3, site]
            ) * (own * coupling.at_home[site] * damping[stratum, site])
            rate = forcing.transmission[step, site] * forcing.stratum_factor[stratum, site]
            chance = chance_of(rate * (within + risk * scratch[_SHARED, site]))
            scratch[group, site] = chance
            at_risk = susceptible[stratum, group, site] * size * people.district_share[group, site]
            scratch[_EXPECTED, site] += chance * at_risk


@compiled
def _infect(
    cells: Cells, people: People, step: int, stratum: int, scratch: Floats, by_step: Floats
) -> None:
    """One draw serves the stratum, and is shared among its groups by their expected infections."""
    prevalence, susceptible, attack = cells.prevalence, cells.susceptible, cells.attack
    for group in range(GROUPS):
        size = people.group_size[group] * people.stratum_share[stratum]
        for site in range(scratch.shape[1]):
            chance = min(scratch[group, site] * scratch[_EXPECTED, site], f32(1))
            infected = chance * susceptible[stratum, group, site]
            prevalence[stratum, group, site] = infected
            susceptible[stratum, group, site] = max(
                susceptible[stratum, group, site] - infected, ZERO
            )
            attack[stratum, group, site] += chance * (ONE - attack[stratum, group, site])
            by_step[step, site] += infected * size * people.district_share[group, site]
