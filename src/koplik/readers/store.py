"""The files that the user keeps in the data folder."""

import datetime
import itertools
import os
import shutil
import time
from pathlib import Path

from koplik.core.errors import InputError
from koplik.core.files import replacing
from koplik.core.notices import Level, Notice
from koplik.readers import files
from koplik.readers.documents import Document, Kind, kinds_in, read_document
from koplik.readers.folders import data_folder

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".xz")
_EARLIER = "earlier"  # holds replaced files, which are never read


def kept_files() -> list[Path]:
    """Oldest first. Files copied into the folder by hand count too."""
    folder = data_folder()
    paths = [path for path in folder.iterdir() if _is_table(path)] if folder.is_dir() else []
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path.name))


def kept_documents(kind: Kind) -> list[Document]:
    """The kept files that hold a kind of table, oldest first. See also `skipped_files`."""
    return [read_document(path) for path in kept_files() if kind in _kinds_or_refusal(path)[0]]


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


def keep(path: Path) -> tuple[Path, list[Notice]]:
    """Copy a file that reads correctly into the data folder. Gives the copy's path and notices."""
    document = read_document(path)
    for kept in kept_files():
        if files.checksum(kept) == document.sha256:
            return kept, [Notice("already-kept", f"{path.name} is already kept, as {kept.name}.")]
    target = _name_for(path, list(document.tables))
    try:
        return target, _copy_in(path, target)
    except OSError as error:
        raise InputError(
            f"{path.name} could not be saved in {target.parent}: {error.strerror}. "
            "Set KOPLIK_HOME to a folder that you can write to."
        ) from None


def _is_table(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "~$"))  # Excel's lock files start with ~$
    return path.suffix.lower() in _SUFFIXES and not is_hidden and path.is_file()


def _name_for(path: Path, kinds: list[Kind]) -> Path:
    """The file's own name, unless a different kind of table already has it."""
    name = path.name.lstrip(".~$") + ("" if path.suffix.lower() in _SUFFIXES else ".csv")
    names = itertools.chain([name], (f"{number}-{name}" for number in itertools.count(2)))
    targets = (data_folder() / name for name in names)
    return next(path for path in targets if not path.exists() or _is_replaceable(path, kinds))


def _is_replaceable(kept: Path, kinds: list[Kind]) -> bool:
    held, refusal = _kinds_or_refusal(kept)
    return kept.is_file() if refusal else set(held) == set(kinds)


def _copy_in(path: Path, target: Path) -> list[Notice]:
    # Files added within one tick of the clock must still keep their order.
    added_ns = max([time.time_ns(), *(kept.stat().st_mtime_ns + 1000 for kept in kept_files())])
    notices = []
    with replacing(target) as copy:
        shutil.copyfile(path, copy)
        os.utime(copy, ns=(added_ns, added_ns))
        if target.exists():
            text = f"{target.name} was replaced; the earlier copy is {_set_aside(target)}."
            notices.append(Notice("file-replaced", text))
    return notices


def _set_aside(kept: Path) -> Path:
    day = datetime.date.fromtimestamp(kept.stat().st_mtime)
    earlier = kept.parent / _EARLIER / f"{day}-{files.checksum(kept)[:8]}-{kept.name}"
    earlier.parent.mkdir(exist_ok=True)
    return Path(shutil.copy2(kept, earlier))
