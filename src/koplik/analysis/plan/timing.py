"""When the next campaign is due, and when the planned ones begin."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date as calendar_date

import numpy as np

from koplik.core.ages import Array
from koplik.core.programme import Campaign
from koplik.inputs.campaigns import NATIONWIDE_COVERAGE, YOUNG_CHILD_YEARS

MONTH = 1 / 12
_today = calendar_date.today  # tests fix the date here


@dataclass(frozen=True)
class Due:
    """The month, given by its middle, in which susceptible under-fives reach one birth cohort."""

    date_years: float
    overdue: bool  # that month is before the plan starts, and they have not fallen back since
    from_the_outset: bool = False  # they were that many in the first simulated month already


def next_month() -> float:
    """The start of the first month that has not begun, in years."""
    today = _today()
    return today.year + today.month / 12


def earliest_start(start_year: int, last_year: int) -> float:
    """No campaign is planned in the past, unless all the scenario's years are past."""
    return max(start_year, next_month()) if next_month() < last_year + 1 else start_year


def wide_campaign_dates(campaigns: Iterable[Campaign]) -> list[float]:
    """The dates of rounds that reach most young children."""
    return [
        each.date_years
        for each in campaigns
        if each.coverage >= NATIONWIDE_COVERAGE and each.from_age_years < YOUNG_CHILD_YEARS
    ]


def find_due(
    cohorts_susceptible: Array, first_year: int, start_year: float, decided: Sequence[float] = ()
) -> Due | None:
    """`cohorts_susceptible` is by month from `first_year`, with no planned campaign.

    Months in the year before a campaign that is already `decided` are passed over, as it answers
    them.
    """
    dates = first_year + (np.arange(cohorts_susceptible.size) + 0.5) * MONTH
    reached = cohorts_susceptible >= 1
    open_months = reached & (dates > start_year)
    for date in decided:
        open_months &= ~((date - 1 <= dates) & (dates < date))
    if not open_months.any():
        return None
    month = int(open_months.argmax())
    if dates[month] > start_year + MONTH:
        return Due(float(dates[month]), overdue=False)
    below = np.flatnonzero(~reached[:month])
    since = float(dates[below[-1] + 1 if below.size else 0])
    return Due(since, overdue=since < start_year or not below.size, from_the_outset=not below.size)


def first_campaign_date(
    dues: Iterable[Due | None],
    outbreak_years: Iterable[int | None],
    start_year: float,
    decided: Sequence[float] = (),
) -> float:
    """The month after a campaign is first due, or the July before the first outbreak if sooner.

    Control is judged only after the first campaign, so a late one would hide an early outbreak. It
    is never within a year of a wide campaign that is done or `decided`.
    """
    wanted = [each.date_years + MONTH for each in dues if each]
    wanted += [year - 1 + 6.5 * MONTH for year in outbreak_years if year]
    month = math.floor(12 * max(min(wanted, default=start_year), start_year) + 1e-6)
    while any(abs(month - math.floor(12 * date + 1e-6)) < 12 for date in decided):
        month += 1
    return month // 12 + (month % 12 + 0.5) / 12
