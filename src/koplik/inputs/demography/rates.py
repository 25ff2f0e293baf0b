"""The user's mortality, fertility, fatality and contacts; births, and fatality with no table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.errors import InputError
from koplik.core.mixing import Contacts, band_population
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.provenance import Source
from koplik.inputs.demography.grid import AGES, band_of_each_age
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR, YEARS
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.rows import Bands, Rows, at_age, checked_edges, through_time
from koplik.readers.documents import Document

# Limits that no year of the UN's tables comes near, to catch rates per 1,000 and counts.
_HIGHEST_MORTALITY_UNDER_60 = 2.0
_HIGHEST_MORTALITY = 20.0
_HIGHEST_FERTILITY = 0.8
_CHILDBEARING_AGES = (10, 50)  # where a table's open-ended first and last groups are cut

# A regression on the estimates made by the method of Portnoy et al. 2019, which span these years.
_INTERCEPT, _PER_LOG_MORTALITY, _PER_YEAR_SINCE_2000 = -1.63, 0.709, -0.039
ESTIMATED_YEARS = (1981, 2020)
_FROM_FIVE_PORTNOY = 0.31
_FROM_FIVE_WOLFSON = 0.5


def own_mortality(
    rows: Rows, female_share: Array, guide: Part[Array] | None, last_year: int
) -> Part[Array]:
    rates = _sexes_together(rows, female_share, _mortality_by_age)
    return through_time(rows, rates, guide, last_year).noting(*_oldest_group_held(rows))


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


def _sexes_together(rows: Rows, female_share: Array, by_age: Callable[[Bands], Array]) -> Array:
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


def _oldest_group_held(rows: Rows) -> list[Notice]:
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


def _refuse_above(bands: Bands, highest: Array | float, expected: str) -> None:
    for at in np.flatnonzero(bands.values > highest)[:1]:
        raise InputError(
            f"{bands.where} is {bands.values[at]:g}{at_age(bands, at)}; expected {expected}."
        )


def fatality_from_mortality(mortality: Part[Array]) -> Part[Array]:
    """Held outside the years behind the regression, whose trend would otherwise run away."""
    years = np.clip(YEARS, *ESTIMATED_YEARS)
    under_five_mortality = -np.expm1(-mortality.values[years - FIRST_YEAR, :5].sum(axis=1))
    trend = np.exp(_INTERCEPT + _PER_YEAR_SINCE_2000 * (years - 2000))
    under_five = trend * under_five_mortality**_PER_LOG_MORTALITY
    name = f"Estimated from under-five mortality in {mortality.owner}, and held after 2020"
    return Part(
        under_five[:, None] * np.where(AGES < 5, 1.0, _FROM_FIVE_PORTNOY),
        mortality.owner,
        (Source("fatality", name),),
    )


def own_fatality(rows: Rows, female_share: Array, last_year: int) -> Part[Array]:
    ratios = _sexes_together(rows, female_share, _fatality_by_age)
    notices = NoticeList(_oldest_group_held(rows))
    if any(bands.edges is None for bands in rows.all_bands()):
        notices.add(
            "fatality-without-ages",
            f"The fatality in {rows.files} has no ages, so it applies under five "
            "and is halved from five, as Wolfson's ratios are.",
        )
    return through_time(rows, ratios, None, last_year).noting(*notices)


def own_contacts(document: Document, name: str, population: Array) -> Part[Contacts]:
    """`population` is by single age, and serves to notice a matrix that looks transposed."""
    table = document.tables["contacts"]
    edges = np.append(table.index.to_numpy(dtype=float), AGE_COUNT)
    if edges[0] != 0 or (np.diff(edges) <= 0).any() or (edges % 1).any():
        raise InputError(
            f"{document.name}: the age bands start at {', '.join(f'{a:g}' for a in edges[:-1])}; "
            "expected whole years that rise from 0 to at most 100."
        )
    contacts = Contacts(edges, table.to_numpy(dtype=float, copy=True))
    if not np.isfinite(contacts.per_day).all() or contacts.per_day.min() < 0:
        raise InputError(f"{document.name}: a cell is blank or negative; expected 0 or more.")
    if not contacts.per_day.any():
        raise InputError(f"{document.name}: every cell is zero; expected contacts per day.")
    part = Part(contacts, name, (document.source("contacts"),), tuple(document.notices))
    people = band_population(contacts, population)
    as_given, turned = (imbalance(m, people) for m in (contacts.per_day, contacts.per_day.T))
    if as_given > max(0.2, 2.5 * turned):
        return part.noting(
            Notice(
                "contacts-look-transposed",
                f"The contacts in {document.name} would fit the population of {name} far better if "
                "transposed. They are used as given: check that each row is the person reporting.",
                Level.WARNING,
            )
        )
    return part


def imbalance(per_day: Array, people: Array) -> float:
    """How far contacts are from N_i C_ij = N_j C_ji, as a share of all contacts."""
    pairs = people[:, None] * per_day
    return float(np.abs(pairs - pairs.T).sum() / max(pairs.sum(), 1e-300))


def _mortality_by_age(bands: Bands) -> Array:
    edges = checked_edges(bands, 0, 60)
    _refuse_above(
        bands,
        np.where(edges[:-1] < 60, _HIGHEST_MORTALITY_UNDER_60, _HIGHEST_MORTALITY),
        "deaths per person per year. Divide a rate per 1,000 by 1,000",
    )
    rates: Array = bands.values[band_of_each_age(edges)]
    return rates


def _fertility_by_age(bands: Bands) -> Array:
    edges = checked_edges(bands, 20, 40)
    _refuse_above(
        bands, _HIGHEST_FERTILITY, "births per woman per year. Divide a rate per 1,000 by 1,000"
    )
    youngest, oldest = _CHILDBEARING_AGES
    end = edges[-1] if edges[-1] < AGES.size else max(oldest, edges[-2] + 5)
    fertile = (max(edges[0], youngest) <= AGES) & (end > AGES)
    rates: Array = bands.values[band_of_each_age(edges)] * fertile
    return rates


def _fatality_by_age(bands: Bands) -> Array:
    _refuse_above(bands, 1.0, "deaths per case, from 0 to 1. For 3%, write 0.03")
    if bands.edges is None:
        return bands.values[0] * np.where(AGES < 5, 1.0, _FROM_FIVE_WOLFSON)
    ratios: Array = bands.values[band_of_each_age(checked_edges(bands, 0, 5))]
    return ratios
