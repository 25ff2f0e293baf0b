"""DynaMICE beside its authors' program, and beside their totals for 14 countries."""

from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from validation.study import Criterion, Kind, Study, markdown_table

PLACES = ("NGA", "IND", "ETH")
WITH_CAMPAIGNS = "mcv1-mcv2-campaigns"
# Millions of cases averted in 2000-2020, from the abstract of Auzenbergs et al. 2023.
PUBLISHED_AVERTED = {"MCV1": 824, "MCV2, added to MCV1": 108, "Campaigns, added to MCV1": 256}

TEXT = """
The authors' program was run, unchanged, for Nigeria, India and Ethiopia under four strategies,
from 1980 to 2020. Koplik runs the same scenario files. Differences are Koplik's from theirs.

{runs}

![Yearly cases with both doses and campaigns](dynamice_reference.svg)

## What differs

- Their program mixes by single years of age, and Koplik by the 16 bands of the contact data. That
  shifts the size of an outbreak that ends a long lull.
- Their routine second dose protects 98% of first-dose failures, where the paper and Koplik bring
  two-dose protection to 98% in all. So that dose averts a little less in Koplik, as India shows.
- Their program takes 1,001 steps a year, and does not count a routine first dose for a child whom
  a campaign has already reached.

## What the agreement rests on

The paper leaves three points open to more than one reading: the age that sets a weekly group's
efficacy, whether the routine first dose acts on children who had a campaign dose, and when a
campaign's second-dose take is worked out. We compared the readings with these runs and kept those
[on the model's page](../models/dynamice.md#departures-and-readings), so these three countries are
not an independent test of them. The last matters most. These runs set
`exact_second_dose = false`. With Koplik's default, which corrects the published second dose, it
misses the authors' outbreak of 2015 in Nigeria and delays Ethiopia's:

{exact}

## Fourteen countries

This check played no part in those choices. Auzenbergs et al. (*Lancet Global Health*, 2023) give
the cases averted from 2000 to 2020 in 14 countries. We use their coverage and contacts, with doses
at 9 and 15 months everywhere and the UN's 2022 populations in place of those of 2019. Their
stronger routine second dose is the likely reason why it averts more.

{fourteen}
"""


def beside_theirs(folder: Path, **parameters: object) -> pd.DataFrame:
    """A row for each place, strategy and year."""
    tables = []
    for place in PLACES:
        scenario = koplik.load(folder / f"{place}.toml")
        values = scenario.to_dict()["parameters"]["dynamice"] | parameters
        tables.append(koplik.run(scenario.replace(parameters={"dynamice": values})).annual)
    ours = pd.concat(tables).eval("doses = routine_doses + campaign_doses")
    theirs = pd.read_csv(folder / "expected.csv")
    return theirs.merge(ours, on=["place", "strategy", "year"], suffixes=("_theirs", ""))


def agreement(rows: pd.DataFrame) -> pd.Series:
    late, doses = rows[rows.year >= 2000], rows.doses_theirs.sum()
    return pd.Series(
        {
            "whole": rows.cases.sum() / rows.cases_theirs.sum() - 1,
            "late": late.cases.sum() / late.cases_theirs.sum() - 1,
            "correlation": rows.cases.corr(rows.cases_theirs),
            "doses": (rows.doses.sum() - doses) / max(doses, 1),
        }
    )


def by_run(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(["place", "strategy"], sort=False).apply(agreement).reset_index()


def run_table(runs: pd.DataFrame) -> str:
    table = {
        "Place": runs.place,
        "Strategy": runs.strategy,
        "Cases, 1980-2020": runs.whole.map("{:+.2%}".format),
        "Cases, 2000-2020": runs.late.map("{:+.2%}".format),
        "Annual correlation": runs.correlation.map("{:.4f}".format),
        "Doses": runs.doses.map("{:+.2%}".format),
    }
    return markdown_table(pd.DataFrame(table))


def averted_in_fourteen(folder: Path) -> pd.Series:
    places = sorted(pd.read_csv(folder / "mcv1.csv").place.unique())
    first = {"files": [folder / "mcv1.csv"], "mcv1": {"age": "9m"}}
    _, second, campaigns = PUBLISHED_AVERTED
    scenario = {
        "place": places,
        "years": [1980, 2020],
        "history": False,
        "data": {"population": folder / "population.csv.gz"},
        "places": {
            code: {"data": {"contacts": folder / f"contacts/{code}.csv"}} for code in places
        },
        "parameters": {"dynamice": {"r0": 15.9, "exact_second_dose": False}},
        "strategies": {
            "none": {},
            "MCV1": first,
            second: first | {"files": [*first["files"], folder / "mcv2.csv"]},
            campaigns: first | {"files": [*first["files"], folder / "campaigns.csv"]},
        },
    }
    cases = koplik.run(scenario).annual.query("year >= 2000").groupby("strategy").cases.sum() / 1e6
    averted = cases["MCV1"] - cases[list(PUBLISHED_AVERTED)]
    averted["MCV1"] = cases["none"] - cases["MCV1"]
    return averted


def criteria(runs: pd.DataFrame, fourteen: pd.Series) -> list[Criterion]:
    def within(column: str, what: str, limit: float) -> Criterion:
        worst = runs[column].abs().max()
        claim = f"{what} within {limit:.0%} in all {len(runs)} runs"
        return Criterion(claim, f"{worst:.2%} at worst", worst <= limit, Kind.PUBLISHED)

    lowest, gaps = runs.correlation.min(), fourteen / pd.Series(PUBLISHED_AVERTED) - 1
    return [
        within("whole", "Cases in 1980-2020 are", 0.02),
        within("late", "Cases in 2000-2020 are", 0.03),
        Criterion(
            "Annual cases correlate at 0.99 or more",
            f"{lowest:.4f} at worst",
            lowest >= 0.99,
            Kind.PUBLISHED,
        ),
        within("doses", "Doses are", 0.03),
        Criterion(
            "In 14 countries that settled no reading, each dose's cases averted are within 10%",
            ", ".join(f"{gap:+.1%}" for gap in gaps),
            bool((gaps.abs() <= 0.1).all()),
            Kind.PUBLISHED,
        ),
    ]


def chart(rows: pd.DataFrame) -> alt.FacetChart:
    names = {"cases": "Koplik", "cases_theirs": "The authors' program"}
    lines = rows[rows.strategy == WITH_CAMPAIGNS][["place", "year", *names]].rename(columns=names)
    return (
        alt.Chart(lines.melt(["place", "year"], var_name="source"))
        .mark_line(aria=False)
        .encode(
            alt.X("year:Q", title=None, axis=alt.Axis(format="d")),
            alt.Y("value:Q", title="Cases a year", axis=alt.Axis(format="~s")),
            alt.Color("source:N", title=None, legend=alt.Legend(orient="top")),
            alt.StrokeDash("source:N", title=None, legend=alt.Legend(orient="top")),
        )
        .properties(width=560, height=130)
        .facet(row=alt.Row("place:N", title=None, sort=list(PLACES)))
        .resolve_scale(y="independent")
    )


def run(shared: Path) -> Study:
    folder = shared / "reference" / "dynamice"
    rows = beside_theirs(folder)
    runs, exact = by_run(rows), by_run(beside_theirs(folder, exact_second_dose=True))
    averted = averted_in_fourteen(folder)
    fourteen = pd.DataFrame(
        {
            "Millions of cases averted by": name,
            "Koplik": f"{ours:,.0f}",
            "Published": PUBLISHED_AVERTED[name],
            "Difference": f"{ours / PUBLISHED_AVERTED[name] - 1:+.1%}",
        }
        for name, ours in averted.items()
    )
    text = TEXT.format(
        runs=run_table(runs),
        exact=run_table(exact[exact.strategy == WITH_CAMPAIGNS]),
        fourteen=markdown_table(fourteen),
    )
    title = "DynaMICE against its authors' program"
    return Study(title, criteria(runs, averted), text, {"dynamice_reference": chart(rows)})
