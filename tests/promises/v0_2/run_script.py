"""A results folder with districts opens whole, and `fit` takes `models`."""

import inspect
import json
from pathlib import Path

import pandas as pd

import koplik

stored = Path(__file__).parent / "district_results"
copy = koplik.open_results(stored).save("copy")
for name in ("annual.csv", "districts.csv"):
    pd.testing.assert_frame_equal(pd.read_csv(copy / name), pd.read_csv(stored / name))
before, after = (json.loads((folder / "run.json").read_text("utf-8")) for folder in (stored, copy))
assert after["notice_kinds"] == before["notice_kinds"]
assert "Highland" in (copy / "report.html").read_text("utf-8")

assert {"model", "models"} <= inspect.signature(koplik.fit).parameters.keys()
