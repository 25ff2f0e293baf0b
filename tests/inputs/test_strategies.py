"""The join between history and strategies, and the policy rules."""

import pandas as pd
import pytest

from koplik import InputError, Scenario
from koplik.inputs.resolve import resolve_places

HISTORY = {
    "mcv1": {"age": "10m", "coverage": {2000: 0.2, 2020: 0.6, 2024: 0.5}},
    "campaigns": [
        {"date": 2015, "ages": "9m-14y", "coverage": 0.8, "vaccine": "MR"},
        {"date": 2028, "ages": "9-59m", "coverage": 0.7, "vaccine": "M"},
    ],
}


def resolve(strategy=None, history=HISTORY, years=(2026, 2045), **keys):
    scenario = Scenario(
        place="Ghana", years=years, history=history, strategies={"s": strategy or {}}, **keys
    )
    return resolve_places(scenario)[0]


def coverage(inputs, dose, *years):
    values = inputs.strategies["s"].doses[dose].coverage
    return [round(float(values[year - 1950]), 9) for year in years]


def dates(inputs):
    return [round(held.date_years, 3) for held in inputs.strategies["s"].campaigns]


def campaign(**keys):
    return {"date": 2030, "ages": "9-59m", "coverage": 0.9} | keys


def test_history_is_zero_before_linear_between_and_held_after():
    inputs = resolve()
    assert coverage(inputs, "mcv1", 1999, 2000, 2010, 2024, 2045) == [0, 0.2, 0.4, 0.5, 0.5]
    assert inputs.strategies["s"].doses["mcv1"].age_years[-1] == 10 / 12
    assert not any("taken as zero" in notice for notice in inputs.notices)


def test_a_high_first_value_gets_a_notice():
    inputs = resolve(history={"mcv1": {"coverage": {2023: 0.54}}})
    assert any("starts at 54% in 2023" in notice for notice in inputs.notices)


def test_simulation_starts_no_later_than_the_first_dose():
    assert resolve(history={"mcv1": {"coverage": {1968: 0.1}}}).first_year == 1968
    assert resolve(history=False).first_year == 1980


@pytest.mark.parametrize(("years", "from_year"), [((2026, 2045), 2026), ((2010, 2045), 2025)])
def test_a_strategy_takes_over_when_history_and_the_years_allow(years, from_year):
    assert resolve(years=years).strategies["s"].from_year == from_year


def test_coverage_runs_from_the_year_before_to_its_first_given_year():
    inputs = resolve({"mcv1": {"coverage": {2029: 0.9}}, "mcv2": {"coverage": {2029: 0.4}}})
    assert coverage(inputs, "mcv1", 2025, 2026, 2029, 2045) == [0.5, 0.6, 0.9, 0.9]
    assert coverage(inputs, "mcv2", 2028, 2029) == [0, 0.4]


def test_zero_coverage_stops_a_dose():
    assert coverage(resolve({"mcv1": {"coverage": 0}}), "mcv1", 2025, 2026) == [0.5, 0]


def test_a_new_age_applies_from_the_join():
    ages = resolve({"mcv1": {"age": "12m"}}).strategies["s"].doses["mcv1"].age_years
    assert ages[2025 - 1950 : 2027 - 1950].tolist() == [10 / 12, 1]


def test_historys_campaigns_happen_unless_from_is_typed():
    assert dates(resolve()) == [2015.5, 2028.5]
    assert dates(resolve({"from": 2028})) == [2015.5]
    never = resolve({"from": 1950})
    assert dates(never) == []
    assert not never.strategies["s"].doses["mcv1"].coverage.any()


def test_typed_years_win_over_files():
    rows = {"place": "GHA", "year": [2000, 2001], "vaccine": "MCV1", "coverage": [0.1, 0.2]}
    history = {"files": [pd.DataFrame(rows)], "mcv1": {"coverage": {2001: 0.3}}}
    assert coverage(resolve(history=history), "mcv1", 2000, 2001) == [0.1, 0.3]


def test_a_programmes_reach_is_the_default_for_its_files_too():
    rows = {"place": "GHA", "date": ["2005", "2009"], "ages": "9-59m", "coverage": 0.5}
    table = pd.DataFrame(rows | {"vaccine": "M", "reach": [None, "random"]})
    history = {"files": [table], "reach": "logistic", "campaigns": [campaign(date=2012)]}
    reaches = [held.reach for held in resolve(history=history).strategies["s"].campaigns]
    assert reaches == ["logistic", "random", "logistic"]


def test_a_rise_starts_at_the_join_and_stops_at_its_ceiling():
    inputs = resolve({"mcv1": {"rise": 0.03, "up_to": 0.6}})
    assert coverage(inputs, "mcv1", 2025, 2026, 2028, 2029, 2045) == [0.5, 0.53, 0.59, 0.6, 0.6]
    assert coverage(resolve({"mcv1": {"rise": 0.03, "up_to": 0.4}}), "mcv1", 2030) == [0.5]


def test_mcv2_starts_at_half_of_mcv1_and_catches_up():
    inputs = resolve({"mcv1": {"rise": 0.1, "up_to": 0.8}, "mcv2": {"when_mcv1": 0.8}})
    assert coverage(inputs, "mcv2", 2027, 2028, 2029, 2033, 2045) == [0, 0.4, 0.48, 0.8, 0.8]


def test_the_mcv2_rule_never_lowers_coverage_and_says_when_it_is_idle():
    history = HISTORY | {"mcv2": {"coverage": {2020: 0.33}}}
    inputs = resolve({"mcv2": {"when_mcv1": 0.5}}, history)
    assert coverage(inputs, "mcv2", 2026, 2027, 2028) == [0.33, 0.33, 0.35]
    idle = resolve({"mcv2": {"when_mcv1": 0.9}}, history)
    assert coverage(idle, "mcv2", 2045) == [0.33]
    assert any("does not reach 90%" in notice for notice in idle.notices)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"every": "5y"}, [2030.5, 2035.5, 2040.5, 2045.5]),
        ({"every": "5y", "until": 2040}, [2030.5, 2035.5, 2040.5]),
        ({"every": "5y", "until": 2039}, [2030.5, 2035.5]),
        ({"every": "18m", "until": 2032}, [2030.5, 2032.0]),
        ({"every": "2y", "until": "mcv2"}, [2030.5, 2032.5]),
    ],
)
def test_a_repeating_campaigns_first_and_last_year(keys, expected):
    strategy = {"campaigns": [campaign(**keys)], "mcv2": {"coverage": {2034: 0.3}}}
    assert dates(resolve(strategy))[2:] == expected


def test_since_last_covers_those_who_were_too_young():
    inputs = resolve({"campaigns": [campaign(ages="since-last", every="3y", until=2033)]})
    ages = [(c.from_age_years, c.to_age_years) for c in inputs.strategies["s"].campaigns[2:]]
    assert ages == [(0.75, 2.75), (0.75, 3.75)]


def test_rubella_follows_measles_only_when_told():
    assert not resolve().strategies["s"].doses["rcv1"].coverage.any()
    strategy = {
        "mcv2": {"coverage": 0.3},
        "rcv1": {"coverage": {2026: 0.1}, "with_measles_from": 2030},
    }
    inputs = resolve(strategy, disease="rubella")
    assert coverage(inputs, "rcv1", 2025, 2026, 2029, 2030) == [0, 0.1, 0.1, 0.5]
    assert coverage(inputs, "rcv2", 2029, 2030) == [0, 0.3]
    assert [c.year for c in inputs.strategies["s"].programme("rubella", 1980, 2045).campaigns] == [
        2015
    ]


def test_a_tie_in_history_follows_the_strategys_measles_dose():
    history = HISTORY | {"rcv1": {"with_measles_from": 2020}}
    inputs = resolve({"mcv1": {"coverage": 0.9}}, history, disease="rubella")
    assert coverage(inputs, "rcv1", 2019, 2020, 2026) == [0, 0.6, 0.9]
    assert coverage(resolve({"rcv1": {"coverage": 0}}, history), "rcv1", 2025, 2026) == [0.5, 0]


@pytest.mark.parametrize(
    ("strategy", "history", "message"),
    [
        ({"mcv1": {"coverage": {2020: 0.9}}}, HISTORY, "gives 2020.*add from = 2020"),
        ({"campaigns": [campaign(date=2025)]}, HISTORY, r"campaigns\[1\].date is 2025"),
        ({"mcv2": {"age": "9m", "coverage": 0.3}}, HISTORY, "no later than the first dose"),
        (
            {"campaigns": [campaign(every="2y", until="mcv2")]},
            HISTORY | {"mcv2": {"coverage": {2020: 0.3}}},
            "MCV2 is already in use",
        ),
        ({}, None, "koplik data fetch.*history = false"),
        ({}, {"files": ["nowhere.csv"]}, "history.files names .*nowhere.csv"),
    ],
)
def test_what_cannot_be_honoured_is_refused(strategy, history, message):
    with pytest.raises(InputError, match=message):
        resolve(strategy, history)
