"""Why a plan's answer may not hold."""

import math
from collections.abc import Iterator

from koplik.analysis.plan.findings import PlacePlan
from koplik.analysis.plan.timing import next_month
from koplik.core.words import plural
from koplik.report.plan.phrases import in_models
from koplik.scenario.values import LAST_YEAR

FEWEST_YEARS_FOR_NONE = 15  # susceptibles can build up unseen for over a decade
USUAL_YEARS_AHEAD = 25
NEAR_THRESHOLD = 0.25


def cautions(place: PlacePlan) -> list[str]:
    said = [
        *place.fit_cautions,
        *_past(place),
        *_horizon(place),
        *_building_up(place),
    ]
    if place.verdict.finding == "none needed":
        said.append("Areas with coverage below the place's average may still be at risk.")
    return said


def _past(place: PlacePlan) -> Iterator[str]:
    if place.candidates.terms.first_date_years < next_month():
        yield "The scenario's years are over, so this looks back. To plan, set later years."


def _horizon(place: PlacePlan) -> Iterator[str]:
    terms, finding, longer = place.candidates.terms, place.verdict.finding, place.next_longer
    years = terms.last_year - terms.start_year + 1
    unjudged = longer and longer.reaches_every_cohort and not place.candidates.can_judge(longer)
    if finding == "none needed" and years < FEWEST_YEARS_FOR_NONE:
        said = (
            f"The plan covers only {plural(years, 'year')}; an outbreak can take longer to build."
        )
    elif finding == "too few years":
        said = "An interval is judged only if the scenario's years hold it twice over."
    elif unjudged and place.passes(longer):
        said = f"Longer intervals may be enough, but cannot be judged by {terms.last_year}."
    elif finding == "campaigns" and years < FEWEST_YEARS_FOR_NONE:
        said = f"The plan covers only {plural(years, 'year')}, and control may not last."
    else:
        return
    further = min(math.floor(terms.first_date_years) + USUAL_YEARS_AHEAD - 1, LAST_YEAR)
    yield said + (f" Set years to end in {further}." if further > terms.last_year else "")


def _building_up(place: PlacePlan) -> Iterator[str]:
    terms, schedule = place.candidates.terms, place.verdict.schedule
    primed = [each for each in place.models if each.course.outcome.annual["r_effective"][-1] > 1]
    if place.verdict.finding == "none needed" and primed:
        yield (
            f"By {terms.last_year} enough people are susceptible for measles to spread"
            f"{in_models(place, primed)} (R is above 1), so an outbreak could follow."
        )
    rising = [
        each
        for each in place.models
        if schedule
        and (trial := each.trials[schedule]).peak_per_million
        > NEAR_THRESHOLD * terms.threshold_per_million
        and (trial.peak_year or 0) > terms.last_year - schedule.interval_years
    ]
    if rising:
        yield (
            f"Infections are near the threshold and still rising in the last years"
            f"{in_models(place, rising)}, so control may not last beyond {terms.last_year}."
        )
