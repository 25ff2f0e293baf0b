"""What the draws show. They are read one job at a time, so memory does not grow with the study."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from koplik.analysis import economics
from koplik.analysis.compare import AVERTED, MAIN_OUTCOME
from koplik.core.ages import Array
from koplik.engine.draws import read_blocks
from koplik.engine.jobs import Job
from koplik.engine.sampling import Sample
from koplik.engine.tables import KEYS, OUTCOMES, stack

QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975}
BANDED = ["cases", "deaths", "crs", "susceptible_under_5"]
ELIMINATION_PER_MILLION = 5  # infections a year, as in Winter et al. 2022
MIN_DRAWS_FOR_SENSITIVITY = 10


def summarise_draws(sample: Sample, folder: Path) -> dict[str, pd.DataFrame]:
    """The tables of `RunTables.uncertainty`, by name."""
    scenario = sample.study.scenario
    strategies = list(scenario.strategies)
    years = np.arange(scenario.years[0], scenario.years[1] + 1)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    over_places: dict[tuple[str, str], dict[str, Array]] = {}
    moments = []
    for index, job in enumerate(sample.study.jobs):
        keys = [job.key | {"strategy": name} for name in strategies]
        yearly, sums = _read_job(folder, index, (-1, len(strategies), years.size))
        parts["intervals"].append(_intervals(keys, sums))
        parts["annual_intervals"] += _bands(keys, years, yearly)
        parts["chances"].append(_chances(keys, years, yearly, scenario.plan.threshold_per_million))
        parts["sensitivity"].append(_sensitivity(job, keys, sample.values(job), sums))
        moments += _moments(keys, sums)
        so_far = over_places.get((job.disease, job.model_name), {})
        over_places[job.disease, job.model_name] = {
            name: values + so_far.get(name, 0) for name, values in sums.items()
        }
    if len(sample.study.places) > 1:
        for (disease, model), sums in over_places.items():
            keys = [{"disease": disease, "model": model, "strategy": name} for name in strategies]
            parts["total_intervals"].append(_intervals(keys, sums))
    tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
    if not (spread := _model_spread(pd.DataFrame(moments))).empty:
        tables["model_spread"] = spread
    if scenario.costs:
        costs = _cost_tables(sample, folder)
        tables["intervals"] = pd.concat(
            [tables["intervals"], costs.pop("intervals")], ignore_index=True
        )
        tables |= costs
    return tables | {"draw_inputs": sample.table().merge(sample.costs, on="draw")}


def _cost_tables(sample: Sample, folder: Path) -> dict[str, pd.DataFrame]:
    scenario, drawn = sample.study.scenario, sample.costs.set_index("draw")
    totals = pd.concat(
        economics.discounted_totals(block, scenario, drawn)
        for index in range(len(sample.study.jobs))
        for block in read_blocks(folder, index)
    )
    scopes = [False, True] if len(sample.study.places) > 1 else [False]
    summaries = {
        "intervals": economics.cost_intervals,
        "chance_best": economics.chance_of_best,
        "acceptability": economics.acceptability,
    }
    return {
        name: pd.concat([summarise(totals, scenario, scope) for scope in scopes], ignore_index=True)
        for name, summarise in summaries.items()
    }


def _read_job(
    folder: Path, index: int, shape: tuple[int, int, int]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Yearly values (draw, strategy, year), and sums (draw, strategy) with what they avert."""
    yearly_parts, sum_parts = defaultdict(list), defaultdict(list)
    for block in read_blocks(folder, index):
        for name in ("population", *BANDED):
            yearly_parts[name].append(block[name].to_numpy(copy=True).reshape(shape))
        for name in OUTCOMES:
            sum_parts[name].append(block[name].to_numpy().reshape(shape).sum(axis=2))
    yearly = {name: np.concatenate(blocks) for name, blocks in yearly_parts.items()}
    sums = {name: np.concatenate(blocks) for name, blocks in sum_parts.items()}
    # Differences are taken within a draw, which cancels what the strategies share.
    averted = [values[:, :1] - values for values in sums.values()]
    return yearly, sums | dict(zip(AVERTED, averted, strict=True))


def _quantiles(values: Array) -> dict[str, Array]:
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values()), axis=0), strict=True))


def _by_strategy(columns: dict[str, Array]) -> list[dict[str, Array]]:
    return [dict(zip(columns, rows, strict=True)) for rows in zip(*columns.values(), strict=True)]


def _known(by_outcome: dict[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in by_outcome.items() if not np.isnan(values).all()}


def _intervals(keys: list[dict[str, str]], sums: dict[str, Array]) -> pd.DataFrame:
    known = _known(sums)
    quantiles = _quantiles(np.stack(list(known.values()), axis=-1))
    return stack(keys, {"outcome": np.array(list(known))}, _by_strategy(quantiles))


def _bands(
    keys: list[dict[str, str]], years: np.ndarray, yearly: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    for name, values in _known({name: yearly[name] for name in BANDED}).items():
        named = [key | {"outcome": name} for key in keys]
        yield stack(named, {"year": years}, _by_strategy(_quantiles(values)))


def _chances(
    keys: list[dict[str, str]], years: np.ndarray, yearly: dict[str, Array], threshold: float
) -> pd.DataFrame:
    per_million = 1e6 * yearly["cases"] / yearly["population"]
    large = per_million > threshold
    chances = {
        "large_outbreak": large.mean(axis=0),
        "large_outbreak_by_then": np.logical_or.accumulate(large, axis=2).mean(axis=0),
        "elimination": (per_million < ELIMINATION_PER_MILLION).mean(axis=0),
    }
    return stack(keys, {"year": years}, _by_strategy(chances))


def _sensitivity(
    job: Job, keys: list[dict[str, str]], inputs: dict[str, Array], sums: dict[str, Array]
) -> pd.DataFrame:
    """Spearman's rank correlation of each input with each outcome that varies, largest first."""
    main = MAIN_OUTCOME[job.disease]
    ranks = pd.DataFrame(inputs).rank()
    ranks = ranks.loc[:, ranks.nunique() > 1]
    rows = []
    for column, key in enumerate(keys):
        for outcome in (main, f"{main}_averted", "dalys", "dalys_averted"):
            values = pd.Series(sums[outcome][:, column])
            if values.nunique() > 1 and len(ranks) >= MIN_DRAWS_FOR_SENSITIVITY:
                found = ranks.corrwith(values.rank()).sort_values(key=abs, ascending=False)
                rows += [(*key.values(), outcome, *pair) for pair in found.items()]
    return pd.DataFrame(rows, columns=[*KEYS, "outcome", "parameter", "rank_correlation"])


def _moments(keys: list[dict[str, str]], sums: dict[str, Array]) -> list[dict[str, object]]:
    return [
        key
        | {"outcome": name, "mean": values[:, column].mean(), "variance": values[:, column].var()}
        for column, key in enumerate(keys)
        for name, values in _known(sums).items()
        if "doses" not in name
    ]


def _model_spread(moments: pd.DataFrame) -> pd.DataFrame:
    """The variance of all draws, split into that of the models' means and that around them."""
    groups = moments.groupby(["place", "disease", "strategy", "outcome"], sort=False)
    spread = pd.DataFrame(
        {
            "mean": groups["mean"].mean(),
            "between_models_sd": groups["mean"].std(ddof=0),
            "within_model_sd": np.sqrt(groups["variance"].mean()),
        }
    )
    return spread[groups.size() > 1].reset_index()
