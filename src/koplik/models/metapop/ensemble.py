"""The filtered particles of one place, and what can be asked of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.ensemble import (
    FilterRecord,
    Forecast,
    Immunity,
    Observations,
    Projection,
    Series,
    large_outbreak_cases,
)
from koplik.core.model import Setting
from koplik.core.notices import Level, Notice
from koplik.core.programme import Programme, stated_doses
from koplik.core.words import listed
from koplik.models.metapop.dynamics import Dynamics, Keys
from koplik.models.metapop.forecast import Forecaster, Period
from koplik.models.metapop.immunity import immunity_of
from koplik.models.metapop.kernel.layout import Floats
from koplik.models.metapop.likelihood import data_by_year
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.particle_filter import (
    KEPT_PER_ISLAND,
    FilteredYear,
    ParticleFilter,
    Particles,
)
from koplik.models.metapop.priors import SHOCK_COUNT, Conditions, Priors
from koplik.models.metapop.reporting import Reporting
from koplik.models.metapop.state import Counts

PARTICLES = 512  # those that are kept for projections


def filter_reports(
    setting: Setting,
    parameters: MetapopParameters,
    programme: Programme,
    observations: Observations,
    size: int = PARTICLES,
    priors: Priors | None = None,
) -> "MetapopEnsemble":
    if observations.first_year != setting.demography.first_year:
        raise ValueError("The observations must start with the demography")
    priors = priors or Priors.of(parameters)
    programme = programme.without_responses_from(observations.as_of.date_years)
    dynamics = Dynamics(setting, priors.parameters)
    has_data = bool(observations.last_report or observations.serosurveys)
    particle_filter = ParticleFilter(dynamics, priors, programme, size, has_data)
    particles, years = particle_filter.start(), []
    for particles, filtered in particle_filter.run(particles, observations):  # noqa: B007, B020
        years.append(filtered)
    kept = particle_filter.kept
    return MetapopEnsemble(
        dynamics, priors, programme, observations, particles.take(kept), tuple(years), kept
    )


@dataclass(frozen=True, eq=False)
class RunYear:
    """One whole year of every particle."""

    year: int
    counts: Counts
    traits: Array
    reporting: Reporting


def years_ahead(
    dynamics: Dynamics,
    priors: Priors,
    particles: Particles,
    programme: Programme,
    last_year: int,
    seed: int = 0,
    detail: bool = False,
) -> Iterator[RunYear]:
    """From particles as `Particles.take` gives them, so that the first year may be a part."""
    state = particles.state
    for year, traits, reporting, conditions, keys in _draws(
        dynamics, priors, particles, last_year, seed
    ):
        months = state.month % 12, 12
        state, counts = dynamics.advance(
            state, programme, conditions, year, keys, months, detail=detail
        )
        yield RunYear(year, counts, traits, reporting)


@lru_cache(maxsize=4)
def _draws(
    dynamics: Dynamics, priors: Priors, particles: Particles, last_year: int, seed: int
) -> list[tuple[int, Array, Reporting, Conditions, Keys]]:
    """All that is random in each coming year, which every programme shares."""
    state, traits, shocks = particles.state, particles.traits, particles.shocks
    reporting, size, draws = particles.reporting, traits.shape[-1], []
    stream = int(np.random.SeedSequence([dynamics.setting.seed, seed]).generate_state(1)[0])
    for year in range(state.year + state.month // 12, last_year + 1):
        health = dynamics.health(year - 1), dynamics.health(year)
        if year > state.year:
            shocks = np.random.default_rng([stream, year]).standard_normal((SHOCK_COUNT, 1, size))
            traits = priors.drift(traits, shocks)
            reporting = priors.drift_reporting(reporting, year, health)
        conditions = priors.conditions(traits, shocks, health[1])
        draws.append((year, traits, reporting, conditions, dynamics.keys(stream, year, size)))
    return draws


@dataclass(frozen=True, eq=False)
class MetapopEnsemble:
    dynamics: Dynamics
    priors: Priors
    programme: Programme  # the history
    observations: Observations
    particles: Particles
    years: tuple[FilteredYear, ...]
    kept: Indices  # each particle's place among the filter's

    @property
    def setting(self) -> Setting:
        return self.dynamics.setting

    @property
    def parameters(self) -> MetapopParameters:
        return self.priors.parameters

    @property
    def effectiveness(self) -> Array:
        return self.priors.effectiveness(self.particles.traits)[0]

    @property
    def families(self) -> Indices:
        return np.arange(self.kept.size) // KEPT_PER_ISLAND

    def traits_in(self, year: int) -> Array:
        """The traits that each particle's ancestor had then, shape (trait, 1, particle)."""
        row = max(year - self.observations.first_year, 0)
        if row >= len(self.years):
            return self.particles.traits
        return self.years[row].traits[..., self._ancestors_in(self.years[row].year)]

    @property
    def notices(self) -> tuple[Notice, ...]:
        notices = list(self.observations.notices)
        if self.observations.last_report is None:
            text = (
                "There are no reported cases, so the estimates rest on coverage and on priors "
                "learned from other countries. Add reports to steer them."
            )
            notices.append(Notice("no-reports", text, Level.WARNING))
        if unexplained := [past.year for past in self.years[-10:] if past.is_unexplained]:
            text = (
                f"The reports of {listed(unexplained)} are hard to reconcile with recorded "
                "coverage and campaigns, so the model follows them only in part."
            )
            notices.append(Notice("reports-unexplained", text, Level.WARNING))
        return tuple(notices)

    @cached_property
    def record(self) -> FilterRecord:
        shown = [
            self.priors.shown(past.traits[..., self.kept], past.counts.year.health)
            | {"reporting_fraction": past.reporting.fraction}
            for past in self.years
        ]
        return FilterRecord(
            np.array([past.effective_share for past in self.years]),
            np.array([past.stages for past in self.years]),
            np.array([past.log_likelihood for past in self.years]),
            {name: np.stack([year[name] for year in shown], axis=1) for name in (shown or [{}])[0]},
        )

    def past(self) -> Projection:
        years = [
            RunYear(past.year, past.counts, past.traits[..., self.kept], past.reporting)
            for past in self._ended
        ]
        return self._projection(self.observations.first_year, years, self.programme, 0, True)

    def project(
        self, programme: Programme, last_year: int, seed: int = 0, detail: bool = False
    ) -> Projection:
        years = self._ahead(programme, last_year, seed, detail)
        return self._projection(self.observations.as_of.year, years, programme, seed, detail)

    def immunity(self) -> Immunity:
        return immunity_of(self.dynamics, self.particles.state, self.families)

    def forecast(
        self, first_year: int, last_year: int, programme: Programme | None = None
    ) -> Forecast:
        periods = [Period.of(past) for past in self._ended if first_year <= past.year <= last_year]
        periods += [
            self._period(12 * ahead.year, ahead.counts.monthly[:, 0], ahead.reporting)
            for ahead in self._ahead(programme or self.programme, last_year)
            if ahead.year >= first_year
        ]
        return self._forecaster.forecast(periods)

    def next_12_months(self, programme: Programme | None = None) -> Forecast:
        as_of = self.observations.as_of
        years = self._ahead(programme or self.programme, as_of.plus(11).year)
        monthly = np.concatenate([ahead.counts.monthly[:, 0] for ahead in years])
        start = 12 * as_of.year + as_of.month - 1
        period = self._period(start, monthly[as_of.month - 1 :][:12], years[-1].reporting)
        return self._forecaster.forecast([period])

    @property
    def _ended(self) -> list[FilteredYear]:
        return [past for past in self.years if past.year < self.observations.as_of.year]

    @cached_property
    def _series(self) -> Series:
        """That of the latest reports, which the particles' reporting fractions follow."""
        return data_by_year(self.observations)[self.observations.as_of.year].series

    def _period(self, start: int, monthly: Floats, reporting: Reporting) -> Period:
        """Twelve months that have not ended. Those already reported need no predicting."""
        as_of, observations = self.observations.as_of, self.observations
        seen = np.where(observations.incomplete, np.nan, observations.monthly)[-1]
        if start != 12 * as_of.year:
            seen = np.full(12, np.nan)
        return Period(
            start=start,
            series=self._series,
            predicted=monthly[np.isnan(seen)].sum(axis=0, dtype=float),
            reporting=reporting,
            infections=monthly.sum(axis=0, dtype=float),
            known_until=12 * as_of.year + as_of.month - 1,
            reported_months=int(np.isfinite(seen).sum()),
            reported_so_far=float(np.nansum(seen)),
            at_least=float(np.nansum(observations.monthly[-1])) * (start == 12 * as_of.year),
        )

    @property
    def _forecaster(self) -> Forecaster:
        error = self.priors.values["report_error"]
        return Forecaster(self.observations, self.setting.demography, error)

    def _ancestors_in(self, year: int) -> Indices:
        ancestors = self.kept
        for past in reversed(self.years):
            if past.year > year:
                ancestors = past.ancestors[ancestors]
        return ancestors

    def _ahead(
        self, programme: Programme, last_year: int, seed: int = 0, detail: bool = False
    ) -> list[RunYear]:
        programme = programme.without_responses_from(self.observations.as_of.date_years)
        years = list(
            years_ahead(
                self.dynamics, self.priors, self.particles, programme, last_year, seed, detail
            )
        )
        if years and self.observations.as_of.month > 1:
            years[0] = replace(years[0], counts=self.years[-1].counts.then(years[0].counts))
        return years

    def _projection(
        self,
        first_year: int,
        years: Sequence[RunYear],
        programme: Programme,
        seed: int,
        detail: bool,
    ) -> Projection:
        demography, size = self.setting.demography, self.particles.traits.shape[-1]
        rows = slice(
            first_year - demography.first_year, first_year + len(years) - demography.first_year
        )
        people, error = demography.population[rows], self.priors.values["report_error"]

        def stacked(parts: Sequence[Array | Floats], *shape: int) -> Array:
            """From (..., 1, particle) for each year to (particle, year, ...)."""
            return np.moveaxis(np.reshape(parts, (len(years), *shape, size)), -1, 0)

        monthly = stacked([run.counts.monthly for run in years], 12)
        infections = monthly.sum(axis=2, dtype=float).T  # (year, particle), as is `reporting`
        reporting = Reporting(
            *(stacked([run.reporting[part] for run in years]).T for part in (0, 1))
        )
        large = large_outbreak_cases(people.sum(axis=1, keepdims=True))
        projection = Projection(
            first_year,
            stacked([run.counts.by_age() for run in years], people.shape[1]),
            monthly,
            reporting.reports(infections, error, [self.setting.seed, seed]).T,
            reporting.outbreak_chance(infections, large, error).T,
            people,
            *(doses[rows] for doses in stated_doses(programme, demography)),
        )
        if not detail:
            return projection
        growth = [
            self.dynamics.r_effective(
                run.counts, self.priors.r0(run.traits, run.counts.year.health)
            )
            for run in years
        ]
        return replace(
            projection,
            susceptible=stacked(
                [run.counts.susceptible_by_age() for run in years], people.shape[1]
            ),
            monthly_susceptible_under_5=stacked(
                [run.counts.susceptible_under_5 for run in years], 12
            ),
            r_effective=stacked(growth),
        )
