"""West Bengal and Kenya: does the filter rank districts by the reports that followed?"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from koplik import Scenario
from koplik.core.ensemble import Month
from koplik.engine.district_filtering import filter_districts
from koplik.engine.filtering import filter_place, stated_programme
from koplik.inputs.resolve import resolve_places
from koplik.inputs.surveillance import place_observations
from validation.study import Criterion, Kind, Study, markdown_table
from validation.who_files import national_keys

SEEDS = range(3)
TOLERANCE = 0.05
REPORTS, INFECTIONS = "Model: expected reports", "Model: infections"
PAST, UNVACCINATED = "Past reported incidence", "Share without MCV1"


def west_bengal(shared: Path) -> Scenario:
    folder = shared / "data/districts/west_bengal"
    files = [
        {"file": folder / "inferred_popn.csv", "set": {"indicator": "population"}},
        {"file": folder / "Births.csv", "set": {"indicator": "births"}},
        {"file": folder / "V1.csv", "table": "coverage", "set": {"vaccine": "mcv1"}},
        {"file": folder / "V2.csv", "table": "coverage", "set": {"vaccine": "mcv2"}},
        {"file": folder / "cases_biweekly.csv", "table": "cases"},
        folder / "coordinates.csv",
    ]
    keys = national_keys(shared)
    return Scenario(place="India", years=[2015, 2019], districts={"files": files}, **keys)


def kenya(shared: Path) -> Scenario:
    folder = shared / "data/districts/kenya"
    districts = {
        "files": [folder / "population.csv.gz", folder / "county-cases-measles.csv"],
        "aliases": {"Nairobi": "Nairobi City", "Elegeyo-Marakwet": "Elgeyo-Marakwet"},
        "boundaries": folder / "counties.geojson",
    }
    return Scenario(place="Kenya", years=[2023, 2023], districts=districts, **national_keys(shared))


def rank_correlations(scenario: Scenario) -> dict[str, list[float]]:
    """Of each guess with reports per head in the scenario's years, which the filter never sees."""
    (inputs,) = resolve_places(scenario)
    first, last = scenario.years
    districts, as_of = inputs.districts.districts, Month(first, 1)

    def yearly_reports(years: range) -> np.ndarray:
        cases = [
            districts.reports.yearly(year)[0] / districts.demography.people(year) for year in years
        ]
        return pd.DataFrame(cases).mean().to_numpy()

    programme = stated_programme(inputs, inputs.history, as_of)
    coverage = districts.coverage(programme, 0)[programme.rows(first - 7, first - 1)]
    guesses = {
        REPORTS: [],
        INFECTIONS: [],
        PAST: [yearly_reports(range(districts.reports.first_year, first))],
        UNVACCINATED: [1 - coverage.mean(axis=0)],
    }
    observations = place_observations(scenario, inputs, as_of)
    people = districts.demography.people((first + last) // 2)
    births = sum(map(districts.demography.births_in, range(first, last + 1)))
    for seed in SEEDS:
        local = filter_districts(inputs, filter_place(inputs, observations, seed))
        infections = local.project(programme, 12 * (last + 1 - first)).infections.T
        guesses[REPORTS].append(local.reporting.expected(infections, births).mean(axis=1) / people)
        guesses[INFECTIONS].append(infections.mean(axis=1) / people)
    later = yearly_reports(range(first, last + 1))
    kept = ~inputs.districts.is_rest & ~np.isnan(later) & ~np.isnan(guesses[PAST][0])
    return {
        name: [float(spearmanr(guess[kept], later[kept]).statistic) for guess in runs]
        for name, runs in guesses.items()
    }


def run(shared: Path) -> Study:
    found = {
        "West Bengal, 2015-19": rank_correlations(west_bengal(shared)),
        "Kenya, 2023": rank_correlations(kenya(shared)),
    }

    def shown(values: list[float]) -> str:
        spread = f" ({min(values):.2f} to {max(values):.2f})" if len(values) > 1 else ""
        return f"{np.mean(values):.2f}{spread}"

    table = pd.DataFrame(found).map(shown).reset_index(names="Ranked by")
    bengal = found["West Bengal, 2015-19"]
    criterion = Criterion(
        "West Bengal, filtered through 2014: expected reports rank the districts of 2015-19 within "
        f"{TOLERANCE} of past incidence, or better",
        f"{np.mean(bengal[REPORTS]):.2f} against {bengal[PAST][0]:.2f}",
        bool(np.mean(bengal[REPORTS]) >= bengal[PAST][0] - TOLERANCE),
        Kind.PREDICTION,
    )
    text = TEXT.format(table=markdown_table(table), seeds=len(SEEDS))
    return Study("Districts: West Bengal and Kenya", [criterion], text)


TEXT = """
The [district filter](../districts.md) sees reports up to a date, and ranks districts by what it
expects after it. West Bengal's 19 districts are filtered on 2008-14, and Kenya's 47 counties on
2021-22. The table gives Spearman's correlation of each ranking, per head, with the reports that
followed. For the model it is the mean and range of {seeds} seeds.

{table}

Reports are infections times each district's reporting fraction, so they cannot show whether the
ranking by infections is right, and that is the one which `risk.csv` and `allocate` use. The filter
puts most of a lasting difference in reports down to surveillance, and it ranks infections mainly by
coverage and births. No data that we have can validate that ranking, or an allocation.

These years were scored for two designs. The first had no background of suspected cases, and
gave 0.61 for West Bengal and 0.03 for Kenya. The background was then added, and its sizes were
checked on earlier years alone (West Bengal's 2012-14 and Kenya's 2022). It takes up most of both
places' reports, so the model comes near past incidence because it largely repeats it.

Kenya has no criterion: its DHIS2 export has three years only, with suspiciously flat totals. The
origin of West Bengal's files is not stated. It runs as a part of India, and so inherits India's
campaigns, whenever they reached the state.
"""
