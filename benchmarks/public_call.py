"""`koplik.run` of one dynamice strategy, with a new R0 each time and WHO's files at hand."""

import itertools
import time
from pathlib import Path

import koplik
from benchmarks.timing import SHARED, against_target, cpu_seconds
from koplik.engine.recent import SETTLED_SECONDS
from validation.who_files import who_data_folder

AUTHORS_LOOPS_SECONDS = 17.5  # their compiled loops alone, on the same strategy and kind of machine


def main() -> None:
    path = SHARED / "reference" / "dynamice" / "NGA.toml"
    if not path.exists():
        print("Skipped, as it needs ../shared.")
        return
    with who_data_folder(SHARED):
        time.sleep(SETTLED_SECONDS)  # as a user's files would have
        measure(path)


def measure(path: Path) -> None:
    reference = koplik.load(path)
    name, strategy = list(reference.strategies.items())[-1]
    counter = itertools.count()

    def run(**keys: object) -> None:
        values = reference.parameters["dynamice"] | {"r0": 15.9 + next(counter) / 1000}
        keys |= {"strategies": {name: strategy}, "parameters": {"dynamice": values}}
        koplik.run(reference.replace(**keys))

    seconds = cpu_seconds(run, repeats=15)
    against_target(f"koplik.run, NGA.toml, {name}, a new R0", seconds, 0.045)
    anew = cpu_seconds(lambda: run(title=f"Another scenario, {next(counter)}"))
    print(
        f"That is {AUTHORS_LOOPS_SECONDS / seconds:.0f} times as fast as the authors' loops. When "
        f"a key other than the parameters changes, the inputs are resolved again: {anew:.3f} s."
    )
