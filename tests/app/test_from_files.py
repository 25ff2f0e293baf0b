import shutil

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import koplik
from koplik.analysis.brief.situation import situations_of
from koplik.app import downloads
from koplik.app.results import Inputs, Result
from koplik.core.ensemble import Month
from koplik.engine.fingerprint import fingerprint
from koplik.inputs.resolve import resolve_places
from tests import scenarios
from tests.app.made_up import campaigns

WHO_FILES = [
    "coverage/wuenic2024rev_web-update.xlsx",
    "campaigns/Summary_MR_SIA.csv",
    "cases/reported-cases-data.xlsx",
    "cases/404-table-web-epi-curve-data.xlsx",
    "schedule/vaccine-schedule-data.xlsx",
]


def past_dates(visitor):
    return [campaign.date for campaign in visitor.scenario.history.campaigns]


def remove_file(visitor):
    visitor.act(next(key for key in visitor.values() if key.startswith("remove-file")))


def test_files_fill_the_history_but_typed_years_win(visitor, wuenic):
    visitor.open("data").drop({"wuenic.xlsx": wuenic.read_bytes()})
    coverage = visitor.scenario.history.mcv1.coverage
    assert (coverage[2019], coverage[2020], coverage[2024]) == (0.75, 0.6, 0.8)
    assert "MCV1 2020" in visitor.forms()
    visitor.act("key-history-mcv1-coverage-2024", "70")
    remove_file(visitor)
    assert visitor.scenario.history.mcv1.coverage == {1985: 0.1, 2020: 0.6, 2024: 0.7}
    visitor.act("undo")
    visitor.act("country", "NGA")
    assert visitor.scenario.history.mcv1.coverage[2024] == 0.79


def test_typed_and_filed_campaigns_merge_as_they_do_in_a_scenario(visitor, tmp_path):
    rows = ["GHA,2009-12,9-59m,0.8,M", "GHA,2010-10,9-59m,0.3,M", "GHA,2014-05,9m-14y,0.7,MR"]
    (tmp_path / "campaigns.csv").write_text(campaigns(*rows)["campaigns.csv"])
    history = scenarios.HISTORY | {"campaigns": [scenarios.campaign(date="2010-01")]}
    visitor.open(history=history).drop(campaigns(*rows))
    assert past_dates(visitor) == ["2010-01", "2010-10", "2014-05"]
    direct = koplik.run(scenarios.keys(history=history | {"files": [tmp_path / "campaigns.csv"]}))
    pd.testing.assert_frame_equal(koplik.run(visitor.scenario).annual, direct.annual)


def test_a_campaign_that_the_list_has_already_is_not_added_twice(visitor):
    visitor.open("brief").drop(campaigns("GHA,2019-12,9-59m,0.8,M"))
    visitor.act("add-past-campaign")
    assert "Give the campaign's date" in visitor.faults()["add-past-campaign"]
    for date in ("2020-01", "2024-10"):
        visitor.act("key-app-campaign-date", date)
        visitor.act("add-past-campaign")
    assert past_dates(visitor) == ["2020-01", "2024-10"]


@pytest.mark.parametrize(
    ("control", "in_brief", "in_run"), [("", 0.7, 0.4), ("confirm", 0.7, 0.7), ("remove", 0.4, 0.4)]
)
def test_the_held_phase_of_a_partly_planned_round_counts_once(visitor, control, in_brief, in_run):
    rows = "GHA,2019-03,9-59m,0.4,M,a,false\nGHA,2019-09,9-59m,0.3,M,a,true\n"
    visitor.open("brief").drop({"a.csv": f"place,date,ages,coverage,vaccine,round,planned\n{rows}"})
    if control:
        visitor.act(f"{control}-past-campaign-0")
    for purpose, planned_before, coverage in (("brief", 2025, in_brief), ("strategies", 0, in_run)):
        (inputs,) = resolve_places(visitor.editor.review(purpose).scenario, planned_before)
        assert [campaign.coverage for campaign in inputs.history.campaigns] == [coverage]


def test_an_upload_replaces_an_examples_history_but_not_what_was_typed(visitor, wuenic):
    visitor.act("example-nigeria")
    visitor.act("view", "data")
    before = visitor.scenario.to_dict()
    visitor.act("key-history-mcv1-coverage-2020", "33")
    visitor.drop({"wuenic.xlsx": wuenic.read_bytes()} | campaigns("NGA,2017-10,9-59m,0.88,M"))
    assert past_dates(visitor) == ["2017-10"]
    coverage = visitor.scenario.history.mcv1.coverage
    assert (coverage[2020], coverage[2024], min(coverage)) == (0.33, 0.79, 1990)
    visitor.act("key-history-mcv1-coverage-2020", "60")
    remove_file(visitor)
    remove_file(visitor)
    assert visitor.scenario.to_dict() == before


def test_uploaded_cases_are_laid_over_a_scenarios_own_until_they_are_removed(visitor):
    own = {"place": ["GHA"] * 2, "year": [2019, 2020], "disease": ["measles"] * 2, "cases": [1, 2]}
    visitor.open("data", fit={"cases": own})
    visitor.drop({"new.csv": "place,year,disease,cases\nGHA,2020,measles,5\nGHA,2021,measles,6\n"})
    assert visitor.scenario.fit.cases["cases"].tolist() == [1, 5, 6]
    remove_file(visitor)
    assert visitor.scenario.fit.cases["cases"].tolist() == [1, 2]


def test_corrections_of_filed_figures_hold_after_a_restart(arrive, wuenic):
    rows = ["GHA,2005,9-59m,0.8,M", "GHA,2014-03,9-59m,0.4,M", "GHA,2014-04,9-59m,0.3,M"]
    visitor = arrive()
    visitor.drop({"wuenic.xlsx": wuenic.read_bytes()} | campaigns(*rows))
    visitor.act("country", "GHA")
    visitor.act("view", "data")
    visitor.act("key-history-campaigns-1-coverage", "45")
    visitor.act("remove-past-campaign-0")
    visitor.act("key-history-mcv1-coverage-2010", "")
    assert past_dates(visitor) == ["2014-03", "2014-04"]
    assert arrive().scenario.to_dict() == visitor.scenario.to_dict()


def test_the_download_needs_nothing_from_the_data_folder(home, arrive, wuenic, tmp_path):
    (home / "data").mkdir()
    shutil.copy(wuenic, home / "data")
    (home / "data" / "fatality.csv").write_text("place,fatality\nGHA,0.0123\n")
    with_folder = koplik.run(scenarios.keys(history=None)).summary()
    result = Result(Inputs(arrive().open(history=None).scenario), None)
    (tmp_path / "scenario.toml").write_bytes(downloads.scenario_file(result, "scenario"))
    shutil.rmtree(home / "data")
    pd.testing.assert_frame_equal(koplik.run(tmp_path / "scenario.toml").summary(), with_folder)


def test_every_view_of_the_strategies_starts_with_the_check_against_uploaded_cases(arrive):
    visitor = arrive(simulates=True).open("plan")
    year = Month.today().year - 1
    visitor.drop({"cases.csv": f"place,year,disease,cases\nGHA,{year},measles,90000000\n"})
    visitor.act("start-plan")
    for view in ("plan", "answer", "trends", "immunity", "costs"):
        visitor.act("view", view)
        assert "against 90,000,000 reported" in visitor.result.view(view).data_check[0], view
    assert "cases.csv" in [source.name for source in visitor.result.report().sources]


@pytest.mark.parametrize("code", ["KEN", "COD"])
def test_the_copied_history_is_that_of_whos_files(home, shared, arrive, code):
    (home / "data").mkdir()
    for path in WHO_FILES:
        (home / "data" / path.rpartition("/")[2]).symlink_to(shared / "data" / path)
    visitor = arrive()
    visitor.act("country", code)
    as_of = Month.today()
    (ours,), (theirs,) = (
        situations_of(scenario, as_of, 0)
        for scenario in (visitor.scenario, koplik.Scenario(place=code, years=[as_of.year] * 2))
    )
    assert fingerprint(ours.programme()) == fingerprint(theirs.programme())
    for series in ("annual", "monthly"):
        assert_array_equal(getattr(ours.observations, series), getattr(theirs.observations, series))
