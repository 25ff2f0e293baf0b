"""A job's whole region, whatever its model: one place, or a place's districts.

A coupled model is given all the districts at once. Any other is run on each by itself, and the
outcomes are added up.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array, ratio
from koplik.engine.jobs import Job
from koplik.engine.outcome import Outcome, strategy_outcomes
from koplik.engine.simulator import Draw, Simulator

REPLICATES = 100  # whose mean is the central result of a model that is always stochastic
RUNS_PER_PIECE = 10
Outcomes = dict[str, Outcome]  # by strategy


@dataclass(frozen=True, eq=False)
class Piece:
    """Some of the runs that make up a region's outcomes, for one worker."""

    job: Job
    draw: Draw
    districts: Sequence[int | None]  # None is the whole region

    def simulate(self) -> Outcomes:
        runs = [
            strategy_outcomes(Simulator(_in_district(self.job, district), self.draw))
            for district in self.districts
        ]
        if self.districts[0] is None:
            return runs[0]
        as_districts = [{name: _as_district(run[name]) for name in run} for run in runs]
        return _combined(self.job, as_districts)


def pieces(job: Job, draw: Draw) -> list[Piece]:
    """Their number is set by the job alone, so that sums round alike on any number of workers."""
    districts = job.inputs.districts
    if districts is None or job.model.coupled:
        return [Piece(job, draw, [None])]
    indices = range(len(districts.names))
    starts = indices[::RUNS_PER_PIECE]
    return [Piece(job, draw, indices[start : start + RUNS_PER_PIECE]) for start in starts]


def central_pieces(job: Job, seed: int) -> list[Piece]:
    """At the scenario's own values, replicate by replicate."""
    count = REPLICATES if job.model.stochastic == "always" else 1
    return [piece for n in range(count) for piece in pieces(job, Draw(seed, replicate=n))]


def joined(parts: Sequence[tuple[Piece, Outcomes]]) -> Outcomes:
    """The sum over districts, and the mean over replicates, of one job's pieces."""
    job = parts[0][0].job
    by_replicate: dict[int, list[Outcomes]] = {}
    for piece, outcomes in parts:
        by_replicate.setdefault(piece.draw.replicate, []).append(outcomes)
    replicates = [_combined(job, outcomes) for outcomes in by_replicate.values()]
    return _combined(job, replicates, are_replicates=True)


def simulate(job: Job, draw: Draw) -> Outcomes:
    return joined([(piece, piece.simulate()) for piece in pieces(job, draw)])


def _in_district(job: Job, district: int | None) -> Job:
    if district is None:
        return job
    from koplik.inputs.districts.place import district_place  # slow to import

    inputs = district_place(job.inputs, district)
    measles_job = job.measles_job and replace(job.measles_job, inputs=inputs)
    return replace(job, inputs=inputs, measles_job=measles_job)


def _as_district(outcome: Outcome) -> Outcome:
    return replace(outcome, districts={name: row[None] for name, row in outcome.annual.items()})


def _combined(job: Job, parts: list[Outcomes], are_replicates: bool = False) -> Outcomes:
    if len(parts) == 1 and (are_replicates or job.inputs.districts is None or job.model.coupled):
        return parts[0]
    combined = {}
    for name, strategy in job.inputs.strategies.items():
        outcomes = [part[name] for part in parts]
        add = np.mean if are_replicates else np.sum
        annual = _by_column(add, [outcome.annual for outcome in outcomes])
        for column, weight in _weights(job).items():
            if column in annual and not are_replicates:
                weighted = sum(part.annual[column] * part.annual[weight] for part in outcomes)
                annual[column] = ratio(np.asarray(weighted), annual[weight])
        stack = np.mean if are_replicates else np.concatenate
        combined[name] = Outcome(
            _by_column(add, [outcome.by_age for outcome in outcomes]),
            annual,
            _by_column(add, [outcome.monthly for outcome in outcomes]),
            add([outcome.earlier_cases for outcome in outcomes], axis=0),
            # Rounds that are called when due differ from one part to the next.
            strategy.programme(job.disease, job.inputs.first_year, job.inputs.years[1]).campaigns,
            sorted({year for outcome in outcomes for year in outcome.capped_years}),
            tuple(sorted({year for outcome in outcomes for year in outcome.uncalled_years})),
            _by_column(stack, [outcome.districts for outcome in outcomes]),
        )
    return combined


def _by_column(combine: Callable[..., Array], tables: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: combine([table[name] for table in tables], axis=0) for name in tables[0]}


def _weights(job: Job) -> dict[str, str]:
    """The columns that do not add up over districts, and what their mean is weighted by."""
    shares = [name for name, kind in job.model.extra_outputs.items() if kind == "share"]
    return dict.fromkeys(["r_effective", *shares], "population") | {"crs_per_100k_births": "births"}
