"""What the values of a table by age measure, and in which unit."""

import re

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.readers import columns
from koplik.readers.header import key_of
from koplik.readers.kinds import Kind
from koplik.readers.table import VALUE, Table

_TITLES: dict[Kind, str] = {
    "fatality": r"fatality|\bcfr\b",
    "fertility": r"fertility rates?|^fertility$",
    "mortality": r"(death|mortality) rates?|^mortality$",
    "population": r"population\b.*\bby\b.*\bage|^population$",
}
_OTHER_MEASURES = re.compile(
    r"percentage|\b(deaths|births)\b(?=[^\n]*\bby\b|$)|expectancy|probability of"
    r"|survivors|migra|sex ratio",
    re.MULTILINE,
)
_UN_COLUMNS = ("popmale", "popfemale", "poptotal")
_PER_PEOPLE = re.compile(r"per (thousand|10{1,2}[, ]?000|1[, ]?000)\b")
_HIGHEST_RATE = {"mortality": 5.0, "fertility": 1.0}  # central death rates pass 1 in old age
_HIGHEST_TYPICAL_FATALITY = 0.15


def kind_of(table: Table, keys: pd.DataFrame, label: str) -> Kind:
    """The measure of a table whose columns do not name one: by its title, else by its values."""
    # Left unread, so that the rule for unread columns checks it against the kind chosen.
    indicators = table.unwatched().distinct(table.find("indicatorname", "indicator"))
    title = "\n".join([table.title, table.sheet_name, *indicators]).lower()
    stated = [kind for kind, words in _TITLES.items() if re.search(words, title, re.MULTILINE)]
    other = _OTHER_MEASURES.search(title)
    if other and stated in ([], ["population"]):
        raise InputError(
            f'{table.name} says that it holds "{other[0]}". Koplik reads population, death rates '
            "and fertility rates by age; download one of those."
        )
    if len(stated) == 1:
        return stated[0]
    values = columns.numbers_and_signs(table, label, lenient=True)[0]
    if not np.nanmax(values, initial=0) <= _HIGHEST_RATE["mortality"] or np.isnan(values).all():
        values = table.numbers(label)
    mean_by_age = pd.Series(values).groupby(keys["age_from"]).mean().dropna()
    likely = _likely_kind(mean_by_age)
    if likely == "mortality" and mean_by_age.iloc[-1] == 1:
        raise InputError(
            f"{table.name} seems to hold probabilities of dying, as its oldest age has exactly 1. "
            "Koplik needs central death rates; download those."
        )
    expect = table.header.expect
    if expect in _TITLES and (likely in (None, expect) or expect == "fatality"):
        return expect  # type: ignore[return-value]
    if likely is None:
        raise InputError(
            f"{table.name} does not say what its values are. Use the columns place, year, age "
            "and one of population, mortality, fertility or fatality."
        )
    table.tell(
        "measure-inferred",
        f"{table.file_name} does not name its values; they look like {likely}.",
        Level.DETAIL,
    )
    return likely


def values_in(table: Table, label: str, kind: Kind) -> Array:
    """People, or rates per person and year, or fatality as a fraction."""
    words = f"{table.title}\n{label}".lower()
    if kind == "fatality":
        return _fatality(table, label)
    # The UN's CSV files do not say that they are in thousands, with three decimals.
    is_un = key_of(label) in _UN_COLUMNS and table.header.has("locid", "iso3code", "agegrp")
    values = table.numbers(label, "any" if kind == "population" and not is_un else "small")
    table.check(values < 0, label, "expected a number that is zero or more.")
    if kind == "population":
        if columns.says_percent(label):
            raise InputError(f'{table.name} gives "{label}"; expected numbers of people.')
        if is_un or columns.says_thousands(words):
            return np.round(values * 1000, 6)
        return np.round(values * 1e6, 6) if "millions" in words else values
    if per := _PER_PEOPLE.search(words):
        values = np.round(values / int(key_of(per[1].replace("thousand", "1000"))), 15)
    elif kind == "fertility" and key_of(label) != "fertility" and (values > 5).any():
        table.tell("unit-inferred", f"{table.name}: fertility was taken as births per 1,000 women.")
        values = np.round(values / 1000, 15)
    table.check(
        values > _HIGHEST_RATE[kind],
        label,
        'expected a rate per person and year. If the rates are per 1,000, add "(per 1000)" to '
        "the name of the column.",
    )
    return values


def _likely_kind(mean_by_age: pd.Series) -> Kind | None:
    if len(mean_by_age) < 2 or mean_by_age.min() < 0:
        return None
    ages = mean_by_age.index[mean_by_age > 0]
    if len(ages) and ages.min() >= 10 and ages.max() < 60:
        return "fertility" if mean_by_age.max() < 500 else None
    oldest, highest = mean_by_age.iloc[-1], mean_by_age.max()
    is_whole_life = mean_by_age.index[-1] >= 60
    if (
        is_whole_life
        and highest <= _HIGHEST_RATE["mortality"]
        and oldest > 2 * mean_by_age.median()
    ):
        return "mortality"
    # Years of life left also fall with age, but less far, and never pass 100.
    dwindles = is_whole_life and highest > 1 and oldest < highest / 100
    return "population" if highest > 100 or dwindles else None


def _fatality(table: Table, label: str) -> Array:
    numbers, signed = columns.numbers_and_signs(table, label)
    bare = ~signed & (numbers > 0)
    is_labelled = columns.says_percent(f"{label} {table.title}")
    is_tidy = table.header.key(label) == "fatality"
    if not is_labelled and (is_tidy or not bare.any()):
        return columns.fractions_in(table, label)
    if is_labelled or numbers[bare].max() > 1:
        if not is_labelled:
            table.tell(
                "unit-inferred", f"{table.name}: fatality is above 1, so it was taken as percent."
            )
        table.check((numbers < 0) | (numbers > 100), label, "expected 0% to 100%.")
        return columns.from_percent(numbers)
    if np.median(numbers[bare]) > _HIGHEST_TYPICAL_FATALITY:
        remedy = "" if label == VALUE else ', or name the column "fatality" if they are fractions'
        table.refuse(
            bare & (numbers > _HIGHEST_TYPICAL_FATALITY),
            label,
            f"the values could be percent or fractions. Write them with a % sign{remedy}.",
        )
    return columns.fractions_in(table, label)
