"""A place's inputs, each with the account of where it came from."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from koplik.core.ages import Array
from koplik.core.mixing import Contacts
from koplik.core.notices import Notice
from koplik.core.provenance import Source

Values = TypeVar("Values")


@dataclass(frozen=True)
class CarriedBack:
    """A notice that is due only if the simulation starts before a table's first year."""

    first_data_year: int
    notice: Notice


@dataclass(frozen=True, eq=False)
class Part(Generic[Values]):
    """Arrays have shape (year, age) and run from 1950 to 2100."""

    values: Values
    owner: str  # the name of the place that the values describe
    sources: tuple[Source, ...] = ()
    notices: tuple[Notice, ...] = ()
    carried_back: CarriedBack | None = None

    def sources_for(self, name: str) -> tuple[Source, ...]:
        """The sources as that place lists them: what is borrowed names its owner."""
        if name == self.owner:
            return self.sources
        return tuple(
            source
            if self.owner in source.name
            else replace(source, name=f"{source.name} ({self.owner})")
            for source in self.sources
        )

    def noting(self, *notices: Notice) -> "Part[Values]":
        return replace(self, notices=(*self.notices, *notices))


@dataclass(frozen=True, eq=False)
class Parts:
    """A part whose owner is another place is borrowed."""

    population: Part[Array] | None = None
    female_share: Part[Array] | None = None
    mortality: Part[Array] | None = None
    fertility: Part[Array] | None = None
    contacts: Part[Contacts] | None = None
    fatality: Part[Array] | None = None  # only from a table
