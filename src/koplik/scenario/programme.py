"""A programme as the user types it: routine doses, campaigns and outbreak response."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from koplik.core.programme import Reach, Sex, Vaccine
from koplik.core.quantities import parse_age, parse_age_range, parse_date
from koplik.scenario.districts import Text
from koplik.scenario.values import (
    FIRST_YEAR,
    LAST_YEAR,
    Age,
    AgeRange,
    Date,
    OneOrByYear,
    Section,
    Share,
    Tables,
    Year,
    as_list,
    parse_year,
)

DOSES = ("mcv1", "mcv2", "rcv1", "rcv2")
SINCE_LAST = "since-last"


def _four_weeks_or_more(noun: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if parse_age(text) < parse_age("4w"):
            raise ValueError(f'expected {noun} of 4 weeks or more, such as "{example}".')
        return text

    return AfterValidator(check)


def _ages_or_since_last(value: object) -> str:
    if value != SINCE_LAST:
        parse_age_range(value)
    return str(value)


def _year_or_mcv2(value: object) -> int | str:
    if str(value).lower() == "mcv2":
        return "mcv2"
    try:
        return parse_year(value)
    except ValueError:
        raise ValueError(f'expected a year up to {LAST_YEAR}, or "mcv2".') from None


class Dose(Section):
    age: Annotated[Age, _four_weeks_or_more("an age", "9m")] | None = None
    coverage: OneOrByYear[Share] | None = None
    rise: Share | None = None
    up_to: Share | None = None
    sex: Sex | None = None

    @model_validator(mode="after")
    def _ceiling_needs_a_rise(self) -> Self:
        if self.up_to is not None and self.rise is None:
            raise ValueError("has up_to but no rise. Add the yearly gain, such as rise = 0.03.")
        return self


class SecondMeaslesDose(Dose):
    when_mcv1: Share | None = None

    @model_validator(mode="after")
    def _one_way_to_start(self) -> Self:
        if self.when_mcv1 is not None and (self.rise or isinstance(self.coverage, dict)):
            raise ValueError(
                "has when_mcv1, which decides the year in which the dose starts, so it cannot "
                "also have rise or coverage by year. Remove one of them."
            )
        return self


class RubellaDose(Dose):
    with_measles_from: Year | None = None

    @model_validator(mode="after")
    def _own_coverage_comes_first(self) -> Self:
        tied_from = self.with_measles_from
        if tied_from and isinstance(self.coverage, dict) and max(self.coverage) >= tied_from:
            raise ValueError(
                f"has coverage for {max(self.coverage)}, but follows the measles dose from "
                f"{tied_from}. Give its own coverage for earlier years only."
            )
        return self


class TypedCampaign(Section):
    date: Date | None = None
    ages: Annotated[str, BeforeValidator(_ages_or_since_last)]
    coverage: Share
    vaccine: Annotated[Vaccine, BeforeValidator(lambda text: str(text).upper())] | None = None
    reach: Reach | None = None
    every: Annotated[Age, _four_weeks_or_more("an interval", "2y")] | None = None
    when: Literal["due"] | None = None
    until: Annotated[int | Literal["mcv2"], BeforeValidator(_year_or_mcv2)] | None = None
    sex: Sex = "both"
    duration_days: float | None = Field(default=None, ge=1, le=365)
    # As WHO's list marks them. Only a brief counts a planned round, once its date has passed.
    status: Literal["planned", "response"] | None = None
    districts: Annotated[tuple[Text, ...], BeforeValidator(as_list), Field(min_length=1)] = ()

    @field_validator("date")
    @classmethod
    def _within_the_data(cls, date: str | None) -> str | None:
        if date is not None and not FIRST_YEAR <= parse_date(date) < LAST_YEAR + 1:
            raise ValueError(f"expected a date from {FIRST_YEAR} to {LAST_YEAR}.")
        return date

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        if self.date is None and self.when is None:
            raise ValueError('has no date. Add one, such as date = 2027, or write when = "due".')
        if self.every and self.when:
            raise ValueError("has both every and when. Keep one of them.")
        if self.until and not (self.every or self.when):
            raise ValueError(
                'has until but does not repeat. Add an interval, such as every = "3y".'
            )
        if isinstance(self.until, int) and self.date and self.until + 1 <= parse_date(self.date):
            raise ValueError(
                f"has until = {self.until}, before its date of {self.date}. Give a later year."
            )
        return self


class Response(Section):
    ages: AgeRange = "6m-14y"
    coverage: Share
    delay_days: float = Field(default=30, ge=0, le=365)
    duration_days: float | None = Field(default=None, ge=1, le=365)
    trigger_per_million: float | None = Field(default=None, gt=0)


class TypedProgramme(Section):
    files: Tables = ()
    mcv1: Dose | None = None
    mcv2: SecondMeaslesDose | None = None
    rcv1: RubellaDose | None = None
    rcv2: RubellaDose | None = None
    campaigns: Annotated[tuple[TypedCampaign, ...], BeforeValidator(as_list)] = ()
    reach: Reach = "random"
    response: Response | None = None

    def doses(self) -> dict[str, Dose]:
        """The doses that it mentions."""
        return {name: dose for name in DOSES if (dose := getattr(self, name)) is not None}


class History(TypedProgramme):
    @model_validator(mode="after")
    def _holds_no_rules(self) -> Self:
        rules = [
            *(f"{name}.rise" for name, dose in self.doses().items() if dose.rise is not None),
            *(["mcv2.when_mcv1"] if self.mcv2 and self.mcv2.when_mcv1 is not None else []),
            *('a campaign with when = "due"' for campaign in self.campaigns if campaign.when),
        ]
        if rules:
            raise ValueError(f"has {rules[0]}, a rule for the future. Move it to a strategy.")
        return self


class TypedStrategy(TypedProgramme):
    from_year: Year | None = Field(default=None, alias="from")
    fatality: Tables = ()  # in place of the place's own, for this strategy alone

    @model_validator(mode="after")
    def _campaigns_have_no_status(self) -> Self:
        if any(campaign.status for campaign in self.campaigns):
            raise ValueError("has a campaign with a status, which is for [history]. Remove it.")
        return self
