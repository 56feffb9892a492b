"""A problem as bare matrices, and what a solver makes of it."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Protocol

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats
from headrace.errors import SolveError
from headrace.solver.settings import SolverSettings


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x + quadratic @ x**2` with `row_lower <= matrix @ x <= row_upper`.

    `stages` holds the first row and column of each stretch of time, if the problem has many.
    """

    cost: Floats
    quadratic: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    stages: tuple[tuple[int, int], ...] = ()

    def stages_backwards(self) -> list[tuple[slice, slice]]:
        """The rows and columns of each stage, the last one first."""
        edges = pairwise([*self.stages, self.matrix.shape])
        return [(slice(a[0], b[0]), slice(a[1], b[1])) for a, b in edges][::-1]

    def part(self, rows: slice, columns: slice, duals: Floats) -> "LinearProgram":
        """With the other rows priced at `duals`, and the other columns amid their bounds.

        Such a guess may break a ramp or a minimum time, so inequalities that depend on it are free.
        """
        is_boxed = np.isfinite(self.lower) & np.isfinite(self.upper)
        lower, upper = (np.where(is_boxed, bound, 0.0) for bound in (self.lower, self.upper))
        others = ((lower + upper) / 2).clip(self.lower, self.upper)
        others[columns] = 0.0
        inherited, block = (self.matrix @ others)[rows], self.matrix[:, columns]
        is_other = np.ones(len(others))
        is_other[columns] = 0.0
        lower, upper = self.row_lower[rows] - inherited, self.row_upper[rows] - inherited
        is_free = ((abs(self.matrix) @ is_other)[rows] > 0) & (lower < upper)
        return LinearProgram(
            self.cost[columns] - duals @ block,
            self.quadratic[columns],
            self.lower[columns],
            self.upper[columns],
            block[rows],
            np.where(is_free, -np.inf, lower),
            np.where(is_free, np.inf, upper),
        )

    def with_columns(
        self, block: sparse.sparray, cost: Floats, lower: Floats, upper: Floats
    ) -> "LinearProgram":
        return replace(
            self,
            cost=np.append(self.cost, cost),
            quadratic=np.append(self.quadratic, np.zeros(len(cost))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            matrix=sparse.hstack([self.matrix, block], format="csc"),
        )

    def with_rows(self, block: sparse.sparray, lower: Floats, upper: Floats) -> "LinearProgram":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, block], format="csc"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )


@dataclass(frozen=True)
class Result:
    """A solution. `bound` is proven, and `duals` are empty where there were integers."""

    x: Floats
    duals: Floats
    objective: float
    bound: float
    status: Literal["optimal", "time limit"] = "optimal"


@dataclass(frozen=True)
class MipSearch:
    """Which columns are whole numbers, and when the search for them may stop.

    Unlike `seconds`, `most_nodes` stops every machine at the same solution. It needs a `start`.
    """

    integer: Flags
    gap: float
    seconds: float
    start: Floats | None = None
    most_nodes: int | None = None


class InfeasibleError(SolveError):
    """No solution exists."""


class Solver(Protocol):
    settings: SolverSettings

    def solve(self, lp: LinearProgram, search: MipSearch | None = None) -> Result: ...

    def memory(self) -> bytes:
        """What the next solve starts from, so that a resumed run takes the same path."""

    def recall(self, memory: bytes) -> None: ...
