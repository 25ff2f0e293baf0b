"""metapop: stochastic measles in coupled strata or districts, steered by reported cases."""

from koplik.core.model import FitRange, Model
from koplik.models.metapop.districts.filtering import filter_districts
from koplik.models.metapop.ensemble import filter_reports
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.simulation import MetapopSimulation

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
