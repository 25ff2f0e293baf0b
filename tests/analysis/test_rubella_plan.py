import math
from dataclasses import replace

import pytest

import koplik
from koplik.analysis.plan.rubella import lowest_safe_percent
from koplik.api.plan import findings_of
from koplik.report.plan.rubella import advice

SCENARIO = {
    "place": "Ghana",
    "disease": "rubella",
    "years": [2025, 2030],
    "history": {"mcv1": {"coverage": {2026: 0.6}}},
    "plan": {"r0": [11]},
}


@pytest.fixture(scope="module")
def plan():
    return koplik.plan(SCENARIO)


@pytest.mark.parametrize(
    ("unsafe", "lowest"), [(range(0), 0), (range(10, 63), 63), (range(1, 96), 96), (range(1), 1)]
)
def test_the_search_finds_the_top_of_the_harmful_range(unsafe, lowest):
    assert lowest_safe_percent(lambda percent: percent not in unsafe) == lowest


def test_nothing_is_safe_when_full_coverage_is_not():
    assert math.isnan(lowest_safe_percent(lambda percent: percent < 100))


def test_a_run_confirms_the_lowest_coverage(plan):
    row = plan.tables["rubella_plan"].set_index("campaigns").loc["none"]
    assert row.first_year == 2027
    strategies = {
        name: {"rcv1": {"coverage": row.lowest_coverage - less}}
        for name, less in (("enough", 0), ("too-little", 0.01))
    }
    keys = {"years": [2027, 2056], "strategies": strategies, "parameters": {"metcalf": {"r0": 11}}}
    totals = koplik.run(SCENARIO | keys).annual.groupby("strategy").sum(numeric_only=True)
    ratio = totals.crs / totals.crs_unvaccinated
    assert ratio["enough"] < 1 < ratio["too-little"]


def test_campaigns_lower_the_coverage_that_is_needed(plan):
    none, catch_up, follow_ups = plan.tables["rubella_plan"].lowest_coverage
    assert none > catch_up >= follow_ups
    assert f"is {none:.0%} at R0 11" in plan.advice["GHA"][1]


@pytest.mark.parametrize(
    ("overall", "worst_year", "words"),
    [
        ([0.5, 0.2, 0.1], [1.0, 0.9, 0.9], "lowers congenital rubella syndrome (CRS) even with no"),
        (
            [0.9, 0.8, 0.1],
            [1.5, 1.2, 0.9],
            "(CRS) with a catch-up and follow-up campaigns reaching 90%",
        ),
        ([1.5, 1.2, 0.9], [2.0, 2.0, 1.3], "could raise congenital rubella syndrome (CRS) in some"),
        ([1.5, 1.2, 1.1], [2.0, 2.0, 1.3], "could raise congenital rubella syndrome (CRS) overall"),
    ],
)
def test_the_headline_names_the_least_that_does_no_harm(plan, overall, worst_year, words):
    rows = plan.tables["rubella_plan"].assign(
        crs_ratio_at_mcv1=overall, worst_year_ratio_at_mcv1=worst_year
    )
    assert words in advice(replace(findings_of(plan).rubella[0], thresholds=rows))[0]


def test_what_the_plan_sets_aside_is_said():
    keys = {
        "history": {"rcv1": {"coverage": {2000: 0.1}}},
        "parameters": {"metcalf": {"r0": 6, "stochastic": True}},
    }
    plan = koplik.plan(SCENARIO | keys)
    notices = " ".join(plan.notices)
    assert all(words in notices for words in ("has rubella doses", "plan.r0", "deterministically"))
    assert plan.advice["GHA"][0].startswith("With a catch-up campaign")


def test_a_start_too_late_for_thirty_years_is_refused():
    with pytest.raises(koplik.InputError, match="Start by 2071"):
        koplik.plan(SCENARIO | {"years": [2080, 2090]})
