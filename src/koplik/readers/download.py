"""Getting one file, or one table of WHO's OData service, whole or not at all."""

import contextlib
import csv
import json
import re
import ssl
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import httpx
import truststore

from koplik.readers import files
from koplik.readers.header import clean

WAITS_SECONDS = (1.0, 3.0, 9.0)  # before each further try
TIMEOUT = httpx.Timeout(120.0, connect=15.0)
_PAGE_ROWS = 20_000
_EXPLANATION_BYTES, _EXPLANATION_SHOWN = 20_000, 300

Progress = Callable[[int, int | None], None]  # how much has come, and of how much
Result = TypeVar("Result")


class DownloadError(OSError):
    """Nothing usable arrived, and the data folder is as it was."""


class _PassingError(DownloadError):
    """A failure that another try may not have."""


class UnreachableError(DownloadError):
    """No connection could be made, so other files on that host are not worth waiting for."""


def new_client() -> httpx.Client:
    # An office's proxy signs traffic with a certificate that only the system's store has.
    certificates = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return httpx.Client(timeout=TIMEOUT, follow_redirects=True, verify=certificates)


def save_file(client: httpx.Client, url: str, path: Path, progress: Progress) -> None:
    def attempt() -> None:
        with client.stream("GET", url) as response, path.open("wb") as file:
            length = response.headers.get("content-length", "")
            for chunk in _chunks(response, url):
                file.write(chunk)
                progress(response.num_bytes_downloaded, int(length) if length.isdecimal() else None)

    _with_retries(url, attempt)


def save_table(
    client: httpx.Client, url: str, query: dict[str, str], path: Path, progress: Progress
) -> None:
    """Page by page, as CSV. It asks for JSON, as only that says how many rows there should be."""
    query = query | {"$top": str(_PAGE_ROWS), "$count": "true"}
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
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def _with_retries(url: str, attempt: Callable[[], Result]) -> Result:
    for wait_seconds in (*WAITS_SECONDS, None):
        failure = DownloadError
        try:
            return attempt()
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            reason, failure = f"no connection could be made ({error})", UnreachableError
        except httpx.TimeoutException:
            reason = "it did not answer in time"
        except httpx.HTTPError as error:
            reason = f"the connection was cut ({error})"
        except _PassingError as error:
            reason = str(error)
        if wait_seconds is not None:
            time.sleep(wait_seconds)
    raise failure(f"{url} failed {len(WAITS_SECONDS) + 1} times: {reason}.")


def _chunks(response: httpx.Response, url: str) -> Iterable[bytes]:
    answer = f"answered {response.status_code} {response.reason_phrase}".strip()
    answer += "" if response.is_success else _explanation(response)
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


def _explanation(response: httpx.Response) -> str:
    """The server's own words on an error, from JSON, a web page or plain text."""
    text = next(response.iter_bytes(_EXPLANATION_BYTES), b"").decode(errors="replace")
    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
        answer = json.loads(text)
        error = answer.get("error", answer)
        text = str(error if isinstance(error, str) else error["message"])
    words = clean(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", text))
    return f' ("{words[:_EXPLANATION_SHOWN]}")' if words else ""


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
