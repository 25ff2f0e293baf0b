"""Every name, argument and flag of `allocate`."""

import subprocess
import sys
from pathlib import Path

import koplik

scenario = Path(__file__).with_name("allocate.toml")
found = koplik.allocate(
    scenario,
    budget=250_000,
    doses=None,
    out="first",
    as_of="2026-12",
    language="en",
    seed=1,
    workers=1,
    scheduler=None,
    progress=lambda done, total: None,
)
assert isinstance(found, koplik.Allocation)
assert (
    found.advice["GHA"] and isinstance(found.notices, list) and found.scenario.place == ("Ghana",)
)
assert set(found.tables["allocation"].query("funded")["district"]) == {"Hill", "Plain"}
files = {
    "allocation.csv",
    "rules.csv",
    "frontier.csv",
    "allocation.xlsx",
    "report.html",
    "run.json",
}
assert files <= {path.name for path in found.save("again").iterdir()}

usage = subprocess.check_output([sys.executable, "-m", "koplik", "allocate", "--help"], text=True)
for flag in ("budget", "doses", "out", "as-of", "language", "seed", "workers", "scheduler"):
    assert f"--{flag}" in usage
