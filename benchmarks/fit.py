"""One country's default fit on two threads with each measles model, and a plan on a fit."""

import tempfile
from pathlib import Path

import koplik
from benchmarks.timing import SHARED, against_target, command_usage
from validation.fit_holdout import scenario_keys

TARGET_SECONDS = {"dynamice": 15.5, "thompson": 180, "verguet": 180, "metcalf": 180, "bauch": 180}
TARGET_SECONDS |= {"metapop": 10}


def main() -> None:
    if not SHARED.is_dir():
        print("The fit's benchmark needs WHO's files in ../shared.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        path, folder = Path(scratch, "nigeria.toml"), Path(scratch)
        scenario = koplik.load(scenario_keys(SHARED, "Nigeria")).replace(years=(2026, 2050))
        path.write_text(scenario.to_toml(), "utf-8")
        for model, target in TARGET_SECONDS.items():
            koplik.run(path, models=model)  # fills the caches
            out = folder / model
            used = command_usage("fit", path, "--model", model, "--out", out, "--workers", 2)
            against_target(f"koplik fit, Nigeria, {model}, two threads", used.seconds, target)
            if model == "dynamice":
                fitted = out / "fitted.toml"
                used = command_usage("plan", fitted, "--out", folder / "plan", "--workers", 2)
                against_target("koplik plan on that fit, 100 draws", used.seconds, 19)
