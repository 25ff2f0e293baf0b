"""The particle filter over districts.

One filter over hundreds of districts would collapse onto a single particle. So the parameters that
districts share come from the national filter, and each district is resampled by itself: on its own
reports where it has any, and otherwise on the national filter's estimate of that year's infections.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.districts import Districts
from koplik.core.ensemble import Observations
from koplik.core.notices import Level, Notice
from koplik.models.metapop.districts.dynamics import DistrictDynamics
from koplik.models.metapop.districts.ensemble import FilteredDistricts
from koplik.models.metapop.districts.outputs import YearSummary, resampled, summarise
from koplik.models.metapop.districts.reporting import DistrictReporting, student_log_density
from koplik.models.metapop.ensemble import MetapopEnsemble

# Districts x strata x particles, which sets the time and the memory.
_CELL_BUDGET, _MIN_PARTICLES, _MAX_PARTICLES = 130_000, 16, 200
_MIN_EFFECTIVE_SHARE = 1 / 3
_DOMINANT_BACKGROUND = 0.1  # per birth; about the infections that 90% coverage leaves
_MIN_NATIONAL_ERROR = 0.2  # in log infections; the two models are not quite the same


def filter_districts(
    national: MetapopEnsemble,
    districts: Districts,
    particles: int | None = None,
    first_year: int | None = None,
) -> FilteredDistricts:
    """The districts as as-of begins. Years from `first_year` on are kept in detail."""
    setting, programme = national.setting, national.programme
    as_of, start = national.observations.as_of, setting.demography.first_year
    dynamics = DistrictDynamics(setting, national.priors, districts)
    affordable = _CELL_BUDGET // (districts.count * dynamics.strata_count) // 8 * 8
    count = particles or min(max(affordable, _MIN_PARTICLES), _MAX_PARTICLES)
    rng = np.random.default_rng([setting.seed, 2])
    donors = np.resize(rng.permutation(len(national.effectiveness)), count)
    coverage, targets = dynamics.coverage(programme), _national_targets(national)

    draws = dynamics.first_draws(national.traits_in(start)[..., donors], rng)
    state = dynamics.kernel.endemic_state(dynamics.conditions(draws, coverage, start), count)
    fraction = _national_fraction(national)
    candidates = DistrictReporting.candidates(fraction, (districts.count, count))
    best = 0
    past: list[YearSummary] = []
    ancestors, this_year = None, None
    for year in range(start, as_of.year + 1):
        # A stream belongs to a year, so that the shared shocks do not depend on the districts.
        rng = np.random.default_rng([setting.seed, year, 2])
        draws = replace(
            dynamics.next_draws(draws, rng), traits=national.traits_in(year)[..., donors]
        )
        candidates = [reporting.a_year_later() for reporting in candidates]
        month_count = 12 if year < as_of.year else as_of.month - 1
        if not month_count:
            break
        detail = first_year is not None and year >= min(first_year, as_of.year)
        span = year, 0, month_count
        state, counts = dynamics.advance(
            state, programme, coverage, draws, span, rng, None, detail, ancestors
        )
        cases, counted = districts.reports.yearly(year, month_count)
        # Silence may be a lack of surveillance, so it is no evidence of anything.
        cases[districts.reports.silent(year, month_count)] = np.nan
        log_weights = np.zeros((districts.count, count))
        if not np.isnan(cases).all():
            infections = (counts.monthly * counted[..., None]).sum(axis=0, dtype=float)
            births = districts.demography.births_in(year) * counted.mean(axis=0)
            updates = [reporting.updated(cases, infections, births) for reporting in candidates]
            candidates = [reporting for reporting, _ in updates]
            best = int(np.argmax([reporting.score for reporting in candidates]))
            log_weights = updates[best][1]
        per_head = counts.by_step.sum(axis=(0, 1), dtype=float) / counts.year.population.sum()
        people = setting.demography.population[year - start].sum()
        shared_weights = _agreement(per_head * people, targets.get(year))
        log_weights[np.isnan(cases)] = shared_weights
        offset = rng.random()
        ancestors = resample(log_weights, offset)
        # National reports say nothing of one district's own errors, which resampling would fix
        # at those of a few ancestors.
        own = np.where(np.isnan(cases)[:, None], np.arange(count), ancestors)
        draws = draws.take(resample(shared_weights[None], offset)[0], own)
        candidates = [reporting.take(ancestors) for reporting in candidates]
        if year == as_of.year:
            this_year = resampled(counts, ancestors) if detail else None
        elif detail:
            counts = resampled(counts, ancestors)
            past.append(summarise(dynamics, counts, draws, candidates[best], programme, year, rng))
    state = state if ancestors is None else state.take(ancestors)
    notices = tuple(_notices(districts, national.observations, candidates[best]))
    return FilteredDistricts(
        dynamics, as_of, state, draws, candidates[best], fraction, past, this_year, notices
    )


def _notices(
    districts: Districts, national: Observations, reporting: DistrictReporting
) -> Iterator[Notice]:
    as_of = national.as_of
    if not districts.reports.any_before(as_of.year, as_of.month - 1):
        text = (
            "No district has reported cases, so districts differ only by their coverage, births "
            "and position. Coverage alone ranks districts poorly; add cases if you can."
        )
        yield Notice("no-district-reports", text, Level.WARNING)
    if reporting.background_per_birth >= _DOMINANT_BACKGROUND:
        text = (
            "The districts' reports are steadier from year to year than measles is, as counts of "
            "suspected cases often are. They set the reports to expect, but say little about "
            "infections, so the ranking rests mainly on coverage and births."
        )
        yield Notice("district-reports-steady", text, Level.WARNING)
    if districts.travel is None and np.isnan(districts.longitude).all():
        text = "Districts have no positions, so they mix by region and population."
        yield Notice("no-district-positions", text)
    totals = [
        (year, np.nansum(cases), reported)
        for year, reported in enumerate(national.reported, national.first_year)
        for cases, counted in [districts.reports.yearly(year)]
        if counted.all(axis=0).any() and not np.isnan(reported) and year < as_of.year
    ]
    for year, local, reported in totals[-1:]:
        if local > 2 * reported + 20:
            text = (
                f"The districts reported {local:,.0f} cases in {year}, and the nation only "
                f"{reported:,.0f}, perhaps as only the first count suspected cases. Reports and "
                "outbreak chances by district are of the first kind, so they exceed the national."
            )
            yield Notice("district-reports-differ", text, Level.WARNING)


def _national_fraction(national: MetapopEnsemble) -> float:
    coming = national.next_12_months()
    return min(float((coming.predicted[0] + 0.5) / (coming.infections[0] + 1)), 1.0)


def _national_targets(national: MetapopEnsemble) -> dict[int, Array]:
    """The national filter's infections by particle, for each year or part that has reports."""
    seen, past = national.observations, national.past()
    infections = dict(enumerate(past.infections.sum(axis=2, dtype=float).T, past.first_year))
    this_year = national.project(national.programme, seen.as_of.year).monthly_infections[:, 0]
    infections[seen.as_of.year] = this_year[:, : seen.as_of.month - 1].sum(axis=1, dtype=float)
    has_reports = ~np.isnan(seen.annual) | ~np.isnan(seen.monthly).all(axis=1)
    years = (seen.first_year + np.flatnonzero(has_reports)).tolist()
    return {year: infections[year] for year in years if year in infections}


def _agreement(infections: Array, target: Array | None) -> Array:
    """Each particle's log weight. The target's variance is doubled, as it holds the prior too."""
    if target is None:
        return np.zeros(len(infections))
    logs = np.log1p(target)
    variance = 2 * logs.var() + _MIN_NATIONAL_ERROR**2
    return student_log_density((np.log1p(infections) - logs.mean()) ** 2 / variance)


def resample(log_weights: Array, offset: float) -> Indices:
    """Systematic resampling of each row. A particle that survives keeps its own place.

    That keeps it beside the same neighbours and shared parameters. Rows with equal weights get
    equal ancestors.
    """
    rows, count = log_weights.shape
    reached = np.floor(np.cumsum(_tempered(log_weights), axis=1) * count + offset).astype(np.int64)
    reached[:, -1] = count
    copies = np.diff(np.minimum(reached, count), axis=1, prepend=0)
    ancestors = np.tile(np.arange(count), (rows, 1))
    ancestors[copies == 0] = np.repeat(ancestors.ravel(), np.maximum(copies - 1, 0).ravel())
    return ancestors


def _tempered(log_weights: Array) -> Array:
    """Weights that sum to 1 in each row, flattened where too few particles would count."""
    logs = log_weights - log_weights.max(axis=1, keepdims=True)
    for _ in range(40):
        weights: Array = np.exp(logs)
        weights /= weights.sum(axis=1, keepdims=True)
        too_few = 1 / (weights**2).sum(axis=1) < _MIN_EFFECTIVE_SHARE * logs.shape[1]
        if not too_few.any():
            break
        logs[too_few] *= 0.8
    return weights
