"""Runs the kernel on many particles and districts at once, a year at a time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import Array, Indices
from koplik.core.model import Setting
from koplik.core.programme import Campaign, Programme
from koplik.core.steps import step_of
from koplik.models.metapop import people
from koplik.models.metapop.geography import Geography, LocalCoverage
from koplik.models.metapop.kernel import layout
from koplik.models.metapop.kernel.cohorts import begin_year
from koplik.models.metapop.kernel.layout import GROUPS, ROWS, STEPS_PER_YEAR, Floats
from koplik.models.metapop.kernel.year import run_months
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.priors import Conditions

Keys = NDArray[np.uint32]

# Our assumption: above about this prevalence, cases begin to share their contacts.
CLUSTERING_PREVALENCE = 1e-6
IMPORTS_PER_PEOPLE = 1e7
_SETTLING_YEARS = 4
_TYPED_LEAN = {"vaccinated-first": 1.0, "zero-dose-first": -1.0}


@dataclass(frozen=True, eq=False)
class State:
    """Every particle and district after `month` months of `year`."""

    year: int
    month: int
    shares: Floats  # (plane, row, district, particle), as kernel/layout.py describes
    prevalence: Floats  # (stratum, group, district, particle)
    exposed: Floats  # (row,): the share past maternal protection

    def take(self, ancestors: Indices) -> "State":
        """Those particles, shape (particle,), or (district, particle) to choose by district."""
        sites = _sites(ancestors, self.shares.shape[2:])
        return replace(
            self, shares=_taken(self.shares, sites), prevalence=_taken(self.prevalence, sites)
        )


@dataclass(frozen=True, eq=False)
class Year:
    """What the kernel needs of one year's people, whatever the programme."""

    population: Array  # (age,)
    size: Floats  # (13, row)
    group_size: Floats
    district_share: Floats  # (group, district)
    mixing: tuple[Floats, ...]  # as `people.group_contacts` gives it
    ages_of_slots: Floats
    import_prevalence: Floats  # (district,), for one import a year in ten million people

    def by_age(self, row_shares: Floats, month: int = people.MIDYEAR) -> Floats:
        """People by (age, district, particle), from shares of each row."""
        local = row_shares * self.district_share[people.GROUP_OF_ROW, :, None]
        weights = people.people_by_age_and_row(self.population, month).astype(np.float32)
        return np.tensordot(weights, local, 1)


@dataclass(frozen=True, eq=False)
class Counts:
    """What happened in the months that were run. Shapes end in (district, particle)."""

    year: Year
    by_step: Floats  # infections
    by_slot: Floats  # infections
    imports: Floats  # (step, ...): prevalence met in other districts
    # Only with `detail`.
    susceptible_under_5: Floats  # (month, ...)
    midyear: Floats
    midyear_groups: Floats

    @property
    def monthly(self) -> Floats:
        return self.by_step[0::2] + self.by_step[1::2]

    def then(self, rest: "Counts") -> "Counts":
        """These months and the rest of their year, in as much detail as `rest` has."""
        names = [name for name, part in vars(rest).items() if name != "year" and part.size]
        return replace(rest, **{name: getattr(self, name) + getattr(rest, name) for name in names})

    def by_age(self) -> Floats:
        return np.tensordot(self.year.ages_of_slots, self.by_slot, 1)

    def weighted(self, weight_by_age: Array) -> Floats:
        """Infections summed over ages with those weights, such as fatality ratios."""
        weights = (weight_by_age @ self.year.ages_of_slots).astype(np.float32)
        return np.tensordot(weights, self.by_slot, 1)

    def susceptible_by_age(self) -> Floats:
        """At mid-year."""
        return self.year.by_age(self.midyear)


class Dynamics:
    def __init__(
        self, setting: Setting, parameters: MetapopParameters, geography: Geography | None = None
    ) -> None:
        self.setting, self.parameters = setting, parameters
        self.geography = geography or Geography.national(len(setting.demography.births))
        self._strata_shares = _floats(self.geography.strata_shares)
        self._scores = _floats(self.geography.stratum_scores())[:, None, None]
        self._links, self._at_home = _links(self.geography)
        self._years: dict[int, Year] = {}

    def year(self, year: int) -> Year:
        if year not in self._years:
            self._years[year] = self._make_year(year)
        return self._years[year]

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
        escaped = _floats(np.exp(-_years_at_risk(year)[:, None, None] * force))
        shares = np.zeros((3 + 2 * self._strata_shares.size, *escaped.shape), np.float32)
        shares[layout.FIRST_STRATUM_PLANE :: 2] = escaped
        susceptible = np.tensordot(_group_weights(year), escaped, 1)
        incidence = susceptible * year.mixing[1][:, None, None] * force / STEPS_PER_YEAR
        prevalence = _floats(np.tile(incidence, (self._strata_shares.size, 1, 1, 1)))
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
        shares, prevalence = _begun(state, demography, ancestors)
        shape = shares.shape[2:]
        sites, detailed = shape[0] * shape[1], shape[0] * shape[1] * detail

        def by_site(values: Array | Floats, *leading: int) -> Floats:
            filled = np.empty((*leading, *shape), np.float32)
            filled[...] = values
            return filled.reshape(*leading, sites)

        strata = self._strata_shares.size
        exposed = _floats(people.exposed_share(programme, year))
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
                _floats(people.UNDER_5),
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
            layout.Doses(
                *self._events(programme, year, local or LocalCoverage()),
                by_site(np.exp(conditions.coverage_bias)),
                by_site(conditions.effectiveness),
                by_site(np.exp(self._scores * conditions.coverage_spread), strata),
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
        """The growth in a generation at mid-year, by (district, particle), with no season."""
        contacts, risk, infectiousness = counts.year.mixing
        susceptible = counts.midyear_groups.reshape(*counts.midyear_groups.shape[:2], -1)
        between = np.float32(self.parameters.mixing_between_strata)
        prevalence = susceptible * (susceptible.sum(axis=1, keepdims=True) ** 4 + 1e-20)
        for _ in range(10):
            prevalence /= self._strata_shares @ (infectiousness @ prevalence) + 1e-30
            force = (1 - between) * contacts @ prevalence + between * risk[:, None]
            prevalence = susceptible * force
        growth = self._strata_shares @ (infectiousness @ prevalence)
        return _floats(r0 * growth.reshape(counts.by_step.shape[1:]))

    def _make_year(self, year: int) -> Year:
        demography, geography = self.setting.demography, self.geography
        row = demography.rows(year, year).start
        population = demography.population[row]
        size = people.cohort_sizes(population)
        groups = np.maximum(np.add.reduceat(size[people.MIDYEAR], layout.GROUP_EDGES[:-1]), 1e-6)
        # Children under six live where they were born, and older people make up each total.
        everyone = geography.population_share[row]
        young = geography.birth_share[[row, max(row - 4, 0)]]
        older = np.maximum(
            everyone * groups.sum() - groups[:2] @ young, 0.1 * everyone * groups[2:].sum()
        )
        older /= older.sum()
        # Imports grow as the square root of the population.
        imports = np.sqrt(groups.sum() / IMPORTS_PER_PEOPLE) / STEPS_PER_YEAR
        arriving = everyone if geography.import_share is None else geography.import_share
        return Year(
            population,
            _floats(size),
            _floats(groups),
            _floats([*young, older, older]),
            tuple(map(_floats, people.group_contacts(self.setting.contacts, population))),
            _floats(people.ages_of_slots(population)),
            _floats(imports * arriving / np.maximum(everyone * groups.sum(), 1e-6)),
        )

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

    def _events(self, programme: Programme, year: int, local: LocalCoverage) -> tuple:
        """The fields of `layout.Doses` that the programme gives."""
        row = programme.rows(year, year).start
        dated = [pair for pair in enumerate(programme.campaigns) if pair[1].year == year]
        coverage = np.empty((2 + len(dated), self.geography.district_count), np.float32)
        events = []
        for kind, dose in enumerate(programme.routine_doses):
            coverage[kind] = dose.coverage[row]
            if local.routine is not None:
                coverage[kind] = local.routine[year - self.setting.demography.first_year, kind]
            if coverage[kind].any():
                events += [
                    (step, kind, *ages, kind, 0.0) for step, ages in _due(dose.age_years[row])
                ]
        for line, (index, campaign) in enumerate(dated, start=2):
            coverage[line] = local.campaigns.get(index, campaign.coverage)
            step, ages = step_of(campaign.date_years, year, STEPS_PER_YEAR), _ages(campaign)
            lean = _TYPED_LEAN.get(campaign.reach, self.parameters.missed_again)
            events.append((step, layout.CAMPAIGN, *ages, line, lean))
        table = np.array(sorted(events), float).reshape(-1, 6)
        step, kind, line = (table[:, column].astype(np.int64) for column in (0, 1, 4))
        efficacy = _floats(
            [self.parameters.efficacy_at_9_months, self.parameters.efficacy_from_12_months]
        )
        first_dose_age = round(12 * programme.first_dose.age_years[row]) / 12
        return (
            step,
            kind,
            table[:, 2:4].copy(),
            line,
            _floats(table[:, 5]),
            coverage,
            efficacy,
            first_dose_age,
        )


def _ages(campaign: Campaign) -> tuple[float, float]:
    return campaign.from_age_years, campaign.to_age_years


def _due(age_years: float) -> list[tuple[int, tuple[float, float]]]:
    """The steps of a routine dose, each with the ages that it reaches.

    Under two years, that is one monthly cohort in every month. Later it is a whole year's cohort,
    when its middle child reaches the age.
    """
    age_months = round(12 * age_years)
    if age_months < layout.BORN_BEFORE_JANUARY:
        ages = age_months / 12, (age_months + 1) / 12
        return [(step, ages) for step in range(0, STEPS_PER_YEAR, layout.STEPS_PER_MONTH)]
    step = (age_months + 6) % 12 * layout.STEPS_PER_MONTH
    return [(step, ((age_months - 6) / 12, (age_months + 6) / 12))]


def _begun(state: State, year: Year, ancestors: Indices | None) -> tuple[Floats, Floats]:
    """A copy of the state's arrays for the kernel to change, a year older if one has ended."""
    shape = state.shares.shape[2:]
    sites = _sites(np.arange(shape[1]) if ancestors is None else ancestors, shape)
    if state.month < 12:
        return _taken(state.shares, sites), _taken(state.prevalence, sites)
    planes = len(state.shares)
    shares = np.empty((planes, ROWS, *sites.shape), np.float32)
    joining = min(year.size[0, -2] / max(year.size[0, -1], 1e-6), 1.0)
    begin_year(
        state.shares.reshape(planes, ROWS, -1),
        sites.astype(np.uint32).ravel(),
        np.float32(joining),
        shares.reshape(planes, ROWS, -1),
    )
    return shares, _taken(state.prevalence, sites)


def _sites(ancestors: Indices, shape: tuple[int, ...]) -> Indices:
    districts, particles = shape
    if ancestors.min() < 0 or ancestors.max() >= particles:
        raise IndexError(f"There are {particles} particles")
    return particles * np.arange(districts)[:, None] + ancestors


def _taken(values: Floats, sites: Indices) -> Floats:
    return np.take(values.reshape(*values.shape[:2], -1), sites, axis=2)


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
        return (np.zeros(count + 1, np.int64), np.zeros(0, np.int64), _floats([])), _floats(
            np.ones(count)
        )
    matrix = matrix.tocsr()
    links = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), _floats(matrix.data)
    return links, _floats(1 - matrix @ np.ones(count))


def _floats(values: object) -> Floats:
    return np.array(values, dtype=np.float32, order="C")
