"""A results folder: built as DIR.partial, and put in place whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from koplik.core.errors import InputError
from koplik.scenario.values import from_home

Kind = Literal["run", "plan", "fit"]
FORMAT_VERSION = 1
RECORD = "run.json"
_OURS = ".koplik-"  # begins the name of every file that is only bookkeeping
_MARK, _MOVES, _REPLACED = f"{_OURS}inputs", f"{_OURS}moves", f"{_OURS}replaced"
_REMEDY = "Choose another folder with --out."


class StagingFolder:
    """The partial folder. Write files into `path`, then call `finish`."""

    def __init__(self, destination: Path, kind: Kind) -> None:
        self.destination, self.kind = destination, kind
        self.path = destination.with_name(f"{destination.name}.partial")
        if destination.is_dir() and not _can_move_files(destination, destination.parent):
            self.path = destination / f"{_OURS}partial"  # as on a mount point
        self.discarded_earlier_work = False
        self.is_finished = False

    @property
    def has_draws(self) -> bool:
        return any(self.path.glob("draws/*.parquet"))

    def finish(self, record: Mapping[str, Any]) -> None:
        """`record` joins the versions and the list of files in run.json."""
        header = {"format_version": FORMAT_VERSION, "koplik_version": version("koplik")}
        whole = {**header, "kind": self.kind, "files": _contents(self.path), **record}
        (self.path / RECORD).write_text(json.dumps(whole, indent=1, ensure_ascii=False), "utf-8")
        self.is_finished = True


@contextmanager
def building(
    folder: str | Path, kind: Kind, inputs_fingerprint: str = ""
) -> Iterator[StagingFolder]:
    """Draws in a partial folder are kept if they have the same fingerprint, and all else goes."""
    with _claimed(folder, kind) as site:
        _clear_stale_work(site, inputs_fingerprint)
        try:
            yield site
        except BaseException as error:
            if site.has_draws:
                error.add_note(
                    "The finished draws are kept. The same command carries on from them."
                )
            raise
        finally:
            if not site.is_finished and not site.has_draws:
                shutil.rmtree(site.path, ignore_errors=True)
        if site.is_finished:
            _put_in_place(site)


def require_writable(folder: str | Path, kind: Kind) -> None:
    """Refuse a folder that could not be put in place. Call this before any long work."""
    with _claimed(folder, kind):
        pass


def read_record(folder: str | Path) -> dict[str, Any]:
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
    return record


@contextmanager
def _claimed(folder: str | Path, kind: Kind) -> Iterator[StagingFolder]:
    """Lock the folder, and check that Koplik may replace it and can."""
    destination = from_home(folder).resolve()
    if destination == Path.cwd() or destination in Path.cwd().parents:
        raise InputError(f"{folder} holds the working folder, so it cannot be replaced. {_REMEDY}")
    nearest = destination
    if not destination.is_dir():
        nearest = next(parent for parent in destination.parents if parent.exists())
    if not _can_move_files(nearest, nearest):
        raise InputError(f"{folder} cannot be made, as {nearest} is no writable folder. {_REMEDY}")
    site = StagingFolder(destination, kind)
    # The lock lies outside the partial folder, so that it can be held while that moves.
    lock_path = site.path.with_name(f"{_OURS}lock-{site.path.name}")
    lock = FileLock(lock_path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing {folder}. Wait, or choose another --out."
        ) from None
    try:
        if not _is_vacant(site.path) and not (site.path / _MARK).exists():
            raise InputError(f"{site.path} exists and Koplik did not write it. {_REMEDY}")
        site.path.mkdir(exist_ok=True)
        _undo_moves(site)  # of a run that died as it put its files in place
        _require_ours(site)
        try:
            _move(site, _moves_out(site))
        except OSError as error:
            raise InputError(f"{_stuck(error)} Close it, or choose another --out.") from None
        finally:
            _undo_moves(site)
        yield site
    finally:
        with suppress(OSError):
            site.path.rmdir()  # if it is empty
        with suppress(OSError):
            lock_path.unlink()  # while it is held; on Windows, releasing it removes it
        lock.release()


def _require_ours(site: StagingFolder) -> None:
    if _is_vacant(site.destination):
        return
    record = _record_if_ours(site.destination)
    if record is None:
        raise InputError(f"{site.destination} exists and Koplik did not write it. {_REMEDY}")
    if record.get("kind") != site.kind:
        raise InputError(
            f"{site.destination} holds the results of `koplik {record.get('kind')}`. {_REMEDY}"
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


def _clear_stale_work(site: StagingFolder, inputs_fingerprint: str) -> None:
    mark = site.path / _MARK
    resumes = bool(inputs_fingerprint) and mark.exists() and mark.read_text() == inputs_fingerprint
    site.discarded_earlier_work = not resumes and site.has_draws
    for path in site.path.iterdir():
        if path != mark and not (resumes and path.is_dir()):
            _remove(path)
    if not resumes:
        mark.write_text(inputs_fingerprint)


def _put_in_place(site: StagingFolder) -> None:
    """An existing folder stays, with the user's own files, and only Koplik's are swapped."""
    if not site.destination.exists():
        site.path.rename(site.destination)
        (site.destination / _MARK).unlink()
        return
    _require_ours(site)
    moves = _moves_out(site)
    taken = set(_contents(site.destination)) - {source.name for source, _ in moves}
    # run.json leaves first and arrives last, so a mixture never opens as results.
    for name in sorted(_contents(site.path), key=RECORD.__eq__):
        spare = name
        while spare in taken:  # by a file of the user's
            spare = f"earlier-{spare}"
        moves += [(site.destination / name, site.destination / spare)] * (spare != name)
        moves.append((site.path / name, site.destination / name))
    try:
        _move(site, moves)
    except OSError as error:
        _undo_moves(site)
        raise OSError(
            f"{_stuck(error)} The earlier results are as they were, and the new ones are in "
            f"{site.path}. Close the file and run the command again."
        ) from None
    (site.path / _MOVES).unlink()
    shutil.rmtree(site.path, ignore_errors=True)


def _moves_out(site: StagingFolder) -> list[tuple[Path, Path]]:
    listed = (_record_if_ours(site.destination) or {}).get("files", ())
    present = _contents(site.destination)
    names = [name for name in (RECORD, *listed) if name in present]
    return [(site.destination / name, site.path / f"{_REPLACED}-{name}") for name in names]


def _move(site: StagingFolder, moves: list[tuple[Path, Path]]) -> None:
    """The moves are noted first, so that they can be undone even after a kill."""
    noted = [[(path.parent == site.path, path.name) for path in move] for move in moves]
    (site.path / _MOVES).write_text(json.dumps(noted))
    for source, target in moves:
        source.rename(target)


def _undo_moves(site: StagingFolder) -> None:
    try:
        noted = json.loads((site.path / _MOVES).read_text())
    except (OSError, ValueError):  # no move was begun
        noted = []
    for move in reversed(noted):
        source, target = (
            (site.path if is_staged else site.destination) / Path(name).name
            for is_staged, name in move
        )
        if os.path.lexists(target) and not os.path.lexists(source):
            target.rename(source)
    (site.path / _MOVES).unlink(missing_ok=True)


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
