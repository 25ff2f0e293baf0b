"""Which rows of a publisher's list are phases of one round.

Phases cover different areas, so they add up; separate rounds may reach the same child. The lists
do not say which is which, and every threshold here is our assumption.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.demography import Demography
from koplik.core.quantities import parse_age_range, parse_date

# Under a year, so that yearly rounds stay apart and one date still stands for all phases.
LONGEST_ROUND_MONTHS = 11
_LONGEST_RESPONSE_MONTHS = 3
_MIN_YEARS_BETWEEN_DOSES = 28 / 365
# Countries' own targets often exceed the UN's population by a third.
WHOLE_PLACE, _MAX_THAT_FITS = 0.9, 1.4
_DATE = attrgetter("date_years")


@dataclass(frozen=True, eq=False)
class Activity:
    """One row of a campaign list, set against the national population of its ages."""

    row: Any  # as the reader gave it
    date_years: float
    from_age_years: float
    to_age_years: float
    coverage: float  # of the whole place; may exceed 1
    extent: float  # the share of the place that it aimed at; may exceed 1
    people: float  # of those ages in the whole place

    @property
    def doses(self) -> float:
        return min(self.coverage, 1) * self.people

    def covers(self, age_years: float) -> bool:
        return self.from_age_years <= age_years < self.to_age_years

    def shares_ages_with(self, other: "Activity") -> bool:
        return self.covers(other.from_age_years) or other.covers(self.from_age_years)


def activity_of(row: Any, demography: Demography | None) -> Activity:
    """A row that gives doses needs the `demography`; the nearest year in it is used."""
    date_years, ages = parse_date(row.date), parse_age_range(row.ages)
    people = 1.0 if demography is None else _people(demography, date_years, ages, row.sex)
    coverage = row.coverage if math.isnan(row.doses) else row.doses / people
    extent = coverage if math.isnan(row.target) else row.target / people
    return Activity(row, date_years, *ages, coverage, extent, people)


def highest_sum(activities: Sequence[Activity], share: Callable[[Activity], float]) -> float:
    """The sum of a share over the activities that cover an age, at the age where it is highest."""
    ages = {phase.from_age_years for phase in activities}
    sums = (sum(share(phase) for phase in activities if phase.covers(age)) for age in ages)
    return max(sums, default=0.0)


def _people(
    demography: Demography, date_years: float, ages: tuple[float, float], sex: str
) -> float:
    year = min(max(math.floor(date_years), demography.first_year), demography.last_year)
    row = year - demography.first_year
    people = demography.population[row] * (demography.female_share[row] if sex == "female" else 1)
    return max(float(np.dot(people, share_in_range(SINGLE_YEAR_EDGES, *ages))), 1e-9)


def rounds_of(activities: Sequence[Activity]) -> list[list[Activity]]:
    """Rounds in order of date. Large phases that are close in time are joined first."""
    in_order = sorted(activities, key=_DATE)
    round_of = {phase: [phase] for phase in in_order}
    pairs = [pair for pair in itertools.combinations(in_order, 2) if _are_alike(*pair)]
    for first, second in sorted(pairs, key=lambda pair: _cost_of_joining(*pair)):
        one, other = round_of[first], round_of[second]
        if one is not other and _can_join(one, other):
            joined = sorted(one + other, key=_DATE)
            round_of.update(dict.fromkeys(joined, joined))
    return list({id(phases): phases for phases in round_of.values()}.values())


def split_roll_outs(rounds: Sequence[Sequence[Activity]]) -> list[int]:
    """The years of sizeable rounds that their list calls phases, but that were too far apart."""
    parts = [
        phases
        for phases in rounds
        if any(phase.row.phased for phase in phases) and 0.05 < _extent(phases) < WHOLE_PLACE
    ]
    years = set()
    for one, other in itertools.pairwise(parts):
        is_soon = other[0].date_years - one[-1].date_years < 1.15
        if is_soon and _is_same_kind(one[0], other[0]) and _is_too_long([*one, *other]):
            years |= {int(phase.date_years) for phase in (*one, *other)}
    return sorted(years)


def _cost_of_joining(first: Activity, second: Activity) -> float:
    """How far the dates move, for each share of children that would otherwise be dosed twice."""
    return (second.date_years - first.date_years) / max(first.coverage * second.coverage, 1e-12)


def _extent(activities: Sequence[Activity]) -> float:
    return highest_sum(activities, attrgetter("extent"))


def _is_same_kind(first: Activity, second: Activity) -> bool:
    # A mop-up or an outbreak response goes back to areas that a planned campaign also covers.
    same = all(
        getattr(first.row, k) == getattr(second.row, k) for k in ("activity", "vaccine", "sex")
    )
    return same and first.shares_ages_with(second)


def _are_alike(first: Activity, second: Activity) -> bool:
    return (
        bool(first.row.listed)
        and not _is_too_long([first, second])
        and _is_same_kind(first, second)
    )


def _is_too_long(activities: Sequence[Activity]) -> bool:
    dates = [phase.date_years for phase in activities]
    is_planned_ahead = activities[0].row.activity == "campaign"
    months = LONGEST_ROUND_MONTHS if is_planned_ahead else _LONGEST_RESPONSE_MONTHS
    return max(dates) - min(dates) > months / 12 + 1e-9


def _can_join(one: list[Activity], other: list[Activity]) -> bool:
    if _is_too_long(one + other):
        return False
    pairs = [(a, b) for a in one for b in other if a.shares_ages_with(b)]
    apart = [(a, b) for a, b in pairs if not _are_at_once(a, b)]
    if not apart:
        return True  # no child is dosed twice at once, whatever the targets say
    if any(_is_repeat(a, b) for a, b in apart):
        return False
    earlier = min(one, other, key=lambda phases: phases[0].date_years)
    is_over = _extent(earlier) >= WHOLE_PLACE and not all(
        a.row.phased or b.row.phased for a, b in pairs
    )
    return not is_over and _extent(one + other) <= _MAX_THAT_FITS


def _are_at_once(one: Activity, other: Activity) -> bool:
    first, second = sorted((one, other), key=_DATE)
    if len(first.row.date) == 4 or len(second.row.date) == 4:
        return False  # only the year is known
    end = parse_date(first.row.end) if first.row.end else first.date_years
    return second.date_years < max(end, first.date_years + _MIN_YEARS_BETWEEN_DOSES)


def _is_repeat(first: Activity, second: Activity) -> bool:
    if first.row.target == second.row.target:
        return True
    return (
        first.row.national and second.row.national and not (first.row.phased or second.row.phased)
    )
