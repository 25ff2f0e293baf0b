"""Runs the kernel on many particles and districts at once, a year at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import Array, Indices
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.models.metapop import people
from koplik.models.metapop.geography import Geography, LocalCoverage
from koplik.models.metapop.kernel import layout
from koplik.models.metapop.kernel.layout import GROUPS, ROWS, STEPS_PER_YEAR, Floats, floats
from koplik.models.metapop.kernel.year import run_months
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.people import Year, year_of
from koplik.models.metapop.priors import Conditions
from koplik.models.metapop.state import Counts, State
from koplik.models.metapop.timetable import age_bands, dose_events

Keys = NDArray[np.uint32]

# Our assumption: above about this prevalence, cases begin to share their contacts.
CLUSTERING_PREVALENCE = 1e-6
_SETTLING_YEARS = 4


class Dynamics:
    def __init__(
        self, setting: Setting, parameters: MetapopParameters, geography: Geography | None = None
    ) -> None:
        self.setting, self.parameters = setting, parameters
        self.geography = geography or Geography.national(len(setting.demography.births))
        self._strata_shares = floats(self.geography.strata_shares)
        self._scores = floats(self.geography.stratum_scores())[:, None, None]
        self._links, self._at_home = _links(self.geography)
        self._years: dict[int, Year] = {}

    def year(self, year: int) -> Year:
        if year not in self._years:
            self._years[year] = year_of(self.setting, self.geography, year)
        return self._years[year]

    def health(self, year: int) -> float:
        return self.year(max(year, self.setting.demography.first_year)).health

    def keys(self, seed: int, year: int, particles: int) -> Keys:
        """The keys of one year's random numbers, shape (district, particle)."""
        shape = particles, self.geography.district_count
        drawn = np.random.default_rng([seed, year, 1]).integers(2**32, size=shape, dtype=np.uint32)
        return np.ascontiguousarray(drawn.T)

    def endemic_state(self, conditions: Conditions, particles: int) -> State:
        """Infection with no vaccine as the first year begins: its balance, left to settle."""
        first_year = self.setting.demography.first_year
        year, shape = self.year(first_year), (self.geography.district_count, particles)
        force = self._endemic_force(year, np.broadcast_to(conditions.transmission.mean(0), shape))
        escaped = floats(np.exp(-_years_at_risk(year)[:, None, None] * force))
        shares = np.zeros((3 + 2 * self._strata_shares.size, *escaped.shape), np.float32)
        shares[layout.FIRST_STRATUM_PLANE :: 2] = escaped
        susceptible = np.tensordot(_group_weights(year), escaped, 1)
        incidence = susceptible * year.mixing[1][:, None, None] * force / STEPS_PER_YEAR
        prevalence = floats(np.tile(incidence, (self._strata_shares.size, 1, 1, 1)))
        state = State(first_year - 1, 12, shares, prevalence, np.ones(ROWS, np.float32))
        no_doses = Programme.empty(first_year, first_year)
        for _ in range(_SETTLING_YEARS):
            state = self.advance(state, no_doses, conditions, first_year, None)[0]
            state = replace(state, year=first_year - 1)
        return state

    def advance(
        self,
        state: State,
        programme: Programme,
        conditions: Conditions,
        year: int,
        keys: Keys | None,
        months: tuple[int, int] = (0, 12),
        local: LocalCoverage | None = None,
        held_imports: Floats | None = None,
        detail: bool = False,
        ancestors: Indices | None = None,
    ) -> tuple[State, Counts]:
        """Run some months of one year. With no `keys`, infections take their expected values.

        `ancestors` does what `state.take` would, with one copy fewer.
        """
        if 12 * state.year + state.month != 12 * year + months[0]:
            raise ValueError(f"The state is at {state.year}+{state.month}, not {year}+{months[0]}")
        demography = self.year(year)
        shares, prevalence = state.copied(demography, ancestors)
        shape = shares.shape[2:]
        sites, detailed = shape[0] * shape[1], shape[0] * shape[1] * detail

        def by_site(values: Array | Floats | float, *leading: int) -> Floats:
            filled = np.empty((*leading, *shape), np.float32)
            filled[...] = values
            return filled.reshape(*leading, sites)

        strata = self._strata_shares.size
        exposed = people.exposed_share(programme, year)
        log_odds = floats(self._scores * conditions.coverage_spread)
        out = layout.Tallies(
            np.zeros((STEPS_PER_YEAR, sites), np.float32),
            np.zeros((layout.SLOTS, sites), np.float32),
            by_site(np.zeros(1) if held_imports is None else held_imports, STEPS_PER_YEAR),
            np.zeros((12, detailed), np.float32),
            np.zeros((ROWS, detailed), np.float32),
            np.zeros((strata, GROUPS, detailed), np.float32),
        )
        run_months(
            shares.reshape(-1, ROWS, sites),
            prevalence.reshape(strata, GROUPS, sites),
            layout.People(
                demography.size,
                exposed,
                people.UNDER_5,
                demography.group_size,
                by_site(demography.district_share[:, :, None], GROUPS),
                self._strata_shares,
                *demography.mixing,
            ),
            layout.Coupling(
                *self._links,
                by_site(self._at_home[:, None]),
                np.float32(self.parameters.mixing_between_strata),
                held_imports is not None,
            ),
            layout.Forcing(
                by_site(conditions.transmission, STEPS_PER_YEAR),
                by_site(conditions.stratum_factor[:strata], strata),
                by_site(conditions.imports_per_year * demography.import_prevalence[:, None]),
                np.float32(self.parameters.clustering),
                np.float32(CLUSTERING_PREVALENCE),
                np.zeros(sites, np.uint32) if keys is None else keys.astype(np.uint32).ravel(),
                keys is not None,
            ),
            layout.Doses._make(
                [
                    *self._timetable(programme, year, local),
                    by_site(np.exp(conditions.coverage_bias)),
                    by_site(conditions.effectiveness),
                    by_site(conditions.late_doses),
                    by_site(np.exp(log_odds), strata),
                    by_site(np.exp(log_odds * conditions.campaign_inequality), strata),
                ]
            ),
            months,
            out,
        )
        shaped = (
            part.reshape(*part.shape[:-1], shape[0], part.shape[-1] // shape[0]) for part in out
        )
        after = State(year, months[1], shares, prevalence, exposed[months[1]])
        return after, Counts(demography, *shaped)

    def unprotected(self, state: State) -> Floats:
        """The share of each row with no immunity of its own, (row, district, particle)."""
        weights = np.repeat(self._strata_shares, 2)
        return np.tensordot(weights, state.shares[layout.FIRST_STRATUM_PLANE :], 1)

    def susceptible_by_age(self, state: State) -> Floats:
        """People by (age, district, particle). Infants with maternal protection are not counted."""
        year = self.year(max(state.year, self.setting.demography.first_year))
        return year.by_age(self.unprotected(state) * state.exposed[:, None, None], state.month)

    def r_effective(self, counts: Counts, r0: Array | Floats) -> Floats:
        """R at mid-year with the strata pooled and no season, by (district, particle)."""
        contacts, risk, infectiousness = counts.year.mixing
        pooled = np.tensordot(self._strata_shares, counts.midyear_groups, 1).reshape(GROUPS, -1)
        prevalence = pooled * risk[:, None]
        for _ in range(10):  # power iteration
            prevalence = pooled * (contacts @ prevalence) / (infectiousness @ prevalence + 1e-30)
        growth = infectiousness @ prevalence
        return floats(r0 * growth.reshape(counts.by_step.shape[1:]))

    def _timetable(
        self, programme: Programme, year: int, local: LocalCoverage | None
    ) -> tuple[Any, ...]:
        """The fields of `layout.Doses` that the programme gives."""
        row, local = programme.rows(year, year).start, local or LocalCoverage()
        dated = {index: sia for index, sia in enumerate(programme.campaigns) if sia.year == year}
        coverage = np.empty((2 + len(dated), self.geography.district_count), np.float32)
        for kind, dose in enumerate(programme.routine_doses):
            coverage[kind] = dose.coverage[row]
        if local.routine is not None:
            coverage[:2] = local.routine[year - self.setting.demography.first_year]
        for line, (index, campaign) in enumerate(dated.items(), start=2):
            coverage[line] = local.campaigns.get(index, campaign.coverage)
        first, second = (round(12 * dose.age_years[row]) for dose in programme.routine_doses)
        banded = tuple((sia, age_bands(sia, programme.campaigns)) for sia in dated.values())
        events = dose_events((first, second), banded, self.parameters.missed_again)
        efficacy = self.parameters.efficacy_at_9_months, self.parameters.efficacy_from_12_months
        return *events, coverage, floats(efficacy), first / 12

    def _endemic_force(self, year: Year, r0: Array | Floats) -> Array:
        """The yearly hazard at which each infection causes one more."""
        _, risk, infectiousness = year.mixing
        forces = np.geomspace(1e-5, 10, 80)
        susceptible = _group_weights(year) @ np.exp(-np.outer(_years_at_risk(year), forces))
        growth = (risk * infectiousness) @ susceptible
        prevalence = growth * forces / STEPS_PER_YEAR
        damping = (1 + prevalence / CLUSTERING_PREVALENCE) ** -self.parameters.clustering
        needed = np.maximum.accumulate(1 / np.maximum(growth * damping, 1e-9))
        force: Array = np.interp(r0, needed, forces, left=0.0)
        return force


def _years_at_risk(year: Year) -> Array:
    """Each row's years of exposure as a year ends, weighted by its risk at each age."""
    ages, risk = people.MIDDLE_AGE_YEARS[12], year.mixing[1]
    edges = np.array([0.3, 2.5, 5.5, 15.5, 101])
    at_risk: Array = np.interp(ages, edges, np.append(0, np.cumsum(np.diff(edges) * risk)))
    return at_risk


def _group_weights(year: Year) -> Array:
    """Each row's share of its contact group as a year ends, shape (group, row)."""
    sizes = year.size[12] * (np.arange(GROUPS)[:, None] == people.GROUP_OF_ROW)
    weights: Array = sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-6)
    return weights


def _links(geography: Geography) -> tuple[tuple[Indices, Indices, Floats], Floats]:
    count, matrix = geography.district_count, geography.coupling
    if matrix is None:
        return (np.zeros(count + 1, np.int64), np.zeros(0, np.int64), floats([])), floats(
            np.ones(count)
        )
    matrix = matrix.tocsr()
    links = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), floats(matrix.data)
    return links, floats(1 - matrix @ np.ones(count))
