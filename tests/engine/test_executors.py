from functools import partial

import pandas as pd
import pytest

from koplik import SimulationError
from koplik.engine.executors import ANSWERS_FOLDER, open_executor
from koplik.engine.simulator import Draw

calls = []


def scaled(table, number):
    calls.append(number)
    return number * table["factor"].sum()


def fails_when_odd(draw):
    return 1 / (1 - draw.number % 2)


def test_a_resume_skips_only_whole_answers_to_the_same_question(tmp_path):
    def run(last_factor, numbers):
        calls.clear()
        # So long that its printed form hides the middle.
        table = pd.DataFrame({"factor": [0] * 500 + [last_factor] + [0] * 500})
        with open_executor(1, folder=tmp_path) as executor:
            return executor.map(partial(scaled, table), numbers, resume=True), calls

    assert run(2, [1]) == ([2], [1])
    assert run(2, [1, 5]) == ([2, 10], [5])
    for path in (tmp_path / ANSWERS_FOLDER).iterdir():
        path.write_bytes(path.read_bytes()[:-3] + b"bad")
    assert run(2, [1, 5]) == ([2, 10], [1, 5])
    assert run(3, [1]) == ([3], [1])


def test_progress_runs_on_through_stages_and_never_passes_its_total():
    seen = []
    with open_executor(2, progress=lambda *count: seen.append(count)) as executor:
        executor.expect(5)
        executor.map(abs, [1, 2], steps=2)
        executor.local.map(abs, [1], steps=0)
        executor.map(abs, [1, 2])
    assert seen == [(2, 5), (4, 5), (5, 6), (6, 6)]


def test_failed_draws_give_one_error():
    draws = [Draw(number=number, parameters={"r0": 9}) for number in range(2, 7)]
    with open_executor() as executor, pytest.raises(SimulationError, match=r"2 of 5.*Draw 3.*r0 9"):
        executor.map_draws(fails_when_odd, draws)
