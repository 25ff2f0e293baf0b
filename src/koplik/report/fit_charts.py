"""The charts of one fit."""

import numpy as np
import pandas as pd

from koplik.analysis.fit.result import FilterFit, JobFit, drawn_values, pooled
from koplik.analysis.fit.runs import Axis as FittedAxis
from koplik.inputs.strategy import ANTIGEN
from koplik.report.charts import Axis, Line, channel, columns, compact, line_chart
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.theme import BLUE, GREEN, GREY, INK, PALE, RED

AGE = Axis("Age in years")
BINS = 20
MARKED_COVERAGE = 0.1  # smaller campaigns would crowd the axis


def reports(fit: JobFit) -> Chart:
    rows = fit.annual
    expected, low, high = (rows[name].clip(lower=1) for name in ("expected", "low", "high"))
    return line_chart(
        "Reported cases against the fit",
        [
            Line("Expected reports", rows["year"], expected, BLUE, low=low, high=high),
            *_points(rows, rows["reported"].clip(lower=1)),
            *_campaigns(fit),
        ],
        Axis("Cases a year", log=True),
        caption="The band should hold 95% of reports. Each step up the scale is ten times as many, "
        "and zero is drawn at 1."
        + " Each year is predicted from earlier reports only."
        * bool(fit.filter),
    )


def infections(fit: JobFit) -> Chart:
    rows = fit.annual
    before = [Line("Before", rows["year"], np.maximum(fit.unfitted_cases, 1), PALE, "dashed")]
    low, high = (
        rows[f"cases_{end}"].clip(lower=1) if fit.filter else None for end in ("low", "high")
    )
    return line_chart(
        "Infections, with their 95% interval"
        if fit.filter
        else "Infections, before and after the fit",
        [
            *([] if fit.filter else before),
            Line("Fitted", rows["year"], rows["cases"].clip(lower=1), BLUE, low=low, high=high),
            *_points(rows, rows["reported"].clip(lower=1)),
        ],
        Axis("A year", log=True),
        caption="Most infections are never reported, so a line should never fall below a point.",
    )


def residuals(fit: JobFit) -> Chart:
    rows = fit.annual
    ratio = (rows["reported"] + 1) / (rows["expected"] + 1)
    reach = max(ratio.max(), 1 / ratio.min(), 10)
    return line_chart(
        "Residuals: reported over expected",
        [Line("", None, [1], GREY), *_points(rows, ratio)],
        Axis("Ratio", limits=(1 / reach, reach), log=True),
        caption="A run of years on one side of the line is something that the model lacks.",
    )


def reporting_fraction(fit: JobFit) -> Chart:
    rows = fit.reporting
    return line_chart(
        "Share of infections that are reported",
        [Line("", rows["year"], rows["fraction"], BLUE, low=rows["low"], high=rows["high"])],
        Axis("Share", "percent", (min(rows["low"].min(), 0.01), 1), log=True),
        caption="With its 95% interval. It also takes up any slow error in the model's infections.",
    )


def serology(fit: JobFit) -> Chart:
    panels = {
        title: [
            Line("Survey", rows["age"], rows["share"], INK, "points", rows["low"], rows["high"]),
            Line("Fitted", rows["age"], rows["fitted"], BLUE),
        ]
        for title, rows in _surveys(fit).items()
    }
    caption = "The band is the survey's 95% binomial interval."
    return line_chart("Immunity by age", panels, Axis("Positive", "percent", (0, 1)), AGE, caption)


def serology_residuals(fit: JobFit) -> Chart:
    panels = {
        title: [
            Line("", None, [0], GREY),
            Line("", rows["age"], rows["share"] - rows["fitted"], INK, "points"),
        ]
        for title, rows in _surveys(fit).items()
    }
    return line_chart("Residuals: survey less fit", panels, Axis("Difference", "percent"), AGE)


def parameter_draws(fit: JobFit) -> Chart:
    return Chart(
        "The draws, across each range tried",
        [_histogram(fit, axis) for axis in fit.estimate.axes],
        "Draws that fill a range mean that the data say little about that parameter.",
        [LegendEntry("Draws", BLUE), LegendEntry("Best", INK, "solid")],
    )


def parameters_by_year(fit: FilterFit) -> Chart:
    panels = {
        name: [Line("", rows["year"], rows["median"], BLUE, low=rows["low"], high=rows["high"])]
        for name, rows in fit.parameters.groupby("parameter", sort=False)
    }
    caption = "Medians and 95% intervals, given the data up to the end of each year."
    return line_chart("Parameters by year", panels, Axis(), caption=caption, same_scale=False)


def surprises(fit: FilterFit) -> Chart:
    return line_chart(
        "Effective sample size of the filter",
        [Line("", fit.progress["year"], fit.progress["effective_share"], BLUE)],
        Axis("Share of particles", "percent", (0, 1)),
        caption="A dip is a year whose reports few particles foresaw. The filter takes such a "
        "year in stages, and its estimates just after it are less sure than they look.",
    )


def _points(rows: pd.DataFrame, values: pd.Series) -> list[Line]:
    groups = (("Reported", ~rows["held_out"], INK), ("Reported, held out", rows["held_out"], RED))
    return [
        Line(label, rows["year"][chosen], values[chosen], colour, "points")
        for label, chosen, colour in groups
        if values[chosen].notna().any()
    ]


def _campaigns(fit: JobFit) -> list[Line]:
    years = {
        campaign.year
        for campaign in fit.job.inputs.history.campaigns
        if ANTIGEN[fit.job.disease] in campaign.vaccine and campaign.coverage >= MARKED_COVERAGE
    }
    shown = sorted(years & set(fit.annual["year"]))
    return [Line("Campaign", shown, None, GREEN, "marks")] if shown else []


def _surveys(fit: JobFit) -> dict[str, pd.DataFrame]:
    """Each year's rows, by title."""
    rows = pooled(fit.serology)
    years = rows.assign(share=rows["positive"] / rows["tested"]).groupby(["year", "held_out"])
    return {f"{year}, held out" if later else f"{year}": survey for (year, later), survey in years}


def _histogram(fit: JobFit, axis: FittedAxis) -> Panel:
    edges = (np.geomspace if axis.logarithmic else np.linspace)(axis.low, axis.high, BINS + 1)
    counts, _ = np.histogram(drawn_values(fit.estimate, axis.name), edges)
    x = channel("from", Axis(limits=(axis.low, axis.high), log=axis.logarithmic))
    x["scale"]["nice"] = False
    if axis.logarithmic and axis.low < 0.001:
        x["axis"] = x["axis"] | {"format": ".0e", "labelExpr": "datum.label"}
    elif axis.logarithmic and axis.high < 100 * axis.low:
        # Powers of ten alone would be too few.
        x["axis"]["values"] = compact(np.geomspace(axis.low, axis.high, 6), 2)
    y = channel("share", Axis("Draws", "percent"))
    shares = compact(counts / counts.sum())
    bars = columns(**{"from": compact(edges[:-1]), "to": compact(edges[1:]), "share": shares}) | {
        "mark": {"type": "rect", "color": BLUE, "opacity": 0.6},
        "encoding": {"x": x, "x2": {"field": "to"}, "y": y, "y2": {"datum": 0}},
    }
    best = columns(**{"from": [fit.estimate.best[axis.name]]}) | {
        "mark": {"type": "rule", "color": INK, "strokeWidth": 2},
        "encoding": {"x": x},
    }
    return Panel({"height": 150, "layer": [bars, best]}, axis.name)
