"""The charts of a measles plan."""

import math
from itertools import combinations

import numpy as np

from koplik.analysis.plan.findings import ModelPlan, PlacePlan
from koplik.analysis.plan.outlook import outlook_of
from koplik.analysis.plan.trials import Schedule
from koplik.report.charts import Axis, Line, Spec, columns, line_chart
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.plan.phrases import in_models, schedule_words
from koplik.report.theme import BLUE, GREY, INK, PALE, RAMP, RED, look
from koplik.report.wording import count, percent

YEARS_OF_PAST_SHOWN, YEARS_SHOWN_AFTER_DUE = 8, 6
CONTROLLED, LUCKY = "Controlled", "Under the threshold by luck"
OVER, FAR_OVER, UNJUDGED = (
    "Over the threshold",
    "Over 10 times the threshold",
    "Too few years to judge",
)
MISSES_COHORTS = "Under the threshold, but some birth cohorts miss every round"
# The colour, sign and sign's colour of a map's cell; the signs keep it readable in black and white.
CELLS = {
    CONTROLLED: (BLUE, "✓", "white"),
    LUCKY: (RAMP[4], "?", INK),
    MISSES_COHORTS: (GREY, "!", "white"),
    OVER: (RAMP[3], "", INK),
    FAR_OVER: (RAMP[2], "", INK),
    UNJUDGED: (PALE, "–", INK),
}


def cell_kind(place: PlacePlan, model: ModelPlan, schedule: Schedule) -> str:
    trial, candidates = model.trials[schedule], place.candidates
    if trial.controlled is False:
        far = trial.peak_per_million > 10 * candidates.terms.threshold_per_million
        return FAR_OVER if far else OVER
    if trial.controlled and not schedule.reaches_every_cohort:
        return MISSES_COHORTS
    if not candidates.can_judge(schedule):
        return UNJUDGED
    ladder = candidates.for_ages(schedule.ages, schedule.coverage)
    safe = candidates.longest_safe(ladder, model.passes)
    return CONTROLLED if safe and schedule.interval_years <= safe.interval_years else LUCKY


def due_chart(place: PlacePlan) -> Chart:
    terms = place.candidates.terms
    first = max(place.inputs.first_year, terms.start_year - YEARS_OF_PAST_SHOWN)
    dues = [each.course.due for each in place.models]
    latest = max(each.date_years if each else terms.last_year for each in dues)
    end = min(math.ceil(max(latest, terms.start_year)) + YEARS_SHOWN_AFTER_DUE, terms.last_year + 1)
    dates = np.arange(12 * first + 1, 12 * end + 1) / 12
    skipped = 12 * (first - place.inputs.first_year)
    lines = [
        Line(each.model, dates, each.course.cohorts_susceptible[skipped:][: dates.size], *look(n))
        for n, each in enumerate(place.models)
    ]
    lines.append(Line("One birth cohort", None, [1], INK, "dashed"))
    if past := outlook_of(place.inputs).programme("measles", first, end - 1).campaigns:
        lines.append(Line("Campaign", [each.date_years for each in past], None, GREY, "marks"))
    return line_chart(
        "Susceptible children under five, if no more campaigns are held",
        lines,
        Axis("Birth cohorts"),
        caption="A fall with no campaign under it is an outbreak. One birth cohort is the "
        "population under one year old.",
    )


def map_chart(place: PlacePlan) -> Chart:
    several = len(place.models) > 1
    kinds = [[cell_kind(place, model, each) for each in place.mapped] for model in place.models]
    panels = [
        Panel(_map_view(place, model, own), model.model if several else "")
        for model, own in zip(place.models, kinds, strict=True)
    ]
    shown = {kind for own in kinds for kind in own}
    caption = (
        "Each cell is one simulation at the scenario's own values, coloured by its worst year."
    )
    if place.verdict.schedule:
        caption += " The outlined cell is the schedule advised."
    if odd := [each for each in place.models if _loses_control_with_coverage(place, each)]:
        caption += (
            f" Where higher coverage does worse{in_models(place, odd)}, that is an artefact of the "
            "model or of timing, and no reason to reach fewer children."
        )
    return Chart(
        f"Interval against coverage, for ages {place.mapped[0].ages}",
        panels,
        caption,
        [LegendEntry(kind, colour) for kind, (colour, _, _) in CELLS.items() if kind in shown],
    )


def incidence_chart(place: PlacePlan, schedules: list[Schedule]) -> Chart:
    years = np.arange(place.inputs.years[0], place.inputs.years[1] + 1)
    threshold = Line(
        "Threshold", None, [place.candidates.terms.threshold_per_million], INK, "dashed"
    )
    looks = [(None, GREY), *zip(schedules, (BLUE, RED), strict=False)]
    floor = min(1.0, place.candidates.terms.threshold_per_million / 10)

    def lines(model: ModelPlan) -> list[Line]:
        return [
            Line(
                schedule_words(each) if each else "No campaigns",
                years,
                np.maximum(model.trials[each].per_million, floor),
                colour,
            )
            for each, colour in looks
        ] + [threshold]

    several = len(place.models) > 1
    return line_chart(
        "Infections by year",
        {each.model if several else "": lines(each) for each in place.models},
        Axis("Per million people", log=True),
        caption=f"The scale is logarithmic, and values under {floor:g} are drawn at {floor:g}.",
    )


def chance_chart(place: PlacePlan) -> Chart:
    candidates = place.candidates
    intervals = candidates.settings.interval_years

    def chances(model: ModelPlan, ages: str) -> list[float]:
        ladder = candidates.for_ages(ages)
        return [model.chances[each] if candidates.can_judge(each) else math.nan for each in ladder]

    def lines(model: ModelPlan) -> list[Line]:
        ranges = enumerate(candidates.settings.ages)
        return [Line(ages, intervals, chances(model, ages), *look(n)) for n, ages in ranges]

    several = len(place.models) > 1
    without = (
        percent(each.chances[None]) + (f" in {each.model}" if several else "")
        for each in place.models
    )
    return line_chart(
        "Chance of control",
        {each.model if several else "": lines(each) for each in place.models},
        Axis("Share of draws", "percent", (0, 1)),
        Axis("Years between campaigns", "year"),
        caption=f"With no campaigns: {', '.join(without)}.",
    )


def _loses_control_with_coverage(place: PlacePlan, model: ModelPlan) -> bool:
    return any(
        model.trials[lower].controlled and not model.trials[higher].controlled
        for lower, higher in combinations(place.mapped, 2)
        if lower.interval_years == higher.interval_years
    )


def _map_view(place: PlacePlan, model: ModelPlan, kinds: list[str]) -> Spec:
    fills, signs, inks = zip(*(CELLS[kind] for kind in kinds), strict=True)
    data = columns(
        years=[each.interval_years for each in place.mapped],
        coverage=[each.coverage for each in place.mapped],
        peak=[count(model.trials[each].peak_per_million) for each in place.mapped],
        advised=[each == place.verdict.schedule for each in place.mapped],
        fill=fills,
        sign=signs,
        ink=inks,
    )
    years = {"field": "years", "type": "ordinal", "title": "Years between campaigns"}
    coverage = {"field": "coverage", "type": "ordinal", "title": "Campaign coverage"}
    tooltip = [
        years,
        coverage | {"type": "quantitative", "format": ".3~p"},
        {"field": "peak", "title": "Worst year, per million"},
    ]
    return data | {
        "height": 28 * len({each.coverage for each in place.mapped}),
        "encoding": {
            "x": years,
            "y": coverage | {"sort": "descending", "axis": {"format": ".3~p", "grid": False}},
            "tooltip": tooltip,
        },
        "layer": [
            {
                "mark": {"type": "rect", "stroke": "white", "strokeWidth": 2},
                "encoding": {"fill": {"field": "fill", "scale": None}},
            },
            {
                "mark": "text",
                "encoding": {"text": {"field": "sign"}, "color": {"field": "ink", "scale": None}},
            },
            {
                "transform": [{"filter": "datum.advised"}],
                "mark": {"type": "rect", "filled": False, "stroke": INK, "strokeWidth": 3},
            },
        ],
    }
