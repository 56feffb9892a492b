"""Separable convex quadratic costs, solved as a short sequence of linear programs.

HiGHS's own quadratic solver can stall for hours beside a store. Here each squared column is cut
into chords that are short near the last solution and long far from it, and the cut is made finer
until the chords and the parabola agree.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.solver.linear_program import LinearProgram, Result

_CHORD_ENDS = np.array([0.0, 1, 3, 9, 27, 81, 243])  # either side, in shortest chords
_SHRINK = 9
_FINEST = 1e-7  # of a column's range
_MOST_ROUNDS = 40
_RANGE_IF_UNLIMITED = 1e4


def solve_quadratic(lp: LinearProgram, solve_linear: Callable[[LinearProgram], Result]) -> Result:
    """The optimum of `lp`. All linear programs have one shape, so each starts warm."""
    if (lp.quadratic < 0).any():
        raise InputError("A quadratic cost is negative, so it is not convex. Make it positive.")
    squared = np.flatnonzero(lp.quadratic)
    lower, upper = lp.lower[squared], lp.upper[squared]
    span = np.nan_to_num(upper - lower, posinf=_RANGE_IF_UNLIMITED).clip(min=1e-3)
    centre, shortest = np.clip(0.0, lower, upper), span / _CHORD_ENDS[-1]
    for _ in range(_MOST_ROUNDS):
        result = solve_linear(_with_chords(lp, centre, shortest))
        moved = np.abs(result.x[squared] - centre)
        centre = result.x[squared]
        if (np.maximum(moved / _SHRINK, shortest) <= _FINEST * span).all():
            break
        shortest = np.maximum(np.maximum(shortest, moved) / _SHRINK, _FINEST * span / 2)
    x, duals = result.x[: len(lp.cost)], result.duals[: len(lp.row_lower)]
    return Result(x, duals, lp.objective_at(x), lp.dual_bound(duals, x))


def _with_chords(lp: LinearProgram, centre: Floats, shortest: Floats) -> LinearProgram:
    """x = centre + Σ rises - Σ falls, where a chord from a to b costs q (a + b) a unit."""
    squared = np.flatnonzero(lp.quadratic)
    ends = np.outer(shortest, _CHORD_ENDS)
    width = np.tile(np.diff(ends), 2)
    chords = width.shape[1]
    width[:, [chords // 2 - 1, -1]] = np.inf
    sign = np.repeat([1.0, -1.0], chords // 2)
    slope = 2 * centre[:, None] * sign + np.tile(ends[:, 1:] + ends[:, :-1], 2)
    wider = replace(lp, quadratic=0 * lp.quadratic, stages=()).with_columns(
        sparse.csc_array((len(lp.row_lower), width.size)),
        (lp.quadratic[squared, None] * slope).ravel(),
        np.zeros(width.size),
        width.ravel(),
    )
    own = sparse.eye_array(len(lp.cost), format="csr")[squared]
    sums = sparse.kron(sparse.eye_array(len(squared)), -sign[None, :])
    return wider.with_rows(sparse.hstack([own, sums]), centre, centre)
