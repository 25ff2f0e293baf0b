import errno
import os
from pathlib import Path

import pytest

from koplik import InputError, open_results
from koplik.engine.folder import Contents, staging


def contents(text):
    return Contents({f"{text}.csv": text}, None, [], [])


def write(folder, text, kind="run"):
    with staging(folder, kind) as stage:
        stage.save(contents(text))


def require_writable(folder, kind):
    with staging(folder, kind):
        pass


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_rerun_replaces_koplik_s_files_and_keeps_the_users(tmp_path):
    write(tmp_path / "out", "first")
    (tmp_path / "out" / "my-notes.txt").write_text("mine")
    write(tmp_path / "out", "second")
    assert names(tmp_path / "out") == ["my-notes.txt", "run.json", "second.csv"]
    assert names(tmp_path) == ["out"]


def test_a_failure_leaves_the_earlier_results_as_they_were(tmp_path):
    write(tmp_path / "out", "first")
    with pytest.raises(RuntimeError), staging(tmp_path / "out", "run") as stage:
        (stage.path / "half.csv").touch()
        raise RuntimeError
    assert names(tmp_path / "out") == ["first.csv", "run.json"]
    assert names(tmp_path) == ["out"]


@pytest.mark.parametrize("name", ["out", "out.partial"])
def test_a_folder_that_koplik_did_not_write_is_left_alone(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "run.json").write_text('{"mine": true}')
    with pytest.raises(InputError, match="Koplik did not write it"):
        write(tmp_path / "out", "results")
    assert names(tmp_path / name) == ["run.json"]


def test_a_file_a_fit_and_the_working_folder_are_never_replaced(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    write(tmp_path / "fit", "fitted", kind="fit")
    monkeypatch.chdir(tmp_path)
    for folder, message in [
        ("file", "did not write"),
        ("file/inside", "no writable folder"),
        ("fit", "koplik fit"),
        (".", "working folder"),
    ]:
        with pytest.raises(InputError, match=message):
            write(folder, "results")


def test_two_runs_never_write_one_folder(tmp_path):
    with staging(tmp_path / "out", "run"), pytest.raises(InputError, match="Another run"):
        write(tmp_path / "out", "second")


def test_a_newer_format_and_a_stranger_are_named(tmp_path):
    with pytest.raises(InputError, match="no results folder"):
        open_results(tmp_path)
    (tmp_path / "run.json").write_text('{"format_version": 99, "koplik_version": "9.0"}')
    with pytest.raises(InputError, match="Upgrade Koplik"):
        open_results(tmp_path)


def before_each_rename(monkeypatch, check):
    def rename(source, target, real=os.rename):
        check(Path(source), Path(target))
        real(source, target)

    monkeypatch.setattr(os, "rename", rename)


def keep_open(monkeypatch, path):
    def as_on_windows(source, _):
        if source == path:
            raise PermissionError(errno.EACCES, "Permission denied", str(source))

    before_each_rename(monkeypatch, as_on_windows)


def test_a_mount_point_takes_results_and_a_rerun(tmp_path, monkeypatch):
    volume = tmp_path / "out"
    (volume / "lost+found").mkdir(parents=True)

    def as_across_devices(source, target):
        if source == volume or (volume in source.parents) != (volume in target.parents):
            raise OSError(errno.EXDEV, "Invalid cross-device link")

    before_each_rename(monkeypatch, as_across_devices)
    write(volume, "first")
    write(volume, "second")
    assert names(volume) == ["lost+found", "run.json", "second.csv"]
    assert names(tmp_path) == ["out"]


def test_the_users_own_open_file_stops_nothing_and_is_never_overwritten(tmp_path, monkeypatch):
    write(tmp_path / "out", "first")
    for name in ("mine.xlsx", "second.csv", "earlier-second.csv"):
        (tmp_path / "out" / name).write_text(name)
    keep_open(monkeypatch, tmp_path / "out" / "mine.xlsx")
    write(tmp_path / "out", "second")
    kept = {path.read_text() for path in (tmp_path / "out").glob("*.[cx]*")}
    assert kept == {"mine.xlsx", "second.csv", "earlier-second.csv", "second"}


def test_an_open_result_is_refused_before_the_work(tmp_path, monkeypatch):
    write(tmp_path / "out", "first")
    keep_open(monkeypatch, tmp_path / "out" / "first.csv")
    with pytest.raises(InputError, match=r"first\.csv cannot be replaced.*Excel"):
        require_writable(tmp_path / "out", "run")
    assert names(tmp_path / "out") == ["first.csv", "run.json"]
    assert names(tmp_path) == ["out"]


def test_a_result_opened_during_the_work_loses_neither_run(tmp_path, monkeypatch):
    write(tmp_path / "out", "first")
    with pytest.raises(OSError, match="new ones are in"), staging(tmp_path / "out", "run") as stage:
        keep_open(monkeypatch, tmp_path / "out" / "first.csv")
        stage.save(contents("second"))
    assert names(tmp_path / "out") == ["first.csv", "run.json"]
    assert (tmp_path / "out.partial" / "second.csv").exists()


@pytest.mark.parametrize("moves_made", range(4))
def test_a_kill_between_two_moves_is_undone_by_the_next_run(tmp_path, monkeypatch, moves_made):
    write(tmp_path / "out", "first")
    allowed = iter(range(moves_made))

    def die(*_):
        if next(allowed, None) is None:
            raise SystemExit

    with pytest.raises(SystemExit), staging(tmp_path / "out", "run") as stage:
        before_each_rename(monkeypatch, die)
        stage.save(contents("second"))
    monkeypatch.undo()
    require_writable(tmp_path / "out", "run")
    assert names(tmp_path / "out") == ["first.csv", "run.json"]


def test_the_lock_is_held_until_the_folder_is_in_place(tmp_path, monkeypatch):
    refused = []

    def start_another(source, _):
        if source.name == "out.partial":
            with pytest.raises(InputError, match="Another run") as refusal:
                write(tmp_path / "out", "second")
            refused.append(refusal)

    before_each_rename(monkeypatch, start_another)
    write(tmp_path / "out", "first")
    assert refused
    assert names(tmp_path / "out") == ["first.csv", "run.json"]
