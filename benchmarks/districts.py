"""Districts: one run of 774 beside laser-measles, a brief for 37, and how time grows with number.

laser-measles is timed if LASER_PYTHON names the Python of an environment that has it:
`python -m venv laser && laser/bin/pip install laser-measles==1.0.0`.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import SHARED, against_target, command_usage, cpu_seconds
from koplik import Scenario
from koplik.core.ensemble import Month
from koplik.engine.district_filtering import filter_districts
from koplik.engine.filtering import filter_place, stated_programme
from koplik.inputs.resolve import resolve_places
from koplik.inputs.surveillance import place_observations

YEARS, AS_OF = 20, Month(2027, 1)
HISTORY = {
    "mcv1": {"coverage": {1984: 0.1, 2010: 0.55}},
    "campaigns": [{"date": 2006, "every": "3y", "until": 2046, "ages": "9-59m", "coverage": 0.8}],
}


def made_up_sheet(count: int) -> pd.DataFrame:
    """Districts of 280,000 people on average, whatever their number."""
    rng = np.random.default_rng(count)
    return pd.DataFrame(
        {
            "district": [f"District {number}" for number in range(count)],
            "year": 2025,
            "population": (250_000 * rng.lognormal(0, 0.5, count)).round(),
            "mcv1": rng.uniform(0.25, 0.85, count).round(2),
            "latitude": rng.uniform(4, 14, count).round(4),
            "longitude": rng.uniform(3, 14, count).round(4),
        }
    )


def run_seconds(count: int) -> tuple[float, float]:
    """CPU seconds from the sheet to 16 filtered particles; and of one run, with all its tables."""
    districts = {"files": made_up_sheet(count), "whole_country": True}
    last_year = AS_OF.year + YEARS - 1
    scenario = Scenario(
        place="Nigeria", years=[AS_OF.year, last_year], history=HISTORY, districts=districts
    )
    (inputs,) = resolve_places(scenario)
    national = filter_place(inputs, place_observations(scenario, inputs, AS_OF))
    programme = stated_programme(inputs, inputs.history, AS_OF)
    one = filter_districts(inputs, national, particles=1)

    def filter_from_sheet() -> None:
        filter_districts(resolve_places(scenario)[0], national, particles=16)

    return (
        cpu_seconds(filter_from_sheet, 1, warm_up=False),
        cpu_seconds(lambda: one.project_years(programme, last_year), 3),
    )


def laser_seconds(python: str, folder: Path) -> float:
    names = {"district": "id", "population": "pop", "latitude": "lat", "longitude": "lon"}
    sheet = made_up_sheet(774).astype({"population": int}).rename(columns=names)
    sheet.drop(columns="year").to_csv(folder / "laser.csv", index=False)
    script = Path(__file__).with_name("_laser_run.py")
    command = [python, str(script), str(folder / "laser.csv"), str(YEARS)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def brief_of_states(folder: Path) -> None:
    from validation.who_files import national_keys

    files = SHARED / "data/districts/nigeria"
    coverage = {"column": {"district": "id"}, "set": {"vaccine": "mcv1"}}
    ages = {"column": {"age": "age_bin", "population": "total"}, "set": {"year": 2020}}
    districts = {
        "files": [
            {"file": files / "grid3_population_by_state.csv", **ages},
            {"file": files / "mcv1_ihme_admin1.csv", **coverage},
        ],
        "boundaries": files / "admin1.geojson",
        "aliases": {
            "FCT Abuja": "Abuja",
            "Federal Capital Territory": "Abuja",
            "Nassarawa": "Nasarawa",
        },
    }
    keys = national_keys(SHARED)
    scenario = Scenario(place="Nigeria", years=[2027, 2038], districts=districts, **keys)
    (folder / "states.toml").write_text(scenario.to_toml(), "utf-8")
    for _ in range(2):  # the first reads WHO's files into the cache
        usage = command_usage("brief", folder / "states.toml", "--out", folder / "brief")
    against_target("A brief for Nigeria's 37 states, with a map, elapsed", usage.seconds, 30)


def main() -> None:
    run = run_seconds(774)[1]
    against_target(f"774 districts for {YEARS} years, by district and age, CPU", run, 0.2)
    with tempfile.TemporaryDirectory() as folder:
        if python := os.environ.get("LASER_PYTHON"):
            laser = laser_seconds(python, Path(folder))
            print(
                f"laser-measles, with no ages: {laser:.2f} CPU s, {laser / run:.0f} times as long"
            )
        else:
            print("laser-measles is skipped, as LASER_PYTHON is not set.")
        if SHARED.is_dir():
            brief_of_states(Path(folder))
    few, many = run_seconds(1000), run_seconds(10_000)
    for label, small, large in zip(("Reading and filtering", "One run"), few, many, strict=True):
        label += f": 10,000 districts ({large:.3g} CPU s) over 1,000"
        against_target(label, large / small, 15, "x")
