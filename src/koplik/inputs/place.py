"""One place's demography, contacts and measles fatality, from its tables and offline data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.core.ages import Array
from koplik.core.demography import Demography
from koplik.core.errors import InputError, suggestion
from koplik.core.mixing import Contacts
from koplik.core.notices import Notice, NoticeList
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.inputs.demography.offline import country_defaults
from koplik.inputs.demography.overrides import KINDS, UserTables, with_rows
from koplik.inputs.demography.packaged import FIRST_YEAR, LAST_YEAR
from koplik.inputs.demography.part import CarriedBack, Part, Parts
from koplik.inputs.demography.projection import projected
from koplik.inputs.demography.rates import births, fatality_from_mortality, own_contacts
from koplik.inputs.demography.rows import Rows, place_rows, places_in
from koplik.readers.documents import Document, Kind, read_document
from koplik.readers.places import known_places, place_name, resolve_place
from koplik.readers.store import kept_documents, skipped_files

Tables = Mapping[str, Sequence[Path | pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class Place:
    code: str  # ISO3, or the user's own name
    name: str
    demography: Demography
    first_data_year: int  # before it, the population is carried back
    contacts: Contacts
    fatality: Array  # measles deaths per infection, (year, age)
    notices: list[Notice]
    sources: list[Source]
    carried_back: tuple[CarriedBack, ...] = ()

    def since(self, first_year: int) -> "Place":
        """The place from that year on, with a notice for each table that starts later."""
        last_year = self.demography.last_year
        due = [start.notice for start in self.carried_back if first_year < start.first_data_year]
        return replace(
            self,
            demography=self.demography.between(first_year, last_year),
            fatality=self.fatality[self.demography.rows(first_year, last_year)],
            notices=list(dict.fromkeys([*self.notices, *due])),
        )


def load_place(
    name: str,
    years: tuple[int, int],
    tables: Tables,
    borrow_from: str | None,
    for_measles: bool = True,
) -> Place:
    """The place from 1950 to the last of `years`.

    Each part comes from the scenario's `tables`, or else the data folder, or else offline data.
    Unless it is `for_measles`, fatality tables are neither read nor cited.
    """
    unused = None if for_measles else "fatality"
    user = UserTables(
        {kind: [] if kind == unused else _read(tables, kind) for kind in KINDS},
        {kind: [] if kind == unused else kept_documents(kind) for kind in KINDS},
    )
    place = _load(name, _reported_rows(years), user, _read(tables, "contacts"), borrow_from)
    sources = [source for source in place.sources if source.role != unused]
    return replace(place, sources=sources, notices=[*place.notices, *skipped_files()])


def with_projection(
    place: Place, tables: Tables, first_year: int, births_per_person: float | Mapping[int, float]
) -> Place:
    """The place with its population projected from that year."""
    rows = place_rows(_read(tables, "population"), "population", place.code, unnamed_too=True)
    censuses = [int(year) for year in rows.years if year > first_year] if rows else []
    text = f"The population is projected from {first_year} and births_per_person, with no migration"
    text += "; its table gives only the total in later years." if censuses else "."
    return replace(
        place,
        demography=projected(place.demography, first_year, births_per_person, censuses),
        first_data_year=min(place.first_data_year, first_year),
        notices=[*place.notices, Notice("population-projected", text)],
    )


def offline_demography(code: str, years: tuple[int, int]) -> Demography:
    """A country's demography from 1950 to the last of `years`, ignoring the data folder."""
    nothing: dict[Kind, list[Document]] = {kind: [] for kind in KINDS}
    return _load(code, _reported_rows(years), UserTables(nothing, nothing), [], None).demography


def _read(tables: Tables, kind: Kind) -> list[Document]:
    return [read_document(source, kind) for source in tables.get(kind, ())]


def _reported_rows(years: tuple[int, int]) -> slice:
    first, last = years
    if not FIRST_YEAR <= first <= last <= LAST_YEAR:
        raise InputError(
            f"years is [{first}, {last}]; expected a first and a last year from {FIRST_YEAR} to "
            f"{LAST_YEAR}, which the UN's population tables cover."
        )
    return slice(first - FIRST_YEAR, last - FIRST_YEAR + 1)


def _load(
    name: str,
    reported: slice,
    user: UserTables,
    contact_documents: Sequence[Document],
    borrow_from: str | None,
) -> Place:
    code = resolve_place(name) or name
    rows = user.rows(code)
    is_country = code in known_places()
    if not is_country and "population" not in rows:
        raise _unknown_place(name, user)
    donor = _donor(borrow_from, code, user, reported)
    defaults = country_defaults(code, reported, donor) if is_country else donor or Parts()
    defaults, notices = _for_tables_that_lack(code, rows, user, defaults, donor, borrow_from)
    _need_a_population(code, rows, defaults)
    parts = with_rows(defaults, rows, code, reported)
    assert parts.population is not None
    if contact_documents:
        people = parts.population.values[reported.stop - 1]
        contacts = own_contacts(contact_documents[-1], place_name(code), people)
        parts = replace(parts, contacts=contacts)
    return _assemble(code, parts, reported, notices, donor)


def _unknown_place(name: str, user: UserTables) -> InputError:
    own = places_in([*user.named["population"], *user.kept["population"]], "population")
    hint = suggestion(name, [*known_places().values(), *own], list_all=False) or (
        "Give a country's name or ISO3 code, or a name in your table under data.population."
    )
    return InputError(f'place is "{name}", which is not a country or in a population table. {hint}')


def _donor(borrow_from: str | None, code: str, user: UserTables, reported: slice) -> Parts | None:
    if borrow_from is None:
        return None
    donor = resolve_place(borrow_from)
    if donor is None:
        hint = suggestion(borrow_from, known_places().values(), list_all=False)
        hint = hint or "Give a country's name or ISO3 code."
        raise InputError(f'data.borrow_from is "{borrow_from}", which is not a country. {hint}')
    if donor == code:
        return None
    rows, defaults = user.rows(donor, is_donor=True), country_defaults(donor, reported)
    _need_a_population(donor, rows, defaults)
    return with_rows(defaults, rows, donor, reported)


def _need_a_population(code: str, rows: Mapping[str, Rows], defaults: Parts) -> None:
    name = place_name(code)
    if "population" not in rows and (not defaults.population or defaults.population.owner != name):
        raise InputError(
            f"{name} is too small for the offline population, which is in whole thousands for each "
            "five-year group. Give its population as data.population, or get the UN's exact "
            "figures with `koplik data fetch population`."
        )


def _for_tables_that_lack(
    code: str,
    rows: Mapping[str, Rows],
    user: UserTables,
    defaults: Parts,
    donor: Parts | None,
    borrow_from: str | None,
) -> tuple[Parts, list[Notice]]:
    """A table in the scenario must have the place, unless `borrow_from` allows for gaps."""
    name, notices = place_name(code), NoticeList()
    for kind, documents in user.named.items():
        sources = {document.source(kind) for document in documents}
        if not documents or (kind in rows and sources & set(rows[kind].sources)):
            continue
        files = " and ".join(document.name for document in documents)
        if borrow_from is None:
            others = listed(places_in(documents, kind)) or "none"
            raise InputError(
                f"data.{kind}: {files} has no rows for {name}; it has {others}. Add "
                f"them, leave out data.{kind}, or set data.borrow_from."
            )
        notices.add("no-rows-for-place", f"There is no {kind} for {name} in {files}.")
        lent: Part[Array] | None = getattr(donor, kind, None)
        if kind in ("mortality", "fatality") and lent and sources & set(lent.sources):
            defaults = replace(defaults, **dict[str, Any]({kind: lent}))
    return defaults, notices


def _assemble(
    code: str, parts: Parts, reported: slice, notices: list[Notice], donor: Parts | None
) -> Place:
    name = place_name(code)
    if not (parts.mortality and parts.fertility and parts.contacts):
        missing = [
            role for role in ("mortality", "fertility", "contacts") if not getattr(parts, role)
        ]
        hint = suggestion(name, known_places().values(), list_all=False)
        raise InputError(
            f'place "{name}" is not a country, and has no table of {" or ".join(missing)}. Add '
            'them under [data], or borrow a country\'s, as in data.borrow_from = "India".'
            + (f" {hint}" if hint else "")
        )
    assert parts.population and parts.female_share
    fatality = parts.fatality or fatality_from_mortality(parts.mortality)
    used: dict[str, Part[Any]] = {role: part for role, part in vars(parts).items() if part}
    notices = [*notices, *_borrowing(name, used, donor)]
    used["fatality"] = fatality
    notices += [notice for part in used.values() for notice in part.notices]
    population, female_share, mortality, fertility = (
        part.values[: reported.stop].copy()
        for part in (parts.population, parts.female_share, parts.mortality, parts.fertility)
    )
    born = births(population, female_share, fertility)
    start = parts.population.carried_back
    return Place(
        code,
        name,
        Demography(FIRST_YEAR, population, female_share, mortality, fertility, born),
        min(max(start.first_data_year, FIRST_YEAR), LAST_YEAR) if start else FIRST_YEAR,
        Contacts(parts.contacts.values.edges_years.copy(), parts.contacts.values.per_day.copy()),
        fatality.values[: reported.stop],
        list(dict.fromkeys(notices)),
        list(dict.fromkeys(s for part in used.values() for s in part.sources_for(name))),
        tuple(part.carried_back for part in used.values() if part.carried_back),
    )


def _borrowing(name: str, used: Mapping[str, Part[Any]], donor: Parts | None) -> list[Notice]:
    roles_by_lender: dict[str, list[str]] = {}
    for role, part in used.items():
        if part.owner != name:
            roles_by_lender.setdefault(part.owner, []).append(role.replace("_", " "))
    if donor and donor.population and not roles_by_lender and name in known_places().values():
        return [
            Notice(
                "idle-input",
                f"{name} has its own data, so nothing is borrowed from {donor.population.owner}.",
            )
        ]
    return [
        Notice(
            "borrowed",
            f"Borrowed from {lender}: {listed(roles)}."
            + (" Deaths and DALYs depend on that mortality." if "mortality" in roles else ""),
        )
        for lender, roles in roles_by_lender.items()
    ]
