"""The user's contact matrix."""

import numpy as np

from koplik.core.ages import AGE_COUNT, Array
from koplik.core.errors import InputError
from koplik.core.mixing import Contacts, band_population
from koplik.core.notices import Level, Notice
from koplik.inputs.demography.part import Part
from koplik.readers.documents import Document


def own_contacts(document: Document, name: str, population: Array) -> Part[Contacts]:
    """`population` is by single age, and serves to notice a matrix that looks transposed."""
    table = document.tables["contacts"]
    edges = np.append(table.index.to_numpy(dtype=float), AGE_COUNT)
    if edges[0] != 0 or (np.diff(edges) <= 0).any() or (edges % 1).any():
        raise InputError(
            f"{document.name}: the age bands start at {', '.join(f'{a:g}' for a in edges[:-1])}; "
            "expected whole years that rise from 0 to at most 100."
        )
    contacts = Contacts(edges, table.to_numpy(dtype=float, copy=True))
    if not np.isfinite(contacts.per_day).all() or contacts.per_day.min() < 0:
        raise InputError(f"{document.name}: a cell is blank or negative; expected 0 or more.")
    if not contacts.per_day.any():
        raise InputError(f"{document.name}: every cell is zero; expected contacts per day.")
    part = Part(contacts, name, (document.source("contacts"),), tuple(document.notices))
    people = band_population(contacts, population)
    as_given, turned = (imbalance(m, people) for m in (contacts.per_day, contacts.per_day.T))
    if as_given > max(0.2, 2.5 * turned):
        return part.noting(
            Notice(
                "contacts-look-transposed",
                f"The contacts in {document.name} would fit the population of {name} far better if "
                "transposed. They are used as given: check that each row is the person reporting.",
                Level.WARNING,
            )
        )
    return part


def imbalance(per_day: Array, people: Array) -> float:
    """How far contacts are from N_i C_ij = N_j C_ji, as a share of all contacts."""
    pairs = people[:, None] * per_day
    return float(np.abs(pairs - pairs.T).sum() / max(pairs.sum(), 1e-300))
