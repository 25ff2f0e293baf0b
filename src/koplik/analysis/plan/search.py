"""The search behind `koplik plan`, and its result, for both diseases."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from koplik.analysis.plan.baseline import resolve_baseline
from koplik.analysis.plan.measles import MeaslesPlan, plan_measles
from koplik.analysis.plan.rubella import RubellaPlan, plan_rubella, resolve_horizon
from koplik.analysis.surveillance import check_against_reports
from koplik.core.notices import Notice, grouped
from koplik.core.provenance import Source
from koplik.engine.central import reported_table
from koplik.engine.executors import Executor
from koplik.engine.jobs import Study, model_pairs
from koplik.scenario.schema import Scenario

# For each disease: what resolves its inputs, and what searches them.
_STAGES: dict[str, tuple[Callable[..., Study], Callable[..., tuple[list[Any], list[Notice]]]]] = {
    "measles": (resolve_baseline, plan_measles),
    "rubella": (resolve_horizon, plan_rubella),
}
_TYPES = {"interval_years": "Int64", "controlled": "boolean", "coverage": float}


@dataclass(frozen=True, eq=False)
class Findings:
    scenario: Scenario
    plans: list[MeaslesPlan | RubellaPlan]  # for each place, measles before rubella
    reported: pd.DataFrame
    notices: list[Notice]
    sources: list[Source]

    @property
    def measles(self) -> list[MeaslesPlan]:
        return [plan for plan in self.plans if isinstance(plan, MeaslesPlan)]

    @property
    def rubella(self) -> list[RubellaPlan]:
        return [plan for plan in self.plans if isinstance(plan, RubellaPlan)]

    @property
    def place_names(self) -> dict[str, str]:
        return {plan.inputs.place.code: plan.inputs.place.name for plan in self.plans}

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the name of each one's CSV file."""
        rows: dict[str, list[dict[str, Any]]] = {}
        for plan in self.plans:
            for name, own in plan.rows().items():
                rows.setdefault(name, []).extend(own)
        return {
            name: pd.DataFrame(own).astype({key: _TYPES[key] for key in _TYPES.keys() & own[0]})
            for name, own in rows.items()
        }

    def data_check(self, code: str | None = None) -> list[Notice]:
        """How the models fare against reported cases, in one place or in all."""
        modelled = [plan.modelled for plan in self.plans if code in (None, plan.inputs.place.code)]
        return check_against_reports(pd.concat(modelled), self.reported, self.place_names)


def search(scenario: Scenario, executor: Executor, draws: int = 0, seed: int = 0) -> Findings:
    """Plan for every place of the scenario, in each of its diseases and models."""
    diseases = sorted({disease for disease, _ in model_pairs(scenario)[0]})
    # Both are resolved first, so that bad input is refused before any work.
    studies = {disease: _STAGES[disease][0](scenario) for disease in diseases}
    plans: list[MeaslesPlan | RubellaPlan] = []
    notices, sources, reported = [], [], []
    for disease, study in studies.items():
        found, search_notices = _STAGES[disease][1](study, executor, draws, seed)
        cases, case_sources, case_notices = reported_table(study)
        plans += found
        reported.append(cases)
        notices += [*study.notices, *search_notices]
        if not all(job.model.filter for job in study.jobs):  # a filter has notices of its own
            notices += case_notices
        sources += [*study.sources, *case_sources]
    notices = grouped(notices, {plan.inputs.place.name for plan in plans})
    return Findings(scenario, plans, pd.concat(reported), notices, list(dict.fromkeys(sources)))
