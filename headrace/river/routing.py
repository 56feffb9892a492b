"""Water on its way from one reservoir to the next, and the flow that raises a plant's tailwater."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.river.curve import Array
from headrace.river.physics.equations import arriving_share


def shares_by_lag(hours: Array, travel_time_h: float) -> Iterator[tuple[int, Array]]:
    """For each lag in steps, the share of each step's release that arrives that much later.

    The shares stop at the last step whose water arrives within the period.

    Examples
    --------
    >>> [(lag, shares.tolist()) for lag, shares in shares_by_lag(np.ones(3), 1.25)]
    [(1, [0.75, 0.75]), (2, [0.25])]
    """
    edges = np.append(0.0, np.cumsum(hours))
    longest = min(int(np.ceil(travel_time_h / hours.min())), len(hours) - 1)
    for lag in range(int(travel_time_h // hours.max()), longest + 1):
        sent, arrived = edges[: len(edges) - lag], edges[lag:]
        yield lag, arriving_share(sent[:-1], sent[1:], arrived[:-1], arrived[1:], travel_time_h)


def arrivals_m3s(
    release_m3s: Array, hours: Array, travel_time_h: float, before_m3s: ArrayLike = 0.0
) -> Array:
    """Mean flow that arrives in each step, for any step lengths and any travel time.

    No water is lost or spread out, beyond the mean over a step.

    Parameters
    ----------
    release_m3s, hours
        The mean release in each step, and the step's length.
    before_m3s
        The release in the steps before the first, which are as long as that. The latest is last,
        and the earliest also holds before its step.

    Examples
    --------
    >>> arrivals_m3s(np.array([10.0, 0, 0]), np.ones(3), travel_time_h=1.5).tolist()
    [0.0, 5.0, 5.0]
    """
    if travel_time_h == 0:
        return np.array(release_m3s, dtype=float)
    earliest_m3s, *later_m3s = np.atleast_1d(before_m3s)
    if count := len(later_m3s):
        longer = np.append(later_m3s, release_m3s), np.append([hours[0]] * count, hours)
        return arrivals_m3s(*longer, travel_time_h, earliest_m3s)[count:]
    edges, sent = np.append(0.0, np.cumsum(hours)), np.asarray(release_m3s * hours)
    earlier = np.full(len(hours), -float(travel_time_h))
    arrived = arriving_share(earlier, 0 * earlier, edges[:-1], edges[1:], travel_time_h)
    arrived *= earliest_m3s * travel_time_h
    for lag, shares in shares_by_lag(hours, travel_time_h):
        arrived[lag:] += shares * sent[: len(shares)]
    return arrived / hours


def tailrace_outlets(
    reservoirs: Sequence[Hashable], plants: Sequence[tuple[Hashable, Hashable, bool]]
) -> NDArray[np.bool_]:
    """Whose water raises each plant's tailwater.

    That is all that leaves its dam for the same place: its own flow, that of the plants beside it
    and, if it discharges into the riverbed, the spill and the environmental flow.

    Parameters
    ----------
    plants
        Each plant's reservoir, where it discharges, and whether that is the riverbed.

    Returns
    -------
    ndarray
        A row for each plant, and a column for each reservoir's riverbed and then for each plant.
    """
    rows = [
        [on_river and name == dam for name in reservoirs]
        + [other[:2] == (dam, below) for other in plants]
        for dam, below, on_river in plants
    ]
    return np.array(rows, bool).reshape(len(plants), len(reservoirs) + len(plants))
