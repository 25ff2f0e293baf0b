"""One year's routine doses and campaigns as the kernel's events."""

from functools import lru_cache

import numpy as np

from koplik.core.programme import Campaign
from koplik.core.quantities import format_date
from koplik.core.steps import step_of
from koplik.models.metapop.kernel.layout import (
    BORN_BEFORE_JANUARY,
    CAMPAIGN,
    LATE_MCV1,
    STEPS_PER_MONTH,
    STEPS_PER_YEAR,
    floats,
)

LATE_DOSE_AGES = (2, 18)  # our assumption
# The two kinds of reach that take the place of `missed_again`.
_TYPED_LEAN = {"vaccinated-first": 1.0, "zero-dose-first": -1.0}


@lru_cache(maxsize=256)
def dose_events(
    routine_months: tuple[int, int], campaigns: tuple[Campaign, ...], missed_again: float
) -> tuple[np.ndarray, ...]:
    """The first five fields of `layout.Doses`."""
    events = [
        (step, kind, youngest / 12, oldest / 12, kind, 0.0)
        for kind, age_months in enumerate(routine_months)
        for step, youngest, oldest in _due(age_months)
    ]
    events.append((0, LATE_MCV1, *LATE_DOSE_AGES, 0, 0.0))
    for line, campaign in enumerate(campaigns, start=2):
        # The first of a month can fall just before its twelfth of the year.
        month = int(format_date(campaign.date_years)[5:7]) - 1
        step = max(
            step_of(campaign.date_years, campaign.year, STEPS_PER_YEAR), STEPS_PER_MONTH * month
        )
        lean = _TYPED_LEAN.get(campaign.reach, missed_again)
        events.append((step, CAMPAIGN, campaign.from_age_years, campaign.to_age_years, line, lean))
    table = np.array(sorted(events))
    steps, kinds, lines = (table[:, column].astype(np.int64) for column in (0, 1, 4))
    return steps, kinds, table[:, 2:4].copy(), lines, floats(table[:, 5])


def _due(age_months: int) -> list[tuple[int, int, int]]:
    """The steps of a routine dose, each with the range of ages, in months, that it reaches.

    Under two years, that is one monthly cohort in every month. Later it is a whole year's cohort,
    when its middle child reaches the age.
    """
    if age_months < BORN_BEFORE_JANUARY:
        steps = range(0, STEPS_PER_YEAR, STEPS_PER_MONTH)
        return [(step, age_months, age_months + 1) for step in steps]
    return [((age_months + 6) % 12 * STEPS_PER_MONTH, age_months - 6, age_months + 6)]
