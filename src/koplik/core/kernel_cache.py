"""Keeps Numba's cache from serving a kernel that is damaged or was compiled from other sources.

Numba watches only the file that holds a cached function. After an upgrade or an edit to anything
that the function calls, it would go on running the old code, and give wrong numbers in silence.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """A cache whose faults cost only time: what cannot be loaded is compiled again."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling can raise anything
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk, or another user's files
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Ends each file with a checksum, as a flipped bit in machine code would load unnoticed."""

    def _dump(self, value: Any) -> bytes:
        pickled: bytes = super()._dump(value)
        return pickled + hashlib.sha256(pickled).digest()  # pickle ignores what follows its end

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        pickled, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
        return super()._load_data(name) if hashlib.sha256(pickled).digest() == checksum else None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}  # so that the next save replaces it


def keyed_to_sources(function: Function) -> Function:
    """Have an edit in the function's folder, or in core, compile it again."""
    # Numba names its cache files after the function.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    return function


@cache
def _digest(folder: Path) -> str:
    sources = sorted(folder.glob("*.py")) + sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
