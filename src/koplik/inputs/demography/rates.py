"""The user's death rates and fertility, and the births that follow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from koplik.core.ages import Array, ratio
from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.inputs.demography.grid import AGES, band_of_each_age
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.rows import Bands, Rows, at_age, checked_edges, through_time

# Limits that no year of the UN's tables comes near, to catch rates per 1,000 and counts.
_HIGHEST_MORTALITY_UNDER_60 = 2.0
_HIGHEST_MORTALITY = 20.0
_HIGHEST_FERTILITY = 0.8
_CHILDBEARING_AGES = (10, 50)  # where a table's open-ended first and last groups are cut


def own_mortality(
    rows: Rows, female_share: Array, guide: Part[Array] | None, last_year: int
) -> Part[Array]:
    rates = sexes_together(rows, female_share, _mortality_by_age)
    return through_time(rows, rates, guide, last_year).noting(*oldest_group_held(rows))


def own_fertility(rows: Rows, guide: Part[Array] | None, last_year: int) -> Part[Array]:
    rates = []
    for by_sex in rows.by_year.values():
        bands = by_sex.get("female") or by_sex.get("both")
        if bands is None:
            raise InputError(f"{by_sex['male'].where} is for men. Give births per woman.")
        rates.append(_fertility_by_age(bands))
    return through_time(rows, np.array(rates), guide, last_year)


def births(population: Array, female_share: Array, fertility_per_year: Array) -> Array:
    total: Array = (population * female_share * fertility_per_year).sum(axis=1)
    return total


def births_per_child(population: Array, female_share: Array, fertility_per_year: Array) -> Array:
    """Births for each child under five, shape (year,)."""
    children = population[:, :5].sum(axis=1)
    return ratio(births(population, female_share, fertility_per_year), children, 0.0)


def fertility_to_fit(
    fertility: Part[Array], found: Array, wanted: Array, reported: slice
) -> Part[Array]:
    """Scale fertility that was measured on other people, so that births fit this place's children.

    `found` and `wanted` are births per child under five, here and where the fertility comes from.
    """
    scale = np.where(found > 0, ratio(wanted, found, 1.0), 1.0)
    scaled = replace(fertility, values=fertility.values * scale[:, None])
    if np.abs(scale[: reported.stop] - 1).max() < 0.005:
        return scaled
    return scaled.noting(
        Notice(
            "fertility-rescaled",
            f"The fertility of {fertility.owner} is rescaled, so that births fit the place's own "
            "number of children under five.",
        )
    )


def sexes_together(rows: Rows, female_share: Array, by_age: Callable[[Bands], Array]) -> Array:
    """Rates for everyone in each of the table's years, shape (given year, age)."""
    rates = []
    for year, by_sex in rows.by_year.items():
        if "both" in by_sex:
            rates.append(by_age(by_sex["both"]))
            continue
        if len(by_sex) == 1:
            where = next(iter(by_sex.values())).where
            raise InputError(f"{where} is for one sex only. Add the other, or give both together.")
        share = female_share[min(max(year, FIRST_YEAR), LAST_YEAR) - FIRST_YEAR]
        rates.append(share * by_age(by_sex["female"]) + (1 - share) * by_age(by_sex["male"]))
    return np.array(rates)


def oldest_group_held(rows: Rows) -> list[Notice]:
    ends = [bands.edges[-1] for bands in rows.all_bands() if bands.edges is not None]
    if not ends or min(ends) >= 100:
        return []
    return [
        Notice(
            "oldest-ages-missing",
            f"The {rows.kind} in {rows.files} stops at age {min(ends) - 1:g}; "
            "older people take that age's value.",
        )
    ]


def refuse_above(bands: Bands, highest: Array | float, expected: str) -> None:
    for at in np.flatnonzero(bands.values > highest)[:1]:
        raise InputError(
            f"{bands.where} is {bands.values[at]:g}{at_age(bands, at)}; expected {expected}."
        )


def _mortality_by_age(bands: Bands) -> Array:
    edges = checked_edges(bands, 0, 60)
    refuse_above(
        bands,
        np.where(edges[:-1] < 60, _HIGHEST_MORTALITY_UNDER_60, _HIGHEST_MORTALITY),
        "deaths per person per year. Divide a rate per 1,000 by 1,000",
    )
    rates: Array = bands.values[band_of_each_age(edges)]
    return rates


def _fertility_by_age(bands: Bands) -> Array:
    edges = checked_edges(bands, 20, 40)
    refuse_above(
        bands, _HIGHEST_FERTILITY, "births per woman per year. Divide a rate per 1,000 by 1,000"
    )
    youngest, oldest = _CHILDBEARING_AGES
    end = edges[-1] if edges[-1] < AGES.size else max(oldest, edges[-2] + 5)
    fertile = (max(edges[0], youngest) <= AGES) & (end > AGES)
    rates: Array = bands.values[band_of_each_age(edges)] * fertile
    return rates
