"""Rows that speak of the same place, time and thing."""

import re

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.core.words import listed
from koplik.readers.kinds import KEYS, Kind
from koplik.readers.table import PATH_SEPARATOR, name_of_path


def without_repeats(
    name: str, kind: Kind, frame: pd.DataFrame, is_users: bool, notices: list[Notice]
) -> pd.DataFrame:
    """One row for each key, in order. The column `row` says where each came from.

    A user can mend a conflict, so it is refused. A publisher's costs only that place and year.
    """
    keys = [key for key in KEYS[kind] if key in frame]
    if frame.duplicated(keys).any():
        is_copy = frame.duplicated([column for column in frame if column != "row"])
        copies, frame = frame[is_copy], frame[~is_copy]
        clashes = frame[frame.duplicated(keys, keep=False)].sort_values(keys, kind="stable")
        if len(clashes):
            frame = frame[:0] if is_users else _without_clashes(name, frame, clashes, notices)
            if frame.empty:
                raise _conflict(name, clashes, keys)
        _tell_copies(name, kind, copies, is_users, notices)
    return frame.drop(columns="row").sort_values(keys, kind="stable", ignore_index=True)


def _conflict(name: str, clashes: pd.DataFrame, keys: list[str]) -> InputError:
    first, second = clashes.iloc[0], clashes.iloc[1]
    told = (key for key in keys if key not in ("part", "moment") and pd.notna(first[key]))
    what = ", ".join(f"{key} {first[key]}" for key in told if first[key] != "")
    what = re.sub(f"{PATH_SEPARATOR}+", " ", what).replace("  ", " ").replace(" ,", ",")
    return InputError(
        f"{name}: rows {first['row']} and {second['row']} give different values for "
        f"{what.replace('age_from', 'age') or 'the same thing'}. If both are right, add them up "
        'or tell them apart in a column such as "district", "region" or "year". If not, keep one.'
    )


def _without_clashes(
    name: str, frame: pd.DataFrame, clashes: pd.DataFrame, notices: list[Notice]
) -> pd.DataFrame:
    # A year by age is of no use with one age missing, so the whole year goes.
    keys = [key for key in ("place", "year", "vaccine", "disease", "month") if key in frame]
    for place, rows in clashes.groupby("place"):
        years = listed(rows["year"].dropna()) if "year" in rows else ""
        text = (
            f"Left out {years or 'what is repeated'} in {name}, as rows "
            f"{listed(rows['row'])} give different values for the same thing."
        )
        notices.append(Notice("rows-conflict", text, place=name_of_path(place)))
    marked = frame[keys].merge(clashes[keys].drop_duplicates(), how="left", indicator=True)
    return frame[(marked["_merge"] == "left_only").to_numpy()]


def _tell_copies(
    name: str, kind: Kind, copies: pd.DataFrame, is_users: bool, notices: list[Notice]
) -> None:
    """Two equal counts may be one report entered twice, or two reports."""
    if kind == "districts" and len(copies):
        name_of_first = copies["place"].iloc[0].strip(PATH_SEPARATOR).split(PATH_SEPARATOR)[-1]
        raise InputError(
            f'{name}: row {copies["row"].iloc[0]} repeats "{name_of_first}". Keep one row, or '
            'tell them apart in the column "region" or "year".'
        )
    if kind == "cases" and is_users and len(counts := copies[copies["cases"] > 0]):
        raise InputError(
            f"{name}: row {listed(counts['row'])} has the same place, time and count as an "
            "earlier row. If they are separate reports, add them up. If not, keep one."
        )
    if kind in ("cases", "population"):
        for place, rows in copies.groupby("place", dropna=False)["row"]:
            text = f"{name}: row {listed(rows)} repeats an earlier row, and was counted once."
            notices.append(Notice("row-repeated", text, place=name_of_path(place)))
