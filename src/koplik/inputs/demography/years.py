"""Filling the years that a user's table does not give."""

import numpy as np

from koplik.core.ages import Array
from koplik.inputs.demography.grid import between_years
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR, YEARS
from koplik.inputs.demography.part import CarriedBack, Part
from koplik.inputs.demography.rows import Rows


def through_time(
    rows: Rows, values: Array, guide: Part[Array] | None, last_year: int
) -> Part[Array]:
    """Linear between the table's years. Outside them each age follows the guide's, or is held."""
    filled = between_years(rows.years, values, YEARS)
    if not rows.is_dated:
        return Part(filled, rows.name, rows.sources, rows.notices)
    first, last = int(rows.years[0]), int(rows.years[-1])
    if guide is not None:
        filled *= _change_outside(guide.values, first, last)
    opening = f"The {rows.kind} of {rows.name} in {rows.files}"
    how = f"follow the change at each age in {guide.owner}" if guide else "keep that year's values"
    if guide is not None and guide.owner == rows.name:
        how = "follow the UN's trend at each age"
    later = [f"{opening} ends in {last}; later years {how}."] if last < last_year else []
    return Part(
        filled,
        rows.name,
        (*rows.sources, *(guide.sources_for(rows.name) if guide and later else ())),
        (*rows.notices, *later),
        CarriedBack(first, f"{opening} starts in {first}; earlier years {how}."),
    )


def _change_outside(guide: Array, first: int, last: int) -> Array:
    nearest = np.clip(np.clip(YEARS, first, last), FIRST_YEAR, LAST_YEAR) - FIRST_YEAR
    anchor = guide[nearest]
    change: Array = np.divide(guide, anchor, out=np.ones_like(anchor), where=anchor > 0)
    return change
