"""Three quick rules that planners know, to stand beside the advice."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from koplik.analysis.brief.situation import Situation
from koplik.analysis.interval_formula import adjusted_birth_rate, max_campaign_interval
from koplik.analysis.rules_of_thumb import USUAL_R0, vimc_interval
from koplik.core.ensemble import Ensemble, Month
from koplik.core.errors import InputError

YEARS_AHEAD = 5


@dataclass(frozen=True)
class RulesOfThumb:
    susceptible_under_5: float  # in the month of as-of
    cohorts_susceptible: float  # the same, in birth cohorts
    cohort_reached: Month | None  # when they first make one cohort; None: not in five years
    vimc_years: int | None  # None: no campaigns
    formula_years: float | None  # infinite: no campaigns; None: the place lacks an input


def rules_of_thumb(situation: Situation, ensemble: Ensemble, mcv1: float) -> RulesOfThumb:
    as_of, demography = situation.as_of, situation.inputs.place.demography
    ahead = ensemble.project(situation.programme(), as_of.year + YEARS_AHEAD, detail=True)
    assert ahead.monthly_susceptible_under_5 is not None
    infants = np.maximum(ahead.population[:, :1], 1e-9)
    cohorts = ahead.monthly_susceptible_under_5.mean(axis=0, dtype=float) / infants
    cohorts = cohorts.ravel()[as_of.month - 1 :][: 12 * YEARS_AHEAD]
    reached = np.flatnonzero(cohorts >= 1)
    by_age = ahead.infections.sum(axis=(0, 1), dtype=float)
    formula_years = None
    if by_age.any():
        # The formula refuses a population that it cannot describe, and the brief then says so.
        with suppress(InputError):
            formula_years = max_campaign_interval(
                r0=USUAL_R0,
                births_per_person=adjusted_birth_rate(demography, as_of.year + 1),
                routine_coverage=mcv1,
                campaign_coverage=situation.plan.coverage,
                under_5_case_share=by_age[:5].sum() / by_age.sum(),
            )
    first_reached = as_of.plus(int(reached[0])) if reached.size else None
    now = float(cohorts[0])
    return RulesOfThumb(now * infants[0, 0], now, first_reached, vimc_interval(mcv1), formula_years)
