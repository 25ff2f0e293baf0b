"""What a reader must know before planning on a fit."""

import math
from collections.abc import Iterator

import pandas as pd

from koplik.analysis.fit.result import (
    AT_EDGE,
    UNIDENTIFIED,
    FitStudy,
    JobFit,
    crowded_end,
    drawn_values,
    pooled,
)
from koplik.core.notices import Level, Notice, about, grouped
from koplik.core.words import listed, plural

MIN_AGES_WITHIN = 0.75
LOW_EFFECTIVENESS = 0.5
LOW_R0_SHARE = 0.5  # of the model's published value
FEW_YEARS = 10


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
