"""Years, months, ISO weeks and days, as surveillance tables and DHIS2 write them."""

import calendar
import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from koplik.readers.dates import month_number, parse_dates
from koplik.readers.numbers import CellError, is_missing

_WEEK = r"(?:w|wk|week|s|se|sem|semaine|semana)[-_. ]*(\d{1,2})"
_YEAR = r"((?:19|20)\d\d)"
_DECIMAL_YEAR = re.compile(rf"{_YEAR}(?:[.,](\d+))?")
_SHORTER_THAN_YEAR = re.compile(
    rf"(?<![a-z\d])(?:{_YEAR}[-_ ]?{_WEEK}|{_WEEK}[-_/, ]+{_YEAR}|{_YEAR}(?:-\d\d){{1,2}}"
    rf"|{_YEAR}(?:0[1-9]|1[012]))(?!\d)",
    re.IGNORECASE,
)
_MONTH_OR_YEAR = re.compile(rf"(?:([^\W\d_]{{3,}})\.?[-_ ])?(?<!\d){_YEAR}(?!\d)")


class Period(NamedTuple):
    year: int  # that of ISO, for a week
    month: int | None = None
    week: int | None = None
    date: str | None = None


def year_of(text: str) -> int | None:
    """The year in a cell or label such as "2020", "2020.0", "X2020" or "2020 [YR2020]"."""
    text = re.sub(r"^(x|yr?)|\*+$| \[yr\d{4}\]$", "", text.lower())
    year = 0
    if match := re.fullmatch(r"(\d)[,. ]?(\d{3})(?:[.,]0+|(?<=\.\d{3})0*e\+?0?3)?", text):
        year = int(match[1] + match[2])
    elif re.fullmatch(r"\d(\.\d{1,2})?e\+?0?3", text):
        year = round(float(text))
    return year if 1800 <= year <= 2200 else None


def parse_periods(texts: Sequence[str]) -> list[Period | None]:
    """One column's periods; None for a blank. Years such as 2008.0385 become days."""
    decimals = [_DECIMAL_YEAR.fullmatch(text) for text in texts]
    is_decimal = any(match and len((match[2] or "").rstrip("0")) > 2 for match in decimals)
    periods: list[Period | None] = []
    for index, (text, date) in enumerate(zip(texts, parse_dates(texts), strict=True)):
        if is_decimal and (match := decimals[index]):
            periods.append(_day_of_decimal(int(match[1]), float(f"0.{match[2] or 0}")))
        elif period := _undated(text) or _dated(date):
            periods.append(period)
        elif is_missing(text):
            periods.append(None)
        else:
            raise CellError(
                index, "expected a year, month, week or day: 2024, 2024-03, 2024-W09 or 2024-03-31."
            )
    return periods


def parse_week(text: str) -> tuple[int | None, int | None]:
    """The year, if the text gives one, and the number of "9", "S09" or "2024-W09"."""
    if is_missing(text):
        return None, None
    if re.fullmatch(r"\d(\.\d+)?e\+?0?[01]", text.lower()):
        text = f"{float(text):g}"
    if match := re.fullmatch(rf"{_YEAR}[-_/ ]?(\d\d?)", text):
        year, week = int(match[1]), int(match[2])
    elif (period := _undated(text)) and period.week is not None:
        year, week = period.year, period.week
    else:
        match = re.fullmatch(rf"{_WEEK}|(\d\d?)(?:[.,]0+)?", text.lower())
        year, week = 0, int(match[1] or match[2]) if match else 0
    if not 1 <= week <= 53:
        raise ValueError("expected an ISO week from 1 to 53, as 9 or 2024-W09.")
    return year or None, week


def parse_month(text: str) -> tuple[int | None, int | None]:
    """The year, if the text gives one, and the number of "3", "mars" or "2024-03"."""
    if is_missing(text):
        return None, None
    digits = re.fullmatch(r"(\d{1,2})(?:[.,]0+)?", text)
    if (month := int(digits[1]) if digits else month_number(text)) and month <= 12:
        return None, month
    date = parse_dates([re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", text)])[0] or ""
    if len(date) == 7 or date[7:] == "-01":
        return int(date[:4]), int(date[5:7])
    raise ValueError("expected a month, as 1 to 12 or by name.")


def split_label(label: str) -> tuple[str, str] | None:
    """The period and the rest of a column's label, such as "MCV1 2021" or "Week 9"."""
    if re.fullmatch(_WEEK, label.lower()) or year_of(label):
        return label, ""
    match = _SHORTER_THAN_YEAR.search(label) or _MONTH_OR_YEAR.search(label)
    if not match:
        return None
    is_year = match.re is _MONTH_OR_YEAR and not month_number(match[1] or "")
    start = match.end() - 4 if is_year else match.start()
    rest = re.sub(r"\(\s*\)", "", f"{label[:start]} {label[match.end() :]}")
    return label[start : match.end()].replace("_", " "), rest.strip(" _-,:")


def weeks_in(year: int) -> int:
    return datetime.date(year, 12, 28).isocalendar().week


def thursday_of(year: int, week: int) -> datetime.date:
    """The day that decides to which month and year an ISO week belongs."""
    return datetime.date.fromisocalendar(year, 1, 4) + datetime.timedelta(weeks=week - 1)


def _undated(text: str) -> Period | None:
    if year := year_of(text):
        return Period(year)
    if match := re.fullmatch(rf"{_YEAR}[-_ ]?{_WEEK}", text.lower()):
        return Period(int(match[1]), week=int(match[2]))
    if match := re.fullmatch(rf"{_WEEK}[-_/, ]+{_YEAR}", text.lower()):
        return Period(int(match[2]), week=int(match[1]))
    if match := re.fullmatch(rf"{_WEEK} (\d{{4}}-\d\d-\d\d) - .*", text.lower()):  # DHIS2's
        middle = datetime.date.fromisoformat(match[2]) + datetime.timedelta(days=3)
        return Period(middle.year, week=int(match[1]))
    match = re.fullmatch(rf"{_YEAR}(0[1-9]|1[012])", text)
    return Period(int(match[1]), int(match[2])) if match else None


def _dated(date: str | None) -> Period | None:
    if date is None:
        return None
    if len(date) == 10:
        return Period(int(date[:4]), date=date)
    return Period(int(date[:4]), int(date[5:]) if date[5:] else None)


def _day_of_decimal(year: int, fraction: float) -> Period:
    days = min(int(fraction * (365 + calendar.isleap(year))), 364)
    return Period(year, date=(datetime.date(year, 1, 1) + datetime.timedelta(days)).isoformat())
