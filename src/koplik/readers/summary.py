"""What the files in the data folder hold, and how recent each kind of data is."""

from collections.abc import Iterable

import pandas as pd

from koplik.core.words import plural
from koplik.readers.documents import Document

_WANTED = ("coverage", "campaigns", "annual cases", "monthly cases", "schedule")


def contents(document: Document) -> str:
    """Such as "coverage for 194 places (1980-2024)"."""
    parts = []
    for kind, rows in document.all_rows.items():
        facts = [str(kind)]
        if "district" in rows:
            areas = rows[["place", "region", "district"]].drop_duplicates()
            facts.append(f"for {plural(len(areas), 'region or district', 'regions or districts')}")
        elif "place" in rows and rows["place"].notna().any():
            facts.append(f"for {plural(rows['place'].nunique(), 'place')}")
        years = rows["date"].astype(str).str[:4] if kind == "campaigns" else rows.get("year")
        if years is not None and years.notna().any():
            facts.append(f"({years.min()}-{years.max()})")
        parts.append(" ".join(facts))
    return "; ".join(parts)


def recency(documents: Iterable[Document]) -> dict[str, tuple[str, str]]:
    """For each kind of data, the latest period in any of the documents, and which has it."""
    latest = dict.fromkeys(_WANTED, ("", ""))
    for document in documents:
        for tables, suffix in ((document.tables, ""), (document.district_tables, " by district")):
            for kind, rows in tables.items():
                for name, period in _last_periods(kind, rows).items():
                    name += "" if kind == "districts" else suffix
                    latest[name] = max(latest.get(name, ("", "")), (period, document.name))
    return latest


def _last_periods(kind: str, rows: pd.DataFrame) -> dict[str, str]:
    if kind == "campaigns":
        held = rows["date"][~rows["planned"].astype(bool)]
        return {kind: held.max()[:7]} if len(held) else {}
    if kind != "cases":
        is_dated = "year" in rows and rows["year"].notna().any()
        return {kind: str(rows["year"].max()) if is_dated else "(undated)"}
    is_annual, found = rows["month"].isna(), {}
    if is_annual.any():
        found["annual cases"] = str(rows["year"][is_annual].max())
    if not is_annual.all():
        year, month = divmod((rows["year"] * 100 + rows["month"]).max(), 100)
        found["monthly cases"] = f"{year}-{month:02}"
    return found
