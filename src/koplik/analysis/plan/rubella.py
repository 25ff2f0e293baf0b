"""The lowest routine coverage at which rubella vaccine lowers CRS, with and without campaigns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from koplik.analysis.plan.schedules import last_safe
from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO, crs_ratios
from koplik.analysis.surveillance import modelled_years
from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.programme import Campaign
from koplik.core.quantities import format_age
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study, model_pairs, resolve_study
from koplik.engine.simulator import Simulator
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import Strategy
from koplik.outcomes.rubella import rubella_burden
from koplik.scenario.schema import Scenario
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

NO_CAMPAIGNS, CATCH_UP, FOLLOW_UPS = "none", "catch-up", "catch-up and follow-ups"
CATCH_UP_AGES_YEARS = (0.75, 15.0)
FOLLOW_UP_AGES_YEARS = (0.75, 5.0)
FOLLOW_UP_EVERY_YEARS = 4
GRID_PERCENT = range(0, 101, 5)
Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class RubellaPlan:
    """One place's results, in every model, at each R0 and for each choice of campaigns."""

    inputs: PlaceInputs
    campaign_coverage: float
    thresholds: pd.DataFrame  # the lowest safe coverage
    by_coverage: pd.DataFrame  # the ratio of CRS at every coverage that was tried
    modelled: pd.DataFrame  # infections under the history, for the check against reports

    @property
    def mcv1(self) -> float:
        """The first measles dose's coverage, which rubella vaccine would share; NaN if none."""
        return float(self.thresholds["mcv1"].iloc[0])

    def choice(self, campaigns: str) -> pd.DataFrame:
        return self.thresholds[self.thresholds["campaigns"] == campaigns]

    def harms_a_year(self, campaigns: str) -> bool:
        """Whether, at that coverage, some year is worse in any model or at any R0."""
        return bool(self.choice(campaigns)["worst_year_ratio_at_mcv1"].max() > 1 + SAME_RATIO)

    def rows(self) -> dict[str, Rows]:
        """By the name of their CSV file."""
        tables = {"rubella_plan": self.thresholds, "rubella_coverage": self.by_coverage}
        return {name: table.to_dict("records") for name, table in tables.items()}


def resolve_horizon(scenario: Scenario) -> Study:
    """Rubella alone, with no strategies, until 30 years after the latest introduction."""
    models = [name for disease, name in model_pairs(scenario)[0] if disease == "rubella"]
    scenario = scenario.replace(disease="rubella", model=models, strategies=None, uncertainty=None)
    first_year, latest_start = scenario.years[0], scenario.years[0]
    while (last_year := latest_start + HORIZON_YEARS - 1) <= LAST_YEAR:
        study = resolve_study(scenario.replace(years=(first_year, last_year)))
        found = max(inputs.history.from_year for inputs in study.places)
        if found <= latest_start:
            return study
        latest_start = found
    raise InputError(
        f"A rubella plan looks {HORIZON_YEARS} years ahead of {latest_start}, and "
        f"populations end in {LAST_YEAR}. Start by {LAST_YEAR - HORIZON_YEARS + 1}."
    )


def plan_rubella(
    study: Study, executor: Executor, draws: int, seed: int
) -> tuple[list[RubellaPlan], list[Notice]]:
    """A plan for each place of a study from `resolve_horizon`, and the search's notices."""
    settings, plans = study.scenario.plan, []
    tasks = list(product(study.jobs, settings.r0))
    executor.expect(len(tasks))
    searches = executor.map(partial(_search, settings.coverage), tasks, resume=True)
    histories = pd.concat(executor.map(_under_history, study.jobs, steps=0))
    thresholds, by_coverage = (
        pd.DataFrame([row for rows in part for row in rows]) for part in zip(*searches, strict=True)
    )
    for inputs in study.places:
        tables = (thresholds, by_coverage, histories)
        own = (table[table["place"] == inputs.place.code] for table in tables)
        plans.append(RubellaPlan(inputs, settings.coverage, *own))
    notices = [notice for job in study.jobs for notice in _notices(job, draws)]
    return plans, notices


def lowest_safe_percent(is_safe: Callable[[int], bool]) -> float:
    """The lowest coverage from which every higher one is safe too; NaN if 100% is not.

    Harm peaks at middling coverage, so the search comes down from the top.
    """
    safe = last_safe(reversed(GRID_PERCENT), is_safe)
    if safe is None:
        return np.nan
    unsafe = max(safe - GRID_PERCENT.step, 0)
    while safe - unsafe > 1:
        middle = (safe + unsafe) // 2
        unsafe, safe = (unsafe, middle) if is_safe(middle) else (middle, safe)
    return safe


def _under_history(job: Job) -> pd.DataFrame:
    trajectory = Simulator(job.deterministic()).run(job.inputs.history).trajectory
    return modelled_years(job, trajectory.infections.sum(axis=1))


def _search(campaign_coverage: float, task: tuple[Job, float]) -> tuple[Rows, Rows]:
    """One row for each choice of campaigns, and one for each coverage that was tried."""
    job, r0 = task
    # Chance would make the search stop at a different coverage with every seed.
    simulator = Simulator(job.deterministic().with_parameters(r0=r0))
    history, people = job.inputs.history, job.inputs.place.demography
    years = history.from_year, history.from_year + HORIZON_YEARS - 1
    rows, ahead = people.rows(*years), people.between(*years)

    def crs(strategy: Strategy) -> Array:
        trajectory = simulator.run(strategy, years[1]).trajectory.part(rows)
        return rubella_burden(trajectory, ahead, job.crs)["crs"][:, 0]

    unvaccinated = crs(history.without_rubella_vaccine())
    if not unvaccinated.any():
        raise InputError(
            f"{job.inputs.place.name} has no CRS to lower at R0 {r0:g}, even without vaccine. "
            "Check [crs] and plan.r0."
        )
    mcv1 = float(history.doses["mcv1"].coverage[years[0] - FIRST_YEAR])
    thresholds, by_coverage = [], []
    for name, campaigns in _campaign_choices(years, campaign_coverage).items():

        @cache
        def ratios(percent: float, campaigns: tuple[Campaign, ...] = campaigns) -> Sequence[float]:
            return crs_ratios(crs(_introducing(history, percent / 100, campaigns)), unvaccinated)

        key = {"place": job.inputs.place.code, "model": job.model_name, "r0": r0, "campaigns": name}
        by_coverage += [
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
    return thresholds, by_coverage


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
    calendar = sorted([*history.campaigns, *campaigns], key=lambda campaign: campaign.date_years)
    return replace(history, doses=doses, campaigns=tuple(calendar))


def _notices(job: Job, draws: int) -> list[Notice]:
    history, notices = job.inputs.history, NoticeList()
    past = history.programme("rubella", job.inputs.first_year, history.from_year - 1)
    if past.first_dose.coverage.any() or past.campaigns:
        notices.add(
            "rubella-plan-keeps-history",
            "History has rubella doses. The plan keeps them, changes routine coverage from "
            f"{history.from_year} and compares CRS with never having used the vaccine.",
        )
    if history.programme("rubella", history.from_year, job.inputs.years[1]).campaigns:
        notices.add(
            "rubella-plan-keeps-campaigns",
            f"History has rubella campaigns in or after {history.from_year}. They take place "
            f'in every choice of the rubella plan, "{NO_CAMPAIGNS}" included.',
            Level.WARNING,
        )
    if "r0" in job.parameters.model_fields_set:
        text = f"The rubella plan tries the values of plan.r0, not the r0 of {job.model_name}."
        notices.add("rubella-plan-r0", text)
    if job.is_stochastic:
        text = f"The rubella plan runs {job.model_name} deterministically."
        notices.add("deterministic", text)
    if draws:
        text = "The rubella plan takes no draws; it tries each value of plan.r0."
        notices.add("rubella-plan-no-draws", text)
    return [notice.about(job.inputs.place.name) for notice in notices]
