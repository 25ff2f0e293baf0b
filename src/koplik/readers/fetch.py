"""Downloads from WHO and the UN. A kept file is replaced only by one that is whole and reads."""

import csv
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import httpx

from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.readers import files, store
from koplik.readers.documents import Kind, read_document

WHO_ADDRESS = "https://xmart-api-public.who.int/WIISE"
UN_ADDRESS = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES"
WAITS_SECONDS = (1.0, 3.0, 9.0)  # before each further try
TIMEOUT = httpx.Timeout(120.0, connect=15.0)
_PAGE_ROWS = 20_000
_MIN_SHARE_OF_KEPT_ROWS = 0.5

Progress = Callable[[int, int | None], None]  # how much has come, and of how much
Result = TypeVar("Result")


class DownloadError(OSError):
    """Nothing usable arrived, and the data folder is as it was."""


class _PassingError(DownloadError):
    """A failure that another try may not have."""


@dataclass(frozen=True)
class Download:
    kind: Kind
    file_name: str
    who_table: str = ""  # empty for a file of the UN's
    order: str = ""  # pages follow on from each other only if the order is fixed
    only: str = ""


DOWNLOADS = (
    Download(
        "coverage",
        "who-coverage.csv",
        "AD_COVERAGES",
        "COUNTRY,YEAR,VACCINECODE,REVISION_YEAR",
        "COVERAGE_CATEGORY eq 'WUENIC' and "
        "(VACCINECODE eq 'MCV1' or VACCINECODE eq 'MCV2' or VACCINECODE eq 'RCV1')",
    ),
    Download(
        "campaigns",
        "who-campaigns.csv",
        "V_SIA_MAIN_MR",
        "COUNTRY,YEAR,START_DATE,END_DATE,ACTIVITY_TYPE,INTERVENTION",
    ),
    Download(
        "cases",
        "who-cases.csv",
        "MT_AD_INC_LONG",
        "GROUP,CODE,YEAR,DISEASE",
        "DISEASE eq 'MEASLES' or DISEASE eq 'RUBELLA'",
    ),
    Download("population", "WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv.gz"),
    Download("population", "WPP2024_PopulationBySingleAgeSex_Medium_2024-2100.csv.gz"),
)


def fetch(
    download: Download, progress: Progress, address: str | None = None
) -> tuple[Path, list[Notice]]:
    """Download, check and keep one file. Gives its path in the data folder and the notices."""
    url = f"{_base_address(download, address)}/{download.who_table or download.file_name}"
    with (
        tempfile.TemporaryDirectory() as scratch,
        httpx.Client(timeout=TIMEOUT, follow_redirects=True) as client,
    ):
        path = Path(scratch) / download.file_name
        if download.who_table:
            _write_rows(_who_rows(client, url, download, progress), path)
        else:
            _with_retries(url, lambda: _save_file(client, url, path, progress))
        _check(path, download, url)
        return store.keep(path)


def _base_address(download: Download, address: str | None) -> str:
    setting, default = ("KOPLIK_WHO_URL", WHO_ADDRESS)
    if not download.who_table:
        setting, default = ("KOPLIK_UN_URL", UN_ADDRESS)
    base = address if address is not None else os.environ.get(setting) or default
    try:
        parsed = httpx.URL(base)
    except httpx.InvalidURL:
        parsed = httpx.URL("")
    if parsed.scheme not in ("http", "https") or not parsed.host:
        where = setting if address is None else "--address"
        raise InputError(f'{where} is "{base}"; expected an address that starts with https://.')
    return base.rstrip("/")


def _with_retries(url: str, attempt: Callable[[], Result]) -> Result:
    for wait_seconds in (*WAITS_SECONDS, None):
        try:
            return attempt()
        except httpx.TimeoutException:
            reason = "it did not answer in time"
        except httpx.ConnectError as error:
            reason = f"no connection could be made ({error})"
        except httpx.HTTPError as error:
            reason = f"the connection was cut ({error})"
        except _PassingError as error:
            reason = str(error)
        if wait_seconds is not None:
            time.sleep(wait_seconds)
    raise DownloadError(f"{url} failed {len(WAITS_SECONDS) + 1} times: {reason}.")


def _chunks(response: httpx.Response, url: str) -> Iterable[bytes]:
    answer = f"answered {response.status_code} {response.reason_phrase}".strip()
    if response.status_code in (408, 429) or response.is_server_error:
        raise _PassingError(f"it {answer}")
    if not response.is_success:
        raise DownloadError(f"{url} {answer}.")
    size = 0
    for chunk in response.iter_bytes():
        size += len(chunk)
        if size > files.MAX_FILE_BYTES:
            raise DownloadError(f"{url} sent more than {files.MAX_FILE_BYTES:,} bytes.")
        yield chunk


def _save_file(client: httpx.Client, url: str, path: Path, progress: Progress) -> None:
    with client.stream("GET", url) as response, path.open("wb") as file:
        length = response.headers.get("content-length", "")
        for chunk in _chunks(response, url):
            file.write(chunk)
            progress(response.num_bytes_downloaded, int(length) if length.isdecimal() else None)


def _who_rows(
    client: httpx.Client, url: str, download: Download, progress: Progress
) -> list[dict[str, Any]]:
    # JSON, as only it says how many rows there should be.
    query = {"$orderby": download.order, "$top": str(_PAGE_ROWS), "$count": "true"}
    query |= {"$filter": download.only} if download.only else {}
    rows: list[dict[str, Any]] = []
    page: list[dict[str, Any]] = []
    total = None
    while total is None or len(rows) < total:
        previous = page
        query["$skip"] = str(len(rows))
        page, count = _with_retries(url, lambda: _page(client, url, query))
        if total is not None and count != total:
            raise DownloadError(f"{url} changed during the download. Try again.")
        if not page or page == previous or len(rows) + len(page) > count:
            raise DownloadError(
                f"{url} should have {count:,} rows, but its pages went wrong after {len(rows):,}."
            )
        rows += page
        total = count
        progress(len(rows), total)
    return rows


def _page(client: httpx.Client, url: str, query: dict[str, str]) -> tuple[list[Any], int]:
    with client.stream("GET", url, params=query) as response:
        content = b"".join(_chunks(response, url))
    try:
        answer = json.loads(content)
        rows, count = list(map(dict, answer["value"])), int(answer["@odata.count"])
    except (ValueError, KeyError, TypeError):
        is_page = content.lstrip().startswith(b"<")
        what = (
            "a web page instead of data" if is_page else "no whole table with a count of its rows"
        )
        raise _PassingError(f"it sent {what}") from None
    if count > files.MAX_ROWS:
        raise DownloadError(f"{url} has more than {files.MAX_ROWS:,} rows.")
    return rows, count


def _write_rows(rows: list[dict[str, Any]], path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def _check(path: Path, download: Download, url: str) -> None:
    try:
        tables = read_document(path).tables
    except InputError as error:
        raise DownloadError(f"What {url} sent cannot be used. {error}") from None
    arrived = len(tables.get(download.kind, ()))
    if not arrived:
        raise DownloadError(f"What {url} sent holds no usable {download.kind}.")
    for kept in store.kept_files():
        if kept.name == path.name and arrived < _MIN_SHARE_OF_KEPT_ROWS * _rows_in(kept, download):
            raise DownloadError(
                f"{url} sent only {arrived:,} usable rows, under half as many as {kept} has. "
                "If that is right, remove that file and fetch again."
            )


def _rows_in(kept: Path, download: Download) -> int:
    try:
        return len(read_document(kept).tables.get(download.kind, ()))
    except InputError:
        return 0
