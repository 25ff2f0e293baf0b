import pytest

import koplik
from koplik.api.plan import plan_page
from koplik.api.results import tables_of
from koplik.report.page import Caution, Table
from koplik.report.rubella import rubella_answer, rubella_sections

CATCH_UP = {"date": "2027-02", "ages": "9m-14y", "coverage": 0.95, "vaccine": "MR"}
WEAK = {"rcv1": {"coverage": 0.6}}
STRONG = {"rcv1": {"coverage": 0.98, "age": "14m"}, "campaigns": [CATCH_UP]}
SCENARIO = {
    "place": "Ghana",
    "disease": "rubella",
    "years": [2027, 2056],
    "history": False,
    "strategies": {"none": {}, "weak": WEAK, "strong": STRONG},
    "parameters": {"metcalf": {"r0": 11}},
}


def tables(**keys):
    return tables_of(koplik.run(SCENARIO | keys))


def blocks(run, kind):
    (section,) = rubella_sections(run)
    return [block for block in section.blocks if isinstance(block, kind)]


def test_the_answer_names_the_best_strategy_and_the_harmful_one():
    run = tables()
    crs = run.annual.groupby("strategy").crs.sum()
    best, harm = rubella_answer(run)
    assert (
        f"“strong”, lowers congenital rubella syndrome (CRS) by {1 - crs.strong / crs.none:.0%}"
        in best
    )
    assert harm.startswith("CRS rises overall under “weak”. The worst year is")
    (table,) = blocks(run, Table)
    assert [row[0].text for row in table.rows] == ["weak", "strong"]
    assert table.rows[0][4].text == f"{crs.weak / crs.none:.2f}"
    assert not blocks(run, Caution)


def test_the_answer_says_when_its_years_are_not_those_of_the_totals():
    late = {"rcv1": {"with_measles_from": 2029}, "mcv1": {"coverage": 0.9}}
    run = tables(years=[2027, 2035], strategies={"late": late})
    assert "over 7 years from introduction, leaving out the years before" in rubella_answer(run)[0]


def test_a_short_run_is_not_called_safe():
    run = tables(years=[2027, 2029], strategies={"strong": STRONG})
    assert "3 years is too short to tell" in rubella_answer(run)[1]
    assert "Let years run to 2056" in blocks(run, Caution)[0].text


def test_several_places_get_totals_and_a_row_each():
    run = tables(place=["Ghana", "Chad"])
    assert "“weak” (in 2 places)" in rubella_answer(run)[1]
    totals, places = blocks(run, Table)
    assert totals.rows[0][4].text == "2 of 2"
    assert sorted(row[0] for row in places.rows) == ["Chad", "Ghana"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"strategies": {}}, "No strategy uses rubella vaccine"),
        ({"crs": {"risk": 0}}, "is no cong"),
    ],
)
def test_nothing_to_compare(keys, words):
    run = tables(**keys)
    assert words in rubella_answer(run)[0]
    assert rubella_sections(run)


def test_doses_for_girls_in_a_model_without_sexes_get_a_caution():
    run = tables(strategies={"girls": {"rcv1": {"coverage": 0.9, "age": "12y", "sex": "female"}}})
    assert "Use thompson" in blocks(run, Caution)[0].text


def test_the_plan_has_a_section_for_each_place():
    places = ["Ghana", "Chad", "Mali", "Togo"]
    keys = {"place": places, "history": {"mcv1": {"coverage": {2026: 0.6}}}, "plan": {"r0": 11}}
    plan = koplik.plan(SCENARIO | keys)
    assert "in 4 of 4 places with no campaigns" in plan_page(plan).answer[0]
    sections = plan_page(plan).sections
    assert [section.title.split()[-1] for section in sections] == places
    lowest = plan.tables["rubella_plan"].lowest_coverage[0]
    assert sections[0].blocks[1].rows[0][1].text == f"{lowest:.0%}"
