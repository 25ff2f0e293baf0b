"""The rule of thumb that makes a campaign due: susceptible under-fives reach one birth cohort."""

from collections.abc import Iterator

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, Array, share_in_range
from koplik.core.model import Model, Trajectory
from koplik.core.notices import Notice
from koplik.core.programme import Campaign, Programme

# Our assumption, for a model whose newborns are all susceptible. The models with maternal immunity
# count about that much less of the first year of life.
MONTHS_NOT_COUNTED = 3
# The rule is meant for MCV1 at 9 months. Children who wait for a later dose could nearly fill a
# cohort by themselves, and no campaign removes them for long, as others are born.
USUAL_FIRST_DOSE_AGE_YEARS = 0.75


def cohorts_awaiting_first_dose(programme: Programme, first_year: int, last_year: int) -> Array:
    """Children over 9 months whose routine first dose is still to come, in cohorts, by year."""
    dose, rows = programme.first_dose, programme.rows(first_year, last_year)
    wait_years = np.clip(dose.age_years[rows] - USUAL_FIRST_DOSE_AGE_YEARS, 0, None)
    waiting: Array = np.where(dose.age_years[rows] < 2, dose.coverage[rows] * wait_years, 0.0)
    return waiting


def cohorts_susceptible(model: Model, under_5: Array, population: Array, waiting: Array) -> Array:
    """Susceptible under-fives (year, month) over the `population` (year, age) that is aged 0.

    Left out are the cohorts that are `waiting` (year,) for their first dose.
    """
    cohort = population[:, :1]
    cohorts = np.divide(under_5, cohort, out=np.zeros_like(under_5), where=cohort > 0)
    newborns = 0 if model.has_maternal_immunity else MONTHS_NOT_COUNTED / 12
    counted: Array = np.maximum(cohorts - newborns - waiting[:, None], 0)
    return counted


def cohorts_left(
    cohorts: float, campaign: Campaign, effectiveness: float, year: Trajectory, month: int
) -> float:
    """About how many of a month's `cohorts` stay susceptible after the campaign."""
    by_age = year.susceptible[0, :5]
    targeted = share_in_range(SINGLE_YEAR_EDGES[:6], campaign.from_age_years, campaign.to_age_years)
    everyone = year.monthly_susceptible_under_5[0, month] / year.population[0, 0]
    in_reach = min(float(everyone * (by_age @ targeted) / max(by_age.sum(), 1e-300)), cohorts)
    return cohorts - in_reach * campaign.coverage * effectiveness


def due_notices(
    model: Model, programmes: list[Programme], years: tuple[int, int]
) -> Iterator[Notice]:
    if not model.has_maternal_immunity:
        yield Notice(
            "due-without-newborns",
            f"{model.name} has no maternal immunity, so infants under {MONTHS_NOT_COUNTED} months "
            "are left out of the susceptible children who make a campaign due.",
        )
    if any(cohorts_awaiting_first_dose(programme, *years).any() for programme in programmes):
        yield Notice(
            "due-without-waiting",
            "The first routine dose is given after 9 months. Children who are waiting for it are "
            "left out of the susceptible children who make a campaign due, as no round could keep "
            "their number down.",
        )
