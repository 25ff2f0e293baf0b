"""`plan` and `fit` with a model that surveillance steers."""

import pandas as pd
import pytest

import koplik
from koplik.api.fit import page_of
from koplik.api.plan import plan_page
from tests import scenarios

YEARS = range(2005, 2025)
REPORTS = [900, 2400, 300, 700, 4100, 1500, 350, 800, 2900, 1200] * 2


def scenario(reports=REPORTS, fit=(), **keys):
    cases = pd.DataFrame({"place": "GHA", "year": YEARS, "disease": "measles", "cases": reports})
    plan = {"interval_years": 3, "ages": "9-59m"}
    fit = {"cases": cases, **dict(fit)}
    return scenarios.keys(model="metapop", years=[2027, 2034], plan=plan, fit=fit, **keys)


def test_a_plan_gives_the_means_of_a_run_with_intervals_around_them():
    plan = koplik.plan(scenario(strategies={"routine": {}}))
    none, rounds = plan.tables["plan"].itertuples()
    assert none.cases_low < none.cases < none.cases_high
    assert rounds.cases < none.cases and rounds.deaths_low < rounds.deaths_high
    assert rounds.controlled == (rounds.chance_of_control >= 0.9)
    first = plan.tables["recommendation"].first_campaign[0]
    strategies = {"routine": {}, "s": {"campaigns": [scenarios.campaign(date=first, every="3y")]}}
    run = koplik.run(scenario(strategies=strategies), draws=2).summary()
    for name in ("cases", "deaths", "campaign_doses"):
        assert plan.tables["plan"][name].tolist() == pytest.approx(run[name].tolist(), rel=1e-4)
    assert "with 95% intervals" in " ".join(plan_page(plan).answer)


def test_a_fit_reports_the_filter_and_writes_no_values(tmp_path):
    fit = koplik.fit(scenario(), out=tmp_path / "fit")
    assert fit.annual.reported.tolist() == REPORTS
    assert (fit.annual.cases > fit.annual.reported).all()
    assert (fit.parameters.low < fit.parameters.high).all()
    assert not fit.scenario.parameters
    assert "last year's count" in page_of(fit).answer[1]
    assert set(pd.read_csv(tmp_path / "fit/filter.csv").year) == set(YEARS)


def test_held_out_years_play_no_part_in_the_filter():
    survey = pd.DataFrame({"year": [2015, 2022], "age": 7.5, "positive": 90, "tested": 100})
    settings = {"until": 2020, "serology": survey}
    one, other = (
        koplik.fit(scenario(reports, settings)) for reports in (REPORTS, REPORTS[:16] + [5] * 4)
    )
    assert one.annual.expected.tolist() == other.annual.expected.tolist()
    assert one.annual.held_out.tolist() == [year > 2020 for year in YEARS]
    assert one.serology.held_out.tolist() == [False, True]
    assert one.serology.fitted.between(0.6, 1).all()


def test_another_method_is_refused():
    with pytest.raises(koplik.InputError, match="particle filter"):
        koplik.fit(scenario(fit={"method": "peaks"}))
