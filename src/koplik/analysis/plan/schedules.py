"""The schedules of campaigns that a plan tries, and the rule that recommends one of them.

Nothing here simulates: a function says whether a schedule passes, and None is no campaigns.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, Literal, TypeVar

from koplik.core.ages import SINGLE_YEAR_EDGES, Array, share_in_range
from koplik.core.programme import Reach
from koplik.core.quantities import parse_age_range
from koplik.scenario.plan import PlanSettings

YEARS_TO_TAKE_EFFECT = 2
LIKELY = 0.9  # with draws, the advice must give control in this share of them
CAMPAIGN_COVERAGES = (0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
ROUTINE_COVERAGES = (0.6, 0.7, 0.8, 0.9, 0.95)
WIDER_AGES = ("9m-9y", "9m-14y", "9m-29y", "6m-49y")

Finding = Literal["campaigns", "none needed", "none enough", "too few years"]
Passes = Callable[["Schedule | None"], bool | None]  # None where no year is left to judge
Step = TypeVar("Step")


def last_safe(safest_first: Iterable[Step], passes: Callable[[Step], object]) -> Step | None:
    """The last step before the first failure. One that passes beyond it does so by luck."""
    return next(reversed(list(takewhile(passes, safest_first))), None)


@dataclass(frozen=True)
class Schedule:
    interval_years: int
    ages: str
    coverage: float
    routine_at_least: float = 0.0  # lifts both routine doses from the plan's first year

    @property
    def reaches_every_cohort(self) -> bool:
        """Otherwise some children are too young for one round and too old for the next."""
        from_age, to_age = parse_age_range(self.ages)
        return self.interval_years <= to_age - from_age + 1e-9


@dataclass(frozen=True)
class Recommendation:
    finding: Finding
    # The longest safe interval for each age range that has one, fewest doses a year first.
    options: tuple[Schedule, ...] = ()

    @property
    def schedule(self) -> Schedule | None:
        return self.options[0] if self.options else None


@dataclass(frozen=True, eq=False)
class Grid:
    """The schedules to try in one place, and what they all share."""

    settings: PlanSettings
    start_year: int
    last_year: int
    first_date_years: float  # of the first planned campaign
    reach: Reach
    people_by_age: Array  # as the plan starts

    @property
    def first_judged_year(self) -> int:
        return math.floor(self.first_date_years) + YEARS_TO_TAKE_EFFECT

    @property
    def year_count(self) -> int:
        return self.last_year - self.start_year + 1

    def judged_from(self, schedule: Schedule | None) -> int:
        """With no schedule there is no campaign to wait for, so every planned year is judged."""
        return self.first_judged_year if schedule else self.start_year

    def schedules(self) -> list[Schedule]:
        return [schedule for ages in self.settings.ages for schedule in self.ladder(ages)]

    def ladder(self, ages: str, coverage: float | None = None) -> list[Schedule]:
        """Every interval for those ages, shortest first."""
        coverage = coverage or self.settings.coverage
        return [Schedule(years, ages, coverage) for years in self.settings.interval_years]

    def can_judge(self, interval_years: int) -> bool:
        """A first campaign clears years of susceptibles, so the interval must fit twice."""
        fits_twice = 2 * interval_years <= self.last_year + 1 - self.first_date_years
        return fits_twice and self.first_judged_year <= self.last_year

    def allows(self, schedule: Schedule) -> bool:
        return self.can_judge(schedule.interval_years) and schedule.reaches_every_cohort

    def longest_safe(self, ladder: Iterable[Schedule], passes: Passes) -> Schedule | None:
        return last_safe(filter(self.allows, ladder), passes)

    def recommend(self, passes: Passes) -> Recommendation:
        if passes(None):
            return Recommendation("none needed")
        ladders = [self.ladder(ages) for ages in self.settings.ages]
        if options := self._safe_options(ladders, passes):
            return Recommendation("campaigns", options)
        all_fail = all(
            passes(shortest) is False or not shortest.reaches_every_cohort
            for shortest, *_ in ladders
        )
        return Recommendation("none enough" if all_fail and self.can_judge(1) else "too few years")

    def alternatives(self, passes: Passes) -> list[Schedule]:
        """Where no schedule is enough, the smallest step of each kind that would be.

        The kinds are a shorter interval, higher coverage, wider ages and better routine doses. If
        none works alone, they are tried together.
        """
        settings, wider = self.settings, _wider_than(self.settings.ages)
        intervals = range(1, settings.interval_years[0])
        shorter = [
            [Schedule(n, ages, settings.coverage) for n in intervals] for ages in settings.ages
        ]

        def changed(**values: Any) -> list[list[Schedule]]:
            return [
                [replace(schedule, **values) for schedule in self.ladder(ages)]
                for ages in settings.ages
            ]

        def first_that_works(steps: Iterable[list[list[Schedule]]]) -> list[Schedule]:
            options = (self._safe_options(ladders, passes) for ladders in steps)
            return list(next(filter(None, options), ())[:1])

        found = [
            *first_that_works([shorter]),
            *first_that_works(
                changed(coverage=share) for share in CAMPAIGN_COVERAGES if share > settings.coverage
            ),
            *first_that_works([self.ladder(ages)] for ages in wider),
            *first_that_works(changed(routine_at_least=share) for share in ROUTINE_COVERAGES),
        ]
        coverage, years = max(settings.coverage, 0.95), range(1, settings.interval_years[-1] + 1)
        return found or first_that_works(
            [[Schedule(n, ages, coverage, ROUTINE_COVERAGES[-1]) for n in years]]
            for ages in (*settings.ages, *wider)
        )

    def _safe_options(self, ladders: list[list[Schedule]], passes: Passes) -> tuple[Schedule, ...]:
        safe = (self.longest_safe(ladder, passes) for ladder in ladders)
        return tuple(sorted(filter(None, safe), key=self._doses_per_year))

    def _doses_per_year(self, schedule: Schedule) -> float:
        # Not the total, which depends on where the last round falls against the last year.
        in_range = share_in_range(SINGLE_YEAR_EDGES, *parse_age_range(schedule.ages))
        return float(self.people_by_age @ in_range) * schedule.coverage / schedule.interval_years


def _wider_than(tried: Sequence[str]) -> list[str]:
    spans = [parse_age_range(ages) for ages in tried]
    return [
        ages
        for ages in WIDER_AGES
        for first, last in [parse_age_range(ages)]
        if not any(low <= first and last <= high for low, high in spans)
    ]
