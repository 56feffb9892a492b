"""A problem as bare matrices, and what a solver makes of it."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, Protocol

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.errors import SolveError
from headrace.solver.settings import SolverSettings

_DUAL_NOISE = 1e-6  # of the largest cost


def _none() -> Ints:
    return np.empty(0, int)


@dataclass(frozen=True)
class Structure:
    """Positions in a program that may let a solver make it smaller. It checks them first.

    Attributes
    ----------
    free_rows
        Rows that have no limits in this program, nor in the next ones.
    floor_rows, outputs
        The rows that keep a running unit above its least output, and that output's columns.
    grid_rows, flows
        For each step, Kirchhoff's laws with the buses' first, and the flows that they decide.
    levels, level_rows
        The columns that hold a stock, and the balance of each.
    has_commitment
        Whether it has on/off decisions, or is their relaxation.
    """

    free_rows: Ints = field(default_factory=_none)
    floor_rows: Ints = field(default_factory=_none)
    outputs: Ints = field(default_factory=_none)
    grid_rows: Ints = field(default_factory=_none)
    flows: Ints = field(default_factory=_none)
    levels: Ints = field(default_factory=_none)
    level_rows: Ints = field(default_factory=_none)
    has_commitment: bool = False


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x + quadratic @ x**2` with `row_lower <= matrix @ x <= row_upper`.

    `stages` holds the first row and column of each stretch of time, if the problem has many.
    `guess` is a point to start from. An infinite value in it stands for the bound on that side.
    """

    cost: Floats
    quadratic: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    stages: tuple[tuple[int, int], ...] = ()
    structure: Structure | None = None
    guess: Floats | None = None

    def objective_at(self, x: Floats) -> float:
        return float(self.cost @ x + self.quadratic @ x**2)

    def dual_bound(self, duals: Floats, x: Floats | None = None) -> float:
        """A lower bound on the objective from any duals y, by weak duality.

        It is the least of (c - A'y) x + q x² within the columns' bounds, plus the least of y r
        within the rows' bounds. With optimal duals it is the optimum.

        Parameters
        ----------
        x
            A solution. With it, a price that is only rounding noise on an unlimited column or row
            is taken at that solution, and does not give minus infinity.
        """
        noise = 0.0 if x is None else _DUAL_NOISE * np.abs(self.cost).max(initial=1.0)
        x = np.zeros(len(self.cost)) if x is None else x
        reduced = self.cost - duals @ self.matrix
        best = _cheapest(reduced, self.lower, self.upper, x, noise)
        curved = self.quadratic > 0
        lowest = -reduced[curved] / (2 * self.quadratic[curved])
        best[curved] = lowest.clip(self.lower[curved], self.upper[curved])
        rows = _cheapest(duals, self.row_lower, self.row_upper, self.matrix @ x, noise)
        return float(reduced @ best + self.quadratic[curved] @ best[curved] ** 2 + duals @ rows)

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
        self,
        block: sparse.sparray,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        guess: Floats | float = -np.inf,
    ) -> "LinearProgram":
        guess = np.broadcast_to(guess, len(cost))
        return replace(
            self,
            guess=None if self.guess is None else np.append(self.guess, guess),
            cost=np.append(self.cost, cost),
            quadratic=np.append(self.quadratic, np.zeros(len(cost))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            matrix=sparse.hstack([self.matrix, block], format="csc"),
        )

    def with_rows(self, block: sparse.sparray, lower: Floats, upper: Floats) -> "LinearProgram":
        return replace(
            self,
            matrix=_stacked(self.matrix, sparse.csc_array(block)),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )


def _stacked(top: sparse.csc_array, bottom: sparse.csc_array) -> sparse.csc_array:
    """As `sparse.vstack`, which takes several times as long."""
    shape = top.shape[0] + bottom.shape[0], top.shape[1]
    above = sparse.csc_array((top.data, top.indices, top.indptr), shape)
    below = sparse.csc_array((bottom.data, bottom.indices + top.shape[0], bottom.indptr), shape)
    return above + below


def _cheapest(price: Floats, lower: Floats, upper: Floats, near: Floats, noise: float) -> Floats:
    best = np.where(price > 0, lower, upper)
    return np.where(np.isinf(best) & (np.abs(price) <= noise), near, best)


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

    def solve(self, lp: LinearProgram, search: MipSearch | None = None) -> Result:
        """Solve, with whole numbers if there is a `search`.

        Raises
        ------
        InfeasibleError
            If there is no solution. Any other failure is a `SolveError`.
        """

    def memory(self) -> bytes:
        """What the next solve starts from, so that a resumed run takes the same path."""

    def recall(self, memory: bytes) -> None: ...
