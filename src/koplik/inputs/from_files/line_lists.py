"""A DataFrame is saved with its scenario, so a line list must first become counts."""

import contextlib
from typing import Any

import pandas as pd

from koplik.core.errors import InputError
from koplik.readers.csv_text import case_table
from koplik.readers.documents import read_document
from koplik.readers.mapping import ColumnMapping
from koplik.scenario.schema import Scenario


def keys_to_save(scenario: Scenario) -> dict[str, Any]:
    """The scenario's keys, with nothing in them that could name a person."""
    keys = scenario.to_dict()
    if "cases" in keys.get("fit", {}):
        keys["fit"]["cases"] = _as_counts(keys["fit"]["cases"])
    if "files" in keys.get("districts", {}):
        keys["districts"]["files"] = list(map(_as_counts, keys["districts"]["files"]))
    return keys


def _as_counts(entry: Any) -> Any:
    """An entry is a path, columns typed in place, or either under "file" with a mapping."""
    options = dict(entry) if isinstance(entry, dict) and "file" in entry else {"file": entry}
    columns = options.pop("file")
    if isinstance(columns, dict):
        with contextlib.suppress(InputError):  # whatever uses the table reports that
            document = read_document(pd.DataFrame(columns), mapping=ColumnMapping(**options))
            if document.may_name_people:
                counts = case_table(document.all_rows["cases"]).astype(object)
                return counts.where(counts.notna(), "").to_dict("list")
    return entry
