import json

import pandas as pd

import koplik
from koplik.cli.main import execute
from koplik.cli.terminal import print_notices
from koplik.core.notices import Level, Notice
from tests import scenarios


def test_a_long_list_keeps_every_warning_and_one_of_each_other_kind(capsys):
    capped = [Notice("capped", f"Capped in {year}.") for year in range(2000, 2012)]
    warnings = [Notice("doubtful", f"Warning {n}.", Level.WARNING) for n in (1, 2)]
    print_notices([*capped, Notice("borrowed", "Borrowed."), *warnings], fold=True)
    assert capsys.readouterr().err.replace("Notice: ", "").splitlines() == [
        "Warning 1.",
        "Warning 2.",
        "Capped in 2000.",
        "Borrowed.",
        "The report has 11 more notices of what was assumed.",
    ]


def test_places_share_their_notices_and_a_folder_keeps_their_kinds(tmp_path):
    def run(places):
        rows = [(place, 2020, age, 5e4 * 0.96**age) for place in places for age in range(80)]
        people = pd.DataFrame(rows, columns=["place", "year", "age", "population"])
        data = {"population": people, "borrow_from": "Zambia"}
        return koplik.run(scenarios.keys(model="bauch", place=places, data=data), draws=1)

    results = run(["North", "South", "East", "West"])
    assert len(results.notices) == len(run(["North"]).notices) > 3
    assert results.notices[0].level == Level.WARNING
    folder = results.save(tmp_path / "out")
    unchecked, *assumed = results.notices
    assert unchecked.code == "unchecked"
    assert json.loads((folder / "run.json").read_text("utf-8"))["notices"] == assumed
    assert list(map(vars, koplik.open_results(folder).notices)) == list(map(vars, results.notices))


def test_contradicting_reports_come_first_in_python_and_are_shown_once(tmp_path, capsys):
    cases = {"place": ["GHA"], "disease": ["measles"], "year": [2024], "cases": [30_000_000]}
    scenario, out = scenarios.write(tmp_path, model="bauch", fit={"cases": cases}), tmp_path / "out"
    execute(["run", str(scenario), "--out", str(out)])
    opening = "Reported cases contradict the model"
    assert "".join(capsys.readouterr()).count(opening) == 1
    assert (out / "report.html").read_text("utf-8").count(opening) == 1
    for results in (koplik.run(scenario), koplik.open_results(out)):
        assert results.notices[0].startswith(opening)
        assert " ".join(results.notices).count(opening) == 1
