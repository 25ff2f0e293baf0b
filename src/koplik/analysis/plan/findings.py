"""What the search found, and the tables that are saved."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from koplik.analysis.plan.course import Course
from koplik.analysis.plan.outlook import outlook_of
from koplik.analysis.plan.remedies import Lever
from koplik.analysis.plan.timing import Due
from koplik.analysis.plan.trials import Schedule, Trial
from koplik.analysis.plan.verdict import Candidates, Verdict
from koplik.analysis.plan.yardsticks import Yardsticks
from koplik.core.provenance import Source
from koplik.core.quantities import format_date
from koplik.inputs.resolve import PlaceInputs
from koplik.scenario.schema import Scenario

ALL_MODELS = "all"
_TYPES = {"interval_years": "Int64", "controlled": "boolean", "coverage": float}


@dataclass(frozen=True, eq=False)
class ModelPlan:
    """The key None stands for no campaigns."""

    model: str
    course: Course
    trials: dict[Schedule | None, Trial]
    verdict: Verdict
    remedies: dict[Lever, Schedule]  # sought only where no candidate is enough
    chances: dict[Schedule | None, float]  # of control; empty without draws

    def passes(self, schedule: Schedule | None) -> bool | None:
        """At the scenario's own values."""
        return self.trials[schedule].controlled


@dataclass(frozen=True, eq=False)
class PlacePlan:
    inputs: PlaceInputs
    candidates: Candidates
    models: list[ModelPlan]
    verdict: Verdict  # on what passes in every model
    mapped: list[Schedule]  # interval against coverage, at one range of ages
    yardsticks: Yardsticks
    fit_cautions: list[str]  # on the parameters, where a fit gave them

    @property
    def due(self) -> Due | None:
        """The earliest in any model or, if overdue, since when all that say so have agreed."""
        dues = [each.course.due for each in self.models if each.course.due]
        if overdue := [each for each in dues if each.overdue]:
            return max(overdue, key=lambda due: due.date_years)
        return min(dues, key=lambda due: due.date_years, default=None)

    @property
    def last_campaign_years(self) -> float | None:
        """The date of the last measles campaign on record."""
        campaigns = outlook_of(self.inputs).campaigns
        return max((c.date_years for c in campaigns if "M" in c.vaccine), default=None)

    @property
    def next_longer(self) -> Schedule | None:
        """The candidate one step beyond the schedule that is advised."""
        if not (advised := self.verdict.schedule):
            return None
        ladder = self.candidates.for_ages(advised.ages)
        return next((each for each in ladder if each.interval_years > advised.interval_years), None)

    def passes(self, schedule: Schedule | None) -> bool:
        return all(each.trials[schedule].controlled for each in self.models)

    def chance(self, schedule: Schedule | None) -> float:
        """Of control, in the model where it is lowest."""
        return min(model.chances[schedule] for model in self.models)

    def verdicts(self) -> list[tuple[str, Verdict, Due | None]]:
        """Each model's and, if there are several, that on all together."""
        own = [(each.model, each.verdict, each.course.due) for each in self.models]
        return [*own, (ALL_MODELS, self.verdict, self.due)] if len(own) > 1 else own


@dataclass(frozen=True, eq=False)
class MeaslesPlan:
    scenario: Scenario
    places: list[PlacePlan]
    notices: list[str]
    sources: list[Source]
    draws: int
    reported: pd.DataFrame

    @property
    def modelled(self) -> pd.DataFrame:
        return pd.concat(model.course.modelled for place in self.places for model in place.models)

    @property
    def place_names(self) -> dict[str, str]:
        return {place.inputs.place.code: place.inputs.place.name for place in self.places}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By the name of each one's CSV file."""
        rows = {
            "plan": [
                _trial_row(place, model, schedule) | _chance(self, model, schedule)
                for place in self.places
                for model in place.models
                for schedule in (None, *place.candidates.schedules())
            ],
            "plan_map": [
                _trial_row(place, model, schedule)
                for place in self.places
                for model in place.models
                for schedule in place.mapped
            ],
            "recommendation": [row for place in self.places for row in _verdict_rows(place)],
        }
        frames = {name: pd.DataFrame(each) for name, each in rows.items() if each}
        return {
            name: frame.astype({key: kind for key, kind in _TYPES.items() if key in frame})
            for name, frame in frames.items()
        }


def format_month(date_years: float) -> str:
    """Year-month, as a scenario takes it."""
    return format_date(date_years)[:7]


def _keys(place: PlacePlan, model: str, schedule: Schedule | None) -> dict[str, Any]:
    keys = {"place": place.inputs.place.code, "disease": "measles", "model": model}
    return keys | {
        name: getattr(schedule, name, None) for name in ("interval_years", "ages", "coverage")
    }


def _trial_row(place: PlacePlan, model: ModelPlan, schedule: Schedule | None) -> dict[str, Any]:
    measures = ("cases", "deaths", "campaign_doses", "peak_per_million", "controlled")
    trial = model.trials[schedule]
    return _keys(place, model.model, schedule) | {name: getattr(trial, name) for name in measures}


def _chance(plan: MeaslesPlan, model: ModelPlan, schedule: Schedule | None) -> dict[str, float]:
    return {"chance_of_control": model.chances[schedule]} if plan.draws else {}


def _verdict_rows(place: PlacePlan) -> list[dict[str, Any]]:
    first_campaign = format_month(place.candidates.terms.first_date_years)
    last = place.last_campaign_years
    return [
        _keys(place, model, verdict.schedule)
        | {
            "finding": verdict.finding,
            "due": format_month(due.date_years) if due else None,
            "overdue": bool(due and due.overdue),
            "first_campaign": first_campaign,
            "last_recorded_campaign": format_month(last) if last else None,
        }
        for model, verdict, due in place.verdicts()
    ]
