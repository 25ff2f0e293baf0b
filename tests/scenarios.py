"""Small scenarios with made-up histories, and ways to run the command."""

import subprocess
import sys

import tomli_w

HISTORY = {"mcv1": {"coverage": {1985: 0.1, 2020: 0.6}}}
KOPLIK = [sys.executable, "-m", "koplik"]


def campaign(**keys):
    return {"date": 2027, "ages": "9-59m", "coverage": 0.9} | keys


def keys(**more):
    return {
        "place": "Ghana",
        "years": [2026, 2035],
        "history": HISTORY,
        "strategies": {"routine": {}, "campaigns": {"campaigns": [campaign(every="3y")]}},
    } | more


def write(folder, **more):
    """The path of a scenario file with those keys."""
    path = folder / "scenario.toml"
    path.write_text(tomli_w.dumps(_with_text_keys(keys(**more))), "utf-8")
    return path


def command(*arguments, **options):
    """Run `koplik` in a process of its own."""
    return subprocess.run(
        [*KOPLIK, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )


def _with_text_keys(value):
    if isinstance(value, dict):
        return {str(key): _with_text_keys(inner) for key, inner in value.items()}
    return value
