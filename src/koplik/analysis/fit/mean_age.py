"""R0 as 1 + life expectancy / mean age at infection (Winter et al. 2018, supplement 1.2.1)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import isotonic_regression

from koplik.analysis.fit.observations import Observations, first_dose_year
from koplik.analysis.fit.runs import Estimate, Runner
from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.engine.jobs import Job
from koplik.outcomes.life_table import remaining_life_years

DRAWS = 100
MIN_AGE_GROUPS = 4
# Our addition: the curve starts from nobody immune as maternal protection ends. Without it, the
# infections before a survey's youngest age would be left out of the mean.
FIRST_AGE_YEARS = 0.5
MIN_FINAL_SHARE = 0.9
MIN_TESTS_IN_A_GROUP = 15
NOTICED_AGE_ERROR = 0.15
R0_VALUES_TRIED = 16


def mean_age_of_survey(ages: Array, positive: Array, tested: Array) -> float:
    """The mean of the slope of a cubic smoothing spline through the shares who are positive."""
    curve = make_smoothing_spline(
        np.append(FIRST_AGE_YEARS, ages),
        np.append(0, positive / tested),
        np.append(tested.max(), tested) / tested.mean(),
    )
    edges = np.linspace(FIRST_AGE_YEARS, ages[-1], 500)
    # Immunity does not fall with age, so a dip is noise and not negative infections.
    infected = np.diff(np.clip(isotonic_regression(curve(edges)).x, 0, 1))
    if infected.sum() <= 0:
        return np.nan
    return float(infected @ (edges[1:] + edges[:-1]) / 2 / infected.sum())


def from_mean_age(runner: Runner, observed: Observations, year: int, age_years: float) -> Estimate:
    people = runner.job.inputs.place.demography
    row = year - people.first_year
    life_years = _life_expectancy(runner.job, year)
    best = {"r0": round(1 + life_years / age_years, 3)}
    method = (
        f"The mean age at infection is {age_years:.1f} years, and life expectancy in {year} was "
        f"{life_years:.1f}, so R0 is 1 + {life_years:.1f} / {age_years:.1f} = {best['r0']:.1f}.",
        "That formula assumes a steady population in which all ages mix alike. With people per "
        "birth in place of life expectancy, which allows for growth, it gives "
        f"{1 + people.population[row].sum() / people.births[row] / age_years:.1f}.",
    )
    notices = [Notice("fit-method", text) for text in method]
    for text in _disagreement(runner, observed, best["r0"], age_years):
        notices.append(Notice("mean-age-differs", text, Level.WARNING))
    return Estimate(best, [], notices=notices)


def from_survey(runner: Runner, observed: Observations, rng: np.random.Generator) -> Estimate:
    """The draws come from resampling each age's tests."""
    job, year = runner.job, int(observed.survey["year"].min())
    ages, positive, tested = _age_groups(observed.survey[observed.survey["year"] == year])
    subject = f"The {job.disease} survey of {job.inputs.place.name} in {year}"
    if ages.size < MIN_AGE_GROUPS:
        raise InputError(
            f"{subject} has {ages.size} age groups, and a spline needs {MIN_AGE_GROUPS}. "
            'Use method = "likelihood".'
        )
    surveys = [positive, *rng.binomial(tested.astype(int), positive / tested, (DRAWS, ages.size))]
    means = np.array([mean_age_of_survey(ages, survey, tested) for survey in surveys])
    if not (means > FIRST_AGE_YEARS).all():
        raise InputError(
            f"{subject} has too few positives to give a mean age at infection. "
            'Use method = "likelihood".'
        )
    central = from_mean_age(runner, observed, year, float(means[0]))
    draws = [{"r0": round(1 + _life_expectancy(job, year) / age, 3)} for age in means[1:].tolist()]
    notices = NoticeList(central.notices)
    if first_dose_year(job) <= year:
        notices.add(
            "survey-after-vaccine",
            "Vaccination began before the survey, and this method takes all antibodies for "
            'infections, so R0 may be far too high. The method "likelihood" allows for vaccine.',
            Level.WARNING,
        )
    if (final := positive[-2:].sum() / tested[-2:].sum()) < MIN_FINAL_SHARE:
        notices.add(
            "survey-too-young",
            f"Only {final:.0%} are positive at the survey's oldest ages. Later infections are "
            "left out of the mean age, so R0 is too high.",
            Level.WARNING,
        )
    if observed.survey["year"].nunique() > 1:
        notices.add(
            "later-surveys-unused", f"Only the earliest survey, of {year}, was used.", Level.WARNING
        )
    return Estimate(central.best, draws, notices=notices)


def _life_expectancy(job: Job, year: int) -> float:
    people = job.inputs.place.demography
    return float(remaining_life_years(people)[year - people.first_year, 0])


def _disagreement(
    runner: Runner, observed: Observations, r0: float, age_years: float
) -> Iterator[str]:
    """A model that mixes by age needs another R0 than the formula's to give the same mean age."""
    job = runner.job
    span = job.model.fit_ranges[job.disease]["r0"]
    tried = np.geomspace(span.low, span.high, R0_VALUES_TRIED)
    predictions = runner.predict(observed, [{"r0": value} for value in [r0, *tried.tolist()]])
    own, *ages = (run.first_mean_age_years for run in predictions)
    if abs(own / age_years - 1) > NOTICED_AGE_ERROR:
        order = np.argsort(ages)
        matching = np.interp(age_years, np.take(ages, order), tried[order], np.nan, np.nan)
        yield (
            f"At this R0, {job.model_name}'s own mean age at infection in "
            f"{job.inputs.first_year} is {own:.1f} years and not {age_years:.1f}, so take care in "
            "running fitted.toml."
            + ("" if np.isnan(matching) else f" It has that age at an R0 of about {matching:.1f}.")
        )


def _age_groups(survey: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Mean age, positive and tested. Ages with few tests are pooled, to steady the curve's end."""
    least = min(MIN_TESTS_IN_A_GROUP, survey["tested"].sum() / 10)
    rows = survey.assign(age=survey["age"] * survey["tested"])[["age", "positive", "tested"]]
    groups = [np.zeros(3)]
    for row in rows.to_numpy(float)[::-1]:
        if groups[-1][-1] >= least:
            groups.append(np.zeros(3))
        groups[-1] += row
    years, positive, tested = np.transpose(groups[::-1])
    return years / tested, positive, tested
