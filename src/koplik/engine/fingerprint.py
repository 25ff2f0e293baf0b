"""Checksums that tell whether two pieces of work come from the same inputs and the same code."""

import hashlib
import pickle
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

_NUMERIC_PACKAGES = ("core", "inputs", "models", "outcomes", "engine", "analysis")


@cache
def code_fingerprint() -> str:
    """Of the source itself, since installs from git share a version number."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for package in _NUMERIC_PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()


def fingerprint(*values: object) -> str:
    """Of the values' content. Equal values may rarely differ in it; unequal ones never agree."""
    digest = hashlib.sha256(code_fingerprint().encode())
    for piece in _pieces(values):
        digest.update(piece + b"\0")
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    # Pickle alone would not do, as its bytes depend on which objects are shared or cached.
    if isinstance(value, str | int | float | None):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.shape}{value.dtype}".encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item)
    elif (parts := _parts(value)) is not None:
        yield from _pieces(parts)
    else:
        yield pickle.dumps(value)


def _parts(value: object) -> list[object] | None:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(value, key=repr)
    if isinstance(value, pd.DataFrame):
        return [value.to_csv()]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, BaseModel):
        return [*value, value.model_fields_set]
    if is_dataclass(value) and not isinstance(value, type):
        return [type(value), *(getattr(value, field.name) for field in fields(value))]
    return None
