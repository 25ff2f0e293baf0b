"""The figures behind a plan's answer, and the quick rules beside it."""

import math
from collections.abc import Iterator
from itertools import dropwhile

from koplik.analysis.plan.findings import PlacePlan
from koplik.analysis.plan.outlook import outlook_of
from koplik.analysis.plan.verdict import LIKELY
from koplik.analysis.plan.yardsticks import Yardsticks
from koplik.core.words import listed
from koplik.report.plan.phrases import (
    coverage_words,
    every,
    schedule_words,
    threshold_words,
    worst_year,
)
from koplik.report.wording import interval, number, percent, quoted, year_span
from koplik.scenario.values import FIRST_YEAR

MAX_YEARS_LISTED = 3


def reasons(place: PlacePlan) -> list[str]:
    return [
        *_draws(place),
        _without_campaigns(place),
        *_with_the_schedule(place),
        *_luck(place),
        *_yardsticks(place.yardsticks),
        _assumptions(place),
        _end_of_history(place),
    ]


def _draws(place: PlacePlan) -> Iterator[str]:
    if not place.models[0].chances:
        return
    own = place.candidates.verdict(place.passes)
    if own.finding in ("campaigns", "none needed") and own.schedule != place.verdict.schedule:
        lighter = schedule_words(own.schedule) if own.schedule else "no campaigns"
        yield (
            f"The advice must hold in {percent(LIKELY)} of draws. The scenario's own values allow "
            f"{lighter}, which holds in {percent(place.chance(own.schedule))}."
        )
    allowed = [s for s in place.candidates.schedules() if s.reaches_every_cohort]
    if allowed and place.verdict.finding == "none enough":
        surest = max(allowed, key=place.chance)
        chance = percent(place.chance(surest))
        yield f"The surest schedule, {schedule_words(surest)}, holds in {chance} of draws."


def _without_campaigns(place: PlacePlan) -> str:
    terms, threshold = place.candidates.terms, threshold_words(place)
    years = sorted({year for each in place.models for year in each.course.outbreak_years})
    if not years:
        return f"No year has over {threshold}; the worst has {worst_year(place, None)}."
    many = f"{len(years)} of the {terms.last_year - terms.start_year + 1} years"
    return (
        f"With no campaign, there are over {threshold} in "
        f"{listed(years) if len(years) <= MAX_YEARS_LISTED else many}; the worst has "
        f"{worst_year(place, None)}."
    )


def _with_the_schedule(place: PlacePlan) -> Iterator[str]:
    terms, schedule = place.candidates.terms, place.verdict.schedule
    if schedule is None:
        return
    doses = [each.trials[schedule].campaign_doses for each in place.models]
    yield (
        f"With this schedule, the worst year from {terms.first_judged_year} on has "
        f"{worst_year(place, schedule)}. Campaigns use {interval(min(doses), max(doses))} doses in "
        f"{year_span(*place.inputs.years)}."
    )
    if (longer := place.next_longer) and not place.passes(longer):
        peak = worst_year(place, longer)
        yield f"Every {longer.interval_years} years is too seldom: it gives {peak}."
    elif longer and not longer.reaches_every_cohort:
        yield (
            f"Every {longer.interval_years} years is too seldom: some birth cohorts would miss "
            "every round."
        )
    elif longer and place.models[0].chances and place.chance(longer) < LIKELY:
        chance = percent(place.chance(longer))
        yield f"Every {longer.interval_years} years is too seldom: it holds in {chance} of draws."
    if others := place.verdict.options[1:]:
        yield f"Also enough, with more doses a year: {listed(map(schedule_words, others))}."


def _luck(place: PlacePlan) -> Iterator[str]:
    candidates = place.candidates
    lucky = [
        schedule_words(each)
        for ages in candidates.settings.ages
        for each in dropwhile(place.passes, candidates.for_ages(ages))
        if candidates.can_judge(each) and each.reaches_every_cohort and place.passes(each)
    ]
    if lucky and place.verdict.finding != "none needed":
        yield (
            f"Not advised, though under the threshold: {listed(lucky)}. A shorter interval fails, "
            "so that is luck in the timing of outbreaks."
        )


def _yardsticks(rules: Yardsticks) -> Iterator[str]:
    if rules.verguet_years is None:
        yield "Verguet's formula does not apply: it needs a usual birth rate and cases under five."
    elif math.isinf(rules.verguet_years):
        yield f"By Verguet's formula, routine doses alone are enough at an R0 of {rules.r0:.3g}."
    else:
        yield (
            f"Verguet's formula allows at most {number(rules.verguet_years)} years between "
            f"campaigns for under-fives. It counts MCV1 alone, at an R0 of {rules.r0:.3g}, "
            f"and takes from {rules.model} that {percent(rules.under_5_case_share or 0)} of cases "
            "are under five."
        )
    advised = f"a campaign {every(rules.vimc_years)}" if rules.vimc_years else "no campaigns"
    yield f"VIMC's rule of thumb gives {advised}, as MCV1 is {coverage_words(rules.mcv1)}."


def _assumptions(place: PlacePlan) -> str:
    terms, doses = place.candidates.terms, []
    for name in ("mcv1", "mcv2"):
        coverage = outlook_of(place.inputs).doses[name].coverage
        first, last = (
            coverage_words(coverage[y - FIRST_YEAR]) for y in (terms.start_year, terms.last_year)
        )
        doses.append(f"{name.upper()} " + (first if first == last else f"from {first} to {last}"))
    reach = (
        "reach children at random" if terms.reach == "random" else f'have reach = "{terms.reach}"'
    )
    return (
        f"Routine doses follow the strategy {quoted(next(iter(place.inputs.strategies)))} "
        f"({listed(doses)}), and campaigns {reach}."
    )


def _end_of_history(place: PlacePlan) -> str:
    """WHO's list lags by a year or more, and one missing round moves the due date by years."""
    if place.last_campaign_years is None:
        return "The history has no measles campaign. If there were any, add them under [history]."
    return (
        f"The history's last measles campaign is in {math.floor(place.last_campaign_years)}. "
        "If there were later ones, add them under [history]."
    )
