"""The efficacies are from the supplement of Verguet et al. 2015; the rest are our assumptions."""

from pydantic import Field

from koplik.core.mixing import Mixing
from koplik.core.model import Parameters


class VerguetParameters(Parameters):
    r0: float = Field(default=16.0, gt=0, le=100, description="Basic reproduction number")
    infectious_days: float = Field(
        default=14.0, ge=2, le=60, description="Mean time from infection to recovery"
    )
    mixing: Mixing = Field(
        default="synthetic",
        description="Who meets whom: the place's contact matrix, everyone alike, or all ages alike",
    )
    imported_prevalence: float = Field(
        default=1e-9,
        ge=0,
        le=0.01,
        description="Infectious share added to every age, which stands for importation",
    )
    routine_efficacy: float = Field(
        default=0.85,
        ge=0,
        le=1,
        description="Share protected by a routine first dose before the first birthday",
    )
    campaign_efficacy: float = Field(
        default=0.95,
        ge=0,
        le=1,
        description="Share protected by a first dose in a campaign, or a routine one from age one",
    )
    two_dose_efficacy: float = Field(
        default=0.98, ge=0, le=1, description="Share protected by two or more doses in all"
    )
    steps_per_year: int = Field(default=1000, ge=365, le=20_000, description="Time steps a year")
