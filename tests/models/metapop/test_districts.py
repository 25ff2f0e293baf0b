"""Real districts: their coupling, their filter, and what a campaign in some of them does."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from koplik.core.districts import Travel
from koplik.core.ensemble import Month, Observations
from koplik.core.programme import Campaign
from koplik.engine.filtering import place_setting, stated_programme
from koplik.inputs.surveillance import place_observations
from koplik.models.metapop.districts.coupling import coupling_matrix, neighbourly
from koplik.models.metapop.districts.filtering import filter_districts, resample
from koplik.models.metapop.ensemble import filter_reports
from koplik.models.metapop.parameters import MetapopParameters
from tests.districts import resolved, scenario, sheet

AS_OF = Month(2027, 4)
LOCATED = {"longitude": [-2.0, -1.5, -1.0], "latitude": [9.0, 8.5, 6.0]}


def filtered(*files, particles=64, seed=0, first_year=None, summed=False, **parameters):
    """The ensemble and the history. Only if `summed` are there national reports."""
    inputs = resolved(*files, whole_country=True)
    programme = stated_programme(inputs, inputs.history, AS_OF)
    reports = Observations.none(inputs.first_year, AS_OF)
    if summed:
        reports = place_observations(scenario(*files), inputs, AS_OF)
    setting, values = place_setting(inputs, seed), MetapopParameters(**parameters)
    national = filter_reports(setting, values, programme, reports, particles)
    return filter_districts(national, inputs.districts.districts, particles, first_year), programme


def with_round(local, programme, chosen):
    campaign = Campaign(2027.5, 0.75, 15.0, 0.95)
    targeted = local.dynamics.districts.demography.targeted(campaign, np.array(chosen))
    return replace(programme, campaigns=(targeted,))


@pytest.fixture(scope="module")
def three():
    return filtered(sheet(mcv1=[0.3, 0.6, 0.9], **LOCATED), first_year=2025)


def scattered(count):
    rng = np.random.default_rng(count)
    return rng.lognormal(11, 1, count), rng.uniform(0, 5, count), rng.uniform(-2, 2, count)


def stouffer(people, longitude, latitude):
    """The dense matrix, from the equation. Near the equator, degrees serve as distances."""
    apart = np.hypot(longitude[:, None] - longitude, latitude[:, None] - latitude)
    within = np.array([(row[:, None] >= row) @ people for row in apart])
    return people[:, None] ** -0.12 * (people / within) ** 1.73 * (1 - np.eye(len(people)))


def test_a_few_districts_are_coupled_exactly_by_the_rank_model():
    places = scattered(12)
    matrix = coupling_matrix(*places, np.zeros(12, int), 0.1)
    assert matrix.toarray() == pytest.approx(0.1 * stouffer(*places), rel=1e-9)


def test_many_districts_keep_few_links_and_the_same_pressure():
    places = scattered(700)
    sparse, dense = coupling_matrix(*places, np.zeros(700, int), 1.0), stouffer(*places)
    prevalence = np.exp(places[1])  # far higher in the east
    assert sparse.nnz <= 32 * 700
    assert np.median(np.abs(sparse @ prevalence / (dense @ prevalence) - 1)) < 0.05


def test_without_positions_districts_mix_by_region_and_population():
    unknown, people = np.full(4, np.nan), np.array([1e5, 1e5, 3e5, 5e5])
    first = coupling_matrix(people, unknown, unknown, np.array([0, 0, 0, 1]), 0.1).toarray()[0]
    assert first[0] == 0 < first[3] < first[1] < first[2]


def test_a_travel_table_sets_the_pattern_in_any_unit():
    def matrix(scale):
        travel = Travel(np.array([0, 2]), np.array([1, 0]), scale * np.array([9.0, 1.0]))
        return coupling_matrix(*scattered(3), np.zeros(3, int), 0.1, travel).toarray()

    assert matrix(1) == pytest.approx(matrix(365))
    assert matrix(1)[0, 1] == pytest.approx(9 * matrix(1)[0, 2])
    assert matrix(1)[1, 2] == 0 < matrix(1)[1, 0]


def test_a_travel_table_reaches_the_model():
    trips = pd.DataFrame(
        {"from": ["plain", "Coast"], "to": ["Coast", "Bole Hills"], "trips": [5, 1]}
    )
    local, _ = filtered(sheet(), trips, particles=8)
    links = local.dynamics.kernel.geography.coupling.toarray()
    assert links[0, 1] == 0 < links[2, 0] == pytest.approx(links[2, 1] / 5)


def test_shared_noise_keeps_its_variance():
    mixing = neighbourly(coupling_matrix(*scattered(50), np.zeros(50, int), 0.1))
    assert (mixing @ mixing.T).diagonal() == pytest.approx(1, rel=1e-5)


def test_resampling_follows_the_weights_and_leaves_survivors_in_place():
    weights = np.random.default_rng(0).uniform(0.2, 1, (2, 8))
    weights /= weights.sum(axis=1, keepdims=True)
    draws = np.array([resample(np.log(weights), offset) for offset in np.arange(200) / 200])
    for row in range(2):
        assert np.bincount(draws[:, row].ravel()) / 1600 == pytest.approx(weights[row], abs=1e-3)
    assert (np.take_along_axis(draws, draws, 2) == draws).all()


def test_uncoupled_districts_equal_separate_runs_in_distribution():
    # A lone district is its own nation, so it is given the imports that it has as a part.
    given = sheet(mcv1=0.6, population=[400_000] * 3, **LOCATED)
    common = {"particles": 400, "district_coupling": 0}
    runs = [
        filtered(given, imports_per_year=5, seed=1, **common),
        filtered(given[:1], imports_per_year=5 / np.sqrt(3), seed=2, **common),
        filtered(given, imports_per_year=5, seed=1, **common | {"district_coupling": 1}),
    ]
    together, alone, coupled = (local.project(p, 12).infections[:, 0] for local, p in runs)
    assert ks_2samp(coupled, alone).pvalue < 0.01 < ks_2samp(together, alone).pvalue


def test_splitting_a_district_in_two_changes_totals_little(three):
    halves = sheet(
        region=None,
        district=["Hills", "Plain", "Coast east", "Coast west"],
        population=[400_000, 300_000, 450_000, 450_000],
        mcv1=[0.3, 0.6, 0.9, 0.9],
        longitude=[-2.0, -1.5, -0.9, -1.1],
        latitude=[9.0, 8.5, 6.0, 6.0],
    )
    whole, split = (
        local.project(programme, 68).infections.sum(axis=1).mean()
        for local, programme in (three, filtered(halves))
    )
    assert split == pytest.approx(whole, rel=0.07)


def test_vaccinating_one_district_protects_its_neighbours():
    given = sheet(population=[4e6, 3e5, 9e5], mcv1=[0.3, 0.9, 0.9], **LOCATED)
    local, programme = filtered(given, particles=256)
    baseline, campaign = (
        local.project(programme, 36),
        with_round(local, programme, [True, False, False]),
    )
    averted = baseline.infections - local.project(campaign, 36).infections
    assert (averted.mean(axis=0) > 2 * averted.std(axis=0) / np.sqrt(len(averted))).all()

    held = local.project(campaign, 36, held=baseline.pressure)
    # A campaign anywhere changes the order of the kernel's sums, and so their last bits.
    assert np.isclose(held.infections[:, 1:], baseline.infections[:, 1:], 1e-4).mean() > 0.9
    assert held.infections[:, 0].mean() < 0.7 * baseline.infections[:, 0].mean()
    children = local.dynamics.districts.demography.people_by_age(2027)[0]
    assert held.campaign_doses == pytest.approx(
        [0.95 * (children[:15].sum() - 0.75 * children[0]), 0, 0]
    )


def test_projections_repeat_add_up_and_leave_the_ensemble_as_it_was(three):
    local, programme = pickle.loads(pickle.dumps(three))
    whole = local.project(programme, 30, seed=1).infections
    parts = local.project(programme, 9, 1), local.project(programme, 30, 1, skip_months=9)
    assert parts[0].infections + parts[1].infections == pytest.approx(whole, rel=1e-4, abs=0.01)
    assert (three[0].project(programme, 30, seed=1).infections == whole).all()
    assert (local.project(programme, 30, seed=2).infections != whole).any()
    assert local.project(programme, 3, particles=5).infections_by_age.shape == (5, 3, 101)


def test_whole_years_by_district_add_up_to_the_total(three):
    local, programme = three
    for total, by_district in (local.past_years(), local.project_years(programme, 2028)):
        assert by_district.infections.shape == (3, 2, 101)
        assert by_district.infections.sum(axis=0) == pytest.approx(total.infections.mean(axis=0))
        monthly = total.monthly_infections
        assert monthly.sum(axis=2) == pytest.approx(total.infections.sum(axis=2), rel=1e-3, abs=0.1)
        assert (monthly.mean(axis=0) > 0).all()


def test_lower_coverage_means_more_risk(three):
    risk = three[0].risk(three[1])
    assert (np.diff(risk.susceptible_under_5 / risk.population) < 0).all()
    assert (np.diff(risk.infections / risk.population) < 0).all()


def yearly_cases(by_district, years=range(2015, 2027)):
    rows = [(name, year, count) for name, count in by_district.items() for year in years]
    return pd.DataFrame(rows, columns=["district", "year", "cases"])


def test_silence_never_shows_immunity():
    given, others = sheet(mcv1=[0.3, 0.6, 0.9], **LOCATED), {"Plain": 300, "Coast": 200}
    unreported, silent = (
        local.risk(programme)
        for local, programme in (
            filtered(given, yearly_cases(others)),
            filtered(given, yearly_cases(others | {"Bole Hills": 0})),
        )
    )
    assert all((vars(silent)[k] == vars(unreported)[k]).all() for k in vars(silent))
    assert (silent.infections / silent.population).argmax() == 0
    assert silent.outbreak_chance[0] > 0.5


def test_each_district_has_its_own_reporting_fraction():
    given = sheet(mcv1=0.5, population=[2e6] * 3, **LOCATED)
    local, _ = filtered(given, yearly_cases({"Bole Hills": 2000, "Plain": 100}))
    high, low, unseen = np.log(local.reporting.fraction).mean(axis=1)
    assert low < unseen < high
    assert 5 < np.exp(high - low) < 25


def test_the_filter_follows_each_districts_own_outbreaks():
    count, first_year = 24, 2015
    given = sheet(
        region=None, district=[f"D{n:02}" for n in range(count)], population=300_000, mcv1=0.8
    )
    truth, _ = filtered(given, particles=1, seed=3, first_year=first_year)
    infections = truth.past_years()[1].infections.sum(axis=2)
    rng = np.random.default_rng(0)
    reports = pd.DataFrame(
        rng.poisson(infections * rng.lognormal(-2.5, 0.7, (count, 1))),
        pd.Index(given["district"]),
        pd.RangeIndex(first_year, AS_OF.year, name="year"),
    )

    def error(*files):
        local, _ = filtered(given, *files, summed=True, first_year=first_year)
        estimate = local.past_years()[1].infections.sum(axis=2)
        return np.abs(np.sqrt(estimate) - np.sqrt(infections)).mean(), local

    steered, local = error(reports.stack().reset_index(name="cases"))
    assert steered < 0.75 * error()[0]
    assert "district-reports-steady" not in [notice.code for notice in local.notices]


def test_steady_reports_are_taken_for_a_background_and_expected_again():
    given = sheet(mcv1=0.95, **LOCATED)
    local, programme = filtered(given, yearly_cases({"Bole Hills": 50, "Plain": 400, "Coast": 200}))
    assert local.risk(programme).reports == pytest.approx([50, 400, 200], rel=0.5)
    assert "district-reports-steady" in [notice.code for notice in local.notices]


def test_reports_from_as_of_on_change_nothing():
    given, past = sheet(**LOCATED), yearly_cases({"Plain": 300, "Coast": 200})
    later = pd.DataFrame({"district": "Plain", "year": 2027, "month": [4, None], "cases": 9000})
    without, with_later = (
        local.risk(programme).reports
        for local, programme in (
            filtered(given, *more, particles=16) for more in ([past], [past, later])
        )
    )
    assert (without == with_later).all()
