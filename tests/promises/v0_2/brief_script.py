"""The names, flags, files and columns of `koplik brief`."""

import json
from pathlib import Path

import pandas as pd

import koplik
from koplik.cli.main import execute

SCENARIO = Path(__file__).with_name("brief.toml")
COLUMNS = {
    "forecast": "place,year,population,reported,predicted,low,high,outbreak_chance,infections,"
    "infections_low,infections_high",
    "immunity": "place,birth_year,population,maternal,mcv1,mcv2,campaign,infection,susceptible,"
    "susceptible_low,susceptible_high",
    "options": "place,interval_years,first_date,first_ages,cases,deaths,campaign_doses,"
    "outbreak_chance,doses_per_extra_case_averted,advised,close_call",
    "rounds": "place,date,ages,vaccine,target_population,doses,syringes,safety_boxes,vaccine_cost,"
    "delivery_cost",
}

found = koplik.brief(
    SCENARIO,
    out=None,
    as_of="2026-12",
    income_group="low",
    language="en",
    seed=1,
    workers=1,
    scheduler=None,
    progress=lambda done, total: None,
)
assert isinstance(found, koplik.Brief) and isinstance(found.scenario, koplik.Scenario)
assert found.advice["GHA"] and isinstance(found.notices, list)
assert {name: ",".join(table) for name, table in found.tables.items()} == COLUMNS
folder = found.save("saved")
assert {"as_of", "seed", "advice", "headlines"} <= json.loads(
    (folder / "run.json").read_bytes()
).keys()

both = koplik.brief(koplik.load(SCENARIO).replace(place=["Ghana", "Togo"]), as_of="2026-12")
assert set(both.tables["ranking"]) >= {
    *("place", "name", "rank", "population", "mcv1_coverage", "last_report", "outbreak_chance"),
    *("expected_cases", "infections_per_million", "interval_years", "first_date", "first_ages"),
    *("close_call", "cases_averted", "deaths_averted", "reason"),
}

flags = "--out typed --as-of 2026-12 --income-group low --language fr --seed 1 --workers 1"
assert execute(["brief", str(SCENARIO), *flags.split()]) == 0
for name in COLUMNS:
    pd.testing.assert_frame_equal(*(pd.read_csv(f"{out}/{name}.csv") for out in ("saved", "typed")))
assert Path("typed/report.html").is_file() and Path("typed/brief.xlsx").is_file()
