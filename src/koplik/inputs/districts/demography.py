"""Districts' people, births and ages: their own figures, carried along the national trend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array, ratio
from koplik.core.demography import Demography
from koplik.core.districts import DistrictDemography, Mask
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.inputs.districts.names import Roster
from koplik.inputs.districts.tables import DistrictTables, Rows, refuse_repeats
from koplik.readers.places import resolve_place

# Our assumptions. Censuses and ministries' projections often differ from the UN's by a tenth.
WHOLE_COUNTRY_SHARE, _SUSPECT_SHARE, _MAX_SHARE = 0.85, 1.15, 1.6
_MAX_BIRTHS_PER_HEAD, _MAX_UNDER_5_SHARE = 0.15, 0.45
_MIN_PLAUSIBLE_PEOPLE, _TINY_SHARE_OF_MEDIAN = 200, 0.02
_CHILDHOOD_YEARS = 15


@dataclass(frozen=True, eq=False)
class Calendar:
    """The years of an array's rows, and the year of a figure that has none."""

    first_year: int
    last_year: int
    undated_year: int

    def figures(self, tables: Sequence[Rows], column: str, roster: Roster) -> Array:
        """Shape (year, district), NaN where none is given. A district's own beats its region's."""
        values = np.full((self.last_year - self.first_year + 1, len(roster)), np.nan)
        for rows in sorted(tables, key=lambda rows: not rows.frame["regional"].all()):
            frame = rows.frame.assign(year=rows.frame["year"].fillna(self.undated_year))
            refuse_repeats(Rows(rows.kind, rows.file_name, frame), roster, ["year"])
            years = frame["year"].to_numpy(dtype=int)
            held = years.clip(self.first_year, self.last_year)
            order = np.argsort(-np.abs(years - held), kind="stable")  # the nearest is written last
            at = frame["at"].to_numpy(dtype=int)
            values[held[order] - self.first_year, at[order]] = frame[column].to_numpy(float)[order]
        return values


def between_years(values: Array) -> Array:
    """Each column's gaps filled: in a line between its figures, and level beyond them."""
    filled, rows = values.copy(), np.arange(len(values))
    for column in np.flatnonzero(~np.isnan(values).all(axis=0)):
        known = ~np.isnan(values[:, column])
        filled[:, column] = np.interp(rows, rows[known], values[known, column])
    return filled


def district_demography(
    tables: DistrictTables,
    national: Demography,
    undated_year: int,
    whole_country: bool | None,
    notices: list[Notice],
) -> DistrictDemography:
    """It has one district more than the roster, the rest of the country, if there is such."""
    roster = tables.roster
    calendar = Calendar(national.first_year, national.last_year, undated_year)
    people = national.population.sum(axis=1, keepdims=True)
    under_5 = national.population[:, :5].sum(axis=1, keepdims=True)
    by_age = [_both_sexes(rows) for rows in tables.of("population")]
    stated = calendar.figures(
        _own([*map(_totals, by_age), *tables.column("population")]), "population", roster
    )
    plausible = np.nanmedian(stated) * _TINY_SHARE_OF_MEDIAN
    is_tiny = (stated < max(plausible, _MIN_PLAUSIBLE_PEOPLE)).sum(axis=0) > 0
    shares = between_years(np.maximum(stated, 1) / people)
    latest = int(np.flatnonzero(~np.isnan(stated).all(axis=1))[-1])
    _check_populations(shares[latest], is_tiny, tables, notices)

    def relative(column: str, national_counts: Array, max_per_head: float) -> Array:
        """A district's share of the nation's births or children, over its share of people."""
        counts = calendar.figures(_own(tables.column(column)), column, roster)
        counts[:, is_tiny] = np.nan
        if (wrong := ((counts <= 0) | (counts > max_per_head * shares * people)).any(axis=0)).any():
            raise InputError(
                f"districts.files: {column} is 0, or over {max_per_head:.0%} of the population, "
                f"in {roster.listed(wrong)}. Give a number of children, or leave it empty."
            )
        return between_years(counts / national_counts / shares)

    fertility = relative("births", national.births[:, None], _MAX_BIRTHS_PER_HEAD)
    youth = relative("under_5", under_5, _MAX_UNDER_5_SHARE)
    if (odd := np.abs(np.log([fertility[latest], youth[latest]])) > np.log(2)).any():
        text = (
            f"Births or children per head are over twice, or under half, the nation's in "
            f"{roster.listed(odd.any(axis=0))}. Check those populations: infections per head "
            "follow from them."
        )
        notices.append(Notice("district-births-odd", text, Level.WARNING))
    youth = np.nan_to_num(np.where(np.isnan(youth), fertility, youth), nan=1.0)
    weights = _age_weights(youth[latest], national.population[latest])
    for rows in by_age:
        _weigh_by_table(weights, rows, national, calendar)
    has_ages = np.isin(np.arange(len(roster)), [at for r in by_age for at in r.frame["at"]])
    youth = np.where(has_ages, _youth(weights, national, latest), youth)
    birth_shares = shares * np.where(np.isnan(fertility), youth, fertility)
    if _has_remainder(shares[latest], national.first_year + latest, whole_country, notices):
        shares, birth_shares = (_with_remainder(part) for part in (shares, birth_shares))
        weights = np.vstack([weights, np.ones(AGE_COUNT)])
    return DistrictDemography(
        national,
        national.first_year + latest,
        shares * people,
        birth_shares * national.births[:, None],
        weights,
    )


def _own(tables: Sequence[Rows]) -> list[Rows]:
    """A region's count is not that of any one of its districts."""
    own = [Rows(rows.kind, rows.file_name, rows.frame[~rows.frame["regional"]]) for rows in tables]
    return [rows for rows in own if len(rows.frame)]


def _both_sexes(rows: Rows) -> Rows:
    frame = rows.frame
    is_both = frame["sex"] == "both"
    has_both = is_both.groupby([frame["at"], frame["year"]], dropna=False).transform("any")
    keys = ["at", "regional", "year", "age_from", "age_to"]
    summed = frame[is_both | ~has_both].groupby(keys, dropna=False, as_index=False)["value"].sum()
    return Rows(rows.kind, rows.file_name, summed)


def _totals(rows: Rows) -> Rows:
    """The districts whose table of ages runs from birth to old age."""
    groups = rows.frame.groupby(["at", "regional", "year"], dropna=False, as_index=False)
    totals = groups.agg(
        population=("value", "sum"), low=("age_from", "min"), high=("age_to", "max")
    )
    return Rows(rows.kind, rows.file_name, totals[(totals["low"] == 0) & (totals["high"] >= 60)])


def _check_populations(
    shares: Array, is_tiny: Mask, tables: DistrictTables, notices: list[Notice]
) -> None:
    roster = tables.roster
    if (lacking := np.isnan(shares)).any():
        raise InputError(
            f"districts.files has no population for {roster.listed(lacking)}. Give every "
            "district its number of people, or remove its row."
        )
    # Among a few districts, one may hold half of the people by chance.
    is_the_place = np.array([resolve_place(name) == tables.place_code for name in roster.names[:6]])
    is_total = np.isclose(2 * shares, shares.sum(), rtol=1e-3) & (len(shares) > 5 or is_the_place)
    if is_total.any():
        raise InputError(
            f"districts.files: {roster.listed(is_total)} looks like the total of the other rows, "
            'which would count everyone twice. Remove it, or give it the alias "".'
        )
    if is_tiny.all():
        raise InputError(
            f"districts.files: every population is under {_MIN_PLAUSIBLE_PEOPLE}. Give numbers of "
            "people, not thousands or millions."
        )
    if is_tiny.any():
        text = (
            f"The population of {roster.listed(is_tiny)} looks too small. It is used as it is (0 "
            "as one person), so check it before trusting their results."
        )
        notices.append(Notice("district-population-tiny", text, Level.WARNING))


def _has_remainder(
    shares: Array, year: int, whole_country: bool | None, notices: list[Notice]
) -> bool:
    total = float(shares.sum())
    opening = f"The districts hold {total:.1%} of the national population of {year}"
    if whole_country is None and total > _MAX_SHARE:
        raise InputError(
            f"{opening}. Check the place and the year, and remove any rows of totals. If the "
            "figures are right, set districts.whole_country = true."
        )
    if whole_country is None and len(shares) > 5 and WHOLE_COUNTRY_SHARE < 1000 * total < 1.3:
        raise InputError(
            f"{opening}, so their populations look like thousands. Give numbers of people. If "
            "they are that small, set districts.whole_country = false."
        )
    if whole_country is False and total >= 1:
        raise InputError(f"{opening}, so none is left. Remove districts.whole_country = false.")
    if whole_country is False or (whole_country is None and total < WHOLE_COUNTRY_SHARE):
        text = (
            f'{opening}. The others form one district, "Rest of country". If there are no others, '
            "set districts.whole_country = true."
        )
        notices.append(Notice("rest-of-country", text))
        return True
    if abs(total - 1) > 0.02:
        text = f"{opening}. They are taken as the whole country, with the populations given."
        text += " If some are missing, set districts.whole_country = false." * (total < 1)
        is_far = not WHOLE_COUNTRY_SHARE <= total <= _SUSPECT_SHARE
        notices.append(
            Notice("district-total", text, Level.WARNING if is_far else Level.ASSUMPTION)
        )
    return False


def _with_remainder(shares: Array) -> Array:
    return np.column_stack([shares, np.maximum(1 - shares.sum(axis=1), 1e-3)])


def _age_weights(youth: Array, national: Array) -> Array:
    """Children are `youth` times as common as in the nation, and adults make up the rest."""
    shares = national / national.sum()
    under_5, older_children = shares[:5].sum(), shares[5:_CHILDHOOD_YEARS].sum()
    left = np.maximum(1 - youth * under_5, 0.1)
    school = np.minimum(youth, 0.6 * left / older_children)
    adults = (left - school * older_children) / (1 - under_5 - older_children)
    widths = [5, _CHILDHOOD_YEARS - 5, AGE_COUNT - _CHILDHOOD_YEARS]
    return np.repeat(np.column_stack([youth, school, adults]), widths, axis=1)


def _youth(weights: Array, national: Demography, row: int) -> Array:
    """The share of people who are under five, over the national one."""
    people = national.population[row]
    youth: Array = (weights[:, :5] @ people[:5] / people[:5].sum()) / (weights @ people)
    return youth * people.sum()


def _weigh_by_table(weights: Array, rows: Rows, national: Demography, calendar: Calendar) -> None:
    """The ages of the year nearest to today, over the nation's. A part of the ages gives none."""
    frame = rows.frame.assign(year=rows.frame["year"].fillna(calendar.undated_year))
    distance = (frame["year"] - calendar.undated_year).abs()
    frame = frame[distance == distance.groupby(frame["at"]).transform("min")]
    for at, bands in frame.groupby("at"):
        year = int(np.clip(bands["year"].iloc[0], national.first_year, national.last_year))
        own = _relative_to(bands, national.population[year - national.first_year])
        if np.isnan(own[:60]).any():
            raise InputError(
                f"{rows.file_name} lacks some ages of a district. Give every age from 0 to at "
                "least 60, or only the column under_5."
            )
        weights[at] = np.where(np.isnan(own), own[59], own)


def _relative_to(bands: pd.DataFrame, national: Array) -> Array:
    own = np.full(AGE_COUNT, np.nan)
    for band in bands.itertuples():
        ages = slice(int(band.age_from), int(band.age_to))
        own[ages] = ratio(np.array(band.value), national[ages].sum())
    return own * national.sum() / bands["value"].sum()
