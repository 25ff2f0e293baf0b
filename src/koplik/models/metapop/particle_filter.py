"""The particle filter: each year is run, weighed against its data, and resampled.

Two things guard against collapse. A year that surprises the particles has its likelihood brought in
by stages (tempering), between which Metropolis moves look for shocks that explain it. And particles
are resampled only within islands, so that one lucky ancestor can take over no more than its own.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.ensemble import Observations
from koplik.core.programme import Programme
from koplik.models.metapop.dynamics import Dynamics, Keys
from koplik.models.metapop.likelihood import YearData, data_by_year, log_likelihood
from koplik.models.metapop.priors import SHOCK_COUNT, TRAITS, Priors, roughness
from koplik.models.metapop.reporting import Reporting
from koplik.models.metapop.state import Counts, State

ISLAND_SIZE, KEPT_PER_ISLAND = 128, 32
MIN_EFFECTIVE_SHARE = 0.25  # of an island's particles in one stage, on average
MAX_STAGES = 12


@dataclass(frozen=True, eq=False)
class Particles:
    state: State
    order: Indices  # each particle's place in the state, which saves copying it every year
    traits: Array  # (trait, 1, particle), in the state's year
    shocks: Array  # (shock, 1, particle), of that year
    reporting: Reporting

    def take(self, kept: Indices) -> "Particles":
        """Those particles, with a state that is in their order."""
        return Particles(
            self.state.take(self.order[kept]),
            np.arange(kept.size),
            self.traits[..., kept],
            self.shocks[..., kept],
            self.reporting.take(kept),
        )


@dataclass(frozen=True, eq=False)
class FilteredYear:
    year: int
    data: YearData
    # Of the particles that the filter keeps, given the data to the year's end.
    counts: Counts
    reporting: Reporting  # in `data.series`
    # Of every particle.
    traits: Array
    ancestors: Indices  # its parent in the year before
    predicted_infections: Array  # on 1 January, knowing of no outbreak response
    predicted_reporting: Reporting
    effective_share: float
    stages: int
    log_likelihood: float

    @property
    def is_unexplained(self) -> bool:
        """Whether tempering gave up, or most particles have fewer infections than reports."""
        reports = np.fmax(self.data.annual, np.nansum(self.data.monthly))
        infections = np.median(self.counts.by_step.sum(axis=(0, 1)))
        return self.stages == MAX_STAGES or bool(infections + 0.5 < reports)


class Proposal(NamedTuple):
    """All that is random in one year of each particle."""

    ancestors: Indices
    shocks: Array
    keys: Keys

    def take(self, particles: Indices) -> "Proposal":
        ancestors, shocks, keys = self
        return Proposal(ancestors[particles], shocks[..., particles], keys[:, particles])


class ParticleFilter:
    def __init__(
        self,
        dynamics: Dynamics,
        priors: Priors,
        programme: Programme,
        kept: int,
        has_data: bool = True,
    ) -> None:
        """Results are given for `kept` particles, spread evenly over the islands."""
        self.dynamics, self.priors, self.programme = dynamics, priors, programme
        self.size = math.ceil(kept / KEPT_PER_ISLAND) * ISLAND_SIZE if has_data else kept
        self.kept = np.arange(kept) * self.size // kept

    def start(self) -> Particles:
        generator = np.random.default_rng(self.dynamics.setting.seed)
        traits = generator.standard_normal((len(TRAITS), 1, self.size))
        health = self.dynamics.health(self.dynamics.setting.demography.first_year)
        shocks = np.zeros((SHOCK_COUNT, 1, self.size))
        conditions = self.priors.conditions(traits, shocks, health)
        state = self.dynamics.endemic_state(conditions, self.size)
        reporting = self.priors.first_reporting(health, self.size)
        return Particles(state, np.arange(self.size), traits, shocks, reporting)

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
        priors, health = self.priors, (self.dynamics.health(year - 1), self.dynamics.health(year))
        reporting = priors.drift_reporting(before.reporting, year, health)
        errors = (
            priors.values["report_error"] * roughness(year),
            priors.values["quarterly_report_error"],
        )

        def run(
            proposal: Proposal, programme: Programme = self.programme, detail: bool = False
        ) -> tuple[State, Counts, Array]:
            ancestors, shocks, keys = proposal
            traits = priors.drift(before.traits[..., ancestors], shocks)
            state, counts = self.dynamics.advance(
                before.state,
                programme,
                priors.conditions(traits, shocks, health[1]),
                year,
                keys,
                (0, month_count),
                detail=detail or bool(data.surveys),
                ancestors=before.order[ancestors],
            )
            return state, counts, traits

        def weigh(proposal: Proposal, counts: Counts) -> tuple[Reporting, Array]:
            return log_likelihood(data, counts, reporting.take(proposal.ancestors), *errors)

        order = np.arange(self.size)
        proposal = _fresh(generator, order)
        state, counts, traits = run(proposal, detail=detail)
        unwarned = self.programme.without_responses_from(year)
        is_same = unwarned.campaigns_in(year, year) == self.programme.campaigns_in(year, year)
        predicted = (counts if is_same else run(proposal, unwarned)[1]).by_step.sum(axis=(0, 1))
        after, share, stages, evidence = reporting, 1.0, 0, 0.0
        if not data.is_empty:
            after, scores = weigh(proposal, counts)
            share = _effective_share(scores)
            proposal, stages, evidence = _temper(
                proposal, scores, lambda moved: weigh(moved, run(moved)[1])[1], generator
            )
            if stages == 1:  # no particle has moved, so the first run serves
                order = proposal.ancestors
                after, traits = after.take(order), traits[..., order]
            else:
                state, counts, traits = run(proposal, detail=detail)
                after = weigh(proposal, counts)[0]
        return Particles(state, order, traits, proposal.shocks, after), FilteredYear(
            year,
            data,
            counts.take(order[self.kept]),
            after.take(self.kept),
            traits,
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
    island_start = np.arange(size) // ISLAND_SIZE * ISLAND_SIZE
    for stage in range(1, MAX_STAGES + 1):
        rise = _largest_rise(scores, 1 - power)
        power += rise
        evidence += rise * scores.max() + np.log(np.exp(rise * (scores - scores.max())).mean())
        chosen = _resampled(rise * scores, generator)
        proposal, scores = proposal.take(chosen), scores[chosen]
        if power > 1 - 1e-9 or stage == MAX_STAGES:
            break
        # Each move leaves the prior as it is, so the likelihood alone decides whether it stands.
        fresh = _fresh(generator, island_start + generator.integers(ISLAND_SIZE, size=size))
        moved = Proposal(
            np.where(generator.random(size) < 0.25, fresh.ancestors, proposal.ancestors),
            np.sqrt(1 - stride**2) * proposal.shocks + stride * fresh.shocks,
            np.where(generator.random(size) < 0.5, fresh.keys, proposal.keys),
        )
        new_scores = score(moved)
        stands = power * (new_scores - scores) > -generator.exponential(size=size)
        proposal = Proposal(
            np.where(stands, moved.ancestors, proposal.ancestors),
            np.where(stands, moved.shocks, proposal.shocks),
            np.where(stands, moved.keys, proposal.keys),
        )
        scores = np.where(stands, new_scores, scores)
        stride = float(np.clip(stride * np.exp(2 * (stands.mean() - 0.3)), 0.2, 0.9))
    return proposal, stage, float(evidence + (1 - power) * scores.mean())


def _weights(log_weights: Array) -> Array:
    """Shape (island, particle); each island's sum to 1."""
    by_island = log_weights.reshape(-1, ISLAND_SIZE)
    weights: Array = np.exp(by_island - by_island.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _effective_share(log_weights: Array) -> float:
    return float(np.mean(1 / (_weights(log_weights) ** 2).sum(axis=1)) / ISLAND_SIZE)


def _largest_rise(scores: Array, most: float) -> float:
    """How much more of the likelihood the particles can take in one stage."""
    if _effective_share(most * scores) >= MIN_EFFECTIVE_SHARE:
        return most
    low, high = 0.0, most
    for _ in range(10):
        middle = (low + high) / 2
        is_bearable = _effective_share(middle * scores) >= MIN_EFFECTIVE_SHARE
        low, high = (middle, high) if is_bearable else (low, middle)
    return high


def _resampled(log_weights: Array, generator: np.random.Generator) -> Indices:
    """Systematic resampling within each island."""
    weights = _weights(log_weights)
    islands = np.arange(len(weights))[:, None]
    offsets = generator.uniform(1e-6, 1 - 1e-6, islands.shape)
    points = islands + (offsets + np.arange(ISLAND_SIZE)) / ISLAND_SIZE
    return np.searchsorted(np.cumsum(weights), points.ravel())
