"""The kernel against its twin, and its chance events against mathematics."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, stats

from koplik.core.mixing import Contacts
from koplik.core.programme import Campaign
from koplik.models.metapop.dynamics import Dynamics
from koplik.models.metapop.geography import Geography, LocalCoverage
from koplik.models.metapop.immunity import immunity_of
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.priors import Conditions
from tests import made_up
from tests.models.metapop.twin import Twin


def conditions(
    transmission,
    stratum_factor=1.0,
    imports=0.0,
    spread=0.0,
    bias=0.0,
    effectiveness=1.0,
    late_doses=0.0,
    inequality=1.0,
):
    by_step = np.broadcast_to(transmission, 24)[:, None, None]
    by_stratum = np.atleast_1d(stratum_factor)[:, None, None]
    doses = spread, bias, effectiveness, late_doses, inequality
    return Conditions(by_step.mean(), by_step, by_stratum, imports, *doses)


@pytest.mark.parametrize("ages", [(0.75, 1.5), (1.0, 4.25)])
def test_the_kernel_agrees_with_its_twin(ages):
    setting, parameters = made_up.setting(), MetapopParameters(clustering=0.06)
    shares, strata = np.array([0.6, 0.3, 0.1]), (0.1, 0.3, 0.6)
    coupling = np.array([[0, 0.02, 0.01], [0.1, 0, 0], [0.05, 0.2, 0]])
    yearly = np.tile(shares, (20, 1))
    dynamics = Dynamics(
        setting, parameters, Geography(yearly, yearly, sparse.csr_array(coupling), strata)
    )
    values = {
        "transmission": 14 * (1 + 0.2 * np.sin(np.arange(24) * np.pi / 12)),
        "stratum_factor": np.array([1.1, 0.9, 1.0]),
        "imports": 500.0,
        "spread": 0.8,
        "bias": -0.2,
        "effectiveness": 0.85,
        "late_doses": 0.1,
        "inequality": 0.6,
    }
    campaigns = {
        Campaign(2002.31, 0.5, 7.3, 0.8): np.array([0.95, 0.4, 0.0]),
        Campaign(2004.9, 0.75, 20, 0.5): np.full(3, 0.5),
    }
    programme = made_up.programme(setting, 0.6, 0.3, campaigns, ages)
    routine = np.array([[0.7, 0.5, 0.3], [0.5, 0.2, 0.1]])
    local = LocalCoverage(np.tile(routine, (20, 1, 1)), {0: next(iter(campaigns.values()))})
    state = dynamics.endemic_state(conditions(**values), 1)
    twin = Twin(setting, parameters, values, shares, coupling, strata, state)
    for year in range(2000, 2007):
        state, counts = dynamics.advance(
            state, programme, conditions(**values), year, None, local=local
        )
        expected = twin.year(programme, year, routine, campaigns)
        assert_allclose(counts.by_step[..., 0], expected, rtol=1e-4)
        assert_allclose(counts.by_age().sum(axis=0)[:, 0], expected.sum(axis=0), rtol=1e-4)


def protected_by(*campaigns):
    """The share of each cohort that they protect, in a place with no measles and no other dose."""
    setting, parameters = made_up.setting(), MetapopParameters(efficacy_from_12_months=1)
    dynamics, programme = Dynamics(setting, parameters), made_up.programme(setting, 0, 0, campaigns)
    state = dynamics.endemic_state(conditions(0.0), 1)
    for year in range(2000, 2005):
        state = dynamics.advance(state, programme, conditions(0.0), year, None)[0]
    immunity = immunity_of(dynamics, state, np.zeros(1, int))
    return dict(zip(immunity.birth_year, immunity.campaign / immunity.population, strict=True))


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ([Campaign(2002.5, 1, 15, 0.4)], 0.3 + 0.4),
        ([Campaign(2002.5, 1, 15, 0.2), Campaign(2003.5, 1, 15, 0.3)], 0.3 + 0.2 + 0.3),
        # 90% of a third and of eight ninths, so two ninths of the place are covered twice.
        ([Campaign(2002.5, 1, 15, 0.8)], 7 / 9 * 0.9 + 2 / 9 * 0.99),
        ([Campaign(2003.5, 1, 15, 0.4)], 1 - 0.7 * 0.6),
        ([Campaign(2002.5, 1, 15, 0.4, response=True)], 1 - 0.7 * 0.6),
        ([Campaign(2002.5, 1, 15, 0.95)], 1 - 0.7 * 0.05),
    ],
)
def test_phases_of_a_roll_out_add_up_and_separate_rounds_overlap(later, expected):
    assert protected_by(Campaign(2001.5, 1, 15, 0.3), *later)[1995] == pytest.approx(expected, 1e-4)


def test_a_later_phase_gives_its_own_coverage_to_ages_that_the_first_left_out():
    protected = protected_by(Campaign(2001.5, 1, 5, 0.3), Campaign(2002.5, 1, 15, 0.4))
    assert [protected[1998], protected[1992]] == pytest.approx([0.7, 0.4], 1e-4)


def outbreak(r0, cases, particles=8192, births=400_000.0, keys=True):
    """Infections by (step, particle) in a year, from `cases` among people with no immunity."""
    everyone_alike = Contacts(np.array([0.0, 101]), np.ones((1, 1)))
    setting = replace(made_up.setting(births=births, growth=0), contacts=everyone_alike)
    whole = np.ones((20, 1))
    dynamics = Dynamics(setting, MetapopParameters(clustering=0), Geography(whole, whole))
    state = dynamics.endemic_state(conditions(0.0), particles)
    people = setting.demography.population[0].sum()
    state = replace(state, prevalence=np.full_like(state.prevalence, cases / people))
    # Infants have their mothers' protection, which R0 must make up for.
    exposed = dynamics.susceptible_by_age(
        dynamics.advance(state, made_up.programme(setting), conditions(0.0), 2000, None)[0]
    )[:, 0, 0].sum()
    drawn = dynamics.keys(1, 2000, particles) if keys else None
    given = conditions(r0 * people / exposed)
    counts = dynamics.advance(state, made_up.programme(setting), given, 2000, drawn)[1]
    return counts.by_step[:, 0].astype(float), exposed


@pytest.mark.parametrize("r0", [1.5, 2.5])
def test_one_case_dies_out_as_often_as_a_branching_process(r0):
    infections, _ = outbreak(r0, 1)
    extinction = optimize.brentq(lambda q: np.exp(r0 * (q - 1)) - q, 0, 0.99)
    assert (infections.sum(axis=0) < 100).mean() == pytest.approx(extinction, abs=0.015)


def test_small_outbreaks_have_the_mean_and_variance_of_borels_distribution():
    sizes = 1 + outbreak(0.5, 1, particles=32768)[0].sum(axis=0)
    assert sizes.mean() == pytest.approx(1 / (1 - 0.5), rel=0.02)
    assert sizes.var() == pytest.approx(0.5 / (1 - 0.5) ** 3, rel=0.08)


@pytest.mark.parametrize("mean", [0.05, 1, 3.9, 4.1, 30, 5000])
def test_a_generation_is_a_poisson_count(mean):
    first = outbreak(1, mean)[0][0]
    mean = outbreak(1, mean, particles=1, keys=False)[0][0, 0]
    assert_allclose(first, first.round(), rtol=1e-5)
    counts = np.arange(first.min(), first.max())
    seen = np.searchsorted(np.sort(first.round()), counts, side="right") / first.size
    assert np.abs(seen - stats.poisson.cdf(counts, mean)).max() < 0.02
    assert first.var() == pytest.approx(mean, rel=0.12)


def test_successive_generations_have_independent_chance():
    infections, _ = outbreak(1, 1000)
    assert infections[3].var() == pytest.approx(4 * 1000, rel=0.06)


def test_a_large_outbreak_has_the_final_size_of_kermack_and_mckendrick():
    infections, people = outbreak(2, 2000, particles=64)
    # The year's births add about 1% to those at risk.
    assert infections.sum(axis=0).mean() / people == pytest.approx(0.7968, rel=0.015)


def test_shared_keys_keep_runs_together():
    setting = made_up.setting()
    dynamics, given = Dynamics(setting, MetapopParameters()), conditions(1.0, imports=100.0)
    state = dynamics.endemic_state(conditions(0.0), 512)

    def total(seed, coverage):
        programme, keys = made_up.programme(setting, coverage), dynamics.keys(seed, 2000, 512)
        return dynamics.advance(state, programme, given, 2000, keys)[1].by_step.sum(axis=(0, 1))

    assert np.std(total(1, 0) - total(1, 0.5)) < 0.25 * np.std(total(1, 0) - total(2, 0.5))


def test_resampling_on_the_way_in_equals_resampling_first():
    setting = made_up.setting()
    dynamics = Dynamics(setting, MetapopParameters())
    programme, given = made_up.programme(setting, 0.5), conditions(12.0, imports=10.0)
    state = dynamics.endemic_state(given, 4)
    state = dynamics.advance(state, programme, given, 2000, dynamics.keys(0, 2000, 4))[0]
    chosen = np.array([3, 3, 0, 1])
    first = dynamics.advance(state.take(chosen), programme, given, 2001, None)[0]
    on_the_way = dynamics.advance(state, programme, given, 2001, None, ancestors=chosen)[0]
    assert_array_equal(first.shares, on_the_way.shares)
    assert not np.array_equal(first.shares[..., 0], first.shares[..., 2])
