"""Files from a visitor. Nothing in them may make the server read a file of its own."""

import copy
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

import koplik
from koplik.app import limits
from koplik.app.from_files import USABLE_KINDS
from koplik.core.errors import InputError
from koplik.core.words import listed
from koplik.readers.documents import read_document
from koplik.scenario.loading import build_scenario, parse_toml
from koplik.scenario.schema import Scenario

_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ")


def read_scenario(path: Path) -> Scenario:
    _check_bytes("The file", path.stat().st_size, limits.MAX_SCENARIO_BYTES)
    keys = parse_toml(path.read_bytes())
    try:
        named = build_scenario(_without_homes(keys)).files()
    except RecursionError:
        raise InputError("Its tables are nested too deeply for a scenario. Remove some.") from None
    if named:
        raise InputError(
            f"The scenario names a file under {listed(named)}, and the app never reads files on "
            "the server. Remove that key, upload it again, and add the file under History."
        )
    limits.check_size(scenario := build_scenario(keys))
    return koplik.load(scenario)


def safe_name(name: str) -> str:
    """The last part of a name that a client gave, in characters that any file system takes."""
    safe = re.sub(r"[^\w .()+,-]", "_", name.replace("\\", "/").rpartition("/")[2])[-60:]
    return safe.strip(". ") or "upload"


def keep_data_file(name: str, uploaded: Path, folder: Path) -> Path:
    """A copy under its own name, which messages and sources use, once it is known to read."""
    path = Path(tempfile.mkdtemp(dir=folder), safe_name(name))
    try:
        shutil.move(uploaded, path)
        _check_unpacked_size(path)
        kinds = set(read_document(path).tables)
        if not kinds & USABLE_KINDS:
            raise InputError(
                f"{path.name} holds {listed(sorted(kinds))}, which the app does not use. It takes "
                "coverage, campaigns, schedules, cases and demography."
            )
    except InputError:
        shutil.rmtree(path.parent)
        raise
    return path


def _check_unpacked_size(path: Path) -> None:
    _check_bytes(path.name, path.stat().st_size, limits.MAX_UPLOAD_BYTES)
    with path.open("rb") as file:
        if file.read(6).startswith(_COMPRESSED):
            raise InputError(f"{path.name} is compressed. Unpack it, and upload the table inside.")
    if zipfile.is_zipfile(path):
        _check_bytes(f"{path.name}, unpacked,", _unpacked_bytes(path), limits.MAX_UNPACKED_BYTES)


def _unpacked_bytes(path: Path) -> int:
    """Counted by unpacking, until it passes the limit, as the sizes that a zip states can lie."""
    size = 0
    try:
        with zipfile.ZipFile(path) as archive:
            for stated in archive.infolist():
                if stated.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError  # the other methods unpack with no bound on memory
                part = copy.copy(stated)
                part.file_size = 2 * limits.MAX_UNPACKED_BYTES
                with archive.open(part) as file:
                    while size <= limits.MAX_UNPACKED_BYTES and (chunk := file.read(2**20)):
                        size += len(chunk)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(
            f"{path.name} is damaged, locked or packed in an unusual way. Save it again, with no "
            "password."
        ) from None
    return size


def _check_bytes(subject: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{subject} is over {most // limits.MEGABYTE} MB, which is the app's limit. "
            f"Keep only the rows that you need. {limits.ELSEWHERE}"
        )


def _without_homes(value: Any) -> Any:
    """Checking a path such as ~name/file would look that user up, and tell who has an account."""
    if isinstance(value, dict):
        return {key: _without_homes(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_homes(item) for item in value]
    return value.replace("~", "_") if isinstance(value, str) else value
