"""The river near a schedule, as slopes and straight pieces that a linear program can hold."""

import numpy as np

from headrace.river.curve import Array
from headrace.river.lake import Lake


def lake_slopes(
    lake: Lake, low_hm3: Array, high_hm3: Array, depth_mm: Array
) -> tuple[Array, Array]:
    """How a lake's level and evaporation change with its mean storage.

    Parameters
    ----------
    low_hm3, high_hm3
        The storages between which the secant is taken. A wide one smooths the corners of a table.
    depth_mm
        The depth that evaporates in each step.

    Returns
    -------
    tuple
        Metres for each hm³, and hm³ evaporated for each hm³. Zero where a curve or a span lacks.
    """
    ends = np.array([low_hm3, high_hm3])
    span_hm3 = np.where(high_hm3 > low_hm3, high_hm3 - low_hm3, np.inf)
    levels_m = np.nan_to_num(lake.level_m(ends))
    lost_hm3 = lake.evaporation_hm3(ends, depth_mm) if depth_mm.any() else 0 * ends
    return (levels_m[1] - levels_m[0]) / span_hm3, (lost_hm3[1] - lost_hm3[0]) / span_hm3
