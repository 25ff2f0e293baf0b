"""The default measles fatality against the estimates that it was derived from."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

from koplik.inputs.demography.offline import country_defaults
from koplik.inputs.demography.packaged import FIRST_YEAR
from koplik.inputs.demography.rates import fatality_from_mortality
from validation.study import Criterion, Kind, Study, markdown_table

FITTED_YEARS = (1990, 2000, 2010, 2020)
DECADES = ((1981, 1990), (1991, 2000), (2001, 2010), (2011, 2020))


def paired(shared: Path) -> pd.DataFrame:
    """Their ratio and ours for each country and year, at ages 1 and 5."""
    theirs = pd.read_csv(shared / "data" / "fatality" / "cfr_portnoy.csv.gz")
    theirs = theirs[theirs["age"].isin([1, 5])].replace({"country": {"XK": "XKX"}})
    parts = []
    for code, rows in theirs.groupby("country"):
        mortality = country_defaults(code, slice(50, 71)).mortality
        ours = fatality_from_mortality(mortality).values[rows["year"] - FIRST_YEAR, rows["age"]]
        parts.append(rows.assign(ours=ours))
    table = pd.concat(parts)
    ratio = table["ours"] / table["cfr"]
    return table.assign(ratio=ratio, factor=np.maximum(ratio, 1 / ratio))


def errors(label: str, rows: pd.DataFrame) -> dict[str, str]:
    return {
        "Country-years": label,
        "Median factor": f"{rows['factor'].median():.2f}",
        "90th percentile": f"{rows['factor'].quantile(0.9):.2f}",
        "Largest": f"{rows['factor'].max():.1f}",
        "Within a factor of 2": f"{(rows['factor'] <= 2).mean():.0%}",
        "Median of ours / theirs": f"{rows['ratio'].median():.2f}",
    }


def chart(under_five: pd.DataFrame) -> alt.LayerChart:
    by_year = under_five.groupby("year")["ratio"].quantile([0.1, 0.5, 0.9]).unstack()
    by_year = by_year.set_axis(["low", "median", "high"], axis=1).round(3).reset_index()
    base = alt.Chart(by_year).encode(x=alt.X("year:Q", title=None, axis=alt.Axis(format="d")))
    y = alt.Y("low:Q", title="Ours / theirs", scale=alt.Scale(type="log", domain=[0.25, 4]))
    return alt.layer(
        base.mark_area(opacity=0.25).encode(y=y.axis(values=[0.25, 0.5, 1, 2, 4]), y2="high:Q"),
        alt.Chart().mark_rule(color="grey").encode(y=alt.datum(1)),
        base.mark_line().encode(y="median:Q"),
    ).properties(width=520, height=220, title="Fatality under five: median and 80% of countries")


def run(shared: Path) -> Study:
    table = paired(shared)
    under_five = table[table["age"] == 1]
    unseen = under_five[~under_five["year"].isin(FITTED_YEARS)]
    rows = [
        errors("Under five, all", under_five),
        errors("From five, all", table[table["age"] == 5]),
        errors("Under five, years not fitted", unseen),
        *(
            errors(f"Under five, {first}-{last}", under_five.query(f"{first} <= year <= {last}"))
            for first, last in DECADES
        ),
    ]
    factor = unseen["factor"].median()
    claim = "The median error against the table it summarises is under 1.5-fold in years not fitted"
    criteria = [Criterion(claim, f"{factor:.2f}", factor < 1.5, Kind.INTERNAL)]
    text = f"""
Without a table, Koplik [estimates fatality from child mortality](../demography.md#fatality).
Here that estimate stands beside those made by the method of Portnoy et al. 2019 for WHO's 2021
estimates: {table["country"].nunique()} countries, {table["year"].min()} to {table["year"].max()}.
The factor is the larger of the two figures divided by the smaller.

{markdown_table(pd.DataFrame(rows))}

![Our fatality divided by theirs, by year](fatality.svg)

The regression was fitted to the same table in {", ".join(map(str, FITTED_YEARS))}, so this shows
how well it summarises that table, and not how close either is to the truth. The error passes in
full to deaths and years of life lost, and leaves cases unchanged. The table is of low- and
middle-income countries, so elsewhere the estimate is untested.
"""
    return Study("Measles fatality", criteria, text, {"fatality": chart(under_five)})
