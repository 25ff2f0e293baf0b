"""`koplik init` and `koplik examples`: scenarios to start from."""

import datetime
import json
import sys
import tomllib
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from koplik.cli.terminal import print_table
from koplik.core.errors import InputError, suggestion
from koplik.scenario.examples import example_names, example_text

_KEPT_HISTORY = """\
# The history comes from the WHO files in your data folder; `koplik check` shows it.
"""
_NO_HISTORY = """\
# The data folder has no history for this place, so the figures below are PLACEHOLDERS.
# Type the real ones, or run `koplik data fetch` and delete this table to use WHO's.
[history]
mcv1 = {{ age = "9m", coverage = {{ 1980 = 0.1, 2000 = 0.5, {last_year} = 0.7 }} }}
# mcv2 = {{ age = "15m", coverage = {{ 2019 = 0.1, {last_year} = 0.4 }} }}
# campaigns = [{{ date = "2023-10", ages = "9-59m", coverage = 0.85, vaccine = "M" }}]
"""
_SCENARIO = """\
title = {title}
place = {place}
years = [{next_year}, {horizon}]
# model = {models}   # the default is {default_model}

{history}
# The first strategy is the baseline. An empty one holds routine coverage, with no more campaigns.
[strategies.routine-only]

[strategies.every-3-years]
campaigns = [{{ date = {next_year}, every = "3y", ages = "9-59m", coverage = 0.9 }}]

[strategies.stronger-routine]
mcv1 = {{ rise = 0.02, up_to = 0.95 }}   # two points a year
campaigns = [{{ date = {next_year}, every = "4y", ages = "9-59m", coverage = 0.9 }}]
"""
_DISTRICTS_WORKBOOK = "districts.xlsx"
_DISTRICTS_SCENARIO = """\
title = {title}
place = {place}
years = [{next_year}, {horizon}]

{history}
# Fill in the workbook, then try `koplik brief` and `koplik allocate` on this file.
[districts]
files = ["{workbook}"]   # add any other table with a district column, such as a line list
# boundaries = "districts.geojson"   # or TopoJSON, or a shapefile, zipped or not
# aliases = {{ "One spelling" = "Another spelling" }}

# [costs]   # prices, for `allocate --budget`, where the workbook has no cost_per_dose
# income_group = "lower-middle"

# For `koplik run`. The first strategy is the baseline.
[strategies.routine-only]

[strategies.campaign]
campaigns = [{{ date = {next_year}, ages = "9-59m", coverage = 0.9 }}]
# To target it, add names of districts or regions: districts = ["North", "Lakeside"]
"""


def init(place: str, /, *, districts: Annotated[bool, Parameter(negative=())] = False) -> None:
    """Print a short scenario for a place. Save it with: koplik init Ghana > ghana.toml

    Parameters
    ----------
    place
        A country's name or ISO code.
    districts
        Also write districts.xlsx, a workbook to fill in, and name it in the scenario.
    """
    from koplik.inputs.place import load_place
    from koplik.inputs.records import place_records
    from koplik.models import DEFAULT_MODELS, MODEL_NAMES
    from koplik.readers.places import known_places, resolve_place

    if resolve_place(place) is None:
        advice = suggestion(place, known_places().values(), list_all=False)
        raise InputError(f'"{place}" is not a country. {advice or "Give its name or ISO code."}')
    year = datetime.date.today().year
    country = load_place(place, (year, year), {}, None)
    has_history = bool(place_records(None, country.code, country.demography).coverage)
    question = "which districts first?" if districts else "how often should measles campaigns run?"
    title = f"{country.name}: {question}"
    if not has_history:
        title += " (placeholder history)"
    text = (_DISTRICTS_SCENARIO if districts else _SCENARIO).format(
        title=json.dumps(title, ensure_ascii=False),
        place=json.dumps(country.name, ensure_ascii=False),
        models=json.dumps(MODEL_NAMES[:3]),
        default_model=DEFAULT_MODELS["measles"],
        next_year=year + 1,
        horizon=year + (12 if districts else 25),
        workbook=_DISTRICTS_WORKBOOK,
        history=_KEPT_HISTORY if has_history else _NO_HISTORY.format(last_year=year - 1),
    )
    if districts:
        _write_workbook(Path(_DISTRICTS_WORKBOOK))
    print(text, end="")


def _write_workbook(path: Path) -> None:
    """What it says goes to the terminal, as the scenario is usually sent to a file."""
    from koplik.core.files import write_atomically
    from koplik.report.district_template import district_template

    if path.exists():
        print(f"{path} is already here, and is left as it is.", file=sys.stderr)
        return
    write_atomically(path, district_template())
    print(f"Wrote {path}. Fill in a row for each district, and save it.", file=sys.stderr)


def examples(name: str | None = None, /) -> None:
    """List the bundled examples, or print one.

    Parameters
    ----------
    name
        The example to print.
    """
    if name is not None:
        print(example_text(name), end="")
        return
    titles = [(name, tomllib.loads(example_text(name))["title"]) for name in example_names()]
    print_table(["example", "title"], titles, text_columns=2)
