"""Files that country teams use, through `koplik data show`, against reads with pandas alone."""

import json

import pandas as pd
import pytest

from koplik.readers.documents import read_document
from koplik.readers.places import resolve_place


@pytest.fixture
def field(shared):
    return shared / "data/field"


def values(table, *columns):
    """The last column by the others, which must tell the rows apart."""
    found = table.dropna(subset=columns[-1]).set_index(list(columns[:-1]))[columns[-1]]
    assert found.index.is_unique
    assert len(found)
    return found.astype(float).to_dict()


def check_cases(shown, expected):
    """`expected` has the columns place, year, measles and rubella."""
    long = expected.melt(["place", "year"], var_name="disease").astype({"value": float})
    keys = ("place", "year", "disease")
    assert values(shown.table, *keys, "cases") == values(long[long["value"] >= 0], *keys, "value")


def test_provisional_annual_cases_without_their_part_year(data, field):
    names = ["place", "year", "measles", "rubella"]
    text = pd.read_csv(field / "cases_year.csv").query("year < 2025")
    text = text[["iso3", "year", "measles_total", "rubella_total"]].set_axis(names, axis=1)
    check_cases(data("show", field / "cases_year.csv"), text)
    path = field / "403-table-web-reporting-data.xlsx"
    book = pd.read_excel(
        path, "WEB", header=None, skiprows=3, usecols=[2, 3, 7, 12], engine="calamine"
    )
    check_cases(data("show", path), book.set_axis(names, axis=1).query("year < 2026"))


def test_the_observatorys_cross_table(data, field):
    path = field / "gho_xmart_WHS8_110.csv"
    long = pd.read_csv(path, header=1, dtype=str).melt("Country").dropna()
    long["place"], long["year"] = long["Country"].map(resolve_place), long["variable"].astype(int)
    long["share"] = long["value"].str.split().str[0].astype(int) / 100
    shown = data("show", path).table
    assert set(shown["vaccine"]) == {"mcv1"}
    assert values(shown, "place", "year", "coverage") == values(long, "place", "year", "share")


def test_replies_of_unicef_and_who(data, field):
    path = field / "unicef_sdmx_IM_MCV1.csv"
    sdmx = pd.read_csv(path).eval("share = OBS_VALUE / 100")
    expected = values(sdmx, "REF_AREA", "TIME_PERIOD", "share")
    assert values(data("show", path).table, "place", "year", "coverage") == pytest.approx(expected)
    path = field / "xmart_AD_COVERAGES_BGD.json"
    reply = pd.DataFrame(json.loads(path.read_text())["value"]).query("REVISION_YEAR == 2025")
    reply = reply.assign(dose=reply["VACCINECODE"].str.lower(), share=reply["PERCENTAGE"] / 100)
    shown = values(data("show", path).table, "year", "vaccine", "coverage")
    assert shown == values(reply, "YEAR", "dose", "share")


def test_world_bank_totals(data, field):
    path = field / "worldbank_totalpopulation.csv"
    wide = pd.read_csv(path, skiprows=4).set_index("Country Code").filter(regex=r"^\d+$")
    shown = values(data("show", path).table, "place", "year", "population")
    places = {place for place, _ in shown}
    assert len(places) == 216
    expected = wide.loc[list(places)].rename(columns=int).stack().dropna()
    assert shown == expected.to_dict()


def test_a_file_of_regions_only_is_refused_as_such(data, field):
    assert "regions or totals only" in data("show", field / "unpop_portal_c.csv", code=2).err


def test_dhs_keeps_zones_and_their_states_apart(data, field):
    path = field / "dhs_hdx_subnational_nga.csv"
    survey = pd.read_csv(path).query("IndicatorId == 'CH_VACC_C_MSL'").eval("share = Value / 100")
    shown = data("show", path).table
    is_state = shown["district"].notna()
    for rank, rows, level in ((1, shown[~is_state], "region"), (2, shown[is_state], "district")):
        expected = values(survey[survey["LevelRank"] == rank], "Location", "SurveyYear", "share")
        assert values(rows, level, "year", "coverage") == pytest.approx(expected)
    assert set(shown.query("district == 'Niger'")["region"]) == {"North Central"}
    assert set(shown["place"]) == {"NGA"}


def test_the_campaign_database(field):
    path = field / "epi50_sia_coverage.csv.gz"
    rows = pd.read_csv(path, low_memory=False).rename(index=lambda index: index + 2)
    read = read_document(path).tables["campaigns"].set_index("row")
    is_ours = rows["INTERVENTION_CODE"].isin(["MEASLES", "MR", "MMR"])
    done = rows[is_ours & (rows["ACTIVITY_STATUS"] == "Done") & (rows["DOSES"] > 0)]
    both = done.join(read, how="inner").dropna(subset="DONE_START_DAY")
    assert len(done.index.intersection(read.index)) > 0.94 * len(done)
    parts = both[["DONE_START_YEAR", "DONE_START_MONTH", "DONE_START_DAY"]].astype(int).to_numpy()
    assert both["date"].tolist() == [f"{year}-{month:02}-{day:02}" for year, month, day in parts]
    surveyed = both["POST_SIA_COV_SURVEY_COVERAGE"] / 100 * both["TARGET"]
    assert both["doses"].tolist() == pytest.approx(surveyed.fillna(both["DOSES"]).tolist())
    assert (both["place"] == both["ISO3_CODE"]).all()
    assert ((both["vaccine"] == "M") == (both["INTERVENTION_CODE"] == "MEASLES")).all()
    status = rows["ACTIVITY_STATUS"].fillna("Done")[read.index]
    assert set(status[read["planned"]]) == {"Planned", "Postponed"}
    assert set(status[~read["planned"]]) == {"Done"}


def test_weekly_cases_of_health_areas_add_up_to_their_zones(data, field):
    path = field / "msf_weekly_zones.csv"
    shown = data("show", path, "--column cases=rg_case --set place=COD --set disease=measles")
    expected = pd.read_csv(path).groupby(["level2_name", "year", "week"])["rg_case"].sum()
    assert values(shown.table, "district", "year", "week", "cases") == expected.to_dict()


def test_the_line_list(data, field):
    path = field / "msf_linelist_moissala.xlsx"
    people = pd.read_excel(path, usecols=[3, 4, 6, 7], engine="calamine")
    people.columns = ["age", "unit", "district", "date"]
    people["age"] = (people["age"] // people["unit"].map({"years": 1, "months": 12})).fillna(-1)
    expected = people.assign(date=people["date"].astype(str))[["district", "date", "age"]]
    shown = data("show", path, "--set place=Chad").table.fillna({"age": -1})
    assert values(shown, "district", "date", "age", "cases") == expected.value_counts().to_dict()


def test_japans_serosurvey_counts_everyone_once(data, field):
    path = field / "niid_prevalence.csv"
    everyone = pd.read_csv(path).query("gender == 'all'").eval("positive = total - HI_less8")
    shown = data("show", path).table
    assert values(shown, "age", "tested") == values(everyone, "age", "total")
    assert values(shown, "age", "positive") == values(everyone, "age", "positive")


def test_kenyas_dhis2_export(data, shared):
    path = shared / "data/districts/kenya/county-cases-measles.csv"
    rows = pd.read_csv(path).rename(columns={"Organisation unit": "county"})
    cases = data("show", path, "--table cases --set place=Kenya").table
    expected = values(rows[rows["Data"] == "Measles"], "county", "Period", "Value")
    assert values(cases, "district", "year", "cases") == expected
    doses = rows[rows["Data"] != "Measles"]
    doses = doses.assign(dose="mcv" + doses["Data"].str[-1], share=doses["Value"] / 100)
    shown = values(
        data("show", path, "--table coverage").table, "district", "year", "vaccine", "coverage"
    )
    assert shown == pytest.approx(values(doses, "county", "Period", "dose", "share"))
    assert max(shown.values()) > 1


def test_west_bengals_column_for_each_district(data, shared):
    path = shared / "data/districts/west_bengal/cases_biweekly.csv"
    wide = pd.read_csv(path, index_col=0)
    shown = data("show", path, "--table cases").table.groupby(["year", "district"])["cases"].sum()
    assert shown.to_dict() == wide.groupby(wide.index.astype(int)).sum().stack().to_dict()


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        (
            "wide",
            "--set place=GHA",
            "GHA,2019,mcv1,0.9 GHA,2020,mcv1,0.88 GHA,2019,mcv2,0.7 GHA,2020,mcv2,0.72",
        ),
        ("percent_n", "", "3,91,200 7.5,126,180"),
        ("weekly", "", "Hill District,2021,measles,5,1 Hill District,2021,measles,7,2"),
        ("half_open", "", "0-4,3,3,4 5-17,1,10,4 18+,0.8,2,9"),
        ("one_band", "", "0+,12"),
    ],
)
def test_small_tables_that_were_refused(data, shared, name, flags, expected):
    shown = data("show", shared / f"faults/refused/{name}.csv", flags)
    assert " ".join(shown.lines[1:]) == expected


def test_contacts_must_start_at_birth(data, shared):
    assert "must start at 0" in data("show", shared / "faults/refused/from_ten.csv", code=2).err
