"""Runs draws in small blocks, and streams each block to Parquet so that a rerun can carry on."""

import shutil
from collections.abc import Callable, Iterator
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
from koplik.engine.outcome import MR_COLUMNS, Outcome
from koplik.engine.region import Outcomes, simulate
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw
from koplik.engine.tables import OUTCOMES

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
    jobs = [job for job in sample.study.jobs if not job.model.filter]  # those project their own
    total = sample.draws * len(jobs)
    kept = {path.name for path in folder.glob(f"{ANNUAL_FOLDER}/*.parquet") if _is_whole(path)}
    resumed = sum(
        len(numbers) for job in jobs for name, numbers in _block_names(sample, job) if name in kept
    )
    if resumed:
        text = f"This run carried on from {resumed} draws that a stopped one had finished."
        notices.append(Notice("resumed", text, Level.DETAIL))
    executor.expect(sample.draws * len(sample.study.jobs))
    executor.advance(resumed)
    blocks = (block for job in jobs for block in blocks_of(sample, job) if block.name not in kept)
    failures = []
    for block, answer in executor.completed(run_block, blocks):
        failures += keep_block(folder, block, answer)
        executor.advance(len(block.draws))
    require_no_failure(failures, total)
    return notices


def job_files(folder: Path, job_index: int, by_age: bool = False) -> list[Path]:
    """In order of draw. Jobs are numbered as they first appear in the annual table."""
    name = BY_AGE_FOLDER if by_age else ANNUAL_FOLDER
    return sorted((folder / name).glob(f"{job_index:04d}-*.parquet"))


def read_blocks(folder: Path, job_index: int, by_age: bool = False) -> Iterator[pd.DataFrame]:
    """Rows run by draw, then strategy, then year and, if asked for, age."""
    for path in job_files(folder, job_index, by_age):
        yield pq.ParquetFile(path).read().to_pandas()


def blocks_of(sample: Sample, job: Job) -> Iterator[Block]:
    for name, numbers in _block_names(sample, job):
        yield Block(name, job, tuple(sample.draw(job, number) for number in numbers))


def keep_block(folder: Path, block: Block, answer: BlockAnswer) -> list[Failure]:
    for name, content in answer.files.items():
        write_atomically(folder / name / block.name, content)
    return answer.failures


def _block_names(sample: Sample, job: Job) -> Iterator[tuple[str, range]]:
    index, numbers = sample.study.jobs.index(job), range(1, sample.draws + 1)
    for first in numbers[::DRAWS_PER_BLOCK]:
        yield f"{index:04d}-{first:06d}.parquet", numbers[first - 1 :][:DRAWS_PER_BLOCK]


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


def run_block(block: Block, run: Callable[[Job, Draw], Outcomes] = simulate) -> BlockAnswer:
    keys, failures = [], []
    outcomes: list[Outcome] = []
    for draw in block.draws:
        answer = attempt(partial(run, block.job), draw)
        if isinstance(answer, Failure):
            failures.append(answer)
        else:
            keys += [block.job.key | {"strategy": name, "draw": draw.number} for name in answer]
            outcomes += answer.values()
    return BlockAnswer({} if failures else _encode(block.job, keys, outcomes), failures)


def _encode(job: Job, keys: list[dict], outcomes: list[Outcome]) -> dict[str, bytes]:
    year = {"year": np.arange(job.inputs.years[0], job.inputs.years[1] + 1, dtype=np.int16)}
    annual = [{name: outcome.annual[name] for name in ANNUAL_COLUMNS} for outcome in outcomes]
    # Seven digits are plenty by age, and halve the largest files.
    by_age = [
        {n: outcome.by_age[n].astype(np.float32) for n in BY_AGE_COLUMNS} for outcome in outcomes
    ]
    ages = {"age": np.arange(AGE_COUNT, dtype=np.int16)}
    return {
        BY_AGE_FOLDER: _parquet(keys, year | ages, by_age),
        ANNUAL_FOLDER: _parquet(keys, year, annual),
    }


def _parquet(
    keys: list[dict], axes: dict[str, np.ndarray], blocks: list[dict[str, np.ndarray]]
) -> bytes:
    """The table that `stack` gives. Labels go in as codes, which spares comparing each row's."""
    codes = np.indices([len(keys), *map(len, axes.values())], dtype=np.int32).reshape(
        len(axes) + 1, -1
    )
    columns = {name: pa.array([key[name] for key in keys]) for name in keys[0]}
    for name, labels in columns.items():
        is_text = pa.types.is_string(labels.type)
        columns[name] = (labels.dictionary_encode() if is_text else labels).take(codes[0])
    columns |= {name: axes[name][code] for name, code in zip(axes, codes[1:], strict=True)}
    labelled, measures = list(columns), list(blocks[0])
    for name in measures:
        values = np.concatenate([block[name].ravel() for block in blocks])
        columns[name] = pa.array(values, from_pandas=True)  # so that NaN is stored as missing
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns),
        sink,
        compression="zstd",
        use_dictionary=labelled,
        use_byte_stream_split=measures,
        write_statistics=False,
        store_schema=False,  # so that labels are read back as text
    )
    return sink.getvalue().to_pybytes()


def _is_whole(annual: Path) -> bool:
    try:
        for part in (ANNUAL_FOLDER, BY_AGE_FOLDER):
            pq.read_metadata(annual.parents[1] / part / annual.name)
    except (OSError, pa.ArrowException):
        return False
    return True
