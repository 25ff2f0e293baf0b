"""What users wrote and stored with a release keeps working. Add folders here; never edit one.

A saved results folder leaves out its report, which nothing reads back, to stay small.
"""

import runpy
import shutil
import tomllib
import typing
from pathlib import Path

import pandas as pd
import pydantic
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.cli.main import execute
from koplik.models import MODEL_NAMES, get_model

HERE = Path(__file__).parent
SCRIPTS = sorted(HERE.glob("v*/*script.py"))


@pytest.fixture
def release(home, tmp_path, monkeypatch):
    shutil.copytree(HERE / "v0_1" / "home" / "data", home / "data")
    monkeypatch.chdir(tmp_path)
    return HERE / "v0_1"


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_releases_script_runs(script, home, tmp_path, monkeypatch):
    """A script makes its own assertions, with its release's data folder and every earlier one's."""
    for kept in sorted(HERE.glob("v*/home/data")):
        if kept.parents[1].name <= script.parent.name:
            shutil.copytree(kept, home / "data", dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.toml")), ids=lambda path: path.stem)
def test_a_releases_scenario_loads_and_is_written_back(path):
    scenario = koplik.load(path)
    assert koplik.load(tomllib.loads(scenario.to_toml())).to_dict() == scenario.to_dict()


def test_the_scenario_with_every_key_gives_its_saved_numbers(release):
    # Correcting a wrong result is no break: renew this file, and give the reason in the commit.
    saved = pd.read_csv(release / "every-key-summary.csv")
    summary = koplik.run(release / "every-key.toml", out="out").summary()
    assert_frame_equal(summary[saved.columns], saved, rtol=1e-4, atol=0.01, check_dtype=False)


def test_the_results_folder_opens_whole(release):
    results = koplik.open_results(release / "results")
    copy = results.save("copy")
    for path in (release / "results").rglob("*.*"):
        if path.name != "run.json":
            read = pd.read_csv if path.suffix == ".csv" else pd.read_parquet
            saved = read(path)
            again = read(copy / path.relative_to(release / "results"))
            assert_frame_equal(again[saved.columns], saved)
    assert results.scenario.title in (copy / "report.html").read_text("utf-8")
    template = release / "tables" / "template.csv"
    export = ["export", release / "results", "--template", template, "--out", "vimc"]
    assert execute([str(word) for word in export]) == 0


def test_the_data_folder_gives_its_history(release, capsys):
    assert execute(["check", str(release / "mean-age.toml")]) == 0
    shown = capsys.readouterr().out
    assert "2020-2025=60%" in shown
    assert "2010-05-17" in shown


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield from (field.alias or name, *keys_of(field.annotation))
    for argument in typing.get_args(annotation):
        yield from keys_of(argument)


def keys_in(value):
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from keys_in(item)


def test_todays_names_and_keys_are_all_promised():
    scenarios = [tomllib.loads(path.read_text("utf-8")) for path in HERE.glob("v*/*.toml")]
    assert set(keys_of(koplik.Scenario)) <= set(keys_in(scenarios))
    for name in MODEL_NAMES:
        promised = set(keys_in([keys.get("parameters", {}).get(name) for keys in scenarios]))
        for schema in get_model(name).parameters.values():
            assert set(keys_of(schema)) <= promised
    scripts = "".join(script.read_text("utf-8") for script in SCRIPTS)
    assert [name for name in koplik.__all__ if f"koplik.{name}" not in scripts] == []
