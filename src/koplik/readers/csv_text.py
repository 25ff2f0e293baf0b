"""Tidy tables as CSV text that is safe to open in a spreadsheet, and reads back the same."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from koplik.readers.numbers import format_number

_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,"\n]')
_PIECE_ROWS = 200_000
_CASE_COLUMNS = (
    "place",
    "region",
    "district",
    "year",
    "disease",
    "cases",
    "month",
    "week",
    "date",
    "age",
)


def without_empty_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A row about a whole place, among districts, says so."""
    if "district" in table:
        is_whole = (table["region"] == "") & (table["district"] == "")
        finest = "district" if (table["district"] != "").any() else "region"
        table = table.assign(**{finest: table[finest].mask(is_whole, "National")})
    is_empty = [(cells.isna() | (cells == "")).all() for _, cells in table.items()]
    return table.loc[:, ~np.array(is_empty)] if len(table) else table


def case_table(rows: pd.DataFrame) -> pd.DataFrame:
    return without_empty_columns(rows[[name for name in _CASE_COLUMNS if name in rows]])


def csv_pieces(table: pd.DataFrame) -> Iterator[str]:
    yield ",".join(table.columns) + "\n"
    for start in range(0, len(table), _PIECE_ROWS):
        piece = table.iloc[start : start + _PIECE_ROWS]
        fields = [_as_text(cells) for _, cells in piece.items()]
        yield "\n".join(map(",".join, zip(*fields, strict=True))) + "\n"


def _as_text(cells: pd.Series) -> list[str]:
    """Cells as CSV fields. Each distinct value is formatted once, as tables have millions."""
    codes, distinct = pd.factorize(cells)
    texts = np.array([*map(_field, distinct.tolist()), ""], dtype=object)
    return list(texts[codes].tolist())  # a missing cell has the code -1


def _field(cell: str | float) -> str:
    if isinstance(cell, bool):
        return str(cell)
    if not isinstance(cell, str):
        return format_number(float(cell))
    text = f"'{cell}" if _FORMULA.match(cell) else cell  # or a spreadsheet would run it
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
