"""Routine coverage: the names of doses, WHO's categories, and percent or fraction."""

import re
import unicodedata

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns, subnational
from koplik.readers.columns import YEARS
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.layout import Tables
from koplik.readers.table import LABEL, VALUE, Table

DOSES = ("mcv1", "mcv2", "rcv1", "rcv2")
_CATEGORIES = ("coveragecategory", "coveragecategorydescription", "category", "datasource")
_INDICATORS = {"shimmmeas": "mcv1", "shimmmea2": "mcv2", "whs8110": "mcv1"}
_NOT_COVERAGE = re.compile(
    r"number|nombre|numero|cases|death|unvacc|incidence|\bnot\b|target|cible|doses|dosis aplic|drop"
    r"|abandon|given|administered|stock|wastage|campaign|campagne|\bsia\b|\bdate\b"
)
_VACCINATION = r"vac[cui]|immuni|dos[ei]|coverage|couverture|cobertura"
_SECOND = re.compile(
    r"2nd|second|segunda|deuxieme|\b2(e|eme|a|da)\b|two.dose"
    r"|(dos[ei]s?|[a-z]{5}[ ,-]*(?<!under ))[ -]?2\b(?![ -]y)"
)
_WHO_MISSING = -99  # WHO's service writes -9999 and the like
_HIGHEST_CREDIBLE, _HIGHEST_LOCAL_FRACTION, _HIGHEST_LOCAL = 2.0, 5.0, 20.0


def dose_of(text: str) -> str | None:
    """The dose that a code, a description or a column's label stands for."""
    words, key = _plain(text), key_of(text)
    if key in _INDICATORS:
        return _INDICATORS[key]
    if _NOT_COVERAGE.search(words):
        return None
    if code := re.search(
        r"(?<![a-z])([mr]cv|m?mr|va?r|ror|rr|s[rp]p?)[ -]?([12])(?![a-z\d])", words
    ):
        return f"{'rcv' if code[1] == 'rcv' else 'mcv'}{code[2]}"
    if key in ("mcv", "var"):  # from before there was a second dose
        return "mcv1"
    is_measles = re.search("measles|rougeol|sarampi?o", words)
    disease = is_measles or re.search("rubella|rubeol", words)
    if disease and (re.search(_VACCINATION, words) or re.fullmatch(r"[a-z]+[12]", key)):
        return f"{'m' if is_measles else 'r'}cv{2 if _SECOND.search(words) else 1}"
    return None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()


def capped(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A whole place's coverage at 100% at most, with a notice. A district's is passed on."""
    is_over = (frame["coverage"] > 1) & ~subnational.is_local(frame["place"])
    for place, rows in frame[is_over].groupby("place", dropna=False):
        table.tell(
            "coverage-capped",
            f"Routine coverage above 100% in {table.file_name} was capped at 100% "
            f"({listed(sorted(rows['year']))}).",
            place=place,
        )
    return frame.assign(coverage=frame["coverage"].mask(is_over, 1.0))


def read(table: Table, dose: str, value: str) -> Tables:
    """The column `dose` holds our names for doses."""
    table, places = columns.with_places(_estimates_only(table))
    is_local = bool(subnational.is_local(places).any())
    year = table.find(*YEARS) if is_local else table.need(*YEARS)
    is_dated = table.test(year, bool) | (not is_local)
    years = pd.array([None] * len(table), dtype="Int64")
    years[is_dated] = columns.years_in(table.where(is_dated), year) if year else []
    frame = pd.DataFrame(
        {
            "place": pd.array(places, dtype="str"),
            "year": years.astype(np.int64) if is_dated.all() else years,
            "vaccine": table.text(dose),
            "coverage": shares_in(table, value, is_local),
            "row": table.rows,
        }
    )
    if revision := table.find("revisionyear", "revision"):
        # A blank in the latest revision withdraws what an earlier one said.
        revisions = pd.Series(table.numbers(revision, "whole")).fillna(0)
        latest = revisions.groupby([frame["place"], frame["year"], frame["vaccine"]])
        frame.loc[revisions < latest.transform("max"), "coverage"] = np.nan
    return {"coverage": capped(table, columns.without_blanks(table, frame, "coverage"))}


def _estimates_only(table: Table) -> Table:
    label = table.find(*_CATEGORIES)
    categories = table.keys(label)
    if not any(re.match("wuenic|whounicef|admin|official", key) for key in set(categories)):
        return table
    is_estimate = table.test(label, lambda text: re.match("wuenic|whounicef", key_of(text)))
    if not is_estimate.any():
        raise InputError(
            f"{table.name} holds only {listed(table.text(label))} coverage, and none of the "
            "WHO/UNICEF estimates (WUENIC). Export those, or use the columns "
            "place, year, vaccine, coverage for figures of your own."
        )
    if not is_estimate.all():
        others = listed(table.where(~is_estimate).text(label))
        table.tell(
            "rows-left-out",
            f"{table.file_name}: only WUENIC rows were read, not {others}.",
            Level.DETAIL,
        )
    return table.where(is_estimate)


def shares_in(table: Table, label: str, is_local: bool) -> Array:
    """Coverage as fractions. A district's count of doses may well exceed its supposed children."""
    numbers, signed = columns.numbers_and_signs(table, label)
    bare = numbers[~signed & (numbers > 0)]
    is_stated = columns.says_percent(table.unit_of(label))
    if is_local and (is_stated or (len(bare) and np.median(bare) > _HIGHEST_CREDIBLE)):
        shares = columns.percentages_in(table, label)
        problem = "among values in percent, it could be percent or a fraction. Add a % sign."
        labels = table.distinct(LABEL) if label == VALUE else []
        if not is_stated or len(set(map(columns.says_percent, labels))) > 1:
            table.check(~signed & (numbers > 0) & (numbers < 1), label, problem)
    elif is_local:
        shares = np.where(signed, columns.from_percent(numbers), numbers)
        problem = "among fractions, it could be percent. Write every value with a % sign."
        table.check(~signed & (numbers > _HIGHEST_LOCAL_FRACTION), label, problem)
    elif is_stated or _is_in_percent(table.header, bare):
        shares = columns.percentages_in(table, label)
    else:
        shares = columns.fractions_in(table, label)
    shares[numbers <= _WHO_MISSING] = np.nan
    is_usual = is_local and np.median(shares[shares > 0] if (shares > 0).any() else 0) <= 1.5
    highest = _HIGHEST_LOCAL if is_usual else _HIGHEST_CREDIBLE
    table.check((shares < 0) | (shares > highest), label, "expected 0% to 100%, and not doses.")
    return shares


def _is_in_percent(header: Header, bare_numbers: Array) -> bool:
    if header.is_tidy:
        return False
    if header.has("antigen", "indicatorcode", "seriescode", "unicefregion", "cname", *_CATEGORIES):
        return True
    # An extract without its publisher's columns is percent only if no value could be a fraction.
    could_be_fraction = (bare_numbers < 2) & (bare_numbers != 1)
    return bool((bare_numbers >= 2).any() and not could_be_fraction.any())
