"""A scenario's places, each with its data and strategies ready to simulate."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from koplik.core.errors import InputError, suggestion
from koplik.core.notices import Notice
from koplik.core.provenance import Source
from koplik.inputs.history import PlaceHistory
from koplik.inputs.place import Place, Tables, load_place, with_projection
from koplik.inputs.strategy import ANTIGEN, DOSE_NAMES, Strategy
from koplik.readers.places import resolve_place
from koplik.scenario.errors import key_path
from koplik.scenario.programme import TypedStrategy
from koplik.scenario.schema import DATA_TABLES, PlaceSettings, Scenario, programmes_of
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

if TYPE_CHECKING:
    from koplik.inputs.districts.resolve import DistrictInputs, DistrictResolver

# Populations change fast, so infection needs decades of real demography before it is reported.
USUAL_FIRST_YEAR = 1980


@dataclass(frozen=True, eq=False)
class PlaceInputs:
    """Everything about one place that a simulation needs; it refers to no file."""

    place: Place  # cut to the simulated years
    years: tuple[int, int]  # those that are reported
    history: Strategy  # held from the year in which strategies take over by default
    strategies: dict[str, Strategy]
    notices: tuple[Notice, ...]
    sources: tuple[Source, ...]
    own_tables: tuple[str, ...] = ()  # the parts that the scenario gives under [data]
    districts: "DistrictInputs | None" = None
    last_coverage_year: int | None = None  # of the history

    @property
    def first_year(self) -> int:
        return self.place.demography.first_year


def resolve_places(scenario: Scenario, planned_before: float = 0.0) -> list[PlaceInputs]:
    """Planned rounds count as held if they were due before the date `planned_before`."""
    for key, path in scenario.files().items():
        if not path.is_file() and not key.startswith("fit."):
            raise InputError(
                f"{key} names {path}, and there is no such file. Check the name; a path is "
                "taken from the scenario's own folder."
            )
    resolved = {
        name: _resolve(scenario, name, settings, planned_before)
        for name, (_, settings) in place_settings(scenario).items()
    }
    name_by_code: dict[str, str] = {}
    for name, inputs in resolved.items():
        if (earlier := name_by_code.setdefault(inputs.place.code, name)) != name:
            raise InputError(f'place has "{earlier}" and "{name}", which are one place. Keep one.')
    return list(resolved.values())


def place_settings(scenario: Scenario) -> dict[str, tuple[str, PlaceSettings]]:
    """For each name in `place`, its key under `[places]` and what that table holds."""
    key_by_place: dict[str, str] = {}
    wanted = {_identity(name) for name in scenario.place}
    for key in scenario.places:
        if _identity(key) not in wanted:
            advice = suggestion(key, scenario.place)
            raise InputError(f"{key_path(['places', key])} is not one of `place`. {advice}")
        if (earlier := key_by_place.setdefault(_identity(key), key)) != key:
            raise InputError(f'places has "{earlier}" and "{key}", which are one place. Keep one.')
    keys = {name: key_by_place.get(_identity(name), name) for name in scenario.place}
    return {name: (key, scenario.places.get(key, PlaceSettings())) for name, key in keys.items()}


def unused_input_notices(scenario: Scenario) -> Iterator[Notice]:
    """Typed inputs for a disease that is not simulated."""
    has_fatality = any(own.data.fatality for own in scenario.places.values())
    if "measles" not in scenario.disease and (scenario.data.fatality or has_fatality):
        yield Notice(
            "idle-input",
            "data.fatality is that of measles, so it changes nothing. For rubella, see [crs].",
        )
    if "measles" not in scenario.disease and any(s.fatality for s in scenario.strategies.values()):
        yield Notice(
            "idle-input", "A strategy's fatality is that of measles, so it changes nothing."
        )
    if "rubella" in scenario.disease:
        return
    if scenario.crs.model_fields_set:
        yield Notice("idle-input", "[crs] changes nothing, as only measles is simulated.")
    for location, programme in programmes_of(scenario).items():
        doses = programme.doses().keys() & set(DOSE_NAMES["rubella"])
        if doses or any(campaign.vaccine == ANTIGEN["rubella"] for campaign in programme.campaigns):
            yield (
                Notice(
                    "idle-input",
                    f"The rubella doses in {key_path(location)} change nothing, as only measles is "
                    'simulated. To see them, write disease = ["measles", "rubella"].',
                )
            )


def _identity(name: str) -> str:
    return resolve_place(name) or name.casefold()


def _resolve(
    scenario: Scenario, name: str, own: PlaceSettings, planned_before: float
) -> PlaceInputs:
    tables = {
        part: given
        for part in DATA_TABLES
        if (given := getattr(own.data, part) or getattr(scenario.data, part))
    }
    donor = own.data.borrow_from or scenario.data.borrow_from
    place = load_place(name, scenario.years, tables, donor, "measles" in scenario.disease)
    place = _projected_if_asked(place, scenario, own, tables)
    resolver = _district_resolver(scenario, place, tables, donor)
    history = PlaceHistory(place, scenario, planned_before, resolver)
    strategies = {key: history.strategy(key, given) for key, given in scenario.strategies.items()}
    for key, given in scenario.strategies.items():
        if given.fatality and "measles" in scenario.disease:
            try:
                under = load_place(
                    name, scenario.years, tables | {"fatality": given.fatality}, donor
                )
            except InputError as error:
                where = key_path(["strategies", key, "fatality"])
                raise InputError(str(error).replace("data.fatality", where)) from None
            strategies[key] = replace(strategies[key], fatality=under.fatality)
            notices, sources = [*place.notices, *under.notices], [*place.sources, *under.sources]
            place = replace(place, notices=notices, sources=sources)
    place = place.since(_first_year(scenario, own, place, strategies))
    districts = resolver.resolve(history.routine.doses) if resolver else None
    if resolver:
        history.notices += resolver.notices
        history.sources += resolver.sources
    notices = [*place.notices, *_relevant(scenario, history.notices)]
    last_given = history.routine.last_given_year
    return PlaceInputs(
        place,
        scenario.years,
        history.strategy("", TypedStrategy()),
        strategies,
        tuple(notice.about(place.name) for notice in dict.fromkeys(notices)),
        tuple(dict.fromkeys([*place.sources, *history.sources])),
        own_tables=tuple(tables),
        districts=districts,
        last_coverage_year=last_given if last_given >= FIRST_YEAR else None,
    )


def _district_resolver(
    scenario: Scenario, place: Place, tables: Tables, donor: str | None
) -> "DistrictResolver | None":
    if scenario.districts is None:
        return None
    # Imported here, so that a scenario without districts loads no geometry.
    from koplik.inputs.districts.resolve import DistrictResolver
    from koplik.inputs.districts.tables import district_tables

    notices: list[Notice] = []
    found = district_tables(scenario.districts, place.code, len(scenario.place) == 1, notices)
    if found is None:
        return None
    # A sheet is set against the nation of its own year, which may be after the last one shown.
    if (year := min(found.latest_year(datetime.date.today().year), LAST_YEAR)) > scenario.years[1]:
        place = load_place(place.code, (scenario.years[0], year), tables, donor, False)
    return DistrictResolver(scenario.districts, found, place.demography, notices)


def _projected_if_asked(
    place: Place, scenario: Scenario, own: PlaceSettings, tables: Tables
) -> Place:
    rates = own.data.births_per_person or scenario.data.births_per_person
    first_year = own.data.project_from or scenario.data.project_from
    if first_year and not rates:
        raise InputError(
            f"data.project_from needs birth rates, and {place.name} has none. Add them, as in "
            "births_per_person = { 2016 = 0.021 }."
        )
    if first_year and first_year > scenario.years[1]:
        raise InputError(f"data.project_from is {first_year}, after the last of years. Lower it.")
    if not rates:
        return place
    return with_projection(place, tables, first_year or scenario.years[0], rates)


def _relevant(scenario: Scenario, notices: list[Notice]) -> list[Notice]:
    """WHO's files hold both vaccines, and a measles run needs no word on the rubella doses."""
    if "rubella" in scenario.disease:
        return notices
    return [notice for notice in notices if not notice.code.startswith(DOSE_NAMES["rubella"])]


def r0_years(keys: Scenario | PlaceSettings) -> list[int]:
    """The years in which a model scales R0 to the population, which must be simulated."""
    tables = list(keys.parameters.values())
    tables += [own for table in tables for own in table.values() if isinstance(own, dict)]
    return [int(table["r0_year"]) for table in tables if table.get("r0_year")]


def _first_year(
    scenario: Scenario, own: PlaceSettings, place: Place, strategies: dict[str, Strategy]
) -> int:
    """Simulation starts no later than the first dose, from infection that never met a vaccine."""
    candidates = [scenario.years[0], max(USUAL_FIRST_YEAR, place.first_data_year)]
    candidates += [*r0_years(scenario), *r0_years(own)]
    for strategy in strategies.values():
        candidates += [campaign.year for campaign in strategy.campaigns[:1]]
        candidates += [series.first.year for series in strategy.when_due]
        for dose in strategy.doses.values():
            if dose.coverage.any():
                candidates.append(FIRST_YEAR + int((dose.coverage > 0).argmax()))
    return max(min(candidates), FIRST_YEAR)
