"""Fits to reports simulated from known parameters."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

import koplik
from validation.study import Criterion, Kind, Study, markdown_table

YEARS = (1980, 2019)
UNTIL = 2014
HISTORY = {
    "mcv1": {"coverage": {1984: 0.05, 1992: 0.55, 2005: 0.65, 2019: 0.8}},
    "campaigns": [
        {"date": 1999, "ages": "9-59m", "coverage": 0.8},
        {"date": 2003, "ages": "9m-14y", "coverage": 0.9},
        {"date": 2007, "every": "4y", "until": 2019, "ages": "9-59m", "coverage": 0.9},
    ],
}
# The number of data sets, the model's fixed parameters, and the span of each true value.
TRIALS = {
    "dynamice": (
        10,
        {"steps_per_year": 365},
        {"r0": (8, 25), "imported_prevalence": (1e-9, 1e-6), "campaign_effectiveness": (0.4, 1)},
    ),
    "bauch": (
        15,
        {},
        {"r0": (3, 15), "importations_per_year": (3, 3000), "campaign_effectiveness": (0.4, 1)},
    ),
}
SIMULATIONS = {"bauch": 450}  # half the default, to keep the study short
DRIFT_PER_YEAR, NEGATIVE_BINOMIAL_SIZE = 0.08, 10


def trial(model: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The fit's parameters with a column of true values, and its held-out years."""
    _, fixed, spans = TRIALS[model]
    rng = np.random.default_rng([seed, len(model)])
    truth = {name: float(np.exp(rng.uniform(*np.log(span)))) for name, span in spans.items()}
    keys = {"place": "Ghana", "model": model, "years": YEARS, "history": HISTORY}
    annual = koplik.run(keys | {"parameters": {model: fixed | truth}}).annual
    steps = rng.normal(0, DRIFT_PER_YEAR, len(annual))
    fraction = np.exp(rng.uniform(np.log(0.01), np.log(0.1)) + steps.cumsum())
    scatter = rng.gamma(NEGATIVE_BINOMIAL_SIZE, 1 / NEGATIVE_BINOMIAL_SIZE, len(annual))
    reports = rng.binomial(annual["cases"].astype(int), np.minimum(fraction * scatter, 1))
    cases = annual[["place", "year", "disease"]].assign(cases=reports)
    settings = {"cases": cases, "until": UNTIL, "simulations": SIMULATIONS.get(model)}
    fit = koplik.fit(keys | {"parameters": {model: fixed}, "fit": settings}, seed=seed)
    parameters = fit.parameters.assign(truth=fit.parameters["parameter"].map(truth))
    return parameters, fit.annual[fit.annual["held_out"]]


def run_trials() -> tuple[pd.DataFrame, pd.DataFrame]:
    trials = [trial(model, seed) for model, (count, *_) in TRIALS.items() for seed in range(count)]
    parameters, held_out = (
        pd.concat(part, ignore_index=True) for part in zip(*trials, strict=True)
    )
    return parameters, held_out


def summary(parameters: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "Model": model,
            "Parameter": f"`{name}`",
            "Median error, as a factor": f"{trials['factor'].median():.2f}",
            "Largest": f"{trials['factor'].max():.2f}",
            "Truth in the interval": f"{trials['covered'].sum()} of {len(trials)}",
            "Median of high / low": f"{(trials['high'] / trials['low']).median():.2f}",
            "Called not identified": (trials["status"] == "not identified").sum(),
        }
        for (model, name), trials in parameters.groupby(["model", "parameter"], sort=False)
    ]
    return pd.DataFrame(rows)


def chart(parameters: pd.DataFrame) -> alt.VConcatChart:
    def panel(name: str, rows: pd.DataFrame) -> alt.LayerChart:
        scale, ticks = (
            alt.Scale(type="log", nice=False, padding=8),
            alt.Axis(format="~g", grid=False),
        )
        base = alt.Chart(rows[["truth", "best", "low", "high"]]).encode(
            x=alt.X("truth:Q", title=f"True {name}", scale=scale, axis=ticks)
        )
        y = alt.Y("low:Q", title="Fitted", scale=scale, axis=ticks)
        return alt.layer(
            base.mark_rule(color="#56b4e9").encode(y=y, y2="high:Q"),
            base.mark_line(color="grey").encode(y="truth:Q"),
            base.mark_circle(color="#0072b2", opacity=1).encode(y="best:Q"),
        ).properties(width=180, height=170)

    return alt.vconcat(
        *(
            alt.hconcat(
                *(panel(*group) for group in rows.groupby("parameter", sort=False)), title=model
            )
            for model, rows in parameters.groupby("model", sort=False)
        )
    )


def study_of(parameters: pd.DataFrame, held_out: pd.DataFrame) -> Study:
    parameters = parameters.assign(
        factor=np.exp(np.abs(np.log(parameters["best"] / parameters["truth"]))),
        covered=parameters["truth"].between(parameters["low"], parameters["high"]),
    )
    error = parameters.groupby("parameter")["factor"].median() - 1
    inside = held_out["reported"].between(held_out["low"], held_out["high"])
    criteria = [
        *(
            Criterion(
                f"Median error of `{name}` under 15%",
                f"{error[name]:.0%}",
                error[name] < 0.15,
                Kind.INTERNAL,
            )
            for name in ("r0", "campaign_effectiveness")
        ),
        *(
            Criterion(
                f"95% intervals hold 88% to 99% of {what}",
                f"{held.sum()} of {len(held)}, {held.mean():.0%}",
                0.88 <= held.mean() <= 0.99,
                Kind.INTERNAL,
            )
            for what, held in (("true values", parameters["covered"]), ("held-out reports", inside))
        ),
    ]
    text = f"""
Each trial draws true parameters, simulates Ghana from {YEARS[0]} to {YEARS[1]} under a made-up
history, and thins its infections into reports. The reporting fraction starts between 1% and 10%,
drifts by {DRIFT_PER_YEAR:.0%} a year, and is scattered by a further
{NEGATIVE_BINOMIAL_SIZE**-0.5:.0%} in each year. [The fit](../fitting.md) sees the reports through
{UNTIL} and searches its default ranges. To save time `dynamice` takes daily steps, and `bauch` has
half the default number of simulations.

{markdown_table(summary(parameters))}

![Best values and 95% intervals against the truth](fit_recovery.svg)

Expect the intervals to err on the wide side: the fit discounts residuals that come in runs, and a
drifting fraction makes such runs even when the model is right.

Here the model that is fitted is the one that made the data. This tests the search and the
intervals; [real countries](fit_holdout.md) test the model.
"""
    return Study("Fit: simulated data", criteria, text, {"fit_recovery": chart(parameters)})


def run(shared: Path) -> Study:
    return study_of(*run_trials())
