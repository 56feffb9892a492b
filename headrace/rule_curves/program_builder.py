"""A linear program that is put together from arrays of rows and columns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from headrace.rule_curves.monthly.records import Array
from headrace.solver import LinearProgram

Index = NDArray[np.int64]
OBJECTIVE = 0  # the row that is maximised
NOWHERE = -1  # a row or a column whose terms are dropped


class ProgramBuilder:
    """Rows and columns are arrays of positions, of any shape. All arguments broadcast."""

    def __init__(self) -> None:
        self._columns: list[Array] = [np.empty((2, 0))]
        self._rows: list[Array] = [np.array([[-np.inf], [np.inf]])]
        self._terms: list[tuple[Any, ...]] = []
        self._constants: list[tuple[Any, ...]] = []

    def columns(self, lower: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Index:
        return _appended(self._columns, lower, upper, where)

    def rows(self, lower: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Index:
        return _appended(self._rows, lower, upper, where)

    def add(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike) -> None:
        rows, columns, factors = np.broadcast_arrays(rows, columns, factors)
        kept = (rows != NOWHERE) & (columns != NOWHERE) & (factors != 0)
        self._terms.append((rows[kept], columns[kept], factors[kept]))

    def add_constant(self, rows: ArrayLike, values: ArrayLike) -> None:
        rows, values = np.broadcast_arrays(rows, values)
        self._constants.append((rows[rows != NOWHERE], values[rows != NOWHERE]))

    def program(self) -> LinearProgram:
        """The program, which minimises the negative of the row `OBJECTIVE`."""
        columns, rows = np.hstack(self._columns), np.hstack(self._rows)
        in_row, in_column, factors = map(np.concatenate, zip(*self._terms, strict=True))
        constant_rows, constants = map(np.concatenate, zip(*self._constants, strict=True))
        rows -= np.bincount(constant_rows, constants, rows.shape[1])
        costed, shape = in_row == OBJECTIVE, (rows.shape[1], columns.shape[1])
        costs = np.bincount(in_column[costed], factors[costed], shape[1]).astype(float)
        matrix = sparse.csc_array((factors[~costed], (in_row[~costed], in_column[~costed])), shape)
        return LinearProgram(-costs, 0 * costs, columns[0], columns[1], matrix, rows[0], rows[1])


def _appended(bounds: list[Array], lower: ArrayLike, upper: ArrayLike, where: ArrayLike) -> Index:
    lower, upper, where = np.broadcast_arrays(lower, upper, where)
    positions = np.full(where.shape, NOWHERE)
    positions[where] = sum(part.shape[1] for part in bounds) + np.arange(where.sum())
    bounds.append(np.array([lower[where], upper[where]], dtype=float))
    return positions
