import numpy as np
import pytest
from numpy.testing import assert_allclose

from koplik.core.programme import Campaign
from koplik.models.verguet import MODEL, kernel
from tests import made_up
from tests.models.verguet import twin

Parameters = MODEL.parameters["measles"]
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


@pytest.mark.parametrize(
    ("values", "ages"),
    [
        ({}, (0.75, 1.25)),
        ({"mixing": "uniform", "imported_prevalence": 1e-4, "steps_per_year": 365}, (1.0, 4.5)),
        ({"mixing": "proportional", "r0": 60, "infectious_days": 5}, (0.0, 0.0)),
    ],
)
def test_the_kernel_matches_its_twin(monkeypatch, values, ages):
    monkeypatch.setattr(kernel, "spin_up", lambda *_: None)  # the twin's takes many seconds
    setting = made_up.setting(last_year=2003)
    programme = made_up.programme(setting, [0, 0.6, 1, 0.5], [0, 0.3, 0.9, 0.7], CAMPAIGNS, ages)
    ours = run(setting, programme, **values).arrays()
    for name, expected in twin.run(setting, Parameters(**values), programme, 0).items():
        assert_allclose(ours[name], expected, rtol=1e-7, atol=1e-7, err_msg=name)


def test_susceptibility_falls_with_age_at_the_endemic_force_of_infection():
    setting = made_up.setting(last_year=2001)
    trajectory = run(setting, made_up.programme(setting), mixing="proportional", r0=8)
    people = setting.demography.population[0]
    force_per_year = trajectory.infections[1].sum() / trajectory.susceptible[1].sum()
    share = trajectory.susceptible[0] / people
    assert_allclose(-np.diff(np.log(share[:15])), force_per_year, rtol=0.01)
    assert trajectory.susceptible[0].sum() / people.sum() == pytest.approx(1 / 8, rel=0.02)


def campaigns(*coverages):
    return [Campaign(2019.1 + 0.1 * n, 0.75, 15, coverage) for n, coverage in enumerate(coverages)]


@pytest.mark.parametrize(
    ("programme", "expected"),
    [
        ({"first": 1.0}, 0.85),
        ({"first": 1.0, "ages": (1.0, 1.5)}, 0.95),
        ({"first": 1.0, "second": 1.0}, 0.98),
        ({"first": 0.8, "second": 0.5}, 0.3 * 0.85 + 0.5 * 0.98),
        ({"campaigns": campaigns(1.0)}, 0.95),
        ({"campaigns": campaigns(1.0, 1.0, 1.0)}, 0.98),
        ({"campaigns": campaigns(0.5, 0.5)}, 0.5 * 0.95 + 0.25 * 0.98),
        ({"first": 0.6, "campaigns": campaigns(1.0)}, 0.6 * 0.98 + 0.4 * 0.95),
    ],
)
def test_doses_protect_the_published_shares(programme, expected):
    setting = made_up.setting()
    trajectory = run(setting, made_up.programme(setting, **programme), r0=1e-6)
    protected = 1 - trajectory.susceptible[-1, 4] / trajectory.population[-1, 4]
    assert protected == pytest.approx(expected)
