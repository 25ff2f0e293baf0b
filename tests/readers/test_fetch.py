"""Downloads, from a made-up service on this machine."""

import gzip
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest

from koplik.cli.main import execute
from koplik.readers import fetch
from koplik.readers.store import kept_documents, kept_files

POPULATION = "ISO3_code,Time,AgeGrp,PopMale,PopFemale\nGHA,{},0+,1500.5,1600.5\n"


def coverage_rows(percent):
    row = {"COUNTRY": "GHA", "COVERAGE_CATEGORY": "WUENIC", "VACCINECODE": "MCV1"}
    return [
        {**row, "YEAR": year, "REVISION_YEAR": revision, "PERCENTAGE": value}
        for year in (2018, 2019, 2020)
        for revision, value in ((2024, percent), (2023, 10))
    ]


class Service(BaseHTTPRequestHandler):
    """Sends at most four rows a page. `server.faults` spoil the next answers, in order."""

    def do_GET(self):
        url = urlsplit(self.path)
        name, query = url.path.rsplit("/", 1)[1], dict(parse_qsl(url.query))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if name.endswith(".gz"):
            body = gzip.compress(POPULATION.format(name[-11:-7]).encode())
        else:
            rows = self.server.tables[name]
            skip = 0 if fault == "same page" else int(query["$skip"])
            page = [] if fault == "no rows" else rows[skip : skip + 4]
            body = json.dumps({"@odata.count": len(rows), "value": page}).encode()
        if fault == "silence":
            self.server.done.wait(1)
            return
        body = {"web page": b"<html>Maintenance</html>", "half": body[:30]}.get(fault, body)
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:20] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(home, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Service)
    server.faults, server.done = [], threading.Event()
    campaign = {"COUNTRY": "GHA", "YEAR": 2018, "INTERVENTION": "MR", "STATUS": "Done"}
    case = {"GROUP": "COUNTRIES", "CODE": "GHA", "DISEASE": "MEASLES"}
    server.tables = {
        "AD_COVERAGES": coverage_rows(61),
        "V_SIA_MAIN_MR": [{**campaign, "AGEGROUP": "9-59 M", "DOSES": 1000.0, "TARGET": None}],
        "MT_AD_INC_LONG": [
            {**case, "YEAR": 2020, "CASES": 7},
            {**case, "YEAR": 2021, "CASES": None},
        ],
    }
    for setting in ("KOPLIK_WHO_URL", "KOPLIK_UN_URL"):
        monkeypatch.setenv(setting, f"http://127.0.0.1:{server.server_port}/made-up/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetch, "WAITS_SECONDS", (0, 0))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


def kept(kind, column):
    return [value for document in kept_documents(kind) for value in document.tables[kind][column]]


def test_pages_are_joined_and_the_latest_revision_wins(service):
    assert execute(["data", "fetch"]) == 0
    assert kept("coverage", "coverage") == [0.61] * 3
    assert kept("campaigns", "doses") == [1000]
    assert kept("cases", "cases") == [7]
    assert not kept_documents("population")


def test_population_on_request_after_a_cut(service):
    service.faults = ["cut"]
    assert execute(["data", "fetch", "population"]) == 0
    assert kept("population", "value") == [1_600_500, 1_500_500] * 2


def test_passing_faults_are_retried_and_the_earlier_copy_is_set_aside(service, home, monkeypatch):
    execute(["data", "fetch", "coverage"])
    monkeypatch.setattr(fetch, "TIMEOUT", httpx.Timeout(0.5))
    service.tables["AD_COVERAGES"] = coverage_rows(70)
    service.faults = [503, "silence", None, "cut"]
    assert execute(["data", "fetch", "coverage"]) == 0
    assert kept("coverage", "coverage") == [0.7] * 3
    [earlier] = (home / "data" / "earlier").iterdir()
    assert ",61" in earlier.read_text()


@pytest.mark.parametrize(
    ("faults", "rows", "cause"),
    [
        ([None, "cut", "cut", "cut"], coverage_rows(70), "connection was cut"),
        (["web page"] * 3, coverage_rows(70), "web page instead of data"),
        (["half"] * 3, coverage_rows(70), "no whole table"),
        ([500] * 3, coverage_rows(70), "answered 500"),
        ([404], coverage_rows(70), "answered 404"),
        ([None, "no rows"], coverage_rows(70), "should have 6 rows"),
        ([None, "same page"], coverage_rows(70), "should have 6 rows"),
        ([], [{"NEW_NAME": "GHA", "OTHER": 1}], "cannot be used"),
        ([], coverage_rows(70)[:2], "under half as many"),
    ],
)
def test_a_failure_leaves_the_kept_copy(service, capsys, faults, rows, cause):
    execute(["data", "fetch", "coverage"])
    service.faults, service.tables["AD_COVERAGES"] = list(faults), rows
    assert execute(["data", "fetch", "coverage", "cases"]) == 1
    assert cause in capsys.readouterr().err
    assert kept("coverage", "coverage") == [0.61] * 3
    assert [path.name for path in kept_files()] == ["who-coverage.csv", "who-cases.csv"]


def test_half_an_archive_is_not_kept(service, capsys):
    service.faults = ["half", "half"]
    assert execute(["data", "fetch", "population"]) == 1
    assert "cut short" in capsys.readouterr().err
    assert not kept_files()


def test_an_address_that_is_none(service, capsys):
    assert execute(["data", "fetch", "--address", "my mirror"]) == 2
    assert "expected an address" in capsys.readouterr().err
