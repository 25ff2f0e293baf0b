"""How a value of the scenario is shown in a control, and read back from what was typed.

A reader raises ValueError with the words that follow "<label> is <text>; ".
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from koplik.app.limits import figures
from koplik.core.quantities import parse_age, parse_age_range, parse_date
from koplik.report.language import N_, _, current_language
from koplik.scenario.programme import SINCE_LAST
from koplik.scenario.values import parse_year


@dataclass(frozen=True)
class Format:
    read: Callable[[str], Any]  # None removes the key
    show: Callable[[Any], str] = str


def _number(text: str) -> float:
    try:
        value = float(text if current_language() == "en" else text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or value < 0:
        raise ValueError(
            _("expected a number of 0 or more, with a point for decimals, such as 2.5.")
        )
    return value


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdecimal()):
        raise ValueError(_("expected a whole number."))
    return int(text)


def _amount(text: str) -> int:
    if not re.fullmatch(
        r"\d{1,15}|\d{1,3}([,\s]\d{3}){1,4}", text, re.ASCII if text.isascii() else 0
    ):
        raise ValueError(_("expected a whole number, such as 2500000."))
    return int(re.sub(r"\D", "", text))


def _points(text: str) -> float:
    value = _number(text.removesuffix("%"))
    if value > 100:
        raise ValueError(_("expected a percentage from 0 to 100."))
    return round(value / 100, 15)


def _percent(text: str) -> float:
    share = _points(text)
    # Scenario files write 90% as 0.9, which must not become a campaign that reaches nobody.
    if 0 < share < 0.01 and not text.endswith("%"):
        raise ValueError(
            _("that could mean two things. Write {whole} or {text}%.").format(
                whole=f"{1e4 * share:g}", text=text
            )
        )
    return share


def _show_points(share: float) -> str:
    return f"{100 * share:.4g}"


def _show_percent(share: float) -> str:
    return _show_points(share) + ("%" if 0 < share < 0.01 else "")


def _coverage(text: str) -> float | dict[str, float]:
    if ":" not in text:
        return _percent(text)
    pairs = [part.split(":") for part in text.strip(", ").split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            _("expected a percentage, or years with one each, as in 2030: 80, 2035: 90.")
        )
    by_year = {str(parse_year(year)): _percent(share.strip()) for year, share in pairs}
    if len(by_year) < len(pairs):
        raise ValueError(_("expected each year once."))
    return by_year


def _show_coverage(coverage: float | dict[str, float]) -> str:
    if isinstance(coverage, dict):
        return ", ".join(f"{year}: {_show_percent(share)}" for year, share in coverage.items())
    return _show_percent(coverage)


def _interval(text: str) -> str | None:
    if text[-1].isdigit():
        return f"{_number(text):g}y" if _number(text) else None
    parse_age(text)
    return text


def _worded(parse: Callable[[str], Any], expected: str) -> Callable[[str], Any]:
    """The library's reasons are more exact, but in English only."""

    def read(text: str) -> Any:
        try:
            return parse(text)
        except ValueError:
            if current_language() == "en":
                raise
            raise ValueError(_(expected)) from None

    return read


def _as_typed(parse: Callable[[str], object], expected: str, *also: str) -> Format:
    def read(text: str) -> str:
        if text not in also:
            parse(text)
        return text

    return Format(_worded(read, expected))


def _one_of_a_list(read: Callable[[str], Any]) -> Format:
    return Format(
        lambda text: [read(part.strip()) for part in text.split(",")],
        lambda values: ", ".join(map(str, values)),
    )


TEXT = Format(str)
NUMBER = Format(_number, lambda value: f"{value:.10g}")
WHOLE = Format(_whole)
AMOUNT = Format(_amount, figures)
POINTS = Format(_points, _show_points)  # a percentage for which under 1 is usual
PERCENT = Format(_percent, _show_percent)
COVERAGE = Format(_coverage, _show_coverage)
INTERVAL = Format(_interval, lambda every: every.removesuffix("y"))
YEAR = Format(_worded(parse_year, N_("expected a year from 1950 to 2100.")))
LAST_YEAR_OR_MCV2 = Format(lambda text: "mcv2" if text.lower() == "mcv2" else YEAR.read(text))
DATE = _as_typed(parse_date, N_("expected a date such as 2027, 2027-10 or 2027-10-15."))
AGE = _as_typed(parse_age, N_("expected an age such as 9m (months) or 5y (years)."))
AGES = _as_typed(parse_age_range, N_("expected ages such as 9-59m or 9m-14y."), SINCE_LAST)
LIST_OF_TEXTS, LIST_OF_WHOLES = _one_of_a_list(str), _one_of_a_list(_whole)
