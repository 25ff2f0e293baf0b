"""What every layout provides."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from koplik.readers.header import Header
from koplik.readers.kinds import Kind
from koplik.readers.table import Table

Tables = dict[Kind, pd.DataFrame]


@dataclass(frozen=True)
class Layout:
    recognises: Callable[[Header], bool]
    read: Callable[[Table], Tables]
    kinds: tuple[Kind, ...]  # it is tried first if the caller expects one of these
