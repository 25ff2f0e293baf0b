"""Publishers' layouts, with made-up numbers, including releases that the real files do not show."""

import pandas as pd
import pytest

from koplik.core.errors import InputError
from koplik.readers.documents import read_document

COVERAGE = {
    "WUENIC": "unicef_region,iso3,country,vaccine,2021,2020\nWCAR,GHA,Ghana,MCV1,,61",
    "portal, long": "GROUP,CODE,NAME,YEAR,ANTIGEN,COVERAGE_CATEGORY,COVERAGE\n"
    "COUNTRIES,GHA,Ghana,2020,MCV1,ADMIN,120\nCOUNTRIES,GHA,Ghana,2020,MCV1,WUENIC,61\n"
    "COUNTRIES,GHA,Ghana,2020,MCV2X2,WUENIC,5\nGLOBAL,GLOBAL,Global,2020,MCV1,WUENIC,80",
    "portal, wide": "Country / Region,Antigen,Category,2020\n"
    'Ghana,"Measles-containing vaccine, 1st dose",Official coverage,99%\n'
    'Ghana,"Measles-containing vaccine, 1st dose",WHO/UNICEF Estimates,61%',
    "service": "COUNTRY,YEAR,COVERAGE_CATEGORY,REVISION_YEAR,VACCINECODE,PERCENTAGE\n"
    "GHA,2020,WUENIC,2023,MCV1,61\nGHA,2020,WUENIC,2022,MCV1,70\n"
    "GHA,2019,WUENIC,2022,MCV1,70\nGHA,2019,WUENIC,2023,MCV1,-9999",
    "observatory": "IndicatorCode,SpatialDimType,SpatialDim,TimeDim,Value,NumericValue\n"
    "WHS8_110,COUNTRY,GHA,2020,61,61\nWHS8_110,REGION,AFR,2020,70,70",
    "World Bank": "Series Name,Series Code,Country Name,Country Code,2020 [YR2020],2021 [YR2021]\n"
    "Measles,SH.IMM.MEAS,Ghana,GHA,61,..\nLast Updated: 01/01/2024,,,,,",
    "Our World in Data": "Entity,Code,Year,coverage__antigen_mcv1,Polio (%)\nGhana,,2020,61,7",
    "VIMC, wide": "vaccine,activity_type,country_code,age_first,age_last,coverage_2020,target_2020"
    "\nMCV1,routine,GHA,0,0,0.61,<NA>",
}
WHO_LIST = "ISO code,Year,Activity,Intervention,Start date,Age group,Extent,Status,"
WHO_LIST += "Target population,Reached population,% coverage,Survey results (%)\n"
VIMC = "scenario,vaccine,activity_type,country_code,year,age_first,age_last,age_range_verbatim,"
VIMC += "target,coverage,gender\n"
BY_AGE = "year age_from age_to sex value"


@pytest.mark.parametrize("layout", COVERAGE)
def test_coverage(read, layout):
    table = read(COVERAGE[layout]).tables["coverage"]
    assert table.to_numpy().tolist() == [["GHA", 2020, "mcv1", 0.61]]


def test_coverage_over_100_is_capped_with_a_notice_for_that_place(read):
    document = read("iso3,vaccine,2020\nGHA,MCV1,104\nTGO,MCV1,80")
    assert document.tables["coverage"]["coverage"].tolist() == [1, 0.8]
    assert "capped" in document.notices_for("GHA")[0]
    assert not document.notices_for("TGO")


def test_an_unknown_name_is_noticed(read):
    assert (
        "Gana Republic"
        in read("country,vaccine,2020\nTogo,MCV1,70\nGana Republic,MCV1,80").notices[0]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("CODE,YEAR,ANTIGEN,COVERAGE_CATEGORY,COVERAGE\nGHA,2020,MCV1,ADMIN,90", "only ADMIN"),
        (COVERAGE["WUENIC"].replace("61", "0.61"), "percent or fractions"),
        ("iso3,vaccine,2019,2O20,2021\nGHA,MCV1,60,61,62", 'column "2O20"'),
        ("CODE,YEAR,DISEASE,DENOMINATOR,INCIDENCE_RATE\nGHA,2020,MEASLES,per 1000,4", "rates"),
        ("Country / Region,Disease,2020\nGhana,Measles,4.5", "not rates"),
        ("iso3,cfr\nALB,0.3\nTUN,0.3", "percent or fractions"),
        ("place,age,fertility\nGHA,20-24,210", "per 1,000"),
        ("place,age,population\nGHA,0-4,10\nGHA,05-Sep,9", "into a date"),
        ("Deaths by age (thousands)\ncountry,year,0-4,5+\nGhana,2020,300,200", 'holds "deaths"'),
        ("age,positive,tested\n5,11,10", "more than the number tested"),
        ("age,0-4,5+\n0-4,1,2", "must be square"),
        (
            VIMC + "a,MCV1,routine,GHA,2020,0,0,,,0.5,\nb,MCV1,routine,GHA,2021,0,0,,,0.5,",
            "several",
        ),
        (VIMC + "a,MCV1,routine,GHA,2020,0,0,,,50,", "not a percentage"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_campaign_rows_use_the_best_evidence_or_give_a_reason(read):
    document = read(
        WHO_LIST + "GHA,2010,FollowUp,MMR,4/21/2010,9-59 M,National,Done,1 000,1 100,110,90\n"
        "GHA,2011,OR,Measles/MR,,<5 Y,Subnational,Done,1 000, 800,80,\n"
        "GHA,2012,FollowUp,Rubella,Nov-12,15-39 Y F,National,Done,,,75,\n"
        "GHA,2013,FollowUp,MR,,Airport workers,National,Done,,50,,\n"
        "GHA,2014,FollowUp,MR,,9-59 M,Subnational,Done,,,,\n"
        "GHA,2015,FollowUp,MR,,9-59 M,National,Planned,1 000,,,\n"
    )
    table = document.tables["campaigns"].fillna(0)
    done = table.loc[~table["planned"], ["date", "ages", "vaccine", "sex", "doses", "coverage"]]
    assert done.to_numpy().tolist() == [
        ["2010-04-21", "9-59m", "MR", "both", 900, 0],
        ["2011", "6-59m", "M", "both", 800, 0],
        ["2012-11", "15y-39y", "R", "female", 0, 0.75],
    ]
    assert document.notices_for("GHA") == [
        'Left out 2 rows of table.csv; no ages in "Airport workers": 2013 (row 5); '
        "no number reached: 2014 (row 6).",
        "Left out 1 row of table.csv; only planned: 2015 (row 7).",
        'In table.csv, Koplik took vaccine "Measles/MR" as measles only.',
    ]


def test_vimc_ages_targets_and_vaccines(read):
    tables = read(
        VIMC + "a,MCV1,routine,GHA,2020,0,0,default,<NA>,0.5,Both\n"
        "a,RCV2,routine,GHA,2020,2,2,default,<NA>,0.4,Both\n"
        "a,Measles,campaign,GHA,2020,0.75,4,9m-4y,1000,1.2,Both\n"
        "a,Measles,campaign,GHA,2021,0.5,0.916666666666667,6m-11m,<NA>,0.3,Both\n"
        "a,Rubella,campaign,GHA,2022,15,19,,<NA>,0.6,Female\n"
    ).tables
    assert tables["schedule"].to_numpy().tolist() == [["GHA", "mcv1", 0.75], ["GHA", "rcv2", 2]]
    campaigns = tables["campaigns"][["ages", "vaccine", "sex", "doses", "coverage"]].fillna(0)
    assert campaigns.to_numpy().tolist() == [
        ["9-59m", "M", "both", 1200, 0],
        ["6m-<1y", "M", "both", 0, 0.3],
        ["15y-19y", "R", "female", 0, 0.6],
    ]


def test_schedule_takes_routine_national_doses_in_order_of_age(rows):
    text = "ISO_3_CODE,YEAR,VACCINECODE,SCHEDULEROUNDS,TARGETPOP,GEOAREA,AGEADMINISTERED\n"
    text += "GHA,2023,MR,2,,NATIONAL,+M9\nGHA,2023,MEASLES,1,,NATIONAL,M9\n"
    text += "GHA,2023,MR,1,RISKGROUPS,NATIONAL,M6\nGHA,2023,MEASLES,1,,SUBNATIONAL,M6\n"
    text += "GHA,2019,MR,1,,NATIONAL,M8\n"
    assert rows(text, "vaccine age_years") == [("mcv1", 0.75), ("mcv2", 1.5), ("rcv1", 1.5)]


def test_cases_by_month(rows):
    months = "January,February,March,April,May,June,July,August,September,October,November,December"
    wide = f"Measles cases by month\nISO3,Year,{months}\nGHA,2020,3,,0{',' * 9}"
    assert rows(wide, "month disease cases") == [(1, "measles", 3), (3, "measles", 0)]


@pytest.mark.parametrize(
    ("content", "kind", "expected"),
    [
        (
            "ISO3_code,Location,Variant,Time,AgeGrp,PopMale,PopFemale,PopTotal\n"
            "GHA,Ghana,Medium,2030,100+,1.001,2.5,3.501\nGHA,Ghana,High,2030,100+,2.5,3,5\n"
            ",World,Medium,2030,100+,7,8,15",
            "population",
            [(2030, 100, 101, "female", 2500), (2030, 100, 101, "male", 1001)],
        ),
        (
            "Female population by five-year age group (thousands)\n"
            '"Region, subregion, country or area *",Country code,Reference date,0-4,5+\n'
            "Micronesia,954,2020,50,400\nMicronesia (Fed. States of),583,2020,6,1 050",
            "population",
            [(2020, 0, 5, "female", 6000), (2020, 5, 101, "female", 1_050_000)],
        ),
        (
            "Location,Time,AgeGrp,ASFR\nGhana,1950-1955,20-24,250.5",
            "fertility",
            [(1952, 20, 25, "both", 0.2505)],
        ),
        (
            "country_code,age_from,age_to,year,gender,value\n"
            "GHA,0,99,2020,female,5000\nGHA,100,104,2020,female,3\nGHA,105,120,2020,female,1",
            "population",
            [(2020, 0, 100, "female", 5000), (2020, 100, 101, "female", 4)],
        ),
        (
            "place,year,age,mortality (per 1000)\nA,2020,0,50\nA,2020,5,2\nA,2020,10,9",
            "mortality",
            [
                (2020, 0, 5, "both", 0.05),
                (2020, 5, 10, "both", 0.002),
                (2020, 10, 101, "both", 0.009),
            ],
        ),
        (
            "year,age_from,age_to,fatality\n2020,0,5,2%\n2020,5,15,1%",
            "fatality",
            [(2020, 0, 5, "both", 0.02), (2020, 5, 15, "both", 0.01)],
        ),
    ],
    ids=["UN, long", "UN, wide", "UN, periods", "VIMC", "band starts", "open upper ages"],
)
def test_tables_by_age(read, content, kind, expected):
    table = read(content).tables[kind]
    assert list(table[BY_AGE.split()].itertuples(index=False, name=None)) == expected


def test_unnamed_values_need_the_callers_word_when_they_could_be_anything(read):
    text = "country,year,0-4,5+\nGhana,2020,0.02,0.01"
    with pytest.raises(InputError, match="does not say what its values are"):
        read(text)
    assert read(text, "fatality").tables["fatality"]["value"].tolist() == [0.02, 0.01]


def test_contacts_keep_their_orientation(read):
    expected = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], index=[0, 5], columns=[0, 5])
    labelled = expected.set_axis(["0-4", "5+"]).set_axis(["0-4", "5+"], axis=1)
    assert read("5+,0-4,age\n4,3,5+\n2,1,0-4").tables["contacts"].equals(expected)
    for frame in (expected, labelled):
        assert read_document(frame, "contacts").tables["contacts"].equals(expected)


def test_serology_bands_and_negatives(rows):
    text = "age,pos,neg\n1-4,3,7\n5.5,8,2\n"
    assert rows(text, "age positive tested") == [(3, 3, 10), (5.5, 8, 10)]
