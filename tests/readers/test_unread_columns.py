"""A column that changes what the rows mean is never dropped, whatever the layout."""

import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from koplik.cli.main import execute
from koplik.core.errors import InputError
from koplik.inputs.place import load_place
from koplik.inputs.records import place_records
from koplik.readers import cache
from koplik.readers.documents import read_document
from koplik.readers.store import keep, kept_documents

GOOD = [
    "place,year,vaccine,coverage\nGHA,2020,mcv1,0.6\nGHA,2021,mcv1,0.7",
    "country,year,vaccine,coverage\nGhana,2020,MCV1,61\nGhana,2021,MCV1,72",
    "iso3,vaccine,2021,2020\nGHA,MCV1,70,61",
    "Entity,Code,Year,MCV1 (%)\nGhana,GHA,2020,61",
    "CODE,YEAR,ANTIGEN,COVERAGE_CATEGORY,COVERAGE\nGHA,2020,MCV1,WUENIC,61",
    "vaccine,activity_type,country_code,year,age_first,age_last,coverage\n"
    "MCV1,routine,GHA,2020,0,0,0.6",
    "place,date,ages,coverage,vaccine\nGHA,2020-03,9-59m,0.8,MR",
    "place,vaccine,age\nGHA,mcv1,9m",
    "place,year,disease,cases\nGHA,2020,measles,12\nGHA,2021,measles,7",
    "country,iso3,year,month,measles_total\nGhana,GHA,2020,1,12",
    "Country / Region,Disease,2021,2020\nGhana,Measles,5,9",
    "place,year,age,population\nGHA,2020,0-4,5000\nGHA,2020,5+,9000",
    "country,year,0-4,5+\nGhana,2020,5000,9000",
    "place,age,mortality\nGHA,0-4,0.01\nGHA,5+,0.005",
    "place,age,positive,tested\nGHA,2,30,100\nGHA,7,60,100",
]
TELLING = {
    "District": "Hill",
    "state": "Hill",
    "region": "Ashanti",
    "Zone de santé": "Hill",
    "LGA name": "Hill",
    "health facility": "Hill Clinic",
    "unit": "per 100,000",
    "Indicator": "Hospital admissions",
    "measure": "deaths",
}
HARMLESS = {
    "comment": "urban",
    "Source": "District survey",
    "notes": "",
    "WHO region": "AFRO",
    "region": "Sub-Saharan Africa",
    "Region": "AFR",
    "district": "",
    "state": "National",
    "checked by": "the data manager",
}
few = settings(max_examples=40)
tables = st.sampled_from(GOOD).map(lambda text: pd.read_csv(io.StringIO(text), dtype=str))


def with_column(frame, label, value, position):
    frame = frame.copy()
    frame.insert(position % (frame.shape[1] + 1), label, value)
    return frame


def check_not_taken_for_the_country(frame, label):
    try:
        document = read_document(frame)
    except InputError as error:
        refusal = str(error)
    else:
        assert not any(len(table) for table in document.tables.values())
        return
    assert f'"{label}"' in refusal or frame[label].iloc[0].lower() in refusal.lower()


@few
@given(tables, st.sampled_from(list(TELLING)), st.integers(0, 9))
def test_a_smaller_place_a_unit_or_another_measure_is_never_dropped(frame, label, position):
    check_not_taken_for_the_country(with_column(frame, label, TELLING[label], position), label)


@few
@given(tables, st.from_regex(r"[qxz][a-z]{5}", fullmatch=True), st.integers(0, 9))
def test_any_column_that_tells_rows_apart_is_never_dropped(frame, label, position):
    halves = [with_column(frame, label, value, position) for value in ("left", "right")]
    check_not_taken_for_the_country(pd.concat(halves, ignore_index=True), label)


@few
@given(tables, st.sampled_from(list(HARMLESS)), st.integers(0, 9))
def test_a_harmless_column_changes_nothing(frame, label, position):
    before = read_document(frame).tables
    after = read_document(with_column(frame, label, HARMLESS[label], position)).tables
    assert list(after) == list(before)
    assert all(after[kind].equals(before[kind]) for kind in before)


@pytest.mark.parametrize("column", ["sex,f", "stratum,Rural", "status,suspected", "quarter,1"])
def test_a_part_of_the_cases_is_not_the_whole(read, column):
    label, value = column.split(",")
    with pytest.raises(InputError, match=f'"{label}" names a part'):
        read(f"place,year,disease,cases,{label}\nGHA,2020,measles,3,{value}")


def test_an_own_place_may_name_the_region_around_it(rows):
    text = "place,region,year,disease,cases\nHill,North,2020,measles,3"
    assert rows(text, "place cases") == [("Hill", 3)]


@pytest.fixture
def shown(shared, capsys):
    def shown(name, *flags):
        code = execute(["data", "show", str(shared / "faults/misread" / f"{name}.csv"), *flags])
        out, err = capsys.readouterr()
        return (pd.read_csv(io.StringIO(out)) if code == 0 else None), err

    return shown


def test_serosurveys_by_sex_antigen_and_unit(shown):
    assert shown("serology-sexes")[0]["tested"].tolist() == [100, 100]
    assert shown("serology-age-unit")[0]["age"].tolist() == [0.75, 1.5, 5]
    positive = shown("serology-antigens")[0].groupby("disease")["positive"].agg(list)
    assert positive.to_dict() == {"measles": [80, 90], "rubella": [30, 55]}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("equal-rows", "same place, time and count"),
        ("deaths-not-population", 'holds "deaths"'),
    ],
)
def test_what_was_misread_is_refused(shown, name, cause):
    table, err = shown(name)
    assert table is None
    assert cause in err


@pytest.mark.parametrize(
    ("name", "level"), [("district-coverage", "district"), ("state-cases", "region")]
)
def test_a_districts_figures_are_its_own(shown, shared, home, name, level):
    assert set(shown(name)[0][level]) == {"Hill"}
    keep(shared / "faults/misread" / f"{name}.csv")
    assert not kept_documents("coverage") + kept_documents("cases")


def test_a_part_year_is_left_out(shown):
    table, err = shown("part-year")
    assert set(table["year"]) == {2023, 2024}
    assert "left out 2025" in err


def test_phases_named_in_whos_present_column_add_up(shown):
    table, _ = shown("campaign-phases")
    assert table["round"].nunique() == 1
    assert table["coverage"].sum() == pytest.approx(0.84, abs=0.005)


def records_of_ghana(sources=None):
    return place_records(sources, "GHA", load_place("GHA", (2026, 2030), {}, None).demography)


def test_a_misspelt_country_is_noticed(shared):
    records = records_of_ghana([shared / "faults/misread/misspelt-country.csv"])
    assert any('"Ghanna" were not used for Ghana' in notice for notice in records.notices)


def test_an_own_table_beats_a_publishers_whatever_its_first_column(home, tmp_path):
    (tmp_path / "own.csv").write_text("country,year,vaccine,coverage\nGhana,2020,mcv1,50%")
    (tmp_path / "who.csv").write_text("iso3,vaccine,2021,2020\nGHA,MCV1,80,70")
    keep(tmp_path / "own.csv")
    keep(tmp_path / "who.csv")
    assert records_of_ghana().coverage == {"mcv1": {2020: 0.5, 2021: 0.8}}


def test_a_kept_file_that_is_now_refused_stays_and_is_skipped(home):
    (home / "data").mkdir()
    (home / "data/good.csv").write_text(GOOD[0])
    (home / "data/old.csv").write_text("place,year,vaccine,coverage,setting\nGHA,2020,mcv1,0.1,x")
    records = records_of_ghana()
    assert records.coverage["mcv1"][2020] == 0.6
    assert any("old.csv in the data folder was not used" in text for text in records.notices)
    assert (home / "data/old.csv").exists()


def test_a_publishers_conflict_costs_only_that_place_and_year(read):
    header = "CODE,YEAR,ANTIGEN,COVERAGE_CATEGORY,DOSES,COVERAGE\n"
    rows = [("GHA", 2020, 61), ("GHA", 2020, 66), ("GHA", 2021, 70), ("TGO", 2020, 50)]
    document = read(header + "".join(f"{c},{y},MCV1,WUENIC,{v}0,{v}\n" for c, y, v in rows))
    assert document.tables["coverage"]["coverage"].tolist() == [0.7, 0.5]
    assert "Left out 2020" in document.notices_for("GHA")[0]
    assert not document.notices_for("TGO")


def test_no_flipped_bit_in_the_cache_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("KOPLIK_HOME", str(tmp_path))
    cache.save("key", {"author": "user"}, {"cases": pd.DataFrame({"cases": [1.0, 2.0]})})
    for path in [path for path in tmp_path.rglob("*") if path.is_file()]:
        whole = path.read_bytes()
        for at in range(0, len(whole), 7):
            path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
            assert cache.load("key") is None
        path.write_bytes(whole)
    assert cache.load("key")[1]["cases"]["cases"].tolist() == [1, 2]
