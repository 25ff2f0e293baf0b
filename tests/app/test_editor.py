import shutil

import pandas as pd
import pytest

import koplik
from koplik.app import downloads, limits, views
from koplik.app.controls import Control, within
from koplik.app.editor import Editor
from koplik.app.layout import render_form
from koplik.app.work import Inputs
from koplik.core.errors import InputError
from koplik.report.html import render_body
from koplik.scenario.examples import example_names
from tests import scenarios

CAMPAIGN = "key-strategies-1-campaigns-0"


def edit(*acts, **keys):
    editor = Editor(koplik.load(scenarios.keys(**keys)))
    for control_id, text in acts:
        assert editor.act(control_id, text), control_id
    return editor


def shown(editor, form):
    editor.build_forms()
    return {part.id: part.value for part in within(editor.forms[form]) if isinstance(part, Control)}


def inputs_of(editor):
    return Inputs(editor.scenario, editor.draft.filed, tuple(editor.draft.uploads))


def no_progress(done, total):
    pass


@pytest.mark.parametrize("name", example_names())
def test_an_example_gives_the_same_numbers_through_the_app_and_fills_every_view(name):
    tables = inputs_of(Editor(koplik.load(name), is_example=True)).run(no_progress)
    pd.testing.assert_frame_equal(tables.annual, koplik.run(name, draws=0).annual)
    for view in (views.answer_view, views.trends_view, views.immunity_view, views.history_view):
        assert "<koplik-chart" in render_body(view(tables))


def test_controls_write_the_keys_of_a_scenario():
    editor = edit(
        (f"{CAMPAIGN}-every", "18m"),
        (f"{CAMPAIGN}-coverage", "87.5"),
        ("key-strategies-1-mcv1-coverage", "2030: 80, 2035: 90%"),
        ("key-strategies-1-mcv2-when_mcv1", "85"),
        ("key-strategies-1-rcv1-with_measles_from", "2029"),
        ("key-disease", "measles rubella"),
        ("model-thompson", "on"),
    )
    keys = editor.scenario.to_dict()
    assert (keys["disease"], keys["model"]) == (["measles", "rubella"], ["thompson"])
    assert keys["strategies"]["campaigns"] == {
        "mcv1": {"coverage": {"2030": 0.8, "2035": 0.9}},
        "mcv2": {"when_mcv1": 0.85},
        "rcv1": {"with_measles_from": 2029},
        "campaigns": [
            {"date": "2027", "ages": "9-59m", "coverage": 0.875, "every": "18m", "vaccine": "M"}
        ],
    }


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("coverage", "190", "Coverage is “190”; expected a percentage from 0 to 100."),
        ("coverage", "0.9", "Write 90 or 0.9%."),
        ("coverage", "nan", "expected a number"),
        ("coverage", " ", "Coverage needs a value."),
        ("ages", "5y-9m", "Put the younger age first"),
        ("every", "often", "with the unit"),
        ("date", "2027-13", "no such date"),
    ],
)
def test_a_bad_value_is_kept_with_its_message(key, text, words):
    editor = edit((f"{CAMPAIGN}-{key}", text))
    assert editor.scenario is None
    assert words in editor.faults[f"{CAMPAIGN}-{key}"]
    assert shown(editor, "strategy_form")[f"{CAMPAIGN}-{key}"] == text


def test_faults_that_the_schema_and_the_engine_find_go_beside_their_control():
    assert "expected the earlier year first" in edit(("key-years-0", "2040")).faults["key-years"]
    editor = edit(("key-strategies-1-name", 'a.b "c"'), (f"{CAMPAIGN}-date", "2001"))
    with pytest.raises(InputError) as refusal:
        koplik.run(editor.scenario)
    assert editor.located(refusal.value)[f"{CAMPAIGN}-date"].startswith("First date is 2001, but")


def test_an_amount_without_an_income_group_asks_for_one():
    editor = edit(("key-costs-discount_rate", "0.5"))
    assert "Choose an income group" in editor.faults["key-costs-income_group"]
    editor.act("key-costs-income_group", "low")
    assert editor.scenario.costs.discount_rate == 0.005


def test_two_strategies_of_one_name_do_not_become_one():
    editor = edit(("key-strategies-1-name", " routine"))
    assert editor.scenario is None
    assert "Two strategies are called" in editor.faults["key-strategies-1-name"]


def test_strategies_are_copied_moved_removed_and_brought_back():
    editor = edit(("key-strategies-1-name", "b"), ("copy-strategy", ""))
    editor.act("key-strategies-2-campaigns-0-every", "5")
    assert editor.scenario.strategies["b"].campaigns[0].every == "3y"
    editor.act("make-baseline", "")
    editor.act("add-strategy", "")
    assert list(editor.scenario.strategies) == ["b (copy)", "routine", "b", "new strategy"]
    editor.act("choose-strategy-0", "on")
    editor.act("remove-strategy", "")
    assert list(editor.scenario.strategies) == ["routine", "b", "new strategy"]
    editor.act("undo", "")
    assert editor.scenario.strategies["b (copy)"].campaigns[0].every == "5y"


def test_a_control_that_is_not_on_the_page_does_nothing():
    editor = edit()
    assert editor.act("key-history-files", "table.csv") is None
    assert editor.act("key-place", "Atlantis") is None
    assert editor.scenario.to_dict() == edit().scenario.to_dict()


def test_a_cell_that_was_emptied_can_be_filled_again():
    cell = "key-history-mcv1-coverage-1970"
    editor = edit((cell, ""), (cell, "7"), history={"mcv1": {"coverage": {1970: 0.1, 2020: 0.6}}})
    assert editor.scenario.history.mcv1.coverage == {1970: 0.07, 2020: 0.6}


def test_keys_without_a_control_are_kept_and_named():
    strategies = {"a": {"response": {"coverage": 0.8}}}
    editor = edit(("key-title", "t"), strategies=strategies, parameters={"dynamice": {"r0": 12}})
    assert editor.scenario.parameters == {"dynamice": {"r0": 12}}
    assert editor.scenario.strategies["a"].response.coverage == 0.8
    assert "also sets response" in render_form(editor.forms["strategy_form"])
    assert "Remove parameters.dynamice" in render_form(editor.forms["place_form"])


def test_one_country_never_inherits_the_history_of_another():
    editor = edit(("key-place", "Kenya"))
    assert editor.lacks_history and editor.scenario is None
    editor.act("key-place", "Ghana")
    assert editor.scenario.history.mcv1.coverage == {1985: 0.1, 2020: 0.6}


def test_files_fill_the_history_but_typed_years_win(wuenic):
    editor = edit()
    editor.add_files([wuenic])
    coverage = editor.scenario.history.mcv1.coverage
    assert (coverage[2019], coverage[2020], coverage[2024]) == (0.75, 0.6, 0.8)
    assert any("MCV1 2020" in notice for notice in editor.draft.filed.notices)
    editor.act("key-history-mcv1-coverage-2024", "70")
    editor.act("forget-files", "")
    assert editor.scenario.history.mcv1.coverage == {1985: 0.1, 2020: 0.6, 2024: 0.7}
    editor.act("undo", "")
    editor.act("key-place", "Nigeria")
    assert editor.scenario.history.mcv1.coverage[2024] == 0.79


def campaign_file(tmp_path, *rows):
    path = tmp_path / "campaigns.csv"
    path.write_text("\n".join(["place,date,ages,coverage,vaccine", *rows]))
    return path


def past_dates(editor):
    return [campaign.date for campaign in editor.scenario.history.campaigns]


def test_typed_and_filed_campaigns_merge_as_they_do_in_a_scenario(tmp_path):
    rows = ["GHA,2009-12,9-59m,0.8,M", "GHA,2010-10,9-59m,0.3,M", "GHA,2014-05,9m-14y,0.7,MR"]
    path = campaign_file(tmp_path, *rows)
    history = scenarios.HISTORY | {"campaigns": [scenarios.campaign(date="2010-01")]}
    editor = edit(history=history)
    editor.add_files([path])
    assert past_dates(editor) == ["2010-01", "2010-10", "2014-05"]
    assert any("none counts twice" in notice for notice in editor.draft.filed.notices)
    direct = koplik.run(scenarios.keys(history=history | {"files": [path]}))
    pd.testing.assert_frame_equal(koplik.run(editor.scenario).annual, direct.annual)


def test_an_upload_replaces_an_examples_history_but_not_what_was_typed(wuenic, tmp_path):
    editor = Editor(koplik.load("nigeria"), is_example=True)
    before = editor.scenario.to_dict()
    editor.act("key-history-mcv1-coverage-2020", "33")
    editor.add_files([wuenic, campaign_file(tmp_path, "NGA,2017-10,9-59m,0.88,M")])
    assert past_dates(editor) == ["2017-10"]
    coverage = editor.scenario.history.mcv1.coverage
    assert (coverage[2020], coverage[2024], min(coverage)) == (0.33, 0.79, 1990)
    editor.act("key-history-mcv1-coverage-2020", "60")
    editor.act("forget-files", "")
    assert editor.scenario.to_dict() == before


def test_a_removed_campaign_stays_removed_when_another_file_comes(wuenic, tmp_path):
    editor = edit()
    editor.add_files([campaign_file(tmp_path, "GHA,2005,9-59m,0.8,M", "GHA,2014,9-59m,0.7,M")])
    editor.act("remove-past-campaign-0", "")
    editor.add_files([wuenic])
    assert past_dates(editor) == ["2014"]


def test_the_download_needs_nothing_from_the_data_folder(home, wuenic, tmp_path):
    (home / "data").mkdir()
    shutil.copy(wuenic, home / "data")
    (home / "data" / "fatality.csv").write_text("place,fatality\nGHA,0.0123\n")
    with_folder = koplik.run(scenarios.keys(history=None)).summary()
    path = tmp_path / "scenario.toml"
    path.write_text(downloads.scenario_toml(inputs_of(edit(history=None)), draws=0), "utf-8")
    shutil.rmtree(home / "data")
    pd.testing.assert_frame_equal(koplik.run(path).summary(), with_folder)
    assert "0.0123" in path.read_text("utf-8")


def test_uploaded_cases_are_set_beside_the_model(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("place,year,disease,cases\nGHA,2015,measles,90000000\n")
    editor = edit()
    editor.add_files([path])
    tables = inputs_of(editor).run(no_progress)
    assert "against 90,000,000 reported" in render_body(views.check_view(tables))
    assert "against 90,000,000 reported" in inputs_of(editor).plan(no_progress).data_check[0]


def test_too_much_work_is_refused_with_the_limit():
    monthly = [scenarios.campaign(every="4w")] * 3
    editor = edit(("key-years-1", "2100"), strategies={"a": {"campaigns": monthly}})
    assert "rounds of campaigns, and the app takes 2,000" in editor.faults[""]
    limits.check_draws(edit().scenario, 2500)
    with pytest.raises(InputError, match="the app takes from 1 to 2,500"):
        limits.check_draws(edit().scenario, 2501)
