"""One seed gives the same numbers, however the draws were shared out or interrupted."""

import errno
import os
import signal
import subprocess
import time

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import koplik
from koplik.engine import draws, region
from tests import scenarios

DRAWS = 20
KEYS = {
    "place": ["GHA", "KEN"],
    "model": ["bauch", "metcalf"],
    "parameters": {"metcalf": {"stochastic": True}},
    "years": [2026, 2028],
    "history": {"mcv1": {"coverage": {2025: 0.4}}},
    "uncertainty": {"draws": DRAWS, "seed": 7},
}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    ages = range(101)
    rows = [(p, y, a, 4e5 * 0.97**a) for p in KEYS["place"] for y in (2025, 2030) for a in ages]
    people = pd.DataFrame(rows, columns=["place", "year", "age", "population"])
    people.to_csv(folder / "people.csv", index=False)
    return scenarios.write(folder, **KEYS, data={"population": "people.csv"})


@pytest.fixture(scope="module")
def one_thread(scenario):
    koplik.run(scenario, out=scenario.parent / "one", workers=1)
    return scenario.parent / "one"


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_identical(folder, other):
    for name in ("intervals.csv", "total_intervals.csv", "annual.csv", "chances.csv"):
        assert (folder / name).read_bytes() == (other / name).read_bytes(), name
    for name in ("draws", "draws_by_age"):
        assert_frame_equal(
            pd.read_parquet(folder / name), pd.read_parquet(other / name), check_exact=True
        )


def stop_half_way(done, total):
    if done >= total / 2:
        raise KeyboardInterrupt


def test_two_threads(scenario, one_thread, tmp_path):
    koplik.run(scenario, out=tmp_path / "two", workers=2)
    assert_identical(tmp_path / "two", one_thread)


def test_a_cluster_of_processes_by_its_address(scenario, one_thread, client, tmp_path):
    assert os.getpid() not in client.run(os.getpid).values()
    koplik.run(scenario, out=tmp_path / "dask", scheduler=client.scheduler.address)
    assert_identical(tmp_path / "dask", one_thread)


def test_a_worker_killed_half_way_that_never_had_the_files(scenario, one_thread, client, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]
    people = scenario.parent / "people.csv"

    def kill(done, total):
        if done == 0:
            people.rename(people.with_suffix(".away"))
        if done >= total / 2 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    try:
        koplik.run(scenario, out=tmp_path / "dask", scheduler=client, progress=kill)
    finally:
        people.with_suffix(".away").rename(people)
    assert not victims
    assert_identical(tmp_path / "dask", one_thread)


def test_a_kill_and_a_resume(scenario, one_thread, tmp_path):
    arguments = ["run", str(scenario), "--out", str(tmp_path / "out"), "--workers", "1"]
    with subprocess.Popen([*scenarios.KOPLIK, *arguments], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(tmp_path.glob("out.partial/draws/*.parquet")):
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "out").exists()
    resumed = scenarios.command(*arguments)
    assert "carried on from" in resumed.stderr
    assert not (tmp_path / "out.partial").exists()
    assert_identical(tmp_path / "out", one_thread)


def test_a_full_disk_a_damaged_file_and_a_resume(scenario, one_thread, tmp_path, monkeypatch):
    room = iter(range(9))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        koplik.run(scenario, out=tmp_path / "out")
    next(tmp_path.glob("out.partial/draws/*.parquet")).write_bytes(b"PAR1")
    seen = []
    koplik.run(scenario, out=tmp_path / "out", progress=lambda done, _: seen.append(done))
    assert seen[0] == 3 * draws.DRAWS_PER_BLOCK
    assert_identical(tmp_path / "out", one_thread)


def test_changed_inputs_never_mix_with_a_stopped_run(scenario, one_thread, tmp_path):
    people = pd.read_csv(scenario.parent / "people.csv")
    people.assign(population=2 * people.population).to_csv(tmp_path / "people.csv", index=False)
    copy = scenarios.write(tmp_path, **KEYS, data={"population": "people.csv"})
    with pytest.raises(KeyboardInterrupt):
        koplik.run(copy, out=tmp_path / "out", progress=stop_half_way)
    people.to_csv(tmp_path / "people.csv", index=False)
    results = koplik.run(copy, out=tmp_path / "out")
    assert any("other inputs was discarded" in notice for notice in results.notices)
    assert_identical(tmp_path / "out", one_thread)


def test_a_failed_draw_fails_the_run(tmp_path, monkeypatch):
    def failing(simulator, real=region.strategy_outcomes):
        if simulator.draw.number in (3, 17):
            raise koplik.SimulationError("negative susceptibles in 2031.")
        return real(simulator)

    monkeypatch.setattr(region, "strategy_outcomes", failing)
    with pytest.raises(koplik.SimulationError, match=r"2 of 20 draws failed.*Draw 3: negative"):
        koplik.run(scenarios.keys(model="bauch"), draws=20, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
