"""A tenth of a consortium's job: 10 countries x 3 strategies x 200 draws of dynamice."""

import tempfile
from pathlib import Path

import koplik
from benchmarks.timing import Usage, against_target, command_usage

COUNTRIES = ["AFG", "COD", "ETH", "IND", "NER", "NGA", "PAK", "SDN", "SOM", "TZA"]


def scenario() -> koplik.Scenario:
    """Nigeria's history stands in for every country's, as the work is much the same."""
    example = koplik.load("nigeria")
    strategies = {
        "never-vaccinated": {"from": 1980},
        **{name: example.strategies[name] for name in ("routine-only", "every-3-years")},
    }
    return example.replace(place=COUNTRIES, years=[2000, 2050], strategies=strategies)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path, out = Path(scratch, "study.toml"), Path(scratch, "results")
        path.write_text(scenario().to_toml(), "utf-8")

        def usage(draws: int, workers: int) -> Usage:
            used = command_usage("run", path, "--out", out, "--draws", draws, "--workers", workers)
            megabytes = sum(path.stat().st_size for path in out.rglob("*")) / 1e6
            print(
                f"{draws:>4} draws, {workers} threads: {used.seconds:6.1f} s, "
                f"{used.peak_megabytes:4.0f} MB of memory, {megabytes:4.0f} MB on disk",
                flush=True,
            )
            return used

        usage(1, 2)  # fills the caches
        fixed, few, many, alone = usage(1, 2), usage(20, 2), usage(200, 2), usage(200, 1)
    against_target("200 draws on two threads", many.seconds, 60)
    against_target("  peak memory", many.peak_megabytes, 2000, "MB")
    against_target(
        "  time on two threads over time on one", many.seconds / alone.seconds, 1 / 1.7, ""
    )
    print(
        f"Two threads are {alone.seconds / many.seconds:.2f} times as fast as one. Ten times the "
        f"draws take {many.seconds / few.seconds:.1f} times the time "
        f"({(many.seconds - fixed.seconds) / (few.seconds - fixed.seconds):.1f} without start-up) "
        f"and {many.peak_megabytes / few.peak_megabytes:.2f} times the memory."
    )
