import numpy as np
import pytest

from koplik.analysis.plan.baseline import Due, find_due, first_campaign_date, format_month
from koplik.analysis.rules_of_thumb import vimc_interval


def cohorts(*spans):
    """Ten years from 2020, at one birth cohort in the given spans of months."""
    values = np.full(120, 0.99)
    for first, end in spans:
        values[first:end] = 1.0
    return values


@pytest.mark.parametrize(
    ("spans", "decided", "month", "overdue"),
    [
        ([(86, 120)], [], "2027-03", False),
        ([(72, 120)], [], "2026-01", False),
        ([(71, 120)], [], "2025-12", True),
        ([(10, 20), (40, 120)], [], "2023-05", True),
        ([(10, 72), (100, 120)], [], "2028-05", False),
        ([(74, 80), (110, 120)], [2026.7], "2029-03", False),
        ([(74, 110)], [2029.2], "2026-03", False),
    ],
)
def test_the_due_month(spans, decided, month, overdue):
    due = find_due(cohorts(*spans), 2020, 2026, decided)
    assert (format_month(due.date_years), due.overdue) == (month, overdue)


def test_never_due_and_always_due():
    assert find_due(cohorts((10, 20)), 2020, 2026) is None
    assert find_due(cohorts((0, 120)), 2020, 2026).from_the_outset


@pytest.mark.parametrize(
    ("dues", "outbreaks", "decided", "month"),
    [
        ([2028 + 11.5 / 12], [2035], [], "2029-01"),
        ([2030.21, 2028.21, None], [None], [], "2028-04"),
        ([2021.5], [2026], [], "2026-01"),
        ([2045.5], [None, 2031], [], "2030-07"),
        ([2021.5], [2026], [2025 + 9.5 / 12], "2026-10"),
        ([None], [None], [], "2026-01"),
    ],
)
def test_the_first_campaign(dues, outbreaks, decided, month):
    dues = [date and Due(date, overdue=date < 2026) for date in dues]
    assert format_month(first_campaign_date(dues, outbreaks, 2026, decided)) == month


def test_the_rule_of_thumb_changes_at_its_levels():
    coverages = (0.0, 0.59, 0.6, 0.79, 0.8, 0.94, 0.95)
    assert [vimc_interval(mcv1) for mcv1 in coverages] == [2, 2, 3, 3, 4, 4, None]
