"""The manual's scenarios resolve on the real files, to the figures of an independent read."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from koplik.inputs.resolve import resolve_places
from koplik.scenario.loading import build_scenario
from tests.test_docs import blocks


@pytest.fixture
def folder(shared):
    return shared / "data" / "districts"


def manuals(name, folder):
    (text,) = [text for _, text, file in blocks("docs/districts.md") if file == f"{name}.toml"]
    keys = tomllib.loads(text) | {"history": {"mcv1": {"coverage": {1985: 0.1, 2010: 0.6}}}}
    return resolve_places(build_scenario(keys, folder))[0]


@pytest.mark.parametrize(
    ("name", "count", "unmapped"), [("nigeria", 774, 22), ("drc", 519, 10)], ids=["nigeria", "drc"]
)
def test_areas_have_their_people_coverage_and_shapes(name, count, unmapped, folder):
    found = manuals(name, folder).districts
    sheet = pd.read_csv(folder / name / "districts.csv")
    coverage = pd.read_csv(folder / name / "mcv1_ihme_admin2.csv", index_col="id").loc[sheet["id"]]
    people = found.districts.demography.people(sheet["population_year"][0])
    assert people == pytest.approx(sheet["population"].clip(lower=1).to_numpy())
    assert len(set(found.labels)) == count
    own = found.districts.routine.own[2019 - 1950, :, 0]
    assert pd.Series(own).corr(coverage["2019"].reset_index(drop=True), "spearman") > 0.9999
    assert len(found.unmatched) == sum(shape is None for shape in found.shapes) <= unmapped


def test_nigerias_states_have_their_own_campaigns(folder):
    inputs = manuals("nigeria-states", folder)
    districts, at = inputs.districts.districts, inputs.districts.members(["Niger"], "").argmax()
    rounds = pd.read_csv(folder / "nigeria/imputed_sia_calendar_by_state.csv")
    reached = [
        districts.campaign_coverage(campaign)[at] > 0 for campaign in inputs.history.campaigns
    ]
    assert (districts.count, inputs.districts.unmatched) == (37, ())
    assert sum(reached) == (rounds["state"] == "niger").sum()


def test_kenyas_counties_have_their_cases_and_flags(folder):
    found = manuals("kenya", folder).districts
    export = pd.read_csv(folder / "kenya/county-cases-measles.csv")
    is_cases = export["Data"] == "Measles"
    assert (found.districts.count, found.unmatched) == (47, ())
    assert np.nansum(found.districts.reports.annual) == export.loc[is_cases, "Value"].sum()
    over = export[~is_cases & (export["Value"] > 100)]
    assert found.over_100.sum() == over["Organisation unit"].nunique()


def test_west_bengal_is_a_part_of_india(folder):
    found = manuals("west-bengal", folder).districts
    cases = pd.read_csv(folder / "west_bengal/cases_biweekly.csv", index_col=0)
    reported = dict(zip(found.names, found.districts.reports.yearly(2015)[0], strict=True))
    assert found.names[19:] == ("Rest of country",)
    assert reported["Kolkata"] == cases.loc[2015:2015.99, "Kolkata"].sum()
    assert not np.isnan(found.longitude[:19]).any()
