"""A programme's years as plain arrays, on a kernel's age groups and time steps."""

from typing import NamedTuple

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.compiled import compiled
from koplik.core.dose_history import (
    LOGISTIC_INTERCEPT,
    LOGISTIC_SLOPE,
    REACH_CODES,
    campaign_coverages,
)
from koplik.core.programme import Programme
from koplik.core.steps import step_of


class Timetable(NamedTuple):
    routine_coverage: Array  # (year, dose)
    routine_age_years: Array  # (year, dose)
    campaign_step: Indices  # (campaign,), in order, counted from the start of the first year
    campaign_reach: Indices  # (campaign,), as in REACH_CODES
    campaign_coverage: Array  # (campaign,)
    campaign_ages_years: Array  # (campaign, 2): from, and to but not including
    logistic_reach: tuple[float, float] = (LOGISTIC_INTERCEPT, LOGISTIC_SLOPE)


def timetable(
    programme: Programme, first_year: int, last_year: int, steps_per_year: int
) -> Timetable:
    """The doses of those years, both included. A campaign falls in the step that holds its date."""
    rows = programme.rows(first_year, last_year)
    campaigns = programme.campaigns_in(first_year, last_year)
    steps = [step_of(campaign.date_years, first_year, steps_per_year) for campaign in campaigns]
    ages = [(campaign.from_age_years, campaign.to_age_years) for campaign in campaigns]
    return Timetable(
        np.stack([dose.coverage[rows] for dose in programme.routine_doses], axis=1, dtype=float),
        programme.routine_ages_years(rows),
        np.array(steps, dtype=np.int64),
        np.array([REACH_CODES[campaign.reach] for campaign in campaigns], dtype=np.int64),
        np.array([campaign.achieved_coverage for campaign in campaigns], dtype=float),
        np.array(ages, dtype=float).reshape(-1, 2),
    )


def cohort_ages_years(plan: Timetable, steps_per_year: int) -> Array:
    """The campaigns' ages, shape (campaign, 2), for a model whose cohorts move up once a month.

    A cohort has its nominal age at mid-month: it is up to half a month younger before, and older
    after. Otherwise a campaign would reach a month's more births on the 1st than the day before.
    """
    months = (plan.campaign_step % steps_per_year + 0.5) * 12 / steps_per_year
    month_starts = np.arange(12) * steps_per_year // 12
    month = np.searchsorted(month_starts, plan.campaign_step % steps_per_year, side="right") - 1
    ages: Array = plan.campaign_ages_years - (months - month - 0.5)[:, None] / 12
    return ages


@compiled
def steps_until_campaign_ends(plan: Timetable, campaign: int, steps_before: int) -> int:
    """The steps from `steps_before` to the end of that campaign's; very many if there is none."""
    if campaign == plan.campaign_step.size:
        return 2**62
    return plan.campaign_step[campaign] + 1 - steps_before


@compiled
def share_out_campaign(
    plan: Timetable, campaign: int, edges_years: Array, population: Array, zero_dose: Array
) -> tuple[Array, Array, float, float]:
    """Whom a campaign doses, given each group's zero-dose share and the people by single age.

    Gives the share and the number of each group who are of its ages, then its coverage of
    zero-dose people and of the vaccinated. No group may span two years of age.
    """
    from_age, to_age = plan.campaign_ages_years[campaign]
    in_range, people = np.empty(edges_years.size - 1), np.empty(edges_years.size - 1)
    everyone = never_dosed = 0.0
    for group in range(people.size):
        lower, upper = edges_years[group], edges_years[group + 1]
        years_inside = max(min(upper, to_age) - max(lower, from_age), 0.0)
        in_range[group] = years_inside / (upper - lower)
        people[group] = years_inside * population[int(lower)]
        everyone += people[group]
        never_dosed += people[group] * zero_dose[group]
    of_zero_dose, of_vaccinated = campaign_coverages(
        plan.campaign_reach[campaign],
        plan.campaign_coverage[campaign],
        never_dosed / everyone if everyone > 0 else 1.0,
        plan.logistic_reach[0],
        plan.logistic_reach[1],
    )
    return in_range, people, of_zero_dose, of_vaccinated
