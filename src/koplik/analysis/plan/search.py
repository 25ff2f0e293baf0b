"""The search over intervals and ages, place by place."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import call

from koplik.analysis.plan.chances import chances_of_control, try_draw
from koplik.analysis.plan.course import Course, follow_course
from koplik.analysis.plan.findings import MeaslesPlan, ModelPlan, PlacePlan
from koplik.analysis.plan.outlook import outlook_of, planned_reach, resolve_outlook, start_year
from koplik.analysis.plan.remedies import Lever, find_remedies
from koplik.analysis.plan.timing import earliest_start, first_campaign_date, wide_campaign_dates
from koplik.analysis.plan.trials import Schedule, Terms, Trials
from koplik.analysis.plan.verdict import LIKELY, Candidates, Verdict
from koplik.analysis.plan.yardsticks import yardsticks_for
from koplik.engine.central import cap_notices, reported_table
from koplik.engine.executors import Executor
from koplik.engine.jobs import Job
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw, Simulator
from koplik.inputs.resolve import PlaceInputs
from koplik.scenario.schema import Scenario

MAP_COVERAGES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)


def plan_measles(
    scenario: Scenario, executor: Executor, draws: int = 0, seed: int = 0
) -> MeaslesPlan:
    """Plan for every place of the scenario, in each of its measles models."""
    study = resolve_outlook(scenario)
    sample = Sample(study, draws, seed) if draws else None
    settings = scenario.plan
    coverages = sorted({*MAP_COVERAGES, settings.coverage})
    runs_per_draw = 1 + len(settings.interval_years) * len(settings.ages)
    runs = 1 + (1 + draws) * runs_per_draw + len(settings.interval_years) * len(coverages)
    executor.expect(runs * len(study.jobs))
    search = _Search(scenario, executor, seed, sample, coverages)
    places = [
        search.place([job for job in study.jobs if job.inputs is inputs]) for inputs in study.places
    ]
    courses = [model.course for place in places for model in place.models]
    name = next(iter(scenario.strategies))
    outcomes = [(case, name, each.outcome) for case, each in zip(study.jobs, courses, strict=True)]
    notices = [*study.notices, *cap_notices(study, outcomes), *(sample.notices if sample else ())]
    reported, sources, left_out = reported_table(study)
    notices, sources = [*notices, *left_out], [*study.sources, *sources]
    return MeaslesPlan(scenario, places, notices, sources, draws, reported)


@dataclass(frozen=True)
class _Search:
    scenario: Scenario
    executor: Executor
    seed: int
    sample: Sample | None
    map_coverages: list[float]

    def place(self, cases: list[Job]) -> PlacePlan:
        inputs = cases[0].inputs
        # Not counted as progress, as compiling a kernel here would spoil the time remaining.
        started = self.executor.local.map(self._start, cases, steps=0)
        courses = [course for _, course in started]
        candidates = self._candidates(inputs, courses)
        models = [Trials(simulator, candidates.terms) for simulator, _ in started]
        self._try(models, [None])  # first, as it keeps the state that the others start from
        self._try(models, candidates.schedules())

        chances = [self._chances(case, candidates) for case in cases]
        judged = list(zip(models, chances, strict=True))

        def passes_in_all(schedule: Schedule | None) -> bool | None:
            results = {_holds(*model, schedule) for model in judged}
            return None if None in results else all(results)

        verdict = candidates.verdict(passes_in_all)
        ages = verdict.schedule.ages if verdict.schedule else self.scenario.plan.ages[-1]
        mapped = [each for c in self.map_coverages for each in candidates.for_ages(ages, c)]
        self._try(models, mapped)
        verdicts = self.executor.local.map(lambda model: _judge(candidates, *model), judged)
        plans = [
            ModelPlan(case.model_name, course, trials.tried, *own, chance)
            for case, course, (trials, chance), own in zip(
                cases, courses, judged, verdicts, strict=True
            )
        ]
        yardsticks = yardsticks_for(cases, courses, self.scenario.plan.coverage)
        doubts = self.scenario.fit.notices()
        return PlacePlan(inputs, candidates, plans, verdict, mapped, yardsticks, doubts)

    def _start(self, case: Job) -> tuple[Simulator, Course]:
        simulator = Simulator(case, Draw(self.seed))
        return simulator, follow_course(simulator, self.scenario.plan.threshold_per_million)

    def _candidates(self, inputs: PlaceInputs, courses: list[Course]) -> Candidates:
        """All models get one first date, so that the schedule advised is the one each has run."""
        start, settings = start_year(inputs), self.scenario.plan
        calendar = outlook_of(inputs).programme("measles", inputs.first_year, inputs.years[1])
        first_date = first_campaign_date(
            [each.due for each in courses],
            [min(each.outbreak_years, default=None) for each in courses],
            earliest_start(start, inputs.years[1]),
            wide_campaign_dates(calendar.campaigns),
        )
        reach = planned_reach(self.scenario)
        terms = Terms(start, inputs.years[1], first_date, reach, settings.threshold_per_million)
        people = inputs.place.demography.population[start - inputs.first_year]
        return Candidates(settings, terms, people)

    def _try(self, models: list[Trials], schedules: Sequence[Schedule | None]) -> None:
        self.executor.local.map(call, [partial(model.of, s) for s in schedules for model in models])

    def _chances(self, case: Job, candidates: Candidates) -> dict[Schedule | None, float]:
        if self.sample is None:
            return {}
        schedules = [None, *candidates.schedules()]
        draws = (self.sample.draw(case, n) for n in range(1, self.sample.draws + 1))
        passes = partial(try_draw, case, schedules, candidates.terms)
        return chances_of_control(schedules, self.executor.map_draws(passes, draws, len(schedules)))


def _holds(
    trials: Trials, chances: dict[Schedule | None, float], schedule: Schedule | None
) -> bool | None:
    """At the scenario's own values and, if there are draws, in 90% of them."""
    return trials.passes(schedule) and (not chances or chances[schedule] >= LIKELY)


def _judge(
    candidates: Candidates, trials: Trials, chances: dict[Schedule | None, float]
) -> tuple[Verdict, dict[Lever, Schedule]]:
    # Remedies are not tried in the draws, so they are sought only where the own values fail too.
    needs_more = candidates.verdict(trials.passes).finding == "none enough"
    verdict = candidates.verdict(partial(_holds, trials, chances))
    return verdict, find_remedies(candidates, trials.passes) if needs_more else {}
