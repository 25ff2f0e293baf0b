"""Copies a place's figures from uploads and the data folder into the draft.

The draft then names no file: its history can be edited, and its download runs anywhere.
"""

import copy
import datetime
import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
from pydantic import ValidationError

from koplik.app.draft import Draft, Filed, KeyPath
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.core.programme import Campaign
from koplik.core.quantities import format_age, format_age_range, format_date, parse_date
from koplik.core.words import listed
from koplik.inputs.campaigns import series_of
from koplik.inputs.deduplicate import note_overlaps, without_retyped
from koplik.inputs.demography.overrides import KINDS
from koplik.inputs.from_files.precedence import ranked_documents
from koplik.inputs.from_files.tidy import tidy_csv
from koplik.inputs.place import load_place
from koplik.inputs.records import Records, place_records
from koplik.readers.documents import Kind, read_document
from koplik.readers.folders import data_folder
from koplik.readers.places import place_name, resolve_place
from koplik.readers.store import kept_documents
from koplik.scenario.programme import DOSES, TypedCampaign
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

CAMPAIGNS: KeyPath = ("history", "campaigns")
_PROGRAMME: tuple[Kind, ...] = ("coverage", "schedule", "campaigns")
USABLE_KINDS = {*_PROGRAMME, "cases", *KINDS}


def copy_from_files(draft: Draft) -> None:
    """Replace what was copied before. Whatever the visitor typed, or has changed since, wins."""
    _take_back(draft)
    try:
        _copy(draft)
    except InputError as error:
        draft.filed.notices.add("unusable", f"The files could not be used. {error}", Level.WARNING)
        raise


def _copy(draft: Draft) -> None:
    code = resolve_place(draft.keys["place"]) or draft.keys["place"]
    _copy_demography(draft, code)
    records = _records(draft, code)
    draft.filed.sources += records.sources
    draft.filed.notices += records.notices
    example = draft.filed.example
    has_campaigns = bool(records.campaigns or records.campaigns_without_reach)
    parts = {"routine coverage": bool(records.coverage), "campaigns": has_campaigns}
    if example and (replaced := [part for part, is_filed in parts.items() if is_filed]):
        draft.filed.notices.add("replaced", f"The files replace the example's {listed(replaced)}.")
    _copy_routine(draft, _routine_values({} if records.coverage else example, records))
    if has_campaigns:
        _copy_campaigns(draft, records)
    else:
        _add_campaigns(draft, example.get("campaigns", []))


def _records(draft: Draft, code: str) -> Records:
    """Uploads win over the data folder, as a later file does in a scenario's `history.files`."""
    uploads = [path for path in draft.uploads if set(_PROGRAMME) & set(read_document(path).tables)]
    if not (uploads or draft.uses_data_folder):
        return Records()
    people = load_place(code, (LAST_YEAR, LAST_YEAR), *draft.data_tables()).demography
    if not uploads:
        return place_records(None, code, people)
    if not place_records(uploads, code, people).found:
        draft.filed.notices.add(
            "no-rows", f"The uploaded files have no row for {place_name(code)}."
        )
    ranked = ranked_documents(None, _PROGRAMME) if draft.uses_data_folder else {}
    kept = [data_folder() / document.name for kind in ranked for document in ranked[kind]]
    return place_records([*kept, *uploads], code, people)


def _take_back(draft: Draft) -> None:
    filed = draft.filed
    for path, value in filed.values.items():
        if draft.get(path) == value:
            draft.set(path, None)
    shown = draft.get(CAMPAIGNS) or []
    draft.set(CAMPAIGNS, [keys for keys in shown if keys not in filed.campaigns] or None)
    dismissed = [keys for keys in filed.campaigns if keys not in shown]
    draft.filed = Filed(filed.example, [*filed.dismissed, *dismissed])


def _fill(draft: Draft, path: KeyPath, value: Any) -> None:
    draft.set(path, value)
    draft.filed.values[path] = value


def _copy_demography(draft: Draft, code: str) -> None:
    uploaded = [read_document(path) for path in draft.uploads]
    for kind in KINDS:
        usable = [
            [document for document in documents if document.rows_for(kind, code) is not None]
            for documents in (uploaded, kept_documents(kind))
        ]
        documents = usable[0] or usable[1]
        if documents and draft.get(("data", kind)) is None:
            tables = []
            for document in documents:
                pieces, notices = tidy_csv(document, code, kind)
                text = io.StringIO("".join(pieces))
                rows = pd.read_csv(text, keep_default_na=False)
                tables.append(rows.to_dict("list"))
                draft.filed.sources.append(document.source(kind))
                draft.filed.notices += notices
            _fill(draft, ("data", kind), tables)


def _routine_values(example: dict[str, Any], records: Records) -> dict[KeyPath, Any]:
    values: dict[KeyPath, Any] = {}
    for dose in DOSES:
        stated = example.get(dose, {})
        values |= {("history", dose, key): stated[key] for key in stated if key != "coverage"}
        if dose in records.age_years:
            values["history", dose, "age"] = format_age(records.age_years[dose])
        values |= {
            ("history", dose, "coverage", str(year)): float(share)
            for year, share in records.coverage.get(dose, stated.get("coverage", {})).items()
            if FIRST_YEAR <= int(year) <= LAST_YEAR
        }
    return values


def _copy_routine(draft: Draft, values: dict[KeyPath, Any]) -> None:
    kept = []
    for path, value in values.items():
        if draft.get(path) is None:
            _fill(draft, path, value)
        elif draft.get(path) != value:
            kept.append(f"{str(path[1]).upper()} {path[-1]}")
    if kept:
        draft.filed.notices.add("typed", f"Typed values win over the files' for {listed(kept)}.")


def _copy_campaigns(draft: Draft, records: Records) -> None:
    """Typed campaigns meet those of the files by the rule that a scenario's history follows."""
    filed = [*records.campaigns, *records.campaigns_without_reach]
    series, span = {}, (FIRST_YEAR, datetime.date.today().year)
    for keys in draft.get(CAMPAIGNS) or ():
        with suppress(InputError, ValidationError):  # still being typed, and marked as such
            where = f"The typed campaign of {keys.get('date')}"
            series[where] = series_of(TypedCampaign(**keys), filed[0].reach, span, None, where)
    kept = without_retyped(filed, series, draft.filed.notices)
    note_overlaps(kept, series, draft.filed.notices)
    reachless = {replace(campaign, vaccine="M") for campaign in records.campaigns_without_reach}
    reaches = [{} if replace(c, vaccine="M") in reachless else {"reach": c.reach} for c in kept]
    _add_campaigns(draft, [_typed(c) | reach for c, reach in zip(kept, reaches, strict=True)])


def _add_campaigns(draft: Draft, campaigns: list[dict[str, Any]]) -> None:
    draft.filed.campaigns = [keys for keys in campaigns if keys not in draft.filed.dismissed]
    together = [*(draft.get(CAMPAIGNS) or ()), *copy.deepcopy(draft.filed.campaigns)]
    draft.set(CAMPAIGNS, sorted(together, key=_date) or None)


def _typed(campaign: Campaign) -> dict[str, Any]:
    day = format_date(campaign.date_years)
    same = (text for text in (day[:4], day[:7]) if parse_date(text) == campaign.date_years)
    keys = {
        "date": next(same, day),
        "ages": format_age_range(campaign.from_age_years, campaign.to_age_years),
        "coverage": float(campaign.coverage),
        "vaccine": campaign.vaccine,
    }
    unusual = {"sex": campaign.sex, "duration_days": campaign.duration_days}
    return keys | {key: value for key, value in unusual.items() if value not in ("both", None)}


def _date(campaign: dict[str, Any]) -> float:
    date = campaign.get("date")
    return parse_date(date) if isinstance(date, str) else LAST_YEAR + 1
