import itertools

import numpy as np
import pytest

from koplik.analysis.allocation.knapsack import best_choice, chosen


def problem(district_count, seed):
    rng = np.random.default_rng(seed)
    cost = np.round(rng.lognormal(9, 1, (district_count, 1)) * [0, 1, 2.1, 3])
    benefit = cost[:, [1]] * rng.lognormal(-6, 1, (district_count, 1)) * [0, 1, 1.3, 1.4]
    benefit *= rng.normal(1, 0.2, cost.shape)
    allowed = np.ones(cost.shape, dtype=bool)
    allowed[0, 1:] = allowed[1, 0] = False
    return benefit, cost, allowed


@pytest.mark.parametrize("seed", range(10))
def test_a_small_choice_is_the_best_of_all(seed):
    benefit, cost, allowed = problem(6, seed)
    limit = cost[1, 1] + (seed + 1) / 12 * cost[2:, 2].sum()
    every = map(np.array, itertools.product(*(np.flatnonzero(row) for row in allowed)))
    best = max(chosen(benefit, one).sum() for one in every if chosen(cost, one).sum() <= limit)
    choice = best_choice(benefit, cost, allowed, limit)
    assert chosen(benefit, choice).sum() == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("share", [0, 0.001, 0.1, 0.5, 0.99, 5])
def test_a_large_choice_keeps_to_the_limit_and_to_what_is_allowed(share):
    benefit, cost, allowed = problem(774, 0)
    limit = cost[1, 1] + share * cost[:, 1].sum()
    choice = best_choice(benefit, cost, allowed, limit)
    assert chosen(allowed, choice).all()
    assert min(limit, cost[:, 2].sum()) * 0.9 < chosen(cost, choice).sum() <= limit


def test_a_limit_of_exactly_one_campaign_buys_it_and_a_cent_less_does_not():
    benefit, cost = np.array([[0, 5.0], [0, 4.0]]), np.array([[0, 100.0], [0, 30.0]])
    allowed = np.ones((2, 2), dtype=bool)
    assert list(best_choice(benefit, cost, allowed, 100)) == [1, 0]
    assert list(best_choice(benefit, cost, allowed, 99.99)) == [0, 1]


def test_nothing_is_spent_on_what_averts_nothing():
    benefit, cost = np.array([[0, -1.0], [0, 0.0]]), np.array([[0, 10.0], [0, 10.0]])
    assert not best_choice(benefit, cost, np.ones((2, 2), dtype=bool), 1e9).any()
