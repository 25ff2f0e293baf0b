"""metapop's forecasts of WHO's reports, in countries that played no part in its settings."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

from koplik.core.ensemble import INTERVAL, LARGE_OUTBREAK_PER_MILLION
from koplik.models.metapop.forecast import Blend
from validation.metapop_blend import fit_blend
from validation.metapop_campaigns import campaign_effects, campaigns_text
from validation.metapop_countries import countries
from validation.metapop_hindcasts import FIRST_YEAR, LAST_YEAR, LONG_RUN, YEARS_AHEAD, hindcasts
from validation.study import Criterion, Kind, Study, markdown_table

FIRST_TEST_YEAR = 2015
TIMES_SCORED = "twice"  # how often L to Z have been scored; add to it after any change of settings
KOPLIK, ALONE, REGRESSION = "Koplik (the blend)", "metapop alone", "A pooled regression"
SIMPLE = {"Last year's reports": "last_report", "The geometric mean of five years": "five_reports"}
HALVES = {False: "A-K", True: "L-Z"}
REGRESSION_TERMS = {
    "median": (
        "constant",
        "last_3_months",
        "last_report",
        "last_5_years",
        "missed_by_mcv1",
        "campaign",
    ),
    "below": ("constant", "last_report"),
    "above": ("constant", "last_report"),
}


def in_test_years(table: pd.DataFrame) -> pd.DataFrame:
    test = table[(table["year"] >= FIRST_TEST_YEAR) & (table["ahead"] <= YEARS_AHEAD)]
    return test.dropna(subset=["level", "last_report"])


def own_forecast(test: pd.DataFrame, prefix: str = "") -> dict[str, object]:
    counts = {name: test[prefix + name] for name in ("predicted", "low", "high")}
    is_held = test["reported"].between(counts["low"], counts["high"])
    level = np.log1p(counts["predicted"] / test["population"] * 1e6)
    return {"median": level, "is_held": is_held, "odds": test[prefix + "chance"]}


def rivals(table: pd.DataFrame) -> pd.DataFrame:
    """Each forecaster's median, interval and chance in the test's years, as levels."""
    table = table.assign(
        campaign=np.sqrt(table["campaign_cohorts"]), missed_by_mcv1=np.sqrt(1 - table["mcv1"])
    )
    test = in_test_years(table)

    def fitted(terms: dict[str, tuple[str, ...]]) -> dict[str, object]:
        blend = Blend.of({name: test[name].to_numpy() for name in test}, fit_blend(table, terms))
        median, low, high = blend.quantiles(np.array([0.5, *INTERVAL])).T
        chance = blend.chance_above(np.log1p(LARGE_OUTBREAK_PER_MILLION))
        return {"median": median, "is_held": test["level"].between(low, high), "odds": chance}

    forecasts = {
        KOPLIK: own_forecast(test),
        ALONE: own_forecast(test, "alone_"),
        REGRESSION: fitted(REGRESSION_TERMS),
    }
    for name, column in SIMPLE.items():
        terms = dict.fromkeys(("median", "below", "above"), ("constant", column))
        forecasts[name] = fitted(terms) | {"median": test[column]}
    kept = test[["code", "is_held_out", "ahead", "level", "is_large"]]
    return pd.concat(kept.assign(rival=name, **parts) for name, parts in forecasts.items())


def scores(rows: pd.DataFrame) -> pd.Series:
    chance, is_large = rows["odds"], rows["is_large"]
    pairs = is_large.sum() * (~is_large).sum()
    return pd.Series(
        {
            "error": (rows["median"] - rows["level"]).abs().mean(),
            "auc": stats.mannwhitneyu(chance[is_large], chance[~is_large]).statistic / pairs,
            "brier": ((chance - is_large) ** 2).mean(),
            "held": rows["is_held"].mean(),
            "years": len(rows),
            "countries": rows["code"].nunique(),
        }
    )


def long_run(table: pd.DataFrame) -> pd.DataFrame:
    """Each country's total reports over a projection as long as a brief's rounds."""
    is_long = (table["year"] - table["ahead"] + 1 == LONG_RUN[0]) & (table["ahead"] > 1)
    found = []
    for _, rows in table[is_long].dropna(subset="reported").groupby("code"):
        reported, totals = rows["reported"].sum(), np.sum(rows["draws"].tolist(), axis=0)
        low, median, high = np.quantile(totals, [INTERVAL[0], 0.5, INTERVAL[1]])
        per_million = 1e6 / rows["population"].sum()
        found.append(
            {
                "is_held_out": rows["is_held_out"].iloc[0],
                "is_held": low <= reported <= high,
                "ratio": (median + 10) / (reported + 10),
                "infant_deaths": rows["infant_death_rate"].iloc[0],
                "mean": totals.mean() * per_million,
                "reported": reported * per_million,
            }
        )
    return pd.DataFrame(found)


def long_run_means(totals: pd.DataFrame) -> pd.DataFrame:
    """The mean projection over the reports, each per head and averaged over countries."""
    bands = pd.cut(
        totals["infant_deaths"], [0, 0.007, 0.03, 1], labels=["Under 0.7%", "0.7-3%", "Over 3%"]
    )
    groups = [bands.rename("Infants who die"), totals["is_held_out"].map(HALVES).rename(None)]
    sums = totals.groupby(groups, observed=True)[["mean", "reported"]].sum()
    return (sums["mean"] / sums["reported"]).map("{:.1f}".format).unstack().reset_index()


def small_places_text(table: pd.DataFrame) -> str:
    rows = in_test_years(table).query("ahead == 1")
    ours, is_large = scores(rows.assign(**own_forecast(rows))), rows["is_large"]
    naive = (rows["last_report"] - rows["level"]).abs().mean()
    error, chance = ours["error"], rows["chance"].mean()
    return f"""\
None of these {ours["countries"]:.0f} was used in learning. Over the same years ({len(rows)} in
all), the error was {error:.2f}, against {naive:.2f} for last year's reports, and intervals held
{ours["held"]:.0%} of reports. The stated chance of a
large outbreak averaged {chance:.0%}, and one came in {is_large.mean():.0%} of years. The
Brier score was {ours["brier"]:.3f}; always stating that share, known only
afterwards, gives {is_large.var(ddof=0):.3f}."""


def calibration_chart(rows: pd.DataFrame) -> alt.LayerChart:
    bins = pd.cut(rows["odds"], [-1, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 1])
    points = (
        rows.assign(half=rows["is_held_out"].map(HALVES))
        .groupby(["half", bins.rename("bin")], observed=True)
        .agg(stated=("odds", "mean"), seen=("is_large", "mean"), years=("odds", "size"))
        .reset_index("half")
        .reset_index(drop=True)
    )
    share = {"axis": alt.Axis(format="%"), "scale": alt.Scale(domain=[0, 1])}
    base = alt.Chart(points).encode(
        x=alt.X("stated", title="Stated chance of a large outbreak", **share),
        y=alt.Y("seen", title="Share of those years that had one", **share),
        color=alt.Color("half", title="Countries", scale=alt.Scale(range=["#999999", "#0072b2"])),
    )
    diagonal = alt.Chart(pd.DataFrame({"stated": [0, 1], "seen": [0, 1]}))
    return alt.layer(
        diagonal.mark_line(color="black", strokeDash=[3, 3], strokeWidth=1).encode(
            x="stated", y="seen"
        ),
        base.mark_line(),
        base.mark_circle(opacity=1).encode(size=alt.Size("years", title="Country-years")),
    ).properties(width=340, height=340)


def run(shared: Path) -> Study:
    table = pd.concat(map(hindcasts, countries(shared)), ignore_index=True)
    small = pd.concat(map(hindcasts, countries(shared, small=True)), ignore_index=True)
    rows = rivals(table)
    scored = rows.groupby(["ahead", "is_held_out", "rival"]).apply(scores)
    names, held_out = rows["rival"].unique(), scored.loc[1, True]
    ours, regression = held_out.loc[KOPLIK], held_out.loc[REGRESSION]
    years = table[table["ahead"] == 1].dropna(subset="reported")
    below = int((years["infections"] < years["reported"]).sum())
    effects, every_total = campaign_effects(table), long_run(table)
    effect, totals = effects.median(), every_total.query("is_held_out")

    def against(measure: str) -> str:
        return f"{ours[measure]:.3f}; a pooled regression has {regression[measure]:.3f}"

    claims = [
        (
            "Next year's reports in countries L-Z: the error is at most 1.03",
            against("error"),
            ours["error"] <= 1.03,
        ),
        (
            "That error is below the strongest baseline's, a pooled regression",
            against("error"),
            ours["error"] < held_out["error"].drop([KOPLIK, ALONE]).min(),
        ),
        ("Large outbreaks in L-Z: the AUC is at least 0.85", against("auc"), ours["auc"] >= 0.85),
        (
            "Large outbreaks in L-Z: the Brier score is at most 0.145",
            against("brier"),
            ours["brier"] <= 0.145,
        ),
        (
            "95% intervals hold 90-98% of reports in L-Z",
            f"{ours['held']:.1%}",
            0.9 <= ours["held"] <= 0.98,
        ),
        (
            "The median effect of large campaigns is within a factor of 1.5 of the reported one",
            f"{effect.predicted:.2f} against {effect.reported:.2f}, in {len(effects)} campaigns",
            1 / 1.5 <= effect["predicted"] / effect["reported"] <= 1.5,
        ),
    ]
    criteria = [
        Criterion(claim, measured, bool(held), Kind.PREDICTION) for claim, measured, held in claims
    ]
    criteria.append(
        Criterion(
            "Filtered infections are below reports in under 1% of country-years",
            f"{below} of {len(years):,}",
            below < 0.01 * len(years),
            Kind.INTERNAL,
        )
    )
    measures = {
        "error": ("Error", ".2f"),
        "auc": ("AUC", ".3f"),
        "brier": ("Brier", ".3f"),
        "held": ("In interval", ".0%"),
    }
    next_year = {
        f"{title}, {half}": [
            format(scored.loc[(1, is_held_out, name), measure], style) for name in names
        ]
        for measure, (title, style) in measures.items()
        for is_held_out, half in HALVES.items()
    }
    further = {
        f"{title}, year {ahead}": [
            format(scored.loc[(ahead, True, name), measure], style) for name in names
        ]
        for measure, (title, style) in list(measures.items())[:2]
        for ahead in range(1, YEARS_AHEAD + 1)
    }
    training = scored.loc[1, False, KOPLIK]
    text = f"""
[`metapop`](../models/metapop.md) was run, as `koplik brief` runs it, on WHO's files for every
country of over a million people. Each year of {FIRST_TEST_YEAR}-{LAST_YEAR} that has a report, and
one the year before, was predicted on its 1 January, knowing that year's coverage and preventive
campaigns but no outbreak response. Reports are WHO's annual ones through 2023, and twelve reported
months after.

The model was developed, and its priors and blend learned, on the {training["countries"]:.0f}
countries whose ISO3 codes start with A to K ({training["years"]:.0f} years). The
{ours["countries"]:.0f} from L to Z ({ours["years"]:.0f} years) have been scored {TIMES_SCORED},
each time after the settings were fixed. The first scoring showed too weak an effect of campaigns in
both halves, which led us to look at them again on A-K. While developing we also read the advice for
a few of L-Z, such as Nigeria, Pakistan and Peru. Coverage and campaigns are today's records, which
are better than those known at the time.

## The next year

Error is the mean of |ln(1 + predicted per million) − ln(1 + reported per million)|, so 1 is a
factor of about 2.7. AUC (0.5 is a coin toss) and the Brier score (lower is better) are for a large
outbreak, of 20 or more reports per million.

{markdown_table(pd.DataFrame({"Forecast": names} | next_year))}

The regression is on the reports of the last three months, year and five years, MCV1 and the year's
campaigns. It, and the chances and intervals of the two simple rules, were fitted on A-K.

![Stated chances against how often a large outbreak followed](metapop_calibration.svg)

## Further ahead

On L-Z, with the last report one, two or three years before:

{markdown_table(pd.DataFrame({"Forecast": names} | further))}

Advice rests on longer projections, of the model alone. From January {LONG_RUN[0]}, with recorded
coverage and preventive campaigns, its 95% interval held the total reports of
{LONG_RUN[0] + 1}-{LONG_RUN[1]} in {totals["is_held"].sum()} of {len(totals)} countries from L to Z.
Its median was {totals["ratio"].median():.1f} times the reported total in the median country, and
{totals["ratio"].quantile(0.25):.1f} to {totals["ratio"].quantile(0.75):.1f} times in the middle
half.

Advice uses the mean, which rare large outbreaks pull above the median. This is the mean projection
over the reports, both per head and averaged over countries:

{markdown_table(long_run_means(every_total))}

These projections have no outbreak response and no pandemic lull. Where the ratio is well above 1,
expect too much to be averted, and advice that errs toward campaigns. On A-K, we tried letting
strong health systems damp outbreaks more, vaccinate in response, or vary less; none fitted the
reports better or closed the gap. No data can test what would have happened without a campaign.

## Campaigns

{campaigns_text(effects, campaign_effects(table, "all_campaign_cohorts"))}

## Places of under a million people

{small_places_text(small)}

## Infections and reports

The count is over {FIRST_YEAR}-{LAST_YEAR} in all countries, for the median of infections given that
year's reports. Nothing is clipped, but the likelihood all but rules out a particle with fewer
infections than reports. So this shows that the filter finds such particles, even in a surprise, and
not that their level is right.
"""
    chart = calibration_chart(rows[(rows["ahead"] == 1) & (rows["rival"] == KOPLIK)])
    return Study(
        "metapop's forecasts of reported cases", criteria, text, {"metapop_calibration": chart}
    )
