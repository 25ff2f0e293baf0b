"""Campaigns that are given twice, and inputs that may not be what the user meant."""

import pandas as pd
import pytest

from koplik import Scenario
from koplik.engine.jobs import resolve_study
from tests.scenarios import HISTORY, campaign, keys

BOTH = ["measles", "rubella"]


def resolve(strategy=None, **more):
    study = resolve_study(Scenario(**keys(strategies={"s": strategy or {}}, **more)))
    return study.places[0].strategies["s"], " ".join(study.notices)


def filed(date="2015-03", coverage=0.8, vaccine="M"):
    row = {"place": "GHA", "date": date, "ages": "9-59m", "coverage": coverage, "vaccine": vaccine}
    return pd.DataFrame([row])


def rounds(strategy):
    return sorted((held.year, held.coverage, held.vaccine) for held in strategy.campaigns)


@pytest.mark.parametrize(
    ("typed", "expected", "notice"),
    [
        ({"date": 2015}, [(2015, 0.9, "M")], "used in place of the files' campaign of 2015-03"),
        ({"date": "2015-04", "coverage": 0.2}, [(2015, 0.2, "M"), (2015, 0.8, "M")], "both take"),
        ({"date": "2015-11"}, [(2015, 0.8, "M"), (2015, 0.9, "M")], None),
        ({"date": 2015, "ages": "15-19y"}, [(2015, 0.8, "M"), (2015, 0.9, "M")], None),
    ],
)
def test_a_typed_round_replaces_the_same_one_in_the_files(typed, expected, notice):
    strategy, said = resolve(history=HISTORY | {"files": filed(), "campaigns": campaign(**typed)})
    assert rounds(strategy) == expected
    assert notice in said if notice else "history.campaigns" not in said


def test_a_typed_round_replaces_only_its_own_antigen():
    typed = campaign(date=2015, vaccine="R")
    history = HISTORY | {"files": filed(vaccine="MR"), "campaigns": typed}
    assert rounds(resolve(history=history, disease=BOTH)[0]) == [(2015, 0.8, "M"), (2015, 0.9, "R")]


def test_a_round_that_history_holds_is_not_taken_again_from_a_strategys_files():
    history = HISTORY | {"files": filed("2027-03")}
    strategy, said = resolve({"files": filed("2027-03")}, history=history)
    assert rounds(strategy) == [(2027, 0.8, "M")]
    assert "History already has the campaign of 2027-03" in said
    strategy, said = resolve({"campaigns": campaign()}, history=history)
    assert len(strategy.campaigns) == 2
    assert "strategies.s.campaigns[1] comes close to the campaign of 2027-03" in said


@pytest.mark.parametrize(
    ("more", "notice"),
    [
        ({"history": {"mcv2": {"coverage": {2015: 0.3}}}}, "no MCV1 coverage"),
        ({"history": {"mcv1": {"coverage": {2024: 0.45}}}}, "starts only in 2024"),
        ({"strategy": {"mcv1": {"rise": 0.02, "up_to": 0.5}}}, "rise changes nothing"),
        ({"strategy": {"mcv1": {"age": "6m"}}}, "from 9m to 6m in 2026"),
        ({"strategy": {"campaigns": campaign(every="2y", until="mcv2")}}, "MCV2 never starts"),
        (
            {"strategy": {"campaigns": campaign(date=None, when="due", until=2020)}},
            "its `until` has passed",
        ),
        (
            {"strategy": {"rcv1": {"with_measles_from": 2027, "age": "12m"}}, "disease": BOTH},
            "the age under strategies.s.rcv1 no longer counts",
        ),
        ({"strategy": {"mcv2": {"age": "18m"}}}, "strategies.s.mcv2 has no coverage"),
        (
            {
                "history": HISTORY | {"mcv2": {"coverage": {2015: 0.3}}},
                "strategy": {"mcv1": {"coverage": 0}},
            },
            "MCV1 stops and MCV2 goes on",
        ),
        ({"crs": {"infant_deaths_per_case": 0.1}}, "[crs] changes nothing"),
        (
            {"uncertainty": {"parameters": {"bauch": {"r0": {"uniform": [5, 7]}}}}},
            "parameters of bauch are not used",
        ),
    ],
)
def test_an_input_that_does_less_than_it_seems_gets_a_notice(more, notice):
    assert notice in resolve(**more)[1]


def test_a_plain_scenario_gets_no_notice():
    assert resolve({"mcv1": {"rise": 0.02}, "mcv2": {"coverage": 0.3}})[1] == ""


def test_what_coverage_files_leave_open_is_said():
    rows = [("GHA", 1990, dose, 0.3) for dose in ("mcv1", "mcv2", "rcv1")]
    history = {"files": pd.DataFrame(rows, columns=["place", "year", "vaccine", "coverage"])}
    said = resolve(history=history | {"mcv1": {"age": "9m"}}, disease=BOTH)[1]
    assert "No age is given for MCV2, so it is taken as 15m" in said
    assert "for MCV1" not in said
    assert "RCV2 is not in the files" in said
    assert "RCV2" not in resolve(history=history)[1]


def test_rubella_alone_neither_reads_nor_cites_measles_fatality():
    elsewhere = pd.DataFrame({"place": ["TGO"], "fatality": [0.02]})
    scenario = Scenario(**keys(disease="rubella", strategies={}, data={"fatality": elsewhere}))
    study = resolve_study(scenario)
    assert "fatality" not in {source.role for source in study.sources}
    assert [notice[:33] for notice in study.notices] == ["data.fatality is that of measles,"]


def test_contacts_are_cited_only_for_a_model_that_uses_them():
    for model, is_cited in (("dynamice", True), ("bauch", False)):
        sources = resolve_study(Scenario(**keys(model=model))).sources
        assert any(source.role == "contacts" for source in sources) == is_cited


def test_simulation_starts_in_time_for_campaigns_that_are_called():
    strategy = {"from": 1965, "campaigns": campaign(date=None, when="due")}
    assert resolve_study(Scenario(**keys(strategies={"s": strategy}))).places[0].first_year == 1965
