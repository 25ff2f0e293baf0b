"""Dates as lists and spreadsheets write them."""

import datetime
import re
import unicodedata
from collections.abc import Sequence

from koplik.readers.numbers import CellError, is_missing

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
_TIME = re.compile(r"[t ]\d{1,2}:\d\d.*")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)")
_SERIAL_EPOCH = datetime.date(1899, 12, 30)
_SERIALS = range(18_264, 73_416)  # spreadsheet day numbers from 1950 to 2100
_WRITE_ISO = "Write dates as year-month-day, such as 2024-03-31."


def month_number(text: str) -> int | None:
    """1 to 12 from an English, French, Spanish or Portuguese name, whole or cut short."""
    word = _plain(text).rstrip(".")
    months = {
        number
        for names in _MONTH_NAMES
        for number, name in enumerate(names.split(), start=1)
        if len(word) >= 3 and name.startswith(word)
    }
    return months.pop() if len(months) == 1 else None


def parse_dates(texts: Sequence[str]) -> list[str | None]:
    """Each text as "2024", "2024-03" or "2024-03-31"; None where it is no date.

    Day and month have one order throughout, which some day above 12 must show.
    """
    plain = [_TIME.sub("", _plain(text)) for text in texts]
    day_first = _is_day_first(plain)
    return [None if is_missing(text) else _date(text, day_first) for text in plain]


def looks_like_a_date(text: str) -> bool:
    """Whether text is what a spreadsheet makes of an age band such as 5-9 or 10-14."""
    named = re.fullmatch(r"\d+[-/. ]+([^\W\d]+)\.?|([^\W\d]+)[-/. ]+\d+", text)
    is_named = bool(named and month_number(named[1] or named[2]))
    return is_named or bool(re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", text))


def _plain(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower().strip()


def _is_day_first(texts: Sequence[str]) -> bool:
    matches = {index: _DAY_AND_MONTH.fullmatch(text) for index, text in enumerate(texts)}
    pairs = {index: (int(match[1]), int(match[2])) for index, match in matches.items() if match}
    day_first = [index for index, (a, b) in pairs.items() if b <= 12 < a <= 31]
    month_first = [index for index, (a, b) in pairs.items() if a <= 12 < b <= 31]
    doubtful = [index for index, (a, b) in pairs.items() if a != b and max(a, b) <= 12]
    if day_first and month_first:
        raise CellError(
            day_first[0],
            f'it has the day first, but "{texts[month_first[0]]}" has the month first. '
            + _WRITE_ISO,
        )
    if doubtful and not (day_first or month_first):
        raise CellError(doubtful[0], f"the day and the month could be either way. {_WRITE_ISO}")
    if pairs and not doubtful:
        _refuse_half_converted(texts)
    return bool(day_first)


def _refuse_half_converted(texts: Sequence[str]) -> None:
    # A spreadsheet in another locale swaps day and month where it can, and leaves the rest as text.
    whole = [index for index, text in enumerate(texts) if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    if len(whole) >= 3 and all(int(texts[index][-2:]) <= 12 for index in whole):
        raise CellError(
            whole[0],
            "a spreadsheet seems to have swapped the day and the month, as only dates with a day "
            f"up to 12 were converted. Use the original file. {_WRITE_ISO}",
        )


def _date(text: str, day_first: bool) -> str | None:
    if match := _DAY_AND_MONTH.fullmatch(text):
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        return _formatted(_full_year(match[3]), int(month), int(day))
    if match := re.fullmatch(r"(\d{4})(?:[.,]0+)?", text):
        return _formatted(int(match[1]))
    if (match := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(match[1]) in _SERIALS:
        return (_SERIAL_EPOCH + datetime.timedelta(days=int(match[1]))).isoformat()
    for year_first in (
        r"(\d{4})[-/](\d{1,2})",  # 2024.5 is left out: it may be May or mid-year
        r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})",
        r"(\d{4})(\d\d)(\d\d)",
    ):
        if match := re.fullmatch(year_first, text):
            return _formatted(*map(int, match.groups()))
    if match := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", text):
        return _formatted(int(match[2]), int(match[1]))
    return _date_with_month_name(text)


def _date_with_month_name(text: str) -> str | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\bdel?\b", "", text))
    month = month_number(words[0]) if len(words) == 1 else None
    numbers = re.findall(r"\d+", text)
    if month is None or not 1 <= len(numbers) <= 2:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    # "23-Nov" is how spreadsheets show a day with no year, and "Nov-23" a month.
    if len(numbers[-1]) not in (2, 4) or re.fullmatch(r"\d\d\W*[a-z]+\.?", text):
        return None
    return _formatted(_full_year(numbers[-1]), month, *map(int, numbers[:-1]))


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 60 else 2000)


def _formatted(year: int, *month_and_day: int) -> str | None:
    try:
        day = datetime.date(year, *(*month_and_day, 1, 1)[:2])
    except (ValueError, OverflowError):
        return None
    return day.isoformat()[: 4 + 3 * len(month_and_day)] if 1900 <= year <= 2200 else None
