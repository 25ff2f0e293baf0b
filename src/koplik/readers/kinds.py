"""The kinds of table that a file can hold, and their tidy columns."""

from typing import Literal

Kind = Literal[
    "coverage",
    "campaigns",
    "cases",
    "population",
    "mortality",
    "fertility",
    "fatality",
    "schedule",
    "serology",
    "contacts",
    "districts",
    "travel",
]

TIDY_COLUMNS: dict[Kind, tuple[str, ...]] = {
    "coverage": ("place", "year", "vaccine", "coverage"),
    "campaigns": ("place", "date", "ages", "coverage", "vaccine"),
    "cases": ("place", "year", "disease", "cases"),
    "population": ("place", "year", "age", "population"),
    "mortality": ("place", "year", "age", "mortality"),
    "fertility": ("place", "year", "age", "fertility"),
    "fatality": ("place", "year", "age", "fatality"),
    "schedule": ("place", "vaccine", "age"),
    "serology": ("age", "positive", "tested"),
    "districts": ("district", "population"),
    "travel": ("from", "to", "trips"),
}
SHEET_COLUMNS = (
    *("population", "births", "under_5", "mcv1", "mcv2", "cases"),
    *("latitude", "longitude", "cost_per_dose"),
)

_BY_AGE = ("place", "year", "sex", "age_from")
# What tells one row from another. While a file is read, `place` holds the district too.
KEYS: dict[Kind, tuple[str, ...]] = {
    "coverage": ("place", "vaccine", "year"),
    "campaigns": ("place", "date", "ages", "vaccine", "sex", "reach", "round"),
    "cases": ("place", "disease", "year", "month", "week", "date", "age", "part"),
    "schedule": ("place", "vaccine"),
    "population": _BY_AGE,
    "mortality": _BY_AGE,
    "fertility": _BY_AGE,
    "fatality": _BY_AGE,
    "serology": ("place", "disease", "year", "age", "sex"),
    "districts": ("place", "year", "measure", "moment"),
    "travel": ("from_region", "from", "to_region", "to"),
}
