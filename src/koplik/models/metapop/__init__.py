"""metapop: stochastic measles in coupled strata or districts, steered by reported cases."""

from typing import Any

from koplik.core.model import FitRange, Model
from koplik.models.metapop.ensemble import filter_reports
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.simulation import MetapopSimulation


def filter_districts(*arguments: Any) -> Any:
    # Imported here, as it needs parts of SciPy that take a second to load.
    from koplik.models.metapop.districts import filtering

    return filtering.filter_districts(*arguments)


MODEL = Model(
    name="metapop",
    citation="Koplik's own model, after Metcalf et al. 2012 and Eilertson et al. 2019",
    features=frozenset({"dose history", "contacts"}),
    parameters={"measles": MetapopParameters},
    prepare=MetapopSimulation,
    default_spread={"r0": (0.75, 1.25)},  # our assumption
    fit_ranges={"measles": {"r0": FitRange(4, 40)}},
    stochastic="always",
    coupled=True,
    filter=filter_reports,
    filter_districts=filter_districts,
)
