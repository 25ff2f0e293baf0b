"""Maps in every format, and bad ones."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
import topojson

from koplik.core.errors import InputError
from koplik.readers import boundaries
from tests.districts import notice, resolved, sheet

CENTRES = {
    "BOLE HILLS": (-2.0, 9.0),
    "Plain": (-1.0, 9.0),
    "Coast": (-1.0, 6.0),
    "Lake": (0.0, 7.0),
}
EXPECTED = np.array([*list(CENTRES.values())[:3], (np.nan, np.nan)])


def square(east, north):
    return shapely.box(east - 0.5, north - 0.5, east + 0.5, north + 0.5, ccw=False)


def collection(areas=None):
    areas = areas or [({"NAME_2": name, "country": "Ghana"}, at) for name, at in CENTRES.items()]
    features = [
        {"type": "Feature", "properties": properties, "geometry": square(*at).__geo_interface__}
        for properties, at in areas
    ]
    return {"type": "FeatureCollection", "features": features}


def geojson(folder):
    (folder / "map.geojson").write_text(json.dumps(collection()))
    return folder / "map.geojson"


def topology(folder):
    (folder / "map.topojson").write_text(topojson.Topology(collection()["features"]).to_json())
    return folder / "map.topojson"


def shp(folder, projection="EPSG:4326"):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", projection, always_xy=True)
    with shapefile.Writer(folder / "map") as writer:
        writer.field("NAME", "C")
        for name, at in CENTRES.items():
            writer.poly([list(transformer.itransform(square(*at).exterior.coords))])
            writer.record(name)
    (folder / "map.prj").write_text(pyproj.CRS(projection).to_wkt("WKT1_ESRI"))
    return folder / "map.shp"


def projected(folder):
    return shp(folder, "EPSG:32630")


def zipped(folder):
    shp(folder)
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in folder.glob("map.*"):
            archive.write(part, f"gis/{part.name}")
    return folder / "all.zip"


def positions(inputs):
    return np.column_stack([inputs.districts.longitude, inputs.districts.latitude])


@pytest.mark.parametrize(
    "write", [geojson, topology, shp, zipped, projected, lambda _: collection()]
)
def test_every_format_gives_the_same_shapes_and_positions(write, tmp_path):
    inputs = resolved(sheet(), boundaries=write(tmp_path))
    assert positions(inputs) == pytest.approx(EXPECTED, abs=0.01, nan_ok=True)
    *shapes, rest = inputs.districts.shapes
    assert [shapely.geometry.shape(shape).area for shape in shapes] == pytest.approx([1] * 3, 0.01)
    assert (rest, len(inputs.districts.other_shapes), inputs.districts.unmatched) == (None, 1, ())


@pytest.mark.parametrize("write", [geojson, topology, shp, zipped])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
def test_a_cut_off_file_is_called_that(write, share, tmp_path):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{path.name} is damaged or cut short"):
        resolved(sheet(), boundaries=path)


@pytest.mark.parametrize(
    ("lost", "message"), [("prj", "names no projection"), ("dbf", "lacks its")]
)
def test_a_shapefile_that_lacks_a_part_says_which(lost, message, tmp_path):
    path = projected(tmp_path)
    (tmp_path / f"map.{lost}").unlink()
    with pytest.raises(InputError, match=rf"{message}.*\.{lost}"):
        resolved(sheet(), boundaries=path)


@pytest.mark.parametrize("limit", ["MAX_MAP_BYTES", "MAX_ZIP_MEMBERS", "MAX_AREAS", "MAX_POINTS"])
def test_limits_are_stated(limit, tmp_path, monkeypatch):
    path = zipped(tmp_path).rename(tmp_path / f"{limit}.zip")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("notes.txt", " " * 100_000)
    monkeypatch.setattr(boundaries, limit, 50_000 if limit == "MAX_MAP_BYTES" else 3)
    with pytest.raises(InputError, match="too large: the limit is"):
        boundaries.read_boundaries(path)


@pytest.mark.parametrize("text", ["district,population", '{"a": 1}', "<kml/>", ""])
def test_a_file_that_is_no_map_is_refused(text, tmp_path):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(InputError, match="is not a map that Koplik reads"):
        boundaries.read_boundaries(tmp_path / "map.json")


def test_a_district_that_the_map_lacks_is_kept_and_listed_with_the_nearest_name():
    given = sheet(district=["Bole Hills", "Plain", "Lakes"])
    inputs = resolved(given, boundaries=collection())
    (lost,) = inputs.districts.unmatched
    assert inputs.districts.shapes[2] is None
    assert '"Lakes" = "Lake"' in notice(inputs, "districts-not-on-map")
    settled = resolved(given, boundaries=collection(), aliases={lost.alias: lost.nearest})
    assert positions(settled)[2] == pytest.approx(CENTRES["Lake"])


def test_a_map_of_other_places_is_refused():
    with pytest.raises(InputError, match="names none of the districts"):
        resolved(sheet(district=["A", "B", "C"]), boundaries=collection())


def test_a_shared_name_is_settled_by_region_or_by_position_and_never_guessed():
    given = sheet(district=["Plain", "Obi", "Obi"])
    areas = [("Obi", "South", (-1, 6)), ("Obi", "North", (-1, 9)), ("Plain", "North", (-2, 9))]
    with_regions = collection([({"name": name, "in": region}, at) for name, region, at in areas])
    assert positions(resolved(given, boundaries=with_regions))[1:3, 1] == pytest.approx([9, 6])
    bare = collection([({"name": name}, at) for name, _, at in areas])
    assert len(resolved(given, boundaries=bare).districts.unmatched) == 2
    located = given.assign(longitude=[-2, -1, -1], latitude=[9, 9, 6])
    shape = resolved(located, boundaries=bare).districts.shapes[2]
    assert shapely.geometry.shape(shape).centroid.y == pytest.approx(6)


@pytest.mark.parametrize("swapped", [[1], [0, 1, 2]])
@pytest.mark.parametrize("mapped", [True, False])
def test_swapped_coordinates_are_swapped_back(swapped, mapped):
    points = EXPECTED[:3].copy()
    points[swapped] = points[swapped, ::-1]
    given = sheet(longitude=points[:, 0], latitude=points[:, 1])
    inputs = resolved(given, **{"boundaries": collection()} if mapped else {})
    assert positions(inputs) == pytest.approx(EXPECTED, nan_ok=True)
    assert "Plain" in notice(inputs, "district-positions-swapped")


def test_a_map_with_latitude_first_is_swapped_back():
    mirrored = collection([({"name": name}, at[::-1]) for name, at in CENTRES.items()])
    inputs = resolved(sheet(), boundaries=mirrored)
    assert positions(inputs) == pytest.approx(EXPECTED, nan_ok=True)
    assert notice(inputs, "map-swapped")
