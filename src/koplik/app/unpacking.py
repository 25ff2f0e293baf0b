"""The guards that every upload passes before anything reads it as a table, a map or a scenario."""

import copy
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from koplik.app import limits
from koplik.core.errors import InputError
from koplik.report.language import _

SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg")
_GZIP, _XZ = b"\x1f\x8b", b"\xfd7zXZ"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_MAX_ZIP_MEMBERS = 2_000
_CHUNK_BYTES = 2**20


def safe_name(name: str) -> str:
    """The last part of a name that a client gave, in characters that any file system takes."""
    safe = re.sub(r"[^\w .()+,-]", "_", name.replace("\\", "/").rpartition("/")[2])[-60:]
    return safe.strip(". ") or "upload"


def unpack(name: str, stored: Path, folder: Path) -> None:
    """Move an upload into `folder`, or in its place the files that it holds.

    A workbook and a zipped shapefile stay whole. Nothing is unpacked twice.
    """
    name = safe_name(name)
    check_bytes(name, stored.stat().st_size, limits.MAX_UPLOAD_BYTES)
    with _described_if_damaged(name):
        if _start_of(stored).startswith(_GZIP):
            with gzip.open(stored) as content:
                _store(content, name.removesuffix(".gz"), folder)  # type: ignore[arg-type]
        elif members := _loose_members(name, stored):
            with zipfile.ZipFile(stored) as archive:
                for member in members:
                    with archive.open(member) as content:
                        _store(content, member.filename, folder)
        else:
            _check_plain(name, stored)
            stored.rename(_free_path(name, folder))


def check_bytes(name: str, size: int, most: int) -> None:
    if size > most:
        text = _("{name} is over {most} MB, which is the app's limit. Keep only what you need.")
        raise InputError(text.format(name=name, most=most // limits.MEGABYTE))


def bytes_under(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_XZ))


def _is_zip(path: Path) -> bool:
    return _start_of(path).startswith(b"PK\x03\x04") or zipfile.is_zipfile(path)


@contextmanager
def _described_if_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError):
        text = _("{name} is damaged, locked or packed in an unusual way. Save it again.")
        raise InputError(text.format(name=name)) from None


def _loose_members(name: str, path: Path) -> list[zipfile.ZipInfo]:
    """The files of a zip that is neither a workbook nor a shapefile alone."""
    if not _is_zip(path):
        return []
    _check_unpacked_size(name, path)
    with zipfile.ZipFile(path) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return []
        members = [
            member
            for member in archive.infolist()
            if not (member.is_dir() or PurePosixPath(member.filename).name.startswith("."))
        ]
    suffixes = {PurePosixPath(member.filename).suffix.lower() for member in members}
    return [] if ".shp" in suffixes and not suffixes & {".toml", ".csv", ".xlsx"} else members


def _free_path(name: str, folder: Path) -> Path:
    path = folder / safe_name(name)
    if path.exists():
        raise InputError(_("Two files are called {name}. Rename one.").format(name=path.name))
    if len(list(folder.iterdir())) >= limits.MAX_FILES:
        text = _("The app takes {count} files at a time. Choose fewer.")
        raise InputError(text.format(count=limits.MAX_FILES))
    return path


def _store(content: IO[bytes], name: str, folder: Path) -> None:
    path, size = _free_path(name, folder), bytes_under(folder)
    try:
        with path.open("xb") as file:
            while chunk := content.read(_CHUNK_BYTES):
                size += file.write(chunk)
                check_bytes(_unpacked(path.name), size, limits.MAX_UNPACKED_BYTES)
        _check_plain(path.name, path)
    except BaseException:
        path.unlink()
        raise


def _check_plain(name: str, path: Path) -> None:
    if _start_of(path).startswith((_GZIP, _XZ)):
        text = _("{name} is compressed. Unpack it, and add the table inside.")
        raise InputError(text.format(name=name))
    if _is_zip(path):
        _check_unpacked_size(name, path)


def _check_unpacked_size(name: str, path: Path) -> None:
    """By unpacking it, as the sizes that a zip states can lie."""
    size = 0
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        # Other methods than these unpack with no bound on memory.
        methods = {member.compress_type for member in members}
        if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} or len(members) > _MAX_ZIP_MEMBERS:
            raise zipfile.BadZipFile
        for member in map(copy.copy, members):
            member.file_size = 2 * limits.MAX_UNPACKED_BYTES
            with archive.open(member) as content:
                while chunk := content.read(_CHUNK_BYTES):
                    size += len(chunk)
                    check_bytes(_unpacked(name), size, limits.MAX_UNPACKED_BYTES)


def _unpacked(name: str) -> str:
    return _("{name}, unpacked,").format(name=name)
