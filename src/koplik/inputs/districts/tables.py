"""The files of `[districts]`: which districts there are, and whose each row is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.inputs.districts.names import (
    Aliases,
    Roster,
    Unmatched,
    UnmatchedNames,
    name_key,
    qualified,
    unmatched_names,
)
from koplik.readers.documents import Document, read_document
from koplik.readers.mapping import ColumnMapping
from koplik.readers.store import kept_documents
from koplik.scenario.districts import DistrictSettings, MappedFile

MAX_DISTRICTS = 12_000
_KINDS = ("districts", "population", "coverage", "cases", "campaigns", "travel")


@dataclass(frozen=True, eq=False)
class Rows:
    """One file's rows of one kind. Once matched, `at` is the district's index.

    A row about a region is repeated for each of its districts, with `regional` true.
    """

    kind: str
    file_name: str
    frame: pd.DataFrame


@dataclass(frozen=True, eq=False)
class DistrictTables:
    place_code: str
    roster: Roster
    tables: list[Rows]  # in the order listed, so a later one wins
    sources: list[Source]

    def of(self, *kinds: str) -> list[Rows]:
        return [rows for rows in self.tables if rows.kind in kinds]

    def latest_year(self, undated_year: int) -> int:
        """That of the latest population figure."""
        tables = [*self.of("population"), *self.column("population")]
        return max(int(rows.frame["year"].fillna(undated_year).max()) for rows in tables)

    def column(self, name: str) -> list[Rows]:
        """The sheets' rows that have a figure in that column."""
        found = [(rows, rows.frame[name].notna()) for rows in self.of("districts")]
        return [Rows(name, rows.file_name, rows.frame[has]) for rows, has in found if has.any()]


def district_tables(
    settings: DistrictSettings, code: str, is_only_place: bool, notices: list[Notice]
) -> DistrictTables | None:
    """None if the files are about the scenario's other places only."""
    aliases, tables, sources = Aliases(settings.aliases), [], []
    for document in {id(document): document for document in map(_read, settings.files)}.values():
        found = list(_rows_for(document, code, is_only_place))
        if found:
            tables += [_wanted(rows, aliases, notices) for rows in found]
            sources.append(document.source("districts"))
            notices += document.notices_for(code)
            if any(document.rows_for(kind, code) is not None for kind in document.tables):
                text = f"{document.name}: districts.files does not read rows for the whole place."
                notices.append(Notice("national-rows-unused", text))
        elif is_only_place:
            raise InputError(
                f"districts.files: {document.name} has no rows for districts of {code}. It needs a "
                "district column, and any place column must name the scenario's place."
            )
    if not tables:
        return None
    roster = _roster(tables, aliases)
    unmatched: list[Unmatched] = []
    matched = [_matched(rows, roster, unmatched) for rows in tables if len(rows.frame)]
    if unmatched:
        raise UnmatchedNames(unmatched)
    found_tables = DistrictTables(code, roster, matched, sources)
    _add_kept_cases(found_tables, notices)
    return found_tables


def _add_kept_cases(tables: DistrictTables, notices: list[Notice]) -> None:
    """The data folder's cases by district serve where the scenario's files have none."""
    if tables.of("cases") or tables.column("cases"):
        return
    for document in kept_documents("cases", by_district=True):
        frame = document.district_tables["cases"]
        frame = frame[frame["place"].fillna("") == tables.place_code]
        if frame.empty:
            continue
        rows = _wanted(Rows("cases", document.name, frame), tables.roster.aliases, notices)
        unmatched: list[Unmatched] = []
        with suppress(InputError):  # a shared name, which is told below as any other
            rows = _matched(rows, tables.roster, unmatched)
        if unmatched or "at" not in rows.frame:
            text = (
                f"{document.name} in the data folder is not used, as its districts are not all the "
                "sheet's. To see which, name the file in districts.files."
            )
            notices.append(Notice("kept-cases-unmatched", text, Level.WARNING))
        else:
            tables.tables.append(rows)
            tables.sources.append(document.source("districts"))


def _read(file: object) -> Document:
    if not isinstance(file, MappedFile):
        return read_document(file)
    mapping = ColumnMapping(**file.model_dump(exclude={"file"}))
    return read_document(file.file, mapping=mapping)


def _rows_for(document: Document, code: str, is_only_place: bool) -> Iterator[Rows]:
    for kind, frame in document.district_tables.items():
        if kind not in _KINDS:
            raise InputError(
                f"districts.files: {document.name} holds {kind}, which districts take from their "
                "country. Remove the file."
            )
        places = frame.get("place", pd.Series("", frame.index)).fillna("").str.casefold()
        if not is_only_place and (places == "").any():
            raise InputError(
                f"{document.name} does not say whose districts it lists, and the scenario has "
                "several places. Add a place column."
            )
        if (is_ours := places.isin(["", code.casefold()])).any():
            yield Rows(kind, document.name, frame[is_ours])


def _name_columns(rows: Rows) -> list[tuple[str, str, str]]:
    """The columns of a name and its region, and the column that their index goes in."""
    if rows.kind == "travel":
        return [("from", "from_region", "at"), ("to", "to_region", "to_at")]
    return [("district", "region", "at")]


def _wanted(rows: Rows, aliases: Aliases, notices: list[Notice]) -> Rows:
    """Without the rows that an alias leaves out, and regions' totals beside their districts."""
    frame = rows.frame
    for name, region, _ in _name_columns(rows):
        frame = frame.assign(**{region: frame.get(region, "")})
        pairs = frame[[name, region]].drop_duplicates().itertuples(index=False, name=None)
        if out := [pair for pair in pairs if aliases.leaves_out(*pair, qualified(*pair))]:
            frame = frame[~pd.MultiIndex.from_frame(frame[[name, region]]).isin(out)]
            names = listed(district or area for district, area in out)
            text = f"{rows.file_name}: as districts.aliases asks, {names} had rows left out."
            notices.append(Notice("district-rows-left-out", text))
    if rows.kind in ("districts", "population", "cases", "coverage"):
        is_region = frame["district"] == ""
        is_total = is_region & frame["region"].isin(frame.loc[~is_region, "region"])
        if is_total.any():
            text = f"{rows.file_name}: the totals of regions whose districts are listed are unused."
            notices.append(Notice("region-totals-unused", text, Level.DETAIL))
            frame = frame[~is_total]
    return Rows(rows.kind, rows.file_name, frame)


def _roster(tables: Sequence[Rows], aliases: Aliases) -> Roster:
    """The districts of the most detailed table that gives populations."""
    rosters = [
        _districts_in(rows.frame)
        for rows in sorted(tables, key=lambda rows: rows.kind != "districts")
        if rows.kind == "population"
        or (rows.kind == "districts" and rows.frame["population"].notna().any())
    ]
    districts = max(rosters, key=len, default=[])
    if not districts:
        raise InputError(
            f"districts.files: no population is given in {listed(t.file_name for t in tables)}. "
            "Add a sheet with a row for each district and the columns district and population."
        )
    if len(districts) > MAX_DISTRICTS:
        raise InputError(
            f"districts.files lists {len(districts):,} districts; the limit is {MAX_DISTRICTS:,}. "
            "Join them into larger areas."
        )
    names, regions = zip(*districts, strict=True)
    return Roster(names, regions, aliases)


def _districts_in(frame: pd.DataFrame) -> list[tuple[str, str]]:
    found: dict[tuple[str, str], tuple[str, str]] = {}
    for name, region in frame[["district", "region"]].drop_duplicates().itertuples(index=False):
        name, region = (name, region) if name else (region, "")
        found.setdefault((name_key(name), name_key(region)), (name, region))
    return list(found.values())


def _matched(rows: Rows, roster: Roster, unmatched: list[Unmatched]) -> Rows:
    frame = rows.frame.assign(row=range(len(rows.frame)))
    for name, region, index in _name_columns(rows):
        pairs = list(frame[[name, region]].drop_duplicates().itertuples(index=False, name=None))
        records = _locate(pairs, rows, roster, unmatched)
        found = pd.DataFrame(records, columns=[name, region, index, "regional"])
        frame = frame.drop(columns="regional", errors="ignore").merge(found, on=[name, region])
    if rows.kind == "travel" and frame["row"].duplicated().any():
        raise InputError(f"{rows.file_name} has trips between regions. Give them by district.")
    return Rows(rows.kind, rows.file_name, frame)


def _locate(
    pairs: list[tuple[str, str]], rows: Rows, roster: Roster, unmatched: list[Unmatched]
) -> list[tuple[str, str, int, bool]]:
    """(name, region, district's index, whether it stands for a whole region) for each pair."""
    names = [name for name, _ in pairs if name]
    # A table that is coarser than the sheet names regions in its district column. One that is
    # finer names the sheet's districts in its region column, and only its cases add up.
    matches = sum(bool(roster.named(name)) for name in names)
    is_coarser = matches < len(names) and roster.are_regions(names)
    is_finer = rows.kind == "cases" and not is_coarser and 2 * matches < len(names)
    records, lost_districts, lost_regions = [], [], []
    for name, region in pairs:
        area = name if is_coarser and name else region
        if (is_coarser or not name) and (members := roster.in_region(area)):
            records += [(name, region, at, True) for at in members]
            continue
        rolled_up = is_finer and region and not roster.in_region(region)
        found = roster.named(region) if rolled_up or not name else roster.named(name, region)
        if len(found) == 1:
            records.append((name, region, found[0], False))
        elif len(found) > 1:
            raise InputError(
                f'{rows.file_name} has "{name or region}", which could be '
                f"{' or '.join(roster.labels[at] for at in found)}. Add a region column."
            )
        elif any(roster.regions) and area and not roster.in_region(area):
            lost_regions.append((area, "", area))
        else:
            is_elsewhere = bool(name and roster.named(name))
            lost = name or region
            lost_districts.append((lost, region, qualified(lost, region) if is_elsewhere else lost))
    regions = filter(None, roster.regions)
    unmatched += unmatched_names(dict.fromkeys(lost_regions), rows.file_name, regions)
    unmatched += unmatched_names(lost_districts, rows.file_name, roster.labels)
    return records


def refuse_repeats(rows: Rows, roster: Roster, keys: Sequence[str]) -> None:
    """Two spellings of one district hide a repeat from the reader of the file."""
    repeated = rows.frame[rows.frame.duplicated(["at", *keys])]
    if len(repeated):
        raise InputError(
            f"{rows.file_name} gives {rows.kind} for "
            f"{listed(roster.labels[at] for at in repeated['at'])} more than once. Keep one row "
            "for each, or add a region column if they are different districts."
        )
