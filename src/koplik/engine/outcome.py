"""A run's reported years as named arrays, with burden and dose counts added."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from koplik.core.ages import Array, ratio
from koplik.core.demography import Demography
from koplik.core.model import Trajectory
from koplik.core.programme import Campaign, Programme, stated_doses
from koplik.engine.simulator import Run, Runner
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
    districts: dict[str, Array] = field(default_factory=dict)  # `annual`, as (district, year)


class Burden:
    """Turns a simulator's runs into outcomes."""

    def __init__(self, simulator: Runner) -> None:
        self._simulator, self._job = simulator, simulator.job
        self._people, self._years = self._job.inputs.place.demography, self._job.inputs.years
        self._rows = self._people.rows(*self._years)
        self._demography = self._people.between(*self._years)
        if districts := self._job.inputs.districts:  # which need not add up to the UN's figures
            people = districts.districts.demography
            births = people.births[people.national.rows(*self._years)].sum(axis=1)
            self._demography = replace(self._demography, births=births)

    def outcome(self, run: Run) -> Outcome:
        """`run` must reach the last reported year."""
        programme = self._programme(run.strategy)
        stated = stated_doses(programme, self._people)
        combined = stated_doses(self._programme(run.strategy.combined_doses_only()), self._people)
        mr_shares = [_mr_share(*doses)[self._rows] for doses in zip(combined, stated, strict=True)]
        by_age, annual = self._columns(run, mr_shares, None)
        districts = [self._columns(run, mr_shares, index)[1] for index in range(len(run.districts))]
        return Outcome(
            by_age,
            annual,
            {
                "cases": run.trajectory.monthly_infections[self._rows],
                "susceptible_under_5": run.trajectory.monthly_susceptible_under_5[self._rows],
            },
            run.trajectory.infections[: self._rows.start].sum(axis=1),
            programme.campaigns,
            self._capped_years(run, programme, stated[0]),
            run.uncalled_years,
            {name: np.stack([row[name] for row in districts]) for name in annual if districts},
        )

    def _programme(self, strategy: Strategy) -> Programme:
        return strategy.programme(
            self._job.disease, self._people.first_year, self._people.last_year
        )

    def _reported(self, run: Run, district: int | None) -> tuple[Trajectory, Demography]:
        """The reported years of the whole place, or of one district."""
        if district is None:
            return run.trajectory.part(self._rows), self._demography
        assert self._job.inputs.districts
        people = self._job.inputs.districts.districts.demography.of(district).between(*self._years)
        return run.districts[district].part(slice(-len(people.births), None)), people

    def _columns(
        self, run: Run, mr_shares: list[Array], district: int | None
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """By year and age, and by year."""
        trajectory, people = self._reported(run, district)
        births = np.zeros_like(trajectory.population)
        births[:, 0] = people.births
        doses, combined_doses = self._doses(trajectory, mr_shares)
        by_age = {
            "population": trajectory.population,
            "births": births,
            "cases": trajectory.infections,
            "susceptible": trajectory.susceptible,
            **{name: values for name, values in trajectory.extras.items() if values.ndim == 2},
            **self._burden(trajectory, people, run.strategy),
            **doses,
        }
        annual = {name: values.sum(axis=1) for name, values in by_age.items()}
        annual["susceptible_under_5"] = trajectory.susceptible[:, :5].sum(axis=1)
        annual["r_effective"] = trajectory.r_effective
        annual |= {name: values for name, values in trajectory.extras.items() if values.ndim == 1}
        annual |= combined_doses
        if self._job.disease == "rubella":
            annual["crs_per_100k_births"] = 1e5 * ratio(annual["crs"], annual["births"])
            unvaccinated = rubella_burden(
                *self._reported(self._no_vaccine, district), self._job.crs
            )
            annual["crs_unvaccinated"] = unvaccinated["crs"].sum(axis=1)
            women = people.female_share[:, 15:50]
            for name, count in (("", "population"), ("susceptible_", "susceptible")):
                annual.setdefault(f"{name}women_15_49", (by_age[count][:, 15:50] * women).sum(1))
        return _in_order(by_age), _in_order(annual)

    def _burden(
        self, trajectory: Trajectory, people: Demography, strategy: Strategy
    ) -> dict[str, Array]:
        if self._job.disease == "rubella":
            return rubella_burden(trajectory, people, self._job.crs)
        no_crs = {"crs": np.full_like(trajectory.infections, np.nan)}
        table = self._job.inputs.place.fatality if strategy.fatality is None else strategy.fatality
        # The table ends with the last reported year, and districts have the place's mortality.
        fatality = table[-len(trajectory.infections) :] * self._simulator.draw.fatality_factor
        return measles_burden(trajectory, self._demography, np.minimum(fatality, 1)) | no_crs

    @cached_property
    def _no_vaccine(self) -> Run:
        strategy = next(iter(self._job.inputs.strategies.values()))
        return self._simulator.run(strategy.without_rubella_vaccine())

    def _doses(
        self, trajectory: Trajectory, mr_shares: list[Array]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Doses by age, and how many of them a year are MR."""
        response = trajectory.extras.get("response_doses", np.zeros_like(trajectory.campaign_doses))
        # A campaign that achieves less than it states has still used all its doses.
        planned = np.maximum(trajectory.campaign_doses - response, 0)
        delivered = {
            "routine": trajectory.routine_doses,
            "campaign": planned / self._job.parameters.campaign_effectiveness,
        }
        doses, combined_doses = {}, {}
        for (kind, given), mr_share in zip(delivered.items(), mr_shares, strict=True):
            if self._job.measles_job:  # which has the MR doses on its own row
                given, mr_share = given * (1 - mr_share), np.zeros_like(mr_share)
            doses[f"{kind}_doses"] = given
            combined_doses[f"{kind}_mr_doses"] = (given * mr_share).sum(axis=1)
        doses["campaign_doses"] = doses["campaign_doses"] + response
        return doses, combined_doses

    def _capped_years(self, run: Run, programme: Programme, stated: Array) -> list[int]:
        # Districts have coverage of their own, so their doses need not add up to the stated ones.
        if "dose history" not in self._job.model.features or self._job.inputs.districts:
            return []
        given = run.trajectory.routine_doses.sum(axis=1)
        short = given < stated.sum(axis=1) * (1 - NOTICED_SHORTFALL)
        short &= programme.second_dose.coverage > 0
        return (programme.first_year + np.flatnonzero(short)).tolist()


def strategy_outcomes(simulator: Runner) -> dict[str, Outcome]:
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
        share = np.where(doses > 0, ratio(mr, doses), share)
    return share


def _a_year_later(values: Array) -> Array:
    return np.concatenate([np.zeros_like(values[:, :1]), values[:, :-1]], axis=1)


def _in_order(columns: dict[str, Array]) -> dict[str, Array]:
    return {name: columns[name] for name in ANNUAL_COLUMNS if name in columns} | columns
