from dataclasses import replace

import pandas as pd
import pytest

import koplik
from koplik.api.results import tables_of
from koplik.engine.tables import KEYS, OUTCOMES, RunTables
from koplik.report.comparison import model_comparison, place_table, strategy_table
from koplik.report.costs import CostReport
from koplik.report.run import answer
from koplik.report.scope import Scope
from koplik.report.trends import reported_blocks
from tests import scenarios


def tables(places=("Ghana",), **cases_by_model):
    """One year with those cases by strategy, and a death in a hundred."""
    rows = [
        {"place": place, "disease": "measles", "model": model, "strategy": name, "year": 2030}
        | dict.fromkeys(OUTCOMES, 0.0)
        | {"cases": float(cases), "deaths": cases / 100}
        for place in places
        for model, by_strategy in cases_by_model.items()
        for name, cases in by_strategy.items()
    ]
    strategies = {row["strategy"]: {} for row in rows}
    scenario = koplik.load(scenarios.keys(years=[2030, 2030], strategies=strategies))
    unused = [pd.DataFrame()] * 6
    return RunTables(scenario, pd.DataFrame(rows), *unused, {p: p for p in places}, [], [], [])


def with_interval(run, ends_by_outcome):
    keys = run.annual[["place", "disease", "model", "strategy"]]
    parts = [keys.assign(outcome=name, low=a, high=b) for name, (a, b) in ends_by_outcome.items()]
    return replace(run, draws=200, uncertainty={"intervals": pd.concat(parts)})


def test_the_best_strategy_leads_and_a_worse_one_is_named():
    assert answer(tables(m={"a": 2e6, "b": 1e6, "c": 5e5, "stop": 3e6})) == [
        "Compared with “a”, “c” does the most: it averts 1.50 million measles cases (75%) and "
        "15,000 deaths in Ghana in 2030.",
        "“b” averts 50%. “stop” adds 1.00 million cases.",
    ]


@pytest.mark.parametrize(
    ("cases", "headline"),
    [
        ({"a": 1000}, "Under “a”, there are 1,000 measles cases and 10 deaths in Ghana in 2030."),
        ({"a": 1000, "b": 999}, "No strategy does clearly better than “a”, which leaves 1,000"),
        ({"a": 1000, "b": 2000}, "No strategy does clearly better than “a”"),
        ({"a": 0, "b": 0}, "which leaves no measles cases in Ghana"),
        ({"a": 0.3, "b": 0.001}, "which leaves no measles cases in Ghana"),
    ],
)
def test_no_gain_is_claimed_where_there_is_none(cases, headline):
    assert headline in answer(tables(m=cases))[0]


def test_many_places_and_strategies_stay_short():
    run = tables([f"area {n}" for n in range(52)], m={f"s{n}": 1200 - 100 * n for n in range(12)})
    said = " ".join(answer(run))
    assert "57,200 measles cases (92%) and 572 deaths in the 52 places" in said
    assert len(said) < 200
    (table,) = place_table(Scope(run, "measles"))
    assert len(table.rows) == 52
    assert table.rows[0] == ["area 0", "s11", "1,200", "12", "1,100", "92%", "11"]


def test_models_are_given_as_a_range_with_their_disagreements():
    run = tables(x={"a": 1000, "b": 100, "c": 600}, y={"a": 2000, "b": 1000, "c": 800})
    headline, detail = answer(run)
    assert "“b” does the most: it averts 900 to 1,000 measles cases (50% to 90%)" in headline
    assert "The models disagree: y favours “c”." in detail
    _, caution, _ = model_comparison(Scope(run, "measles"))
    assert "“b” averts 50% of cases in y but 90% in x" in caution.text


def test_a_gain_in_one_model_is_not_hidden_by_a_loss_in_another():
    said = " ".join(answer(tables(x={"a": 1000, "b": 500}, y={"a": 1000, "b": 1600})))
    assert "The models disagree: x favours “b”." in said


def test_draws_add_intervals_and_a_caution_when_they_miss_the_central_run():
    ends = {"cases": (1, 2), "deaths": (0, 20), "cases_averted": (500, 950)}
    run = with_interval(tables(m={"a": 1000, "b": 200}), ends | {"deaths_averted": (4, 12)})
    assert answer(run)[1] == "The 95% interval is 500 to 950 cases and 4 to 12 deaths averted."
    averted, _, caution = strategy_table(Scope(run, "measles"))
    assert (averted.rows[0][1].text, averted.rows[0][1].detail) == ("800", "500 to 950")
    assert "outside the draws' interval" in caution.text


def test_years_below_the_reports_are_named():
    keys = {"place": "Ghana", "disease": "measles"}
    run = replace(
        tables(m={"a": 50, "b": 1e6}),
        coverage=pd.DataFrame(columns=["place", "strategy", "year", "vaccine", "coverage"]),
        history_cases=pd.DataFrame(keys | {"model": "m", "year": [2028, 2029], "cases": [9, 500]}),
        reported=pd.DataFrame(keys | {"year": [1970, 2028, 2029, 2030], "cases": [5, 10, 400, 60]}),
    )
    _, caution, _ = reported_blocks(Scope(run, "measles"))
    assert caution.text.endswith("in 2 of 3 years: 2028 and 2030.")


def test_a_strategy_that_is_worse_in_most_models_never_adds_a_negative_number():
    said = answer(tables(m={"a": 1000, "b": 3000}, n={"a": 1000, "b": 900}))
    assert "“b” adds up to 2,000 cases." in said[1]


@pytest.mark.parametrize(
    ("chances", "named"),
    [([0.1, 0.3, 0.6], "“c” is the best value in 60%"), ([0.2, 0.4, 0.4], "no strategy wins")],
)
def test_no_best_value_is_named_against_the_draws(chances, named):
    def rounds(every):
        return {"campaigns": [scenarios.campaign(every=every)]}

    strategies = {"a": {}, "b": rounds("3y"), "c": rounds("1y")}
    keys = scenarios.keys(model="bauch", strategies=strategies, costs={"income_group": "low"})
    results = koplik.run(keys)
    assert results.costs["best"].tolist() == [False, True, False]
    drawn = results.costs[KEYS].assign(chance_best=chances)
    costs, value = CostReport(
        replace(tables_of(results), uncertainty={"chance_best": drawn})
    ).answer()
    assert named in value
    assert "“b”" not in value
    assert costs.index("vaccine and delivery") < costs.index("treatment")
