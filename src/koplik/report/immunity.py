"""Immunity by age and year, as a map."""

import numpy as np

from koplik.core.ages import Array
from koplik.report.charts import Axis, Spec, channel, columns
from koplik.report.page import Chart, LegendEntry, Panel
from koplik.report.scope import Scope, over_places
from koplik.report.theme import RAMP

# Older ages are added while they have gaps. Rubella's always run through childbearing.
_FEWEST_AGES, _MAX_AGES = {"measles": 20, "rubella": 50}, 50
_EDGES = [0.5, 0.7, 0.8, 0.9, 0.95]
_CLASSES = ["Under 50%", "50–70%", "70–80%", "80–90%", "90–95%", "95% or more"]


def immunity_chart(scope: Scope, model: str) -> Chart:
    by_age = scope.tables.by_age
    needed = ["place", "disease", "model", "strategy", "year", "age", "susceptible", "population"]
    rows = scope.rows(by_age.loc[(by_age["age"] < _MAX_AGES) & (by_age["model"] == model), needed])
    susceptible, people = (over_places(rows, name, ("year", "age")) for name in needed[-2:])
    immune = 1 - np.array([susceptible[run] / people[run].clip(min=1e-9) for run in people])
    immune = immune.reshape(len(scope.strategies), -1, _MAX_AGES)
    oldest_gap = np.flatnonzero((immune < _EDGES[-1]).any(axis=(0, 1))).max(initial=0)
    ages = max(_FEWEST_AGES[scope.disease], 10 * (oldest_gap // 10 + 1))
    panels = [
        Panel(_map(shares[:, :ages], int(scope.years[0])), strategy)
        for strategy, shares in zip(scope.strategies, immune, strict=True)
    ]
    in_model = f" in {model}" if len(scope.models) > 1 else ""
    return Chart(
        f"Share immune to {scope.disease}{in_model}",
        panels,
        "At mid-year, by vaccination, past infection or a mother's protection. Dark areas are gaps "
        "in immunity; one that climbs to the right is a group of children growing up unprotected.",
        [LegendEntry(name, colour) for name, colour in zip(_CLASSES, RAMP, strict=True)],
    )


def _map(immune: Array, first_year: int) -> Spec:
    """Neighbouring ages of one class are drawn as one block, which keeps 150 years light."""
    years, ages = immune.shape
    classes = np.digitize(immune, _EDGES)
    year, age = np.nonzero(np.diff(classes, axis=1, prepend=-1))
    next_age = np.roll(age, -1)
    data = columns(
        year=(first_year + year).tolist(),
        age=age.tolist(),
        end=np.where(next_age == 0, ages, next_age).tolist(),
        shade=classes[year, age].tolist(),
    )
    data["transform"].append({"calculate": "datum.year + 1", "as": "next"})
    scale = {"domain": list(range(len(RAMP))), "range": RAMP}
    shade = {"field": "shade", "type": "ordinal", "legend": None, "scale": scale}
    age_axis = channel("age", Axis("Age in years", limits=(0, ages)))
    age_axis["scale"]["nice"] = False
    return data | {
        "height": 190,
        # The outline hides the seams between blocks.
        "mark": {"type": "rect", "strokeWidth": 0.6},
        "encoding": {
            "x": channel("year", Axis(kind="year", limits=(first_year, first_year + years))),
            "x2": {"field": "next"},
            "y": age_axis,
            "y2": {"field": "end"},
            "fill": shade,
            "stroke": shade,
        },
    }
