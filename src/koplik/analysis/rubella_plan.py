"""The lowest routine coverage at which rubella vaccine lowers CRS, with and without campaigns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO, crs_ratios
from koplik.analysis.rubella_advice import CATCH_UP, FOLLOW_UPS, NO_CAMPAIGNS, plan_advice
from koplik.analysis.surveillance import modelled_years
from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import grouped, typed
from koplik.core.programme import Campaign
from koplik.core.provenance import Source
from koplik.core.quantities import format_age
from koplik.engine.central import reported_table
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study, model_pairs, resolve_study
from koplik.engine.simulator import Simulator
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import Strategy
from koplik.outcomes.rubella import rubella_burden
from koplik.scenario.schema import Scenario
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

CATCH_UP_AGES_YEARS = (0.75, 15.0)
FOLLOW_UP_AGES_YEARS = (0.75, 5.0)
FOLLOW_UP_EVERY_YEARS = 4
GRID_PERCENT = range(0, 101, 5)


@dataclass(frozen=True, eq=False)
class RubellaPlan:
    tables: dict[str, pd.DataFrame]  # by the name of their CSV file
    advice: dict[str, list[str]]  # by place, the headline first
    place_names: dict[str, str]
    notices: list[str]
    sources: list[Source]
    campaign_coverage: float
    modelled: pd.DataFrame  # infections under the history, for the check against reports
    reported: pd.DataFrame


def plan_rubella(scenario: Scenario, executor: Executor) -> RubellaPlan:
    """Search routine coverage in every place and model, at each R0 of `scenario.plan`."""
    study = _study_over_the_horizon(scenario)
    jobs = [(case, r0, scenario.plan.coverage) for case in study.jobs for r0 in scenario.plan.r0]
    searches = executor.map(_search, jobs, resume=True)
    modelled = pd.concat(executor.map(_under_history, study.jobs, steps=0))
    reported, reported_sources, _ = reported_table(study)
    thresholds = pd.DataFrame([row for rows, _ in searches for row in rows])
    trials = pd.DataFrame([row for _, rows in searches for row in rows])
    names = {each.place.code: each.place.name for each in study.places}
    return RubellaPlan(
        tables={"rubella_plan": thresholds, "rubella_coverage": trials},
        advice={
            place: plan_advice(rows, scenario.plan.coverage)
            for place, rows in thresholds.groupby("place", sort=False)
        },
        place_names=names,
        notices=[*study.notices, *_notices(study)],
        sources=[*study.sources, *reported_sources],
        campaign_coverage=scenario.plan.coverage,
        modelled=modelled,
        reported=reported,
    )


def _under_history(case: Job) -> pd.DataFrame:
    trajectory = Simulator(case).run(case.inputs.history).trajectory
    return modelled_years(case, trajectory.infections.sum(axis=1))


def lowest_safe_percent(is_safe: Callable[[int], bool]) -> float:
    """The lowest coverage from which every higher one is safe too; NaN if 100% is not.

    Harm peaks at middling coverage, so the search comes down from the top.
    """
    unsafe = next((percent for percent in reversed(GRID_PERCENT) if not is_safe(percent)), None)
    if unsafe is None:
        return 0
    if unsafe == 100:
        return np.nan
    safe = unsafe + GRID_PERCENT.step
    while safe - unsafe > 1:
        middle = (safe + unsafe) // 2
        unsafe, safe = (unsafe, middle) if is_safe(middle) else (middle, safe)
    return safe


def _study_over_the_horizon(scenario: Scenario) -> Study:
    """Rubella alone, with no strategies, until 30 years after the latest introduction."""
    models = [name for disease, name in model_pairs(scenario)[0] if disease == "rubella"]
    if not models:
        raise InputError('A rubella plan needs a rubella model. Add model = "metcalf".')
    scenario = scenario.replace(disease="rubella", model=models, strategies=None, uncertainty=None)
    first_year, latest_start = scenario.years[0], scenario.years[0]
    while True:
        if latest_start + HORIZON_YEARS - 1 > LAST_YEAR:
            raise InputError(
                f"A rubella plan looks {HORIZON_YEARS} years ahead of {latest_start}, and "
                f"populations end in {LAST_YEAR}. Start by {LAST_YEAR - HORIZON_YEARS + 1}."
            )
        study = resolve_study(
            scenario.replace(years=(first_year, latest_start + HORIZON_YEARS - 1))
        )
        found = max(each.history.from_year for each in study.places)
        if found <= latest_start:
            return study
        latest_start = found


def _search(job: tuple[Job, float, float]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """One row for each choice of campaigns, and one for each coverage that was tried."""
    case, r0, campaign_coverage = job
    # Chance would make the search stop at a different coverage with every seed.
    simulator = Simulator(case.deterministic().with_parameters(r0=r0))
    history, people = case.inputs.history, case.inputs.place.demography
    years = history.from_year, history.from_year + HORIZON_YEARS - 1
    rows, ahead = people.rows(*years), people.between(*years)

    def crs(strategy: Strategy) -> Array:
        trajectory = simulator.run(strategy, years[1]).trajectory.part(rows)
        return rubella_burden(trajectory, ahead, case.crs)["crs"][:, 0]

    unvaccinated = crs(history.without_rubella_vaccine())
    if not unvaccinated.any():
        raise InputError(
            f"{case.inputs.place.name} has no CRS to lower at R0 {r0:g}, even without vaccine. "
            "Check [crs] and plan.r0."
        )
    mcv1 = float(history.doses["mcv1"].coverage[years[0] - FIRST_YEAR])
    thresholds, trials = [], []
    for name, campaigns in _campaign_choices(years, campaign_coverage).items():

        @cache
        def ratios(percent: float, campaigns: tuple[Campaign, ...] = campaigns) -> Sequence[float]:
            return crs_ratios(crs(_introducing(history, percent / 100, campaigns)), unvaccinated)

        key = {"place": case.inputs.place.code, "model": case.model_name, "r0": r0}
        key |= {"campaigns": name}
        trials += [
            key | {"coverage": p / 100, "crs_ratio": ratios(p)[0], "worst_year_ratio": ratios(p)[1]}
            for p in GRID_PERCENT
        ]
        overall = lowest_safe_percent(lambda percent: ratios(percent)[0] <= 1 + 1e-9)
        every_year = lowest_safe_percent(lambda percent: ratios(percent)[1] <= 1 + SAME_RATIO)
        thresholds.append(
            key
            | {
                "lowest_coverage": overall / 100,
                "lowest_coverage_every_year": float(np.maximum(overall, every_year)) / 100,
                "first_year": years[0],
                "dose_age": format_age(history.doses["rcv1"].age_years[years[0] - FIRST_YEAR]),
                "mcv1": mcv1 or np.nan,
                "crs_ratio_at_mcv1": ratios(100 * mcv1)[0] if mcv1 else np.nan,
                "worst_year_ratio_at_mcv1": ratios(100 * mcv1)[1] if mcv1 else np.nan,
            }
        )
    return thresholds, trials


def _campaign_choices(years: tuple[int, int], coverage: float) -> dict[str, tuple[Campaign, ...]]:
    catch_up = Campaign(years[0] + 0.5, *CATCH_UP_AGES_YEARS, coverage, "R")
    follow_ups = (
        Campaign(year + 0.5, *FOLLOW_UP_AGES_YEARS, coverage, "R")
        for year in range(years[0] + FOLLOW_UP_EVERY_YEARS, years[1] + 1, FOLLOW_UP_EVERY_YEARS)
    )
    return {NO_CAMPAIGNS: (), CATCH_UP: (catch_up,), FOLLOW_UPS: (catch_up, *follow_ups)}


def _introducing(history: Strategy, coverage: float, campaigns: Sequence[Campaign]) -> Strategy:
    """One routine dose for both sexes, at that coverage from the year in which history ends."""
    ahead, doses = history.from_year <= YEARS, dict(history.doses)
    for name, level in (("rcv1", coverage), ("rcv2", 0.0)):
        doses[name] = replace(
            doses[name],
            coverage=np.where(ahead, level, doses[name].coverage),
            female_only=np.where(ahead, 0.0, doses[name].female_only),
        )
    every_campaign = sorted([*history.campaigns, *campaigns], key=lambda each: each.date_years)
    return replace(history, doses=doses, campaigns=tuple(every_campaign))


def _notices(study: Study) -> list[str]:
    by_place: dict[str, list[str]] = {each.place.name: [] for each in study.places}
    for case in study.jobs:
        history, notices = case.inputs.history, by_place[case.inputs.place.name]
        past = history.programme("rubella", case.inputs.first_year, history.from_year - 1)
        if past.first_dose.coverage.any() or past.campaigns:
            notices.append(
                "History has rubella doses. The plan keeps them, changes routine coverage from "
                f"{history.from_year} and compares CRS with never having used the vaccine."
            )
        if history.programme("rubella", history.from_year, case.inputs.years[1]).campaigns:
            notices.append(
                f"History has rubella campaigns in or after {history.from_year}. They take place "
                f'in every choice of the rubella plan, "{NO_CAMPAIGNS}" included.'
            )
        if "r0" in case.parameters.model_fields_set:
            notices.append(
                f"The rubella plan tries the values of plan.r0, not the r0 of {case.model_name}."
            )
        if case.is_stochastic:
            notices.append(f"The rubella plan runs {case.model_name} deterministically.")
    return grouped([n for place, said in by_place.items() for n in typed(said, place)], by_place)
