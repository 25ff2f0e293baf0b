"""The kernel's tallies as a trajectory by single year of age."""

import numpy as np

from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, Array, group_of
from koplik.core.mixing import effective_reproduction
from koplik.core.model import Trajectory
from koplik.models.thompson import layout
from koplik.models.thompson.layout import GROUPS, UNDER_VACCINATED, Records
from koplik.models.thompson.parameters import RubellaParameters, ThompsonParameters
from koplik.models.thompson.people import AGE_TO_GROUP, GROUP_TO_BAND, subpopulation_sizes

PREGNANCY_COLUMNS = {
    "infected_pregnancies": layout.MOTHER_INFECTED,
    "induced_abortions": layout.ABORTED,
    "miscarriages": layout.MISCARRIED,
    "stillbirths": layout.STILLBORN,
}
REPORTED_APART = ("population", "susceptible", "cases", "crs", "routine_doses", "campaign_doses")


def trajectory(
    tallies: Records,
    years: Records,
    people: Array,
    dose_ages: Array,
    parameters: ThompsonParameters,
) -> Trajectory:
    """`people` has shape (year, sex, single age), and `dose_ages` (year, dose)."""
    apart = _counts(tallies, people, dose_ages, parameters)
    extras = {name: values.sum(axis=1) for name, values in apart.items()}
    if parameters.under_vaccinated_share > 0:
        for name in REPORTED_APART:
            if name in apart:
                extras[f"under_vaccinated_{name}"] = apart[name][:, UNDER_VACCINATED]
    if isinstance(parameters, RubellaParameters):
        extras["women_15_49"] = _women_15_49(tallies["everyone"], years)
        extras["susceptible_women_15_49"] = _women_15_49(tallies["susceptible"], years)
    susceptible_share = _effective_susceptibility(tallies, years)
    extras["effective_immunity"] = np.maximum(1 - susceptible_share, 0.0)
    extras["immunity_threshold"] = np.full(len(years), max(1 - 1 / parameters.r0, 0.0))
    return Trajectory(
        population=extras.pop("population"),
        susceptible=extras.pop("susceptible"),
        infections=extras.pop("cases"),
        routine_doses=extras.pop("routine_doses"),
        campaign_doses=extras.pop("campaign_doses"),
        monthly_infections=tallies["monthly_infections"].copy(),
        monthly_susceptible_under_5=tallies["monthly_susceptible_under_5"].copy(),
        r_effective=parameters.r0 * susceptible_share,
        extras=extras,
    )


def _counts(
    tallies: Records, people: Array, dose_ages: Array, parameters: ThompsonParameters
) -> dict[str, Array]:
    """Outputs by subpopulation, of shape (year, subpopulation) or (year, subpopulation, age)."""
    by_stratum = people[:, None] * subpopulation_sizes(parameters)[:, None, None]
    events = tallies["pregnancies"]
    counts = {
        "population": _by_age(tallies["everyone"], by_stratum),
        "susceptible": _by_age(tallies["susceptible"], by_stratum),
        "cases": _by_age(tallies["infected"], by_stratum),
        "routine_doses": _routine_doses(tallies, by_stratum, dose_ages) / parameters.steps_per_year,
        "campaign_doses": tallies["campaign_doses"] + tallies["response_doses"],
        "response_doses": tallies["response_doses"],
        "congenital_infections": events[..., layout.CRS] + events[..., layout.BORN_INFECTED],
    } | {name: events[..., event] for name, event in PREGNANCY_COLUMNS.items()}
    if isinstance(parameters, RubellaParameters):
        counts["crs"] = events[..., layout.CRS, None] * (np.arange(AGE_COUNT) == 0)
    return counts


def _by_stratum(cells: Array) -> Array:
    """Unflatten the kernel's cells to (year, stratum, age group)."""
    return np.ascontiguousarray(cells.reshape(-1, GROUPS, layout.STRATA).transpose(0, 2, 1))


def _by_age(shares: Array, people: Array) -> Array:
    """Every age in a group has the group's share; `people` is (year, subpopulation, sex, age)."""
    # A product for each year, so that rounding does not depend on how many years there are.
    by_age = (_by_stratum(shares) @ AGE_TO_GROUP.T).reshape(people.shape)
    return (by_age * people).sum(axis=2)


def _routine_doses(tallies: Records, people: Array, dose_ages: Array) -> Array:
    doses = np.zeros((len(people), 2, AGE_COUNT))
    rows = np.arange(len(people))
    for dose, ages in enumerate(group_of(SINGLE_YEAR_EDGES, dose_ages).T):
        delivered = tallies["routine_coverage"][:, dose].reshape(-1, 2, 2)
        doses[rows, :, ages] += (delivered * people[rows, :, :, ages]).sum(axis=2)
    return doses


def _women_15_49(shares: Array, years: Records) -> Array:
    women = (shares * years["people"]).reshape(-1, GROUPS, 2, 2)[..., layout.FEMALE]
    mothers = women[:, layout.FIRST_MOTHERS : layout.FIRST_MOTHERS + layout.MOTHER_GROUPS]
    return mothers.reshape(len(years), -1).sum(axis=1)


def _effective_susceptibility(tallies: Records, years: Records) -> Array:
    """The leading eigenvalue of mixing among the susceptible."""
    by_stratum = _by_stratum(tallies["susceptible"] * years["band_weight"]) @ GROUP_TO_BAND
    by_band = by_stratum.reshape(len(years), 2, 2, -1).sum(axis=2).reshape(len(years), -1)
    return effective_reproduction(years["mixing"], by_band)
