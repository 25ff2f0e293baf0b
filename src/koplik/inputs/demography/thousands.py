"""Setting a user's population beside the UN's, to catch a table in unlabelled thousands."""

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.notices import Level, Notice, NoticeList
from koplik.inputs.demography.offline import SMALLEST_USABLE_TOTAL, un_totals
from koplik.inputs.demography.packaged import YEARS
from koplik.readers.places import known_places, place_name

_THOUSANDS_WITHIN_FACTOR = 3.0
_WORTH_A_NOTICE_BEYOND_FACTOR = 1.25
_SUSPICIOUSLY_FEW_PEOPLE = 20_000


def check_against_un(
    code: str, years: np.ndarray, totals: Array, file_name: str
) -> tuple[Array, list[Notice]]:
    """What to multiply each year by, 1 or 1,000, and the notices. Year 0 means no stated year."""
    opening = f"The population of {place_name(code)} in {file_name}"
    un = _un_totals_in(code, years)
    if un is None:
        few = code not in known_places() and totals.max() < _SUSPICIOUSLY_FEW_PEOPLE
        notice = Notice(
            "population-tiny",
            f"{opening} is only {totals.max():,.0f}. If that is thousands, multiply it by 1,000.",
            Level.WARNING,
        )
        return np.ones(len(years)), [notice] if few else []
    in_thousands = _in_thousands(totals, un)
    multiple = np.where(in_thousands, 1000.0, 1.0)
    notices = NoticeList()
    if in_thousands.any():
        notices.add(
            "read-as-thousands",
            f"{opening} is about a thousandth of the UN's, so it was read as thousands.",
        )
    distance = np.abs(np.log(totals * multiple / un))
    worst = distance.argmax()
    if years[worst] and distance[worst] > np.log(_WORTH_A_NOTICE_BEYOND_FACTOR):
        notices.add(
            "population-unlike-un",
            f"{opening} is {totals[worst] * multiple[worst]:,.0f} in {years[worst]}, where the UN "
            f"has {un[worst]:,.0f}. It is used as given.",
        )
    return multiple, notices


def in_people(table: pd.DataFrame, file_name: str) -> tuple[pd.DataFrame, list[Notice]]:
    """A reader's population table, with each country that is in thousands turned into people."""
    years = table["year"].fillna(0).astype(int)
    by_sex = table.groupby([table["place"], years, table["sex"]], observed=True)["value"].sum()
    both = by_sex.index.get_level_values(2) == "both"
    totals = by_sex[both].droplevel(2).combine_first(by_sex[~both].groupby(level=[0, 1]).sum())
    caught: list[tuple[str, int]] = []
    for code, place_totals in totals.groupby(level=0, observed=True):
        place_years = place_totals.index.get_level_values(1).to_numpy()
        un = _un_totals_in(code, place_years)
        if un is not None:
            caught += [(code, y) for y in place_years[_in_thousands(place_totals.to_numpy(), un)]]
    if not caught:
        return table, []
    scaled = pd.MultiIndex.from_arrays([table["place"], years]).isin(caught)
    names = list(dict.fromkeys(place_name(code) for code, _ in caught))
    places = ", ".join(names) if len(names) <= 5 else f"{len(names)} countries"
    notice = Notice(
        "read-as-thousands",
        f"The population of {places} in {file_name} is about a thousandth of the UN's, "
        "so it was read as thousands.",
    )
    return table.assign(value=table["value"] * np.where(scaled, 1000.0, 1.0)), [notice]


def _un_totals_in(code: str, years: np.ndarray) -> Array | None:
    totals = un_totals(code) if code in known_places() else None
    if totals is None:
        return None
    in_years: Array = np.interp(np.where(years == 0, 2020, years), YEARS, totals)
    return np.maximum(in_years, SMALLEST_USABLE_TOTAL / 2)


def _in_thousands(totals: Array, un: Array) -> np.ndarray:
    share = 1000 * totals / un
    return (share > 1 / _THOUSANDS_WITHIN_FACTOR) & (share < _THOUSANDS_WITHIN_FACTOR)
