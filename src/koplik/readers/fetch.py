"""What `data fetch` gets, and from where. A kept file gives way only to one that is whole."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import httpx
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.core.words import listed
from koplik.readers import store
from koplik.readers.documents import Kind, read_document
from koplik.readers.download import (
    DownloadError,
    Progress,
    UnreachableError,
    new_client,
    save_file,
    save_table,
)

__all__ = ["DownloadError", "chosen_downloads", "fetch_all"]

_WHO = "https://xmart-api-public.who.int/WIISE"
_WHO_BULK = "https://srhdpeuwpubsa-geecgzbpd5h0fueu.z01.azurefd.net/whdh/WIISE/export"
_WHO_MONTHLY = "https://immunizationdata.who.int/docs/librariesprovider21/measles-and-rubella"
_UNICEF = "https://sdmx.data.unicef.org/ws/public/sdmxapi/rest/data"
_UN = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES"
_DOSES = ("MCV1", "MCV2", "RCV1")
_FIRST_COVERAGE_YEAR = 1980
_MIN_SHARE_OF_KEPT_ROWS = 0.5


@dataclass(frozen=True)
class Route:
    base: str
    name: str
    suffix: str = ".csv"  # of the kept file
    order: str = ""  # for a table of WHO's service, whose pages follow on only in a fixed order
    only: str = ""


@dataclass(frozen=True)
class Download:
    what: str  # as the command names it
    kind: Kind
    file_name: str  # without its suffix
    routes: tuple[Route, ...]  # the first that works is taken


class Fetched(NamedTuple):
    download: Download
    path: Path | None  # in the data folder
    notices: list[Notice]
    error: DownloadError | None


def _any_of(column: str, values: Sequence[str]) -> str:
    return " or ".join(f"{column} eq '{value}'" for value in values)


def _population(years: str) -> Download:
    name = f"WPP2024_PopulationBySingleAgeSex_Medium_{years}"
    return Download("population", "population", name, (Route(_UN, f"{name}.csv.gz", ".csv.gz"),))


_WUENIC = "COVERAGE_CATEGORY eq 'WUENIC' and ({})"
_COVERAGE = (
    Route(
        _WHO,
        "MT_AD_COV_LONG",
        order="CODE,YEAR,ANTIGEN",
        only=_WUENIC.format(_any_of("ANTIGEN", _DOSES)),
    ),
    Route(
        _WHO,
        "AD_COVERAGES",
        order="COUNTRY,YEAR,VACCINECODE,REVISION_YEAR",
        only=_WUENIC.format(_any_of("VACCINECODE", _DOSES)),
    ),
    Route(_WHO_BULK, "coverage-data.xlsx", ".xlsx"),
    Route(_UNICEF, "UNICEF,IMMUNISATION,1.0/.IM_MCV1+IM_MCV2+IM_RCV1..?format=csv"),
)
_CAMPAIGNS = (
    Route(
        _WHO, "V_SIA_MAIN_MR", order="COUNTRY,YEAR,START_DATE,END_DATE,ACTIVITY_TYPE,INTERVENTION"
    ),
)
_CASES = (
    Route(
        _WHO,
        "MT_AD_INC_LONG",
        order="GROUP,CODE,YEAR,DISEASE",
        only=_any_of("DISEASE", ["MEASLES", "RUBELLA"]),
    ),
    Route(_WHO_BULK, "reported-cases-data.xlsx", ".xlsx"),
)
_MONTHLY = (Route(_WHO_MONTHLY, "404-table-web-epi-curve-data.xlsx", ".xlsx"),)
_SCHEDULE = (
    # The workbook comes first, as we have seen how it marks doses for risk groups.
    Route(_WHO_BULK, "vaccine-schedule-data.xlsx", ".xlsx"),
    Route(
        _WHO,
        "MT_AD_SCHEDULER",
        order="ISO_3_CODE,YEAR,VACCINECODE,AGEADMINISTERED",
        only=_any_of("VACCINECODE", ["MEASLES", "MM", "MR", "MMR", "MMRV", "RUBELLA"]),
    ),
)
DOWNLOADS = (
    Download("coverage", "coverage", "who-coverage", _COVERAGE),
    Download("campaigns", "campaigns", "who-campaigns", _CAMPAIGNS),
    Download("cases", "cases", "who-cases", _CASES),
    Download("monthly", "cases", "who-monthly-cases", _MONTHLY),
    Download("schedule", "schedule", "who-schedule", _SCHEDULE),
    _population("1950-2023"),
    _population("2024-2100"),
)


def chosen_downloads(what: Sequence[str] = ()) -> list[Download]:
    """Those named, or else all but the population, which is over 100 MB."""
    what = what or [download.what for download in DOWNLOADS if download.what != "population"]
    return [download for download in DOWNLOADS if download.what in what]


def fetch_all(
    what: Sequence[str] = (),
    progress: Callable[[str, int, int | None], None] = lambda *_: None,
    address: str | None = None,
) -> Iterator[Fetched]:
    """Download, check and keep each file in turn. One that fails leaves the others to go on.

    `progress` gets the download's file name, how much has come, and of how much.
    """
    unreachable: dict[str, DownloadError] = {}  # by host
    with new_client() as client:
        for download in chosen_downloads(what):
            tell = partial(progress, download.file_name)
            tell(0, None)
            yield _by_any_route(client, download, tell, address, unreachable)


def _by_any_route(
    client: httpx.Client,
    download: Download,
    progress: Progress,
    address: str | None,
    unreachable: dict[str, DownloadError],
) -> Fetched:
    failures: list[str] = []
    for route in download.routes:
        url = f"{_base_address(route, address)}/{route.name}"
        host = httpx.URL(url).host
        try:
            if host in unreachable:
                raise unreachable[host]
            path, notices = _fetch(client, download, route, url, progress)
        except DownloadError as error:
            failures.append(str(error))
            if isinstance(error, UnreachableError):
                unreachable[host] = error
            continue
        if failures:
            text = (
                f"{path.name} came from another source, {url}. {' '.join(dict.fromkeys(failures))}"
            )
            notices.insert(0, Notice("other-source", text))
        return Fetched(download, path, notices, None)
    return Fetched(download, None, [], DownloadError(" ".join(dict.fromkeys(failures))))


def _fetch(
    client: httpx.Client, download: Download, route: Route, url: str, progress: Progress
) -> tuple[Path, list[Notice]]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / (download.file_name + route.suffix)
        if route.order:
            query = {"$orderby": route.order} | ({"$filter": route.only} if route.only else {})
            save_table(client, url, query, path, progress)
        else:
            save_file(client, url, path, progress)
        _check(path, download, url)
        path, notices = store.keep(path)
    for older in _kept_copies(download):
        if older != path:  # from another source, in another format
            notices.append(store.retire(older))
    return path, notices


def _base_address(route: Route, address: str | None) -> str:
    """A mirror stands in for every source, so that nothing is asked of any other host."""
    setting = "KOPLIK_UN_URL" if route.base == _UN else "KOPLIK_WHO_URL"
    base = address if address is not None else os.environ.get(setting) or route.base
    try:
        parsed = httpx.URL(base)
    except httpx.InvalidURL:
        parsed = httpx.URL("")
    if parsed.scheme not in ("http", "https") or not parsed.host:
        where = setting if address is None else "--address"
        raise InputError(f'{where} is "{base}"; expected an address that starts with https://.')
    return base.rstrip("/")


def _check(path: Path, download: Download, url: str) -> None:
    try:
        rows = read_document(path).tables.get(download.kind)
    except InputError as error:
        raise DownloadError(f"What {url} sent cannot be used. {error}") from None
    if rows is None or rows.empty:
        raise DownloadError(f"What {url} sent holds no usable {download.kind}.")
    if gap := _gap(download, rows):
        raise DownloadError(f"What {url} sent is incomplete: {gap}.")
    for kept in _kept_copies(download):
        if len(rows) < _MIN_SHARE_OF_KEPT_ROWS * _rows_in(kept, download):
            raise DownloadError(
                f"{url} sent only {len(rows):,} usable rows, under half as many as {kept} has. "
                "If that is right, remove that file and fetch again."
            )


def _gap(download: Download, rows: pd.DataFrame) -> str | None:
    """A model would take the years or the vaccine that are missing as no vaccination."""
    if download.what == "monthly" and rows["month"].isna().all():
        return "it has no months"
    if download.kind != "coverage":
        return None
    gaps = [f"has no {dose}" for dose in _DOSES if not (rows["vaccine"] == dose.lower()).any()]
    if rows["year"].min() > _FIRST_COVERAGE_YEAR:
        gaps.insert(0, f"starts in {rows['year'].min()} instead of {_FIRST_COVERAGE_YEAR}")
    return f"it {listed(gaps)}" if gaps else None


def _kept_copies(download: Download) -> list[Path]:
    names = {download.file_name + route.suffix for route in download.routes}
    return [path for path in store.kept_files() if path.name in names]


def _rows_in(kept: Path, download: Download) -> int:
    try:
        return len(read_document(kept).tables.get(download.kind, ()))
    except InputError:
        return 0
