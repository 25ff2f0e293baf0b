import itertools
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.analysis.allocation.knapsack import chosen
from koplik.analysis.allocation.options import Limit
from koplik.analysis.allocation.rules import simple_rules
from koplik.api.allocate import allocation_page, preview, rank, scored
from koplik.cli.main import execute
from koplik.report.html import render_page

AS_OF = "2025-01"
MARKUP = "<b>=Coast</b>"
SHEET = {
    "region": ["North", "North", "South", "South"],
    "district": ["Quiet", "Plain", "Capital", MARKUP],
    "year": [2024] * 4,
    "population": [2_000_000, 3_000_000, 5_000_000, 2_500_000],
    "mcv1": [0.35, 0.55, 0.92, 0.75],
    "mcv2": [0.15, 0.35, 0.85, 0.65],
    "cases": [0, 900, 1500, 400],
    "latitude": [10.0, 9.0, 5.6, 5.2],
    "longitude": [-1.0, -0.5, -0.2, -1.5],
    "cost_per_dose": [2.0, 2.5, 2.0, 2.0],
}


def scenario(sheet=SHEET, **keys):
    return koplik.Scenario(
        place="Ghana",
        years=[2025, 2030],
        history={
            "mcv1": {"coverage": {1985: 0.1, 2010: 0.65, 2024: 0.7}},
            "mcv2": {"coverage": {2012: 0.1, 2018: 0.55}},
        },
        districts={"files": [pd.DataFrame(sheet)]},
        **{"plan": {"ages": ["9-59m", "9m-14y"]}} | keys,
    )


def funded(found):
    return found.tables["allocation"].query("funded")


@pytest.fixture(scope="module")
def ranking():
    return rank(scenario(), AS_OF)


def test_a_district_with_low_coverage_and_no_reports_is_funded(ranking):
    rows = preview(ranking, budget=500_000).tables["allocation"]
    assert list(rows.query("funded")["district"]) == ["Quiet"]
    assert list(rows["rank"]) == [1, 2, 3, 4, 5]
    assert rows["district"].iloc[-1] == "Rest of country"


@pytest.mark.parametrize("budget", [1_200_000, 2_500_000, 4_500_000])
def test_the_choice_is_within_2_percent_of_an_exhaustive_search(ranking, budget):
    options, limit = ranking.options, Limit(budget, is_money=True)
    every = map(np.array, itertools.product(*map(np.flatnonzero, options.allowed)))
    deaths = {
        tuple(choice): ranking.fresh.toll(options.programme(choice)).deaths.sum(axis=1).mean()
        for choice in every
        if chosen(options.cost(limit), choice).sum() <= budget
    }
    with_none = deaths[(0,) * 5]
    averted = with_none - deaths[tuple(ranking.benefits.choice(limit))]
    assert averted >= 0.98 * (with_none - min(deaths.values())) > 0


@pytest.mark.parametrize("limit", [{"budget": 1.7e6}, {"doses": 500_000}, {"budget": 1e10}])
def test_no_rule_overspends_and_none_beats_the_choice(ranking, limit):
    found = scored(ranking, **limit)
    ((kind, amount),) = limit.items()
    spent, rules = "cost" if kind == "budget" else "doses", found.tables["rules"].set_index("rule")
    assert funded(found)[spent].sum() == pytest.approx(rules.loc["optimised", spent])
    assert (rules[spent] <= amount).all() and "Rest of country" not in set(
        funded(found)["district"]
    )
    assert rules["deaths_averted"].max() <= 1.02 * rules.loc["optimised", "deaths_averted"]
    assert (rules["low"] < rules["deaths_averted"]).all()
    assert found.tables["frontier"][spent].is_monotonic_increasing


def test_each_simple_rule_funds_what_its_name_says(ranking):
    names = np.array(ranking.options.districts.names)
    doses = dict(zip(names, ranking.options.doses[:, 1], strict=True))
    limit = Limit(doses["Capital"] + 5, is_money=False)
    rules = simple_rules(ranking.options, limit, ranking.benefits.baseline_infections)
    assert set(names[rules["lowest-coverage-first"] > 0]) == {"Quiet", "Plain"}
    assert set(names[rules["most-cases-first"] > 0]) == {"Capital"}
    share = limit.amount / sum(doses[name] for name in SHEET["district"])
    assert rules["pro-rata"] == pytest.approx([share] * 4 + [0])


def test_it_says_when_a_simple_rule_does_as_well_and_when_not(ranking):
    quiet_alone = ranking.options.doses[ranking.options.districts.names.index("Quiet"), 1]
    assert "does as well" in " ".join(scored(ranking, doses=quiet_alone).advice["GHA"])
    dear = SHEET | {"cost_per_dose": [10.0, 2.5, 4.0, 2.0]}
    found = koplik.allocate(scenario(dear), budget=2e6, as_of=AS_OF)
    assert "more deaths averted (likely" in " ".join(found.advice["GHA"])


def test_a_budget_too_small_for_any_district_says_so(ranking):
    found = scored(ranking, budget=100)
    assert funded(found).empty and "No district can be funded" in found.advice["GHA"][0]
    assert "<koplik-chart" in render_page(allocation_page(found))


def test_districts_can_be_forced_in_and_out():
    forced = scenario(allocate={"include": "Capital", "exclude": ["North"]})
    found = koplik.allocate(forced, doses=900_000, as_of=AS_OF)
    assert list(funded(found)["district"]) == ["Capital", MARKUP]


def test_the_command_writes_its_folder_and_agrees_on_any_workers(ranking, tmp_path, capsys):
    (tmp_path / "s.toml").write_text(scenario().to_toml(), "utf-8")
    out = tmp_path / "out"
    flags = ["--budget", "3000000", "--as-of", AS_OF, "--workers", "1", "--out", str(out)]
    assert execute(["allocate", str(tmp_path / "s.toml"), *flags]) == 0
    assert "Fund a campaign in" in capsys.readouterr().out
    rules = pd.read_csv(out / "rules.csv")
    assert ",".join(rules) == "rule,doses,cost,cases_averted,deaths_averted,low,high"
    assert_frame_equal(
        rules, scored(ranking, budget=3e6).tables["rules"], rtol=1e-4, check_dtype=False
    )
    header = (out / "allocation.csv").read_text("utf-8-sig").splitlines()[0]
    assert (
        header == "place,region,district,rank,funded,ages,doses,cost,cases_averted,deaths_averted"
    )
    assert MARKUP not in (out / "report.html").read_text("utf-8")
    assert MARKUP in set(
        pd.read_excel(out / "allocation.xlsx", "Districts", engine="calamine")["District"]
    )
    assert json.loads((out / "run.json").read_text("utf-8"))["budget"] == 3e6


UNPRICED = {name: cells for name, cells in SHEET.items() if name != "cost_per_dose"}


@pytest.mark.parametrize(
    ("keys", "limit", "words"),
    [
        ({}, {}, "Give one limit"),
        ({}, {"budget": 1, "doses": 1}, "Give one limit"),
        ({}, {"budget": -5}, "--budget is -5"),
        ({}, {"doses": float("nan")}, "--doses is nan"),
        ({"sheet": UNPRICED}, {"budget": 1e6}, "needs prices"),
        ({"allocate": {"include": "South"}}, {"doses": 10}, "allocate.include need"),
        ({"allocate": {"include": "Capitol"}}, {"doses": 10}, "Capital"),
        ({"allocate": {"include": "Quiet", "exclude": "North"}}, {"doses": 1e7}, "both hold Quiet"),
        ({"allocate": {"exclude": ["North", "South"]}}, {"doses": 1e7}, "no district to fund"),
    ],
)
def test_bad_input_is_refused_before_any_work(keys, limit, words):
    with pytest.raises(koplik.InputError, match=words):
        koplik.allocate(scenario(**keys), **limit, progress=lambda *_: pytest.fail("work began"))


def test_a_scenario_without_districts_is_refused():
    with pytest.raises(koplik.InputError, match="--districts"):
        koplik.allocate("nigeria", doses=1e6)
