"""`koplik init --districts`, and the workbook and columns that it writes."""

import subprocess
import sys
import tomllib

import pandas as pd

command = [sys.executable, "-m", "koplik", "init", "Ghana", "--districts"]
printed = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
assert tomllib.loads(printed)["districts"]["files"] == ["districts.xlsx"]
columns = set(pd.read_excel("districts.xlsx", engine="calamine").columns)
assert columns >= {"district", "population", "region", "year", "births", "under_5", "cases"}
assert columns >= {"mcv1", "mcv2", "latitude", "longitude", "cost_per_dose"}
