"""What each district could get in the round, what that takes, and the limit on it all."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from koplik.analysis.allocation.knapsack import cheapest, chosen
from koplik.analysis.brief.candidates import first_month
from koplik.analysis.brief.situation import Situation
from koplik.analysis.brief.supplies import prices_per_dose, with_vaccine_in_use
from koplik.core.ages import Array, Indices
from koplik.core.districts import Mask
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.core.programme import Campaign, Programme
from koplik.core.quantities import parse_age_range, parse_date
from koplik.core.words import listed
from koplik.inputs.campaigns import FOLLOW_UP_AGES
from koplik.inputs.districts.resolve import DistrictInputs
from koplik.scenario.allocate import AllocateSettings


@dataclass(frozen=True)
class Limit:
    amount: float
    is_money: bool  # or else doses given

    @classmethod
    def of(cls, budget: float | None, doses: float | None) -> "Limit":
        if (budget is None) == (doses is None):
            raise InputError(
                "Give one limit on the round: --budget MONEY, such as --budget 2000000, or "
                "--doses N."
            )
        flag, amount = ("--doses", doses) if budget is None else ("--budget", budget)
        if isinstance(amount, bool) or not isinstance(amount, Real) or not 0 < float(amount) < 1e18:
            raise InputError(f"{flag} is {amount!r}; expected a number above 0, such as 2000000.")
        return cls(float(amount), budget is not None)


@dataclass(frozen=True, eq=False)
class Options:
    """Arrays have shape (district, option). Option 0 is no campaign, and k is `rounds[k - 1]`."""

    situation: Situation
    districts: DistrictInputs
    month: Month
    rounds: tuple[Campaign, ...]  # as if nationwide, one for each of plan.ages
    follow_up: Campaign  # the round of 9-59m, which the simple rules hold
    price_per_dose: Array  # (district,): vaccine and delivery; NaN where unknown
    doses: Array
    allowed: Mask

    @property
    def fundable(self) -> Mask:
        return self.allowed[:, 1]

    @property
    def has_prices(self) -> bool:
        return bool(np.isfinite(self.price_per_dose[self.fundable]).all())

    def recent_coverage(self, dose: int) -> Array:
        """Of MCV1 (0) or MCV2 (1), in the five years to that of as-of; shape (year, district)."""
        programme = self.situation.programme()
        end = self.situation.as_of.year + 1 - programme.first_year
        return self.districts.districts.coverage(programme, dose)[max(end - 5, 0) : end]

    def traits(self) -> Array:
        """What is known to bear on the benefit of a dose; shape (district, trait)."""
        mcv1, mcv2 = (self.recent_coverage(dose).mean(axis=0) for dose in (0, 1))
        people = self.districts.districts.demography.people(self.month.year)
        share_in_round = self.doses[:, 1] / people
        return np.column_stack([np.vander(mcv1, 4), mcv2, np.log(people), share_in_round])

    def doses_in(self, campaign: Campaign) -> Array:
        return _doses_in(self.districts, campaign)

    def unit_cost(self, limit: Limit) -> Array:
        """What a dose in each district uses of the limit."""
        return np.nan_to_num(self.price_per_dose) if limit.is_money else np.ones(len(self.doses))

    def cost(self, limit: Limit) -> Array:
        return self.doses * self.unit_cost(limit)[:, None]

    def least(self, limit: Limit) -> float:
        """What the districts that must be funded use of it."""
        cost = self.cost(limit)
        return float(chosen(cost, cheapest(cost, self.allowed)).sum())

    def most(self, limit: Limit) -> float:
        return float((self.cost(limit) * self.allowed).max(axis=1).sum())

    def check(self, limit: Limit) -> None:
        if limit.is_money and not self.has_prices:
            unpriced = np.array(self.districts.labels)[
                self.fundable & np.isnan(self.price_per_dose)
            ]
            raise InputError(
                f"--budget needs prices, and there is none for {listed(unpriced, 4)}. Add a "
                'cost_per_dose column to the districts, or [costs] with income_group = "low" or '
                "the like; or give --doses."
            )
        if (least := self.least(limit)) > limit.amount:
            flag = "--budget" if limit.is_money else "--doses"
            raise InputError(
                f"{flag} is {limit.amount:,.0f}, but the districts in allocate.include need "
                f"{math.ceil(least):,}. Raise it, or include fewer."
            )

    def campaigns(self, choice: Indices) -> list[Campaign]:
        """One for each age range, in the districts that get it."""
        return [
            self.targeted(campaign, choice == option)
            for option, campaign in enumerate(self.rounds, 1)
            if self.doses[choice == option, option].any()
        ]

    def targeted(self, campaign: Campaign, extent: Array | Mask) -> Campaign:
        return self.districts.districts.demography.targeted(campaign, extent)

    def programme(self, choice: Indices) -> Programme:
        return self.situation.programme(*self.campaigns(choice))


def options_for(situation: Situation, forced: AllocateSettings) -> Options:
    districts, plan = situation.inputs.districts, situation.plan
    assert districts is not None
    month = first_month(plan, situation.as_of)
    follow_up, *rounds = (
        with_vaccine_in_use(
            Campaign(parse_date(str(month)), *ages, plan.coverage), situation.baseline
        )
        for ages in (FOLLOW_UP_AGES, *map(parse_age_range, plan.ages))
    )
    usual_price = sum(prices_per_dose(follow_up, situation.costs))
    doses = [_doses_in(districts, campaign) for campaign in rounds]
    return Options(
        situation,
        districts,
        month,
        tuple(rounds),
        follow_up,
        np.where(np.isnan(districts.cost_per_dose), usual_price, districts.cost_per_dose),
        np.column_stack([np.zeros(len(districts.names)), *doses]),
        _allowed(districts, forced, len(rounds)),
    )


def _doses_in(districts: DistrictInputs, campaign: Campaign) -> Array:
    return np.round(campaign.coverage * districts.districts.demography.people_eligible(campaign))


def _allowed(districts: DistrictInputs, forced: AllocateSettings, round_count: int) -> Mask:
    included, excluded = (
        districts.members(names, f"allocate.{key}") if names else np.zeros_like(districts.is_rest)
        for key, names in (("include", forced.include), ("exclude", forced.exclude))
    )
    labels = np.array(districts.labels)
    if (included & excluded).any():
        raise InputError(
            f"allocate.include and allocate.exclude both hold {listed(labels[included & excluded])}"
            ". Keep each district in one of them."
        )
    if (included & districts.is_rest).any():
        raise InputError(
            f'allocate.include holds "{labels[districts.is_rest][0]}", which is never funded. Add '
            "its districts to the sheet."
        )
    fundable = ~(excluded | districts.is_rest)
    if not fundable.any():
        raise InputError("allocate.exclude leaves no district to fund. Exclude fewer.")
    return np.column_stack([~included, *[fundable] * round_count])
