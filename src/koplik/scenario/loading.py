"""Scenario files and bundled examples, from bytes to a `Scenario`."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from koplik.core.errors import InputError, suggestion
from koplik.scenario.examples import example_names, example_text
from koplik.scenario.migrations import with_changed_defaults_noted
from koplik.scenario.schema import Scenario
from koplik.scenario.values import SCENARIO_FOLDER, from_home

MAX_BYTES = 50_000_000
# The TOML parser's time and memory grow with the square of a key's parts.
MAX_KEY_PARTS = 20
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(
    rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_KEY_PARTS}}}", re.MULTILINE
)
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def scenario_keys(source: str | Path) -> tuple[dict[str, Any], Path]:
    """The keys of a file or, if there is none, of the example of that name; and their folder."""
    path = from_home(source)
    if not path.is_file() and str(source) in example_names():
        return parse_toml(example_text(str(source)).encode()), Path.cwd()
    if path.is_dir():
        raise InputError("this is a folder. Name the scenario's .toml file.")
    if not path.exists():
        advice = suggestion(str(source), example_names())
        raise InputError(f"no such file. Check the path, or name a bundled example. {advice}")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError("this is over 50 MB, so it is no scenario. Name the .toml file.")
        return parse_toml(path.read_bytes()), path.absolute().parent
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check its permissions.") from None


def build_scenario(keys: Mapping[str, Any], folder: Path | None = None) -> Scenario:
    """Paths are taken from `folder`, or else from the working folder."""
    token = SCENARIO_FOLDER.set(folder)
    try:
        return Scenario(**{str(key): value for key, value in keys.items()})
    finally:
        SCENARIO_FOLDER.reset(token)


def parse_toml(content: bytes) -> dict[str, Any]:
    text = re.sub("\r+\n?", "\n", _decode(content)).lstrip("\ufeff").rstrip("\x1a")
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(
            f"line {line} has a key of more than {MAX_KEY_PARTS} dotted parts, which is the limit. "
            "No key of a scenario is that long: remove it."
        )
    try:
        return with_changed_defaults_noted(tomllib.loads(text), text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_describe_syntax(str(error), text.split("\n"))) from None
    except RecursionError:
        raise InputError("brackets are nested too deeply for a scenario. Remove some.") from None


def _decode(content: bytes) -> str:
    marked = (name for mark, name in _ENCODING_BY_MARK.items() if content.startswith(mark))
    # Without a mark, UTF-16 shows in the zero half of its first character.
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8")
    encoding = next(marked, unmarked)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        # Older Windows editors save as "ANSI". A file that also holds UTF-8 letters is damaged.
        if encoding == "utf-8" and content.decode("utf-8", "ignore").isascii():
            with suppress(UnicodeDecodeError):
                return content.decode("cp1252")
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"line {line} is not UTF-8 text (byte 0x{content[error.start]:02x}). "
            "Save the scenario as plain text with the encoding UTF-8."
        ) from None


def _describe_syntax(message: str, lines: list[str]) -> str:
    found = re.search(r"at line (\d+)", message)
    line = lines[int(found[1]) - 1].strip() if found else ""
    if re.search("[“”‘’„«»]", line):
        remedy = 'Use straight quotes ("), not those of a word processor.'
    elif "\xa0" in line or (found and "\xa0" in lines[int(found[1]) - 1]):
        remedy = "Replace its non-breaking spaces with ordinary ones."
    elif "\\" in line:
        remedy = "Write paths with / in place of \\."
    elif re.search("twice|overwrite|Duplicate", message):
        remedy = "Give each key and table once."
    else:
        remedy = (
            'Text, ages and percentages need quotes ("9m", "90%"), decimals a point (0.9), and '
            "a { table } must stay on one line."
        )
    shown = f" It reads: {line[:120]}\n" if line else " "
    return f"not valid TOML: {message}.{shown}{remedy}"
