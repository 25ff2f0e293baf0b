"""The user's population table, as people and the female share by year and single age.

It is set beside the UN's, to catch a table in unlabelled thousands.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.inputs.demography.grid import between_years, split_counts
from koplik.inputs.demography.offline import SMALLEST_USABLE_TOTAL, un_totals
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR, YEARS
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.rows import Bands, Rows, checked_edges, through_time
from koplik.readers.places import known_places, place_name

# A wider group, such as "15+", takes its shape from the guide: a cubic would invent centenarians.
_WIDEST_CUBIC_BAND_YEARS = 10
# The oldest ages change together, as rounding leaves too few people in each to give a trend.
_POOLED_FROM_AGE = 75
_OLDEST_AGE_NEEDED = 60
_HEAPED_ABOVE = 1.25

_THOUSANDS_WITHIN_FACTOR = 3.0
_WORTH_A_NOTICE_BEYOND_FACTOR = 1.25
_SUSPICIOUSLY_FEW_PEOPLE = 20_000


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


def check_against_un(
    code: str, years: np.ndarray, totals: Array, file_name: str
) -> tuple[Array, list[Notice]]:
    """What to multiply each year by, 1 or 1,000, and the notices. Year 0 means no stated year."""
    opening = f"The population of {place_name(code)} in {file_name}"
    un = _un_totals_in(code, years)
    if un is None:
        few = code not in known_places() and totals.max() < _SUSPICIOUSLY_FEW_PEOPLE
        notice = Notice(
            "population-tiny",
            f"{opening} is only {totals.max():,.0f}. If that is thousands, multiply it by 1,000.",
            Level.WARNING,
        )
        return np.ones(len(years)), [notice] if few else []
    in_thousands = _in_thousands(totals, un)
    multiple = np.where(in_thousands, 1000.0, 1.0)
    notices = NoticeList()
    if in_thousands.any():
        notices.add(
            "read-as-thousands",
            f"{opening} is about a thousandth of the UN's, so it was read as thousands.",
        )
    distance = np.abs(np.log(totals * multiple / un))
    worst = distance.argmax()
    if years[worst] and distance[worst] > np.log(_WORTH_A_NOTICE_BEYOND_FACTOR):
        notices.add(
            "population-unlike-un",
            f"{opening} is {totals[worst] * multiple[worst]:,.0f} in {years[worst]}, where the UN "
            f"has {un[worst]:,.0f}. It is used as given.",
        )
    return multiple, notices


def in_people(table: pd.DataFrame, file_name: str) -> tuple[pd.DataFrame, list[Notice]]:
    """A reader's population table, with each country that is in thousands turned into people."""
    years = table["year"].fillna(0).astype(int)
    by_sex = table.groupby([table["place"], years, table["sex"]], observed=True)["value"].sum()
    both = by_sex.index.get_level_values(2) == "both"
    totals = by_sex[both].droplevel(2).combine_first(by_sex[~both].groupby(level=[0, 1]).sum())
    caught: list[tuple[str, int]] = []
    for code, place_totals in totals.groupby(level=0, observed=True):
        place_years = place_totals.index.get_level_values(1).to_numpy()
        un = _un_totals_in(code, place_years)
        if un is not None:
            caught += [(code, y) for y in place_years[_in_thousands(place_totals.to_numpy(), un)]]
    if not caught:
        return table, []
    scaled = pd.MultiIndex.from_arrays([table["place"], years]).isin(caught)
    names = list(dict.fromkeys(place_name(code) for code, _ in caught))
    places = ", ".join(names) if len(names) <= 5 else f"{len(names)} countries"
    notice = Notice(
        "read-as-thousands",
        f"The population of {places} in {file_name} is about a thousandth of the UN's, "
        "so it was read as thousands.",
    )
    return table.assign(value=table["value"] * np.where(scaled, 1000.0, 1.0)), [notice]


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


def _un_totals_in(code: str, years: np.ndarray) -> Array | None:
    totals = un_totals(code) if code in known_places() else None
    if totals is None:
        return None
    in_years: Array = np.interp(np.where(years == 0, 2020, years), YEARS, totals)
    return np.maximum(in_years, SMALLEST_USABLE_TOTAL / 2)


def _in_thousands(totals: Array, un: Array) -> np.ndarray:
    share = 1000 * totals / un
    return (share > 1 / _THOUSANDS_WITHIN_FACTOR) & (share < _THOUSANDS_WITHIN_FACTOR)
