import os
import subprocess
import sys

import pytest

import koplik
from koplik.cli.main import execute
from koplik.scenario.examples import example_names
from tests import scenarios


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = execute([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return call


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_listed_printed_and_run(call, tmp_path, name):
    assert name in call("examples")[1]
    (tmp_path / "copy.toml").write_text(call("examples", name)[1], "utf-8")
    assert koplik.load("copy.toml") == koplik.load(name)
    code, output, errors = call("run", name)
    assert code == 0
    assert all(strategy in output for strategy in koplik.load(name).strategies)
    assert "report.html" in errors
    written = {path.name for path in (tmp_path / "results" / name).iterdir()}
    assert written >= {"summary.csv", "annual.csv", "by_age.parquet", "report.html", "run.json"}


def test_init_prints_a_scenario_that_runs_and_owns_up_to_its_placeholders(call, tmp_path):
    (tmp_path / "new.toml").write_text(call("init", "CIV")[1], "utf-8")
    assert call("run", "new.toml", "--model", "bauch", "--model", "verguet")[0] == 0
    results = koplik.open_results("results/new")
    assert "placeholder" in results.scenario.title
    assert results.annual.model.unique().tolist() == ["bauch", "verguet"]


def test_check_shows_history_parameters_and_sources(call, tmp_path):
    path = scenarios.write(tmp_path, place="Somalia", parameters={"dynamice": {"r0": 12}})
    code, output, errors = call("check", path)
    assert code == 0
    for part in ("Somalia (SOM)", "1985=10%", "2020-2025=60%", "2030-07-02", "r0*=12", "Prem"):
        assert part in output
    assert "Ethiopia" in errors
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({"place": "Ghanna"}, [], '"Ghana"'),
        ({"place": ["Ghana", "GHA"]}, [], "one place"),
        ({"data": {"population": "absent.csv"}}, [], "data.population names"),
        ({"years": [2026, 2200]}, [], "2100"),
        ({}, ["--model", "bach"], '"bauch"'),
        ({}, ["--draws", "-3"], "draws is -3"),
        ({}, ["--draws", "many"], "many"),
        ({}, ["--workers", "0"], "workers is 0"),
        ({}, ["--colour"], "--colour"),
        ({}, ["--out", "scenario.toml"], "did not write"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(call, tmp_path, keys, arguments, message):
    path = scenarios.write(tmp_path, **keys)
    code, output, errors = call("run", path, *arguments)
    assert (code, output) == (2, "")
    assert errors.startswith("Error: ")
    assert message in errors
    assert list(tmp_path.iterdir()) == [path]


def test_help_loads_none_of_the_heavy_libraries():
    script = (
        "import sys; from koplik.cli.main import execute; execute(['--help']); "
        "print({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "export" in output
    assert output.endswith("set()\n")


def test_a_reader_that_closes_the_pipe_causes_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(
        [*scenarios.KOPLIK, "examples"], stdout=writing, stderr=subprocess.PIPE, env=buffered
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
