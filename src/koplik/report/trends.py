"""Cases, deaths and CRS over time, and the susceptible children who fuel them."""

from dataclasses import replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.words import listed
from koplik.models import get_model
from koplik.report.charts import YEARS, Axis, Line, line_chart
from koplik.report.comparison import heading
from koplik.report.page import Block, Chart, Paragraph
from koplik.report.scope import Scope, by_run, over_places
from koplik.report.theme import INK, PALE

_MAX_MONTHS_SHOWN = 720


def outcome_chart(scope: Scope, outcome: str) -> Chart:
    """A panel for each strategy, on one scale."""
    values = over_places(scope.annual, outcome)
    lows, highs = _bands(scope, outcome)
    panels = {}
    for strategy in scope.strategies:
        lines = model_lines(scope, strategy, scope.years, values)
        lines = [
            replace(line, low=lows.get((model, strategy)), high=highs.get((model, strategy)))
            for model, line in zip(scope.models, lines, strict=True)
        ]
        if strategy != scope.baseline and len(scope.models) == 1:
            baseline = values[scope.models[0], scope.baseline]
            lines.insert(0, Line("Baseline, for comparison", scope.years, baseline, PALE))
        panels[strategy] = [*lines, *_campaign_marks(scope, strategy, whole_years=True)]
    caption = ""
    if lows:
        caption = f"Each line is {scope.central_words}. Bands hold 95% of the draws."
    elif scope.is_total:
        caption = f"Summed over {scope.place_name}. A campaign is marked if any of them holds one."
    title = f"{heading(outcome)} a year"
    if outcome != "crs":
        title = f"{scope.disease.capitalize()} {title.lower()}"
    return line_chart(title, panels, Axis(), caption=caption)


def under_fives(scope: Scope) -> list[Block]:
    if scope.disease != "measles":
        return []
    monthly = over_places(
        scope.rows(scope.tables.monthly), "susceptible_under_5", ("year", "month")
    )
    step = 1 if 12 * scope.years.size <= _MAX_MONTHS_SHOWN else 3
    month_ends = (scope.years[0] + np.arange(1, 12 * scope.years.size + 1) / 12)[::step].round(2)
    shown = {run: values[::step] for run, values in monthly.items()}
    by_age = scope.tables.by_age
    infants = over_places(scope.rows(by_age[by_age["age"] == 0]), "population")
    cohort = infants[scope.models[0], scope.baseline]
    edges = np.array([scope.years[0], *scope.years + 0.5, scope.years[-1] + 1])
    threshold = Line("One birth cohort", edges, np.pad(cohort, 1, "edge"), INK, "dashed")
    panels = {
        strategy: [
            *model_lines(scope, strategy, month_ends, shown),
            threshold,
            *_campaign_marks(scope, strategy, whole_years=False),
        ]
        for strategy in scope.strategies
    }
    rule = (
        "A common rule of thumb is that a large outbreak becomes likely, and a campaign is due, "
        "once the children under five who can catch measles are as many as one birth cohort."
    )
    caption = (
        "The birth cohort is the population aged under one. Infants with their mother's protection "
        "are not counted as susceptible. The number also falls when an outbreak infects them."
    )
    if lacking := [name for name in scope.models if not get_model(name).has_maternal_immunity]:
        caption += f" In {listed(lacking)} no infant is protected, so the line runs higher."
    title = "Susceptible children under five"
    return [Paragraph(rule), line_chart(title, panels, Axis(), YEARS, caption)]


def model_lines(scope: Scope, strategy: str, x: Array, values: dict) -> list[Line]:
    """One for each model, from values by model and strategy."""
    several = len(scope.models) > 1
    return [
        Line(model if several else "", x, values[model, strategy], *scope.look(strategy, model))
        for model in scope.models
    ]


def _bands(scope: Scope, outcome: str) -> tuple[dict, dict]:
    """Quantiles do not add up over places, so a total has no band."""
    rows = None if scope.is_total else scope.drawn("annual_intervals")
    if rows is None:
        return {}, {}
    rows = rows[rows["outcome"] == outcome]
    return by_run(rows, "low"), by_run(rows, "high")


def _campaign_marks(scope: Scope, strategy: str, whole_years: bool) -> list[Line]:
    """Campaigns that are held when due fall on other dates in each model."""
    dates = {model: scope.campaign_dates(strategy, model) for model in scope.models}
    if whole_years or scope.is_total:
        offset = 0 if whole_years else 0.5
        dates = {model: np.unique(np.floor(days)) + offset for model, days in dates.items()}
    first = dates[scope.models[0]]
    if all(np.array_equal(days, first) for days in dates.values()):
        return [Line("Campaign", first, None, INK, "marks")] if first.size else []
    return [
        Line(f"Campaign in {model}", days, None, scope.look(strategy, model)[0], "marks")
        for model, days in dates.items()
        if days.size
    ]
