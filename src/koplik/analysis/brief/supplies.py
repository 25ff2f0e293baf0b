"""What a round takes: its target population, vaccine, injection supplies and money."""

import math
from dataclasses import dataclass, replace

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.demography import Demography
from koplik.core.programme import Campaign
from koplik.inputs.strategy import Strategy
from koplik.scenario.costs import Costs
from koplik.scenario.values import FIRST_YEAR

DOSES_PER_VIAL, SYRINGES_PER_SAFETY_BOX = 10, 100  # our assumptions


@dataclass(frozen=True)
class Supplies:
    """Orders are for the whole target, with wastage. Costs are of doses given, or NaN."""

    campaign: Campaign
    target_population: int
    doses: int
    syringes: int  # one to inject each dose, and one to reconstitute each vial
    safety_boxes: int
    vaccine_cost: float
    delivery_cost: float

    @property
    def cost(self) -> float:
        return self.vaccine_cost + self.delivery_cost


def with_vaccine_in_use(campaign: Campaign, routine: Strategy) -> Campaign:
    """MR only where rubella vaccine is routine: campaigns alone could raise the risk of CRS."""
    is_routine = routine.doses["rcv1"].coverage[campaign.year - FIRST_YEAR] > 0
    return replace(campaign, vaccine="MR" if is_routine else "M")


def target_population(campaign: Campaign, demography: Demography) -> int:
    ages = share_in_range(SINGLE_YEAR_EDGES, campaign.from_age_years, campaign.to_age_years)
    return round(demography.population[campaign.year - demography.first_year] @ ages)


def prices_per_dose(campaign: Campaign, costs: Costs | None) -> tuple[float, float]:
    """Of vaccine and of delivery, for a dose given; NaN without prices."""
    if costs is None:
        return math.nan, math.nan
    prices = costs.resolved()
    vaccine = "campaign_mr_vaccine" if campaign.vaccine == "MR" else "campaign_vaccine"
    return prices[vaccine], prices["campaign_delivery"]


def supplies_for(
    campaign: Campaign, demography: Demography, wastage: float, costs: Costs | None
) -> Supplies:
    target = target_population(campaign, demography)
    vials = math.ceil(target / (1 - wastage) / DOSES_PER_VIAL)
    syringes = vials * (DOSES_PER_VIAL + 1)
    given = target * campaign.coverage
    vaccine_price, delivery_price = prices_per_dose(campaign, costs)
    return Supplies(
        campaign,
        target,
        doses=vials * DOSES_PER_VIAL,
        syringes=syringes,
        safety_boxes=math.ceil(syringes / SYRINGES_PER_SAFETY_BOX),
        vaccine_cost=given * vaccine_price,
        delivery_cost=given * delivery_price,
    )
