"""From sheets and tables to arrays: inheritance, names, and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import koplik
from koplik.core.errors import InputError
from koplik.engine.fingerprint import fingerprint
from koplik.inputs.districts.names import UnmatchedNames
from koplik.inputs.districts.place import district_place
from koplik.inputs.resolve import resolve_places
from koplik.readers.store import keep
from tests.districts import HISTORY, notice, resolved, scenario, sheet

WHOLE = [8_000_000, 8_000_000, 16_000_000]  # about all of Ghana in 2020


def mcv1(inputs, year, strategy=None):
    programme = (strategy or inputs.history).programme("measles", year, year)
    return inputs.districts.districts.coverage(programme, 0)[0]


def cases(names, counts, **columns):
    return pd.DataFrame({"district": names, "year": 2022, "cases": counts, **columns})


def test_a_part_of_a_country_leaves_a_rest_and_follows_the_national_trend():
    inputs = resolved(sheet())
    people, national = inputs.districts.districts.demography, inputs.place.demography
    assert inputs.districts.names == ("Bôlé Hills", "Plain", "Coast", "Rest of country")
    assert inputs.districts.is_rest.tolist() == [False, False, False, True]
    assert people.people(2020)[:3] == pytest.approx([400_000, 300_000, 900_000])
    for year in (1990, 2030):
        row = year - national.first_year
        assert people.people_by_age(year).sum(axis=0) == pytest.approx(national.population[row])
    assert people.total().between(1990, 1990).births == pytest.approx(
        national.between(1990, 1990).births
    )


def test_births_and_children_are_kept_as_given():
    given = sheet(births=[20_000, None, 18_000], under_5=[90_000, 30_000, None])
    people = resolved(given).districts.districts.demography
    assert people.births[2020 - 1950, [0, 2]] == pytest.approx([20_000, 18_000])
    assert people.people_by_age(2020)[:2, :5].sum(axis=1) == pytest.approx([90_000, 30_000])
    assert people.people_by_age(2020)[:3].sum(axis=1) == pytest.approx(given["population"])


def test_a_district_with_nobody_in_it_is_kept_with_a_warning():
    inputs = resolved(sheet(population=[4e5, 0, 9e5], births=[2e4, 0, 2e4]))
    assert inputs.districts.districts.demography.people(2020)[1] == pytest.approx(1)
    assert "Plain" in notice(inputs, "district-population-tiny")


def test_a_table_of_ages_gives_the_districts_and_their_ages():
    ages = pd.DataFrame(
        {
            "district": ["Farm"] * 3 + ["Town"] * 3,
            "year": 2020,
            "age": ["0-4", "5-14", "15+"] * 2,
            "population": [50_000, 70_000, 100_000, 10_000, 20_000, 190_000],
        }
    )
    people = resolved(ages).districts.districts.demography
    assert people.people_by_age(2020)[:2, :5].sum(axis=1) == pytest.approx([50_000, 10_000])
    assert people.births[70, 0] == pytest.approx(5 * people.births[70, 1])


def test_coverage_keeps_its_distance_on_the_logit_scale_within_limits():
    rising = {"strategies": {"up": {"mcv1": {"coverage": 0.99}}}}
    inputs = resolved(sheet(mcv1=[0.3, 0.97, None]), keys=rising)
    assert mcv1(inputs, 2020)[:3] == pytest.approx([0.3, 0.97, 0.6])
    later = mcv1(inputs, 2030)
    assert logit(later[0]) - logit(0.7) == pytest.approx(logit(0.3) - logit(0.6))
    assert later[1:3] == pytest.approx([0.98, 0.7])
    assert mcv1(inputs, 2030, inputs.strategies["up"])[0] > 0.9
    assert not mcv1(inputs, 1980).any()
    assert "Coast" in notice(inputs, "district-coverage-missing")


def test_districts_that_make_up_the_country_are_reconciled_with_it():
    inputs = resolved(sheet(population=WHOLE, mcv1=[0.7, 0.95, 0.9]))
    coverage = mcv1(inputs, 2020)
    assert not inputs.districts.is_rest.any()
    assert np.average(coverage, weights=WHOLE) == pytest.approx(0.6)
    assert np.diff(logit(coverage)) == pytest.approx(np.diff(logit([0.7, 0.95, 0.9])))
    assert "60.0%" in notice(inputs, "district-coverage-reconciled")


def test_coverage_over_100_percent_and_silence_are_flagged_and_do_not_look_safest():
    inputs = resolved(sheet(mcv1=["130%", "90%", "50%"], cases=[12, 0, None]))
    assert inputs.districts.over_100.tolist() == [True, False, False, False]
    assert inputs.districts.silent.tolist() == [False, True, True, False]
    assert mcv1(inputs, 2020)[:3] == pytest.approx([0.8, 0.9, 0.5])
    assert mcv1(resolved(sheet(mcv1=[1.3, 0.4, 0.5])), 2020)[0] == pytest.approx(0.6)
    assert "Bôlé Hills" in notice(inputs, "district-coverage-capped")
    assert "Plain and Coast" in notice(inputs, "districts-silent")


def test_a_denominator_that_was_lately_too_small_is_not_trusted_the_year_after():
    earlier = sheet(year=2019, mcv1=["130%", "70%", "50%"])
    inputs = resolved(pd.concat([earlier, sheet(mcv1=["99%", "70%", "50%"])]))
    assert mcv1(inputs, 2020)[:3] == pytest.approx([0.7, 0.7, 0.5])


def test_names_match_whatever_their_case_accents_and_spacing():
    table = cases(["BOLE_HILLS", "plain district", "Seaside"], [1, 2, 3])
    for aliases in ({"Seaside": "Coast"}, {"coast": "seaside"}):
        reports = resolved(sheet(), table, aliases=aliases).districts.districts.reports
        assert reports.yearly(2022)[0][:3].tolist() == [1, 2, 3]


def test_an_unmatched_name_is_listed_with_the_alias_that_settles_it():
    table = cases(["Plane", "Coast", "Abroad"], [1, 2, 3])
    with pytest.raises(UnmatchedNames, match='"Plane" = "Plain"') as raised:
        resolved(sheet(), table)
    abroad, plane = sorted(pickle.loads(pickle.dumps(raised.value)).unmatched, key=str)
    assert "Coast" in abroad.choices
    inputs = resolved(sheet(), table, aliases={plane.alias: plane.nearest, abroad.alias: ""})
    assert np.nansum(inputs.districts.districts.reports.annual) == 3
    assert "Abroad" in notice(inputs, "district-rows-left-out")


def test_two_districts_may_share_a_name_and_one_may_have_a_countrys():
    given = sheet(district=["Niger", "Obi", "Obi"])
    inputs = resolved(given, cases(["Obi", "Obi"], [5, 7], region=["south", "north"]))
    assert inputs.districts.labels[:3] == ("Niger", "Obi (North)", "Obi (South)")
    assert inputs.districts.districts.reports.yearly(2022)[0][1:3].tolist() == [7, 5]
    assert inputs.districts.members(["Obi (South)", "Niger"], "here").tolist() == [1, 0, 1, 0]
    with pytest.raises(InputError, match=r"Obi \(North\) or Obi \(South\)\. Add a region column"):
        resolved(given, cases(["Obi"], [5]))
    with pytest.raises(UnmatchedNames, match=r"Niger \(South\)"):
        resolved(given, cases(["Niger"], [5], region="South"))


def test_a_regions_coverage_serves_its_districts_unless_they_have_their_own():
    regional = pd.DataFrame({"region": ["North"], "year": 2020, "vaccine": "mcv1", "coverage": 0.4})
    inputs = resolved(sheet(mcv1=[None, 0.8, 0.9]), regional)
    assert mcv1(inputs, 2020)[:3] == pytest.approx([0.4, 0.8, 0.9])


def test_months_from_as_of_on_and_an_unfinished_years_total_are_unseen():
    months = cases(["Plain"] * 3, [1, 10, 100], month=[1, 2, 3])
    reports = resolved(sheet(), months, cases(["Coast"], [50])).districts.districts.reports
    assert reports.yearly(2022, 2)[0] == pytest.approx([np.nan, 11, np.nan, np.nan], nan_ok=True)
    assert reports.yearly(2022)[0][1:3].tolist() == [111, 50]


def test_a_campaign_goes_to_its_districts_and_regions_only():
    campaign = {"date": 2028, "ages": "9-59m", "coverage": 0.9, "districts": ["north"]}
    inputs = resolved(sheet(), keys={"strategies": {"north": {"campaigns": [campaign]}}})
    (national,) = inputs.strategies["north"].campaigns
    assert inputs.districts.districts.campaign_coverage(national) == pytest.approx([0.9, 0.9, 0, 0])
    assert national.coverage == pytest.approx(0.9 * 0.7 / 32.2, rel=0.02)
    (local,) = district_place(inputs, 1).strategies["north"].campaigns
    assert (local.coverage, local.districts) == (pytest.approx(0.9), ())
    assert district_place(inputs, 2).strategies["north"].campaigns == ()


def test_a_districts_own_round_stands_in_for_the_national_one():
    history = HISTORY | {"campaigns": [{"date": "2018-10", "ages": "9-59m", "coverage": 0.8}]}
    own = pd.DataFrame({"district": ["Plain"], "date": "2019-02", "ages": "9-59m", "coverage": 0.5})
    inputs = resolved(sheet(), own, keys={"history": history})
    by_round = [inputs.districts.districts.campaign_coverage(c) for c in inputs.history.campaigns]
    assert np.array(by_round) == pytest.approx(np.array([[0.8, 0, 0.8, 0.8], [0, 0.5, 0, 0]]))


def test_each_place_takes_its_own_rows():
    both = sheet(place=["Ghana", "Ghana", "Togo"])
    ghana, togo = resolve_places(scenario(both, keys={"place": ["Ghana", "Togo"]}))
    assert (len(ghana.districts.names), togo.districts.names[0]) == (3, "Coast")
    with pytest.raises(InputError, match="Add a place column"):
        resolve_places(scenario(sheet(), keys={"place": ["Ghana", "Togo"]}))


def test_the_same_files_give_the_same_fingerprint():
    first, second = (resolved(sheet(), aliases={"a": "b"}).districts for _ in range(2))
    assert (
        fingerprint(first) == fingerprint(second) == fingerprint(pickle.loads(pickle.dumps(first)))
    )


SIX = {"region": None, "district": list("ABCDEF")}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"district": ["Plain", "Plain", "Coast"]}, "Plain"),
        ({"district": ["Plain", "PLAIN.", "Coast"]}, "(?i)Plain"),
        ({"population": None, "births": [9, 9, 9]}, "no population is given"),
        ({"population": [4e5, None, 9e5]}, "no population for Plain"),
        ({"population": [0.4, 0, 0.9]}, "not thousands or millions"),
        ({"district": ["A", "B", "Ghana"], "population": [1e5, 2e5, 3e5]}, "like the total"),
        (SIX | {"population": [1e5, 2e5, 3e5, 4e5, 5e5, 15e5]}, "F looks like the total"),
        (SIX | {"population": [5100, 5200, 5300, 5400, 5500, 5600]}, "look like thousands"),
        ({"population": [4e7, 3e7, 2e7]}, "Check the place and the year"),
        ({"births": [4e5, 9e3, 9e3]}, "births"),
        ({"under_5": [3e5, 9e3, 9e3]}, "under_5"),
        ({"cost_per_dose": [0, 1, 1]}, "cost_per_dose"),
        ({"latitude": [1.1e6, 1e6, 6e5], "longitude": [7e5, 7e5, 8e5]}, "degrees"),
    ],
)
def test_a_bad_sheet_gets_one_clear_message(columns, message):
    with pytest.raises(InputError, match=message):
        resolved(sheet(**columns))


def test_campaigns_need_districts_that_exist():
    keys = {
        "strategies": {"one": {"campaigns": [{"date": 2028, "ages": "9-59m", "coverage": 0.9}]}}
    }
    keys["strategies"]["one"]["campaigns"][0]["districts"] = ["Nort"]
    with pytest.raises(InputError, match=r'campaigns\[1\]\.districts has "Nort".*mean "North"'):
        resolved(sheet(), keys=keys)
    with pytest.raises(InputError, match=r"Add a \[districts\] table"):
        resolve_places(koplik.Scenario(place="Ghana", years=[2027, 2030], history=HISTORY, **keys))


def test_a_misspelt_key_of_a_mapping_is_named():
    with pytest.raises(InputError, match=r'colum is not a known key\. Did you mean "column"'):
        scenario({"file": "cases.csv", "colum": {"district": "Zone"}})


def test_a_planned_round_counts_only_once_it_is_taken_as_held_and_a_response_replaces_none():
    history = HISTORY | {"campaigns": [{"date": "2024-10", "ages": "9-59m", "coverage": 0.8}]}
    own = pd.DataFrame({"district": "Plain", "date": ["2024-12", "2026-03"], "ages": "9-59m"})
    own = own.assign(coverage=0.5, activity=["response", "campaign"], planned=[False, True])
    given = scenario(sheet(), own, keys={"history": history})
    national, response = resolve_places(given)[0].history.campaigns
    assert (national.districts, response.response) == ((), True)
    assert resolve_places(given, planned_before=2026.9)[0].history.campaigns[-1].planned


def test_cases_by_district_in_the_data_folder_are_used_if_their_names_match(home, tmp_path):
    cases(["Plain", "Seaside"], [4, 9], place="Ghana").to_csv(tmp_path / "kept.csv", index=False)
    keep(tmp_path / "kept.csv")
    assert "kept.csv" in notice(resolved(sheet()), "kept-cases-unmatched")
    reports = resolved(sheet(), aliases={"Seaside": "Coast"}).districts.districts.reports
    assert reports.yearly(2022)[0][1:3].tolist() == [4, 9]


def test_odd_births_and_old_figures_get_warnings():
    inputs = resolved(sheet(births=[4e4, 9e3, 25e3], mcv1=0.5))
    assert "in Bôlé Hills." in notice(inputs, "district-births-odd")
    assert "end in 2020" in notice(inputs, "district-figures-old")
