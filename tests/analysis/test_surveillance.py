import pandas as pd

from koplik.analysis.surveillance import check_against_reports

KEYS = {"place": "GHA", "disease": "measles"}


def check(infections, reports, coverage=0.6):
    """Both end in 2024."""
    modelled, reported = (
        pd.DataFrame(KEYS | {"year": range(2025 - len(cases), 2025), "cases": cases})
        for cases in (infections, reports)
    )
    modelled = modelled.assign(model="bauch", coverage=coverage)
    return check_against_reports(modelled, reported, {"GHA": "Ghana"})


def test_fewer_infections_than_reports_give_both_figures_of_the_latest_and_the_worst_year():
    (said,) = check([50, 9000, 9.6], [33007, 100, 24263])
    assert "Ghana: bauch has 9 measles infections in 2024 against 24,263 reported" in said
    assert "50 in 2022 against 33,007 (too few in 2 of the 3 years" in said


def test_a_contradicted_model_points_to_the_brief():
    assert "koplik brief" in check([9], [100])[0]


def test_only_the_last_ten_years_of_reports_count():
    assert check([0] + [500] * 10, [100] * 11) == []
    assert check([500, 0] + [500] * 9, [100] * 11)


def test_far_too_many_infections_count_only_under_a_strong_programme():
    (said,) = check([384_400] * 2, [178, 200], coverage=0.9)
    assert "384,000 measles infections a year against 189 reported" in said
    assert check([384_400] * 2, [178, 200], coverage=0.89) == []
    assert check([17_000, 50], [178, 0], coverage=0.95) == []


def test_no_recent_reports_leave_the_advice_unchecked():
    for reports in ([], [float("nan")], [50] + [float("nan")] * 11):
        (said,) = check([100] * 12, reports)
        assert "unchecked" in said
