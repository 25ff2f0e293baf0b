"""The run at the scenario's own parameter values, as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError
from koplik.core.provenance import Source
from koplik.core.quantities import format_age, format_age_range, format_date
from koplik.engine.executors import Executor, Progress
from koplik.engine.jobs import Job, Study, merge_notices
from koplik.engine.outcome import MR_COLUMNS, Outcome, strategy_outcomes
from koplik.engine.simulator import Draw, Simulator
from koplik.engine.tables import KEYS, RunTables, stack
from koplik.inputs.records import reported_cases
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import DOSE_NAMES
from koplik.scenario.schema import Scenario

CAMPAIGN_COLUMNS = ["date", "ages", "coverage", "vaccine", "reach"]


def run_central(
    study: Study, executor: Executor, seed: int = 0, progress: Progress | None = None
) -> RunTables:
    jobs = [(case, Draw(seed)) for case in study.cases]
    by_case = executor.map(_run_case, jobs, progress)
    rows = [
        (case, name, outcome)
        for case, outcomes in zip(study.cases, by_case, strict=True)
        for name, outcome in outcomes.items()
    ]
    keys = [case.key | {"strategy": name} for case, name, _ in rows]
    outcomes = [outcome for _, _, outcome in rows]
    scenario = study.scenario
    year = {"year": np.arange(scenario.years[0], scenario.years[1] + 1)}
    annual = stack(keys, year, [annual_columns(each, scenario) for each in outcomes])
    reported, reported_sources, reported_notices = reported_table(study)
    return RunTables(
        scenario=scenario,
        annual=annual,
        by_age=stack(keys, year | {"age": np.arange(AGE_COUNT)}, [o.by_age for o in outcomes]),
        monthly=stack(keys, year | {"month": np.arange(1, 13)}, [o.monthly for o in outcomes]),
        coverage=coverage_table(study.places, scenario),
        campaigns=_campaign_table(keys, outcomes),
        reported=reported,
        history_cases=_history_cases(study, by_case),
        place_names={each.place.code: each.place.name for each in study.places},
        parameters=[case.key | case.parameters.model_dump(mode="json") for case in study.cases],
        sources=list(dict.fromkeys([*study.sources, *reported_sources])),
        notices=[*study.notices, *cap_notices(study, rows), *reported_notices],
        seed=seed,
    )


def annual_columns(outcome: Outcome, scenario: Scenario) -> dict[str, Array]:
    """The MR share of doses matters only to rubella and to prices."""
    if scenario.costs or "rubella" in scenario.disease:
        return outcome.annual
    return {name: values for name, values in outcome.annual.items() if name not in MR_COLUMNS}


def coverage_table(places: Sequence[PlaceInputs], scenario: Scenario) -> pd.DataFrame:
    """Each dose that a strategy ever gives, in every simulated year."""
    rows = [
        (inputs.place.code, name, year, vaccine.upper(), coverage, format_age(age_years))
        for inputs in places
        for name, strategy in inputs.strategies.items()
        for disease in scenario.disease
        for vaccine, dose in zip(
            DOSE_NAMES[disease],
            strategy.programme(disease, inputs.first_year, inputs.years[1]).routine_doses,
            strict=True,
        )
        if dose.coverage.any()
        for year, (coverage, age_years) in enumerate(
            zip(dose.coverage, dose.age_years, strict=True), inputs.first_year
        )
    ]
    return pd.DataFrame(rows, columns=["place", "strategy", "year", "vaccine", "coverage", "age"])


def _run_case(job: tuple[Job, Draw]) -> dict[str, Outcome]:
    return strategy_outcomes(Simulator(*job))


def _campaign_table(keys: list[dict[str, str]], outcomes: list[Outcome]) -> pd.DataFrame:
    rows = [
        (
            *key.values(),
            format_date(each.date_years),
            format_age_range(each.from_age_years, each.to_age_years),
            each.coverage,
            each.vaccine,
            each.reach,
            each.sex,
        )
        for key, outcome in zip(keys, outcomes, strict=True)
        for each in outcome.campaigns
    ]
    return pd.DataFrame(rows, columns=[*KEYS, *CAMPAIGN_COLUMNS, "sex"])


def _history_cases(study: Study, by_case: list[dict[str, Outcome]]) -> pd.DataFrame:
    rows = [
        (*case.key.values(), year, cases)
        for case, (baseline, *_) in zip(study.cases, map(dict.values, by_case), strict=True)
        for year, cases in enumerate(baseline.earlier_cases, case.inputs.first_year)
    ]
    return pd.DataFrame(rows, columns=[*KEYS[:-1], "year", "cases"])


def reported_table(study: Study) -> tuple[pd.DataFrame, list[Source], list[str]]:
    """Reported cases from `fit.cases`, or from the data folder where that has none."""
    rows, sources = [], []
    notices: dict[str, list[str]] = {each.place.name: [] for each in study.places}
    for inputs in study.places:
        place = inputs.place
        for disease in study.scenario.disease:
            cases, found_in = _reported(study.scenario, place.code, disease, notices[place.name])
            rows += [(place.code, disease, *row) for row in cases.itertuples(index=False)]
            sources += found_in
    table = pd.DataFrame(rows, columns=["place", "disease", "year", "cases"])
    return table, sources, merge_notices(notices)


def _reported(
    scenario: Scenario, code: str, disease: str, notices: list[str]
) -> tuple[pd.DataFrame, list[Source]]:
    if (own := scenario.fit.cases) is not None and own is not False:
        try:
            cases, sources = reported_cases(own, code, disease, notices)
            if len(cases):
                return cases, sources
        except InputError as error:  # a fitted scenario must still run without its data
            notices.append(f"The model is not checked against fit.cases. {error}")
    return reported_cases(None, code, disease, notices)


def cap_notices(study: Study, rows: list[tuple[Job, str, Outcome]]) -> list[str]:
    notices: Mapping[str, list[str]] = {each.place.name: [] for each in study.places}
    for case in study.cases:
        capped = {name: o.capped_years for each, name, o in rows if each is case and o.capped_years}
        if years := sorted({year for each in capped.values() for year in each}):
            span = (
                f"{years[0]}"
                if len(years) == 1
                else f"{len(years)} years of {years[0]}-{years[-1]}"
            )
            notices[case.inputs.place.name].append(
                f"{case.model_name} gives the second dose only to children who have had a "
                f"first, and there are too few of them in {span} ({', '.join(capped)}), so "
                f"{DOSE_NAMES[case.disease][1].upper()} coverage is capped there."
            )
        notices[case.inputs.place.name] += [
            f"In {case.model_name}, a round of {name} fell due in {outcome.uncalled_years[0]} but "
            "was not called, as it could not bring susceptible under-fives below one birth "
            "cohort. Raise its coverage, widen its ages or give it dates."
            for row_case, name, outcome in rows
            if row_case is case and outcome.uncalled_years
        ]
    return merge_notices(notices)
