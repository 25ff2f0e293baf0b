"""The impact of measles vaccination in ten countries, 2000-2050, beside Fu et al. 2021."""

from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from validation.study import Criterion, Kind, Study, markdown_table

PLACES = ["AFG", "COD", "ETH", "IND", "NER", "NGA", "PAK", "SDN", "SOM", "TZA"]
STRATEGIES = {"no-vacc": "No vaccine", "mcv1": "MCV1", "sia-conti": "Both doses and campaigns"}
NONE, MCV1, EVERYTHING = STRATEGIES.values()
OUTCOMES = {"cases": "Cases", "deaths": "Deaths", "dalys": "DALYs"}
# Millions.
PUBLISHED_AVERTED = pd.Series({"cases": 2243.81, "deaths": 42.64, "dalys": 2797.73})
PUBLISHED_LEFT = pd.Series({"cases": 253.43, "deaths": 3.8, "dalys": 233.0})
PUBLISHED_CUT_BY_MCV1 = 0.66

TEXT = """
Fu et al. (*BMC Medicine*, 2021) ran DynaMICE for Afghanistan, DR Congo, Ethiopia, India, Niger,
Nigeria, Pakistan, Somalia, Sudan and Tanzania. Koplik reads their coverage files, in VIMC's layout,
and uses their R0 of 16, `logistic` reach and doses at 39 and 72 weeks. Populations and contacts are
Koplik's offline data.

{totals}

![Cases a year in the ten countries](fu_2021.svg)

## Cases

**The close agreement on cases averted is partly chance.** Koplik has {more_unvaccinated:.1%} more
cases with no vaccine and {more_left:.0%} more left with it, and the two nearly cancel. With no
vaccine nearly every child is infected, so that total follows the populations: the UN's of 2022
here, and of 2019 in the paper.

The gap in the cases left is there before any campaign or second dose: MCV1 alone cuts cases by
{cut:.0%} here and by 66% in the paper. The rows below change one input at a time.

{variants}

Contacts and the second dose do not close the gap, while a first dose that reaches more children
than the files state closes most of it. The likely cause is that the 2021 program divided MCV1
coverage by a survey's share vaccinated on time, a step that its authors later dropped. We lack
those shares, so the last row only shows the size of such an effect. Koplik
[agrees with the later program](dynamice_reference.md).

## Deaths and DALYs

These follow the fatality table. The paper's own, from Portnoy et al. 2019, was not available. With
no vaccine it implies {fatality_paper:.2%} of cases dying, between the {fatality_portnoy:.2%} of the
later edition used here, held after 2020, and the {fatality_wolfson:.2%} of Wolfson's ratios.
A death averted saves {dalys_ours:.0f} DALYs here and {dalys_paper:.0f} in the paper.
"""


def simulate(shared: Path, fatality: str, mcv1_factor: float = 1, **keys: object) -> pd.DataFrame:
    """Millions, by strategy and year."""

    def strategy(stem: str) -> dict:
        source = shared / f"data/vimc/coverage_{stem}.csv"
        if mcv1_factor != 1:
            source = pd.read_csv(source)
            first = source.vaccine == "MCV1"
            source.loc[first, "coverage"] = (source.coverage * mcv1_factor).clip(upper=1)
        ages = {"mcv1": {"age": "39w"}, "mcv2": {"age": "72w"}}
        return {"from": 1980, "files": [source], "reach": "logistic"} | ages

    scenario = {
        "place": PLACES,
        "years": [2000, 2050],
        "history": False,
        "parameters": {"dynamice": {"exact_second_dose": False}},
        "data": {"fatality": shared / "data/fatality" / fatality},
        "strategies": {name: strategy(stem) for stem, name in STRATEGIES.items()},
    }
    annual = koplik.run(scenario | keys).annual
    return annual.groupby(["strategy", "year"])[list(OUTCOMES)].sum() / 1e6


def totals_of(annual: pd.DataFrame) -> pd.DataFrame:
    totals = annual.groupby("strategy").sum()
    totals.loc["averted"] = totals.loc[NONE] - totals.loc[EVERYTHING]
    return totals


def totals_table(portnoy: pd.DataFrame, wolfson: pd.DataFrame) -> pd.DataFrame:
    rows = (("averted", "averted", PUBLISHED_AVERTED), ("left", EVERYTHING, PUBLISHED_LEFT))
    return pd.DataFrame(
        {
            "Millions, 2000-2050": f"{name} {label}",
            "Published": f"{published[outcome]:,g}",
            "Koplik, Portnoy's fatality": f"{portnoy.loc[row, outcome]:,.1f}",
            "Koplik, Wolfson's": f"{wolfson.loc[row, outcome]:,.1f}",
        }
        for label, row, published in rows
        for outcome, name in OUTCOMES.items()
    )


def cut_by_mcv1(totals: pd.DataFrame) -> float:
    return 1 - totals.cases[MCV1] / totals.cases[NONE]


def variant_table(shared: Path, usual: pd.DataFrame) -> pd.DataFrame:
    contacts = shared / "reference/dynamice/contacts"
    changes = {
        "The authors' contact matrices": {
            "places": {each: {"data": {"contacts": contacts / f"{each}.csv"}} for each in PLACES}
        },
        "`exact_second_dose = true`": {"parameters": {"dynamice": {"exact_second_dose": True}}},
        "MCV1 coverage a tenth higher, up to 100%": {"mcv1_factor": 1.1},
    }
    runs = {"As above": usual} | {
        name: totals_of(simulate(shared, "cfr_wolfson.csv", **keys))
        for name, keys in changes.items()
    }
    rows = [("Published", PUBLISHED_AVERTED.cases, PUBLISHED_LEFT.cases, PUBLISHED_CUT_BY_MCV1)] + [
        (name, each.cases["averted"], each.cases[EVERYTHING], cut_by_mcv1(each))
        for name, each in runs.items()
    ]
    return pd.DataFrame(
        [
            (name, f"{averted:,.0f}", f"{left:.0f}", f"{cut:.0%}")
            for name, averted, left, cut in rows
        ],
        columns=["Run", "Million cases averted", "Million left", "Cut by MCV1 alone"],
    )


def chart(annual: pd.DataFrame) -> alt.Chart:
    return (
        alt.Chart(annual.cases.reset_index())
        .mark_line(aria=False)
        .encode(
            alt.X("year:Q", title=None, axis=alt.Axis(format="d")),
            alt.Y("cases:Q", title="Million cases a year"),
            alt.Color("strategy:N", title=None, sort=list(STRATEGIES.values())),
        )
        .properties(width=480, height=240)
    )


def run(shared: Path) -> Study:
    annual = simulate(shared, "cfr_portnoy.csv.gz")
    portnoy, wolfson = totals_of(annual), totals_of(simulate(shared, "cfr_wolfson.csv"))
    unvaccinated, averted = PUBLISHED_AVERTED + PUBLISHED_LEFT, portnoy.loc["averted"]
    text = TEXT.format(
        totals=markdown_table(totals_table(portnoy, wolfson)),
        more_unvaccinated=portnoy.cases[NONE] / unvaccinated.cases - 1,
        more_left=portnoy.cases[EVERYTHING] / PUBLISHED_LEFT.cases - 1,
        cut=cut_by_mcv1(portnoy),
        variants=markdown_table(variant_table(shared, portnoy)),
        fatality_paper=unvaccinated.deaths / unvaccinated.cases,
        fatality_portnoy=portnoy.deaths[NONE] / portnoy.cases[NONE],
        fatality_wolfson=wolfson.deaths[NONE] / wolfson.cases[NONE],
        dalys_ours=averted.dalys / averted.deaths,
        dalys_paper=PUBLISHED_AVERTED.dalys / PUBLISHED_AVERTED.deaths,
    )
    difference = averted.cases / PUBLISHED_AVERTED.cases - 1
    criterion = Criterion(
        f"Cases averted are within 5% of the published {PUBLISHED_AVERTED.cases:,} million",
        f"{averted.cases:,.2f} million, {difference:+.1%}",
        abs(difference) <= 0.05,
        Kind.PUBLISHED,
    )
    title = "Measles in ten countries, 2000-2050 (Fu et al. 2021)"
    return Study(title, [criterion], text, {"fu_2021": chart(annual)})
