"""`run` on the model that surveillance steers."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.core.ensemble import Month
from koplik.engine.jobs import resolve_study
from koplik.engine.projection import first_projected_month
from tests import scenarios

HISTORY = {"mcv1": {"coverage": {1985: 0.3, 2025: 0.7}}}


@pytest.fixture(autouse=True)
def _today(monkeypatch):
    monkeypatch.setattr(Month, "today", classmethod(lambda cls: cls(2026, 7)))


def keys(**more):
    return scenarios.keys(model="metapop", years=[2024, 2031], history=HISTORY) | more


def test_it_always_has_intervals_and_its_tables_hold_the_means(tmp_path):
    results = koplik.run(keys(), out=tmp_path / "out")
    draws = pd.read_parquet(tmp_path / "out" / "draws")
    assert draws["draw"].nunique() == results.scenario.uncertainty.draws == 200
    of_draws = draws.groupby("strategy")[["cases", "campaign_doses"]].sum() / 200
    central = results.summary().set_index("strategy").loc[of_draws.index]
    np.testing.assert_allclose(of_draws, central[of_draws.columns], rtol=0.05)
    averted = results.intervals.query("outcome == 'cases_averted' and strategy == 'campaigns'")
    assert 0 < averted["low"].item() < averted["high"].item()
    before_the_first_round = results.annual.query("year < 2027").groupby("year")["cases"]
    assert (before_the_first_round.nunique() == 1).all()


def test_reports_steer_it_and_workers_do_not():
    def run(last_reports, **options):
        cases = pd.DataFrame({"year": range(2015, 2026), "cases": [3000] * 10 + [last_reports]})
        return koplik.run(
            keys(fit={"cases": cases.assign(place="GHA", disease="measles")}), draws=3, **options
        )

    quiet, outbreak = run(100, workers=1), run(40_000)
    assert_frame_equal(run(100, workers=2).intervals, quiet.intervals, check_exact=True)
    low, high = (found.annual.query("year == 2025")["cases"].iloc[0] for found in (quiet, outbreak))
    assert high > 2 * low


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ({"campaigns": [scenarios.campaign()]}, Month(2026, 7)),
        ({"campaigns": [scenarios.campaign(date="2026-03")]}, Month(2026, 3)),
        ({"from": 2000}, Month(2000, 1)),
    ],
)
def test_the_filter_stops_today_or_where_a_strategy_departs(strategy, expected):
    (job,) = resolve_study(koplik.load(keys(strategies={"same": {}, "other": strategy}))).jobs
    assert first_projected_month(job) == expected


def test_a_strategy_that_rewrites_the_past_gets_a_warning():
    results = koplik.run(keys(strategies={"same": {}, "never": {"from": 1980}}), draws=2)
    assert "reports-unseen" in {notice.code for notice in results.notices}
    assert results.summary()["cases_averted"].iloc[1] < 0


def test_rounds_fall_due_by_the_mean(tmp_path):
    due = {"campaigns": [{"when": "due", "date": 2027, "ages": "9-59m", "coverage": 0.95}]}
    results = koplik.run(keys(strategies={"none": {}, "due": due}), draws=2, out=tmp_path / "out")
    called = pd.read_csv(tmp_path / "out" / "campaigns.csv")["date"].str[:4].astype(int)
    dosed = results.annual.query("strategy == 'due' and campaign_doses > 0")["year"]
    assert called.tolist() == dosed.tolist() != []


def test_its_parameters_cannot_be_drawn():
    stated = {"parameters": {"metapop": {"r0": {"uniform": [10, 14]}}}}
    with pytest.raises(koplik.InputError, match="learns its parameters"):
        koplik.run(keys(uncertainty=stated))
