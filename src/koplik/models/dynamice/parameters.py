"""DynaMICE's parameters, with the defaults of Fu et al. 2021, table S1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from koplik.core.dose_history import LOGISTIC_INTERCEPT, LOGISTIC_SLOPE
from koplik.core.mixing import Mixing
from koplik.core.model import Parameters
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.programme import Campaign
from koplik.core.words import listed

# From here on, the published second dose leaves about a fifth more children susceptible, or worse.
_HIGH_COVERAGE = 0.85
STEP_EFFICACY_UNDER_1, STEP_EFFICACY_FROM_1 = 0.85, 0.95  # the paper's base scenario


@dataclass(frozen=True)
class Timeliness:
    """The ages at which MCV1 is given, as read from a place's rows of the scenario's table."""

    ages_years: tuple[float, ...]
    shares: tuple[float, ...]  # of all the doses, given by each age
    reported_share: float = 1.0  # of final coverage, which the stated coverage stands for


class DynamiceParameters(Parameters):
    r0: float = Field(default=16.0, gt=0, le=100, description="Basic reproduction number")
    infectious_days: float = Field(
        default=14.0, ge=2, le=60, description="Mean time from infection to recovery"
    )
    seasonal_amplitude: float = Field(
        default=0.05, ge=0, le=1, description="Relative yearly swing in transmission"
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
    maternal_immunity_months: float = Field(
        default=6.0, ge=0.1, le=24, description="Mean length of maternal protection"
    )
    first_dose_efficacy: Literal["linear", "step"] = Field(
        default="linear",
        description="How first-dose efficacy rises with age: steadily, or from 85% to 95% at one",
    )
    first_dose_efficacy_at_birth: float = Field(
        default=0.64598, ge=0, le=1, description="Where first-dose efficacy by age starts"
    )
    first_dose_efficacy_per_month: float = Field(
        default=0.01485,
        ge=0,
        le=1,
        description="Rise in first-dose efficacy with each month of age, up to two-dose efficacy",
    )
    two_dose_efficacy: float = Field(
        default=0.98, ge=0, le=1, description="Share protected by two doses in all"
    )
    exact_second_dose: bool = Field(
        default=True,
        description="Bring a campaign's second doses to two-dose efficacy at any coverage; "
        "as published, they fall short of it when a campaign reaches nearly all the vaccinated",
    )
    timeliness: Timeliness | None = Field(
        default=None,
        examples=[{"ages_years": (0.75, 1.5), "shares": (0.3, 1.0)}],
        description="A table that spreads MCV1 over ages, in place of the programme's one age",
    )
    logistic_intercept: float = Field(
        default=LOGISTIC_INTERCEPT,
        ge=-20,
        le=20,
        description="Log odds that a logistic campaign of no coverage reaches a zero-dose child",
    )
    logistic_slope: float = Field(
        default=LOGISTIC_SLOPE, ge=0, le=40, description="Rise in those log odds at full coverage"
    )
    steps_per_year: int = Field(default=1000, ge=365, le=20_000, description="Time steps a year")

    def notices(self, campaigns: Sequence[Campaign]) -> list[Notice]:
        notices = NoticeList()
        if not self.exact_second_dose and any(map(self._reaches_most_of_the_vaccinated, campaigns)):
            notices.add(
                "published-second-dose",
                "As published, dynamice gives a campaign's second doses less effect the more of "
                "the vaccinated it reaches, so it understates high-coverage campaigns, and from "
                "about 90% more coverage can protect fewer children. To avoid this, remove "
                "exact_second_dose = false from [parameters.dynamice].",
                Level.WARNING,
            )
        linear = {"first_dose_efficacy_at_birth", "first_dose_efficacy_per_month"}
        if self.first_dose_efficacy == "step" and (unused := linear & self.model_fields_set):
            text = f"With step efficacy, dynamice leaves {listed(sorted(unused))} aside."
            notices.add("parameters-unused", text)
        if self.timeliness:
            text = (
                "dynamice gives MCV1 at the ages of its timeliness table, whatever mcv1.age says."
            )
            if self.timeliness.reported_share < 1:
                text += " Late doses take final coverage above that stated, as the table directs."
            notices.add("timeliness", text)
        return notices

    def _reaches_most_of_the_vaccinated(self, campaign: Campaign) -> bool:
        achieved = campaign.coverage * self.campaign_effectiveness
        return achieved >= _HIGH_COVERAGE or campaign.reach == "vaccinated-first"
