"""The run at the scenario's own parameter values, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, about, grouped
from koplik.core.provenance import Source
from koplik.core.quantities import format_age, format_age_range, format_date
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study
from koplik.engine.outcome import MR_COLUMNS, Outcome
from koplik.engine.recent import remembered
from koplik.engine.region import Outcomes, Piece, central_pieces, joined
from koplik.engine.tables import KEYS, RunTables, stack
from koplik.inputs.records import reported_cases
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import DOSE_NAMES
from koplik.inputs.surveillance import district_totals
from koplik.scenario.schema import Scenario

CAMPAIGN_COLUMNS = ["date", "ages", "coverage", "vaccine", "reach"]


def run_central(
    jobs: Sequence[Job], executor: Executor, seed: int, steps: int
) -> dict[Job, Outcomes]:
    """`steps` is what each piece of the work counts toward progress."""
    pieces = [piece for job in jobs for piece in central_pieces(job, seed)]
    parts = zip(pieces, executor.map(Piece.simulate, pieces, steps), strict=True)
    return {job: joined(list(own)) for job, own in groupby(parts, lambda part: part[0].job)}


def run_tables(study: Study, by_job: Mapping[Job, Outcomes], seed: int) -> RunTables:
    rows = [(job, name, outcome) for job in study.jobs for name, outcome in by_job[job].items()]
    keys = [job.key | {"strategy": name} for job, name, _ in rows]
    outcomes = [outcome for _, _, outcome in rows]
    scenario = study.scenario
    year = {"year": np.arange(scenario.years[0], scenario.years[1] + 1)}
    annual = stack(keys, year, [_annual_columns(outcome.annual, scenario) for outcome in outcomes])
    reported, reported_sources, reported_notices = reported_table(study)
    if all(job.model.filter for job in study.jobs):  # which says itself what reports it used
        reported_notices = []
    return RunTables(
        scenario=scenario,
        annual=annual,
        by_age=stack(keys, year | {"age": np.arange(AGE_COUNT)}, [o.by_age for o in outcomes]),
        monthly=stack(keys, year | {"month": np.arange(1, 13)}, [o.monthly for o in outcomes]),
        coverage=coverage_table(study.places, scenario),
        campaigns=_campaign_table(keys, outcomes),
        reported=reported,
        history_cases=_history_cases(study, by_job),
        place_names=study.place_names,
        parameters=[job.key | job.parameters.model_dump(mode="json") for job in study.jobs],
        sources=list(dict.fromkeys([*study.sources, *reported_sources])),
        notices=[*study.notices, *cap_notices(study, rows), *reported_notices],
        seed=seed,
        districts=_district_table(rows, year, scenario),
    )


def _annual_columns(columns: dict[str, Array], scenario: Scenario) -> dict[str, Array]:
    """The MR share of doses matters only to rubella and to prices."""
    if scenario.costs or "rubella" in scenario.disease:
        return columns
    return {name: values for name, values in columns.items() if name not in MR_COLUMNS}


def _district_table(
    rows: list[tuple[Job, str, Outcome]], year: dict[str, np.ndarray], scenario: Scenario
) -> pd.DataFrame | None:
    keys, blocks = [], []
    for job, name, outcome in rows:
        if (districts := job.inputs.districts) is None:
            continue
        columns = _annual_columns(outcome.districts, scenario)
        for index, district in enumerate(districts.names):
            where = {"region": districts.regions[index], "district": district}
            keys.append({"place": job.inputs.place.code} | where | job.key | {"strategy": name})
            blocks.append({column: values[index] for column, values in columns.items()})
    return stack(keys, year, blocks) if keys else None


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


def _campaign_table(keys: list[dict[str, str]], outcomes: list[Outcome]) -> pd.DataFrame:
    rows = [
        (
            *key.values(),
            format_date(campaign.date_years),
            format_age_range(campaign.from_age_years, campaign.to_age_years),
            campaign.coverage,
            campaign.vaccine,
            campaign.reach,
            campaign.sex,
        )
        for key, outcome in zip(keys, outcomes, strict=True)
        for campaign in outcome.campaigns
    ]
    return pd.DataFrame(rows, columns=[*KEYS, *CAMPAIGN_COLUMNS, "sex"])


def _history_cases(study: Study, by_job: Mapping[Job, Outcomes]) -> pd.DataFrame:
    rows = [
        (*job.key.values(), year, cases)
        for job in study.jobs
        for year, cases in enumerate(
            next(iter(by_job[job].values())).earlier_cases, job.inputs.first_year
        )
    ]
    return pd.DataFrame(rows, columns=[*KEYS[:-1], "year", "cases"])


def reported_table(study: Study) -> tuple[pd.DataFrame, list[Source], list[Notice]]:
    """Reported cases from `fit.cases`, or else the data folder, or else the districts."""
    table, sources, notices = remembered(_read_reports, study.scenario, study.place_names)
    summed = [
        (inputs.place.code, "measles", *year_and_cases)
        for inputs in study.places
        if inputs.districts
        and table[table["disease"] == "measles"]["place"].ne(inputs.place.code).all()
        for year_and_cases in district_totals(inputs).items()
    ]
    if summed:
        table = pd.DataFrame([*table.itertuples(index=False), *summed], columns=table.columns)
    return table.copy(), list(sources), list(notices)


def _read_reports(
    scenario: Scenario, place_names: dict[str, str]
) -> tuple[pd.DataFrame, list[Source], list[Notice]]:
    rows, sources, notices = [], [], []
    for code, name in place_names.items():
        left_out: list[Notice] = []
        for disease in scenario.disease:
            cases, found_in = _reported(scenario, code, disease, left_out)
            rows += [(code, disease, *row) for row in cases.itertuples(index=False)]
            sources += found_in
        notices += about(left_out, name)
    table = pd.DataFrame(rows, columns=["place", "disease", "year", "cases"])
    return table, sources, grouped(notices, place_names.values())


def _reported(
    scenario: Scenario, code: str, disease: str, notices: list[Notice]
) -> tuple[pd.DataFrame, list[Source]]:
    if (own := scenario.fit.cases) is not None and own is not False:
        try:
            cases, sources = reported_cases(own, code, disease, notices)
            if len(cases):
                return cases, sources
        except InputError as error:  # a fitted scenario must still run without its data
            text = f"The model is not checked against fit.cases. {error}"
            notices.append(Notice("cases-unread", text, Level.WARNING))
    return reported_cases(None, code, disease, notices)


def cap_notices(study: Study, rows: list[tuple[Job, str, Outcome]]) -> list[Notice]:
    """Where a model gave fewer doses than a strategy asks for."""
    by_job: dict[Job, dict[str, Outcome]] = {}
    for job, name, outcome in rows:
        by_job.setdefault(job, {})[name] = outcome
    notices = [notice for job in by_job for notice in _shortfalls(job, by_job[job])]
    return grouped(notices, study.place_names.values())


def _shortfalls(job: Job, outcomes: Mapping[str, Outcome]) -> Iterator[Notice]:
    place = job.inputs.place.name
    capped = [name for name, outcome in outcomes.items() if outcome.capped_years]
    if years := sorted({year for name in capped for year in outcomes[name].capped_years}):
        span = f"{len(years)} years of {years[0]}-{years[-1]}" if years[1:] else f"{years[0]}"
        text = (
            f"{job.model_name} gives the second dose only to children who have had a first, and "
            f"there are too few of them in {span} ({', '.join(capped)}), so "
            f"{DOSE_NAMES[job.disease][1].upper()} coverage is capped there."
        )
        yield Notice("second-dose-capped", text, place=place)
    for name, outcome in outcomes.items():
        if outcome.uncalled_years:
            text = (
                f"In {job.model_name}, a round of {name} fell due in {outcome.uncalled_years[0]} "
                "but was not called, as it could not bring susceptible under-fives below one "
                "birth cohort. Raise its coverage, widen its ages or give it dates."
            )
            yield Notice("round-uncalled", text, Level.WARNING, place)
