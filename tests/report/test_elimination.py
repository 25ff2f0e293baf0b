import koplik
from koplik.api.results import tables_of
from koplik.report.elimination import elimination_sections
from koplik.report.page import Caution, Chart, Table

EXAMPLE = koplik.load("under-vaccinated")


def sections(**keys):
    return elimination_sections(tables_of(koplik.run(EXAMPLE.replace(**keys))))


def blocks(section, kind):
    return [block for block in section.blocks if isinstance(block, kind)]


def test_the_example_shows_immunity_the_group_and_that_a_lull_may_not_last():
    stops, group = sections()
    finding = stops.blocks[0].text
    assert "It does not stop under “no-response”." in finding
    assert "only another lull" in finding
    assert "an importation could start it again" in finding
    assert "Threshold, 1 − 1/R0" in [entry.label for entry in blocks(stops, Chart)[0].legend]
    assert group.blocks[0].text.startswith("The group is 2% of the people.")
    assert len(blocks(group, Table)[0].rows) == 3
    assert not blocks(stops, Caution) + blocks(group, Caution)


def test_without_a_group_or_importations_transmission_has_stopped_for_good():
    (stops,) = sections(parameters={"thompson": {"r0": 12, "die_out_from": 2010}}, strategies=None)
    assert stops.blocks[0].text == "Transmission stops by 2026 under “current”."


def test_cautions_name_the_place_with_frequent_importation_or_doses_left_over():
    own = {"NLD": {"parameters": {"thompson": {"die_out_from": 2010, "under_vaccinated_share": 0}}}}
    scenario = EXAMPLE.replace(
        place=["NLD", "KEN"],
        parameters={"thompson": {"r0": 12, "under_vaccinated_share": 0.2}},
        places=own,
        strategies=None,
    )
    results = koplik.run(scenario)
    stops, group = elimination_sections(tables_of(results))
    assert stops.blocks[0].text == "Of the 2 places, transmission stops in 1 under “current”."
    assert "imported all the time in Kenya" in blocks(stops, Caution)[0].text
    assert any(notice.startswith("Kenya: Some coverage is so high") for notice in results.notices)
    assert "20% of the people in Kenya" in group.blocks[0].text


def test_models_without_effective_immunity_have_no_section():
    assert sections(model="bauch", parameters=None) == []
    titles = [section.title for section in sections(model=["bauch", "thompson"])]
    assert titles == ["When transmission stops: thompson", "The under-vaccinated group: thompson"]
