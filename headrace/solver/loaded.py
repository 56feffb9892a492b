"""A linear program that stays in HiGHS while its bounds change and its rows come and go.

For many thousands of small solves, where loading each one would take longer than solving it.
"""

from typing import Any

import highspy
import numpy as np

from headrace.arrays import Floats, Ints
from headrace.solver.highs import Highs, _array, _load, _raise_unless_optimal
from headrace.solver.linear_program import LinearProgram
from headrace.solver.settings import SolverSettings

_OPTIMAL = highspy.HighsModelStatus.kOptimal


class LoadedProgram:
    """Each solve starts from the basis of the one before. Each thread needs its own.

    Added rows are `coefficients @ x[columns] >= lower`, and are numbered from 0 as they stand.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self._highs: Any = Highs(SolverSettings(options={"presolve": "off"}))._instance()
        self._own_rows = lp.matrix.shape[0]
        self.added_rows = 0
        _load(self._highs, lp)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def add_rows(self, columns: Ints, coefficients: Floats, lower: Floats) -> None:
        count, width = coefficients.shape
        self._highs.addRows(
            *(count, lower, np.full(count, np.inf), coefficients.size),
            *(np.arange(count) * width, np.tile(columns, count), coefficients.ravel()),
        )
        self.added_rows += count

    def set_added_lower(self, lower: Floats) -> None:
        rows = np.arange(self._own_rows, self._own_rows + len(lower), dtype=np.int32)
        self._highs.changeRowsBounds(len(rows), rows, lower, np.full(len(rows), np.inf))

    def drop_rows(self, added: Ints) -> None:
        """The basis stays if none of them binds."""
        self._highs.deleteRows(len(added), self._own_rows + added)
        self.added_rows -= len(added)

    def solve(self) -> float:
        """The least cost. Raises `InfeasibleError` if there is no solution."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != _OPTIMAL:
            self._solve_from_cold()
        self._solution = highs.getSolution()
        return highs.getObjectiveValue()

    def _solve_from_cold(self) -> None:
        """A basis that has been through many changes can be ill-conditioned."""
        highs = self._highs
        highs.setOptionValue("presolve", "on")
        for method in ("simplex", "ipm"):
            if highs.getModelStatus() != _OPTIMAL:
                highs.clearSolver()
                highs.setOptionValue("solver", method)
                highs.run()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("solver", "simplex")
        _raise_unless_optimal(highs)

    def values(self, columns: list[int] | None = None) -> Floats:
        """The last solution, or some of it."""
        return _picked(self._solution.col_value, columns)

    def reduced_costs(self, columns: list[int]) -> Floats:
        return _picked(self._solution.col_dual, columns)

    def added_duals(self) -> Floats:
        return _array(self._solution.row_dual[self._own_rows :])


def _picked(values: list[float], positions: list[int] | None) -> Floats:
    return _array(values if positions is None else [values[at] for at in positions])
