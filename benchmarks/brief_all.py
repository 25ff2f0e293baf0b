"""`koplik brief all` on WHO's files, on two threads."""

import tempfile
from pathlib import Path

import koplik
from benchmarks.timing import SHARED, against_target, command_usage
from validation.brief_advice import AS_OF
from validation.who_files import who_data_folder


def main() -> None:
    if not SHARED.is_dir():
        print("The brief's benchmark needs WHO's files in ../shared.")
        return
    with who_data_folder(SHARED), tempfile.TemporaryDirectory() as scratch:
        koplik.brief("Pakistan", as_of=AS_OF)  # fills the caches
        out = Path(scratch, "all")
        used = command_usage("brief", "all", "--as-of", AS_OF, "--workers", 2, "--out", out)
        against_target("koplik brief all, two threads", used.seconds, 900)
        against_target("  its peak memory", used.peak_megabytes, 1000, "MB")
