"""Two quick rules for the interval between campaigns, to set beside the simulations."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from koplik.analysis.interval_formula import adjusted_birth_rate, max_campaign_interval
from koplik.core.errors import InputError
from koplik.engine.jobs import Job
from koplik.inputs.strategy import Strategy
from koplik.scenario.values import FIRST_YEAR

# The Vaccine Impact Modelling Consortium's interval in years, where MCV1 is under each level.
VIMC_INTERVALS = ((0.6, 2), (0.8, 3), (0.95, 4))
USUAL_R0 = 16.0  # our assumption, for a model that has none
_EFFICACIES = {"routine_efficacy", "campaign_efficacy"}


@dataclass(frozen=True)
class RulesOfThumb:
    mcv1: float
    vimc_years: int | None  # None: no campaigns
    r0: float
    model: str  # that gave R0 and the share of cases under five
    under_5_case_share: float | None
    formula_years: float | None  # infinite: no campaigns; None: the place lacks an input


def vimc_interval(mcv1: float) -> int | None:
    return next((years for under, years in VIMC_INTERVALS if mcv1 < under - 1e-9), None)


def rules_of_thumb(
    under_5_case_shares: Mapping[Job, float | None],
    strategy: Strategy,
    year: int,
    campaign_coverage: float,
) -> RulesOfThumb:
    """Verguet's formula draws on the model that has its efficacies, or else on the first."""
    job = max(under_5_case_shares, key=lambda job: dict(job.parameters).keys() >= _EFFICACIES)
    values, share, years = dict(job.parameters), under_5_case_shares[job], None
    mcv1, r0 = float(strategy.doses["mcv1"].coverage[year - FIRST_YEAR]), values["r0"] or USUAL_R0
    if share:
        # The formula refuses a population that it cannot describe, and the advice then says so.
        with suppress(InputError):
            years = max_campaign_interval(
                r0=r0,
                births_per_person=adjusted_birth_rate(job.inputs.place.demography, year),
                routine_coverage=mcv1,
                campaign_coverage=campaign_coverage,
                under_5_case_share=share,
                **{name: values[name] for name in _EFFICACIES if values.keys() >= _EFFICACIES},
            )
    return RulesOfThumb(mcv1, vimc_interval(mcv1), r0, job.model_name, share, years)
