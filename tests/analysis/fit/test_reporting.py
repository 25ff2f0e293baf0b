import itertools

import numpy as np
import pytest
from scipy import stats

from koplik.analysis.fit import reporting

INFECTIONS = 1e5 * np.exp(np.sin(np.arange(30)))


def replicate(reported, infections=INFECTIONS):
    return reporting.replicate(reported, infections, 2000, np.random.default_rng(0))


def test_the_likelihood_is_the_sum_over_every_path_of_the_fraction():
    reported, infections = np.array([300, np.nan, 0, 45]), np.array([1e4, 5e3, 20, 2e3])
    total = 0
    for step, size in itertools.product(reporting._steps(), reporting.SIZES):
        first, third, fourth = (
            0.98 * stats.nbinom.pmf(count, size, size / (size + reporting.FRACTIONS * cases + 0.01))
            + 0.02 / 15 / (count + 1)
            for count, cases in zip(reported[[0, 2, 3]], infections[[0, 2, 3]], strict=True)
        )
        total += np.einsum("a,ac,c,cd,d", first, step @ step, third, step, fourth, optimize=True)
    choices = reporting.DRIFTS_PER_YEAR.size * reporting.SIZES.size * reporting.FRACTIONS.size
    assert reporting.log_likelihood(reported, infections) == pytest.approx(np.log(total / choices))


def test_a_step_of_the_fraction_has_the_stated_size():
    logs = np.log(reporting.FRACTIONS)
    variances = reporting._steps()[:, 40] @ (logs - logs[40]) ** 2
    assert np.sqrt(variances) == pytest.approx(reporting.DRIFTS_PER_YEAR)


def test_a_blank_year_says_nothing_but_a_zero_does():
    blank, zero = np.round(0.05 * INFECTIONS), np.round(0.05 * INFECTIONS)
    blank[10], zero[10] = np.nan, 0
    lull = np.where(np.arange(30) == 10, 1.0, INFECTIONS)
    score = reporting.log_likelihood
    assert score(blank, lull) == score(blank, INFECTIONS)
    assert score(zero, lull) > score(zero, INFECTIONS) + 5


def test_a_drifting_fraction_is_followed_and_then_held_with_growing_doubt():
    truth = np.geomspace(0.01, 0.08, 30)
    fractions = replicate(np.where(np.arange(30) < 25, truth * INFECTIONS, np.nan)).fractions
    assert np.median(fractions, axis=1)[:25] == pytest.approx(truth[:25], rel=0.25)
    assert np.median(fractions[-1]) == pytest.approx(np.median(fractions[24]), rel=0.2)
    assert np.log(fractions[-1]).std() > 1.5 * np.log(fractions[24]).std()


def test_no_more_than_every_infection_is_reported():
    replicates = replicate(np.round(3 * INFECTIONS))
    assert replicates.fractions.max() == 1
    assert (replicates.reports <= INFECTIONS[:, None]).all()


def test_only_years_with_more_reports_than_infections_are_penalised():
    reported = np.array([10, np.nan, 0, 99])
    assert reporting.shortfall_penalty(reported, np.array([10, 0, 0, 100])) == 0
    short = reporting.shortfall_penalty(reported, np.array([10, 0, 0, 9]))
    assert short == pytest.approx(5 * (1 + np.log(10)))


@pytest.mark.parametrize(
    ("errors", "weight"),
    [((-1.0) ** np.arange(30), 1), (np.sin(np.arange(30) / 3), reporting.MIN_WEIGHT)],
)
def test_errors_that_come_in_runs_count_for_less(errors, weight):
    reported = 0.01 * INFECTIONS * np.exp(errors + np.arange(30) / 20)
    assert reporting.independent_share(reported, INFECTIONS) == weight


def test_only_a_model_worse_than_a_flat_line_has_its_evidence_divided():
    assert reporting.dispersion(0.01 * INFECTIONS, INFECTIONS) == 1
    assert reporting.dispersion(0.01 * INFECTIONS, np.full(30, 1e6)) == 1
    # Swings four times as wide as the reports' leave errors three times as wide.
    assert reporting.dispersion(INFECTIONS, INFECTIONS**4) == pytest.approx(8, rel=0.05)
