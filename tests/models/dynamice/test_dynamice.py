import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from koplik.core.mixing import Contacts
from koplik.core.programme import Campaign
from koplik.models.dynamice import MODEL, kernel
from tests import made_up
from tests.models.dynamice import twin

Parameters = MODEL.parameters["measles"]
NO_SPREAD = {"r0": 1e-6, "imported_prevalence": 0.0}
CAMPAIGNS = (
    Campaign(2000.9, 0.5, 5, 0.4, reach="logistic"),
    Campaign(2001.0, 0.0, 14.5, 0.6, reach="hard-to-reach"),
    Campaign(2001.0, 0.77, 4.2, 0.95, reach="hard-to-reach"),
    Campaign(2001.4995, 0.75, 101, 0.3, reach="zero-dose-first"),
    Campaign(2002.3, 0.75, 5, 1.0),
    Campaign(2002.9999, 0.25, 10, 0.7, reach="vaccinated-first"),
)


def run(setting, programme, **values):
    simulation = MODEL.prepare(setting, Parameters(**values))
    years = setting.demography.first_year, setting.demography.last_year
    return simulation.advance(simulation.spin_up(), programme, *years)[1]


@pytest.fixture
def no_spin_up(monkeypatch):
    """Start from 5% infectious, as the twin's spin-up would take many seconds."""
    monkeypatch.setattr(kernel, "spin_up", lambda *_: 0)


@pytest.mark.parametrize(
    ("values", "ages", "edges"),
    [
        ({}, (0.75, 1.25), None),
        (
            {
                "timeliness": {
                    "ages_years": (0.75, 1.0),
                    "shares": (0.4, 1),
                    "reported_share": 0.8,
                },
                "first_dose_efficacy": "step",
                "logistic_intercept": -1.0,
                "logistic_slope": 2.0,
            },
            (0.75, 1.25),
            None,
        ),
        ({"mixing": "uniform", "exact_second_dose": False}, (1.0, 4.5), None),
        ({"mixing": "proportional", "r0": 60, "infectious_days": 5}, (0.0, 3.0), None),
        ({"seasonal_amplitude": 0.4, "imported_prevalence": 1e-4}, (1.0, 1.0), [0, 1, 2, 7, 101]),
    ],
)
def test_the_kernel_matches_its_twin(no_spin_up, values, ages, edges):
    setting = made_up.setting(last_year=2003)
    setting.demography.population[:, 70:] = 0
    if edges:
        contacts = Contacts(np.array(edges, float), 1.0 + np.arange(16).reshape(4, 4))
        setting = dataclasses.replace(setting, contacts=contacts)
    programme = made_up.programme(setting, [0, 0.6, 1, 0.5], [0, 0.3, 0.9, 0.7], CAMPAIGNS, ages)
    values = values | ({"steps_per_year": 365} if values else {})
    ours = run(setting, programme, **values).arrays()
    for name, expected in twin.run(setting, Parameters(**values), programme, 0).items():
        assert_allclose(ours[name], expected, rtol=1e-7, atol=1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("values", "period"),
    [
        ({}, 1),
        ({"r0": 12, "seasonal_amplitude": 0.7}, 2),
        ({"r0": 6, "seasonal_amplitude": 0.5}, 3),
    ],
)
def test_a_spin_up_that_stops_early_ends_where_100_years_would(monkeypatch, values, period):
    setting = made_up.setting(last_year=2005, growth=0.0)
    nothing = made_up.programme(setting)
    simulation = MODEL.prepare(setting, Parameters(**values))
    early = simulation.advance(simulation.spin_up(), nothing, 2000, 2005)[1].monthly_infections

    monkeypatch.setattr(kernel, "spin_up", lambda *_: 0)
    state = simulation.spin_up()
    for _ in range(100):
        state, _ = simulation.advance(state, nothing, 2000, 2000)
    full = simulation.advance(state, nothing, 2000, 2005)[1].monthly_infections

    repeats = [np.allclose(full[0], full[years], rtol=0.01) for years in range(1, 6)]
    assert repeats.index(True) + 1 == period
    assert_allclose(early, full, rtol=1e-4)


def protected_at(age, programme_of, **values):
    setting = made_up.setting()
    trajectory = run(setting, programme_of(setting), **NO_SPREAD, **values)
    return 1 - trajectory.susceptible[-1, age] / trajectory.population[-1, age]


@pytest.mark.parametrize(("age_years", "weeks"), [(0.75, 40), (1.0, 53)])
def test_first_dose_efficacy_rises_with_age(age_years, weeks):
    protected = protected_at(5, lambda s: made_up.programme(s, 1.0, ages=(age_years, 1.5)))
    assert protected == pytest.approx(0.64598 + 0.01485 * weeks * 12 / 52, abs=1e-3)


def test_two_routine_doses_protect_98_percent_in_all():
    assert protected_at(5, lambda s: made_up.programme(s, 1.0, 1.0)) == pytest.approx(
        0.98, abs=2e-4
    )


def test_the_second_routine_dose_goes_only_to_one_dose_children():
    setting = made_up.setting()
    doses = run(setting, made_up.programme(setting, 0.4, 0.9)).routine_doses
    assert_allclose(doses[5:, 1], 0.4 * setting.demography.population[5:, 1])


@pytest.mark.parametrize(("exact", "expected"), [(True, 0.98), (False, 0.98 * 0.4 + 0.783 * 0.6)])
def test_the_published_campaign_rescues_no_failures_at_full_coverage(exact, expected):
    def programme(setting):
        return made_up.programme(setting, 0.6, campaigns=[Campaign(2019.499, 0.75, 15, 1.0)])

    assert protected_at(4, programme, exact_second_dose=exact) == pytest.approx(expected, abs=1e-3)


def test_no_state_becomes_subnormal_after_vaccination_stops():
    setting = made_up.setting(last_year=2039)
    simulation = MODEL.prepare(setting, Parameters(r0=0.5, imported_prevalence=0))
    programme = made_up.programme(setting, np.arange(40) < 2)
    state, _ = simulation.advance(simulation.spin_up(), programme, 2000, 2039)
    values = state.view(np.float64)
    assert values[values > 0].min() > np.finfo(float).tiny


@pytest.mark.parametrize(
    ("values", "coverage", "reach", "told"),
    [
        ({}, 0.9, "random", True),
        ({}, 0.7, "random", False),
        ({}, 0.7, "vaccinated-first", True),
        ({"campaign_effectiveness": 0.8}, 0.9, "random", False),
        ({"exact_second_dose": True}, 1.0, "random", False),
    ],
)
def test_the_published_second_dose_gives_a_notice_where_it_matters(values, coverage, reach, told):
    notices = Parameters(**{"exact_second_dose": False} | values).notices(
        [Campaign(2030.5, 0.75, 5, coverage, reach=reach)]
    )
    assert any("exact_second_dose" in notice for notice in notices) == told
