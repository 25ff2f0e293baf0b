"""When each row of cases happened, and at what age: for tables of counts and for line lists."""

import datetime
import math
import re

import numpy as np
import pandas as pd

from koplik.core.quantities import format_age_range
from koplik.core.words import plural
from koplik.readers import columns, subnational
from koplik.readers.ages import format_band, parse_band, parse_campaign_ages
from koplik.readers.case_counts import ALL_AGES
from koplik.readers.columns import YEARS
from koplik.readers.dates import looks_like_a_date
from koplik.readers.header import key_of
from koplik.readers.numbers import is_missing
from koplik.readers.periods import parse_month, parse_periods, parse_week, thursday_of, weeks_in
from koplik.readers.table import Cells, Table


def times_in(table: Table, by_day: bool = False) -> pd.DataFrame:
    """The columns year and month, with week and date if any row has one."""
    years, dates = (_periods(table, table.find(*keys)) for keys in (YEARS, ["date"]))
    month_label, week_label = table.find("month"), None if by_day else table.find("week")
    if week_label and table.header.holds_dates(week_label) and not _are_weeks(table, week_label):
        dates, week_label = _periods(table, week_label), None  # each week by one of its days
    months = _numbered(table.parsed(month_label, parse_month))
    weeks = _numbered(table.parsed(week_label, parse_week))
    times = years.assign(
        year=weeks["year"].fillna(months["year"]).fillna(years["year"]),
        month=months["number"].fillna(years["month"]),
        week=weeks["number"].fillna(years["week"]),
    )
    if not by_day and _is_stamp(times, dates):
        table.labels_read.discard(table.need("date"))
    else:
        is_weekly = times["week"].notna()
        by_date = dates["year"].notna() & (by_day | ~is_weekly)
        both = is_weekly & dates["date"].notna() & ~by_date
        times.loc[both, "year"] = list(map(_iso_year, dates["date"][both], times["week"][both]))
        times = times.mask(by_date, dates, axis=0)
    label = table.find("date", *YEARS, "week", "month") or table.need("year")
    if len(table) and times["year"].isna().all():
        table.need(*YEARS, "date")
    table.check(times["year"].isna().to_numpy(), label, "expected a year, such as 2024.")
    for name, source in (("week", week_label), ("date", table.find("date"))):
        if times[name].notna().any():  # or that row would pass for the whole year's
            is_untimed = times[["month", "week", "date"]].isna().all(axis=1).to_numpy()
            table.check(is_untimed, source or label, f"expected a {name}, as on other rows.")
    times = times.astype({"year": "int64", "month": "Int64", "week": "Int64", "date": "str"})
    _check_weeks(table, times, week_label or label)
    return times.drop(columns=[name for name in ("week", "date") if times[name].isna().all()])


def ages_in(table: Table, label: str) -> Cells:
    """Each row's age as a label: whole years or a band; "all"; or empty where it is unknown."""
    numbers = table.numbers(label, "small", lenient=True)
    years = numbers / columns.age_units_per_year(table, label)
    table.check((years < 0) | (years > 120), label, "expected an age from 0 to 120 years.")
    if unitless := int(np.sum(np.isnan(years) & ~np.isnan(numbers))):
        text = f"{table.name}: the age of {plural(unitless, 'row')} has no unit, so it is unknown."
        table.tell("ages-unknown", text)
    ages = np.array([*map(str, range(121)), ""], dtype=object)[
        np.nan_to_num(years, nan=121).astype(int)
    ]
    ages[np.isnan(numbers)] = table.where(np.isnan(numbers)).parsed(label, _age_group)
    return ages


def _age_group(text: str) -> str:
    if is_missing(text) or re.match("unk|inconnu|descono|ignorad|notstated", key_of(text)):
        return ""
    if subnational.is_total(text) or re.fullmatch("allages|tous(ages)?|todas|todos", key_of(text)):
        return ALL_AGES
    if band := parse_band(text):
        return format_band(*band)
    if (ages := parse_campaign_ages(text)) is None:
        if looks_like_a_date(text):
            raise ValueError('a spreadsheet seems to have made a date of it. Write "5-9y".')
        raise ValueError('expected an age in years, or a group such as "5-9" or "9-11m".')
    first = 0 if re.match(r"\s*(<|under|moins|menor)", text.lower()) else ages.from_years
    if math.ceil(ages.to_years) - math.floor(first) == 1 and not re.search(r"[-–<]|to", text):
        return str(math.floor(first))  # one person's age, such as "9 months"
    return format_age_range(first, ages.to_years)


def _periods(table: Table, label: str | None) -> pd.DataFrame:
    periods, codes = table.parsed_distinct(label, parse_periods)
    names = ["year", "month", "week", "date"]
    distinct = pd.DataFrame([period or (None,) * 4 for period in periods], columns=names)
    types = dict.fromkeys(names[:3], float) | {"date": object}
    return distinct.astype(types).take(codes).reset_index(drop=True)


def _numbered(pairs: Cells) -> pd.DataFrame:
    codes, distinct = pd.factorize(pairs)
    frame = pd.DataFrame(list(distinct), columns=["year", "number"], dtype=float)
    return frame.take(codes).reset_index(drop=True)


def _are_weeks(table: Table, label: str) -> bool:
    return all(
        len(re.findall(r"\d+", text)) <= 2 or text[0] in "Ww" for text in table.distinct(label)
    )


def _is_stamp(times: pd.DataFrame, dates: pd.DataFrame) -> bool:
    """Whether the dates only say when figures for years or months were entered."""
    if times["year"].isna().any() or dates["year"].isna().all() or times["week"].notna().any():
        return False
    by_period = dates["date"].groupby([times["year"], times["month"]], dropna=False).nunique()
    is_elsewhen = (dates["year"].notna() & (dates["year"] != times["year"])).mean() > 0.5
    return bool(is_elsewhen or (times["month"].notna().all() and by_period.max() == 1))


def _iso_year(date: str, week: float) -> int:
    """A file may give the calendar year of a week's first day, which near New Year is another."""
    day = datetime.date.fromisoformat(date)
    years = (day.year - 1, day.year, day.year + 1)
    return min(years, key=lambda year: abs(thursday_of(year, int(week)) - day))


def _check_weeks(table: Table, times: pd.DataFrame, label: str) -> None:
    weeks = times["week"].to_numpy(float, na_value=np.nan)
    table.check((weeks < 1) | (weeks > 53), label, "expected an ISO week from 1 to 53.")
    for year in times["year"][weeks == 53].unique().tolist():
        table.check(
            (weeks == 53) & (times["year"] == year).to_numpy() & (weeks_in(year) == 52),
            label,
            f"{year} has 52 ISO weeks. Give the ISO year, or give each week's first day as the "
            'column "date" instead of its number.',
        )
