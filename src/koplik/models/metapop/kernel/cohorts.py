"""Birth cohorts: their ageing, their infections, and their sums by contact group."""

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from koplik.core.compiled import compiled, entry_point
from koplik.models.metapop.kernel.layout import (
    BORN_BEFORE_JANUARY,
    FIRST_STRATUM_PLANE,
    GROUP_EDGES,
    GROUPS,
    MONTHLY_ROWS,
    ROWS,
    YOUNG_AGES,
    Cells,
    Floats,
    People,
    Tallies,
)
from koplik.models.metapop.kernel.vector_math import ONE, TINY, ZERO


@entry_point
def begin_year(
    before: Floats, sites: NDArray[np.uint32], is_resampled: bool, joining: f32, after: Floats
) -> None:
    """Copy the shares of those `sites` into the rows that their cohorts have a year later.

    `joining` is the part of the last row that is new to it.
    """
    merged = np.empty(before.shape[2], f32)
    for plane in range(before.shape[0]):
        is_unreached = plane >= FIRST_STRATUM_PLANE and (plane - FIRST_STRATUM_PLANE) % 2 == 0
        for row in range(ROWS):
            source = row + 12 if row < MONTHLY_ROWS else row - 1
            if BORN_BEFORE_JANUARY <= row < MONTHLY_ROWS:
                for site in range(sites.size):
                    after[plane, row, site] = ONE if is_unreached else ZERO
            elif row in (MONTHLY_ROWS, ROWS - 1):
                _merge(before, plane, row, joining, merged)
                for site in range(sites.size):
                    after[plane, row, site] = merged[sites[site]]
            elif is_resampled:
                for site in range(sites.size):
                    after[plane, row, site] = before[plane, source, sites[site]]
            else:
                for site in range(sites.size):
                    after[plane, row, site] = before[plane, source, site]


@compiled
def _merge(before: Floats, plane: int, row: int, joining: f32, merged: Floats) -> None:
    """The first yearly row is made of twelve monthly ones, and the last takes in one more."""
    for site in range(merged.size):
        oldest = before[plane, ROWS - 1, site]
        joined = oldest + joining * (before[plane, ROWS - 2, site] - oldest)
        merged[site] = ZERO if row == MONTHLY_ROWS else joined
    for month in range(12 if row == MONTHLY_ROWS else 0):
        for site in range(merged.size):
            merged[site] += before[plane, month, site] * f32(1 / 12)


@compiled
def rows_of(group: int, month: int) -> range:
    """The group's cohorts that were born before the month."""
    end = BORN_BEFORE_JANUARY + month if group == 0 else GROUP_EDGES[group + 1]
    return range(GROUP_EDGES[group], end)


@compiled
def catch_up(
    shares: Floats, cells: Cells, people: People, group: int, month: int, by_slot: Floats
) -> None:
    """Take from each cohort the infections that its group has had since the last time."""
    attack, district_share = cells.attack, people.district_share
    for stratum in range(attack.shape[0]):
        plane = FIRST_STRATUM_PLANE + 2 * stratum
        for row in rows_of(group, month):
            age_months = BORN_BEFORE_JANUARY - 1 + month - row
            slot = age_months // 12 if group == 0 else YOUNG_AGES + row - MONTHLY_ROWS
            size = people.size[month, row] * people.stratum_share[stratum]
            exposed = people.exposed[month, row]
            for site in range(attack.shape[2]):
                infected = exposed * attack[stratum, group, site]
                unreached, failed = shares[plane, row, site], shares[plane + 1, row, site]
                by_slot[slot, site] += (
                    (unreached + failed) * infected * size * district_share[group, site]
                )
                shares[plane, row, site] = max(unreached - unreached * infected, TINY)
                shares[plane + 1, row, site] = max(failed - failed * infected, TINY)
        for site in range(attack.shape[2]):
            attack[stratum, group, site] = ZERO


@compiled
def sum_group(shares: Floats, cells: Cells, people: People, group: int, month: int) -> None:
    """The group's susceptible share, from cohorts that have caught up."""
    susceptible = cells.susceptible
    for stratum in range(susceptible.shape[0]):
        plane = FIRST_STRATUM_PLANE + 2 * stratum
        for site in range(susceptible.shape[2]):
            susceptible[stratum, group, site] = ZERO
        for row in rows_of(group, month):
            weight = people.size[month, row] * people.exposed[month, row] / people.group_size[group]
            for site in range(susceptible.shape[2]):
                susceptible[stratum, group, site] += weight * (
                    shares[plane, row, site] + shares[plane + 1, row, site]
                )


@compiled
def record_detail(shares: Floats, cells: Cells, people: People, month: int, out: Tallies) -> None:
    """Count the susceptible at a month's end. It changes no state."""
    attack, under_5, midyear = cells.attack, out.under_5, out.midyear
    is_midyear = month == 5
    for stratum in range(attack.shape[0]):
        plane, share = FIRST_STRATUM_PLANE + 2 * stratum, people.stratum_share[stratum]
        for group in range(GROUPS if is_midyear else 2):
            # June's infants count at mid-year, which is when July begins.
            for row in rows_of(group, month + 1):
                exposed = share * people.exposed[month + 1, row]
                young = people.size[month + 1, row] * people.under_5[month + 1, row]
                for site in range(attack.shape[2]):
                    left = shares[plane, row, site] + shares[plane + 1, row, site]
                    left *= exposed * (ONE - attack[stratum, group, site])
                    under_5[month, site] += left * young * people.district_share[group, site]
                    if is_midyear:
                        midyear[row, site] += left
            if is_midyear:
                for site in range(attack.shape[2]):
                    out.midyear_groups[stratum, group, site] = (
                        cells.susceptible[stratum, group, site] * cells.damping[stratum, site]
                    )
