"""One estimate beside its data, and what a reader must know before planning on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from koplik.analysis.fit import reporting
from koplik.analysis.fit.observations import Observations
from koplik.analysis.fit.runs import Axis, Estimate, Prediction, Runner, is_own_limit
from koplik.core.ages import Array
from koplik.core.ensemble import Forecast
from koplik.core.notices import Level, Notice, about, grouped
from koplik.core.provenance import Source
from koplik.core.words import listed, plural
from koplik.engine.jobs import Job
from koplik.scenario.schema import Scenario

QUANTILES = (0.5, 0.025, 0.975)
REPLICATES = 20_000
MIN_TESTS_AT_AN_AGE, POOLED_YEARS = 10, 5
# With no help from the data, a 95% interval would span 95% of the range, and a twentieth of the
# draws would lie in each outer twentieth.
UNIDENTIFIED_SPAN = 2 / 3
EDGE_WIDTH, EDGE_SHARE = 0.05, 0.2
IDENTIFIED, UNIDENTIFIED, AT_EDGE = "identified", "not identified", "at the edge"

MIN_AGES_WITHIN = 0.75
LOW_EFFECTIVENESS = 0.5
LOW_R0_SHARE = 0.5  # of the model's published value
FEW_YEARS = 10


@dataclass(frozen=True, eq=False)
class FilterFit:
    """What a particle filter adds to a fit."""

    forecast: Forecast  # of the years that it saw
    parameters: pd.DataFrame  # parameter, year, median, low, high
    progress: pd.DataFrame  # year, effective_share, stages


@dataclass(frozen=True, eq=False)
class JobFit:
    """Every interval is a central 95% one."""

    job: Job
    estimate: Estimate
    parameters: pd.DataFrame  # parameter, best, low, high, status
    annual: pd.DataFrame  # year, reported, cases, expected, low, high, held_out
    reporting: pd.DataFrame  # year, fraction, low, high
    serology: pd.DataFrame  # year, age, positive, tested, low, high (the data's), fitted, held_out
    unfitted_cases: Array  # infections at the scenario's own values, in annual's years
    filter: FilterFit | None = None

    @property
    def label(self) -> str:
        return f"{self.job.inputs.place.name}, {self.job.disease}, {self.job.model_name}"


@dataclass(frozen=True, eq=False)
class FitStudy:
    scenario: Scenario  # as it was given
    fits: list[JobFit]
    seed: int
    notices: list[Notice]  # on the inputs
    sources: list[Source]


def compare(
    runner: Runner,
    observed: Observations,
    until: int | None,
    estimate: Estimate,
    rng: np.random.Generator,
) -> JobFit:
    """Runs the estimate through all the years with data, those after `until` too."""
    unfitted, best, *drawn = runner.predict(observed, [{}, estimate.best, *estimate.draws])
    held_out = observed.years > (until or observed.last_year)
    seen = np.where(held_out, np.nan, observed.reported)
    fractions, reports = _reporting_quantiles(seen, drawn or [best], rng)
    annual = {"year": observed.years, "reported": observed.reported, "cases": best.infections}
    annual |= dict(zip(("expected", "low", "high"), reports, strict=True))
    by_year = dict(zip(("fraction", "low", "high"), fractions, strict=True))
    survey = observed.survey
    low, high = binomial_interval(survey["positive"].to_numpy(), survey["tested"].to_numpy())
    return JobFit(
        runner.job,
        estimate,
        _parameter_table(runner.job, estimate),
        pd.DataFrame(annual | {"held_out": held_out}),
        pd.DataFrame({"year": observed.years} | by_year).dropna(),
        survey.assign(low=low, high=high, fitted=best.seropositive).assign(
            held_out=survey["year"] > (until or observed.last_year)
        ),
        unfitted.infections,
    )


def binomial_interval(positive: Array, tested: Array) -> tuple[Array, Array]:
    """Clopper and Pearson's exact 95% interval of a share."""
    low = stats.beta.ppf(0.025, positive, tested - positive + 1)
    high = stats.beta.ppf(0.975, positive + 1, tested - positive)
    return np.where(positive > 0, low, 0.0), np.where(positive < tested, high, 1.0)


def pooled(serology: pd.DataFrame) -> pd.DataFrame:
    """A survey that lists people one by one would agree with any curve, so it is put in groups."""
    if not serology["tested"].median() < MIN_TESTS_AT_AN_AGE:
        return serology
    means = ["age", "fitted"]
    weighted = serology.assign(**{name: serology[name] * serology["tested"] for name in means})
    groups = weighted.assign(group=serology["age"] // POOLED_YEARS)
    rows = groups.groupby(["year", "held_out", "group"], as_index=False).sum()
    rows[means] = rows[means].div(rows["tested"], axis=0)
    rows["low"], rows["high"] = binomial_interval(rows["positive"], rows["tested"])
    return rows[serology.columns]


def crowded_end(job: Job, axis: Axis, values: Array) -> float | None:
    """The end of the range against which draws pile up, unless the parameter itself ends there."""
    shares = axis.share(values)
    for end, near in ((axis.low, shares < EDGE_WIDTH), (axis.high, shares > 1 - EDGE_WIDTH)):
        if near.mean() > EDGE_SHARE and not is_own_limit(job, axis.name, end):
            return end
    return None


def drawn_values(estimate: Estimate, name: str) -> Array:
    return np.array([draw[name] for draw in estimate.draws], dtype=float)


def fit_notices(study: FitStudy) -> list[Notice]:
    """How each fit came about and why it may mislead. With several, each says whose it is."""
    notices = []
    for fit in study.fits:
        checks = {} if fit.filter else {"fit-range": _on_ranges, "fit-value": _on_values}
        checks |= {"fit-cases": _on_cases, "fit-serology": _on_serology}
        notices += about(fit.estimate.notices, fit.label)
        for code, check in checks.items():
            notices += [Notice(code, text, Level.WARNING, fit.label) for text in check(fit)]
    return grouped(notices, [fit.label for fit in study.fits])


def figure(value: float) -> str:
    """A parameter's value, which may be of any size."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def years_short(annual: pd.DataFrame) -> list[int]:
    """The years in which the model has fewer infections than were reported."""
    return annual.loc[annual["cases"] < annual["reported"], "year"].tolist()


def ages_within(serology: pd.DataFrame) -> tuple[int, int]:
    """At how many ages the model is inside the survey's interval, and how many there are."""
    rows = pooled(serology)
    return int(rows["fitted"].between(rows["low"], rows["high"]).sum()), len(rows)


def _reporting_quantiles(
    seen: Array, predictions: Sequence[Prediction], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The fraction and the reports, each (quantile, year); NaN if no report was fitted."""
    if np.isnan(seen).all():
        unknown = np.full((len(QUANTILES), seen.size), np.nan)
        return unknown, unknown
    count = REPLICATES // len(predictions) + 1
    parts = [reporting.replicate(seen, run.infections, count, rng) for run in predictions]
    fractions = np.hstack([part.fractions for part in parts])
    reports = np.hstack([part.reports for part in parts])
    return (
        np.quantile(fractions, QUANTILES, axis=1),
        np.quantile(reports, QUANTILES, axis=1, method="nearest"),
    )


def _parameter_table(job: Job, estimate: Estimate) -> pd.DataFrame:
    axes = {axis.name: axis for axis in estimate.axes}
    rows = []
    for name, best in estimate.best.items():
        values = drawn_values(estimate, name)
        ends = np.quantile(values, QUANTILES[1:], method="weibull") if values.size else [np.nan] * 2
        status = _status(job, axes[name], values, np.array(ends)) if name in axes else ""
        if status and not estimate.follows_data:
            status = UNIDENTIFIED
        rows.append((name, float(best), *ends, status))
    return pd.DataFrame(rows, columns=["parameter", "best", "low", "high", "status"])


def _status(job: Job, axis: Axis, values: Array, ends: Array) -> str:
    if axis.name == "spin_up_years":  # it only shifts the epidemic cycle
        return ""
    if np.ptp(axis.share(ends)) > UNIDENTIFIED_SPAN:
        return UNIDENTIFIED
    return IDENTIFIED if crowded_end(job, axis, values) is None else AT_EDGE


def _on_ranges(fit: JobFit) -> Iterator[str]:
    rows = fit.parameters.set_index("parameter")
    for axis in fit.estimate.axes:
        low, high, status = rows.loc[axis.name, ["low", "high", "status"]]
        if not fit.estimate.follows_data:
            yield (
                f"{axis.name} is not identified: {figure(low)} to {figure(high)} is only where the "
                "model misses the reports least."
            )
        elif status == UNIDENTIFIED:
            yield (
                f"{axis.name} is not identified: the data allow {figure(low)} to {figure(high)}, "
                f"most of the range tried ({figure(axis.low)} to {figure(axis.high)}). Rely on "
                "the draws, and not on its best value."
            )
        elif status == AT_EDGE:
            end = crowded_end(fit.job, axis, drawn_values(fit.estimate, axis.name))
            yield (
                f"{axis.name} presses against the edge of its range, at {end:g}. Either the range "
                "is too narrow, or the model is making up for something that it lacks."
            )


def _on_values(fit: JobFit) -> Iterator[str]:
    rows = fit.parameters
    if outside := rows.query("best < low or best > high")["parameter"].tolist():
        yield (
            f"The best value of {listed(outside)} is outside its interval: it lies on a narrow "
            "peak, away from most of the draws. Rely on the draws."
        )
    published = dict(type(fit.job.parameters)()).get("r0")
    r0 = fit.estimate.best.get("r0", math.inf)
    if published and r0 < LOW_R0_SHARE * published and fit.serology.empty:
        yield (
            f"R0 is fitted at {r0:.1f}, far below the model's usual {published:g}. Reported cases "
            "alone cannot tell good control from poor reporting, so a plan on this fit may ask "
            "too little. Add a serosurvey, or narrow the range under fit.parameters."
        )
    if (achieved := fit.estimate.best.get("campaign_effectiveness", 1)) < LOW_EFFECTIVENESS:
        yield (
            f"Campaigns are fitted to achieve only {achieved:.0%} of their stated coverage, and "
            "fitted.toml assumes the same of future ones. Overstated routine coverage, pockets of "
            "unvaccinated children or better reporting would look alike, so check it against a "
            "coverage survey."
        )


def _on_cases(fit: JobFit) -> Iterator[str]:
    fitted = fit.annual[~fit.annual["held_out"]]
    if short := years_short(fitted):
        yield (
            f"The fitted model has fewer infections than were reported in {listed(short)}, which "
            "cannot be true. Check the coverage and campaigns before then."
        )
    if short := years_short(fit.annual[fit.annual["held_out"]]):
        yield (
            f"In the held-out years, the model has fewer infections than were reported in "
            f"{listed(short)}. Fit every year before you plan on it."
        )
    if 0 < (count := int((fitted["reported"] > 0).sum())) < FEW_YEARS:
        yield f"Only {plural(count, 'fitted year')} had any reported case: little to go on."
    elif fitted["reported"].notna().any() and not count:
        yield "No case was reported in any fitted year, which no reporting at all would explain."


def _on_serology(fit: JobFit) -> Iterator[str]:
    within, count = ages_within(fit.serology)
    if within < MIN_AGES_WITHIN * count:
        yield (
            f"The model is within the survey's 95% interval at only {within} of {count} ages. Its "
            "age pattern is wrong here, so the parameters are less certain than they look."
        )
