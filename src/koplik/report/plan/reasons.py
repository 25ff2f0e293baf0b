"""The figures behind a measles plan's answer, and the rules of thumb beside it."""

import math
from collections.abc import Iterator
from itertools import dropwhile

from koplik.analysis.plan.baseline import baseline_strategy
from koplik.analysis.plan.measles import MeaslesPlan
from koplik.analysis.plan.schedules import LIKELY, Schedule
from koplik.analysis.rules_of_thumb import RulesOfThumb
from koplik.core.words import listed
from koplik.report.plan.advice import coverage_words, every, schedule_words, threshold_words
from koplik.report.wording import count, interval, number, percent, quoted, year_span
from koplik.scenario.values import FIRST_YEAR

MAX_YEARS_LISTED = 3


def reasons(plan: MeaslesPlan) -> list[str]:
    return [
        *(_draws(plan) if plan.has_chances else ()),
        _without_campaigns(plan),
        *_with_the_schedule(plan),
        *_luck(plan),
        *_rules_of_thumb(plan.rules_of_thumb),
        _assumptions(plan),
        _end_of_history(plan),
    ]


def _worst_year(plan: MeaslesPlan, schedule: Schedule | None) -> str:
    """Such as "7,300 per million in 2035", with the model's name if there are several."""
    model = max(plan.models, key=lambda model: model.candidates[schedule].peak_per_million)
    candidate = model.candidates[schedule]
    peak = f"{count(candidate.peak_per_million)} per million in {candidate.peak_year}"
    if model.is_ensemble:
        peak = f"over {count(candidate.peak_per_million)} per million in one draw in ten"
    return peak + (f" ({model.name})" if len(plan.models) > 1 else "")


def _draws(plan: MeaslesPlan) -> Iterator[str]:
    own = plan.grid.recommend(plan.passes)
    if own.finding in ("campaigns", "none needed") and own.schedule != plan.recommendation.schedule:
        lighter = schedule_words(own.schedule) if own.schedule else "no campaigns"
        yield (
            f"The advice must hold in {percent(LIKELY)} of draws. The scenario's own values allow "
            f"{lighter}, which holds in {percent(plan.chance(own.schedule))}."
        )


def _without_campaigns(plan: MeaslesPlan) -> str:
    threshold, worst, years = threshold_words(plan), _worst_year(plan, None), plan.outbreak_years
    threshold += " on average" * any(model.is_ensemble for model in plan.models)
    if not years:
        return f"With no campaign, no year has over {threshold}; the worst has {worst}."
    many = f"{len(years)} of the {plan.grid.year_count} years"
    return (
        f"With no campaign, there are over {threshold} in "
        f"{listed(years) if len(years) <= MAX_YEARS_LISTED else many}; the worst has {worst}."
    )


def _with_the_schedule(plan: MeaslesPlan) -> Iterator[str]:
    if (schedule := plan.recommendation.schedule) is None:
        return
    doses = [model.candidates[schedule].campaign_doses for model in plan.models]
    yield (
        f"With this schedule, the worst year from {plan.grid.first_judged_year} on has "
        f"{_worst_year(plan, schedule)}. Campaigns use {interval(min(doses), max(doses))} doses in "
        f"{year_span(*plan.inputs.years)}."
    )
    if longer := plan.next_longer:
        too_seldom = f"Every {longer.interval_years} years is too seldom:"
        if not plan.passes(longer):
            yield f"{too_seldom} it gives {_worst_year(plan, longer)}."
        elif not longer.reaches_every_cohort:
            yield f"{too_seldom} some birth cohorts would miss every round."
        elif plan.has_chances and plan.chance(longer) < LIKELY:
            yield f"{too_seldom} it holds in {percent(plan.chance(longer))} of draws."
    if others := plan.recommendation.options[1:]:
        yield f"Also enough, with more doses a year: {listed(map(schedule_words, others))}."


def _luck(plan: MeaslesPlan) -> Iterator[str]:
    lucky = [
        schedule_words(schedule)
        for ages in plan.grid.settings.ages
        for schedule in dropwhile(plan.passes, plan.grid.ladder(ages))
        if plan.grid.allows(schedule) and plan.passes(schedule)
    ]
    if lucky and plan.recommendation.finding != "none needed":
        yield (
            f"Not advised, though under the threshold: {listed(lucky)}. A shorter interval fails, "
            "so that is luck in the timing of outbreaks."
        )


def _rules_of_thumb(rules: RulesOfThumb) -> Iterator[str]:
    if rules.formula_years is None:
        yield "Verguet's formula does not apply: it needs a usual birth rate and cases under five."
    elif math.isinf(rules.formula_years):
        yield f"By Verguet's formula, routine doses alone are enough at an R0 of {rules.r0:.3g}."
    else:
        yield (
            f"Verguet's formula allows at most {number(rules.formula_years)} years between "
            f"campaigns for under-fives. It counts MCV1 alone, at an R0 of {rules.r0:.3g}, "
            f"and takes from {rules.model} that {percent(rules.under_5_case_share or 0)} of cases "
            "are under five."
        )
    advised = f"a campaign {every(rules.vimc_years)}" if rules.vimc_years else "no campaigns"
    yield f"VIMC's rule of thumb gives {advised}, as MCV1 is {coverage_words(rules.mcv1)}."


def _assumptions(plan: MeaslesPlan) -> str:
    grid, doses = plan.grid, []
    for name in ("mcv1", "mcv2"):
        coverage = baseline_strategy(plan.inputs).doses[name].coverage
        years = grid.start_year, grid.last_year
        first, last = (coverage_words(coverage[year - FIRST_YEAR]) for year in years)
        doses.append(f"{name.upper()} " + (first if first == last else f"from {first} to {last}"))
    reach = "reach children at random" if grid.reach == "random" else f'have reach = "{grid.reach}"'
    if grid.reach == "random" and any(model.is_ensemble for model in plan.models):
        reach = "have the default reach, which in an ensemble tends to miss the same children"
    return (
        f"Routine doses follow the strategy {quoted(next(iter(plan.inputs.strategies)))} "
        f"({listed(doses)}), and campaigns {reach}."
    )


def _end_of_history(plan: MeaslesPlan) -> str:
    """WHO's list lags by a year or more, and one missing round moves the due date by years."""
    if plan.last_campaign_years is None:
        return "The history has no measles campaign. If there were any, add them under [history]."
    return (
        f"The history's last measles campaign is in {math.floor(plan.last_campaign_years)}. "
        "If there were later ones, add them under [history]."
    )
