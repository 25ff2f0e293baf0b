"""Fits every place, disease and model of a scenario that has data."""

import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np

from koplik.analysis.fit import likelihood, mean_age, peaks
from koplik.analysis.fit.filtered import FilterTask, fit_filter
from koplik.analysis.fit.observations import Observations, read_observations
from koplik.analysis.fit.result import FitStudy, JobFit, compare
from koplik.analysis.fit.runs import Axis, Estimate, Runner, Values, axes_of, typed_ranges
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList, about, grouped
from koplik.core.provenance import Source
from koplik.core.quantities import parse_age
from koplik.engine.executors import Executor
from koplik.engine.features import feature_notices
from koplik.engine.jobs import Job, model_pairs, resolve_study
from koplik.inputs.surveillance import place_observations
from koplik.scenario.fit import FitSettings
from koplik.scenario.schema import Scenario

HOW_TO_GET_DATA = (
    "Run `koplik data fetch`, or add WHO's file of reported cases with `koplik data add FILE`, "
    'or name your own under [fit], as cases = "FILE" or serology = "FILE".'
)


@dataclass(frozen=True, eq=False)
class _Task:
    job: Job
    observed: Observations  # held-out years included
    axes: tuple[Axis, ...]
    simulations: int  # for the method itself


def fit_study(scenario: Scenario, executor: Executor, seed: int) -> FitStudy:
    notices: dict[str, NoticeList] = {}
    sources: list[Source] = []
    tasks, filters = _tasks(scenario, notices, sources)
    shares = [task.simulations + likelihood.DRAWS for task in tasks]
    executor.expect(sum(shares) + len(filters))
    fits: list[JobFit] = []
    for task, share in zip(tasks, shares, strict=True):
        job = task.job
        stream = np.random.SeedSequence([seed, zlib.crc32(" ".join(job.key.values()).encode())])
        rng, runner = np.random.default_rng(stream), Runner(job, executor, share)
        estimate = _estimate(scenario.fit, task, runner, rng, _measles_values(job, fits))
        fits.append(compare(runner, task.observed, scenario.fit.until, estimate, rng))
        executor.advance(runner.steps_left)
        fitted = job.with_parameters(**estimate.best).parameters
        on_model = feature_notices(job.model, job.disease, fitted, job.inputs)
        notices[job.inputs.place.name] += about(on_model, job.inputs.place.name)
    fits += executor.map(partial(fit_filter, seed), filters, resume=True)
    about_places = [notice for place, own in notices.items() for notice in about(own, place)]
    said = grouped([*model_pairs(scenario)[1], *about_places], notices)
    return FitStudy(scenario, fits, seed, said, list(dict.fromkeys(sources)))


def _estimate(
    settings: FitSettings, task: _Task, runner: Runner, rng: np.random.Generator, measles: Values
) -> Estimate:
    seen = task.observed.until(settings.until)
    if settings.mean_age:
        year = settings.until or task.job.inputs.first_year
        return mean_age.from_mean_age(runner, task.observed, year, parse_age(settings.mean_age))
    if settings.chosen_method() == "mean-age":
        return mean_age.from_survey(runner, seen, rng)
    if settings.chosen_method() == "peaks":
        return peaks.fit_peaks(runner, seen, task.axes, task.simulations, measles)
    return likelihood.fit_likelihood(runner, seen, task.axes, task.simulations, rng)


def _measles_values(job: Job, fits: list[JobFit]) -> Values:
    partner = job.measles_job.key if job.measles_job else None
    return next((fit.estimate.best for fit in fits if fit.job.key == partner), {})


def _tasks(
    scenario: Scenario, notices: dict[str, NoticeList], sources: list[Source]
) -> tuple[list[_Task], list[FilterTask]]:
    """Everything that can be wrong with the input shows here, before any simulation."""
    scenario = scenario.replace(strategies=None)
    study = resolve_study(scenario)
    if scenario.fit.mean_age and len(scenario.disease) > 1:
        raise InputError("fit.mean_age would give both diseases one R0. Fit one at a time.")
    sources += [source for source in study.sources if source.role != "fatality"]
    found, skipped = [], []
    for job in sorted(study.jobs, key=lambda job: job.disease):  # measles first
        said = notices.setdefault(job.inputs.place.name, NoticeList())
        # A filter reads the data again, months included, and has its own notices on them.
        observed = read_observations(
            scenario, job, NoticeList() if job.model.filter else said, sources
        )
        if lack := _lack_of_data(scenario.fit, job, observed):
            skipped.append(lack)
            said.add(lack.code, f"{lack} It is not fitted.", Level.WARNING)
        else:
            found.append((job, observed))
    if not found:
        remedy = "Set a later fit.until." if skipped[0].code == "data-held-out" else HOW_TO_GET_DATA
        raise InputError(f"{skipped[0]} {remedy}")
    tasks, filters = [], []
    for job, observed in _spanning_their_data(scenario, found, notices):
        said = notices[job.inputs.place.name]
        said[:0] = job.inputs.notices
        if job.model.filter:
            filters.append(_filter_task(scenario, job, said, sources))
        else:
            tasks.append(_task(scenario.fit, job, observed, said))
    return tasks, filters


def _filter_task(
    scenario: Scenario, job: Job, notices: NoticeList, sources: list[Source]
) -> FilterTask:
    settings, name = scenario.fit, job.model_name
    if settings.chosen_method() != "likelihood":
        raise InputError(
            f"{name} is fitted by its particle filter, and not by the method "
            f'"{settings.chosen_method()}". Remove fit.method and fit.mean_age.'
        )
    if settings.simulations or any(not isinstance(r, dict) for r in settings.parameters.values()):
        text = (
            f"fit.parameters and fit.simulations do not apply to {name}, which has its own priors."
        )
        notices.add("unused-key", text, Level.WARNING)
    now = Month.today()
    as_of = min(now, Month((settings.until or now.year) + 1, 1))
    if as_of.year <= job.inputs.first_year:
        raise InputError(
            f"{name} is simulated from {job.inputs.first_year}, and would see no data. "
            "Set a later fit.until."
        )
    seen, everything = (place_observations(scenario, job.inputs, month) for month in (as_of, now))
    sources += everything.sources
    return FilterTask(job, seen, everything)


def _lack_of_data(settings: FitSettings, job: Job, observed: Observations) -> Notice | None:
    def has_any(data: Observations) -> bool:
        has_cases = data.has_cases and settings.chosen_method() != "mean-age"
        return has_cases or (len(data.survey) > 0 and settings.chosen_method() != "peaks")

    if settings.mean_age or has_any(observed.until(settings.until)):
        return None
    subject = f"{job.disease} in {job.inputs.place.name}"
    if has_any(observed):
        text = f"All the data on {subject} come after fit.until, which is {settings.until}."
        return Notice("data-held-out", text)
    wanted = {"likelihood": "reported cases or serosurvey", "peaks": "reported cases"}
    lacking = wanted.get(settings.chosen_method(), "serosurvey")
    return Notice("not-fitted", f"Koplik found no {lacking} of {subject}.")


def _spanning_their_data(
    scenario: Scenario, found: list[tuple[Job, Observations]], notices: dict[str, NoticeList]
) -> list[tuple[Job, Observations]]:
    """A job starts where `run` starts it, so that the two agree, unless its data are earlier."""
    until = [scenario.fit.until] if scenario.fit.mean_age and scenario.fit.until else []
    last_year = max(scenario.years[1], *until, *(observed.last_year for _, observed in found))
    if any(job.model.filter for job, _ in found):  # a filter sees only the years that have ended
        last_year = max(last_year, Month.today().year)
    jobs_by_start: dict[int, list[Job]] = {}
    spanning = []
    for job, observed in found:
        start, needed = scenario.years[0], min([observed.first_year, *until])
        if needed < job.inputs.first_year and not job.model.filter:
            start = needed
            notices[job.inputs.place.name].add(
                "fit-starts-earlier",
                f"The fit simulates from {start}, where its data begin, but a run starts in "
                f"{job.inputs.first_year} and may differ a little. To repeat the fit exactly, "
                f"begin `years` in {start}.",
            )
        if start not in jobs_by_start:
            jobs_by_start[start] = resolve_study(scenario.replace(years=(start, last_year))).jobs
        spanning.append(
            (next(other for other in jobs_by_start[start] if other.key == job.key), observed)
        )
    return spanning


def _task(settings: FitSettings, job: Job, observed: Observations, notices: NoticeList) -> _Task:
    if job.is_stochastic:
        text = f"{job.model_name} is fitted without chance events; fitted.toml keeps them."
        notices.add("deterministic", text)
        job = job.deterministic()
    seen, ranges = observed.until(settings.until), typed_ranges(settings, job)
    if settings.chosen_method() == "mean-age":
        return _Task(job, observed, (), mean_age.R0_VALUES_TRIED)
    if settings.chosen_method() == "peaks":
        peaks.require_turning_points(job, seen)
        axes = axes_of(job, ranges or peaks.default_ranges(job))
        return _Task(job, observed, axes, settings.simulations or peaks.SIMULATIONS)
    axes = axes_of(job, ranges or likelihood.default_ranges(job, seen))
    if not ranges and all(axis.name != "campaign_effectiveness" for axis in axes):
        notices.add(
            "effectiveness-unfitted",
            f"No {job.disease} campaign falls in the fitted years, so campaign_effectiveness is "
            "not fitted.",
        )
    usual = likelihood.SIMULATIONS_PER_PARAMETER * len(axes)
    return _Task(job, observed, axes, settings.simulations or usual)
