import numpy as np

from koplik.analysis.plan.schedules import Grid, Recommendation, Schedule
from koplik.scenario.plan import PlanSettings


def grid(last_year=2050, **settings):
    return Grid(PlanSettings(**settings), 2026, last_year, 2026.5, "random", np.ones(101))


def passing(rule):
    return lambda schedule: schedule is not None and rule(schedule)


def test_an_interval_that_passes_after_a_shorter_one_fails_is_not_advised():
    found = grid().recommend(passing(lambda tried: tried.interval_years in (1, 2, 4, 7)))
    assert found.schedule == Schedule(2, "9-59m", 0.9)
    only_by_luck = passing(lambda tried: tried.interval_years == 4)
    assert grid().recommend(only_by_luck) == Recommendation("none enough")


def test_the_ages_that_need_fewest_doses_a_year_come_first():
    longest = {"9-59m": 2, "9m-9y": 5, "9m-14y": 6}
    found = grid().recommend(passing(lambda tried: tried.interval_years <= longest[tried.ages]))
    assert [tried.ages for tried in found.options] == ["9m-9y", "9-59m", "9m-14y"]


def test_no_birth_cohort_may_miss_every_round():
    always = passing(lambda _: True)
    options = grid().recommend(always).options
    assert {s.ages: s.interval_years for s in options} == {"9-59m": 4, "9m-9y": 9, "9m-14y": 10}
    assert grid(ages="9-59m", interval_years=7).recommend(always) == Recommendation("none enough")


def test_no_campaign_is_advised_where_none_is_needed():
    assert grid().recommend(lambda _: True) == Recommendation("none needed")


def test_an_interval_must_fit_the_years_twice():
    always = passing(lambda _: True)
    assert grid(2034).recommend(always).schedule.interval_years == 4
    assert grid(2034, ages="9m-9y", interval_years=[5]).recommend(always) == Recommendation(
        "too few years"
    )
    assert grid(2027).recommend(passing(lambda _: None)) == Recommendation("too few years")


def test_each_alternative_is_the_smallest_step_that_works():
    def enough(tried):
        stronger = tried.coverage >= 0.8 or tried.routine_at_least >= 0.9 or tried.ages == "9m-14y"
        return tried.interval_years <= (4 if stronger else 2)

    weak = grid(coverage=0.6, ages="9-59m", interval_years=[4, 5])
    assert weak.alternatives(enough) == [
        Schedule(2, "9-59m", 0.6),
        Schedule(4, "9-59m", 0.8),
        Schedule(4, "9m-14y", 0.6),
        Schedule(4, "9-59m", 0.6, 0.9),
    ]


def test_alternatives_are_combined_only_when_none_works_alone():
    def enough(tried):
        return tried.coverage > 0.9 and tried.routine_at_least > 0 and tried.interval_years < 3

    assert grid().alternatives(enough) == [Schedule(2, "9-59m", 0.95, 0.95)]
    assert grid().alternatives(lambda _: False) == []
