"""Plans for a real population with a made-up history, in the quickest model."""

import json
from datetime import date
from itertools import pairwise

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.analysis.plan import baseline, candidates
from koplik.api.plan import plan_page
from koplik.api.results import tables_of
from koplik.cli.plan import plan as plan_command

COLUMNS = (
    "place,disease,model,interval_years,ages,coverage,cases,deaths,campaign_doses,"
    "peak_per_million,controlled"
)
CATCH_UP = {"date": "2025-06", "ages": "9m-14y", "coverage": 0.95, "vaccine": "M"}


def scenario(mcv1=0.75, mcv2=0.0, campaigns=(CATCH_UP,), **keys):
    history = {
        "mcv1": {"coverage": {1985: 0.1, 2000: mcv1}},
        "mcv2": {"coverage": {2000: 0.0, 2005: mcv2}},
        "campaigns": list(campaigns),
    }
    usual = {"place": "Ghana", "model": "bauch", "years": [2026, 2050], "history": history}
    return koplik.Scenario(**usual | keys)


def said(plan):
    return " ".join(plan.advice["GHA"])


def advised(plan):
    return plan.tables["recommendation"].iloc[-1]


@pytest.fixture(scope="module", autouse=True)
def _in_december_2025():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(baseline, "_today", lambda: date(2025, 12, 21))
        yield


@pytest.fixture(scope="module")
def usual():
    return koplik.plan(scenario())


def test_the_advice_is_what_a_run_of_that_schedule_shows(usual):
    best, rows = advised(usual), usual.tables["plan"]
    intervals = (best.interval_years, best.interval_years + 1)
    rounds = {"date": best.first_campaign, "ages": best.ages, "coverage": 0.9}
    strategies = {f"{n}": {"campaigns": [rounds | {"every": f"{n}y"}]} for n in intervals}
    annual = koplik.run(scenario(strategies=strategies)).annual
    for years, is_controlled in zip(intervals, (True, False), strict=True):
        run = annual[annual.strategy == f"{years}"]
        judged = run[run.year >= int(best.first_campaign[:4]) + 2]
        peak = (1e6 * judged.cases / judged.population).max()
        (row,) = rows[rows.interval_years.eq(years) & rows.ages.eq(best.ages)].itertuples()
        assert row.peak_per_million == pytest.approx(peak)
        assert row.controlled == (peak <= 1000) == is_controlled
        totals = run[["cases", "deaths", "campaign_doses"]].sum().tolist()
        assert [row.cases, row.deaths, row.campaign_doses] == pytest.approx(totals)
    assert f"every {best.interval_years} years for ages {best.ages}" in usual.advice["GHA"][0]


def test_the_first_campaign_is_the_one_that_a_run_calls_when_due(usual, tmp_path):
    when_due = {"when": "due", "ages": "9-59m", "coverage": 0.9}
    koplik.run(scenario(strategies={"due": {"campaigns": [when_due]}}), out=tmp_path / "run")
    dates = pd.read_csv(tmp_path / "run/campaigns.csv").date
    assert dates[dates > "2026"].iloc[0][:7] == advised(usual).first_campaign
    assert not advised(usual).overdue


def test_both_quick_rules_stand_beside_the_advice(usual):
    assert "Verguet's formula allows at most" in said(usual)
    assert "VIMC's rule of thumb gives a campaign every 3 years, as MCV1 is 75%" in said(usual)


def test_the_folder(usual, tmp_path):
    folder = usual.save(tmp_path / "plan")
    header, no_campaigns, *rows = (folder / "plan.csv").read_text().splitlines()
    assert header == COLUMNS
    assert no_campaigns.startswith("GHA,measles,bauch,,,,")
    assert len(rows) == 30
    assert len(pd.read_csv(folder / "plan_map.csv")) == 70
    assert "Interval against coverage" in (folder / "report.html").read_text("utf-8")
    record = json.loads((folder / "run.json").read_text("utf-8"))
    assert koplik.plan(record["scenario"]).advice == record["advice"]


def test_a_place_with_no_recent_campaign_is_overdue():
    plan = koplik.plan(scenario(mcv1=0.5, campaigns=()))
    assert "is overdue" in plan.advice["GHA"][1]
    assert "No measles campaign is recorded" in plan.advice["GHA"][1]
    assert advised(plan).first_campaign == "2026-01"


def test_no_campaign_is_planned_in_a_month_that_has_passed(monkeypatch):
    monkeypatch.setattr(baseline, "_today", lambda: date(2028, 3, 31))
    plan = koplik.plan(scenario(mcv1=0.5, campaigns=()))
    assert advised(plan).first_campaign == "2028-04"
    assert "after a campaign in the history" not in said(plan)


def test_a_typed_first_date_is_used_unless_it_has_passed():
    plan = koplik.plan(scenario(plan={"interval_years": 2, "first_date": "2031-03"}))
    assert advised(plan).first_campaign == "2031-03"
    with pytest.raises(koplik.InputError, match="a month from 2026-01 to 2050-12"):
        koplik.plan(scenario(plan={"first_date": "2025-03"}))


def test_reports_that_contradict_the_model_come_first_everywhere(tmp_path, capsys):
    (tmp_path / "cases.csv").write_text("place,year,disease,cases\nGhana,2024,measles,9876543\n")
    checked = scenario(fit={"cases": tmp_path / "cases.csv"}, plan={"interval_years": 2})
    (tmp_path / "s.toml").write_text(checked.to_toml())
    plan_command(str(tmp_path / "s.toml"), out=tmp_path / "out")
    printed, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text("utf-8")
    assert "in 2024 against 9,876,543 reported" in printed.splitlines()[0]
    assert "need" not in printed
    assert page.index("9,876,543") < page.index('class="answer"')
    assert "9,876,543" in koplik.plan(checked).advice["GHA"][0]


def test_with_no_reports_the_advice_is_unchecked(usual):
    assert "unchecked" in said(usual)
    assert "unchecked" in plan_page(usual).data_check[0]


def test_with_draws_the_advice_holds_in_nine_tenths_of_them():
    few = {"ages": "9m-9y", "interval_years": [1, 2, 3, 4, 5, 6]}
    scale = {"parameters": {"bauch": {"force_of_infection_scale": {"values": [1, 1.6]}}}}
    uncertain = scenario(uncertainty=scale, plan=few)
    own, drawn = (koplik.plan(uncertain, draws=draws) for draws in (0, 4))
    chance = drawn.tables["plan"].set_index("interval_years").chance_of_control
    assert chance[advised(own).interval_years] < 0.9 <= chance[advised(drawn).interval_years]
    assert "in 100% of draws" in drawn.advice["GHA"][0]


def test_strong_routine_doses_need_no_campaign_and_a_short_plan_says_that_it_is_short():
    plan = koplik.plan(scenario(0.97, 0.97, years=[2026, 2030]))
    assert plan.advice["GHA"][0].endswith("in Ghana in 2026–2030 with no campaign.")
    assert "covers only 5 years" in said(plan)


def test_the_remedy_named_is_enough():
    weak = {"coverage": 0.4, "ages": "9-59m", "interval_years": [3, 4]}
    plan = koplik.plan(scenario(plan=weak))
    assert plan.advice["GHA"][0].startswith("No interval is enough")
    coverage = said(plan).split("9-59m every 3 years at ")[1].split("%")[0] + "%"
    assert advised(koplik.plan(scenario(plan=weak | {"coverage": coverage}))).interval_years == 3


def test_too_few_years_give_no_verdict():
    plan = koplik.plan(scenario(mcv1=0.5, campaigns=(), years=[2026, 2027]))
    assert advised(plan).finding == "too few years"
    assert plan.tables["plan"].controlled.iloc[1:].isna().all()


def test_years_that_are_all_history_are_refused():
    with pytest.raises(koplik.InputError, match=r"nothing to plan.*\[2006, 2030\]"):
        koplik.plan(scenario(years=[1990, 2004]))


def test_only_the_first_strategys_routine_doses_are_used(usual):
    own = {"campaigns": [{"date": 2027, "every": "1y", "ages": "9-59m", "coverage": 1.0}]}
    plan = koplik.plan(scenario(strategies={"first": own, "second": {"mcv1": {"coverage": 0}}}))
    assert_frame_equal(plan.tables["plan"], usual.tables["plan"])
    assert any("only the routine doses of strategies.first" in notice for notice in plan.notices)
    rising = koplik.plan(scenario(strategies={"first": {"mcv1": {"rise": 0.05}}}))
    assert advised(rising).interval_years > advised(usual).interval_years


def test_with_several_models_the_advice_holds_in_all_and_says_where_they_differ():
    keys = {"plan": {"ages": "9-59m", "interval_years": [1, 2, 3]}, "years": [2026, 2040]}
    milder = {"bauch": {"force_of_infection_scale": 0.7}}
    plan = koplik.plan(scenario(0.6, parameters=milder, **keys), models=["bauch", "verguet"])
    intervals = plan.tables["recommendation"].set_index("model").interval_years
    assert intervals["all"] == intervals["verguet"] < intervals["bauch"]
    assert "The models disagree" in said(plan)


def test_a_capped_second_dose_gives_its_notice():
    plan = koplik.plan(scenario(0.5, 0.9, plan={"interval_years": 2}), models="verguet")
    assert any("MCV2 coverage is capped" in notice for notice in plan.notices)


def test_chances_follow_the_draws_whatever_the_threads():
    # Half of the draws have an R0 at which nothing spreads, and half one that nothing holds.
    r0 = {"parameters": {"bauch": {"r0": {"values": [0.5, 40]}}}}
    uncertain = scenario(uncertainty=r0, plan={"ages": "9-59m", "interval_years": [4]})
    one, two = (koplik.plan(uncertain, draws=6, workers=count) for count in (1, 2))
    assert one.tables["plan"].chance_of_control.tolist() == [0.5, 0.5]
    assert_frame_equal(one.tables["plan"], two.tables["plan"])


def test_a_draw_that_stops_early_finds_what_a_whole_run_does():
    same = {"parameters": {"bauch": {"force_of_infection_scale": {"values": [1]}}}}
    rows = koplik.plan(scenario(uncertainty=same), draws=1).tables["plan"]
    assert set(rows.controlled) == {True, False}
    assert rows.chance_of_control.tolist() == rows.controlled.astype(float).tolist()


def test_a_stopped_plan_carries_on_from_its_finished_draws(tmp_path, monkeypatch):
    few, drawn = scenario(plan={"ages": "9-59m", "interval_years": 2}), []
    whole = koplik.plan(few, draws=6)

    def stop_after_three_draws(done, _):
        if done >= 2 + 3 * 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        koplik.plan(few, draws=6, out=tmp_path / "plan", workers=1, progress=stop_after_three_draws)
    simulator = candidates.Simulator
    monkeypatch.setattr(
        candidates, "Simulator", lambda job, draw: drawn.append(draw.number) or simulator(job, draw)
    )
    resumed = koplik.plan(few, draws=6, out=tmp_path / "plan")
    assert 0 < len(set(drawn) - {0}) <= 3
    assert_frame_equal(resumed.tables["plan"], whole.tables["plan"])


def test_a_cluster_gives_the_same_plan(usual):
    from distributed import Client

    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        assert koplik.plan(scenario(), scheduler=client).advice == usual.advice


def test_a_failed_draw_fails_the_plan(monkeypatch):
    real = candidates.Simulator

    def fail():
        raise koplik.SimulationError("negative susceptibles.")

    monkeypatch.setattr(
        candidates, "Simulator", lambda job, draw: fail() if draw.number else real(job, draw)
    )
    with pytest.raises(koplik.SimulationError, match=r"2 of 2 draws failed.*Draw 1: negative"):
        koplik.plan(scenario(plan={"interval_years": 2}), draws=2)


def test_the_command_plans_both_diseases_for_several_places(tmp_path, capsys):
    both = scenario(
        title="<b>Both</b>",
        place=["Ghana", "Togo"],
        disease=["measles", "rubella"],
        model=["bauch", "metcalf"],
        plan={"r0": 7, "interval_years": [2, 3], "ages": "9-59m"},
    )
    (tmp_path / "both.toml").write_text(both.to_toml())
    plan_command(str(tmp_path / "both.toml"), out=tmp_path / "out")
    printed = capsys.readouterr().out
    assert "Next campaign due" in printed
    assert "Rubella in Togo" in printed
    assert {"plan.csv", "rubella_plan.csv"} <= {path.name for path in (tmp_path / "out").iterdir()}
    assert "<h1>&lt;b&gt;Both" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_model_without_maternal_immunity_is_due_about_when_the_others_are():
    few = {"ages": "9-59m", "interval_years": 3}
    plan = koplik.plan(scenario(model=["dynamice", "verguet"], plan=few))
    rows = plan.tables["recommendation"].set_index("model")
    months = {name: pd.Period(due, "M").ordinal for name, due in rows["due"].items()}
    assert abs(months["verguet"] - months["dynamice"]) <= 6
    assert any("verguet has no maternal immunity" in notice for notice in plan.notices)
    called = {"s": {"campaigns": {"when": "due", "ages": "9-59m", "coverage": 0.9}}}
    run = tables_of(koplik.run(scenario(model="verguet", strategies=called)))
    assert pd.Period(run.campaigns["date"][1], "M").ordinal == months["verguet"] + 1


def test_one_quiet_year_does_not_rule_out_a_campaign_that_is_due():
    plan = koplik.plan(scenario(years=[2026, 2026], mcv1=0.5))
    assert advised(plan).finding == "none needed"
    assert "too short a time to rule one out" in plan.advice["GHA"][0]


@pytest.mark.parametrize("disease", ["measles", "rubella"])
def test_a_fits_cautions_stand_beside_the_advice(disease):
    few = {"ages": "9-59m", "interval_years": 3, "r0": 5}
    fit = {"cautions": ["R0 is implausibly low."]}
    plan = koplik.plan(scenario(disease=disease, model="metcalf", plan=few, fit=fit))
    assert "The fit warned: R0 is implausibly low." in plan.advice["GHA"]
    assert plan_page(plan).warnings[0].text == "The fit warned: R0 is implausibly low."


def test_progress_reaches_its_total_and_counts_a_draw_as_all_of_its_simulations():
    seen = []
    few = {"ages": "9-59m", "interval_years": [2, 3]}
    koplik.plan(scenario(plan=few), draws=2, progress=lambda *counts: seen.append(counts))
    done = [done for done, _ in seen]
    assert done[-1] == seen[-1][1]
    assert [after - before for before, after in pairwise(done)].count(3) == 2


def test_several_models_are_overdue_since_the_month_in_which_all_are():
    few = {"ages": "9-59m", "interval_years": 3}
    weak = CATCH_UP | {"date": 2021, "coverage": 0.55}
    plan = koplik.plan(scenario(0.5, campaigns=[weak], model=["dynamice", "bauch"], plan=few))
    *own, joint = plan.tables["recommendation"]["due"]
    assert min(own) < max(own) == joint
    assert "in dynamice and bauch" in plan.advice["GHA"][1]
    assert "last recorded campaign is that of July 2021" in plan.advice["GHA"][1]


def test_the_advice_says_where_the_history_of_campaigns_ends():
    assert "last measles campaign is in 2025" in said(koplik.plan(scenario()))
    assert "has no measles campaign" in said(koplik.plan(scenario(campaigns=())))
