"""`koplik init` and `koplik examples`: scenarios to start from."""

import datetime
import json
import tomllib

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


def init(place: str, /) -> None:
    """Print a short scenario for a place. Save it with: koplik init Ghana > ghana.toml

    Parameters
    ----------
    place
        A country's name or ISO code.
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
    title = f"{country.name}: how often should measles campaigns run?"
    if not has_history:
        title += " (placeholder history)"
    text = _SCENARIO.format(
        title=json.dumps(title, ensure_ascii=False),
        place=json.dumps(country.name, ensure_ascii=False),
        models=json.dumps(MODEL_NAMES[:3]),
        default_model=DEFAULT_MODELS["measles"],
        next_year=year + 1,
        horizon=year + 25,
        history=_KEPT_HISTORY if has_history else _NO_HISTORY.format(last_year=year - 1),
    )
    print(text, end="")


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
