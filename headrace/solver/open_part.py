"""A solver that is shown only the part of a program that is still open.

A warm start switches a solver's own presolve off, so every fixed column and idle row costs time.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from headrace.arrays import Flags
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result, Solver
from headrace.solver.settings import SolverSettings

_TOLERANCE = 1e-7


@dataclass
class OpenPart:
    """Leaves out those `columns` that are fixed, and those `rows` that are then empty or bounds.

    Both flag the first columns and rows of each program. A row that is left out has the dual zero.
    """

    solver: Solver
    columns: Flags
    rows: Flags
    settings: SolverSettings = field(init=False)

    def __post_init__(self) -> None:
        self.settings = self.solver.settings

    def solve(self, lp: LinearProgram, search: MipSearch | None = None) -> Result:
        is_open = ~_padded(self.columns, len(lp.cost)) | (lp.lower != lp.upper)
        x = np.where(is_open, 0.0, lp.lower)
        used, matrix = lp.matrix @ x, lp.matrix[:, is_open].tocsr()
        row_lower, row_upper = lp.row_lower - used, lp.row_upper - used
        entries, may_go = np.diff(matrix.indptr), _padded(self.rows, len(used))
        if (may_go & (entries == 0) & (np.maximum(row_lower, -row_upper) > _TOLERANCE)).any():
            raise InfeasibleError("The problem has no solution.")
        lower, upper = lp.lower[is_open], lp.upper[is_open]
        bounds = np.flatnonzero(may_go & (entries == 1))
        column, factor = matrix.indices[matrix.indptr[bounds]], matrix.data[matrix.indptr[bounds]]
        limits = np.array([row_lower[bounds], row_upper[bounds]]) / factor
        np.maximum.at(lower, column, np.where(factor > 0, *limits))
        np.minimum.at(upper, column, np.where(factor < 0, *limits))
        if (lower > upper + _TOLERANCE).any():
            raise InfeasibleError("The problem has no solution.")
        stays = ~may_go | (entries > 1)
        smaller = LinearProgram(
            lp.cost[is_open],
            lp.quadratic[is_open],
            np.minimum(lower, upper),
            upper,
            matrix[stays].tocsc(),
            row_lower[stays],
            row_upper[stays],
            tuple((int(stays[:row].sum()), int(is_open[:at].sum())) for row, at in lp.stages),
        )
        if search is not None:
            start = None if search.start is None else search.start[is_open]
            search = replace(search, integer=search.integer[is_open], start=start)
        found, constant = self.solver.solve(smaller, search), lp.objective_at(x)
        x[is_open], duals = found.x, np.zeros(len(stays) if len(found.duals) else 0)
        duals[stays[: len(duals)]] = found.duals
        return Result(x, duals, found.objective + constant, found.bound + constant, found.status)

    def memory(self) -> bytes:
        return self.solver.memory()

    def recall(self, memory: bytes) -> None:
        self.solver.recall(memory)


def _padded(flags: Flags, size: int) -> Flags:
    return np.pad(flags, (0, size - len(flags)))
