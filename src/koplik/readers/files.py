"""From a path to its content: size limits, compression and text encodings."""

import codecs
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO, cast

from koplik.core.errors import InputError

# The UN's single-age population is 62 MB, about 450 MB unpacked, and has 4.1 million rows.
MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_WORKBOOK_UNPACKED_BYTES = 1_000_000_000

_CHUNK_BYTES = 1 << 22
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"RD[ABX][23]\n|[ABX]\n\x00\x00\x00[\x02\x03]": "a file of R's, which write.csv can convert",
    rb"<stata_dta>": "a file of Stata's",
    rb"\$FL[23]@": "a file of SPSS's",
    rb"PAR1\x15": "a Parquet file",
    rb"BZh[1-9]1AY&SY": "compressed with bzip2, as R's files may be",
    rb"%PDF": "a PDF document, not a table",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1256", "gb18030", "cp932", "cp949"]
_KEEP_LESS = "Keep only the places and years that you need."


def checksum(path: Path) -> str:
    """The file's SHA-256, once it is known to exist and to be within the size limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; expected a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save the table to a file first.")
        _check_limit(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None


def unpacked(path: Path) -> bytes:
    """The content of a plain, gzip or xz file, whatever its name says."""
    try:
        # Measuring first keeps a refusal from filling the memory.
        size = _measured(path)
        with _opened(path) as file:
            return file.read(size)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({error}). Download or save it again."
        ) from None


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def check_workbook_size(name: str, content: bytes) -> None:
    """Refuse a workbook that would not fit in memory, before any sheet is unpacked."""
    if not content.startswith(_ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(re.search(r"workbook\.|^content\.xml", part.filename) for part in parts):
            raise InputError(f"{name} is a zip archive. Unpack it and name the table inside.")
        size = sum(part.file_size for part in parts)
        _check_limit(name, size, MAX_WORKBOOK_UNPACKED_BYTES, "bytes when unpacked")
        for part in parts:
            if "worksheets/" in part.filename:
                with archive.open(part) as sheet:
                    cells = _declared_cells(sheet.read(4096))
                _check_limit(name, cells, MAX_WORKBOOK_CELLS, "cells in one sheet's used range")


def as_utf8(name: str, content: bytes) -> tuple[bytes, str | None]:
    """The text as UTF-8 with no byte-order mark, and its encoding if that had to be guessed."""
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise InputError(f"{name} is {what}. Save the table as CSV or as an Excel workbook.")
    marked = [code for mark, code in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    encoding = marked[0] if marked else _unmarked_utf16(content[:200])
    if encoding:
        try:
            return content.decode(encoding).encode(), None
        except UnicodeError:
            raise InputError(f"{name} is damaged or cut short. Save it again.") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if re.search(rb"[\x01-\x08].*[\x01-\x08]", content[:1000]):
        raise InputError(f"{name} is not a table. Save it as CSV or as an Excel workbook.")
    if _is_utf8(content):
        return content, None
    encoding = _guessed_code_page(content)
    if encoding != "cp1252":
        return content.decode(encoding, errors="replace").encode(), encoding
    return re.sub(rb"[\x80-\xff]+", _utf8_or_western, content), encoding


def _opened(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        start = file.read(6)
    if start.startswith(b"\x1f\x8b"):
        return cast(BinaryIO, gzip.open(path))
    return cast(BinaryIO, lzma.open(path)) if start == b"\xfd7zXZ\x00" else path.open("rb")


def _measured(path: Path) -> int:
    size = line_feeds = returns = 0
    with _opened(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            size += len(chunk)
            feeds = chunk.count(b"\n")
            line_feeds += feeds
            returns += 0 if feeds else chunk.count(b"\r")
            if len(chunk) == _CHUNK_BYTES and not feeds and b"\r" not in chunk:
                raise InputError(f"{path.name} is not a table: it has a line of over 4 MB.")
            _check_limit(path.name, size, MAX_UNPACKED_BYTES, "bytes when unpacked")
            _check_limit(path.name, max(line_feeds, returns), MAX_ROWS, "rows")
    return size


def _check_limit(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{name} is too large: the limit is {limit:,} {unit}. {_KEEP_LESS}")


def _declared_cells(start_of_sheet: bytes) -> int:
    corner = re.search(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', start_of_sheet)
    if not corner:
        return 0
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(corner[1][::-1]))
    return int(columns) * int(corner[2])


def _unmarked_utf16(start: bytes) -> str | None:
    if start[1::2].count(0) > len(start) / 3:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 3 else None


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _CHUNK_BYTES):
            decoder.decode(content[start : start + _CHUNK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _guessed_code_page(content: bytes) -> str:
    sample = content[:_CHUNK_BYTES]
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"  # accents stand alone in Western names, which is too little to detect from
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _utf8_or_western(run: re.Match[bytes]) -> bytes:
    # A file edited on two systems holds both.
    return run[0] if _is_utf8(run[0]) else run[0].decode("cp1252", errors="replace").encode()
