import pytest

import koplik
from koplik.app import limits, status
from koplik.app.starting_points import examples
from koplik.core.errors import InputError
from koplik.inputs.resolve import resolve_places
from tests import scenarios
from tests.app.made_up import SHEET

CAMPAIGN = "key-strategies-1-campaigns-0"


def test_controls_write_the_keys_of_a_scenario(visitor):
    visitor.open()
    for control_id, text in [
        (f"{CAMPAIGN}-every", "18m"),
        (f"{CAMPAIGN}-coverage", "87.5"),
        ("key-strategies-1-mcv1-coverage", "2030: 80, 2035: 90%"),
        ("key-strategies-1-mcv2-when_mcv1", "85"),
        ("key-strategies-1-rcv1-with_measles_from", "2029"),
        ("key-disease", "measles rubella"),
        ("model-thompson", "on"),
    ]:
        visitor.act(control_id, text)
    keys = visitor.scenario.to_dict()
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
def test_a_bad_value_is_kept_with_its_message_and_spares_the_brief(visitor, key, text, words):
    visitor.open().act(f"{CAMPAIGN}-{key}", text)
    assert visitor.scenario is None
    assert words in visitor.faults()[f"{CAMPAIGN}-{key}"]
    visitor.act("view", "brief")
    assert visitor.scenario and not visitor.faults()
    visitor.act("view", "answer")
    assert visitor.values()[f"{CAMPAIGN}-{key}"] == text


def test_french_takes_a_decimal_comma_and_explains_a_mistake(arrive):
    visitor = arrive(language="fr").open()
    visitor.act(f"{CAMPAIGN}-coverage", "87,5")
    assert visitor.scenario.strategies["campaigns"].campaigns[0].coverage == 0.875
    visitor.act(f"{CAMPAIGN}-date", "demain")
    assert "il faut une date" in visitor.faults()[f"{CAMPAIGN}-date"]


def test_faults_that_the_schema_and_the_engine_find_go_beside_their_control(arrive):
    visitor = arrive(simulates=True).open()
    visitor.act("key-years-0", "2040")
    assert "expected the earlier year first" in visitor.faults()["key-years"]
    visitor.act(f"{CAMPAIGN}-date", "2001")
    visitor.act("key-strategies-1-name", 'a.b "c"')
    visitor.act("key-years-0", "2026")
    assert visitor.faults()[f"{CAMPAIGN}-date"].startswith("First date is 2001, but")


@pytest.mark.parametrize(
    ("view", "key"), [("costs", "discount_rate"), ("brief", "campaign_vaccine")]
)
def test_an_amount_without_an_income_group_asks_for_one(visitor, view, key):
    visitor.open(view).act(f"key-costs-{key}", "0.5")
    assert "Choose an income group" in visitor.faults()["key-costs-income_group"]
    visitor.act("key-costs-income_group", "low")
    assert getattr(visitor.scenario.costs, key) == (0.005 if view == "costs" else 0.5)


def test_two_strategies_of_one_name_do_not_become_one(visitor):
    visitor.open().act("key-strategies-1-name", " routine")
    assert visitor.scenario is None
    assert "Two strategies are called" in visitor.faults()["key-strategies-1-name"]


def test_strategies_are_copied_moved_removed_and_brought_back(visitor):
    visitor.open().act("key-strategies-1-name", "b")
    visitor.act("copy-strategy")
    visitor.act("key-strategies-2-campaigns-0-every", "5")
    assert visitor.scenario.strategies["b"].campaigns[0].every == "3y"
    visitor.act("make-baseline")
    visitor.act("add-strategy")
    assert list(visitor.scenario.strategies) == ["b (copy)", "routine", "b", "new strategy"]
    visitor.act("choose-strategy-0", "on")
    visitor.act("remove-strategy")
    assert list(visitor.scenario.strategies) == ["routine", "b", "new strategy"]
    visitor.act("undo")
    assert visitor.scenario.strategies["b (copy)"].campaigns[0].every == "5y"


@pytest.mark.parametrize("rubella_dose", [{}, {"rcv1": {"coverage": {2013: 0.6}}}])
def test_rubella_gets_strategies_that_differ_for_it_and_measles_gets_its_own_back(
    visitor, rubella_dose
):
    visitor.open(history=scenarios.HISTORY | rubella_dose, years=[2027, 2045])
    for_measles = visitor.scenario.strategies
    visitor.act("key-disease", "rubella")
    summary = koplik.run(visitor.scenario).summary()
    assert len(summary) == summary["crs"].round().nunique() == 4 - len(rubella_dose)
    visitor.act("key-disease", "measles")
    assert visitor.scenario.strategies == for_measles


def test_a_control_or_choice_that_is_not_on_the_page_does_nothing(visitor):
    before = visitor.open().scenario.to_dict()
    for control_id, text in [
        ("key-history-files", "table.csv"),
        ("country", "Atlantis"),
        ("delete-for-good", ""),
        ("view", "elsewhere"),
    ]:
        visitor.visit.act(control_id, text)
    assert visitor.scenario.to_dict() == before


def test_a_cell_that_was_emptied_can_be_filled_again(visitor):
    visitor.open("data", history={"mcv1": {"coverage": {1970: 0.1, 2020: 0.6}}})
    visitor.act("key-history-mcv1-coverage-1970", "")
    visitor.act("key-history-mcv1-coverage-1970", "7")
    assert visitor.scenario.history.mcv1.coverage == {1970: 0.07, 2020: 0.6}


def test_keys_without_a_control_are_kept_and_named(visitor):
    visitor.open(
        strategies={"a": {"response": {"coverage": 0.8}}}, parameters={"dynamice": {"r0": 12}}
    )
    assert visitor.scenario.parameters == {"dynamice": {"r0": 12}}
    assert visitor.scenario.strategies["a"].response.coverage == 0.8
    assert "also sets response" in visitor.forms()
    assert "Remove parameters.dynamice" in visitor.forms()


def test_one_country_never_inherits_the_history_of_another(visitor):
    visitor.open().act("country", "KEN")
    assert visitor.scenario is None
    assert "no vaccination history for Kenya" in status.data_status(visitor.visit)
    visitor.act("country", "GHA")
    assert visitor.scenario.history.mcv1.coverage == {1985: 0.1, 2020: 0.6}


@pytest.mark.parametrize("name", examples())
def test_an_example_keeps_its_history_and_strategies(visitor, name):
    visitor.act(f"example-{name}")
    visitor.act("view", "answer")
    (ours,), (theirs,) = (
        resolve_places(scenario.replace(districts=None, strategies=None))
        for scenario in (visitor.scenario, koplik.load(name))
    )
    assert ours.history.campaigns == theirs.history.campaigns
    assert (ours.history.doses["mcv1"].coverage == theirs.history.doses["mcv1"].coverage).all()
    assert list(visitor.scenario.strategies) == list(koplik.load(name).strategies)


def test_too_much_work_is_refused_with_the_limit(visitor):
    visitor.open("uncertainty").act("key-uncertainty-draws", "2501")
    visitor.act("start-draws")
    assert "the app takes from 1 to 2,500" in visitor.faults()["start-draws"]
    visitor.open(strategies={"a": {"campaigns": [scenarios.campaign(every="4w")] * 3}})
    visitor.act("key-years-1", "2100")
    assert "rounds of campaigns, and the app takes 2,000" in status.problem(visitor.visit)[1][0]
    with pytest.raises(InputError, match="has 2 places, and the app takes 1"):
        limits.check_size(koplik.load(scenarios.keys(place=["Ghana", "Togo"])))


def test_districts_are_forced_in_and_out_from_a_list(visitor):
    visitor.open("budget").drop({"sheet.csv": SHEET})
    for key, name in (("include", "Lake"), ("exclude", "Hill"), ("exclude", "Port")):
        visitor.act(f"force-{key}", name)
        visitor.act(f"add-{key}")
    visitor.act("unforce-exclude-0")
    assert visitor.scenario.to_dict()["allocate"] == {"include": ["Lake"], "exclude": ["Port"]}
