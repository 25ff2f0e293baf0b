import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.api.results import tables_of
from koplik.engine.jobs import resolve_study
from koplik.engine.simulator import Simulator
from koplik.models import models_that
from koplik.report.html import render_page
from koplik.report.run import run_page
from tests.scenarios import HISTORY, campaign, keys

UNFILTERED = models_that(lambda model: not model.filter)

KEYS = ["place", "disease", "model", "strategy"]
OUTCOMES = ["cases", "deaths", "crs", "yll", "dalys", "routine_doses", "campaign_doses"]


@pytest.fixture(scope="module")
def results():
    return koplik.run(keys(place=["Ghana", "KEN"]))


def sums(results, **where):
    rows = results.summary().set_index(KEYS)
    return rows.xs(tuple(where.values()), level=tuple(where)).iloc[0]


def test_the_tables_have_the_promised_columns(results):
    assert list(results.annual) == [
        *[*KEYS, "year", "population", "births", *OUTCOMES],
        *["susceptible", "susceptible_under_5", "r_effective"],
    ]
    assert list(results.summary()) == [*KEYS, *OUTCOMES, *(f"{n}_averted" for n in OUTCOMES)]
    assert results.by_age.age.unique().tolist() == list(range(101))
    assert results.annual.place.unique().tolist() == ["GHA", "KEN"]


def test_ages_add_up_to_years_and_what_a_model_lacks_is_empty(results):
    by_year = results.by_age.groupby([*KEYS, "year"], sort=False)[OUTCOMES].sum(min_count=1)
    assert_frame_equal(by_year.reset_index(drop=True), results.annual[OUTCOMES])
    assert results.annual.crs.isna().all()
    assert results.summary()[["crs", "crs_averted"]].isna().all(axis=None)


def test_the_first_strategy_is_the_baseline(results):
    routine, campaigns = (sums(results, place="KEN", strategy=s) for s in ("routine", "campaigns"))
    assert routine.cases_averted == 0
    assert campaigns.cases_averted == routine.cases - campaigns.cases > 0


def test_a_saved_folder_opens_whole(results, tmp_path):
    folder = results.save(tmp_path / "out")
    again = koplik.open_results(folder)
    assert_frame_equal(again.annual, results.annual, check_exact=True)
    assert_frame_equal(again.by_age, results.by_age, check_exact=True)
    assert again.notices == results.notices
    totals = pd.read_csv(folder / "totals.csv")
    assert totals.cases.sum() == pytest.approx(results.annual.cases.sum())
    assert (again.save(tmp_path / "copy") / "report.html").stat().st_size > 0


def test_the_stored_scenario_repeats_the_run(results, tmp_path):
    record = json.loads((results.save(tmp_path / "out") / "run.json").read_text("utf-8"))
    assert record["format_version"] == 1
    assert_frame_equal(koplik.run(record["scenario"]).annual, results.annual, check_exact=True)


def test_names_stay_text_in_the_csv_files(tmp_path):
    names = ["=1+1", "'=quoted", "NA", "007", "<b>bold</b>"]
    koplik.run(keys(strategies={name: {} for name in names}), out=tmp_path / "out")
    for file in ("summary.csv", "annual.csv", "coverage.csv"):
        assert ",'=1+1," in (tmp_path / "out" / file).read_text()
    assert koplik.open_results(tmp_path / "out").summary().strategy.tolist() == names
    assert "<b>bold" not in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("model", UNFILTERED)
def test_sharing_history_changes_no_number(model):
    strategies = keys()["strategies"] | {"never": {"from": 1980}, "late": {"from": 2010}}
    together = koplik.run(keys(model=model, strategies=strategies)).annual
    for name in ("campaigns", "late"):
        alone = koplik.run(keys(model=model, strategies={name: strategies[name]})).annual
        shared = together[together.strategy == name].reset_index(drop=True)
        assert_frame_equal(shared, alone, check_exact=True)


def test_the_shared_history_is_simulated_once():
    (job,) = resolve_study(koplik.load(keys(model="bauch"))).jobs
    simulator, spans = Simulator(job), []
    real = simulator._simulation

    class Spy:
        def advance(self, state, programme, first_year, last_year):
            spans.extend(range(first_year, last_year + 1))
            return real.advance(state, programme, first_year, last_year)

    simulator._simulation = Spy()
    simulator.run_all(job.inputs.strategies)
    assert sorted(spans) == sorted([*range(1980, 2036), *range(2027, 2036)])


@pytest.mark.parametrize("model", UNFILTERED)
def test_campaigns_are_called_in_the_month_after_susceptibles_reach_a_cohort(model):
    due = {"campaigns": [{"when": "due", "ages": "9-59m", "coverage": 0.9}]}
    tables = tables_of(koplik.run(keys(model=model, years=[2026, 2045], strategies={"due": due})))
    cohort = tables.by_age.query("age == 0").set_index("year").population
    months = tables.monthly
    is_due = (months.susceptible_under_5 >= months.year.map(cohort)).to_numpy()
    dates = pd.to_datetime(tables.campaigns.date)
    called = ((dates.dt.year - 2026) * 12 + dates.dt.month - 1).to_numpy()
    assert len(called) >= 4
    expected = []
    for month in np.flatnonzero(is_due[:-1]) + 1:
        if not expected or month >= expected[-1] + 12:  # at most one a year
            expected.append(month)
    assert called.tolist() == expected


def test_an_mr_dose_counts_once_and_on_the_measles_row():
    strategies = {
        "mr": {"rcv1": {"with_measles_from": 2027}, "campaigns": [campaign(vaccine="MR")]},
        "apart": {"rcv1": {"age": "12y", "coverage": 0.5}, "campaigns": [campaign(vaccine="R")]},
    }
    both = koplik.run(keys(disease=["measles", "rubella"], strategies=strategies))
    rubella = koplik.run(keys(disease="rubella", strategies=strategies))
    doses = ["routine_doses", "campaign_doses"]
    assert sums(both, disease="rubella", strategy="mr")[doses].tolist() == [0, 0]
    assert sums(both, disease="measles", strategy="mr").campaign_doses == pytest.approx(
        sums(rubella, strategy="mr").campaign_doses, rel=0.02
    )
    apart = sums(both, disease="rubella", strategy="apart")[OUTCOMES]
    assert apart.equals(sums(rubella, strategy="apart")[OUTCOMES])
    assert sums(both, disease="rubella", strategy="mr").crs == sums(rubella, strategy="mr").crs


def test_measles_decides_when_an_mr_campaign_is_due():
    due = {"campaigns": [{"when": "due", "ages": "9-59m", "coverage": 0.9, "vaccine": "MR"}]}
    results = koplik.run(keys(disease=["measles", "rubella"], strategies={"due": due}))
    dates = tables_of(results).campaigns.groupby("disease").date.agg(list)
    assert dates["measles"] == dates["rubella"] != []


def test_a_model_says_what_it_cannot_represent_and_who_can():
    girls = campaign(reach="hard-to-reach", sex="female")
    strategy = {"campaigns": [girls], "response": {"coverage": 0.9}}
    strategies = {"girls": strategy, "all": {"campaigns": [campaign()]}}
    results = koplik.run(keys(model="bauch", strategies=strategies))
    notices = "\n".join(results.notices)
    assert "bauch cannot represent who has had a dose" in notices
    assert "dynamice, verguet and metapop can" in notices
    assert "bauch cannot represent outbreak response" in notices
    assert "bauch cannot represent sex" in notices
    half, whole = results.summary().campaign_doses
    assert half / whole == pytest.approx(0.5, abs=0.02)


def test_a_model_and_disease_that_do_not_go_together_are_skipped():
    results = koplik.run(
        keys(disease=["measles", "rubella"], model="bauch", strategies={"routine": {}})
    )
    assert results.annual.disease.unique().tolist() == ["measles"]
    assert any("bauch has no rubella" in notice for notice in results.notices)


def test_a_capped_second_dose_gets_a_notice():
    def notices(mcv2):
        history = HISTORY | {"mcv2": {"coverage": {2020: mcv2}}}
        return [text for text in koplik.run(keys(history=history)).notices if "capped" in text]

    assert len(notices(0.9)) == 1
    assert notices(0.05) == []


def test_a_less_effective_campaign_uses_its_doses_but_protects_fewer():
    weak = koplik.run(keys(parameters={"dynamice": {"campaign_effectiveness": 0.5}}))
    half = koplik.run(keys(strategies={"s": {"campaigns": [campaign(every="3y", coverage=0.45)]}}))
    assert sums(weak, strategy="campaigns").cases == pytest.approx(sums(half, strategy="s").cases)
    assert sums(weak, strategy="campaigns").campaign_doses == pytest.approx(
        2 * sums(half, strategy="s").campaign_doses
    )


def test_a_places_own_parameters_apply_to_it_alone(results):
    own = {"Kenya": {"parameters": {"dynamice": {"r0": 8}}}}
    changed = koplik.run(keys(place=["Ghana", "KEN"], places=own))
    assert sums(changed, place="GHA").equals(sums(results, place="GHA"))
    assert sums(changed, place="KEN").cases < sums(results, place="KEN").cases


def test_a_place_of_the_users_own_runs_from_a_dataframe():
    ages = np.arange(101)
    people = pd.DataFrame(
        {"place": "Northland", "year": 2026, "age": ages, "population": 30_000 * 0.97**ages}
    )
    results = koplik.run(
        keys(place="Northland", data={"population": people, "borrow_from": "Ghana"})
    )
    first = results.annual.iloc[0]
    assert first.place == "Northland"
    assert first.population == pytest.approx(people.population.sum(), rel=0.005)
    assert any("Ghana" in notice for notice in results.notices)


def test_rubella_campaigns_with_no_routine_dose_get_a_report(tmp_path):
    strategies = {"none": {}, "catch-up": {"campaigns": campaign(vaccine="MR")}}
    koplik.run(keys(disease=["measles", "rubella"], strategies=strategies), out=tmp_path / "out")
    assert "Coverage of rubella vaccine" in (tmp_path / "out/report.html").read_text("utf-8")


def test_mr_doses_leave_the_rubella_row_at_their_own_ages_and_across_new_year():
    rounds = [
        campaign(date="2027-12-15", duration_days=60, vaccine="MR"),
        campaign(date=2027, ages="15-19y", vaccine="R"),
    ]
    scenario = keys(disease=["measles", "rubella"], strategies={"s": {"campaigns": rounds}})
    rows = koplik.run(scenario, models="thompson").by_age.query("disease == 'rubella'")
    dosed = rows[rows["campaign_doses"] > 1]
    assert set(dosed["year"]) == {2027}
    assert set(dosed["age"]) == set(range(15, 20))


def test_a_few_draws_are_said_to_be_too_few():
    said = " ".join(koplik.run(keys(), draws=1).notices)
    assert "The draw varies" in said
    assert "With under 40 draws" in said


def test_the_report_shows_a_fits_cautions_and_which_model_protects_no_infant():
    results = koplik.run(keys(model="verguet", fit={"cautions": ["R0 is implausibly low."]}))
    page = run_page(tables_of(results))
    assert page.warnings[0].text == "The fit warned: R0 is implausibly low."
    assert "In verguet no infant is protected" in render_page(page)
