"""The impact of measles vaccination in ten countries, 2000-2050, beside Fu et al. 2021."""

from dataclasses import dataclass, replace
from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from validation.study import Criterion, Kind, Study, markdown_table, page_text

PLACES = ["AFG", "COD", "ETH", "IND", "NER", "NGA", "PAK", "SDN", "SOM", "TZA"]
NONE, MCV1, MCV2, EVERYTHING, COVID = "No vaccine", "MCV1", "And MCV2", "And campaigns", "COVID-19"
# Each strategy's coverage file, and its name in the study's table of fatality.
STRATEGIES = {
    NONE: ("data/vimc/coverage_no-vacc.csv", "no-vaccination"),
    MCV1: ("data/vimc/coverage_mcv1.csv", "mcv1-default"),
    MCV2: ("data/vimc/coverage_mcv2.csv", "mcv2-default"),
    EVERYTHING: ("data/vimc/coverage_sia-conti.csv", "campaign-default"),
    COVID: ("reference/fu2021/covid/coverage_sia-conti.csv", "campaign-default"),
}
LADDER = (NONE, MCV1, MCV2, EVERYTHING)
OUTCOMES = {"cases": "Cases", "deaths": "Deaths", "dalys": "DALYs"}
# Millions, from the paper's Table 2; the cuts in cases are from its abstract.
PUBLISHED = pd.DataFrame(
    [(2243.81, 42.64, 2797.73), (253.43, 3.76, 233.43), (7.12, 0.109, 6.70)],
    index=["averted", "left", "added by COVID-19"],
    columns=list(OUTCOMES),
)
PUBLISHED_CUTS = {MCV1: 0.66, EVERYTHING: 0.90}


@dataclass(frozen=True)
class Assumptions:
    """The defaults are the base scenario of the paper's Table 1."""

    fatality: str = "Wolfson"
    contacts: str = "POLYMOD"
    efficacy: str = "step"
    reach: str = "random"
    r0: float = 16
    timeliness: bool = True
    exact_second_dose: bool = False


FULL = Assumptions("Portnoy", "synthetic", "linear", "logistic")
UPDATES = {
    "(A) Portnoy's fatality": Assumptions(fatality="Portnoy"),
    "(B) Synthetic contacts": Assumptions(contacts="synthetic"),
    "(C) Linear efficacy": Assumptions(efficacy="linear"),
    "(D) Logistic reach": Assumptions(reach="logistic"),
}
OTHER_MIXING = {
    "(B') Proportional mixing": Assumptions(contacts="proportional"),
    "(B'') Uniform mixing": Assumptions(contacts="uniform"),
}
OTHER_R0 = {f"Full update, R0 {r0}": replace(FULL, r0=r0) for r0 in (12, 20)}
DEPARTURES = {
    "Without timeliness": replace(FULL, timeliness=False),
    "With Koplik's default second dose": replace(FULL, exact_second_dose=True),
}


def portnoy_fatality(shared: Path, strategy: str) -> pd.DataFrame:
    table = pd.read_csv(shared / "reference/fu2021/cfr_scenarios.csv.gz")
    table = table[table.country_code.isin(PLACES)].rename(columns={"country_code": "place"})
    return pd.concat(
        table[["place", "year"]].assign(age=ages, cfr=table[f"cfr_{column}_{strategy}_s6"])
        for ages, column in (("0-4", "under5"), ("5+", "over5"))
    )


def simulate(shared: Path, assumed: Assumptions, names: tuple[str, ...] = LADDER) -> pd.DataFrame:
    """Millions, by strategy and year."""

    def strategy(coverage: str, fatality: str) -> dict:
        keys = {"from": 1980, "files": [shared / coverage], "reach": assumed.reach}
        keys |= {"mcv1": {"age": "39w"}, "mcv2": {"age": "72w"}}
        if assumed.fatality == "Portnoy":
            keys["fatality"] = portnoy_fatality(shared, fatality)
        return keys

    def contacts(code: str) -> Path:
        if assumed.contacts == "POLYMOD":
            return shared / "data/contacts/polymod_physical_uk.csv"
        return shared / f"reference/dynamice/contacts/{code}.csv"

    parameters = {
        "r0": assumed.r0,
        "mixing": assumed.contacts.replace("POLYMOD", "synthetic"),
        "first_dose_efficacy": assumed.efficacy,
        "exact_second_dose": assumed.exact_second_dose,
    }
    if assumed.timeliness:
        parameters["timeliness"] = shared / "reference/fu2021/timeliness_new.csv"
    scenario = {
        "place": PLACES,
        "years": [2000, 2050],
        "history": False,
        "parameters": {"dynamice": parameters},
        "data": {"fatality": shared / "data/fatality/cfr_wolfson.csv"},
        "places": {code: {"data": {"contacts": contacts(code)}} for code in PLACES},
        "strategies": {name: strategy(*STRATEGIES[name]) for name in names},
    }
    return koplik.run(scenario).annual.groupby(["strategy", "year"])[list(OUTCOMES)].sum() / 1e6


def totals_of(annual: pd.DataFrame) -> pd.DataFrame:
    totals = annual.groupby("strategy").sum()
    totals.loc["left"] = totals.loc[EVERYTHING]
    totals.loc["averted"] = totals.loc[NONE] - totals.loc[EVERYTHING]
    if COVID in totals.index:
        totals.loc["added by COVID-19"] = totals.loc[COVID] - totals.loc[EVERYTHING]
    return totals


def cut(totals: pd.DataFrame, strategy: str) -> float:
    return 1 - totals.cases[strategy] / totals.cases[NONE]


def totals_table(full: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Millions, 2000-2050": f"{name} {row}",
            "Published": f"{published:,.4g}",
            "Koplik": f"{full.loc[row, outcome]:,.4g}",
            "Difference": f"{full.loc[row, outcome] / published - 1:+.1%}",
        }
        for row in PUBLISHED.index
        for outcome, name in OUTCOMES.items()
        for published in [PUBLISHED.loc[row, outcome]]
    )


def changes(runs: dict[str, pd.DataFrame], reference: pd.DataFrame) -> pd.DataFrame:
    """For each run, the change in what all doses avert, and in the deaths that each averts."""

    def impact(totals: pd.DataFrame) -> pd.Series:
        by_step = -totals.deaths[list(LADDER)].diff().dropna()
        by_step.index = [f"Deaths averted by {dose}" for dose in ("MCV1", "MCV2", "campaigns")]
        overall = totals.loc["averted"].rename(lambda outcome: f"{OUTCOMES[outcome]} averted")
        return pd.concat([overall, by_step])

    return pd.DataFrame({name: impact(run) / impact(reference) - 1 for name, run in runs.items()}).T


def change_table(runs: dict[str, pd.DataFrame], reference: pd.DataFrame) -> str:
    return markdown_table(changes(runs, reference).map("{:+.1%}".format).reset_index(names="Run"))


def step_table(full: pd.DataFrame) -> pd.DataFrame:
    steps = -full.loc[list(LADDER)].diff().dropna()
    table = steps.map("{:,.1f}".format).rename(columns=lambda name: f"{OUTCOMES[name]} averted")
    table["Cut in cases so far"] = [f"{cut(full, name):.0%}" for name in steps.index]
    table["The paper's"] = [f"{PUBLISHED_CUTS[n]:.0%}" if n != MCV2 else "" for n in steps.index]
    return table.reset_index(names="Millions")


def departure_table(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Run": name,
            "Million cases left": f"{totals.cases['left']:.0f}",
            "Million deaths averted": f"{totals.deaths['averted']:.1f}",
        }
        for name, totals in runs.items()
    )


def criteria(full: pd.DataFrame, effects: pd.DataFrame) -> list[Criterion]:
    def within(outcome: str, row: str, limit: float) -> Criterion:
        ours, published = full.loc[row, outcome], PUBLISHED.loc[row, outcome]
        return Criterion(
            f"{OUTCOMES[outcome]} {row} are within {limit:.0%} of {published:,} million",
            f"{ours:,.2f} million, {ours / published - 1:+.1%}",
            abs(ours / published - 1) <= limit,
            Kind.PUBLISHED,
        )

    def a_and_c_lead(column: str) -> bool:
        return {name[1] for name in effects[column].abs().nlargest(2).index} == {"A", "C"}

    by_dose = [a_and_c_lead(column) for column in effects.filter(like="averted by")]
    return [
        within("deaths", "averted", 0.05),
        within("dalys", "averted", 0.05),
        within("cases", "left", 0.10),
        within("deaths", "left", 0.10),
        Criterion(
            "MCV1 alone, and then all doses, cut cases by within 3 points of 66% and 90%",
            " and ".join(f"{cut(full, name):.1%}" for name in PUBLISHED_CUTS),
            all(abs(cut(full, name) - share) <= 0.03 for name, share in PUBLISHED_CUTS.items()),
            Kind.PUBLISHED,
        ),
        within("cases", "added by COVID-19", 0.5),
        Criterion(
            "Of the four updates, fatality (A) and efficacy (C) change total deaths averted most",
            ", ".join(f"{name[:3]} {by:+.1%}" for name, by in effects["Deaths averted"].items()),
            a_and_c_lead("Deaths averted"),
            Kind.PUBLISHED,
        ),
        Criterion(
            "Fatality and efficacy change most the deaths averted by MCV1, MCV2 and campaigns in "
            "turn",
            f"for {sum(by_dose)} of {len(by_dose)}",
            all(by_dose),
            Kind.PUBLISHED,
        ),
    ]


def chart(annual: pd.DataFrame) -> alt.Chart:
    return (
        alt.Chart(annual.cases[list(LADDER)].round(2).reset_index())
        .mark_line(aria=False)
        .encode(
            alt.X("year:Q", title=None, axis=alt.Axis(format="d")),
            alt.Y("cases:Q", title="Million cases a year"),
            alt.Color("strategy:N", title=None, sort=list(LADDER)),
        )
        .properties(width=480, height=240)
    )


def run(shared: Path) -> Study:
    def run_all(named: dict[str, Assumptions], names: tuple[str, ...] = LADDER) -> dict:
        return {name: totals_of(simulate(shared, how, names)) for name, how in named.items()}

    annual = simulate(shared, FULL, tuple(STRATEGIES))
    full, base = totals_of(annual), totals_of(simulate(shared, Assumptions()))
    updates = run_all(UPDATES)
    determinants = updates | run_all(OTHER_MIXING) | {"Full update": full}
    unvaccinated = PUBLISHED.cases["averted"] + PUBLISHED.cases["left"]
    text = page_text(__file__).format(
        totals=markdown_table(totals_table(full)),
        more_unvaccinated=full.cases[NONE] / unvaccinated - 1,
        steps=markdown_table(step_table(full)),
        determinants=change_table(determinants, base),
        r0=change_table(run_all(OTHER_R0), full),
        departures=markdown_table(
            departure_table({"Full update": full} | run_all(DEPARTURES, (NONE, EVERYTHING)))
        ),
    )
    return Study(
        "Measles in ten countries, 2000-2050 (Fu et al. 2021)",
        criteria(full, changes(updates, base)),
        text,
        {"fu_2021": chart(annual)},
    )
