"""The arguments that `plan` and `fit` gained, and what they give for metapop."""

import pandas as pd

import koplik

cases = pd.DataFrame(
    {"place": "GHA", "year": range(2015, 2025), "disease": "measles", "cases": 900}
)
scenario = koplik.Scenario(
    place="Ghana",
    years=[2026, 2035],
    plan={"interval_years": 2, "ages": "9-59m"},
)
assert (
    "last_recorded_campaign"
    in koplik.plan(scenario, models="bauch", scheduler=None).tables["recommendation"]
)

fit = koplik.fit(
    scenario.replace(years=[2026, 2030], fit={"cases": cases}), models="metapop", out="fit"
)
assert {"cases_low", "cases_high"} <= set(fit.annual)
assert list(pd.read_csv("fit/filter.csv"))[3:] == ["parameter", "year", "median", "low", "high"]
