"""metapop's parameters. Those that vary between places are the medians of their priors."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from koplik.core.model import Parameters
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign
from koplik.models.metapop.learned import LEARNED


class MetapopParameters(Parameters):
    # Our assumption: reports fit as well with a lower R0 and a wider spread of coverage, but that
    # leaves too many adults susceptible.
    r0: float = Field(default=14.0, gt=0, le=100, description="Basic reproduction number")
    coverage_spread: float = Field(
        default=LEARNED["coverage_spread"],
        ge=0,
        le=3,
        description="Standard deviation of the log odds of being vaccinated, between strata",
    )
    imports_per_year: float = Field(
        default=LEARNED["imports_per_year"],
        ge=0,
        le=1e5,
        description="Infectious arrivals among ten million people; they grow as the square root",
    )
    clustering: float = Field(
        default=LEARNED["clustering"],
        ge=0,
        le=0.3,
        description="Infections grow as prevalence to the power of 1 less this, as cases cluster",
    )
    mixing_between_strata: float = Field(
        default=LEARNED["mixing_between_strata"],
        ge=0,
        le=1,
        description="Share of contacts made with the whole district, whatever their coverage",
    )
    district_coupling: float = Field(
        default=0.02,  # fitted to England and Wales
        ge=0,
        le=2,
        description="Strength of contact between real districts; 0 leaves each to itself",
    )
    missed_again: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="Within a stratum, campaigns reach children at random (0), or reach those "
        "whom MCV1 missed last (1)",
    )
    season: Literal["cosine", "school-terms"] = Field(
        default="cosine", description="The shape of the yearly swing in transmission"
    )
    seasonal_amplitude: float = Field(
        default=LEARNED["seasonal_amplitude"],
        ge=0,
        le=0.9,
        description="Relative yearly swing in transmission",
    )
    transmission_noise: float = Field(
        default=LEARNED["transmission_noise"],
        ge=0,
        le=1,
        description="Standard deviation of log transmission, by stratum and year",
    )
    efficacy_at_9_months: float = Field(
        default=0.85, ge=0, le=1, description="Share protected by a dose at that age"
    )
    efficacy_from_12_months: float = Field(
        default=0.95, ge=0, le=1, description="Share protected by a dose at that age or later"
    )

    def notices(self, campaigns: Sequence[Campaign]) -> list[Notice]:
        if not any(campaign.reach in ("logistic", "hard-to-reach") for campaign in campaigns):
            return []
        text = (
            'metapop has its own rule for whom campaigns miss, so reach = "logistic" and '
            '"hard-to-reach" change nothing. See coverage_spread and missed_again.'
        )
        return [Notice("reach-unused", text, Level.ASSUMPTION)]
