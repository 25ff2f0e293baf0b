"""`koplik.load`, and the scenario that the other functions start from."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from koplik.core.errors import InputError
from koplik.engine.jobs import model_pairs, parameters_by_place
from koplik.models import get_model
from koplik.scenario.loading import build_scenario, scenario_keys
from koplik.scenario.schema import Scenario
from koplik.scenario.uncertainty import Uncertainty

ScenarioLike = Scenario | str | Path | Mapping[str, Any]


def load(source: ScenarioLike) -> Scenario:
    """A checked scenario, from a file, a bundled example's name or a dict of the same keys.

    Paths in a file are taken from its folder, and those in a dict from the working folder.
    """
    if isinstance(source, Scenario | Mapping):
        scenario = source if isinstance(source, Scenario) else build_scenario(source)
        parameters_by_place(scenario)
        return scenario
    try:
        return load(build_scenario(*scenario_keys(source)))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def with_options(
    source: ScenarioLike,
    models: str | Sequence[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Scenario:
    """The scenario with the options written into it, so that it alone repeats the run."""
    scenario = load(source)
    if models:
        scenario = scenario.replace(model=[models] if isinstance(models, str) else list(models))
    options = {key: value for key, value in (("draws", draws), ("seed", seed)) if value is not None}
    if options:
        stated = scenario.uncertainty or Uncertainty(draws=0)
        scenario = scenario.replace(uncertainty=stated.model_dump(exclude_unset=True) | options)
    return scenario


def with_intervals(scenario: Scenario) -> Scenario:
    """A model that is always stochastic never runs without draws, as means alone would mislead."""
    models = [get_model(name) for _, name in model_pairs(scenario)[0]]
    if draws_and_seed(scenario)[0] or all(model.stochastic != "always" for model in models):
        return scenario
    return with_options(scenario, draws=Uncertainty().draws)


def draws_and_seed(scenario: Scenario) -> tuple[int, int]:
    stated = scenario.uncertainty
    return (stated.draws, stated.seed) if stated else (0, 0)
