"""The user's population table, as people and the female share by year and single age."""

from dataclasses import replace

import numpy as np

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.errors import InputError
from koplik.core.notices import Notice, NoticeList
from koplik.inputs.demography.grid import between_years, split_counts
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR, YEARS
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.rows import Bands, Rows, checked_edges, through_time
from koplik.inputs.demography.thousands import check_against_un

# A wider group, such as "15+", takes its shape from the guide: a cubic would invent centenarians.
_WIDEST_CUBIC_BAND_YEARS = 10
# The oldest ages change together, as rounding leaves too few people in each to give a trend.
_POOLED_FROM_AGE = 75
_OLDEST_AGE_NEEDED = 60
_HEAPED_ABOVE = 1.25


def own_population(
    rows: Rows, code: str, guide: Part[Array] | None, last_year: int
) -> tuple[Part[Array], Array]:
    """People, and the female share, which is NaN where the table does not give it.

    The guide is the country's own population or the donor's.
    """
    if guide is None and rows.is_dated and rows.years[-1] < last_year:
        raise InputError(
            f"{rows.files}: the population of {rows.name} ends in {rows.years[-1]}, but years run "
            f"to {last_year}. Add later years, or set data.borrow_from to the country whose "
            "growth it should follow."
        )
    by_year = [_one_year(by_sex, _shape(guide, year)) for year, by_sex in rows.by_year.items()]
    people, female_share = (np.array(arrays) for arrays in zip(*by_year, strict=True))
    multiple, notices = check_against_un(code, rows.years, people.sum(axis=1), rows.files)
    trend = guide and replace(guide, values=_oldest_pooled(guide.values))
    population = through_time(rows, people * multiple[:, None], trend, last_year)
    by_sex = ~np.isnan(female_share[:, 0])
    given = by_sex if by_sex.any() else ~by_sex
    return (
        population.noting(*notices, *_notices(rows, people, guide)),
        between_years(rows.years[given], female_share[given], YEARS),
    )


def _shape(guide: Part[Array] | None, year: int) -> Array | None:
    year = min(max(year or 2020, FIRST_YEAR), LAST_YEAR)
    return None if guide is None else guide.values[year - FIRST_YEAR]


def _one_year(by_sex: dict[str, Bands], shape: Array | None) -> tuple[Array, Array]:
    people = {sex: _single_ages(bands, shape) for sex, bands in by_sex.items()}
    where = next(iter(by_sex.values())).where
    if "female" in people and "male" in people:
        total = people["female"] + people["male"]
        if "both" in people and abs(total.sum() - people["both"].sum()) > 0.02 * total.sum():
            raise InputError(
                f"{by_sex['both'].where} is {people['both'].sum():,.0f}, but females and males add "
                f"up to {total.sum():,.0f}. Correct the rows, or keep only one of the two sets."
            )
        total, female_share = people.get("both", total), ratio(people["female"], total, 0.5)
    elif "both" not in people:
        raise InputError(f"{where} is for one sex only. Add the other, or give both together.")
    elif len(people) == 1:
        total, female_share = people["both"], np.full(AGE_COUNT, np.nan)
    else:
        total = people["both"]
        women = people["female"] if "female" in people else total - people["male"]
        female_share = np.clip(ratio(women, total, 0.5), 0, 1)
    if not total.any():
        raise InputError(f"{where} is zero at every age. Give that year's people, or remove it.")
    return total, female_share


def _single_ages(bands: Bands, shape: Array | None) -> Array:
    if bands.edges is None and shape is not None:
        return bands.values[0] * shape / shape.sum()
    edges = checked_edges(bands, 0, _OLDEST_AGE_NEEDED)
    people = split_counts(edges, bands.values)
    if shape is not None:
        for band in np.flatnonzero(np.diff(edges) > _WIDEST_CUBIC_BAND_YEARS):
            ages = slice(int(edges[band]), int(edges[band + 1]))
            if shape[ages].any():
                people[ages] = bands.values[band] * shape[ages] / shape[ages].sum()
    return people


def _oldest_pooled(population: Array) -> Array:
    pooled = population.copy()
    pooled[:, _POOLED_FROM_AGE:] = population[:, _POOLED_FROM_AGE:].sum(axis=1, keepdims=True)
    return pooled


def _notices(rows: Rows, people: Array, guide: Part[Array] | None) -> list[Notice]:
    opening = f"The population in {rows.files}"
    ends = [None if bands.edges is None else bands.edges[-1] for bands in rows.all_bands()]
    lowest_end = min(end or AGE_COUNT for end in ends)
    notices = NoticeList()
    if not rows.is_dated:
        notices.add(
            "population-without-years",
            f"{opening} has no years, so it is the same in every year.",
        )
    if guide is not None and None in ends:
        notices.add(
            "population-without-ages",
            f"{opening} has totals without ages; they take the ages of {guide.owner}.",
        )
    if lowest_end < AGE_COUNT - 1:
        notices.add(
            "oldest-ages-missing",
            f"{opening} stops at age {lowest_end - 1:g}; nobody older is counted.",
        )
    # Whipple's index: the share of ages 23 to 62 that end in 0 or 5, against one in five.
    if 5 * people[:, 25:61:5].sum() > _HEAPED_ABOVE * people[:, 23:63].sum():
        notices.add(
            "ages-heaped",
            f"{opening} is heaped on ages that end in 0 or 5, and is used as it is. "
            "Give five-year groups to have it smoothed.",
        )
    return notices
