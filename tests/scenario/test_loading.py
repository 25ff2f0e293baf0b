import codecs

import pandas as pd
import pytest

import koplik
from koplik import InputError, Scenario

START = 'place = "Côte d\'Ivoire"\nyears = [2026, 2030]\n'
CAMPAIGN = '[strategies.a]\ncampaigns = [{{ date = 2027, ages = "9-59m", coverage = 0.9{} }}]'


def load(tmp_path, content):
    path = tmp_path / "scenario.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return koplik.load(path)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + START.encode(),
        START.encode("utf-16"),
        START.encode("cp1252"),
        codecs.BOM_UTF16_BE + START.encode("utf-16-be"),
        START.encode("utf-16-le"),
        START.replace("\n", "\r\n").encode(),
        START.replace("\n", "\r").encode(),
    ],
)
def test_notepads_encodings_are_read(tmp_path, content):
    assert load(tmp_path, content).place == ("Côte d'Ivoire",)


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        (START.encode() + 'title = "Été"'.encode("cp1252"), ["line 3", "UTF-8"]),
        (START + ".".join("k" * 3000) + " = 1", ["line 3", "more than 20 dotted parts"]),
        (START + "[" + " . ".join(['"k"'] * 3000) + "]", ["line 3", "20 dotted parts"]),
        (START + "plan = { " + "k." * 3000 + "k = 1 }", ["line 3", "20 dotted parts"]),
        pytest.param(
            START + "".join(f"[strategies.s{number}]\n" for number in range(10_000)),
            ["at most 1,000 strategies", "10,000"],
            id="strategies",
        ),
        (START + "title = “Plan”", ["line 3", "straight quotes"]),
        (START + 'titel = "Plan"', ["titel is not a known key", '"title"']),
        ('plaec = "Ghana"\nyears = [2026, 2030]', ["plaec", '"place"']),
        ('place = "Ghana"', ["years is missing", "[2026, 2050]"]),
        ('place = "Ghana"\nyears = [2030, 2026]', ["years is [2030, 2026]", "[2026, 2030]"]),
        ('place = "Ghana"\nyears = [2026, 2150]', ["years[2] is 2150", "1950 to 2100"]),
        ('place = "Ghana"\nyears = 2026', ["years is 2026", "[2026, 2050]"]),
        (START + 'disease = "mumps"', ['disease is "mumps"', "measles, rubella"]),
        (START + 'model = "dynamics"', ['"dynamics"', '"dynamice"']),
        (START + 'model = "bauch"\ndisease = "rubella"', ["bauch has no rubella", "metcalf"]),
        (START + "history = true", ["history is true", "false"]),
        (START + "[history]\nmcv1 = { coverage = { 2020 = 90 } }", ["coverage.2020 is 90", "0.9"]),
        (START + "[history]\nmcv1 = { coverage = { 220 = 0.9 } }", ['key "220"', "year"]),
        (START + "[history]\nmcv1 = { age = 9 }", ["history.mcv1.age is 9", '"9m"']),
        (START + "[history]\nmcv1 = { rise = 0.1 }", ["mcv1.rise", "Move it to a strategy"]),
        (START + "[strategies.a]\nform = 2020", ["strategies.a.form", '"from"']),
        (START + "[strategies.a]\nmcv1 = { up_to = 0.9 }", ["strategies.a.mcv1 has up_to"]),
        (START + CAMPAIGN.format("").replace("0.9", "92"), ["[1].coverage is 92", "write 0.92"]),
        (START + CAMPAIGN.format("").replace("9-59m", "5y-9m"), ['ages is "5y-9m"', "younger"]),
        (START + CAMPAIGN.format("").replace("2027", '"Oct 2027"'), ['date is "Oct 2027"']),
        (START + CAMPAIGN.format(', reach = "hard"'), ['reach is "hard"', "hard-to-reach"]),
        (START + CAMPAIGN.format(', evry = "2y"'), ["campaigns[1].evry", '"every"']),
        (START + CAMPAIGN.format(", until = 2030"), ["has until but does not repeat"]),
        (START + 'disease = "rubella"\n' + CAMPAIGN.format(""), ["[1] has no vaccine", '"MR"']),
        (START + "[parameters.dynamice]\nR0 = 12", ["parameters.dynamice.R0", '"r0"']),
        (START + "[parameters.dynamice]\nr0 = -1", ["parameters.dynamice.r0 is -1", "greater"]),
        (START + "[parameters.dynamice]\nr0 = true", ["parameters.dynamice.r0", "a number"]),
        (START + "[parameters.verguet]\nro = 12", ["parameters.verguet.ro"]),
        (START + "[parameters.dinamice]\nr0 = 12", ['"dinamice"', '"dynamice"']),
        (START + "[places.GHA.parameters.dynamice]\nr0 = 12", ["places.GHA is not one of"]),
        (
            START
            + 'disease = ["measles", "rubella"]\nmodel = "metcalf"\nparameters.metcalf.r0 = 7',
            ["the same R0", "[parameters.metcalf.rubella]"],
        ),
        (START + "[uncertainty]\nfatality_factor = { uniform = [2, 1] }", ["[low, high]"]),
        (START + "[uncertainty.parameters.dynamice]\nr0 = { unifrom = [1, 2] }", ['"uniform"']),
    ],
)
def test_bad_input_gets_the_place_the_value_and_the_remedy(tmp_path, content, parts):
    with pytest.raises(InputError) as error:
        load(tmp_path, content)
    for part in ["scenario.toml", *parts]:
        assert part in str(error.value)


def test_a_missing_scenario_suggests_an_example():
    with pytest.raises(InputError, match=r'nigera: no such file.*"nigeria"'):
        koplik.load("nigera")


def test_paths_are_taken_from_the_scenarios_folder(tmp_path):
    scenario = load(tmp_path, START + "[data]\npopulation = 'tables\\people.csv'")
    assert scenario.files() == {"data.population": tmp_path / "tables" / "people.csv"}


def test_a_scenario_survives_being_written_as_toml(tmp_path):
    coverage = pd.DataFrame({"place": "GHA", "year": [2000], "vaccine": "MCV1", "coverage": 0.4})
    scenario = Scenario(
        place="Ghana",
        years=[2026, 2030],
        history={"files": [coverage], "mcv2": {"coverage": {2020: "57%"}}},
        strategies={"a b": {}, "later": {"from": 2028}},
    )
    again = load(tmp_path, scenario.to_toml())
    assert again.to_dict() == scenario.to_dict()
    assert list(again.strategies) == ["a b", "later"]
    assert again.history.mcv2.coverage == {2020: 0.57}
    pd.testing.assert_frame_equal(again.history.files[0], coverage)


def test_a_scenario_built_in_python_raises_input_errors():
    with pytest.raises(InputError, match="yeers is not a known key"):
        Scenario(place="Ghana", yeers=[2026, 2030])
