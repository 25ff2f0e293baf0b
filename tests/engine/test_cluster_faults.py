import socket
import subprocess
import sys

import pytest

from tests import scenarios


@pytest.fixture
def scheduler():
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    arguments = ["--host", "127.0.0.1", "--port", str(port), "--no-dashboard"]
    arguments += ["--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("Scheduler at" in line for line in process.stderr)
        yield process, f"tcp://127.0.0.1:{port}"
        process.kill()


def test_a_scheduler_with_no_workers_says_so_and_its_loss_gives_one_message(scheduler, tmp_path):
    process, address = scheduler
    scenario = scenarios.write(tmp_path, model="bauch")
    command = [*scenarios.KOPLIK, "run", scenario, "--out", tmp_path / "out"]
    with subprocess.Popen(
        [*command, "--scheduler", address], stderr=subprocess.PIPE, text=True
    ) as run:
        assert "has no workers" in run.stderr.readline()
        process.kill()
        (message,) = run.stderr.read().splitlines()
    assert message.startswith(f"Error: The Dask scheduler at {address} was lost.")
    assert run.returncode == 1
