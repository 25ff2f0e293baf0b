"""Rubella in India's 52 rural and urban areas, beside Winter et al. 2018."""

from pathlib import Path

import altair as alt
import pandas as pd

import koplik
from koplik.analysis.rubella import SAME_RATIO, rubella_summary
from koplik.api.results import tables_of
from validation import india
from validation.study import Criterion, Kind, Study, markdown_table, page_text

R0_VALUES = (5, 7, 9, 11)
# The parts of the paper's method, added one at a time to Koplik's defaults.
STEPS = (
    "Koplik's defaults",
    "Contacts for each pair",
    "And `r0_year`",
    "And projected populations",
)


def scenario(shared: Path, r0: float, step: int = len(STEPS) - 1) -> dict:
    keys = india.scenario(shared, projected=step >= 3)
    parameters: dict[str, object] = {"r0": r0}
    if step >= 1:
        parameters["mixing"] = "per-pair"
        keys["data"]["contacts"] = india.polymod_per_pair(shared / "reference/metcalf")
    if step >= 2:
        parameters["r0_year"] = india.FIRST_YEAR
    keys["strategies"]["private"] = {}
    return keys | {"parameters": {"metcalf": parameters}}


def simulate(shared: Path, r0: float, step: int = len(STEPS) - 1) -> pd.DataFrame:
    """A row for each area: its burden in 2016, its first outbreak and what introduction does."""
    results = koplik.run(scenario(shared, r0, step))
    annual = results.annual
    burden = annual.query("year == 2016 and strategy == 'private'").set_index("place")
    outbreaks = (
        rubella_summary(tables_of(results)).query("strategy == 'catch-up'").set_index("place")
    )
    crs = annual.query("year > 2016").pivot_table("crs", ["place", "year"], "strategy")
    totals = crs.groupby("place").sum()
    return (
        burden[["births", "crs", "crs_unvaccinated", "crs_per_100k_births"]]
        .join(outbreaks[["months_to_outbreak", "reporting_rate"]])
        .assign(
            outbreak=outbreaks.outbreak != "none",
            r0=r0,
            crs_introduced=totals["catch-up"],
            crs_private=totals["private"],
            rises_in_a_year=(crs["catch-up"] / crs["private"]).groupby("place").max()
            > 1 + SAME_RATIO,
        )
        .reset_index()
    )


def published(reference: Path) -> pd.DataFrame:
    table_s2 = pd.read_csv(reference / "winter_s2_crs_2016.csv")
    burden = pd.wide_to_long(
        table_s2, ["crs", "crs_per_100k_births"], "state", "area", sep="_", suffix="(?:rural|urban)"
    )
    both = pd.read_csv(reference / "winter_s3_outbreaks.csv").join(burden, on=["state", "area"])
    return both.assign(place=both.state + " " + both.area, outbreak=both.outbreak == 1)


def rank_correlation(rows: pd.DataFrame, column: str) -> float:
    return rows[column].astype(float).corr(rows[f"{column}_paper"], method="spearman")


def outbreak_table(rows: pd.DataFrame) -> pd.DataFrame:
    def pair(r0_rows: pd.DataFrame, column: str, how: str, form: str) -> str:
        ours, theirs = r0_rows[[column, f"{column}_paper"]].astype(float).agg(how)
        return f"{ours:{form}} ({theirs:{form}})"

    return pd.DataFrame(
        {
            "R0": r0,
            "Areas with an outbreak (paper)": pair(areas, "outbreak", "sum", ".0f"),
            "Months (paper)": pair(areas, "months_to_outbreak", "median", ".0f"),
            "Rank correlation of months": f"{rank_correlation(areas, 'months_to_outbreak'):.2f}",
            "Reporting rate (paper)": pair(areas, "reporting_rate", "median", ".2f"),
        }
        for r0, areas in rows.groupby("r0")
    )


def introduction_table(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "R0": r0,
            "CRS in 2016, against no vaccine": (
                f"{areas.crs.sum() / areas.crs_unvaccinated.sum() - 1:+.1%}"
            ),
            "CRS over 30 years, against no introduction": (
                f"{areas.crs_introduced.sum() / areas.crs_private.sum() - 1:+.0%}"
            ),
            "Areas with more over 30 years": (areas.crs_introduced > areas.crs_private).sum(),
            "Areas with more in some year": areas.rises_in_a_year.sum(),
        }
        for r0, areas in rows.groupby("r0")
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
    by_r0 = dict(iter(rows.groupby("r0")))
    at_5 = by_r0[5]
    counts = rows.groupby("r0")[["outbreak", "outbreak_paper"]].sum()
    ours, theirs = (", ".join(map(str, counts[column])) for column in counts)
    rates = rank_correlation(at_5, "crs_per_100k_births")
    months = [rank_correlation(areas, "months_to_outbreak") for areas in by_r0.values()]
    level = at_5.crs.sum() / at_5.crs_paper.sum()
    private = at_5.crs.sum() / at_5.crs_unvaccinated.sum() - 1
    falls = (at_5.crs_introduced < at_5.crs_private).sum()
    sums = (
        rows.groupby("r0")[["rises_in_a_year", "crs_introduced", "crs_private"]].sum().loc[[7, 9]]
    )
    claims = [
        (
            f"Areas with an outbreak at R0 5, 7, 9 and 11 are within 8 of {theirs}",
            ours,
            ((counts.outbreak - counts.outbreak_paper).abs() <= 8).all(),
        ),
        (
            "Areas' CRS per birth has a rank correlation of at least 0.6",
            f"{rates:.2f}",
            rates >= 0.6,
        ),
        (
            "Months to an outbreak have a rank correlation of at least 0.6 at every R0",
            ", ".join(f"{correlation:.2f}" for correlation in months),
            all(correlation >= 0.6 for correlation in months),
        ),
        (
            f"CRS in 2016 is within a factor of 1.5 of the paper's {at_5.crs_paper.sum():,.0f}",
            f"{at_5.crs.sum():,.0f}, or {level:.2f} times",
            1 / 1.5 <= level <= 1.5,
        ),
        ("Private-sector vaccination has raised CRS by 2016", f"{private:+.1%}", private > 0),
        (
            "At R0 5, introduction lowers CRS over 30 years in every area",
            f"in {falls} of {len(at_5)}",
            falls == len(at_5),
        ),
        (
            "At R0 7 and 9, some areas have more CRS in a year, while the 30-year total falls",
            " and ".join(map(str, sums.rises_in_a_year)) + " areas",
            ((sums.rises_in_a_year > 0) & (sums.crs_introduced < sums.crs_private)).all(),
        ),
    ]
    return [Criterion(claim, found, bool(held), Kind.PUBLISHED) for claim, found, held in claims]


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
    paper = published(reference)

    def beside_the_paper(r0: float, step: int = len(STEPS) - 1) -> pd.DataFrame:
        return simulate(shared, r0, step).merge(paper, on=["place", "r0"], suffixes=("", "_paper"))

    rows = pd.concat(map(beside_the_paper, R0_VALUES), ignore_index=True)
    at_5 = rows[rows.r0 == 5]
    causes = {name: beside_the_paper(5, step) for step, name in enumerate(STEPS[:-1])}
    text = page_text(__file__).format(
        births=at_5.births.sum() / 1e6,
        births_paper=(at_5.crs_paper / at_5.crs_per_100k_births_paper).sum() / 10,
        dose_age=india.mean_dose_age_months(reference),
        outbreaks=markdown_table(outbreak_table(rows)),
        found=(rows.outbreak & rows.outbreak_paper).sum(),
        expected=rows.outbreak_paper.sum(),
        extra=(rows.outbreak & ~rows.outbreak_paper).sum(),
        introduction=markdown_table(introduction_table(rows)),
        causes=markdown_table(cause_table(causes | {STEPS[-1]: at_5})),
    )
    rates = scatter(
        at_5, "crs_per_100k_births", "CRS per 100,000 births", alt.Scale(domain=[0, 100])
    )
    title = "Rubella in India's 52 areas (Winter et al. 2018)"
    return Study(title, criteria(rows), text, {"winter_2018_rates": rates})
