"""The simple rules that an allocation must beat. Each gives a district a share of a 9-59m round."""

import numpy as np

from koplik.analysis.allocation.options import Limit, Options
from koplik.core.ages import Array

OPTIMISED = "optimised"
RECENT_YEARS = 3  # our assumption of how far back a planner looks for cases


def simple_rules(options: Options, limit: Limit, modelled_infections: Array) -> dict[str, Array]:
    """By rule, the share of each district's round that is held."""
    cost = options.doses_in(options.follow_up) * options.unit_cost(limit)
    included, is_open = ~options.allowed[:, 0], options.allowed[:, 0] & options.fundable
    # With narrower plan.ages, the limit may not cover 9-59m in the districts that must be funded.
    start: Array = included.astype(float) * min(limit.amount / (cost[included].sum() or 1), 1)
    left = max(limit.amount - float(cost @ start), 0.0)

    def in_order(priority: Array) -> Array:
        extent, spare = start.copy(), left
        for district in np.argsort(-priority, kind="stable"):
            if is_open[district] and cost[district] <= spare:
                extent[district], spare = 1, spare - cost[district]
        return extent

    return {
        "lowest-coverage-first": in_order(-options.recent_coverage(0)[-1]),
        "most-cases-first": in_order(_recent_cases(options, modelled_infections)),
        "pro-rata": start + is_open * min(left / (cost[is_open].sum() or 1), 1),
    }


def _recent_cases(options: Options, modelled_infections: Array) -> Array:
    """Reports, and where there are none, infections at the others' ratio of the two."""
    reports, as_of = options.districts.districts.reports, options.situation.as_of
    by_year = (
        reports.yearly(year, as_of.month - 1 if year == as_of.year else 12)[0]
        for year in range(reports.first_year, as_of.year + 1)
    )
    recent = np.array([cases for cases in by_year if not np.isnan(cases).all()][-RECENT_YEARS:])
    if not recent.size:
        return modelled_infections
    cases, has_reports = np.nansum(recent, axis=0), ~np.isnan(recent).all(axis=0)
    fraction = cases.sum() / (modelled_infections[has_reports].sum() or 1)
    return np.where(has_reports, cases, fraction * modelled_infections)
