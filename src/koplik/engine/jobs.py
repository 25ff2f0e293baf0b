"""What a scenario asks to simulate: each place with each disease and model that go together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from koplik.core.errors import InputError, suggestion
from koplik.core.model import Model, Parameters
from koplik.core.notices import Level, Notice, about, grouped
from koplik.core.programme import Disease
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.engine.features import feature_notices
from koplik.engine.recent import remembered
from koplik.inputs.resolve import (
    PlaceInputs,
    place_settings,
    resolve_places,
    unused_input_notices,
)
from koplik.models import DEFAULT_MODELS, MODEL_NAMES, get_model
from koplik.readers.timeliness import read_timeliness
from koplik.scenario.crs import CrsSettings
from koplik.scenario.errors import input_error, key_path
from koplik.scenario.schema import PlaceSettings, Scenario
from koplik.scenario.values import TABLE_PARAMETERS

Pair = tuple[Disease, str]  # a disease and a model's name


@dataclass(frozen=True, eq=False)
class Job:
    """One place, disease and model. It holds its data, so a worker needs none of the files."""

    inputs: PlaceInputs
    disease: Disease
    model_name: str
    parameters: Parameters
    crs: CrsSettings = field(default_factory=CrsSettings)
    # With both diseases, the measles job counts the MR doses and says when MR campaigns are due.
    measles_job: "Job | None" = None

    @property
    def model(self) -> Model:
        return get_model(self.model_name)

    @property
    def key(self) -> dict[str, str]:
        return {"place": self.inputs.place.code, "disease": self.disease, "model": self.model_name}

    @property
    def is_stochastic(self) -> bool:
        if self.model.stochastic == "optional":
            return bool(dict(self.parameters)["stochastic"])
        return self.model.stochastic == "always"

    def deterministic(self) -> "Job":
        """Without chance events, where the model can do without them."""
        is_optional = self.model.stochastic == "optional"
        return self.with_parameters(stochastic=False) if is_optional else self

    def with_parameters(self, **values: Any) -> "Job":
        given = {name: getattr(self.parameters, name) for name in self.parameters.model_fields_set}
        return replace(self, parameters=type(self.parameters)(**given | values))


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario with every input resolved."""

    scenario: Scenario
    places: list[PlaceInputs]
    jobs: list[Job]
    notices: list[Notice]
    sources: list[Source]

    @property
    def place_names(self) -> dict[str, str]:
        return {inputs.place.code: inputs.place.name for inputs in self.places}


def resolve_study(scenario: Scenario) -> Study:
    pairs, notices = model_pairs(scenario)
    notices += scenario.fit.notices()
    notices += [*unused_input_notices(scenario), *_unused_notices(scenario, pairs)]
    places, jobs = list(remembered(resolve_places, scenario)), []
    sources = [source for inputs in places for source in inputs.sources]
    for inputs, (place, parameters) in zip(
        places, parameters_by_place(scenario).items(), strict=True
    ):
        siblings = [Job(inputs, *pair, parameters[pair], scenario.crs) for pair in pairs]
        siblings = [_with_timeliness(job, scenario, place, sources) for job in siblings]
        jobs += [_linked_to_measles(job, siblings) for job in siblings]
        notices += about(inputs.notices, inputs.place.name)
        for job in siblings:
            about_model = feature_notices(job.model, job.disease, job.parameters, inputs)
            notices += about(about_model, inputs.place.name)
    if all("contacts" not in get_model(name).features for _, name in pairs):
        sources = [source for source in sources if source.role != "contacts"]
    sources += [Source(f"model {name}", get_model(name).citation) for _, name in pairs]
    notices = grouped(notices, [inputs.place.name for inputs in places])
    return Study(scenario, places, jobs, notices, list(dict.fromkeys(sources)))


def model_pairs(scenario: Scenario) -> tuple[list[Pair], list[Notice]]:
    """The pairs that go together, and a notice for each that does not."""
    if not scenario.model:
        defaults = dict(DEFAULT_MODELS)
        if scenario.districts:
            defaults["measles"] = defaults["surveillance"]
        return [(disease, defaults[disease]) for disease in scenario.disease], []
    pairs, notices = [], []
    for disease in scenario.disease:
        for name in scenario.model:
            require_model(name, "model")
            if disease in get_model(name).diseases:
                pairs.append((disease, name))
                continue
            able = listed(other for other in MODEL_NAMES if disease in get_model(other).diseases)
            text = f"{name} has no {disease}, so that pair is skipped; {able} have it."
            notices.append(Notice("pair-skipped", text, Level.WARNING))
    if not pairs:
        raise InputError(f"model leaves nothing to run: {notices[0]} Choose one of those.")
    return pairs, notices


def refuse_districts(scenario: Scenario, command: str) -> None:
    if scenario.districts:
        raise InputError(
            f"`koplik {command}` takes a country as a whole, and this scenario has [districts]. "
            "Remove that table, or use `koplik brief`, `koplik allocate` or `koplik run`."
        )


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
    for key in diseases:
        if not isinstance(table.get(key, {}), dict):
            raise InputError(f"{where}.{key} must be a table of that disease's own parameters.")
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
        for key in schema.model_fields.keys() & TABLE_PARAMETERS:
            values.pop(key, None)  # read once the place is known
        try:
            checked = schema(**values)
        except ValidationError as error:
            raise input_error(error, schema, where) from None
        for key, value in values.items():
            if isinstance(value, bool) and not isinstance(getattr(checked, key), bool):
                raise InputError(f"{key_path([*where, key])} is true or false; expected a number.")
    return checked


def _with_timeliness(job: Job, scenario: Scenario, place: str, sources: list[Source]) -> Job:
    """The job with its place's rows of a timeliness table, which is added to `sources`."""
    for owner in (place_settings(scenario)[place][1], scenario):
        values = owner.parameters.get(job.model_name, {})
        if (table := (values | values.get(job.disease, {})).get("timeliness")) is not None:
            timeliness, source = read_timeliness(table, job.inputs.place.code)
            sources.append(source)
            return job.with_parameters(timeliness=timeliness)
    return job


def _unused_notices(scenario: Scenario, pairs: list[Pair]) -> Iterator[Notice]:
    """Typed values that the chosen models do not read."""
    tables: list[Scenario | PlaceSettings] = [scenario, *scenario.places.values()]
    named = [name for table in tables for name in table.parameters]
    named += [
        name for table in tables if table.uncertainty for name in table.uncertainty.parameters
    ]
    for name in named:
        if all(name != running for _, running in pairs):
            text = f"The parameters of {name} are not used, as that model is not run."
            yield Notice("parameters-unused", text)
    has_own_risks = scenario.crs.model_fields_set - {"infant_deaths_per_case"}
    for disease, name in pairs:
        if has_own_risks and disease == "rubella" and "crs" in get_model(name).extra_outputs:
            text = f"{name} follows pregnancies itself, so the risks in [crs] do not apply to it."
            yield Notice("crs-unused", text, Level.WARNING)


def _linked_to_measles(job: Job, siblings: list[Job]) -> Job:
    measles = [sibling for sibling in siblings if sibling.disease == "measles"]
    if job.disease == "measles" or not measles:
        return job
    same_model = (sibling for sibling in measles if sibling.model_name == job.model_name)
    partner = next(same_model, measles[0])
    rules = (series for strategy in job.inputs.strategies.values() for series in strategy.when_due)
    if partner.model.stochastic == "always" and any(s.first.vaccine == "MR" for s in rules):
        raise InputError(
            f'MR campaigns with when = "due" cannot pass from {partner.model_name} to rubella. '
            "Run measles alone to see their dates, and then type those."
        )
    return replace(job, measles_job=partner)
