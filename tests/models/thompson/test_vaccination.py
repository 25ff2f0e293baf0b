import numpy as np
import pytest
from numpy.testing import assert_allclose

from koplik.core.programme import Campaign, OutbreakResponse, stated_doses
from koplik.models.thompson import layout
from tests import made_up
from tests.models.thompson.runs import NO_SPREAD, for_girls_only, prepare, run

PLACE = made_up.setting(last_year=2009)
GROUP = {"under_vaccinated_share": 0.2, "under_vaccinated_relative_coverage": 0.5}
HALF_TAKE = dict.fromkeys(["efficacy_under_1", "efficacy_from_1", "efficacy_after_failure"], 0.5)


def final_shares(programme, ageing=True, years=10, **values):
    """Shape (row, age group, stratum), with no infection."""
    simulation = prepare(PLACE, **NO_SPREAD, **HALF_TAKE | values)
    state = simulation.spin_up()
    simulation.years["entering"] *= ageing
    state, _ = simulation.advance(state, programme, 2000, 1999 + years)
    return state.people["share"][0].reshape(layout.ROWS, layout.GROUPS, layout.STRATA)


@pytest.mark.parametrize("coverage", [0.3, 0.9, 1.0])
def test_a_campaign_reaches_its_coverage_with_nobody_dosed_twice(coverage):
    # Half of all doses fail, so a second dose in a round would protect more than half.
    rounds = [Campaign(year, 2, 10, coverage, duration_days=60) for year in (2000.2, 2001.2)]
    programme = made_up.programme(PLACE, campaigns=rounds)
    once, twice = (final_shares(programme, ageing=False, years=years) for years in (1, 2))
    aimed_at = (layout.EDGES_YEARS[:-1] >= 2) & (layout.EDGES_YEARS[:-1] < 10)
    assert_allclose(once[layout.DOSED, :, 2], coverage * aimed_at)
    assert_allclose(once[layout.V_CAMPAIGN, :, 2], coverage / 2 * aimed_at, rtol=1e-3)
    assert_allclose(twice[layout.V_CAMPAIGN, aimed_at], 1 - (1 - coverage / 2) ** 2, rtol=1e-3)


@pytest.mark.parametrize("ages", [(0.5, 1), (0.75, 5), (15, 17.5), (12, 60)])
@pytest.mark.parametrize("coverage", [0.6, 0.95, 1.0])
def test_campaign_doses_are_as_stated_by_age_while_people_age_and_whatever_the_group(
    ages, coverage
):
    programme = made_up.programme(
        PLACE, 0.5, campaigns=[Campaign(2003.5, *ages, coverage, duration_days=45)]
    )
    doses = run(PLACE, programme, **GROUP).campaign_doses
    assert_allclose(doses, stated_doses(programme, PLACE.demography)[1], rtol=0.005)


def test_a_stated_duration_spreads_doses_at_a_constant_hazard_even_into_the_next_year():
    campaign = Campaign(2004 - 20 / 365, 5, 15, 0.9, duration_days=60)
    doses = run(PLACE, made_up.programme(PLACE, campaigns=[campaign])).campaign_doses.sum(axis=1)
    given = doses[3:5] / PLACE.demography.population[3:5, 5:15].sum(axis=1)
    assert_allclose(given.cumsum(), [1 - 0.1 ** (20 / 60), 0.9], rtol=0.005)


@pytest.mark.parametrize("ages", [(0.25, 0.9), (1, 1.6), (4.5, 12), (17, 60)])
def test_routine_doses_are_as_stated_at_any_age_and_whatever_the_group(ages):
    programme = made_up.programme(PLACE, np.linspace(0.2, 1, 10), 0.7, ages=ages)
    for variant in (programme, for_girls_only(programme)):
        assert_allclose(
            run(PLACE, variant, **GROUP).routine_doses, stated_doses(variant, PLACE.demography)[0]
        )


@pytest.mark.parametrize(("stated", "in_group"), [(0.45, 0.25), (0.9, 0.5), (0.95, 0.75), (1, 1)])
def test_the_group_gets_its_relative_coverage_until_everyone_else_is_at_100_percent(
    stated, in_group
):
    extras = run(PLACE, made_up.programme(PLACE, stated), **GROUP).extras
    cohort = extras["under_vaccinated_population"][:, 0]
    assert_allclose(extras["under_vaccinated_routine_doses"][:, 0] / cohort, in_group)


@pytest.mark.parametrize(
    ("values", "second", "newly_dosed", "redosed"),
    [
        ({}, 0.3, 0.0, 0.3),
        ({}, 0.9, 0.3, 0.6),
        ({"second_dose_new_fraction": 1}, 0.3, 0.3 * 0.4, 0.3 * 0.6),
        ({"second_dose_undosed_only": True}, 0.3, 0.3 * 0.4, 0.0),
    ],
)
def test_the_switches_say_who_gets_the_second_dose(values, second, newly_dosed, redosed):
    programme = made_up.programme(PLACE, 0.6, second, ages=(1, 1.25))
    toddlers = final_shares(programme, **values)[:, 12, 2]
    assert toddlers[layout.DOSED] == pytest.approx(0.6 + newly_dosed)
    assert toddlers[layout.V_FIRST] == pytest.approx(0.3, rel=1e-3)
    assert toddlers[layout.V_SECOND] == pytest.approx(newly_dosed / 2 + redosed / 4, rel=1e-3)
    doses = run(PLACE, programme, **values).routine_doses[-1, 1]
    assert doses / PLACE.demography.population[-1, 1] == pytest.approx(0.6 + newly_dosed + redosed)


def test_a_wide_age_group_is_offered_a_dose_once():
    setting = made_up.setting(last_year=2079, growth=0.0)
    trajectory = run(setting, made_up.programme(setting, 0.5, ages=(17, 30)), **NO_SPREAD)
    protected = 1 - trajectory.susceptible[-1] / trajectory.population[-1]
    assert_allclose(protected[15:25], 0.5 * 0.95, rtol=1e-3)


def imported_outbreak(*responses, **values):
    """The virus is gone by 2001, and comes back on 1 March 2006 among many susceptible children."""
    programme = made_up.programme(
        PLACE, 0.8, campaigns=[Campaign(2000.0, 0.5, 40, 1.0)], responses=responses
    )
    return run(PLACE, programme, die_out_from=2000, importations=[{"date": "2006-03-01"}], **values)


def test_a_response_is_called_by_an_outbreak_and_delivers_its_coverage():
    trajectory = imported_outbreak(OutbreakResponse(2002, 0.5, 15, 0.9, 30))
    doses = trajectory.extras["response_doses"]
    assert np.flatnonzero(doses.sum(axis=1)).tolist() == [6]
    in_range = np.r_[0.5, np.ones(14), np.zeros(86)]
    assert_allclose(doses[6], 0.9 * in_range * trajectory.population[6], rtol=0.005)
    assert_allclose(trajectory.campaign_doses[6], doses[6])


def test_a_response_starts_after_its_delay():
    months = [
        imported_outbreak(*responses).monthly_susceptible_under_5[6]
        for responses in ([], [OutbreakResponse(2002, 0.5, 15, 0.9, 70)])
    ]
    assert np.flatnonzero(months[0] != months[1])[0] == 4  # 70 days from 1 March is in May


def test_a_later_response_or_a_higher_trigger_leaves_a_larger_outbreak():
    def cases(delay_days, trigger):
        response = OutbreakResponse(2002, 0.5, 15, 0.9, delay_days, trigger_per_million=trigger)
        return imported_outbreak(response).infections[6].sum()

    assert cases(10, None) < cases(40, None) < cases(40, 20) < cases(40, 1e6)
    assert cases(40, 1e6) == imported_outbreak().infections[6].sum()


def test_a_response_for_the_undosed_uses_fewer_doses():
    response = OutbreakResponse(2002, 1, 3, 0.9, 30)
    everyone, undosed = (
        imported_outbreak(response, response_undosed_only=switch).extras["response_doses"][6].sum()
        for switch in (False, True)
    )
    assert undosed / everyone == pytest.approx(0.2, abs=0.01)
