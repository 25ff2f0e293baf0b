"""Everything that a run found, as the tables that analysis and reports read, and CSV files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from koplik.core.notices import Notice
from koplik.core.provenance import Source
from koplik.scenario.schema import Scenario

KEYS = ["place", "disease", "model", "strategy"]
OUTCOMES = ["cases", "deaths", "crs", "yll", "dalys", "routine_doses", "campaign_doses"]
# A spreadsheet runs a cell that starts like this. The apostrophe is here so that it can be undone.
_FORMULA_START = re.compile(r"^(?='*[=+\-@\t\r])")
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")
_TEXT_COLUMNS = [*KEYS, "date", "ages", "region", "district"]


@dataclass(frozen=True, eq=False)
class RunTables:
    """Rows keep the scenario's order, so the first strategy is the baseline.

    What a model cannot give is NaN. `annual`, `by_age` and `monthly` hold the reported years at the
    scenario's own parameter values; `coverage` and `campaigns` also hold the history before them.
    """

    scenario: Scenario
    annual: pd.DataFrame  # KEYS, year, population, births, OUTCOMES, susceptible, ...
    by_age: pd.DataFrame  # KEYS, year, age, population, OUTCOMES, susceptible, ...
    monthly: pd.DataFrame  # KEYS, year, month, cases, susceptible_under_5
    coverage: pd.DataFrame  # place, strategy, year, vaccine, coverage, age
    campaigns: pd.DataFrame  # KEYS, date, ages, coverage, vaccine, reach, sex
    reported: pd.DataFrame  # place, disease, year, cases; empty when the data folder has none
    history_cases: pd.DataFrame  # place, disease, model, year, cases; before the reported years
    place_names: dict[str, str]
    parameters: list[dict[str, Any]]  # place, disease, model and the values that were used
    sources: list[Source]
    notices: list[Notice]
    seed: int = 0
    draws: int = 0
    # What the draws showed, by the name of its CSV file; empty without draws.
    uncertainty: dict[str, pd.DataFrame] = field(default_factory=dict)
    districts: pd.DataFrame | None = None  # `annual`'s columns, with region and district


def stack(
    keys: Sequence[Mapping[str, Any]],
    axes: Mapping[str, np.ndarray],
    blocks: Sequence[Mapping[str, np.ndarray]],
) -> pd.DataFrame:
    """A long table with a block of rows for each key. A column that a block lacks is NaN."""
    grid = np.meshgrid(*axes.values(), indexing="ij")
    block_of_row = np.repeat(np.arange(len(keys)), grid[0].size)
    missing = np.full(grid[0].size, np.nan)
    columns = {name: pd.Index([key[name] for key in keys]).take(block_of_row) for name in keys[0]}
    columns |= {
        name: np.tile(axis.ravel(), len(keys)) for name, axis in zip(axes, grid, strict=True)
    }
    for name in dict.fromkeys(name for block in blocks for name in block):
        columns[name] = np.concatenate([block.get(name, missing).ravel() for block in blocks])
    return pd.DataFrame(columns, copy=False)


def write_csv(rows: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = rows.copy()
    for name, column in rows.items():
        if not pd.api.types.is_numeric_dtype(column):
            texts = (cell for cell in column.unique() if isinstance(cell, str))
            if risky := {text: f"'{text}" for text in texts if _FORMULA_START.match(text)}:
                guarded[name] = column.astype(object).replace(risky)
    guarded.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def read_csv(path: Path) -> pd.DataFrame:
    """The table that `write_csv` was given."""
    rows = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
    )
    for name in rows.columns.intersection(_TEXT_COLUMNS):
        rows[name] = rows[name].replace(
            {t: _GUARD.sub("", t) for t in rows[name].dropna().unique()}
        )
    return rows
