"""A run's reported years as named arrays, with burden and dose counts added."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from koplik.core.ages import Array
from koplik.core.model import Trajectory
from koplik.core.programme import Campaign, stated_doses
from koplik.engine.simulator import Run, Simulator
from koplik.inputs.strategy import Strategy
from koplik.outcomes.measles import measles_burden
from koplik.outcomes.rubella import rubella_burden

ANNUAL_COLUMNS = [
    "population",
    "births",
    "cases",
    "deaths",
    "crs",
    "yll",
    "dalys",
    "routine_doses",
    "campaign_doses",
    "susceptible",
    "susceptible_under_5",
    "r_effective",
]
MR_COLUMNS = ["routine_mr_doses", "campaign_mr_doses"]
NOTICED_SHORTFALL = 0.02  # of stated routine doses; less may be a model's rounding of ages


@dataclass(frozen=True, eq=False)
class Outcome:
    by_age: dict[str, Array]  # (year, age)
    annual: dict[str, Array]  # (year,)
    monthly: dict[str, Array]  # (year, 12)
    earlier_cases: Array  # in each simulated year before the reported ones
    campaigns: tuple[Campaign, ...]  # of this disease, in every simulated year, as stated
    capped_years: list[int]  # in which routine doses fell short of the stated coverage
    uncalled_years: tuple[int, ...] = ()  # in which a round was due, but too weak to call


class Burden:
    """Turns a simulator's runs into outcomes."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._job = simulator.job
        place, self._years = self._job.inputs.place, self._job.inputs.years
        self._rows = place.demography.rows(*self._years)
        self._demography = place.demography.between(*self._years)

    def outcome(self, run: Run) -> Outcome:
        """`run` must reach the last reported year."""
        trajectory = run.trajectory.part(self._rows)
        births = np.zeros_like(trajectory.population)
        births[:, 0] = self._demography.births
        doses, combined_doses = self._doses(run.strategy, trajectory)
        by_age = {
            "population": trajectory.population,
            "births": births,
            "cases": trajectory.infections,
            "susceptible": trajectory.susceptible,
            **{name: values for name, values in trajectory.extras.items() if values.ndim == 2},
            **self._burden(trajectory, run.strategy),
            **doses,
        }
        annual = {name: values.sum(axis=1) for name, values in by_age.items()}
        annual["susceptible_under_5"] = trajectory.susceptible[:, :5].sum(axis=1)
        annual["r_effective"] = trajectory.r_effective
        annual |= {name: values for name, values in trajectory.extras.items() if values.ndim == 1}
        annual |= combined_doses
        if self._job.disease == "rubella":
            annual["crs_per_100k_births"] = 1e5 * _ratio(annual["crs"], annual["births"])
            annual["crs_unvaccinated"] = self._crs_unvaccinated
            women = self._demography.female_share[:, 15:50]
            for name, people in (("", "population"), ("susceptible_", "susceptible")):
                annual.setdefault(f"{name}women_15_49", (by_age[people][:, 15:50] * women).sum(1))
        monthly = {
            "cases": trajectory.monthly_infections,
            "susceptible_under_5": trajectory.monthly_susceptible_under_5,
        }
        campaigns = run.strategy.programme(
            self._job.disease, self._job.inputs.first_year, self._years[1]
        ).campaigns
        earlier = run.trajectory.infections[: self._rows.start].sum(axis=1)
        return Outcome(
            _in_order(by_age),
            _in_order(annual),
            monthly,
            earlier,
            campaigns,
            self._capped_years(run),
            run.uncalled_years,
        )

    def _burden(self, trajectory: Trajectory, strategy: Strategy) -> dict[str, Array]:
        if self._job.disease == "rubella":
            return rubella_burden(trajectory, self._demography, self._job.crs)
        no_crs = {"crs": np.full_like(trajectory.infections, np.nan)}
        table = self._job.inputs.place.fatality if strategy.fatality is None else strategy.fatality
        # Either table ends with the last reported year.
        fatality = table[-len(trajectory.infections) :] * self._simulator.draw.fatality_factor
        return measles_burden(trajectory, self._demography, np.minimum(fatality, 1)) | no_crs

    @cached_property
    def _crs_unvaccinated(self) -> Array:
        strategy = next(iter(self._job.inputs.strategies.values())).without_rubella_vaccine()
        trajectory = self._simulator.run(strategy).trajectory.part(self._rows)
        return self._burden(trajectory, strategy)["crs"].sum(axis=1)

    def _doses(
        self, strategy: Strategy, trajectory: Trajectory
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Doses by age, and how many of them a year are MR."""
        response = trajectory.extras.get("response_doses", np.zeros_like(trajectory.campaign_doses))
        # A campaign that achieves less than it states has still used all its doses.
        planned = np.maximum(trajectory.campaign_doses - response, 0)
        delivered = {
            "routine": trajectory.routine_doses,
            "campaign": planned / self._job.parameters.campaign_effectiveness,
        }
        people = self._job.inputs.place.demography
        years = people.first_year, people.last_year
        stated, combined = (
            stated_doses(doses.programme(self._job.disease, *years), people)
            for doses in (strategy, strategy.combined_doses_only())
        )
        doses, combined_doses = {}, {}
        for (kind, given), in_all, in_mr in zip(delivered.items(), stated, combined, strict=True):
            mr_share = _mr_share(in_mr, in_all)[self._rows]
            if self._job.measles_job:  # which has the MR doses on its own row
                given, mr_share = given * (1 - mr_share), np.zeros_like(mr_share)
            doses[f"{kind}_doses"] = given
            combined_doses[f"{kind}_mr_doses"] = (given * mr_share).sum(axis=1)
        doses["campaign_doses"] = doses["campaign_doses"] + response
        return doses, combined_doses

    def _capped_years(self, run: Run) -> list[int]:
        if "dose history" not in self._job.model.features:
            return []
        people = self._job.inputs.place.demography
        programme = run.strategy.programme(self._job.disease, people.first_year, people.last_year)
        stated = stated_doses(programme, people)[0].sum(axis=1)
        short = run.trajectory.routine_doses.sum(axis=1) < stated * (1 - NOTICED_SHORTFALL)
        short &= programme.second_dose.coverage > 0
        return (people.first_year + np.flatnonzero(short)).tolist()


def strategy_outcomes(simulator: Simulator) -> dict[str, Outcome]:
    """Every strategy of the simulator's job."""
    burden = Burden(simulator)
    runs = simulator.run_all(simulator.job.inputs.strategies)
    return {name: burden.outcome(run) for name, run in runs.items()}


def _mr_share(in_mr: Array, in_all: Array) -> Array:
    """By year and age, from stated doses. A model's may spill over a New Year or an age band, and
    then take the share of the nearest that are stated."""
    by_age = np.stack([in_mr, in_all])
    by_year = by_age.sum(axis=2, keepdims=True)
    share = np.zeros_like(in_all)
    for mr, doses in (_a_year_later(by_year), by_year, _a_year_later(by_age), by_age):
        share = np.where(doses > 0, _ratio(mr, doses), share)
    return share


def _a_year_later(values: Array) -> Array:
    return np.concatenate([np.zeros_like(values[:, :1]), values[:, :-1]], axis=1)


def _ratio(numerator: Array, denominator: Array) -> Array:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


def _in_order(columns: dict[str, Array]) -> dict[str, Array]:
    return {name: columns[name] for name in ANNUAL_COLUMNS if name in columns} | columns
