import numpy as np
import pytest

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.demography import Demography
from koplik.core.errors import InputError
from koplik.inputs.place import offline_demography
from koplik.inputs.records import place_records, reported_cases
from koplik.readers.documents import read_document
from koplik.readers.store import keep

# 1,000 people at each age, so that 1-4 Y is 4,000 children.
_SHAPE = (31, 101)
PEOPLE = Demography(
    2000, np.full(_SHAPE, 1000.0), np.full(_SHAPE, 0.5), *[np.zeros(_SHAPE)] * 2, np.ones(31)
)
WHO_LIST = "ISO code,Intervention,Status,Activity,Extent,Start date,Age group,Target population,"
WHO_LIST += "Reached population,Survey results (%)\n"
TIDY = "place,date,ages,coverage,vaccine,round,reach\n"


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


def who_list(*rows):
    return WHO_LIST + "".join(f"GHA,MR,Done,{row}{',' * (6 - row.count(','))}\n" for row in rows)


def calendar(records):
    campaigns = sorted(records.campaigns + records.campaigns_without_reach)
    return [
        (
            round(campaign.date_years, 2),
            campaign.from_age_years,
            campaign.to_age_years,
            campaign.coverage,
        )
        for campaign in campaigns
    ]


def test_phases_add_up_by_age_at_their_mean_date(file):
    text = who_list(
        "FollowUp,Subnational,2010-01,1-9 Y,4500,3600", "FollowUp,National,2010-09,1-4 Y,2000,1200"
    )
    records = place_records([file("list.csv", text)], "GHA", PEOPLE)
    # A quarter of the doses came eight months after mid-January.
    assert calendar(records) == [(2010.21, 1, 5, 0.7), (2010.21, 5, 10, 0.4)]
    assert records.campaigns == []
    assert records.notices == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("FollowUp,Subnational,2010-01,1-4 Y,2000", "FollowUp,Subnational,2011-01,1-4 Y,2100"),
        ("FollowUp,Subnational,2010-01,1-4 Y,2000", "MopUp,Subnational,2010-02,1-4 Y,2100"),
        ("FollowUp,Subnational,2010-01,1-4 Y,2000", "FollowUp,Subnational,2010-04,1-4 Y,2000"),
        ("FollowUp,National,2010-01,1-4 Y,2000", "FollowUp,National,2010-06,1-4 Y,2100"),
        ("FollowUp,National,2010-01,1-4 Y,3900", "FollowUp,Subnational,2010-06,1-4 Y,1600"),
        ("FollowUp,Subnational,2010-01,1-4 Y,3000", "FollowUp,Subnational,2010-06,1-4 Y,3100"),
    ],
    ids=["a year apart", "mop-up", "same target", "both national", "already whole", "too many"],
)
def test_separate_rounds_do_not_add(file, first, second):
    text = who_list(f"{first},1600", f"{second},1200")
    records = place_records([file("list.csv", text)], "GHA", PEOPLE)
    assert [campaign[3] for campaign in calendar(records)] == [0.4, 0.3]


@pytest.mark.parametrize(
    ("rows", "coverage", "notice"),
    [
        (
            ["Subnational,2010-01-05,1-4 Y,3000,3000", "Subnational,2010-01-09,1-4 Y,3000,3001"],
            [1],
            "2010 (150%)",
        ),
        (["Subnational,2010-01,1-4 Y,2000,2200,80"], [0.4], ""),
        (["National,2010-01,1-4 Y,6000,6100,80"], [0.8], "survey's result"),
        (
            [
                "Rollover-National,2010-01,1-4 Y,2000,2000",
                "Rollover-National,2011-01,1-4 Y,1000,1000",
            ],
            [0.5, 0.25],
            "understated",
        ),
        (["National,2031-01,1-4 Y,9000,9000"], [], ""),
    ],
    ids=["capped", "local survey", "national survey", "long roll-out", "after the last year"],
)
def test_national_coverage(file, rows, coverage, notice):
    text = who_list(*(f"FollowUp,{row}" for row in rows))
    records = place_records([file("list.csv", text)], "GHA", PEOPLE)
    assert [campaign[3] for campaign in calendar(records)] == coverage
    assert [notice in text for text in records.notices] == [True] * bool(notice)


def test_tidy_rows_add_only_when_their_round_says_so(file):
    rows = ["2010,1-4y,0.5,M,a,", "2010,1-4y,0.3,M,a,", "2010,1-4y,0.1,M,,Hard to reach"]
    path = file("own.csv", TIDY + "".join(f"My Town,{row}\n" for row in rows))
    records = place_records([path], "my town", PEOPLE)
    assert [campaign.coverage for campaign in records.campaigns_without_reach] == [0.8]
    assert [(campaign.coverage, campaign.reach) for campaign in records.campaigns] == [
        (0.1, "hard-to-reach")
    ]
    assert not place_records([path], "GHA", PEOPLE).found


def test_the_newer_revision_wins_in_the_data_folder_and_own_figures_beat_both(file, home):
    keep(file("own.csv", "place,year,vaccine,coverage\nGHA,2021,mcv1,0.5"))
    keep(file("new.csv", "iso3,vaccine,2021,2020\nGHA,MCV1,80,70"))
    keep(file("old.csv", "iso3,vaccine,2020,2019\nGHA,MCV1,60,55\nGHA,RCV1,40,"))
    records = place_records(None, "GHA", PEOPLE)
    assert records.coverage == {"mcv1": {2019: 0.55, 2020: 0.7, 2021: 0.5}, "rcv1": {2020: 0.4}}
    assert "new.csv was used where it differs from old.csv: MCV1 in 2020." in records.notices
    assert len(records.sources) == 3


def test_the_later_of_listed_files_wins(file):
    paths = [file(f"{n}.csv", f"iso3,vaccine,2020\nGHA,MCV1,{n}") for n in (70, 60)]
    records = place_records(paths, "GHA", PEOPLE)
    assert records.coverage == {"mcv1": {2020: 0.6}}
    assert [source.name for source in records.sources] == ["60.csv"]


def test_two_releases_of_the_list_never_double_a_campaign(file, home):
    early = "CatchUp,National,2005-03,1-4 Y,4000,3000"
    revised = ["FollowUp,National,2011-02,1-4 Y,4000,3600", "FollowUp,National,2015-02,1-4 Y,,2000"]
    keep(file("new.csv", who_list(early, *revised)))
    keep(file("old.csv", who_list(early, "FollowUp,National,2010-02,1-4 Y,4000,1000")))
    keep(file("own.csv", TIDY + "GHA,2015,1-4y,0.6,MR,,\nGHA,2011-03,1-4y,0.02,MR,,"))
    records = place_records(None, "GHA", PEOPLE)
    assert [(int(campaign[0]), campaign[3]) for campaign in calendar(records)] == [
        (2005, 0.75),
        (2011, 0.9),
        (2011, 0.02),
        (2015, 0.6),
    ]
    assert any("new.csv was used in place of 2 campaigns in old.csv" in n for n in records.notices)


def test_a_file_of_the_wrong_kind_is_refused(file):
    with pytest.raises(InputError, match="holds cases"):
        place_records(
            [file("a.csv", "place,year,disease,cases\nGHA,2020,measles,1")], "GHA", PEOPLE
        )


def test_reported_cases_need_a_whole_year(file):
    months = [(2018, m) for m in range(1, 13)] + [(2019, m) for m in range(1, 13)] + [(2020, 1)]
    text = "place,disease,year,month,cases\nGHA,measles,2019,,99\nGHA,rubella,2017,,5\n"
    text += "".join(f"GHA,measles,{year},{month},2\n" for year, month in months)
    notices = []
    cases, sources = reported_cases(file("cases.csv", text), "GHA", "measles", notices)
    assert notices == ["Reported measles cases for 2020 lack some months, and are left out."]
    assert cases.to_numpy().tolist() == [[2018, 24], [2019, 99]]
    assert [source.role for source in sources] == ["cases"]


def test_indias_campaign_of_2000_is_small_nationally(shared):
    india = offline_demography("IND", (2020, 2025))
    records = place_records([shared / "data/campaigns/Summary_MR_SIA.csv"], "IND", india)
    [campaign] = [campaign for campaign in records.campaigns_without_reach if campaign.year == 2000]
    children = india.population[2000 - 1950] @ share_in_range(SINGLE_YEAR_EDGES, 0.75, 5)
    assert campaign.coverage == pytest.approx(739_417 / children, rel=1e-5)
    assert campaign.coverage < 0.01


def test_every_scheduled_second_dose_follows_the_first(shared):
    table = read_document(shared / "data/schedule/vaccine-schedule-data.xlsx").tables["schedule"]
    ages = table.pivot(index="place", columns="vaccine", values="age_years")
    assert ages["mcv1"].between(0.5, 1.5).all()
    assert not (ages["mcv2"] <= ages["mcv1"]).any()
