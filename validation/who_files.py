"""WHO's files in ../shared, as a scenario's keys or as a data folder."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from koplik.readers.store import keep

HISTORY = (
    "coverage/wuenic2024rev_web-update.xlsx",
    "campaigns/Summary_MR_SIA.csv",
    "schedule/vaccine-schedule-data.xlsx",
)
ANNUAL_CASES = "cases/reported-cases-data.xlsx"
MONTHLY_CASES = "cases/404-table-web-epi-curve-data.xlsx"


def who_history(shared: Path) -> dict:
    """A scenario's history from WHO's coverage estimates, campaign list and schedules."""
    return {"files": [shared / "data" / name for name in HISTORY]}


def national_keys(shared: Path) -> dict:
    return {"history": who_history(shared), "fit": {"cases": shared / "data" / ANNUAL_CASES}}


@contextmanager
def who_data_folder(shared: Path) -> Iterator[None]:
    """A data folder with WHO's files and none of the user's own."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, KOPLIK_HOME=home):
        for name in (*HISTORY, ANNUAL_CASES, MONTHLY_CASES):
            keep(shared / "data" / name)
        yield
