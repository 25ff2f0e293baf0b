"""One model's burden in a results folder, read a place and a few draws at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError, suggestion
from koplik.core.words import listed
from koplik.engine.draws import job_files
from koplik.engine.folder import read_run_record
from koplik.engine.tables import read_csv
from koplik.scenario.costs import Costs

_JOB_KEYS = ["place", "disease", "model"]

# By the columns of by_age; each array runs by year and then by age.
Grid = dict[str, Array]


@dataclass(frozen=True, eq=False)
class StoredBurden:
    folder: Path
    disease: str
    model: str
    all_strategies: list[str]
    strategies: list[str]  # those to export
    years: tuple[int, int]
    draws: int
    job_of_place: dict[str, int]

    def cells(self, years: pd.Series, ages: pd.Series) -> np.ndarray:
        """Where those years and ages are in a `Grid`."""
        return ((years - self.years[0]) * AGE_COUNT + ages).to_numpy()

    def central(self, strategy: str, columns: Sequence[str]) -> dict[str, Grid]:
        """By place."""
        wanted = {"disease": self.disease, "model": self.model, "strategy": strategy}
        return dict(self._grids(self.folder / "by_age.parquet", wanted, "place", columns))

    def by_draw(
        self, place: str, strategy: str, columns: Sequence[str]
    ) -> Iterator[tuple[int, Grid]]:
        """Every draw, in order from 1."""
        expected = 1
        for path in job_files(self.folder, self.job_of_place[place], by_age=True):
            wanted = dict(zip(_JOB_KEYS, (place, self.disease, self.model), strict=True))
            for draw, grid in self._grids(path, wanted | {"strategy": strategy}, "draw", columns):
                if draw != expected:
                    raise _damaged(self.folder, f"draw {expected} of {place} is missing")
                yield draw, grid
                expected += 1
        if expected != self.draws + 1:
            raise _damaged(self.folder, f"draw {expected} of {place} is missing")

    def drawn_inputs(self) -> pd.DataFrame:
        """place, draw and a column for each input that varies, costs aside."""
        rows = _read_csv(self.folder, "draw_inputs.csv")
        rows = rows[(rows["disease"] == self.disease) & (rows["model"] == self.model)]
        unwanted = ["disease", "model", *Costs.model_fields]
        return rows.drop(columns=unwanted, errors="ignore").dropna(axis=1, how="all")

    def _grids(
        self, path: Path, wanted: dict[str, str], split_by: str, columns: Sequence[str]
    ) -> Iterator[tuple]:
        filters = [(name, "=", value) for name, value in wanted.items()]
        try:
            table = pq.read_table(
                path,
                columns=[split_by, "year", "age", *columns],
                filters=filters,
                partitioning=None,
            )
        except (OSError, pa.ArrowException):
            raise _damaged(self.folder, f"{path.name} cannot be read") from None
        every_cell = np.arange((self.years[1] - self.years[0] + 1) * AGE_COUNT)
        for key, rows in table.to_pandas().groupby(split_by, sort=False, observed=True):
            if not np.array_equal(self.cells(rows["year"], rows["age"]), every_cell):
                raise _damaged(self.folder, f"{path.name} lacks some years or ages")
            grid = {name: rows[name].to_numpy() for name in columns}
            for name, values in grid.items():
                if not np.isfinite(values).all() or values.min() < 0:
                    raise _damaged(self.folder, f"{path.name} has empty or negative {name}")
            yield key, grid


def open_burden(
    folder: Path, disease: str, model: str | None, strategy: str | None
) -> StoredBurden:
    """Without a strategy, every one. The model may be left out when only one ran the disease."""
    record = read_run_record(folder)
    annual = _read_csv(folder, "annual.csv")
    jobs = annual[_JOB_KEYS].drop_duplicates(ignore_index=True)
    jobs = jobs[jobs["disease"] == disease]
    if jobs.empty:
        raise InputError(
            f"The template is for {disease}, which {folder} does not hold. "
            f'Run the scenario with disease = "{disease}".'
        )
    model = _chosen_model(model, list(jobs["model"].unique()), folder, disease)
    strategies = list(annual["strategy"].unique())
    if strategy is not None and strategy not in strategies:
        raise InputError(
            f'--strategy is "{strategy}", which {folder} does not hold. '
            f"{suggestion(strategy, strategies)}"
        )
    places = jobs.loc[jobs["model"] == model, "place"]
    return StoredBurden(
        folder,
        disease,
        model,
        strategies,
        strategies if strategy is None else [strategy],
        (int(annual["year"].min()), int(annual["year"].max())),
        record["draws"],
        {place: index for index, place in places.items()},
    )


def _chosen_model(model: str | None, models: list[str], folder: Path, disease: str) -> str:
    if model is None and len(models) > 1:
        raise InputError(
            f"{folder} holds {disease} from {listed(models)}. Choose one with --model."
        )
    if model is not None and model.lower() not in models:
        raise InputError(
            f'--model is "{model}", which did not run {disease} in {folder}. '
            f"{suggestion(model, models)}"
        )
    return models[0] if model is None else model.lower()


def _read_csv(folder: Path, name: str) -> pd.DataFrame:
    try:
        return read_csv(folder / name)
    except (OSError, ValueError):
        raise _damaged(folder, f"{name} cannot be read") from None


def _damaged(folder: Path, fault: str) -> InputError:
    return InputError(f"{folder} is damaged: {fault}. Run its scenario again.")
