"""A table of text with its header found, and the means to read its columns or say why not."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.readers.kinds import Kind
from koplik.readers.numbers import CellError, Size, parse_numbers
from koplik.readers.places import place_name

Cells = NDArray[np.object_]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

LABEL, VALUE = "(label)", "(value)"  # the two columns that `Table.melted` adds
_LONG_COLUMN = 10_000
_GUARDED = re.compile(r"'(?='*[=+\-@])")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def clean(text: str) -> str:
    """A cell without stray spaces, control characters or the apostrophe that guards a formula."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    return text[1:] if _GUARDED.match(text) else text


def key_of(text: str) -> str:
    """Letters and digits only, in lower case and without accents, for comparing names."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def column_key(label: str) -> str:
    """Brackets hold a unit, as in "population (thousands)", and are no part of the name."""
    return key_of(re.sub(r"[(\[].*[)\]]", "", label))


def _plain_numbers(cells: pa.ChunkedArray) -> Array | None:
    """A fast path for a long column in which every cell is digits and a point that is decimal."""
    if len(cells) < _LONG_COLUMN:
        return None
    is_plain = pc.all(pc.match_substring_regex(cells, r"^\d{1,15}(\.\d+)?$")).as_py()
    if is_plain and pc.any(pc.match_substring_regex(cells, r"^0\.|\d{4}\.|\.\d{4}")).as_py():
        return np.array(pc.cast(cells, pa.float64()))
    return None


@dataclass(frozen=True)
class Header:
    labels: tuple[str, ...]

    @cached_property
    def _labels_by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for label in self.labels:
            found.setdefault(column_key(label), []).append(label)
        return found

    def all(self, key: str) -> list[str]:
        return self._labels_by_key.get(key, [])

    def has(self, *keys: str) -> bool:
        """Whether any of those columns is there."""
        return any(key in self._labels_by_key for key in keys)

    def matching(self, parse: Callable[[str], Any]) -> list[str]:
        return [label for label in self.labels if parse(label) is not None]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows are picked by position, so that filtering a large table copies none of its text."""

    file_name: str
    sheet_name: str
    title: str  # the text above the header
    header: Header
    columns: Sequence[pa.ChunkedArray]
    row_numbers: Indices  # as a spreadsheet shows them
    positions: Indices
    notices: list[Notice]  # shared by the tables of one file
    separator: str = ","
    guessed_encoding: str | None = None
    expect: Kind | None = None  # what the caller takes it for, which settles unnamed values
    added: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)  # one cell per position
    labels_read: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def name(self) -> str:
        return f'{self.file_name}, sheet "{self.sheet_name}"' if self.sheet_name else self.file_name

    @property
    def rows(self) -> Indices:
        return self.row_numbers[self.positions]

    def find(self, *keys: str) -> str | None:
        """The label of the first of those columns that is there."""
        for key in keys:
            labels = self.header.all(key)
            if len(labels) > 1:
                self._refuse_repeat(labels[0])
            if labels:
                return labels[0]
        return None

    def need(self, *keys: str) -> str:
        label = self.find(*keys)
        if label is None:
            raise InputError(f'{self.name} has no column "{keys[0]}". Add one.')
        return label

    def where(self, keep: Mask) -> "Table":
        added = {label: cells.filter(keep) for label, cells in self.added.items()}
        return replace(self, positions=self.positions[keep], added=added)

    def at_rows(self, rows: Indices) -> "Table":
        """The file's own columns at those row numbers, in that order."""
        return replace(self, positions=np.searchsorted(self.row_numbers, rows), added={})

    def unwatched(self) -> "Table":
        """A copy in which looking at a column does not count as reading it."""
        return replace(self, labels_read=set(self.labels_read))

    def head(self, count: int) -> "Table":
        return self.where(np.arange(len(self)) < count)

    def melted(self, labels: Sequence[str]) -> "Table":
        """A row for each cell of those columns, with the column's label in LABEL."""
        values = [chunk for label in labels for chunk in self._column(label).chunks]
        names = pa.array(labels, pa.string()).take(np.repeat(np.arange(len(labels)), len(self)))
        added = {LABEL: pa.chunked_array([names]), VALUE: pa.chunked_array(values, pa.string())}
        return replace(self, positions=np.tile(self.positions, len(labels)), added=added)

    def text(self, label: str | None) -> Cells:
        """A column's cells; all empty if there is no such column."""
        return self.parsed(label, str)

    def distinct(self, label: str | None) -> list[str]:
        return list(dict.fromkeys(self._distinct(label)[0]))

    def keys(self, label: str | None) -> Cells:
        return self.parsed(label, key_of)

    def test(self, label: str | None, holds: Callable[[str], object]) -> Mask:
        return self.parsed_together(label, lambda texts: [bool(holds(t)) for t in texts], bool)

    def parsed(self, label: str | None, parse: Callable[[str], Any]) -> Cells:
        """`parse` of each cell. Its ValueError becomes an InputError that names the cell."""

        def parse_each(texts: Sequence[str]) -> list[Any]:
            results = []
            for index, text in enumerate(texts):
                try:
                    results.append(parse(text))
                except ValueError as error:
                    raise CellError(index, str(error)) from None
            return results

        return self.parsed_together(label, parse_each)

    def parsed_together(
        self, label: str | None, parse: Callable[[Sequence[str]], list[Any]], dtype: type = object
    ) -> NDArray[Any]:
        """For parsers that judge a column as a whole. They see each distinct text once."""
        texts, codes = self._distinct(label)
        try:
            return np.fromiter(parse(texts), dtype, len(texts))[codes]
        except CellError as error:
            self.refuse(codes == error.index, label or "", str(error))

    def numbers(self, label: str | None, size: Size = "any", lenient: bool = False) -> Array:
        if label and (plain := _plain_numbers(self._column(label))) is not None:
            return plain
        return self.parsed_together(
            label, lambda texts: parse_numbers(texts, size, self.separator, lenient), float
        )

    def tell(
        self, code: str, text: str, level: Level = Level.ASSUMPTION, place: str | None = None
    ) -> None:
        """Add a notice about the whole file, or about the place with that code."""
        self.notices.append(Notice(code, text, level, place and place_name(place)))

    def check(self, wrong: Mask, label: str, problem: str) -> None:
        if wrong.any():
            self.refuse(wrong, label, problem)

    def refuse(self, wrong: Mask, label: str, problem: str) -> NoReturn:
        """Stop at the first wrong row, with where it is, what it holds and the problem."""
        index = int(np.argmax(wrong))
        text = clean(self._column(label)[index].as_py())
        shown = f'"{text[:60]}"' if text else "empty"
        if label in self.added:
            label = self.added[LABEL][index].as_py()
        raise InputError(
            f'{self.name}, row {self.rows[index]}, column "{label}" is {shown}; {problem}'
        )

    def _column(self, label: str) -> pa.ChunkedArray:
        if label in self.added:
            return self.added[label]
        self.labels_read.add(label)
        if self.header.labels.count(label) > 1:
            self._refuse_repeat(label)
        column = self.columns[self.header.labels.index(label)]
        return column[: self.positions.max(initial=0) + 1].cast(pa.string()).take(self.positions)

    def _distinct(self, label: str | None) -> tuple[list[str], Indices]:
        if label is None:
            return [""], np.zeros(len(self), dtype=np.intp)
        encoded = pc.dictionary_encode(self._column(label).combine_chunks())
        return list(map(clean, encoded.dictionary.to_pylist())), encoded.indices.to_numpy()

    def _refuse_repeat(self, label: str) -> NoReturn:
        raise InputError(f'{self.name} has two columns named "{label}". Remove or rename one.')
