"""A table of cells as a file holds them, before anything is made of them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from headrace import limits
from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers.declarations import Declarations
from headrace.readers.vocabulary import Kind, kind_of

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Position = int | np.integer

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u200e\u200f\ufeff]")
_UNTIDY_PATTERN = r"[^ !#-~]|^ | $|  "
_UNTIDY = re.compile(_UNTIDY_PATTERN)
_SAMPLE_CELLS = 60


def tidy(cell: str) -> str:
    """A cell without padding, stray quotes, invisible characters or typographic forms."""
    if not _UNTIDY.search(cell):
        return cell
    cell = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", cell)).split())
    return re.sub(r'^=?"([^"]*)"$', r"\1", cell).strip()


def sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, whose hashing is many times slower on stamps that are in order already."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def matches(text: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def each_distinct(text: pa.Array, convert: Callable[[str], Any]) -> tuple[list[Any], Ints]:
    """`convert` of each distinct cell, in order of appearance, and each row's place in it."""
    coded = text.dictionary_encode()
    return [convert(cell) for cell in coded.dictionary.to_pylist()], coded.indices.to_numpy()


@dataclass(frozen=True, eq=False)
class Column:
    raw: pa.Array | pa.ChunkedArray
    typed: Floats | None = None
    """Numbers that the file stores as numbers, and NaN elsewhere."""
    name: str = ""
    unit: str | None = None
    """A unit given apart from the name: in a row of units, a comment or an attribute."""
    aliases: tuple[str, ...] = ()

    @classmethod
    def of(cls, cells: Sequence[str], name: str = "") -> "Column":
        return cls(pa.array(cells, pa.string()), name=name)

    @cached_property
    def text(self) -> pa.Array:
        raw = self.raw.combine_chunks() if isinstance(self.raw, pa.ChunkedArray) else self.raw
        if not matches(raw, _UNTIDY_PATTERN).any():
            return raw
        tidied, places = each_distinct(raw, tidy)
        return pa.array(tidied, pa.string()).take(places)

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all over the column."""
        cells = self._spread_over(range(len(self.raw)))
        if not all(cells):
            cells = self._spread_over(np.flatnonzero(pc.binary_length(self.raw).to_numpy()))
        return [cell for cell in cells if cell]

    def _spread_over(self, positions: range | Ints) -> list[str]:
        picks = np.linspace(0, len(positions) - 1, min(len(positions), _SAMPLE_CELLS)).astype(int)
        return [self.cell(int(positions[pick])) for pick in picks]

    @cached_property
    def kind(self) -> Kind:
        """What most cells are, gaps aside."""
        counts = Counter(kind_of(cell) for cell in self.sample)
        if not (found := [kind for kind, _ in counts.most_common() if kind != "gap"]):
            return "gap" if counts else "empty"
        return "number" if counts["number"] >= counts[found[0]] else found[0]

    def cell(self, position: Position) -> str:
        return tidy(self.raw[int(position)].as_py())

    def raw_at(self, positions: Ints) -> pa.Array | pa.ChunkedArray:
        """Arrow joins all of a column's chunks to take from it, so it is cut short first."""
        return self.raw[: int(positions.max(initial=0)) + 1].take(positions)

    def take(self, positions: Ints | slice) -> "Column":
        raw = self.raw[positions] if isinstance(positions, slice) else self.raw_at(positions)
        return replace(self, raw=raw, typed=None if self.typed is None else self.typed[positions])


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    """The file, and the sheet or member in it, as messages name them."""
    columns: list[Column]
    rows: Ints
    """Each row's number in the file."""
    has_names: bool = False
    """Whether the header has been found and taken out of the rows."""
    preamble: tuple[str, ...] = ()
    """The lines above the header."""
    declarations: Declarations = field(default_factory=Declarations)
    """What the rows above and below the table say."""
    separator: str | None = None
    fields: Ints | None = None
    """How many fields each row of a text file has."""
    notes: list[Note] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def place(self, position: Position) -> str:
        return f"{self.name}, row {self.rows[position]}"

    def row(self, position: Position) -> list[str]:
        return [column.cell(position) for column in self.columns]

    def take(self, positions: Ints | slice) -> "Sheet":
        return replace(
            self,
            columns=[column.take(positions) for column in self.columns],
            rows=self.rows[positions],
            fields=None if self.fields is None else self.fields[positions],
            notes=list(self.notes),
        )

    def without(self, dropped: Mask) -> "Sheet":
        return self.take(np.flatnonzero(~dropped)) if dropped.any() else self

    def assume(self, text: str) -> None:
        if (note := Note("assumption", f"{self.name}: {text}")) not in self.notes:
            self.notes.append(note)

    def warn(self, text: str) -> None:
        self.notes.append(Note("warning", f"{self.name}: {text}"))


@dataclass(frozen=True)
class Row:
    """One row's cells, and what each looks like."""

    position: int
    cells: list[str]
    kinds: list[Kind]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def rows_at(grid: Sheet, positions: Ints) -> list[Row]:
    columns = [map(tidy, column.raw_at(positions).to_pylist()) for column in grid.columns]
    return [
        Row(int(position), cells, [kind_of(cell) for cell in cells])
        for position, *cells in zip(positions, *columns, strict=True)
    ]


def refuse_oversized(name: str, rows: int, columns: int) -> None:
    if rows > limits.MAX_ROWS or rows * columns > limits.MAX_CELLS:
        raise InputError(
            f"{name}: {rows:,} rows by {columns:,} columns is past the limit of "
            f"{limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. Save only the part you need."
        )
