"""Filling a template from a results folder. Files appear only once all of them are whole."""

import itertools
import lzma
import os
import re
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from koplik.analysis.vimc.burden import Grid, StoredBurden, open_burden
from koplik.analysis.vimc.template import RUN_ID, Template, read_template
from koplik.core.ages import AGE_COUNT
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.words import listed
from koplik.engine.executors import Progress
from koplik.readers.places import resolve_place

RUNS_IN_A_SET = 200
_NOTICED_SHARE_LEFT_OUT = 0.001

_XZ_PRESET = 0  # higher presets take several times as long and save little on columns of digits
_MAX_THREADS = 8


@dataclass(frozen=True)
class Exported:
    paths: list[Path]
    notices: list[Notice]


def export_burden(
    results: Path,
    template_file: Path,
    out: Path,
    strategy: str | None = None,
    model: str | None = None,
    progress: Progress | None = None,
) -> Exported:
    """A central file for each strategy and, with draws, a stochastic file and the parameters."""
    template = read_template(template_file)
    burden = open_burden(results, template.disease, model, strategy)
    places = _places(template, burden)
    _check_span(template, burden)
    notices = [*template.notices, *_run_notices(template, burden, places)]
    _make_folder(out)
    with tempfile.TemporaryDirectory(dir=out, prefix=".koplik-") as scratch:
        if burden.draws:
            _write_parameters(Path(scratch), out, burden, places)
        notices += _write_burden(Path(scratch), template, burden, places, progress)
        names = sorted(path.name for path in Path(scratch).iterdir())
        if template_file.resolve() in [(out / name).resolve() for name in names]:
            raise InputError(f"The export would replace {template_file}. Choose another --out.")
        return Exported([Path(scratch, name).replace(out / name) for name in names], notices)


def _places(template: Template, burden: StoredBurden) -> dict[str, str]:
    """The results' place for each of the template's countries."""
    places = {
        country: country if country in burden.job_of_place else resolve_place(country) or country
        for country in template.rows["country"].unique()
    }
    missing = [country for country, place in places.items() if place not in burden.job_of_place]
    if missing:
        raise InputError(
            f"{template.name} has rows for {listed(missing)}, but {burden.folder} holds only "
            f"{listed(burden.job_of_place)}. VIMC refuses missing rows: run the scenario with "
            "every place in the template, or use a template for the places that you have."
        )
    return places


def _check_span(template: Template, burden: StoredBurden) -> None:
    first, last = template.rows["year"].min(), template.rows["year"].max()
    if first < burden.years[0] or last > burden.years[1]:
        raise InputError(
            f"{template.name} runs from {first} to {last}, but {burden.folder} from "
            f"{burden.years[0]} to {burden.years[1]}. VIMC refuses missing rows: run the scenario "
            f"with years = [{first}, {last}]."
        )
    if (oldest := template.rows["age"].max()) >= AGE_COUNT:
        raise InputError(
            f"{template.name} has ages up to {oldest}, and Koplik's last is 100, which holds "
            "everyone older. Remove the older rows."
        )
    runs = template.run_ids
    if RUN_ID in template.columns and not burden.draws:
        raise InputError(
            f"{template.name} is a stochastic template, but {burden.folder} has no draws. "
            f"Run the scenario with --draws {len(runs) if runs[1:] else RUNS_IN_A_SET}."
        )
    if runs[1:] and runs != list(range(1, burden.draws + 1)):
        raise InputError(
            f"{template.name} lists {len(runs)} runs, from {runs[0]} to {runs[-1]}, but "
            f"{burden.folder} has draws 1 to {burden.draws}. Number the runs from 1, and run the "
            f"scenario with --draws {len(runs)}."
        )


def _run_notices(
    template: Template, burden: StoredBurden, places: Mapping[str, str]
) -> list[Notice]:
    notices = NoticeList()
    if others := [place for place in burden.job_of_place if place not in places.values()]:
        notices.add(
            "places-left-out",
            f"Left out, as {template.name} has no rows for them: {listed(others)}.",
        )
    if not burden.draws:
        notices.add(
            "no-draws",
            "The results have no draws, so only central files are written.",
            Level.DETAIL,
        )
    elif burden.draws != RUNS_IN_A_SET:
        notices.add(
            "set-size",
            f"VIMC's sets have {RUNS_IN_A_SET} runs, and this one has {burden.draws}.",
        )
    return notices


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be made: {error.strerror}. Choose another --out.") from None
    if not os.access(out, os.W_OK):
        raise InputError(f"{out} is not a folder that you can write to. Choose another --out.")


def _file_names(burden: StoredBurden) -> dict[str, tuple[str, str]]:
    """Each strategy's central and stochastic file.

    The names are safe and distinct on any file system, whichever strategies are exported.
    """
    prefix, stems = f"{burden.disease}-{burden.model}", dict[str, str]()
    for strategy in burden.all_strategies:
        stem = re.sub(r"[\W_]+", "-", strategy.lower())[:50].strip("-") or "strategy"
        choices = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        stems[strategy] = next(choice for choice in choices if choice not in stems.values())
    return {
        name: (f"{prefix}-central-{stems[name]}.csv", f"{prefix}-stochastic-{stems[name]}.csv.xz")
        for name in burden.strategies
    }


def _write_parameters(
    scratch: Path, out: Path, burden: StoredBurden, places: Mapping[str, str]
) -> None:
    prefix = f"{burden.disease}-{burden.model}"
    content = _parameter_table(burden, places).to_csv(index=False, lineterminator="\n").encode()
    earlier = out / f"{prefix}-parameters.csv"
    staying = {path.name for path in out.glob(f"{prefix}-stochastic-*")}
    staying -= {stochastic for _, stochastic in _file_names(burden).values()}
    if staying and earlier.is_file() and earlier.read_bytes() != content:
        raise InputError(
            f"{out} holds {listed(sorted(staying))} from other draws, and one parameter file "
            "cannot describe both. Choose another --out, or run both with the same seed and draws."
        )
    (scratch / earlier.name).write_bytes(content)


def _write_burden(
    scratch: Path,
    template: Template,
    burden: StoredBurden,
    places: Mapping[str, str],
    progress: Progress | None,
) -> list[Notice]:
    done, total = itertools.count(1), len(burden.strategies) * len(places) * burden.draws

    def stochastic_pieces(strategy: str, central: Mapping[str, Grid]) -> Iterator[bytes]:
        """The header, then one country's rows of one run at a time."""
        columns, measures = template.stochastic_columns, template.measures
        # Every draw follows the scenario's population, so that is stored for the central run alone.
        drawn = [source for source in measures.values() if source != "population"]
        yield _header(columns)
        for country, rows in template.rows.groupby("country", sort=False, observed=True):
            labels, cells = _labels(rows), burden.cells(rows["year"], rows["age"])
            for draw, grid in burden.by_draw(places[country], strategy, drawn):
                grid = central[country] | grid
                numbers = {
                    name: grid[measures[name]][cells].astype(np.float32) for name in measures
                }
                yield _csv(columns, labels | numbers | {RUN_ID: np.full(len(cells), draw)})
                if progress:
                    progress(next(done), total)

    notices = NoticeList()
    for strategy, (central_name, stochastic_name) in _file_names(burden).items():
        by_place = burden.central(strategy, list(template.measures.values()))
        central = {country: by_place[place] for country, place in places.items()}
        notices += _ages_left_out(template, burden, strategy, central)
        (scratch / central_name).write_bytes(_central_csv(template, burden, central))
        if burden.draws:
            _write_xz(scratch / stochastic_name, stochastic_pieces(strategy, central))
    return notices


def _ages_left_out(
    template: Template, burden: StoredBurden, strategy: str, central: Mapping[str, Grid]
) -> Iterator[Notice]:
    """A notice when, within the template's years, burden falls at ages that it has no row for."""
    outcomes = {
        name: source for name, source in template.measures.items() if source != "population"
    }
    kept, in_all = np.zeros(len(outcomes)), np.zeros(len(outcomes))
    for country, rows in template.rows.groupby("country", observed=True):
        values = np.array([central[country][source] for source in outcomes.values()])
        kept += values[:, burden.cells(rows["year"], rows["age"])].sum(axis=1)
        by_year = values.reshape(len(outcomes), -1, AGE_COUNT).sum(axis=2)
        in_all += by_year[:, rows["year"].unique() - burden.years[0]].sum(axis=1)
    shares = [
        f"{lost / total:.1%} of {name}"
        for name, lost, total in zip(outcomes, in_all - kept, in_all, strict=True)
        if lost > _NOTICED_SHARE_LEFT_OUT * total
    ]
    if shares:
        yield Notice(
            "ages-left-out",
            f'In "{strategy}", {listed(shares)} fall at ages that the template has no rows for, '
            "and are left out.",
            Level.WARNING,
        )


def _central_csv(template: Template, burden: StoredBurden, grids: Mapping[str, Grid]) -> bytes:
    """The template's own rows, in its own order. `grids` is by the template's country."""
    rows, columns = template.rows, template.central_columns
    cells = burden.cells(rows["year"], rows["age"])
    numbers = {name: np.empty(len(rows), np.float32) for name in template.measures}
    for country, positions in rows.groupby("country", observed=True).indices.items():
        for name, source in template.measures.items():
            numbers[name][positions] = grids[country][source][cells[positions]]
    return _header(columns) + _csv(columns, _labels(rows) | numbers)


def _write_xz(path: Path, pieces: Iterable[bytes]) -> None:
    """The xz format joins streams end to end, so pieces are packed side by side, a few at once."""
    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[bytes]] = deque()
        for piece in pieces:
            waiting.append(pool.submit(lzma.compress, piece, preset=_XZ_PRESET))
            if len(waiting) > 2 * threads:
                file.write(waiting.popleft().result())
        file.writelines(packed.result() for packed in waiting)


def _parameter_table(burden: StoredBurden, places: Mapping[str, str]) -> pd.DataFrame:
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
