import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import koplik
from koplik.inputs.demography.projection import projected
from koplik.inputs.demography.rates import births
from koplik.inputs.resolve import resolve_places
from tests import made_up
from tests.scenarios import keys


def demography_of(data, **more):
    (inputs,) = resolve_places(koplik.load(keys(data=data, **more)))
    return inputs.place.demography


def test_a_stable_population_is_kept_by_its_own_birth_rate():
    stable = made_up.demography(last_year=2059)
    again = projected(stable, 2000, stable.births[0] / stable.population[0].sum())
    assert_allclose(again.population[:, :80], stable.population[:, :80], rtol=0.002)


def test_births_follow_the_rates_and_cohorts_only_die():
    people = projected(made_up.demography(), 2005, {2005: 0.04, 2015: 0.02, 2019: 0.02})
    assert_allclose(
        (people.births / people.population.sum(axis=1))[[5, 10, 19]], [0.04, 0.03, 0.02]
    )
    assert_allclose(people.population[:6], made_up.demography().population[:6])
    assert (np.diff(people.population[5:].diagonal()) < 0).all()
    fertility = people.fertility_per_year
    assert_allclose(births(people.population, people.female_share, fertility), people.births)


def test_a_later_census_sets_the_total_and_simulation_starts_with_the_projection():
    census = pd.DataFrame({"place": "Hill", "year": [2011], "age": "all", "population": 1e6})
    data = {"population": census, "borrow_from": "India", "project_from": 1991}
    people = demography_of(data | {"births_per_person": 0.04}, place="Hill", history=False)
    assert people.first_year == 1991
    assert people.population[20].sum() == pytest.approx(1e6)
    assert people.births[-1] / people.population[-1].sum() == pytest.approx(0.04)


def test_one_years_rate_takes_the_countrys_trend():
    usual, own = demography_of({}), demography_of({"births_per_person": {2026: 0.05}})
    rates = [people.births / people.population.sum(axis=1) for people in (usual, own)]
    assert_allclose(rates[1][-10:], rates[0][-10:] * 0.05 / rates[0][-10])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"births_per_person": 24}, "For 24 per 1,000, write 0.024"),
        ({"births_per_person": {2020: 24}}, "For 24 per 1,000, write 0.024"),
        ({"project_from": 1991}, "needs birth rates"),
        ({"project_from": 2090, "births_per_person": 0.02}, "after the last of years"),
    ],
)
def test_a_wrong_projection_is_refused(data, message):
    with pytest.raises(koplik.InputError, match=message):
        demography_of(data)
