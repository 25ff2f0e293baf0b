"""Two quick rules for the interval, to set beside the simulations."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from koplik.analysis.plan.course import Course
from koplik.analysis.plan.outlook import outlook_of, start_year
from koplik.core.errors import InputError
from koplik.engine.jobs import Job
from koplik.models.verguet.interval import adjusted_birth_rate, max_campaign_interval
from koplik.models.verguet.parameters import VerguetParameters
from koplik.scenario.values import FIRST_YEAR

# The Vaccine Impact Modelling Consortium's interval in years, where MCV1 is under each level.
VIMC_INTERVALS = ((0.6, 2), (0.8, 3), (0.95, 4))


@dataclass(frozen=True)
class Yardsticks:
    """Coverage is that of the plan's first year."""

    mcv1: float
    vimc_years: int | None  # None: no campaigns
    r0: float
    model: str  # that gave the share of cases under five
    under_5_case_share: float | None
    verguet_years: float | None  # infinite: no campaigns; None: the place lacks an input


def vimc_interval(mcv1: float) -> int | None:
    return next((years for under, years in VIMC_INTERVALS if mcv1 < under - 1e-9), None)


def yardsticks_for(
    cases: Sequence[Job], courses: Sequence[Course], campaign_coverage: float
) -> Yardsticks:
    """The formula takes R0 and the ages of cases from `verguet`, or else from the first model."""
    case, course = min(zip(cases, courses, strict=True), key=lambda c: c[0].model_name != "verguet")
    year = start_year(case.inputs)
    mcv1 = float(outlook_of(case.inputs).doses["mcv1"].coverage[year - FIRST_YEAR])
    own = case.parameters if isinstance(case.parameters, VerguetParameters) else VerguetParameters()
    r0, years = dict(case.parameters)["r0"] or own.r0, None
    if course.under_5_case_share:
        # The formula refuses a population that it cannot describe, and the advice then says so.
        with suppress(InputError):
            years = max_campaign_interval(
                r0=r0,
                births_per_person=adjusted_birth_rate(case.inputs.place.demography, year),
                routine_coverage=mcv1,
                campaign_coverage=campaign_coverage,
                under_5_case_share=course.under_5_case_share,
                routine_efficacy=own.routine_efficacy,
                campaign_efficacy=own.campaign_efficacy,
            )
    return Yardsticks(
        mcv1, vimc_interval(mcv1), r0, case.model_name, course.under_5_case_share, years
    )
