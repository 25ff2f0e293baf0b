import json
import os
import shutil
import time
from pathlib import Path

import pytest

from koplik.app import limits
from koplik.app.visit import Visit
from koplik.app.visitors import Visitors, new_secret, visitors_folder
from koplik.app.workspace import VisitorFolder
from koplik.readers.folders import cache_folder
from tests.app import made_up


def test_someone_who_only_looks_leaves_nothing(visitor):
    visitor.act("view", "data")
    assert not visitor.editor.folder.path.exists()


def test_a_restart_keeps_the_view_mistakes_and_what_was_asked_for(arrive):
    visitor = arrive(simulates=True).open("uncertainty")
    visitor.act("key-uncertainty-draws", "2")
    visitor.act("start-draws")
    again = arrive(simulates=True)
    assert again.result.value.annual.equals(visitor.result.value.annual)
    assert again.result.value.draws == 2
    again.act("key-strategies-1-campaigns-0-coverage", "190")
    assert arrive().values()["key-strategies-1-campaigns-0-coverage"] == "190"


def test_deleting_leaves_no_file_and_no_parsed_table(visitor):
    def cached():
        return set((cache_folder() / "tables").rglob("*.arrow"))

    before = cached()
    unique = f"Port,{10_000_000 + time.time_ns() % 99_999}"
    visitor.open("data").drop({"sheet.csv": made_up.SHEET.replace("Port,10000000", unique)})
    own = cached() - before
    visitor.act("delete")
    visitor.act("delete-for-good")
    assert own and not own & cached()
    assert not visitor.editor.folder.path.exists()
    assert "undo" not in visitor.values()


@pytest.mark.parametrize("text", ["{", json.dumps({"format_version": 99, "drafts": {}})])
def test_work_that_cannot_be_read_is_set_aside_whole(tmp_path, text):
    (tmp_path / "work.json").write_text(text)
    visit = Visit(VisitorFolder(tmp_path), True, "en", print)
    assert "set aside" in visit.messages[""]
    assert [path.read_text() for path in tmp_path.glob("*/work.json")] == [text]


def test_work_saved_by_this_release_opens(arrive, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "promises/v0_2/visitor", tmp_path / "visitor")
    visitor = arrive()
    history = visitor.scenario.history
    assert history.mcv1.coverage == {2000: 0.5, 2024: 0.7}
    assert [campaign.date for campaign in history.campaigns] == ["2018-10", "2024-10"]
    assert visitor.result.value.districts.names == ("Hill", "Lake")


def test_only_a_whole_secret_finds_a_visit_again(home):
    visitors, secret = Visitors(is_local=True), new_secret()
    mine = visitors.visit_of(secret, "en", print)
    assert visitors.visit_of(secret, "en", print) is mine
    assert secret not in str(mine.editor.folder.path)
    for cookie in (None, "", "../x", secret[:-1]):
        first, second = (visitors.visit_of(cookie, "en", print) for _ in range(2))
        assert first.editor.folder.path != second.editor.folder.path
        assert first.editor.folder.path.parent == visitors_folder()


@pytest.mark.parametrize("is_local", [True, False])
def test_only_a_shared_server_lets_unused_work_expire(home, is_local):
    for name, days in (("old", limits.KEPT_DAYS + 1), ("recent", limits.KEPT_DAYS - 1)):
        (visitors_folder() / name).mkdir(parents=True)
        os.utime(visitors_folder() / name, (time.time() - days * 86_400,) * 2)
    Visitors(is_local).visit_of(None, "en", print)
    assert {path.name for path in visitors_folder().iterdir()} == {"recent", *["old"] * is_local}


def test_a_shared_server_never_fetches(arrive, monkeypatch):
    visitor, started = arrive(is_local=False), []
    monkeypatch.setattr(visitor.visit.jobs["fetch"], "start", started.append)
    visitor.act("fetch")
    assert started == []
    visitor.visit.is_local = True
    visitor.act("fetch")
    assert len(started) == 1
