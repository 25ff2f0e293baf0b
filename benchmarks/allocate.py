"""`koplik allocate` for Nigeria's 774 areas."""

import tempfile
from pathlib import Path

from benchmarks.timing import SHARED, against_target, command_usage
from validation.allocation import nigeria


def main() -> None:
    if not SHARED.is_dir():
        print("Skipped, as it needs Nigeria's files in ../shared.")
        return
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "nigeria.toml")
        scenario.write_text(nigeria(SHARED).to_toml(), "utf-8")
        # The example compiles the kernels, and `check` reads the files into the cache.
        command_usage("allocate", "districts", "--doses", 10**5, "--out", Path(folder, "example"))
        command_usage("check", scenario)
        usage = command_usage("allocate", scenario, "--doses", 10**7, "--out", Path(folder, "out"))
    against_target("koplik allocate for 774 areas, elapsed", usage.seconds, 180)
    against_target("Its peak memory", usage.peak_megabytes, 2000, "MB")
