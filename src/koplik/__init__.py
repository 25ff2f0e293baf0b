"""Measles and rubella vaccination policy: five published models behind one scenario file."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from koplik.analysis.interval_formula import max_campaign_interval
    from koplik.api.allocate import Allocation, allocate
    from koplik.api.brief import Brief, brief
    from koplik.api.fit import Fit, fit
    from koplik.api.loading import load
    from koplik.api.plan import Plan, plan
    from koplik.api.results import Results, open_results, run
    from koplik.core.errors import InputError, SimulationError
    from koplik.scenario.schema import Scenario

__all__ = [
    "Allocation",
    "Brief",
    "Fit",
    "InputError",
    "Plan",
    "Results",
    "Scenario",
    "SimulationError",
    "allocate",
    "brief",
    "fit",
    "load",
    "max_campaign_interval",
    "open_results",
    "plan",
    "run",
]

# Names load on first use, so that `koplik --help` imports neither pandas nor Numba.
_MODULE_OF = {
    "Allocation": "api.allocate",
    "Brief": "api.brief",
    "Fit": "api.fit",
    "InputError": "core.errors",
    "Plan": "api.plan",
    "Results": "api.results",
    "Scenario": "scenario.schema",
    "SimulationError": "core.errors",
    "allocate": "api.allocate",
    "brief": "api.brief",
    "fit": "api.fit",
    "load": "api.loading",
    "max_campaign_interval": "analysis.interval_formula",
    "open_results": "api.results",
    "plan": "api.plan",
    "run": "api.results",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("koplik")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'koplik' has no attribute '{name}'")
    return getattr(import_module(f"koplik.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
