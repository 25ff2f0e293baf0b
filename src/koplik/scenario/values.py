"""The kinds of value in a scenario. Ages and dates are checked on load and kept as typed."""

import datetime
import os
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
)

from koplik.core.quantities import parse_age, parse_age_range, parse_date, parse_share

FIRST_YEAR, LAST_YEAR = 1950, 2100  # the span of the UN's tables
_FEWEST_SINGLE_AGES = 50
Value = TypeVar("Value")
SCENARIO_FOLDER: ContextVar[Path | None] = ContextVar("scenario_folder", default=None)


class Section(BaseModel):
    """A table of the scenario file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_by_name=True
    )


def _checked_text(parse: Callable[[object], object]) -> BeforeValidator:
    def check(value: object) -> str:
        parse(value)
        if isinstance(value, datetime.datetime):
            value = value.date()
        return str(value).strip()

    return BeforeValidator(check)


def parse_year(value: object) -> int:
    text = str(value).strip()
    if not text.isdecimal() or not FIRST_YEAR <= int(text) <= LAST_YEAR:
        raise ValueError(f"expected a whole year from {FIRST_YEAR} to {LAST_YEAR}.")
    return int(text)


def as_list(value: object) -> object:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def not_a_switch(value: object) -> object:
    """Pydantic would take `true` as the number 1."""
    if isinstance(value, bool):
        raise ValueError("expected a number.")
    return value


def from_home(path: str | Path) -> Path:
    """`Path.expanduser` raises on ~$book.xlsx or an unknown user, which here stay as they are."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _parse_table(value: object) -> Path | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return _with_labels_as_columns(value)
    if isinstance(value, dict) and all(isinstance(cells, list) for cells in value.values()):
        if len({len(cells) for cells in value.values()}) != 1:
            raise ValueError("expected columns of one length.")
        return pd.DataFrame(value)
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError('expected the path of a file, such as "coverage.csv", or a DataFrame.')
    folder = SCENARIO_FOLDER.get() or Path.cwd()
    # Windows users type backslashes, and their scenarios are opened on other systems too.
    return Path(folder, from_home(str(value).replace("\\", "/"))).absolute()


def _with_labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that means something becomes a column, so that it is read and saved too."""
    if frame.columns.nlevels > 1:
        raise ValueError("expected one row of column names.")
    if isinstance(frame.columns, pd.RangeIndex) and frame.shape[1] < _FEWEST_SINGLE_AGES:
        # A matrix of five-year bands would pass for the ages 0, 1, 2 and so on.
        raise ValueError('expected named columns; for contacts, age bands such as "0-4".')
    names = frame.index.names
    is_square = sorted(map(str, frame.index[:200])) == sorted(map(str, frame.columns))
    has_labels = is_square or any(names) or not pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=not has_labels or all(name in frame.columns for name in names))


def without_numpy(value: Any) -> Any:
    """NumPy's numbers and arrays, and a Series of values by year, as Python's own."""
    if isinstance(value, pd.Series):
        value = value.to_dict()
    if isinstance(value, dict):
        return {without_numpy(key): without_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_numpy(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray | pd.Index) else value


def _dump_table(table: Path | pd.DataFrame) -> Any:
    if isinstance(table, Path):
        return table.as_posix()
    return {str(name): [_plain(cell) for cell in cells.tolist()] for name, cells in table.items()}


def _plain(cell: object) -> object:
    if pd.isna(cell):
        return ""  # TOML has no null
    return cell if isinstance(cell, int | float | str) else str(cell)


def _births_per_person(rate: float) -> float:
    if not 0 < rate <= 0.1:
        raise ValueError(
            "expected yearly births per person, up to 0.1. For 24 per 1,000, write 0.024."
        )
    return rate


Share = Annotated[float, BeforeValidator(parse_share)]
Year = Annotated[int, BeforeValidator(parse_year)]
Age = Annotated[str, _checked_text(parse_age)]
AgeRange = Annotated[str, _checked_text(parse_age_range)]
Date = Annotated[str, _checked_text(parse_date)]
BirthRate = Annotated[float, BeforeValidator(not_a_switch), AfterValidator(_births_per_person)]
# Error messages drop the tags, which they know by their angle brackets.
OneOrByYear = Annotated[
    Annotated[Value, Tag("<one>")]
    | Annotated[dict[Year, Value], Field(min_length=1), Tag("<by year>")],
    Discriminator(lambda value: "<by year>" if isinstance(value, dict) else "<one>"),
]
# A file, a DataFrame, or columns typed in place. Paths are made absolute on load.
Table = Annotated[Any, PlainValidator(_parse_table), PlainSerializer(_dump_table)]
Tables = Annotated[tuple[Table, ...], BeforeValidator(as_list)]

# Model parameters whose value is a table. The engine reads a place's rows for the model.
TABLE_PARAMETERS = ("timeliness",)


def _on_tables(convert: Callable[[Any], Any], values: dict[str, Any]) -> dict[str, Any]:
    converted = dict(values)
    for key, value in values.items():
        if key in TABLE_PARAMETERS:
            converted[key] = convert(value)
        elif isinstance(value, dict):  # a disease's own parameters
            converted[key] = _on_tables(convert, value)
    return converted


def _parse_timeliness(value: object) -> Path | pd.DataFrame:
    """Also takes shares by age, as in { 9m = 0.6, 12m = 1 }."""
    if isinstance(value, dict) and not any(isinstance(cells, list) for cells in value.values()):
        value = {"age": list(value), "share": list(value.values())}
    try:
        return _parse_table(value)
    except ValueError as error:
        raise ValueError(f"has a timeliness that is no table; {error}") from None


ModelParameters = Annotated[
    dict[str, Any],
    AfterValidator(partial(_on_tables, _parse_timeliness)),
    PlainSerializer(partial(_on_tables, _dump_table), return_type=dict[str, Any]),
]
