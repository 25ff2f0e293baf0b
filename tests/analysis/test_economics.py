from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from koplik.analysis import economics
from koplik.analysis.economics import cost_notices
from koplik.analysis.frontier import efficient_frontier
from koplik.core.errors import InputError, SimulationError
from koplik.scenario.schema import Scenario

PRICES = {
    "routine_delivery": 3,
    "routine_vaccine": 1,
    "routine_mr_vaccine": 2,
    "campaign_delivery": 1.5,
    "campaign_vaccine": 0.5,
    "campaign_mr_vaccine": 1,
    "measles_treatment": 10,
    "willingness_to_pay": 50,
    "discount_rate": 0.1,
}
# In each year: routine doses, campaign doses, cases, DALYs. A year's cost is 4, 2 and 10 times
# the first three.
WORKED = {
    "none": (0, 0, 100, 200),  # 1,000
    "small": (0, 700, 80, 180),  # 2,200: 60 a DALY, while "large" then adds DALYs at 10 each
    "large": (500, 250, 50, 100),  # 3,000: 20 a DALY over "none"
    "wasteful": (1000, 0, 60, 120),  # 4,600: dearer and worse than "large"
    "utmost": (1000, 2400, 20, 40),  # 9,000: 100 a DALY over "large"
}
TWO_YEARS = 1 + 1 / 1.1


def annual(strategies, disease="measles", model="dynamice", place="KEN", **others):
    names = ["routine_doses", "campaign_doses", "cases", "dalys"]
    rows = [
        {"place": place, "disease": disease, "model": model, "strategy": name, "year": year}
        | dict(zip(names, numbers, strict=True))
        for name, numbers in strategies.items()
        for year in (2030, 2031)
    ]
    defaults = {"routine_mr_doses": 0.0, "campaign_mr_doses": 0.0, "crs": np.nan}
    return pd.DataFrame(rows).assign(**(defaults | others))


def scenario(names, **costs):
    strategies = {name: {} for name in names}
    return Scenario(place="KEN", years=[2030, 2031], strategies=strategies, costs=PRICES | costs)


def run(*parts, **costs):
    rows = pd.concat(parts, ignore_index=True)
    return SimpleNamespace(
        annual=rows, scenario=scenario(rows["strategy"].unique(), **costs), uncertainty={}
    )


def test_worked_example():
    table = economics.cost_effectiveness(run(annual(WORKED)))
    expected = {
        "vaccine_cost": np.array([0, 350, 625, 1000, 2200]) * TWO_YEARS,
        "delivery_cost": np.array([0, 1050, 1875, 3000, 6600]) * TWO_YEARS,
        "treatment_cost": np.array([1000, 800, 500, 600, 200]) * TWO_YEARS,
        "cost": np.array([1000, 2200, 3000, 4600, 9000]) * TWO_YEARS,
        "discounted_dalys_averted": np.array([0, 20, 100, 80, 160]) * TWO_YEARS,
        "cost_per_daly_averted": [np.nan, 60, 20, 45, 50],
        "doses_per_case_averted": [np.nan, 35, 15, 25, 42.5],
        "icer": [np.nan, np.nan, 20, np.nan, 100],
        "net_benefit": np.array([0, -200, 3000, 400, 0]) * TWO_YEARS,
    }
    for column, values in expected.items():
        np.testing.assert_allclose(table[column], values, atol=1e-9, err_msg=column)
    assert list(table["frontier"]) == [
        *["efficient", "extendedly dominated", "efficient", "dominated", "efficient"]
    ]
    assert list(table.loc[table["best"], "strategy"]) == ["large"]


def test_health_has_its_own_discount_rate():
    table = economics.cost_effectiveness(run(annual(WORKED), health_discount_rate=0))
    assert table["discounted_dalys"][0] == pytest.approx(400)
    assert table["cost"][0] == pytest.approx(1000 * TWO_YEARS)


def test_lost_years_of_life_can_be_discounted_too():
    rows = annual({"none": (0, 0, 100, 101)}, deaths=2.0, yll=100.0)
    table = economics.cost_effectiveness(run(rows, discount_life_years=True))
    fifty_years = (1.1 ** -np.linspace(0.0005, 49.9995, 50_000)).sum() / 1000
    assert table["discounted_dalys"][0] == pytest.approx((1 + 2 * fifty_years) * TWO_YEARS)


def test_a_saving_is_negative_and_harm_has_no_ratio():
    rows = annual({"now": (10, 0, 100, 50), "saves": (20, 0, 10, 5), "harms": (0, 0, 101, 60)})
    table = economics.cost_effectiveness(run(rows))
    np.testing.assert_allclose(table["cost_per_daly_averted"], [np.nan, -860 / 45, np.nan])


def test_a_decision_counts_both_diseases_and_each_mr_dose_once():
    measles = annual({"m": (100, 0, 10, 20), "mr": (100, 0, 10, 20)})
    measles.loc[measles["strategy"] == "mr", "routine_mr_doses"] = 100.0
    rubella = annual({"m": (0, 0, 500, 30), "mr": (0, 10, 50, 3)}, "rubella", "metcalf")
    rubella["crs"] = rubella["dalys"] / 30
    table = economics.cost_effectiveness(run(measles, rubella, crs_treatment=20))
    assert table.loc[1, ["disease", "model"]].tolist() == ["measles+rubella", "dynamice+metcalf"]
    assert table["extra_cost"][1] == pytest.approx((100 * 1 + 10 * 2.5 - 0.9 * 20) * TWO_YEARS)
    assert table["discounted_dalys_averted"][1] == pytest.approx(27 * TWO_YEARS)


def test_a_model_of_both_diseases_is_paired_with_itself():
    parts = [
        annual({"a": (0, 0, 0, dalys)}, disease, model, crs=0.0)
        for disease, model, dalys in [
            ("measles", "dynamice", 1),
            ("measles", "thompson", 10),
            ("measles", "metcalf", 100),
            ("rubella", "thompson", 1000),
            ("rubella", "metcalf", 10000),
        ]
    ]
    table = economics.cost_effectiveness(run(*parts)).set_index("model")
    assert (table["discounted_dalys"] / TWO_YEARS).to_dict() == pytest.approx(
        {"dynamice+metcalf": 10001, "thompson": 1010, "metcalf": 10100}
    )


def test_places_are_decided_apart_or_together():
    tables = run(annual(WORKED), annual(WORKED, place="UGA"))
    apart = economics.cost_effectiveness(tables)
    together = economics.cost_effectiveness(tables, all_places=True)
    assert list(apart["place"]) == ["KEN"] * 5 + ["UGA"] * 5
    np.testing.assert_allclose(together["cost"], 2 * apart["cost"][:5])
    assert "all 2 countries" in cost_notices(tables)[0]


def test_defaults_that_can_decide_the_answer_get_a_notice():
    rows = annual(WORKED, campaign_mr_doses=1.0)
    defaults = scenario(WORKED).replace(costs={"income_group": "lower-middle"})
    treatment, no_rubella, mr_price = cost_notices(SimpleNamespace(annual=rows, scenario=defaults))
    assert "charged 120" in treatment and "rubella is not counted" in no_rubella
    assert "0.73, no more than measles vaccine at 0.91" in mr_price
    assert cost_notices(run(annual(WORKED))) == []
    assert "bears the whole cost" in cost_notices(run(annual(WORKED, "rubella")))[-1]


def test_what_a_model_cannot_give_stays_empty():
    rows = annual(WORKED).astype({"dalys": float})
    rows.loc[0, "dalys"] = np.nan
    table = economics.cost_effectiveness(run(rows))
    assert table[["frontier", "best", "net_benefit"]].isna().all().all()


def streamed(drawn, strategies=("none", "large")):
    """Totals from one draw at a time, last draw and last strategy first."""
    rows = annual({name: WORKED[name] for name in reversed(strategies)})
    chosen = scenario(strategies)
    chunks = [
        economics.discounted_totals(rows.assign(draw=draw), chosen, drawn)
        for draw in reversed(drawn.index)
    ]
    return pd.concat(chunks), chosen


def test_chance_of_being_best_follows_each_draws_costs():
    # "large" costs 20 a DALY with delivery at 3, and 5 more for each unit beyond.
    totals, chosen = streamed(pd.DataFrame({"routine_delivery": [3, 5.5, 8, 13]}))
    assert list(economics.chance_of_best(totals, chosen)["chance_best"]) == [0.25, 0.75]
    curve = economics.acceptability(totals, chosen).query("strategy == 'large'")
    chances = np.interp([15, 25, 35, 50, 75], curve["willingness_to_pay"], curve["chance_best"])
    np.testing.assert_allclose(chances, [0, 0.25, 0.5, 0.75, 1])


def test_willingness_to_pay_can_be_drawn():
    totals, chosen = streamed(pd.DataFrame({"willingness_to_pay": [5, 10, 15, 25]}))
    assert list(economics.chance_of_best(totals, chosen)["chance_best"]) == [0.75, 0.25]


def test_intervals_are_of_differences_within_a_draw():
    totals, chosen = streamed(pd.DataFrame({"measles_treatment": [0, 10, 20]}))
    table = economics.cost_intervals(totals, chosen).set_index(["strategy", "outcome"])
    found = table.loc[("large", "extra_cost"), ["low", "median", "high"]].to_numpy(dtype=float)
    np.testing.assert_allclose(found / TWO_YEARS, [1525, 2000, 2475])


def test_a_missing_draw_or_a_negative_price_is_not_passed_over():
    totals, chosen = streamed(pd.DataFrame({"measles_treatment": [0, 10]}))
    with pytest.raises(SimulationError):
        economics.chance_of_best(totals.iloc[1:], chosen)
    with pytest.raises(InputError, match=r"uncertainty\.costs\.measles_treatment gave -2"):
        streamed(pd.DataFrame({"measles_treatment": [5, -2]}))


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1, max_size=7))
def test_efficient_means_best_at_some_willingness_to_pay(points):
    cost, dalys = np.array(points).T
    status, _ = efficient_frontier(cost.astype(float), dalys.astype(float))
    # Every price at which two strategies can tie is a ratio of whole numbers up to 12.
    prices = [(top, bottom) for top in range(1, 14) for bottom in range(1, 14)]
    losses = np.array([bottom * cost + top * dalys for top, bottom in prices])
    ever_best = (losses == losses.min(axis=1, keepdims=True)).any(axis=0)
    assert [label == "efficient" for label in status] == ever_best.tolist()
