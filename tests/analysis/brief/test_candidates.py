import numpy as np
import pytest

from koplik import InputError
from koplik.analysis.brief.candidates import candidates_for, last_wide_campaign
from koplik.core.ensemble import Month
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_date
from koplik.scenario.plan import PlanSettings

AS_OF = Month(2026, 12)


def held(date, coverage, ages=(0.75, 5.0)):
    return Campaign(parse_date(date), *ages, coverage)


def first_months(recorded, **plan):
    _none, *others = candidates_for(PlanSettings(**plan), AS_OF, recorded)
    return {c.interval_years: str(Month.of(c.rounds[0].date_years)) for c in others}


def test_the_default_candidates_have_twelve_years_of_rounds():
    none, *others = candidates_for(PlanSettings(), AS_OF, [])
    assert (none.interval_years, none.rounds) == (None, ())
    assert [(c.interval_years, c.first_ages) for c in others] == [
        (years, ages) for years in (2, 3, 4, 5) for ages in ("9-59m", "9m-9y", "9m-14y")
    ]
    assert [sia.year for sia in others[0].rounds] == [2027, 2029, 2031, 2033, 2035, 2037]
    assert [sia.to_age_years for sia in others[5].rounds] == [15, 5, 5, 5]


def test_typed_intervals_ages_and_date_replace_the_defaults():
    plan = PlanSettings(interval_years=[1, 6], ages="6m-9y", coverage=0.7, first_date="2027-03")
    _none, yearly, rare = candidates_for(plan, AS_OF, [held("2026-06", 0.9)])
    assert len(yearly.rounds) == 12
    assert rare.rounds == (held("2027-03", 0.7, (0.5, 10)), held("2033-03", 0.7, (0.75, 6.5)))


@pytest.mark.parametrize("date", ["2026-11", "2039-01"])
def test_a_first_date_outside_the_years_of_rounds_is_refused(date):
    with pytest.raises(InputError, match="from 2026-12 to 2038-12"):
        first_months([], first_date=date)


def test_no_child_misses_every_round():
    for candidate in candidates_for(PlanSettings(interval_years=[2, 4, 5, 7]), AS_OF, [])[1:]:
        first, *_, last = rounds = candidate.rounds
        for born in np.arange(first.date_years - 4.99, last.date_years - 0.75, 0.02):
            assert any(r.from_age_years <= r.date_years - born < r.to_age_years for r in rounds)


def test_the_first_round_waits_one_interval_after_a_wide_campaign_even_a_future_one():
    assert first_months([held("2024-10", 0.9)]) == {
        2: "2027-12",
        3: "2027-12",
        4: "2028-10",
        5: "2029-10",
    }
    assert first_months([held("2027-05", 0.9)])[2] == "2029-05"
    assert first_months([held("2027-05", 0.9), held("2030-05", 0.9)])[2] == "2032-05"


def test_a_campaign_far_ahead_does_not_hold_up_the_next_round():
    assert first_months([held("2031-05", 0.9)], interval_years=[2, 4]) == {
        2: "2027-12",
        4: "2035-05",
    }


def test_phases_are_summed_but_local_and_adult_campaigns_delay_nothing():
    phases = [held("2025-10", 0.3), held("2026-04", 0.3)]
    assert Month.of(last_wide_campaign(phases)) == Month(2026, 1)
    assert last_wide_campaign([held("2022-10", 0.3), held("2025-10", 0.3)]) is None
    assert last_wide_campaign([held("2025-10", 0.95, (5, 30))]) is None
    with_mop_up = [held("2024-03", 0.95), held("2025-01", 0.01)]
    assert Month.of(last_wide_campaign(with_mop_up)) == Month(2024, 3)
