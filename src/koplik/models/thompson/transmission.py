"""Infection, progress from exposed to recovered, and ageing.

A cell's size is the scenario's. Death and migration take no account of state, so ageing changes its
shares only as people arrive from the age group below.
"""

import math

from koplik.core.ages import Array
from koplik.core.compiled import compiled
from koplik.models.thompson.layout import (
    AFTER_A_DOSE,
    BAND_EDGES,
    BANDS,
    CELLS,
    E1,
    E2,
    FIRST_BIRTHDAY,
    I1,
    I2,
    MIR,
    MIV,
    ROWS,
    S1,
    STRATA,
    R,
    Record,
    S,
)


@compiled
def measure_prevalence(people: Record, year: Record, visitors: Array, scratch: Record) -> None:
    """The share that is infectious in each subpopulation's mixing bands, visitors included."""
    share, weight = people.share, year.band_weight
    for band in range(BANDS):
        for subpopulation in range(2):
            infectious = visitors[subpopulation]
            for group in range(BAND_EDGES[band], BAND_EDGES[band + 1]):
                for sex in range(2):
                    cell = STRATA * group + 2 * subpopulation + sex
                    infectious += (share[I1, cell] + share[I2, cell]) * weight[cell]
            scratch.prevalence[BANDS * subpopulation + band] = infectious


@compiled
def mix(year: Record, scratch: Record) -> None:
    """The prevalence among each band's contacts."""
    for band in range(2 * BANDS):
        met = 0.0
        for other in range(2 * BANDS):
            met += year.mixing[band, other] * scratch.prevalence[other]
        scratch.met[band] = met


@compiled
def apply_threshold(importing: bool, virus: Record, year: Record, scratch: Record) -> None:
    """Below the threshold, either importation holds prevalence up or transmission stops.

    It stops only when every band is below, or a small group's outbreak would never spill over.
    """
    circulating = importing
    for band in range(2 * BANDS):
        circulating |= scratch.met[band] >= virus.threshold
    for band in range(2 * BANDS):
        if not year.can_die_out:
            scratch.met[band] = max(scratch.met[band], virus.threshold)
        elif not circulating:
            scratch.met[band] = 0.0


@compiled
def set_infection_chances(beta_per_step: float, scratch: Record) -> None:
    for subpopulation in range(2):
        for band in range(BANDS):
            chance = -math.expm1(-beta_per_step * scratch.met[BANDS * subpopulation + band])
            scratch.infection_chance[subpopulation, band] = chance
            for group in range(BAND_EDGES[band], BAND_EDGES[band + 1]):
                for sex in range(2):
                    scratch.cell_chance[STRATA * group + 2 * subpopulation + sex] = chance


@compiled
def progress(people: Record, virus: Record) -> None:
    """Move the infected on through two latent and two infectious stages."""
    share, latent, recovery = people.share, virus.latent_chance, virus.recovery_chance
    for cell in range(CELLS):
        e1, e2, i1, i2 = share[E1, cell], share[E2, cell], share[I1, cell], share[I2, cell]
        share[E1, cell] = (1 - latent) * e1
        share[E2, cell] = (1 - latent) * e2 + latent * e1
        share[I1, cell] = (1 - recovery) * i1 + latent * e2
        share[I2, cell] = (1 - recovery) * i2 + recovery * i1
        share[R, cell] += recovery * i2


@compiled
def count_infections(people: Record, year: Record, scratch: Record, tally: Record) -> float:
    """The number whom `infect` is about to infect."""
    share, total = people.share, 0.0
    for cell in range(CELLS):
        infected = scratch.cell_chance[cell] * (share[S, cell] + share[S1, cell])
        tally.infected[cell] += infected
        total += infected * year.people[cell]
    return total


@compiled
def infect(people: Record, scratch: Record) -> None:
    share = people.share
    for cell in range(CELLS):
        chance = scratch.cell_chance[cell]
        share[E1, cell] += chance * (share[S, cell] + share[S1, cell])
        share[S, cell] *= 1 - chance
        share[S1, cell] *= 1 - chance


@compiled
def infected_people(people: Record, year: Record) -> float:
    total = 0.0
    for row in range(E1, I2 + 1):
        for cell in range(CELLS):
            total += people.share[row, cell] * year.people[cell]
    return total


@compiled
def gather_arrivals(people: Record, born: float, scratch: Record) -> None:
    """The states of those about to enter each cell. `born` is 1 for people who take in births."""
    for row in range(ROWS):
        for stratum in range(STRATA):
            scratch.arrivals[row, stratum] = born * scratch.newborn[row, stratum]
        for cell in range(CELLS - STRATA):
            scratch.arrivals[row, cell + STRATA] = people.share[row, cell]


@compiled
def wane(virus: Record, scratch: Record) -> None:
    """Infants lose protection as they enter each age group, and the last of it at one year."""
    arrivals = scratch.arrivals
    for dosed in (0, AFTER_A_DOSE):
        for maternal in (MIR, MIV):
            for group in range(FIRST_BIRTHDAY + 1):
                kept = virus.protection_kept[maternal, group]
                for stratum in range(STRATA):
                    cell = STRATA * group + stratum
                    arrivals[S + dosed, cell] += (1 - kept) * arrivals[maternal + dosed, cell]
                    arrivals[maternal + dosed, cell] *= kept


@compiled
def admit_arrivals(people: Record, year: Record, scratch: Record) -> None:
    share = people.share
    for row in range(ROWS):
        for cell in range(CELLS):
            share[row, cell] += year.entering[cell] * (
                scratch.arrivals[row, cell] - share[row, cell]
            )
