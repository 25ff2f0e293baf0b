"""The files that the user keeps in the data folder."""

import datetime
import hashlib
import itertools
import os
import shutil
import time
from pathlib import Path

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.files import replacing
from koplik.core.notices import Level, Notice
from koplik.readers import files, remembered
from koplik.readers.csv_text import case_table, csv_pieces
from koplik.readers.documents import Document, Kind, kinds_in, read_document, read_remembered
from koplik.readers.folders import data_folder
from koplik.readers.mapping import ColumnMapping

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".xz", ".json")
_EARLIER = "earlier"  # holds replaced files, which are never read


def kept_files() -> list[Path]:
    """Oldest first. Files copied into the folder by hand count too."""
    folder = data_folder()
    paths = [path for path in folder.iterdir() if _is_table(path)] if folder.is_dir() else []
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path.name))


def kept_documents(kind: Kind, by_district: bool = False) -> list[Document]:
    """The kept files with such rows for whole places, or districts, oldest first.

    A file that names no place serves none. See also `skipped_files`.
    """
    found = []
    for path in kept_files():
        if kind in _kinds_or_refusal(path)[0]:
            document = read_document(path)
            rows = (document.district_tables if by_district else document.tables).get(kind)
            if rows is not None and not _is_placeless(rows):
                found.append(document)
    return found


def skipped_files() -> list[Notice]:
    """A notice for each kept file that is refused. It stays, as an earlier release may read it."""
    refusals = {path: _kinds_or_refusal(path)[1] for path in kept_files()}
    return [
        Notice(
            "file-skipped", f"{path.name} in the data folder was not used. {refusal}", Level.WARNING
        )
        for path, refusal in refusals.items()
        if refusal
    ]


def _kinds_or_refusal(path: Path) -> tuple[list[Kind], str]:
    try:
        return kinds_in(path), ""
    except InputError as error:
        return [], str(error)


def read_as_added(path: Path, mapping: ColumnMapping) -> tuple[Document, ColumnMapping]:
    """With no options, a file takes those of an earlier one with its header."""
    if not mapping.names_columns and path.is_file() and path not in kept_files():
        earlier = remembered.mapping_by_header(path)
        if earlier and (earlier.names_columns or mapping.table is None):
            return read_remembered(path, earlier), earlier
    return read_document(path, mapping=mapping), mapping


def counts_csv(document: Document) -> str:
    """All that is ever kept of a line list."""
    return "".join(csv_pieces(case_table(document.all_rows["cases"])))


def keep(path: Path, mapping: ColumnMapping | None = None) -> tuple[Path, list[Notice]]:
    """Put a file that reads correctly in the data folder. Gives its path there, and notices."""
    document, mapping = read_as_added(path, mapping or ColumnMapping())
    if document.is_line_list and document.kinds != ["cases"]:
        raise InputError(f"{path.name} holds a line list and other tables. Save them apart.")
    is_counts = document.may_name_people
    counts = counts_csv(document).encode() if is_counts else None
    sha256 = hashlib.sha256(counts).hexdigest() if counts else document.sha256
    for kept in kept_files():
        is_read_alike = is_counts or mapping == (
            remembered.mapping_of_kept(kept) or ColumnMapping()
        )
        if files.checksum(kept) == sha256 and is_read_alike:
            return kept, [Notice("already-kept", f"{path.name} is already kept, as {kept.name}.")]
    name = f"{path.name.partition('.')[0]}.csv" if is_counts else path.name
    target = _name_for(name, document)
    try:
        notices = _copy_in(counts or path, target)
        remembered.remember(path, target.name, mapping, is_copy=not is_counts)
    except OSError as error:
        raise InputError(
            f"{path.name} could not be saved in {target.parent}: {error.strerror}. "
            "Set KOPLIK_HOME to a folder that you can write to."
        ) from None
    if is_counts:  # the others' notices can be had again from the copy
        notices += [
            *document.all_notices,
            Notice("counts-only", f"Only counts of {path.name} are kept."),
        ]
    else:
        notices += [
            notice for notice in document.all_notices if notice.code == "mapping-remembered"
        ]
    if any(map(_is_placeless, document.all_rows.values())):
        text = (
            f"{path.name} names no country, so no scenario will find it. Add it with --set place=."
        )
        notices.append(Notice("no-place", text, Level.WARNING))
    if set(document.district_tables) - {"cases"}:
        text = "By district, scenarios find only cases here. Name other tables under [districts]."
        notices.append(Notice("name-in-districts", text))
    return target, notices


def _is_placeless(rows: pd.DataFrame) -> bool:
    return "place" not in rows or (len(rows) > 0 and bool(rows["place"].isna().all()))


def _is_table(path: Path) -> bool:
    # Excel's lock files start with ~$.
    is_hidden = path.name.startswith((".", "~$")) or path.name == remembered.FILE_NAME
    return path.suffix.lower() in _SUFFIXES and not is_hidden and path.is_file()


def _name_for(name: str, document: Document) -> Path:
    """The file's own name, unless a table of another kind, or of other places, has it."""
    name = name.lstrip(".~$") + ("" if name.lower().endswith(_SUFFIXES) else ".csv")
    name = f"1-{name}" if name == remembered.FILE_NAME else name
    names = itertools.chain([name], (f"{number}-{name}" for number in itertools.count(2)))
    targets = (data_folder() / name for name in names)
    return next(path for path in targets if not path.exists() or _is_replaceable(path, document))


def _is_replaceable(kept: Path, document: Document) -> bool:
    held, refusal = _kinds_or_refusal(kept)
    if refusal:
        return kept.is_file()
    old, new = (_places(one) for one in (read_document(kept), document))
    return set(held) == set(document.kinds) and (not old or bool(old & new))


def _places(document: Document) -> set[str]:
    tables = (rows for rows in document.all_rows.values() if "place" in rows)
    return {place for rows in tables for place in rows["place"].dropna().unique()}


def _copy_in(source: Path | bytes, target: Path) -> list[Notice]:
    # Files added within one tick of the clock must still keep their order.
    added_ns = max([time.time_ns(), *(kept.stat().st_mtime_ns + 1000 for kept in kept_files())])
    notices = []
    with replacing(target) as copy:
        if isinstance(source, Path):
            shutil.copyfile(source, copy)
        else:
            copy.write_bytes(source)
        os.utime(copy, ns=(added_ns, added_ns))
        if target.exists():
            notices.append(_set_aside(target))
    return notices


def retire(kept: Path) -> Notice:
    notice = _set_aside(kept)
    kept.unlink()
    return notice


def _set_aside(kept: Path) -> Notice:
    day = datetime.date.fromtimestamp(kept.stat().st_mtime)
    earlier = kept.parent / _EARLIER / f"{day}-{files.checksum(kept)[:8]}-{kept.name}"
    earlier.parent.mkdir(exist_ok=True)
    shutil.copy2(kept, earlier)
    return Notice("file-replaced", f"{kept.name} was replaced; the earlier copy is {earlier}.")
