"""Contacts as a rate for each pair, and an R0 that drifts, as Winter et al. 2018 have them."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import koplik
from koplik.core.mixing import Contacts, band_population
from koplik.engine.jobs import resolve_study
from koplik.models.metcalf import MODEL, place
from tests import made_up
from tests.scenarios import keys

Parameters = MODEL.parameters["rubella"]


def r0_by_year(setting, **values):
    people = place.people_by_class(setting.demography)
    rates = place.transmission_by_band(setting, Parameters(**values), people).from_band
    bands = band_population(setting.contacts, setting.demography.population)
    matrices = (bands / bands.sum(axis=1, keepdims=True))[:, :, None] * rates.transpose(0, 2, 1)
    return np.abs(np.linalg.eigvals(matrices)).max(axis=1)


@pytest.mark.parametrize("mixing", ["synthetic", "per-pair"])
def test_r0_holds_until_its_year_and_then_falls_as_children_grow_scarce(mixing):
    setting = made_up.setting("rubella")
    setting.demography.population[:, :20] *= np.linspace(1, 0.4, 20)[:, None]
    assert_allclose(r0_by_year(setting, mixing=mixing), 5)
    drifting = r0_by_year(setting, mixing=mixing, r0_year=2005)
    assert_allclose(drifting[:6], 5)
    assert (drifting[6:] < 4.99).all()


def test_equal_rates_for_every_pair_are_proportional_mixing():
    setting = made_up.setting("rubella")
    flat = Contacts(setting.contacts.edges_years, np.ones((16, 16)))
    per_pair = MODEL.prepare(
        dataclasses.replace(setting, contacts=flat), Parameters(mixing="per-pair")
    )
    proportional = MODEL.prepare(setting, Parameters(mixing="proportional"))
    assert_allclose(per_pair.next_generation(), proportional.next_generation())


def test_simulation_starts_no_later_than_the_year_of_r0():
    scenario = keys(disease="rubella", strategies={}, parameters={"metcalf": {"r0_year": 1970}})
    assert resolve_study(koplik.load(scenario)).places[0].first_year == 1970
