"""`koplik brief` for one country on WHO's files. For all: brief_all; for a redraw: app."""

import tempfile
from pathlib import Path

import koplik
from benchmarks.timing import SHARED, against_target, command_usage
from validation.brief_advice import AS_OF
from validation.who_files import who_data_folder

# A close call runs the filter three times.
COUNTRIES = {"Pakistan": "a firm choice", "Peru": "a close call"}


def main() -> None:
    if not SHARED.is_dir():
        print("The brief's benchmark needs WHO's files in ../shared.")
        return
    with who_data_folder(SHARED), tempfile.TemporaryDirectory() as scratch:
        for country, kind in COUNTRIES.items():
            _measure(country, kind, Path(scratch, country))


def _measure(country: str, kind: str, out: Path) -> None:
    koplik.brief(country, as_of=AS_OF, out=out / "warm")  # fills the caches
    command = ("brief", country, "--as-of", AS_OF, "--out", out / "brief")
    best = min((command_usage(*command) for _ in range(3)), key=lambda usage: usage.seconds)
    against_target(f"koplik brief {country}, {kind}", best.seconds, 10)
    against_target("  the same, against the further aim", best.seconds, 3)
    against_target("  its peak memory", best.peak_megabytes, 1000, "MB")
