"""An allocation: chosen on one ensemble of districts, and scored on another."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from koplik.analysis.allocation.benefits import Benefits, Future, estimate_benefits, run_count
from koplik.analysis.allocation.knapsack import chosen
from koplik.analysis.allocation.options import Limit, Options, options_for
from koplik.analysis.allocation.rules import OPTIMISED, simple_rules
from koplik.analysis.brief.situation import Situation, situations_of
from koplik.core.ages import Array, Indices, ratio
from koplik.core.ensemble import INTERVAL, Month
from koplik.core.errors import InputError
from koplik.core.notices import Notice, grouped
from koplik.engine.executors import Executor
from koplik.scenario.schema import Scenario

FILTER_STEPS = 10  # a filter takes about as long as this many runs
FRESH_SEED_OFFSET = 1_000_003
CURVE_SHARES = (0.05, 0.12, 0.25, 0.45, 0.7, 1.0)  # of the most that could be spent
SCORING_RUNS = 5 + len(CURVE_SHARES)
MIN_GAIN = 0.02  # our assumption: a smaller gain is not worth leaving a simple rule for


@dataclass(frozen=True, eq=False)
class Ranking:
    """All the slow work, which holds for any limit."""

    scenario: Scenario
    benefits: Benefits
    fresh: Future  # from a filter of its own, which plays no part in the choice
    notices: list[Notice]

    @property
    def options(self) -> Options:
        return self.benefits.options

    @property
    def has_prices(self) -> bool:
        return self.options.has_prices

    @property
    def max_doses(self) -> float:
        return self.options.most(Limit(1, is_money=False))

    @property
    def max_cost(self) -> float | None:
        return self.options.most(Limit(1, is_money=True)) if self.has_prices else None


@dataclass(frozen=True, eq=False)
class Score:
    """A round on the fresh runs. What it averts is over all districts, of shape (particle,)."""

    doses: float
    cost: float  # NaN without prices
    infections_averted: Array
    deaths_averted: Array

    def row(self) -> dict[str, float]:
        low, high = np.quantile(self.deaths_averted, INTERVAL)
        return {
            "doses": round(self.doses),
            "cost": self.cost,
            "cases_averted": self.infections_averted.mean(),
            "deaths_averted": self.deaths_averted.mean(),
            "low": low,
            "high": high,
        }


@dataclass(frozen=True)
class Gain:
    """Deaths that the allocation averts beyond a simple rule, paired run by run."""

    rule: str
    mean: float
    standard_error: float  # of the mean
    low: float
    high: float
    share: float  # of what the rule averts
    is_clear: bool  # or else the rule does as well


@dataclass(frozen=True, eq=False)
class AllocationStudy:
    ranking: Ranking
    limit: Limit
    choice: Indices  # each district's option
    scores: dict[str, Score]  # by rule; empty until it is scored
    curve: list[Score]  # the best choice at other limits, in rising order

    @cached_property
    def districts(self) -> pd.DataFrame:
        """allocation.csv. An unfunded district shows its best buy; the index is the district's."""
        options = self.ranking.options
        infections, deaths = self.ranking.benefits.at(self.limit)
        value = ratio(deaths, np.maximum(options.cost(self.limit), 1e-9))
        funded = self.choice > 0
        shown = np.where(funded, self.choice, 1 + value[:, 1:].argmax(axis=1))
        shown[options.districts.is_rest] = 0
        doses = chosen(options.doses, shown)
        rows = pd.DataFrame(
            {
                "place": options.situation.inputs.place.code,
                "region": options.districts.regions,
                "district": options.districts.names,
                "rank": 0,
                "funded": funded,
                "ages": np.array(["", *options.situation.plan.ages])[shown],
                "doses": doses.astype(np.int64),
                "cost": np.where(shown > 0, doses * options.price_per_dose, np.nan),
                "cases_averted": chosen(infections, shown),
                "deaths_averted": chosen(deaths, shown),
            }
        )
        priorities = (-value[:, 1:].max(axis=1), options.allowed[:, 0], ~options.fundable, ~funded)
        rows = rows.iloc[np.lexsort((*priorities, options.districts.is_rest))]
        return rows.assign(rank=np.arange(1, len(rows) + 1))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"allocation": self.districts.reset_index(drop=True)}
        if self.scores:
            rules = [{"rule": rule} | score.row() for rule, score in self.scores.items()]
            tables["rules"] = pd.DataFrame(rules)
            tables["frontier"] = pd.DataFrame([score.row() for score in self.curve])
        return tables

    @property
    def gains(self) -> list[Gain]:
        """Over each simple rule, the strongest first."""
        gains = [
            _gain(rule, self.scores[OPTIMISED].deaths_averted, score.deaths_averted)
            for rule, score in self.scores.items()
            if rule != OPTIMISED
        ]
        return sorted(gains, key=lambda gain: gain.mean)


def options_of(scenario: Scenario, as_of: Month, seed: int) -> Options:
    if scenario.districts is None:
        raise InputError(
            "The scenario has no [districts] to choose among. `koplik init PLACE --districts` "
            "writes a workbook to fill in, and `koplik examples districts` prints an example."
        )
    (situation,) = situations_of(scenario, as_of, seed)
    return options_for(situation, scenario.allocate)


def rank_districts(scenario: Scenario, options: Options, executor: Executor) -> Ranking:
    situation = options.situation
    other = replace(situation, seed=situation.seed + FRESH_SEED_OFFSET)
    executor.expect(2 * FILTER_STEPS + run_count(options))
    first, second = executor.map(Situation.filtered, [situation, other], FILTER_STEPS)
    national, ensemble, fresh = first.national, first.districts, second.districts
    assert ensemble and fresh
    notices = [*situation.notices, *national.notices, *ensemble.notices]
    return Ranking(
        scenario,
        estimate_benefits(options, ensemble, executor),
        Future.of(options, fresh, other.seed),
        grouped(notices, [situation.inputs.place.name]),
    )


def choose(ranking: Ranking, limit: Limit) -> AllocationStudy:
    ranking.options.check(limit)
    return AllocationStudy(ranking, limit, ranking.benefits.choice(limit), {}, [])


def score(study: AllocationStudy, executor: Executor) -> AllocationStudy:
    """Adds the fresh, coupled runs: of the choice, of the simple rules, and of other limits."""
    ranking, limit, options = study.ranking, study.limit, study.ranking.options
    extents = simple_rules(options, limit, ranking.benefits.baseline_infections)
    least, most = options.least(limit), options.most(limit)
    limits = [replace(limit, amount=least + share * (most - least)) for share in CURVE_SHARES]
    choices = [study.choice, *map(ranking.benefits.choice, limits)]
    rounds = [(options.campaigns(choice), chosen(options.doses, choice)) for choice in choices]
    for extent in extents.values():
        doses = np.floor(extent * options.doses_in(options.follow_up))
        rounds.append(([options.targeted(options.follow_up, extent)] if doses.any() else [], doses))
    programmes = [options.situation.programme(*campaigns) for campaigns, _ in [([], 0), *rounds]]
    baseline, *tolls = executor.map(ranking.fresh.toll, programmes)
    prices = np.nan_to_num(options.price_per_dose)
    optimised, *others = (
        Score(
            doses.sum(),
            float(doses @ prices) if options.has_prices else np.nan,
            (baseline.infections - toll.infections).sum(axis=1),
            (baseline.deaths - toll.deaths).sum(axis=1),
        )
        for (_, doses), toll in zip(rounds, tolls, strict=True)
    )
    curve = {point.doses: point for point in (*others[: len(limits)], optimised)}
    return replace(
        study,
        scores={OPTIMISED: optimised} | dict(zip(extents, others[len(limits) :], strict=True)),
        curve=sorted(
            curve.values(), key=lambda point: point.cost if limit.is_money else point.doses
        ),
    )


def _gain(rule: str, optimised: Array, by_rule: Array) -> Gain:
    more = optimised - by_rule
    mean, error = more.mean(), more.std() / np.sqrt(more.size)
    share = mean / by_rule.mean() if by_rule.mean() > 0 else np.nan
    is_clear = mean > max(2 * error, MIN_GAIN * by_rule.mean())
    low, high = np.quantile(more, INTERVAL)
    return Gain(rule, mean, error, low, high, share, bool(is_clear))
