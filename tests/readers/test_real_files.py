"""Publishers' own files, which are kept beside the project."""

import pandas as pd
import pytest

from koplik.core.errors import InputError
from koplik.readers.documents import read_document


@pytest.fixture(scope="module")
def real(shared):
    def real(pattern):
        [path] = (shared / "data").glob(pattern)
        return read_document(path)

    return real


def value(table, column, **keys):
    [found] = table.loc[(table[list(keys)] == pd.Series(keys)).all(axis=1), column]
    return found


@pytest.mark.parametrize(
    ("pattern", "kind", "places", "column", "keys", "expected"),
    [
        ("coverage/wuenic*", "coverage", 194, "coverage", ("NGA", 2024, "mcv1"), 0.57),
        ("coverage/wuenic*", "coverage", 194, "coverage", ("NGA", 1984, "mcv1"), 0.09),
        ("coverage/*.xls", "coverage", 194, "coverage", ("ZMB", 2017, "rcv1"), 0.96),
        ("coverage/MCV*", "coverage", 195, "coverage", ("NGA", 1984, "mcv1"), 0.09),
        ("coverage/API*", "coverage", 193, "coverage", ("ZWE", 2022, "mcv1"), 0.9),
        ("coverage/gho*", "coverage", 194, "coverage", ("SYR", 2004, "mcv2"), 0.82),
        ("coverage/owid_g*", "coverage", 195, "coverage", ("ZWE", 2021, "rcv1"), 0.85),
        ("vimc/*mcv1.csv", "coverage", 10, "coverage", ("AFG", 1980, "mcv1"), 0.11),
        ("vimc/*sia-stop.csv", "coverage", 10, "coverage", ("AFG", 1980, "mcv1"), 0.11),
        ("cases/reported*", "cases", 214, "cases", ("ZWE", 2023, "measles"), 5532),
        ("cases/*2024-03*", "cases", 214, "cases", ("AFG", 2023, "measles"), 2792),
        ("vimc/*mort*", "mortality", 114, "value", ("AFG", 1950, 1), 0.050571971),
        ("demography/*", "population", 5, "value", ("ETH", 2000, 0), 2708.453),
        ("fatality/*portnoy*", "fatality", 112, "value", ("ZWE", 2020, 99), 0.007083787),
    ],
)
def test_a_value_of_each_file(real, pattern, kind, places, column, keys, expected):
    table = real(pattern).tables[kind]
    third = {"coverage": "vaccine", "cases": "disease"}.get(kind, "age_from")
    assert table["place"].nunique() == places
    assert value(table, column, place=keys[0], year=keys[1], **{third: keys[2]}) == expected


def test_two_publishers_agree(real):
    ours, theirs = (real(name).tables["coverage"] for name in ("coverage/wuenic*", "coverage/gho*"))
    both = ours.merge(theirs, on=["place", "year", "vaccine"])
    assert len(both) > 3000
    assert both["coverage_x"].equals(both["coverage_y"])


def test_blank_cases_are_not_zero(real):
    albania = real("cases/*2024-03*").rows_for("cases", "ALB").set_index("year")["cases"]
    assert 2021 not in albania.index
    assert albania[2013] == 0
    monthly = real("cases/404*")
    first = monthly.rows_for("cases", "DZA").query("year == 2012 and month == 1")
    assert first[["disease", "cases"]].to_numpy().tolist() == [["measles", 8]]
    assert "negative" in monthly.notices_for("BTN")[0]


def test_both_copies_of_the_campaign_list_agree(real):
    text, book = (real(f"campaigns/*.{end}").tables["campaigns"] for end in ("csv", "xlsx"))
    same = ["place", "ages", "vaccine", "doses", "target", "activity", "planned"]
    assert text[same].equals(book[same])
    assert text["date"].str[:7].equals(book["date"].str[:7])


def test_schedule_fatality_contacts_and_serology(real):
    schedule = real("schedule/*").tables["schedule"]
    assert value(schedule, "age_years", place="NGA", vaccine="mcv2") == 1.25
    assert value(schedule, "age_years", place="AUT", vaccine="mcv2") == 1
    assert value(real("fatality/*wolfson*").tables["fatality"], "value", place="AFG") == 0.04
    assert real("contacts/*").tables["contacts"].loc[0, 5] == 0.59
    assert real("serology/*uk*").tables["serology"].iloc[0, :3].tolist() == [1.5, 31, 206]
    assert len(real("serology/*austria*").tables["serology"]) == 225


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("coverage/owid_share*", "differ in length"), ("cases/*2025-09*", "rates .per million")],
)
def test_the_two_that_must_be_refused(real, pattern, cause):
    with pytest.raises(InputError, match=cause):
        real(pattern)
