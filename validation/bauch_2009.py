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
from validation.study import Criterion, Kind, Study, markdown_table

DRAWS = 100
DEFAULT, _ = SURFACES = ("reciprocal", "symmetric")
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
    pasts = {
        each: {place: _past(shared, place, each) for place in PAPER.index} for each in SURFACES
    }
    ours = {
        each: pd.DataFrame({place: figures for place, (_, figures) in past.items()}).T
        for each, past in pasts.items()
    }
    series = {place: cases for place, (cases, _) in pasts[DEFAULT].items()}
    projections = {each: _project_all(shared, DRAWS, contact_surface=each) for each in SURFACES}
    intervals = {
        each: _longest_intervals(rows.query("draw == 0")) for each, rows in projections.items()
    }
    criteria = {
        each: _criteria(ours[each], intervals[each], _seasonal_change(shared, each))
        for each in SURFACES
    }
    for each in SURFACES:
        lasting = _project_all(shared, contact_surface=each, vaccine_waning_per_year=0)
        intervals[f"{each}, no waning"] = _longest_intervals(lasting)
    tables = {
        "criteria": _criteria_table(criteria),
        "intervals": _interval_table(intervals),
        **{f"past_{each}": _past_table(ours[each]) for each in SURFACES},
        **{f"draws_{each}": _draw_table(projections[each].query("draw > 0")) for each in SURFACES},
    }
    text = (Path(__file__).with_suffix(".md")).read_text("utf-8")
    return Study(
        "Bauch 2009: intervals between campaigns in six countries",
        criteria[DEFAULT],
        text.format(
            agreeing="; ".join(f"{name}, {_agreeing(each)}" for name, each in intervals.items()),
            **{name: markdown_table(table) for name, table in tables.items()},
        ),
        {
            "bauch-past": _past_chart(series, ours[DEFAULT]),
            "bauch-draws": _draw_chart(projections[DEFAULT]),
        },
    )


def _past(shared: Path, place: str, surface: str) -> tuple[pd.DataFrame, dict[str, float]]:
    (case,) = resolve_study(history_scenario(shared, place, (1980, RECENT))).jobs
    case = case.with_parameters(contact_surface=surface)
    history, people = case.inputs.history, case.inputs.place.demography
    unvaccinated = history_scenario(
        shared, place, (1980, 1980), strategies={"none": {"from": 1950, "mcv1": {"coverage": 0}}}
    )
    (endemic,) = resolve_study(unvaccinated).jobs
    endemic = endemic.with_parameters(contact_surface=surface)
    by_age = Simulator(endemic).run(endemic.inputs.strategies["none"]).trajectory.infections[-1]
    mean_age = np.average(np.arange(by_age.size) + 0.5, weights=by_age)
    runs = {
        name: Simulator(case.with_parameters(static=name == "static")).run(history).trajectory
        for name in ("dynamic", "static")
    }
    years = pd.RangeIndex(people.first_year, RECENT + 1, name="year")
    cases = pd.DataFrame({name: each.infections.sum(axis=1) for name, each in runs.items()}, years)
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


def _seasonal_change(shared: Path, surface: str) -> float:
    designs = [each for each in IMPROVING if each[2:4] == (0.01, 0.9)]
    steady, *forced = (
        project(shared, "NGA", designs, contact_surface=surface, seasonal_amplitude=each).cases
        for each in (0.0, 0.1, 0.3)
    )
    return max((each / steady - 1).abs().max() for each in forced)


def _agrees(intervals: pd.Series, routine: str) -> list[bool]:
    spans = PAPER_INTERVALS[routine]
    return [low <= intervals[routine, place] <= high for place, (low, high) in spans.items()]


def _agreeing(intervals: pd.Series) -> str:
    agreeing = [each for routine in PAPER_INTERVALS for each in _agrees(intervals, routine)]
    return f"{sum(agreeing)} of {len(agreeing)}"


def _criteria(ours: pd.DataFrame, intervals: pd.Series, seasonal: float) -> list[Criterion]:
    def count(claim: str, held: "pd.Series | list[bool]") -> Criterion:
        return Criterion(claim, f"{sum(held)} of {len(held)} countries", all(held), Kind.PUBLISHED)

    fallen = ours.loc[STEEP_FALL]
    return [
        count("R0 as 1/(bA) is within 15% of the paper's", (ours.r0 / PAPER.r0 - 1).abs() <= 0.15),
        count(
            "The correlation with reported cases is within 0.2 of the paper's",
            (ours.correlation - PAPER.correlation).abs() <= 0.2,
        ),
        count(
            "The under-reporting ratio is within a factor of 2 of the paper's",
            (ours.ratio / PAPER.ratio).between(0.5, 2),
        ),
        count(
            "Where reports fell steeply, the dynamic model has fewer cases than the static in 2007",
            fallen.dynamic_left < fallen.static_left,
        ),
        *(
            count(f"With {routine} routine coverage, the interval is the paper's", held)
            for routine in PAPER_INTERVALS
            for held in [_agrees(intervals, routine)]
        ),
        Criterion(
            "Seasonality of 0.1 or 0.3 changes Nigeria's total cases by under 20%",
            f"at most {seasonal:.0%}",
            seasonal < 0.2,
            Kind.PUBLISHED,
        ),
    ]


def _criteria_table(criteria: dict[str, list[Criterion]]) -> pd.DataFrame:
    measured = {name.capitalize(): [c.measured for c in each] for name, each in criteria.items()}
    return pd.DataFrame({"Criterion": [each.claim for each in criteria[DEFAULT]]} | measured)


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
            **{
                name.capitalize(): each[routine, place] or "none"
                for name, each in intervals.items()
            },
        }
        for routine, spans in PAPER_INTERVALS.items()
        for place, span in spans.items()
    ]
    return pd.DataFrame(rows)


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
