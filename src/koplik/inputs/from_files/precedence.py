"""Which file wins where several speak of the same place and time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.core.programme import Campaign
from koplik.core.words import listed, plural
from koplik.inputs.from_files.campaigns import FiledCampaign
from koplik.readers.documents import Document, Kind, read_document
from koplik.readers.store import kept_documents

Sources = Sequence[Path | pd.DataFrame] | None
Key = TypeVar("Key")

_AUTHORITY = {"vimc": 0, "publisher": 1, "user": 2}
# Our assumption of when two files describe one campaign; a bare year stands for any day in it.
_SAME_WITHIN_YEARS, _SAME_WITHIN_FACTOR = 0.25, 2.0


def ranked_documents(sources: Sources, kinds: Sequence[Kind]) -> dict[Kind, list[Document]]:
    """The documents of each kind, weakest first: as listed, or by rank in the data folder."""
    if sources is None:
        return {kind: sorted(kept_documents(kind), key=partial(_rank, kind)) for kind in kinds}
    documents = [read_document(source) for source in sources]
    for document in documents:
        if not set(kinds) & set(document.tables):
            raise InputError(
                f"{document.name} holds {document.contents}, but {' or '.join(kinds)} "
                "for a whole place is needed here. Check which file is named."
            )
    latest_first = {document.sha256: document for document in reversed(documents)}
    documents = list(reversed(latest_first.values()))
    return {kind: [document for document in documents if kind in document.tables] for kind in kinds}


def place_rows(
    documents: Sequence[Document], kind: Kind, code: str
) -> Iterator[tuple[Document, pd.DataFrame]]:
    """Each document that has rows for the place. One that names no place serves for any."""
    for document in documents:
        rows, table = document.rows_for(kind, code), document.tables[kind]
        if rows is not None or (len(table) and table["place"].isna().all()):
            yield document, table if rows is None else rows


def overlaid(
    layers: Iterable[tuple[Document, Mapping[Key, float]]],
    describe: Callable[[list[Key]], str],
    notices: list[Notice],
) -> tuple[dict[Key, float], list[Document]]:
    """Values with each layer over those before it, and the documents that still show."""
    values: dict[Key, float] = {}
    givers: dict[Key, Document] = {}
    overruled: dict[Key, list[Document]] = {}
    for document, layer in layers:
        for key, value in layer.items():
            if key in values and abs(values[key] - value) > 1e-9:
                overruled.setdefault(key, []).append(givers[key])
            values[key], givers[key] = value, document
    used = list(dict.fromkeys(givers.values()))
    for winner in used:
        if keys := [key for key in overruled if givers[key] is winner]:
            losers = listed(loser.name for key in keys for loser in overruled[key])
            text = f"{winner.name} was used where it differs from {losers}: {describe(keys)}."
            notices.append(Notice("files-differ", text))
    return values, used


def deduplicated(
    layers: Sequence[tuple[Document, list[FiledCampaign]]], notices: list[Notice]
) -> dict[Document, list[FiledCampaign]]:
    """Each document's campaigns, less those that a stronger document also accounts for."""
    kept: dict[Document, list[FiledCampaign]] = {}
    for document, filed in reversed(layers):
        for stronger, theirs in kept.items():
            rest = [
                one for one in filed if not _is_covered(one.campaign, document, stronger, theirs)
            ]
            if len(rest) < len(filed):
                text = (
                    f"{stronger.name} was used in place of "
                    f"{plural(len(filed) - len(rest), 'campaign')} in {document.name}, "
                    "so that none counts twice."
                )
                notices.append(Notice("campaigns-deduplicated", text))
            filed = rest
        kept[document] = filed
    return kept


@lru_cache(maxsize=64)
def _rank(kind: Kind, document: Document) -> tuple[int, float, int]:
    """The user's own tables beat publishers', among which the release that runs latest wins."""
    table = document.tables[kind]
    if document.author != "publisher" or kind == "schedule":
        return _AUTHORITY[document.author], 0, 0
    if kind == "campaigns":
        return _AUTHORITY["publisher"], _span(document)[1], int((~table["planned"]).sum())
    return _AUTHORITY["publisher"], table["year"].max() if table["year"].notna().any() else 0, 0


@lru_cache(maxsize=64)
def _span(document: Document) -> tuple[int, int]:
    table = document.tables["campaigns"]
    years = [int(date[:4]) for date in table.loc[~table["planned"].astype(bool), "date"]]
    return min(years, default=0), max(years, default=0)


def _is_covered(
    campaign: Campaign, document: Document, stronger: Document, theirs: list[FiledCampaign]
) -> bool:
    if "user" not in (document.author, stronger.author) and theirs:
        # A publisher's list is complete for its years, and releases revise dates and numbers.
        first_year, last_year = _span(stronger)
        is_for_the_disease = any(
            set(campaign.vaccine) & set(other.campaign.vaccine) for other in theirs
        )
        if first_year <= campaign.year <= last_year and (
            is_for_the_disease or stronger.author == "publisher"
        ):
            return True
    return any(is_same_round(campaign, other.campaign) for other in theirs)


def is_same_round(one: Campaign, other: Campaign) -> bool:
    smaller, larger = sorted((one.coverage, other.coverage))
    return coincide(one, other) and larger <= smaller * _SAME_WITHIN_FACTOR


def coincide(one: Campaign, other: Campaign) -> bool:
    """Whether they give an antigen to the same ages at about the same time."""
    is_vague = 0.5 in (one.date_years % 1, other.date_years % 1)
    is_then = abs(one.date_years - other.date_years) <= _SAME_WITHIN_YEARS
    shared_years = min(one.to_age_years, other.to_age_years) - max(
        one.from_age_years, other.from_age_years
    )
    return (
        (is_then or (is_vague and one.year == other.year))
        and bool(set(one.vaccine) & set(other.vaccine))
        and shared_years > 0
    )
