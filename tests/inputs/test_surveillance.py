"""Reports and campaigns as they were known in a given month."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import koplik
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.engine.filtering import filter_place, stated_programme
from koplik.inputs.resolve import resolve_places
from koplik.inputs.surveillance import parse_month, place_observations
from tests import scenarios

SIAS = pd.DataFrame(
    [
        ["Ghana", 2018, "2018-10-17", "Measles", "FollowUp", "9-59 M", "done", 4e6, 3.5e6],
        ["Ghana", 2021, "2021-06-01", "Measles", "Outbreak response", "6-59 M", "done", 1e6, 9e5],
        ["Ghana", 2022, "2022-11-15", "Measles", "FollowUp", "9-59 M", "planned", 3e6, None],
    ],
    columns=[
        "Country",
        "Year",
        "Start date",
        "Intervention",
        "Activity",
        "Age group",
        "Status",
        "Target population",
        "Reached population",
    ],
)


def cases(later=50):
    """Every month and year to 2022; from May 2021 on, the count is `later`."""
    dates = [(year, month) for year in range(2015, 2023) for month in [*range(1, 13), None]]
    rows = [
        (year, month, later if (year, month or 12) >= (2021, 5) else 120 if month is None else 10)
        for year, month in dates
    ]
    return pd.DataFrame(rows, columns=["year", "month", "cases"]).assign(
        place="Ghana", disease="measles"
    )


def resolved(as_of, planned_before=0.0, **fit):
    scenario = koplik.load(scenarios.keys(history=scenarios.HISTORY | {"files": [SIAS]}, fit=fit))
    (inputs,) = resolve_places(scenario, planned_before)
    return inputs, place_observations(scenario, inputs, as_of)


def test_nothing_is_seen_from_as_of_on():
    _, seen = resolved(Month(2021, 5), cases=cases())
    assert_array_equal(seen.annual[-2:], [120, np.nan])
    assert_array_equal(seen.monthly[-1], [10] * 4 + [np.nan] * 8)
    assert np.flatnonzero(seen.incomplete[-1]).tolist() == [1, 2, 3]
    assert seen.last_report == Month(2021, 4)


def test_a_years_total_settles_its_months():
    _, seen = resolved(Month(2021, 2), cases=cases())
    assert seen.incomplete.sum() == seen.incomplete[-1, 0] == 1


def test_later_reports_change_no_forecast():
    tables = cases(), cases(later=90_000), cases().query("cases != 50")
    first, *others = (
        filter_place(*resolved(Month(2021, 5), cases=table)).forecast(2015, 2024)
        for table in tables
    )
    for other in others:
        for name, values in vars(first).items():
            assert_array_equal(values, getattr(other, name), err_msg=name)


@pytest.mark.parametrize(
    ("as_of", "years"),
    [
        (Month(2021, 6), [2018]),
        (Month(2021, 7), [2018, 2021]),
        (Month(2022, 12), [2018, 2021, 2022]),
    ],
)
def test_responses_and_planned_rounds_count_once_their_date_has_passed(as_of, years):
    inputs, _ = resolved(as_of, as_of.date_years)
    campaigns = stated_programme(inputs, inputs.history, as_of).campaigns
    assert [campaign.year for campaign in campaigns] == years
    assert [campaign.planned for campaign in campaigns] == [year == 2022 for year in years]


def test_planned_rounds_are_left_out_unless_asked_for():
    assert not any(campaign.planned for campaign in resolved(Month(2026, 1))[0].history.campaigns)


def test_a_survey_is_seen_once_its_midyear_has_passed():
    survey = pd.DataFrame({"year": 2020, "age": [2.5, 7.5], "positive": [80, 90], "tested": 100})
    (known,) = resolved(Month(2020, 7), serology=survey)[1].serosurveys
    assert (known.year, known.positive.tolist()) == (2020, [80, 90])
    _, earlier = resolved(Month(2020, 6), serology=survey)
    assert not earlier.serosurveys
    assert [notice.code for notice in earlier.notices] == ["survey-unseen"]
    with pytest.raises(InputError, match="serology_year"):
        resolved(Month(2020, 7), serology=survey.drop(columns="year"))


@pytest.mark.parametrize("text", ["2026", "2026-13", "March 2026", "2026-03-01"])
def test_a_month_that_is_none_is_refused(text):
    with pytest.raises(InputError, match=r"--as-of is .* such as 2026-03"):
        parse_month(text, "--as-of")
