"""The scenario as a visitor takes it away."""

import io
import re
import textwrap
import zipfile

import tomli_w

from koplik.app.editor import with_paths
from koplik.app.results import Result


def file_stem(result: Result, view: str) -> str:
    words = f"koplik {result.scenario().place[0][:40]} {view}"
    return re.sub(r"\W+", "-", words.lower()).strip("-")


def scenario_ending(result: Result) -> str:
    return ".zip" if result.scenario().files() else ".toml"


def scenario_file(result: Result, stem: str) -> bytes:
    """TOML that names no file or, with districts, a zip of it and their files."""
    scenario, name = result.scenario(), f"{stem}.toml"
    paths = set(scenario.files().values())
    keys = with_paths(scenario.to_dict(), {path.as_posix(): path.name for path in paths})
    sentences = [f"Made in Koplik's app. To repeat it: {result.command().replace('FILE', name)}"]
    if result.inputs.is_example:
        sentences.append("It is an illustration, made from an example's few figures.")
    if copied := dict.fromkeys(source.name for source in result.inputs.sources):
        sentences += textwrap.wrap(
            f"It holds figures that were copied from: {', '.join(copied)}", 98
        )
    comment = ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in sentences]
    text = "\n".join([*comment, tomli_w.dumps(keys)]).encode()
    if not paths:
        return text
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
        for path in sorted(paths):
            archive.write(path, path.name)
    return content.getvalue()
