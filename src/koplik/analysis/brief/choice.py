"""Which candidate to advise, and how firmly the ensemble agrees."""

import math
from dataclasses import dataclass

import numpy as np

from koplik.core.ages import Array, Indices

RESAMPLES = 1000
CLOSE_CALL_BELOW = 0.8
SETTLED_FROM = 0.9  # with less support, a larger ensemble might choose otherwise


@dataclass(frozen=True, eq=False)
class Choice:
    advised: int
    support: Array  # (candidate,): the share of resamples of the ensemble that advise each

    @property
    def is_close_call(self) -> bool:
        return bool(self.support[self.advised] < CLOSE_CALL_BELOW)

    @property
    def is_settled(self) -> bool:
        return bool(self.support[self.advised] >= SETTLED_FROM)

    @property
    def runner_up(self) -> int:
        others = np.where(np.arange(self.support.size) == self.advised, -1, self.support)
        return int(others.argmax())


def choose(spent: Array, harm: Array, limit: float, families: Indices, seed: int) -> Choice:
    """The most effective candidate on the frontier whose last step is within the limit.

    spent: doses or money, shape (candidate,). harm: infections or DALYs, (candidate, particle).
    limit: the most that may be spent for each further unit of harm averted.
    families: particles that share the filter's sampling error, and so are resampled together.
    """
    distinct, family_of = np.unique(families, return_inverse=True)
    equal = np.full(distinct.size, 1 / distinct.size)
    # Two seeds differ as much as a resample of half the size does. A third leaves a margin, as
    # the spread of a few families is itself uncertain.
    drawn = math.ceil(distinct.size / 3)
    weights = np.random.default_rng(seed).multinomial(drawn, equal, RESAMPLES)[:, family_of]
    # Not a matrix product, whose sums could differ with the number of BLAS threads.
    means = np.einsum("rp,cp->rc", weights / weights.sum(axis=1, keepdims=True), harm)
    # Steps along the frontier grow dearer, so the last within the limit has the least net loss.
    winners = (spent + limit * means).argmin(axis=1)
    advised = int((spent + limit * harm.mean(axis=1)).argmin())
    return Choice(advised, np.bincount(winners, minlength=spent.size) / RESAMPLES)
