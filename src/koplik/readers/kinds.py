"""The kinds of table that a file can hold."""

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
]

_BY_AGE = ("place", "year", "sex", "age_from")
# What tells one row from another.
KEYS: dict[Kind, tuple[str, ...]] = {
    "coverage": ("place", "vaccine", "year"),
    "campaigns": ("place", "date", "ages", "vaccine", "sex", "reach", "round"),
    "cases": ("place", "disease", "year", "month"),
    "schedule": ("place", "vaccine"),
    "population": _BY_AGE,
    "mortality": _BY_AGE,
    "fertility": _BY_AGE,
    "fatality": _BY_AGE,
    "serology": ("place", "disease", "year", "age", "sex"),
}
