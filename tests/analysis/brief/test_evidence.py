from dataclasses import fields

import numpy as np
import pytest

from koplik.analysis.brief.evidence import Outbreak, outbreak_under_way, track_record
from koplik.core.ensemble import Forecast, Month, Observations


def outbreak(months=(), annual=None, as_of=(2026, 12), population=10e6):
    """`months` run from January 2025, and `annual` is the total of that year."""
    seen = Observations.none(2025, Month(*as_of))
    seen.monthly.ravel()[: len(months)] = months
    seen.annual[0] = annual
    return outbreak_under_way(seen, population)


def test_an_outbreak_is_twenty_per_million_in_the_last_twelve_reported_months():
    assert outbreak([999] * 7 + [0] * 8 + [50] * 4) == Outbreak(200, Month(2026, 7))
    assert outbreak([999] * 7 + [0] * 8 + [49] * 4) is None
    assert outbreak(annual=300) == Outbreak(300, Month(2025, 12))


def test_none_is_claimed_if_it_has_ended_or_reports_are_old_or_cases_are_a_handful():
    assert outbreak([0] * 7 + [500] * 6 + [2] * 6) is None
    assert outbreak(annual=300, as_of=(2027, 6)) is None
    assert outbreak([0] * 18 + [2], population=1e4) is None
    assert outbreak() is None


def test_the_track_record_compares_like_with_like():
    values = dict.fromkeys([field.name for field in fields(Forecast)]) | {
        "year": np.arange(2020, 2025),
        "population": np.full(5, 1e8),
        "reported": np.array([9, 99, 9, np.nan, 9]),
        "predicted": np.array([0, 49, 19, 0, 0]),
        "low": np.array([0, 10, 10, 0, 0]),
        "high": np.full(5, 100),
    }
    record = track_record(Forecast(**values))
    assert (record.first_year, record.last_year, record.years_in_interval) == (2021, 2022, 1)
    assert (record.miss, record.miss_of_last_years_count) == pytest.approx((2, 10))
