"""A run over time: its burden, its immunity by age, and its infections beside reported cases."""

from dataclasses import replace

import numpy as np
import pandas as pd

from koplik.analysis.surveillance import beside_reports, modelled_run
from koplik.core.ages import Array
from koplik.core.words import listed, plural
from koplik.models import get_model
from koplik.report.charts import YEARS, Axis, Line, Spec, channel, columns, line_chart
from koplik.report.comparison import heading
from koplik.report.page import Block, Caution, Chart, LegendEntry, Panel, Paragraph, Table
from koplik.report.scope import Scope, by_run, over_places
from koplik.report.theme import INK, PALE, RAMP, look
from koplik.report.wording import quoted

_MAX_MONTHS_SHOWN = 720

# Older ages are added while they have gaps. Rubella's always run through childbearing.
_FEWEST_AGES, _MAX_AGES = {"measles": 20, "rubella": 50}, 50
_EDGES = [0.5, 0.7, 0.8, 0.9, 0.95]
_CLASSES = ["Under 50%", "50–70%", "70–80%", "80–90%", "90–95%", "95% or more"]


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


def immunity_chart(scope: Scope, model: str) -> Chart:
    by_age = scope.tables.by_age
    needed = ["place", "disease", "model", "strategy", "year", "age", "susceptible", "population"]
    rows = scope.rows(by_age.loc[(by_age["age"] < _MAX_AGES) & (by_age["model"] == model), needed])
    susceptible, people = (over_places(rows, name, ("year", "age")) for name in needed[-2:])
    immune = 1 - np.array([susceptible[run] / people[run].clip(min=1e-9) for run in people])
    immune = immune.reshape(len(scope.strategies), -1, _MAX_AGES)
    oldest_gap = np.flatnonzero((immune < _EDGES[-1]).any(axis=(0, 1))).max(initial=0)
    ages = max(_FEWEST_AGES[scope.disease], 10 * (oldest_gap // 10 + 1))
    panels = [
        Panel(_map(shares[:, :ages], int(scope.years[0])), strategy)
        for strategy, shares in zip(scope.strategies, immune, strict=True)
    ]
    in_model = f" in {model}" if len(scope.models) > 1 else ""
    return Chart(
        f"Share immune to {scope.disease}{in_model}",
        panels,
        "At mid-year, by vaccination, past infection or a mother's protection. Dark areas are gaps "
        "in immunity; one that climbs to the right is a group of children growing up unprotected.",
        [LegendEntry(name, colour) for name, colour in zip(_CLASSES, RAMP, strict=True)],
    )


def reported_blocks(scope: Scope) -> list[Block]:
    both = beside_reports(scope.rows(modelled_run(scope.tables)), scope.tables.reported)
    if (both := both.dropna(subset="reported")).empty:
        return []
    below = both[both["cases"] < both["reported"]]
    intro = Paragraph(
        "Only some infections are reported, so a model should lie above the reports in every year"
        + (", as it does here." if below.empty else ".")
    )
    if scope.is_total:
        return [intro, *_places_below(scope, below)]
    cautions = [
        Caution(
            f"{model} has fewer infections than were reported in {len(years)} of "
            f"{plural(both['year'].nunique(), 'year')}: {listed(years, 20)}."
        )
        for model, years in below.groupby("model", sort=False)["year"]
    ]
    return [intro, *cautions, _reports_chart(scope, both)]


def _bands(scope: Scope, outcome: str) -> tuple[dict, dict]:
    """Quantiles do not add up over places, so a total has no band."""
    rows = None if scope.is_total else scope.drawn("annual_intervals")
    if rows is None:
        return {}, {}
    rows = rows[rows["outcome"] == outcome]
    return by_run(rows, "low"), by_run(rows, "high")


def _campaign_marks(scope: Scope, strategy: str, whole_years: bool) -> list[Line]:
    """Campaigns that are held when due fall on other dates in each model."""
    dates = {
        name: np.unique(scope.campaign_dates.get((name, strategy), [])) for name in scope.models
    }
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


def _map(immune: Array, first_year: int) -> Spec:
    """Neighbouring ages of one class are drawn as one block, which keeps 150 years light."""
    years, ages = immune.shape
    classes = np.digitize(immune, _EDGES)
    year, age = np.nonzero(np.diff(classes, axis=1, prepend=-1))
    next_age = np.roll(age, -1)
    data = columns(
        year=(first_year + year).tolist(),
        age=age.tolist(),
        end=np.where(next_age == 0, ages, next_age).tolist(),
        shade=classes[year, age].tolist(),
    )
    data["transform"].append({"calculate": "datum.year + 1", "as": "next"})
    scale = {"domain": list(range(len(RAMP))), "range": RAMP}
    shade = {"field": "shade", "type": "ordinal", "legend": None, "scale": scale}
    age_axis = channel("age", Axis("Age in years", limits=(0, ages)))
    age_axis["scale"]["nice"] = False
    return data | {
        "height": 190,
        # The outline hides the seams between blocks.
        "mark": {"type": "rect", "strokeWidth": 0.6},
        "encoding": {
            "x": channel("year", Axis(kind="year", limits=(first_year, first_year + years))),
            "x2": {"field": "next"},
            "y": age_axis,
            "y2": {"field": "end"},
            "fill": shade,
            "stroke": shade,
        },
    }


def _reports_chart(scope: Scope, both: pd.DataFrame) -> Block:
    # A log scale has no zero, and a model's billionth of a case would squash the rest.
    lines = [
        Line(f"Infections in {model}", rows["year"], rows["cases"].clip(lower=1), *look(index))
        for index, (model, rows) in enumerate(both.groupby("model", sort=False))
    ]
    reports = both.drop_duplicates("year")
    lines.append(
        Line("Reported cases", reports["year"], reports["reported"].clip(lower=1), INK, "points")
    )
    caption = (
        f"Infections under {quoted(scope.baseline)}. Each step of the scale is ten times the last, "
        "and anything under one case is drawn at one."
    )
    return line_chart(
        f"{scope.disease.capitalize()} cases a year", lines, Axis(log=True), YEARS, caption
    )


def _places_below(scope: Scope, below: pd.DataFrame) -> list[Block]:
    rows = [
        [scope.tables.place_names[place], model, listed(years, 8), f"{len(years)}"]
        for (place, model), years in below.groupby(["place", "model"], sort=False)["year"]
    ]
    title = "Years with fewer infections than reported cases"
    return (
        [Table(["Place", "Model", "Years", "In all"], rows, title, text_columns=3)] if rows else []
    )
