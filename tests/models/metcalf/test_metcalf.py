import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from koplik.core.mixing import Contacts
from koplik.core.model import Trajectory
from koplik.core.programme import Campaign, stated_doses
from koplik.models.metcalf import MODEL
from koplik.models.metcalf.layout import EDGES_MONTHS
from koplik.models.metcalf.vaccination import dose_timing
from koplik.models.metcalf.vector_math import powers
from koplik.outcomes.rubella import rubella_burden
from koplik.scenario.crs import CrsSettings
from tests import made_up
from tests.models.metcalf import twin

NO_SPREAD = {"r0": 0.01, "importations_per_year": 0, "efficacy_by_age": "constant"}


def start(setting, **values):
    simulation = MODEL.prepare(setting, MODEL.parameters[setting.disease](**values))
    return simulation, simulation.spin_up()


def run(setting, programme, **values):
    simulation, state = start(setting, **values)
    people = setting.demography
    return simulation.advance(state, programme, people.first_year, people.last_year)[1]


def busy_programme(setting):
    campaigns = [
        Campaign(2002.25, 0.75, 15, 0.7),
        Campaign(2004.5, 0.6, 5, 0.3),
        Campaign(2004.5, 3, 30.5, 0.2),
    ]
    first = np.array([0, 0.3, 0.9, 1.0, 0.2, 0, 0.6, 0.6])
    return made_up.programme(setting, first, first[::-1] / 2, campaigns)


@pytest.mark.parametrize(
    ("disease", "values"),
    [
        ("rubella", {}),
        ("measles", {}),
        ("rubella", {"mixing": "proportional", "independent_doses": True, "exponent": 1}),
    ],
)
def test_the_kernel_agrees_with_its_twin(disease, values):
    setting = made_up.setting(disease, last_year=2007)
    programme, values = busy_programme(setting), values | {"spin_up_years": 10}
    expected = twin.simulate(setting, MODEL.parameters[disease](**values), programme)
    assert_allclose(run(setting, programme, **values).infections, expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("exponent", [0.8, 0.97, 1.0])
def test_the_vectorised_power_is_exact(exponent):
    values = np.append(np.geomspace(1e-150, 1e12, 9999), [0, 1, 2, 0.5**0.5])
    out = np.empty_like(values)
    powers(values, exponent, out)
    assert_allclose(out, values**exponent, rtol=1e-13)


@pytest.mark.parametrize("age_months", [1, 2, 9, 46 * 12 / 52, 15, 144, 239, 300])
@pytest.mark.parametrize("spread_months", [0, 1.75, 6])
def test_ages_at_a_dose_centre_on_the_programmes(age_months, spread_months):
    timing = dose_timing(age_months / 12, spread_months)
    assert timing.sum() == pytest.approx(1)
    assert timing @ EDGES_MONTHS[:-1] == pytest.approx(age_months)


@pytest.mark.parametrize(
    ("first", "second", "independent", "protected"),
    [
        (0.6, 0, False, 0.6 * 0.9),
        (1.0, 0, False, 0.9),
        (0.6, 0.4, False, 0.2 * 0.9 + 0.4 * 0.99),
        (0.6, 0.8, False, 0.2 * 0.9 + 0.6 * 0.99),
        (0.6, 0.4, True, 1 - (1 - 0.54) * (1 - 0.36)),
    ],
)
def test_routine_doses_protect_their_stated_share(first, second, independent, protected):
    setting = made_up.setting("rubella")
    programme = made_up.programme(setting, first, second)
    result = run(
        setting, programme, **NO_SPREAD, vaccine_efficacy=0.9, independent_doses=independent
    )
    assert 1 - result.susceptible[-1, 4] / result.population[-1, 4] == pytest.approx(
        protected, 1e-3
    )


@pytest.mark.parametrize("coverage", [0.5, 1.0])
def test_a_single_year_of_routine_doses_protects_one_cohort(coverage):
    setting = made_up.setting("rubella", last_year=2005, growth=0)
    programme = made_up.programme(setting, coverage * (np.arange(6) == 1))
    result = run(setting, programme, **NO_SPREAD)
    before = run(setting, made_up.programme(setting), **NO_SPREAD)
    cohorts_protected = ((before.susceptible - result.susceptible) / result.population)[-1].sum()
    assert cohorts_protected == pytest.approx(0.97 * coverage, rel=0.01)


def test_a_ragged_population_with_empty_ages_and_single_year_contacts_is_followed():
    people = made_up.demography(2000, 2009)
    ragged = people.population * (1 + 0.3 * np.sin(made_up.AGES - np.arange(10)[:, None]))
    ragged[:, 85:] = 0
    setting = dataclasses.replace(
        made_up.setting("rubella"),
        demography=dataclasses.replace(people, population=ragged),
        contacts=Contacts(np.arange(102.0), np.ones((101, 101))),
    )
    programme = made_up.programme(setting, 0.5, campaigns=[Campaign(2005.5, 0.75, 15, 0.5)])
    result = run(setting, programme)
    assert_allclose(result.population, ragged, rtol=1e-6, atol=1e-6)
    assert_allclose(
        result.campaign_doses, stated_doses(programme, setting.demography)[1], rtol=1e-6
    )
    assert np.isfinite(result.r_effective).all()


def test_the_exponent_makes_infection_later_in_a_larger_place():
    def susceptible_at_twenty(births, exponent):
        setting = made_up.setting("rubella", births=births)
        result = run(setting, made_up.programme(setting), exponent=exponent)
        return (result.susceptible / result.population)[:, 20].mean()

    assert susceptible_at_twenty(2e7, 0.97) > 1.2 * susceptible_at_twenty(2e5, 0.97)
    assert susceptible_at_twenty(2e7, 1) == pytest.approx(susceptible_at_twenty(2e5, 1), rel=0.02)


def test_the_paradox_weak_vaccination_raises_crs_and_strong_vaccination_lowers_it():
    setting = made_up.setting("rubella", last_year=2029)

    def crs(*coverage, campaigns=()):
        programme = made_up.programme(setting, *coverage, campaigns=campaigns)
        result = run(setting, programme, r0=9)
        return rubella_burden(result, setting.demography, CrsSettings())["crs"].sum()

    assert crs(0.5) > 1.1 * crs(0)
    assert crs(0.95, 0.9, campaigns=[Campaign(2000.25, 0.75, 15, 0.95)]) < 0.2 * crs(0)


def test_stochastic_runs_average_to_the_deterministic_run_in_a_large_population():
    setting = made_up.setting("rubella", last_year=2007, births=2e7)
    campaign = Campaign(2003.5, 0.75, 5, 0.3)
    programme = made_up.programme(setting, 0.3, 0.1, [campaign])
    expected = run(setting, programme)
    runs = [
        run(dataclasses.replace(setting, seed=seed), programme, stochastic=True)
        for seed in range(12)
    ]
    assert not np.array_equal(runs[0].infections, runs[1].infections)
    for name in ("infections", "susceptible", "population", "routine_doses", "campaign_doses"):
        mean = np.mean([getattr(replicate, name) for replicate in runs], axis=0)
        assert_allclose(mean.sum(axis=1), getattr(expected, name).sum(axis=1), rtol=0.01)
        assert_allclose(mean.sum(axis=0)[:40], getattr(expected, name).sum(axis=0)[:40], rtol=0.01)


def test_a_seed_gives_the_same_whole_people_in_pieces_and_on_threads():
    setting = made_up.setting("measles", seed=7, last_year=2007, births=20_000)
    programme = busy_programme(setting)
    simulation, first_state = start(setting, stochastic=True)

    def in_pieces(_):
        state, early = simulation.advance(first_state, programme, 2000, 2002)
        state, late = simulation.advance(state, programme, 2003, 2007)
        assert_array_equal(state[:5], state[:5].round())
        assert simulation.lowest_state(state) >= 0
        return Trajectory.join([early, late]).infections

    whole = run(setting, programme, stochastic=True).infections
    with ThreadPoolExecutor(2) as threads:
        for infections in threads.map(in_pieces, range(4)):
            assert_array_equal(infections, whole)


def test_only_the_stochastic_version_can_eliminate():
    setting = made_up.setting("rubella", births=20_000)
    programme = made_up.programme(setting, 0.9, campaigns=[Campaign(2000.25, 0.75, 15, 0.9)])
    closed = {"importations_per_year": 0}
    assert run(setting, programme, **closed).infections[-1].sum() > 0
    assert run(setting, programme, **closed, stochastic=True).infections[10:].sum() == 0
