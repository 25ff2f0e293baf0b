"""DynaMICE's age groups, and the arrays that its kernel works on.

A force of infection is the same whatever the dose history, and a dose does nothing to anyone who is
infectious or immune. So the paper's 13 compartments reduce to the rows of STATE with no loss.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.bands import BandEdges

WEEKS = 52
WEEKLY_YEARS = 3
EDGES_YEARS: Array = np.append(
    np.arange(WEEKLY_YEARS * WEEKS) / WEEKS, np.arange(WEEKLY_YEARS, AGE_COUNT + 1)
)
GROUP_COUNT = EDGES_YEARS.size - 1
AGE_OF_GROUP = EDGES_YEARS[:-1].astype(int)
WIDTH_YEARS: Array = np.where(AGE_OF_GROUP < WEEKLY_YEARS, 1 / WEEKS, 1.0)

# A row holds the newborns who are about to enter, then the 254 groups, then one unused cell.
NEWBORN = 0
CELL_COUNT = 256
GROUPS = slice(1, GROUP_COUNT + 1)
YEARLY_OFFSET = 1 + WEEKLY_YEARS * (WEEKS - 1)  # from age 3 on, a cell is this plus the age
MOTHERS_FROM_AGE, MOTHERS_TO_AGE = 18, 36

# Shares of each age group.
ROWS = (
    "maternal",
    "susceptible",  # whatever their doses
    "infectious",
    "susceptible_one_dose",
    "susceptible_more_doses",
    "zero_dose",
    "one_dose",
    "more_doses",
    "protected_by_one_dose",
)
_SCRATCH_ROWS = ("ageing", "chance", "infections")
# In one record every row lies at a known offset, so the compiler needs no checks for overlap.
STATE = np.dtype([(name, np.float64, (CELL_COUNT,)) for name in ROWS + _SCRATCH_ROWS])
State = Any  # one such record


class Rates(NamedTuple):
    """The parameters, in the kernel's units: rates are per time step."""

    season: Array  # (step,), the factor on transmission
    recovery: float
    waning: float
    imported_prevalence: float
    two_dose_efficacy: float
    exact_second_dose: bool
    first_dose_take: Array  # (cell,)
    # (cell,): with a timeliness table, the share of MCV1 doses given on entering each; else empty
    first_dose_timing: Array
    band_edges: BandEdges  # (band + 1,), in cells


class Years(NamedTuple):
    """Population and transmission, with a row for each year."""

    population: Array  # (year, age)
    transmission: Array  # (year, infectious band, susceptible band): force per unit of prevalence
    weight_in_band: Array  # (year, cell), sums to 1 in a band
    weight_in_mothers: Array  # (year, mother's age), sums to 1


def blank_state() -> NDArray[np.void]:
    """One record of zeros, on a cache line's boundary, where vector stores are fastest."""
    memory = np.zeros(STATE.itemsize + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + STATE.itemsize].view(STATE)
