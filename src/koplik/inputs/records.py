"""What files record about one place: coverage, dose ages, campaigns and reported cases."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import pandas as pd

from koplik.core.demography import Demography
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign
from koplik.core.provenance import Source
from koplik.core.quantities import parse_date
from koplik.core.words import listed
from koplik.inputs.from_files.campaigns import campaigns_of, national_rounds
from koplik.inputs.from_files.precedence import (
    Sources,
    deduplicated,
    overlaid,
    place_rows,
    ranked_documents,
)
from koplik.readers.documents import Document, Kind
from koplik.readers.store import skipped_files

_KINDS: tuple[Kind, ...] = ("coverage", "schedule", "campaigns")


@dataclass(eq=False)
class Records:
    """Doses are "mcv1", "mcv2", "rcv1" and "rcv2". Campaigns have national coverage."""

    coverage: dict[str, dict[int, float]] = field(default_factory=dict)
    age_years: dict[str, float] = field(default_factory=dict)
    campaigns: list[Campaign] = field(default_factory=list)  # those whose file gave a reach
    campaigns_without_reach: list[Campaign] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    found: bool = False  # whether any file has a row for the place


def place_records(
    sources: Sources, code: str, demography: Demography, planned_before: float = 0.0
) -> Records:
    """The records in `sources`, where a later one wins, or with None those in the data folder.

    Planned rounds count as held if they were due before the date `planned_before`.
    """
    documents = ranked_documents(sources, _KINDS)
    records = Records()
    _add_coverage(records, documents["coverage"], code)
    _add_ages(records, documents["schedule"], code)
    _add_campaigns(records, documents["campaigns"], code, demography, planned_before)
    if sources is None:
        _warn_of_scenarios(records, documents["coverage"])
        records.notices += skipped_files()
    for kind in ("coverage", "schedule"):
        for document in documents[kind]:
            if document.rows_for(kind, code) is None:  # as its rows were misspelt or left out
                records.notices += document.notices_about(code)
    records.notices = list(dict.fromkeys(records.notices))
    records.found = bool(records.sources)
    return records


def reported_cases(
    source: Path | pd.DataFrame | Sources,
    code: str,
    disease: str,
    notices: list[Notice] | None = None,
) -> tuple[pd.DataFrame, list[Source]]:
    """Cases by year, from `source` or with None the data folder. Unreported years are left out.

    Months count only where all twelve are reported, and give way to an annual figure.
    """
    sources = [source] if isinstance(source, Path | pd.DataFrame) else source
    notices = [] if notices is None else notices
    annual, monthly, years_with_rows = [], [], set()
    for document, rows in place_rows(ranked_documents(sources, ["cases"])["cases"], "cases", code):
        rows = rows[rows["disease"] == disease]
        is_annual = rows["month"].isna()
        months = rows[~is_annual].groupby("year")["cases"]
        annual.append((document, rows[is_annual].set_index("year")["cases"].to_dict()))
        monthly.append((document, months.sum()[months.count() == 12].to_dict()))
        as_read = document.all_rows["cases"]  # whose weeks and days may make no whole month
        if "district" not in as_read:
            is_ours = (as_read["place"].fillna(code) == code) & (as_read["disease"] == disease)
            years_with_rows.update(as_read["year"][is_ours])
    cases, used = overlaid([*monthly, *annual], listed, [])
    if sources is None:
        notices += [notice for document in used for notice in document.notices_for(code)]
    if incomplete := sorted(years_with_rows - cases.keys()):
        text = (
            f"Reported {disease} cases for {listed(incomplete)} lack some months, and are left out."
        )
        notices.append(Notice("part-year", text))
    table = pd.DataFrame(sorted(cases.items()), columns=["year", "cases"])
    return table.astype({"year": int, "cases": float}), [one.source("cases") for one in used]


def _cite(records: Records, documents: Sequence[Document], role: str, code: str) -> None:
    for document in documents:
        records.sources.append(document.source(role))
        records.notices += document.notices_for(code)


def _add_coverage(records: Records, documents: Sequence[Document], code: str) -> None:
    def describe(keys: list[tuple[str, int]]) -> str:
        doses = sorted({dose for dose, _ in keys})
        years = {dose: sorted(year for name, year in keys if name == dose) for dose in doses}
        return "; ".join(f"{dose.upper()} in {listed(years[dose], 4)}" for dose in doses)

    layers = [
        (document, {(row.vaccine, int(row.year)): row.coverage for row in rows.itertuples()})
        for document, rows in place_rows(documents, "coverage", code)
    ]
    shares, used = overlaid(layers, describe, records.notices)
    for (dose, year), share in sorted(shares.items()):
        records.coverage.setdefault(dose, {})[year] = share
    _cite(records, used, "coverage", code)


def _add_ages(records: Records, documents: Sequence[Document], code: str) -> None:
    def describe(doses: list[str]) -> str:
        return f"the age of {listed(dose.upper() for dose in doses)}"

    layers = [
        (document, {row.vaccine: row.age_years for row in rows.itertuples()})
        for document, rows in place_rows(documents, "schedule", code)
    ]
    records.age_years, used = overlaid(layers, describe, records.notices)
    _cite(records, used, "schedule", code)


def _add_campaigns(
    records: Records,
    documents: Sequence[Document],
    code: str,
    demography: Demography,
    planned_before: float,
) -> None:
    layers, notices, counts_planned = [], {}, planned_before > 0
    for document in documents:
        rows = document.rows_for("campaigns", code)
        if rows is None and not document.notices_about(code):
            continue
        rows = document.tables["campaigns"][:0] if rows is None else rows
        is_ahead = rows["planned"] & (rows["date"].map(parse_date).astype(float) >= planned_before)
        rounds, notices[document] = national_rounds(rows[~is_ahead], demography, document.name)
        if counts_planned and is_ahead.any():
            text = (
                f"{document.name} has campaigns planned for {listed(rows['date'][is_ahead])}, "
                "which are not counted. If they are decided, add them under [history]."
            )
            notices[document].append(Notice("planned-ahead", text, Level.WARNING))
        layers.append((document, campaigns_of(rounds)))
    kept = deduplicated(layers, records.notices)
    # A list with no usable row is still cited, for the sake of its reasons.
    used = [document for document, filed in kept.items() if filed] or list(kept)[:1]
    for document in used:
        _cite(records, [document], "campaigns", code)
        records.notices += notices[document]
    if counts_planned:  # the reader's notice says that all were left out
        records.notices[:] = [told for told in records.notices if told.code != "campaigns-planned"]
    for campaign, has_reach in sorted(chain.from_iterable(kept.values())):
        if campaign.year < demography.first_year:
            text = f"Campaigns before {demography.first_year} were left out."
            records.notices.append(Notice("campaigns-left-out", text))
        elif campaign.year <= demography.last_year:
            (records.campaigns if has_reach else records.campaigns_without_reach).append(campaign)


def _warn_of_scenarios(records: Records, documents: Sequence[Document]) -> None:
    for document in documents:
        last_year = document.tables["coverage"]["year"].max()
        if (
            document.source("coverage") in records.sources
            and last_year > datetime.date.today().year
        ):
            text = (
                f"{document.name} in the data folder runs to {last_year}, so its assumptions about "
                "the future count as history. Move it to a strategy's files if they should not."
            )
            records.notices.append(Notice("scenario-as-history", text, Level.WARNING))
