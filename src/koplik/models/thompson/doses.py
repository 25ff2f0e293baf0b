"""Converts a programme's routine doses, campaigns and responses to the kernel's records."""

import numpy as np

from koplik.core.ages import (
    SINGLE_YEAR_EDGES,
    Array,
    group_of,
    overlap_shares,
    ratio,
    share_in_range,
)
from koplik.core.programme import Campaign, OutbreakResponse, Programme
from koplik.core.steps import DAYS_PER_YEAR, step_of
from koplik.models.thompson.layout import (
    EDGES_YEARS,
    FEMALE,
    MALE,
    NEVER,
    ROUND,
    SCHEDULE,
    STRATA,
    Record,
    Records,
)
from koplik.models.thompson.parameters import ThompsonParameters
from koplik.models.thompson.people import AGE_TO_GROUP
from koplik.models.thompson.virus import whole_steps

# Pieces that lie within one single year of age and within one age group.
PIECE_EDGES = np.union1d(EDGES_YEARS, SINGLE_YEAR_EDGES)
AGE_TO_PIECE = overlap_shares(SINGLE_YEAR_EDGES, PIECE_EDGES)
PIECE_TO_GROUP = overlap_shares(PIECE_EDGES, EDGES_YEARS)


def split_coverage(coverage: Array, parameters: ThompsonParameters) -> Array:
    """Coverage of the two subpopulations, on a new last axis, whose mean is the stated one.

    Where everyone else would need more than 100%, the doses left over go to the group.
    """
    size = parameters.under_vaccinated_share
    if size == 0:
        return np.stack([coverage, coverage], axis=-1)
    relative = parameters.under_vaccinated_relative_coverage
    general = np.minimum(coverage / (1 - size * (1 - relative)), 1.0)
    group = np.where(general < 1, relative * general, 1 - (1 - coverage) / size)
    return np.stack([np.maximum(group, 0.0), general], axis=-1)


def routine_schedules(programme: Programme, rows: slice, parameters: ThompsonParameters) -> Records:
    ages = programme.routine_ages_years(rows)
    schedules = np.zeros(len(ages), SCHEDULE)
    schedules["group"] = group_of(EDGES_YEARS, ages)
    schedules["response_trigger"] = np.inf
    for index, dose in enumerate(programme.routine_doses):
        coverage = split_coverage(dose.coverage[rows], parameters)
        schedules["coverage"][:, index, FEMALE:STRATA:2] = coverage
        schedules["coverage"][:, index, MALE:STRATA:2] = coverage * (
            1 - dose.female_only[rows, None]
        )
    return schedules


def plan_campaign(
    round_: Record,
    campaign: Campaign,
    people: Array,
    first_year: int,
    parameters: ThompsonParameters,
) -> None:
    """Fill in a round. `people` has shape (sex, single age)."""
    first_step = step_of(campaign.date_years, first_year, parameters.steps_per_year)
    next_year = step_of(campaign.year + 1, first_year, parameters.steps_per_year)
    round_["first_step"] = first_step
    if campaign.duration_days is None:
        # The length is only our guess, so it must not move doses out of the stated year.
        steps = min(whole_steps(parameters.campaign_days, parameters), next_year - first_step)
    else:
        steps = whole_steps(campaign.duration_days, parameters)
    sexes = np.array([1.0, campaign.sex == "both"])
    _aim(round_, campaign, steps, people * sexes[:, None], parameters)


def plan_response(
    round_: Record,
    schedule: Record,
    response: OutbreakResponse,
    people: Array,
    parameters: ThompsonParameters,
) -> None:
    """Fill in the round that a year would call, and that year's trigger."""
    days = response.duration_days or parameters.campaign_days
    _aim(round_, response, whole_steps(days, parameters), people, parameters)
    round_["first_step"] = NEVER
    round_["undosed_only"] = parameters.response_undosed_only
    schedule["response_delay_steps"] = whole_steps(response.delay_days, parameters)
    per_day = (response.trigger_per_million or 0.0) * people.sum() / 1e6
    schedule["response_trigger"] = per_day * DAYS_PER_YEAR / parameters.steps_per_year


def _aim(
    round_: Record,
    plan: Campaign | OutbreakResponse,
    steps: int,
    people: Array,
    parameters: ThompsonParameters,
) -> None:
    ages = plan.from_age_years, plan.to_age_years
    in_range = (people @ AGE_TO_PIECE * share_in_range(PIECE_EDGES, *ages)) @ PIECE_TO_GROUP
    share = np.minimum(ratio(in_range, people @ AGE_TO_GROUP), 1.0)  # (sex, group)
    achieved = plan.achieved_coverage if isinstance(plan, Campaign) else plan.coverage
    coverage = split_coverage(np.array(achieved), parameters)
    round_["target"] = (share.T[:, None, :] * coverage[:, None]).ravel()
    by_age = people.sum(axis=0) * share_in_range(SINGLE_YEAR_EDGES, *ages)
    round_["age_shares"] = ratio(by_age, by_age.sum())
    round_["steps"] = steps
    round_["missed_per_step"] = (1 - achieved) ** (1 / steps)


def no_rounds(count: int) -> Records:
    rounds = np.zeros(count, ROUND)
    rounds["first_step"] = NEVER
    return rounds
