"""The charts of a measles plan."""

import math
from itertools import combinations

import numpy as np

from koplik.analysis.plan.baseline import recorded_campaigns
from koplik.analysis.plan.candidates import Candidate
from koplik.analysis.plan.measles import MeaslesPlan, ModelPlan
from koplik.analysis.plan.schedules import Schedule
from koplik.report.charts import Axis, Line, Spec, columns, line_chart
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.plan.advice import in_models, schedule_words
from koplik.report.theme import BLUE, GREY, INK, PALE, RAMP, RED, look
from koplik.report.wording import count, percent

YEARS_OF_PAST_SHOWN, YEARS_SHOWN_AFTER_DUE = 8, 6
CONTROLLED, LUCKY = "Controlled", "Under the threshold by luck"
OVER, FAR_OVER, UNJUDGED = (
    "Over the threshold",
    "Over 10 times the threshold",
    "Too few years to judge",
)
MISSES = "Under the threshold, but some birth cohorts miss every round"
# The colour, sign and sign's colour of a map's cell; the signs keep it readable in black and white.
CELLS = {
    CONTROLLED: (BLUE, "✓", "white"),
    LUCKY: (RAMP[4], "?", INK),
    MISSES: (GREY, "!", "white"),
    OVER: (RAMP[3], "", INK),
    FAR_OVER: (RAMP[2], "", INK),
    UNJUDGED: (PALE, "–", INK),
}


def cell_kind(model: ModelPlan, schedule: Schedule) -> str:
    candidate, grid = model.candidates[schedule], model.grid
    if candidate.controlled is False:
        far = candidate.peak_per_million > 10 * grid.settings.threshold_per_million
        return FAR_OVER if far else OVER
    if candidate.controlled and not schedule.reaches_every_cohort:
        return MISSES
    if not grid.can_judge(schedule.interval_years):
        return UNJUDGED
    ladder = grid.ladder(schedule.ages, schedule.coverage)
    safe = grid.longest_safe(ladder, model.passes)
    return CONTROLLED if safe and schedule.interval_years <= safe.interval_years else LUCKY


def due_chart(plan: MeaslesPlan) -> Chart:
    grid = plan.grid
    first = max(plan.inputs.first_year, grid.start_year - YEARS_OF_PAST_SHOWN)
    dues = [model.baseline.due for model in plan.models]
    latest = max(due.date_years if due else grid.last_year for due in dues)
    end = min(math.ceil(max(latest, grid.start_year)) + YEARS_SHOWN_AFTER_DUE, grid.last_year + 1)
    dates = np.arange(12 * first + 1, 12 * end + 1) / 12
    skipped = 12 * (first - plan.inputs.first_year)
    lines = [
        Line(
            model.name, dates, model.baseline.cohorts_susceptible[skipped:][: dates.size], *look(n)
        )
        for n, model in enumerate(plan.models)
    ]
    lines.append(Line("One birth cohort", None, [1], INK, "dashed"))
    held = [campaign.date_years for campaign in recorded_campaigns(plan.inputs)]
    if past := [date for date in held if first <= date < end]:
        lines.append(Line("Campaign", past, None, GREY, "marks"))
    return line_chart(
        "Susceptible children under five, if no more campaigns are held",
        lines,
        Axis("Birth cohorts"),
        caption="A fall with no campaign under it is an outbreak. One birth cohort is the "
        "population under one year old.",
    )


def map_chart(plan: MeaslesPlan) -> Chart:
    several = len(plan.models) > 1
    kinds = [[cell_kind(model, schedule) for schedule in plan.mapped] for model in plan.models]
    panels = [
        Panel(_map_view(plan, model, own), model.name if several else "")
        for model, own in zip(plan.models, kinds, strict=True)
    ]
    shown = {kind for own in kinds for kind in own}
    caption = "Each cell is coloured by its worst year, at the scenario's own values."
    if any(model.is_ensemble for model in plan.models):
        caption += " For an ensemble, that is the worst year which nine draws in ten stay under."
    if plan.recommendation.schedule:
        caption += " The outlined cell is the schedule advised."
    if odd := [model for model in plan.models if _loses_control_with_coverage(plan, model)]:
        caption += (
            f" Where higher coverage does worse{in_models(plan, odd)}, that is an artefact of the "
            "model or of timing, and no reason to reach fewer children."
        )
    return Chart(
        f"Interval against coverage, for ages {plan.mapped[0].ages}",
        panels,
        caption,
        [LegendEntry(kind, colour) for kind, (colour, _, _) in CELLS.items() if kind in shown],
    )


def incidence_chart(plan: MeaslesPlan, schedules: list[Schedule]) -> Chart:
    years = np.arange(plan.inputs.years[0], plan.inputs.years[1] + 1)
    threshold = Line("Threshold", None, [plan.grid.settings.threshold_per_million], INK, "dashed")
    looks = [(None, GREY), *zip(schedules, (BLUE, RED), strict=False)]
    floor = min(1.0, plan.grid.settings.threshold_per_million / 10)

    def line(candidate: Candidate, schedule: Schedule | None, colour: str) -> Line:
        label = schedule_words(schedule) if schedule else "No campaigns"
        band = candidate.intervals.get("per_million")
        low, high = (None, None) if band is None else np.maximum(band, floor)
        return Line(
            label, years, np.maximum(candidate.per_million, floor), colour, "solid", low, high
        )

    def lines(model: ModelPlan) -> list[Line]:
        return [*(line(model.candidates[shown[0]], *shown) for shown in looks), threshold]

    several = len(plan.models) > 1
    return line_chart(
        "Infections by year",
        {model.name if several else "": lines(model) for model in plan.models},
        Axis("Per million people", log=True),
        caption=f"The scale is logarithmic, and values under {floor:g} are drawn at {floor:g}."
        + " A band holds 95% of an ensemble." * any(model.is_ensemble for model in plan.models),
    )


def chance_chart(plan: MeaslesPlan) -> Chart:
    grid = plan.grid
    intervals = grid.settings.interval_years

    def chances(model: ModelPlan, ages: str) -> list[float]:
        ladder = grid.ladder(ages)
        return [
            model.chances[step] if grid.can_judge(step.interval_years) else math.nan
            for step in ladder
        ]

    def lines(model: ModelPlan) -> list[Line]:
        ranges = enumerate(grid.settings.ages)
        return [Line(ages, intervals, chances(model, ages), *look(n)) for n, ages in ranges]

    several = len(plan.models) > 1
    drawn = [model for model in plan.models if model.chances]
    without = (
        percent(model.chances[None]) + (f" in {model.name}" if several else "") for model in drawn
    )
    return line_chart(
        "Chance of control",
        {model.name if several else "": lines(model) for model in drawn},
        Axis("Share of draws", "percent", (0, 1)),
        Axis("Years between campaigns", "year"),
        caption=f"With no campaigns: {', '.join(without)}.",
    )


def _loses_control_with_coverage(plan: MeaslesPlan, model: ModelPlan) -> bool:
    return any(
        model.candidates[lower].controlled and not model.candidates[higher].controlled
        for lower, higher in combinations(plan.mapped, 2)
        if lower.interval_years == higher.interval_years
    )


def _map_view(plan: MeaslesPlan, model: ModelPlan, kinds: list[str]) -> Spec:
    fills, signs, inks = zip(*(CELLS[kind] for kind in kinds), strict=True)
    data = columns(
        years=[schedule.interval_years for schedule in plan.mapped],
        coverage=[schedule.coverage for schedule in plan.mapped],
        peak=[count(model.candidates[schedule].peak_per_million) for schedule in plan.mapped],
        advised=[schedule == plan.recommendation.schedule for schedule in plan.mapped],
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
        "height": 28 * len({schedule.coverage for schedule in plan.mapped}),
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
