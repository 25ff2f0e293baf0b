"""Maps that need no network: outlines or points, projected here and drawn by Vega-Lite."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry import shape as shape_of

from koplik.core.ages import Array
from koplik.readers.world import country_outlines
from koplik.report.charts import Spec
from koplik.report.language import _, count, ngettext
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.theme import GREY

# One hue from light to dark, so that the order survives colour blindness and a grey printer.
GRADES = ["#fdf0d5", "#f9c877", "#ee8f33", "#c2500a", "#6b2400"]
NO_VALUE = "#dfe3e7"
_GRID = 1200  # whole units across the longer side: finer than a screen shows, and short to write
_MAX_VERTICES = 60_000  # about 0.6 MB a map


@dataclass(frozen=True, eq=False)
class Atlas:
    """Places ready to draw, as GeoJSON geometries on a grid; None for one with no position."""

    geometries: list[dict[str, Any] | None]
    height_over_width: float
    backdrop: Sequence[dict[str, Any]] = ()  # areas that are drawn grey, for context

    @classmethod
    def of(cls, shapes: Sequence[Any], backdrop: Sequence[Any] = ()) -> "Atlas | None":
        """Each shape is a shapely or GeoJSON geometry, a (longitude, latitude) pair, or None."""
        geometries = np.array([_geometry(shape) for shape in (*shapes, *backdrop)], dtype=object)
        if shapely.is_missing(geometries[: len(shapes)]).all():
            return None
        atlas = _on_grid(shapely.transform(geometries, _local_projection))
        places, others = atlas.geometries[: len(shapes)], atlas.geometries[len(shapes) :]
        return replace(atlas, geometries=places, backdrop=[area for area in others if area])


def world(wanted: Container[str]) -> tuple[list[str], Atlas]:
    """ISO3 codes and outlines of the world's countries. Of the dots, only those `wanted`."""
    codes, atlas = _world()
    kept = [
        (code, geometry)
        for code, geometry in zip(codes, atlas.geometries, strict=True)
        if code in wanted or (geometry and geometry["type"] != "Point")
    ]
    return [code for code, _shape in kept], replace(atlas, geometries=[row[1] for row in kept])


@cache
def _world() -> tuple[list[str], Atlas]:
    codes, outlines = zip(*country_outlines().items(), strict=True)
    return list(codes), _on_grid(shapely.transform(np.array(outlines), _equal_earth))


def graded_map(
    title: str,
    atlas: Atlas,
    names: Sequence[str],
    values: ArrayLike,
    breaks: Sequence[float] | None = None,
    say: Callable[[float], str] = count,
    caption: str = "",
) -> Chart:
    """Darker is higher. At most four `breaks` part the grades; NaN is shown as no estimate."""
    numbers = np.asarray(values, dtype=float)
    known = np.isfinite(numbers)
    edges = [say(edge) for edge in breaks or ()]
    if breaks is None:
        distinct = {say(edge): edge for edge in _round_quintiles(numbers[known])}
        edges, breaks = list(distinct), list(distinct.values())
    grades = [_("{first} to {last}").format(first=low, last=high) for low, high in pairwise(edges)]
    if edges:
        lowest, highest = _("Under {value}"), _("{value} or more")
        grades = [lowest.format(value=edges[0]), *grades, highest.format(value=edges[-1])]
    else:
        grades = [_("All alike")]
    shades = np.linspace(0, len(GRADES) - 1, len(grades)).round().astype(int)
    colours = {grade: GRADES[shade] for grade, shade in zip(grades, shades, strict=True)}
    labels = [
        grades[grade] if is_known else _("No estimate")
        for grade, is_known in zip(np.digitize(numbers, breaks), known, strict=True)
    ]
    if not known.all():
        colours[_("No estimate")] = NO_VALUE
    details = [say(number) if math.isfinite(number) else _("No estimate") for number in numbers]
    return category_map(title, atlas, names, labels, colours, details, caption)


def category_map(
    title: str,
    atlas: Atlas,
    names: Sequence[str],
    labels: Sequence[str],
    colours: Mapping[str, str],
    details: Sequence[str] | None = None,
    caption: str = "",
) -> Chart:
    """`colours` gives the legend its order. Pointing at a place shows its name and detail."""
    places = zip(atlas.geometries, names, labels, details or labels, strict=True)
    features = [
        {"type": "Feature", "geometry": geometry, "tip": f"{name}: {detail}", "c": colours[label]}
        for geometry, name, label, detail in places
        if geometry
    ]
    if unplaced := len(names) - len(features):
        missing = ngettext(
            "{n} place has no position, and is not on the map.",
            "{n} places have no position, and are not on the map.",
            unplaced,
        )
        caption = f"{caption} {missing.format(n=unplaced)}".strip()
    shown = {**colours, **({_("No estimate"): NO_VALUE} if atlas.backdrop else {})}
    legend = [LegendEntry(label, colour) for label, colour in shown.items()]
    return Chart(title, [Panel(_view(features, atlas))], caption, legend)


def _view(features: list[dict[str, Any]], atlas: Atlas) -> Spec:
    points = [feature for feature in features if feature["geometry"]["type"] == "Point"]
    outlines = [feature for feature in features if feature["geometry"]["type"] != "Point"]
    grey = {"type": "Feature", "tip": _("No estimate"), "c": NO_VALUE}
    outlines[:0] = [grey | {"geometry": geometry} for geometry in atlas.backdrop]
    radius = 3 if outlines else min(max(110 / math.sqrt(len(points)), 2), 11)
    return {
        "height": round(min(max(860 * atlas.height_over_width, 200), 440)),
        "data": {"values": [*outlines, *points]},
        "projection": {"type": "identity", "reflectY": True, "pointRadius": radius},
        "mark": {
            "type": "geoshape",
            "stroke": GREY,
            "strokeWidth": 0.4 if len(features) < 300 else 0.2,
            "strokeJoin": "round",
        },
        "encoding": {
            "fill": {"field": "c", "type": "nominal", "scale": None},
            "tooltip": {"field": "tip", "type": "nominal"},
        },
    }


def _round_quintiles(numbers: Array) -> list[float]:
    if not numbers.size:
        return []
    edges = {float(f"{edge:.2g}") for edge in np.quantile(numbers, [0.2, 0.4, 0.6, 0.8])}
    return sorted(edge for edge in edges if numbers.min() < edge <= numbers.max())


def _geometry(shape: Any) -> Any:
    if shape is None:
        return None
    if isinstance(shape, Mapping):
        shape = shape_of(dict(shape))
    elif not isinstance(shape, shapely.Geometry):
        return shapely.Point(shape) if np.isfinite(shape).all() else None
    return None if shape.is_empty else shape


def _local_projection(degrees: Array) -> Array:
    """True to shape at the middle latitude, and in one piece across the 180th meridian."""
    longitude, latitude = degrees.T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:
        longitude = longitude % 360
    middle = math.radians((latitude.min() + latitude.max()) / 2)
    return np.column_stack([longitude * math.cos(middle), latitude])


def _equal_earth(degrees: Array) -> Array:
    """The equal-area projection of Šavrič, Patterson and Jenny (2018)."""
    longitude, latitude = np.radians(degrees).T
    angle = np.arcsin(math.sqrt(3) / 2 * np.sin(latitude))
    north = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])
    east = 2 / math.sqrt(3) * longitude * np.cos(angle) / north.deriv()(angle)
    return np.column_stack([east, north(angle)])


def _on_grid(geometries: Any) -> Atlas:
    west, south, east, north = shapely.total_bounds(geometries)
    scale = _GRID / (max(east - west, north - south) or 1)
    scaled = shapely.transform(geometries, lambda points: (points - [west, south]) * scale)
    for tolerance in (0.5, 1, 2, 4):
        simple = shapely.simplify(scaled, tolerance)
        if shapely.get_num_coordinates(simple).sum() <= _MAX_VERTICES:
            break
    shape = (north - south) / (east - west) if east > west else 1.0
    return Atlas([_as_geojson(geometry) for geometry in simple], shape)


def _as_geojson(geometry: Any) -> dict[str, Any] | None:
    """A place too small to see becomes a point, so that none is lost."""
    if geometry is None:
        return None
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = [shapely.geometry.polygon.orient(part) for part in parts if part.area >= 1]
    if not polygons:
        return {"type": "Point", "coordinates": _whole(geometry.centroid)[0]}
    rings = [[_whole(ring) for ring in (part.exterior, *part.interiors)] for part in polygons]
    return {"type": "MultiPolygon", "coordinates": rings}


def _whole(geometry: Any) -> list[list[int]]:
    points: list[list[int]] = shapely.get_coordinates(geometry).round().astype(int).tolist()
    return points
