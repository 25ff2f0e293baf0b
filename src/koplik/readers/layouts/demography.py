"""Tables by age: population, mortality, fertility and fatality, from the UN, VIMC or the user."""

import re

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns, subnational
from koplik.readers.ages import parse_band
from koplik.readers.columns import PLACES, SEXES, YEARS
from koplik.readers.dates import looks_like_a_date
from koplik.readers.header import Header, key_of
from koplik.readers.kinds import Kind
from koplik.readers.layouts import measures
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import one_of
from koplik.readers.numbers import is_missing
from koplik.readers.periods import year_of
from koplik.readers.table import LABEL, VALUE, Table

_AGES = ("age", "agegrp", "agegroup", "ages", "ageband", "agefrom", "agemin", "agegrpstart")
_VALUES: dict[Kind, tuple[str, ...]] = {
    "population": ("population", "poptotal", "pop", "persons", "people"),
    "mortality": ("mortality", "mx", "mortalityrate", "deathrate", "centraldeathrate"),
    "fertility": ("fertility", "asfr", "fertilityrate"),
    "fatality": ("fatality", "cfr", "casefatalityratio", "casefatalityrate"),
}
_BY_SEX = {
    "female": ("popfemale", "female", "females", "femmes", "mujeres", "mulheres"),
    "male": ("popmale", "male", "males", "hommes", "hombres", "homens"),
}
_CENTRAL_VARIANTS = ("", "estimates", "medium", "mediumvariant", "median")
_ALL_AGES = ("total", "all", "allages")
_KINDS = tuple(_VALUES)


def _has_sex_columns(header: Header) -> bool:
    return all(header.has(*keys) for keys in _BY_SEX.values())


def _is_long(header: Header) -> bool:
    if header.has("cases", "vaccine", "coverage"):
        return False
    named = [kind for kind, keys in _VALUES.items() if header.has(*keys)]
    if not header.has(*_AGES):
        return named == ["fatality"] and header.has(*PLACES, *YEARS)
    has_values = header.has("value") or _has_sex_columns(header) or columns.has_year_columns(header)
    return bool(named) or has_values


def _is_wide(header: Header) -> bool:
    is_by_age = len(header.matching(parse_band)) >= 2 and not header.has(*_AGES)
    return is_by_age and (header.has(*PLACES, *YEARS) or subnational.has_districts(header))


def _read_long(table: Table) -> Tables:
    table = _central_variant(table)
    age, year = table.find(*_AGES), table.find(*YEARS)
    is_total = table.test(age, lambda text: key_of(text) in _ALL_AGES)
    if is_total.any() and not is_total.all():
        table.tell(
            "rows-left-out",
            f"{table.file_name}: the totals over all ages were left out.",
            Level.DETAIL,
        )
        table = table.where(~is_total)
    if columns.has_year_columns(table.header):
        long, keys = _keys(columns.melted_run(table, year_of), age, LABEL)
        return _unnamed(long, keys, VALUE)
    table, keys = _keys(table, age, year)
    tables: Tables = {}
    for kind, names in _VALUES.items():
        is_chosen = kind in table.header.names.values()
        if kind == "population" and _has_sex_columns(table.header) and not is_chosen:
            tables |= _by_sex(table, keys)
        elif label := table.find(*names):
            tables[kind] = _tidy(table, keys, label, kind)
    return tables or _unnamed(table, keys, table.need("value"))


def totals(table: Table, label: str) -> Tables:
    """Populations with no ages, such as the World Bank's."""
    table, keys = _keys(table, None, table.find(*YEARS))
    return {"population": _tidy(table, keys, label, "population")}


def _read_wide(table: Table) -> Tables:
    long = columns.melted_run(_central_variant(table), parse_band)
    long, keys = _keys(long, LABEL, table.find(*YEARS))
    return _unnamed(long, keys, VALUE)


def _by_sex(table: Table, keys: pd.DataFrame) -> Tables:
    labels = {sex: table.need(*names) for sex, names in _BY_SEX.items()}
    kind: Kind = "population"
    if len(table) and not table.header.has("popfemale", *_VALUES["population"]):
        kind = measures.kind_of(table, keys, labels["female"])
    parts = [_tidy(table, keys.assign(sex=sex), label, kind) for sex, label in labels.items()]
    return {kind: pd.concat(parts, ignore_index=True)}


def _unnamed(table: Table, keys: pd.DataFrame, label: str) -> Tables:
    if not len(table):
        return {}
    kind = measures.kind_of(table, keys, label)
    return {kind: _tidy(table, keys, label, kind)}


def _tidy(table: Table, keys: pd.DataFrame, label: str, kind: Kind) -> pd.DataFrame:
    frame = keys.assign(value=measures.values_in(table, label, kind))
    if kind == "population" and label != VALUE:
        table.check(frame["value"].isna().to_numpy(), label, "expected a number of people.")
    frame = columns.without_blanks(table, frame, "value")
    return _up_to_100(_with_bands_widened(table, frame, kind), kind)


def _central_variant(table: Table) -> Table:
    label = table.find("variant")
    is_central = table.test(label, lambda text: key_of(text) in _CENTRAL_VARIANTS)
    if is_central.all():
        return table
    others = set(table.where(~is_central).text(label))
    if not is_central.any() and len(others) == 1 and not table.sheet_name:
        table.tell(
            "variant-not-medium",
            f'{table.name} holds the UN\'s variant "{others.pop()}", not the medium.',
        )
        return table
    table.tell(
        "rows-left-out",
        f"{table.file_name}: left out the variants {listed(sorted(others))}.",
        Level.DETAIL,
    )
    return table.where(is_central)


def _keys(table: Table, age: str | None, year: str | None) -> tuple[Table, pd.DataFrame]:
    """The rows about single places, and their place, year, ages and sex."""
    table, places = columns.with_places(table)
    age_from, age_to = _ages(table, age)
    sex = table.find("sex", "gender")
    keys = pd.DataFrame(index=pd.RangeIndex(len(table))).assign(
        place=pd.Series(places, index=range(len(table)), dtype="str"),
        year=_whole(table.parsed(year, _year if year else lambda _: np.nan)),
        age_from=_whole(age_from),
        age_to=_whole(age_to),
        sex=pd.array(table.parsed(sex, one_of(SEXES, _sex_in_title(table))), dtype="str"),
        row=table.rows,
    )
    return table, keys


def _whole(numbers: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(numbers.astype(float), dtype="Int64")


def _year(text: str) -> int:
    # Older UN tables give rates for periods from mid-year to mid-year, such as 1950-1955.
    ends = [year_of(part.strip()) for part in re.split("[-–]", text)]
    if not 1 <= len(ends) <= 2 or None in ends:
        raise ValueError("expected a year, such as 2024.")
    return sum(filter(None, ends)) // len(ends)


def _sex_in_title(table: Table) -> str:
    found = set(re.findall(r"\b(female|male|both sexes)\b", table.title.lower()))
    return found.pop() if found in ({"female"}, {"male"}) else "both"


def _ages(table: Table, label: str | None) -> tuple[np.ndarray, np.ndarray]:
    if label is None or table.test(label, lambda t: is_missing(t) or key_of(t) in _ALL_AGES).all():
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    if re.search("month|week", label, re.IGNORECASE):
        table.refuse(np.ones(len(table), dtype=bool), label, "expected ages in whole years.")
    first = table.parsed(label, lambda text: _band(text)[0])
    last_label = (
        table.find("ageto", "agemax") if table.header.key(label) in ("agefrom", "agemin") else None
    )
    if last_label is None:
        end = table.parsed(label, lambda text: _band(text)[1])
        return first, np.where((first == 0) & (end == 2) & (first == 1).any(), 1, end)  # "0 to 1"
    end = table.parsed(last_label, lambda text: AGE_COUNT if is_missing(text) else _band(text)[1])
    table.check(end <= first, last_label, "expected an age no lower than age_from.")
    # VIMC includes age_to (0-4, 5-9); other tables start the next band at it (0-5, 5-10).
    if (end - first > 1).all() and set(end - 1) & set(first) and not set(end) & set(first):
        end = np.where(end >= AGE_COUNT, end, end - 1)
    return first, end


def _band(text: str) -> tuple[int, int]:
    band = parse_band(text)
    if band:
        return band
    if looks_like_a_date(text):
        raise ValueError(
            'a spreadsheet seems to have turned an age band into a date. Write it as "5-9y".'
        )
    raise ValueError('expected whole years of age, such as "7", "5-9" or "80+".')


def _with_bands_widened(table: Table, frame: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """Labels 0, 5, 10 or 0, 1, 5, 10 are the first ages of bands, not single years."""
    bands = frame[["age_from", "age_to"]].dropna().drop_duplicates().sort_values("age_from")
    starts, ends = bands["age_from"].to_numpy(int), bands["age_to"].to_numpy(int)
    steps = np.diff(starts[starts != 1])
    if len(steps) < 2 or (ends - starts)[:-1].max() > 1 or set(steps) not in ({5}, {10}):
        return frame
    last = starts[-1] + steps[-1] if kind == "fertility" else max(AGE_COUNT, ends[-1])
    table.tell(
        "age-bands-inferred",
        f"{table.name}: the ages {listed(starts, 4)} were taken as the starts of bands.",
    )
    ends_by_start = dict(zip(starts, [*starts[1:], last], strict=True))
    return frame.assign(age_to=frame["age_from"].map(ends_by_start).astype("Int64"))


def _up_to_100(frame: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """Age 100 holds everyone older: their numbers add, and the rate is that of the youngest."""
    beyond = (frame["age_from"] >= AGE_COUNT).fillna(False)
    frame = frame.assign(age_to=frame["age_to"].clip(upper=AGE_COUNT))
    if kind != "population" or not beyond.any():
        return frame[~beyond]
    oldest = (frame["age_to"] == AGE_COUNT).fillna(False)
    merged = frame[oldest].groupby(["place", "year", "sex"], dropna=False, as_index=False)
    how = {"age_from": "min", "age_to": "max", "value": "sum", "row": "min"}
    return pd.concat([frame[~oldest], merged.agg(how)], ignore_index=True)


LONG = Layout(_is_long, _read_long, _KINDS)
COLUMN_PER_AGE = Layout(_is_wide, _read_wide, _KINDS)
