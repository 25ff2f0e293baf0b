import io

import pandas as pd
import pytest

from koplik.cli.main import execute
from koplik.inputs.place import load_place
from koplik.inputs.records import place_records
from koplik.readers.documents import read_document

COVERAGE = "place,year,vaccine,coverage\nGHA,2020,mcv1,0.61\n"
TIDY = [
    COVERAGE,
    "place,date,ages,coverage,vaccine,reach,round,sex\n"
    'GHA,2020-03,9-59m,0.5,MR,logistic,"\'=north, east",female\n',
    "place,year,disease,cases,month\n'=1+1,2020,measles,3,2\n'@Town,2020,rubella,0,\n",
    "place,year,age,population,sex\nSão Town,2020,0-4,1.2340,female\nSão Town,2020,5+,9,female\n",
    "place,fatality\nGHA,0.3\n",
    "place,vaccine,age\nGHA,mcv1,9m\n",
    "age,positive,tested,place,disease,year\n1.5,3,10,GHA,rubella,2020\n",
    "age,0-4,5+\n0-4,1.5,2\n5+,3,4\n",
]


@pytest.fixture
def data(capsys):
    def data(*arguments, code=0):
        assert execute(["data", *map(str, arguments)]) == code
        return capsys.readouterr()

    return data


def saved(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("text", TIDY, ids=lambda text: text.split("\n")[0])
def test_a_tidy_table_prints_as_it_is(data, tmp_path, text):
    assert data("show", saved(tmp_path / "table.csv", text)).out == text


def test_text_that_a_spreadsheet_would_run_is_guarded_and_reads_back(data, tmp_path):
    out = data("show", saved(tmp_path / "a.csv", COVERAGE.replace("GHA", "=A1"))).out
    assert out.splitlines()[1].startswith("'=A1,")
    assert read_document(saved(tmp_path / "b.csv", out)).tables["coverage"]["place"][0] == "=A1"


def test_one_place(data, tmp_path):
    path = saved(tmp_path / "a.csv", COVERAGE + "Togo,2020,mcv1,0.7\n")
    assert data("show", path, "--place", "ghana").out == COVERAGE
    assert 'Did you mean "Ghana"' in data("show", path, "--place", "Ghanna", code=2).err


def test_several_tables_need_a_choice(data, tmp_path):
    path = saved(tmp_path / "a.csv", "age,population,mortality\n0+,5000,0.01\n")
    assert "--table population" in data("show", path, code=2).err
    assert data("show", path, "--table", "mortality").out == "age,mortality\n0+,0.01\n"


def test_add_and_list(data, tmp_path, home):
    assert "empty" in data("list").out
    good, bad = saved(tmp_path / "a.csv", COVERAGE), saved(tmp_path / "b.csv", "x,y\n1,2")
    data("add", good, bad, code=2)
    assert "empty" in data("list").out
    assert "coverage for 1 place (2020-2020)" in data("add", good).out
    assert "already kept" in data("add", good).err
    assert "was replaced" in data("add", saved(good, COVERAGE.replace("61", "7"))).err
    data("add", saved(tmp_path / "other" / "a.csv", TIDY[2]))
    saved(home / "data" / "by-hand.csv", "x,y\n1,2")
    listing = data("list").out
    assert all(part in listing for part in ("\na.csv", "\n2-a.csv", "cannot be read"))
    assert "0.7" in data("show", "a.csv").out


def test_unlabelled_thousands_print_as_people(data, shared):
    out, err = data("show", shared / "data/demography/unwpp_population_data.csv", "--place", "ETH")
    assert out.splitlines()[1] == "ETH,2000,0,2708453"
    assert "read as thousands" in err


@pytest.mark.parametrize(
    "name",
    [
        "coverage/wuenic2024rev_web-update.xlsx",
        "campaigns/Summary_MR_SIA.csv",
        "schedule/vaccine-schedule-data.xlsx",
        "vimc/coverage_sia-conti.csv",
    ],
)
@pytest.mark.parametrize("code", ["NGA", "COD"])
def test_the_output_gives_the_same_records(data, shared, tmp_path, name, code):
    original = shared / "data" / name
    shown = saved(tmp_path / "shown.csv", data("show", original, "--place", code).out)
    people = load_place(code, (2026, 2050), {}, None).demography
    before, after = (place_records([path], code, people) for path in (original, shown))
    assert before.coverage or before.age_years or before.campaigns_without_reach
    assert after.coverage == before.coverage
    assert after.age_years == before.age_years
    assert after.campaigns_without_reach == before.campaigns_without_reach


def test_nearly_every_done_row_with_a_number_becomes_a_campaign(data, shared):
    path = shared / "data/campaigns/Summary_MR_SIA.csv"
    listing = pd.read_csv(path, header=1)
    usable = set(
        listing.index[(listing["Status"] == "Done") & listing["Reached population"].notna()] + 3
    )
    table = read_document(path).tables["campaigns"]
    assert len(usable & set(table["row"])) >= 0.95 * len(usable)
    nigeria = [
        pd.read_csv(io.StringIO(data("show", path, "--place", "NGA", *flag).out))
        for flag in ([], ["--planned"])
    ]
    assert [len(part) for part in nigeria] == [19, 20]
