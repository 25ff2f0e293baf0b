"""A client that is not the app's page, on the real websocket of a local server."""

import itertools
import json
import os
from contextlib import contextmanager

import httpx
import pytest
from websockets.sync.client import connect

from koplik.app.receiving import INPUTS
from tests import scenarios
from tests.app import made_up
from tests.browser import serving

COVERAGE = "place,year,vaccine,coverage\nNGA,2020,MCV1,0.5\n"
LONG_AGO_NS = 10**18


@pytest.fixture(scope="module")
def address():
    with serving() as address:
        yield address


class Client:
    def __init__(self, address, socket):
        self.address, self.socket, self.heard, self.tags = address, socket, "", itertools.count()
        self.send(method="init", data={})
        self.send(method="update", data={"act": {"id": "view", "text": "data"}})

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def hear(self, words):
        while words not in (message := self.socket.recv(timeout=120)):
            self.heard += message
        self.heard += message
        return json.loads(message)

    def ask(self, method, *args):
        self.send(method=method, args=args, tag=(tag := next(self.tags)))
        return self.hear(f'"tag": {tag}')["response"]

    def store(self, name, text, **more):
        job = self.ask("uploadInit", [{"name": name, "size": len(text), "type": "", **more}])
        url = f"{self.address}/{job['value']['uploadUrl']}"
        assert httpx.post(url, content=text, trust_env=False).status_code == 200
        return job["value"]["jobId"]

    def upload(self, field, name, text, **more):
        return self.ask("uploadEnd", self.store(name, text, **more), field)


@contextmanager
def client_of(address):
    with connect(
        f"{address.replace('http', 'ws')}/websocket/", proxy=None, max_size=None
    ) as socket:
        yield Client(address, socket)


@pytest.mark.parametrize("field", INPUTS)
def test_a_forged_path_is_neither_read_nor_touched(address, tmp_path, field):
    table, folder = tmp_path / "private.csv", tmp_path / "folder"
    table.write_text(COVERAGE)
    folder.mkdir()
    scenario = scenarios.write(folder, place="private place", history=False)
    contents = {
        "private.geojson": made_up.geojson().encode(),
        "private.zip": made_up.zipped({"private.csv": made_up.LINE_LIST}),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    files = [table, scenario, *(tmp_path / name for name in contents)]
    for path in files:
        os.utime(path, ns=(LONG_AGO_NS, LONG_AGO_NS))  # reading would bring its access time up

    with client_of(address) as client:
        for path in (*files, folder):
            forged = {"name": path.name, "size": 1, "type": "", "datapath": str(path)}
            client.send(method="update", data={field: [forged]})
        # Honest uploads come after, so once they show, the forged ones have had their turn.
        own = scenarios.write(tmp_path).read_text()
        client.upload("scenario_file", str(scenario), own, datapath=str(scenario))
        client.hear("Vaccination so far: Ghana")
        client.upload(field, "own.csv", COVERAGE, datapath=str(table))
        client.hear("own.csv")

    assert "private" not in client.heard
    for path in files:
        assert (path.stat().st_atime_ns, path.stat().st_mtime_ns) == (LONG_AGO_NS, LONG_AGO_NS)
    assert table.read_text() == COVERAGE


def test_an_upload_belongs_to_the_visitor_who_began_it(address):
    with client_of(address) as owner, client_of(address) as other:
        job = owner.store("theirs.csv", COVERAGE)
        other.ask("uploadEnd", job, "data_files")
        other.upload("data_files", "own.csv", COVERAGE)
        other.hear("own.csv")
        assert "theirs.csv" not in other.heard
        owner.ask("uploadEnd", job, "data_files")
        owner.hear("theirs.csv")


def test_values_that_no_page_sends_leave_the_visit_working(address):
    with client_of(address) as client:
        for act in (7, [], {"id": ["key-title"], "text": ""}, {"id": "key-title"}):
            client.send(method="update", data={"act": act})
        client.send(method="update", data={"act": {"id": "country", "text": "example:../nigeria"}})
        assert "Choose fewer" in client.ask("uploadInit", [{"name": "a"}] * 17)["error"]
        unsent = client.ask("uploadInit", [{"name": "a"}])["value"]["jobId"]
        assert "cut short" in client.ask("uploadEnd", unsent, "data_files")["error"]
        for control, text in [("country", "GHA"), ("key-history-mcv1-coverage-2020", "a\ud800\0b")]:
            client.send(method="update", data={"act": {"id": control, "text": text}})
        client.hear("a  b")
        assert "Koplik failed" not in client.heard
