"""Which rows of a publisher's list are phases of one round.

Phases cover different areas, so they add up; separate rounds may reach the same child. The lists
do not say which is which, and every threshold here is our assumption.
"""

import itertools
from collections.abc import Sequence

from koplik.core.quantities import parse_date
from koplik.inputs.from_files.activity import Activity, highest_sum

# Under a year, so that yearly rounds stay apart and one date still stands for all phases.
LONGEST_ROUND_MONTHS = 11
_LONGEST_RESPONSE_MONTHS = 3
_MIN_YEARS_BETWEEN_DOSES = 28 / 365
# Countries' own targets often exceed the UN's population by a third.
WHOLE_PLACE, _MAX_THAT_FITS = 0.9, 1.4


def rounds_of(activities: Sequence[Activity]) -> list[list[Activity]]:
    """Rounds in order of date. Large phases that are close in time are joined first."""
    in_order = sorted(activities, key=lambda each: each.date_years)
    round_of = {each: [each] for each in in_order}
    pairs = [pair for pair in itertools.combinations(in_order, 2) if _are_alike(*pair)]
    for first, second in sorted(pairs, key=lambda pair: _cost_of_joining(*pair)):
        one, other = round_of[first], round_of[second]
        if one is not other and _can_join(one, other):
            joined = sorted(one + other, key=lambda each: each.date_years)
            round_of.update(dict.fromkeys(joined, joined))
    return list({id(each): each for each in round_of.values()}.values())


def split_roll_outs(rounds: Sequence[Sequence[Activity]]) -> list[int]:
    """The years of sizeable rounds that their list calls phases, but that were too far apart."""
    parts = [
        each
        for each in rounds
        if any(phase.row.phased for phase in each) and 0.05 < _extent(each) < WHOLE_PLACE
    ]
    years = set()
    for one, other in itertools.pairwise(parts):
        is_soon = other[0].date_years - one[-1].date_years < 1.15
        if is_soon and _is_same_kind(one[0], other[0]) and _is_too_long([*one, *other]):
            years |= {int(each.date_years) for each in (*one, *other)}
    return sorted(years)


def _cost_of_joining(first: Activity, second: Activity) -> float:
    """How far the dates move, for each share of children that would otherwise be dosed twice."""
    return (second.date_years - first.date_years) / max(first.coverage * second.coverage, 1e-12)


def _extent(activities: Sequence[Activity]) -> float:
    return highest_sum(activities, lambda each: each.extent)


def _is_same_kind(first: Activity, second: Activity) -> bool:
    # A mop-up or an outbreak response goes back to areas that a planned campaign also covers.
    same = all(
        getattr(first.row, k) == getattr(second.row, k) for k in ("activity", "vaccine", "sex")
    )
    return same and first.shares_ages_with(second)


def _are_alike(first: Activity, second: Activity) -> bool:
    return (
        bool(first.row.activity)
        and not _is_too_long([first, second])
        and _is_same_kind(first, second)
    )


def _is_too_long(activities: Sequence[Activity]) -> bool:
    dates = [each.date_years for each in activities]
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
    earlier = min(one, other, key=lambda each: each[0].date_years)
    is_over = _extent(earlier) >= WHOLE_PLACE and not all(
        a.row.phased or b.row.phased for a, b in pairs
    )
    return not is_over and _extent(one + other) <= _MAX_THAT_FITS


def _are_at_once(one: Activity, other: Activity) -> bool:
    first, second = sorted((one, other), key=lambda each: each.date_years)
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
