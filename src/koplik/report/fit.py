"""The report of `koplik fit`: data against fit, residuals and parameter ranges."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from koplik.analysis.brief.evidence import track_record
from koplik.analysis.fit.result import (
    IDENTIFIED,
    FitStudy,
    JobFit,
    ages_within,
    figure,
    years_short,
)
from koplik.analysis.surveillance import check_fit
from koplik.core.notices import Level, Notice
from koplik.core.words import listed, plural
from koplik.report import fit_charts
from koplik.report.page import Block, Bullets, Cell, Page, Section, Table
from koplik.report.wording import MISSING, interval, number, year_span

_METHODS = {
    "likelihood": "by likelihood",
    "filter": "year by year with a particle filter",
    "peaks": "by the peaks and troughs of reported cases",
    "mean-age": "from the mean age at infection",
}


def fit_page(study: FitStudy, notices: Sequence[Notice]) -> Page:
    jobs = [fit.job for fit in study.fits]
    places = listed(job.inputs.place.name for job in jobs)
    diseases = listed(job.disease for job in jobs)
    models = listed(job.model_name for job in jobs)
    method = study.scenario.fit.chosen_method()
    how = listed(_METHODS["filter" if fit.filter else method] for fit in study.fits)
    if len(study.fits) == 1:
        answer = [f"In the fitted model, {_headline(study.fits[0])}.", *_agreement(study.fits[0])]
        sections = list(_sections(study.fits[0], method))
    else:
        answer = [f"{plural(len(jobs), 'fit')} were made."]
        answer += [f"{fit.label}: {_headline(fit)}." for fit in study.fits]
        sections = [_all_in_one(fit, method) for fit in study.fits]
    return Page(
        f"{places}: the fit for {diseases}",
        f"{models}, fitted {how}",
        answer,
        sections,
        study.sources,
        notices,
        data_check=check_fit(study),
    )


def _headline(fit: JobFit) -> str:
    rows = fit.parameters.set_index("parameter")
    if not fit.estimate.follows_data:  # so any value or interval here would mislead
        return f"no values follow the reports, so they do not identify {listed(rows.index)}"
    clauses = []
    if "r0" in rows.index:
        clauses.append(f"R0 is {_estimate(rows.loc['r0'], lambda value: number(value, 2))}")
    if "campaign_effectiveness" in rows.index:
        achieved = _estimate(rows.loc["campaign_effectiveness"], "{:.0%}".format)
        clauses.append(f"campaigns achieve {achieved} of their stated coverage")
    clauses = clauses or [f"{name} is {_estimate(row, figure)}" for name, row in rows.iterrows()]
    return ", and ".join(clauses)


def _estimate(row: pd.Series, say: Callable[[float], str]) -> str:
    if not row["low"] < row["high"]:
        return say(row["best"])
    flag = "" if row["status"] in ("", IDENTIFIED) else f", {row['status']}"
    return f"{say(row['best'])} ({interval(row['low'], row['high'], say)}{flag})"


def _agreement(fit: JobFit) -> Iterator[str]:
    annual = fit.annual.assign(unfitted=fit.unfitted_cases).dropna(subset=["reported", "expected"])
    fitted, held_out = annual[~annual["held_out"]], annual[annual["held_out"]]
    if fit.filter:
        yield from _track_record(fit)
    elif len(fitted):
        now, before = (
            len(years_short(fitted.assign(cases=fitted[n]))) for n in ("cases", "unfitted")
        )
        yield (
            f"It has fewer infections than were reported in {now or 'none'} of "
            f"the {plural(len(fitted), 'fitted year')}, {_span(fitted)}, against "
            f"{before or 'none'} before the fit."
        )
    if len(held_out):
        inside = held_out["reported"].between(held_out["low"], held_out["high"]).sum()
        recent = fitted["reported"].tail(5)
        yield (
            f"In the years that it had not seen, {_span(held_out)}, {inside} of {len(held_out)} "
            f"reports are inside its 95% interval. It is typically out by a factor of "
            f"{_typical_factor(held_out['expected'], held_out['reported'])}, and the mean of the "
            f"last {plural(len(recent), 'fitted year')} by "
            f"{_typical_factor(recent.mean(), held_out['reported'])}."
        )
    if len(fit.serology):
        within, count = ages_within(fit.serology)
        ages = plural(count, "age")
        yield f"Its immunity is within the serosurvey's 95% interval at {within} of {ages}."


def _track_record(fit: JobFit) -> Iterator[str]:
    assert fit.filter
    if record := track_record(fit.filter.forecast):
        yield (
            f"Predicting each year's reports from earlier ones, in "
            f"{year_span(record.first_year, record.last_year)}, its 95% interval held "
            f"{record.years_in_interval} of {record.years}. It was typically out by a factor of "
            f"{number(record.miss)}, and last year's count by "
            f"{number(record.miss_of_last_years_count)}."
        )


def _typical_factor(predicted: pd.Series | float, reported: pd.Series) -> str:
    return number(float(np.exp(np.abs(np.log1p(predicted) - np.log1p(reported)).mean())))


def _span(rows: pd.DataFrame) -> str:
    return year_span(rows["year"].min(), rows["year"].max())


def _sections(fit: JobFit, method: str) -> Iterator[Section]:
    if fit.annual["expected"].notna().any():
        charts = (fit_charts.reports, fit_charts.infections, fit_charts.residuals)
        blocks: list[Block] = [chart(fit) for chart in (*charts, fit_charts.reporting_fraction)]
        yield Section("Reported cases", blocks)
    if len(fit.serology):
        yield Section("Serology", [fit_charts.serology(fit), fit_charts.serology_residuals(fit)])
    if fit.filter:
        charts_by_year = [
            fit_charts.parameters_by_year(fit.filter),
            fit_charts.surprises(fit.filter),
        ]
        yield Section("Parameters", [_posterior_table(fit), *charts_by_year])
        return
    how = [notice for notice in fit.estimate.notices if notice.level > Level.WARNING]
    yield Section(
        "Parameters",
        [
            _parameter_table(fit, method),
            *([Bullets(how)] if how else []),
            *([fit_charts.parameter_draws(fit)] if fit.estimate.axes else []),
        ],
    )


def _all_in_one(fit: JobFit, method: str) -> Section:
    blocks = [block for section in _sections(fit, method) for block in section.blocks]
    agreement = list(_agreement(fit))
    return Section(fit.label, [*([Bullets(agreement)] if agreement else []), *blocks])


def _posterior_table(fit: JobFit) -> Table:
    rows = [
        [name, figure(median), interval(low, high, figure)]
        for name, median, low, high, _ in fit.parameters.itertuples(index=False)
    ]
    caption = (
        "In the last year of data. Where reports say little about a parameter, this is still its "
        "prior, which was learned across countries."
    )
    return Table(["Parameter", "Posterior median", "95% interval"], rows, caption=caption)


def _parameter_table(fit: JobFit, method: str) -> Table:
    axes = {axis.name: axis for axis in fit.estimate.axes}
    fields = type(fit.job.parameters).model_fields
    rows: list[list[str | Cell]] = []
    for name, best, low, high, status in fit.parameters.itertuples(index=False):
        before, axis = getattr(fit.job.parameters, name), axes.get(name)
        rows.append(
            [
                Cell(name, fields[name].description or ""),
                Cell(status or MISSING, tone="" if status in ("", IDENTIFIED) else "bad"),
                figure(best),
                MISSING if np.isnan(low) else interval(low, high, figure),
                f"{figure(axis.low)} to {figure(axis.high)}" if axis else MISSING,
                MISSING if before is None else figure(before),
            ]
        )
    spread = "Closest fits" if method == "peaks" else "95% interval"
    return Table(
        ["Parameter", "Status", "Best", spread, "Range tried", "Before the fit"],
        rows,
        caption="The intervals take the model, its other parameters and the vaccination history "
        "as right.",
        text_columns=2,
    )
