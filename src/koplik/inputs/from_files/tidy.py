"""A document in Koplik's own layouts, which read back to the same run."""

from collections.abc import Iterator

import pandas as pd

from koplik.core.demography import Demography
from koplik.core.errors import InputError, suggestion
from koplik.core.notices import Notice, grouped
from koplik.core.quantities import format_age
from koplik.core.words import listed
from koplik.inputs.from_files.campaigns import national_rounds, round_labels
from koplik.readers.ages import format_band
from koplik.readers.csv_text import case_table, csv_pieces, without_empty_columns
from koplik.readers.documents import Document, Kind
from koplik.readers.places import known_places, place_name, resolve_place

_PROGRAMME: tuple[Kind, ...] = ("coverage", "schedule", "campaigns")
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
    if _fit_together(tables):
        table = _programme(tables, document.name, planned, notices)
    else:
        [(only, frame)] = tables.items()
        table = _other(only, frame, document.name, notices)
    return csv_pieces(table), grouped(notices)


def _fit_together(tables: dict[Kind, pd.DataFrame]) -> bool:
    is_national = (
        "district" not in rows and rows["place"].notna().all() for rows in tables.values()
    )
    return set(tables) <= set(_PROGRAMME) and all(is_national)


def _chosen(document: Document, kind: Kind | None) -> dict[Kind, pd.DataFrame]:
    tables = document.all_rows
    if kind is not None and kind not in tables:
        raise InputError(f"{document.name} holds {listed(tables)}, not {kind}.")
    if kind is None and len(tables) > 1 and not _fit_together(tables):
        raise InputError(
            f"{document.name} holds {listed(tables)}, which do not fit in one table. "
            f"Choose one, as in --table {next(iter(tables))}."
        )
    return {name: frame for name, frame in tables.items() if kind in (None, name)}


def _for_place(
    document: Document, tables: dict[Kind, pd.DataFrame], place: str, code: str
) -> dict[Kind, pd.DataFrame]:
    if any("place" not in frame for frame in tables.values()):
        return tables  # it serves for any place
    found = {}
    for kind, frame in tables.items():
        names = frame.filter(["region", "district"])
        is_within = names.apply(lambda cells: cells.str.casefold() == place.casefold()).any(axis=1)
        if code not in known_places() and is_within.any():
            found[kind] = frame[is_within]
        elif frame["place"].isna().all():
            is_named = "district" in frame or kind in ("coverage", "cases")
            found[kind] = frame.assign(place=code) if is_named else frame
        else:
            found[kind] = frame[frame["place"].str.casefold() == code.casefold()]
    if not any(map(len, found.values())) and not document.notices_about(code):
        places = {place_name(one) for frame in tables.values() for one in frame["place"].unique()}
        hint = "" if code in known_places() else suggestion(place, places, list_all=False)
        hint = hint or f"It has {listed(sorted(places))}."
        raise InputError(f'{document.name} has no rows for "{place}". {hint}')
    return found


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
    if any(row["activity"] == "response" for row in rows):
        unstated["activity"] = ""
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
        return case_table(frame)
    if kind == "campaigns":
        names = ["place", "region", "district", "date", "ages", "coverage", "doses", "vaccine"]
        frame = (
            frame[~frame["planned"]]
            .reindex(columns=[*names, "reach", "round"])
            .fillna({"region": "", "district": ""})
        )
    elif "age_from" in frame:
        frame = _by_age(kind, frame, file_name, notices)
    return without_empty_columns(frame)


def _by_age(kind: Kind, frame: pd.DataFrame, file_name: str, notices: list[Notice]) -> pd.DataFrame:
    if kind == "population" and "district" not in frame:
        from koplik.inputs.demography.population import in_people

        frame, found = in_people(frame, file_name)
        notices += found
    bands = frame["age_from"] * 1000 + frame["age_to"]
    labels = {band: format_band(*divmod(int(band), 1000)) for band in bands.dropna().unique()}
    tidy = frame.filter(["place", "region", "district", "year"]).assign(age=bands.map(labels))
    if kind == "population":
        tidy["age"] = tidy["age"].astype("str").fillna("all")
    tidy[kind] = frame["value"].round(6) if kind == "population" else frame["value"]
    return tidy if (frame["sex"] == "both").all() else tidy.assign(sex=frame["sex"])
