"""Rough outlines of the world's countries, from Natural Earth."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

import shapely


@cache
def country_outlines() -> dict[str, Any]:
    """A shapely geometry in longitude and latitude, by ISO3 code. Small countries are points."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        _credit, *rows = csv.reader(file)
    return {code: shapely.from_wkt(outline) for code, outline in rows}
