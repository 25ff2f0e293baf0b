"""Columns that many layouts share: places, years and shares."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import subnational
from koplik.readers.dates import looks_like_a_date
from koplik.readers.header import Header, column_key, key_of
from koplik.readers.mapping import quoted
from koplik.readers.numbers import is_missing, parse_numbers
from koplik.readers.periods import year_of
from koplik.readers.places import lookalike_place, place_name, resolve_place
from koplik.readers.table import LABEL, VALUE, Cells, Mask, Table

_CODES = (
    *("iso3", "iso3code", "iso3alphacode", "isocode", "iso", "iso3c", "countrycode", "code"),
    *("spatialdimensionvaluecode", "spatialdimvaluecode", "spatialdim"),
)
_NAMES = (
    *("country", "countryname", "countryregion", "cname", "entity", "location", "geonameshort"),
    *("regionsubregioncountryorarea", "countryorarea", "memberstate", "name"),
)
_PERHAPS_PERSONAL = ("name", "code", "entity", "location")
_KINDS_OF_AREA = ("group", "type", "loctypename", "locationtype", "spatialdimtype")
PLACES = ("place", *_CODES, *_NAMES)
YEARS = ("year", "timedim", "time", "period", "dimtime", "timeperiod", "referencedate")
_AGGREGATE = re.compile(r"(grand)?totals?|sum|world|global|.*region(who)?|.*income(countries)?")
SEXES = dict.fromkeys(["both", "total", "all", "bothsexes", "ensemble", "tous", "ambos"], "both")
SEXES |= dict.fromkeys(["female", "f", "females", "women", "femme", "femmes", "feminin"], "female")
SEXES |= dict.fromkeys(["mujer", "mujeres", "femenino", "feminino", "mulheres"], "female")
SEXES |= dict.fromkeys(["male", "m", "males", "men", "homme", "hommes", "masculin"], "male")
SEXES |= dict.fromkeys(["hombre", "hombres", "masculino", "homens"], "male")
_THOUSANDS = re.compile(
    r"thousand|milliers|\bmiles\b|milhares|[('’]000s?\b|\bin 1,?000s?\b", re.IGNORECASE
)
_MAX_NAMES_COMPARED = 2000
_AGE_UNITS = {"month|mois|mes": 12, "week|sem": 52, "day|jour|d[ií]a": 365, r"y(ea)?r|a[nñ]": 1}
_PERCENT = re.compile(r"%|percent|per cent|pct|pcnt|pourcent|porcent", re.IGNORECASE)


def with_places(table: Table) -> tuple[Table, Cells]:
    """The rows that are about one place, and its ISO3 code or the user's own name for it.

    A row about a region or district gets its path (see `subnational`), and with no place, None.
    """
    keys = [key for key in _NAMES if not (table.header.is_private and key in _PERHAPS_PERSONAL)]
    label = table.find("place", *keys)
    is_bare_name = label in table.header.all("name") and not table.header.has("district", *_CODES)
    if (
        label
        and is_bare_name
        and subnational.has_districts(table.header)
        and not table.test(label, resolve_place).all()
    ):
        table, label = table.renamed({label: "district"}), None
    if table.header.has("place"):
        table, places = _with_own_places(table, label or "")
    else:
        table, places = _with_countries(table, label)
    return subnational.with_districts(table, places, label)


def _with_countries(table: Table, names: str | None) -> tuple[Table, Cells]:
    keys = [key for key in _CODES if not (table.header.is_private and key in _PERHAPS_PERSONAL)]
    code_labels = list(filter(None, map(table.find, keys)))
    table = _without_aggregates(table) if names or code_labels else table
    codes = table.parsed(None, resolve_place)
    # Older UN files have a numeric "Country code", and so only names to go by.
    for label in code_labels:
        codes = np.where(codes.astype(bool), codes, table.parsed(label, resolve_place))
    by_name = not codes.astype(bool).any()
    if not codes.astype(bool).all():
        codes = np.where(codes.astype(bool), codes, table.parsed_together(names, _codes_of_names))
    known = codes.astype(bool)
    if not known.any() and not code_labels:
        return _with_own_places(table, names) if names else (table, codes)
    _tell_left_out(table.where(~known), names or code_labels[0], by_name)
    return table.where(known), codes[known]


def years_in(table: Table, label: str) -> np.ndarray:
    def parse(text: str) -> int:
        year = year_of(text.removesuffix("-01-01"))
        if year is None:
            raise ValueError("expected a year, such as 2024.")
        return year

    return table.parsed(label, parse).astype(np.int64)


def only_one(table: Table, labels: Sequence[str], what: str) -> str:
    if len(labels) > 1:
        raise InputError(
            f'{table.name} has both "{labels[0]}" and "{labels[1]}" for {what}. Remove one, or '
            f"choose with --column {what}={quoted(labels[0])}."
        )
    return labels[0]


def has_year_columns(header: Header) -> bool:
    return not header.has(*YEARS) and bool(header.matching(year_of))


def with_years_melted(table: Table) -> Table:
    return melted_run(table, year_of).renamed({LABEL: "year"})


def melted_run(table: Table, parse: Callable[[str], object]) -> Table:
    """A long table from a column for each year or age. A misspelt one must not vanish."""
    labels, matching = table.header.labels, table.header.matching(parse)
    between = labels[labels.index(matching[0]) : labels.index(matching[-1])]
    for label in labels:
        is_stray = (
            label in between and label not in matching and re.search(r"\d", column_key(label))
        )
        if is_stray or looks_like_a_date(label):
            raise InputError(
                f'{table.name} has a column "{label}" among "{matching[0]}" to "{matching[-1]}". '
                'Correct its name. Spreadsheets turn "5-9" into a date, but leave "5-9y" alone.'
            )
    return table.melted(matching)


def age_units_per_year(table: Table, age: str) -> Array:
    """For each row, 12 if its age is in months, and so on: by a column of units, or the label."""
    named = [count for unit, count in _AGE_UNITS.items() if re.search(unit, age, re.IGNORECASE)]

    def parse(text: str) -> float:
        if is_missing(text):
            return np.nan if label else (named or [1])[0]
        for unit, count in _AGE_UNITS.items():
            if re.match(unit, text, re.IGNORECASE) or key_of(text) == unit[0]:
                return count
        raise ValueError("expected a unit of age: years, months, weeks or days.")

    label = table.find("ageunit")
    return table.parsed(label, parse).astype(float)


def says_thousands(text: str) -> bool:
    return bool(_THOUSANDS.search(text))


def says_percent(text: str) -> bool:
    return bool(_PERCENT.search(text))


def numbers_and_signs(table: Table, label: str | None, lenient: bool = False) -> tuple[Array, Mask]:
    """A column of shares as written, and which of its cells end in a percent sign."""

    def parse(texts: Sequence[str]) -> list[float]:
        # The observatory's cross-table writes a figure twice where it has two records of it.
        bare = [re.sub(r"^(\d\d?|100)( \1)+$", r"\1", text.rstrip("%％ ")) for text in texts]
        return parse_numbers(bare, "small", table.separator, lenient)

    signed = table.test(label, lambda text: text.endswith(("%", "％")))
    return table.parsed_together(label, parse, float), signed


def fractions_in(table: Table, label: str) -> Array:
    """Shares from 0 to 1, as tidy tables hold them. A percentage must say that it is one."""
    if says_percent(table.unit_of(label)):
        shares = percentages_in(table, label)
    else:
        numbers, signed = numbers_and_signs(table, label)
        table.check(
            ~signed & (numbers > 1),
            label,
            "expected a fraction from 0 to 1. If the column is in percent, write each value with "
            'a % sign or add "(%)" to the name of the column.',
        )
        shares = np.where(signed, from_percent(numbers), numbers)
    table.check((shares < 0) | (shares > 1), label, "expected a share from 0% to 100%.")
    return shares


def percentages_in(table: Table, label: str | None, lenient: bool = False) -> Array:
    """Shares from a column that its publisher gives in percent."""
    numbers, signed = numbers_and_signs(table, label, lenient)
    bare = ~signed & (numbers > 0)
    if label and table.header.is_tidy and numbers[bare].max(initial=0) > 1:
        table.check(
            bare & (numbers < 1),
            label,
            "among values in percent, it could be percent or a fraction. Write it with a % sign.",
        )
    if label and bare.any() and numbers[bare].max() <= 1:
        table.refuse(
            bare,
            label,
            "the column should be in percent, but no value is above 1, so it could be percent "
            "or fractions. Write each value with a % sign.",
        )
    return from_percent(numbers)


def from_percent(numbers: Array) -> Array:
    return np.round(numbers / 100, 15)  # so that 57% and 0.57 are the same number


def without_blanks(table: Table, frame: pd.DataFrame, value: str) -> pd.DataFrame:
    """Rows with a value. Publishers leave blanks on purpose; users are told of theirs."""
    blank = frame[value].isna().to_numpy()
    if table.header.has("place") and VALUE not in table.added:
        table.leave_out(blank, "blank-rows", "the blanks")
    return frame[~blank]


def _with_own_places(table: Table, label: str) -> tuple[Table, Cells]:
    is_total = table.test(label, lambda text: key_of(text) in ("total", "totals", "grandtotal"))
    table.leave_out(is_total, "totals-left-out", "the totals")
    table = table.where(~is_total)
    spellings: dict[str, str] = {}

    def parse(text: str) -> str:
        if not text:
            raise ValueError("expected the name or ISO code of a place on every row.")
        return resolve_place(text) or spellings.setdefault(text.casefold().rstrip("."), text)

    places = table.parsed(label, parse)
    table.tell_guessed_encoding(spellings.values())
    _tell_lookalikes(table, spellings.values())
    return table, places


def _tell_lookalikes(table: Table, names: Iterable[str]) -> None:
    """A misspelt country is read as another place, which the real country's users must hear."""
    for name in islice(names, _MAX_NAMES_COMPARED):
        if code := lookalike_place(name):
            table.tell(
                "place-misspelt",
                f'{table.file_name}: the rows for "{name}" were not used for {place_name(code)}, '
                "which that name resembles. Correct the name if they should be.",
                Level.WARNING,
                place=code,
            )


def _codes_of_names(names: Sequence[str]) -> list[str | None]:
    codes = list(map(resolve_place, names))
    # The UN has both a region called Micronesia and the Federated States of Micronesia.
    is_region = [key_of(name) == "micronesia" and codes.count("FSM") > 1 for name in names]
    return [None if region else code for code, region in zip(codes, is_region, strict=True)]


def _without_aggregates(table: Table) -> Table:
    label = table.find(*_KINDS_OF_AREA)
    is_country = table.unwatched().test(label, lambda text: key_of(text).startswith("countr"))
    if label is None or not is_country.any():
        return table
    table.labels_read.add(label)
    _tell_left_out(table.where(~is_country), table.find(*_NAMES) or label, by_name=False)
    return table.where(is_country)


def _tell_left_out(table: Table, label: str | None, by_name: bool) -> None:
    names = [name for name in dict.fromkeys(table.text(label)) if not is_missing(name)]
    if not names:
        return
    text = f"{table.file_name}: left out as regions, totals or unknown places: {listed(names)}."
    # A name that is no known region may be a misspelt country, which matters to a run.
    unknown = by_name and not all(_AGGREGATE.fullmatch(key_of(name)) for name in names)
    table.tell("places-left-out", text, Level.ASSUMPTION if unknown else Level.DETAIL)
    if unknown:
        _tell_lookalikes(table, names)
