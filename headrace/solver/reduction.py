"""A smaller program with the same optimum, which keeps its shape from one window to the next.

A solver's own presolve cannot be used with a warm start, and does not know a power grid.

- Rows without limits are left out.
- A unit's output is counted from its least output, so that this limit is a bound and not a row.
- The flows on a grid's lines follow from the injections, so they are left out with Kirchhoff's
  laws. One balance for each island remains, and a line's limit is a row only while it is watched.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from headrace.arrays import Flags, Floats, Ints
from headrace.solver.crash import crash_basis, marked_at_bounds, point_of
from headrace.solver.linear_program import LinearProgram, Structure

Rows = tuple[sparse.csr_array, Floats, Floats]

_VECTORS = ("cost", "row_lower", "row_upper", "lower", "upper")
_NO_EFFECT = 1e-10  # MW on a line for a MW injected
_OVERLOAD_MW = 1e-6
_NEAR_LIMIT = 0.03  # of a line's range


@dataclass(frozen=True, eq=False)
class _Grid:
    """In step t, `scale[t] * block @ x[flows[t]]` is the flows' part of the rows `rows[t]`.

    Each island has one row more than lines: its `slack`. `factors` are those of the others.
    """

    rows: Ints
    flows: Ints
    scale: Floats
    block: sparse.csr_array
    slack: Flags
    factors: SuperLU

    @classmethod
    def of(cls, lp: LinearProgram, rows: Ints, flows: Ints) -> "_Grid | None":
        """None unless the flows cost nothing, stand in no other row, and are decided by these."""
        if not flows.size or lp.cost[flows].any():
            return None
        if (lp.row_lower[rows] != lp.row_upper[rows]).any():
            return None
        whole, block = lp.matrix[:, flows.ravel()], lp.matrix[:, flows[0]].tocsr()[rows[0]]
        if not block.nnz or whole.nnz != len(flows) * block.nnz:
            return None
        scale = abs(whole).sum(axis=0).reshape(flows.shape).sum(axis=1) / abs(block).sum()
        repeated = sparse.kron(sparse.diags_array(scale), block, format="csr")
        if abs(whole.tocsr()[rows.ravel()] - repeated).max() > 1e-12 * abs(repeated).max():
            return None
        _, island = connected_components(abs(block) @ abs(block).T, directed=False)
        slack = np.isin(np.arange(len(island)), np.unique(island, return_index=True)[1])
        try:
            return cls(rows, flows, scale, block, slack, splu(block[~slack].tocsc()))
        except (ValueError, RuntimeError):  # not square, or singular: a loop without impedance
            return None

    def balances(self, all_rows: int) -> sparse.csr_array:
        """What to add to each slack row, of the other rows, for the flows to cancel."""
        weights = -self.factors.solve(self.block[self.slack].toarray().T, "T").T
        island, other = np.nonzero(np.abs(weights) > _NO_EFFECT)
        at = self.rows[:, self.slack][:, island], self.rows[:, ~self.slack][:, other]
        values = np.tile(weights[island, other], len(self.rows))
        return sparse.csr_array((values, (at[0].ravel(), at[1].ravel())), (all_rows, all_rows))

    def distribution(self, cells: Ints, all_rows: int) -> sparse.csr_array:
        """The sums of rows that hold just one flow each; `cells` counts through `flows`."""
        step, line = np.divmod(cells, self.flows.shape[1])
        lines, which = np.unique(line, return_inverse=True)
        picks = np.zeros((self.flows.shape[1], len(lines)))
        picks[lines, np.arange(len(lines))] = 1.0
        weights = self.factors.solve(picks, "T").T[which]
        cell, other = np.nonzero(weights)
        values = weights[cell, other] / self.scale[step[cell]]
        at = cell, self.rows[:, ~self.slack][step[cell], other]
        return sparse.csr_array((values, at), (len(cells), all_rows))


class Reduction:
    """The smaller program `core` of `lp`, and the way back.

    Its rows are sums of those of `lp`, and then the limits of the `watched` flows.

    Parameters
    ----------
    with_grid
        False keeps the flows and Kirchhoff's laws as they are.
    """

    def __init__(self, lp: LinearProgram, with_grid: bool = True) -> None:
        # Copies, since a caller may edit its own and solve again.
        self.lp = lp = replace(lp, **{name: getattr(lp, name).copy() for name in _VECTORS})
        self.watched = np.empty(0, int)
        known = lp.structure or Structure()
        rows, columns = lp.matrix.shape
        self._grid = _Grid.of(lp, known.grid_rows, known.flows) if with_grid else None
        self._floor_rows, self._outputs = _free_outputs(lp, known)
        kept_rows, kept_columns = np.ones(rows, bool), np.ones(columns, bool)
        kept_rows[known.free_rows] = (lp.row_lower > -np.inf)[known.free_rows]
        kept_rows[known.free_rows] |= (lp.row_upper < np.inf)[known.free_rows]
        kept_rows[self._floor_rows] = False
        if self._grid:
            kept_rows[self._grid.rows[:, ~self._grid.slack]] = False
            kept_columns[self._grid.flows] = False
        self._rows, self.columns = np.flatnonzero(kept_rows), np.flatnonzero(kept_columns)
        self._is_whole = bool(kept_rows.all())
        self.core = lp if self._is_whole else self._core()

    def _core(self) -> LinearProgram:
        lp, rows = self.lp, self._rows
        lower, upper = self.bounds(lp)
        stages = ((rows.searchsorted(r), self.columns.searchsorted(c)) for r, c in lp.stages)
        return LinearProgram(
            lp.cost @ self._to_full,
            lp.quadratic[self.columns],
            lower,
            upper,
            sparse.csc_array(self._sums @ self._matrix),
            *self.row_bounds(lp),
            tuple((int(row), int(column)) for row, column in stages),
        )

    @cached_property
    def _to_full(self) -> sparse.csc_array:
        """From a solution of `core` to all but the flows."""
        columns = len(self.lp.cost)
        same = sparse.eye_array(columns, format="csc")
        floors = self.lp.matrix.tocsr()[self._floor_rows]
        return sparse.csc_array(same + same[:, self._outputs] @ (same[self._outputs] - floors))[
            :, self.columns
        ]

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return sparse.csr_array(self.lp.matrix @ self._to_full)

    @cached_property
    def _sums(self) -> sparse.csr_array:
        rows = len(self.lp.row_lower)
        same = sparse.eye_array(rows, format="csr")
        return (same + self._grid.balances(rows) if self._grid else same)[self._rows]

    @cached_property
    def _loads(self) -> Floats:
        assert self._grid
        loads = np.zeros(len(self.lp.row_lower))
        loads[self._grid.rows] = self.lp.row_lower[self._grid.rows]
        return loads

    def bounds(self, lp: LinearProgram) -> tuple[Floats, Floats]:
        """Those of the columns of `core`, for a program that this one `fits`."""
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[self._outputs] = lp.row_lower[self._floor_rows]
        upper[self._outputs] = lp.row_upper[self._floor_rows]
        return lower[self.columns], upper[self.columns]

    def row_bounds(self, lp: LinearProgram) -> tuple[Floats, Floats]:
        """Those of the rows of `core`, likewise."""
        lower, upper = lp.row_lower[self._rows], lp.row_upper[self._rows]
        if self._grid:
            is_sum = np.isin(self._rows, self._grid.rows)
            lower[is_sum] = upper[is_sum] = (self._sums @ self._loads)[is_sum]
        return lower, upper

    def fits(self, lp: LinearProgram) -> bool:
        """Whether `lp` is this very program, with other bounds on what `core` has too.

        One with a guess need only be equal, and may have other bounds on its rows.
        """
        own = self.lp
        if lp.matrix is not own.matrix and (lp.guess is None or not _equal(lp.matrix, own.matrix)):
            return False
        other_rows = (lp.row_lower != own.row_lower) | (lp.row_upper != own.row_upper)
        other_columns = (lp.lower != own.lower) | (lp.upper != own.upper)
        rows_may_differ = np.zeros(len(other_rows), bool)
        rows_may_differ[self._rows] = lp.guess is not None
        left_out = self._outputs
        if self._grid:
            rows_may_differ[self._grid.rows] = False
            left_out = np.append(left_out, self._grid.flows)
        differs = (other_rows & ~rows_may_differ).any() or other_columns[left_out].any()
        return not differs and np.array_equal(lp.cost, own.cost)

    def guessed_limits(self) -> Ints:
        """The flows that are near their limits in the guess."""
        return self.near_limit(point_of(self.lp))

    def guessed_basis(self, watched: Rows | None) -> tuple[Ints, Ints]:
        """For `core` with the rows of the `watched` flows."""
        lp, core, known = self.lp, self.core, self.lp.structure or Structure()
        assert lp.guess is not None
        guess, point = lp.guess.copy(), point_of(lp)
        floors = self._floor_rows
        guess[self._outputs] = marked_at_bounds(
            (lp.matrix @ point)[floors], lp.row_lower[floors], lp.row_upper[floors]
        )
        levels = self.columns.searchsorted(known.levels)
        core = replace(core, guess=guess[self.columns])
        core = core.with_rows(*watched) if watched else core
        sides = marked_at_bounds(core.matrix @ point_of(core), core.row_lower, core.row_upper)
        if self._grid:  # the guess is for other loads, so its injections do not give its flows
            flows = guess[self._grid.flows.ravel()[self.watched]]
            sides[len(self._rows) :] = -flows
        return crash_basis(core, sides, levels, self._rows.searchsorted(known.level_rows))

    def reduced(self, x: Floats) -> Floats:
        """A solution of `lp` as one of `core`."""
        x = x.copy()
        x[self._outputs] = (self.lp.matrix @ x)[self._floor_rows]
        return x[self.columns]

    def solution(self, reduced: Floats) -> Floats:
        """A solution of `core` as one of `lp`, though lines may be overloaded."""
        if self._is_whole:
            return reduced
        x, grid = self._to_full @ reduced, self._grid
        if grid:
            left = (self._loads - self._matrix @ reduced)[grid.rows[:, ~grid.slack]]
            x[grid.flows] = grid.factors.solve(left.T / grid.scale).T
        return x

    def duals(self, reduced: Floats) -> Floats:
        """The duals of `lp`, from those of `core` and of the watched flows."""
        if self._is_whole:
            return reduced
        lp, (own, of_lines) = self.lp, np.split(reduced, [len(self._rows)])
        duals = own @ self._sums
        if self._grid and (binds := of_lines != 0).any():
            duals += of_lines[binds] @ self._grid.distribution(self.watched[binds], len(duals))
        duals[self._floor_rows] = (lp.cost - duals @ lp.matrix)[self._outputs]
        return duals

    def _room(self, x: Floats) -> tuple[Floats, Flags]:
        """How far each flow is from its nearer limit, and whether that is near."""
        flows = self._grid.flows.ravel() if self._grid else np.empty(0, int)
        lower, upper = self.lp.lower[flows], self.lp.upper[flows]
        room = np.minimum(x[flows] - lower, upper - x[flows])
        return room, room < np.nan_to_num(_NEAR_LIMIT * (upper - lower), posinf=0) + _OVERLOAD_MW

    def to_watch(self, x: Floats) -> Ints:
        """If any flow that is not watched breaks its limit, all such flows that are near theirs."""
        room, is_near = self._room(x)
        is_near[self.watched] = False
        return np.flatnonzero(is_near & (room[is_near] < -_OVERLOAD_MW).any())

    def near_limit(self, x: Floats) -> Ints:
        return np.flatnonzero(self._room(x)[1])

    def watch(self, cells: Ints) -> Rows:
        """Add to `watched`, and return the rows that this adds to `core`, with their limits."""
        assert self._grid
        self.watched = np.append(self.watched, cells)
        sums = self._grid.distribution(cells, len(self.lp.row_lower))
        block, flows = sums @ self._matrix, self._grid.flows.ravel()[cells]
        block.data[np.abs(block.data) < _NO_EFFECT] = 0.0
        block.eliminate_zeros()
        unloaded = sums @ self._loads
        return block, unloaded - self.lp.upper[flows], unloaded - self.lp.lower[flows]

    def coefficients_of(self, flows: int) -> float:
        """About how many coefficients it takes to watch so many flows."""
        assert self._grid
        return flows * self._matrix[self._grid.rows[0]].nnz

    @property
    def flows(self) -> int:
        """How many were left out."""
        return self._grid.flows.size if self._grid else 0


def _equal(one: sparse.csc_array, other: sparse.csc_array) -> bool:
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(one, part), getattr(other, part)) for part in parts)


def _free_outputs(lp: LinearProgram, known: Structure) -> tuple[Ints, Ints]:
    """Those floors whose output has no bounds of its own, and stands in them with the factor 1."""
    rows, outputs = known.floor_rows, known.outputs
    if not len(rows):
        return rows, outputs
    is_free = (lp.lower[outputs] == -np.inf) & (lp.upper[outputs] == np.inf)
    block = lp.matrix[:, outputs].tocsr()[rows]
    usable = is_free & (block.diagonal() == 1) & (np.diff(block.indptr) == 1)
    return rows[usable], outputs[usable]
