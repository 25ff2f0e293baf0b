"""From what passed and what failed to the schedule that is recommended."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from koplik.analysis.plan.trials import Schedule, Terms
from koplik.core.ages import SINGLE_YEAR_EDGES, Array, share_in_range
from koplik.core.quantities import parse_age_range
from koplik.scenario.plan import PlanSettings

Finding = Literal["campaigns", "none needed", "none enough", "too few years"]
LIKELY = 0.9  # with draws, the advice must give control in this share of them
Passes = Callable[[Schedule | None], bool | None]  # None stands for no campaigns


@dataclass(frozen=True)
class Verdict:
    finding: Finding
    # The longest safe interval for each age range that has one, fewest doses a year first.
    options: tuple[Schedule, ...] = ()

    @property
    def schedule(self) -> Schedule | None:
        return self.options[0] if self.options else None


@dataclass(frozen=True, eq=False)
class Candidates:
    settings: PlanSettings
    terms: Terms
    people_by_age: Array  # as the plan starts

    def schedules(self) -> list[Schedule]:
        return [each for ages in self.settings.ages for each in self.for_ages(ages)]

    def for_ages(self, ages: str, coverage: float | None = None) -> list[Schedule]:
        """Shortest interval first."""
        coverage = coverage or self.settings.coverage
        return [Schedule(years, ages, coverage) for years in self.settings.interval_years]

    def can_judge(self, schedule: Schedule) -> bool:
        return schedule.interval_years <= self.terms.longest_judged_interval

    def longest_safe(self, shortest_first: Iterable[Schedule], passes: Passes) -> Schedule | None:
        """An interval that passes while a shorter one fails owes it to the timing of outbreaks."""
        allowed = (s for s in shortest_first if self.can_judge(s) and s.reaches_every_cohort)
        safe = list(takewhile(passes, allowed))
        return safe[-1] if safe else None

    def cheapest_first(self, schedules: Iterable[Schedule | None]) -> tuple[Schedule, ...]:
        return tuple(sorted(filter(None, schedules), key=self._doses_per_year))

    def verdict(self, passes: Passes) -> Verdict:
        if passes(None):
            return Verdict("none needed")
        ladders = [self.for_ages(ages) for ages in self.settings.ages]
        if options := self.cheapest_first(self.longest_safe(each, passes) for each in ladders):
            return Verdict("campaigns", options)
        all_fail = all(
            passes(shortest) is False or not shortest.reaches_every_cohort
            for shortest, *_ in ladders
        )
        can_tell = all_fail and self.terms.longest_judged_interval > 0
        return Verdict("none enough" if can_tell else "too few years")

    def _doses_per_year(self, schedule: Schedule) -> float:
        # Not the total, which depends on where the last round falls against the last year.
        in_range = share_in_range(SINGLE_YEAR_EDGES, *parse_age_range(schedule.ages))
        return float(self.people_by_age @ in_range) * schedule.coverage / schedule.interval_years
