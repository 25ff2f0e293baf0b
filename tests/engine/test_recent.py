import pytest

import koplik
from koplik.engine import recent
from koplik.engine.jobs import resolve_study
from tests import scenarios

COVERAGE = "place,year,vaccine,coverage\nGHA,2020,MCV1,{}\n"


@pytest.fixture
def settled(monkeypatch):
    monkeypatch.setattr(recent, "SETTLED_SECONDS", -1)


def inputs(**keys):
    return resolve_study(koplik.load(scenarios.keys(model="bauch", **keys))).places[0]


def last_coverage(found):
    return found.history.doses["mcv1"].coverage[-1]


def test_new_parameters_reuse_the_inputs_and_other_keys_do_not(settled):
    first = inputs(parameters={"bauch": {"r0": 10}})
    assert inputs(parameters={"bauch": {"r0": 11}}) is first
    assert inputs(years=[2026, 2036]).years == (2026, 2036)


def test_an_edited_file_is_read_again(settled, tmp_path):
    path = tmp_path / "coverage.csv"
    for share in (0.5, 0.75):
        path.write_text(COVERAGE.format(share))
        assert last_coverage(inputs(history={"files": [path]})) == share


def test_a_file_that_joins_the_data_folder_is_read(settled, home):
    (home / "data").mkdir()
    for name, share in (("a.csv", 0.5), ("b.csv", 0.75)):
        (home / "data" / name).write_text(COVERAGE.format(share))
        assert last_coverage(inputs(history={})) == share


def test_a_file_that_was_just_written_is_never_trusted_to_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(recent, "SETTLED_SECONDS", 3600)
    path = tmp_path / "coverage.csv"
    path.write_text(COVERAGE.format(0.5))
    assert inputs(history={"files": [path]}) is not inputs(history={"files": [path]})
