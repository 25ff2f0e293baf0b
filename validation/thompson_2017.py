"""Peak fitting, die-out, outbreak response and pregnancy losses in `thompson`, by country."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

import koplik
from koplik.analysis.fit.peaks import distance
from koplik.readers.documents import read_document
from koplik.readers.places import place_name
from validation.study import Criterion, Kind, Study, markdown_table, page_text
from validation.who_files import who_history

CASES = "data/cases/reported-cases-data.xlsx"
PEAK_PLACES = ["NGA", "ETH", "NER", "KEN", "IND"]
FITTED_UNTIL, LAST_YEAR, GRID_POINTS = 2004, 2019, 250
MOST_POPULOUS = [
    *("CHN", "IND", "USA", "IDN", "PAK", "BRA", "NGA", "BGD", "RUS", "MEX"),
    *("JPN", "ETH", "PHL", "EGY", "VNM", "COD", "TUR", "IRN", "DEU", "THA"),
]
QUIET_YEARS, QUIET_PER_MILLION, HIGH_MCV1 = [2010, LAST_YEAR], 5, 0.9
IMPORTED = {"die_out_from": 1980, "importations": [{"date": 1980, "every": "1y"}]}
RESPONSE_PLACES = ["NER", "MWI", "MDG", "UKR"]
RESPONSE = {"ages": "6m-14y", "coverage": 0.9, "trigger_per_million": 10}
# CRS per 100,000 births in 2010 with its 95% interval, from the abstract of Vynnycky et al. 2016.
AFRICA, SOUTH_EAST_ASIA = (116, 56, 235), (121, 31, 238)
REGIONAL_CRS = dict.fromkeys(["NGA", "ETH", "COD"], AFRICA)
REGIONAL_CRS |= dict.fromkeys(["IND", "IDN", "BGD"], SOUTH_EAST_ASIA)


def scenario(shared: Path, place: str | list[str], years: list[int], **keys: object) -> dict:
    shared_keys = {"model": "thompson", "history": who_history(shared)}
    return shared_keys | {"place": place, "years": years} | keys


def fit_peaks(shared: Path, place: str) -> tuple[pd.DataFrame, dict[str, float]]:
    """Reports, and infections before and after the fit, by year; and the fitted values."""
    keys = scenario(shared, place, [1980, LAST_YEAR], strategies={"held": {"from": LAST_YEAR + 1}})
    settings = {"cases": shared / CASES, "until": FITTED_UNTIL, "simulations": GRID_POINTS}
    fit = koplik.fit(keys | {"fit": settings | {"method": "peaks"}})
    series = fit.annual.set_index("year").loc[1980:LAST_YEAR, ["reported", "cases"]].astype(float)
    series["unfitted"] = koplik.run(keys).annual.set_index("year").cases
    return series, dict(zip(fit.parameters.parameter, fit.parameters.best, strict=True))


def peak_distances(series: pd.DataFrame) -> dict[str, float]:
    """Each span is measured by itself. A flat line, which has no peaks, is the simplest rival."""
    distances = {}
    for span, rows in (("seen", series.loc[:FITTED_UNTIL]), ("unseen", series.loc[FITTED_UNTIL:])):
        for rival, cases in (
            ("fitted", rows.cases),
            ("unfitted", rows.unfitted),
            ("flat", rows.cases * 0 + 1),
        ):
            distances[f"{span} {rival}"] = distance(rows.reported.to_numpy(), cases.to_numpy())
    return distances


def die_out(shared: Path) -> pd.DataFrame:
    """By country, the median yearly infections and reports per million, and mean MCV1."""
    keys = scenario(shared, MOST_POPULOUS, QUIET_YEARS, parameters={"thompson": IMPORTED})
    annual = koplik.run(keys | {"strategies": {"held": {"from": LAST_YEAR + 1}}}).annual
    cases = read_document(shared / CASES, "cases").tables["cases"].query("disease == 'measles'")
    coverage = read_document(keys["history"]["files"][0], "coverage").tables["coverage"]
    rows = annual.merge(
        cases[["place", "year", "cases"]], "left", ["place", "year"], suffixes=("", "_reported")
    )
    rows = rows.merge(coverage.query("vaccine == 'mcv1'")[["place", "year", "coverage"]])
    rows["modelled"] = 1e6 * rows.cases / rows.population
    rows["reported"] = 1e6 * rows.cases_reported.astype(float) / rows.population
    return rows.groupby("place").agg(
        {"modelled": "median", "reported": "median", "coverage": "mean"}
    )


def responses(shared: Path) -> pd.DataFrame:
    """Totals by country and strategy, with routine coverage held and no more planned campaigns."""
    strategies = {"none": {}} | {
        f"{days} days": {"response": RESPONSE | {"delay_days": days}} for days in (30, 90)
    }
    keys = scenario(shared, RESPONSE_PLACES, [2025, 2044], strategies=strategies)
    annual = koplik.run(keys | {"parameters": {"thompson": IMPORTED}}).annual
    return annual.groupby(["place", "strategy"])[["cases", "response_doses"]].sum().unstack()


def pregnancies(shared: Path) -> pd.DataFrame:
    """Per 100,000 births in 2006-2015, by country, with no rubella vaccine."""
    keys = scenario(shared, list(REGIONAL_CRS), [2006, 2015])
    measles = koplik.run(keys | {"strategies": {"held": {"from": 2016}}}).annual
    rubella = koplik.run(keys | {"disease": "rubella", "history": False}).annual
    totals = rubella.groupby("place")[
        ["births", "infected_pregnancies", "crs", "stillbirths"]
    ].sum()
    totals["measles_losses"] = measles.groupby("place").miscarriages.sum()
    return 1e5 * totals.div(totals.births, axis=0).loc[list(REGIONAL_CRS)]


def table(columns: dict[str, pd.Series]) -> str:
    return markdown_table(
        pd.DataFrame(columns).rename(index=place_name).reset_index(names="Country")
    )


def peak_chart(series: dict[str, pd.DataFrame]) -> alt.FacetChart:
    """Modelled series only, with the years of reported peaks: WHO's figures are not ours."""
    rows = pd.concat({place_name(code): rows for code, rows in series.items()}, names=["country"])
    by_country = rows.groupby("country")
    is_peak = (by_country.reported.diff() >= 1000) & (by_country.reported.diff(-1) >= 1000)
    height = (rows.cases / by_country.cases.transform("max")).round(2)
    shown = pd.DataFrame({"height": height, "peak": is_peak}).reset_index()
    base = alt.Chart(shown, width=520, height=60).encode(
        alt.X("year:Q", title=None).axis(format="d").scale(domain=[1980, LAST_YEAR], nice=False)
    )
    layers = base.transform_filter("datum.peak").mark_rule(color="#e69f00")
    layers += base.mark_line().encode(alt.Y("height:Q", title=None))
    return layers.facet(row=alt.Row("country:N", title=None))


def criteria(
    peaks: pd.DataFrame, quiet: pd.DataFrame, totals: pd.DataFrame, births: pd.DataFrame
) -> list[Criterion]:
    wins = (peaks["unseen fitted"] < peaks[["unseen unfitted", "unseen flat"]].min(axis=1)).sum()
    truth = quiet.reported < QUIET_PER_MILLION
    right = ((quiet.modelled < QUIET_PER_MILLION) == truth).sum()
    by_rule = ((quiet.coverage >= HIGH_MCV1) == truth).sum()
    cases = totals.cases
    ordered = (cases["30 days"] < cases["90 days"]) & (cases["90 days"] < cases["none"])
    inside = [low <= births.crs[code] <= high for code, (_, low, high) in REGIONAL_CRS.items()]
    return [
        Criterion(
            "Peak fitting predicts later peaks better than no fit or a flat line, in most places",
            f"in {wins} of {len(peaks)}",
            wins > len(peaks) / 2,
            Kind.PREDICTION,
        ),
        Criterion(
            "Die-out tells where reports were under 5 per million better than MCV1 of 90% does",
            f"right in {right} of {len(quiet)}, against {by_rule}",
            right > by_rule,
            Kind.PREDICTION,
        ),
        Criterion(
            "A response in 30 days leaves fewer cases than one in 90, and that fewer than none",
            f"in {ordered.sum()} of {len(ordered)} countries",
            bool(ordered.all()),
            Kind.INTERNAL,
        ),
        Criterion(
            "CRS per birth is inside the regional interval of Vynnycky et al. 2016",
            f"in {sum(inside)} of {len(inside)} countries",
            bool(np.all(inside)),
            Kind.PUBLISHED,
        ),
    ]


def run(shared: Path) -> Study:
    fits = {place: fit_peaks(shared, place) for place in PEAK_PLACES}
    series = {place: rows for place, (rows, _) in fits.items()}
    best = pd.DataFrame({place: values for place, (_, values) in fits.items()}).T
    peaks = pd.DataFrame({place: peak_distances(rows) for place, rows in series.items()}).T
    quiet, totals, births = die_out(shared), responses(shared), pregnancies(shared)
    whole, share = "{:,.0f}".format, "{:.0%}".format
    text = page_text(__file__).format(
        peaks=table(
            {
                "R0": best.r0.map("{:.0f}".format),
                "Assortativity": best.assortativity.map("{:.2f}".format),
            }
            | {
                name.capitalize().replace(" ", ": "): peaks[name].map("{:.1f}".format)
                for name in peaks
            }
        ),
        die_out=table(
            {
                "Mean MCV1": quiet.coverage.map(share),
                "Modelled infections per million": quiet.modelled.map(whole),
                "Reports under 5 per million": (quiet.reported < QUIET_PER_MILLION).map(
                    {True: "yes", False: "no"}
                ),
            }
        ),
        responses=table(
            {"Cases with no response": totals.cases["none"].map(whole)}
            | {
                f"Averted, {delay}": (1 - totals.cases[delay] / totals.cases["none"]).map(share)
                for delay in ("30 days", "90 days")
            }
            | {"Doses, 30 days": totals.response_doses["30 days"].map(whole)}
        ),
        pregnancies=table(
            {
                "Rubella in pregnancy": births.infected_pregnancies.map(whole),
                "CRS": births.crs.map(whole),
                "Published for its region": pd.Series(REGIONAL_CRS).map(
                    lambda crs: "{} ({} to {})".format(*crs)
                ),
                "Fetal deaths from rubella": births.stillbirths.map(whole),
                "Miscarriages from measles": births.measles_losses.map("{:.1f}".format),
            }
        ),
    )
    title = "Peaks, die-out, response and pregnancies (Thompson and Badizadegan 2017)"
    charts = {"thompson_2017": peak_chart(series)}
    return Study(title, criteria(peaks, quiet, totals, births), text, charts)
