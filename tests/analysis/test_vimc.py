import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

import koplik
from koplik.analysis.vimc.export import export_burden
from koplik.cli.main import execute
from koplik.core.errors import InputError

MEASLES = ["cases", "dalys", "deaths", "yll", "cohort_size"]
RUBELLA = ["cohort_size", "rubella_deaths_congenital", "rubella_cases_congenital", "dalys"]
KEYS = ["country", "year", "age"]
DRAWS = 11  # more than one block


def scenario(**keys):
    campaign = {"date": 1953, "ages": "9m-14y", "coverage": 0.8, "vaccine": "MR"}
    return {
        "place": ["Kenya", "Côte d'Ivoire"],
        "disease": ["measles", "rubella"],
        "model": "metcalf",
        "years": [1952, 1955],
        "history": False,
        "strategies": {"none": {}, "../One off": {"campaigns": [campaign]}},
    } | keys


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vimc") / "results"
    everywhere = {"parameters": {"metcalf": {"seasonal_amplitude": {"uniform": [0.1, 0.3]}}}}
    in_kenya = {"parameters": {"metcalf": {"measles": {"r0": {"uniform": [9, 14]}}}}}
    keys = scenario(uncertainty=everywhere, places={"KEN": {"uncertainty": in_kenya}})
    koplik.run(koplik.Scenario(**keys), out=folder, draws=DRAWS)
    return folder


def blank(disease="Measles", outcomes=MEASLES, years=(1953, 1954), ages=range(101)):
    names = {"CIV": "Côte d'Ivoire", "KEN": "Kenya, Republic of"}
    rows = [
        (disease, year, age, country, names[country])
        for age, country, year in itertools.product(ages, names, years)
    ]
    table = pd.DataFrame(rows, columns=["disease", "year", "age", "country", "country_name"])
    return table.assign(**dict.fromkeys(outcomes, "NA"))


def export(results, template, folder, **choices):
    template.to_csv(folder / "template.csv", index=False)
    return export_burden(results, folder / "template.csv", folder / "out", **choices)


def read(folder, name):
    return pd.read_csv(folder / "out" / name, keep_default_na=False)


def by_age(results, template, disease, strategy):
    rows = pd.read_parquet(results / "by_age.parquet").rename(columns={"place": "country"})
    rows = rows[(rows["disease"] == disease) & (rows["strategy"] == strategy)]
    return template[KEYS].merge(rows, on=KEYS, how="left")


def test_the_central_file_is_the_template_filled_in(results, tmp_path):
    template = blank()
    exported = export(results, template, tmp_path)
    assert exported.paths == sorted((tmp_path / "out").iterdir()) and len(exported.paths) == 5
    filled = read(tmp_path, "measles-metcalf-central-one-off.csv")
    assert list(filled) == list(template)
    pd.testing.assert_frame_equal(filled.iloc[:, :5], template.iloc[:, :5])
    expected = by_age(results, template, "measles", "../One off")
    expected = expected.rename(columns={"population": "cohort_size"})
    np.testing.assert_allclose(filled[MEASLES], expected[MEASLES], rtol=2e-7, atol=1e-30)


def test_rubella_has_its_own_columns(results, tmp_path):
    template = blank("Rubella", [*RUBELLA, "rubella_infections"])
    export(results, template, tmp_path, strategy="none")
    filled = read(tmp_path, "rubella-metcalf-central-none.csv")
    expected = by_age(results, template, "rubella", "none")
    sources = ["population", "deaths", "crs", "dalys", "cases"]
    np.testing.assert_allclose(filled.iloc[:, 5:], expected[sources], rtol=2e-7, atol=1e-30)


def test_plain_cases_and_deaths_of_rubella_are_congenital(results, tmp_path):
    template = blank("Rubella", ["cohort_size", "cases", "deaths"])
    exported = export(results, template, tmp_path, strategy="none")
    filled = read(tmp_path, "rubella-metcalf-central-none.csv")
    expected = by_age(results, template, "rubella", "none")[["crs", "deaths"]]
    np.testing.assert_allclose(filled[["cases", "deaths"]], expected, rtol=2e-7, atol=1e-30)
    said = " ".join(exported.notices)
    assert "congenital rubella syndrome" in said and "Montagu" not in said


def test_a_template_that_montagu_would_refuse_is_filled_with_a_warning(results, tmp_path):
    exported = export(results, blank().replace("KEN", "Kenya"), tmp_path, strategy="none")
    order, codes = (notice for notice in exported.notices if "Montagu will refuse" in notice)
    assert "country_name, cohort_size" in order and "has Kenya." in codes


def test_each_run_has_every_row_and_its_draws_burden(results, tmp_path):
    template = blank()
    export(results, template, tmp_path, strategy="../One off")
    filled = read(tmp_path, "measles-metcalf-stochastic-one-off.csv.xz")
    assert list(filled) == ["disease", "run_id", *template.columns[1:]]
    assert len(filled) == DRAWS * len(template) and not filled.duplicated(["run_id", *KEYS]).any()
    assert filled[MEASLES].min().min() >= 0
    draws = pd.read_parquet(results / "draws").query("disease == 'measles' and strategy != 'none'")
    expected = draws[draws["year"].isin([1953, 1954])].groupby(["place", "draw", "year"])
    found = filled.groupby(["country", "run_id", "year"])
    np.testing.assert_allclose(found[MEASLES[:4]].sum(), expected[MEASLES[:4]].sum(), rtol=1e-6)
    np.testing.assert_allclose(found["cohort_size"].sum(), expected["population"].sum(), rtol=1e-3)


def test_the_parameter_file_has_each_runs_inputs(results, tmp_path):
    export(results, blank(), tmp_path, strategy="none")
    parameters = read(tmp_path, "measles-metcalf-parameters.csv")
    assert set(parameters) == {"run_id", "seasonal_amplitude", "r0:KEN"}
    assert list(parameters["run_id"]) == list(range(1, DRAWS + 1))
    drawn = pd.read_csv(results / "draw_inputs.csv").query(
        "place == 'KEN' and disease == 'measles'"
    )
    np.testing.assert_allclose(parameters["r0:KEN"], drawn["r0"])


@pytest.mark.parametrize("run_ids", [["NA"], [1], range(1, DRAWS + 1)])
def test_a_stochastic_template_keeps_its_order_of_columns(results, tmp_path, run_ids):
    template = pd.concat([blank().assign(run_id=run_id) for run_id in run_ids]).iloc[:, ::-1]
    export(results, template, tmp_path, strategy="none")
    filled = read(tmp_path, "measles-metcalf-stochastic-none.csv.xz")
    assert list(filled) == list(template) and len(filled) == DRAWS * len(blank())


def test_what_is_left_out_is_said(results, tmp_path):
    template = blank("Rubella", RUBELLA, ages=range(1, 100)).query("country == 'KEN'")
    notices = " ".join(export(results, template, tmp_path, strategy="none").notices)
    assert "100.0% of rubella_cases_congenital" in notices
    assert "CIV" in notices and f"this one has {DRAWS}" in notices


@pytest.mark.parametrize(
    ("template", "choices", "words"),
    [
        (blank(years=(1953, 1956)), {}, r"years = \[1953, 1956\]"),
        (blank().replace("CIV", "UGA"), {}, "rows for UGA"),
        (blank(ages=(100, 101)), {}, "ages up to 101"),
        (blank(ages=(0, 0.5)), {}, 'row 6, column "age" is "0.5"; expected a whole number'),
        (blank(ages=(0, 0)), {}, "row 6.*Remove the repeat"),
        (pd.concat([blank(), blank("Rubella")]), {}, 'is for "Measles" alone'),
        (blank(outcomes=["cases", "paralysis"]), {}, '"paralysis"'),
        (blank("Rubella", ["crs"]), {}, '"crs".*rubella_cases_congenital'),
        (blank(outcomes=[]), {}, "no outcome column"),
        (blank().drop(columns="age"), {}, "not a VIMC burden template"),
        (blank()[:0], {}, "no rows"),
        (pd.concat([blank().assign(run_id=n) for n in (1, 2)]), {}, "--draws 2"),
        (blank(), {"strategy": "nome"}, 'Did you mean "none"'),
        (blank(), {"model": "dynamice"}, "did not run measles"),
    ],
)
def test_what_would_fail_the_upload_is_refused(results, tmp_path, template, choices, words):
    with pytest.raises(InputError, match=words):
        export(results, template, tmp_path, **choices)
    assert not (tmp_path / "out").exists()


def test_lost_draws_leave_no_file_behind(results, tmp_path):
    copy = shutil.copytree(results, tmp_path / "copy")
    for path in (copy / "draws_by_age").glob("*-000011.parquet"):
        path.unlink()
    with pytest.raises(InputError, match="draw 11 of CIV is missing"):
        export(copy, blank(), tmp_path)
    assert not list((tmp_path / "out").iterdir())


def test_runs_from_other_draws_are_not_mixed(results, tmp_path):
    export(results, blank(), tmp_path, strategy="none")
    export(results, blank(), tmp_path, strategy="../One off")
    (tmp_path / "out" / "measles-metcalf-parameters.csv").write_text("run_id,r0\n1,12\n")
    with pytest.raises(InputError, match="other draws"):
        export(results, blank(), tmp_path, strategy="none")


def test_the_command_with_the_real_template(shared, tmp_path, capsys):
    text = (shared / "data" / "vimc" / "central-burden-template.csv").read_text()
    (tmp_path / "template.csv").write_text(text.replace("RFP", "KEN"))
    keys = scenario(place="KEN", disease="measles", years=[2000, 2100], strategies={"none": {}})
    koplik.run(koplik.Scenario(**keys), out=tmp_path / "results")
    command = ["export", str(tmp_path / "results"), "--out", str(tmp_path / "out"), "--template"]
    assert execute([*command, str(tmp_path / "template.csv")]) == 0
    printed = capsys.readouterr()
    assert "dummy_disease" in printed.err and "no draws" in printed.err
    filled = pd.read_csv(printed.out.strip())
    assert len(filled) == 101 * 101 and filled.notna().all().all()
    total = pd.read_csv(tmp_path / "results" / "summary.csv")["cases"].item()
    assert filled["cases"].sum() == pytest.approx(total)
    assert execute([*command, str(tmp_path / "absent.csv")]) == 2
