"""The content of the central, stochastic and parameter files."""

import lzma
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from koplik.analysis.vimc.burden import Grid, StoredBurden
from koplik.analysis.vimc.template import RUN_ID, Template

_XZ_PRESET = 0  # higher presets take several times as long and save little on columns of digits
_MAX_THREADS = 8


def central_csv(template: Template, burden: StoredBurden, grids: Mapping[str, Grid]) -> bytes:
    """The template's own rows, in its own order. `grids` is by the template's country."""
    rows, columns = template.rows, template.central_columns
    cells = burden.cells(rows["year"], rows["age"])
    numbers = {name: np.empty(len(rows), np.float32) for name in template.measures}
    for country, positions in rows.groupby("country", observed=True).indices.items():
        for name, source in template.measures.items():
            numbers[name][positions] = grids[country][source][cells[positions]]
    return _header(columns) + _csv(columns, _labels(rows) | numbers)


def stochastic_pieces(
    template: Template,
    burden: StoredBurden,
    strategy: str,
    places: Mapping[str, str],
    central: Mapping[str, Grid],
    on_draw: Callable[[], None],
) -> Iterator[bytes]:
    """The header, then one country's rows of one run at a time."""
    columns = template.stochastic_columns
    # Every draw follows the scenario's population, so that is stored for the central run alone.
    drawn = [source for source in template.measures.values() if source != "population"]
    yield _header(columns)
    for country, rows in template.rows.groupby("country", sort=False, observed=True):
        labels, cells = _labels(rows), burden.cells(rows["year"], rows["age"])
        for draw, grid in burden.by_draw(places[country], strategy, drawn):
            grid = central[country] | grid
            numbers = {
                name: grid[source][cells].astype(np.float32)
                for name, source in template.measures.items()
            }
            yield _csv(columns, labels | numbers | {RUN_ID: np.full(len(cells), draw)})
            on_draw()


def write_xz(path: Path, pieces: Iterable[bytes]) -> None:
    """The xz format joins streams end to end, so pieces are packed side by side, a few at once."""
    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[bytes]] = deque()
        for piece in pieces:
            waiting.append(pool.submit(lzma.compress, piece, preset=_XZ_PRESET))
            if len(waiting) > 2 * threads:
                file.write(waiting.popleft().result())
        file.writelines(packed.result() for packed in waiting)


def parameter_table(burden: StoredBurden, places: Mapping[str, str]) -> pd.DataFrame:
    """`run_id` and each varied input. One that differs by country has a column for each."""
    inputs = burden.drawn_inputs()
    columns: dict[str, pd.Series] = {}
    for name in inputs.columns.drop(["place", "draw"]):
        by_place = inputs.pivot(index="draw", columns="place", values=name)
        by_country = {country: by_place[place] for country, place in places.items()}
        first = next(iter(by_country.values()))
        if not all(values.equals(first) for values in by_country.values()):
            columns |= {f"{name}:{country}": values for country, values in by_country.items()}
        else:
            columns[name] = first
    runs = pd.RangeIndex(1, burden.draws + 1, name=RUN_ID)
    return pd.DataFrame(columns).reindex(runs).dropna(axis=1, how="all").reset_index()


def _labels(rows: pd.DataFrame) -> dict[str, pa.Array]:
    return {name: pa.array(column.to_numpy()) for name, column in rows.items()}


def _header(columns: Sequence[str]) -> bytes:
    return (",".join(columns) + "\n").encode()


def _csv(columns: Sequence[str], cells: Mapping[str, pa.Array]) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.table({name: cells[name] for name in columns})
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
