"""What a user says about a table's columns, and the refusal that shows how to say it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from koplik.core.errors import InputError, suggestion
from koplik.readers.kinds import SHEET_COLUMNS, TIDY_COLUMNS, Kind

NAMES = tuple(
    dict.fromkeys(
        [
            *("place", "region", "district", "year", "month", "week", "date", "period"),
            *(name for names in TIDY_COLUMNS.values() for name in names),
            *SHEET_COLUMNS,
            *("rcv1", "rcv2", "sex", "age_unit", "age_min", "age_max", "negative"),
            *("percent_positive", "doses", "reach", "round", "planned", "activity"),
            *("indicator", "value", "unit", "classification", "from_region", "to_region"),
        ]
    )
)


@dataclass(frozen=True)
class ColumnMapping:
    """The options --table, --column, --where and --set of `koplik data`."""

    table: Kind | None = None
    column: Mapping[str, str] = field(default_factory=dict)  # tidy name: the file's header
    where: Mapping[str, Any] = field(default_factory=dict)  # header: the value, or values, to keep
    set: Mapping[str, Any] = field(default_factory=dict)  # tidy name: its value on every row

    def __post_init__(self) -> None:
        if self.table not in (None, *get_args(Kind)):
            hint = suggestion(str(self.table), get_args(Kind))
            raise InputError(f'There is no kind of table "{self.table}". {hint}')
        for name in (*self.column, *self.set):
            if name not in NAMES:
                raise InputError(
                    f'"{name}" is no column of Koplik\'s. Its name comes before the = and the '
                    f"file's header after. {suggestion(name, NAMES)}"
                )
            if name in self.column and name in self.set:
                raise InputError(f'"{name}" is given both a column and a value. Keep one.')
        headers = list(self.column.values())
        if repeated := [header for header in headers if headers.count(header) > 1]:
            raise InputError(f'The column "{repeated[0]}" is given two meanings. Keep one.')

    @classmethod
    def from_flags(
        cls, table: Kind | None, column: Sequence[str], where: Sequence[str], set_: Sequence[str]
    ) -> "ColumnMapping":
        kept: dict[str, list[str]] = {}
        for header, value in _pairs("--where", "HEADER=VALUE", where):
            kept.setdefault(header, []).append(value)
        columns = _once_each("--column", _pairs("--column", "NAME=HEADER", column))
        return cls(table, columns, kept, _once_each("--set", _pairs("--set", "NAME=VALUE", set_)))

    @property
    def names_columns(self) -> bool:
        return bool(self.column or self.where or self.set)

    def values_kept(self, header: str) -> list[str]:
        values = self.where[header]
        return list(map(str, values if isinstance(values, list | tuple) else [values]))

    def flags(self) -> str:
        words = [f"--table {self.table}"] if self.table else []
        words += [f"--column {name}={quoted(header)}" for name, header in self.column.items()]
        words += [
            f"--where {quoted(header)}={quoted(value)}"
            for header in self.where
            for value in self.values_kept(header)
        ]
        words += [f"--set {name}={quoted(str(value))}" for name, value in self.set.items()]
        return " ".join(words)

    def __hash__(self) -> int:
        return hash(self.flags())


@dataclass(eq=False)
class UnknownTableError(InputError):
    """No layout fits. It holds no cell of the file but its header, as a file may name people."""

    message: str
    columns: tuple[str, ...] = ()
    nearest: Kind | None = None
    lacks: tuple[str, ...] = ()  # the names to map or set
    command: str = ""

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.message, self.columns, self.nearest, self.lacks, self.command)


def quoted(text: str) -> str:
    """As one word of a command. Double quotes work in the shells of Windows too."""
    if re.fullmatch(r"[\w./:+-]+", text):
        return text
    return "'" + text.replace("'", "'\\''") + "'" if re.search(r'["$`\\!]', text) else f'"{text}"'


def _pairs(flag: str, form: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    for text in texts:
        if not text.partition("=")[0].strip() or "=" not in text:
            raise InputError(f'{flag} is "{text}"; expected {form}.')
    return [(text.partition("=")[0].strip(), text.partition("=")[2].strip()) for text in texts]


def _once_each(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    names = [name.lower() for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f'{flag} gives "{repeated[0]}" twice. Keep one.')
    return {name.lower(): value for name, value in pairs}
