"""The parts from which a plan's sentences are made."""

from collections.abc import Sequence

from koplik.analysis.plan.findings import ModelPlan, PlacePlan
from koplik.analysis.plan.timing import Due
from koplik.analysis.plan.trials import Schedule
from koplik.analysis.plan.verdict import Verdict
from koplik.core.words import listed
from koplik.report.wording import count, month_and_year


def every(years: int) -> str:
    return "every year" if years == 1 else f"every {years} years"


def schedule_words(schedule: Schedule) -> str:
    return f"{schedule.ages} {every(schedule.interval_years)}"


def coverage_words(coverage: float) -> str:
    return f"{round(100 * coverage, 1):g}%"


def verdict_words(verdict: Verdict) -> str:
    if verdict.schedule:
        return schedule_words(verdict.schedule)
    return {
        "none needed": "controlled with no campaign",
        "none enough": "no interval is enough",
        "too few years": "too few years to judge",
    }[verdict.finding]


def due_words(due: Due | None, last_year: int) -> str:
    if due is None:
        return f"not by {last_year}"
    if due.from_the_outset:
        return "overdue"
    return ("overdue since " if due.overdue else "") + month_and_year(due.date_years)


def last_campaign_words(place: PlacePlan) -> str:
    if (date := place.last_campaign_years) is None:
        return "No measles campaign is recorded"
    return f"The last recorded campaign is that of {month_and_year(date)}"


def threshold_words(place: PlacePlan) -> str:
    return f"{place.candidates.terms.threshold_per_million:,.10g} infections per million"


def in_models(place: PlacePlan, models: Sequence[ModelPlan]) -> str:
    """Such as " in bauch"; nothing where only one model was run."""
    return f" in {listed(each.model for each in models)}" if len(place.models) > 1 else ""


def worst_year(place: PlacePlan, schedule: Schedule | None) -> str:
    """Such as "7,300 per million in 2035 (bauch)"."""
    model = max(place.models, key=lambda each: each.trials[schedule].peak_per_million)
    trial = model.trials[schedule]
    peak = f"{count(trial.peak_per_million)} per million in {trial.peak_year}"
    return peak + (f" ({model.model})" if len(place.models) > 1 else "")
