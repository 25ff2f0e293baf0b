"""India's 52 rural and urban areas as a scenario, by the method of Winter et al. 2018."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from koplik.inputs.place import offline_demography
from koplik.models.metcalf.layout import EDGES_MONTHS

AREAS = ("rural", "urban")
FIRST_YEAR, PRIVATE_FROM, CENSUS_YEAR, BURDEN_YEAR, PUBLIC_FROM = 1991, 1993, 2011, 2016, 2017


def census_population(shared: Path, states: list[str]) -> pd.DataFrame:
    """The 2011 census by sex, in five-year groups as single ages are heaped on round numbers."""
    census = pd.read_excel(shared / "data/india/DDW-0000C-13.xls", engine="calamine")
    census = census.rename(columns=str.strip)
    names = census["Area Name"].map(lambda name: re.sub(r"^State - | \(\d+\)\s*$", "", name))
    age = pd.to_numeric(census["Age"].astype(str).str.rstrip("+ "), errors="coerce")
    rows = []
    for state in states:
        own = census[names == state.upper()]
        for area in AREAS:
            for sex in ("female", "male"):
                people = own[f"{area.title()} {sex.title()}s"]
                bands = people.groupby(age // 5 * 5).sum()
                # The first row is all ages, which takes in those who gave none.
                bands = bands * people.iloc[0] / bands.sum()
                rows += [
                    (f"{state} {area}", CENSUS_YEAR, _band(int(first)), sex, count)
                    for first, count in bands.items()
                ]
    return pd.DataFrame(rows, columns=["place", "year", "age", "sex", "population"])


def _band(first_age: int) -> str:
    return "100+" if first_age == 100 else f"{first_age}-{first_age + 4}"


def coverage_history(table_s1: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (f"{row['state']} {area}", year, vaccine, row[f"{sector}_{area}"])
        for _, row in table_s1.iterrows()
        for area in AREAS
        for year, vaccine, sector in (
            (PRIVATE_FROM, "RCV1", "private"),
            (PUBLIC_FROM - 1, "MCV1", "public"),
        )
    ]
    return pd.DataFrame(rows, columns=["place", "year", "vaccine", "coverage"])


def mean_dose_age_months(reference: Path) -> float:
    """Of the paper's Zambian curve over its classes 9 to 24, at the ages that set its success."""
    classes = pd.read_csv(reference / "b_routine60_R7/age_classes.csv").iloc[8:24]
    return np.average(classes.upper_months, weights=np.diff(classes.mr1_age_cdf, prepend=0))


def polymod_per_pair(reference: Path) -> pd.DataFrame:
    """The smoothed POLYMOD matrix of the authors' package, averaged over five-year bands."""
    by_class = pd.read_csv(reference / "a_novacc_R5/waifw.csv.gz", header=None)
    bands = (EDGES_MONTHS[:-1] // 60 * 5).astype(int)
    by_band = by_class.groupby(bands).mean().T.groupby(bands).mean().T
    by_band = by_band.rename(index=_band, columns=_band) / by_band.max(axis=None)
    return by_band.reset_index(names="age")


def birth_rates(reference: Path, population: pd.DataFrame) -> pd.Series:
    """Births per person in 2016: Table S2's cases over its rates, and the census grown to then."""
    table_s2 = pd.read_csv(reference / "winter_s2_crs_2016.csv").set_index("state")
    births = {
        f"{state} {area}": 1e5 * row[f"crs_{area}"] / row[f"crs_per_100k_births_{area}"]
        for state, row in table_s2.iterrows()
        for area in AREAS
    }
    india = offline_demography("IND", (CENSUS_YEAR, BURDEN_YEAR)).between(CENSUS_YEAR, BURDEN_YEAR)
    growth = india.population[-1].sum() / india.population[0].sum()
    return pd.Series(births) / (growth * population.groupby("place").population.sum())


def scenario(shared: Path, projected: bool = True) -> dict:
    reference = shared / "reference/metcalf"
    table_s1 = pd.read_csv(reference / "winter_s1_coverage.csv")
    population = census_population(shared, list(table_s1.state))
    age = f"{mean_dose_age_months(reference):.1f}m"
    catch_up = {"date": f"{PUBLIC_FROM}-03", "ages": "9m-14y", "coverage": 0.6, "vaccine": "MR"}
    places = {
        place: {"data": {"project_from": FIRST_YEAR, "births_per_person": {BURDEN_YEAR: rate}}}
        for place, rate in birth_rates(reference, population).items()
    }
    return {
        "title": "India's rural and urban areas",
        "place": list(population.place.unique()),
        "disease": "rubella",
        "years": [BURDEN_YEAR, PUBLIC_FROM + 29],
        "data": {"population": population, "borrow_from": "India"},
        "places": places if projected else {},
        "history": {"files": [coverage_history(table_s1)], "mcv1": {"age": age}},
        "strategies": {
            "catch-up": {"rcv1": {"with_measles_from": PUBLIC_FROM}, "campaigns": [catch_up]}
        },
    }
