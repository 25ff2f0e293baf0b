"""Verguet's formula for the interval between campaigns, beside the simulation."""

from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from koplik.analysis.interval_formula import (
    adjusted_birth_rate,
    exact_campaign_interval,
    max_campaign_interval,
)
from koplik.inputs.place import offline_demography
from koplik.readers.places import place_name
from validation.study import Criterion, Kind, Study, markdown_table

# Campaign coverage times the share of cases under five, from the paper's supplement.
EFFECTIVE_COVERAGE = {
    "AFG": 0.47,
    "BFA": 0.52,
    "ETH": 0.56,
    "IND": 0.47,
    "IDN": 0.45,
    "MDG": 0.56,
    "MLI": 0.70,
    "NER": 0.56,
    "NGA": 0.70,
}
QUOTED_MCV1 = {"NGA": 0.42, "ETH": 0.66}
FROM_YEAR, FIRST_JUDGED_YEAR, LAST_YEAR = 2013, 2015, 2050
COVERAGE, R0, THRESHOLD_PER_MILLION = 0.9, 16, 1000
INTERVAL_MONTHS = range(12, 85, 3)

TEXT = """
Verguet et al. (*Vaccine*, 2015) give a formula for the longest interval between campaigns, and a
simulation by age. We had their supplement and abstract, but not their table of intervals, which is
quoted as about two years for Nigeria (MCV1 42%) and Ethiopia (66%). That, and the abstract's
finding that one campaign is never enough, are the only published results here. **The last two
criteria, and every interval in the table, are ours.** For the finding in one country:
`koplik run verguet-2015`.

The simulation runs WHO's record of routine coverage and campaigns to 2012. From 2013, MCV1 is held,
there is no MCV2, and campaigns reach 90% of children aged 9 to 59 months, at intervals tried in
steps of three months. Measles is controlled if no year from 2015 to 2050 has more than 1,000
infections per million. The formula takes the supplement's effective coverages, and the MCV1 and
births of 2012. The dates, the 90%, the threshold and an R0 of 16 are our assumptions.

{intervals}

The last four columns are the longest intervals in years.

![The formula's interval against the simulation's](verguet_2015.svg)

## What differs

- **Ethiopia's interval by the formula is longer than the quoted one,** though in whole years both
  are two. We lack the paper's R0 and birth rates, and the interval is inversely proportional to
  each.
- **The formula has no ages.** It lets each campaign protect a fixed share of everyone who is
  susceptible. In the simulation, a child who turns five unprotected is out of reach for good, and
  such children build up. That matters most where the formula's interval is long: once it passes
  the 4.25 years that the campaign's ages span, some children are never offered a campaign dose.
  **Do not rely on the formula beyond about four years.** Meeting everyone alike, as the formula
  assumes, does not remove the gap.
- **The formula is a first term.** The exact condition allows {exact_low:.0%} to {exact_high:.0%}
  longer, as it counts the turnover of the susceptible share between campaigns.
- **The formula's inputs are fixed,** while simulated birth rates fall to 2050, and its share of
  cases under five is an outside estimate. Both can make it the more cautious of the two.
- **They ask different questions.** The formula asks whether infection fades on average. The
  simulation starts from each country's real immunity and forbids any bad year.
"""


def simulate(shared: Path, mixing: str) -> koplik.Results:
    files = ["coverage/wuenic2024rev_web-update.xlsx", "campaigns/Summary_MR_SIA.csv"]
    routine = {"from": FROM_YEAR, "mcv2": {"coverage": 0}}
    campaign = {"date": FROM_YEAR, "ages": "9-59m", "coverage": COVERAGE}
    repeated = {
        str(months): routine | {"campaigns": [campaign | {"every": f"{months}m"}]}
        for months in INTERVAL_MONTHS
    }
    scenario = {
        "place": list(EFFECTIVE_COVERAGE),
        "model": "verguet",
        "years": [FROM_YEAR, LAST_YEAR],
        "history": {"files": [shared / "data" / name for name in files], "mcv1": {"age": "9m"}},
        "strategies": {"single": routine | {"campaigns": [campaign]}} | repeated,
        "parameters": {"verguet": {"r0": R0, "mixing": mixing}},
    }
    return koplik.run(scenario)


def controlled(results: koplik.Results) -> pd.DataFrame:
    """A row for each place and a column for each strategy."""
    judged = results.annual[results.annual.year >= FIRST_JUDGED_YEAR]
    judged = judged.assign(per_million=1e6 * judged.cases / judged.population)
    return judged.pivot_table("per_million", "place", "strategy", "max") <= THRESHOLD_PER_MILLION


def longest_years(control: pd.DataFrame) -> pd.Series:
    """The longest interval that controls measles, as do all shorter ones."""
    unbroken = control[[str(months) for months in INTERVAL_MONTHS]].cummin(axis=1)
    return (unbroken * list(INTERVAL_MONTHS)).max(axis=1) / 12


def formula_inputs(place: str, mcv1: float) -> dict[str, float]:
    year = FROM_YEAR - 1
    return {
        "r0": R0,
        "births_per_person": adjusted_birth_rate(offline_demography(place, (year, year)), year),
        "routine_coverage": mcv1,
        "campaign_coverage": COVERAGE,
        "under_5_case_share": EFFECTIVE_COVERAGE[place] / COVERAGE,
    }


def by_formula(results: koplik.Results) -> pd.DataFrame:
    infants = results.by_age.query("strategy == 'single' and age == 0").groupby("place").first()
    rows = {}
    for place, mcv1 in (infants.routine_doses / infants.population).items():
        inputs = formula_inputs(place, mcv1)
        rows[place] = inputs | {
            "formula": max_campaign_interval(**inputs),
            "exact": exact_campaign_interval(**inputs),
        }
    return pd.DataFrame(rows).T


def interval_table(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Country": place_name(row.Index),
            "MCV1": f"{row.routine_coverage:.0%}",
            "Adjusted births per 1,000": f"{1000 * row.births_per_person:.0f}",
            "Formula": f"{row.formula:.1f}",
            "Exact condition": f"{row.exact:.1f}",
            "Simulation": f"{row.simulation:.2f}",
            "Simulation, meeting everyone alike": f"{row.proportional:.2f}",
        }
        for row in rows.sort_values("formula").itertuples()
    )


def criteria(rows: pd.DataFrame, single_controls: pd.Series) -> list[Criterion]:
    def about_two(source: str, years: pd.Series) -> Criterion:
        claim = f"The {source} gives Nigeria and Ethiopia about two years (1.5 to 2.5)"
        measured = " and ".join(f"{interval:.2f}" for interval in years)
        return Criterion(claim, measured, bool(years.between(1.5, 2.5).all()), Kind.PUBLISHED)

    quoted = [max_campaign_interval(**formula_inputs(*pair)) for pair in QUOTED_MCV1.items()]
    near = (rows.formula - rows.simulation).abs() <= 1
    correlation = rows.formula.corr(rows.simulation, method="spearman")
    return [
        about_two("formula, at the quoted MCV1,", pd.Series(quoted)),
        about_two("simulation", rows.simulation[list(QUOTED_MCV1)]),
        Criterion(
            "A single campaign controls measles nowhere",
            f"it does in {single_controls.sum()} of 9",
            not single_controls.any(),
            Kind.PUBLISHED,
        ),
        Criterion(
            "Our check: the formula is within a year of the simulation in all nine countries",
            f"in {near.sum()}",
            bool(near.all()),
            Kind.INTERNAL,
        ),
        Criterion(
            "Our check: the two rank the countries alike, with a correlation of at least 0.7",
            f"{correlation:.2f}",
            correlation >= 0.7,
            Kind.INTERNAL,
        ),
    ]


def chart(rows: pd.DataFrame) -> alt.Chart:
    names = {"formula": "Formula", "exact": "Exact condition", "simulation": "Simulation"}
    points = rows.sort_values("formula")[list(names)].rename(columns=names, index=place_name)
    return (
        alt.Chart(points.reset_index(names="country").melt("country", var_name="method"))
        .mark_point(size=70, aria=False)
        .encode(
            alt.X("value:Q", title="Longest interval between campaigns, years"),
            alt.Y("country:N", title=None, sort=None, axis=alt.Axis(grid=True)),
            alt.Color("method:N", title=None),
            alt.Shape("method:N", title=None),
        )
        .properties(width=420, height=240)
    )


def run(shared: Path) -> Study:
    results = simulate(shared, "synthetic")
    control = controlled(results)
    rows = by_formula(results).assign(
        simulation=longest_years(control),
        proportional=longest_years(controlled(simulate(shared, "proportional"))),
    )
    longer = rows.exact / rows.formula - 1
    text = TEXT.format(
        intervals=markdown_table(interval_table(rows)),
        exact_low=longer.min(),
        exact_high=longer.max(),
    )
    title = "Campaign intervals in nine countries (Verguet et al. 2015)"
    return Study(title, criteria(rows, control["single"]), text, {"verguet_2015": chart(rows)})
