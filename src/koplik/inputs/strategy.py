"""One strategy for one place: history joined to the strategy's own doses, with rules expanded."""

from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.programme import Campaign, Disease, OutbreakResponse, Programme, RoutineDose
from koplik.inputs.campaigns import Series
from koplik.inputs.routine import MEASLES_TWIN
from koplik.scenario.values import FIRST_YEAR

ANTIGEN: dict[Disease, str] = {"measles": "M", "rubella": "R"}
DOSE_NAMES: dict[Disease, tuple[str, str]] = {
    "measles": ("mcv1", "mcv2"),
    "rubella": ("rcv1", "rcv2"),
}


@dataclass(frozen=True, eq=False)
class Strategy:
    """Both diseases' doses. Routine arrays run over every year of the UN's tables."""

    from_year: int
    doses: dict[str, RoutineDose]
    campaigns: tuple[Campaign, ...]
    when_due: tuple[Series, ...] = ()  # campaigns that the engine calls as the simulation runs
    responses: tuple[OutbreakResponse, ...] = ()
    fatality: Array | None = None  # (year from 1950, age), where it is not the place's

    def programme(self, disease: Disease, first_year: int, last_year: int) -> Programme:
        rows = slice(first_year - FIRST_YEAR, last_year - FIRST_YEAR + 1)
        first, second = (
            RoutineDose(**{key: values[rows] for key, values in vars(self.doses[name]).items()})
            for name in DOSE_NAMES[disease]
        )
        campaigns = tuple(
            campaign
            for campaign in self.campaigns
            if ANTIGEN[disease] in campaign.vaccine and first_year <= campaign.year <= last_year
        )
        return Programme(first_year, first, second, campaigns, self.responses)

    def without_rubella_vaccine(self) -> "Strategy":
        doses = {
            name: replace(dose, coverage=dose.coverage * (name not in MEASLES_TWIN))
            for name, dose in self.doses.items()
        }
        return Strategy(self.from_year, doses, ())

    def combined_doses_only(self) -> "Strategy":
        """The doses that are MR: a rubella dose at its measles dose's age shares that syringe."""
        doses = dict(self.doses)
        for name, twin in MEASLES_TWIN.items():
            rubella, measles = self.doses[name], self.doses[twin]
            together = np.isclose(rubella.age_years, measles.age_years) & (
                rubella.female_only >= measles.female_only
            )
            shared = np.minimum(rubella.coverage, measles.coverage) * together
            doses[name] = doses[twin] = replace(rubella, coverage=shared)
        campaigns = tuple(campaign for campaign in self.campaigns if campaign.vaccine == "MR")
        return Strategy(self.from_year, doses, campaigns)
