"""Tables in which a cell or a column's label says what each number is.

WUENIC, WHO's portal and observatory, UNICEF's SDMX, the World Bank, Our World in Data, DHS and
DHIS2 all publish so: long, or with a column for each period, measure or district. Each becomes
rows of period, indicator and value, which are then read by their measure.
"""

import re
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns, subnational
from koplik.readers.columns import PLACES, YEARS
from koplik.readers.header import Header, column_key, key_of
from koplik.readers.kinds import SHEET_COLUMNS, Kind
from koplik.readers.layouts import cases, coverage, demography, districts
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.mapping import quoted
from koplik.readers.periods import split_label, year_of
from koplik.readers.places import resolve_place
from koplik.readers.table import LABEL, VALUE, Table

_VACCINES = ("vaccine", "antigen", "vaccinecode")
_INDICATORS = (
    *(*_VACCINES, "indicatorcode", "seriescode", "indcode", "antigendescription"),
    *("indicator", "indicatorname", "seriesname"),
)
_VALUES = ("coverage", "percentage", "wuenic", "numericvalue", "factvaluenumeric", "value")
_TIMES = (*YEARS, "week", "date", "month")
_CODES = {"whs362": "measles", "whs357": "rubella", "sppoptotl": "population"}
_ORG_UNITS = (
    *("organisationunit", "organisationunitname", "organizationunit", "orgunit", "orgunitlevel1"),
    *("ou", "unitedorganisation", "unidadorganizativa"),
)
_DISEASES = ("measles", "rubella")
_NO_DISTRICT = re.compile(
    r"(?<![a-z])(cases?|cas|casos|deaths?|d[eé]c[eè]s|rate|coverage|percent|number|age|value)"
    r"(?![a-z])|^[\d(]|%",
    re.IGNORECASE,
)


def measure_of(text: str, header: Header) -> str | None:
    """A dose for its coverage, a disease for its cases, or a column of the district sheet."""
    # In routine reporting, the name of a disease stands for its cases.
    is_surveillance = header.expect == "cases" or header.has("week", "date", "disease", *_ORG_UNITS)
    return _measure_named(text, is_surveillance)


@lru_cache(maxsize=4096)
def _measure_named(text: str, is_surveillance: bool) -> str | None:
    named = Header((text,))
    return (
        _CODES.get(key_of(text))
        or coverage.dose_of(text)
        or cases.disease_counted(text, is_surveillance)
        or next((name for name in SHEET_COLUMNS if named.has(key_of(name))), None)
    )


def _title_measure(header: Header) -> str | None:
    """What a table of bare numbers holds, by its title or by what the caller expects."""
    title = header.title.lower()
    if header.expect in ("cases", "population"):
        return header.expect
    if re.search(r"\bcas(es|os)?\b", title) and not re.search(r"death|rate|\bper\b|incid", title):
        return (disease := cases.disease_of(title)) and f"{disease} cases"
    doses = set(filter(None, map(coverage.dose_of, title.splitlines())))
    return doses.pop() if len(doses) == 1 else None


def _dated_columns(header: Header) -> list[str]:
    """Those with a period in their label: alone, or beside something that we read."""
    return [
        label
        for label in header.labels
        if (parts := split_label(header.meaning(label)))
        and (measure_of(parts[1], header) if parts[1] else _is_new_period(parts[0], header))
    ]


def _is_new_period(text: str, header: Header) -> bool:
    """A bare week needs a column of years, and a period with its own year must have none."""
    return header.has(*YEARS) != bool(re.search(r"\d{4}", text) or year_of(text))


def _measure_columns(header: Header) -> list[str]:
    dated = set(_dated_columns(header))
    found = header.matching(partial(measure_of, header=header))
    # A country's population is only a denominator beside its cases.
    is_local = subnational.has_districts(header) and not header.has("week", "date", "month")
    return [
        label
        for label in found
        if label not in dated
        and (is_local or measure_of(header.meaning(label), header) in (*coverage.DOSES, *_DISEASES))
    ]


def district_columns(header: Header) -> list[str]:
    """The labels, if every column but those of time holds numbers for a place."""
    if (header.has(*PLACES) and not header.is_given("place")) or header.has("district"):
        return []
    known = [label for key in (*_TIMES, "disease", *_INDICATORS) for label in header.all(key)]
    first, *others = header.labels
    labels = [label for label in others if label not in known and label not in header.names]
    labels = [label for label in labels if column_key(label) or header.sample(label)]
    has_index = first in known or column_key(first) in ("", "rownames", "x")
    are_places = not any(
        _NO_DISTRICT.search(label)
        or measure_of(label, header)
        or (header.sample(label) and not header.holds_numbers(label))
        for label in labels
    )
    return labels if has_index and are_places and len(labels) >= 2 and header.sample(first) else []


def _recognises(header: Header) -> bool:
    if header.has("age") and not header.has("value", "coverage") and not _measure_columns(header):
        return False
    is_named = header.has(*_INDICATORS, "disease") or _title_measure(header) is not None
    is_local = subnational.has_districts(header)
    if dated := _dated_columns(header):
        is_placed = header.has(*PLACES, *_INDICATORS) or is_local
        parts = filter(None, map(split_label, dated))
        return is_placed and (is_named or any(rest for _, rest in parts))
    if header.has(*_INDICATORS) and header.has(*_VALUES):
        return header.has(*_TIMES) or is_local
    if _measure_columns(header):
        return header.has(*_TIMES)
    if district_columns(header):
        return is_named or all(measure_of(text, header) for text in header.sample(header.labels[0]))
    return False


def read(table: Table) -> Tables:
    table = _rows_of_ours(table)
    if not len(table):
        return {}
    table, value = _as_long(table)
    indicator = _indicator_label(table) or table.find("disease")
    if indicator is None:
        table = table.with_column("indicator", [_title_measure(table.header) or ""] * len(table))
        indicator = table.need("indicator")
    measures = table.parsed(indicator, partial(_measure, table, indicator))
    table = table.with_column("measure", measures)
    found: list[Tables] = []
    if (is_dose := np.isin(measures, coverage.DOSES)).any():
        found.append(coverage.read(table.where(is_dose), table.need("measure"), value))
    for name in (*_DISEASES, "cases"):
        if (measures == name).any():
            disease = table.find("disease") if name == "cases" else table.need("measure")
            found.append(cases.counts(table.where(measures == name), disease, value))
    for name in sorted(set(measures) - {*coverage.DOSES, *_DISEASES, "cases", None}):
        rows = table.where(measures == name)
        if subnational.has_districts(table.header):
            found.append({"districts": districts.figures(rows, value, name)})
        elif name == "population":
            found.append(demography.totals(rows, value))
    kinds = dict.fromkeys(kind for tables in found for kind in tables)
    return {
        kind: pd.concat([tables[kind] for tables in found if kind in tables], ignore_index=True)
        for kind in kinds
    }


def _measure(table: Table, label: str, text: str) -> str | None:
    if table.header.key(label) in _VACCINES or label in table.header.all("vaccine"):
        return coverage.dose_of(text)
    return measure_of(text, table.header)


def _indicator_label(table: Table) -> str | None:
    """Of the columns that say what a row holds, the first that names anything of ours."""
    labels = list(filter(None, map(table.find, _INDICATORS)))
    peek = table.unwatched()
    useful = (label for label in labels if peek.test(label, partial(_measure, table, label)).any())
    return next(useful, labels[0] if labels else None)


def _rows_of_ours(table: Table) -> Table:
    label = _indicator_label(table)
    if label is None or (_measure_columns(table.header) and not table.header.has(*_VALUES)):
        return table
    is_ours = table.test(label, partial(_measure, table, label))
    others = table.where(~is_ours).distinct(label)
    if not is_ours.any() and not table.sheet_name and not table.header.is_private:
        raise InputError(
            f'{table.name}: the column "{label}" names no measles or rubella coverage, cases or '
            f"population that Koplik knows. It has {listed(others)}. To say what some rows hold, "
            f"add options such as --where {quoted(label)}={quoted(others[0])} with "
            "--set indicator=mcv1, or with --set indicator=cases."
        )
    if others and is_ours.any():
        is_near = table.header.has("place") or any(map(cases.disease_of, others))
        is_listing = table.header.has("antigen", "indicatorcode", "indicatorid")
        level = Level.ASSUMPTION if is_near and not is_listing else Level.DETAIL
        table.tell("rows-left-out", f"{table.name}: left out the rows for {listed(others)}.", level)
    return table.where(is_ours)


def _as_long(table: Table) -> tuple[Table, str]:
    """The table with one column of values, and that column's label."""
    header = table.header
    dated, measures = _dated_columns(header), _measure_columns(header)
    if dated and all(map(year_of, dated)) and not measures:
        return columns.with_years_melted(table), VALUE
    if header.has(*_INDICATORS) and header.has(*_VALUES) and not dated:
        return table, table.need(*_VALUES)
    if not (dated or measures):
        return _by_district(table), VALUE
    table = table.melted([*dated, *measures])

    meanings = {label: header.meaning(label) for label in (*dated, *measures)}
    parts = {
        label: (label in dated and split_label(text)) or ("", text)
        for label, text in meanings.items()
    }
    periods = table.parsed(LABEL, lambda label: parts[label][0])
    named = table.parsed(LABEL, lambda label: parts[label][1])
    if dated and header.has(*YEARS) and all(re.search(r"\d{4}", label) for label in dated):
        # Columns with no year in their label keep that of their row.
        periods = np.where(periods == "", table.text(table.need(*YEARS)), periods)
        table = table.with_column("year", periods)
    elif dated:
        table = table.with_column("week" if header.has(*YEARS) else "year", periods)
    if named.astype(bool).any():
        if not named.astype(bool).all():
            stated = table.parsed(
                _indicator_label(table), lambda text: text or _title_measure(header)
            )
            named = np.where(named == "", stated, named)
        table = table.with_column("indicator", named)
    return table, VALUE


def _by_district(table: Table) -> Table:
    header = table.header
    labels, first = district_columns(header), header.labels[0]
    table.labels_read.update(totals := [label for label in labels if subnational.is_total(label)])
    labels = [label for label in labels if label not in totals]
    are_countries = all(map(resolve_place, labels)) and not header.has("place")
    names = {LABEL: "place" if are_countries else "district"}
    if not header.has(*_TIMES):
        is_worded = all(measure_of(text, header) for text in header.sample(first))
        names[first] = "indicator" if is_worded else "period"
    text = f"{table.name}: each of the columns {listed(labels, 4)} was taken as a {names[LABEL]}."
    table.tell("columns-as-places", text)
    return table.melted(labels).renamed(names)


def _is_dhs(header: Header) -> bool:
    return all(map(header.has, ("characteristiclabel", "indicator", "surveyyear", "value")))


def _read_dhs(table: Table) -> Tables:
    """DHS lists a zone and then, with dots before their names, the states within it."""
    table = _rows_of_ours(table.where(table.keys(table.find("ispreferred")) != "0"))
    category = table.find("characteristiccategory")
    is_place = table.test(category, lambda text: key_of(text) in ("", "region", "total"))
    table.leave_out(~is_place, "rows-left-out", "the breakdowns other than by region")
    table = table.where(is_place)
    labels = pd.Series(table.text(table.need("characteristiclabel")), dtype="str")
    order = np.argsort(table.numbers(table.find("characteristicorder")), kind="stable")
    is_within = labels.str.startswith("..")
    zones = labels.mask(is_within).iloc[order].groupby(table.text(table.need("surveyyear"))[order])
    table = table.with_column(
        "region", zones.ffill().sort_index().fillna("").replace("Total", "National")
    )
    table = table.with_column("district", labels.str.lstrip(". ").where(is_within, ""))
    table.labels_read.update(table.header.all("location") + table.header.all("regionid"))
    table.tell(
        "survey-coverage",
        f"{table.file_name} is dated by its surveys, whose children of 12-23 months were mostly "
        "vaccinated a year earlier.",
    )
    return read(table.with_column("unit", ["%"] * len(table)))


def _is_sdmx(header: Header) -> bool:
    return any(header.key(label).startswith("obsvalue") for label in header.labels)


def _read_sdmx(table: Table) -> Tables:
    """SDMX gives each code with its label: in the next column, or after a colon."""
    ours = {"REF_AREA": "iso3", "INDICATOR": "indicator", "TIME_PERIOD": "year"}
    ours |= {"OBS_VALUE": "value", "UNIT_MEASURE": "unit"}
    labels = {label.partition(":")[0]: label for label in table.header.labels}
    cells = {
        name: table.parsed(labels[code], lambda text: text.partition(":")[0])
        for code, name in ours.items()
        if code in labels
    }
    twins = ("indicator", "vaccine", "age", "currentage", "unitofmeasure")
    table = table.without([label for key in twins for label in table.header.all(key)])
    for name, values in cells.items():
        table = table.with_column(name, values)
    return read(table)


def _is_sheet(header: Header) -> bool:
    return districts.is_sheet(header) and not _dated_columns(header)


def _read_sheet(table: Table) -> Tables:
    """Its region may prove to be what contains each place, and no part of it."""
    is_local = subnational.is_local(columns.with_places(table)[1]).any()
    return districts.read_sheet(table) if is_local else read(table)


_KINDS: tuple[Kind, ...] = ("coverage", "cases", "population", "districts")
ANY_SHAPE = Layout(_recognises, read, _KINDS)
DISTRICT_SHEET = Layout(_is_sheet, _read_sheet, ("districts",))
DHS = Layout(_is_dhs, _read_dhs, _KINDS)
SDMX = Layout(_is_sdmx, _read_sdmx, _KINDS)
