"""What `[parameters.bauch]` may hold. Defaults are from Table 1 of Bauch et al. 2009."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from koplik.core.model import SMALL_POPULATION, Parameters
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign

ContactSurface = Literal["reciprocal", "symmetric"]


class BauchParameters(Parameters):
    r0: float | None = Field(
        default=None,
        gt=0,
        le=60,
        examples=[12.0],
        description="Rescales the fitted contact surface to this R0; unset, the fit stands",
    )
    contact_surface: ContactSurface = Field(
        default="reciprocal",
        description="Age classes count by their people in the force of infection; or all alike "
        "(symmetric), so that under-fives do nearly all the transmitting",
    )
    force_of_infection_scale: float = Field(
        default=1.0,
        ge=0.2,
        le=5,
        description="Multiplies the force of infection to which the contact surface is fitted",
    )
    latent_days: float = Field(
        default=9.0, ge=2, le=30, description="Mean time from infection to being infectious"
    )
    infectious_days: float = Field(default=5.0, ge=2, le=30, description="Mean time infectious")
    efficacy_under_1: float = Field(
        default=0.85, ge=0, le=1, description="Share of susceptible infants whom a dose protects"
    )
    efficacy_from_1: float = Field(
        default=0.95, ge=0, le=1, description="The same from the first birthday"
    )
    vaccine_waning_per_year: float = Field(
        default=0.015, ge=0, le=1, description="Rate at which vaccine-derived immunity is lost"
    )
    importations_per_year: float | None = Field(
        default=None,
        ge=0,
        le=1e6,
        examples=[500.0],
        description="Infected arrivals; unset, 0.02 x the square root of the population",
    )
    seasonal_amplitude: float = Field(
        default=0.0, ge=0, le=1, description="Relative swing in transmission, highest on 1 January"
    )
    static: bool = Field(
        default=False,
        description="Hold the force of infection at its value before vaccination: no herd immunity",
    )
    steps_per_year: int = Field(
        default=180, ge=120, le=3600, multiple_of=12, description="Time steps, a multiple of 12"
    )

    def notices(self, campaigns: Sequence[Campaign]) -> list[Notice]:
        if self.static or self.contact_surface != "symmetric":
            return []
        own_r0 = ", and R0 is only about 3" if self.r0 is None else ""
        return [
            Notice(
                "symmetric-surface",
                f"With bauch's symmetric surface, people over five hardly transmit{own_r0}. So it "
                "is optimistic: it can show measles controlled where other models do not, above "
                "all where older children lack immunity.",
                Level.WARNING,
            )
        ]

    def population_notices(self, people: float) -> list[Notice]:
        if people >= SMALL_POPULATION or self.static or self.importations_per_year == 0:
            return []
        return [
            Notice(
                "small-population",
                "In bauch, a small population (under a million) has more importations per head "
                "than a large one, and so several times the infections per head at high coverage. "
                "To compare places, set importations_per_year in proportion to their people.",
            )
        ]
