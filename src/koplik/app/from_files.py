"""Copies a place's figures from uploads and the data folder into the draft.

The draft then names no national file: its history can be edited, and its download runs anywhere.
"""

import copy
import datetime
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from koplik.app.draft import CAMPAIGNS, Draft, Filed, KeyPath, Keys, Refused
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.programme import Campaign
from koplik.core.quantities import format_age, format_age_range, format_date, parse_date
from koplik.inputs.campaigns import filed_campaigns, series_of
from koplik.inputs.deduplicate import note_overlaps, without_retyped
from koplik.inputs.demography.overrides import KINDS
from koplik.inputs.from_files.precedence import Sources, coincide, overlaid, ranked_documents
from koplik.inputs.from_files.tidy import tidy_csv
from koplik.inputs.place import load_place
from koplik.inputs.records import Records, place_records
from koplik.readers.documents import Document, Kind, read_document
from koplik.readers.folders import data_folder
from koplik.readers.store import kept_documents
from koplik.report.language import _, listed
from koplik.scenario.errors import key_path
from koplik.scenario.programme import DOSES, TypedCampaign
from koplik.scenario.schema import DATA_TABLES, Scenario
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

_PROGRAMME: tuple[Kind, ...] = ("coverage", "schedule", "campaigns")
USABLE_KINDS = {*_PROGRAMME, "cases", "serology", *KINDS}


def copy_from_files(draft: Draft, uploads: Sequence[Path]) -> None:
    """Replace what was copied before. Whatever the visitor typed, or has changed since, wins."""
    take_back(draft)
    try:
        _copy_demography(draft, uploads)
        _copy_history(draft, _records(draft, uploads))
        _copy_reports(draft, uploads)
        _copy_serology(draft, uploads)
    except InputError as error:
        text = _("The files could not be used. {reason}").format(reason=error)
        draft.filed.notices.add("files-unusable", text, Level.WARNING)
        raise


def take_back(draft: Draft) -> None:
    """Leave only what the visitor typed, and a record of what they removed."""
    filed = draft.filed
    for path, value in filed.values.items():
        if draft.get(path) is None:
            draft.blanked.append(key_path(path))
        elif draft.get(path) == value:
            draft.set(path, filed.replaced.get(path))
    shown = draft.get(CAMPAIGNS) or []
    draft.set(CAMPAIGNS, [keys for keys in shown if keys not in filed.campaigns] or None)
    draft.dismissed_campaigns += [keys for keys in filed.campaigns if keys not in shown]
    draft.filed = Filed()


def date_of(campaign: Keys) -> float:
    date = campaign.get("date")
    return parse_date(date) if isinstance(date, str) else LAST_YEAR + 1


def _fill(draft: Draft, path: KeyPath, value: Any) -> None:
    if key_path(path) not in draft.blanked:
        draft.filed.replaced[path] = draft.get(path)
        draft.set(path, value)
        draft.filed.values[path] = value


def _files(draft: Draft, uploads: Sequence[Path], kinds: Sequence[Kind]) -> list[Path] | None:
    """Weakest first, or None for the data folder alone. Uploads win, as later files do."""
    own = [path for path in uploads if set(kinds) & set(read_document(path).tables)]
    if not draft.uses_data_folder and kinds == _PROGRAMME:
        return own
    if not own:
        return None
    ranked = ranked_documents(None, kinds)
    return [*(data_folder() / document.name for kind in kinds for document in ranked[kind]), *own]


def _records(draft: Draft, uploads: Sequence[Path]) -> Records:
    files = _files(draft, uploads, _PROGRAMME)
    if files == []:
        return Records()
    own = {key: draft.keys[key] for key in ("place", "data", "places") if key in draft.keys}
    scenario = Scenario(**own, years=[LAST_YEAR, LAST_YEAR])
    layers = [scenario.data, *(place.data for place in scenario.places.values())]
    tables = {
        kind: found for data in layers for kind in DATA_TABLES if (found := getattr(data, kind))
    }
    borrowed = layers[-1].borrow_from or scenario.data.borrow_from
    demography = load_place(draft.code, scenario.years, tables, borrowed).demography
    records = place_records(files, draft.code, demography, Month.today().date_years)
    if any(campaign.planned for campaign in filed_campaigns(records, "random")):
        together = filed_campaigns(records, "random")
        held = filed_campaigns(place_records(files, draft.code, demography), "random")
        draft.filed.held_phases = [
            _typed(campaign) for campaign in held if campaign not in together
        ]
    if files and not {source.name for source in records.sources} & {path.name for path in uploads}:
        text = _("The uploaded files add nothing for {place}.").format(place=draft.keys["place"])
        records.notices.append(Notice("uploads-unused", text, Level.WARNING))
    return records


def _copy_history(draft: Draft, records: Records) -> None:
    draft.filed.sources += records.sources
    draft.filed.notices += records.notices
    example = draft.example_history
    has_campaigns = bool(records.campaigns or records.campaigns_without_reach)
    if example and records.coverage:
        draft.filed.notices.add("example-replaced", _("The files replace the example's coverage."))
    if example and has_campaigns:
        draft.filed.notices.add("example-replaced", _("The files replace the example's campaigns."))
    _copy_routine(draft, _routine_values({} if records.coverage else example, records))
    campaigns = _not_typed(draft, records) if has_campaigns else example.get("campaigns", [])
    draft.filed.campaigns = [keys for keys in campaigns if keys not in draft.dismissed_campaigns]
    together = [*(draft.get(CAMPAIGNS) or ()), *copy.deepcopy(draft.filed.campaigns)]
    draft.set(CAMPAIGNS, sorted(together, key=date_of) or None)


def _copy_demography(draft: Draft, uploads: Sequence[Path]) -> None:
    uploaded = [read_document(path) for path in uploads]
    for kind in KINDS:
        usable = [
            [document for document in documents if document.rows_for(kind, draft.code) is not None]
            for documents in (uploaded, kept_documents(kind))
        ]
        documents = usable[0] or usable[1]
        if usable[0] or (documents and draft.get(("data", kind)) is None):
            _fill(
                draft, ("data", kind), [_columns(draft, document, kind) for document in documents]
            )


def _copy_reports(draft: Draft, uploads: Sequence[Path]) -> None:
    """Uploads are laid over the scenario's own reports if it has any, and else the folder's."""
    typed, files = draft.get(("fit", "cases")), _files(draft, uploads, ["cases"])
    sources: Sources = files
    if typed is not None:
        own = [path for path in files or () if path in uploads]
        if not any(read_document(path).rows_for("cases", draft.code) is not None for path in own):
            return
        sources = [*([pd.DataFrame(typed)] if typed else []), *own]
    layers = []
    for document in ranked_documents(sources, ["cases"])["cases"]:
        if (rows := document.rows_for("cases", draft.code)) is not None:
            rows = rows.dropna(subset="cases").fillna({"month": 0})
            layers.append(
                (document, rows.set_index(["disease", "year", "month"])["cases"].to_dict())
            )
    reports, used = overlaid(layers, listed, NoticeList())
    for document in used:
        draft.filed.sources.append(document.source("cases"))
        draft.filed.notices += document.notices_for(draft.code)
    cells = [
        (draft.code, disease, int(year), int(month) or "", float(cases))
        for (disease, year, month), cases in sorted(reports.items())
    ]
    if cells:
        table = pd.DataFrame(cells, columns=["place", "disease", "year", "month", "cases"])
        _fill(draft, ("fit", "cases"), table.to_dict("list"))


def _copy_serology(draft: Draft, uploads: Sequence[Path]) -> None:
    documents = [read_document(path) for path in uploads]
    surveys = [one for one in documents if one.rows_for("serology", draft.code) is not None]
    if surveys:
        _fill(draft, ("fit", "serology"), _columns(draft, surveys[-1], "serology"))


def _columns(draft: Draft, document: Document, kind: Kind) -> Keys:
    """The place's rows of one table, as a scenario types them in place."""
    pieces, notices = tidy_csv(document, draft.code, kind)
    draft.filed.sources.append(document.source(kind))
    draft.filed.notices += notices
    return pd.read_csv(io.StringIO("".join(pieces)), keep_default_na=False).to_dict("list")


def _routine_values(example: Keys, records: Records) -> dict[KeyPath, Any]:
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
    corrected = []
    for path, value in values.items():
        if draft.get(path) is None:
            _fill(draft, path, value)
        elif draft.get(path) != value and not isinstance(draft.get(path), Refused):
            corrected.append(f"{str(path[1]).upper()} {path[-1]}")
    if corrected:
        text = _("Typed values are used in place of the recorded ones for {doses}.")
        draft.filed.notices.add("typed-over-files", text.format(doses=listed(corrected)))


def _not_typed(draft: Draft, records: Records) -> list[Keys]:
    """The files' campaigns, less those that a typed one replaces by a scenario's own rule."""
    reachless = {replace(campaign, vaccine="M") for campaign in records.campaigns_without_reach}

    def keys_of(campaign: Campaign) -> Keys:
        has_reach = replace(campaign, vaccine="M") not in reachless
        return _typed(campaign) | ({"reach": campaign.reach} if has_reach else {})

    filed = [*records.campaigns, *records.campaigns_without_reach]
    dismissed = [campaign for campaign in filed if keys_of(campaign) in draft.dismissed_campaigns]
    series, span = {}, (FIRST_YEAR, datetime.date.today().year)
    for keys in draft.get(CAMPAIGNS) or ():
        with suppress(InputError, ValidationError):  # still being typed, and marked as such
            where = f"The typed campaign of {keys.get('date')}"
            rounds = series_of(TypedCampaign(**keys), "random", span, None, where)
            # A corrected round has taken the place of one already, and must not take another's.
            if not any(coincide(rounds.first, campaign) for campaign in dismissed):
                series[where] = rounds
    kept = without_retyped(filed, series, draft.filed.notices)
    note_overlaps(kept, series, draft.filed.notices)
    return [keys_of(campaign) for campaign in kept]


def _typed(campaign: Campaign) -> Keys:
    day = format_date(campaign.date_years)
    same = (text for text in (day[:4], day[:7]) if parse_date(text) == campaign.date_years)
    keys = {
        "date": next(same, day),
        "ages": format_age_range(campaign.from_age_years, campaign.to_age_years),
        "coverage": float(campaign.coverage),
        "vaccine": campaign.vaccine,
    }
    status = "planned" if campaign.planned else "response" if campaign.response else None
    unusual = {"sex": campaign.sex, "duration_days": campaign.duration_days, "status": status}
    return keys | {key: value for key, value in unusual.items() if value not in ("both", None)}
