"""The kernel's counts as the years of a run: summed over districts, and averaged over particles."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from koplik.core.ages import Indices
from koplik.core.district_ensemble import DistrictMeans
from koplik.core.ensemble import LARGE_OUTBREAK_PER_MILLION, Projection
from koplik.core.programme import Programme
from koplik.models.metapop.districts.dynamics import DistrictDynamics, Draws
from koplik.models.metapop.districts.reporting import DistrictReporting
from koplik.models.metapop.dynamics import Counts

# One year's arrays, under the names of the fields of a Projection and of DistrictMeans.
YearSummary = tuple[dict[str, Any], dict[str, Any]]
_WITHOUT_PARTICLES = ("population", "routine_doses", "campaign_doses")


def resampled(counts: Counts, ancestors: Indices) -> Counts:
    taken: dict[str, Any] = {
        name: np.take_along_axis(values, np.broadcast_to(ancestors, values.shape), axis=-1)
        for name, values in vars(counts).items()
        if isinstance(values, np.ndarray) and values.size
    }
    return replace(counts, **taken)


def summarise(
    dynamics: DistrictDynamics,
    counts: Counts,
    draws: Draws,
    reporting: DistrictReporting,
    programme: Programme,
    year: int,
    rng: np.random.Generator,
) -> YearSummary:
    people = dynamics.districts.demography.people_by_age(year)
    routine, campaign = dynamics.districts.stated_doses(programme, year)
    infections = counts.by_age()
    susceptible = np.minimum(counts.susceptible_by_age(), people.T[..., None], dtype=np.float32)
    r0 = dynamics.priors.r0(draws.traits, counts.year.health)
    births = dynamics.districts.demography.births_in(year)
    reports = reporting.draw(infections.sum(axis=0), births, rng).sum(axis=0)
    growth = dynamics.kernel.r_effective(counts, r0)
    by_district = {"population": people, "routine_doses": routine, "campaign_doses": campaign}
    total = {name: values.sum(axis=0) for name, values in by_district.items()} | {
        "infections": infections.sum(axis=1, dtype=float).T,
        "susceptible": susceptible.sum(axis=1, dtype=float).T,
        "monthly_infections": counts.monthly.sum(axis=1, dtype=float).T,
        "monthly_susceptible_under_5": counts.susceptible_under_5.sum(axis=1, dtype=float).T,
        "reports": reports,
        "outbreak_chance": 1.0 * (reports >= LARGE_OUTBREAK_PER_MILLION * people.sum() / 1e6),
        "r_effective": np.average(growth, axis=0, weights=people.sum(axis=1)),
    }
    by_district["infections"] = infections.mean(axis=2, dtype=float).T
    by_district["susceptible"] = susceptible.mean(axis=2, dtype=float).T
    return total, by_district


def stacked(first_year: int, years: Sequence[YearSummary]) -> tuple[Projection, DistrictMeans]:
    totals, by_district = zip(*years, strict=True)
    projection = {
        name: np.stack([year[name] for year in totals], axis=int(name not in _WITHOUT_PARTICLES))
        for name in totals[0]
    }
    means = {name: np.stack([year[name] for year in by_district], 1) for name in by_district[0]}
    return Projection(first_year, **projection), DistrictMeans(first_year, **means)
