"""One place's rows in the user's tables: found, checked, and extended to the years they lack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.core.provenance import Source
from koplik.inputs.demography.grid import between_years
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR, YEARS
from koplik.inputs.demography.part import CarriedBack, Part
from koplik.readers.documents import Document, Kind
from koplik.readers.places import place_name

EVERY_YEAR = 0  # stands for the year in a table that has none


@dataclass(frozen=True, eq=False)
class Bands:
    """The values of one year and sex. `edges` is None where the table has no ages."""

    edges: Array | None
    values: Array
    where: str  # such as "population.csv: the population of Kenya in 2020"


@dataclass(frozen=True, eq=False)
class Rows:
    """What the user's tables of one kind say about one place."""

    kind: str
    name: str
    by_year: dict[int, dict[str, Bands]]  # in order of year, then by sex
    sources: tuple[Source, ...]
    notices: tuple[Notice, ...]

    @property
    def years(self) -> np.ndarray:
        return np.array(list(self.by_year))

    @property
    def is_dated(self) -> bool:
        return EVERY_YEAR not in self.by_year

    @property
    def files(self) -> str:
        return " and ".join(source.name for source in self.sources)

    def all_bands(self) -> Iterator[Bands]:
        for by_sex in self.by_year.values():
            yield from by_sex.values()


def place_rows(
    documents: Sequence[Document], kind: Kind, code: str, unnamed_too: bool
) -> Rows | None:
    """Later documents replace earlier ones year by year. None when none has the place.

    `unnamed_too` lets a table with no place column stand for this place.
    """
    name = place_name(code)
    latest: dict[int, tuple[Document, dict[str, Bands]]] = {}
    for document in documents:
        rows = document.rows_for(kind, code)
        if rows is None and unnamed_too and document.tables[kind]["place"].isna().all():
            rows = document.tables[kind]
        if rows is None:
            continue
        by_year = _group(rows, f"{document.name}: the {kind} of {name}")
        if EVERY_YEAR in by_year or EVERY_YEAR in latest:
            latest.clear()
        latest |= {year: (document, by_sex) for year, by_sex in by_year.items()}
    if not latest:
        return None
    used = dict.fromkeys(document for document, _ in latest.values())
    return Rows(
        kind,
        name,
        {year: latest[year][1] for year in sorted(latest)},
        tuple(document.source(kind) for document in used),
        tuple(notice for document in used for notice in document.notices_for(code)),
    )


def places_in(documents: Sequence[Document], kind: Kind) -> list[str]:
    codes = (
        code for document in documents for code in document.tables[kind]["place"].dropna().unique()
    )
    return [place_name(code) for code in dict.fromkeys(codes)]


def _group(rows: pd.DataFrame, what: str) -> dict[int, dict[str, Bands]]:
    years, starts, ends, values = (
        rows[column].to_numpy(dtype=float, na_value=np.nan)
        for column in ("year", "age_from", "age_to", "value")
    )
    if np.isnan(years).any() and not np.isnan(years).all():
        raise InputError(f"{what} has a year in some rows only. Give every row its year.")
    years = np.nan_to_num(years, nan=EVERY_YEAR).astype(int)
    sex_numbers, sexes = pd.factorize(rows["sex"])
    order = np.lexsort((ends, starts, sex_numbers, years))
    changes = (np.diff(years[order]) != 0) | (np.diff(sex_numbers[order]) != 0)
    by_year: dict[int, dict[str, Bands]] = {}
    for group in np.split(order, np.flatnonzero(changes) + 1):
        year, sex = int(years[group[0]]), str(sexes[sex_numbers[group[0]]])
        where = what + ("" if year == EVERY_YEAR else f" in {year}")
        where += "" if sex == "both" else f" ({sex})"
        bands = Bands(_edges(starts[group], ends[group], where), values[group], where)
        _check_values(bands)
        by_year.setdefault(year, {})[sex] = bands
    return by_year


def _edges(starts: Array, ends: Array, where: str) -> Array | None:
    if np.isnan(starts).any():
        if len(starts) == 1:
            return None
        raise InputError(
            f"{where} has {len(starts)} rows, and not all have an age. Keep one row for each age."
        )
    if not (ends > starts).all() or ends[-1] > AGE_COUNT:
        age = starts[~(ends > starts) | (ends > AGE_COUNT)][0]
        raise InputError(
            f"{where} has an age group from {age:g} that is empty or past 100. "
            'Write ages as 0, "1-4" or "100+".'
        )
    for at in np.flatnonzero(starts[1:] != ends[:-1])[:1]:
        end, start = ends[at], starts[at + 1]
        if start > end:
            raise InputError(f"{where} lacks {ages_text(end, start)}. Add the missing rows.")
        raise InputError(
            f"{where} has more than one row for age {start:g}. "
            "Remove totals and repeated rows, so that age groups do not overlap."
        )
    return np.append(starts, ends[-1])


def _check_values(bands: Bands) -> None:
    for at in np.flatnonzero(~np.isfinite(bands.values) | (bands.values < 0))[:1]:
        value = bands.values[at]
        shown = "blank" if np.isnan(value) else f"{value:g}"
        raise InputError(f"{bands.where} is {shown}{at_age(bands, at)}; expected 0 or more.")


def at_age(bands: Bands, index: int) -> str:
    return "" if bands.edges is None else f" at {ages_text(*bands.edges[index : index + 2])}"


def ages_text(from_age: float, to_age: float) -> str:
    if to_age >= AGE_COUNT:
        return f"ages {from_age:g} and over"
    return f"age {from_age:g}" if to_age == from_age + 1 else f"ages {from_age:g} to {to_age - 1:g}"


def checked_edges(bands: Bands, from_age: int, to_age: int) -> Array:
    """The edges of a table that must have ages, and must span those given."""
    edges = bands.edges
    if edges is None:
        raise InputError(f"{bands.where} has no ages. Add an age column.")
    if edges[0] > from_age:
        raise InputError(f"{bands.where} lacks {ages_text(from_age, edges[0])}. Add those rows.")
    if edges[-1] < to_age:
        raise InputError(
            f"{bands.where} stops at age {edges[-1] - 1:g}. Add the older ages, or, if the last "
            f'group holds everyone older, write it as "{edges[-2]:g}+".'
        )
    return edges


def through_time(
    rows: Rows, values: Array, guide: Part[Array] | None, last_year: int
) -> Part[Array]:
    """Linear between the table's years. Outside them each age follows the guide's, or is held."""
    filled = between_years(rows.years, values, YEARS)
    if not rows.is_dated:
        return Part(filled, rows.name, rows.sources, rows.notices)
    first, last = int(rows.years[0]), int(rows.years[-1])
    if guide is not None:
        nearest = np.clip(np.clip(YEARS, first, last), FIRST_YEAR, LAST_YEAR) - FIRST_YEAR
        filled *= ratio(guide.values, guide.values[nearest], 1.0)
    opening = f"The {rows.kind} in {rows.files}"
    how = f"follow the change at each age in {guide.owner}" if guide else "keep that year's values"
    if guide is not None and guide.owner == rows.name:
        how = "follow the UN's trend at each age"
    extended = Notice("table-extended", f"{opening} ends in {last}; later years {how}.")
    later = [extended] if last < last_year else []
    return Part(
        filled,
        rows.name,
        (*rows.sources, *(guide.sources_for(rows.name) if guide and later else ())),
        (*rows.notices, *later),
        CarriedBack(
            first,
            Notice("table-carried-back", f"{opening} starts in {first}; earlier years {how}."),
        ),
    )
