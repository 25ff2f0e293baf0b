"""The scenario again, with the best values as its parameters and the draws as its uncertainty."""

from collections.abc import Iterator
from typing import Any

from koplik.analysis.fit.likelihood import DRAWS
from koplik.analysis.fit.result import FitStudy, JobFit, fit_notices
from koplik.core.notices import Level, Notice
from koplik.engine.jobs import model_pairs
from koplik.engine.sampling import DEFAULT_FATALITY_FACTOR
from koplik.inputs.from_files.line_lists import keys_to_save
from koplik.inputs.resolve import place_settings
from koplik.readers.places import resolve_place
from koplik.scenario.loading import build_scenario
from koplik.scenario.migrations import CHANGED_DEFAULTS
from koplik.scenario.schema import Scenario

Table = dict[str, Any]


def fitted_scenario(study: FitStudy) -> tuple[Scenario, list[Notice]]:
    """The scenario, and a notice for each of its own distributions that bears on the fit."""
    keys = keys_to_save(study.scenario)
    keys.get("fit", {}).pop("cautions", None)
    if warnings := [str(notice) for notice in fit_notices(study) if notice.level == Level.WARNING]:
        keys.setdefault("fit", {})["cautions"] = warnings
    notices: list[str] = []
    if any(fit.estimate.draws for fit in study.fits):
        notices += _begin_uncertainty(keys, study)
    for fit in study.fits:
        if fit.filter:
            notices.append(
                f"fitted.toml holds no values for {fit.job.model_name}: `run`, `plan` and `brief` "
                "filter it on the reports each time."
            )
            continue
        held = fit.job.parameters.model_dump(
            include=set(CHANGED_DEFAULTS.get(fit.job.model_name, ()))
        )
        _write(keys, study.scenario, fit, ("parameters",), held | fit.estimate.best)
        draws = fit.estimate.draws
        lists = {name: {"values": [draw[name] for draw in draws]} for name in fit.estimate.best}
        replaced = (
            _write(keys, study.scenario, fit, ("uncertainty", "parameters"), lists) if draws else []
        )
        notices += [
            f"In fitted.toml, the fitted draws replace the scenario's distribution of {name}."
            for name in replaced
        ]
    return build_scenario(keys), [Notice("fitted-file", text) for text in dict.fromkeys(notices)]


def _begin_uncertainty(keys: Table, study: FitStudy) -> Iterator[str]:
    stated = keys.setdefault("uncertainty", {"draws": DRAWS})
    # Naming any distribution turns off the default ones. Those of a model's other parameters
    # should go, as the fit holds only at their values, but the fit says nothing about fatality.
    measles = [fit.job.inputs for fit in study.fits if fit.job.disease == "measles"]
    names_nothing = not any(stated[key] for key in stated.keys() - {"draws", "seed"})
    if names_nothing and any("fatality" not in inputs.own_tables for inputs in measles):
        stated["fatality_factor"] = DEFAULT_FATALITY_FACTOR.model_dump(exclude_none=True)
    if "campaign_coverage_factor" in stated and any(
        "campaign_effectiveness" in fit.estimate.best for fit in study.fits
    ):
        yield (
            "fitted.toml keeps uncertainty.campaign_coverage_factor, which acts on top of the "
            "fitted campaign_effectiveness. Remove it unless you mean both."
        )


def _write(
    keys: Table, scenario: Scenario, fit: JobFit, path: tuple[str, ...], values: Table
) -> list[str]:
    """Put values where they win for this job alone, and return the names that had others."""
    job = fit.job
    place = ("places", _place_key(scenario, job.inputs.place.code))
    model = (*path, job.model_name)
    # From the weakest to the strongest.
    layers = [model, (*model, job.disease), (*place, *model), (*place, *model, job.disease)]
    runs_both = sum(name == job.model_name for _, name in model_pairs(scenario)[0]) > 1
    own = 2 * (len(scenario.place) > 1) + runs_both
    had = [name for name in values if any(name in _found(keys, layer) for layer in layers)]
    for layer in layers[own + 1 :]:
        for name in values:
            _found(keys, layer).pop(name, None)
    table = keys
    for key in layers[own]:
        table = table.setdefault(key, {})
    table.update(values)
    return had


def _found(table: Table, path: tuple[str, ...]) -> Table:
    for key in path:
        table = table.get(key, {})
    return table


def _place_key(scenario: Scenario, code: str) -> str:
    return next(
        key
        for name, (key, _) in place_settings(scenario).items()
        if code.casefold() in (name.casefold(), (resolve_place(name) or "").casefold())
    )
