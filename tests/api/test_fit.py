import json
import shutil

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import koplik
from koplik.api.fit import page_of
from koplik.cli.main import execute
from koplik.engine.jobs import resolve_study
from tests import scenarios

HISTORY = {
    "mcv1": {"coverage": {1985: 0.1, 2019: 0.8}},
    "campaigns": [{"date": 1998, "every": "4y", "until": 2018, "ages": "9m-9y", "coverage": 0.9}],
}
TRUTH = {"r0": 5.0, "importations_per_year": 300.0, "campaign_effectiveness": 0.7}
ONLY_R0 = {"parameters": {"r0": [3, 12]}, "simulations": 100}
AGES = np.arange(1.5, 40, 2)
SURVEY = pd.DataFrame({"age": AGES, "positive": (500 - 500 * np.exp(-AGES / 5)).round()}).assign(
    tested=500
)


def keys(fit, **more):
    usual = {"model": "bauch", "history": HISTORY}
    return scenarios.keys(**usual | {"fit": fit} | more)


def past(**more):
    return keys({}, **{"years": [1980, 2019], "strategies": {}} | more)


@pytest.fixture(scope="module")
def truth():
    return koplik.run(past(parameters={"bauch": TRUTH}))


@pytest.fixture(scope="module")
def cases(truth):
    rows = truth.annual[["place", "year", "disease"]]
    scatter = np.random.default_rng(0).gamma(20, 1 / 20, len(rows))
    rows = rows.assign(cases=(0.05 * truth.annual["cases"] * scatter).round())
    return rows.assign(cases=rows["cases"].mask(rows["year"] == 1990))


@pytest.fixture(scope="module")
def fitted(cases):
    return koplik.fit(keys({"cases": cases, "until": 2014, "simulations": 400}))


def test_known_parameters_and_the_reporting_fraction_are_recovered(fitted):
    rows = fitted.parameters.set_index("parameter")
    for name, value in TRUTH.items():
        assert rows.loc[name, "low"] < value < rows.loc[name, "high"]
    for name in ("r0", "campaign_effectiveness"):
        assert rows.loc[name, "best"] == pytest.approx(TRUTH[name], rel=0.15)
        assert rows.loc[name, "status"] == "identified"
    assert fitted.reporting["fraction"].median() == pytest.approx(0.05, rel=0.2)


def test_the_table_spans_the_data_whatever_the_scenarios_years(fitted):
    rows = fitted.annual.set_index("year")
    assert ",".join(fitted.annual) == (
        "place,disease,model,year,reported,cases,expected,low,high,held_out"
    )
    assert list(rows.index) == list(range(1980, 2020))
    assert list(rows.index[rows["held_out"]]) == list(range(2015, 2020))
    assert np.isnan(rows.loc[1990, "reported"]) and rows.loc[1990, "expected"] > 0
    assert rows["reported"].between(rows["low"], rows["high"]).sum() >= 36


def test_the_fitted_scenario_repeats_the_fit_from_anywhere(fitted, tmp_path, monkeypatch):
    moved = shutil.move(fitted.save(tmp_path / "fit"), tmp_path / "moved")
    monkeypatch.chdir(tmp_path.parent)
    scenario = koplik.load(moved / "fitted.toml")
    assert list(scenario.strategies) == ["routine", "campaigns"]
    assert scenario.uncertainty.draws == 100 and scenario.uncertainty.fatality_factor
    lists = scenario.uncertainty.parameters["bauch"]
    assert {name: len(drawn.values) for name, drawn in lists.items()} == dict.fromkeys(TRUTH, 100)
    again = koplik.run(scenario.replace(years=[1980, 2019], strategies=None), draws=0).annual
    assert again["cases"].tolist() == pytest.approx(fitted.annual["cases"].tolist(), rel=1e-9)
    assert koplik.run(scenario, draws=3).intervals is not None
    assert koplik.plan(
        scenario.replace(plan={"interval_years": [2], "ages": "9-59m"}), draws=0
    ).advice


def test_only_the_seed_and_the_fitted_years_decide_a_fit(cases):
    def fit(rows=cases, strategies=None, **options):
        settings = ONLY_R0 | {"cases": rows, "until": 2010}
        result = koplik.fit(keys(settings, strategies=strategies or {}), **options)
        return result.annual.drop(columns="reported"), result.scenario.uncertainty

    later_changed = cases.assign(cases=cases["cases"].mask(cases["year"] > 2010, 10**6))
    never = {"never": {"from": 1950, "mcv1": {"coverage": 0}}}
    one, other = fit(seed=1, workers=1), fit(later_changed, never, seed=1, workers=2)
    assert_frame_equal(one[0], other[0], check_exact=True)
    assert one[1] == other[1] != fit(seed=2)[1]


def test_a_dask_cluster_gives_the_same_fit_as_threads(cases):
    scenario = keys(ONLY_R0 | {"cases": cases, "method": "peaks"})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        on_cluster = koplik.fit(scenario, scheduler=client)
    assert_frame_equal(on_cluster.annual, koplik.fit(scenario).annual, check_exact=True)


def test_a_parameter_that_the_data_cannot_see_is_said_to_be_unidentified(cases):
    ranges = {"campaign_effectiveness": [0.2, 1], "r0": [3, 12]}
    result = koplik.fit(keys(ONLY_R0 | {"cases": cases, "until": 1997, "parameters": ranges}))
    assert result.parameters["status"][0] == "not identified"
    for notices in (result.notices, koplik.run(result.scenario, draws=0).notices):
        assert any("campaign_effectiveness is not identified" in notice for notice in notices)


def test_a_range_that_misses_the_truth_is_flagged_and_a_survey_alone_finds_it(truth):
    rows = truth.by_age.query("year == 1984 and 1 <= age < 20")
    positive = (1000 * (1 - rows["susceptible"] / rows["population"])).round()
    survey = rows[["year", "age"]].assign(positive=positive, tested=1000)
    found = koplik.fit(keys({"serology": survey, "simulations": 100}))
    assert found.parameters["parameter"].tolist() == ["r0"]
    assert found.parameters["best"][0] == pytest.approx(TRUTH["r0"], rel=0.02)
    assert found.annual["expected"].isna().all()
    assert any("completed years" in notice for notice in found.notices)
    missed = koplik.fit(
        keys({"serology": survey, "simulations": 100, "parameters": {"r0": [8, 20]}})
    )
    said = " ".join(missed.notices)
    assert "r0 presses against the edge of its range, at 8" in said
    assert "age pattern is wrong" in said


def test_reports_that_no_values_can_reach_are_pointed_out(cases):
    rows = cases.assign(cases=cases["cases"].mask(cases["year"] == 1995, 10**7))
    notices = koplik.fit(keys(ONLY_R0 | {"cases": rows})).notices
    assert any("fewer infections than were reported in 1995" in notice for notice in notices)


def test_a_low_r0_and_a_held_out_shortfall_are_pointed_out(cases):
    rows = cases.assign(cases=cases["cases"].mask(cases["year"] == 2017, 10**7))
    settings = ONLY_R0 | {"cases": rows, "until": 2014, "parameters": {"r0": [4, 7]}}
    said = " ".join(koplik.fit(keys(settings, model="verguet")).notices)
    assert "far below the model's usual" in said
    assert "held-out years, the model has fewer infections than were reported in" in said


def test_peaks_find_the_grid_point_and_make_rubella_conditional():
    both = {"model": "metcalf", "disease": ["measles", "rubella"]}
    both["history"] = {"campaigns": [HISTORY["campaigns"][0] | {"vaccine": "MR"}]}
    true = {"measles": {"r0": 10}, "rubella": {"r0": 6}, "campaign_effectiveness": 0.75}
    rows = koplik.run(past(parameters={"metcalf": true}, **both)).annual
    ranges = {"r0": [6, 18], "campaign_effectiveness": [0.25, 1]}
    cases = rows[["place", "year", "disease", "cases"]].round()
    settings = {"cases": cases, "method": "peaks", "parameters": ranges, "simulations": 100}
    result = koplik.fit(keys(settings, strategies={}, **both))
    best = result.scenario.parameters["metcalf"]
    assert best["measles"] == {"r0": 10, "campaign_effectiveness": 0.75}
    assert best["rubella"] == {"r0": 6, "campaign_effectiveness": 0.75}
    rubella = result.scenario.uncertainty.parameters["metcalf"]["rubella"]
    assert max(rubella["r0"].values) < 10
    assert set(rubella["campaign_effectiveness"].values) == {0.75}


def test_r0_from_a_mean_age_is_one_plus_life_expectancy_over_it():
    result = koplik.fit(keys({"mean_age": "5y"}, place="Japan", history=False))
    # Japan's life expectancy in 1980 was about 76 years.
    assert result.scenario.parameters["bauch"]["r0"] == pytest.approx(1 + 76 / 5, abs=0.3)
    assert result.scenario.uncertainty is None
    assert any("bauch's own mean age at infection" in notice for notice in result.notices)


def test_each_place_gets_its_own_values_over_those_that_were_typed():
    surveys = pd.concat([SURVEY.assign(place="Ghana"), SURVEY.assign(place="Togo", age=AGES + 2)])
    result = koplik.fit(
        keys(
            {"serology": surveys, "serology_year": 2000, "method": "mean-age"},
            place=["Ghana", "Togo", "Benin"],
            parameters={"bauch": {"r0": 9, "latent_days": 8}},
            places={"GHA": {"parameters": {"bauch": {"measles": {"r0": 3}}}}},
            uncertainty={"draws": 7, "parameters": {"bauch": {"r0": {"uniform": [8, 10]}}}},
        )
    )
    used = [job.parameters for job in resolve_study(result.scenario).jobs]
    assert [values.r0 for values in used] == [*result.parameters["best"], 9]
    assert used[0].r0 > used[1].r0 and used[0].latent_days == 8
    assert result.scenario.uncertainty.draws == 7
    assert result.scenario.places["Togo"].uncertainty.parameters["bauch"]["r0"].values
    said = " ".join(result.notices)
    assert "Benin. It is not fitted" in said and "Vaccination began before the survey" in said
    assert "replace the scenario's distribution of r0" in said


def test_a_survey_of_single_people_is_pooled_before_it_is_judged():
    ages = np.linspace(1, 40, 400)
    survey = pd.DataFrame({"age": ages, "positive": np.arange(400) % 2, "tested": 1, "year": 1984})
    result = koplik.fit(keys(ONLY_R0 | {"serology": survey}))
    assert any("of 9 ages. Its age pattern is wrong" in notice for notice in result.notices)


def test_data_from_before_the_usual_start_move_the_start():
    settings = {"serology": SURVEY, "serology_year": 1965, "method": "mean-age"}
    result = koplik.fit(keys(settings))
    assert result.annual["year"].tolist() == [1965]
    assert any("simulates from 1965" in notice for notice in result.notices)


def test_the_data_folders_cases_are_the_default_and_progress_reaches_its_total(
    cases, home, tmp_path
):
    cases.to_csv(tmp_path / "cases.csv", index=False)
    assert execute(["data", "add", str(tmp_path / "cases.csv")]) == 0
    calls = []
    result = koplik.fit(keys(ONLY_R0), progress=lambda *call: calls.append(call))
    assert result.annual["reported"].sum() == cases["cases"].sum()
    assert calls == sorted(calls) and calls[-1] == (200, 200)
    with pytest.raises(koplik.InputError, match="found no reported cases"):
        koplik.fit(keys({"cases": False}))


@pytest.mark.parametrize(
    ("settings", "more", "message"),
    [
        ({"cases": None}, {}, "no reported cases or serosurvey of measles in Ghana.*data fetch"),
        ({"cases": "absent.csv"}, {}, "fit.cases names .*absent.csv, and there is no such file"),
        ({"until": 1970}, {}, "after fit.until, which is 1970. Set a later"),
        ({"parameters": {"r00": [2, 3]}}, {}, 'no parameter of bauch. Did you mean "r0"'),
        ({"parameters": {"r0": [9, 3]}}, {}, "a low value and then a higher one"),
        ({"parameters": {"r0": 9}}, {}, r"as in r0 = \[8, 24\]"),
        ({"parameters": {"r0": [3, 900]}}, {}, "r0 reaches a value that bauch cannot take"),
        ({"parameters": {"static": [0, 1]}}, {}, "no number, so it cannot be fitted"),
        ({"parameters": {"r0": {"uniform": [3, 9]}}}, {}, "A range is written as"),
        ({"serology": SURVEY}, {}, "does not say when the survey was made"),
        ({"serology": SURVEY}, {"place": ["Ghana", "Togo"]}, "Fill in a place column"),
        ({"method": "mean-age"}, {}, "needs one of serology and mean_age"),
        ({"method": "peaks", "mean_age": "4y"}, {}, "has mean_age, which"),
        ({"method": "peaks", "until": 1981}, {}, "has nothing to match"),
        ({"method": "mean-age", "serology": SURVEY[:3], "serology_year": 1984}, {}, "3 age groups"),
    ],
)
def test_bad_input_gets_one_clear_error(cases, settings, more, message):
    with pytest.raises(koplik.InputError, match=message):
        koplik.fit(keys({"cases": cases} | settings, **more))


def test_the_command_writes_its_folder_and_keeps_a_users_text_as_text(cases, tmp_path, capsys):
    name = "cases&amp.csv"
    cases.to_csv(tmp_path / name, index=False)
    SURVEY.assign(year=1984).to_csv(tmp_path / "survey.csv", index=False)
    settings = ONLY_R0 | {"cases": name, "serology": "survey.csv", "until": 2014}
    path, out = scenarios.write(tmp_path, **keys(settings)), tmp_path / "out"
    assert execute(["fit", str(path), "--out", str(out), "--seed", "3"]) == 0
    assert "In the fitted model, R0 is" in capsys.readouterr().out
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert record["seed"] == 3
    assert " ".join(record["files"]) == (
        "fit.csv fitted.toml parameters.csv report.html reporting.csv serology.csv"
    )
    page = (out / "report.html").read_text("utf-8")
    for text in ("against the fit", "Residuals", "Immunity by age", "Range tried", "&amp;amp"):
        assert text in page
    assert koplik.load(out / "fitted.toml").uncertainty.draws == 100


def test_reports_that_the_model_cannot_follow_identify_nothing(shared):
    fit = koplik.fit(shared / "faults" / "advice" / "fit-too-sure.toml")
    (r0,) = fit.parameters.itertuples()
    assert r0.status == "not identified"
    assert page_of(fit).answer[0].endswith("so they do not identify r0.")
    assert any("worse than a flat line" in notice for notice in fit.notices)
