"""Each candidate's outcome on the same ensemble, and the advice that follows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from koplik.analysis.brief.candidates import Candidate, candidates_for
from koplik.analysis.brief.choice import Choice, choose
from koplik.analysis.brief.situation import Filtered, Situation
from koplik.analysis.brief.supplies import Supplies, supplies_for, with_vaccine_in_use
from koplik.analysis.frontier import efficient_frontier
from koplik.core.ages import Array, Indices
from koplik.core.ensemble import INTERVAL, Ensemble
from koplik.core.programme import Programme
from koplik.outcomes.life_table import remaining_life_years
from koplik.outcomes.measles import DALYS_PER_SURVIVOR

ROUTINE_GAIN, MAX_ROUTINE_COVERAGE = 0.05, 0.99  # WHO's estimates stop at 99%
REPEATS = 2  # further runs of the filter, for a choice that the first does not settle
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, by_particle: Array) -> "Estimate":
        return cls(float(by_particle.mean()), *np.quantile(by_particle, INTERVAL).tolist())


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are sums over the judged years, by particle."""

    infections: Array
    deaths: Array
    discounted_dalys: Array
    outbreak_chance: float  # the yearly mean

    @classmethod
    def pooled(cls, *runs: "Outcome") -> "Outcome":
        """That of several ensembles of one size, as one."""
        return cls(
            np.concatenate([run.infections for run in runs]),
            np.concatenate([run.deaths for run in runs]),
            np.concatenate([run.discounted_dalys for run in runs]),
            float(np.mean([run.outbreak_chance for run in runs])),
        )


@dataclass(frozen=True, eq=False)
class Option:
    candidate: Candidate
    rounds: list[Supplies]
    outcome: Outcome

    @property
    def campaign_doses(self) -> float:
        """Those given in its own rounds."""
        return sum(sia.target_population * sia.campaign.coverage for sia in self.rounds)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The first option is that of no campaigns."""

    years: tuple[int, int]  # those judged
    options: list[Option]
    choice: Choice
    doses_per_extra_infection: Array  # by option; NaN off the frontier and at its start
    cost_per_extra_daly: Array | None  # likewise, where a willingness to pay sets the limit
    better_routine: Outcome  # with five more points of coverage, and no campaigns

    @property
    def advised(self) -> Option:
        return self.options[self.choice.advised]

    def averted(self, outcome: Outcome) -> tuple[Estimate, Estimate]:
        """Infections and deaths, against no campaigns, particle by particle."""
        baseline = self.options[0].outcome
        return (
            Estimate.of(baseline.infections - outcome.infections),
            Estimate.of(baseline.deaths - outcome.deaths),
        )


def compare_candidates(situation: Situation, filtered: Filtered, map_: Mapper = map) -> Comparison:
    """Where chance could decide, the ensemble is enlarged. `map_` may work in parallel."""
    as_of = situation.as_of
    candidates = candidates_for(situation.plan, as_of, situation.programme().campaigns)
    programmes = [situation.programme(*candidate.rounds) for candidate in candidates]
    programmes.append(with_better_routine(programmes[0], as_of.year + 1))
    years_of_rounds = [sia.year for candidate in candidates for sia in candidate.rounds]
    first_year = min([as_of.year + 1, *years_of_rounds])

    def outcomes_on(ensemble: Ensemble) -> list[Outcome]:
        return list(map_(partial(_outcome, situation, ensemble, first_year), programmes))

    first, families = outcomes_on(filtered.national), filtered.national.families
    comparison = _compared(situation, candidates, first, families, first_year)
    if comparison.choice.is_settled:
        return comparison
    if not filtered.repeats:
        filtered.repeats[:] = map_(situation.repeat, range(1, REPEATS + 1))
    pooled = list(map(Outcome.pooled, first, *map(outcomes_on, filtered.repeats)))
    apart = np.concatenate([families + run * families.size for run in range(REPEATS + 1)])
    return _compared(situation, candidates, pooled, apart, first_year)


def _compared(
    situation: Situation,
    candidates: Sequence[Candidate],
    every_outcome: Sequence[Outcome],
    families: Indices,
    first_year: int,
) -> Comparison:
    """The outcomes are those of the candidates, and then that of better routine coverage."""
    *outcomes, better_routine = every_outcome
    costs, seed = situation.costs, situation.seed
    options = [
        Option(candidate, _supplies(situation, candidate), outcome)
        for candidate, outcome in zip(candidates, outcomes, strict=True)
    ]
    doses = np.array([option.campaign_doses for option in options], dtype=float)
    infections = np.stack([outcome.infections for outcome in outcomes])
    cost_per_daly = None
    if costs and costs.willingness_to_pay is not None:
        money = _discounted_costs(options, costs.discount_rate, first_year)
        dalys = np.stack([outcome.discounted_dalys for outcome in outcomes])
        choice = choose(money, dalys, costs.willingness_to_pay, families, seed)
        cost_per_daly = efficient_frontier(money, dalys.mean(axis=1))[1]
    else:
        choice = choose(doses, infections, situation.plan.max_doses_per_case, families, seed)
    doses_per_infection = efficient_frontier(doses, infections.mean(axis=1))[1]
    years = (first_year, situation.last_year)
    return Comparison(years, options, choice, doses_per_infection, cost_per_daly, better_routine)


def with_better_routine(programme: Programme, from_year: int) -> Programme:
    """Five more points of each dose that is in use."""
    raised = []
    for dose in programme.routine_doses:
        years = programme.first_year + np.arange(dose.coverage.size)
        room = np.clip(MAX_ROUTINE_COVERAGE - dose.coverage, 0, ROUTINE_GAIN)
        gain = room * (years >= from_year) * (dose.coverage > 0)
        raised.append(replace(dose, coverage=dose.coverage + gain))
    return replace(programme, first_dose=raised[0], second_dose=raised[1])


def _supplies(situation: Situation, candidate: Candidate) -> list[Supplies]:
    demography, wastage = situation.inputs.place.demography, situation.plan.wastage
    campaigns = [with_vaccine_in_use(sia, situation.baseline) for sia in candidate.rounds]
    return [supplies_for(sia, demography, wastage, situation.costs) for sia in campaigns]


def _discounted_costs(options: Sequence[Option], rate: float, first_year: int) -> Array:
    def valued(sia: Supplies) -> float:
        return float(sia.cost * (1 + rate) ** (first_year - sia.campaign.year))

    return np.array([sum(map(valued, option.rounds)) for option in options], dtype=float)


def _outcome(
    situation: Situation, ensemble: Ensemble, first_year: int, programme: Programme
) -> Outcome:
    place = situation.inputs.place
    projection = ensemble.project(programme, situation.last_year)
    judged = slice(first_year - projection.first_year, None)
    rows = place.demography.rows(first_year, situation.last_year)
    fatality = place.fatality[rows]
    weights = np.stack([np.ones_like(fatality), fatality, _dalys_per_infection(situation, rows)])
    infections, deaths, dalys = np.einsum(
        "pya,wya->wp", projection.infections[:, judged].astype(float), weights
    )
    chance = float(projection.outbreak_chance[:, judged].mean(dtype=float))
    return Outcome(infections, deaths, dalys, chance)


def _dalys_per_infection(situation: Situation, rows: slice) -> Array:
    """By year and age, discounted to the first of those years as `[costs]` asks."""
    place, costs = situation.inputs.place, situation.costs
    fatality, life_years = place.fatality[rows], remaining_life_years(place.demography)[rows]
    decay = np.log1p(costs.resolved()["health_discount_rate"]) if costs else 0.0
    if costs and costs.discount_life_years and decay > 0:
        life_years = -np.expm1(-decay * life_years) / decay
    dalys: Array = fatality * life_years + (1 - fatality) * DALYS_PER_SURVIVOR
    return dalys * np.exp(-decay * np.arange(len(dalys)))[:, None]
