"""The search over intervals and ages for measles, and what it finds in each place.

Each stage of the search runs every place at once, to fill a cluster.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from koplik.analysis.plan import baseline, candidates
from koplik.analysis.plan.baseline import Baseline, Due, baseline_strategy, format_month
from koplik.analysis.plan.candidates import Candidate, Setup
from koplik.analysis.plan.schedules import LIKELY, Grid, Recommendation, Schedule
from koplik.analysis.rules_of_thumb import RulesOfThumb, rules_of_thumb
from koplik.analysis.surveillance import modelled_years
from koplik.core.ensemble import Month
from koplik.core.notices import Notice
from koplik.engine.central import cap_notices
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job, Study
from koplik.engine.sampling import Sample
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.surveillance import place_observations
from koplik.scenario.schema import Scenario

ALL_MODELS = "all"
MAP_COVERAGES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
_MEASURES = ("cases", "deaths", "campaign_doses", "peak_per_million", "controlled")
Row = dict[str, Any]

SCHEDULES_PER_TASK = 16  # they share one spin-up and history


@dataclass(eq=False)
class ModelPlan:
    """One model's results, which the search fills in. The key None stands for no campaigns."""

    setup: Setup
    grid: Grid
    baseline: Baseline
    candidates: dict[Schedule | None, Candidate] = field(default_factory=dict)
    chances: dict[Schedule | None, float] = field(default_factory=dict)  # empty without draws
    alternatives: list[Schedule] = field(default_factory=list)  # where no schedule is enough

    @property
    def job(self) -> Job:
        return self.setup.job

    @property
    def is_ensemble(self) -> bool:
        return self.setup.observations is not None

    @property
    def name(self) -> str:
        return self.job.model_name

    @property
    def recommendation(self) -> Recommendation:
        return self.grid.recommend(self.holds)

    @property
    def needs_alternatives(self) -> bool:
        """They are tried at one set of values, so they help only where those fail too."""
        return not self.is_ensemble and self.grid.recommend(self.passes).finding == "none enough"

    def passes(self, schedule: Schedule | None) -> bool | None:
        """Whether it gives control at the scenario's own values."""
        return self.candidates[schedule].controlled

    def holds(self, schedule: Schedule | None) -> bool | None:
        """Whether it passes and, if there are draws, gives control in 90% of them."""
        return self.passes(schedule) and (not self.chances or self.chances[schedule] >= LIKELY)


@dataclass(frozen=True, eq=False)
class MeaslesPlan:
    inputs: PlaceInputs
    grid: Grid
    models: list[ModelPlan]
    rules_of_thumb: RulesOfThumb

    @cached_property
    def recommendation(self) -> Recommendation:
        """On what holds in every model."""

        def holds(schedule: Schedule | None) -> bool | None:
            results = {model.holds(schedule) for model in self.models}
            return None if None in results else all(results)

        return self.grid.recommend(holds)

    @property
    def has_chances(self) -> bool:
        return any(model.chances for model in self.models)

    @property
    def due(self) -> Due | None:
        """The earliest in any model or, if overdue, since when all that say so have agreed."""
        dues = [model.baseline.due for model in self.models if model.baseline.due]
        if overdue := [due for due in dues if due.overdue]:
            return max(overdue, key=lambda due: due.date_years)
        return min(dues, key=lambda due: due.date_years, default=None)

    @property
    def outbreak_years(self) -> list[int]:
        """Those above the threshold in any model, with no campaigns."""
        return sorted({year for model in self.models for year in model.baseline.outbreak_years})

    @property
    def last_campaign_years(self) -> float | None:
        """The date of the last measles campaign on record."""
        campaigns = baseline_strategy(self.inputs).campaigns
        return max((held.date_years for held in campaigns if "M" in held.vaccine), default=None)

    @property
    def next_longer(self) -> Schedule | None:
        """The schedule one step beyond the one that is advised."""
        if not (advised := self.recommendation.schedule):
            return None
        ladder = self.grid.ladder(advised.ages)
        return next(iter(ladder[ladder.index(advised) + 1 :]), None)

    @property
    def surest(self) -> Schedule | None:
        """Where no schedule is enough, the likeliest to give control; the lowest peak of equals."""
        if not self.has_chances or self.recommendation.finding != "none enough":
            return None

        def rank(schedule: Schedule) -> tuple[float, float]:
            peaks = (model.candidates[schedule].peak_per_million for model in self.models)
            return self.chance(schedule), -max(peaks)

        surest = max(filter(self.grid.allows, self.grid.schedules()), key=rank, default=None)
        # One that is likely enough has failed at the own values, or passed only by luck.
        return surest if surest and self.chance(surest) < LIKELY else None

    @property
    def compared(self) -> list[Schedule]:
        """The one or two schedules to set against no campaigns."""
        grid, settings = self.grid, self.grid.settings
        if self.recommendation.finding == "none needed":
            return []
        if advised := self.recommendation.schedule:
            return list(filter(None, (advised, self.next_longer)))
        vimc_years = self.rules_of_thumb.vimc_years
        usual = [
            step for step in grid.ladder(settings.ages[0]) if step.interval_years == vimc_years
        ]
        strongest = self.surest or grid.ladder(settings.ages[-1])[0]
        return list(dict.fromkeys([*filter(grid.allows, usual), strongest]))

    @property
    def mapped(self) -> list[Schedule]:
        """Interval against coverage, for the ages advised or else the widest."""
        advised, settings = self.recommendation.schedule, self.grid.settings
        ages = advised.ages if advised else settings.ages[-1]
        coverages = sorted({*MAP_COVERAGES, settings.coverage})
        return [schedule for share in coverages for schedule in self.grid.ladder(ages, share)]

    @property
    def modelled(self) -> pd.DataFrame:
        return pd.concat(modelled_years(m.job, m.baseline.infections) for m in self.models)

    def passes(self, schedule: Schedule | None) -> bool:
        return all(model.passes(schedule) for model in self.models)

    def chance(self, schedule: Schedule | None) -> float:
        """Of control, in the model where it is lowest."""
        return min(model.chances[schedule] for model in self.models if model.chances)

    def recommendations(self) -> list[tuple[str, Recommendation, Due | None]]:
        """Each model's and, if there are several, that of all together."""
        own = [(model.name, model.recommendation, model.baseline.due) for model in self.models]
        return [*own, (ALL_MODELS, self.recommendation, self.due)] if len(own) > 1 else own

    def rows(self) -> dict[str, list[Row]]:
        """By the name of their CSV file."""
        last = self.last_campaign_years
        return {
            "plan": [
                self._row(model, schedule)
                | ({"chance_of_control": model.chances[schedule]} if model.chances else {})
                for model in self.models
                for schedule in (None, *self.grid.schedules())
            ],
            "plan_map": [
                self._row(model, schedule) for model in self.models for schedule in self.mapped
            ],
            "recommendation": [
                self._keys(name, recommendation.schedule)
                | {
                    "finding": recommendation.finding,
                    "due": format_month(due.date_years) if due else None,
                    "overdue": bool(due and due.overdue),
                    "first_campaign": format_month(self.grid.first_date_years),
                    "last_recorded_campaign": format_month(last) if last else None,
                }
                for name, recommendation, due in self.recommendations()
            ],
        }

    def _keys(self, model: str, schedule: Schedule | None) -> Row:
        keys = {"place": self.inputs.place.code, "disease": "measles", "model": model}
        return keys | {
            name: getattr(schedule, name, None) for name in ("interval_years", "ages", "coverage")
        }

    def _row(self, model: ModelPlan, schedule: Schedule | None) -> Row:
        candidate = model.candidates[schedule]
        row = self._keys(model.name, schedule) | {
            name: getattr(candidate, name) for name in _MEASURES
        }
        for name in ("cases", "deaths") if candidate.intervals else ():
            row[f"{name}_low"], row[f"{name}_high"] = candidate.intervals[name]
        return row


def plan_measles(
    study: Study, executor: Executor, draws: int, seed: int
) -> tuple[list[MeaslesPlan], list[Notice]]:
    """A plan for each place of a study from `resolve_baseline`, and the search's notices."""
    scenario, settings = study.scenario, study.scenario.plan
    setups = [_setup(scenario, job, seed) for job in study.jobs]
    drawn = [job for job in study.jobs if draws and not job.model.filter]
    sample = Sample(replace(study, jobs=drawn), draws, seed) if drawn else None
    per_draw = 1 + len(settings.interval_years) * len(settings.ages)
    for_map = len(settings.interval_years) * len({*MAP_COVERAGES} - {settings.coverage})
    executor.expect((per_draw + for_map) * len(setups) + draws * per_draw * len(drawn))

    # Not counted as progress, as compiling a kernel here would spoil the time remaining.
    run_baseline = partial(candidates.run_baseline, settings.threshold_per_million)
    runs = dict(zip(setups, executor.map(run_baseline, setups, steps=0, resume=True), strict=True))
    places = [
        _place_plan(scenario, {s: run[0] for s, run in runs.items() if s.job.inputs is inputs})
        for inputs in study.places
    ]
    models = [model for place in places for model in place.models]
    _simulate(executor, ((model, [None, *model.grid.schedules()]) for model in models))
    for model in models:
        if model.is_ensemble:
            model.chances = {key: found.chance for key, found in model.candidates.items()}
        elif sample:
            _add_chances(executor, model, sample)
    _simulate(executor, ((model, place.mapped) for place in places for model in place.models))
    failing = [model for model in models if model.needs_alternatives]
    tasks = [(model.setup, model.grid) for model in failing]
    found = executor.map(candidates.find_alternatives, tasks, steps=0, resume=True)
    for model, alternatives in zip(failing, found, strict=True):
        model.alternatives = alternatives

    strategy, notices = next(iter(scenario.strategies)), list(sample.notices if sample else ())
    for setup, (_, outcome, of_filter) in runs.items():
        notices += cap_notices(study, [(setup.job, strategy, outcome)]) if outcome else []
        notices += [notice.about(setup.job.inputs.place.name) for notice in of_filter]
        notices += _ensemble_notices(setup)
    return places, notices


def _setup(scenario: Scenario, job: Job, seed: int) -> Setup:
    earliest = baseline.earliest_start(job.inputs)
    if not job.model.filter:
        return Setup(job, seed, earliest)
    # Reports from after the first planned campaign would tell of a past that did not hold it.
    as_of = min(baseline.this_month(), Month.of(earliest))
    return Setup(job, seed, earliest, place_observations(scenario, job.inputs, as_of))


def _ensemble_notices(setup: Setup) -> Iterator[Notice]:
    if setup.observations:
        yield Notice(
            "plan-ensemble",
            f"{setup.job.model_name} follows reported cases up to the start of "
            f"{setup.observations.as_of}, and is projected from there. Its figures are means, its "
            "draws are the particles of its ensemble, and [uncertainty] does not apply to it.",
        )


def _place_plan(scenario: Scenario, baselines: dict[Setup, Baseline]) -> MeaslesPlan:
    """All models get one first date, so that the schedule advised is the one each has run."""
    inputs = next(iter(baselines)).job.inputs
    start = baseline.start_year(inputs)
    first_date = baseline.typed_first_date(scenario, inputs) or baseline.first_campaign_date(
        [found.due for found in baselines.values()],
        [min(found.outbreak_years, default=None) for found in baselines.values()],
        baseline.earliest_start(inputs),
        baseline.wide_campaign_dates(baseline.recorded_campaigns(inputs)),
    )
    reach = next(iter(scenario.strategies.values())).reach
    people = inputs.place.demography.population[start - inputs.first_year]
    grid = Grid(scenario.plan, start, inputs.years[1], first_date, reach, people)
    case_shares = {setup.job: found.under_5_case_share for setup, found in baselines.items()}
    strategy = baseline.baseline_strategy(inputs)
    rules = rules_of_thumb(case_shares, strategy, start, scenario.plan.coverage)
    models = [ModelPlan(setup, grid, found) for setup, found in baselines.items()]
    return MeaslesPlan(inputs, grid, models, rules)


def _simulate(
    executor: Executor, wanted: Iterable[tuple[ModelPlan, Sequence[Schedule | None]]]
) -> None:
    """Give each model a candidate for those of its schedules that have none yet."""
    parts = [
        (model, new[first : first + SCHEDULES_PER_TASK])
        for model, schedules in wanted
        for new in [[schedule for schedule in schedules if schedule not in model.candidates]]
        for first in range(0, len(new), SCHEDULES_PER_TASK)
    ]
    tasks = [(model.setup, model.grid, schedules) for model, schedules in parts]
    total = sum(len(schedules) for _, schedules in parts)
    steps = total // max(len(tasks), 1)
    found = executor.map(candidates.run_schedules, tasks, steps=steps, resume=True)
    executor.advance(total - steps * len(tasks))
    for (model, schedules), results in zip(parts, found, strict=True):
        model.candidates.update(zip(schedules, results, strict=True))


def _add_chances(executor: Executor, model: ModelPlan, sample: Sample) -> None:
    """A chance is NaN where no year is left to judge."""
    schedules = [None, *model.grid.schedules()]
    draws = [sample.draw(model.job, number) for number in range(1, sample.draws + 1)]
    in_draw = partial(candidates.control_in_draw, model.job, model.grid)
    controlled = np.array(executor.map_draws(in_draw, draws, steps=len(schedules)), dtype=float)
    model.chances = dict(zip(schedules, controlled.mean(axis=0).tolist(), strict=True))
