"""Water on its way from one reservoir to the next."""

import numpy as np

from headrace.river.curve import Array


def arrivals_m3s(
    release_m3s: Array, hours: Array, travel_time_h: float, before_m3s: float = 0.0
) -> Array:
    """Mean flow that arrives in each step, for any step lengths and any travel time.

    `before_m3s` is the release before the first step. No water is lost or spread out, beyond the
    mean over a step.

    Examples
    --------
    >>> arrivals_m3s(np.array([10.0, 0, 0]), np.ones(3), travel_time_h=1.5).tolist()
    [0.0, 5.0, 5.0]
    """
    if travel_time_h == 0:
        return np.array(release_m3s, dtype=float)
    edges = np.concatenate([[0], np.cumsum(hours)])
    released = np.concatenate([[-before_m3s * travel_time_h, 0], np.cumsum(release_m3s * hours)])
    arrived = np.interp(edges - travel_time_h, np.concatenate([[-travel_time_h], edges]), released)
    return np.diff(arrived) / hours
