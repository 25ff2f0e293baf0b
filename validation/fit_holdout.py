"""Eight countries fitted through 2014, and asked to predict 2015-2019."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

from koplik.analysis.fit import reporting
from koplik.analysis.fit.result import IDENTIFIED, QUANTILES, JobFit, figure, years_short
from koplik.analysis.fit.study import fit_study
from koplik.api.loading import load
from koplik.engine.executors import open_executor
from validation.study import Criterion, Kind, Study, markdown_table

COUNTRIES = ["Nigeria", "India", "Ethiopia", "Ghana", "Cambodia", "Morocco", "Uganda", "Niger"]
UNTIL, LAST_YEAR = 2014, 2019
FITTED, UNFITTED, MEAN, GEOMETRIC = "Fitted", "Unfitted", "Five-year mean", "Geometric mean"
HISTORY_FILES = (
    "coverage/wuenic2024rev_web-update.xlsx",
    "campaigns/Summary_MR_SIA.csv",
    "schedule/vaccine-schedule-data.xlsx",
)


def scenario_keys(shared: Path, place: str | list[str]) -> dict:
    data = shared / "data"
    return {
        "place": place,
        "years": [2026, 2050],
        "history": {"files": [data / name for name in HISTORY_FILES]},
        "fit": {"cases": data / "cases" / "reported-cases-data.xlsx", "until": UNTIL},
    }


def fit_countries(shared: Path) -> list[JobFit]:
    with open_executor() as executor:
        return fit_study(load(scenario_keys(shared, COUNTRIES)), executor, seed=0).fits


def forecasts(fit: JobFit) -> dict[str, pd.DataFrame]:
    """Each rival's table, in the layout of fit.csv."""
    rows, columns = fit.annual, ["expected", "low", "high"]
    seen = rows["reported"].where(~rows["held_out"])
    replicates = reporting.replicate(
        seen.to_numpy(), fit.unfitted_cases, 20_000, np.random.default_rng(0)
    )
    unfitted = np.quantile(replicates.reports, QUANTILES, axis=1)
    recent = seen.dropna().tail(5)
    logs = np.log1p(recent)
    reach = stats.t.ppf(0.975, 4) * logs.std() * np.sqrt(1 + 1 / 5)
    mean, geometric = (
        rows.assign(
            cases=centre,
            expected=centre,
            low=np.expm1(np.log1p(centre) - reach),
            high=np.expm1(np.log1p(centre) + reach),
        )
        for centre in (recent.mean(), np.expm1(logs.mean()))
    )
    tables = {
        FITTED: rows,
        UNFITTED: rows.assign(
            cases=fit.unfitted_cases, **dict(zip(columns, unfitted, strict=True))
        ),
        MEAN: mean,
        GEOMETRIC: geometric,
    }
    return {name: table[table["year"] <= LAST_YEAR] for name, table in tables.items()}


def scores(fits: list[JobFit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        for rival, table in forecasts(fit).items():
            table = table.dropna(subset="reported")
            past, ahead = table[~table["held_out"]], table[table["held_out"]]
            errors = np.log1p(ahead["expected"]) - np.log1p(ahead["reported"])
            rows.append(
                {
                    "country": fit.job.inputs.place.name,
                    "rival": rival,
                    "error": errors.abs().mean(),
                    "bias": errors.mean(),
                    "inside": ahead["reported"].between(ahead["low"], ahead["high"]).sum(),
                    "ahead": len(ahead),
                    "width": (np.log1p(ahead["high"]) - np.log1p(ahead["low"].clip(0))).mean(),
                    "short": len(years_short(past)),
                    "short_ahead": len(years_short(ahead)),
                    "past": len(past),
                }
            )
    return (
        pd.DataFrame(rows).set_index(["rival", "country"]).sort_index(level=0, sort_remaining=False)
    )


def by_country(table: pd.DataFrame, rivals: list[str], cell, total) -> str:
    """A column for each rival, and a last row for all the countries."""
    columns = {
        rival: [*(cell(row) for _, row in table.loc[rival].iterrows()), total(table.loc[rival])]
        for rival in rivals
    }
    return markdown_table(pd.DataFrame({"Country": [*table.loc[FITTED].index, "All"]} | columns))


def parameter_table(fits: list[JobFit]) -> str:
    rows = [
        {"Country": fit.job.inputs.place.name}
        | {
            f"`{name}`": f"{figure(best)} ({figure(low)} to {figure(high)})"
            + ("" if status == IDENTIFIED else f", {status}")
            for name, best, low, high, status in fit.parameters.itertuples(index=False)
        }
        for fit in fits
    ]
    return markdown_table(pd.DataFrame(rows).fillna("no campaign"))


def chart(fits: list[JobFit]) -> alt.FacetChart:
    """Ratios only: WHO's figures are not ours to publish."""
    parts = [
        table.assign(country=fit.job.inputs.place.name, rival=rival)
        for fit in fits
        for rival, table in forecasts(fit).items()
        if rival != MEAN
    ]
    rows = pd.concat(parts).query("held_out").dropna(subset="reported")
    rows["ratio"] = ((rows["expected"] + 1) / (rows["reported"] + 1)).clip(1e-3, 1e3).round(4)
    y = alt.Y("ratio:Q", title="Predicted / reported", scale=alt.Scale(type="log"))
    colours = alt.Scale(
        domain=[FITTED, UNFITTED, GEOMETRIC], range=["#0072b2", "#b4bcc4", "#e69f00"]
    )
    lines = (
        alt.Chart()
        .mark_line(point=True)
        .encode(
            x=alt.X("year:O", title=None),
            y=y.axis(values=[0.001, 0.01, 0.1, 1, 10, 100, 1000], format="~r"),
            color=alt.Color("rival:N", title=None, scale=colours).legend(orient="top"),
        )
    )
    level = alt.Chart().mark_rule(color="grey").encode(y=alt.datum(1))
    layers = alt.layer(level, lines, data=rows[["country", "rival", "year", "ratio"]])
    facet = alt.Facet("country:N", title=None, sort=COUNTRIES)
    return layers.properties(width=140, height=150).facet(facet, columns=4)


def criteria_of(table: pd.DataFrame) -> list[Criterion]:
    error, fitted = table["error"].unstack("rival"), table.loc[FITTED].sum()
    wins = int((error[FITTED] < error[GEOMETRIC]).sum())
    means = error.mean()
    return [
        Criterion(
            "The fit predicts reports better than the geometric mean of the last five",
            f"log error {means[FITTED]:.2f} against {means[GEOMETRIC]:.2f}; "
            f"better in {wins} of {len(error)} countries",
            means[FITTED] < means[GEOMETRIC],
            Kind.PREDICTION,
        ),
        Criterion(
            "No held-out year has fewer infections than reports",
            f"{fitted['short_ahead']:.0f} of {fitted['ahead']:.0f} do",
            fitted["short_ahead"] == 0,
            Kind.PREDICTION,
        ),
        Criterion(
            "The 95% intervals hold at least 85% of held-out reports",
            f"{fitted['inside']:.0f} of {fitted['ahead']:.0f}",
            fitted["inside"] >= 0.85 * fitted["ahead"],
            Kind.PREDICTION,
        ),
    ]


def study_of(fits: list[JobFit]) -> Study:
    table = scores(fits)
    error = table["error"].unstack("rival")
    beaten = {rival: int((error[FITTED] < error[rival]).sum()) for rival in error}
    errors = by_country(
        table,
        [FITTED, UNFITTED, MEAN, GEOMETRIC],
        lambda row: f"{row['error']:.2f}",
        lambda rows: f"{rows['error'].mean():.2f}",
    )
    coverage = by_country(
        table,
        [FITTED, UNFITTED, MEAN],
        lambda row: f"{row['inside']:.0f} of {row['ahead']:.0f}",
        lambda rows: f"{rows['inside'].sum()} of {rows['ahead'].sum()}",
    )
    short = by_country(
        table,
        [FITTED, UNFITTED],
        lambda row: f"{row['short']:.0f} and {row['short_ahead']:.0f}",
        lambda rows: f"{rows['short'].sum()} and {rows['short_ahead'].sum()}",
    )
    span = {rival: np.exp(table.loc[rival, "width"].median()) for rival in (FITTED, MEAN)}
    text = f"""
`dynamice` is [fitted](../fitting.md) with its defaults to WHO's reported measles cases through
{UNTIL}. It then predicts {UNTIL + 1} to {LAST_YEAR} with the routine coverage and campaigns
that WHO records. The method's settings were fixed on twenty other countries before these eight were
run.

The unfitted model keeps its published parameters, and is given the same drifting reporting
fraction. The five-year mean is of the last five reports through {UNTIL}, with Student's prediction
interval from their logarithms. Their geometric mean is the hardest rival,
as one outbreak sways it less.

## Error in log cases

The mean of |ln((predicted + 1) / (reported + 1))| over the held-out years: 0.7 is a factor of 2,
and 2.3 a factor of 10.

{errors}

The fit beats the unfitted model in {beaten[UNFITTED]} countries, the five-year mean in
{beaten[MEAN]} and the geometric mean in {beaten[GEOMETRIC]}. It is typically out by a factor of
{np.exp(error[FITTED].mean()):.1f}, against {np.exp(error[GEOMETRIC].mean()):.1f} for the geometric
mean, so it is no forecast of any one year's cases. These figures are from one seed, and a close
contest could go the other way with another.

![Predicted over reported cases, cut at a factor of 1,000](fit_holdout.svg)

## Held-out reports inside the 95% interval

{coverage}

The intervals are wide: in the median country the fit's upper end is {span[FITTED]:.0f} times its
lower end, and the five-year mean's {span[MEAN]:.0f} times.

## Years with fewer infections than reports

In the fitted years, and in the held-out ones. The five-year mean gives no infections; it is below
the reports in {table.loc[MEAN, "short_ahead"].sum()} held-out years.

{short}

## Fitted parameters

Best values with 95% intervals.

{parameter_table(fits)}

Reported cases alone seldom pin down R0. Where it is fitted near 4, far below the published 16, the
model explains few reports by near elimination, with imported cases on top. Poor reporting would
look the same. Such a fit is apt to have fewer infections than reports in later years, and
`koplik fit` warns of it.
"""
    return Study("Fit: years not seen", criteria_of(table), text, {"fit_holdout": chart(fits)})


def run(shared: Path) -> Study:
    return study_of(fit_countries(shared))
