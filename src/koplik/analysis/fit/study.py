"""Fits every place, disease and model of a scenario that has data."""

import zlib
from dataclasses import dataclass

import numpy as np

from koplik.analysis.fit import likelihood, mean_age, peaks
from koplik.analysis.fit.evidence import Evidence, read_evidence
from koplik.analysis.fit.result import CaseFit, FitStudy, compare
from koplik.analysis.fit.runs import Estimate, Runner
from koplik.analysis.fit.space import Axis, Values, axes_of, typed_ranges
from koplik.core.errors import InputError
from koplik.core.notices import grouped, typed
from koplik.core.provenance import Source
from koplik.core.quantities import parse_age
from koplik.engine.executors import Executor
from koplik.engine.features import feature_notices
from koplik.engine.jobs import Job, model_pairs, resolve_study
from koplik.scenario.fit import FitSettings
from koplik.scenario.schema import Scenario

HOW_TO_GET_DATA = (
    "Run `koplik data fetch`, or add WHO's file of reported cases with `koplik data add FILE`, "
    'or name your own under [fit], as cases = "FILE" or serology = "FILE".'
)


@dataclass(frozen=True, eq=False)
class _Task:
    case: Job
    evidence: Evidence  # held-out years included
    axes: tuple[Axis, ...]
    simulations: int  # for the method itself


@dataclass
class _Counter:
    """A task may need fewer simulations than it was allowed, so the count catches up after each."""

    executor: Executor
    left: int

    def count(self, simulations: int) -> None:
        counted = min(simulations, self.left - 1)
        self.left -= counted
        self.executor.advance(counted)


def fit_study(scenario: Scenario, executor: Executor, seed: int) -> FitStudy:
    notices: dict[str, list[str]] = {}
    sources: list[Source] = []
    tasks = _tasks(scenario, notices, sources)
    shares = [task.simulations + likelihood.DRAWS for task in tasks]
    executor.expect(sum(shares))
    fits: list[CaseFit] = []
    for task, share in zip(tasks, shares, strict=True):
        case = task.case
        counter = _Counter(executor, share)
        stream = np.random.SeedSequence([seed, zlib.crc32(" ".join(case.key.values()).encode())])
        rng, runner = np.random.default_rng(stream), Runner(case, executor, counter.count)
        estimate = _estimate(scenario.fit, task, runner, rng, _measles_values(case, fits))
        fits.append(compare(runner, task.evidence, scenario.fit.until, estimate, rng))
        executor.advance(counter.left)
        fitted = case.with_parameters(**estimate.best).parameters
        notices[case.inputs.place.name] += feature_notices(
            case.model, case.disease, fitted, case.inputs
        )
    said = [
        *model_pairs(scenario)[1],
        *grouped([n for p in notices for n in typed(notices[p], p)], notices),
    ]
    return FitStudy(scenario, fits, seed, said, list(dict.fromkeys(sources)))


def _estimate(
    settings: FitSettings, task: _Task, runner: Runner, rng: np.random.Generator, measles: Values
) -> Estimate:
    seen = task.evidence.until(settings.until)
    if settings.mean_age:
        year = settings.until or task.case.inputs.first_year
        return mean_age.from_mean_age(runner, task.evidence, year, parse_age(settings.mean_age))
    if settings.chosen_method() == "mean-age":
        return mean_age.from_survey(runner, seen, rng)
    if settings.chosen_method() == "peaks":
        return peaks.fit_peaks(runner, seen, task.axes, task.simulations, measles)
    return likelihood.fit_likelihood(runner, seen, task.axes, task.simulations, rng)


def _measles_values(case: Job, fits: list[CaseFit]) -> Values:
    partner = case.measles_job.key if case.measles_job else None
    return next((each.estimate.best for each in fits if each.case.key == partner), {})


def _tasks(scenario: Scenario, notices: dict[str, list[str]], sources: list[Source]) -> list[_Task]:
    """Everything that can be wrong with the input shows here, before any simulation."""
    scenario = scenario.replace(strategies=None)
    study = resolve_study(scenario)
    if scenario.fit.mean_age and len(scenario.disease) > 1:
        raise InputError("fit.mean_age would give both diseases one R0. Fit one at a time.")
    sources += [each for each in study.sources if each.role != "fatality"]
    found, skipped = [], []
    for case in sorted(study.jobs, key=lambda each: each.disease):  # measles first
        said = notices.setdefault(case.inputs.place.name, [])
        evidence = read_evidence(scenario, case, said, sources)
        if lack := _lack_of_data(scenario.fit, case, evidence):
            skipped.append(lack)
            said.append(f"{lack} It is not fitted.")
        else:
            found.append((case, evidence))
    if not found:
        remedy = "Set a later fit.until." if "fit.until" in skipped[0] else HOW_TO_GET_DATA
        raise InputError(f"{skipped[0]} {remedy}")
    tasks = []
    for case, evidence in _spanning_their_data(scenario, found, notices):
        said = notices[case.inputs.place.name]
        said[:0] = case.inputs.notices
        tasks.append(_task(scenario.fit, _deterministic(case, said), evidence, said))
    return tasks


def _lack_of_data(settings: FitSettings, case: Job, evidence: Evidence) -> str:
    def has_any(data: Evidence) -> bool:
        has_cases = data.has_cases and settings.chosen_method() != "mean-age"
        return has_cases or (len(data.survey) > 0 and settings.chosen_method() != "peaks")

    if settings.mean_age or has_any(evidence.until(settings.until)):
        return ""
    subject = f"{case.disease} in {case.inputs.place.name}"
    if has_any(evidence):
        return f"All the data on {subject} come after fit.until, which is {settings.until}."
    wanted = {"likelihood": "reported cases or serosurvey", "peaks": "reported cases"}
    return f"Koplik found no {wanted.get(settings.chosen_method(), 'serosurvey')} of {subject}."


def _spanning_their_data(
    scenario: Scenario, found: list[tuple[Job, Evidence]], notices: dict[str, list[str]]
) -> list[tuple[Job, Evidence]]:
    """A case starts where `run` starts it, so that the two agree, unless its data are earlier."""
    until = [scenario.fit.until] if scenario.fit.mean_age and scenario.fit.until else []
    last_year = max(scenario.years[1], *until, *(evidence.last_year for _, evidence in found))
    cases_by_start: dict[int, list[Job]] = {}
    spanning = []
    for case, evidence in found:
        start, needed = scenario.years[0], min([evidence.first_year, *until])
        if needed < case.inputs.first_year:
            start = needed
            notices[case.inputs.place.name].append(
                f"The fit simulates from {start}, where its data begin, but a run starts in "
                f"{case.inputs.first_year} and may differ a little. To repeat the fit exactly, "
                f"begin `years` in {start}."
            )
        if start not in cases_by_start:
            cases_by_start[start] = resolve_study(scenario.replace(years=(start, last_year))).jobs
        spanning.append((next(c for c in cases_by_start[start] if c.key == case.key), evidence))
    return spanning


def _deterministic(case: Job, notices: list[str]) -> Job:
    if not case.is_stochastic:
        return case
    notices.append(f"{case.model_name} is fitted without chance events; fitted.toml keeps them.")
    return case.deterministic()


def _task(settings: FitSettings, case: Job, evidence: Evidence, notices: list[str]) -> _Task:
    seen, ranges = evidence.until(settings.until), typed_ranges(settings, case)
    if settings.chosen_method() == "mean-age":
        return _Task(case, evidence, (), mean_age.R0_VALUES_TRIED)
    if settings.chosen_method() == "peaks":
        peaks.require_turning_points(case, seen)
        axes = axes_of(case, ranges or peaks.default_ranges(case))
        return _Task(case, evidence, axes, settings.simulations or peaks.SIMULATIONS)
    axes = axes_of(case, ranges or likelihood.default_ranges(case, seen))
    if not ranges and all(axis.name != "campaign_effectiveness" for axis in axes):
        notices.append(
            f"No {case.disease} campaign falls in the fitted years, so campaign_effectiveness is "
            "not fitted."
        )
    usual = likelihood.SIMULATIONS_PER_PARAMETER * len(axes)
    return _Task(case, evidence, axes, settings.simulations or usual)
