import numpy as np
import pytest
from scipy import stats

import koplik
from koplik.engine.jobs import resolve_study
from koplik.engine.sampling import Sample
from tests.scenarios import keys


def sample(draws=200, seed=1, model="dynamice", **uncertainty):
    scenario = koplik.load(keys(place=["GHA", "KEN"], model=model, uncertainty=uncertainty))
    return Sample(resolve_study(scenario), draws, seed)


def values(drawn, case=0):
    return drawn.values(drawn.study.jobs[case])


def of_r0(distribution, **options):
    return sample(parameters={"dynamice": {"r0": distribution}}, **options)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        ({"triangular": [10, 12, 20]}, stats.triang(0.2, 10, 10)),
        ({"uniform": [10, 20]}, stats.uniform(10, 10)),
        ({"normal": [16, 1]}, stats.norm(16, 1)),
        ({"lognormal": [16, 0.1]}, stats.lognorm(0.1, scale=16)),
        ({"beta": [18, 2]}, stats.beta(18, 2)),
    ],
)
def test_each_stratum_of_a_distribution_gets_one_draw(distribution, expected):
    strata = np.floor(200 * expected.cdf(values(of_r0(distribution))["r0"]))
    assert sorted(strata) == list(range(200))


def test_a_draw_is_the_same_in_every_place_and_whatever_else_is_run():
    one = sample()
    assert values(one).keys() > {"r0", "fatality_factor"}
    np.testing.assert_equal(values(one, 0), values(one, 1))
    np.testing.assert_equal(values(one), values(sample(model=["bauch", "dynamice"]), 1))
    assert not np.array_equal(values(one)["r0"], values(sample(seed=2))["r0"])
    assert abs(np.corrcoef(values(one)["r0"], values(one)["fatality_factor"])[0, 1]) < 0.2


def test_lists_of_values_are_drawn_together():
    listed = {"r0": {"values": [10, 11, 12]}, "infectious_days": {"values": [20, 21, 22]}}
    drawn = values(sample(draws=6, parameters={"dynamice": listed}))
    assert sorted(drawn["r0"]) == [10, 10, 11, 11, 12, 12]
    assert drawn.keys() == listed.keys()
    np.testing.assert_array_equal(drawn["infectious_days"], drawn["r0"] + 10)


def test_an_endless_distribution_is_cut_to_what_is_possible_with_a_notice():
    drawn = of_r0({"normal": [3, 3]})
    assert values(drawn)["r0"].min() > 0
    assert any("cut short" in notice for notice in drawn.notices)


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"parameters": {"dynamice": {"ro": {"uniform": [1, 2]}}}}, "dynamice.ro is not a known"),
        ({"parameters": {"dynamise": {}}}, '"dynamice"'),
        ({"parameters": {"dynamice": {"r0": {"uniform": [-5, 2]}}}}, "possible range"),
        ({"parameters": {"dynamice": {"mixing": {"uniform": [1, 2]}}}}, "no number"),
        ({"costs": {"routine_delivery": {"uniform": [1, 2]}}}, r"needs a \[costs\]"),
    ],
)
def test_an_impossible_distribution_is_refused_before_any_run(uncertainty, message):
    with pytest.raises(koplik.InputError, match=message):
        sample(**uncertainty)
