"""The Metcalf-Winter model: 320 age classes, stepped one generation of infection at a time."""

from koplik.core.model import FitRange, Model
from koplik.models.metcalf.parameters import MeaslesParameters, RubellaParameters
from koplik.models.metcalf.simulation import MetcalfSimulation

_IMPORTATIONS = FitRange(0.1, 10_000, logarithmic=True)

MODEL = Model(
    name="metcalf",
    citation="Metcalf et al. 2012; Winter et al., Epidemiology and Infection 2018",
    features=frozenset({"contacts"}),
    parameters={"rubella": RubellaParameters, "measles": MeaslesParameters},
    prepare=MetcalfSimulation,
    stochastic="optional",
    # R0 of 4.0 to 6.7 around 5.2 is the range across Africa that Winter et al. quote.
    default_spread={
        "r0": (4.0 / 5.2, 6.7 / 5.2),
        "seasonal_amplitude": (0.5, 1.5),
        "vaccine_efficacy": (0.97, 1.02),
    },
    fit_ranges={
        "rubella": {"r0": FitRange(2, 15), "importations_per_year": _IMPORTATIONS},
        "measles": {"r0": FitRange(6, 35), "importations_per_year": _IMPORTATIONS},
    },
)
