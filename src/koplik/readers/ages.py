"""Ages as publishers write them: campaigns' free text, schedules' codes and tables' bands."""

import re
import unicodedata
from typing import NamedTuple

from koplik.core.ages import AGE_COUNT

_YOUNGEST_YEARS = 0.5  # where a campaign's range has no lower bound
_OLDEST_YEARS = float(AGE_COUNT)
_PER_YEAR = {"d": 365, "w": 52, "m": 12, "y": 1}
_WORDS = {
    r"(?<![a-z])(years?|yrs?|ans?|anos?)\b( old| of age)?": "y",
    r"(?<![a-z])(months?|mths?|mos?|mois|mes|meses)\b( old| of age)?": "m",
    r"(?<![a-z])(weeks?|wks?)\b": "w",
    r"\b(and|or|&|et|ou|y|e|o) (over|above|older|more|plus|mas|mais)\b|\bplus\b": "+",
    r"\b(under|below|less than|moins de?|menor(es)? de)\b": "<",
    r"\b(over|above)\b": ">",
    r"\bup to\b": "<=",
    r"\b(to|a)\b|[–—−‐‑~_]": "-",
    r"≥": ">=",
    r"≤": "<=",
    r"(?<=\d),(?=\d(?!\d))": ".",
}
_NUMBER = r"\d{1,3}(?:\.\d+)?"
_RANGE = re.compile(
    rf"(?:(?P<first>{_NUMBER})(?P<first_unit>[wmy])?-)?(?P<sign><=|>=|<|>|\+)?"
    rf"(?P<last>{_NUMBER})(?P<open>\+)?(?P<unit>[wmy])(?P<open_after>\+)?"
)
# School ages follow Fu et al. 2021; the others are our assumptions.
_GROUPS = {
    r"(1 ?y|1st y|first y)( primary)? school": (6.0, 7.0),
    r"(children at )?(elementary|primary)( school)?( children)?": (6.0, 12.0),
    r"school[- ]?(aged?)?( ?children)?": (6.0, 18.0),
    r"adults?": (18.0, _OLDEST_YEARS),
    r"all( ages)?|children and adults": (_YOUNGEST_YEARS, _OLDEST_YEARS),
    r"w?cbaw?|wra|women of (child-?bearing|reproductive) age": (15.0, 50.0),
}
_WOMEN = re.compile(r"\b(f|females?|women|girls|w?cbaw?|wra)\b")
_MEN = re.compile(r"\b(males?|men|boys)\b")


class AgeRange(NamedTuple):
    from_years: float
    to_years: float  # not included
    assumed: bool = False  # the text needed more than reading
    female_only: bool = False


def parse_campaign_ages(text: str) -> AgeRange | None:
    """The ages of text such as "9 M-14 Y", "<5 Y" or "School-age"; None if it gives none."""
    words = _standard(text)
    female_only = bool(_WOMEN.search(words)) and not _MEN.search(words)
    for pattern, ages in _GROUPS.items():
        if re.fullmatch(pattern, words):
            return AgeRange(*ages, assumed=True, female_only=female_only)
    if re.search(r"\d{4}|grade|class|school", words):
        return None
    words = re.sub(r"\b(\d{1,2})/12\b ?m?", r"\1m", words)  # clinical shorthand for months
    words = re.sub(r"(\d+) ?y (\d+) ?m\b", lambda ym: f"{int(ym[1]) * 12 + int(ym[2])}m", words)
    parts = [part for part in re.split(r"\bor\b|\band\b|[,;&/]", words) if re.search(r"\d", part)]
    compact = [re.sub(r"[a-z]{2,}|\bf\b|[\s():]", "", part).rstrip(".") for part in parts]
    units = re.findall("[wmy]", "".join(compact))
    compact = [part if re.search("[wmy]", part) else part + "".join(units[-1:]) for part in compact]
    found = list(filter(None, map(_range, compact)))
    if not found or len(found) < len(compact):
        return None
    assumed = len(found) > 1 or found[0].assumed
    first, last = min(ages[0] for ages in found), max(ages[1] for ages in found)
    return AgeRange(first, last, assumed, female_only)


def parse_schedule_age(text: str, previous_years: float | None = None) -> float | None:
    """The first age of a code such as "M9", "Y4-Y6" or "+M1" (after the previous dose)."""
    match = re.fullmatch(rf"(\+|>=?)?([dwmy])({_NUMBER})(-.*)?", re.sub(r"\s", "", _standard(text)))
    if not match:
        return None
    years = float(match[3]) / _PER_YEAR[match[2]]
    if match[1] == "+":
        return None if previous_years is None else previous_years + years
    return years


def parse_band(text: str) -> tuple[int, int] | None:
    """Whole years, the last not included, from a label such as "7", "0-4", "80+" or "[0,5)"."""
    if interval := re.fullmatch(r"\[(\d{1,3}), ?(\d{1,3}|inf)\)", text.lower()):
        first, last = int(interval[1]), AGE_COUNT if interval[2] == "inf" else int(interval[2])
        return (first, last) if first < last else None
    label = re.sub(r"^(ages?d?|x)[-.]?|y|\.0+$", "", re.sub(r"\s", "", _standard(text)))
    if match := re.fullmatch(r"(\d{1,3})\+|>=(\d{1,3})", label):
        first = int(match[1] or match[2])
        last = max(AGE_COUNT, first + 1)
    elif match := re.fullmatch(r"(?:(\d{1,3})-)?(<)?(\d{1,3})", label):
        first = int(match[1] or (0 if match[2] else match[3]))
        last = int(match[3]) + (0 if match[2] else 1)
    else:
        return None
    return (first, last) if first < last <= 151 else None


def format_band(age_from: int, age_to: int) -> str:
    if age_to >= AGE_COUNT:
        return f"{age_from}+"
    return str(age_from) if age_to == age_from + 1 else f"{age_from}-{age_to - 1}"


def _standard(text: str) -> str:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()
    text = " ".join(text.split())
    for pattern, replacement in _WORDS.items():
        text = re.sub(pattern, replacement, text)
    return text


def _range(compact: str) -> AgeRange | None:
    match = _RANGE.fullmatch(compact)
    if not match:
        return None
    sign, per_year = match["sign"] or "", _PER_YEAR[match["unit"]]
    last = float(match["last"]) / per_year
    end = last if sign == "<" else (float(match["last"]) + 1) / per_year
    is_open = bool(match["open"] or match["open_after"])
    assumed = False
    if match["first"] is not None:
        first = float(match["first"]) / _PER_YEAR[match["first_unit"] or match["unit"]]
        if first > last and not match["first_unit"] and match["unit"] == "y" and first <= 12:
            first, assumed = first / 12, True  # "9-5 Y" has lost the M of its first age
    elif sign.startswith("<"):
        first = _YOUNGEST_YEARS
    else:
        first, is_open = last, is_open or bool(sign)
    end = _OLDEST_YEARS if is_open else min(end, _OLDEST_YEARS)
    return AgeRange(first, end, assumed) if first < end else None
