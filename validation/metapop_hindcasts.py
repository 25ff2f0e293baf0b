"""What metapop would have forecast on each past 1 January, for that year and the next two."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION
from koplik.core.programme import stated_doses
from koplik.models.metapop.dynamics import Dynamics
from koplik.models.metapop.ensemble import ISLANDS, PARTICLES, years_ahead
from koplik.models.metapop.forecast import Forecaster, Period
from koplik.models.metapop.learned import LEARNED
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.particle_filter import ParticleFilter
from koplik.models.metapop.priors import Priors
from validation.metapop_countries import Country

FIRST_ORIGIN, LAST_YEAR, YEARS_AHEAD = 2008, 2025, 3


def hindcasts(
    country: Country, values: Mapping[str, float] = LEARNED, islands: int = ISLANDS
) -> pd.DataFrame:
    """A row for each year and each `ahead`. With 1, it is the row of a brief's forecast.csv."""
    priors, seen = Priors.of(MetapopParameters(), values), country.observations
    demography = country.setting.demography
    dynamics = Dynamics(country.setting, priors.parameters)
    search = ParticleFilter(
        dynamics, priors, country.programme, islands, PARTICLES * islands // ISLANDS
    )
    forecaster = Forecaster(seen, demography, country.programme, values["report_error"])
    filtered, later = {}, []
    for particles, past in search.run(search.start(), seen, detail=False):
        filtered[past.year], origin = past, past.year + 1
        if FIRST_ORIGIN <= origin < LAST_YEAR:
            known = country.programme.without_responses_from(origin)
            last = min(origin + YEARS_AHEAD - 1, LAST_YEAR)
            _, *runs = years_ahead(dynamics, priors, particles.take(search.kept), known, last)
            later += [(origin, run) for run in runs]
    periods = [Period.of(filtered[year]) for year in range(2001, LAST_YEAR + 1)]
    for origin, run in later:
        series, infections = filtered[run.year].data.series, run.counts.by_step.sum(axis=(0, 1))
        reporting = filtered[origin].data.in_series(run.reporting, series)
        periods.append(
            Period(12 * run.year, series, infections, reporting, infections, 12 * origin)
        )
    table = pd.DataFrame([_row(forecaster, period) for period in periods])
    doses = stated_doses(country.programme.without_responses_from(0), demography)[1].sum(axis=1)
    by_year = {
        "reported": seen.reported,
        "mcv1": country.programme.first_dose.coverage,
        "campaign_cohorts": doses / demography.births,
    }
    rows = table["year"] - seen.first_year
    table = table.assign(
        code=country.code,
        year_before=seen.reported[rows - 1],
        **{name: values[rows] for name, values in by_year.items()},
    )
    return table.assign(
        level=level(table["reported"], table),
        is_large=table["reported"] >= LARGE_OUTBREAK_PER_MILLION * table["population"] / 1e6,
    )


def level(counts: pd.Series, table: pd.DataFrame) -> pd.Series:
    """The scale on which error is measured."""
    return np.log1p(counts / table["population"] * 1e6)


def _row(forecaster: Forecaster, period: Period) -> dict[str, float]:
    draws, people = forecaster.model_reports(period), forecaster.people(period)
    alone = np.quantile(draws, [0.5, 0.025, 0.975])
    return {
        "year": period.start // 12,
        "ahead": 1 + (period.start - period.known_until) // 12,
        "population": people,
        "infections": np.median(period.infections),
        **dict(
            zip(("predicted", "low", "high", "chance"), forecaster.predict(period), strict=True)
        ),
        **dict(zip(("alone", "alone_low", "alone_high"), alone, strict=True)),
        "alone_chance": np.mean(draws >= LARGE_OUTBREAK_PER_MILLION * people / 1e6),
        **(forecaster.terms_of(period, draws) or {}),
    }
