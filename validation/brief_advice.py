"""The advice of `koplik brief all` on WHO's files, on two seeds."""

from pathlib import Path

import pandas as pd

import koplik
from validation.study import Criterion, Kind, Study, markdown_table
from validation.who_files import who_data_folder

AS_OF = "2026-12"
EXPECTED_OFTEN, EXPECTED_NEVER = ["NGA", "PAK", "COD"], ["DEU", "LKA"]
TEXT = """\
`koplik brief all --as-of {as_of}` on seeds 0 and 1, with WHO's coverage to 2024, its campaign list
of 2023, and reported cases to July 2026. Campaigns since 2023 are missing from that list unless
they were planned then, so **this is a check of the method, and no country's plan**. No data can
show that advice is right; these checks show that it is stable, and that it is not absurd.

## Advice by first-dose coverage

Countries, on seed 0. VIMC's rule of thumb would give 2, 3 and 4 years and then none, row by row.

{by_coverage}

## Where the seeds differ

Neighbouring candidates differ little, so a step can lie within the filter's sampling error of the
limit on doses, even in the larger ensemble that such a choice gets. An asterisk marks a close call.

{differences}

## Countries of over ten million people

Ranked by infections per head in the next 12 months.

{largest}

## No brief

{refused}
"""


def run(shared: Path) -> Study:
    with who_data_folder(shared):
        briefs = [koplik.brief("all", as_of=AS_OF, seed=seed) for seed in (0, 1)]
    return study_of(*(found.tables["ranking"].set_index("place") for found in briefs))


def study_of(every_place: pd.DataFrame, second: pd.DataFrame) -> Study:
    first = every_place[every_place["reason"].isna()]
    second = second.loc[first.index]
    refused = every_place[every_place["reason"].notna()]
    differs = _advice(first) != _advice(second)
    is_firm = ~(first["close_call"] | second["close_call"])
    close_calls = max(first["close_call"].sum(), second["close_call"].sum())
    years = first["interval_years"]
    claims = [
        (
            "A second seed gives the same advice wherever neither is a close call",
            f"{(is_firm & ~differs).sum()} of {is_firm.sum()} countries",
            not (is_firm & differs).any(),
        ),
        (
            "At most a quarter of countries are close calls",
            f"{first['close_call'].sum()} and {second['close_call'].sum()} of {len(first)}",
            close_calls <= len(first) / 4,
        ),
        (
            "Nigeria, Pakistan and DR Congo are advised a campaign every 2 or 3 years",
            "; ".join(_advice(first)[EXPECTED_OFTEN]),
            years[EXPECTED_OFTEN].isin([2, 3]).all(),
        ),
        (
            "Germany and Sri Lanka are advised no campaigns",
            "; ".join(_advice(first)[EXPECTED_NEVER]),
            years[EXPECTED_NEVER].isna().all(),
        ),
        (
            "Every place gets a brief, unless the files lack its coverage or its population",
            f"{len(first)} briefs; {len(refused)} other places get a reason",
            refused["reason"].str.contains("no measles coverage|too small").all(),
        ),
    ]
    seeds = pd.DataFrame(
        {"Country": first["name"], "Seed 0": _marked(first), "Seed 1": _marked(second)}
    )
    largest = pd.DataFrame(
        {
            "Country": first["name"],
            "MCV1": first["mcv1_coverage"].map("{:.0%}".format),
            "Infections per million": first["infections_per_million"].map("{:,.0f}".format),
            "Advice": _marked(first),
        }
    )
    by_reason = refused.groupby("reason")["name"].agg(", ".join).reset_index()
    text = TEXT.format(
        as_of=AS_OF,
        by_coverage=markdown_table(_by_coverage(first)),
        differences=markdown_table(seeds[differs]) if differs.any() else "Nowhere.",
        largest=markdown_table(largest[first["population"] > 1e7]),
        refused=markdown_table(by_reason.rename(columns={"reason": "Reason", "name": "Places"})),
    )
    criteria = [Criterion(claim, seen, bool(held), Kind.INTERNAL) for claim, seen, held in claims]
    return Study("The brief's advice for every country", criteria, text)


def _interval(rows: pd.DataFrame) -> pd.Series:
    return ("every " + rows["interval_years"].astype("string") + " years").fillna("none")


def _advice(rows: pd.DataFrame) -> pd.Series:
    return _interval(rows) + (", first " + rows["first_ages"].astype("string")).fillna("")


def _marked(rows: pd.DataFrame) -> pd.Series:
    return _advice(rows) + rows["close_call"].map({True: " \\*", False: ""})


def _by_coverage(rows: pd.DataFrame) -> pd.DataFrame:
    labels = ["Under 60%", "60-79%", "80-94%", "95% or more"]
    band = pd.cut(rows["mcv1_coverage"], [-1, 0.599, 0.799, 0.949, 1], labels=labels).rename("MCV1")
    return pd.crosstab(band, _interval(rows).str.capitalize()).reset_index()
