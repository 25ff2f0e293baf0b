import gzip
import lzma
import zipfile

import pytest
import tomli_w

from koplik.app import downloads, limits
from koplik.app.results import Inputs, Result
from tests import scenarios
from tests.app import made_up
from tests.app.made_up import SHEET, zipped

COVERAGE = "place,year,vaccine,coverage\nGHA,2019,MCV1,0.5\n"


def kept(visitor):
    return sorted(path.name for path in visitor.editor.folder.path.glob("files/*/*"))


def all_stored_bytes(*folders):
    return b"".join(path.read_bytes() for f in folders for path in f.rglob("*") if path.is_file())


def reports_in_hill(visitor):
    districts = visitor.result.value.districts
    return districts.districts.reports.yearly(2024)[0][districts.names.index("Hill")]


def scenario_text(**keys):
    return tomli_w.dumps(scenarios.keys(history=False) | keys)


@pytest.mark.parametrize(
    "naming",
    [
        lambda path: {"history": {"files": [path]}},
        lambda path: {"strategies": {"a": {"files": path}}},
        lambda path: {"data": {"contacts": path}},
        lambda path: {"places": {"GHA": {"data": {"population": [path]}}}},
        lambda path: {"fit": {"cases": path}},
        lambda path: {"fit": {"serology": path}},
        lambda path: {"districts": {"files": path}},
        lambda path: {"districts": {"files": [{"file": path, "table": "cases"}]}},
        lambda path: {"districts": {"files": "sheet.csv", "boundaries": path}},
    ],
)
def test_a_scenario_that_names_a_file_gets_one_answer_whether_or_not_it_exists(
    visitor, tmp_path, naming
):
    (tmp_path / "there.csv").write_text(COVERAGE)
    upwards = "../" * 12 + str(tmp_path / "there.csv")
    paths = [str(tmp_path / "there.csv"), str(tmp_path / "gone.csv"), upwards, "~no-one/a.csv"]
    visitor.open("data")
    (message,) = {
        visitor.drop({"a.toml": scenario_text(**naming(path)), "sheet.csv": SHEET})
        for path in paths
    }
    assert "never reads files on the server" in message
    assert str(tmp_path) not in message
    assert "there.csv" not in kept(visitor)


def test_tables_typed_in_place_are_taken(visitor):
    table = {"place": ["GHA"], "year": [2020], "vaccine": ["MCV1"], "coverage": [0.5]}
    scenario = visitor.open(title="~5 years", history={"files": table}).scenario
    assert scenario.history.files[0]["coverage"].tolist() == [0.5]
    assert scenario.title == "~5 years"


@pytest.mark.parametrize("name", ["../../a.csv", "/a.csv", "C:\\files\\a.csv", "é" * 300])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_file_stays_in_the_visitors_folder_whatever_its_name(visitor, name, is_zipped):
    assert not visitor.drop(
        {"all.zip": zipped({name: COVERAGE})} if is_zipped else {name: COVERAGE}
    )
    (path,) = visitor.editor.workspace.uploads
    folder = visitor.editor.folder.path
    assert (folder / path).resolve().parents[2] == folder
    assert all_stored_bytes(visitor.visit.scratch) == b""


BLANKS = " " * 2 * limits.MEGABYTE
REFUSED = {
    "prose": ({"a.csv": "hello\n"}, "a.csv is not a table"),
    "xz": ({"a.csv": lzma.compress(COVERAGE.encode())}, "a.csv is compressed"),
    "gzip twice": ({"a.csv.gz": gzip.compress(gzip.compress(b"a"))}, "a.csv is compressed"),
    "large": ({"map.geojson": BLANKS}, "map.geojson is over 1 MB"),
    "gzip bomb": ({"a.csv.gz": gzip.compress(BLANKS.encode())}, "unpacked, is over 1 MB"),
    "zip bomb": ({"map.zip": zipped({"a.shp": BLANKS})}, "unpacked, is over 1 MB"),
    "false size": ({"a.xlsx": zipped({"xl/workbook.xml": BLANKS}, stated_size=10)}, "over 1 MB"),
    "bomb in a zip": ({"a.zip": zipped({"b.zip": zipped({"a.shp": BLANKS})})}, "over 1 MB"),
    "bzip2": ({"a.zip": zipped({"a.csv": COVERAGE}, zipfile.ZIP_BZIP2)}, "unusual way"),
    "cut zip": ({"a.zip": zipped({"a.csv": COVERAGE})[:-30]}, "a.zip is damaged"),
    "two maps": ({"a.geojson": made_up.geojson(), "b.geojson": made_up.geojson()}, "one map"),
    "cut map": ({"map.geojson": made_up.geojson()[:-30]}, "map.geojson"),
    "half a shapefile": (
        {"map.shp": made_up.shapefile_parts()["map.shp"]},
        "needs its .shp and .dbf",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_file_gets_one_message_and_is_not_kept(visitor, monkeypatch, case):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", limits.MEGABYTE)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    files, words = REFUSED[case]
    assert words in visitor.open("sheets").drop(files | {"good.csv": COVERAGE})
    assert kept(visitor) == ["good.csv"]
    assert all_stored_bytes(visitor.visit.scratch) == b""


def test_a_zip_of_too_many_files_is_refused(visitor):
    assert "16 files at a time" in visitor.drop(
        {"a.zip": zipped({f"{n}.csv": COVERAGE for n in range(40)})}
    )
    assert len(kept(visitor)) <= limits.MAX_FILES


@pytest.mark.parametrize(
    "files",
    [
        {"map.geojson": made_up.geojson()},
        made_up.shapefile_parts(),
        {"map.zip": zipped(made_up.shapefile_parts())},
    ],
    ids=["geojson", "shapefile", "zipped"],
)
def test_a_map_is_joined_to_the_sheet_and_the_download_opens_again(visitor, files):
    assert not visitor.open("sheets").drop({"sheet.csv.gz": gzip.compress(SHEET.encode())} | files)
    assert all(visitor.result.value.districts.shapes)
    saved = downloads.scenario_file(Result(Inputs(visitor.scenario), None), "saved")
    assert str(visitor.editor.folder.path).encode() not in saved
    visitor.open("sheets")
    assert visitor.scenario is None
    assert not visitor.drop({"saved.zip": saved})
    assert set(visitor.result.value.districts.names) == set(made_up.NAMES)
    assert all(visitor.result.value.districts.shapes)


def test_columns_are_explained_with_a_preview(visitor):
    visitor.open("sheets").drop({"aires.csv": made_up.FRENCH_SHEET})
    assert "use-table" not in visitor.values()
    visitor.act("table-kind", "districts")
    for index, name in enumerate(["district", "population", "mcv1"]):
        visitor.act(f"meaning-{index}", name)
    assert "the first of 4 rows" in visitor.forms()
    assert "&lt;b&gt;Dune" in visitor.forms()
    visitor.act("use-table")
    assert set(visitor.result.value.districts.names) == set(made_up.NAMES)


def test_a_name_is_matched_only_once_it_is_confirmed(visitor):
    cases = "district,year,disease,cases\nHil,2024,measles,50\nMoon,2024,measles,7\n"
    visitor.open("sheets").drop({"sheet.csv": SHEET, "cases.csv": cases})
    assert visitor.result is None
    assert visitor.values()["match-0"] == "Hill"
    visitor.act("match-1", " ")
    visitor.act("confirm-all")
    assert visitor.scenario.districts.aliases == {"Hil": "Hill", "Moon": ""}
    assert reports_in_hill(visitor) == 50


def test_a_district_that_the_map_lacks_stays_in_the_results(visitor):
    visitor.open("sheets").drop(
        {"sheet.csv": SHEET, "map.json": made_up.geojson(["X", *made_up.NAMES[1:]])}
    )
    visitor.act("match-0", " ")
    visitor.act("confirm-0")
    assert "match-0" not in visitor.values()
    assert "Hill" in visitor.result.value.districts.names


def test_a_table_with_a_column_for_each_year_asks_what_it_counts(visitor):
    wide = "district,2023,2024\nHill,11,50\nLake,3,4\n"
    visitor.open("sheets").drop({"sheet.csv": SHEET, "wide.csv": wide})
    visitor.act("constant-indicator", "cases")
    visitor.act("use-table")
    assert reports_in_hill(visitor) == 50
    visitor.act("explain-1")
    assert visitor.values()["constant-indicator"] == "cases"


def test_only_a_table_that_names_no_country_is_taken_for_the_visitors(visitor):
    visitor.open("data").drop({"own.csv": "year,disease,cases\n2020,measles,7\n"})
    visitor.drop({"other.csv": "place,year,disease,Total\nTGO,2021,measles,900\n"})
    visitor.act("table-kind", "cases")
    visitor.act("meaning-3", "cases")
    visitor.act("use-table")
    assert len(kept(visitor)) == 2
    assert visitor.scenario.fit.cases["cases"].tolist() == [7]


@pytest.mark.parametrize("needs_explaining", [False, True])
def test_of_a_line_list_only_counts_are_shown_or_kept(home, arrive, needs_explaining):
    (home / "cache").unlink()  # a cache of its own, to be searched
    visitor = arrive().open("sheets")
    header = "Qui,Ou,Quand,disease" if needs_explaining else "name,district,date,disease"
    lines = header + made_up.LINE_LIST[made_up.LINE_LIST.index("\n") :]
    visitor.drop({"sheet.csv": SHEET, "list.csv": lines})
    if needs_explaining:
        visitor.act("table-kind", "cases")
        visitor.act("meaning-1", "district")
        visitor.act("meaning-2", "date")
        assert "Preview" in visitor.forms() and "Secret" not in visitor.forms()
        visitor.act("use-table")
    assert kept(visitor) == ["list-counts.csv", "sheet.csv"]
    assert reports_in_hill(visitor) == 30
    assert b"Secret" not in all_stored_bytes(
        home, visitor.editor.folder.path, visitor.visit.scratch
    )
