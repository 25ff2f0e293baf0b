"""Runs draws in small blocks, and streams each block to Parquet so that a rerun can carry on."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from koplik.core.ages import AGE_COUNT
from koplik.core.errors import SimulationError
from koplik.engine.executors import Executor, Progress
from koplik.engine.jobs import Job
from koplik.engine.outcome import MR_COLUMNS, Outcome, strategy_outcomes
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw, Simulator
from koplik.engine.tables import OUTCOMES, stack

ANNUAL_FOLDER, BY_AGE_FOLDER = "draws", "draws_by_age"
DRAWS_PER_BLOCK = 10
ANNUAL_COLUMNS = ["population", *OUTCOMES, "susceptible_under_5", *MR_COLUMNS]
BY_AGE_COLUMNS = ["cases", "deaths", "crs", "yll", "dalys"]


@dataclass(frozen=True, eq=False)
class Block:
    name: str
    case: Job
    variations: tuple[Draw, ...]


@dataclass(frozen=True)
class BlockAnswer:
    """Parquet files as bytes, so that workers do the encoding and need no disk."""

    files: dict[str, bytes]  # by folder, the annual one last
    failures: dict[int, str]  # by draw


def run_draws(
    sample: Sample, folder: Path, executor: Executor, progress: Progress | None = None
) -> int:
    """Fill `folder` with the blocks that it lacks. Returns the number of draws it already had."""
    for name in (ANNUAL_FOLDER, BY_AGE_FOLDER):
        (folder / name).mkdir(exist_ok=True)
    plan = [
        (f"{index:04d}-{draws[0]:06d}.parquet", case, draws)
        for index, case in enumerate(sample.study.cases)
        for draws in _blocks(sample.draws)
    ]
    missing = [entry for entry in plan if not _is_whole(folder, entry[0])]
    total = sample.draws * len(sample.study.cases)
    done = resumed = total - sum(len(draws) for _, _, draws in missing)
    blocks = (
        Block(name, case, tuple(sample.variation(case, draw) for draw in draws))
        for name, case, draws in missing
    )
    failures = []
    if progress:
        progress(done, total)
    for block, answer in executor.completed(_run_block, blocks):
        for name, content in answer.files.items():
            _write_whole(folder / name / block.name, content)
        failures += [(draw, block.name, reason) for draw, reason in answer.failures.items()]
        done += len(block.variations)
        if progress:
            progress(done, total)
    if failures:
        draw, _, reason = min(failures)
        raise SimulationError(
            f"{len(failures)} of {total} draws failed, and leaving them out would bias every "
            f"interval. Draw {draw}: {reason}"
        )
    return resumed


def case_files(folder: Path, case_index: int, by_age: bool = False) -> list[Path]:
    """In order of draw. Cases are numbered as they first appear in the annual table."""
    name = BY_AGE_FOLDER if by_age else ANNUAL_FOLDER
    return sorted((folder / name).glob(f"{case_index:04d}-*.parquet"))


def read_blocks(folder: Path, case_index: int, by_age: bool = False) -> Iterator[pd.DataFrame]:
    """Rows run by draw, then strategy, then year and, if asked for, age."""
    for path in case_files(folder, case_index, by_age):
        yield pq.ParquetFile(path).read().to_pandas()


def _blocks(draws: int) -> list[range]:
    starts = range(1, draws + 1, DRAWS_PER_BLOCK)
    return [range(start, min(start + DRAWS_PER_BLOCK, draws + 1)) for start in starts]


def _run_block(block: Block) -> BlockAnswer:
    keys, failures = [], {}
    outcomes: list[Outcome] = []
    for variation in block.variations:
        try:
            by_strategy = strategy_outcomes(Simulator(block.case, variation))
        except (SimulationError, ArithmeticError, ValueError) as error:
            values = ", ".join(
                f"{name} {value:.4g}" for name, value in variation.parameters.items()
            )
            failures[variation.draw] = f"{error} It had {values or 'the stated parameters'}."
            continue
        keys += [
            block.case.key | {"strategy": name, "draw": variation.draw} for name in by_strategy
        ]
        outcomes += by_strategy.values()
    return BlockAnswer({} if failures else _encode(block.case, keys, outcomes), failures)


def _encode(case: Job, keys: list[dict], outcomes: list[Outcome]) -> dict[str, bytes]:
    year = {"year": np.arange(case.inputs.years[0], case.inputs.years[1] + 1, dtype=np.int16)}
    annual = [{name: each.annual[name] for name in ANNUAL_COLUMNS} for each in outcomes]
    # Seven digits are plenty by age, and halve the largest files.
    by_age = [{n: each.by_age[n].astype(np.float32) for n in BY_AGE_COLUMNS} for each in outcomes]
    ages = {"age": np.arange(AGE_COUNT, dtype=np.int16)}
    return {
        BY_AGE_FOLDER: _parquet(stack(keys, year | ages, by_age), BY_AGE_COLUMNS),
        ANNUAL_FOLDER: _parquet(stack(keys, year, annual), ANNUAL_COLUMNS),
    }


def _parquet(rows: pd.DataFrame, measures: list[str]) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_pandas(rows, preserve_index=False, nthreads=1),
        sink,
        compression="zstd",
        use_dictionary=[name for name in rows.columns if name not in measures],
        use_byte_stream_split=measures,
        write_statistics=False,
    )
    return sink.getvalue().to_pybytes()


def _write_whole(path: Path, content: bytes) -> None:
    """A kill, a power cut or a full disk leaves the whole file or none."""
    unfinished = path.with_name(f".{path.name}.writing")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _is_whole(folder: Path, name: str) -> bool:
    try:
        for each in (ANNUAL_FOLDER, BY_AGE_FOLDER):
            pq.read_metadata(folder / each / name)
    except (OSError, pa.ArrowException):
        return False
    return True
