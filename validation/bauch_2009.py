"""The `bauch` model beside Bauch, Szusz and Garrison 2009."""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

from koplik.engine.jobs import resolve_study
from koplik.engine.simulator import Simulator
from koplik.inputs.records import reported_cases
from koplik.readers.places import place_name
from koplik.scenario.plan import PlanSettings
from validation.bauch_scenarios import IMPROVING, STAGNANT, history_scenario, project
from validation.study import Criterion, Kind, Study, markdown_table, page_text

DRAWS = 100
PAPERS_SURFACE, JUDGED = "symmetric", "The paper's form"
VARIANTS: dict[str, dict] = {
    "With today's coverage": {"contact_surface": PAPERS_SURFACE, "as_then": False},
    "Reciprocal": {},
    "Reciprocal, no waning": {"vaccine_waning_per_year": 0},
}
MIN_AGREEING = 7
THRESHOLD = PlanSettings().threshold_per_million
COMPARED, RATIO_YEARS, RECENT = slice(1980, 2006), slice(1997, 2006), 2007
# The paper's section 2.5 and the caption of its Figure 2.
PAPER = pd.DataFrame(
    {
        "r0": [9.7, 10.3, 13.1, 11.9, 9.6, 9.4],
        "correlation": [0.40, 0.72, 0.66, 0.84, 0.38, 0.02],
        "ratio": [25.9, 5.4, 297.5, 10.1, 31.3, 29.5],
    },
    index=["KHM", "GHA", "IND", "MAR", "NGA", "UGA"],
)
PROJECTED = ["KHM", "GHA", "IND", "NGA", "UGA"]
# Its abstract: the years between campaigns that avoid large outbreaks.
PAPER_INTERVALS = {
    "improving": {"KHM": (6, 8), "GHA": (6, 8), "IND": (4, 4), "NGA": (4, 4), "UGA": (6, 8)},
    "stagnant": {"KHM": (4, 6), "GHA": (4, 6), "IND": (2, 2), "NGA": (2, 2), "UGA": (4, 6)},
}
STEEP_FALL = ["KHM", "GHA", "NGA", "UGA"]  # where the paper notes that cases had all but vanished


def run(shared: Path) -> Study:
    pasts = {place: _past(shared, place) for place in PAPER.index}
    ours = pd.DataFrame({place: figures for place, (_, figures) in pasts.items()}).T
    projections = _project_all(shared, DRAWS, contact_surface=PAPERS_SURFACE)
    intervals = {JUDGED: _longest_intervals(projections.query("draw == 0"))} | {
        name: _longest_intervals(_project_all(shared, **keys)) for name, keys in VARIANTS.items()
    }
    text = page_text(__file__).format(
        intervals=markdown_table(_interval_table(intervals)),
        past=markdown_table(_past_table(ours)),
        draws=markdown_table(_draw_table(projections.query("draw > 0"))),
    )
    return Study(
        "Intervals between campaigns in six countries (Bauch et al. 2009)",
        _criteria(ours, intervals[JUDGED], _seasonal_change(shared)),
        text,
        {
            "bauch-past": _past_chart({place: cases for place, (cases, _) in pasts.items()}, ours),
            "bauch-draws": _draw_chart(projections),
        },
    )


def _past(shared: Path, place: str) -> tuple[pd.DataFrame, dict[str, float]]:
    (job,) = resolve_study(history_scenario(shared, place, (1980, RECENT), as_then=True)).jobs
    job = job.with_parameters(contact_surface=PAPERS_SURFACE)
    history, people = job.inputs.history, job.inputs.place.demography
    unvaccinated = history_scenario(
        shared, place, (1980, 1980), strategies={"none": {"from": 1950, "mcv1": {"coverage": 0}}}
    )
    (endemic,) = resolve_study(unvaccinated).jobs
    endemic = endemic.with_parameters(contact_surface=PAPERS_SURFACE)
    by_age = Simulator(endemic).run(endemic.inputs.strategies["none"]).trajectory.infections[-1]
    mean_age = np.average(np.arange(by_age.size) + 0.5, weights=by_age)
    runs = {
        name: Simulator(job.with_parameters(static=name == "static")).run(history).trajectory
        for name in ("dynamic", "static")
    }
    years = pd.RangeIndex(people.first_year, RECENT + 1, name="year")
    cases = pd.DataFrame({name: run.infections.sum(axis=1) for name, run in runs.items()}, years)
    reported, _ = reported_cases(shared / "data/cases/reported-cases-data.xlsx", place, "measles")
    cases["reported"] = reported.set_index("year").cases.astype(float)
    both = cases.loc[RATIO_YEARS].dropna()
    row = 1980 - people.first_year
    start = cases.loc[1980:1984].mean()
    return cases.loc[1980:], {
        "mean_age": mean_age,
        "r0": people.population[row].sum() / people.births[row] / mean_age,
        "correlation": cases.loc[COMPARED].corr().loc["dynamic", "reported"],
        "static_correlation": cases.loc[COMPARED].corr().loc["static", "reported"],
        "ratio": both.dynamic.sum() / both.reported.sum(),
        **{f"{name}_left": cases.loc[RECENT, name] / start[name] for name in cases},
    }


def _project_all(shared: Path, draws: int = 0, **parameters: object) -> pd.DataFrame:
    designs = IMPROVING + STAGNANT
    return pd.concat(project(shared, place, designs, draws, **parameters) for place in PROJECTED)


def _longest_intervals(baseline: pd.DataFrame) -> pd.Series:
    """By routine and place, the longest interval up to which every scenario is controlled, or 0."""
    worst = baseline.groupby(["routine", "place", "interval_years"]).peak_per_million.max()
    safe = (worst.groupby(["routine", "place"]).cummax() <= THRESHOLD).reset_index(name="safe")
    return (safe.interval_years * safe.safe).groupby([safe.routine, safe.place]).max()


def _seasonal_change(shared: Path) -> float:
    designs = [design for design in IMPROVING if design[2:4] == (0.01, 0.9)]
    steady, *forced = (
        project(shared, "NGA", designs, contact_surface=PAPERS_SURFACE, seasonal_amplitude=swing)
        for swing in (0.0, 0.1, 0.3)
    )
    return max((seasonal.cases / steady.cases - 1).abs().max() for seasonal in forced)


def _agreeing(intervals: pd.Series) -> int:
    return sum(
        low <= intervals[routine, place] <= high
        for routine, spans in PAPER_INTERVALS.items()
        for place, (low, high) in spans.items()
    )


def _criteria(ours: pd.DataFrame, intervals: pd.Series, seasonal: float) -> list[Criterion]:
    def everywhere(claim: str, held: pd.Series) -> Criterion:
        measured = f"in {held.sum()} of {len(held)} countries"
        return Criterion(claim, measured, bool(held.all()), Kind.PUBLISHED)

    fallen, agreeing = ours.loc[STEEP_FALL], _agreeing(intervals)
    return [
        Criterion(
            f"At least {MIN_AGREEING} of the 10 intervals between campaigns are the paper's",
            f"{agreeing} of 10",
            agreeing >= MIN_AGREEING,
            Kind.PUBLISHED,
        ),
        everywhere(
            "The correlation with reported cases is within 0.2 of the paper's",
            (ours.correlation - PAPER.correlation).abs() <= 0.2,
        ),
        everywhere(
            "The under-reporting ratio is within a factor of 2 of the paper's",
            (ours.ratio / PAPER.ratio).between(0.5, 2),
        ),
        everywhere(
            "Where reports fell steeply, the dynamic model is nearer that fall than the static",
            (fallen.dynamic_left - fallen.reported_left).abs()
            < (fallen.static_left - fallen.reported_left).abs(),
        ),
        Criterion(
            "Seasonality of 0.1 or 0.3 changes Nigeria's total cases by under 20%",
            f"at most {seasonal:.0%}",
            seasonal < 0.2,
            Kind.PUBLISHED,
        ),
    ]


def _past_table(ours: pd.DataFrame) -> pd.DataFrame:
    def beside(column: str, digits: int) -> list[str]:
        pairs = zip(ours[column], PAPER[column], strict=True)
        return [f"{mine:.{digits}f} ({theirs:.{digits}f})" for mine, theirs in pairs]

    left = ours[["reported_left", "dynamic_left", "static_left"]].map("{:.0%}".format)
    return pd.DataFrame(
        {
            "Country": ours.index.map(place_name),
            "A": ours.mean_age.map("{:.1f}".format),
            "R0": beside("r0", 1),
            "Correlation": beside("correlation", 2),
            "Static correlation": ours.static_correlation.map("{:.2f}".format),
            "Under-reporting ratio": beside("ratio", 1),
            "2007 against 1980–84: reported, dynamic, static": left.agg(", ".join, axis=1),
        }
    )


def _interval_table(intervals: dict[str, pd.Series]) -> pd.DataFrame:
    rows = [
        {
            "Routine coverage": routine,
            "Country": place_name(place),
            "Paper": "–".join(map(str, sorted(set(span)))),
            **{name: years[routine, place] or "none" for name, years in intervals.items()},
        }
        for routine, spans in PAPER_INTERVALS.items()
        for place, span in spans.items()
    ]
    agreeing = {name: f"{_agreeing(years)} of 10" for name, years in intervals.items()}
    return pd.DataFrame([*rows, {"Routine coverage": "**As in the paper**"} | agreeing]).fillna("")


def _draw_table(draws: pd.DataFrame) -> pd.DataFrame:
    by_interval = draws.assign(controlled=draws.peak_per_million <= THRESHOLD).groupby(
        ["place", "routine", "interval_years"]
    )
    cells = by_interval.controlled.mean().map("{:.0%}".format)
    cells += by_interval.mean_per_million.median().map(" ({:,.0f})".format)
    table = cells.unstack(["routine", "interval_years"]).loc[PROJECTED].rename(index=place_name)
    table.columns = [f"{routine.capitalize()}, {years} years" for routine, years in table.columns]
    return table.rename_axis("Country").reset_index()


def _past_chart(series: dict[str, pd.DataFrame], ours: pd.DataFrame) -> alt.FacetChart:
    scaled = {
        place_name(place): cases.assign(reported=cases.reported * ours.ratio[place])
        for place, cases in series.items()
    }
    rows = pd.concat(scaled, names=["country"]).rename(columns={"reported": "reported × ratio"})
    return (
        alt.Chart(rows.reset_index().melt(["country", "year"]), width=220, height=130)
        .mark_line()
        .encode(
            alt.X("year:Q", title=None, axis=alt.Axis(format="d")),
            alt.Y("value:Q", title="Cases", axis=alt.Axis(format="~s")),
            alt.Color("variable:N", title=None, legend=alt.Legend(orient="top")),
        )
        .facet(alt.Facet("country:N", title=None), columns=3)
        .resolve_scale(y="independent")
    )


def _draw_chart(projections: pd.DataFrame) -> alt.FacetChart:
    rows = projections.assign(country=projections.place.map(place_name))
    improving = (
        "+" + rows.rise.map("{:.0%}".format) + ", MCV2 at " + rows.when_mcv1.map("{:.0%}".format)
    )
    variant = improving.where(rows.rise.notna(), rows.coverage.map("{:.0%} reached".format))
    rows["scenario"] = rows.routine + ", " + rows.interval_years.astype(str) + " years, " + variant
    keys = ["country", "scenario"]
    drawn = rows[rows.draw > 0].groupby(keys).mean_per_million
    spans = drawn.agg(low="min", high="max").join(
        rows[rows.draw == 0].set_index(keys).mean_per_million
    )
    base = alt.Chart(spans.round(1).reset_index(), width=130, height=330).encode(
        alt.Y("scenario:N", title=None)
    )
    x = alt.X("low:Q", title="Cases per million a year", scale=alt.Scale(type="log"))
    layers = base.mark_rule().encode(x.axis(format=",~r"), x2="high:Q")
    layers += base.mark_square(size=40, opacity=1).encode(x="mean_per_million:Q")
    return layers.facet(column=alt.Column("country:N", title=None))
