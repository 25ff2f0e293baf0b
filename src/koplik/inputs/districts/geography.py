"""Where districts are: their shapes on a map, their positions, and travel between them."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from koplik.core.ages import Array
from koplik.core.districts import Mask, Travel
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.core.words import listed, plural
from koplik.inputs.districts.names import Roster, Unmatched, alias_list, unmatched_names
from koplik.inputs.districts.tables import DistrictTables
from koplik.readers.boundaries import Layer, read_boundaries
from koplik.readers.world import country_outlines

Shape = dict[str, Any]  # a GeoJSON geometry

_MAP_PIXELS = 1500  # detail finer than this part of the map's width is not seen
_MAX_MAP_POINTS = 60_000
_FAR_DEGREES = 5


@dataclass(frozen=True, eq=False)
class Geography:
    positions: Array  # (district, 2): longitude and latitude, NaN where unknown
    shapes: tuple[Shape | None, ...]
    other_shapes: tuple[Shape, ...] = ()
    unmatched: tuple[Unmatched, ...] = ()
    sources: list[Source] = field(default_factory=list)


def district_geography(
    tables: DistrictTables, boundaries: Path | Shape | None, notices: list[Notice]
) -> Geography:
    roster = tables.roster
    positions = _stated_positions(tables)
    if _are_swapped(positions, tables.place_code):
        _swap(positions, ~np.isnan(positions[:, 0]), roster, notices)
    centres = np.full_like(positions, np.nan)
    if boundaries is None:
        _mend_positions(positions, centres, tables, notices)
        return Geography(positions, (None,) * len(roster))
    layers, source = read_boundaries(boundaries)
    layer, names = _name_property(layers, roster, source.name)
    geometries = layer.geometries
    if _are_swapped(shapely.get_coordinates(shapely.centroid(geometries)), tables.place_code):
        geometries = shapely.transform(geometries, lambda points: points[:, ::-1])
        text = f"{source.name} has latitude before longitude, so the two are swapped back."
        notices.append(Notice("map-swapped", text))
    areas = _areas_by_district(layer, geometries, names, roster, positions)
    simple = _simplified(geometries)
    shapes: list[Shape | None] = [None] * len(roster)
    for at, own in areas.items():
        whole = simple[own[0]] if len(own) == 1 else shapely.union_all(simple[own])
        shapes[at] = _as_geojson(whole)
        centres[at] = shapely.GeometryCollection(list(geometries[own])).centroid.coords[0]
    _mend_positions(positions, centres, tables, notices)
    positions = np.where(np.isnan(positions), centres, positions)
    unused = sorted(set(range(len(names))) - {area for own in areas.values() for area in own})
    lost = [
        (roster.names[at], roster.regions[at], roster.labels[at])
        for at in range(len(roster))
        if at not in areas and not roster.aliases.leaves_out(roster.labels[at])
    ]
    unmatched = unmatched_names(lost, source.name, filter(None, (names[i] for i in unused)))
    if unmatched:
        text = (
            f"{source.name} has no shape for {plural(len(unmatched), 'district')}, which are "
            "still simulated. Each is shown with the nearest name on the map; check them, and add "
            f"the right ones under [districts]: {alias_list(unmatched)}"
        )
        notices.append(Notice("districts-not-on-map", text))
    others = tuple(filter(None, (_as_geojson(simple[area]) for area in unused)))
    return Geography(positions, tuple(shapes), others, tuple(unmatched), [source])


def _stated_positions(tables: DistrictTables) -> Array:
    positions = np.full((len(tables.roster), 2), np.nan)
    for axis, column in enumerate(("longitude", "latitude")):
        for rows in tables.column(column):
            own = rows.frame[~rows.frame["regional"]]
            positions[own["at"].to_numpy(dtype=int), axis] = own[column].to_numpy(dtype=float)
    # Exports write 0, 0 for a place that was never located.
    positions[np.isnan(positions).any(axis=1) | (positions == 0).all(axis=1)] = np.nan
    return positions


def _are_swapped(points: Array, place_code: str) -> bool:
    """Whether they lie in the country far better with latitude and longitude exchanged."""
    points, outline = points[~np.isnan(points[:, 0])], country_outlines().get(place_code)
    if not len(points) or np.abs(points[:, 0]).max() > 90:
        return False
    if outline is None:
        return bool((np.abs(points[:, 1]) > 90).mean() > 0.5)
    apart, swapped_apart = (
        shapely.distance(outline, shapely.points(pairs)).mean()
        for pairs in (points, points[:, ::-1])
    )
    return bool(apart > 0.05 and swapped_apart < apart / 4)


def _swap(positions: Array, chosen: Mask, roster: Roster, notices: list[Notice]) -> None:
    positions[chosen] = positions[chosen, ::-1]
    names = roster.listed(chosen)
    text = f"Latitude and longitude look swapped for {names}, so they are swapped back."
    notices.append(Notice("district-positions-swapped", text, Level.WARNING))


def _mend_positions(
    positions: Array, centres: Array, tables: DistrictTables, notices: list[Notice]
) -> None:
    """Swap back single points that fit far better swapped: by their shapes, or else the country."""
    roster, outline = tables.roster, country_outlines().get(tables.place_code)
    sizes = np.sort(np.abs(positions), axis=1)
    if (wrong := (sizes > (90, 360)).any(axis=1)).any():
        raise InputError(
            f"districts.files: the position of {roster.listed(wrong)} is not in "
            "degrees. Give latitude from -90 to 90, and longitude from -180 to 180."
        )
    expected = np.where(np.isnan(centres[:, 0]), outline, shapely.points(np.nan_to_num(centres)))
    apart, swapped_apart = (
        np.where(
            np.isnan(pairs[:, 0]),
            0,
            shapely.distance(expected, shapely.points(np.nan_to_num(pairs))),
        )
        for pairs in (positions, positions[:, ::-1])
    )
    swapped = ((apart > 1) & (swapped_apart < apart / 4)) | (np.abs(positions[:, 1]) > 90)
    if swapped.any():
        _swap(positions, swapped, roster, notices)
    if (far := ~swapped & (apart > _FAR_DEGREES)).any():
        names = roster.listed(far)
        text = f"The position of {names} is far from its shape or country. Check the signs."
        notices.append(Notice("district-positions-far", text, Level.WARNING))


def _name_property(layers: list[Layer], roster: Roster, file_name: str) -> tuple[Layer, list[str]]:
    """The layer and property that name the most districts; of equals, that with fewest areas."""

    def matches(names: list[str]) -> int:
        return len({at for name in set(names) if name for at in roster.named(name)})

    options = [(layer, names) for layer in layers for names in layer.properties.values()]
    scores = [(matches(names), -len(names)) for _, names in options]
    if not options or max(scores)[0] == 0:
        properties = listed(key for layer in layers for key in layer.properties) or "none"
        raise InputError(
            f'{file_name} names none of the districts, such as "{roster.names[0]}". Its properties '
            f"are {properties}. Use a map of the same districts, with their names."
        )
    return options[scores.index(max(scores))]


def _areas_by_district(
    layer: Layer, geometries: np.ndarray, names: list[str], roster: Roster, positions: Array
) -> dict[int, list[int]]:
    """A shared name is settled by the map's regions, or else by where the district's point lies."""
    candidates = [roster.named(name) if name else [] for name in names]

    def agrees(regions: list[str]) -> list[list[int]]:
        return [
            roster.named(name, region) if name and region else []
            for name, region in zip(names, regions, strict=True)
        ]

    options = [agrees(texts) for texts in layer.properties.values()] if any(roster.regions) else []
    in_region = max(options, key=lambda found: sum(map(bool, found))) if options else []
    areas: dict[int, list[int]] = defaultdict(list)
    for area, found in enumerate(in_region):
        if len(found) == 1:
            areas[found[0]].append(area)
    taken = {area for own in areas.values() for area in own}
    rivals: dict[int, list[int]] = defaultdict(list)
    for area, found in enumerate(candidates):
        for at in found if area not in taken else ():
            rivals[at] += [area] if at not in areas else []
    for at, own in rivals.items():
        is_shared = any(len(candidates[area]) > 1 for area in own)
        if is_shared or (len(own) > 1 and not _are_one_district(geometries[own])):
            inside = [area for area in own if shapely.contains_xy(geometries[area], *positions[at])]
            own = inside if inside or is_shared else own
        if own:
            areas[at] = own
    return areas


def _are_one_district(parts: np.ndarray) -> bool:
    """Whether areas of one name adjoin, as the parts of a region do."""
    others = shapely.STRtree(parts).query(parts, predicate="dwithin", distance=0.05)
    return len(set(others[0, others[0] != others[1]])) == len(parts)


def _simplified(geometries: np.ndarray) -> np.ndarray:
    west, south, east, north = shapely.total_bounds(geometries)
    tolerance = min(max(east - west, north - south, 1e-6), 60) / _MAP_PIXELS
    grid = 10 ** np.floor(np.log10(tolerance / 4))
    for _ in range(4):
        geometries = shapely.simplify(geometries, tolerance)
        if shapely.get_num_coordinates(geometries).sum() <= _MAX_MAP_POINTS:
            break
        tolerance *= 2
    valid = shapely.make_valid(geometries, method="structure", keep_collapsed=False)
    simple: np.ndarray = shapely.set_precision(valid, grid)
    return simple


def _as_geojson(area: Any) -> Shape | None:
    if area.is_empty or area.geom_type not in ("Polygon", "MultiPolygon"):
        return None
    return dict(shapely.orient_polygons(area, exterior_cw=True).__geo_interface__)


def district_travel(tables: DistrictTables, notices: list[Notice]) -> Travel | None:
    frames = [rows.frame for rows in tables.of("travel")]
    if not frames:
        return None
    trips = pd.concat(frames).query("at != to_at and trips > 0")
    origins, destinations = (trips[key].to_numpy(dtype=np.int64) for key in ("at", "to_at"))
    if cut_off := sorted(set(range(len(tables.roster))) - {*origins, *destinations}):
        names = listed(tables.roster.labels[at] for at in cut_off)
        text = f"The travel table has no trips for {names}, which meet only imported infection."
        notices.append(Notice("district-travel-missing", text, Level.WARNING))
    return Travel(origins, destinations, trips["trips"].to_numpy(dtype=float))
