"""What the sources of a brief name: a scenario, countries, `all`, or an example."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from koplik.analysis.brief.study import briefable_countries
from koplik.api.loading import ScenarioLike, load
from koplik.core.errors import InputError, suggestion
from koplik.readers.places import known_places, resolve_place
from koplik.readers.store import kept_documents
from koplik.scenario.examples import example_names, example_text
from koplik.scenario.loading import build_scenario, parse_toml
from koplik.scenario.schema import Scenario
from koplik.scenario.values import from_home

EVERY_COUNTRY = "all"
_GET_DATA = (
    "Run `koplik data fetch` to get WHO's files, or `koplik data add FILE`. To see a brief with no "
    "data, try `koplik brief nigeria`."
)


@dataclass(frozen=True)
class Subject:
    scenario: Scenario
    is_example: bool = False
    is_every_country: bool = False  # a country that cannot be briefed then gets a reason


def subject_of(source: ScenarioLike | Sequence[str | Path], year: int) -> Subject:
    if isinstance(source, str | Path):
        source = [source]
    if not isinstance(source, Sequence):
        return Subject(load(source))
    names = [str(name) for name in source]
    if not names:
        raise InputError("Name a country, `all` or a scenario file, as in `koplik brief Pakistan`.")
    if len(names) == 1 and (from_home(names[0]).is_file() or names[0].endswith(".toml")):
        return Subject(load(names[0]))
    if resolve_place(" ".join(names)) and not all(map(resolve_place, names)):
        names = [" ".join(names)]  # such as Sri Lanka, typed with no quotes
    covered, word = briefable_countries(), " ".join(names).lower()
    if word == EVERY_COUNTRY:
        if not covered:
            raise InputError(f"The data folder has no measles coverage. {_GET_DATA}")
        codes = sorted(covered.keys() | _with_reports())
        return Subject(Scenario(place=codes, years=(year, year)), is_every_country=True)
    if word in example_names() and resolve_place(word) not in covered:
        return Subject(build_scenario(parse_toml(example_text(word).encode())), is_example=True)
    countries = dict.fromkeys(_covered_country(name, covered) for name in names)
    return Subject(Scenario(place=list(countries), years=(year, year)))


def _with_reports() -> set[str]:
    tables = [document.tables["cases"] for document in kept_documents("cases")]
    return {code for rows in tables for code in rows["place"].unique()} & known_places().keys()


def _covered_country(name: str, covered: dict[str, str]) -> str:
    code = resolve_place(name)
    if code in covered:
        return covered[code]
    if code:
        raise InputError(
            f"The data folder has no measles coverage for {known_places()[code]}. "
            + (
                f"Give it in a scenario, which `koplik init {code}` starts."
                if covered
                else _GET_DATA
            )
        )
    if from_home(name).is_file() or name.lower() in (EVERY_COUNTRY, *example_names()):
        raise InputError(
            f'"{name}" must be the only source. Only countries can be listed together.'
        )
    nearest = suggestion(name, [*known_places().values(), *example_names()])
    raise InputError(f'"{name}" is no country, scenario file or example. {nearest}')
