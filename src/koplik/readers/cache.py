"""Parsed files, kept by checksum. A cache that is damaged or cannot be written only costs time."""

import contextlib
import hashlib
import io
import json
import shutil
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from koplik.core.files import write_atomically
from koplik.readers.folders import cache_folder

_FACTS = "facts.json"


def cached_facts(key: str) -> dict[str, Any] | None:
    """What was saved beside the tables, with their names under "kinds"."""
    try:
        return dict(json.loads(_read_checked(_entry(key) / _FACTS)))
    except (OSError, ValueError):
        return None


def load(key: str) -> tuple[dict[str, Any], dict[Any, pd.DataFrame]] | None:
    facts = cached_facts(key)
    if facts is None:
        return None
    try:
        return facts, {kind: _read(_entry(key) / f"{kind}.arrow") for kind in facts["kinds"]}
    except (OSError, ValueError, KeyError, pa.ArrowException):
        return None


def save(key: str, facts: dict[str, Any], tables: dict[Any, pd.DataFrame]) -> None:
    with contextlib.suppress(OSError):
        for kind, frame in tables.items():
            _write(frame, _entry(key) / f"{kind}.arrow")
        # The facts come last, so that another process never sees half an entry.
        _write_checked(json.dumps({**facts, "kinds": list(tables)}).encode(), _entry(key) / _FACTS)


def forget(sha256: str) -> None:
    """Remove what was parsed from the file with that checksum, which starts each of its keys."""
    for entry in (cache_folder() / "tables").glob(f"{sha256[:16]}-*"):
        shutil.rmtree(entry, ignore_errors=True)


def _read(path: Path) -> pd.DataFrame:
    return pa.ipc.open_file(pa.py_buffer(_read_checked(path))).read_all().to_pandas()


def _write(frame: pd.DataFrame, path: Path) -> None:
    table, content = pa.Table.from_pandas(frame), io.BytesIO()
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with pa.ipc.new_file(content, table.schema, options=options) as writer:
        writer.write_table(table)
    _write_checked(content.getvalue(), path)


def _write_checked(content: bytes, path: Path) -> None:
    # Arrow and JSON would both read a flipped bit as another value.
    write_atomically(path, content + zlib.crc32(content).to_bytes(4))


def _read_checked(path: Path) -> bytes:
    stored = path.read_bytes()
    content = stored[:-4]
    if zlib.crc32(content).to_bytes(4) != stored[-4:]:
        raise ValueError(f"{path} is damaged")
    return content


def _entry(key: str) -> Path:
    digest = hashlib.sha256(f"{_readers_version()} {key}".encode(errors="replace")).hexdigest()
    return cache_folder() / "tables" / f"{key[:16]}-{digest[:24]}"


@cache
def _readers_version() -> str:
    # Any change to a reader makes what it parsed before out of date.
    package = Path(__file__).parent
    sources = [*sorted(package.rglob("*.py")), package.parent / "core" / "quantities.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
