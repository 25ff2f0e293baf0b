"""The filtered districts, and what they would do under a programme."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from koplik.core.district_ensemble import DistrictMeans, DistrictProjection, DistrictRisk
from koplik.core.ensemble import Month, Projection
from koplik.core.notices import Notice
from koplik.core.programme import Programme
from koplik.models.metapop.districts.dynamics import DistrictDynamics, Draws
from koplik.models.metapop.districts.outputs import YearSummary, stacked, summarise
from koplik.models.metapop.districts.reporting import DistrictReporting
from koplik.models.metapop.dynamics import Counts, State
from koplik.models.metapop.kernel.layout import Floats


@dataclass(frozen=True, eq=False)
class FilteredDistricts:
    """It follows `core.district_ensemble.DistrictEnsemble`."""

    dynamics: DistrictDynamics
    as_of: Month
    state: State
    draws: Draws  # those of as-of's year
    reporting: DistrictReporting
    national_fraction: float  # of infections that the national reports count
    past: Sequence[YearSummary]
    this_year: Counts | None  # the months before as-of, if they were kept in detail
    notices: tuple[Notice, ...]

    @property
    def particle_count(self) -> int:
        return self.draws.local.shape[-1]

    def risk(self, programme: Programme, seed: int = 0) -> DistrictRisk:
        runs = self._runs(programme, [12], seed)
        infections = np.sum([counts.by_step.sum(axis=0, dtype=float) for *_, counts in runs], 0)
        demography, year = self.dynamics.districts.demography, self.as_of.year
        people, births = demography.people(year), demography.births_in(year)
        under_5 = self.dynamics.kernel.susceptible_by_age(self.state)[:5].sum(axis=0, dtype=float)
        reports = self.reporting.expected(infections, births)
        chance = self.reporting.outbreak_chance(infections, births, people)
        if self.dynamics.districts.has_rest:
            # The districts' files say nothing of how the rest of the country reports.
            national = DistrictReporting.candidates(self.national_fraction, (1, 1))[0]
            reports[-1] = national.expected(infections[-1:], births[-1:])
            chance[-1] = national.outbreak_chance(infections[-1:], births[-1:], people[-1:])
        means = (values.mean(axis=1) for values in (under_5, infections, reports, chance))
        return DistrictRisk(people.round(), *means)

    def project(
        self,
        programme: Programme,
        months: int,
        seed: int = 0,
        particles: int | None = None,
        held: tuple[Floats, ...] | None = None,
        skip_months: int = 0,
    ) -> DistrictProjection:
        districts, counted_from = self.dynamics.districts, self.as_of.plus(skip_months)
        infections, pressure = None, []
        for start, _, counts in self._runs(programme, [skip_months, months], seed, particles, held):
            pressure.append(counts.imports)
            if start >= counted_from:
                infections = counts.by_age() + (0 if infections is None else infections)
        if infections is None:
            raise ValueError("There are no months to count")
        doses = np.zeros(districts.count)
        for campaign in programme.campaigns:
            if counted_from.date_years <= campaign.date_years < self.as_of.plus(months).date_years:
                eligible = districts.demography.people_eligible(campaign)
                doses += districts.campaign_coverage(campaign) * eligible
        return DistrictProjection(infections.T, doses, held or tuple(pressure))

    def past_years(self) -> tuple[Projection, DistrictMeans] | None:
        return stacked(self.as_of.year - len(self.past), self.past) if self.past else None

    def project_years(
        self, programme: Programme, last_year: int, seed: int = 0
    ) -> tuple[Projection, DistrictMeans]:
        if self.as_of.month > 1 and self.this_year is None:
            raise ValueError("Give the filter a first_year, so that it keeps whole years")
        months = 12 * (last_year + 1 - self.as_of.year) - (self.as_of.month - 1)
        rng, years = np.random.default_rng([self._seed, seed, 4]), []
        for start, draws, counts in self._runs(programme, [months], seed, detail=True):
            if start == self.as_of and self.this_year is not None:
                counts = self.this_year.then(counts)
            years.append(
                summarise(self.dynamics, counts, draws, self.reporting, programme, start.year, rng)
            )
        return stacked(self.as_of.year, years)

    @property
    def _seed(self) -> int:
        return self.dynamics.kernel.setting.seed

    def _runs(
        self,
        programme: Programme,
        stops: Sequence[int],
        seed: int,
        particles: int | None = None,
        held: Sequence[Floats] | None = None,
        detail: bool = False,
    ) -> Iterator[tuple[Month, Draws, Counts]]:
        """Runs that end with each year, and at each of `stops`, which are months from as-of."""
        dynamics, state, draws = self.dynamics, self.state, self.draws
        if particles and particles != self.particle_count:
            chosen = np.arange(particles) % self.particle_count
            ancestors = np.tile(chosen, (dynamics.districts.count, 1))
            draws = draws.take(chosen, ancestors)
            state = state.take(ancestors)
        coverage, start = dynamics.coverage(programme), self.as_of
        new_years = range(13 - start.month, max(stops), 12)
        for index, stop in enumerate(sorted({*new_years, *stops} - {0})):
            if start.month == 1 and start != self.as_of:
                draws = dynamics.next_draws(draws, self._rng(seed, start.year, 0))
            end = self.as_of.plus(stop)
            span = start.year, start.month - 1, end.plus(-1).month
            rng, imports = self._rng(seed, start.year, 1), held[index] if held else None
            state, counts = dynamics.advance(
                state, programme, coverage, draws, span, rng, imports, detail, is_projection=True
            )
            yield start, draws, counts
            start = end

    def _rng(self, seed: int, year: int, purpose: int) -> np.random.Generator:
        """A stream belongs to a seed and a year, so no programme can change it."""
        return np.random.default_rng([self._seed, seed, year, purpose, 3])
