import numpy as np

from koplik.analysis.plan.remedies import find_remedies
from koplik.analysis.plan.trials import Schedule, Terms
from koplik.analysis.plan.verdict import Candidates, Verdict
from koplik.scenario.plan import PlanSettings


def candidates(last_year=2050, **settings):
    terms = Terms(2026, last_year, 2026.5, "random", 1000)
    return Candidates(PlanSettings(**settings), terms, np.ones(101))


def passing(rule):
    return lambda schedule: schedule is not None and rule(schedule)


def test_an_interval_that_passes_after_a_shorter_one_fails_is_not_advised():
    verdict = candidates().verdict(passing(lambda each: each.interval_years in (1, 2, 4, 7)))
    assert verdict.schedule == Schedule(2, "9-59m", 0.9)
    only_by_luck = passing(lambda each: each.interval_years == 4)
    assert candidates().verdict(only_by_luck) == Verdict("none enough")


def test_the_ages_that_need_fewest_doses_a_year_come_first():
    longest = {"9-59m": 2, "9m-9y": 5, "9m-14y": 6}
    verdict = candidates().verdict(passing(lambda each: each.interval_years <= longest[each.ages]))
    assert [each.ages for each in verdict.options] == ["9m-9y", "9-59m", "9m-14y"]


def test_no_birth_cohort_may_miss_every_round():
    always = passing(lambda _: True)
    options = candidates().verdict(always).options
    assert {s.ages: s.interval_years for s in options} == {"9-59m": 4, "9m-9y": 9, "9m-14y": 10}
    assert candidates(ages="9-59m", interval_years=7).verdict(always) == Verdict("none enough")


def test_no_campaign_is_advised_where_none_is_needed():
    assert candidates().verdict(lambda _: True) == Verdict("none needed")


def test_an_interval_must_fit_the_years_twice():
    always = passing(lambda _: True)
    assert candidates(2034).verdict(always).schedule.interval_years == 4
    assert candidates(2034, ages="9m-9y", interval_years=[5]).verdict(always) == Verdict(
        "too few years"
    )
    assert candidates(2027).verdict(passing(lambda _: None)) == Verdict("too few years")


def test_each_remedy_is_the_smallest_step_that_works():
    def enough(each):
        stronger = each.coverage >= 0.8 or each.routine_at_least >= 0.9 or each.ages == "9m-14y"
        return each.interval_years <= (4 if stronger else 2)

    tried = candidates(coverage=0.6, ages="9-59m", interval_years=[4, 5])
    assert find_remedies(tried, enough) == {
        "interval": Schedule(2, "9-59m", 0.6),
        "coverage": Schedule(4, "9-59m", 0.8),
        "ages": Schedule(4, "9m-14y", 0.6),
        "routine": Schedule(4, "9-59m", 0.6, 0.9),
    }


def test_remedies_are_combined_only_when_none_works_alone():
    def enough(each):
        return each.coverage > 0.9 and each.routine_at_least > 0 and each.interval_years < 3

    assert find_remedies(candidates(), enough) == {"everything": Schedule(2, "9-59m", 0.95, 0.95)}
    assert find_remedies(candidates(), lambda _: False) == {}
