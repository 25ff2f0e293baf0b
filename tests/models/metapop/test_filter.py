"""The particle filter and its ensemble, on a made-up country."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from koplik.core.ensemble import Month, Observations, Serosurvey
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_date
from koplik.models.metapop.ensemble import filter_reports
from koplik.models.metapop.immunity import share_interval
from koplik.models.metapop.likelihood import data_by_year
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.reporting import Reporting, log_density, t_below
from tests import made_up

SETTING = made_up.setting()
PROGRAMME = made_up.programme(SETTING, 0.8, 0.4, [Campaign(2006.5, 0.75, 10, 0.9)])
AS_OF = Month(2014, 9)
REPORTS = [9000, 4000, 2500, 3000, 5000, 2000, 1500, 100, 150, 600, 2500, 3000, 1200, 2000]


def observations(annual=REPORTS, as_of=AS_OF, months=None, incomplete=(), **more):
    """`months` maps a year to its first months' counts."""
    seen = replace(Observations.none(2000, as_of), **more)
    ended = annual[: as_of.year - 2000]
    seen.annual[: len(ended)] = ended
    for year, counts in (months or {}).items():
        seen.monthly[year - 2000, : len(counts)] = counts
    seen.incomplete[-1, list(incomplete)] = True
    return seen


def filtered(seen, programme=PROGRAMME, setting=SETTING, **values):
    return filter_reports(setting, MetapopParameters(**values), programme, seen, size=64)


@cache
def usual():
    return filtered(observations())


def with_campaign(campaign):
    return replace(PROGRAMME, campaigns=(*PROGRAMME.campaigns, campaign))


def predictions(forecast):
    return np.array([forecast.predicted, forecast.low, forecast.high, forecast.outbreak_chance])


def test_students_t_is_scipys():
    values = np.linspace(-8, 8, 33)
    assert_allclose(t_below(values), stats.t.cdf(values, 4))
    assert_allclose(log_density(values, 2.25), stats.t.logpdf(values, 4, scale=1.5))


def test_the_kalman_filter_finds_the_reporting_fraction():
    reporting = Reporting(np.array([-3.0]), np.array([1.0]))
    for _ in range(30):
        reporting = reporting.shifted(variance=0.04).updated(np.array([1e5]), 2e4, 0.4)[0]
    assert reporting.fraction == pytest.approx(0.2, rel=0.02)


def test_one_seed_gives_one_answer_and_survives_pickling():
    again = pickle.loads(pickle.dumps(filtered(observations())))
    assert_array_equal(*(one.project(PROGRAMME, 2019).infections for one in (usual(), again)))
    other = filtered(observations(), setting=replace(SETTING, seed=1))
    assert not np.array_equal(other.effectiveness, usual().effectiveness)


def test_a_years_prediction_knows_nothing_of_that_year_or_later():
    response = Campaign(2010.1, 0.5, 15, 0.9, response=True)
    changed = filtered(observations([*REPORTS[:10], 90_000, 0, 0, 5]), with_campaign(response))
    before, after = (predictions(one.forecast(2001, 2011)) for one in (usual(), changed))
    assert_array_equal(before[:, :-1], after[:, :-1])
    assert before[0, -1] != after[0, -1]


def test_a_preventive_campaign_is_known_in_advance():
    changed = filtered(observations(), with_campaign(Campaign(2010.1, 0.5, 15, 0.9)))
    assert changed.forecast(2010, 2010).predicted < usual().forecast(2010, 2010).predicted


def test_doses_from_as_of_on_leave_the_ensemble_alone():
    changed = filtered(
        observations(), with_campaign(Campaign(parse_date("2014-09-01"), 0.5, 15, 0.9))
    )
    assert_array_equal(changed.immunity().susceptible, usual().immunity().susceptible)
    assert changed.next_12_months().infections < 0.7 * usual().next_12_months().infections


def test_a_first_outbreak_after_quiet_years_is_followed_and_leaves_varied_particles():
    programme = made_up.programme(SETTING, 0.92, 0.6)
    ensemble = filtered(observations([500, 100, 10, *[0] * 10, 30_000]), programme)
    assert ensemble.record.stages[13] > 1
    assert ensemble.forecast(2013, 2013).infections_low >= 30_000
    assert np.unique(ensemble.effectiveness).size > 20


def test_reports_that_no_particle_can_reach_are_named():
    (notice,) = filtered(observations([*REPORTS[:12], 5e7, 100])).notices
    assert (notice.code, "2012" in notice) == ("reports-unexplained", True)


def test_with_no_reports_it_runs_on_the_priors_and_says_so():
    ensemble = filtered(observations([]), r0=9.0)
    assert [notice.code for notice in ensemble.notices] == ["no-reports"]
    assert np.median(ensemble.record.parameters["r0"][:, -1]) == pytest.approx(9, rel=0.1)
    assert np.isfinite(predictions(ensemble.forecast(2001, 2017))).all()
    assert not usual().notices


def test_the_last_months_are_lower_bounds():
    def lately(counts, incomplete):
        months = {2000 + row: [count / 12] * 12 for row, count in enumerate(REPORTS)}
        seen = observations(months=months | {2014: [200] * 5 + counts}, incomplete=incomplete)
        monthly = filtered(seen).project(PROGRAMME, 2014).monthly_infections
        return np.median(monthly[:, 0, 5:8].sum(axis=1))

    assert lately([20, 2, 0], []) < 0.8 * lately([20, 2, 0], [5, 6, 7])
    assert lately([3000] * 3, [5, 6, 7]) > 1.2 * lately([20, 2, 0], [5, 6, 7])


def test_a_change_of_series_is_not_read_as_control():
    def infections_in_2013(months):
        forecast = filtered(observations(REPORTS[:12], months=months)).forecast(2011, 2015)
        assert forecast.series == ("annual", *["monthly"] * 4)
        return forecast.infections[2]

    scant = {2000 + row: [count / 12 / 30] * 12 for row, count in enumerate(REPORTS)}
    full = {year: 30 * np.array(counts) for year, counts in scant.items()}
    assert infections_in_2013(scant) == pytest.approx(infections_in_2013(full), rel=0.5)
    gap = data_by_year(observations(REPORTS[:12], months=scant))[2012].gap
    assert np.exp(gap) == pytest.approx(1 / 30, rel=0.2)


def test_a_serosurvey_moves_immunity():
    def susceptible(share_positive):
        tested = np.full(4, 500.0)
        survey = Serosurvey(2013, np.arange(2.5, 6), share_positive * tested, tested)
        immunity = filtered(observations([], serosurveys=(survey,))).immunity()
        born = np.isin(immunity.birth_year, range(2008, 2012))
        return immunity.susceptible[born].sum() / immunity.population[born].sum()

    assert susceptible(0.95) < 0.08 < 0.13 < susceptible(0.8)


@pytest.mark.parametrize("month", [1, 2, 9])
def test_immunity_accounts_for_everyone(month):
    immunity = filtered(observations(as_of=Month(2014, month))).immunity()
    kinds = ("maternal", "mcv1", "mcv2", "campaign", "infection", "susceptible")
    assert_allclose(sum(getattr(immunity, kind) for kind in kinds), immunity.population, rtol=1e-5)
    assert immunity.population.sum() == pytest.approx(
        SETTING.demography.population[14].sum(), rel=0.02
    )
    assert immunity.birth_year[-1] == (2014 if month > 1 else 2013)
    dosed_in_2006 = immunity.birth_year[immunity.campaign > 1]
    assert (dosed_in_2006.min(), dosed_in_2006.max()) == (1996, 2005)
    born_2010 = immunity.birth_year == 2010
    assert immunity.mcv1[born_2010] / immunity.population[born_2010] == pytest.approx(
        0.8 * 0.85, abs=0.1
    )


@pytest.mark.parametrize("shared_variance", [0.0, 0.7])
def test_intervals_of_immunity_allow_for_particles_that_share_ancestors(shared_variance):
    rng, families = np.random.default_rng(0), np.arange(256) // 16
    shared = rng.normal(0, shared_variance**0.5, (5000, 16))[:, families]
    log_odds = -2 + shared + rng.normal(0, (1 - shared_variance) ** 0.5, shared.shape)
    low, high = special.logit(share_interval(special.expit(log_odds), families))
    held = stats.norm.cdf(high, -2) - stats.norm.cdf(low, -2)
    assert held.mean() == pytest.approx(0.95, abs=0.01)


def test_projections_share_their_past_and_their_chance():
    campaign = Campaign(2016.5, 0.75, 5, 0.9)
    without, with_one = (usual().project(one, 2019) for one in (PROGRAMME, with_campaign(campaign)))
    assert_array_equal(without.monthly_infections[:, :2], with_one.monthly_infections[:, :2])
    assert (
        with_one.infections.sum(axis=(1, 2)) < without.infections.sum(axis=(1, 2))
    ).mean() > 0.95
    assert_allclose(
        without.infections.sum(axis=2), without.monthly_infections.sum(axis=2), rtol=1e-4
    )
    assert (without.monthly_infections[:, 0].mean(axis=0) > 0).all()
    assert (without.reports <= without.infections.sum(axis=2) + 1).all()
    shorter = usual().project(PROGRAMME, 2016, detail=True)
    assert_array_equal(shorter.infections, without.infections[:, :3])
    assert_array_equal(shorter.reports, without.reports[:, :3])
    assert_allclose(
        shorter.monthly_susceptible_under_5[..., 5],
        shorter.susceptible[..., :5].sum(axis=2),
        rtol=0.01,
    )


def test_an_ensemble_can_start_with_its_first_month():
    ensemble = filtered(observations([], Month(2000, 1)))
    assert ensemble.past().infections.shape == (64, 0, 101)
    assert ensemble.next_12_months().infections > 0
    assert ensemble.immunity().susceptible.sum() > 0
