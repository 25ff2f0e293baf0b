"""The 18 + 6 scenarios of Bauch et al. 2009, section 3, on each country's real history."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd

from koplik.analysis.plan.baseline import format_month
from koplik.engine.executors import open_executor
from koplik.engine.jobs import resolve_study
from koplik.engine.sampling import Sample
from koplik.engine.simulator import Draw, Simulator
from koplik.readers.documents import read_document
from koplik.scenario.schema import Scenario

FROM_YEAR, FIRST_JUDGED_YEAR, LAST_YEAR = 2008, 2010, 2050
ROUND_COVERAGE = 0.25  # less than this is a local campaign, which starts no interval
# The only figure of the paper's day that is confirmed by a WHO table of that period.
MCV1_IN_2006_AS_THEN = {"NGA": 0.62}
COLUMNS = ["routine", "interval_years", "rise", "when_mcv1", "coverage"]
IMPROVING = [
    ("improving", years, rise, threshold, 1.0)
    for years, rise, threshold in itertools.product((4, 6, 8), (0.01, 0.03), (0.7, 0.8, 0.9))
]
STAGNANT = [
    ("stagnant", years, None, None, coverage)
    for years, coverage in itertools.product((2, 4, 6), (0.8, 1.0))
]


def history_scenario(
    shared: Path, place: str, years: tuple[int, int], as_then: bool = False, **keys: object
) -> Scenario:
    """With `as_then`, MCV1 rises from today's estimate for 2000 to that published for 2006."""
    files = ["coverage/wuenic2024rev_web-update.xlsx", "campaigns/Summary_MR_SIA.csv"]
    history: dict = {"files": [shared / "data" / name for name in files], "mcv1": {"age": "9m"}}
    if as_then and place in MCV1_IN_2006_AS_THEN:
        rows = read_document(history["files"][0], "coverage").rows_for("coverage", place)
        in_2000 = rows.query("vaccine == 'mcv1' and year == 2000").coverage.item()
        history["mcv1"]["coverage"] = {
            year: np.interp(year, [2000, 2006], [in_2000, MCV1_IN_2006_AS_THEN[place]])
            for year in range(2000, FROM_YEAR)
        }
    return Scenario(place=place, model="bauch", years=years, history=history, **keys)


def last_round(shared: Path, place: str) -> float | None:
    (inputs,) = resolve_study(history_scenario(shared, place, (FROM_YEAR, LAST_YEAR))).places
    calendar = inputs.history.programme("measles", inputs.first_year, FROM_YEAR - 1).campaigns
    return max((c.date_years for c in calendar if c.coverage >= ROUND_COVERAGE), default=None)


def strategy(design: tuple, last_round_years: float | None) -> dict:
    routine, interval_years, rise, threshold, coverage = design
    first_date = max((last_round_years or -math.inf) + interval_years, FROM_YEAR + 0.5)
    campaigns = {
        "date": format_month(first_date),
        "every": f"{interval_years}y",
        "ages": "since-last",
        "coverage": coverage,
    }
    if routine == "stagnant":
        return {"from": FROM_YEAR, "campaigns": [campaigns]}
    return {
        "from": FROM_YEAR,
        "mcv1": {"rise": rise, "up_to": 0.9},
        "mcv2": {"age": "18m", "when_mcv1": threshold},
        "campaigns": [campaigns | {"until": "mcv2"}],
    }


def project(
    shared: Path,
    place: str,
    designs: list[tuple],
    draws: int = 0,
    as_then: bool = True,
    **parameters: object,
) -> pd.DataFrame:
    """A row for each design and draw; draw 0 has the paper's baseline values."""
    since = last_round(shared, place)
    scenario = history_scenario(
        shared,
        place,
        (FROM_YEAR, LAST_YEAR),
        as_then,
        strategies={str(n): strategy(design, since) for n, design in enumerate(designs)},
        parameters={"bauch": parameters},
    )
    study = resolve_study(scenario)
    (job,) = study.jobs
    drawn = [Draw()]
    if draws:
        sample = Sample(study, draws, seed=0)
        drawn += [sample.draw(job, number) for number in range(1, draws + 1)]

    def rows_of(draw: Draw) -> list[tuple]:
        simulator, rows = Simulator(job, draw), []
        for design, resolved in zip(designs, job.inputs.strategies.values(), strict=True):
            run = simulator.run(resolved).trajectory.part(slice(FROM_YEAR - LAST_YEAR - 1, None))
            cases = run.infections.sum(axis=1)
            per_million = 1e6 * cases / run.population.sum(axis=1)
            peak = per_million[FIRST_JUDGED_YEAR - FROM_YEAR :].max()
            rows.append((place, *design, draw.number, cases.sum(), per_million.mean(), peak))
        return rows

    with open_executor() as executor:
        rows = itertools.chain.from_iterable(executor.map(rows_of, drawn))
    measures = ["cases", "mean_per_million", "peak_per_million"]
    return pd.DataFrame(rows, columns=["place", *COLUMNS, "draw", *measures])
