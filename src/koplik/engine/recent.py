"""Remembers what the latest scenarios read, so that trying new parameter values reads nothing."""

import datetime
import hashlib
import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from koplik.inputs.resolve import r0_years
from koplik.readers.store import kept_files
from koplik.scenario.schema import Scenario

Answer = TypeVar("Answer")
MAX_REMEMBERED = 4
MAX_PLACES = 20  # more would hold much memory, to save little beside their simulation
SETTLED_SECONDS = 3  # some disks date files so coarsely that a sooner edit would not show

_answers: OrderedDict[bytes, Any] = OrderedDict()
_lock = threading.Lock()


def remembered(read: Callable[..., Answer], scenario: Scenario, *more: object) -> Answer:
    """`read(scenario, *more)`, unless it was just called on the same keys, files and day.

    `read` is given no parameters that leave inputs alone. Callers must not change its answer.
    """
    files = [_version(path) for path in (*scenario.files().values(), *kept_files())]
    # A shapefile of districts brings other files with it, which the scenario does not name.
    if None in files or scenario.districts or len(scenario.place) > MAX_PLACES:
        return read(scenario, *more)
    parameters = scenario.parameters if r0_years(scenario) else {}
    keys = scenario.model_copy(update={"parameters": parameters, "uncertainty": None})
    key = hashlib.sha256(pickle.dumps((read, keys, more, files, datetime.date.today()))).digest()
    with _lock:
        answer = _answers.pop(key, None)
    if answer is None:
        answer = read(keys, *more)
    with _lock:
        _answers[key] = answer
        while len(_answers) > MAX_REMEMBERED:
            _answers.popitem(last=False)
    return answer


def _version(path: Path) -> tuple[object, ...] | None:
    """What any edit changes. None for a file that is missing or was changed just now."""
    try:
        status = path.stat()
    except OSError:
        return None
    if time.time() - max(status.st_mtime, status.st_ctime) < SETTLED_SECONDS:
        return None
    return str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
