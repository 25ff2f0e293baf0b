"""What metapop would have forecast on each past 1 January, for that year and the next two."""

import numpy as np
import pandas as pd

from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION
from koplik.core.programme import stated_doses
from koplik.models.metapop.dynamics import Dynamics
from koplik.models.metapop.ensemble import PARTICLES, years_ahead
from koplik.models.metapop.forecast import Forecaster, Period
from koplik.models.metapop.learned import LEARNED
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.particle_filter import ParticleFilter
from koplik.models.metapop.priors import Priors
from validation.metapop_countries import Country

FIRST_YEAR, FIRST_ORIGIN, LAST_YEAR, YEARS_AHEAD = 2001, 2010, 2025, 3
LONG_RUN = (2012, 2023)  # one longer projection, as far as the annual series goes


def periods_of(country: Country) -> list[Period]:
    """Those that are one year ahead are the ones in a brief's forecast.csv."""
    priors = Priors.of(MetapopParameters())
    dynamics = Dynamics(country.setting, priors.parameters)
    search = ParticleFilter(dynamics, priors, country.programme, PARTICLES)
    filtered, later = {}, []
    for particles, past in search.run(search.start(), country.observations, detail=False):
        filtered[past.year], origin = past, past.year + 1
        if FIRST_ORIGIN <= origin < LAST_YEAR:
            known = country.programme.without_responses_from(origin)
            last = (
                LONG_RUN[1] if origin == LONG_RUN[0] else min(origin + YEARS_AHEAD - 1, LAST_YEAR)
            )
            _, *runs = years_ahead(dynamics, priors, particles.take(search.kept), known, last)
            later += [(origin, run) for run in runs]
    periods = [Period.of(filtered[year]) for year in range(FIRST_YEAR, LAST_YEAR + 1)]
    for origin, run in later:
        series, infections = filtered[run.year].data.series, run.counts.by_step.sum(axis=(0, 1))
        reporting = filtered[origin].data.in_series(run.reporting, series)
        periods.append(
            Period(12 * run.year, series, infections, reporting, infections, 12 * origin)
        )
    return periods


def hindcasts(country: Country) -> pd.DataFrame:
    """A row for each year and each number of years `ahead`, from 1."""
    seen, demography = country.observations, country.setting.demography
    forecaster = Forecaster(seen, demography, LEARNED["report_error"])
    table = pd.DataFrame([_row(forecaster, period) for period in periods_of(country)])
    preventive, every = (
        stated_doses(programme, demography)[1].sum(axis=1) / demography.births
        for programme in (country.programme.without_responses_from(0), country.programme)
    )
    rows = (table["year"] - seen.first_year).to_numpy()
    people = demography.population[: seen.annual.size].sum(axis=1)
    levels = pd.Series(np.log1p(seen.reported / people * 1e6))
    last_known = rows - table["ahead"]
    return table.assign(
        code=country.code,
        is_held_out=country.is_held_out,
        reported=seen.reported[rows],
        level=levels[rows].to_numpy(),
        is_large=seen.reported[rows] >= LARGE_OUTBREAK_PER_MILLION * people[rows] / 1e6,
        last_report=levels[last_known].to_numpy(),
        five_reports=levels.rolling(5, min_periods=1).mean()[last_known].to_numpy(),
        infant_death_rate=demography.mortality_per_year[rows, 0],
        mcv1=country.programme.first_dose.coverage[rows],
        campaign_cohorts=preventive[rows],
        all_campaign_cohorts=every[rows],
    )


def _row(forecaster: Forecaster, period: Period) -> dict[str, object]:
    draws, people = forecaster.model_reports(period), forecaster.people(period)
    large = LARGE_OUTBREAK_PER_MILLION * people / 1e6
    alone = [*np.quantile(draws, [0.5, 0.025, 0.975]), np.mean(draws >= large)]
    names = ("predicted", "low", "high", "chance")
    return {
        "year": period.start // 12,
        "ahead": 1 + (period.start - period.known_until) // 12,
        "population": people,
        "infections": np.median(period.infections),
        "draws": draws[: period.predicted.size],  # one for each particle
        **dict(zip(names, forecaster.predict(period), strict=True)),
        **{f"alone_{name}": value for name, value in zip(names, alone, strict=True)},
        **(forecaster.terms_of(period, draws) or {}),
    }
