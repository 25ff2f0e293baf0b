"""A document in Koplik's own layouts, which read back to the same run."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from koplik.core.demography import Demography
from koplik.core.errors import InputError, suggestion
from koplik.core.notices import Notice, grouped
from koplik.core.quantities import format_age
from koplik.core.words import listed
from koplik.inputs.from_files.campaigns import national_rounds, round_labels
from koplik.readers.ages import format_band
from koplik.readers.documents import Document, Kind
from koplik.readers.numbers import format_number
from koplik.readers.places import known_places, place_name, resolve_place

_PROGRAMME: tuple[Kind, ...] = ("coverage", "schedule", "campaigns")
_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,"\n]')
_PIECE_ROWS = 200_000
_LAST_YEAR = 2100


def tidy_csv(
    document: Document, place: str | None = None, kind: Kind | None = None, planned: bool = False
) -> tuple[Iterator[str], list[Notice]]:
    """One table as pieces of CSV text, and the notices about its places."""
    tables = _chosen(document, kind)
    notices = list(document.all_notices)
    if place is not None:
        code = resolve_place(place) or place
        tables = _for_place(document, tables, place, code)
        notices = [notice for notice in notices if not notice.place] + document.notices_about(code)
    if set(tables) <= set(_PROGRAMME):
        table = _programme(tables, document.name, planned, notices)
    else:
        [(only, frame)] = tables.items()
        table = _other(only, frame, document.name, notices)
    return _csv_pieces(table), grouped(notices)


def _csv_pieces(table: pd.DataFrame) -> Iterator[str]:
    yield ",".join(table.columns) + "\n"
    for start in range(0, len(table), _PIECE_ROWS):
        piece = table.iloc[start : start + _PIECE_ROWS]
        fields = [_as_text(cells) for _, cells in piece.items()]
        yield "\n".join(map(",".join, zip(*fields, strict=True))) + "\n"


def _chosen(document: Document, kind: Kind | None) -> dict[Kind, pd.DataFrame]:
    tables = document.tables
    if kind is not None and kind not in tables:
        raise InputError(f"{document.name} holds {listed(tables)}, not {kind}.")
    if kind is None and len(tables) > 1 and not set(tables) <= set(_PROGRAMME):
        raise InputError(
            f"{document.name} holds {listed(tables)}, which do not fit in one table. "
            f"Choose one, as in --table {next(iter(tables))}."
        )
    return {name: frame for name, frame in tables.items() if kind in (None, name)}


def _for_place(
    document: Document, tables: dict[Kind, pd.DataFrame], place: str, code: str
) -> dict[Kind, pd.DataFrame]:
    if any(
        "place" not in frame or (len(frame) and frame["place"].isna().all())
        for frame in tables.values()
    ):
        return tables  # it serves for any place
    found = {kind: document.rows_for(kind, code) for kind in tables}
    if all(rows is None for rows in found.values()) and not document.notices_about(code):
        places = {place_name(one) for frame in tables.values() for one in frame["place"].unique()}
        hint = "" if code in known_places() else suggestion(place, places)
        hint = hint if hint.startswith("Did") else f"It has {listed(sorted(places))}."
        raise InputError(f'{document.name} has no rows for "{place}". {hint}')
    return {kind: tables[kind][:0] if rows is None else rows for kind, rows in found.items()}


def _programme(
    tables: dict[Kind, pd.DataFrame], file_name: str, planned: bool, notices: list[Notice]
) -> pd.DataFrame:
    parts = [tables["coverage"]] if "coverage" in tables else []
    if "schedule" in tables:
        schedule = tables["schedule"]
        ages = schedule[["place", "vaccine"]].assign(age=schedule["age_years"].map(format_age))
        parts = [parts[0].merge(ages, how="left") if parts else ages]
    if "campaigns" in tables:
        parts.append(_campaigns(tables["campaigns"], file_name, planned, notices))
    return pd.concat(parts, ignore_index=True)


def _campaigns(
    table: pd.DataFrame, file_name: str, planned: bool, notices: list[Notice]
) -> pd.DataFrame:
    if planned and table["planned"].any():
        text = "Planned rows with a target are shown after all, as if it were met in full."
        notices.append(Notice("planned-shown", text))
    rows = []
    for code, listing in table[planned | ~table["planned"].astype(bool)].groupby("place"):
        try:
            demography = _demography(code, listing)
        except InputError as error:
            text = f"its campaigns are not shown. {error}"
            notices.append(Notice("campaigns-left-out", text, place=place_name(code)))
            continue
        rounds, found = national_rounds(listing, demography, file_name)
        notices += [notice.about(place_name(code)) for notice in found]
        phases = [
            (phase, label)
            for phases, label in zip(rounds, round_labels(rounds), strict=True)
            for phase in phases
        ]
        rows += [
            {**phase.row._asdict(), "coverage": phase.coverage, "round": label}
            for phase, label in sorted(phases, key=lambda pair: pair[0].date_years)
        ]
    names = ["place", "date", "ages", "coverage", "vaccine"]
    unstated = {"reach": "", "round": "", "sex": "both"}
    names += [name for name, blank in unstated.items() if any(row[name] != blank for row in rows)]
    return pd.DataFrame(rows, columns=names)


def _demography(code: str, listing: pd.DataFrame) -> Demography | None:
    """As a run would have it, where the rows need a population at all."""
    if listing["doses"].isna().all():
        return None
    from koplik.inputs.place import load_place

    return load_place(code, (_LAST_YEAR, _LAST_YEAR), {}, None).demography


def _other(kind: Kind, frame: pd.DataFrame, file_name: str, notices: list[Notice]) -> pd.DataFrame:
    if kind == "contacts":
        starts = frame.index.tolist()
        bands = [format_band(*ages) for ages in zip(starts, [*starts[1:], 101], strict=True)]
        return frame.set_axis(bands).set_axis(bands, axis=1).reset_index(names="age")
    if kind == "cases":
        frame = frame[["place", "year", "disease", "cases", "month"]]
    elif kind != "serology":
        frame = _by_age(kind, frame, file_name, notices)
    return frame.dropna(axis=1, how="all")


def _by_age(kind: Kind, frame: pd.DataFrame, file_name: str, notices: list[Notice]) -> pd.DataFrame:
    if kind == "population":
        from koplik.inputs.demography.thousands import in_people

        frame, found = in_people(frame, file_name)
        notices += found
    bands = frame["age_from"] * 1000 + frame["age_to"]
    labels = {band: format_band(*divmod(int(band), 1000)) for band in bands.dropna().unique()}
    tidy = frame[["place", "year"]].assign(age=bands.map(labels))
    tidy[kind] = frame["value"].round(6) if kind == "population" else frame["value"]
    return tidy if (frame["sex"] == "both").all() else tidy.assign(sex=frame["sex"])


def _as_text(cells: pd.Series) -> list[str]:
    """Cells as CSV fields. Each distinct value is formatted once, as tables have millions."""
    codes, distinct = pd.factorize(cells)
    texts = np.array([*map(_field, distinct.tolist()), ""], dtype=object)
    return list(texts[codes].tolist())  # a missing cell has the code -1


def _field(cell: str | float) -> str:
    if not isinstance(cell, str):
        return format_number(float(cell))
    text = f"'{cell}" if _FORMULA.match(cell) else cell  # or a spreadsheet would run it
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
