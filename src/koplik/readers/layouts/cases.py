"""Reported cases by year, month, week or day. A blank is a missing report, never zero cases."""

import re

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.words import listed
from koplik.readers import columns, subnational
from koplik.readers.columns import YEARS
from koplik.readers.dates import month_number
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.case_rows import ages_in, times_in
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.numbers import is_missing
from koplik.readers.table import LABEL, VALUE, Cells, Table

_MEASLES, _RUBELLA = "measles|rougeole|sarampion|sarampo", "rubella|rubeole|rubeola"
_COUNTED = (
    "(?:numberof|nombrede|numerode|nb|reported|confirmed|confirmes|confirmados|new|total|idsr"
    "|cases(?:of)?|cas(?:os)?(?:de)?)"
)
_COUNT = re.compile(rf"{_COUNTED}*({_MEASLES}|{_RUBELLA}){_COUNTED}*")
_VALUES = ("cases", "reportedcases", "numericvalue", "factvaluenumeric", "value")
_RATES = ("denominator", "incidencerate", "incidence")
_AGES = ("age", "agegroup", "ageband")
_MODELLED = ("cohortsize", "dalys", "strategy")  # VIMC's templates and Koplik's own results
_WHOLE_YEAR = 0.97  # eleven months are 0.92
_WHO_MISSING = -999  # and below


def disease_of(text: str) -> str | None:
    """The disease that a text names, if it names one alone."""
    is_measles, is_rubella = (re.search(names, key_of(text)) for names in (_MEASLES, _RUBELLA))
    return None if bool(is_measles) == bool(is_rubella) else "measles" if is_measles else "rubella"


def disease_counted(text: str, bare_too: bool = False) -> str | None:
    """The disease of a label such as "Measles total". Its name alone could mean coverage too."""
    match = _COUNT.fullmatch(key_of(text))
    return disease_of(text) if match and (bare_too or re.search("total|cas", match[0])) else None


def diseases_in(table: Table, label: str | None) -> Cells:
    """Each row's disease: by its column, or else by the title, or else measles."""

    def parse(text: str) -> str:
        if disease := disease_counted(text, bare_too=True):
            return disease
        raise ValueError('expected "measles" or "rubella".')

    if label:
        return table.parsed(label, parse)
    stated = disease_of(f"{table.title} {table.sheet_name}")
    if not stated:
        text = f"{table.name} names no disease, so its cases were taken as measles."
        table.tell("disease-assumed", text)
    return np.full(len(table), stated or "measles", dtype=object)


def counts(table: Table, disease: str | None, value: str) -> Tables:
    """The cases in the column `value`, with whatever times, ages and parts the table gives."""
    if re.search(r"\bp(er|our|or)\b|thousand|%", unit := table.unit_of(value).strip(), re.I):
        raise InputError(f'{table.name} gives "{unit}"; expected numbers of cases, not rates.')
    table, places = columns.with_places(table)
    cases = _numbers(table, places, value)
    if table.header.has("place") and value != VALUE:
        table.leave_out(np.isnan(cases), "blank-rows", "the blanks")
    reported = ~np.isnan(cases)
    table, places = table.where(reported), places[reported]
    frame = times_in(table).assign(
        place=pd.array(places, dtype="str"),
        disease=diseases_in(table, disease),
        cases=cases[reported],
        row=table.rows,
    )
    if age := table.find(*_AGES):
        frame["age"] = ages_in(table, age)
    return {"cases": _without_part_years(table, _with_parts(table, frame))}


def _numbers(table: Table, places: Cells, value: str) -> np.ndarray:
    cases = table.numbers(value, "whole")
    if not table.header.has("place") and not subnational.is_local(places).any():
        # WHO finds clinical cases by subtraction, which now and then goes below zero.
        negative = (cases < 0) & (cases > _WHO_MISSING)
        for place in dict.fromkeys(places[negative]):
            rows = listed(table.rows[negative & (places == place)])
            text = f"Left out negative counts in {table.name}, row {rows}."
            table.tell("negative-cases", text, place=place)
        cases[cases < 0] = np.nan
    if not table.header.is_tidy:
        table.check(
            cases % 1 > 0, value, "expected a whole number of cases. Export cases, not rates."
        )
    table.check(cases < 0, value, "expected a number of cases, zero or more.")
    return cases


def _with_parts(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Rows for each sex, or for each facility of a district, are marked as parts that add up."""
    header, labels = table.header, []
    if subnational.is_local(frame["place"]).all():
        levels = {label: subnational.level_of(header.key(label)) for label in header.labels}
        labels = [label for label, level in levels.items() if level == subnational.SMALLER]
    sex = table.find("sex", "gender")
    if sex and {"female", "male"} <= {
        columns.SEXES.get(key) for key in table.unwatched().keys(sex)
    }:
        labels.append(sex)
    frame["part"] = ""
    if "week" in frame:  # a week may be split between two months
        frame["part"] = frame["month"].astype("str").fillna("").where(frame["week"].notna(), "")
        frame["month"] = frame["month"].mask(frame["week"].notna())
    keys = [frame[name] for name in frame if name not in ("cases", "row", "part")]
    is_within_total = np.zeros(len(frame), dtype=bool)
    for label in labels:
        is_total = table.test(
            label,
            lambda text: subnational.is_total(text) or columns.SEXES.get(key_of(text)) == "both",
        )
        has_total = pd.Series(is_total).groupby(keys, dropna=False).transform("any").to_numpy()
        is_within_total |= has_total & ~is_total
        frame["part"] += "/" + pd.Series(table.text(label), dtype="str")
    if labels and frame.drop(columns=["cases", "row", "part"])[~is_within_total].duplicated().any():
        names = listed(f'"{label}"' for label in labels)
        table.tell("cases-summed", f"{table.name}: cases were added up over {names}.")
    return frame[~is_within_total]


def _without_part_years(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """WHO marks a year that has not ended by scaling its population to the months reported."""
    scaled = [label for label in table.header.labels if re.match("annuali[sz]edpop", key_of(label))]
    if not (scaled and (whole := table.find("population"))):
        return frame
    rows = table.at_rows(frame["row"].to_numpy())
    share = rows.numbers(scaled[0]) / np.maximum(rows.numbers(whole), 1)
    # Early in a year it has no population for that year at all.
    is_latest = (frame["year"] == frame["year"].max()).to_numpy()
    is_part = (share < _WHOLE_YEAR) | (np.isnan(share) & is_latest)
    is_part &= frame["month"].isna().to_numpy()
    if is_part.any():
        table.tell(
            "part-year",
            f"{table.file_name}: left out {listed(frame['year'][is_part])}, as its annualized "
            "population does not show a whole year of reports.",
        )
    return frame[~is_part]


def _is_long(header: Header) -> bool:
    if header.has(*_MODELLED) or (header.has("age") and header.has("deaths") and header.has("yll")):
        return False
    if header.has("disease") and columns.has_year_columns(header):
        return True
    is_short = header.has("week", "date") or subnational.has_districts(header)
    is_counted = header.has("cases") and (is_short or header.expect == "cases")
    is_named = header.has("disease") and header.has(*_VALUES, *_RATES)
    return header.has(*YEARS, "date", "week", "month") and (is_counted or is_named)


def _read_long(table: Table) -> Tables:
    disease = table.find("disease")
    is_ours = table.test(disease, lambda text: disease_counted(text, bare_too=True))
    # In Koplik's own layout another word is more likely a slip than another disease.
    is_strict = table.header.is_tidy or table.header.is_given("disease")
    if disease and not is_strict and not is_ours.all():
        table.tell(
            "rows-left-out", f"{table.name}: only measles and rubella were read.", Level.DETAIL
        )
        table = table.where(is_ours)
    _refuse_rates(table)
    if columns.has_year_columns(table.header):
        return counts(columns.with_years_melted(table), disease, VALUE)
    return counts(table, disease, table.need(*_VALUES))


def _has_column_per_month(header: Header) -> bool:
    return header.has(*YEARS) and len(set(map(month_number, header.matching(month_number)))) >= 3


def _read_column_per_month(table: Table) -> Tables:
    disease = table.find("disease")
    if not (disease or disease_of(f"{table.title} {table.sheet_name}") or table.header.expect):
        raise InputError(
            f'{table.name} does not say what it counts. Add a column "disease", or use '
            "--set disease=measles."
        )
    long = table.melted(table.header.matching(month_number)).renamed({LABEL: "month"})
    return counts(long, disease, VALUE)


def _refuse_rates(table: Table) -> None:
    has_counts = table.header.has("cases", "reportedcases")
    units = [text for text in table.distinct(table.find("denominator")) if not is_missing(text)]
    if not has_counts and (units or table.header.has("incidencerate", "incidence")):
        unit = min(units, default="incidence").replace("1,000,000", "million")
        raise InputError(
            f"{table.name} holds rates ({unit}), not numbers of cases. "
            "Export the reported cases instead of the incidence."
        )


LONG = Layout(_is_long, _read_long, ("cases",))
COLUMN_PER_MONTH = Layout(_has_column_per_month, _read_column_per_month, ("cases",))
