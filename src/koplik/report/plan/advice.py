"""A measles plan's answer in words, and why it may not hold."""

import math
from collections.abc import Iterator, Sequence

from koplik.analysis.plan import baseline
from koplik.analysis.plan.baseline import MONTH, Due
from koplik.analysis.plan.candidates import Candidate
from koplik.analysis.plan.measles import MeaslesPlan, ModelPlan
from koplik.analysis.plan.schedules import LIKELY, Recommendation, Schedule
from koplik.core.notices import Level, Notice
from koplik.core.words import listed, plural
from koplik.report.wording import count, date_of, interval, percent, with_article, year_span
from koplik.scenario.values import LAST_YEAR

CHILDREN = "susceptible children under five"
MIN_YEARS_FOR_NONE = 15  # susceptibles can build up unseen for over a decade
USUAL_YEARS_AHEAD = 25
NEAR_THRESHOLD = 0.25


def answer(plan: MeaslesPlan) -> list[str]:
    """The headline comes first."""
    return [
        _headline(plan),
        _timing(plan),
        *_first_date(plan),
        *_alternatives(plan),
        *_with_intervals(plan),
        *_agreement(plan),
    ]


def warnings(plan: MeaslesPlan) -> list[Notice]:
    texts = [*_horizon(plan), *_building_up(plan)]
    if plan.grid.first_date_years < baseline.next_month():
        texts.append("The scenario's years are over, so this looks back. To plan, set later years.")
    if plan.recommendation.finding == "none needed":
        texts.append("Areas with coverage below the place's average may still be at risk.")
    return [Notice("plan-limit", text, Level.WARNING, plan.inputs.place.name) for text in texts]


def every(years: int) -> str:
    return "every year" if years == 1 else f"every {years} years"


def schedule_words(schedule: Schedule) -> str:
    return f"{schedule.ages} {every(schedule.interval_years)}"


def coverage_words(coverage: float) -> str:
    return f"{round(100 * coverage, 1):g}%"


def recommendation_words(recommendation: Recommendation) -> str:
    if recommendation.schedule:
        return schedule_words(recommendation.schedule)
    return {
        "none needed": "controlled with no campaign",
        "none enough": "no interval is enough",
        "too few years": "too few years to judge",
    }[recommendation.finding]


def due_words(due: Due | None, last_year: int) -> str:
    if due is None:
        return f"not by {last_year}"
    if due.from_the_outset:
        return "overdue"
    return ("overdue since " if due.overdue else "") + date_of(due.date_years)


def threshold_words(plan: MeaslesPlan) -> str:
    return f"{plan.grid.settings.threshold_per_million:,.10g} infections per million"


def in_models(plan: MeaslesPlan, models: Sequence[ModelPlan]) -> str:
    """The words " in" and their names; nothing where only one model was run."""
    return f" in {listed(model.name for model in models)}" if len(plan.models) > 1 else ""


def _headline(plan: MeaslesPlan) -> str:
    """It says what happens in the model, which is not always what a country needs."""
    name, grid = with_article(plan.inputs.place.name), plan.grid
    first = date_of(grid.first_date_years)
    lead = "In the model" if len(plan.models) == 1 else "In the models"
    schedule, finding = plan.recommendation.schedule, plan.recommendation.finding
    how_sure = f" in {percent(plan.chance(schedule))} of draws" if plan.has_chances else ""
    if schedule:
        return (
            f"{lead}, a campaign {every(schedule.interval_years)} for ages {schedule.ages}, "
            f"reaching {coverage_words(schedule.coverage)} from {first}, controls measles in "
            f"{name}{how_sure}."
        )
    if finding == "none needed":
        years = year_span(grid.start_year, grid.last_year)
        too_short = plan.due and grid.year_count < MIN_YEARS_FOR_NONE
        return (
            f"{lead}, measles stays under the threshold in {name} in {years} with no campaign"
            f"{how_sure}{', but that is too short a time to rule one out' if too_short else ''}."
        )
    if finding == "too few years":
        return (
            f"{lead}, measles is not controlled in {name} without a campaign, but the scenario "
            f"ends too soon to judge how often to hold them from {first}."
        )
    if surest := plan.surest:
        return (
            f"{lead}, no schedule keeps {name} under {threshold_words(plan)} in every year in "
            f"{percent(LIKELY)} of draws. The chance is {percent(plan.chance(None))} with no "
            f"campaign, and at best {percent(plan.chance(surest))}, with {schedule_words(surest)}."
        )
    failing = [model for model in plan.models if model.recommendation.finding == "none enough"]
    where = in_models(plan, failing) if failing else " in all the models at once"
    gaps = any(plan.passes(tried) and not tried.reaches_every_cohort for tried in grid.schedules())
    return (
        f"No interval{' that reaches every birth cohort' if gaps else ''} is enough to control "
        f"measles in {name}{where}, with campaigns that reach "
        f"{coverage_words(grid.settings.coverage)}."
    )


def _timing(plan: MeaslesPlan) -> str:
    if (due := plan.due) is None:
        last_year = plan.grid.last_year
        return f"With no campaign, {CHILDREN} stay below one birth cohort through {last_year}."
    by_then = [
        model
        for model in plan.models
        if model.baseline.due and model.baseline.due.date_years <= due.date_years
    ]
    where = in_models(plan, by_then)
    if due.overdue:
        opening, fact = "is overdue:", _overdue(plan, due, where)
    else:
        opening = "is due when"
        fact = f"{CHILDREN} reach one birth cohort, in {date_of(due.date_years)}{where}"
    if plan.recommendation.finding == "none needed":
        return f"The usual rule would call one all the same, as {fact}."
    return f"By the usual rule, the next campaign {opening} {fact}."


def _overdue(plan: MeaslesPlan, due: Due, where: str) -> str:
    since = f"since {date_of(due.date_years)}{where}"
    held = baseline.wide_campaign_dates(baseline.recorded_campaigns(plan.inputs))
    if due.from_the_outset:
        since = f"throughout the simulated past{where}"
    elif any(due.date_years < date < baseline.earliest_start(plan.inputs) for date in held):
        since += ", despite later campaigns"
    record = "No measles campaign is recorded"
    if last := plan.last_campaign_years:
        record = f"The last recorded campaign is that of {date_of(last)}"
    return (
        f"{CHILDREN} have been above one birth cohort {since}. {record}, so add any that is "
        "missing under [history]"
    )


def _first_date(plan: MeaslesPlan) -> Iterator[str]:
    due, date = plan.due, plan.grid.first_date_years
    if plan.recommendation.finding == "none needed":
        return
    if plan.grid.settings.first_date:
        unjudged = [year for year in plan.outbreak_years if year < plan.grid.first_judged_year]
        said = f"The plan starts in {date_of(date)}, as plan.first_date says."
        risk = f" Without a campaign, there are over {threshold_words(plan)} in {listed(unjudged)}."
        yield said + risk * bool(unjudged)
    elif due and date > max(due.date_years, baseline.earliest_start(plan.inputs)) + 1.5 * MONTH:
        yield (
            f"The plan starts in {date_of(date)}, to leave a year after a campaign in the history."
        )
    elif (due is None or date < due.date_years) and plan.outbreak_years:
        year = plan.outbreak_years[0]
        models = [model for model in plan.models if year in model.baseline.outbreak_years]
        yield (
            f"The usual rule comes too late for the model: with no campaign, {year} has over "
            f"{threshold_words(plan)}{in_models(plan, models)}, so the plan starts in "
            f"{date_of(date)}."
        )


def _alternatives(plan: MeaslesPlan) -> Iterator[str]:
    for model in plan.models:
        where = in_models(plan, [model])
        if ways := [_alternative(plan, schedule) for schedule in model.alternatives]:
            own_values = ", at the scenario's own values" * (
                bool(model.chances) and not model.is_ensemble
            )
            yield f"What would be enough{where}{own_values}: {'; or '.join(ways)}."
        elif model.needs_alternatives:
            yield (
                f"Even yearly campaigns to age 49, with both routine doses at 95%, are not enough"
                f"{where}. Check the threshold against the infections that importation causes."
            )


def _alternative(plan: MeaslesPlan, schedule: Schedule) -> str:
    campaigns = f"campaigns for {schedule_words(schedule)} at {coverage_words(schedule.coverage)}"
    if not schedule.routine_at_least:
        return campaigns
    return (
        f"both routine doses at {coverage_words(schedule.routine_at_least)} or more from "
        f"{plan.grid.start_year}, with {campaigns}"
    )


def _with_intervals(plan: MeaslesPlan) -> Iterator[str]:
    for model in filter(lambda model: model.is_ensemble, plan.models):
        totals = [f"{_infections(model.candidates[None])} with no campaign"]
        totals += [
            f"{_infections(model.candidates[schedule])} with {schedule_words(schedule)}"
            for schedule in plan.compared
        ]
        yield (
            f"Infections in {year_span(*plan.inputs.years)}{in_models(plan, [model])}, with 95% "
            f"intervals, are {'; '.join(totals)}."
        )
    if any(model.is_ensemble for model in plan.models):
        yield (
            "Chance outbreaks make it a strict test that every year be under the threshold. For "
            "the campaigns that are worth their doses, use “koplik brief”."
        )


def _infections(candidate: Candidate) -> str:
    return f"{count(candidate.cases)} ({interval(*candidate.intervals['cases'])})"


def _agreement(plan: MeaslesPlan) -> Iterator[str]:
    by_view: dict[str, list[str]] = {}
    for model in plan.models:
        by_view.setdefault(recommendation_words(model.recommendation), []).append(model.name)
    if len(by_view) > 1:
        views = "; ".join(f"{words} in {listed(names)}" for words, names in by_view.items())
        joint = " The schedule advised holds in all of them." * bool(plan.recommendation.schedule)
        yield f"The models disagree: {views}.{joint}"
    elif len(plan.models) > 1:
        yield f"The {len(plan.models)} models agree: {next(iter(by_view))}."
    dues = {model.name: model.baseline.due for model in plan.models}
    if len({due and (due.overdue or math.floor(due.date_years)) for due in dues.values()}) > 1:
        last_year = plan.grid.last_year
        views = "; ".join(f"{due_words(due, last_year)} in {name}" for name, due in dues.items())
        yield f"They differ on when a campaign is due: {views}."


def _horizon(plan: MeaslesPlan) -> Iterator[str]:
    grid, finding, longer = plan.grid, plan.recommendation.finding, plan.next_longer
    few = grid.year_count < MIN_YEARS_FOR_NONE
    only = f"The plan covers only {plural(grid.year_count, 'year')}"
    unjudged = longer and longer.reaches_every_cohort and not grid.allows(longer)
    if finding == "none needed" and few:
        said = f"{only}; an outbreak can take longer to build."
    elif finding == "too few years":
        said = "An interval is judged only if the scenario's years hold it twice over."
    elif unjudged and plan.passes(longer):
        said = f"Longer intervals may be enough, but cannot be judged by {grid.last_year}."
    elif finding == "campaigns" and few:
        said = f"{only}, and control may not last."
    else:
        return
    further = min(math.floor(grid.first_date_years) + USUAL_YEARS_AHEAD - 1, LAST_YEAR)
    yield said + (f" Set years to end in {further}." if further > grid.last_year else "")


def _building_up(plan: MeaslesPlan) -> Iterator[str]:
    grid, schedule = plan.grid, plan.recommendation.schedule
    primed = [model for model in plan.models if model.baseline.final_r_effective > 1]
    if plan.recommendation.finding == "none needed" and primed:
        yield (
            f"By {grid.last_year} enough people are susceptible for measles to spread"
            f"{in_models(plan, primed)} (R is above 1), so an outbreak could follow."
        )
    rising = [
        model
        for model in plan.models
        if schedule
        and (candidate := model.candidates[schedule]).peak_per_million
        > NEAR_THRESHOLD * grid.settings.threshold_per_million
        and (candidate.peak_year or 0) > grid.last_year - schedule.interval_years
    ]
    if rising:
        yield (
            f"Infections are near the threshold and still rising in the last years"
            f"{in_models(plan, rising)}, so control may not last beyond {grid.last_year}."
        )
