"""Years of life that a death takes away."""

from weakref import WeakKeyDictionary

import numpy as np

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.demography import Demography

# So that a table with no deaths in its open-ended age does not give endless life.
_MIN_FINAL_MORTALITY_PER_YEAR = 0.1

_tables: WeakKeyDictionary[Demography, Array] = WeakKeyDictionary()


def remaining_life_years(demography: Demography) -> Array:
    """Period life expectancy at each birthday, shape (year, age); column 0 is that at birth.

    It is worked out once for each `Demography` object, and is read-only.
    """
    table = _tables.get(demography)
    if table is None:
        table = _tables[demography] = _life_expectancy(demography.mortality_per_year)
    return table


def _life_expectancy(mortality_per_year: Array) -> Array:
    rates = np.maximum(mortality_per_year.T, 1e-12, order="C")
    survival = np.exp(-rates)
    years = -np.expm1(-rates) / rates  # lived within each age, at a constant hazard
    years[-1] = 1 / np.maximum(rates[-1], _MIN_FINAL_MORTALITY_PER_YEAR)
    for age in range(AGE_COUNT - 2, -1, -1):
        years[age] += survival[age] * years[age + 1]
    table: Array = np.ascontiguousarray(years.T)
    table.setflags(write=False)
    return table
