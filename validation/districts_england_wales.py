"""954 towns before vaccination: fade-outs by size, and synchrony by distance."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

from koplik.core.demography import Demography
from koplik.core.districts import DistrictCoverage, DistrictDemography, DistrictReports, Districts
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.inputs.place import load_place
from koplik.models.metapop.districts.dynamics import DistrictDynamics
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.priors import TRAITS, Priors
from validation.study import Criterion, Kind, Study, markdown_table

START, FITTED, JUDGED = 1934, (1944, 1953), (1954, 1964)
REPORTED_SHARE = 0.53  # reports over births
SIZE_EDGES = [5e3, 1e4, 2.5e4, 5e4, 1e5, 2.5e5, 5e5]
SIZES = ["<5", "5-10", "10-25", "25-50", "50-100", "100-250", "250-500", ">500"]
NEAR_KM, FAR_KM = 10, 200
SHARE_TOLERANCE, CORRELATION_TOLERANCE = 0.08, 0.15
GRID = {
    "r0": [12, 16, 22],
    "seasonal_amplitude": [0.15, 0.22, 0.3],
    "district_coupling": [0.013, 0.02, 0.03, 0.045],
}


@dataclass(frozen=True)
class Towns:
    fortnights: pd.DataFrame  # reports, indexed by year
    districts: Districts
    setting: Setting
    size_class: np.ndarray
    near: np.ndarray  # (town, town)
    far: np.ndarray


def read_towns(shared: Path) -> Towns:
    weeks, births, people, positions = (
        pd.read_csv(shared / f"data/districts/england_wales/ew{name}u4464.csv.gz", index_col=0)
        for name in ("M", "B", "P", "XY")
    )
    # A week is dated by its end.
    years = 1899 + np.ceil(weeks.index.to_numpy()[1::2]).astype(int)
    fortnights = pd.DataFrame(weeks.to_numpy()[::2] + weeks.to_numpy()[1::2], index=years)
    rows = np.maximum(np.arange(START, JUDGED[1] + 1) - FITTED[0], 0)
    # Earlier years, which only settle the model, have the births of 1944.
    births, people = births.to_numpy(float)[rows], people.to_numpy(float)[rows]
    britain = load_place("GBR", (1950, 1950), {}, None)
    national = _with_cohorts(britain.demography, people.sum(axis=1), births.sum(axis=1))
    count, unknown = people.shape[1], np.full((len(rows), people.shape[1], 2), np.nan)
    longitude, latitude = positions.to_numpy(float)
    districts = Districts(
        DistrictDemography(national, 1954, people, births, np.ones((count, 101))),
        DistrictCoverage(START, np.zeros((len(rows), 2)), unknown, unknown),
        DistrictReports(START, np.empty((0, count)), np.empty((0, 12, count))),
        np.zeros(count, dtype=int),
        longitude,
        latitude,
    )
    east, north = 111.2 * longitude * np.cos(np.radians(latitude.mean())), 111.2 * latitude
    km = np.hypot(east[:, None] - east, north[:, None] - north)
    size_class = np.searchsorted(SIZE_EDGES, people[FITTED[0] - START :].mean(axis=0))
    setting = Setting("measles", national, britain.contacts)
    near = (km < NEAR_KM) & ~np.eye(count, dtype=bool)
    return Towns(fortnights, districts, setting, size_class, near, km > FAR_KM)


def _with_cohorts(britain: Demography, people: np.ndarray, births: np.ndarray) -> Demography:
    """Children as the towns' own births, and adults with the ages of Britain in 1950."""
    rows = np.arange(len(births))
    children = births[np.maximum(rows[:, None] - np.arange(15), 0)]
    adults = britain.population[0, 15:] / britain.population[0, 15:].sum()
    population = np.hstack([children, np.outer(people - children.sum(axis=1), adults)])
    rates = (britain.female_share, britain.mortality_per_year, britain.fertility_per_year)
    return Demography(START, population, *(rate[0 * rows] for rate in rates), births)


def simulate(
    towns: Towns, values: dict, last_year: int, runs: int, seed: int
) -> list[pd.DataFrame]:
    """Reports in 14 days of each half-month, with no filter: the model never sees a case."""
    # With no vaccine there are no pockets of low coverage, so a town is well mixed.
    fixed = {"season": "school-terms", "mixing_between_strata": 1}
    priors = Priors.of(MetapopParameters(**fixed | values))
    dynamics = DistrictDynamics(towns.setting, priors, towns.districts)
    programme, rng = Programme.empty(START, JUDGED[1]), np.random.default_rng(seed)
    coverage, medians = dynamics.coverage(programme), np.zeros((len(TRAITS), 1, runs))
    draws = dynamics.first_draws(medians, rng)
    state = dynamics.kernel.endemic_state(dynamics.conditions(draws, coverage, START), runs)
    steps = []
    for year in range(START, last_year + 1):
        draws = replace(dynamics.next_draws(draws, rng), traits=medians)
        state, counts = dynamics.advance(state, programme, coverage, draws, (year, 0, 12), rng)
        steps += [counts.by_step] * (year >= FITTED[0])
    reports = rng.binomial(np.concatenate(steps).round().astype(int), REPORTED_SHARE * 24 / 26)
    years = FITTED[0] + np.arange(len(reports)) // 24
    return [pd.DataFrame(reports[..., run], index=years) for run in range(runs)]


def statistics(towns: Towns, runs: list[pd.DataFrame], years: tuple[int, int]) -> pd.Series:
    """The share of fortnights with no report by size, and the correlations near and far."""
    found = []
    for run in runs:
        reports = run.loc[years[0] : years[1]].to_numpy()
        empty = pd.Series((reports == 0).mean(axis=0)).groupby(towns.size_class).mean()
        with np.errstate(invalid="ignore"):
            together = np.corrcoef(np.sqrt(reports).T, dtype=np.float32)
        found.append([*empty, np.nanmean(together[towns.near]), np.nanmean(together[towns.far])])
    return pd.Series(np.mean(found, axis=0), index=[*SIZES, "near", "far"])


def period_years(run: pd.DataFrame) -> float:
    """The strongest cycle in the square root of all towns' reports, from 1950."""
    total = np.sqrt(run.loc[1950:].sum(axis=1).to_numpy())
    power = np.abs(np.fft.rfft(total - total.mean(), 16 * len(total)))
    per_year = np.fft.rfftfreq(16 * len(total), (JUDGED[1] - 1949) / len(total))
    return float(1 / per_year[power.argmax()])


def fit(towns: Towns) -> dict:
    """The point of the grid that is nearest to the first period, in units of the tolerances."""
    seen = statistics(towns, [towns.fortnights], FITTED)
    tolerances = [SHARE_TOLERANCE] * len(SIZES) + [CORRELATION_TOLERANCE] * 2

    def distance(values: dict) -> float:
        simulated = statistics(towns, simulate(towns, values, FITTED[1], 2, 1), FITTED)
        return float((((simulated - seen) / tolerances) ** 2).sum())

    grid = [dict(zip(GRID, point, strict=True)) for point in itertools.product(*GRID.values())]
    return min(grid, key=distance)


def run(shared: Path) -> Study:
    towns = read_towns(shared)
    best = fit(towns)
    coupled = simulate(towns, best, JUDGED[1], 8, 2)
    alone = simulate(towns, best | {"district_coupling": 0}, JUDGED[1], 8, 2)
    table = pd.DataFrame(
        {
            "Reported, 1954-64": statistics(towns, [towns.fortnights], JUDGED),
            "Model": statistics(towns, coupled, JUDGED),
            "Model, uncoupled": statistics(towns, alone, JUDGED),
            "Reported, 1944-53": statistics(towns, [towns.fortnights], FITTED),
        }
    )
    gaps = (table["Model"] - table["Reported, 1954-64"]).abs()
    criteria = [
        Criterion(
            "England and Wales, 1954-64: the share of fortnights with no report is within "
            f"{SHARE_TOLERANCE} in every size class",
            f"largest gap {gaps[SIZES].max():.3f}, in towns of {gaps[SIZES].idxmax()} thousand",
            bool(gaps[SIZES].max() <= SHARE_TOLERANCE),
            Kind.PREDICTION,
        ),
        *(
            Criterion(
                f"The correlation of towns {words} is within {CORRELATION_TOLERANCE}",
                f"{table.at[row, 'Model']:.2f} against {table.at[row, 'Reported, 1954-64']:.2f}",
                bool(gaps[row] <= CORRELATION_TOLERANCE),
                Kind.PREDICTION,
            )
            for row, words in (("near", "under 10 km apart"), ("far", "over 200 km apart"))
        ),
    ]
    periods = sorted(map(period_years, coupled))
    names = {size: f"No report, {size} thousand people" for size in SIZES}
    names |= {"near": "Correlation within 10 km", "far": "Correlation beyond 200 km"}
    shown = table.map("{:.2f}".format).rename(index=names).reset_index(names="")
    text = TEXT.format(
        grid="; ".join(f"`{name}` {', '.join(map(str, GRID[name]))}" for name in GRID),
        best=", ".join(f"`{name}` = {value}" for name, value in best.items()),
        table=markdown_table(shown),
        reported_period=period_years(towns.fortnights),
        periods=", ".join(f"{period:.1f}" for period in periods),
    )
    chart = _chart({"Reported": towns.fortnights, "One run of the model": coupled[0]})
    return Study("Districts: England and Wales", criteria, text, {"england-wales": chart})


def _chart(runs: dict[str, pd.DataFrame]) -> alt.Chart:
    rows = pd.concat(
        pd.DataFrame(
            {
                "Year": np.linspace(FITTED[0], JUDGED[1] + 1, len(run)).round(3),
                "Reports in a fortnight": run.sum(axis=1).to_numpy(),
                "series": name,
            }
        )
        for name, run in runs.items()
    )
    line = alt.Chart(rows, width=640, height=130).mark_line(strokeWidth=1)
    year = alt.X("Year:Q", axis=alt.Axis(format="d"), scale=alt.Scale(nice=False))
    return line.encode(year, alt.Y("Reports in a fortnight:Q"), alt.Row("series:N", title=None))


TEXT = """
This tests how `metapop` couples [districts](../districts.md). The data are the Registrar General's
weekly reports for 954 towns, digitised by Grenfell and colleagues and released with Lau et al.
2020.

The model gets each town's births, population and position, and school terms as its season. With
no vaccine there are no strata of coverage, so each town is well mixed. The model is never filtered.
Its infections are thinned to 0.53, the ratio of reports to births.

Three parameters are chosen on 1944-53, from a grid ({grid}): {best}.
The others keep their defaults. That towns are well mixed, and that neighbours share their yearly
noise in transmission, were also settled on 1944-53.

The table gives the mean of eight fresh runs. Correlations are of the square roots of two towns'
reports.

{table}

The last column is a baseline: the first period's own figures, which are at least as near as the
model's. The test is that a mechanism gives them. Uncoupled towns meet only infection
from abroad.

From 1950, the strongest cycle in the reports lasts {reported_period:.1f} years. In the eight runs
it lasts {periods} years. The period played no part in the fit, and a model whose cycle
is annual should not be trusted to time single epidemics.

![Reports in all towns, and one run of the model](england-wales.svg)
"""
