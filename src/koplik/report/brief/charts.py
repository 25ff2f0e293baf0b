"""The brief's three charts: immunity, reports against predictions, and the frontier."""

from dataclasses import replace

import numpy as np

from koplik.analysis.brief.candidates import young_children_reached
from koplik.analysis.brief.evidence import track_record
from koplik.analysis.brief.findings import PlaceBrief
from koplik.core.ages import ratio
from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION
from koplik.report.charts import Axis, Line, Spec, channel, columns, compact, line_chart
from koplik.report.language import N_, _, current_language, number
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.theme import BLUE, GREEN, GREY, INK, PALE, PINK, RED, SKY

COHORTS_SHOWN, YEARS_SHOWN = 30, 20
SIZEABLE_CAMPAIGN = 0.1  # of young children
# From the bottom of a bar to its top.
_PROTECTION = {
    "mcv1": (N_("First routine dose"), BLUE),
    "mcv2": (N_("Second routine dose"), SKY),
    "campaign": (N_("Campaign"), GREEN),
    "infection": (N_("Infection"), PALE),
    "maternal": (N_("Maternal antibodies"), PINK),
    "susceptible": (N_("Not immune"), RED),
}
_HEIGHT = 215  # so that two charts and a table share a printed page
_FRENCH_FIGURES = {"decimal": ",", "thousands": "\u202f", "grouping": [3], "currency": ["", " $"]}


def immunity_chart(place: PlaceBrief) -> Chart:
    """Youngest first, as in WHO's immunity profiles, and back to any gap that page one names."""
    immunity = place.immunity
    named = {} if place.comparison.advised.rounds else place.largest_gaps()
    cohorts = max([COHORTS_SHOWN, *(immunity.birth_year[-1] + 1 - year for year in named)])
    shown = slice(None, -cohorts - 1, -1)
    years = immunity.birth_year[shown].tolist()
    shares = [ratio(getattr(immunity, name), immunity.population)[shown] for name in _PROTECTION]
    tops = np.cumsum(shares, axis=0)
    legend = [LegendEntry(_(label), colour) for label, colour in _PROTECTION.values()]
    bars = columns(
        year=years * len(legend),
        share=compact(shares, 3),
        bottom=compact(tops - shares),
        top=compact(tops.clip(max=1)),
        label=[entry.label for entry in legend for _year in years],
        colour=[entry.colour for entry in legend for _year in years],
    )
    labelled = years[:: 2 if cohorts == COHORTS_SHOWN else 3]
    labels = {"title": _("Year of birth"), "values": labelled, "tickCount": len(years)}
    encoding = {
        "x": {"field": "year", "type": "ordinal", "sort": "descending", "axis": labels},
        "y": channel("top", Axis(kind="percent", limits=(0, 1))),
        "y2": {"field": "bottom"},
        "color": {"field": "colour", "type": "nominal", "scale": None},
        "tooltip": [
            {"field": "year", "type": "ordinal", "title": _("Year of birth")},
            {"field": "label", "type": "nominal", "title": _("Protection")},
            {"field": "share", "type": "quantitative", "format": ".1%", "title": _("Share")},
        ],
    }
    view = bars | {"height": _HEIGHT, "mark": "bar", "encoding": encoding}
    caption = _(
        "Each bar is one year's births, by what first protected them. Many in the first are still "
        "too young for the vaccine."
    )
    return _localised(Chart(_("Who is immune"), [Panel(view)], caption, legend))


def reports_chart(place: PlaceBrief) -> Chart:
    forecast, shown = place.forecast, slice(-YEARS_SHOWN, None)
    years = forecast.year[shown]
    # A log axis cannot show zero, so all counts under one are drawn at one.
    reported, predicted, low, high = (
        np.maximum(values[shown], 1)
        for values in (forecast.reported, forecast.predicted, forecast.low, forecast.high)
    )
    threshold = np.maximum(LARGE_OUTBREAK_PER_MILLION * forecast.population[shown] / 1e6, 1)
    # Each year's figure stands at its middle.
    campaigns = [
        sia.date_years - 0.5
        for sia in place.campaigns
        if young_children_reached(sia) >= SIZEABLE_CAMPAIGN and years[0] <= sia.year <= years[-1]
    ]
    lines = [
        Line(_("Predicted, with likely range"), years, predicted, BLUE, low=low, high=high),
        Line(_("Large outbreak"), years, threshold, RED, "dashed"),
        *([Line(_("Campaign"), campaigns, None, GREEN, "marks")] if campaigns else []),
        *([Line(_("Reported"), years, reported, INK, "points")] if (reported > 0).any() else []),
    ]
    caption = _(
        "Each past year was predicted as on its 1 January, from earlier reports only. Later years "
        "assume no campaign beyond those recorded. Each line up is ten times more; zero is drawn "
        "as one."
    )
    across = Axis(kind="year", limits=(years[0] - 0.5, years[-1] + 0.5))
    title = _("Reported cases, and what was predicted")
    chart = line_chart(title, lines, Axis(log=True), across, f"{_record(place)} {caption}".strip())
    return _localised(replace(chart, panels=[Panel(chart.panels[0].spec | {"height": _HEIGHT})]))


def frontier_chart(place: PlaceBrief) -> Chart:
    comparison = place.comparison
    doses = np.array([option.campaign_doses for option in comparison.options])
    infections = np.array([option.outcome.infections.mean() for option in comparison.options])
    efficient = [0, *np.flatnonzero(np.isfinite(comparison.doses_per_extra_infection))]
    efficient.sort(key=lambda index: doses[index])
    advised = [comparison.choice.advised]
    lines = [
        Line(_("Efficient frontier"), doses[efficient], infections[efficient], BLUE),
        Line(_("Other options"), doses, infections, GREY, "points"),
        Line(_("Advised"), doses[advised], infections[advised], RED, "points"),
    ]
    chart = line_chart("", lines, Axis(_("Infections")), Axis(_("Campaign doses given")))
    chart.panels[0].spec["layer"][-1]["mark"] |= {"size": 200, "shape": "diamond"}
    return _localised(chart)


def _record(place: PlaceBrief) -> str:
    record = track_record(place.forecast)
    if record is None:
        return ""
    return _(
        "Track record, {first} to {last}: predictions were typically out by a factor of {miss}, "
        "against {naive} for simply repeating last year's count. Reports fell within the likely "
        "range in {inside} of {years} years."
    ).format(
        first=record.first_year,
        last=record.last_year,
        miss=number(record.miss),
        naive=number(record.miss_of_last_years_count),
        inside=record.years_in_interval,
        years=record.years,
    )


def _localised(chart: Chart) -> Chart:
    """French axes keep to figures, as its sentences do."""
    if current_language() == "en":
        return chart
    locale: Spec = {"config": {"locale": {"number": _FRENCH_FIGURES}}}
    for layer in chart.panels[0].spec.get("layer", ()):
        for encoding in layer["encoding"].values():
            if "axis" in encoding and encoding["axis"].pop("labelExpr", None):
                encoding["axis"]["format"] = ",~r"
    return replace(chart, panels=[Panel(chart.panels[0].spec | locale)])
