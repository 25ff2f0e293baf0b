"""The scenario's `[crs]` table: how rubella in pregnancy becomes congenital rubella syndrome."""

from typing import Self

from pydantic import Field, model_validator

from koplik.scenario.values import Section

# The two stages of Winter and colleagues' MRTransmissionModel: six half-months, then two.
_TWO_STAGE_YEARS_AT_RISK = (0.40 * 6 + 0.15 * 2) / 24
_WEEKS_PER_YEAR = 365.25 / 7


class CrsSettings(Section):
    """For models that do not follow pregnancies themselves, except `infant_deaths_per_case`."""

    risk: float = Field(
        default=0.65,
        ge=0,
        le=1,
        description="Chance that a child has CRS when its mother was infected in the weeks at risk",
    )
    weeks_at_risk: float = Field(
        default=16.0, gt=0, le=40, description="Weeks at the start of pregnancy that carry the risk"
    )
    two_stage: bool = Field(
        default=False,
        description="Use a risk of 0.40 for three months and 0.15 in the fourth, in place of "
        "`risk` and `weeks_at_risk`",
    )
    infant_deaths_per_case: float = Field(
        default=0.243, ge=0, le=1, description="Share of children born with CRS who die in infancy"
    )

    @model_validator(mode="after")
    def _one_form_of_risk(self) -> Self:
        # By value, so that a saved scenario, which spells out every default, can be read back.
        for name in ("risk", "weeks_at_risk"):
            if self.two_stage and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"two_stage has its own risks and weeks. Remove it or {name}.")
        return self

    @property
    def risk_years(self) -> float:
        """The risk of CRS summed over a pregnancy: risk x years at risk."""
        if self.two_stage:
            return _TWO_STAGE_YEARS_AT_RISK
        return self.risk * self.weeks_at_risk / _WEEKS_PER_YEAR
