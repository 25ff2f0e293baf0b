"""Numbers and lists as a reader would say them, with no false precision."""

import math
import re
from collections.abc import Callable

from koplik.core.ensemble import Month

MISSING = "–"
MONTHS = [
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
]
_TAKES_THE = re.compile(
    r"(?![Tt]he )(United .*|[^,(]*(Republic|Federation)( of .*)?|.* Islands"
    r"|Bahamas|Comoros|Congo|Gambia|Maldives|Netherlands|Philippines)"
)
_LARGE = [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")]


def significant(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def count(value: float) -> str:
    """People or doses to three figures: "12.4 million", "83,100", "7", "<1"."""
    if not math.isfinite(value):
        return MISSING
    size = significant(abs(value))
    for unit, name in _LARGE:
        if size >= unit:
            return _signed(value, f"{size / unit:,.{_decimals(size / unit, 3)}f} {name}")
    if size < 0.5:
        return "<1" if value >= 0.005 else "0"
    return _signed(value, f"{max(size, 1):,.0f}")


def number(value: float, digits: int = 2) -> str:
    """A ratio or a rate: "0.85", "1.2", "16", "1,200"."""
    if not math.isfinite(value):
        return MISSING
    size = significant(abs(value), digits)
    if size < 1e-4:
        return "<0.0001" if value > 0 else "0"
    return count(value) if size >= 1e6 else _signed(value, f"{size:,.{_decimals(size, digits)}f}")


def percent(share: float) -> str:
    """A whole percentage that never rounds to all or nothing: "64%", "<1%", ">99%"."""
    if not math.isfinite(share):
        return MISSING
    size = 100 * abs(share)
    if size < 0.5:
        return "<1%" if share > 1e-11 else "0%"
    if 99.5 <= size < 100 and share > 0:
        return ">99%"
    return _signed(share, f"{significant(max(size, 1)):,.0f}%")


def dollars(value: float) -> str:
    """Such as "$0.85", "$12" and "−$1.20 million"."""
    if not math.isfinite(value):
        return MISSING
    if abs(value) < 0.005:
        return "$0"
    return _signed(value, f"${abs(value):.2f}" if abs(value) < 10 else f"${count(abs(value))}")


def interval(low: float, high: float, say: Callable[[float], str] = count) -> str:
    """Such as "10.1 to 14.2 million"; one number when the ends read the same."""
    first, last = say(low), say(high)
    unit = last.partition(" ")[2]
    if unit and not {" ", ","} & set(first):
        # In figures, or the first would seem to share the unit.
        return f"{first} to {'$' * ('$' in last)}{significant(high):,.0f}"
    return first if first == last else f"{first.removesuffix(f' {unit}')} to {last}"


def year_span(first: int, last: int) -> str:
    return f"{first}" if first == last else f"{first}–{last}"


def month_and_year(month: Month) -> str:
    return f"{MONTHS[month.month - 1]} {month.year}"


def date_of(date_years: float) -> str:
    """The month and year that hold a day."""
    return month_and_year(Month.of(date_years))


def quoted(name: str) -> str:
    """A strategy's name within a sentence."""
    return f"“{name}”"


def with_article(place: str) -> str:
    """A place's name within a sentence: "Ghana", "the Netherlands"."""
    return f"the {place}" if _TAKES_THE.fullmatch(place) else place


def _signed(value: float, size: str) -> str:
    return f"−{size}" if value < 0 else size


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))
