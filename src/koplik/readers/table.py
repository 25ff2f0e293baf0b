"""A table of text with its header found, and the means to read its columns or say why not."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.words import listed
from koplik.readers.header import GIVEN, Header, clean, key_of
from koplik.readers.numbers import CellError, Size, parse_numbers
from koplik.readers.places import place_name

Cells = NDArray[np.object_]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

LABEL, VALUE = "(label)", "(value)"  # the two columns that `Table.melted` adds
_LONG_COLUMN = 10_000
PATH_SEPARATOR = "\x1f"  # see `subnational`; `clean` removes it from cells


def name_of_path(path: object) -> str | None:
    """The name of the whole place that a row is about, if it has one."""
    return place_name(path.split(PATH_SEPARATOR)[0]) or None if isinstance(path, str) else None


def _plain_numbers(cells: pa.ChunkedArray) -> Array | None:
    """A fast path for a long column in which every cell is digits and a point that is decimal."""
    if len(cells) < _LONG_COLUMN:
        return None
    is_plain = pc.all(pc.match_substring_regex(cells, r"^\d{1,15}(\.\d+)?$")).as_py()
    if is_plain and pc.any(pc.match_substring_regex(cells, r"^0\.|\d{4}\.|\.\d{4}")).as_py():
        return np.array(pc.cast(cells, pa.float64()))
    return None


@dataclass(frozen=True, eq=False)
class Table:
    """Rows are picked by position, so that filtering a large table copies none of its text."""

    file_name: str
    sheet_name: str
    header: Header
    columns: Sequence[pa.ChunkedArray]
    row_numbers: Indices  # as a spreadsheet shows them
    positions: Indices
    notices: list[Notice]  # shared by the tables of one file
    separator: str = ","
    guessed_encoding: str | None = None
    added: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)  # one cell per position
    labels_read: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def name(self) -> str:
        return f'{self.file_name}, sheet "{self.sheet_name}"' if self.sheet_name else self.file_name

    @property
    def title(self) -> str:
        return self.header.title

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
            raise InputError(
                f'{self.name} has no column "{keys[0]}". Add one, or say which it is with --column '
                "or --set."
            )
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
        added = {label: cells[:count] for label, cells in self.added.items()}
        return replace(self, positions=self.positions[:count], added=added)

    def melted(self, labels: Sequence[str]) -> "Table":
        """A row for each cell of those columns, with the column's label in LABEL."""
        values = [chunk for label in labels for chunk in self._column(label).chunks]
        names = pa.array(labels, pa.string()).take(np.repeat(np.arange(len(labels)), len(self)))
        added = {
            label: pa.chunked_array(cells.chunks * len(labels), pa.string())
            for label, cells in self.added.items()
        }
        added |= {LABEL: pa.chunked_array([names]), VALUE: pa.chunked_array(values, pa.string())}
        return replace(self, positions=np.tile(self.positions, len(labels)), added=added)

    def renamed(self, names: Mapping[str, str]) -> "Table":
        return replace(self, header=self.header.renamed(names))

    def with_column(self, name: str, cells: Iterable[str | None]) -> "Table":
        """With a column that was worked out from others, in place of any of that name."""
        column = pa.chunked_array([pa.array([cell or "" for cell in cells], pa.string())])
        table = replace(self, added={**self.added, f"<{name}>": column})
        return table.renamed({f"<{name}>": name})

    def without(self, labels: Sequence[str]) -> "Table":
        """Those columns count as read, and answer to no name."""
        self.labels_read.update(labels)
        return self.renamed(dict.fromkeys(labels, ""))

    def unit_of(self, label: str) -> str:
        """Whatever words may give the unit of a column's values."""
        peek = self.unwatched()
        labels = peek.distinct(LABEL) if label == VALUE else [label]
        return " ".join([*labels, *peek.distinct(self.find("unit"))])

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
        results, codes = self.parsed_distinct(label, parse)
        return np.fromiter(results, dtype, len(results))[codes]

    def parsed_distinct(
        self, label: str | None, parse: Callable[[Sequence[str]], list[Any]]
    ) -> tuple[list[Any], Indices]:
        """The result for each distinct text, and which of them each row has."""
        texts, codes = self._distinct(label)
        try:
            return parse(texts), codes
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
        self.notices.append(Notice(code, text, level, name_of_path(place)))

    def leave_out(self, rows: Mask, code: str, what: str) -> None:
        """Tell of rows that the caller drops."""
        if rows.any():
            self.tell(code, f"{self.name}: left out {what} in row {listed(self.rows[rows])}.")

    def tell_guessed_encoding(self, names: Iterable[str]) -> None:
        if self.guessed_encoding and not all(name.isascii() for name in names):
            self.tell(
                "encoding-guessed",
                f"{self.file_name} is not in UTF-8, so its encoding was guessed as "
                f'{self.guessed_encoding}. If names look wrong, save it as "CSV UTF-8".',
            )

    def check(self, wrong: Mask, label: str, problem: str) -> None:
        if wrong.any():
            self.refuse(wrong, label, problem)

    def refuse(self, wrong: Mask, label: str, problem: str) -> NoReturn:
        """Stop at the first wrong row, with where it is, what it holds and the problem."""
        index = int(np.argmax(wrong))
        text = clean(self._column(label)[index].as_py())
        shown = f'"{text[:60]}"' if text else "empty"
        if label.startswith(GIVEN):
            raise InputError(f"{label} is {shown}; {problem}")
        if self.header.is_private and re.search(r"[^\W\d]{2}", text):
            shown = "text that is not shown, as the file may name people"
        if label in self.added:
            label = self.added[LABEL][index].as_py() if LABEL in self.added else label.strip("<>")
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
