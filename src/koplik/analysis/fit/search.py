"""A global search and a sampler. Both see only a function from points to scores.

Points are rows of an array in the unit cube, and a score is a log density, so higher is better.
"""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import brentq, differential_evolution
from scipy.special import softmax
from scipy.stats import qmc

from koplik.core.ages import Array

Score = Callable[[Array], Array]

WALKERS, STEPS = 64, 160
MAX_EMULATED_POINTS = 1200  # the emulator's cost grows with the cube of their number
# Scores this far below the best are flattened, so that cliffs do not make the emulator ring.
FLATTENED_BEYOND = 10.0
# Each round's share of the evaluations, and its power on the density. Early rounds range widely,
# as a tail that is never visited would be left out of the intervals.
ROUNDS = ((0.15, 0.2), (0.15, 0.3), (0.15, 0.4), (0.15, 0.5), (0.4, 0.75))
MIN_EFFECTIVE_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: Array  # (draw, parameter), equally weighted
    points: Array  # every one that was scored
    is_rough: bool  # the emulator missed the scores of its last round, so the draws are approximate


def explore(score: Score, size: int, evaluations: int, rng: np.random.Generator) -> Array:
    """Every point tried by a Sobol' design, and then by differential evolution from its best."""
    tried = [qmc.Sobol(size, rng=rng).random_base2(int(np.log2(evaluations * 0.6)))]
    population = tried[0][np.argsort(-score(tried[0]), kind="stable")[: 6 * size + 2]]

    def cost(columns: Array) -> Array:
        tried.append(columns.T.copy())
        return -score(tried[-1])

    differential_evolution(
        cost,
        [(0, 1)] * size,
        strategy="currenttobest1bin",
        maxiter=max((evaluations - len(tried[0])) // len(population) - 1, 1),
        init=population,
        recombination=0.9,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=rng,
    )
    return np.concatenate(tried)


def sample(
    score: Score, points: Array, evaluations: int, draws: int, rng: np.random.Generator
) -> Posterior:
    """Draws in proportion to exp(score), starting from the points of a search.

    A Markov chain needs far more scores than a model can give, so it runs on an emulator of them.
    Each round scores the chain's own draws, which mends the emulator where it matters, and those of
    the last round are weighted by its remaining error.
    """
    scores = score(points)
    for share, power in ROUNDS:
        emulator = _emulator(points, power * scores, rng)
        proposed = _chain(emulator, points, power * scores, int(share * evaluations), rng)
        points, scores = np.vstack([points, proposed]), np.append(scores, score(proposed))
    errors = scores[-len(proposed) :] - emulator(proposed)
    power = _power_for_enough_draws(errors)
    steps = (np.arange(draws) + rng.random()) / draws
    chosen = proposed[np.searchsorted(np.cumsum(softmax(power * errors))[:-1], steps)]
    return Posterior(rng.permutation(chosen), points, power < 1)


def _emulator(points: Array, scores: Array, rng: np.random.Generator) -> Score:
    points, distinct = np.unique(points.round(9), axis=0, return_index=True)
    order = np.argsort(-scores[distinct], kind="stable")
    points, scores = points[order], scores[distinct][order]
    # Distances are measured against the shape of the peak, which may be a narrow ridge.
    peak = points[: max((scores > scores[0] - 5).sum(), 8 * points.shape[1])]
    spread = np.atleast_2d(np.cov(peak.T)) + 1e-10 * np.eye(points.shape[1])
    whiten = np.linalg.inv(np.linalg.cholesky(spread)).T
    half = MAX_EMULATED_POINTS // 2
    rows = np.arange(len(points))
    kept = np.append(rows[:half], rng.permutation(rows[half:])[:half])
    depths = np.log1p((scores[0] - scores[kept]) / FLATTENED_BEYOND)
    surface = RBFInterpolator(points[kept] @ whiten, depths, smoothing=1e-3)
    return lambda at: scores[0] - FLATTENED_BEYOND * np.expm1(surface(at @ whiten))


def _chain(
    emulator: Score, points: Array, scores: Array, count: int, rng: np.random.Generator
) -> Array:
    def log_density(at: Array) -> Array:
        return np.where(((at >= 0) & (at <= 1)).all(axis=1), emulator(at), -np.inf)

    # Whole differences between walkers carry them from one peak to another.
    moves = [(emcee.moves.DEMove(), 0.75), (emcee.moves.DEMove(gamma0=1.0), 0.25)]
    sampler = emcee.EnsembleSampler(
        WALKERS, points.shape[1], log_density, moves=moves, vectorize=True
    )
    sampler.random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    likeliest = np.argsort(-scores - rng.gumbel(size=len(scores)))
    start = points[np.resize(likeliest, WALKERS)]
    start = np.clip(start + rng.normal(scale=1e-5, size=start.shape), 0, 1)
    sampler.run_mcmc(start, STEPS, skip_initial_state_check=True)
    visited = sampler.get_chain(discard=STEPS // 2, flat=True)
    return visited[rng.choice(len(visited), count, replace=count > len(visited))]


def _power_for_enough_draws(errors: Array) -> float:
    """1, or the power of the weights that keeps a few lucky points from being every draw."""

    def spare_share(power: float) -> float:
        effective = 1 / np.square(softmax(power * errors)).sum()
        return float(effective / len(errors) - MIN_EFFECTIVE_SHARE)

    return 1.0 if spare_share(1) >= 0 else float(brentq(spare_share, 0, 1))


def most_typical(posterior: Posterior, scores: Array) -> Array:
    """Of the points within 1 of the highest score, the nearest to the draws' median.

    Along a ridge the very highest is often at the end of a range, for no reason in the data.
    """
    contenders, draws = posterior.points[scores >= scores.max() - 1], posterior.draws
    offsets = (contenders - np.median(draws, axis=0)) / (draws.std(axis=0) + 1e-9)
    return contenders[np.square(offsets).sum(axis=1).argmin()]
