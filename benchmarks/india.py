"""India's 52 areas at four values of R0, as the validation study runs them."""

import time

from benchmarks.timing import SHARED, against_target
from validation import winter_2018


def main() -> None:
    if not SHARED.is_dir():
        print("Skipped, as it needs ../shared.")
        return
    began = time.perf_counter()
    for r0 in winter_2018.R0_VALUES:
        winter_2018.simulate(SHARED, r0)
    against_target("India, 52 areas x 4 values of R0, elapsed", time.perf_counter() - began, 60)
