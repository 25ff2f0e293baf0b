"""From the national ensemble to that of the place's districts."""

from koplik.core.district_ensemble import DistrictEnsemble
from koplik.core.ensemble import Ensemble
from koplik.core.errors import InputError
from koplik.core.model import Model
from koplik.inputs.resolve import PlaceInputs
from koplik.models import DEFAULT_MODELS, get_model


def filter_districts(
    inputs: PlaceInputs,
    national: Ensemble,
    model: Model | None = None,
    particles: int | None = None,
    first_year: int | None = None,
) -> DistrictEnsemble:
    """It takes its seed, parameters and history from `national`, and reads no file.

    By default there are fewer particles for more districts. Whole years are kept from `first_year`
    on, which `past_years` and `project_years` need.
    """
    model = model or get_model(DEFAULT_MODELS["surveillance"])
    if inputs.districts is None or model.filter_districts is None:
        raise InputError(f"{model.name} has no districts of {inputs.place.name} to filter.")
    ensemble: DistrictEnsemble = model.filter_districts(
        national, inputs.districts.districts, particles, first_year
    )
    return ensemble
