"""A place's offline defaults, and the user's tables laid over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.mixing import Contacts
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.inputs.demography import offline, rates
from koplik.inputs.demography.fatality import own_fatality
from koplik.inputs.demography.packaged import FIRST_YEAR
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.population import own_population
from koplik.inputs.demography.rows import Rows, place_rows
from koplik.readers.documents import Document, Kind
from koplik.readers.places import place_name


@dataclass(frozen=True, eq=False)
class Parts:
    """A part whose owner is another place is borrowed."""

    population: Part[Array] | None = None
    female_share: Part[Array] | None = None
    mortality: Part[Array] | None = None
    fertility: Part[Array] | None = None
    contacts: Part[Contacts] | None = None
    fatality: Part[Array] | None = None  # only from a table


def country_defaults(code: str, reported: slice, donor: Parts | None = None) -> Parts:
    """A country's offline data. What it lacks comes from the donor, or else from a neighbour."""
    name, area, totals = place_name(code), offline.un_area(code), offline.un_totals(code)
    if area is None or totals is None:
        return donor or Parts()
    if offline.profile(code) is not None:
        parts = _profile_parts(code)
    elif donor is not None:
        parts = replace(donor, fatality=None)
    else:
        parts = replace(
            country_defaults(offline.NEIGHBOUR[code], reported),
            mortality=_profile_parts(offline.MORTALITY_NEIGHBOUR[code]).mortality,
        )
    if totals[reported].min() < offline.SMALLEST_USABLE_TOTAL:
        return parts
    population = Part(area.population, name, (Source("population", offline.WPP_2022),))
    children = area.population[reported, :5].sum(axis=1).min()
    if children < offline.FEWEST_UNROUNDED_CHILDREN:
        population = population.noting(
            Notice(
                "population-rounded",
                f"The offline population of {name} is rounded to the nearest 1,000 in each "
                f"five-year group, and has as few as {children:,.0f} children under five. For "
                "closer results, give your own table as data.population.",
            )
        )
    fertility = Part(area.fertility_per_year, name, (Source("fertility", offline.WPP_2022),))
    return replace(parts, population=population, fertility=fertility)


def _profile_parts(code: str) -> Parts:
    name, profile = place_name(code), offline.profile(code)
    assert profile is not None
    return Parts(
        female_share=Part(profile.female_share, name, (Source("female share", offline.WPP_2024),)),
        mortality=Part(profile.mortality_per_year, name, (Source("mortality", offline.WPP_2024),)),
        contacts=Part(profile.contacts, name, (Source("contacts", profile.contacts_source),)),
    )


KINDS: tuple[Kind, ...] = ("population", "mortality", "fertility", "fatality")
_PLAUSIBLE_BIRTHS_PER_INFANT = (0.75, 1.6)


@dataclass(frozen=True, eq=False)
class UserTables:
    named: Mapping[Kind, Sequence[Document]]  # in the scenario
    kept: Mapping[Kind, Sequence[Document]]  # in the data folder

    def rows(self, code: str, is_donor: bool = False) -> dict[str, Rows]:
        """The scenario's rows for a place, or else the data folder's, by kind."""
        found = {
            kind: place_rows(self.named[kind], kind, code, unnamed_too=not is_donor)
            or place_rows(self.kept[kind], kind, code, unnamed_too=False)
            for kind in KINDS
        }
        return {kind: rows for kind, rows in found.items() if rows is not None}


def with_rows(defaults: Parts, rows: Mapping[str, Rows], code: str, reported: slice) -> Parts:
    """`defaults` may lack the population only if `rows` has it."""
    last_year = FIRST_YEAR + reported.stop - 1
    parts = defaults
    if "population" in rows:
        parts = _with_population(parts, rows["population"], code, last_year)
    assert parts.female_share is not None
    female_share = parts.female_share.values
    if "mortality" in rows:
        mortality = rates.own_mortality(rows["mortality"], female_share, parts.mortality, last_year)
        parts = replace(parts, mortality=mortality)
    if "fatality" in rows:
        parts = replace(parts, fatality=own_fatality(rows["fatality"], female_share, last_year))
    if "fertility" in rows:
        fertility = rates.own_fertility(rows["fertility"], parts.fertility, last_year)
        parts = replace(parts, fertility=fertility)
        return replace(parts, fertility=fertility.noting(*_birth_notices(parts, reported)))
    if "population" in rows and parts.fertility is not None:
        found, wanted = (
            rates.births_per_child(*_for_births(version)) for version in (parts, defaults)
        )
        fitted = rates.fertility_to_fit(parts.fertility, found, wanted, reported)
        return replace(parts, fertility=fitted)
    return parts


def _with_population(parts: Parts, rows: Rows, code: str, last_year: int) -> Parts:
    population, share = own_population(rows, code, parts.population, last_year)
    if not np.isnan(share).any():
        female_share = Part(share, rows.name)
    else:
        notice = Notice(
            "population-without-sexes",
            "The population is not by sex, so half is taken to be female.",
        )
        half = Part(np.full_like(share, 0.5), rows.name, notices=(notice,))
        female_share = parts.female_share or half
    return replace(parts, population=population, female_share=female_share)


def _for_births(parts: Parts) -> tuple[Array, Array, Array]:
    assert parts.population and parts.female_share and parts.fertility
    return parts.population.values, parts.female_share.values, parts.fertility.values


def _birth_notices(parts: Parts, reported: slice) -> list[Notice]:
    assert parts.population is not None
    births = rates.births(*_for_births(parts))[reported].mean()
    infants = parts.population.values[reported, 0].mean()
    low, high = _PLAUSIBLE_BIRTHS_PER_INFANT
    if low * infants <= births <= high * infants:
        return []
    return [
        Notice(
            "births-implausible",
            f"The fertility of {parts.population.owner} gives {births:,.0f} births a year, but its "
            f"population has {infants:,.0f} children under one. Check that the two tables agree.",
            Level.WARNING,
        )
    ]
