"""Rubella in India's 52 rural and urban areas, beside Winter et al. 2018."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import altair as alt
import numpy as np
import pandas as pd

import koplik
from koplik.analysis.rubella import rubella_summary
from koplik.api.results import tables_of
from koplik.core.mixing import leading_eigenvalue
from koplik.models.metcalf import place
from validation import india
from validation.study import Criterion, Kind, Study, markdown_table

R0_VALUES = (5, 7, 9, 11)

TEXT = """
Winter et al. (*Epidemiology and Infection*, 2018) ran the `metcalf` model for the rural and urban
parts of 26 Indian states. Their Table S2 gives congenital rubella syndrome (CRS) in 2016 under
private-sector vaccination, at an R0 of 5. Their Table S3 gives the first outbreak after a 60%
catch-up and public routine vaccination. We run the same 52 areas through `koplik.run`, with the
model's defaults and the coverage of their Table S1. We had their supplement, not their main text.

## Inputs that stand in for theirs

| Input | The paper | Here |
|---|---|---|
| Population | The 1991 census, projected and rescaled to that of 2011 | The 2011 census (table C-13) in five-year groups; in other years each age changes as India's does in the UN's figures |
| Births | Each area's birth rates from the Sample Registration System | Implied by each area's children under five: {births:.1f} million in 2016, where Table S2 implies {births_paper:.1f} million |
| Ages of mothers, deaths | Each area's own | India's, from the UN |
| Contacts | POLYMOD Great Britain, as a rate for each pair of people | India's synthetic matrix, as contacts for each person |
| R0 | Set in 1991, then falls as the population ages | Held in every year |
| Age at the routine dose | A Zambian survey's curve | A bell around that curve's mean, {dose_age} |
| Private-sector coverage | Table S1, since 1993 | The same, level from 1993 |
| Introduction | Not in the supplement | 2017, with the catch-up in March for 9 months to 14 years |
| Risk of CRS | Not in the supplement | 0.65 over 16 weeks |
| Importations | Not in the supplement | One a year in each area |
| Outbreak | 5 cases per 100,000, over a period that is not stated | [5 infections per 100,000 in 12 months](../rubella.md#what-the-report-shows) |

## CRS in 2016

![Our CRS cases against the paper's, by area](winter_2018_cases.svg)

![Our CRS per 100,000 births against the paper's, by area](winter_2018_rates.svg)

The agreement on cases mostly reflects the areas' sizes. The rates are the harder test, and the two
models rank them differently: the paper has its lowest rates where birth rates are highest, and
Koplik has its highest there.

## Outbreaks after introduction

{outbreaks}

Months and reporting rates are medians, and the rank correlation is over areas where both have an
outbreak. Koplik finds an outbreak in {found} of the {expected} cases in which the paper does, and in
many more besides.

## Why they differ

The kernel matches the authors' package when it is given the same inputs, so the differences come
from the inputs. Here the paper's treatment of contacts and R0 is put in, one step at a time, at an
R0 of 5. The matrix is that of the package's reference runs, averaged over five-year bands.

{causes}

The contacts reverse the ranking of rates. Letting R0 fall as the population ages removes most of the
extra outbreaks, so holding it, as Koplik does, is the more cautious assumption. The contacts also
move the total about twofold, which shows that its agreement above is partly chance: **the number of
CRS cases depends strongly on who meets whom.** What remains, the order of the outbreaks included,
may come from the stand-ins for births, from one importation a year counting for more in a small
area, and from the package's routine doses, which protect more children than their stated coverage.
"""  # noqa: E501


def simulate(scenario: dict, r0: float) -> pd.DataFrame:
    """A row for each area: its burden in 2016 and its first outbreak."""
    results = koplik.run(scenario | {"parameters": {"metcalf": {"r0": r0}}})
    burden = results.annual.query("year == 2016")[["place", "births", "crs", "crs_per_100k_births"]]
    outbreaks = rubella_summary(tables_of(results))
    outbreaks = outbreaks[["place", "months_to_outbreak", "reporting_rate"]].assign(
        outbreak=outbreaks.outbreak != "none", r0=r0
    )
    return burden.merge(outbreaks, on="place")


def published(reference: Path) -> pd.DataFrame:
    table_s2 = pd.read_csv(reference / "winter_s2_crs_2016.csv")
    burden = pd.wide_to_long(
        table_s2, ["crs", "crs_per_100k_births"], "state", "area", sep="_", suffix="(?:rural|urban)"
    )
    both = pd.read_csv(reference / "winter_s3_outbreaks.csv").join(burden, on=["state", "area"])
    return both.assign(place=both.state + " " + both.area, outbreak=both.outbreak == 1)


def with_the_papers_contacts(reference: Path, r0_falls: bool) -> Callable:
    """A stand-in for `transmission_by_band`, which no scenario can ask for."""
    by_class = pd.read_csv(reference / "a_novacc_R5/waifw.csv.gz", header=None).to_numpy()
    usual = place.transmission_by_band

    def transmission(setting, parameters, mid_year):
        ours = usual(setting, parameters, mid_year)
        bands = [slice(*ends) for ends in pairwise(ours.band_starts)]
        per_pair = np.array([[by_class[row, column].mean() for column in bands] for row in bands])
        people = np.add.reduceat(mid_year, ours.band_starts[:-1], axis=1)
        radius = leading_eigenvalue((people / people.sum(axis=1)[:, None])[:, :, None] * per_pair)
        if r0_falls:
            radius[:] = radius[0]  # the simulation starts in 1993
        scaled = parameters.r0 * per_pair.T / radius[:, None, None]
        return ours._replace(from_band=np.ascontiguousarray(scaled))

    return transmission


def rank_correlation(rows: pd.DataFrame, column: str) -> float:
    return rows[column].astype(float).corr(rows[f"{column}_paper"], method="spearman")


def outbreak_table(rows: pd.DataFrame) -> pd.DataFrame:
    def pair(r0_rows: pd.DataFrame, column: str, how: str, form: str) -> str:
        ours, theirs = r0_rows[[column, f"{column}_paper"]].astype(float).agg(how)
        return f"{ours:{form}} ({theirs:{form}})"

    return pd.DataFrame(
        {
            "R0": r0,
            "Areas with an outbreak (paper)": pair(each, "outbreak", "sum", ".0f"),
            "Months (paper)": pair(each, "months_to_outbreak", "median", ".0f"),
            "Rank correlation of months": f"{rank_correlation(each, 'months_to_outbreak'):.2f}",
            "Reporting rate (paper)": pair(each, "reporting_rate", "median", ".2f"),
        }
        for r0, each in rows.groupby("r0")
    )


def cause_table(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Run": name,
            "CRS in 2016": f"{rows.crs.sum():,.0f}",
            "Rank correlation of rates": f"{rank_correlation(rows, 'crs_per_100k_births'):.2f}",
            "Areas with an outbreak": rows.outbreak.sum(),
        }
        for name, rows in runs.items()
    )


def criteria(rows: pd.DataFrame) -> list[Criterion]:
    at_5 = rows[rows.r0 == 5]
    ratio = at_5.crs.sum() / at_5.crs_paper.sum()
    counts = rows.groupby("r0")[["outbreak", "outbreak_paper"]].sum()
    ours, theirs = (", ".join(map(str, counts[column])) for column in counts)
    months = [rank_correlation(each, "months_to_outbreak") for _, each in rows.groupby("r0")]
    correlations = [
        ("CRS cases by area", rank_correlation(at_5, "crs"), 0.9),
        ("CRS per 100,000 births by area", rank_correlation(at_5, "crs_per_100k_births"), 0.5),
        ("months to an outbreak, at the R0 where it is lowest,", min(months), 0.7),
    ]
    return [
        Criterion(
            f"CRS in 2016 is within a factor of 1.5 of the paper's {at_5.crs_paper.sum():,.0f}",
            f"{at_5.crs.sum():,.0f}, or {ratio:.2f} times",
            1 / 1.5 <= ratio <= 1.5,
            Kind.PUBLISHED,
        ),
        *(
            Criterion(
                f"Rank correlation of {name} is at least {least}",
                f"{r:.2f}",
                r >= least,
                Kind.PUBLISHED,
            )
            for name, r, least in correlations
        ),
        Criterion(
            f"Areas with an outbreak at R0 5, 7, 9 and 11 are each within 10 of {theirs}",
            ours,
            bool(((counts.outbreak - counts.outbreak_paper).abs() <= 10).all()),
            Kind.PUBLISHED,
        ),
    ]


def scatter(rows: pd.DataFrame, column: str, title: str, scale: alt.Scale) -> alt.LayerChart:
    x = alt.X(f"{column}_paper:Q", title=f"{title}, Winter et al.", scale=scale)
    y = alt.Y(f"{column}:Q", title=f"{title}, Koplik", scale=scale)
    equal = pd.DataFrame({column: scale.domain, f"{column}_paper": scale.domain})
    points = alt.Chart(rows[[column, f"{column}_paper", "area"]]).mark_point(
        filled=True, aria=False
    )
    return (
        alt.Chart(equal).mark_line(color="grey", strokeWidth=1).encode(x, y)
        + points.encode(x, y, alt.Color("area:N", title=None), alt.Shape("area:N", title=None))
    ).properties(width=340, height=340)


def run(shared: Path) -> Study:
    reference = shared / "reference/metcalf"
    scenario, paper = india.scenario(shared), published(reference)

    def beside_the_paper(r0: float) -> pd.DataFrame:
        return simulate(scenario, r0).merge(paper, on=["place", "r0"], suffixes=("", "_paper"))

    rows = pd.concat(map(beside_the_paper, R0_VALUES), ignore_index=True)
    at_5 = rows[rows.r0 == 5]
    causes = {"Koplik's defaults": at_5}
    for name, r0_falls in (("The paper's contacts", False), ("And R0 left to fall", True)):
        with patch.object(
            place, "transmission_by_band", with_the_papers_contacts(reference, r0_falls)
        ):
            causes[name] = beside_the_paper(5)
    text = TEXT.format(
        births=at_5.births.sum() / 1e6,
        births_paper=(at_5.crs_paper / at_5.crs_per_100k_births_paper).sum() / 10,
        dose_age=scenario["history"]["mcv1"]["age"].replace("m", " months"),
        outbreaks=markdown_table(outbreak_table(rows)),
        found=(rows.outbreak & rows.outbreak_paper).sum(),
        expected=rows.outbreak_paper.sum(),
        causes=markdown_table(cause_table(causes)),
    )
    charts = {
        "winter_2018_cases": scatter(
            at_5, "crs", "CRS cases", alt.Scale(type="log", domain=[1, 10_000])
        ),
        "winter_2018_rates": scatter(
            at_5, "crs_per_100k_births", "CRS per 100,000 births", alt.Scale(domain=[0, 120])
        ),
    }
    return Study("Rubella in India's 52 areas (Winter et al. 2018)", criteria(rows), text, charts)
