"""One unit's best runs, by dynamic programming. Numba is slow to load, so import this late."""

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.river.physics.compiled import compiled


def cheapest_runs(
    running: Floats, switching: tuple[float, float], least: tuple[int, int], was_on: bool | None
) -> Flags:
    """When one unit should run, at the least cost.

    Parameters
    ----------
    running
        What running costs more than standing, in each step.
    switching, least
        The cost of a start and of a stop, and the least steps of a run and of a rest.
    was_on
        The state before the first step, which may be left at once; None if either will do.

    Examples
    --------
    >>> cheapest_runs(np.array([-5, 1, -5, 9, 9, -1]), (2, 0), (1, 1), False).astype(int).tolist()
    [1, 1, 1, 0, 0, 0]
    """
    at_first = np.array([0.0 if was_on in (None, state) else np.inf for state in (False, True)])
    summed = np.append(0.0, running.cumsum())
    return _cheapest_runs(summed, np.array(switching, float), np.array(least, int), at_first)


@compiled
def _cheapest_runs(summed: Floats, switching: Floats, least: Ints, at_first: Floats) -> Flags:
    steps = len(summed) - 1
    # By state and edge: the least cost of being in that state and free to leave it, and the edge at
    # which it was switched to, or -1 if it held in the step before.
    best, switched_at = np.empty((2, steps + 1)), np.full((2, steps + 1), -1)
    best[0, 0], best[1, 0] = at_first[0], at_first[1]
    for edge in range(1, steps + 1):
        for state in range(2):
            cost = best[state, edge - 1] + state * (summed[edge] - summed[edge - 1])
            latest = edge - least[1 - state]
            # The window's end may cut a run or a rest short.
            for first in range(max(latest, 0), edge if edge == steps else latest + 1):
                switched = best[1 - state, first] + switching[1 - state]
                switched += state * (summed[edge] - summed[first])
                if switched < cost:
                    cost, switched_at[state, edge] = switched, first
            best[state, edge] = cost
    is_on, edge, state = np.zeros(steps, np.bool_), steps, int(best[1, steps] < best[0, steps])
    while edge:
        first = switched_at[state, edge]
        if first < 0:
            is_on[edge - 1], edge = state == 1, edge - 1
        else:
            is_on[first:edge], edge, state = state == 1, first, 1 - state
    return is_on
