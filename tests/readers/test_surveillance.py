"""Cases by week and day, and line lists of made-up people."""

import datetime
import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import koplik
from koplik.engine.folder import Contents, staging
from koplik.inputs.records import reported_cases
from koplik.readers.documents import read_document
from koplik.readers.store import kept_documents
from tests.districts import scenario, sheet

LINE_LIST = """\
N°,Name,Phone,Village,District,Date of birth,Date of rash onset,Age,Age unit,Final classification
1,Ama Secret,0555 0101,Secretville,Hill,2019-01-01,2023-01-05,4,years,Lab confirmed
2,Kofi Secret,0555 0102,Secretville,Hill,2018-07-01,2023-01-05,54,months,Epi-linked
3,Esi Secret,0555 0103,Secretham,Vale,2022-05-01,2023-03-17,9,months,Compatible
4,Yaw Secret,0555 0104,Secretham,Vale,2020-05-01,2023-03-18,2,years,Discarded
5,Abena Secret,0555 0105,Secretham,Vale,2020-05-01,,2,years,Compatible
Seen by Dr Secret
"""


def weeks(*years):
    """One case in every ISO week of those years."""
    counts = {year: datetime.date(year, 12, 28).isocalendar().week for year in years}
    rows = [(year, week) for year in years for week in range(1, counts[year] + 1)]
    return pd.DataFrame(rows, columns=["year", "week"]).assign(
        place="GHA", disease="measles", cases=1
    )


def annual(frame):
    return dict(reported_cases(frame, "GHA", "measles")[0].to_numpy().tolist())


def test_week_53_counts_in_its_iso_year():
    assert annual(weeks(2020, 2021)) == {2020: 53, 2021: 52}
    months = read_document(weeks(2020, 2021)).tables["cases"].set_index(["year", "month"])["cases"]
    assert (months[2020, 12], months[2021, 1]) == (5, 4)


def test_a_year_that_lacks_a_week_is_left_out_with_a_notice():
    notices = []
    cases, _ = reported_cases(weeks(2020, 2021).drop(index=52), "GHA", "measles", notices)
    assert cases["year"].tolist() == [2021]
    assert [notice.code for notice in notices] == ["part-year"]


def test_weeks_that_straddle_a_year_agree_however_they_are_written():
    frame = weeks(2019, 2020, 2021)
    mondays = [
        datetime.date.fromisocalendar(*week, 1) for week in frame[["year", "week"]].to_numpy()
    ]
    expected = read_document(frame).tables["cases"]
    for other in (
        frame.assign(date=mondays).drop(columns=["year", "week"]),
        frame.assign(week=mondays).drop(columns="year"),
        frame.assign(date=mondays, year=[day.year for day in mondays]),  # 2019-12-30 is 2020-W01
        frame.assign(week=[f"{day:%G-W%V}" for day in mondays]).drop(columns="year"),
    ):
        assert read_document(other).tables["cases"].equals(expected)


def test_a_week_split_between_two_months_adds_up(data):
    text = "place,year,month,week,disease,cases\nGHA,2021,3,13,measles,2\nGHA,2021,4,13,measles,2"
    assert data("show", text).lines[1:] == ["GHA,2021,measles,4,13"]


def test_days_count_in_their_calendar_year():
    days = pd.date_range("2020-01-01", "2021-01-03")
    assert annual(pd.DataFrame({"place": "GHA", "date": days, "cases": 1})) == {2020: 366}


def test_ages_add_up_unless_they_have_a_total_or_are_only_some():
    def table(*ages):
        return pd.DataFrame(
            {"place": "GHA", "year": 2020, "disease": "measles", "age": ages, "cases": 5}
        )

    assert annual(table("0-4", "5+")) == {2020: 10}
    assert annual(table("0-4", "5+", "Total")) == {2020: 5}
    assert annual(table("0-4")) == {}


def test_a_line_list_is_shown_as_counts(data):
    shown = data("show", LINE_LIST)
    assert shown.lines == [
        "district,year,disease,cases,date,age",
        "Hill,2023,measles,2,2023-01-05,4",
        "Vale,2023,measles,1,2023-03-17,0",
    ]
    assert "1 row with no date" in shown.err
    assert "1 row with a classification as discarded" in shown.err


def test_quiet_months_are_zero_and_the_last_is_incomplete(read):
    months = read(LINE_LIST).district_tables["cases"]
    assert months["cases"].tolist() == [2, 0, 0, 0, 0, 1]
    assert months["complete"].tolist() == [True, True, False] * 2


def test_no_person_reaches_the_data_folder_or_the_cache(data, tmp_path, monkeypatch):
    monkeypatch.setenv("KOPLIK_HOME", str(home := tmp_path / "home"))
    shown = data("add", LINE_LIST, "--set place=GHA")
    [kept] = kept_documents("cases", by_district=True)
    assert kept.all_rows["cases"]["cases"].sum() == 3
    stored = [shown.out, shown.err]
    for path in filter(lambda path: path.is_file(), home.rglob("*")):
        content = path.read_bytes()
        stored.append(
            pd.read_feather(io.BytesIO(content[:-4])).to_csv()
            if path.suffix == ".arrow"
            else str(content)
        )
    assert len(stored) >= 6
    assert not any(word in text for text in stored for word in ("Secret", "0555", "2019-01-01"))


@pytest.mark.parametrize(
    "text",
    [
        LINE_LIST.replace("2023-03-17", "Esi Secret"),
        LINE_LIST.replace(",9,months", ",Esi Secret,months"),
        LINE_LIST.partition("\n")[2],
        LINE_LIST.replace("Date of rash onset", "DOnset"),
        LINE_LIST.replace("Age,", "cases,"),
        LINE_LIST.replace("N°", "N° cas").replace("\n2,", "\n22,"),
        LINE_LIST.replace("Ama Secret", "Secret, Ama"),
    ],
    ids=["date", "age", "no header", "unknown header", "as counts", "numbers", "ragged"],
)
def test_no_person_reaches_a_refusal(data, text):
    assert not any(word in data("show", text, code=2).err for word in ("Secret", "0555"))


def test_no_person_is_taken_for_the_header_of_a_mapped_table(data):
    text = "Qui,Où,Quand\nAma Secret,Hill,2023-01-05\nEsi Secret,Hill,2023-01-06"
    assert "Secret" not in data("show", text, "--table cases --set place=GHA", code=2).err


def test_no_person_in_a_dataframe_reaches_the_results(tmp_path):
    people = pd.DataFrame(
        {
            "name": "Ama Secret",
            "where": "Plain",
            "date": ["2024-01-05", "2024-01-31"],
            "age": [1, None],
        }
    )
    files = {"file": people, "column": {"district": "where"}}
    given = scenario(sheet(), files, keys={"fit": {"cases": people.drop(columns="where")}})
    with staging(tmp_path / "out", "run") as folder:
        folder.save(Contents({}, given, [], []))
    record = (tmp_path / "out/run.json").read_text()
    assert "Secret" not in record
    saved = koplik.Scenario(**json.loads(record)["scenario"])
    assert read_document(saved.districts.files[1]).district_tables["cases"]["cases"].tolist() == [2]


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("ABC"), st.dates(datetime.date(2019, 12, 1), datetime.date(2021, 2, 1))
        ),
        min_size=1,
    )
)
def test_every_case_of_a_line_list_is_counted_once(cases):
    document = read_document(pd.DataFrame(cases, columns=["district", "date"]))
    counted = document.district_tables["cases"].groupby("district")["cases"].sum()
    assert (
        counted.to_dict() == pd.Series([district for district, _ in cases]).value_counts().to_dict()
    )
