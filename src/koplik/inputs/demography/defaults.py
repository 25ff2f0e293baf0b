"""What a place has before the user's tables are laid over it."""

from dataclasses import dataclass, replace

from koplik.core.ages import Array
from koplik.core.mixing import Contacts
from koplik.core.provenance import Source
from koplik.inputs.demography import offline
from koplik.inputs.demography.part import Part
from koplik.readers.places import place_name


@dataclass(frozen=True, eq=False)
class Parts:
    """A part whose owner is another place is borrowed."""

    population: Part[Array] | None = None
    female_share: Part[Array] | None = None
    mortality: Part[Array] | None = None
    fertility: Part[Array] | None = None
    contacts: Part[Contacts] | None = None
    fatality: Part[Array] | None = None  # only from a table


def country_defaults(code: str, reported: slice, donor: Parts | None = None) -> Parts:
    """A country's offline data. What it lacks comes from the donor, or else from a neighbour."""
    name, area, totals = place_name(code), offline.un_area(code), offline.un_totals(code)
    if area is None or totals is None:
        return donor or Parts()
    if offline.profile(code) is not None:
        parts = _profile_parts(code)
    elif donor is not None:
        parts = replace(donor, fatality=None)
    else:
        parts = replace(
            country_defaults(offline.NEIGHBOUR[code], reported),
            mortality=_profile_parts(offline.MORTALITY_NEIGHBOUR[code]).mortality,
        )
    if totals[reported].min() < offline.SMALLEST_USABLE_TOTAL:
        return parts
    population = Part(area.population, name, (Source("population", offline.WPP_2022),))
    children = area.population[reported, :5].sum(axis=1).min()
    if children < offline.FEWEST_UNROUNDED_CHILDREN:
        population = population.noting(
            f"The offline population of {name} is rounded to the nearest 1,000 in each five-year "
            f"group, and has as few as {children:,.0f} children under five. For closer results, "
            "give your own table as data.population."
        )
    fertility = Part(area.fertility_per_year, name, (Source("fertility", offline.WPP_2022),))
    return replace(parts, population=population, fertility=fertility)


def _profile_parts(code: str) -> Parts:
    name, profile = place_name(code), offline.profile(code)
    assert profile is not None
    return Parts(
        female_share=Part(profile.female_share, name, (Source("female share", offline.WPP_2024),)),
        mortality=Part(profile.mortality_per_year, name, (Source("mortality", offline.WPP_2024),)),
        contacts=Part(profile.contacts, name, (Source("contacts", profile.contacts_source),)),
    )
