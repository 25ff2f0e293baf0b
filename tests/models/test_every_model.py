"""What every registered model must do, for each of its diseases.

A parameter whose default is None, or that is not a number, switch or choice, states a second value
as `Field(examples=[...])`, so that the suite can see that it has an effect.
"""

import contextlib
import dataclasses
import functools
import typing

import numpy as np
import pydantic
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from koplik.core import mixing
from koplik.core.model import Trajectory
from koplik.core.programme import Campaign, OutbreakResponse, stated_doses
from koplik.models import MODEL_NAMES, get_model
from tests import made_up

PAIRS = [(name, disease) for name in MODEL_NAMES for disease in get_model(name).diseases]
FIRST, LAST = 2000, 2019
NO_SPREAD = {"r0": 0.01}  # leaves vaccination as the only way out of susceptibility
CAMPAIGNS = (
    Campaign(2005.3, 0.75, 15, 0.9),
    Campaign(2009.0, 0.5, 5, 1.0),
    Campaign(2012.6, 2.5, 7.25, 0.3),
    Campaign(2012.6, 0.75, 5, 0.4),
    Campaign(2015.999, 0.75, 5, 0.6),
)


@pytest.fixture(scope="module", params=PAIRS, ids="-".join)
def subject(request):
    name, disease = request.param
    return Subject(get_model(name), made_up.setting(disease))


def for_models(applies):
    """Run a test only if `applies(model, parameter class)`: CI counts a skip as a failure."""
    models = {name: get_model(name) for name in MODEL_NAMES}
    pairs = [
        pair for pair in PAIRS if applies(models[pair[0]], models[pair[0]].parameters[pair[1]])
    ]
    return pytest.mark.parametrize("subject", pairs, indirect=True, ids="-".join)


class Subject:
    def __init__(self, model, setting):
        self.model, self.setting = model, setting
        self.Parameters = model.parameters[setting.disease]

    def start(self, **values):
        simulation = self.model.prepare(self.setting, self.Parameters(**values))
        return simulation, simulation.spin_up()

    def programme(self, *coverage, **more):
        return made_up.programme(self.setting, *coverage, **more)

    def run(self, programme, **values):
        simulation, state = self.start(**values)
        return simulation.advance(state, programme, FIRST, LAST)[1]

    @functools.cached_property
    def busy_programme(self):
        first = np.linspace(0.3, 1.0, 20)
        return self.programme(first, 0.5 * first, campaigns=CAMPAIGNS)

    @functools.cached_property
    def busy(self):
        return self.run(self.busy_programme)

    @functools.cached_property
    def unvaccinated(self):
        return self.run(self.programme())


def assert_same(one, other):
    assert one.arrays().keys() == other.arrays().keys()
    for name, values in one.arrays().items():
        assert_array_equal(values, other.arrays()[name], err_msg=name)


def five_year_bands(by_age):
    return by_age[:, :60].reshape(len(by_age), 12, 5).sum(axis=2)


def test_people_are_conserved(subject):
    people = subject.setting.demography.population
    assert_allclose(subject.busy.population.sum(axis=1), people.sum(axis=1), rtol=0.005)
    assert_allclose(five_year_bands(subject.busy.population), five_year_bands(people), rtol=0.02)


def test_no_state_or_output_is_negative(subject):
    simulation, state = subject.start()
    for year in range(FIRST, LAST + 1):
        state, _ = simulation.advance(state, subject.busy_programme, year, year)
        assert simulation.lowest_state(state) >= 0
    for name, values in subject.busy.arrays().items():
        assert np.isfinite(values).all(), name
        assert values.min() >= 0, name
    assert (subject.busy.susceptible <= subject.busy.population * (1 + 1e-9)).all()


def test_doses_are_coverage_times_cohort(subject):
    routine, campaign = stated_doses(subject.busy_programme, subject.setting.demography)
    # A spread of ages at the dose takes a year to fill.
    assert_allclose(subject.busy.routine_doses.sum(axis=1)[1:], routine.sum(axis=1)[1:], rtol=0.03)
    assert_allclose(subject.busy.campaign_doses.sum(axis=1), campaign.sum(axis=1), rtol=0.03)


@pytest.mark.parametrize("r0", [2.0, 13.0])
def test_the_r0_asked_for_is_the_r0_obtained(subject, r0):
    simulation = subject.model.prepare(subject.setting, subject.Parameters(r0=r0))
    assert np.abs(np.linalg.eigvals(simulation.next_generation())).max() == pytest.approx(r0)


def test_infection_persists_only_above_an_r0_of_one(subject):
    births = subject.setting.demography.births.sum()
    assert subject.run(subject.programme(), r0=0.5).infections.sum() < 0.01 * births
    assert subject.run(subject.programme(), r0=3.0).infections.sum() > 0.3 * births


def test_endemic_infection_holds_r_near_one(subject):
    # With seasons, R at mid-year is always at the same point of the cycle, and not its mean.
    steady = (
        {"seasonal_amplitude": 0} if hasattr(subject.Parameters(), "seasonal_amplitude") else {}
    )
    run = subject.run(subject.programme(), **steady)
    assert run.r_effective.mean() == pytest.approx(1, abs=0.15)


def test_an_empty_calendar_runs_and_nearly_everyone_is_infected_once(subject):
    assert subject.unvaccinated.routine_doses.sum() == 0
    assert subject.unvaccinated.campaign_doses.sum() == 0
    share = subject.unvaccinated.infections.sum() / subject.setting.demography.births.sum()
    assert 0.6 < share < 1.0


def test_months_add_up_to_years(subject):
    run = subject.busy
    assert_allclose(run.monthly_infections.sum(axis=1), run.infections.sum(axis=1), rtol=1e-6)
    run = subject.unvaccinated
    end_of_june = run.monthly_susceptible_under_5[:, 5]
    assert_allclose(end_of_june, run.susceptible[:, :5].sum(axis=1), rtol=0.05)


def test_results_are_identical_before_strategies_part(subject):
    first = subject.busy_programme.first_dose.coverage.copy()
    first[10:] = 0.1
    other = subject.programme(
        first, subject.busy_programme.second_dose.coverage, campaigns=CAMPAIGNS[:2]
    )
    run = subject.run(other)
    assert_same(run.part(slice(10)), subject.busy.part(slice(10)))
    assert run.infections[10:].sum() > subject.busy.infections[10:].sum()


def test_years_in_pieces_equal_years_at_once_and_leave_the_state_alone(subject):
    simulation, state = subject.start()
    parts = []
    for first, last in [(2000, 2000), (2001, 2008), (2009, 2015), (2016, 2019)]:
        simulation.advance(state, subject.programme(0.9), first, last)
        state, part = simulation.advance(state, subject.busy_programme, first, last)
        parts.append(part)
    assert_same(Trajectory.join(parts), subject.busy)


def test_vaccination_starts_and_stops_in_its_own_years(subject):
    coverage = np.zeros(20)
    coverage[5:8] = 0.8
    run = subject.run(subject.programme(coverage, campaigns=CAMPAIGNS[1::3]))
    assert np.flatnonzero(run.routine_doses.sum(axis=1)).tolist() == [5, 6, 7]
    assert np.flatnonzero(run.campaign_doses.sum(axis=1)).tolist() == [9, 15]


def test_each_cohort_is_offered_the_dose_once(subject):
    def protected_at_three(coverage):
        run = subject.run(subject.programme(coverage), **NO_SPREAD)
        return 1 - run.susceptible[12:, 3] / run.population[12:, 3]

    nobody, half, everyone = map(protected_at_three, (0.0, 0.5, 1.0))
    assert nobody.max() < 0.02
    assert 0.7 < everyone.min() <= everyone.max() < 0.98
    assert np.ptp(everyone) < 0.01
    assert_allclose(half - nobody, (everyone - nobody) / 2, rtol=0.02)


@pytest.mark.parametrize("coverage", [0.5, 0.95, 1.0])
def test_a_campaign_protects_its_stated_share_and_is_no_infection(subject, coverage):
    campaign = Campaign(2015.1, 0.75, 15, coverage)
    before = subject.run(subject.programme(), **NO_SPREAD)
    after = subject.run(subject.programme(campaigns=[campaign]), **NO_SPREAD)
    protected = (before.susceptible - after.susceptible)[15, 5:10].sum()
    assert 0.92 < protected / before.susceptible[15, 5:10].sum() / coverage < 0.99
    assert after.infections[15].sum() < 1e-3 * protected


@for_models(lambda model, _: "contacts" in model.features)
def test_contacts_are_read_by_row(subject):
    # Under-fives are few, so each of them meets many more older people than the reverse.
    contacts = mixing.Contacts(np.array([0.0, 5, 101]), np.array([[1.0, 12.0], [1.5, 2.0]]))
    two_groups = Subject(subject.model, dataclasses.replace(subject.setting, contacts=contacts))
    run = two_groups.run(two_groups.programme(), r0=2.0)
    people, infections, susceptible = (
        mixing.band_population(contacts, by_age.mean(axis=0))
        for by_age in (run.population, run.infections, run.susceptible)
    )
    expected = mixing.reciprocal(contacts.per_day, people) @ (infections / people)
    force = infections / susceptible
    assert force[0] / force[1] == pytest.approx(expected[0] / expected[1], rel=0.15)


# In the other models a step is one generation of infection, so it is part of the model.
@for_models(lambda _, schema: {"steps_per_year", "step_days"} & set(schema.model_fields))
def test_halving_the_step_changes_little(subject):
    defaults = subject.Parameters()
    if hasattr(defaults, "steps_per_year"):
        halved = {"steps_per_year": 2 * defaults.steps_per_year}
    else:
        halved = {"step_days": defaults.step_days / 2}
    programme = subject.programme(0.4)
    totals = [subject.run(programme, **values).infections.sum() for values in ({}, halved)]
    assert totals[0] == pytest.approx(totals[1], rel=0.02)


def test_a_misspelt_parameter_fails(subject):
    with pytest.raises(pydantic.ValidationError, match="R_0"):
        subject.Parameters(R_0=12)


def other_value(Parameters, name):
    field, default = Parameters.model_fields[name], getattr(Parameters(), name)
    if field.examples:
        candidates = field.examples
    elif isinstance(default, bool):
        candidates = [not default]
    elif isinstance(default, int | float):
        candidates = [type(default)(default * factor) for factor in (0.8, 1.2, 2)] + [0.1, 1]
    else:
        candidates = typing.get_args(field.annotation)
    for value in candidates:
        with contextlib.suppress(pydantic.ValidationError):
            if getattr(Parameters(**{name: value}), name) != default:
                return value
    pytest.fail(f"{name} needs Field(examples=[...])")


def test_every_parameter_changes_some_output(subject):
    reaches = zip(CAMPAIGNS, ["logistic", "hard-to-reach", "logistic"], strict=False)
    campaigns = [dataclasses.replace(campaign, reach=reach) for campaign, reach in reaches]
    response = OutbreakResponse(2010, 0.5, 15, 0.5, 30)
    programme = subject.programme(0.6, 0.3, campaigns=campaigns, responses=[response])
    # The engine applies the first, and the second needs districts.
    elsewhere = {"campaign_effectiveness", "district_coupling"}
    names = sorted(subject.Parameters.model_fields.keys() - elsewhere)
    others = {name: other_value(subject.Parameters, name) for name in names}

    @functools.cache
    def output(*changed):
        run = subject.run(programme, **{name: others[name] for name in changed})
        return np.concatenate([values.ravel() for values in run.arrays().values()]).tobytes()

    for name in names:
        # Some parameters act only once another has switched their feature on.
        switches = [(), *((other,) for other in names if other != name)]
        assert any(output(*switch, name) != output(*switch) for switch in switches), name
        assert subject.Parameters.model_fields[name].description, name


def test_defaults_for_draws_and_fits_name_real_parameters(subject):
    ranges = subject.model.fit_ranges[subject.setting.disease]
    assert "r0" in ranges
    for name, span in ranges.items():
        subject.Parameters(**{name: span.low}), subject.Parameters(**{name: span.high})
    assert subject.model.default_spread
    assert subject.model.default_spread.keys() <= subject.Parameters.model_fields.keys()


def test_a_campaign_is_simulated_and_counted_at_its_achieved_coverage(subject):
    short_of_stated = Campaign(2005.3, 0.75, 15, 0.9, achieved=0.6)
    short, exact = (
        subject.run(subject.programme(0.5, campaigns=(campaign,)))
        for campaign in (short_of_stated, Campaign(2005.3, 0.75, 15, 0.6))
    )
    assert_array_equal(short.infections, exact.infections)
    if not subject.model.filter:  # whose doses are always the stated ones
        assert_array_equal(short.campaign_doses, exact.campaign_doses)
