"""From a place's inputs and reports to the ensemble of a model that surveillance steers."""

import zlib

import numpy as np

from koplik.core.ensemble import Ensemble, Month, Observations
from koplik.core.errors import InputError
from koplik.core.model import Model, Parameters, Setting
from koplik.core.programme import Programme
from koplik.engine.features import adapt
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import Strategy
from koplik.models import DEFAULT_MODELS, get_model

# The first of a month can fall this much before its twelfth of the year.
CALENDAR_SLACK_YEARS = 1.5 / 365


def filter_place(
    inputs: PlaceInputs,
    observations: Observations,
    seed: int = 0,
    model: Model | None = None,
    parameters: Parameters | None = None,
) -> Ensemble:
    """Filter the place's history. It reads no file, so any worker gives the same answer."""
    model = model or get_model(DEFAULT_MODELS["surveillance"])
    if model.filter is None:
        raise InputError(f"{model.name} is not steered by reported cases.")
    history = stated_programme(inputs, inputs.history, observations.as_of, model)
    parameters = parameters or model.parameters["measles"]()
    return model.filter(place_setting(inputs, seed), parameters, history, observations)


def place_setting(inputs: PlaceInputs, seed: int) -> Setting:
    """A random stream belongs to a seed and a place."""
    place = inputs.place
    stream = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(place.code.encode()),))
    return Setting("measles", place.demography, place.contacts, int(stream.generate_state(1)[0]))


def stated_programme(
    inputs: PlaceInputs, strategy: Strategy, as_of: Month, model: Model | None = None
) -> Programme:
    """The strategy's measles doses as stated, less the outbreak responses from `as_of` on."""
    model = model or get_model(DEFAULT_MODELS["surveillance"])
    people = inputs.place.demography
    programme = strategy.programme("measles", people.first_year, people.last_year)
    known = programme.without_responses_from(as_of.date_years - CALENDAR_SLACK_YEARS)
    return adapt(known, model, people, 1.0, 1.0)
