"""`koplik.brief` on made-up figures. Few candidates keep most of these quick."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import koplik
from koplik.analysis.brief.situation import Situation
from koplik.api.brief import brief_page, revised
from koplik.cli.main import execute
from koplik.inputs.place import offline_demography
from koplik.readers.store import keep
from koplik.report.html import render_body
from tests.browser import ALL_CHARTS_DRAWN, chromium, visiting

AS_OF = "2024-07"
CASES = pd.concat(
    [
        pd.DataFrame({"year": range(2015, 2024), "cases": [3000, 9000, 2000] * 3}),
        pd.DataFrame({"year": 2024, "month": range(1, 7), "cases": 900}),
    ],
    ignore_index=True,
).assign(place="NER", disease="measles")
HISTORY = {
    "mcv1": {"age": "9m", "coverage": {1985: 0.2, 2005: 0.5, 2023: 0.6}},
    "campaigns": [{"date": "2019-10", "ages": "9-59m", "coverage": 0.9}],
}
NIGER = {
    "place": "Niger",
    "years": [2025, 2030],
    "history": HISTORY,
    "fit": {"cases": CASES},
    "plan": {"interval_years": [2, 5], "ages": "9m-9y"},
}


def brief_of(workers=1, **keys):
    return koplik.brief(NIGER | keys, as_of=AS_OF, income_group="low", workers=workers)


def assert_same(one, other):
    assert one.advice == other.advice
    for name, table in one.tables.items():
        assert_frame_equal(table, other.tables[name], check_exact=True)


@pytest.fixture(scope="module")
def niger():
    return brief_of()


def test_a_choice_that_chance_could_decide_gets_a_larger_ensemble(niger, monkeypatch):
    def particles(found):
        (place,) = found._study.places
        return {option.outcome.infections.size for option in place.comparison.options}

    options = niger.tables["options"]
    limit = options["doses_per_extra_case_averted"].max()
    plan = NIGER["plan"] | {"max_doses_per_case": limit}
    at_the_limit = brief_of(workers=2, plan=plan)
    assert (particles(niger), particles(at_the_limit)) == ({512}, {3 * 512})
    cases = at_the_limit.tables["options"]["cases"]
    assert (cases != options["cases"]).all()
    assert cases.tolist() == pytest.approx(options["cases"].tolist(), rel=0.15)
    assert_frame_equal(at_the_limit.tables["forecast"], niger.tables["forecast"])
    monkeypatch.delattr(Situation, "repeat")
    assert_same(revised(at_the_limit, at_the_limit.scenario), at_the_limit)


def test_the_tables_hang_together(niger):
    forecast, immunity, options, _rounds = niger.tables.values()
    assert forecast["year"].tolist() == list(range(2001, 2028))
    reported = forecast.dropna(subset="reported")
    assert reported["reported"].tolist() == [3000, 9000, 2000] * 3
    assert forecast.eval("(low <= predicted <= high) and (0 <= outbreak_chance <= 1)").all()
    assert np.allclose(immunity.loc[:, "maternal":"susceptible"].sum(axis=1), immunity.population)
    assert options["advised"].tolist() == [False, True, False]
    none, often, seldom = options.itertuples()
    assert pd.isna(none.interval_years) and none.campaign_doses == 0
    assert none.cases > seldom.cases > often.cases > often.deaths > 0
    assert often.first_date == seldom.first_date == "2025-07"


def test_orders_include_wastage_and_prices_apply_to_doses_given(niger):
    rounds = niger.tables["rounds"]
    assert rounds[["date", "ages", "vaccine"]].to_numpy().tolist() == [
        ["2025-07", "9m-9y", "M"],
        ["2027-07", "9-59m", "M"],
    ]
    people = offline_demography("NER", (2025, 2025)).population[-1]
    first = rounds.iloc[0]
    assert first.target_population == pytest.approx(people[0] / 4 + people[1:10].sum(), abs=1)
    assert first.doses == pytest.approx(first.target_population / 0.9, abs=10)
    assert first.syringes == pytest.approx(1.1 * first.doses)
    assert first.safety_boxes == pytest.approx(first.syringes / 100, abs=1)
    assert first.vaccine_cost == pytest.approx(0.9 * first.target_population * 0.81)
    assert first.delivery_cost == pytest.approx(0.9 * first.target_population * 0.91)


def test_the_vaccine_is_mr_only_once_rubella_vaccine_is_routine(niger):
    strategies = {"mr": {"rcv1": {"with_measles_from": 2026}}}
    rounds = revised(niger, NIGER | {"strategies": strategies}).tables["rounds"]
    assert rounds["vaccine"].tolist() == ["M", "MR"]
    assert rounds[["vaccine_cost", "delivery_cost"]].isna().all(axis=None)


def test_page_one_asks_about_campaigns_and_names_no_key_or_model(niger):
    said = " ".join(niger.advice["NER"])
    assert said.startswith("Hold a nationwide measles campaign in July 2025 for ages 9 months to 9")
    assert "No campaign is recorded since October 2019; is that right?" in said
    assert "Outbreak response cannot wait for the advised round." in said
    assert "Five more points of coverage (to 65%)" in said
    assert "Reported cases run to June 2024. Routine coverage runs to 2023." in said
    assert not re.search(r"metapop|MCV|particle|`|\w_\w|\[", said)


def test_reports_from_as_of_on_change_nothing_nor_does_the_number_of_workers(niger):
    later = pd.DataFrame({"year": [2024, 2024, 2025], "month": [7, None, None], "cases": 1e6})
    cases = pd.concat([CASES, later.assign(place="NER", disease="measles")], ignore_index=True)
    assert_same(niger, brief_of(workers=3, fit={"cases": cases}))


def test_a_future_campaign_needs_no_new_filter_and_gives_the_same_brief(niger, monkeypatch):
    future = {"date": "2024-09", "ages": "9m-14y", "coverage": 0.95}
    fresh = brief_of(history=HISTORY | {"campaigns": [*HISTORY["campaigns"], future]})
    monkeypatch.setattr(Situation, "filtered", lambda _: pytest.fail("filtered again"))
    assert_same(revised(niger, fresh.scenario), fresh)
    assert fresh.tables["options"]["first_date"].tolist()[1:] == ["2026-09", "2029-09"]
    infections = [found.tables["forecast"]["infections"].iloc[-3] for found in (fresh, niger)]
    assert infections[0] < infections[1]
    past = {"campaigns": [*HISTORY["campaigns"], future | {"date": "2024-06"}]}
    with pytest.raises(pytest.fail.Exception, match="filtered again"):
        revised(niger, NIGER | {"history": HISTORY | past})


def test_a_typed_willingness_to_pay_replaces_the_limit_on_doses(niger):
    strict = NIGER | {"plan": NIGER["plan"] | {"max_doses_per_case": 0.1}}
    refused = revised(niger, strict | {"costs": {"income_group": "low"}})
    assert refused.tables["rounds"].empty
    assert refused.advice["NER"][0].startswith("Vaccinate now where the outbreak is.")
    assert "The largest gaps are among those born in" in refused.advice["NER"][1]
    paid = revised(niger, strict | {"costs": {"income_group": "low", "willingness_to_pay": 1e4}})
    assert paid.tables["options"]["advised"].tolist() == [False, True, False]


def test_french_reaches_every_sentence_and_says_who_translated_it(niger):
    english, french = (brief_page(niger, language) for language in ("en", "fr"))
    assert french.answer[0].startswith(
        "Organiser une campagne nationale contre la rougeole en juil"
    )
    assert "par un modèle" in french.subtitle and "ranslated" not in english.subtitle
    assert not re.search(r"\b(the|and|of|Caution)\b", render_body(french))


def test_the_example_is_labelled_and_its_first_two_printed_pages_are_the_ministers(tmp_path):
    assert execute(["brief", "nigeria", "--language", "fr", "--out", str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out" / "run.json").read_bytes())["example"]
    a4_inside_margins = {"width": 680, "height": 1024}
    report = (tmp_path / "out" / "report.html").as_uri()
    with chromium() as browser, visiting(browser, report, a4_inside_margins) as page:
        page.wait_for_function(ALL_CHARTS_DRAWN)
        assert "Ceci est une illustration" in page.inner_text(".data-check")
        page.emulate_media(media="print")
        second, third = (start.bounding_box()["y"] for start in page.locator(".new-page").all())
    assert max(second, third - second) < a4_inside_margins["height"]


def test_planned_rounds_count_once_due_and_responses_once_they_have_happened(niger, tmp_path):
    path = tmp_path / "campaigns.csv"
    path.write_text(
        "ISO code,Year,Activity,Intervention,Start date,Age group,Extent,Status,"
        "Target population,Reached population\n"
        "NER,2023,Follow Up,Measles,2023-10-01,9-59 M,National,Planned,3000000,\n"
        "NER,2024,Outbreak Response,Measles,2024-09-01,9-59 M,National,Done,3000000,3000000\n"
        "NER,2026,Follow Up,Measles,2026-10-01,9-59 M,National,Planned,3000000,\n"
    )
    found = brief_of(history=HISTORY | {"files": path})
    said, notices = " ".join(found.advice["NER"]), " ".join(found.notices)
    assert "The campaign planned for October 2023 (9 to 59 months) is counted as held" in said
    assert found.tables["options"]["first_date"].tolist()[1:] == ["2025-10", "2028-10"]
    assert "planned for 2026-10-01, which are not counted" in notices and "Left out" not in notices


def test_districts_are_ranked_mapped_flagged_and_their_names_stay_text(tmp_path):
    names = ["<i>Low</i>", "=Silent", "Overstated"]
    sheet = pd.DataFrame(
        {
            "district": names,
            "year": 2023,
            "population": [2e6, 2e6, 1e6],
            "mcv1": [0.2, 0.6, 1.04],
            "cases": [900, 0, 20],
            "latitude": [13.5, 14.0, 15.0],
            "longitude": [2.1, 7.0, 9.0],
        }
    )
    found = brief_of(districts={"files": [sheet]})
    risk = found.tables["risk"]
    assert ",".join(risk) == (
        "place,region,district,population,susceptible_under_5,expected_cases,outbreak_chance,rank"
    )
    assert risk["rank"].tolist() == [1, 2, 3, 4]
    assert risk["district"].iloc[0] == names[0]
    # Both flagged districts are held to the country's coverage, so neither looks safer than it.
    gaps = risk.set_index("district").eval("susceptible_under_5 / population")
    assert gaps[names[1:]].tolist() == pytest.approx([gaps["Rest of country"]] * 2, rel=0.1)
    assert any("2 districts report no cases or over 100%" in text for text in found.advice["NER"])
    report = (found.save(tmp_path / "out") / "report.html").read_text("utf-8")
    assert report.count('"geoshape","stroke"') == 2
    assert "<i>Low" not in report and "&lt;i&gt;Low" in report
    assert "'=Silent" in (tmp_path / "out" / "risk.csv").read_text("utf-8")


@pytest.fixture
def data_folder(home, tmp_path):
    """Coverage for three countries, and cases for one of those and one other."""
    years = range(1990, 2024)
    coverage = [
        (place, year, "mcv1", share)
        for place, share in (("NGA", 0.5), ("LKA", 0.99), ("TUV", 0.95))
        for year in years
    ]
    cases = [(place, year, "measles", 0) for place in ("LKA", "NIC") for year in years]
    tables = {"coverage": (coverage, "vaccine"), "cases": (cases, "disease")}
    for name, (rows, kind) in tables.items():
        path = tmp_path / f"{name}.csv"
        pd.DataFrame(rows, columns=["place", "year", kind, name]).to_csv(path, index=False)
        keep(path)


def test_all_ranks_every_country_or_gives_a_reason_and_resumes(data_folder, tmp_path, monkeypatch):
    filtered, real = [], Situation.filtered

    def filter_or_stop(situation):
        filtered.append(situation.inputs.place.code)
        if filtered == ["LKA", "NGA", "TUV"]:
            raise KeyboardInterrupt
        return real(situation)

    monkeypatch.setattr(Situation, "filtered", filter_or_stop)
    with pytest.raises(KeyboardInterrupt):
        koplik.brief("all", as_of=AS_OF, out=tmp_path / "out", workers=1)
    found = koplik.brief("all", as_of=AS_OF, out=tmp_path / "out", workers=1)
    assert filtered.count("LKA") == 1
    ranking = pd.read_csv(tmp_path / "out" / "ranking.csv", index_col="place")
    assert (ranking.index[0], ranking.index[-1], len(ranking)) == ("NGA", "NIC", 4)
    assert "no measles coverage" in ranking.loc["NIC", "reason"]
    assert any("No reported cases were at hand" in sentence for sentence in found.advice["NGA"])
    assert "illustration" not in " ".join(found.advice["NGA"])
    assert "The chance of 1 or more reported cases in the next" in " ".join(found.advice["TUV"])
    with chromium() as browser, visiting(browser, (tmp_path / "out").as_uri()) as page:
        page.goto((tmp_path / "out" / "report.html").as_uri())
        page.wait_for_function(ALL_CHARTS_DRAWN)
        page.get_by_role("link", name="Sri Lanka").click()
        page.wait_for_url("**/LKA.html")
        page.wait_for_function(ALL_CHARTS_DRAWN)


def test_a_cluster_gives_each_place_the_brief_that_it_gets_alone(niger):
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        both = NIGER | {"place": ["Chad", "Niger"]}
        found = koplik.brief(both, as_of=AS_OF, income_group="low", scheduler=client)
    for name, alone in niger.tables.items():
        rows = found.tables[name].query("place == 'NER'").reset_index(drop=True)
        assert_frame_equal(rows, alone, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name a country"),
        (["Pakistan"], "no measles coverage for Pakistan. Run `koplik data fetch`"),
        (["Sri", "Lanka"], "no measles coverage for Sri Lanka"),
        (["all"], "The data folder has no measles coverage."),
        (["all", "Chad"], "must be the only source"),
        (["Pakistn"], 'no country, scenario file or example. Did you mean "Pakistan"'),
        (["missing.toml"], "no such file"),
        (["nigeria", "--as-of", "2026"], "expected a year and a month"),
        (["nigeria", "--as-of", "2090-01"], "from 2001-01 to 2085-12"),
    ],
)
def test_bad_sources_get_one_message(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert execute(["brief", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
