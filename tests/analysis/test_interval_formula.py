import math

import pytest
from scipy.integrate import solve_ivp

from koplik.analysis.interval_formula import (
    adjusted_birth_rate,
    exact_campaign_interval,
    max_campaign_interval,
)
from koplik.core.errors import InputError
from tests import made_up

USUAL = {
    "r0": 16,
    "births_per_person": 0.045,
    "routine_coverage": 0.42,
    "campaign_coverage": 0.9,
    "under_5_case_share": 0.78,
}
BOTH = [max_campaign_interval, exact_campaign_interval]


def growth_over_one_interval(values, years):
    """Integrate the pulse equations for a trace of infection, until the pulses repeat.

    Gives the mean reproduction number, as seen in the growth of that trace.
    """
    births, recovery = values["births_per_person"], 365 / 14
    leaving = recovery + births
    unprotected = 1 - 0.85 * values["routine_coverage"]
    cut = 0.95 * values["campaign_coverage"] * values["under_5_case_share"]

    def slopes(_, state):
        susceptible, _log_infectious = state
        return [births * (unprotected - susceptible), leaving * (values["r0"] * susceptible - 1)]

    susceptible = 0.5
    for _ in range(80):
        end = solve_ivp(slopes, (0, years), [susceptible, 0], rtol=1e-10, atol=1e-12).y[:, -1]
        susceptible = (1 - cut) * end[0]
    return 1 + end[1] / (leaving * years)


@pytest.mark.parametrize(
    "changes",
    [{}, {"routine_coverage": 0.9, "births_per_person": 0.02}, {"campaign_coverage": 0.4}],
)
def test_the_exact_interval_is_where_infection_neither_grows_nor_fades(changes):
    values = USUAL | changes
    years = exact_campaign_interval(**values)
    assert growth_over_one_interval(values, years) == pytest.approx(1, abs=1e-6)
    assert growth_over_one_interval(values, 1.05 * years) > 1.02
    assert growth_over_one_interval(values, 0.95 * years) < 0.98


@pytest.mark.parametrize(("r0", "tolerance"), [(16, 0.11), (160, 0.011), (1600, 0.0011)])
def test_the_formula_tends_to_the_integration_as_the_interval_shortens(r0, tolerance):
    values = USUAL | {"r0": r0}
    mean_r = growth_over_one_interval(values, max_campaign_interval(**values))
    assert 1 - tolerance < mean_r < 1


def test_the_formula_by_arithmetic():
    years = max_campaign_interval(
        r0=10,
        births_per_person=0.04,
        routine_coverage="50%",
        campaign_coverage=1,
        under_5_case_share=0.5,
        routine_efficacy=1,
        campaign_efficacy=0.8,
    )
    assert years == pytest.approx(0.4 / (0.8 * 10 * 0.04 * 0.5))


@pytest.mark.parametrize("interval", BOTH)
def test_no_campaigns_are_needed_once_routine_doses_hold_r_under_one(interval):
    assert interval(**USUAL | {"routine_coverage": 0.99, "routine_efficacy": 0.95}) == math.inf
    assert 10 < interval(**USUAL | {"routine_coverage": 0.98, "routine_efficacy": 0.95}) < math.inf


@pytest.mark.parametrize("interval", BOTH)
def test_no_interval_is_enough_when_campaigns_reach_nobody(interval):
    assert interval(**USUAL | {"campaign_coverage": 0}) == 0


@pytest.mark.parametrize("interval", BOTH)
@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("r0", 0, "above 0"),
        ("r0", math.nan, "above 0"),
        ("r0", "high", "such as 16"),
        ("births_per_person", 37, "write 0.037"),
        ("routine_coverage", 90, "write 0.9"),
        ("campaign_coverage", -0.1, "from 0 to 1"),
        ("under_5_case_share", None, "fraction"),
        ("campaign_efficacy", math.nan, "from 0 to 1"),
    ],
)
def test_bad_values_are_named_with_a_remedy(interval, name, value, remedy):
    with pytest.raises(InputError, match=f"^{name} is .*{remedy}"):
        interval(**USUAL | {name: value})


def test_the_birth_rate_is_adjusted_by_the_ratio_of_the_two_youngest_bands():
    demography = made_up.demography(last_year=2001)
    demography.population[1] = [120] * 5 + [100] * 5 + [900] + [0] * 90
    demography.births[1] = 80
    assert adjusted_birth_rate(demography, 2001) == pytest.approx(80 / 2000 * 1.2)
