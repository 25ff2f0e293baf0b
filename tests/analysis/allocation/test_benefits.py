import numpy as np
import pytest

from koplik.analysis.allocation.benefits import shrunk_mean


@pytest.mark.parametrize(("real_differences", "error_left"), [(0.0, 0.25), (1.0, 1.01)])
def test_shrinking_removes_luck_and_keeps_real_differences(real_differences, error_left):
    rng = np.random.default_rng(0)
    coverage = rng.uniform(size=500)
    truth = 5 - 2 * coverage + real_differences * rng.normal(size=500)
    runs = truth + rng.normal(size=(40, 500))
    shrunk = shrunk_mean(runs, np.vander(coverage, 2))
    assert np.std(shrunk - truth) < error_left * np.std(runs.mean(axis=0) - truth)
