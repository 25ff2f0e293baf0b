"""Both rubella models fitted to the UK serosurvey of 1986-87."""

from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from koplik.analysis.fit.result import ages_within
from validation.study import Criterion, Kind, Study, markdown_table

MODELS = ["metcalf", "thompson"]


def fitted(shared: Path, models: list[str], method: str) -> koplik.Fit:
    survey = shared / "data" / "serology" / "rubella_uk_1986_1987.csv"
    return koplik.fit(
        {
            "place": "United Kingdom",
            "disease": "rubella",
            "model": models,
            "years": [1987, 1987],
            "history": False,
            "fit": {"cases": False, "serology": survey, "serology_year": 1987, "method": method},
        }
    )


def chart(serology: pd.DataFrame) -> alt.LayerChart:
    rows = serology[["model", "age", "low", "high", "fitted"]].round(3)
    base = alt.Chart(rows).encode(x=alt.X("age:Q", title="Age in years"))
    band = base.transform_filter(alt.datum.model == MODELS[0]).mark_area(color="#d5dade")
    return alt.layer(
        band.encode(y=alt.Y("low:Q", title="Positive").axis(format="%"), y2="high:Q"),
        base.mark_line().encode(y="fitted:Q", color=alt.Color("model:N", title=None)),
    ).properties(width=520, height=260, title="Fitted immunity, and the survey's 95% intervals")


def run(shared: Path) -> Study:
    fits = {"likelihood": fitted(shared, MODELS, "likelihood")}
    fits["mean-age"] = fitted(shared, MODELS[:1], "mean-age")
    rows, criteria = [], []
    for method, fit in fits.items():
        for estimate in fit.parameters.itertuples():
            ages = fit.serology[fit.serology["model"] == estimate.model]
            inside, count = ages_within(ages)
            within = f"{inside} of {count}"
            r0 = f"{estimate.best:.1f} ({estimate.low:.1f} to {estimate.high:.1f})"
            rows.append((f"`{method}`", f"`{estimate.model}`", r0, within))
            if method == "likelihood":
                claim = (
                    f"`{estimate.model}` is within the 95% interval at three quarters of the ages"
                )
                criteria.append(Criterion(claim, within, inside >= 0.75 * count, Kind.INTERNAL))
    table = pd.DataFrame(rows, columns=["Method", "Model", "R0 (95% interval)", "Ages within"])
    text = f"""
R0 alone is [fitted](../fitting.md) to the UK's rubella survey of 1986-87 (Morgan-Capner et al.
1988, as distributed in the R package serosv), with nobody vaccinated. The interval at each age is
Clopper and Pearson's.

{markdown_table(table)}

![The fitted share who are immune, by age](fit_serology.svg)

R0 means something different in each row. The formula 1 + life expectancy / mean age assumes that
all ages mix alike. A model in which children mostly meet children infects them as early at a lower
R0, so the formula's value, put into `metcalf`, misses the survey. `koplik fit` warns of this.
"""
    charts = {"fit_serology": chart(fits["likelihood"].serology)}
    return Study("Fit: the UK rubella serosurvey", criteria, text, charts)
