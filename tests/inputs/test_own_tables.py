import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from koplik.core.errors import InputError
from koplik.inputs.demography.population import in_people
from koplik.inputs.place import load_place, offline_demography
from koplik.readers.documents import read_document
from koplik.readers.store import keep

BANDS = [f"{age}-{age + 4}" for age in range(0, 80, 5)] + ["80+"]
PEOPLE = np.round(600_000 * np.exp(-0.13 * np.arange(17)))
FERTILE = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


def table(kind, values, place="Hill", year=2011, ages=BANDS, **others):
    columns = {"place": place, "year": year, "age": ages, kind: values} | others
    return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})


def census(scale=1.0, **keys):
    return table("population", scale * PEOPLE, **keys)


def load(name="Hill", years=(2011, 2030), borrow_from="India", **tables):
    sources = {
        kind: table if isinstance(table, list) else [table] for kind, table in tables.items()
    }
    return load_place(name, years, sources, borrow_from)


def offline(code):
    return offline_demography(code, (2011, 2030))


def says(place, words):
    return any(words in notice for notice in place.notices)


def test_one_census_follows_the_donors_change_by_age():
    place = load(population=census())
    people, india = place.demography.population, offline("IND").population
    assert_allclose(np.add.reduceat(people[61], np.arange(0, 81, 5)), PEOPLE)
    assert_allclose((people / people[61])[:, :75], (india / india[61])[:, :75])
    assert (place.code, place.first_data_year) == ("Hill", 2011)
    assert says(place, "ends in 2011; later years follow the change at each age in India")
    assert says(place, "Borrowed from India: female share, mortality, fertility and contacts")
    assert says(place.since(1990), "starts in 2011") and not says(place.since(2011), "starts in")
    assert place.since(1990).fatality.shape == place.since(1990).demography.population.shape


def test_births_follow_from_own_women_and_fertility():
    by_sex = pd.concat([census(0.6, sex="female"), census(0.4, sex="male")])
    place = load(population=by_sex, fertility=table("fertility", 0.1, ages=FERTILE))
    assert place.demography.births[61] == pytest.approx(0.1 * 0.6 * PEOPLE[3:10].sum())
    assert not says(place, "Check that the two tables agree")
    few = load(population=by_sex, fertility=table("fertility", 0.02, ages=FERTILE))
    assert says(few, "Check that the two tables agree")


def test_borrowed_fertility_is_scaled_to_the_places_own_children():
    fewer_children = census().assign(population=PEOPLE * np.where(np.arange(17) == 0, 0.5, 1))
    usual, fewer = (load(population=table) for table in (census(), fewer_children))
    people = fewer.demography
    assert people.births[61] == pytest.approx(usual.demography.births[61] / 2)
    mothers = people.population * people.female_share * people.fertility_per_year
    assert_allclose(people.births, mothers.sum(axis=1))
    assert says(fewer, "The fertility of India is rescaled")


def test_years_between_are_linear_whatever_their_bands():
    later = table("population", [2e6, 3e6, 5e6], year=2021, ages=["0-4", "5-14", "15+"])
    people = load(population=[census(), later]).demography.population
    assert people[71].sum() == pytest.approx(1e7)
    assert_allclose(people[63], 0.8 * people[61] + 0.2 * people[71])
    india = offline("IND").population[71]
    assert_allclose(people[71, 15:], 5e6 * india[15:] / india[15:].sum())


def test_a_later_table_replaces_the_years_that_it_has():
    first = pd.concat([census(), census(year=2020)])
    totals = load(population=[first, census(2, year=2020)]).demography.population.sum(axis=1)
    assert_allclose(totals[[61, 70]], np.array([1, 2]) * PEOPLE.sum())


def test_a_total_takes_the_donors_ages():
    place = load(population=table("population", [1e6], ages="all"))
    india = offline("IND").population[61]
    assert_allclose(place.demography.population[61], 1e6 * india / india.sum())
    assert says(place, "totals without ages")


def test_a_countrys_table_is_carried_on_by_the_uns_trend():
    kenya = offline("KEN")
    given = table("population", 1.1 * kenya.population[61], "Kenya", ages=range(101))
    place = load("KEN", borrow_from=None, population=given)
    assert_allclose(place.demography.population[:, :75], 1.1 * kenya.population[:, :75])
    assert_allclose(place.demography.births, 1.1 * kenya.births)
    assert len(place.notices) == 1 and says(place, "later years follow the UN's trend")


def test_unlabelled_thousands_are_caught():
    kenya = offline("KEN").population[61]
    given = table("population", kenya / 1000, "Kenya", ages=range(101))
    place = load("Kenya", population=given)
    assert_allclose(place.demography.population[61], kenya)
    assert says(place, "read as thousands")
    mixed = pd.concat([given, census(0.001).astype({"age": str})]).astype({"age": str})
    shown, notices = in_people(read_document(mixed, "population").tables["population"], "a.csv")
    totals = shown.groupby("place")["value"].sum().to_dict()
    assert totals == pytest.approx({"KEN": kenya.sum(), "Hill": PEOPLE.sum() / 1000})
    assert "Kenya in a.csv" in notices[0]


def test_doubtful_populations_are_used_with_a_notice():
    place = load("Kenya", population=census(place="Kenya"))
    assert place.demography.population[61].sum() == pytest.approx(PEOPLE.sum())
    assert says(place, "where the UN has")
    assert says(load(population=census(0.001)), "If that is thousands")
    heaped = table("population", np.where(np.arange(101) % 5, 1e4, 3e4), ages=range(101))
    assert says(load(population=heaped), "heaped")


def test_a_tiny_island_runs_on_its_own_table():
    place = load("Niue", borrow_from=None, population=census(0.0004, place="Niue"))
    assert place.demography.population[61].sum() == pytest.approx(0.0004 * PEOPLE.sum())
    assert says(place, "from Tonga")


def test_mortality_by_sex_is_weighted_and_sets_fatality():
    population = pd.concat([census(0.75, sex="female"), census(0.25, sex="male")])
    rates = [table("mortality", rate, sex=sex) for sex, rate in (("female", 0.01), ("male", 0.03))]
    place = load(population=population, mortality=pd.concat(rates))
    assert_allclose(place.demography.mortality_per_year[61, :90], 0.015)
    expected = np.exp(-1.63 - 0.039 * 11) * (1 - np.exp(-0.075)) ** 0.709
    assert place.fatality[61, 0] == pytest.approx(expected)


def test_a_place_with_all_its_tables_needs_no_donor():
    contacts = pd.DataFrame([[5.0, 1.0], [0.5, 4.0]], ["0-14", "15+"], ["0-14", "15+"])
    tables = {
        "population": pd.concat([census(), census(year=2030)]),
        "mortality": table("mortality", 0.01, year=None),
        "fertility": table("fertility", 0.12, year=None, ages=FERTILE),
    }
    place = load(borrow_from=None, contacts=contacts, **tables)
    assert_allclose(place.contacts.per_day, contacts)
    assert_allclose(place.contacts.edges_years, [0, 15, 101])
    assert_allclose(place.demography.births, 0.12 * 0.5 * PEOPLE[3:10].sum())
    assert says(place, "half is taken to be female")
    with pytest.raises(InputError, match=r"no table of contacts.*borrow_from"):
        load(borrow_from=None, **tables)


def test_a_transposed_matrix_is_noticed_and_not_changed():
    bands = ["0-59", "60+"]
    right = pd.DataFrame([[5.0, 0.4], [8.0, 1.0]], bands, bands)
    assert not says(load("Kenya", contacts=right), "transposed")
    place = load("Kenya", contacts=right.T)
    assert says(place, "transposed") and place.contacts.per_day[0, 1] == 8


def test_one_fatality_for_a_country_is_halved_from_five():
    place = load("Kenya", fatality=table("fatality", [0.04], "Kenya", None, None))
    assert_allclose(place.fatality[:, [0, 4, 5, 100]], np.tile([0.04, 0.04, 0.02, 0.02], (81, 1)))
    assert says(place, "halved from five")


def test_fatality_is_linear_between_years_and_then_held():
    rows = [
        table("fatality", [ratio, ratio / 4], "Kenya", year, ["0-4", "5+"])
        for year, ratio in ((2000, 0.04), (2020, 0.02))
    ]
    place = load("Kenya", fatality=pd.concat(rows))
    assert_allclose(place.fatality[[0, 60, 70, 80], 0], [0.04, 0.03, 0.02, 0.02])
    assert place.fatality[80, 5] == pytest.approx(0.005)
    assert says(place, "ends in 2020; later years keep that year's values")


def test_the_donors_rows_stand_in_for_those_that_a_table_lacks():
    place = load(population=census(), fatality=table("fatality", [0.04], "India", None, None))
    assert place.fatality[70, 0] == 0.04
    assert says(place, "no fatality for Hill") and says(place, "contacts and fatality.")


def test_the_scenario_wins_over_the_data_folder_and_that_over_offline_data(home, tmp_path):
    kept = tmp_path / "kept.csv"
    table("fatality", [0.04], "Kenya", None, None).to_csv(kept, index=False)
    uganda = load("Uganda").fatality
    keep(kept)
    assert load("Kenya").fatality[70, 0] == 0.04
    assert any("kept.csv" in source.name for source in load("Kenya").sources)
    assert_allclose(load("Uganda").fatality, uganda)
    named = table("fatality", [0.01], "Kenya", None, None)
    assert load("Kenya", fatality=named).fatality[70, 0] == 0.01


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "Hil", "population": census()}, 'Did you mean "Hill"'),
        ({"name": "Kenya", "borrow_from": None, "population": census()}, "no rows for Kenya.*Hill"),
        ({"population": census(), "borrow_from": None}, "ends in 2011.*borrow_from"),
        ({"population": census().drop(index=2)}, "in 2011 lacks ages 10 to 14"),
        ({"population": census().drop(index=0)}, "lacks ages 0 to 4"),
        ({"population": census()[:3]}, "stops at age 14"),
        ({"population": census(ages=["0-9", *BANDS[1:]])}, "more than one row for age 5"),
        ({"population": census(-1)}, "-600,?000"),
        ({"population": census(0)}, "zero at every age"),
        ({"population": census(sex="female")}, "one sex only"),
        (
            {"population": pd.concat([census(sex=s) for s in ("female", "male", "both")])},
            "females and males add up to",
        ),
        ({"population": census(), "mortality": table("mortality", [0.01], ages=None)}, "age"),
        ({"population": census(), "mortality": table("mortality", 45.0)}, "1,?000"),
        ({"population": census(), "fertility": table("fertility", 90.0, ages=FERTILE)}, "1,?000"),
    ],
)
def test_bad_tables(keys, words):
    with pytest.raises(InputError, match=words):
        load(**keys)


def test_real_tables(shared):
    data = shared / "data"
    place = load(
        "Somalia",
        borrow_from=None,
        population=data / "demography" / "unwpp_population_data.csv",
        mortality=data / "vimc" / "202110gavi-3_dds-201910_2_mort_rate_both.csv",
        fatality=data / "fatality" / "cfr_portnoy.csv.gz",
        contacts=data / "contacts" / "polymod_physical_uk.csv",
    )
    people, un = place.demography, offline("SOM")
    assert_allclose(people.population.sum(axis=1), un.population.sum(axis=1), rtol=0.05)
    assert_allclose(people.births, un.births, rtol=0.15)
    assert not says(place, "South Sudan")
    assert (place.fatality[70:] == place.fatality[70]).all()
    wolfson = load("Afghanistan", fatality=data / "fatality" / "cfr_wolfson.csv")
    assert_allclose(wolfson.fatality[70, [0, 5]], [0.04, 0.02])
