"""One run at the parameters' own values, with chance events but no filter."""

from dataclasses import replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Programme, stated_doses
from koplik.models.metapop.dynamics import Dynamics, State
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.priors import SHOCK_COUNT, TRAITS, Conditions, Priors


class MetapopSimulation:
    def __init__(self, setting: Setting, parameters: MetapopParameters) -> None:
        self._setting = setting
        self._dynamics = Dynamics(setting, parameters)
        self._priors = Priors.of(parameters)

    def spin_up(self) -> State:
        return self._dynamics.endemic_state(self._conditions(np.zeros((SHOCK_COUNT, 1, 1))), 1)

    def advance(
        self, state: State, programme: Programme, first_year: int, last_year: int
    ) -> tuple[State, Trajectory]:
        achieved = (
            replace(sia, coverage=sia.achieved_coverage, achieved=None)
            for sia in programme.campaigns
        )
        simulated = replace(programme, campaigns=tuple(achieved))
        dynamics, seed, years = self._dynamics, self._setting.seed, []
        for year in range(first_year, last_year + 1):
            shocks = np.random.default_rng([seed, year]).standard_normal((SHOCK_COUNT, 1, 1))
            conditions, keys = self._conditions(shocks), dynamics.keys(seed, year, 1)
            state, counts = dynamics.advance(state, simulated, conditions, year, keys, detail=True)
            outputs = (
                counts.susceptible_by_age(),
                counts.by_age(),
                counts.monthly,
                counts.susceptible_under_5,
                dynamics.r_effective(counts, conditions.r0),
            )
            years.append([values[..., 0, 0].astype(float) for values in outputs])
        susceptible, infections, monthly, under_5, growth = map(np.array, zip(*years, strict=True))
        demography = self._setting.demography
        rows = demography.rows(first_year, last_year)
        routine, campaign = (doses[rows] for doses in stated_doses(programme, demography))
        people = demography.population[rows]
        return state, Trajectory(
            people,
            np.minimum(susceptible, people),
            infections,
            routine,
            campaign,
            monthly,
            under_5,
            growth,
        )

    def next_generation(self) -> Array:
        contacts = self._dynamics.year(self._setting.demography.first_year).mixing[0]
        return self._priors.parameters.r0 * contacts.astype(float)

    def lowest_state(self, state: State) -> float:
        return float(min(state.shares.min(), state.prevalence.min()))

    def _conditions(self, shocks: Array) -> Conditions:
        median = self._priors.conditions(np.zeros((len(TRAITS), 1, 1)), shocks)
        # Coverage is taken as stated; the engine has applied any campaign effectiveness.
        return replace(median, coverage_bias=np.zeros(1), effectiveness=np.ones(1), late_doses=0.0)
