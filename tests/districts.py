"""Made-up districts of Ghana, and ways to resolve them."""

import pandas as pd

import koplik
from koplik.inputs.resolve import resolve_places

HISTORY = {"mcv1": {"coverage": {1985: 0.1, 2020: 0.6, 2024: 0.7}}}


def sheet(**columns):
    """Three districts that hold a twentieth of the country."""
    given = {
        "region": ["North", "North", "South"],
        "district": ["Bôlé Hills", "Plain", "Coast"],
        "year": 2020,
        "population": [400_000, 300_000, 900_000],
    }
    return pd.DataFrame(
        {name: cells for name, cells in (given | columns).items() if cells is not None}
    )


def scenario(*files, keys=None, **districts):
    base = {"place": "Ghana", "years": [2027, 2032], "history": HISTORY}
    return koplik.Scenario(**base | (keys or {}), districts={"files": list(files), **districts})


def resolved(*files, keys=None, **districts):
    (inputs,) = resolve_places(scenario(*files, keys=keys, **districts))
    return inputs


def notice(inputs, code):
    (found,) = [notice for notice in inputs.notices if notice.code == code]
    return found
