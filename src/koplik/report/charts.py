"""Line charts as plain Vega-Lite, which is far quicker to build than through Altair."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from koplik.report.page import Chart, LegendEntry, Panel, Style
from koplik.report.theme import BLUE, DASHES

Spec = dict[str, Any]
_IN_WORDS = (
    "abs(datum.value) >= 1e9 ? format(datum.value / 1e9, ',~r') + ' billion' : "
    "abs(datum.value) >= 1e6 ? format(datum.value / 1e6, '~r') + ' million' : "
    "format(datum.value, ',~r')"
)
_LABELS: dict[str, Spec] = {
    "number": {"labelExpr": _IN_WORDS},
    "percent": {"format": ".3~p"},
    "year": {"format": "d", "tickMinStep": 1},
}
_TOOLTIPS = {"number": ",.3~r", "percent": ".3~p", "year": ".1~f"}


@dataclass(frozen=True)
class Axis:
    """`limits` default to the data's, from zero. A log axis leaves out what is not above zero."""

    title: str = ""
    kind: Literal["number", "percent", "year"] = "number"
    limits: tuple[float, float] | None = None
    log: bool = False


YEARS = Axis(kind="year")


@dataclass(frozen=True)
class Line:
    """One series, with a band from `low` to `high`. NaN leaves a gap.

    With `y` alone it is a level across the chart. With `x` alone it is upright lines, or triangles
    on the axis in the style "marks". An empty label keeps it out of the legend.
    """

    label: str
    x: ArrayLike | None
    y: ArrayLike | None
    colour: str = BLUE
    style: Style = "solid"
    low: ArrayLike | None = None
    high: ArrayLike | None = None


def line_chart(
    title: str,
    lines: Sequence[Line] | Mapping[str, Sequence[Line]],
    y: Axis,
    x: Axis = YEARS,
    caption: str = "",
    same_scale: bool = True,
) -> Chart:
    """One panel, or with a mapping one for each title. Later lines are drawn on top."""
    by_panel = lines if isinstance(lines, Mapping) else {"": lines}
    every = [line for panel in by_panel.values() for line in panel]
    x = _with_limits(x, [line.x for line in every])
    height = 280 if len(by_panel) == 1 else 190
    panels = [
        Panel(_view(panel, x, _with_heights(y, every if same_scale else panel), height), name)
        for name, panel in by_panel.items()
    ]
    legend = [LegendEntry(line.label, line.colour, line.style) for line in every if line.label]
    return Chart(title, panels, caption, list(dict.fromkeys(legend)))


def compact(values: ArrayLike, digits: int = 4) -> list[float | None]:
    """Numbers for a chart's data, with no more figures than it can show. NaN becomes null."""
    rounded = (float(f"{value:.{digits}g}") for value in np.ravel(values).tolist())
    return [
        (int(value) if value.is_integer() else value) if math.isfinite(value) else None
        for value in rounded
    ]


def columns(**values: Sequence[Any]) -> Spec:
    """The `data` and `transform` of a view, by column: a fraction of the size of a list of rows."""
    return {"data": {"values": [values]}, "transform": [{"flatten": list(values)}]}


def channel(field: str, axis: Axis) -> Spec:
    """The x or y encoding of a numeric field."""
    scale: Spec = {"type": "log" if axis.log else "linear", "nice": axis.kind != "year"}
    if axis.limits:
        scale["domain"] = [float(limit) for limit in axis.limits]
    labels: Spec = {"title": axis.title or None} | _LABELS[axis.kind]
    if axis.log and axis.limits:
        first, last = np.log10(axis.limits)
        powers = range(math.floor(first), math.ceil(last) + 1)
        labels |= {"values": [10.0**power for power in powers], "tickCount": 100}
    if axis.kind == "year" and axis.limits and np.ptp(axis.limits) < 6:
        labels["values"] = list(range(math.ceil(axis.limits[0]), math.floor(axis.limits[1]) + 1))
    return {"field": field, "type": "quantitative", "scale": scale, "axis": labels}


def _with_heights(axis: Axis, lines: Sequence[Line]) -> Axis:
    return _with_limits(axis, [array for line in lines for array in (line.y, line.low, line.high)])


def _with_limits(axis: Axis, arrays: Sequence[ArrayLike | None]) -> Axis:
    if axis.limits:
        return axis
    values = np.concatenate([[], *(_shown(array, axis) for array in arrays if array is not None)])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (1, 1)
    if axis.log:
        return replace(axis, limits=(low, high if high > low else 10 * low))
    if axis.kind == "year":
        return replace(axis, limits=(low, high) if high > low else (low - 1, high + 1))
    low, high = min(low, 0), max(high, 0)
    return replace(axis, limits=(low, high if high > low else 1))


def _shown(values: ArrayLike, axis: Axis) -> np.ndarray:
    numbers = np.asarray(values, dtype=float).ravel()
    return np.where(numbers > 0, numbers, np.nan) if axis.log else numbers


def _view(lines: Sequence[Line], x: Axis, y: Axis, height: int) -> Spec:
    bands = [_band(line, x, y) for line in lines if line.low is not None]
    return {"height": height, "layer": [*bands, *(_layer(line, x, y) for line in lines)]}


def _band(line: Line, x: Axis, y: Axis) -> Spec:
    assert line.x is not None and line.low is not None and line.high is not None
    low, high = np.asarray(line.low, dtype=float), _shown(line.high, y)
    if y.log and y.limits:
        low = low.clip(min=y.limits[0])
    shape: Spec = {"type": "area"} if low.size > 1 else {"type": "rule", "strokeWidth": 10}
    return columns(x=compact(_shown(line.x, x), 7), low=compact(low), high=compact(high)) | {
        "mark": shape | {"color": line.colour, "opacity": 0.2, "clip": True},
        "encoding": {"x": channel("x", x), "y": channel("low", y), "y2": {"field": "high"}},
    }


def _layer(line: Line, x: Axis, y: Axis) -> Spec:
    given = {
        name: (compact(_shown(values, axis), digits), axis)
        for name, values, axis, digits in (("x", line.x, x, 7), ("y", line.y, y, 4))
        if values is not None
    }
    encoding: Spec = {name: channel(name, axis) for name, (_, axis) in given.items()}
    encoding["tooltip"] = [
        {"field": name, "type": "quantitative", "format": _TOOLTIPS[axis.kind]}
        | {"title": axis.title or ("Year" if axis.kind == "year" else "Value")}
        for name, (_, axis) in given.items()
    ]
    if line.style == "marks":
        encoding["y"] = {"value": "height"}
    data = columns(**{name: values for name, (values, _) in given.items()})
    # Clipping halves a line that runs along an edge, so it is kept for those that cross one.
    clip = any(_overshoots(values, axis) for values, axis in given.values())
    return data | {"mark": _mark(line) | {"color": line.colour, "clip": clip}, "encoding": encoding}


def _overshoots(values: list[float | None], axis: Axis) -> bool:
    assert axis.limits is not None
    low, high = axis.limits
    slack = 0.001 * (abs(low) if axis.log else high - low)
    return any(not low - slack <= value <= high + slack for value in values if value is not None)


def _mark(line: Line) -> Spec:
    point = {"type": "point", "filled": True, "opacity": 1, "size": 45}
    if line.style == "marks":
        return point | {"shape": "triangle-up", "size": 70, "yOffset": -3}
    dash = {"strokeDash": DASHES.get(line.style, DASHES["solid"])}
    if line.x is None or line.y is None:
        return {"type": "rule", "strokeWidth": 1.5} | dash
    if line.style == "points" or np.size(line.x) == 1:
        return point
    if line.style == "area":
        return {"type": "area", "opacity": 0.5}
    return {"type": "line"} | dash
