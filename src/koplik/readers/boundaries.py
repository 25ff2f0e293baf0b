"""A map of areas, from GeoJSON, TopoJSON or a shapefile, zipped or not."""

import hashlib
import io
import json
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapefile
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from koplik.core.errors import InputError
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.readers.files import checksum

MAX_MAP_BYTES = 200_000_000  # also when unpacked
MAX_ZIP_MEMBERS = 200
MAX_AREAS = 50_000
MAX_POINTS = 10_000_000

_SIMPLIFY = "Simplify the map in QGIS or mapshaper, or keep only your country's districts."
_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_PARTS = (".shp", ".dbf", ".prj", ".cpg")
_JSON_SUFFIXES = (".geojson", ".topojson", ".json")
# What the libraries raise on a file that is not what it claims to be.
_MALFORMED = (
    *(ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError),
    *(struct.error, shapefile.ShapefileException, ShapelyError),
)

Feature = tuple[Mapping[str, Any] | None, Mapping[str, Any] | None]  # properties and geometry


@dataclass(frozen=True, eq=False)
class Layer:
    """Areas in longitude and latitude."""

    geometries: np.ndarray  # of shapely geometries
    properties: dict[str, list[str]]  # a text for each area


def read_boundaries(source: Path | Mapping[str, Any]) -> tuple[list[Layer], Source]:
    """The layers of a map, such as regions and districts, from a file or from GeoJSON itself."""
    if not isinstance(source, Path):
        parts = {"": json.dumps(source, default=str).encode()}
    else:
        checksum(source)  # for its errors about the path
        is_shapefile = source.suffix.lower() in (*_PARTS, ".shx")
        parts = _parts_beside(source) if is_shapefile else {"": _content(source)}
    name = source.name if isinstance(source, Path) else "your map"
    sha256 = hashlib.sha256(b"".join(parts[key] for key in sorted(parts))).hexdigest()
    return _layers(_Map(name, sha256, parts)), Source("boundaries", name, sha256)


@dataclass(frozen=True)
class _Map:
    name: str
    sha256: str
    parts: dict[str, bytes] = field(compare=False)  # by suffix for a shapefile, or else under ""


@lru_cache(maxsize=2)
def _layers(file: _Map) -> list[Layer]:
    try:
        if "" not in file.parts:
            layers = [_shapefile(file.name, file.parts)]
        elif file.parts[""].startswith(b"PK"):
            layers = _zipped(file.name, file.parts[""])
        else:
            layers = _json(file.name, file.parts[""])
    except InputError:
        raise
    except _MALFORMED as error:
        raise _damaged(file.name) from error
    if not (layers := [layer for layer in layers if len(layer.geometries)]):
        raise InputError(f"{file.name} has no areas. Export the districts' polygons.")
    return layers


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut short. Download or export the map again.")


def _check_limit(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{name} is too large: the limit is {limit:,} {unit}. {_SIMPLIFY}")


def _content(path: Path) -> bytes:
    _check_limit(path.name, path.stat().st_size, MAX_MAP_BYTES, "bytes")
    return path.read_bytes()


def _parts_beside(path: Path) -> dict[str, bytes]:
    return {
        file.suffix.lower(): _content(file)
        for file in path.parent.iterdir()
        if file.stem == path.stem and file.suffix.lower() in _PARTS and file.is_file()
    }


def _zipped(name: str, content: bytes) -> list[Layer]:
    """Members are read in memory and never written out, so their paths do not matter."""
    by_stem: dict[str, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            _check_limit(name, len(members), MAX_ZIP_MEMBERS, "files in a zip")
            size = sum(member.file_size for member in members)
            _check_limit(name, size, MAX_MAP_BYTES, "bytes when unpacked")
            for member in members:
                inner = PurePosixPath(member.filename)
                suffix = inner.suffix.lower()
                if suffix in (*_PARTS, *_JSON_SUFFIXES) and not inner.name.startswith("."):
                    with archive.open(member) as file:  # no more than it declares
                        parts = by_stem.setdefault(str(inner.with_suffix("")), {})
                        parts[suffix] = file.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        raise _damaged(name) from None
    except (RuntimeError, NotImplementedError):
        raise InputError(f"{name} is locked or oddly packed. Unpack it and name the map.") from None
    layers = [_shapefile(name, parts) for parts in by_stem.values() if ".shp" in parts]
    texts = [parts[end] for parts in by_stem.values() for end in _JSON_SUFFIXES if end in parts]
    if not layers and not texts:
        raise InputError(f"{name} holds no map. Zip the .shp, .dbf and .prj files together.")
    return layers or [layer for text in texts for layer in _json(name, text)]


def _shapefile(name: str, parts: Mapping[str, bytes]) -> Layer:
    if missing := [suffix for suffix in (".shp", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{name} lacks its {listed(missing)} file. A shapefile is several files of one name: "
            "keep the .shp, .dbf and .prj together, in a folder or a zip."
        )
    shp, dbf = parts[".shp"], parts[".dbf"]
    record_count, header_bytes, record_bytes = struct.unpack("<4xIHH", dbf[:12])
    if (
        not shp.startswith(_SHAPEFILE_START)
        or len(shp) < 2 * struct.unpack(">i", shp[24:28])[0]
        or len(dbf) < header_bytes + record_count * record_bytes
    ):
        raise _damaged(name)
    _check_limit(name, record_count, MAX_AREAS, "areas")
    try:
        dbf[header_bytes:].decode()
        encoding = "utf-8"
    except UnicodeDecodeError:
        page = re.search(rb"125\d|874|93[26]|9(?:49|50)", parts.get(".cpg", b""))
        encoding = f"cp{page[0].decode() if page else 1252}"
    with warnings.catch_warnings(action="ignore"):
        reader = shapefile.Reader(
            shp=io.BytesIO(shp), dbf=io.BytesIO(dbf), encoding=encoding, encodingErrors="replace"
        )
        rows = zip(reader.iterRecords(deleted_as_None=True), reader.iterShapes(), strict=True)
        features: list[Feature] = [
            (record.as_dict(), area.__geo_interface__)
            for record, area in rows
            if record is not None and area is not None and area.shapeType != shapefile.NULL
        ]
    return _layer(name, features, parts.get(".prj", b"").decode(errors="replace"))


def _json(name: str, content: bytes) -> list[Layer]:
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    not_a_map = InputError(
        f"{name} is not a map that Koplik reads. Save it as GeoJSON, TopoJSON or a shapefile."
    )
    if not text.lstrip().startswith("{"):
        raise not_a_map
    document = json.loads(text)
    projection = str(((document.get("crs") or {}).get("properties") or {}).get("name", ""))
    if document.get("type") == "Topology":
        return [_layer(name, features, projection) for features in _topology(name, document)]
    if document.get("type") not in ("FeatureCollection", "Feature"):
        raise not_a_map
    features = [(_properties(f), f["geometry"]) for f in document.get("features", [document])]
    return [_layer(name, features, projection)]


def _properties(feature: Mapping[str, Any]) -> dict[str, Any]:
    return {"id": feature.get("id")} | (feature.get("properties") or {})


def _topology(name: str, topology: dict[str, Any]) -> list[list[Feature]]:
    from topojson.utils import serialize_as_geojson

    # A small file can name one long arc many times, so count the points before decoding them.
    lengths = [len(arc) for arc in topology["arcs"]]

    def point_count(arcs: Any) -> int:
        if isinstance(arcs, int):
            return lengths[arcs if arcs >= 0 else ~arcs]
        return sum(map(point_count, arcs))

    groups = {key: group for key, group in topology["objects"].items() if "geometries" in group}
    areas = [area for group in groups.values() for area in group["geometries"]]
    _check_limit(name, len(areas), MAX_AREAS, "areas")
    _check_limit(name, sum(point_count(a.get("arcs", [])) for a in areas), MAX_POINTS, "points")
    collections = [serialize_as_geojson(topology, objectname=key) for key in groups]
    return [[(_properties(f), f["geometry"]) for f in found["features"]] for found in collections]


def _layer(name: str, features: Sequence[Feature], projection: str) -> Layer:
    _check_limit(name, len(features), MAX_AREAS, "areas")
    drawn = [(properties or {}, shape(geometry)) for properties, geometry in features if geometry]
    drawn = [(properties, area) for properties, area in drawn if not area.is_empty]
    geometries = shapely.force_2d(np.array([area for _, area in drawn], dtype=object))
    _check_limit(name, int(shapely.get_num_coordinates(geometries).sum()), MAX_POINTS, "points")
    if not np.isfinite(shapely.get_coordinates(geometries)).all():
        raise _damaged(name)
    if drawn and np.abs(shapely.total_bounds(geometries)).max() > 360:
        geometries = _in_degrees(name, geometries, projection)
    keys = dict.fromkeys(key for properties, _ in drawn for key in properties)
    return Layer(geometries, {key: [_text(row.get(key)) for row, _ in drawn] for key in keys})


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return " ".join(str(value).split()) if isinstance(value, str | int) else ""


def _in_degrees(name: str, geometries: np.ndarray, projection: str) -> np.ndarray:
    problem = f"{name} is projected: its coordinates are not degrees"
    remedy = "export it in longitude and latitude (WGS 84, EPSG:4326)"
    if not projection.strip():
        raise InputError(f"{problem}, and it names no projection. Add its .prj file, or {remedy}.")
    try:
        import pyproj
    except ImportError:
        raise InputError(f'{problem}. Run pip install "koplik[maps]", or {remedy}.') from None
    unknown = InputError(f"{problem}, and its projection does not fit them. Please {remedy}.")
    try:
        transformer = pyproj.Transformer.from_crs(projection, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise unknown from None
    degrees: np.ndarray = shapely.transform(geometries, transformer.transform, interleaved=False)
    if not (np.abs(shapely.get_coordinates(degrees)) <= 360).all():
        raise unknown
    return degrees
