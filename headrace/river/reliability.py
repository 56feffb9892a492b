"""How well a demand for water is met: reliability, resilience and vulnerability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_ROUNDING = 1e-6  # a shortfall below this share of the demand is no failure


@dataclass(frozen=True)
class Performance:
    """Shares between 0 and 1, and the length of the worst failure."""

    reliability: float
    """Share of the steps with a demand in which it was met in full."""
    volumetric_reliability: float
    """Share of the demanded water that was supplied."""
    resilience: float
    """One over the mean length of a run of failures, in steps. 1 if there is none."""
    vulnerability: float
    """Mean, over the runs of failures, of each run's deepest shortfall as a share of demand."""
    longest_failure_steps: int


def performance(demanded: ArrayLike, supplied: ArrayLike) -> Performance:
    """Judge a supply, as a volume for each step. Steps without a demand do not count."""
    wanted, given = np.asarray(demanded, dtype=float), np.asarray(supplied, dtype=float)
    wanted, given = wanted[wanted > 0], given[wanted > 0]
    shortfall = np.maximum(1 - given / wanted, 0)
    failed = shortfall > _ROUNDING
    if not failed.any():
        return Performance(1.0, 1.0, 1.0, 0.0, 0)
    starts, ends = np.flatnonzero(np.diff(failed, prepend=False, append=False)).reshape(-1, 2).T
    return Performance(
        reliability=float(1 - failed.mean()),
        volumetric_reliability=float(1 - shortfall @ wanted / wanted.sum()),
        resilience=float(len(starts) / failed.sum()),
        vulnerability=float(np.maximum.reduceat(shortfall, starts).mean()),
        longest_failure_steps=int((ends - starts).max()),
    )
