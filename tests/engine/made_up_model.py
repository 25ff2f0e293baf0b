"""A coupled, stochastic model that Koplik has never met: yearly chain-binomial epidemics."""

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.model import Model, Parameters, Trajectory


class ChainParameters(Parameters):
    r0: float = 3.0
    travel: float = 0.2  # the share of contacts that are with the whole region


class Chain:
    def __init__(self, setting, parameters):
        self.setting, self.parameters = setting, parameters

    def spin_up(self):
        """The susceptible share, by district and age."""
        return np.tile(0.7 ** np.arange(101), (self.setting.districts.count, 1))

    def advance(self, state, programme, first_year, last_year):
        years = []
        for year in range(first_year, last_year + 1):
            state, trajectory = self.one_year(state, programme, year)
            years.append(trajectory)
        return state, Trajectory.join(years)

    def one_year(self, state, programme, year):
        districts, travel = self.setting.districts, self.parameters.travel
        people = districts.demography.people_by_age(year)
        share = np.roll(state, 1, axis=1)
        routine, campaign = np.zeros((2, *people.shape))
        routine[:, 0] = districts.coverage(programme, 0)[year - programme.first_year]
        share[:, 0] = 1 - routine[:, 0]
        for held in programme.campaigns_in(year, year):
            ages = share_in_range(SINGLE_YEAR_EDGES, held.from_age_years, held.to_age_years)
            reached = np.outer(districts.campaign_coverage(held), ages)
            share, campaign = share * (1 - reached), campaign + reached
        susceptible = share * people
        local = susceptible.sum(axis=1) / people.sum(axis=1)
        met = (1 - travel) * local + travel * susceptible.sum() / people.sum()
        random = np.random.default_rng([self.setting.seed, year])
        chance = -np.expm1(-self.parameters.r0 * met * random.gamma(4, 1 / 4, len(met)))
        infections = random.binomial(susceptible.astype(int), chance[:, None]).astype(float)
        counts = people, susceptible, infections, routine * people, campaign * people
        parts = tuple(self.counted(*rows) for rows in zip(*counts, strict=True))
        whole = self.counted(*(rows.sum(axis=0) for rows in counts), districts=parts)
        return share - infections / np.maximum(people, 1), whole

    def counted(self, people, susceptible, infections, routine, campaign, districts=()):
        share = np.array([susceptible.sum() / people.sum()])
        return Trajectory(
            *(row[None] for row in (people, susceptible, infections, routine, campaign)),
            monthly_infections=np.full((1, 12), infections.sum() / 12),
            monthly_susceptible_under_5=np.full((1, 12), susceptible[:5].sum()),
            r_effective=self.parameters.r0 * share,
            extras={"effective_immunity": 1 - share},
            districts=districts,
        )


MODEL = Model(
    name="chain",
    citation="Made up",
    features=frozenset(),
    parameters={"measles": ChainParameters},
    prepare=Chain,
    default_spread={"r0": (0.5, 1.5)},
    fit_ranges={},
    stochastic="always",
    coupled=True,
    extra_outputs={"effective_immunity": "share"},
)
