"""What `[parameters.thompson]` may hold. The appendix gives no values, so the defaults are ours."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from koplik.core.model import Parameters
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_age, parse_date, parse_share
from koplik.core.steps import DAYS_PER_YEAR

Share = Annotated[float, BeforeValidator(parse_share)]
# Our choice: from under this share of the threshold, a month of growth seldom reaches it.
MIN_VISITORS_OF_THRESHOLD = 0.1


def _checked_text(parse: Callable[[object], float]) -> BeforeValidator:
    """Checked on load and kept as typed, so that a saved scenario reads back the same."""

    def check(value: object) -> str:
        parse(value)
        return str(value).strip()

    return BeforeValidator(check)


Date = Annotated[str, _checked_text(parse_date)]
Interval = Annotated[str, _checked_text(parse_age)]


class Importation(BaseModel):
    """Infectious visitors, who arrive evenly over some days from a date."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    date: Date = Field(description="When the first visitors arrive")
    every: Interval | None = Field(default=None, description="Repeats at this interval")
    into: Literal["everyone", "under-vaccinated", "general"] = Field(
        default="everyone", description="The people among whom the visitors stay"
    )
    cases: float | None = Field(
        default=None,
        gt=0,
        le=1e7,
        description="Infectious visitors; unset, enough to give the die-out threshold's prevalence",
    )
    duration_days: float = Field(default=30, ge=1, le=365, description="Days over which they come")

    @model_validator(mode="after")
    def _repeats_after_it_ends(self) -> Self:
        if self.every is not None and parse_age(self.every) * DAYS_PER_YEAR < self.duration_days:
            raise ValueError("it repeats before it has ended. Lower duration_days or raise every.")
        return self


class ThompsonParameters(Parameters):
    """What the two viruses share, with the defaults for measles."""

    r0: float = Field(default=16.0, gt=0, le=60, description="Basic reproduction number")
    latent_days: float = Field(
        default=9.0, ge=2, le=30, description="Mean time from infection to being infectious"
    )
    infectious_days: float = Field(default=5.0, ge=2, le=30, description="Mean time infectious")
    seasonal_amplitude: float = Field(
        default=0.15, ge=0, le=1, description="Relative swing of R0 over the seasons"
    )
    seasonal_peak_day: float = Field(
        default=0.0, ge=0, le=365, examples=[90], description="Days from 1 January to the peak"
    )
    seasonal_cycles: int = Field(default=1, ge=1, le=2, description="Seasonal peaks in a year")
    assortativity: float = Field(
        default=0.15,
        ge=0,
        le=1,
        description="Share of contacts kept within one's own ages: under 5, 5 to 14, or older",
    )
    relative_contacts_under_5: float = Field(
        default=1.0, ge=0.05, le=20, description="Weight of a child under 5 in mixing; adults are 1"
    )
    relative_contacts_5_to_14: float = Field(
        default=1.0, ge=0.05, le=20, description="The same for a child aged 5 to 14"
    )

    under_vaccinated_share: Share = Field(
        default=0.0, ge=0, le=0.5, description="Share of people in the under-vaccinated group"
    )
    under_vaccinated_relative_coverage: Share = Field(
        default=0.5, ge=0, le=1, description="The group's coverage as a share of everyone else's"
    )
    under_vaccinated_contacts_within: Share = Field(
        default=0.95, ge=0, le=1, description="Share of the group's contacts that are with itself"
    )

    die_out_threshold: float = Field(
        default=5e-6,
        ge=0,
        le=1e-3,
        description="Prevalence among contacts below which the virus dies out or is imported",
    )
    die_out_from: int | None = Field(
        default=None,
        ge=1900,
        le=2200,
        examples=[2000],
        description="First year in which the virus can die out; before it, or if it is unset, "
        "frequent importation holds prevalence at the threshold",
    )
    importations: tuple[Importation, ...] = Field(
        default=(), examples=[[{"date": 2010}]], description="Dated arrivals of the virus"
    )

    efficacy_under_1: Share = Field(
        default=0.85, ge=0, le=1, description="Share of susceptible infants whom a dose protects"
    )
    efficacy_from_1: Share = Field(
        default=0.95, ge=0, le=1, description="The same for a first dose from the first birthday"
    )
    efficacy_after_failure: Share = Field(
        default=0.95, ge=0, le=1, description="The same, from that age, when a dose has failed"
    )
    second_dose_new_fraction: Share = Field(
        default=0.0,
        ge=0,
        le=1,
        description="Second-dose coverage of children with no dose, as a share of that stated",
    )
    second_dose_undosed_only: bool = Field(
        default=False, description="Give the second routine dose only to children with no dose"
    )
    response_undosed_only: bool = Field(
        default=False, description="Give outbreak response doses only to people with no dose"
    )
    campaign_days: float = Field(
        default=14.0, ge=1, le=365, description="Length of a campaign or response that states none"
    )
    response_gap_days: float = Field(
        default=365.0,
        ge=0,
        le=3650,
        examples=[1000],
        description="Least time from calling one outbreak response to calling the next",
    )

    induced_abortion_risk: Share = Field(
        default=0.0, ge=0, le=1, description="Per pregnancy infected before 20 weeks"
    )
    miscarriage_risk: Share = Field(
        default=0.09, ge=0, le=1, description="Per pregnancy infected before 20 weeks"
    )
    stillbirth_risk: Share = Field(
        default=0.0, ge=0, le=1, description="Per pregnancy infected before 20 weeks"
    )
    fetal_infection_early: Share = Field(
        default=0.0, ge=0, le=1, description="Surviving fetuses infected, before 20 weeks"
    )
    fetal_infection_late: Share = Field(
        default=0.0, ge=0, le=1, description="The same for mothers infected at 20 to 38 weeks"
    )
    fetal_infection_last_week: Share = Field(
        default=0.25, ge=0, le=1, description="The same for the last week of pregnancy"
    )
    infectious_at_birth_early: Share = Field(
        default=1.0, ge=0, le=1, description="Share born infectious, if infected before 20 weeks"
    )
    infectious_at_birth_late: Share = Field(
        default=1.0, ge=0, le=1, description="Share born infectious, if infected later"
    )

    spin_up_years: int = Field(
        default=40, ge=0, le=300, description="Years run with no vaccine before the first year"
    )
    steps_per_year: int = Field(default=365, ge=365, le=3650, description="Time steps in a year")

    @property
    def syndrome_risk(self) -> float:
        """Live births with CRS per pregnancy infected before 20 weeks."""
        return 0.0

    @property
    def loss_risks(self) -> tuple[float, float, float]:
        return self.induced_abortion_risk, self.miscarriage_risk, self.stillbirth_risk

    def notices(self, campaigns: Sequence[Campaign]) -> list[Notice]:
        describing = {"under_vaccinated_relative_coverage", "under_vaccinated_contacts_within"}
        idle = sorted(describing & self.model_fields_set)
        if not idle or self.under_vaccinated_share > 0:
            return []
        return [
            Notice(
                "parameters-unused",
                f"thompson has no under-vaccinated group, so it leaves {' and '.join(idle)} aside. "
                "To add the group, set under_vaccinated_share.",
            )
        ]

    def coverage_notices(self, highest_coverage: float) -> list[Notice]:
        missed = self.under_vaccinated_share * (1 - self.under_vaccinated_relative_coverage)
        if highest_coverage - 1e-9 <= 1 - missed:
            return []
        return [
            Notice(
                "group-coverage-raised",
                "Some coverage is so high that everyone outside thompson's under-vaccinated group "
                "would need more than 100%. The doses left over go to the group, whose coverage is "
                "then higher than its stated relative coverage.",
            )
        ]

    def population_notices(self, people: float) -> list[Notice]:
        share = self.under_vaccinated_share
        hosts = {"everyone": 1.0, "under-vaccinated": share, "general": 1 - share}
        too_few = any(
            visit.cases * self.infectious_days / visit.duration_days
            < MIN_VISITORS_OF_THRESHOLD * self.die_out_threshold * people * hosts[visit.into]
            for visit in self.importations
            if visit.cases is not None
        )
        if self.die_out_from is None or not too_few:
            return []
        text = (
            "An importation into thompson is far below die_out_threshold in a population of this "
            "size, so the virus may die out when the visitors leave, however many people are "
            "susceptible. Raise its cases, leave them unset, or lower the threshold."
        )
        return [Notice("importation-too-small", text, Level.WARNING)]

    @model_validator(mode="after")
    def _one_outcome_for_each_pregnancy(self) -> Self:
        total = sum(self.loss_risks) + self.syndrome_risk
        if total > 1 + 1e-12:
            raise ValueError(
                f"the risks of induced abortion, miscarriage, stillbirth and any CRS add up to "
                f"{total:g}. A pregnancy has one outcome, so lower them to add up to at most 1."
            )
        return self

    @model_validator(mode="after")
    def _importations_can_arrive(self) -> Self:
        for importation in self.importations:
            if importation.into == "under-vaccinated" and self.under_vaccinated_share == 0:
                raise ValueError(
                    "an importation goes into the under-vaccinated group, which is empty. "
                    'Set under_vaccinated_share, or write into = "everyone".'
                )
            if importation.cases is None and self.die_out_threshold == 0:
                raise ValueError(
                    "an importation takes its size from die_out_threshold, which is 0. "
                    "Give it a number of cases."
                )
        return self


def _share(default: float, name: str) -> Any:
    """The shared field of that name, with another default."""
    description = ThompsonParameters.model_fields[name].description
    return Field(default=default, ge=0, le=1, description=description)


class RubellaParameters(ThompsonParameters):
    r0: float = Field(default=5.0, gt=0, le=60, description="Basic reproduction number")
    latent_days: float = Field(
        default=10.0, ge=2, le=30, description="Mean time from infection to being infectious"
    )
    infectious_days: float = Field(default=11.0, ge=2, le=30, description="Mean time infectious")
    efficacy_under_1: Share = _share(0.95, "efficacy_under_1")
    crs_risk: Share = Field(
        default=0.52,
        ge=0,
        le=1,
        description="Live births with the syndrome per pregnancy infected before 20 weeks",
    )
    miscarriage_risk: Share = _share(0.0, "miscarriage_risk")
    stillbirth_risk: Share = _share(0.088, "stillbirth_risk")
    fetal_infection_early: Share = _share(0.67, "fetal_infection_early")
    fetal_infection_late: Share = _share(0.51, "fetal_infection_late")
    fetal_infection_last_week: Share = _share(1.0, "fetal_infection_last_week")
    infectious_at_birth_early: Share = _share(0.8, "infectious_at_birth_early")
    infectious_at_birth_late: Share = _share(0.5, "infectious_at_birth_late")
    maternal_immunity_months: float = Field(
        default=1 / 0.95, ge=0.1, le=24, description="Mean length of maternal protection"
    )

    @property
    def syndrome_risk(self) -> float:
        return self.crs_risk
