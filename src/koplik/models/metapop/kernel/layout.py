"""The kernel's arrays.

A *site* is one district of one particle, and is the last axis. A *row* is a birth cohort: first the
36 months of this year and the two before, oldest first, and then whole years, youngest first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

STEPS_PER_MONTH = 2
STEPS_PER_YEAR = 12 * STEPS_PER_MONTH
MONTHLY_ROWS = 36
BORN_BEFORE_JANUARY = 24  # of the monthly rows
ROWS = MONTHLY_ROWS + 61  # the last holds everyone aged 62 or more on 1 January
# Contact groups, as rows: at mid-year, under 2.5 years, to 5.5, to 15.5, and older.
GROUP_EDGES = (0, MONTHLY_ROWS, MONTHLY_ROWS + 3, MONTHLY_ROWS + 13, ROWS)
GROUPS = len(GROUP_EDGES) - 1
# Infections are counted by age for the monthly rows (0, 1 and 2), and by row for the others.
YOUNG_AGES = 3
SLOTS = YOUNG_AGES + ROWS - MONTHLY_ROWS

# Kinds of dose. They are also the first planes of the state, which hold the share of each row that
# was first protected by one. Two planes for each stratum follow, with the share that has no
# immunity of its own: those whom MCV1 has not reached, and those in whom it failed.
MCV1, MCV2, CAMPAIGN = 0, 1, 2
FIRST_STRATUM_PLANE = 3
LATE_MCV1 = 3  # a kind of dose with no plane of its own


def floats(values: object) -> Floats:
    return np.array(values, dtype=np.float32, order="C")


class People(NamedTuple):
    """One year's national cohorts, and how they are shared out and mix."""

    size: Floats  # (13, row), as each month begins and the year ends; 0 for those not yet born
    exposed: Floats  # (13, row): the share that has lost maternal protection
    under_5: Floats  # (13, row): the share that is under five years old
    group_size: Floats  # (group,)
    district_share: Floats  # (group, site)
    stratum_share: Floats  # (stratum,)
    contacts: Floats  # (group at risk, infectious group), with a leading eigenvalue of 1
    risk: Floats  # (group,): its right eigenvector
    infectiousness: Floats  # (group,): its left one


class Coupling(NamedTuple):
    """The share of a district's contacts that it makes with each other one, in sparse rows."""

    start: NDArray[np.int64]  # (district + 1,)
    source: NDArray[np.int64]
    share: Floats
    at_home: Floats  # (site,)
    between_strata: np.float32
    is_held: bool  # whether `Tallies.outside` is given, and not worked out


class Forcing(NamedTuple):
    transmission: Floats  # (step, site): R0 with its season and noise
    stratum_factor: Floats  # (stratum, site)
    imported_prevalence: Floats  # (site,)
    clustering: np.float32
    clustering_prevalence: np.float32
    keys: NDArray[np.uint32]  # (site,)
    is_random: bool  # otherwise infections take their expected values


class Doses(NamedTuple):
    """One year's events, in order of step. Each doses a range of ages."""

    step: NDArray[np.int64]
    kind: NDArray[np.int64]
    ages_years: NDArray[np.float64]  # (event, 2): from, and to but not including
    coverage_row: NDArray[np.int64]
    missed_again: Floats  # (event,): 1 reaches the vaccinated first, and -1 the unvaccinated
    earlier_extent: Floats  # (event,): the part of the place that a roll-out has already covered
    coverage: Floats  # (MCV1, MCV2 and then each campaign, district), as stated
    efficacy: Floats  # at 9 months, and from 12
    first_dose_age_years: float
    routine_odds: Floats  # (site,): true odds of routine coverage over stated ones
    effectiveness: Floats  # (site,)
    late_doses: Floats  # (site,): yearly coverage of older children, over that of MCV1
    stratum_odds: Floats  # (stratum, site): relative odds of being reached by routine doses
    campaign_odds: Floats  # the same for campaigns


class Tallies(NamedTuple):
    by_step: Floats  # (step, site): infections
    by_slot: Floats  # (slot, site): infections
    outside: Floats  # (step, site): prevalence met in other districts
    # These have no sites unless detail is asked for.
    under_5: Floats  # (month, site): susceptible people at the month's end
    midyear: Floats  # (row, site): the susceptible share
    midyear_groups: Floats  # (stratum, group, site): the same, times the clustering factor


class Cells(NamedTuple):
    """What changes in every step, by contact group. Cohorts catch up only when they must."""

    prevalence: Floats  # (stratum, group, site): the share infected in the last step
    susceptible: Floats  # (stratum, group, site), as a share
    attack: Floats  # (stratum, group, site): the share of them infected since cohorts caught up
    damping: Floats  # (stratum, site): the clustering factor
