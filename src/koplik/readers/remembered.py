"""The mappings that `data add` was given, kept beside the files in the data folder."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from koplik.core.errors import InputError
from koplik.core.files import write_atomically
from koplik.readers.folders import data_folder
from koplik.readers.header import key_of
from koplik.readers.layouts.recognise import find_header
from koplik.readers.mapping import ColumnMapping
from koplik.readers.sheets import file_sheets

FILE_NAME = "mappings.json"
_FORMAT_VERSION = 1


def remember(path: Path, kept_name: str, mapping: ColumnMapping, is_copy: bool) -> None:
    """Store the mapping of `path`, which is kept under `kept_name`: as a copy, or as counts."""
    entries = [entry for entry in _entries() if entry["file"] != kept_name]
    if mapping != ColumnMapping():
        where = {header: mapping.values_kept(header) for header in mapping.where}
        options = asdict(mapping) | {"where": where}
        entries.append(
            {"file": kept_name, "is_copy": is_copy, "header": _header(path, mapping), **options}
        )
    if entries or (data_folder() / FILE_NAME).exists():
        content = {"format_version": _FORMAT_VERSION, "mappings": entries}
        write_atomically(data_folder() / FILE_NAME, json.dumps(content, indent=2, default=str))


def mapping_of_kept(path: Path) -> ColumnMapping | None:
    """That of a file in the data folder. It holds too if the user has since edited the file."""
    if path.absolute().parent != data_folder().absolute():
        return None
    found = (entry for entry in _entries() if entry["file"] == path.name and entry["is_copy"])
    return next(map(_mapping, found), None)


def mapping_by_header(path: Path) -> ColumnMapping | None:
    """That of an earlier file with the same header, or among several, with the same name too."""
    entries = _entries()
    if not entries:
        return None
    tops = [sheet.top for sheet in file_sheets(path, None)]
    cells = {frozenset(map(key_of, row)) - {""} for top in tops for row in top}
    alike = [entry for entry in entries if frozenset(entry["header"]) in cells]
    alike = [entry for entry in alike if entry["file"].startswith(f"{path.stem}.")] or alike
    mappings = list(dict.fromkeys(map(_mapping, alike)))
    if len(mappings) > 1:
        raise InputError(
            f"{path.name} has the header of files that were added with different options. Give "
            "the right ones:" + "".join(f"\n  {mapping.flags()}" for mapping in mappings)
        )
    return mappings[0] if mappings else None


def _header(path: Path, mapping: ColumnMapping) -> list[str]:
    for sheet in file_sheets(path, lambda sheet: find_header(sheet, mapping) is not None):
        if found := find_header(sheet, mapping):
            return sorted(set(map(key_of, sheet.top[found[0].last_row])) - {""})
    return []


def _mapping(entry: dict[str, Any]) -> ColumnMapping:
    return ColumnMapping(entry["table"], entry["column"], entry["where"], entry["set"])


def _entries() -> list[dict[str, Any]]:
    path = data_folder() / FILE_NAME
    if not path.exists():
        return []
    try:
        entries = list(json.loads(path.read_text(encoding="utf-8"))["mappings"])
        for entry in entries:
            _mapping(entry), entry["file"], entry["is_copy"], entry["header"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Remove it, and add again the files that needed options."
        ) from None
    return entries
