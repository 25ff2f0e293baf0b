"""What `[parameters.metcalf]` may hold. docs/models/metcalf.md gives each default's source."""

from typing import Literal

from pydantic import Field

from koplik.core.mixing import Mixing
from koplik.core.model import SMALL_POPULATION, Parameters
from koplik.core.notices import Notice

EfficacyByAge = Literal["boulianne", "gans", "constant"]

_R0 = "Basic reproduction number, before the exponent acts"
_MATERNAL = "Mean length of maternal protection"
_ALL_PROTECTED = "Every newborn has maternal protection, not only those of immune mothers"
_EFFICACY_CURVE = "The curve of efficacy against age, which `vaccine_efficacy` caps"


class RubellaParameters(Parameters):
    """The values of Winter et al. 2018."""

    r0: float = Field(default=5.0, gt=0, le=100, description=_R0)
    exponent: float = Field(
        default=0.97,
        ge=0.8,
        le=1,
        description="Power on the number infected in each age class; 1 is mass action",
    )
    seasonal_amplitude: float = Field(
        default=0.15, ge=0, le=1, description="Swing of transmission, which peaks on 1 January"
    )
    r0_year: int | None = Field(
        default=None,
        ge=1950,
        le=2100,
        examples=[2005],
        description="R0 holds until this year, then drifts as the population ages; unset, it holds",
    )
    mixing: Literal[Mixing, "per-pair"] = Field(
        default="synthetic",
        description="Who meets whom; per-pair reads the contact table as a rate for each pair",
    )
    importations_per_year: float = Field(
        default=1.0, ge=0, le=1e6, description="Infected people who arrive from elsewhere"
    )
    maternal_immunity_months: float = Field(default=1 / 0.95, ge=0.1, le=24, description=_MATERNAL)
    all_newborns_protected: bool = Field(default=True, description=_ALL_PROTECTED)
    vaccine_efficacy: float = Field(
        default=0.97, ge=0, le=1, description="Highest share of doses that protect, for life"
    )
    efficacy_by_age: EfficacyByAge = Field(default="boulianne", description=_EFFICACY_CURVE)
    dose_age_spread_months: float = Field(
        default=1.75,
        ge=0,
        le=6,
        description="Standard deviation of the age at a routine dose, around the programme's age",
    )
    independent_doses: bool = Field(
        default=False,
        description="Second doses go to children at random, not first to those who had the first",
    )
    spin_up_years: int = Field(
        default=80, ge=1, le=1000, description="Years without vaccine that lead to the first year"
    )
    stochastic: bool = Field(
        default=False, description="Count whole people and draw every event at random"
    )

    def population_notices(self, people: float) -> list[Notice]:
        if people >= SMALL_POPULATION or (self.exponent == 1 and self.importations_per_year == 0):
            return []
        return [
            Notice(
                "small-population",
                "In metcalf, a small population (under a million) has more infections per head "
                "than a large one with the same coverage, because its exponent and its "
                "importations act on head counts. To compare places, set exponent = 1 and scale "
                "importations_per_year.",
            )
        ]


class MeaslesParameters(RubellaParameters):
    """The values in the measles examples of the authors' MRTransmissionModel."""

    r0: float = Field(default=20.0, gt=0, le=100, description=_R0)
    maternal_immunity_months: float = Field(default=1 / 0.45, ge=0.1, le=24, description=_MATERNAL)
    all_newborns_protected: bool = Field(default=False, description=_ALL_PROTECTED)
    efficacy_by_age: EfficacyByAge = Field(default="gans", description=_EFFICACY_CURVE)
