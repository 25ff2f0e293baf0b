"""Results that a planner relies on, which must not hang on how a model counts time or people."""

import numpy as np
import pytest

import koplik
from koplik.api.results import tables_of
from koplik.core.programme import Campaign
from koplik.models import get_model
from tests import made_up
from tests.scenarios import campaign, keys, write

PUBLISHED = ["dynamice", "verguet", "bauch", "metcalf", "thompson"]
LATE_MCV1 = {
    "mcv1": {"age": "15m", "coverage": {1980: 0.99}},
    "mcv2": {"age": "11y", "coverage": {2000: 0.99}},
}


def due(**values):
    return {"campaigns": [{"when": "due", "ages": "9-59m", "coverage": 0.9} | values]}


def trajectory(model, setting, programme):
    entry = get_model(model)
    simulation = entry.prepare(setting, entry.parameters["measles"]())
    years = setting.demography.first_year, setting.demography.last_year
    return simulation.advance(simulation.spin_up(), programme, *years)[1]


def test_two_days_move_nigerias_cases_by_under_one_percent(shared):
    summary = koplik.run(shared / "faults/advice/campaign-day.toml").summary()
    for model, rows in summary.groupby("model"):
        assert rows.cases.max() / rows.cases.min() < 1.01, model


@pytest.mark.parametrize("model", ["verguet", "bauch"])
def test_a_campaign_protects_as_many_on_either_side_of_a_months_end(model):
    setting = made_up.setting(last_year=2009)
    before, after = (
        trajectory(
            model, setting, made_up.programme(setting, 0.5, 0, [Campaign(date, 0.75, 5, 0.9)])
        ).monthly_susceptible_under_5[-1, 5]
        for date in (2009.248, 2009.251)
    )
    # Reaching one more monthly cohort would protect about 40% of a month's births.
    assert abs(before - after) < 0.15 * setting.demography.births[-1] / 12


@pytest.mark.parametrize("model", PUBLISHED[:4])
def test_children_who_wait_for_a_late_first_dose_call_no_rounds(model):
    results = koplik.run(keys(model=model, history=LATE_MCV1, strategies={"due": due()}))
    assert len(tables_of(results).campaigns) == 0
    assert any("waiting for it" in notice for notice in results.notices)


def test_a_late_first_dose_with_low_coverage_still_calls_rounds():
    history = {"mcv1": {"age": "15m", "coverage": {1980: 0.6}}}
    assert (
        len(tables_of(koplik.run(keys(history=history, strategies={"due": due()}))).campaigns) > 2
    )


@pytest.mark.parametrize("weak", [{"coverage": 0.01}, {"ages": "5-14y"}])
def test_a_round_that_cannot_bring_the_count_under_a_cohort_is_not_called(weak):
    results = koplik.run(keys(strategies={"due": due(**weak)}))
    assert len(tables_of(results).campaigns) == 0
    assert any("was not called" in notice for notice in results.notices)


def test_campaigns_leave_routine_doses_as_they_were():
    strategies = {"none": {}, "yearly": {"campaigns": [campaign(every="1y")]}}
    without, with_campaigns = (
        koplik.run(keys(history=LATE_MCV1, years=[2026, 2045], strategies=strategies))
        .summary()
        .routine_doses
    )
    assert with_campaigns == pytest.approx(without, rel=1e-6)


def test_more_campaign_coverage_always_protects_more_by_default():
    setting = made_up.setting(last_year=2009)
    susceptible = [
        trajectory(
            "dynamice", setting, made_up.programme(setting, 0.6, 0, [Campaign(2009.4, 0.75, 5, c)])
        ).monthly_susceptible_under_5[-1, 5]
        for c in (0.85, 0.9, 0.95, 1.0)
    ]
    assert (np.diff(susceptible) < 0).all()


@pytest.mark.parametrize("model", PUBLISHED)
def test_the_last_year_is_the_same_when_years_are_added(model):
    short, long = (
        koplik.run(keys(model=model, years=[2026, last], strategies={"held": {}})).annual.cases
        for last in (2030, 2033)
    )
    assert short.tolist() == pytest.approx(long[:5].tolist(), rel=1e-9)


@pytest.mark.parametrize(
    ("strategy", "told"),
    [
        ({"mcv1": {"age": "6m"}}, True),
        ({"campaigns": [campaign(ages="6-59m")]}, True),
        ({"campaigns": [campaign()]}, False),
    ],
)
def test_verguet_says_that_it_overstates_a_dose_before_nine_months(strategy, told):
    notices = koplik.run(keys(model="verguet", strategies={"early": strategy})).notices
    assert any("before 9 months" in notice for notice in notices) == told


@pytest.mark.parametrize("model", ["metcalf", "bauch"])
@pytest.mark.parametrize(("place", "told"), [("Samoa", True), ("Ghana", False)])
def test_a_small_population_gets_a_notice_where_it_changes_rates(model, place, told):
    notices = koplik.run(keys(model=model, place=place)).notices
    assert any("small population" in notice for notice in notices) == told


@pytest.mark.parametrize(("stated", "told"), [({}, True), ({"exact_second_dose": False}, False)])
def test_a_fit_of_the_first_release_gets_a_notice(tmp_path, stated, told):
    path = write(tmp_path, parameters={"dynamice": {"r0": 14.2} | stated})
    path.write_text("# Written by `koplik fit`; and so on.\n" + path.read_text())
    assert any("Fit again" in notice for notice in koplik.run(path).notices) == told


def test_a_new_fit_states_the_second_dose_that_it_assumed(tmp_path):
    koplik.fit(keys(fit={"mean_age": "3y"}), out=tmp_path / "fit")
    fitted = koplik.load(tmp_path / "fit" / "fitted.toml")
    assert fitted.parameters["dynamice"]["exact_second_dose"] is True
    assert not any("Fit again" in caution for caution in fitted.fit.cautions)


@pytest.mark.parametrize(("cases", "told"), [(10, True), (1000, False), (None, False)])
def test_an_importation_too_small_to_outlast_its_visit_gets_a_notice(cases, told):
    values = {"die_out_from": 2000, "importations": [{"date": 2027, "cases": cases}]}
    assert (
        bool(get_model("thompson").parameters["measles"](**values).population_notices(3e7)) == told
    )
