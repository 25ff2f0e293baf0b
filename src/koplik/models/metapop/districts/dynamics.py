"""The kernel on real districts: their geography, their coverage and their own conditions."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit
from scipy.special import logit as log_odds

from koplik.core.ages import Array, Indices
from koplik.core.districts import Districts, logit
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.models.metapop.districts.coupling import coupling_matrix, neighbourly
from koplik.models.metapop.dynamics import Counts, Dynamics, State
from koplik.models.metapop.geography import NATIONAL_STRATA, Geography, LocalCoverage
from koplik.models.metapop.kernel.layout import Floats
from koplik.models.metapop.priors import SHOCK_COUNT, Conditions, Priors

# Our assumptions. Small districts hold less of the country's variety than large ones.
_MANY_DISTRICTS, _FEW_STRATA = 100, (0.1, 0.3, 0.6)
_MIN_SPREAD_WITHIN = 0.5  # of the national spread of coverage
# A district's own error in the log odds of coverage, and in log R0: size and yearly persistence.
_BIAS_SD, _BIAS_KEPT, _R0_SD, _R0_KEPT = 0.4, 0.95, 0.15, 0.98
_LOGISTIC_AS_PROBIT = 0.346  # a logistic curve is near a normal one with a variance of 1 / this


@dataclass(frozen=True, eq=False)
class Draws:
    """One year's standard normal numbers. Shapes end in (district or 1, particle)."""

    traits: Array  # those of the national model, shared by all districts
    shocks: Array
    local: Array  # each district's coverage error, its R0, and the noise of each stratum

    def take(self, shared: Indices, by_district: Indices) -> "Draws":
        local = np.take_along_axis(self.local, by_district[None], axis=2)
        return Draws(self.traits[..., shared], self.shocks[..., shared], local)


class DistrictDynamics:
    def __init__(self, setting: Setting, priors: Priors, districts: Districts) -> None:
        """`setting` is the nation's. The people are then those of the districts."""
        self.districts, self.priors = districts, priors
        years = setting.demography.first_year, setting.demography.last_year
        rows = districts.demography.national.rows(*years)
        people, births = districts.demography.population[rows], districts.demography.births[rows]
        # Links are fixed, so that they do not depend on how far a scenario runs.
        coupling = coupling_matrix(
            districts.demography.people(districts.demography.stated_year),
            districts.longitude,
            districts.latitude,
            districts.region_indices,
            priors.parameters.district_coupling,
            districts.travel,
        )
        geography = Geography(
            people / people.sum(axis=1, keepdims=True),
            births / births.sum(axis=1, keepdims=True),
            coupling,
            _FEW_STRATA if districts.count > _MANY_DISTRICTS else NATIONAL_STRATA,
        )
        total = districts.demography.total().between(*years)
        self.kernel = Dynamics(replace(setting, demography=total), priors.parameters, geography)
        self._neighbourly = neighbourly(coupling)
        self.strata_count = len(geography.strata_shares)

    def coverage(self, programme: Programme) -> LocalCoverage:
        routine = np.stack([self.districts.coverage(programme, dose) for dose in (0, 1)], axis=1)
        return LocalCoverage(
            routine[self.kernel.setting.demography.first_year - programme.first_year :],
            {
                index: self.districts.campaign_coverage(campaign)
                for index, campaign in enumerate(programme.campaigns)
                if campaign.districts
            },
        )

    def first_draws(self, traits: Array, rng: np.random.Generator) -> Draws:
        particles = traits.shape[-1]
        shape = 2 + self.strata_count, self.districts.count, (particles + 1) // 2
        shocks = rng.standard_normal((SHOCK_COUNT, 1, particles))
        local = np.array(
            [self._neighbourly @ row for row in rng.standard_normal(shape, np.float32)]
        )
        # In opposite pairs, so that even with few particles no district is better off by chance.
        paired = np.stack([local, -local], axis=3).reshape(*shape[:2], -1)
        return Draws(traits, shocks, paired[..., :particles])

    def next_draws(self, draws: Draws, rng: np.random.Generator) -> Draws:
        fresh = self.first_draws(draws.traits, rng)
        kept = np.array([_BIAS_KEPT, _R0_KEPT] + [0] * self.strata_count, np.float32)[:, None, None]
        local = kept * draws.local + np.sqrt(1 - kept**2) * fresh.local
        return Draws(self.priors.drift(draws.traits, fresh.shocks), fresh.shocks, local)

    def conditions(self, draws: Draws, coverage: LocalCoverage, year: int) -> Conditions:
        """The national spread of coverage is partly between districts, and the rest within them."""
        shared = self.priors.conditions(draws.traits, draws.shocks, self.kernel.health(year))
        assert coverage.routine is not None
        row = year - self.kernel.setting.demography.first_year
        weights, stated = self.kernel.geography.birth_share[row], logit(coverage.routine[row, 0])
        offsets = stated - weights @ stated
        error, own_r0, noise = draws.local[0], draws.local[1], draws.local[2:]
        between = weights @ offsets**2
        variance = shared.coverage_spread**2
        within = np.maximum(variance - between - _BIAS_SD**2, _MIN_SPREAD_WITHIN**2 * variance)
        # As between strata, campaigns do worse where routine doses do; the mean stays national.
        lean = shared.campaign_inequality
        widening = np.sqrt(1 + _LOGISTIC_AS_PROBIT * lean**2 * between)
        centre = log_odds(shared.effectiveness) * widening
        return replace(
            shared,
            stratum_factor=np.exp(
                _R0_SD * own_r0 + self.priors.values["transmission_noise"] * noise
            ),
            coverage_spread=np.sqrt(within),
            coverage_bias=shared.coverage_bias + _BIAS_SD * error,
            effectiveness=expit(centre + lean * offsets[:, None]),
        )

    def advance(
        self,
        state: State,
        programme: Programme,
        coverage: LocalCoverage,
        draws: Draws,
        span: tuple[int, int, int],
        rng: np.random.Generator,
        held: Floats | None = None,
        detail: bool = False,
        ancestors: Indices | None = None,
        is_projection: bool = False,
    ) -> tuple[State, Counts]:
        """`span` is the year, and the first month and the end, counted from 0."""
        year, *months = span
        conditions = self.conditions(draws, coverage, year)
        if is_projection:
            # A round to come is planned, and paid for, at its stated coverage in each district.
            national = self.priors.conditions(draws.traits, draws.shocks).effectiveness
            conditions = replace(conditions, effectiveness=national)
        keys = rng.integers(2**32, size=draws.local.shape[1:], dtype=np.uint32)
        return self.kernel.advance(
            state,
            programme,
            conditions,
            year,
            keys,
            (months[0], months[1]),
            coverage,
            held,
            detail,
            ancestors,
        )
