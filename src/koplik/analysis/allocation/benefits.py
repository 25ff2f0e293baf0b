"""What each option would avert in each district, at any level of spending.

With its imports held at those of a coupled run, a district runs alone. One run with the round
everywhere then gives every district's own benefit at once. Spending lowers imports, so this is
repeated at several levels, each around the best choice that the last one gave.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from koplik.analysis.allocation.knapsack import best_choice, chosen
from koplik.analysis.allocation.options import Limit, Options
from koplik.core.ages import Array, Indices, ratio
from koplik.core.district_ensemble import DistrictEnsemble
from koplik.core.programme import Programme
from koplik.engine.executors import Executor

YEARS_OF_BENEFIT = 5
# Spending, as shares of the cost of the narrowest round in every district that can be funded.
SPENDING_LEVELS = (0.0, 0.3, 0.7, 1.5)
MIN_DISTRICTS_TO_POOL = 30  # with fewer, a regression would add more error than it removes
Pressure = tuple[NDArray[np.float32], ...]


@dataclass(frozen=True, eq=False)
class Toll:
    """The years after the round. Arrays have shape (particle, district)."""

    infections: Array
    deaths: Array
    pressure: Pressure = ()


@dataclass(frozen=True, eq=False)
class Future:
    """Runs a programme from as-of, always on the same random numbers."""

    ensemble: DistrictEnsemble
    months_to_round: int
    fatality: Array  # (age,)
    seed: int

    @classmethod
    def of(cls, options: Options, ensemble: DistrictEnsemble, seed: int) -> "Future":
        place, as_of = options.situation.inputs.place, options.situation.as_of
        months = round(12 * (options.month.date_years - as_of.date_years))
        middle_year = options.month.plus(6 * YEARS_OF_BENEFIT).year
        return cls(
            ensemble, months, place.fatality[middle_year - place.demography.first_year], seed
        )

    def coupled(self, programme: Programme, held: Pressure | None = None) -> Toll:
        months = self.months_to_round + 12 * YEARS_OF_BENEFIT
        run = self.ensemble.project(
            programme, months, self.seed, held=held, skip_months=self.months_to_round
        )
        return Toll(run.infections, run.infections_by_age @ self.fatality, run.pressure)

    def toll(self, programme: Programme, held: Pressure | None = None) -> Toll:
        """Without the pressure, which is large."""
        return replace(self.coupled(programme, held), pressure=())


@dataclass(frozen=True, eq=False)
class Benefits:
    """Means over particles, of shape (spending level, district, option)."""

    options: Options
    infections_averted: Array
    deaths_averted: Array
    baseline_infections: Array  # (district,), with no round

    def at(self, limit: Limit) -> tuple[Array, Array]:
        """Infections and deaths averted, (district, option), between the levels around a limit."""
        levels = SPENDING_LEVELS[: len(self.deaths_averted)]
        share = limit.amount / (_full_round(self.options, limit) or 1)
        weights = np.array([np.interp(share, levels, row) for row in np.eye(len(levels))])
        return (
            np.tensordot(weights, self.infections_averted, 1),
            np.tensordot(weights, self.deaths_averted, 1),
        )

    def choice(self, limit: Limit) -> Indices:
        options = self.options
        return best_choice(self.at(limit)[1], options.cost(limit), options.allowed, limit.amount)

    def deaths_within(self, limit: Limit) -> float:
        return float(chosen(self.at(limit)[1], self.choice(limit)).sum())


def run_count(options: Options) -> int:
    return len(SPENDING_LEVELS) * (len(options.rounds) + 2)


def estimate_benefits(options: Options, ensemble: DistrictEnsemble, executor: Executor) -> Benefits:
    district_count, option_count = options.doses.shape
    everywhere = [options.programme(np.full(district_count, k)) for k in range(option_count)]
    in_doses = Limit(1, is_money=False)
    no_levels = np.empty((0, district_count, option_count))
    benefits = Benefits(options, no_levels, no_levels, np.empty(0))
    for level, share in enumerate(SPENDING_LEVELS):
        future = Future.of(options, ensemble, options.situation.seed + level)
        doses = max(share * _full_round(options, in_doses), options.least(in_doses))
        funded = options.programme(benefits.choice(Limit(doses, False))) if level else everywhere[0]
        (coupled,) = executor.map(future.coupled, [funded])
        alone = executor.map(partial(future.toll, held=coupled.pressure), everywhere)
        infections, deaths = np.stack([(toll.infections, toll.deaths) for toll in alone], axis=-1)
        benefits = Benefits(
            options,
            np.append(benefits.infections_averted, [_averted(options, infections)], axis=0),
            np.append(benefits.deaths_averted, [_averted(options, deaths)], axis=0),
            benefits.baseline_infections if level else alone[0].infections.mean(axis=0),
        )
    return benefits


def _averted(options: Options, toll: Array) -> Array:
    """From (particle, district, option) to the expected benefit, (district, option)."""
    per_dose = (toll[..., :1] - toll) / np.maximum(options.doses, 1)
    traits = options.traits()
    return options.doses * np.column_stack([shrunk_mean(runs.T, traits) for runs in per_dose.T])


def shrunk_mean(runs: Array, traits: Array) -> Array:
    """Each district's mean over particles, drawn toward that of districts like it.

    Among hundreds of districts the highest means are partly luck, and buying them would waste
    money. This is the Fay-Herriot estimator: a mean keeps its distance from a regression on
    `traits` (district, trait) as far as that is more than sampling error.
    """
    means: Array = runs.mean(axis=0)
    freedom = len(traits) - traits.shape[1]
    if freedom < MIN_DISTRICTS_TO_POOL or not means.any():
        return means
    # What a particle does to every district alike cannot change their order.
    shared = np.outer(runs @ means / (means @ means), means)
    sampling_variance = (runs - shared).var(axis=0) / len(runs)
    residuals = means - traits @ np.linalg.lstsq(traits, means)[0]
    true_variance = max(residuals @ residuals / freedom - sampling_variance.mean(), 0)
    return means - residuals * ratio(sampling_variance, sampling_variance + true_variance)


def _full_round(options: Options, limit: Limit) -> float:
    return float(options.cost(limit)[options.fundable, 1].sum())
