"""Mappings as flags, and a data folder that holds a mapped file and a line list's counts."""

import contextlib
import io
import os
import shlex
import shutil
from pathlib import Path

from koplik.cli.main import execute


def data(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert execute(["data", *shlex.split(command)]) == 0
    return out.getvalue()


stored = Path(__file__).parent / "data_folder"
shutil.copytree(stored, Path(os.environ["KOPLIK_HOME"]) / "data", dirs_exist_ok=True)
assert data("show semaine.csv").splitlines()[1] == "COD,Bikoro,2024,measles,12,9"
assert data("show line-list.csv").splitlines()[1] == "COD,Bikoro,2024,measles,2,2024-03-05,4"

Path("next.csv").write_text("ZS;Exercice;Sem;Tranche;Malades\nBikoro;2024;14;tous;7\n")
assert (
    data("show next.csv")
    == "place,district,year,disease,cases,week\nCOD,Bikoro,2024,measles,7,14\n"
)
flags = "--table cases --column region=ZS --column year=Exercice --column cases=Malades"
flags += " --where Tranche=tous --set place=COD"
assert data(f"show next.csv {flags}").startswith("place,region,")
data(f"add next.csv {flags}")
assert all(word in data("fetch --help") for word in ("monthly", "schedule"))
