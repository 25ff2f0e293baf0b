"""The default method: a likelihood for reported cases and serology, searched and then sampled."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import xlogy

from koplik.analysis.fit import reporting, search
from koplik.analysis.fit.observations import Observations, first_campaign_year
from koplik.analysis.fit.runs import Axis, Estimate, Prediction, Runner, values_at
from koplik.core.ages import Array
from koplik.core.model import FitRange
from koplik.core.notices import Level, NoticeList
from koplik.engine.jobs import Job

DRAWS = 100
SIMULATIONS_PER_PARAMETER = 300
EFFECTIVENESS_RANGE = FitRange(0.1, 1.0)  # our assumption
# No assay is perfect, so one negative adult must not outweigh the rest of a survey.
MIN_CHANCE = 0.001
MAX_DISPERSION = 2.0  # our assumption: beyond it, the model does not follow the reports


def default_ranges(job: Job, observed: Observations) -> dict[str, FitRange]:
    """R0; importation if there are cases, and effectiveness if there was a campaign."""
    ranges = dict(job.model.fit_ranges[job.disease])
    if not observed.has_cases:
        ranges = {"r0": ranges["r0"]}
    # R0 is a ratio, and on an even scale most of a wide range would lie at its high end.
    ranges["r0"] = replace(ranges["r0"], logarithmic=True)
    if first_campaign_year(job) <= observed.last_year:
        ranges["campaign_effectiveness"] = EFFECTIVENESS_RANGE
    return ranges


def fit_likelihood(
    runner: Runner,
    observed: Observations,
    axes: tuple[Axis, ...],
    simulations: int,
    rng: np.random.Generator,
) -> Estimate:
    """The prior is uniform over each range, on the range's own scale."""

    def predict(points: Array) -> list[Prediction]:
        return runner.predict(observed, [values_at(axes, point) for point in points])

    def score(points: Array, weight: float = 1.0, dispersion: float = 1.0) -> Array:
        """The log posterior at points of the unit cube."""
        runs = predict(points)
        return np.array([_log_likelihood(observed, run, weight, dispersion) for run in runs])

    points = search.explore(score, len(axes), simulations // 2, rng)
    infections = predict(points)[score(points).argmax()].infections
    weight = reporting.independent_share(observed.reported, infections)
    dispersion = reporting.dispersion(observed.reported, infections)
    widened = partial(score, weight=weight, dispersion=dispersion)
    posterior = search.sample(widened, points, simulations // 2, DRAWS, rng)
    best = search.most_typical(posterior, score(posterior.points, weight))
    notices = NoticeList()
    if dispersion > MAX_DISPERSION:
        notices.add(
            "fit-misses-reports",
            f"The fitted model follows the reports' ups and downs {dispersion:.0f} times worse "
            "than a flat line does, so they say little about its parameters. The intervals are "
            "widened to match.",
            Level.WARNING,
        )
    if weight < 0.9:
        notices.add(
            "fit-correlated-errors",
            f"The model errs in runs of years, so each year's reports count as {weight:.2f} of an "
            "independent observation, which widens the intervals.",
        )
    if posterior.is_rough:
        notices.add(
            "fit-rough",
            "Small changes in the parameters change the score a great deal, so the intervals are "
            "approximate. More fit.simulations, or another seed, will show how far.",
        )
    draws = [values_at(axes, point) for point in posterior.draws]
    follows_data = dispersion <= MAX_DISPERSION or not observed.survey.empty
    return Estimate(values_at(axes, best), draws, axes, notices, follows_data)


def survey_log_likelihood(survey: pd.DataFrame, seropositive: Array) -> float:
    """Binomial, without the terms that no parameter changes."""
    chance = np.clip(seropositive, MIN_CHANCE, 1 - MIN_CHANCE)
    positive, tested = survey["positive"].to_numpy(), survey["tested"].to_numpy()
    return float((xlogy(positive, chance) + xlogy(tested - positive, 1 - chance)).sum())


def _log_likelihood(
    observed: Observations, run: Prediction, cases_weight: float, dispersion: float
) -> float:
    penalty = reporting.shortfall_penalty(observed.reported, run.infections)
    survey = (
        survey_log_likelihood(observed.survey, run.seropositive) if run.seropositive.size else 0
    )
    return (cases_weight * run.log_likelihood - penalty) / dispersion + survey
