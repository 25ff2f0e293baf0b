"""What a scenario asks to simulate: each place with each disease and model that go together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from koplik.core.errors import InputError, suggestion
from koplik.core.model import Model, Parameters
from koplik.core.programme import Disease
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.engine.features import feature_notices
from koplik.inputs.resolve import (
    PlaceInputs,
    place_settings,
    resolve_places,
    unused_input_notices,
)
from koplik.models import MODEL_NAMES, get_model
from koplik.scenario.crs import CrsSettings
from koplik.scenario.errors import input_error, key_path
from koplik.scenario.schema import PlaceSettings, Scenario

DEFAULT_MODEL: dict[Disease, str] = {"measles": "dynamice", "rubella": "metcalf"}
Pair = tuple[Disease, str]  # a disease and a model's name


@dataclass(frozen=True, eq=False)
class Job:
    """One place, disease and model. It holds its data, so a worker needs none of the files."""

    inputs: PlaceInputs
    disease: Disease
    model_name: str
    parameters: Parameters
    crs: CrsSettings = field(default_factory=CrsSettings)
    # With both diseases, the measles case counts the MR doses and says when MR campaigns are due.
    measles_case: "Job | None" = None

    @property
    def model(self) -> Model:
        return get_model(self.model_name)

    @property
    def key(self) -> dict[str, str]:
        return {"place": self.inputs.place.code, "disease": self.disease, "model": self.model_name}

    def with_parameters(self, **values: Any) -> "Job":
        given = {name: getattr(self.parameters, name) for name in self.parameters.model_fields_set}
        return replace(self, parameters=type(self.parameters)(**given | values))


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario with every input resolved."""

    scenario: Scenario
    places: list[PlaceInputs]
    cases: list[Job]
    notices: list[str]
    sources: list[Source]


def resolve_study(scenario: Scenario) -> Study:
    pairs, notices = model_pairs(scenario)
    notices += scenario.fit.notices()
    notices += [*unused_input_notices(scenario), *_unused_parameter_notices(scenario, pairs)]
    if (
        scenario.crs.model_fields_set - {"infant_deaths_per_case"}
        and ("rubella", "thompson") in pairs
    ):
        notices.append(
            "thompson follows pregnancies itself, so the risks in [crs] do not apply to it."
        )
    places, cases = resolve_places(scenario), []
    notices_by_place = {}
    for inputs, parameters in zip(places, parameters_by_place(scenario).values(), strict=True):
        own = [Job(inputs, *pair, parameters[pair], scenario.crs) for pair in pairs]
        cases += [_linked_to_measles(case, own) for case in own]
        notices_by_place[inputs.place.name] = [
            *inputs.notices,
            *(
                notice
                for case in own
                for notice in feature_notices(case.model, case.disease, case.parameters, inputs)
            ),
        ]
    sources = [source for inputs in places for source in inputs.sources]
    if all("contacts" not in get_model(name).features for _, name in pairs):
        sources = [source for source in sources if source.role != "contacts"]
    sources += [Source(f"model {name}", get_model(name).citation) for _, name in pairs]
    notices += merge_notices(notices_by_place)
    return Study(scenario, places, cases, notices, list(dict.fromkeys(sources)))


def merge_notices(notices_by_place: Mapping[str, Iterable[str]]) -> list[str]:
    """Each notice once, with the places that it concerns unless that is plain already."""
    places_by_notice: dict[str, dict[str, None]] = {}
    for place, notices in notices_by_place.items():
        for notice in notices:
            places_by_notice.setdefault(notice, {})[place] = None
    return [
        notice
        if len(places) == len(notices_by_place) or all(place in notice for place in places)
        else f"{', '.join(places)}: {notice}"
        for notice, places in places_by_notice.items()
    ]


def model_pairs(scenario: Scenario) -> tuple[list[Pair], list[str]]:
    """The pairs that go together, and a notice for each that does not."""
    if not scenario.model:
        return [(disease, DEFAULT_MODEL[disease]) for disease in scenario.disease], []
    pairs, notices = [], []
    for disease in scenario.disease:
        for name in scenario.model:
            require_model(name, "model")
            if disease in get_model(name).diseases:
                pairs.append((disease, name))
                continue
            able = listed(each for each in MODEL_NAMES if disease in get_model(each).diseases)
            notices.append(f"{name} has no {disease}, so that pair is skipped; {able} have it.")
    if not pairs:
        raise InputError(f"model leaves nothing to run: {notices[0]} Choose one of those.")
    return pairs, notices


def require_model(name: str, where: str) -> None:
    if name not in MODEL_NAMES:
        raise InputError(
            f'{where} names "{name}", which is no model. {suggestion(name, MODEL_NAMES)}'
        )


def parameters_by_place(scenario: Scenario) -> dict[str, dict[Pair, Parameters]]:
    """Each place's checked parameters. Those of models that do not run are checked too."""
    pairs, _ = model_pairs(scenario)
    by_place = {}
    for place, (key, own) in place_settings(scenario).items():
        layers = {
            ("parameters",): scenario.parameters,
            ("places", key, "parameters"): own.parameters,
        }
        for location, tables in layers.items():
            for name in tables:
                require_model(name, key_path(location))
                if all(name != running for _, running in pairs):
                    _parameters((get_model(name).diseases[0], name), pairs, layers)
        by_place[place] = {pair: _parameters(pair, pairs, layers) for pair in pairs}
    return by_place


def values_for(
    pair: Pair, pairs: list[Pair], table: Mapping[str, Any], where: str
) -> dict[str, Any]:
    """One model's table, with the disease's own sub-table laid over it."""
    disease, name = pair
    diseases = get_model(name).diseases
    if "r0" in table and sum(running == name for _, running in pairs) > 1:
        raise InputError(
            f"{where}.r0 would give measles and rubella the same R0. "
            f"Put it under [{where}.measles] or [{where}.rubella]."
        )
    for each in diseases:
        if not isinstance(table.get(each, {}), dict):
            raise InputError(f"{where}.{each} must be a table of that disease's own parameters.")
    return {key: value for key, value in table.items() if key not in diseases} | table.get(
        disease, {}
    )


def _parameters(
    pair: Pair, pairs: list[Pair], layers: Mapping[tuple[str, ...], Mapping[str, Mapping[str, Any]]]
) -> Parameters:
    disease, name = pair
    schema = get_model(name).parameters[disease]
    values: dict[str, Any] = {}
    for location, tables in layers.items():
        where = [*location, name]
        values |= values_for(pair, pairs, tables.get(name, {}), key_path(where))
        try:
            checked = schema(**values)
        except ValidationError as error:
            raise input_error(error, schema, where) from None
        for key, value in values.items():
            if isinstance(value, bool) and not isinstance(getattr(checked, key), bool):
                raise InputError(f"{key_path([*where, key])} is true or false; expected a number.")
    return checked


def _unused_parameter_notices(scenario: Scenario, pairs: list[Pair]) -> list[str]:
    tables: list[Scenario | PlaceSettings] = [scenario, *scenario.places.values()]
    named = [name for each in tables for name in each.parameters]
    named += [name for each in tables if each.uncertainty for name in each.uncertainty.parameters]
    running = {name for _, name in pairs}
    return [
        f"The parameters of {name} are not used, as that model is not run."
        for name in dict.fromkeys(named)
        if name not in running
    ]


def _linked_to_measles(case: Job, siblings: list[Job]) -> Job:
    measles = [each for each in siblings if each.disease == "measles"]
    if case.disease == "measles" or not measles:
        return case
    same_model = (each for each in measles if each.model_name == case.model_name)
    return replace(case, measles_case=next(same_model, measles[0]))
