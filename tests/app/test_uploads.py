import gzip
import zipfile

import pytest

from koplik.app import limits
from koplik.app.uploads import keep_data_file, read_scenario
from koplik.core.errors import InputError
from tests import scenarios

COVERAGE = "place,year,vaccine,coverage\nGHA,2020,MCV1,0.5\n"


def refusal(folder, **keys):
    with pytest.raises(InputError) as caught:
        read_scenario(scenarios.write(folder, **keys))
    return str(caught.value)


@pytest.mark.parametrize(
    "naming",
    [
        lambda path: {"history": {"files": [path]}},
        lambda path: {"strategies": {"a": {"files": path}}},
        lambda path: {"data": {"contacts": path}},
        lambda path: {"places": {"GHA": {"data": {"population": [path]}}}},
        lambda path: {"fit": {"cases": path}},
        lambda path: {"fit": {"serology": path}},
    ],
)
def test_a_scenario_that_names_a_file_gets_one_answer_whether_or_not_it_exists(tmp_path, naming):
    (tmp_path / "there.csv").write_text(COVERAGE)
    paths = [str(tmp_path / "there.csv"), str(tmp_path / "gone.csv"), "~no-such-user/a.csv"]
    (message,) = {refusal(tmp_path, **naming(path)) for path in paths}
    assert "never reads files on the server" in message
    assert str(tmp_path) not in message


def test_tables_typed_in_place_are_taken(tmp_path):
    table = {"place": ["GHA"], "year": [2020], "vaccine": ["MCV1"], "coverage": [0.5]}
    scenario = read_scenario(scenarios.write(tmp_path, title="~5 years", history={"files": table}))
    assert scenario.history.files[0]["coverage"].tolist() == [0.5]
    assert scenario.title == "~5 years"


def test_several_places_are_sent_to_the_command_line(tmp_path):
    assert "has 2 places, and the app takes 1" in refusal(tmp_path, place=["Ghana", "Togo"])


def keep(tmp_path, name, content):
    (tmp_path / "kept").mkdir(exist_ok=True)
    (tmp_path / "0.tmp").write_bytes(content)
    return keep_data_file(name, tmp_path / "0.tmp", tmp_path / "kept")


@pytest.mark.parametrize("name", ["../../a.csv", "C:\\files\\a.csv", "..", "é" * 300])
def test_a_file_stays_in_the_visitors_folder_whatever_its_name(tmp_path, name):
    assert keep(tmp_path, name, COVERAGE.encode()).resolve().parents[1] == tmp_path / "kept"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"hello\n", "a.csv is not a table that Koplik knows"),
        (gzip.compress(COVERAGE.encode()), "a.csv is compressed"),
        (b"age,positive,tested\n1,2,3\n", "a.csv holds serology"),
    ],
    ids=["prose", "gzip", "serology"],
)
def test_a_file_of_no_use_is_refused_and_deleted(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        keep(tmp_path, "a.csv", content)
    assert list((tmp_path / "kept").iterdir()) == []


@pytest.mark.parametrize("stated_size", [2 * limits.MEGABYTE, 10])
def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(tmp_path, monkeypatch, stated_size):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2 * limits.MEGABYTE)
        archive.infolist()[0].file_size = stated_size
    with pytest.raises(InputError, match="unpacked, is over 1 MB"):
        keep(tmp_path, "a.xlsx", (tmp_path / "big.zip").read_bytes())
