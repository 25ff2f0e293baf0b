import numpy as np
import pytest

from koplik.analysis.fit.search import explore, most_typical, sample


def posterior_of(score, size, seed=0):
    rng = np.random.default_rng(seed)
    return sample(score, explore(score, size, 300, rng), 300, 100, rng)


def test_the_search_passes_many_local_peaks_within_its_budget():
    def egg_box(points):
        offsets = points - [0.83, 0.27]
        return (10 * np.cos(12 * np.pi * offsets) - 100 * offsets**2).sum(axis=1)

    points = explore(egg_box, 2, 400, np.random.default_rng(0))
    assert len(points) <= 400
    assert points[egg_box(points).argmax()] == pytest.approx([0.83, 0.27], abs=0.02)


def test_draws_have_the_spread_of_a_narrow_ridge():
    def ridge(points):
        across = points[:, 0] - 0.5 * points[:, 1]
        return -((across / 0.005) ** 2 + ((points[:, 1] - 0.6) / 0.05) ** 2) / 2

    posterior = posterior_of(ridge, 2)
    first, second = posterior.draws.T
    assert second.mean() == pytest.approx(0.6, abs=0.015)
    assert [(first - 0.5 * second).std(), second.std()] == pytest.approx([0.005, 0.05], rel=0.2)
    assert not posterior.is_rough


def test_two_peaks_get_draws_in_proportion_to_their_mass():
    def peaks(points):
        left, right = (-(((points[:, 0] - at) / 0.03) ** 2) / 2 for at in (0.2, 0.7))
        return np.logaddexp(left, right + np.log(3))

    assert (posterior_of(peaks, 1).draws > 0.5).mean() == pytest.approx(0.75, abs=0.12)


def test_a_parameter_that_barely_matters_fills_its_range_and_its_best_is_no_extreme():
    def score(at):
        return 0.1 * at[:, 1] - ((at[:, 0] - 0.4) / 0.05) ** 2 / 2

    posterior = posterior_of(score, 2)
    assert np.ptp(posterior.draws[:, 1]) > 0.9
    assert 0.3 < most_typical(posterior, score(posterior.points))[1] < 0.7


def test_a_jagged_score_is_called_rough_and_does_not_collapse_to_one_draw():
    posterior = posterior_of(lambda at: 6 * np.sin(1e5 * at[:, 0]) * np.sin(1e4 * at[:, 1]), 2)
    assert posterior.is_rough
    assert len(np.unique(posterior.draws, axis=0)) > 25
