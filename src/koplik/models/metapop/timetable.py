"""One year's routine doses and campaigns as the kernel's events."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from koplik.core.ensemble import Month
from koplik.core.programme import PHASES_WITHIN_YEARS, Campaign
from koplik.core.steps import step_of
from koplik.models.metapop.kernel.layout import (
    BORN_BEFORE_JANUARY,
    CAMPAIGN,
    LATE_MCV1,
    STEPS_PER_MONTH,
    STEPS_PER_YEAR,
    floats,
)
from koplik.models.metapop.kernel.vaccination import LOCAL_COVERAGE

AgeBand = tuple[float, float, float]  # from and to, in years, and the extent already covered

LATE_DOSE_AGES = (2, 18)  # our assumption
# The two kinds of reach that take the place of `missed_again`.
_TYPED_LEAN = {"vaccinated-first": 1.0, "zero-dose-first": -1.0}


@lru_cache(maxsize=256)
def dose_events(
    routine_months: tuple[int, int],
    campaigns: tuple[tuple[Campaign, tuple[AgeBand, ...]], ...],
    missed_again: float,
) -> tuple[np.ndarray, ...]:
    """The first six fields of `layout.Doses`. Each campaign comes with its `age_bands`."""
    events = [
        (step, kind, youngest / 12, oldest / 12, kind, 0.0, 0.0)
        for kind, age_months in enumerate(routine_months)
        for step, youngest, oldest in _due(age_months)
    ]
    events.append((0, LATE_MCV1, *LATE_DOSE_AGES, 0, 0.0, 0.0))
    for line, (campaign, bands) in enumerate(campaigns, start=2):
        # The first of a month can fall just before its twelfth of the year.
        month = Month.of(campaign.date_years).month - 1
        step = max(
            step_of(campaign.date_years, campaign.year, STEPS_PER_YEAR), STEPS_PER_MONTH * month
        )
        lean = _TYPED_LEAN.get(campaign.reach, missed_again)
        events += [(step, CAMPAIGN, lower, upper, line, lean, done) for lower, upper, done in bands]
    table = np.array(sorted(events))
    steps, kinds, lines = (table[:, column].astype(np.int64) for column in (0, 1, 4))
    return steps, kinds, table[:, 2:4].copy(), lines, floats(table[:, 5]), floats(table[:, 6])


def age_bands(campaign: Campaign, calendar: Sequence[Campaign]) -> tuple[AgeBand, ...]:
    """Its ages, split by how much of the place the earlier phases of its roll-out covered."""
    youngest, oldest = campaign.from_age_years, campaign.to_age_years
    earlier = []  # each phase's extent, and the ages that its children have now reached
    for phase in _earlier_phases(campaign, calendar):
        since = campaign.date_years - phase.date_years
        extent = phase.coverage / float(LOCAL_COVERAGE)
        earlier.append((extent, phase.from_age_years + since, phase.to_age_years + since))
    edges = {age for _, *ages in earlier for age in ages if youngest < age < oldest}
    return tuple(
        (lower, upper, min(sum(part for part, first, end in earlier if first <= lower < end), 1.0))
        for lower, upper in pairwise(sorted({youngest, *edges, oldest}))
    )


def _earlier_phases(campaign: Campaign, calendar: Sequence[Campaign]) -> Iterator[Campaign]:
    if not _may_be_phase(campaign) or campaign.coverage >= LOCAL_COVERAGE:
        return
    latest = campaign.date_years
    for other in sorted(filter(_may_be_phase, calendar), reverse=True):
        is_soon = latest - other.date_years <= PHASES_WITHIN_YEARS
        if other.date_years < campaign.date_years and is_soon:
            latest = other.date_years
            yield other


def _may_be_phase(campaign: Campaign) -> bool:
    """A response goes where the cases are, and a round for named districts goes to those."""
    return not (campaign.response or campaign.districts)


def _due(age_months: int) -> list[tuple[int, int, int]]:
    """The steps of a routine dose, each with the range of ages, in months, that it reaches.

    Under two years, that is one monthly cohort in every month. Later it is a whole year's cohort,
    when its middle child reaches the age.
    """
    if age_months < BORN_BEFORE_JANUARY:
        steps = range(0, STEPS_PER_YEAR, STEPS_PER_MONTH)
        return [(step, age_months, age_months + 1) for step in steps]
    return [((age_months + 6) % 12 * STEPS_PER_MONTH, age_months - 6, age_months + 6)]
