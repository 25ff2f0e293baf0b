"""Runs draws in small blocks, and streams each block to Parquet so that a rerun can carry on."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from koplik.core.ages import AGE_COUNT
from koplik.core.files import write_atomically
from koplik.core.notices import Level, Notice
from koplik.engine.executors import Executor, Failure, attempt, require_no_failure
from koplik.engine.fingerprint import fingerprint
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
    job: Job
    draws: tuple[Draw, ...]


@dataclass(frozen=True)
class BlockAnswer:
    """Parquet files as bytes, so that workers do the encoding and need no disk."""

    files: dict[str, bytes]  # by folder, the annual one last
    failures: list[Failure]


def run_draws(sample: Sample, folder: Path, executor: Executor) -> list[Notice]:
    """Fill `folder` with the blocks that it lacks, and say what became of a stopped run's."""
    notices = _discard_other_draws(sample, folder)
    missing = [
        (name, job, numbers)
        for index, job in enumerate(sample.study.jobs)
        for numbers in _blocks(sample.draws)
        if not _is_whole(folder, name := f"{index:04d}-{numbers[0]:06d}.parquet")
    ]
    total = sample.draws * len(sample.study.jobs)
    resumed = total - sum(len(numbers) for _, _, numbers in missing)
    if resumed:
        text = f"This run carried on from {resumed} draws that a stopped one had finished."
        notices.append(Notice("resumed", text, Level.DETAIL))
    executor.expect(total)
    executor.advance(resumed)
    blocks = (
        Block(name, job, tuple(sample.draw(job, number) for number in numbers))
        for name, job, numbers in missing
    )
    failures = []
    for block, answer in executor.completed(_run_block, blocks):
        for name, content in answer.files.items():
            write_atomically(folder / name / block.name, content)
        failures += answer.failures
        executor.advance(len(block.draws))
    require_no_failure(failures, total)
    return notices


def case_files(folder: Path, job_index: int, by_age: bool = False) -> list[Path]:
    """In order of draw. Jobs are numbered as they first appear in the annual table."""
    name = BY_AGE_FOLDER if by_age else ANNUAL_FOLDER
    return sorted((folder / name).glob(f"{job_index:04d}-*.parquet"))


def read_blocks(folder: Path, job_index: int, by_age: bool = False) -> Iterator[pd.DataFrame]:
    """Rows run by draw, then strategy, then year and, if asked for, age."""
    for path in case_files(folder, job_index, by_age):
        yield pq.ParquetFile(path).read().to_pandas()


def _blocks(draws: int) -> list[range]:
    starts = range(1, draws + 1, DRAWS_PER_BLOCK)
    return [range(start, min(start + DRAWS_PER_BLOCK, draws + 1)) for start in starts]


def _discard_other_draws(sample: Sample, folder: Path) -> list[Notice]:
    """Only the numbers that go in count, so a new title or price keeps a stopped run's draws."""
    jobs = [(job, sample.values(job)) for job in sample.study.jobs]
    mark, inputs = folder / ".koplik-draws", fingerprint(jobs, sample.draws, sample.seed)
    if mark.exists() and mark.read_text() == inputs:
        return []
    earlier = [path for name in (ANNUAL_FOLDER, BY_AGE_FOLDER) for path in folder.glob(name)]
    for path in earlier:
        shutil.rmtree(path)
    mark.write_text(inputs)
    text = "An unfinished run with other inputs was discarded, and this one began anew."
    return [Notice("restarted", text, Level.DETAIL)] if earlier else []


def _run_block(block: Block) -> BlockAnswer:
    keys, failures = [], []
    outcomes: list[Outcome] = []
    for draw in block.draws:
        answer = attempt(partial(_run_draw, block.job), draw)
        if isinstance(answer, Failure):
            failures.append(answer)
        else:
            keys += [block.job.key | {"strategy": name, "draw": draw.number} for name in answer]
            outcomes += answer.values()
    return BlockAnswer({} if failures else _encode(block.job, keys, outcomes), failures)


def _run_draw(job: Job, draw: Draw) -> dict[str, Outcome]:
    return strategy_outcomes(Simulator(job, draw))


def _encode(job: Job, keys: list[dict], outcomes: list[Outcome]) -> dict[str, bytes]:
    year = {"year": np.arange(job.inputs.years[0], job.inputs.years[1] + 1, dtype=np.int16)}
    annual = [{name: outcome.annual[name] for name in ANNUAL_COLUMNS} for outcome in outcomes]
    # Seven digits are plenty by age, and halve the largest files.
    by_age = [
        {n: outcome.by_age[n].astype(np.float32) for n in BY_AGE_COLUMNS} for outcome in outcomes
    ]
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


def _is_whole(folder: Path, name: str) -> bool:
    try:
        for part in (ANNUAL_FOLDER, BY_AGE_FOLDER):
            pq.read_metadata(folder / part / name)
    except (OSError, pa.ArrowException):
        return False
    return True
