"""The rule for columns that a layout did not read: any that changes a row's meaning is refused.

Such a column tells rows apart, or names a smaller place, a part of the people, a unit or another
measure. Dropping it would pass a district off as its country, or deaths as a population.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import subnational
from koplik.readers.header import GIVEN, column_key, key_of
from koplik.readers.kinds import KEYS, Kind
from koplik.readers.mapping import quoted
from koplik.readers.numbers import is_missing
from koplik.readers.places import resolve_place
from koplik.readers.table import PATH_SEPARATOR, Cells, Table

# All patterns here match keys, which are lower case and have no spaces or accents.
_REMARK = re.compile(
    r".*(note|comment|coment|remark|remarque|source|fuente|fonte).*"
    r"|observa[ct]\w+s|reference|citation|author|url|link|id|index|row|unnamed\d+"
)
_LABEL = re.compile(r".*(name|country).*|iso.*|")
_WHOLE = re.compile(
    r"(all|total|both|tous|todos|ambos|any|na[ct]ional|notapplicable|notcollected|unknown).*"
    r"|t|0|(sex)?btsx|.*totl"
)
_GROUP = re.compile(r"sexe?|sexo|gender|residence|setting|milieu|(wealth)?quintile|ethnicity")
_GROUP_VALUE = re.compile(
    r"(sex|residenceareatype)?(urban[oa]?|urbain|urb|rural|rur|(fe)?males?|f?mle|(wo)?men|boys"
    r"|girls|poorest|richest|suspected|discarded|planned|cancell?ed|postponed)"
)
_PART_OF_CASES = re.compile(r"age.*|(epi|iso)?week.*|month|day|quarter|trimestre|semest(er|re)")
_QUALIFIED = re.compile(r"[(\[].*(suspect|under|<|rural|urban|male|women|death|target)", re.I)
_UNIT = re.compile(r"(age|value)?(units?|unite|unidade?)(of)?(measure|multiplier|age)?|scale|per")
_PLAIN_UNITS = r"units?|number|counts?|persons?|people|1"
_UNITS: dict[Kind, str] = {
    "coverage": r"percent(age)?|pcnt|pct|fraction|proportion|share",
    "campaigns": r"percent(age)?|fraction|proportion|share|doses",
    "cases": r"cases",
    "population": r"years?|inhabitants",
}
_MEASURE = re.compile(
    r"(indicator|indicateur|indicador|measure|metric|variable|statistic|series|outcome|disease"
    r"|(data|value)type)(short)?(name|label|description)?"
)
_VACCINATION = r"cover|couver|cobert|vac|immuni|measles|rubella|[mr]cv"
_OTHER_THAN_COUNTS = r"death|deces|rate|incidence|per(cent|\d|million)|share"
# What a column that names the measure must say, and must not.
_MEASURES: dict[Kind, tuple[str, str]] = {
    "coverage": (_VACCINATION, r"number|cases|death|unvacc|incidence|drop"),
    "campaigns": (_VACCINATION, r"cases|death"),
    "schedule": (_VACCINATION, r"cases|death"),
    "cases": (r"cas|measles|rubella|confirmed", rf"{_OTHER_THAN_COUNTS}|suspect|hospital"),
    "population": (r"pop|people|persons", rf"{_OTHER_THAN_COUNTS}|density|growth|change"),
    "mortality": (r"mortality|deathrate|mx", r"probability"),
    "fertility": (r"fertility|asfr", r"totalfertility"),
    "fatality": (r"fatality|cfr|measles", r"rubella"),
    "serology": (r"sero|ig|antibod|measles|rubella", r"igm"),
    "contacts": (r"contact", r"duration"),
}
_SAMPLE_ROWS = 200
_MAX_SHARE_OF_STRAY_REPEATS = 0.2  # more repeats than this in a publisher's table are no slip


class _Meaning(StrEnum):
    SMALLER_PLACE = "names a smaller place"
    PLACE = "seems to name the place"
    UNIT = "gives a unit"
    MEASURE = "names another measure"
    PART = "names a part of the whole"
    SPLIT = "tells rows apart"


def check_unread(table: Table, tables: dict[Kind, pd.DataFrame], is_users: bool) -> None:
    """Refuse the table if a column that was not read bears on the rows in `tables`."""
    table = _for_inspection(table)
    labels = [
        label
        for label in _unread(table)
        if not _REMARK.fullmatch(column_key(label)) and not label.startswith(GIVEN)
    ]
    _check_brackets(table)
    for kind, frame in tables.items():
        if not len(frame):
            continue
        used = table.at_rows(frame["row"].to_numpy()) if "row" in frame else table
        codes, paths = pd.factorize(frame.get("place", pd.Series([None] * len(used))))
        places = np.array([*paths, None], dtype=object)[codes]
        for label in labels:
            if meaning := _meaning(used, label, kind, places):
                raise _refusal(used, label, meaning)
        if kind != "schedule" or "coverage" not in tables:  # there, an age recurs every year
            _check_splits(used, labels, kind, frame, is_users)


def is_unit(label: str) -> bool:
    return bool(_UNIT.fullmatch(column_key(label)))


def tell_unread(table: Table) -> None:
    """In a user's own table, such a column may be a misspelt one that was meant to count."""
    table = _for_inspection(table)
    by_level: dict[Level, list[str]] = {}
    for label in _unread(table):
        if table.test(label, bool).any() and table.header.key(label) != "unit":
            is_remark = _REMARK.fullmatch(column_key(label)) or _LABEL.fullmatch(column_key(label))
            by_level.setdefault(Level.DETAIL if is_remark else Level.ASSUMPTION, []).append(label)
    for level, labels in by_level.items():
        names = listed((f'"{label}"' for label in labels), 12)
        what = f"column {names} was" if len(labels) == 1 else f"columns {names} were"
        table.tell("column-unread", f"{table.name}: the {what} not read.", level)


def _check_brackets(table: Table) -> None:
    """Brackets are passed over as a unit, but "cases (suspected)" are not the cases."""
    for label in (*table.header.all("cases"), *table.header.all("population")):
        if label not in table.labels_read:
            continue
        if "cumul" in label.lower():
            raise InputError(f'{table.name} gives "{label}"; expected each period\'s own count.')
        if label not in table.header.names and _QUALIFIED.search(label):
            name = "cases" if label in table.header.all("cases") else "population"
            raise InputError(
                f'{table.name} gives "{label}", which may be only some of the {name}, or others. '
                f"To use it all the same, add --column {name}={quoted(label)}."
            )


def _for_inspection(table: Table) -> Table:
    """Columns that are not read may share a label."""
    labels = table.header.labels
    unique = (
        f"{label} ({number})" if label in labels[: number - 1] else label
        for number, label in enumerate(labels, start=1)
    )
    return replace(table.unwatched(), header=replace(table.header, labels=tuple(unique)))


def _unread(table: Table) -> list[str]:
    return [label for label in table.header.labels if label not in table.labels_read]


def _meaning(table: Table, label: str, kind: Kind, places: Cells) -> _Meaning | None:
    """What the column says that the rows as read would lose."""
    key = column_key(label)
    if subnational.level_of(key) is not None:
        return _Meaning.SMALLER_PLACE if subnational.is_below(table, label, places) else None
    is_placeless = kind in ("coverage", "cases") and not any(places)
    is_in_doubt = is_placeless or table.header.is_given("place")
    if is_in_doubt and _names_other_places(table, label, places):
        return _Meaning.PLACE
    if is_unit(label):
        plain = f"{_PLAIN_UNITS}|{_UNITS.get(kind, 'years?')}"
        is_plain = all(re.fullmatch(plain, value) for value in _stated(table, label))
        return None if is_plain else _Meaning.UNIT
    if _MEASURE.fullmatch(key):
        return _Meaning.MEASURE if _is_other_measure(table, label, kind) else None
    if kind == "serology":
        return None  # a sample is always of some people only
    if _GROUP.fullmatch(key) or (kind == "cases" and _PART_OF_CASES.fullmatch(key)):
        return _Meaning.PART if any(_stated(table, label)) else None
    for rows in (table.head(_SAMPLE_ROWS), table):  # the sample spares a large table
        values = list(_stated(rows, label))
        is_level = bool(values) and all(map(subnational.names_a_level, values))
        is_hidden = is_level and not subnational.is_local(places).any()
        if not values or not (is_hidden or all(map(_GROUP_VALUE.fullmatch, values))):
            return None
    return _Meaning.PART


def _names_other_places(table: Table, label: str, places: Cells) -> bool:
    """Where the file was read with no place, or with one that the user gave for all rows."""
    if table.header.is_private and column_key(label) not in ("country", "iso3", "pays", "pais"):
        return False
    names = [name for name in table.distinct(label) if not is_missing(name)]
    own = {path.split(PATH_SEPARATOR)[0] for path in set(places) if path}
    if not own:
        return any(_stated(table, label)) and bool(np.isnan(_as_numbers(table, label)).all())
    return bool(names) and all(map(resolve_place, names)) and set(map(resolve_place, names)) != own


def _stated(table: Table, label: str) -> Iterator[str]:
    """The keys of the column's values, but for blanks and words such as "all"."""
    keys = (key_of(text) for text in table.distinct(label) if not is_missing(text))
    return (key for key in keys if key and not _WHOLE.fullmatch(key))


def _is_other_measure(table: Table, label: str, kind: Kind) -> bool:
    if table.labels_read & {*table.header.all("indicatorcode"), *table.header.all("seriescode")}:
        return False  # the code has settled it
    wanted, unwanted = _MEASURES.get(kind, ("", "death|rubella"))
    values = [key_of(text) for text in table.distinct(label) if not is_missing(text)]
    return any(
        re.search(unwanted, value) or not re.search(wanted, value)
        for value in values
        if value not in ("number", "count", "value") and not value.isdecimal()
    )


def _check_splits(
    table: Table, labels: list[str], kind: Kind, frame: pd.DataFrame, is_users: bool
) -> None:
    keys = [key for key in KEYS.get(kind, ()) if key in frame]
    if not keys or not labels:
        return
    is_repeat = frame.duplicated(keys, keep=False).to_numpy()
    if kind == "campaigns":
        is_repeat = is_repeat & ~frame["listed"].to_numpy(bool)  # a list's rows add up
    if is_repeat.mean() <= (0 if is_users else _MAX_SHARE_OF_STRAY_REPEATS):
        return
    repeats = table.where(is_repeat)
    groups = frame[is_repeat].groupby(keys, dropna=False).ngroup().to_numpy()
    splitting = [
        label
        for label in labels
        if pd.Series(repeats.text(label)).groupby(groups).nunique().max() > 1
    ]
    worded = [label for label in splitting if np.isnan(_as_numbers(repeats, label)).any()]
    # Where a publisher repeats a row, its other figures differ too, and mean nothing by it.
    for label in worded or (splitting if is_users else []):
        raise _refusal(repeats, label, _Meaning.SPLIT)


def _as_numbers(table: Table, label: str) -> np.ndarray:
    texts = [text for text in table.distinct(label) if not is_missing(text)]
    return pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(float)


def _refusal(table: Table, label: str, meaning: _Meaning) -> InputError:
    start = f'{table.name}: the column "{label}" {meaning}'
    end = "so its rows cannot be read without it."
    if table.header.is_private:
        return InputError(
            f"{start}, {end} Keep one of its values with --where, or say what it is with --column. "
            "If each row is one case, remove any column of counts."
        )
    values = [text[:60] for text in table.distinct(label) if text]
    remedy = "Remove it, if the rows are about the whole place and what Koplik takes them for."
    if meaning in (_Meaning.PLACE, _Meaning.SMALLER_PLACE):
        name = "place" if meaning is _Meaning.PLACE else "district"
        remedy = f"Say what it is, as in --column {name}={quoted(label)}."
    elif meaning is _Meaning.UNIT:
        remedy = 'Give one unit in the name of the values, as in "population (thousands)", instead.'
    elif len(values) > 1:
        remedy = f"Choose rows with --where {quoted(label)}=VALUE, or map it with --column."
    return InputError(f"{start} ({listed(map(quoted, values), 4)}), {end} {remedy}")
