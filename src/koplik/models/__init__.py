"""The registry of models. A model is imported only when it is used, as each loads a kernel."""

from collections.abc import Callable
from importlib import import_module

from koplik.core.model import Model

MODEL_NAMES = ["dynamice", "bauch", "verguet", "metcalf", "thompson", "metapop"]
# By disease, where a scenario names none. "surveillance" is for briefs and for districts.
DEFAULT_MODELS = {"measles": "dynamice", "rubella": "metcalf", "surveillance": "metapop"}


def get_model(name: str) -> Model:
    """The `MODEL` of the package with that name."""
    model: Model = import_module(f"{__name__}.{name}").MODEL
    return model


def models_that(test: Callable[[Model], object]) -> list[str]:
    """The names of the models that pass the test."""
    return [name for name in MODEL_NAMES if test(get_model(name))]
