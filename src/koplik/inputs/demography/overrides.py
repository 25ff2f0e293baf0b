"""The user's tables, laid over a place's defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.notices import Level, Notice
from koplik.inputs.demography import rates
from koplik.inputs.demography.packaged import FIRST_YEAR
from koplik.inputs.demography.part import Part, Parts
from koplik.inputs.demography.population import own_population
from koplik.inputs.demography.rows import Rows, place_rows
from koplik.readers.documents import Document, Kind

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
        parts = replace(
            parts, fatality=rates.own_fatality(rows["fatality"], female_share, last_year)
        )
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
