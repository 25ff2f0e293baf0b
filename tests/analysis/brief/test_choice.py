import numpy as np

from koplik.analysis.brief.choice import choose
from koplik.analysis.frontier import efficient_frontier


def test_it_is_the_most_effective_on_the_frontier_whose_last_step_is_within_the_limit():
    rng = np.random.default_rng(3)
    for _ in range(100):
        doses, cases = np.append(0, rng.uniform(1, 1000, 8)), rng.uniform(0, 30, 9)
        steps = efficient_frontier(doses, cases)[1]
        expected = min([0, *np.flatnonzero(steps <= 50)], key=lambda index: cases[index])
        choice = choose(doses, np.tile(cases[:, None], 4), 50, np.arange(4), seed=0)
        assert (choice.advised, choice.is_close_call) == (expected, False)


def test_a_step_at_the_limit_is_a_close_call_and_copies_of_one_particle_add_no_confidence():
    noise = np.random.default_rng(1).normal(0, 10, 20)
    averted = np.repeat(21 + noise - noise.mean(), 50)
    doses, cases = np.array([0.0, 1000.0]), np.stack([np.full(1000, 100.0), 100 - averted])
    as_copies = choose(doses, cases, 50, np.repeat(np.arange(20), 50), seed=0)
    assert (as_copies.advised, as_copies.is_close_call, as_copies.runner_up) == (1, True, 0)
    assert not choose(doses, cases, 50, np.arange(1000), seed=0).is_close_call
