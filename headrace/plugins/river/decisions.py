"""The on/off decisions of a window: the river's single units, and the rest of the system's."""

from dataclasses import replace

import numpy as np

from headrace.horizon.windows.window import Solution
from headrace.plugins.river.iteration import Iterated
from headrace.plugins.river.linear_window import LinearRiver
from headrace.plugins.river.rounding import leave_room
from headrace.river.schedule import Schedule
from headrace.solver import InfeasibleError

_ATTEMPTS = 3
_WIDTHS = (1 / 8, 1 / 24)  # of the pieces round a unit's flow, as shares of its range


def decide(river: LinearRiver, heads: Iterated) -> tuple[Iterated, Solution]:
    """Fix the decisions, and share the load among the running units at the heads that follow.

    Where those heads leave the units no way to carry the load, decide again at them.
    """
    leave_room(river, heads)
    if not river.columns.units:
        return heads, _with_decisions_fixed(river, heads.solution)
    program, data, at = river.window.program, river.data, heads.assumed
    switched = np.append(np.flatnonzero(program.columns["integer"]), program.exclusive)
    for attempt in range(_ATTEMPTS):
        try:
            decided = _with_decisions_fixed(river, heads.solution)
        except InfeasibleError:  # minimum times may need more room than the trust region has
            if not heads.radius_hm3:
                raise
            leave_room(river, heads := replace(heads, radius_hm3={}))
            decided = _with_decisions_fixed(river, heads.solution)
        try:
            shared = _shared(river, decided)
            return heads, replace(shared, status=decided.status, measures=decided.measures)
        except InfeasibleError:
            if attempt < _ATTEMPTS - 1:
                at = river.schedule(decided.x)
            fixed = data.lower[:, switched], data.upper[:, switched]
            data.lower[:, switched] = river.given.lower[:, switched]
            data.upper[:, switched] = river.given.upper[:, switched]
            _linearise_units(river, at, None)
    data.lower[:, switched], data.upper[:, switched] = fixed
    return heads, decided


def _shared(river: LinearRiver, solution: Solution) -> Solution:
    bands = (band for units in river.columns.units.values() for band in units.bands)
    for width in _WIDTHS[:1] if all(band.is_straight for band in bands) else _WIDTHS:
        _linearise_units(river, river.schedule(solution.x), width)
        solution = river.solve()
    return solution


def _linearise_units(river: LinearRiver, at: Schedule, width: float | None) -> None:
    for units in river.columns.units.values():
        river.linearise_units(units, at, width)


def _with_decisions_fixed(river: LinearRiver, relaxed: Solution) -> Solution:
    program, data = river.window.program, river.data
    integer = program.columns["integer"].to_numpy(bool)
    if not integer.any() and not len(program.exclusive):
        return relaxed
    solution = river.window.solve()
    data.lower[:, integer] = data.upper[:, integer] = np.rint(solution.x[:, integer])
    for pair in program.exclusive:
        data.upper[np.arange(len(solution.x)), pair[solution.x[:, pair].argmin(axis=1)]] = 0.0
    return solution
