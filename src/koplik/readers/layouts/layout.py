"""What every layout provides."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from koplik.readers.kinds import Kind
from koplik.readers.table import Header, Table

Tables = dict[Kind, pd.DataFrame]


@dataclass(frozen=True)
class Layout:
    recognises: Callable[[Header], bool]
    read: Callable[[Table], Tables]
