"""metapop's filter on simulated reports, where the true immunity is known."""

from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

from koplik.core.ensemble import INTERVAL, Observations
from koplik.models.metapop.ensemble import MetapopEnsemble, filter_reports
from koplik.models.metapop.immunity import share_interval
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.priors import roughness
from koplik.models.metapop.reporting import DEGREES_OF_FREEDOM, Reporting
from validation.metapop_countries import AS_OF, Country, countries
from validation.study import Criterion, Kind, Study, markdown_table

COHORTS = {
    f"{first} to {end - 1}": slice(first, end) for first, end in pairwise([1, 5, 10, 15, 30])
}
HISTORIES = 4  # for each country
INFECTIONS = "Infections in each of the last ten years"


def simulated_reports(truth: MetapopEnsemble, like: Observations, seed: int) -> Observations:
    """Reports of the truth's infections, in the years and months that the real country has."""
    generator, priors, dynamics = np.random.default_rng(seed), truth.priors, truth.dynamics
    annual, monthly = np.full_like(like.annual, np.nan), np.full_like(like.monthly, np.nan)
    odds = priors.first_reporting(dynamics.health(like.first_year), 1)
    for row, past in enumerate(truth.years):
        health = dynamics.health(past.year - 1), dynamics.health(past.year)
        odds = priors.drift_reporting(odds, past.year, health)
        odds = Reporting(generator.normal(odds.mean, np.sqrt(odds.variance)), np.zeros(1))
        infections = past.counts.monthly[:, 0, 0].astype(float)
        noise = generator.standard_t(DEGREES_OF_FREEDOM, 5)
        error = priors.values["report_error"] * roughness(past.year)
        quarters = np.repeat(priors.values["quarterly_report_error"] * noise[1:], 3)
        fractions = odds.shifted(error * noise[0] + quarters).fraction
        monthly[row] = generator.binomial(infections.round().astype(int), fractions)
        annual[row] = monthly[row].sum()
    monthly = np.where(like.incomplete, np.floor(monthly / 2), monthly)
    return replace(like, annual=annual + 0 * like.annual, monthly=monthly + 0 * like.monthly)


def quantities(ensemble: MetapopEnsemble) -> list[tuple[str, np.ndarray]]:
    """Each has a value for every particle: the susceptible as shares, and infections as counts."""
    susceptible = ensemble.dynamics.susceptible_by_age(ensemble.particles.state)[:, 0]
    people = ensemble.dynamics.year(AS_OF.year).population
    found = [
        (f"Susceptible people aged {name}", susceptible[ages].sum(axis=0) / people[ages].sum())
        for name, ages in COHORTS.items()
    ]
    recent = ensemble.years[-11:-1]
    return found + [(INFECTIONS, past.counts.by_step.sum(axis=(0, 1)).round()) for past in recent]


def recovery(country: Country, history: int) -> list[dict[str, object]]:
    """One truth is drawn from the priors, on the country's own people and doses."""
    given, other = (MetapopParameters(), country.programme), country.with_seed(history).setting
    nothing = Observations.none(country.observations.first_year, AS_OF)
    truth = filter_reports(other, *given, nothing, size=1)
    reports = simulated_reports(truth, country.observations, other.seed + HISTORIES)
    filtered = filter_reports(country.setting, *given, reports)
    prior = filter_reports(country.setting, *given, nothing, size=128)
    rows = []
    for (name, (true,)), (_, after), (_, before) in zip(
        *map(quantities, (truth, filtered, prior)), strict=True
    ):
        levels, is_count = [*INTERVAL, 0.25, 0.75], name == INFECTIONS
        low, high, lower, upper = (
            np.quantile(after, levels)
            if is_count
            else share_interval(after[None], filtered.families, levels)[:, 0]
        )
        error, prior_error = (
            abs(np.log((is_count + np.median(values)) / (is_count + true)))
            for values in (after, before)
        )
        rows.append(
            {
                "quantity": name,
                "in_95": low <= true <= high,
                "in_50": lower <= true <= upper,
                "error": error,
                "prior_error": prior_error,
            }
        )
    return rows


def run(shared: Path) -> Study:
    places = [country for country in countries(shared) if not country.is_held_out]
    trials = list(product(places, range(1, HISTORIES + 1)))
    rows = pd.DataFrame([row for trial in trials for row in recovery(*trial)])
    means = rows.groupby("quantity", sort=False).mean()
    immunity, infections = means.drop(INFECTIONS).mean(), means.loc[INFECTIONS]
    claims = [
        (
            "95% intervals of the susceptible hold the simulated truth 90-99% of the time",
            immunity["in_95"],
            (0.9, 0.99),
        ),
        (
            "50% intervals of the susceptible hold the simulated truth 40-60% of the time",
            immunity["in_50"],
            (0.4, 0.6),
        ),
        (
            "95% intervals of yearly infections hold the simulated truth 90-99% of the time",
            infections["in_95"],
            (0.9, 0.99),
        ),
    ]
    criteria = [
        Criterion(claim, f"{share:.1%}", bool(low <= share <= high), Kind.INTERNAL)
        for claim, share, (low, high) in claims
    ]
    table = pd.DataFrame(
        {
            "Quantity": means.index,
            "In the 95% interval": means["in_95"].map("{:.0%}".format),
            "In the 50% interval": means["in_50"].map("{:.0%}".format),
            "Error": means["error"].map("{:.2f}".format),
            "Error with no reports": means["prior_error"].map("{:.2f}".format),
        }
    )
    by_chance = 200 * np.sqrt(0.95 * 0.05 / len(trials))
    text = f"""
For each of {len(places)} countries, {HISTORIES} histories were drawn from
[`metapop`](../models/metapop.md)'s priors, on that country's people, coverage and campaigns. Their
infections were reported at random,
with a wandering reporting fraction, in the years and months for which the real country has reports,
and the last three months were halved. The filter saw only those reports, and estimated immunity as
of {AS_OF}.

{markdown_table(table)}

Error is the mean of |ln(estimate / truth)|, so 0.2 is about a fifth. With {len(trials)} histories,
chance moves a share of 95% by about {by_chance:.1f} points either way in one row.

Reports say much about infections and little about immunity, whose estimate rests mostly on recorded
doses. Where a decision turns on one cohort's gap, a serosurvey is worth more than further reports.

This tests the filter, and not the model: the truth comes from the same equations and priors. A real
country departs from both, so its intervals are too narrow by an amount that only a serosurvey can
show.
"""
    return Study("metapop's recovery of known immunity", criteria, text)
