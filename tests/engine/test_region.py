"""Districts: a coupled model takes them together, and a published one runs each by itself."""

import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.cli.main import execute
from koplik.engine import region
from koplik.engine.jobs import resolve_study
from koplik.engine.simulator import Draw
from koplik.engine.tables import KEYS
from koplik.models import MODEL_NAMES
from tests import scenarios
from tests.engine import made_up_model

SHEET = """\
region,district,population,mcv1
North,=Hill,2000000,0.4
North,Lake,3000000,0.6
South,Port,29000000,0.61
"""
NORTH = {"campaigns": [scenarios.campaign(districts=["North"], vaccine="MR")]}
COUNTS = ["population", "births", "cases", "deaths", "dalys", "routine_doses", "campaign_doses"]


@pytest.fixture
def with_districts(tmp_path):
    (tmp_path / "districts.csv").write_text(SHEET)

    def write(**keys):
        usual = {"districts": {"files": ["districts.csv"]}, "years": [2026, 2030]}
        usual["strategies"] = {"routine": {}, "north": NORTH}
        return scenarios.write(tmp_path, **usual | keys)

    return write


@pytest.fixture
def chain(monkeypatch):
    monkeypatch.setitem(sys.modules, "koplik.models.chain", made_up_model)
    monkeypatch.setattr(region, "REPLICATES", 5)
    MODEL_NAMES.append("chain")
    yield "chain"
    MODEL_NAMES.remove("chain")


def districts_of(folder):
    return pd.read_csv(folder / "districts.csv")


def assert_districts_add_up(folder, columns=COUNTS):
    annual, districts = pd.read_csv(folder / "annual.csv"), districts_of(folder)
    assert [name for name in districts if name not in ("region", "district")] == list(annual)
    sums = districts.groupby([*KEYS, "year"], sort=False)[columns].sum().reset_index()
    assert_frame_equal(sums, annual[sums.columns], rtol=1e-5)


def by_district(folder, column):
    return districts_of(folder).groupby(["strategy", "district"])[column].sum()


def test_a_new_coupled_stochastic_model_needs_no_change_outside_it(with_districts, chain, tmp_path):
    scenario = with_districts(model=chain, history={"mcv1": {"coverage": {2025: 0.6}}})
    results = koplik.run(scenario, draws=12, out=tmp_path / "out")
    assert_districts_add_up(tmp_path / "out")
    assert (results.intervals.query("outcome == 'cases'").eval("low < median < high")).all()
    cases = by_district(tmp_path / "out", "cases")
    assert cases["north", "Lake"] < cases["routine", "Lake"]
    assert by_district(tmp_path / "out", "campaign_doses")["north", "Port"] == 0
    assert "Lake" in (tmp_path / "out" / "report.html").read_text("utf-8")
    copy = koplik.open_results(tmp_path / "out").save(tmp_path / "copy")
    assert_frame_equal(districts_of(copy), districts_of(tmp_path / "out"))
    assert "'=Hill" in set(districts_of(copy)["district"])


def test_effective_immunity_is_reported_without_a_threshold_or_response_doses(
    with_districts, chain, tmp_path
):
    annual = koplik.run(with_districts(model=chain), draws=2, out=tmp_path / "out").annual
    assert annual["effective_immunity"].between(0, 1).all()
    assert not {"immunity_threshold", "response_doses", "under_vaccinated_cases"} & set(annual)
    assert list(pd.read_csv(tmp_path / "out" / "elimination.csv")["strategy"]) == [
        "routine",
        "north",
    ]
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Lowest effective immunity" in report and "Effective immunity against" in report
    assert "Response doses" not in report and "nan%" not in report and "1/R0" not in report


def test_a_replicate_keeps_the_values_and_changes_the_chance_events(with_districts, chain):
    scenario = with_districts(model=chain)
    (job,) = resolve_study(koplik.load(scenario)).jobs
    replicates = [
        region.simulate(job, Draw(replicate=n))["north"].annual["cases"] for n in range(5)
    ]
    assert len({cases.sum() for cases in replicates}) == 5
    central = koplik.run(scenario, draws=1).annual.query("strategy == 'north'")
    np.testing.assert_allclose(central["cases"], np.mean(replicates, axis=0))


def test_a_published_model_runs_each_district_by_itself(with_districts, tmp_path, monkeypatch):
    monkeypatch.setattr(region, "RUNS_PER_PIECE", 2)
    out, scenario = tmp_path / "out", with_districts(model="bauch")
    results = koplik.run(scenario, out=out, draws=2, workers=2)
    assert_districts_add_up(out)
    cases, people = by_district(out, "cases"), by_district(out, "population")
    assert cases["north", "Port"] == cases["routine", "Port"]
    assert cases["north", "Lake"] < 0.8 * cases["routine", "Lake"]
    assert (cases / people)["routine"].idxmax() == "'=Hill"
    first_year = districts_of(out).query("strategy == 'north' and year == 2026")
    mean_r = np.average(first_year["r_effective"], weights=first_year["population"])
    assert results.annual.query("strategy == 'north'")["r_effective"].iloc[0] == pytest.approx(
        mean_r
    )
    assert_frame_equal(koplik.run(scenario, workers=1).annual, results.annual, check_exact=True)


def test_rubella_by_district(with_districts, tmp_path):
    koplik.run(with_districts(disease="rubella"), out=tmp_path / "out")
    assert_districts_add_up(tmp_path / "out", [*COUNTS, "crs", "crs_unvaccinated"])
    annual = pd.read_csv(tmp_path / "out" / "annual.csv")
    np.testing.assert_allclose(annual["crs_per_100k_births"], 1e5 * annual.crs / annual.births)


def test_districts_take_metapop_by_default_and_rubella_beside_it(with_districts, tmp_path):
    scenario = with_districts(disease=["measles", "rubella"], years=[2024, 2030])
    results = koplik.run(scenario, draws=4, out=tmp_path / "out")
    assert list(results.annual["model"].unique()) == ["metapop", "metcalf"]
    assert_districts_add_up(tmp_path / "out")
    cases, doses = (by_district(tmp_path / "out", name) for name in ("cases", "campaign_doses"))
    assert cases["north", "Lake"] < cases["routine", "Lake"]
    assert doses["north", "Port"] == 0 < doses["north", "Lake"]


def test_check_shows_districts_and_where_campaigns_go(with_districts, capsys):
    assert execute(["check", str(with_districts(model="bauch"))]) == 0
    shown = capsys.readouterr().out
    assert "3 districts" in shown
    assert "90.0% in =Hill and Lake" in shown


@pytest.mark.parametrize("command", [koplik.plan, koplik.fit])
def test_plan_and_fit_never_ignore_districts(with_districts, command):
    with pytest.raises(koplik.InputError, match=r"\[districts\].*koplik brief"):
        command(with_districts(model="bauch"))
