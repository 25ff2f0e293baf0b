"""Downloads, from an imitation of the services on this machine."""

import json
import socket

import httpx
import pytest
import truststore

from koplik.cli.main import execute
from koplik.readers import download, fetch
from koplik.readers.store import kept_documents, kept_files
from tests.who_service import WhoService, case_rows, coverage_rows, workbook


@pytest.fixture
def service(home, monkeypatch):
    monkeypatch.setattr(download, "WAITS_SECONDS", (0, 0))
    with WhoService() as server:
        for setting, value in server.environment.items():
            monkeypatch.setenv(setting, value)
        yield server


def kept(kind, column):
    return [value for document in kept_documents(kind) for value in document.tables[kind][column]]


def test_all_that_a_brief_needs_arrives_and_its_recency_is_listed(service, capsys):
    assert execute(["data", "fetch"]) == 0
    assert len(kept("coverage", "coverage")) == len(coverage_rows()) > service.page_rows
    assert kept("campaigns", "doses") == [2.9e6] * 5
    assert len(kept("cases", "cases")) == len(case_rows()) + 72
    assert kept("schedule", "age_years") == [0.75, 1.5, 0.75, 1.5]
    assert not kept_documents("population")
    capsys.readouterr()
    execute(["data", "list"])
    listing = " ".join(capsys.readouterr().out.split())
    for line in ("coverage 2025", "campaigns 2018-10", "annual cases 2025", "cases 2025-12"):
        assert line in listing


def test_the_library_call_reports_progress(service):
    calls = []
    [fetched] = fetch.fetch_all(["coverage"], lambda *call: calls.append(call))
    assert (fetched.path.name, fetched.error) == ("who-coverage.csv", None)
    assert [call[1:] for call in calls] == [(0, None), (40, 72), (72, 72)]


def test_population_on_request_after_a_cut(service):
    service.faults = ["cut"]
    assert execute(["data", "fetch", "population"]) == 0
    assert kept("population", "value") == [1_600_500, 1_500_500] * 2


def test_passing_faults_are_retried_and_the_earlier_copy_is_set_aside(service, home, monkeypatch):
    execute(["data", "fetch", "coverage"])
    monkeypatch.setattr(download, "TIMEOUT", httpx.Timeout(0.5))
    service.tables["MT_AD_COV_LONG"] = coverage_rows(70)
    service.faults = [503, "silence", None, "cut"]
    assert execute(["data", "fetch", "coverage"]) == 0
    assert max(kept("coverage", "coverage")) == 0.7
    [earlier] = (home / "data" / "earlier").iterdir()
    assert ",88" in earlier.read_text()


@pytest.mark.parametrize(
    ("faults", "rows", "cause"),
    [
        ([None, "cut", "cut", "cut"], coverage_rows(70), "connection was cut"),
        (["web page"] * 3, coverage_rows(70), "web page instead of data"),
        (["half"] * 3, coverage_rows(70), "no whole table"),
        ([500] * 3, coverage_rows(70), 'answered 500 Internal Server Error ("The service is'),
        ([None, "no rows"], coverage_rows(70), "should have 72 rows"),
        ([None, "same page"], coverage_rows(70), "should have 72 rows"),
        ([], [{"NEW_NAME": "GHA"}], "Could not find a property named 'CODE'"),
        ([], [row | {"COVERAGE": "high"} for row in coverage_rows()], "cannot be used"),
        ([], coverage_rows(70)[1:], "starts in 1981 instead of 1980"),
        ([], coverage_rows(70)[:60], "has no RCV1"),
        ([], coverage_rows(70)[::5], "under half as many"),
    ],
)
def test_a_failure_leaves_the_kept_copy(service, capsys, faults, rows, cause):
    execute(["data", "fetch", "coverage"])
    service.faults, service.tables["MT_AD_COV_LONG"] = list(faults), rows
    assert execute(["data", "fetch", "coverage", "cases"]) == 1
    assert cause in capsys.readouterr().err
    assert max(kept("coverage", "coverage")) == 0.88
    assert [path.name for path in kept_files()] == ["who-coverage.csv", "who-cases.csv"]


def test_whos_real_reply_is_too_short_so_the_bulk_file_is_taken(service, shared, capsys):
    execute(["data", "fetch", "coverage"])
    del service.tables["MT_AD_COV_LONG"]
    reply = json.loads((shared / "data/field/xmart_AD_COVERAGES_BGD.json").read_text())
    service.tables["AD_COVERAGES"] = reply["value"]
    service.files["coverage-data.xlsx"] = workbook(coverage_rows(70))
    assert execute(["data", "fetch", "coverage"]) == 0
    assert "starts in 2024 instead of 1980 and has no RCV1" in capsys.readouterr().err
    assert [path.name for path in kept_files()] == ["who-coverage.xlsx"]
    assert max(kept("coverage", "coverage")) == 0.7


def test_unicef_is_the_last_resort(service, shared):
    del service.tables["MT_AD_COV_LONG"]
    header, row = (shared / "data/field/unicef_sdmx_IM_MCV1.csv").read_text().splitlines()[:2]
    rows = [row.replace("MCV1", dose).replace("2015", "1980") for dose in ("MCV1", "MCV2", "RCV1")]
    service.files[".IM_MCV1+IM_MCV2+IM_RCV1.."] = "\n".join([header, *rows]).encode()
    assert execute(["data", "fetch", "coverage"]) == 0
    assert kept("coverage", "vaccine") == ["mcv1", "mcv2", "rcv1"]


def test_half_an_archive_is_not_kept(service, capsys):
    service.faults = ["half", "half"]
    assert execute(["data", "fetch", "population"]) == 1
    assert "cut short" in capsys.readouterr().err
    assert not kept_files()


def test_a_host_that_cannot_be_reached_is_waited_for_once(service, monkeypatch):
    waits = []
    monkeypatch.setattr(download.time, "sleep", waits.append)
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        results = list(fetch.fetch_all(address=f"http://127.0.0.1:{silent.getsockname()[1]}"))
    assert ["no connection" in str(fetched.error) for fetched in results] == [True] * 5
    assert len(waits) == 2


def test_the_systems_certificates_are_trusted(monkeypatch):
    monkeypatch.setattr(httpx, "Client", dict)
    assert isinstance(download.new_client()["verify"], truststore.SSLContext)


def test_an_address_that_is_none(service, capsys):
    assert execute(["data", "fetch", "--address", "my mirror"]) == 2
    assert "expected an address" in capsys.readouterr().err
