import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from koplik.core.programme import Campaign
from koplik.models.bauch import MODEL
from koplik.models.bauch.parameters import BauchParameters
from tests import made_up
from tests.models.bauch import twin

SETTING = made_up.setting()
NO_VACCINE = made_up.programme(SETTING)
PEOPLE_BY_CLASS = np.bincount(
    twin.CLASS_BY_MONTH.ravel(), SETTING.demography.population[0].repeat(12) / 12
)


@pytest.fixture(params=["symmetric", "reciprocal"])
def surface(request):
    return {"contact_surface": request.param}


def run(programme=NO_VACCINE, setting=SETTING, **values):
    simulation = MODEL.prepare(setting, BauchParameters(**values))
    years = setting.demography.first_year, setting.demography.last_year
    return simulation.advance(simulation.spin_up(), programme, *years)[1]


def ageing(setting):
    people = setting.demography.population
    older = people * np.exp(0.001 * np.outer(np.arange(len(people)), made_up.AGES))
    return dataclasses.replace(
        setting, demography=dataclasses.replace(setting.demography, population=older)
    )


def susceptible_share(trajectory):
    return trajectory.susceptible / trajectory.population


def force_by_band(trajectory):
    counts = trajectory.infections.sum(axis=0), trajectory.susceptible.sum(axis=0)
    infections, susceptible = (np.add.reduceat(by_age, [0, 1, 5, 10, 15]) for by_age in counts)
    return infections / susceptible


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"static": True, "r0": 9.0},
        {"seasonal_amplitude": 0.1, "importations_per_year": 300.0, "latent_days": 5.0},
    ],
)
def test_the_kernel_matches_its_twin(values, surface):
    values = values | surface
    setting = ageing(made_up.setting(last_year=2009))
    campaigns = [Campaign(2003.3, 0.5, 12, 0.4), Campaign(2003.3, 0.75, 5, 0.3)]
    programme = made_up.programme(setting, np.linspace(0.1, 0.7, 10), 0.2, campaigns)
    expected = twin.simulate(setting, BauchParameters(**values), programme)
    assert_allclose(run(programme, setting, **values).infections, expected, rtol=1e-3)


@pytest.mark.parametrize("growth", [0.0, 0.03])
def test_before_vaccination_infection_is_as_the_paper_describes(growth, surface):
    trajectory = run(setting=made_up.setting(growth=growth), **surface)
    assert_allclose(force_by_band(trajectory), [0.4, 0.5, 0.4, 0.2, 0.1], rtol=0.1)
    infections = trajectory.infections[-1]
    assert 2.0 < np.average(np.arange(101) + 0.5, weights=infections) < 2.6
    attack_rates = infections / trajectory.population[-1]
    assert 0.82 < attack_rates[:5].sum() < 0.92
    assert attack_rates.argmax() == 1


@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_the_surface_is_refitted_to_a_scaled_force(scale, surface):
    ratio = force_by_band(run(force_of_infection_scale=scale, **surface)) / force_by_band(
        run(**surface)
    )
    assert_allclose(ratio, scale, rtol=0.01)


def next_generation(**values):
    return MODEL.prepare(SETTING, BauchParameters(**values)).next_generation()


def test_asking_for_the_fitted_r0_changes_nothing(surface):
    r0 = np.abs(np.linalg.eigvals(next_generation(**surface))).max()
    assert_allclose(run(r0=r0, **surface).infections, run(**surface).infections, rtol=1e-6)


def test_with_the_symmetric_surface_under_fives_do_the_transmitting_and_a_notice_says_so():
    matrix = next_generation(contact_surface="symmetric")  # of rank one, so R0 is its trace
    assert_allclose(matrix, matrix.T)
    assert np.trace(matrix) == pytest.approx(2.9, abs=0.05)
    assert np.trace(matrix[:60, :60]) > 0.93 * np.trace(matrix)
    assert "optimistic" in BauchParameters(contact_surface="symmetric").notices([])[0]
    assert BauchParameters().notices([]) == []


def test_contacts_are_reciprocal_by_default():
    pairs = PEOPLE_BY_CLASS[:, None] * next_generation()
    assert_allclose(pairs, pairs.T)


def test_the_force_stays_the_papers_as_a_population_ages(surface):
    aged = run(setting=ageing(SETTING), **surface)
    assert_allclose(force_by_band(aged), force_by_band(run(**surface)), rtol=0.02)


def test_spin_up_reaches_a_steady_state():
    trajectory = run()
    attack_rates = (trajectory.infections / trajectory.population)[:, 1]
    assert np.ptp(attack_rates) < 1e-3 * attack_rates.mean()


def test_the_static_variant_holds_the_force_and_so_has_no_herd_immunity():
    programme = made_up.programme(SETTING, 0.9, 0.9)
    static = run(programme, static=True)
    assert_allclose(force_by_band(static), force_by_band(run()), rtol=0.06)
    assert run(programme).infections[-1].sum() < 0.01 * static.infections[-1].sum()


def test_vaccine_immunity_wanes_at_its_rate():
    programme = made_up.programme(SETTING, campaigns=[Campaign(2000.0, 0, 101, 1.0)])
    values = {"r0": 0.01, "efficacy_from_1": 1.0, "vaccine_waning_per_year": 0.04}
    adults = susceptible_share(run(programme, **values))[:, 70]
    assert_allclose(adults, 1 - np.exp(-0.04 * (np.arange(20) + 0.5)), rtol=1e-3)


def test_infants_of_vaccinated_mothers_lose_protection_sooner():
    def infants(coverage):
        programme = made_up.programme(SETTING, campaigns=[Campaign(2000.0, 5, 101, coverage)])
        values = {"r0": 0.01, "efficacy_from_1": 1.0, "vaccine_waning_per_year": 0.0}
        return susceptible_share(run(programme, **values))[3, 0]

    def unprotected(monthly_rates):
        protected_by_month = np.exp(-np.cumsum([0, *monthly_rates[:12]]) / 12)
        return 1 - np.trapezoid(protected_by_month) / 12

    assert infants(0.0) == pytest.approx(1.0, abs=1e-3)
    assert infants(1.0) == pytest.approx(unprotected(twin.DERIVED_WANING), abs=1e-3)
    endemic = run()
    ever_susceptible = endemic.susceptible + endemic.infections / 3  # infected for a third of it
    assert (ever_susceptible / endemic.population)[3, 0] == pytest.approx(
        unprotected(twin.NATURAL_WANING), abs=0.02
    )


def test_each_arrival_starts_a_chain_of_the_expected_size(surface):
    people, curve = PEOPLE_BY_CLASS, twin.force_curve()
    weights = people if surface["contact_surface"] == "reciprocal" else np.ones(79)
    first_generation = 0.5 * (people @ curve) * (weights @ curve) / (weights @ curve**2)
    first_generation /= people.sum()
    cases = run(r0=0.5, importations_per_year=100.0, **surface).infections[-1].sum()
    assert cases == pytest.approx(100 * first_generation / (1 - 0.5), rel=0.01)


def test_seasonal_transmission_peaks_early_in_the_year():
    months = run(seasonal_amplitude=0.05).monthly_infections.sum(axis=0)
    assert months.max() > 1.3 * months.min()
    assert months.argmax() < 5


def test_extreme_parameters_leave_no_state_negative():
    values = {"r0": 60, "force_of_infection_scale": 5, "latent_days": 2, "infectious_days": 2}
    simulation = MODEL.prepare(SETTING, BauchParameters(**values, seasonal_amplitude=1))
    state, trajectory = simulation.advance(simulation.spin_up(), NO_VACCINE, 2000, 2019)
    assert simulation.lowest_state(state) >= 0
    assert_allclose(trajectory.population, SETTING.demography.population, rtol=1e-9)
