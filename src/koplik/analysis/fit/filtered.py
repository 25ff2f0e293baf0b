"""The fit of a model that surveillance steers, which is its particle filter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.analysis.fit.result import QUANTILES, FilterFit, JobFit, binomial_interval
from koplik.analysis.fit.runs import MID_AGES, Estimate
from koplik.core.ensemble import Ensemble, Observations
from koplik.engine.filtering import filter_place, stated_programme
from koplik.engine.jobs import Job
from koplik.engine.projection import trajectory_of

_ENDS = ["median", "low", "high"]
_REPORTING = "reporting_fraction"


@dataclass(frozen=True, eq=False)
class FilterTask:
    job: Job
    seen: Observations  # up to `fit.until`
    everything: Observations


def fit_filter(seed: int, task: FilterTask) -> JobFit:
    """Each year's `expected` reports were predicted on its 1 January, or before any held out."""
    job, as_of = task.job, task.seen.as_of
    ensemble = filter_place(job.inputs, task.seen, seed, job.model, job.parameters)
    reported, first_year = task.everything.reported, task.seen.first_year
    years = first_year + np.arange(reported.size)
    known = [*years[~np.isnan(reported)], *(survey.year for survey in task.everything.serosurveys)]
    span = min(known, default=as_of.year - 1), max(known, default=as_of.year - 1)
    forecast = ensemble.forecast(*span)
    held_out = forecast.year >= as_of.year
    annual = {
        "year": forecast.year,
        "reported": np.where(held_out, reported[forecast.year - first_year], forecast.reported),
        "cases": forecast.infections,
        "expected": forecast.predicted,
        "low": forecast.low,
        "high": forecast.high,
        "held_out": held_out,
        "cases_low": forecast.infections_low,
        "cases_high": forecast.infections_high,
    }
    by_year = _parameters_by_year(ensemble)
    by_year = by_year[by_year["year"].between(*span)]
    is_reporting = by_year["parameter"] == _REPORTING
    latest = by_year[by_year["year"] == by_year["year"].max()].rename(columns={"median": "best"})
    record = ensemble.record
    steps = {"effective_share": record.effective_share, "stages": record.stages}
    progress = pd.DataFrame({"year": first_year + np.arange(record.stages.size)} | steps)
    return JobFit(
        job,
        Estimate({}, [], notices=ensemble.notices),
        latest[["parameter", "best", "low", "high"]].assign(status=""),
        pd.DataFrame(annual),
        by_year.loc[is_reporting, ["year", *_ENDS]].rename(columns={"median": "fraction"}),
        _serology(ensemble, job, task.everything),
        np.full(forecast.year.size, np.nan),
        FilterFit(
            ensemble.forecast(span[0], min(span[1], as_of.year - 1)),
            by_year[~is_reporting],
            progress[progress["year"].between(*span)],
        ),
    )


def _parameters_by_year(ensemble: Ensemble) -> pd.DataFrame:
    """The posterior of each parameter, given the data up to the end of each year."""
    rows = [
        (name, year, *ends)
        for name, values in ensemble.record.parameters.items()
        for year, ends in enumerate(
            np.quantile(values, QUANTILES, axis=0).T, ensemble.observations.first_year
        )
    ]
    return pd.DataFrame(rows, columns=["parameter", "year", *_ENDS])


def _serology(ensemble: Ensemble, job: Job, data: Observations) -> pd.DataFrame:
    as_of, rows = ensemble.observations.as_of, []
    for survey in data.serosurveys:
        if held_out := survey.year >= as_of.year:
            history = stated_programme(job.inputs, job.inputs.history, as_of, job.model)
            span = ensemble.project(history, survey.year, detail=True)
        else:
            span = ensemble.past()
        mean, row = trajectory_of(span), survey.year - span.first_year
        immune = 1 - mean.susceptible[row] / mean.population[row].clip(min=1e-9)
        columns = (*survey[1:], *binomial_interval(survey.positive, survey.tested))
        fitted = np.interp(survey.age_years, MID_AGES, immune)
        rows += [(survey.year, *cells, held_out) for cells in zip(*columns, fitted, strict=True)]
    names = ["year", "age", "positive", "tested", "low", "high", "fitted", "held_out"]
    return pd.DataFrame(rows, columns=names)
