"""`koplik.plan`, and what it returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.analysis.plan.findings import MeaslesPlan
from koplik.analysis.plan.search import plan_measles
from koplik.analysis.rubella_plan import RubellaPlan, plan_rubella
from koplik.analysis.surveillance import check_against_reports
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, with_options
from koplik.engine.executors import Executor, Progress
from koplik.engine.folder import Contents
from koplik.engine.jobs import model_pairs
from koplik.report.html import render_page
from koplik.report.page import Page
from koplik.report.plan.answer import answer
from koplik.report.plan.cautions import cautions
from koplik.report.plan.page import build_page
from koplik.report.plan.reasons import reasons
from koplik.scenario.schema import Scenario


class Plan(Result):
    """The outcome of `plan`."""

    kind = "plan"

    def __init__(
        self, scenario: Scenario, measles: MeaslesPlan | None, rubella: RubellaPlan | None
    ) -> None:
        self._scenario, self._measles, self._rubella = scenario, measles, rubella
        self._parts = [each for each in (measles, rubella) if each]

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def advice(self) -> dict[str, list[str]]:
        """Sentences by place, measles before rubella. Reports that contradict them come first."""
        places = self._measles.places if self._measles else []
        by_place = {
            each.inputs.place.code: [*answer(each), *cautions(each), *reasons(each)]
            for each in places
        }
        for code, sentences in self._rubella.advice.items() if self._rubella else ():
            doubts = [] if code in by_place else self._scenario.fit.notices()
            by_place[code] = [*by_place.get(code, ()), *sentences, *doubts]
        for code, said in by_place.items():
            has_reports = any(code in part.reported["place"].to_numpy() for part in self._parts)
            at = 0 if has_reports else len(said)
            said[at:at] = data_check(self, code)
        return by_place

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table under the name of its CSV file, such as "plan" and "recommendation"."""
        return {name: rows for part in self._parts for name, rows in part.tables.items()}

    @property
    def notices(self) -> list[str]:
        """Every input that was borrowed, capped or skipped."""
        notices = [notice for part in self._parts for notice in part.notices]
        if self._rubella and draws_and_seed(self._scenario)[0]:
            notices.append("The rubella plan takes no draws; it tries each value of plan.r0.")
        return list(dict.fromkeys(notices))

    def _contents(self) -> Contents:
        page = plan_page(self)
        files = {f"{name}.csv": rows for name, rows in self.tables.items()}
        draws, seed = draws_and_seed(self._scenario)
        record = {"seed": seed, "draws": draws, "advice": self.advice}
        files["report.html"] = render_page(page)
        return Contents(files, self._scenario, page.sources, self.notices, record)

    def __repr__(self) -> str:
        return "\n".join(["<koplik.Plan>", *(s for each in self.advice.values() for s in each)])


def plan(
    scenario: ScenarioLike,
    *,
    out: str | Path | None = None,
    models: str | Sequence[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Plan:
    """Find when the next measles campaign is due, how often to hold them and for which ages.

    For rubella, find the lowest routine coverage at which CRS falls. The arguments are `run`'s;
    with draws, each measles schedule gains its chance of control.
    """
    scenario = with_options(scenario, models, draws, seed)
    draws, seed = draws_and_seed(scenario)
    diseases = {disease for disease, _ in model_pairs(scenario)[0]}

    def work(executor: Executor) -> Plan:
        measles = plan_measles(scenario, executor, draws, seed) if "measles" in diseases else None
        rubella = plan_rubella(scenario, executor) if "rubella" in diseases else None
        return Plan(scenario, measles, rubella)

    return carry_out(Plan, work, out, workers, scheduler, progress)


def plan_page(found: Plan) -> Page:
    """For Koplik's own report and app."""
    sources = list(dict.fromkeys(source for part in found._parts for source in part.sources))
    return build_page(found.scenario, *parts_of(found), found.notices, sources, data_check(found))


def data_check(found: Plan, place: str | None = None) -> list[str]:
    """How the plan's models fare against reported cases, in one place or in all."""
    modelled = pd.concat(part.modelled for part in found._parts)
    return check_against_reports(
        modelled[modelled["place"] == place] if place else modelled,
        pd.concat(part.reported for part in found._parts),
        found._parts[0].place_names,
    )


def parts_of(found: Plan) -> tuple[MeaslesPlan | None, RubellaPlan | None]:
    """For Koplik's own command line; the layout is not public."""
    return found._measles, found._rubella
