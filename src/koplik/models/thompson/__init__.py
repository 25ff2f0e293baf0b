"""Measles and rubella with pregnancies, an under-vaccinated group, die-out and response."""

from koplik.core.model import FitRange, Model
from koplik.models.thompson.outputs import PREGNANCY_COLUMNS, REPORTED_APART
from koplik.models.thompson.parameters import RubellaParameters, ThompsonParameters
from koplik.models.thompson.simulation import ThompsonSimulation

_IMPORTATION = FitRange(1e-8, 1e-4, logarithmic=True)

MODEL = Model(
    name="thompson",
    citation="Thompson and Badizadegan, Risk Analysis 2017",
    features=frozenset({"sex", "outbreak response", "campaign duration"}),
    parameters={"measles": ThompsonParameters, "rubella": RubellaParameters},
    prepare=ThompsonSimulation,
    extra_outputs={
        **dict.fromkeys(PREGNANCY_COLUMNS, "count"),
        **dict.fromkeys(["crs", "congenital_infections", "response_doses"], "count"),
        **dict.fromkeys(["women_15_49", "susceptible_women_15_49"], "count"),
        **{f"under_vaccinated_{name}": "count" for name in REPORTED_APART},
        **dict.fromkeys(["effective_immunity", "immunity_threshold"], "share"),
    },
    default_spread={
        "r0": (0.8, 1.2),
        "latent_days": (0.8, 1.2),
        "infectious_days": (0.8, 1.2),
        "efficacy_under_1": (0.95, 1.05),
        "efficacy_from_1": (0.95, 1.05),
    },
    fit_ranges={
        "measles": {"r0": FitRange(8, 24), "die_out_threshold": _IMPORTATION},
        "rubella": {"r0": FitRange(3, 12), "die_out_threshold": _IMPORTATION},
    },
)
