"""The determinants of Fu et al. 2021, as a scenario sets them."""

import pandas as pd
import pytest

import koplik
from tests.scenarios import keys, write

HELD = {"held": {}}


def summary(**values):
    return koplik.run(keys(strategies=HELD, parameters={"dynamice": values})).summary().iloc[0]


def fatality(ratio):
    return pd.DataFrame({"place": "Ghana", "age": ["0-4", "5+"], "fatality": ratio})


def test_a_strategys_fatality_changes_its_own_deaths_alone():
    strategies = {"usual": {}, "own": {"fatality": fatality(0.1)}}
    results = koplik.run(keys(data={"fatality": fatality(0.02)}, strategies=strategies))
    usual, own = results.summary().itertuples()
    assert own.cases == usual.cases
    assert (usual.deaths, own.deaths) == pytest.approx((0.02 * usual.cases, 0.1 * own.cases))


def test_a_strategys_fatality_that_lacks_the_place_is_named():
    strategies = {"own": {"fatality": fatality(0.1).assign(place="Togo")}}
    with pytest.raises(koplik.InputError, match=r"strategies\.own\.fatality.* no rows for Ghana"):
        koplik.run(keys(strategies=strategies))


def test_every_dose_at_one_age_is_the_same_as_that_age():
    on_time, usual = summary(timeliness={"9m": "100%"}), summary()
    assert (on_time.cases, on_time.routine_doses) == pytest.approx(
        (usual.cases, usual.routine_doses)
    )


def test_a_file_beside_the_scenario_is_read_by_place_and_saved_with_it(tmp_path):
    (tmp_path / "late.csv").write_text(
        "country_code,age,timeliness,prop_final_cov\nTGO,39,1,\nGHA,,,0.8\nGHA,39,0.5,\nGHA,51,1,\n"
    )
    path = write(tmp_path, strategies=HELD, parameters={"dynamice": {"timeliness": "late.csv"}})
    scenario = koplik.load(path)
    assert list(scenario.files().values()) == [tmp_path / "late.csv"]
    results = koplik.run(scenario, draws=2, out=tmp_path / "out")
    assert results.summary().routine_doses[0] == pytest.approx(summary().routine_doses / 0.8)
    assert koplik.open_results(tmp_path / "out").scenario.files() == scenario.files()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"9m": 0.6, "12m": 0.4}, "rises to 1"),
        ({"9m": 0.3, "12m": 0.7}, "rises to 1"),
        ({"12m": 0.5, "9m": 1}, "youngest first"),
        ({"9": 1}, "unit"),
        ({"9y": 1}, "up to 5 years"),
        ({"place": ["Togo"], "age": ["9m"], "share": [1]}, "no ages for Ghana"),
        ({"months": [9], "share": [1]}, "needs the columns age and share"),
        (3, "timeliness that is no table"),
        ("missing.csv", "no such file"),
    ],
)
def test_a_wrong_timeliness_table_is_refused(table, message):
    with pytest.raises(koplik.InputError, match=message):
        summary(timeliness=table)
