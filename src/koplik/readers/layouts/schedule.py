"""WHO's table of national schedules: the ages of the first two measles and rubella doses."""

from typing import Any

import pandas as pd

from koplik.core.quantities import format_age, parse_age
from koplik.core.words import listed
from koplik.readers import columns
from koplik.readers.ages import parse_schedule_age
from koplik.readers.columns import PLACES
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.table import Table

_COMBINED = {"mr", "mmr", "mmrv"}
_VACCINES = {"mcv": _COMBINED | {"measles", "mm"}, "rcv": _COMBINED | {"rubella"}}
_ROUTINE = ("", "general", "routine", "generalroutine", "na", "true", "yes")
_OLDEST_ROUTINE_YEARS = 19


def _recognises(header: Header) -> bool:
    return header.has(*PLACES) and header.has("ageadministered") and header.has("vaccinecode")


def _read(table: Table) -> Tables:
    vaccine, ours = table.need("vaccinecode"), set.union(*_VACCINES.values())
    group = table.find("targetpop", "targetpopdescription", "targetpopgeneral")
    is_routine = table.test(group, lambda text: key_of(text) in _ROUTINE)
    table = table.where(is_routine & table.test(vaccine, lambda text: key_of(text) in ours))
    table, places = columns.with_places(table)
    rows = pd.DataFrame(
        {
            "place": places,
            "year": table.numbers(table.find("year"), "whole"),
            "vaccine": table.keys(vaccine),
            "number": table.numbers(table.find("schedulerounds"), "whole"),
            "local": table.keys(table.find("geoarea")) == "subnational",
            "age": table.text(table.need("ageadministered")),
            "row": table.rows,
        }
    ).fillna({"year": 0, "number": 1})
    rows = rows[rows["year"] == rows.groupby("place")["year"].transform("max")]
    by_place: dict[str, list[Any]] = {}
    for row in rows.sort_values(["number", "local"]).itertuples():
        by_place.setdefault(row.place, []).append(row)
    doses = [dose for place, own in by_place.items() for dose in _doses(table, place, own)]
    return {"schedule": pd.DataFrame(doses, columns=["place", "vaccine", "age_years", "row"])}


def _doses(table: Table, place: str, rows: list[Any]) -> list[tuple[str, str, float, int]]:
    age_by_row = _ages(rows)
    doses, unread = [], []
    for prefix, vaccines in _VACCINES.items():
        ours = [row for row in rows if row.vaccine in vaccines]
        national = {row.number for row in ours if not row.local}
        row_by_age: dict[float, int] = {}  # two products given at one age are one dose
        for row in (row for row in ours if not (row.local and row.number in national)):
            if row.row in age_by_row:
                row_by_age.setdefault(age_by_row[row.row], row.row)
            elif len(row_by_age) < 2:
                unread.append(f'"{row.age}" (row {row.row})')
        # A later dose's age must not pass for that of a first dose that could not be read.
        if any(row.row in age_by_row for row in ours if row.number == ours[0].number):
            first_two = enumerate(sorted(row_by_age.items())[:2], start=1)
            doses += [(place, f"{prefix}{number}", age, row) for number, (age, row) in first_two]
    if unread:
        table.tell(
            "dose-age-unusable",
            f"{table.file_name} gives no usable dose age in {listed(unread)}.",
            place=place,
        )
    return doses


def _ages(rows: list[Any]) -> dict[int, float]:
    """By row number, for rows in order of dose, where the age can be read."""
    by_row: dict[int, float] = {}
    by_dose: dict[float, float] = {}
    for row in rows:
        age = parse_schedule_age(row.age, by_dose.get(row.number - 1))
        if age is not None and age < _OLDEST_ROUTINE_YEARS:
            by_row[row.row] = parse_age(format_age(age))  # as it reads back from a tidy table
            by_dose.setdefault(row.number, age)
    return by_row


WHO_SCHEDULE = Layout(_recognises, _read, ("schedule",))
