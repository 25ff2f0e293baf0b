"""The particle filter: each year is run, weighed against its data, and resampled.

A year that surprises the particles would leave one survivor. Its likelihood is then brought in by
stages (tempering), and between stages Metropolis moves look for shocks that explain the year.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.ensemble import Observations
from koplik.core.programme import Programme
from koplik.models.metapop.dynamics import Counts, Dynamics, Keys, State
from koplik.models.metapop.likelihood import YearData, data_by_year, log_likelihood
from koplik.models.metapop.priors import SHOCK_COUNT, TRAITS, Priors
from koplik.models.metapop.reporting import Reporting

MIN_EFFECTIVE_SHARE = 0.25  # of the particles, in one stage
MAX_STAGES = 12


@dataclass(frozen=True, eq=False)
class Particles:
    state: State
    traits: Array  # (trait, 1, particle), in the state's year
    shocks: Array  # (shock, 1, particle), of that year
    reporting: Reporting


@dataclass(frozen=True, eq=False)
class FilteredYear:
    year: int
    data: YearData
    counts: Counts  # given the data to the year's end
    traits: Array
    reporting: Reporting  # in `data.series`
    ancestors: Indices  # each particle's parent in the year before
    # As predicted on 1 January, knowing of no outbreak response.
    predicted_infections: Array
    predicted_reporting: Reporting
    effective_share: float
    stages: int
    log_likelihood: float


class Proposal(NamedTuple):
    """All that is random in one year of each particle."""

    ancestors: Indices
    shocks: Array
    keys: Keys

    def take(self, particles: Indices) -> "Proposal":
        return Proposal(*(part[..., particles] for part in self))  # type: ignore[arg-type]


class ParticleFilter:
    def __init__(self, dynamics: Dynamics, priors: Priors, programme: Programme, size: int) -> None:
        self.dynamics, self.priors, self.programme, self.size = dynamics, priors, programme, size

    def start(self) -> Particles:
        generator = np.random.default_rng(self.dynamics.setting.seed)
        traits = generator.standard_normal((len(TRAITS), 1, self.size))
        shocks = np.zeros((SHOCK_COUNT, 1, self.size))
        state = self.dynamics.endemic_state(self.priors.conditions(traits, shocks), self.size)
        return Particles(state, traits, shocks, Reporting.prior(self.priors.values, self.size))

    def run(
        self, particles: Particles, observations: Observations, detail: bool = True
    ) -> Iterator[tuple[Particles, FilteredYear]]:
        """Each year up to as-of, the last of which may be a part."""
        as_of = observations.as_of
        for year, data in data_by_year(observations).items():
            if month_count := 12 if year < as_of.year else as_of.month - 1:
                particles, filtered = self._year(particles, year, month_count, data, detail)
                yield particles, filtered

    def _year(
        self, before: Particles, year: int, month_count: int, data: YearData, detail: bool
    ) -> tuple[Particles, FilteredYear]:
        # A year's numbers depend on the seed and the year alone, so later data cannot change them.
        generator = np.random.default_rng([self.dynamics.setting.seed, year])
        values = self.priors.values
        reporting = self.priors.drift_reporting(before.reporting)

        def run(
            proposal: Proposal, programme: Programme = self.programme, detail: bool = False
        ) -> tuple[State, Counts, Array]:
            ancestors, shocks, keys = proposal
            traits = self.priors.drift(before.traits[..., ancestors], shocks)
            state, counts = self.dynamics.advance(
                before.state,
                programme,
                self.priors.conditions(traits, shocks),
                year,
                keys,
                (0, month_count),
                detail=detail or bool(data.surveys),
                ancestors=ancestors,
            )
            return state, counts, traits

        def score(proposal: Proposal, counts: Counts | None = None) -> Array:
            counts = counts or run(proposal)[1]
            return log_likelihood(data, counts, reporting.take(proposal.ancestors), values)[1]

        proposal = _fresh(generator, np.arange(self.size))
        state, counts, traits = run(proposal, detail=detail and data.is_empty)
        unwarned = self.programme.without_responses_from(year)
        is_same = unwarned.campaigns_in(year, year) == self.programme.campaigns_in(year, year)
        predicted = (counts if is_same else run(proposal, unwarned)[1]).by_step.sum(axis=(0, 1))
        after, share, stages, evidence = reporting, 1.0, 0, 0.0
        if not data.is_empty:
            scores = score(proposal, counts)
            share = _effective_share(scores)
            proposal, stages, evidence = _temper(proposal, scores, score, generator)
            state, counts, traits = run(proposal, detail=detail)
            after = log_likelihood(data, counts, reporting.take(proposal.ancestors), values)[0]
        return Particles(state, traits, proposal.shocks, after), FilteredYear(
            year,
            data,
            counts,
            traits,
            after,
            proposal.ancestors,
            predicted.astype(float),
            reporting,
            share,
            stages,
            evidence,
        )


def _fresh(generator: np.random.Generator, ancestors: Indices) -> Proposal:
    shocks = generator.standard_normal((SHOCK_COUNT, 1, ancestors.size))
    keys = generator.integers(2**32, size=(1, ancestors.size), dtype=np.uint32)
    return Proposal(ancestors, shocks, keys)


def _temper(
    proposal: Proposal,
    scores: Array,
    score: Callable[[Proposal], Array],
    generator: np.random.Generator,
) -> tuple[Proposal, int, float]:
    """Equally likely proposals given the data, the stages taken, and the data's log likelihood."""
    power, evidence, stride, size = 0.0, 0.0, 0.7, scores.size
    for stage in range(1, MAX_STAGES + 1):
        rise = _largest_rise(scores, 1 - power)
        power += rise
        weights = np.exp(rise * (scores - scores.max()))
        evidence += rise * scores.max() + np.log(weights.mean())
        chosen = resampled(weights, generator)
        proposal, scores = proposal.take(chosen), scores[chosen]
        if power > 1 - 1e-9 or stage == MAX_STAGES:
            break
        # Each move leaves the prior as it is, so the likelihood alone decides whether it stands.
        fresh = _fresh(generator, generator.integers(size, size=size))
        moved = Proposal(
            np.where(generator.random(size) < 0.25, fresh.ancestors, proposal.ancestors),
            np.sqrt(1 - stride**2) * proposal.shocks + stride * fresh.shocks,
            np.where(generator.random(size) < 0.5, fresh.keys, proposal.keys),
        )
        new_scores = score(moved)
        stands = power * (new_scores - scores) > -generator.exponential(size=size)
        proposal = Proposal(
            *(np.where(stands, *pair) for pair in zip(moved, proposal, strict=True))
        )
        scores = np.where(stands, new_scores, scores)
        stride = float(np.clip(stride * np.exp(2 * (stands.mean() - 0.3)), 0.2, 0.9))
    return proposal, stage, float(evidence + (1 - power) * scores.mean())


def _effective_share(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights) / weights.size)


def _largest_rise(scores: Array, most: float) -> float:
    """How much more of the likelihood the particles can take in one stage."""
    if _effective_share(most * scores) >= MIN_EFFECTIVE_SHARE:
        return most
    low, high = 0.0, most
    for _ in range(12):
        middle = (low + high) / 2
        is_bearable = _effective_share(middle * scores) >= MIN_EFFECTIVE_SHARE
        low, high = (middle, high) if is_bearable else (low, middle)
    return high


def resampled(weights: Array, generator: np.random.Generator) -> Indices:
    """Systematic resampling."""
    cumulative = np.cumsum(weights)
    points = (generator.random() + np.arange(weights.size)) / weights.size * cumulative[-1]
    return np.minimum(np.searchsorted(cumulative, points), weights.size - 1)
