"""Numbers as spreadsheets in any locale write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

# What a column holds settles some doubts: a share of 1,234 has a decimal comma; a count has not.
Size = Literal["small", "whole", "any"]

_MISSING = {"", "na", "<na>", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "nr"}
_MISSING |= {"-", "–", "—", ".", "..", "...", "…"}
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # India groups in twos above the first thousand: 12,34,567.
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+|[1-9]\d?(?:[{mark}]\d\d)+[{mark}]\d{{3}}"
        for mark in (thousands, " ", "'’")
    )
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    )


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_PLAIN_DECIMAL = re.compile(r"\d+\.\d+")
_TO_POINT = str.maketrans("", "", ", '’")
_TO_COMMA = str.maketrans(",", ".", ". '’")


class CellError(ValueError):
    """What is wrong with one of several texts, worded to follow "<where> is <value>; "."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def parse_numbers(
    texts: Sequence[str], size: Size = "any", separator: str = ",", lenient: bool = False
) -> list[float]:
    """One column's numbers, all with the same decimal mark. Blanks are NaN, never zero.

    `separator` is the file's own. With `lenient`, words are NaN too instead of an error.
    """
    with_point, with_comma = [], []
    for index, text in enumerate(texts):
        point, comma = _readings(text)
        if point is None and comma is None:
            if not (lenient or is_missing(text)):
                raise CellError(index, "expected a number. Correct it, or leave the cell empty.")
            point = comma = math.nan
        elif size == "small" and _EITHER_WAY.fullmatch(text):
            point, comma = (point, None) if "." in text else (None, comma)
        with_point.append(point)
        with_comma.append(comma)
    if None in with_point and None in with_comma:
        other = texts[with_comma.index(None)]
        raise CellError(
            with_point.index(None),
            f'elsewhere the decimal mark is a point, as in "{other}". Use one mark throughout.',
        )
    if None not in with_point and None not in with_comma:
        use_point = _decimal_mark_without_evidence(texts, size, separator) == "."
    else:
        use_point = None in with_comma
    return [math.nan if value is None else value for value in (with_comma, with_point)[use_point]]


def format_number(number: float) -> str:
    """The shortest text that gives this number back, and that no locale could misread."""
    if number.is_integer() and abs(number) < 1e15:
        return str(int(number))
    text = repr(number)
    return text + "0" if _EITHER_WAY.fullmatch(text) else text


def _readings(text: str) -> tuple[float | None, float | None]:
    """The number if the decimal mark is a point, and if it is a comma."""
    if _PLAIN_DECIMAL.fullmatch(text) and text[-4:-3] != ".":
        return float(text), None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = text.lower()
    point = float(text.translate(_TO_POINT)) if _WITH_POINT.fullmatch(text) else None
    comma = float(text.translate(_TO_COMMA)) if _WITH_COMMA.fullmatch(text) else None
    return (None, None) if math.isinf(point or comma or 0) else (point, comma)


def _decimal_mark_without_evidence(texts: Sequence[str], size: Size, separator: str) -> str:
    doubtful = [index for index, text in enumerate(texts) if _EITHER_WAY.fullmatch(text)]
    marks = {texts[index][-4] for index in doubtful}
    # Locales with a decimal comma separate fields with semicolons.
    if not marks or (marks == {","} and (size == "whole" or separator == ",")):
        return "."
    if marks == {"."} and size == "whole" and separator == ";":
        return ","
    text = texts[doubtful[0]]
    raise CellError(
        doubtful[0],
        f'"{text[-4]}" could be a decimal mark or a thousands mark. '
        f"Write {text[:-4]}{text[-3:]} for thousands, or {text}0 for a decimal.",
    )
