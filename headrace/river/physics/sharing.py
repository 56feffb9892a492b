"""Who gets water when there is not enough for all."""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray


@register_jitable(_nrt=False)
def share_by_priority(
    available: float, wanted: NDArray[np.float64], priority: NDArray, given: NDArray[np.float64]
) -> float:
    """Fill `given`, and return what is left. All are in one unit, of volume or of flow.

    A lower number is served first. Demands of equal priority are cut by the same share.
    """
    available = max(available, 0.0)
    total = 0.0
    for demand in range(len(wanted)):
        given[demand] = wanted[demand]
        total += wanted[demand]
    if total <= available:
        return available - total
    for demand in range(len(wanted)):
        ahead = alongside = 0.0
        for other in range(len(wanted)):
            if priority[other] < priority[demand]:
                ahead += wanted[other]
            elif priority[other] == priority[demand]:
                alongside += wanted[other]
        if alongside > 0:
            given[demand] *= min(max((available - ahead) / alongside, 0.0), 1.0)
    return 0.0
