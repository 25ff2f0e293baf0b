"""What a planner should do, and when."""

import math
from collections.abc import Iterator

from koplik.analysis.plan.findings import PlacePlan
from koplik.analysis.plan.outlook import outlook_of
from koplik.analysis.plan.timing import MONTH, Due, earliest_start, wide_campaign_dates
from koplik.analysis.plan.trials import Schedule
from koplik.analysis.plan.verdict import LIKELY
from koplik.core.words import listed
from koplik.report.plan.cautions import FEWEST_YEARS_FOR_NONE
from koplik.report.plan.phrases import (
    coverage_words,
    due_words,
    every,
    in_models,
    last_campaign_words,
    schedule_words,
    threshold_words,
    verdict_words,
)
from koplik.report.wording import month_and_year, percent, with_article, year_span

CHILDREN = "susceptible children under five"


def answer(place: PlacePlan) -> list[str]:
    """The headline comes first."""
    return [
        _headline(place),
        _timing(place),
        *_first_date(place),
        *_remedies(place),
        *_agreement(place),
    ]


def _headline(place: PlacePlan) -> str:
    """It says what happens in the model, which is not always what a country needs."""
    name, terms = with_article(place.inputs.place.name), place.candidates.terms
    first = month_and_year(terms.first_date_years)
    lead = "In the model" if len(place.models) == 1 else "In the models"
    drawn = bool(place.models[0].chances)
    schedule, finding = place.verdict.schedule, place.verdict.finding
    how_sure = f" in {percent(place.chance(schedule))} of draws" if drawn else ""
    if schedule:
        return (
            f"{lead}, a campaign {every(schedule.interval_years)} for ages {schedule.ages}, "
            f"reaching {coverage_words(schedule.coverage)} from {first}, controls measles in "
            f"{name}{how_sure}."
        )
    if finding == "none needed":
        years = year_span(terms.start_year, terms.last_year)
        brief = place.due and terms.last_year - terms.start_year + 1 < FEWEST_YEARS_FOR_NONE
        return (
            f"{lead}, measles stays under the threshold in {name} in {years} with no campaign"
            f"{how_sure}{', but that is too short a time to rule one out' if brief else ''}."
        )
    if finding == "too few years":
        return (
            f"{lead}, measles is not controlled in {name} without a campaign, but the scenario "
            f"ends too soon to judge how often to hold them from {first}."
        )
    failing = [each for each in place.models if each.verdict.finding == "none enough"]
    where = in_models(place, failing) if failing else " in all the models at once"
    tried = place.candidates.schedules()
    gaps = any(place.passes(s) and not s.reaches_every_cohort for s in tried)
    return (
        f"No interval{' that reaches every birth cohort' if gaps else ''} is enough to control "
        f"measles in {name}{where}{f' in {percent(LIKELY)} of draws' if drawn else ''}, with "
        f"campaigns that reach {coverage_words(place.candidates.settings.coverage)}."
    )


def _timing(place: PlacePlan) -> str:
    due, last_year = place.due, place.candidates.terms.last_year
    if due is None:
        return f"With no campaign, {CHILDREN} stay below one birth cohort through {last_year}."
    by_then = [
        m for m in place.models if m.course.due and m.course.due.date_years <= due.date_years
    ]
    where = in_models(place, by_then)
    if due.overdue:
        opening, fact = "is overdue:", _overdue(place, due, where)
        fact += f". {last_campaign_words(place)}, so add any that is missing under [history]"
    else:
        opening = "is due when"
        fact = f"{CHILDREN} reach one birth cohort, in {month_and_year(due.date_years)}{where}"
    if place.verdict.finding == "none needed":
        return f"The usual rule would call one all the same, as {fact}."
    return f"In the model, the next campaign {opening} {fact}."


def _overdue(place: PlacePlan, due: Due, where: str) -> str:
    fact = f"{CHILDREN} have been above one birth cohort"
    if due.from_the_outset:
        return f"{fact} throughout the simulated past{where}"
    years = math.floor(due.date_years), math.floor(place.candidates.terms.first_date_years)
    held = wide_campaign_dates(outlook_of(place.inputs).programme("measles", *years).campaigns)
    despite = ", despite later campaigns" if any(date > due.date_years for date in held) else ""
    return f"{fact} since {month_and_year(due.date_years)}{where}{despite}"


def _first_date(place: PlacePlan) -> Iterator[str]:
    due, terms = place.due, place.candidates.terms
    first = month_and_year(terms.first_date_years)
    if place.verdict.finding == "none needed":
        return
    earliest = earliest_start(terms.start_year, terms.last_year)
    outbreak_years = [year for model in place.models for year in model.course.outbreak_years]
    if due is None or terms.first_date_years < due.date_years:
        if not (year := min(outbreak_years, default=None)):  # only the draws have outbreaks
            return
        models = [each for each in place.models if year in each.course.outbreak_years]
        yield (
            f"That rule comes too late for the model: with no campaign, {year} has over "
            f"{threshold_words(place)}{in_models(place, models)}, so the plan starts in {first}."
        )
    elif terms.first_date_years > max(due.date_years, earliest) + 1.5 * MONTH:
        yield f"The plan starts in {first}, to leave a year after a campaign in the history."


def _remedies(place: PlacePlan) -> Iterator[str]:
    for model in place.models:
        where = in_models(place, [model])
        own_values = ", at the scenario's own values" if model.chances else ""
        if ways := [_remedy(place, each) for each in model.remedies.values()]:
            yield f"What would be enough{where}{own_values}: {'; or '.join(ways)}."
        elif place.candidates.verdict(model.passes).finding == "none enough":
            yield (
                f"Even yearly campaigns to age 49, with both routine doses at 95%, are not enough"
                f"{where}. Check the threshold against the infections that importation causes."
            )


def _remedy(place: PlacePlan, schedule: Schedule) -> str:
    campaigns = f"campaigns for {schedule_words(schedule)} at {coverage_words(schedule.coverage)}"
    if not schedule.routine_at_least:
        return campaigns
    return (
        f"both routine doses at {coverage_words(schedule.routine_at_least)} or more from "
        f"{place.candidates.terms.start_year}, with {campaigns}"
    )


def _agreement(place: PlacePlan) -> Iterator[str]:
    by_verdict: dict[str, list[str]] = {}
    for each in place.models:
        by_verdict.setdefault(verdict_words(each.verdict), []).append(each.model)
    if len(by_verdict) > 1:
        views = "; ".join(f"{words} in {listed(names)}" for words, names in by_verdict.items())
        cautious = " The schedule advised holds in all of them." if place.verdict.schedule else ""
        yield f"The models disagree: {views}.{cautious}"
    elif len(place.models) > 1:
        yield f"The {len(place.models)} models agree: {next(iter(by_verdict))}."
    dues = [each.course.due for each in place.models]
    if len({(each.overdue or math.floor(each.date_years)) if each else None for each in dues}) > 1:
        last_year = place.candidates.terms.last_year
        views = "; ".join(
            f"{due_words(m.course.due, last_year)} in {m.model}" for m in place.models
        )
        yield f"They differ on when a campaign is due: {views}."
