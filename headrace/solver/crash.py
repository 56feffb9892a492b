"""A basis from a guess at the solution, such as that of the same period in coarser steps."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from headrace.arrays import Floats, Ints
from headrace.solver.linear_program import LinearProgram

AT_LOWER, BASIC, AT_UPPER = range(3)
_TOLERANCE = 1e-6


def marked_at_bounds(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """A solution as a guess for a program with other bounds: infinite where it is at its own."""
    return np.where(x <= lower + _TOLERANCE, -np.inf, np.where(x >= upper - _TOLERANCE, np.inf, x))


def point_of(lp: LinearProgram) -> Floats:
    """The guess within the bounds."""
    assert lp.guess is not None
    return np.nan_to_num(lp.guess.clip(lp.lower, lp.upper), posinf=0.0, neginf=0.0)


def crash_basis(
    lp: LinearProgram, activity: Floats, levels: Ints, level_rows: Ints
) -> tuple[Ints, Ints]:
    """The status of each column and row. Each row that binds gets a column that is off its bounds.

    A solver mends whatever is wrong with it, so a poor guess costs only time.

    Parameters
    ----------
    activity
        The guess for the rows.
    levels, level_rows
        Stocks, and their balances. They are always paired, so that water has a value at once.
    """
    assert lp.guess is not None
    columns = np.where(lp.guess == np.inf, AT_UPPER, AT_LOWER)
    is_inside, is_open = np.isfinite(lp.guess), np.isinf(activity)
    columns[levels], is_inside[levels], is_open[level_rows] = BASIC, False, False
    rows = np.where(np.isfinite(activity), BASIC, np.where(activity > 0, AT_UPPER, AT_LOWER))
    inside, open_rows = np.flatnonzero(is_inside), np.flatnonzero(is_open)
    pairs = sparse.csr_array(lp.matrix[:, inside])[open_rows]
    partner = maximum_bipartite_matching(pairs, perm_type="column")
    columns[inside[partner[partner >= 0]]], rows[open_rows[partner < 0]] = BASIC, BASIC
    return columns, rows
