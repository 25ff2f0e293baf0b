"""A results folder: built as DIR.partial, and put in place whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.engine.executors import ANSWERS_FOLDER
from koplik.engine.tables import write_csv
from koplik.inputs.from_files.line_lists import keys_to_save
from koplik.scenario.schema import Scenario
from koplik.scenario.values import from_home

FORMAT_VERSION = 1
RECORD = "run.json"
_OURS = ".koplik-"  # begins the name of every file that is only bookkeeping
_MARK, _MOVES, _REPLACED = f"{_OURS}inputs", f"{_OURS}moves", f"{_OURS}replaced"
_REMEDY = "Choose another folder with --out."


@dataclass(frozen=True)
class Contents:
    """What a command saves. A table goes by its name's suffix, and a path is a folder to copy."""

    files: Mapping[str, pd.DataFrame | str | bytes | Path]
    scenario: Scenario | None
    sources: Sequence[Source]
    notices: Sequence[Notice]
    record: Mapping[str, Any] = field(default_factory=dict)  # more for run.json


class StagingFolder:
    """Where a command keeps its finished work, until `save` puts the results in place."""

    def __init__(self, destination: Path, kind: str) -> None:
        self.destination, self.kind = destination, kind
        self.path = destination.with_name(f"{destination.name}.partial")
        if destination.is_dir() and not _can_move_files(destination, destination.parent):
            self.path = destination / f"{_OURS}partial"  # as on a mount point

    @property
    def is_worth_keeping(self) -> bool:
        patterns = (RECORD, "draws/*.parquet", f"{ANSWERS_FOLDER}/*")
        return any(any(self.path.glob(pattern)) for pattern in patterns)

    def save(self, contents: Contents) -> Path:
        """Write the files and run.json, and put them in place."""
        in_place = [  # as the draws are
            name
            for name, content in contents.files.items()
            if isinstance(content, Path) and content == self.path / name
        ]
        for name in set(_contents(self.path)).difference(in_place):
            _remove(self.path / name)
        for name in contents.files.keys() - in_place:
            _write(self.path / name, contents.files[name])
        notices = list(contents.notices)
        record = {
            "format_version": FORMAT_VERSION,
            "koplik_version": version("koplik"),
            "kind": self.kind,
            "files": _contents(self.path),
            "scenario": keys_to_save(contents.scenario) if contents.scenario else None,
            **contents.record,
            "sources": [asdict(source) for source in contents.sources],
            "notices": notices,
            "notice_kinds": [[notice.code, notice.level.name, notice.place] for notice in notices],
        }
        _write(self.path / RECORD, json.dumps(record, indent=1, ensure_ascii=False))
        _put_in_place(self)
        return self.destination


@contextmanager
def staging(folder: str | Path, kind: str) -> Iterator[StagingFolder]:
    """Lock the folder, and refuse it now if the results of that command could not go there."""
    destination = from_home(folder).resolve()
    if destination == Path.cwd() or destination in Path.cwd().parents:
        raise InputError(f"{folder} holds the working folder, so it cannot be replaced. {_REMEDY}")
    nearest = destination
    if not destination.is_dir():
        nearest = next(parent for parent in destination.parents if parent.exists())
    if not _can_move_files(nearest, nearest):
        raise InputError(f"{folder} cannot be made, as {nearest} is no writable folder. {_REMEDY}")
    stage = StagingFolder(destination, kind)
    with _locked(stage):
        if not _is_vacant(stage.path) and not (stage.path / _MARK).exists():
            raise InputError(f"{stage.path} exists and Koplik did not write it. {_REMEDY}")
        stage.path.mkdir(exist_ok=True)
        (stage.path / _MARK).touch()
        _undo_moves(stage)  # of a run that died as it put its files in place
        try:
            _require_ours(stage)
            _require_movable(stage)
            yield stage
        except (KeyboardInterrupt, OSError) as error:
            if stage.is_worth_keeping:
                error.add_note("The finished work is kept. The same command carries on from it.")
            raise
        finally:
            if not stage.is_worth_keeping and not (stage.path / _MOVES).exists():
                shutil.rmtree(stage.path, ignore_errors=True)


def read_run_record(folder: str | Path) -> dict[str, Any]:
    record = _record_if_ours(Path(folder))
    if record is None:
        raise InputError(
            f"{folder} is no results folder: it has no {RECORD} from Koplik. "
            "Name the folder that `koplik run` wrote."
        )
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} was written by Koplik {record['koplik_version']}, in a newer format. "
            "Upgrade Koplik to open it."
        )
    if record["kind"] != "run":
        raise InputError(
            f"{folder} holds the results of `koplik {record['kind']}`. Name one from `koplik run`."
        )
    return record


def stored_notices(record: Mapping[str, Any]) -> list[Notice]:
    """The first release kept only their text."""
    texts = record["notices"]
    kinds = record.get("notice_kinds", [("stored", "ASSUMPTION", None)] * len(texts))
    return [
        Notice(code, text, Level[level], place)
        for text, (code, level, place) in zip(texts, kinds, strict=True)
    ]


@contextmanager
def _locked(stage: StagingFolder) -> Iterator[None]:
    # The lock lies outside the staging folder, so that it can be held while that moves.
    path = stage.path.with_name(f"{_OURS}lock-{stage.path.name}")
    lock = FileLock(path, timeout=0)
    made = [parent for parent in path.parents if not parent.exists()]
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing {stage.destination}. Wait, or choose another --out."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()  # while it is held; on Windows, releasing it removes it
        lock.release()
        with suppress(OSError):
            for parent in made:
                parent.rmdir()  # only if nothing was saved


def _require_movable(stage: StagingFolder) -> None:
    try:
        _move(stage, _moves_out(stage))
    except OSError as error:
        raise InputError(f"{_stuck(error)} Close it, or choose another --out.") from None
    finally:
        _undo_moves(stage)


def _require_ours(stage: StagingFolder) -> None:
    if _is_vacant(stage.destination):
        return
    record = _record_if_ours(stage.destination)
    if record is None:
        raise InputError(f"{stage.destination} exists and Koplik did not write it. {_REMEDY}")
    if record.get("kind") != stage.kind:
        raise InputError(
            f"{stage.destination} holds the results of `koplik {record.get('kind')}`. {_REMEDY}"
        )


def _can_move_files(source: Path, target: Path) -> bool:
    """Found by trying, as neither permissions nor `ismount` show every bind mount or share."""
    name = f"{_OURS}{uuid.uuid4().hex}"
    try:
        (source / name).touch()
        (source / name).rename(target / name).unlink()
    except OSError:
        with suppress(OSError):
            (source / name).unlink()
        return False
    return True


def _contents(folder: Path) -> list[str]:
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    # A new volume comes with lost+found.
    return sorted(name for name in names if not name.startswith((_OURS, "lost+found")))


def _is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not _contents(path))


def _record_if_ours(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(record, dict) and {"format_version", "koplik_version"} <= record.keys()
    return record if is_ours else None


def _write(path: Path, content: pd.DataFrame | str | bytes | Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        shutil.copytree(content, path)
    elif isinstance(content, pd.DataFrame) and path.suffix == ".parquet":
        content.to_parquet(path, index=False)
    elif isinstance(content, pd.DataFrame):
        write_csv(content, path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def _put_in_place(stage: StagingFolder) -> None:
    """An existing folder stays, with the user's own files, and only Koplik's are swapped."""
    if not stage.destination.exists():
        stage.path.rename(stage.destination)
        for path in list(stage.destination.glob(f"{_OURS}*")):
            _remove(path)
        return
    _require_ours(stage)
    moves = _moves_out(stage)
    taken = set(_contents(stage.destination)) - {source.name for source, _ in moves}
    # run.json leaves first and arrives last, so a mixture never opens as results.
    for name in sorted(_contents(stage.path), key=RECORD.__eq__):
        spare = name
        while spare in taken:  # by a file of the user's
            spare = f"earlier-{spare}"
        moves += [(stage.destination / name, stage.destination / spare)] * (spare != name)
        moves.append((stage.path / name, stage.destination / name))
    try:
        _move(stage, moves)
    except OSError as error:
        _undo_moves(stage)
        raise OSError(
            f"{_stuck(error)} The earlier results are as they were, and the new ones are in "
            f"{stage.path}. Close the file and run the command again."
        ) from None
    (stage.path / _MOVES).unlink()
    shutil.rmtree(stage.path, ignore_errors=True)


def _moves_out(stage: StagingFolder) -> list[tuple[Path, Path]]:
    listed = (_record_if_ours(stage.destination) or {}).get("files", ())
    present = _contents(stage.destination)
    names = [name for name in (RECORD, *listed) if name in present]
    return [(stage.destination / name, stage.path / f"{_REPLACED}-{name}") for name in names]


def _move(stage: StagingFolder, moves: list[tuple[Path, Path]]) -> None:
    """The moves are noted first, so that they can be undone even after a kill."""
    noted = [[(path.parent == stage.path, path.name) for path in move] for move in moves]
    (stage.path / _MOVES).write_text(json.dumps(noted))
    for source, target in moves:
        source.rename(target)


def _undo_moves(stage: StagingFolder) -> None:
    try:
        noted = json.loads((stage.path / _MOVES).read_text())
    except (OSError, ValueError):  # no move was begun
        noted = []
    for move in reversed(noted):
        source, target = (
            (stage.path if is_staged else stage.destination) / Path(name).name
            for is_staged, name in move
        )
        if os.path.lexists(target) and not os.path.lexists(source):
            target.rename(source)
    (stage.path / _MOVES).unlink(missing_ok=True)


def _stuck(error: OSError) -> str:
    return (
        f"{error.filename} cannot be replaced ({error.strerror}). It may be open in another "
        "program, such as Excel."
    )


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
