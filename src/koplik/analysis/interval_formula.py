"""The longest interval between campaigns that controls measles (Verguet et al. 2015, supplement).

With no infection, births fill the susceptible share and each campaign cuts it by a share p.
Measles cannot take hold while the mean of that saw-toothed curve stays under 1 / R0.
"""

import math
from numbers import Real
from typing import NamedTuple

from koplik.core.demography import Demography
from koplik.core.errors import InputError
from koplik.core.quantities import parse_share

ROUTINE_EFFICACY = 0.85
CAMPAIGN_EFFICACY = 0.95
_MAX_BIRTHS_PER_PERSON = 0.2


def max_campaign_interval(
    *,
    r0: float,
    births_per_person: float,
    routine_coverage: float,
    campaign_coverage: float,
    under_5_case_share: float,
    routine_efficacy: float = ROUTINE_EFFICACY,
    campaign_efficacy: float = CAMPAIGN_EFFICACY,
) -> float:
    """Verguet's formula for the longest time between campaigns for under-fives, in years.

    `births_per_person` is the yearly birth rate, which the paper multiplies by the population aged
    0-4 over that aged 5-9. Coverages, efficacies and the share of cases under five are fractions.
    Gives infinity when routine vaccination alone holds the susceptible share to 1 / R0.

    >>> round(max_campaign_interval(r0=16, births_per_person=0.048, routine_coverage=0.42,
    ...                             campaign_coverage=0.9, under_5_case_share=0.78), 1)
    2.0
    """
    pulses = _pulses(
        r0,
        births_per_person,
        routine_coverage,
        campaign_coverage,
        under_5_case_share,
        routine_efficacy,
        campaign_efficacy,
    )
    if pulses.r_with_routine <= 1:
        return math.inf
    return pulses.cut / (1 - pulses.cut / 2) / (pulses.r_with_routine * pulses.births_per_person)


def exact_campaign_interval(**inputs: float) -> float:
    """The root of the stability condition, of which `max_campaign_interval` is the first term.

    It takes the same inputs. Shares of a population add up to 1, so people leave each share at the
    birth rate, whether by death or by the population's growth.
    """
    from scipy.optimize import brentq

    pulses = _pulses(**inputs)
    if pulses.r_with_routine <= 1:
        return math.inf
    if pulses.cut == 0:
        return 0.0

    def mean_r_above_one(turnover: float) -> float:
        """`turnover` is the birth rate times the interval."""
        refilled = -math.expm1(-turnover)
        kept_down = pulses.cut * refilled / turnover / (pulses.cut + (1 - pulses.cut) * refilled)
        return pulses.r_with_routine * (1 - kept_down) - 1

    # The mean is below the threshold at half the formula's value, and above it once campaigns
    # could not hold it even if each emptied the susceptible share.
    shortest = pulses.cut / pulses.r_with_routine / 2
    longest = 2 * pulses.r_with_routine / (pulses.r_with_routine - 1)
    return float(brentq(mean_r_above_one, shortest, longest)) / pulses.births_per_person


def adjusted_birth_rate(demography: Demography, year: int) -> float:
    """Births per person in a year, times the population aged 0-4 over that aged 5-9."""
    row = demography.rows(year, year).start
    people = demography.population[row]
    if people[5:10].sum() <= 0:
        raise InputError(
            f"The population of {year} has nobody aged 5 to 9, whom Verguet's formula needs. "
            "Give a population table with all ages."
        )
    return float(demography.births[row] / people.sum() * people[:5].sum() / people[5:10].sum())


class _Pulses(NamedTuple):
    r_with_routine: float  # the reproduction number that routine doses alone would leave
    births_per_person: float
    cut: float  # the share of susceptible people that one campaign protects


def _pulses(
    r0: float,
    births_per_person: float,
    routine_coverage: float,
    campaign_coverage: float,
    under_5_case_share: float,
    routine_efficacy: float = ROUTINE_EFFICACY,
    campaign_efficacy: float = CAMPAIGN_EFFICACY,
) -> _Pulses:
    if not (_is_number(r0) and 0 < r0 < math.inf):
        raise InputError(f"r0 is {r0!r}; expected a number above 0, such as 16.")
    if not (_is_number(births_per_person) and 0 < births_per_person <= _MAX_BIRTHS_PER_PERSON):
        raise InputError(
            f"births_per_person is {births_per_person!r}; expected yearly births per person, above "
            f"0 and at most {_MAX_BIRTHS_PER_PERSON}. For 37 per 1,000, write 0.037."
        )
    by_routine = _share("routine_coverage", routine_coverage)
    by_routine *= _share("routine_efficacy", routine_efficacy)
    cut = _share("campaign_coverage", campaign_coverage)
    cut *= _share("campaign_efficacy", campaign_efficacy)
    cut *= _share("under_5_case_share", under_5_case_share)
    return _Pulses(float(r0) * (1 - by_routine), float(births_per_person), cut)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _share(name: str, value: object) -> float:
    try:
        return parse_share(value)
    except ValueError as problem:
        raise InputError(f"{name} is {value!r}; {problem}") from None
