"""All five models, at their own defaults, on the same countries and programmes."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

import koplik
from koplik.core.programme import Disease, stated_doses
from koplik.inputs.resolve import resolve_places
from koplik.models import MODEL_NAMES, models_that
from koplik.models.thompson.parameters import ThompsonParameters
from validation.study import Criterion, Kind, Study, markdown_table

COUNTRIES = {
    "NGA": "Nigeria",
    "ETH": "Ethiopia",
    "PAK": "Pakistan",
    "IND": "India",
    "IDN": "Indonesia",
}
YEARS = (2026, 2050)
NO_VACCINE, EVEN_MIXING = "no vaccine", "thompson, even mixing"
THOMPSON_BANDS = ["0-4", "5-14", "15+"]
FOLLOW_UP = {"date": 2027, "ages": "9-59m", "coverage": 0.9}
MEASLES_STRATEGIES = {
    NO_VACCINE: {"from": 1950},
    "routine only": {},
    "campaigns every 4 years": {"campaigns": [FOLLOW_UP | {"every": "4y"}]},
    "campaigns every 2 years": {"campaigns": [FOLLOW_UP | {"every": "2y"}]},
}
CATCH_UP = {"date": 2027, "ages": "9m-14y", "coverage": 0.9, "vaccine": "R"}
RUBELLA_STRATEGIES = {
    NO_VACCINE: {},
    "introduced": {"rcv1": {"age": "9m", "coverage": 0.8}, "campaigns": [CATCH_UP]},
}


def simulate(disease: Disease, **keys: object) -> koplik.Results:
    models = models_that(lambda model: disease in model.diseases and not model.filter)
    defaults = {"place": list(COUNTRIES), "disease": disease, "model": models, "years": YEARS}
    return koplik.run(koplik.Scenario(**defaults | keys))


def with_even_mixing(disease: Disease, **keys: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every model's annual and by-age rows, and thompson's again with no assortativity."""
    own = simulate(disease, **keys)
    even = simulate(
        disease, **keys, model="thompson", parameters={"thompson": {"assortativity": 0}}
    )
    return (
        pd.concat([own.annual, even.annual.assign(model=EVEN_MIXING)]),
        pd.concat([own.by_age, even.by_age.assign(model=EVEN_MIXING)]),
    )


def with_thompsons_mixing(place: str, by_age: pd.DataFrame, **keys: object) -> pd.DataFrame:
    """Annual rows, with thompson's mixing as the contacts of each model that takes them."""
    rows = by_age[by_age["place"] == place]
    bands = pd.cut(rows["age"], [0, 5, 15, np.inf], right=False, labels=THOMPSON_BANDS)
    people = rows.groupby(bands, observed=True)["population"].sum().to_numpy()
    kept = ThompsonParameters().assortativity
    mixing = kept * np.eye(len(people)) + (1 - kept) * people / people.sum()
    contacts = pd.DataFrame(mixing, THOMPSON_BANDS, THOMPSON_BANDS).reset_index(names="age")
    models = ["dynamice", "verguet", "metcalf", "thompson"]
    return simulate(
        "measles", **keys, place=place, model=models, data={"contacts": contacts}
    ).annual


def by_model(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Yearly means, with a row for each strategy and country and a column for each model."""
    return rows.pivot_table(column, ["strategy", "place"], "model", sort=False)


def spread(means: pd.DataFrame) -> pd.Series:
    return means.max(axis=1) / means.min(axis=1) - 1


def table(values: pd.DataFrame, pattern: str) -> str:
    cells = values.map(pattern.format).rename(index=COUNTRIES).reset_index()
    return markdown_table(cells.rename(columns={"place": "Country", "strategy": "Programme"}))


def averted(means: pd.DataFrame) -> pd.DataFrame:
    shares = 1 - means.drop(NO_VACCINE).div(means.loc[NO_VACCINE], level="place")
    return shares.loc[means.index.unique("strategy").drop(NO_VACCINE)]


def doses_as_stated(keys: dict) -> pd.Series:
    """Yearly means of coverage x the people of those ages, by strategy and country."""
    scenario = koplik.Scenario(place=list(COUNTRIES), years=YEARS, **keys)
    means = {}
    for inputs in resolve_places(scenario):
        people = inputs.place.demography.between(*YEARS)
        for name, strategy in inputs.strategies.items():
            doses = stated_doses(strategy.programme("measles", *YEARS), people)
            means[name, inputs.place.code] = sum(doses).sum(axis=1).mean()
    return pd.Series(means).rename_axis(["strategy", "place"])


def criteria(cases: pd.DataFrame, dose_gaps: pd.DataFrame) -> list[Criterion]:
    ordered = pd.DataFrame({name: cases.loc[name].stack() for name in MEASLES_STRATEGIES})
    falling = (ordered.diff(axis=1).iloc[:, 1:] < 0).all(axis=1)
    worst_gap = dose_gaps.abs().max(axis=None)
    return [
        *(
            Criterion(
                f"With {name}, the models' cases left are within a factor of 2 in every country",
                f"in {close.sum()} of {len(close)}",
                close.all(),
                Kind.INTERNAL,
            )
            for name in ("routine only", "campaigns every 4 years")
            for close in [spread(cases.loc[name]) <= 1]
        ),
        Criterion(
            "Each programme has fewer measles cases than the one before it",
            f"in {falling.sum()} of {len(falling)} pairs of country and model",
            falling.all(),
            Kind.INTERNAL,
        ),
        Criterion(
            "Every model gives the stated doses, within 3%",
            f"{worst_gap:.1%} at worst",
            worst_gap <= 0.03,
            Kind.INTERNAL,
        ),
    ]


def cases_chart(annual: pd.DataFrame) -> alt.TopLevelMixin:
    rows = annual.assign(
        country=annual["place"].map(COUNTRIES),
        per_1000=1000 * annual["cases"] / annual["population"],
    )
    return (
        alt.Chart(
            rows[["country", "strategy", "model", "year", "per_1000"]].round(1),
            width=170,
            height=105,
        )
        .mark_line(strokeWidth=1.2)
        .encode(
            alt.X("year:Q", title=None).axis(format="d", tickCount=3).scale(nice=False),
            alt.Y("per_1000:Q", title="Cases per 1,000"),
            alt.Color("model:N", title=None, sort=MODEL_NAMES).legend(orient="top"),
            alt.Row("country:N", title=None, sort=list(COUNTRIES.values())),
            alt.Column("strategy:N", title=None, sort=list(MEASLES_STRATEGIES)),
        )
    )


def share_of_cases(by_age: pd.DataFrame, first_age: int, last_age: int) -> pd.DataFrame:
    rows = by_age[by_age["strategy"] == NO_VACCINE]
    rows = rows.assign(within=rows["cases"] * rows["age"].between(first_age, last_age))
    return (by_model(rows, "within") / by_model(rows, "cases")).loc[NO_VACCINE]


def run(shared: Path) -> Study:
    files = ["coverage/wuenic2024rev_web-update.xlsx", "campaigns/SIAs_WHO_Downloaded8Nov2023.xlsx"]
    history = {"files": [shared / "data" / name for name in files]}
    measles = {"history": history, "strategies": MEASLES_STRATEGIES}
    annual, by_age = with_even_mixing("measles", **measles)
    mixed_alike = pd.concat(
        with_thompsons_mixing(place, by_age, **measles) for place in ("NGA", "ETH")
    )
    rubella, rubella_by_age = with_even_mixing(
        "rubella", history=False, strategies=RUBELLA_STRATEGIES
    )
    five = annual[annual["model"] != EVEN_MIXING].eval("doses = routine_doses + campaign_doses")
    cases, doses = by_model(five, "cases"), by_model(five, "doses")
    per_birth = (cases / by_model(five, "births")).loc[NO_VACCINE].stack()
    dose_gaps = doses.drop(NO_VACCINE)
    dose_gaps = dose_gaps.div(doses_as_stated(measles).loc[dose_gaps.index], axis=0) - 1
    crs = 1e5 * by_model(rubella, "crs") / by_model(rubella, "births")
    text = TEXT.format(
        cases=table(cases.loc[NO_VACCINE] / 1e6, "{:.2f}"),
        per_birth=f"{per_birth.min():.0%} to {per_birth.max():.0%}",
        infants=table(share_of_cases(by_age, 0, 0), "{:.0%}"),
        averted=table(averted(by_model(annual, "cases")), "{:.0%}"),
        mixed_alike=table(averted(by_model(mixed_alike, "cases")), "{:.0%}"),
        left=table(cases.loc[list(MEASLES_STRATEGIES)[1:3]] / 1e3, "{:,.0f}"),
        crs=table(crs.loc[list(RUBELLA_STRATEGIES)], "{:.0f}"),
        adults=table(share_of_cases(rubella_by_age, 15, 49), "{:.0%}"),
    )
    charts = {"five_models_cases": cases_chart(five)}
    return Study("The five models side by side", criteria(cases, dose_gaps), text, charts)


TEXT = """
Each model runs at its own defaults for 2026–2050, on the same UN populations. Measles history is
WHO and UNICEF's coverage estimates (2024 revision) and WHO's campaign list of November 2023. After
it, routine coverage is held, and campaigns from 2027 reach 90% of children aged 9–59 months.

## Measles with no vaccine

Millions of cases a year:

{cases}

This agreement is built in, so it is no criterion.
Nearly everyone who survives infancy is infected once, so cases are
{per_birth} of births whatever a model assumes. The models differ in how early infection comes,
which decides how much a vaccine can do. The share of cases in infants is:

{infants}

"Even mixing" is `thompson` with `assortativity = 0`, to show how much that one assumption matters.

## Measles with vaccine

The share of cases averted, against no vaccine:

{averted}

That flatters their agreement. A planner lives with the cases left, here in thousands a year:

{left}

Near the threshold for control, a small difference in assumptions makes a large one in what is left.
**Never quote one model's cases left under campaigns as a forecast.**

![Measles cases a year in each model, by country and programme](five_models_cases.svg)

- `thompson` averts least with campaigns in Nigeria and Ethiopia. It keeps some contacts within the
  under-fives, and infants mix like the rest, so many are infected before any dose can reach them.
  With even mixing it moves towards the others, and with its mixing they move towards it (below).
- `thompson` never averts every case, as by default it assumes frequent importation.
- `bauch` has [a much lower R0](../models/bauch.md#the-contact-surface) than the rest, so less
  vaccination stops transmission in it.
- Epidemics fall in different years in each model. Compare sums over many years, never single years.

The share averted when the models that take a contact table are all given `thompson`'s mixing:

{mixed_alike}

So how much young children mix with each other can decide whether a campaign interval is enough.

## Rubella

CRS cases per 100,000 births, with no earlier vaccination. The vaccine is introduced in 2026 at 80%
from 9 months, with a campaign in 2027 that reaches 90% from 9 months to 14 years.

{crs}

CRS follows the share of infections that come at 15 to 49 years, here with no vaccine:

{adults}

At the same R0, that share turns on mixing. `metcalf` uses each country's contact matrix and
`thompson` three bands of age, so their closeness in some countries is no evidence that either is
right. Fit a serosurvey before relying on the level of CRS.
"""
