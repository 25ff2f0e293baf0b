"""The reader's language: gettext catalogues, and numbers, dates and ages as they would say them."""

import gettext
import io
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from koplik.core import words
from koplik.core.ages import AGE_COUNT
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.report import wording

LANGUAGES = {"en": "English", "fr": "Français"}
CATALOGUES = Path(__file__).parents[1] / "locale"
_SPACE = "\N{NARROW NO-BREAK SPACE}"

# Each thread and asyncio task has its own, so visitors to the app never get one another's.
_language: ContextVar[str] = ContextVar("language", default="en")


def require_language(language: str) -> str:
    if language not in LANGUAGES:
        known = " or ".join(f'"{code}" ({name})' for code, name in LANGUAGES.items())
        raise InputError(f'language is "{language}"; expected {known}.')
    return language


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(require_language(language))
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def _(message: str) -> str:
    return _translations(_language.get()).gettext(message)


def ngettext(singular: str, plural: str, amount: int) -> str:
    return _translations(_language.get()).ngettext(singular, plural, amount)


def N_(message: str) -> str:
    """Marks a constant for the catalogue. `_` translates it when it is shown."""
    return message


@cache
def _translations(language: str) -> gettext.NullTranslations:
    """The .po files are compiled in memory, so no compiled copy can go stale."""
    translations = gettext.NullTranslations()
    for path in sorted((CATALOGUES / language).glob("*.po")):
        from babel.messages import mofile, pofile

        compiled = io.BytesIO()
        mofile.write_mo(compiled, pofile.read_po(io.BytesIO(path.read_bytes()), language))
        translations.add_fallback(gettext.GNUTranslations(io.BytesIO(compiled.getvalue())))
    return translations


def _is_english() -> bool:
    return _language.get() == "en"


def _french_figures(text: str) -> str:
    return text.replace(",", _SPACE).replace(".", ",").replace("%", f"{_SPACE}%")


def count(value: float) -> str:
    """French keeps to figures, as "millions" would need "de" before every noun."""
    if _is_english() or not 1 <= abs(value) < math.inf:
        return wording.count(value)
    return _french_figures(f"{wording.significant(value):,.0f}").replace("-", "−")


def number(value: float, digits: int = 2) -> str:
    if _is_english():
        return wording.number(value, digits)
    rounded = wording.significant(value, digits)
    return count(rounded) if abs(rounded) >= 1e6 else _french_figures(wording.number(value, digits))


def percent(share: float) -> str:
    return wording.percent(share) if _is_english() else _french_figures(wording.percent(share))


def dollars(value: float) -> str:
    if _is_english() or not math.isfinite(value):
        return wording.dollars(value)
    figures = count(value) if abs(value) >= 10 else _french_figures(f"{value:.2f}")
    return f"{figures}\N{NO-BREAK SPACE}$"


def interval(low: float, high: float, say: Callable[[float], str] = count) -> str:
    if _is_english():
        return wording.interval(low, high, say)
    return say(low) if say(low) == say(high) else f"{say(low)} à {say(high)}"


def listed(items: Iterable[object], most: int = 6) -> str:
    """As "a, b and c", or "a, b and 50 others" when there are over `most`."""
    names = list(dict.fromkeys(map(str, items)))
    if _is_english():
        return words.listed(names, most)
    if len(names) > most:
        names[most - 1 :] = [f"{count(len(names) - most + 1)} autres"]
    return " et ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def month_and_year(month: Month) -> str:
    if _is_english():
        return wording.month_and_year(month)
    from babel.dates import get_month_names

    return f"{get_month_names('wide', locale=_language.get())[month.month]} {month.year}"


def age_range(from_age_years: float, to_age_years: float) -> str:
    """Such as "9 to 59 months" and "9 months to 14 years", which include their last unit."""
    months, end_months = round(12 * from_age_years), round(12 * to_age_years)
    first = _age(months // 12, "years") if months >= 12 and months % 12 == 0 else _age(months)
    if to_age_years >= AGE_COUNT:
        return _("{age} and over").format(age=first)
    if end_months >= 72 or (months >= 12 and end_months % 12 == 0):
        last = _age((end_months - 1) // 12, "years")
    else:
        last = _age(end_months - 1)
        first = str(months) if months < end_months - 1 else last
    return first if first == last else _("{first} to {last}").format(first=first, last=last)


def _age(amount: int, unit: str = "months") -> str:
    if unit == "years":
        return ngettext("{n} year", "{n} years", amount).format(n=amount)
    return ngettext("{n} month", "{n} months", amount).format(n=amount)


def country_name(code: str, name: str) -> str:
    """`name` is the English one, or that of the user's own place."""
    if _is_english():
        return name
    import pycountry

    country = pycountry.countries.get(alpha_3=code) if code.isupper() else None
    if country is None:
        return name
    names = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [_language.get()])
    return names.gettext(getattr(country, "common_name", country.name))
