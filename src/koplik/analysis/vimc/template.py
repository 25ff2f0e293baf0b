"""The user's burden template: which rows and columns VIMC wants, in which order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.programme import Disease
from koplik.core.words import listed
from koplik.readers.places import resolve_place
from koplik.readers.sheets import Sheet, file_sheets, table_under
from koplik.readers.table import Table

RUN_ID = "run_id"
_NEEDED = ("disease", "year", "age", "country")
_LABELS = (*_NEEDED, "country_name", RUN_ID)
_MONTAGU_ORDER = (*_NEEDED, "country_name", "cohort_size")
_FOR_BOTH = {"cohort_size": "population", "dalys": "dalys", "yll": "yll"}
# VIMC's columns, and the columns of by_age that fill them.
_MEASURES: dict[Disease, dict[str, str]] = {
    "measles": _FOR_BOTH | {"cases": "cases", "deaths": "deaths"},
    "rubella": _FOR_BOTH
    | {
        "rubella_infections": "cases",
        "rubella_cases_congenital": "crs",
        "rubella_deaths_congenital": "deaths",
        # VIMC's tool for stochastic sets calls congenital cases and deaths by these plain names.
        "cases": "crs",
        "deaths": "deaths",
    },
}


@dataclass(frozen=True, eq=False)
class Template:
    name: str
    disease: Disease
    columns: tuple[str, ...]  # the user's, in order
    rows: pd.DataFrame  # the labels of one run's rows, in order
    run_ids: list[int]  # those that the template itself lists
    notices: list[Notice]

    @property
    def measures(self) -> dict[str, str]:
        """The column of by_age for each of the template's that takes numbers."""
        known = _MEASURES[self.disease]
        return {name: known[name] for name in self.columns if name in known}

    @property
    def central_columns(self) -> list[str]:
        return [name for name in self.columns if name != RUN_ID]

    @property
    def stochastic_columns(self) -> list[str]:
        columns = list(self.columns)
        if RUN_ID not in columns:
            columns.insert(columns.index("disease") + 1, RUN_ID)
        return columns


def read_template(path: Path) -> Template:
    """A template that cannot be filled is refused."""
    table = _table(path)
    columns = table.header.labels
    rows = pd.DataFrame({name: _labels(table, name) for name in _LABELS if name in columns})
    if rows.empty:
        raise InputError(f"{table.name} has no rows. Download the template again.")
    diseases = rows["disease"].to_numpy()
    table.check(diseases != diseases[0], "disease", f'a template is for "{diseases[0]}" alone.')
    keys = [name for name in ("country", "year", "age", RUN_ID) if name in columns]
    table.check(
        rows.duplicated(keys).to_numpy(),
        "country",
        "an earlier row has the same country, year and age. Remove the repeat.",
    )
    disease = _disease(table, diseases[0])
    notices = NoticeList(notice for notice in table.notices if notice.level < Level.DETAIL)
    if disease not in diseases[0].lower():
        notices.add(
            "template-disease",
            f'The disease in {table.name} is "{diseases[0]}"; it is filled with {disease}.',
        )
    if disease == "rubella" and "cases" in columns:
        notices.add(
            "template-cases-are-crs",
            f'"cases" in {table.name} is filled with cases of congenital rubella syndrome, as VIMC '
            'means it. For all infections, name the column "rubella_infections".',
        )
    notices += _upload_warnings(table.name, columns, rows["country"].unique())
    run_ids = sorted(set(rows.pop(RUN_ID)) - {0}) if RUN_ID in columns else []
    one_run = rows.drop_duplicates(["country", "year", "age"], ignore_index=True)
    if len(one_run) * max(len(run_ids), 1) != len(rows):
        raise InputError(f"{table.name} has different rows for different runs. Download it again.")
    return Template(table.name, disease, columns, one_run, run_ids, notices)


def _upload_warnings(name: str, columns: Sequence[str], countries: Iterable[str]) -> list[Notice]:
    """Koplik can fill these templates, but Montagu would refuse the result."""
    warnings = NoticeList()
    central = [column for column in columns if column != RUN_ID]
    if tuple(central[: len(_MONTAGU_ORDER)]) != _MONTAGU_ORDER:
        warnings.add(
            "montagu-refuses",
            f"Montagu will refuse the central file: its first six columns must be "
            f"{', '.join(_MONTAGU_ORDER)}, in that order, and those of {name} are not. Reorder "
            "the template, or download it again.",
            Level.WARNING,
        )
    if unknown := [country for country in countries if resolve_place(country) != country]:
        warnings.add(
            "montagu-refuses",
            f"Montagu will refuse the central file: it takes only ISO3 codes under country, and "
            f"{name} has {listed(unknown)}. Write the codes in the template.",
            Level.WARNING,
        )
    return warnings


def _header_index(sheet: Sheet) -> int | None:
    return next((at for at, row in enumerate(sheet.top) if set(_NEEDED) <= set(row)), None)


def _table(path: Path) -> Table:
    for sheet in file_sheets(path, lambda sheet: _header_index(sheet) is not None):
        if (index := _header_index(sheet)) is not None:
            return table_under(sheet, index, [])
    raise InputError(
        f"{path.name} is not a VIMC burden template, which has the columns {listed(_NEEDED)}. "
        "Download the central or stochastic template from Montagu."
    )


def _labels(table: Table, name: str) -> pd.Categorical | np.ndarray:
    if name == RUN_ID:  # 0 stands for a blank, which is for the modeller to fill
        return table.parsed(name, lambda text: 0 if text in ("", "NA") else _whole(text)).astype(
            int
        )
    if name in ("year", "age"):
        return table.parsed(name, _whole).astype(int)
    cells = table.text(name)
    table.check(cells == "", name, "VIMC accepts no empty cell.")
    return pd.Categorical(cells)


def _whole(text: str) -> int:
    digits = text.removesuffix(".0")
    if not digits.isdecimal() or len(digits) > 9:
        raise ValueError("expected a whole number.")
    return int(digits)


def _disease(table: Table, label: str) -> Disease:
    columns = table.header.labels
    is_rubella = "rubella" in label.lower() or (
        "measles" not in label.lower() and any(name.startswith("rubella_") for name in columns)
    )
    disease: Disease = "rubella" if is_rubella else "measles"
    for name in columns:
        if columns.count(name) > 1:
            raise InputError(f'{table.name} has two columns named "{name}". Remove one.')
        if name not in _LABELS and name not in _MEASURES[disease]:
            raise InputError(
                f'{table.name} has the column "{name}", which Koplik cannot fill for {disease}. '
                f"It fills {listed(_MEASURES[disease])}."
            )
    if not set(columns) - {*_LABELS, "cohort_size"}:
        raise InputError(f"{table.name} has no outcome column, such as dalys. Download it again.")
    return disease
