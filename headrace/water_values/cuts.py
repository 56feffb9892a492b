"""Convex functions as the highest of many planes, and the weights of risk aversion."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import InputError


@dataclass
class Planes:
    """f(x) = max_k (intercepts[k] + slopes[k] @ x)."""

    intercepts: Floats
    slopes: Floats

    @classmethod
    def none(cls, dimensions: int) -> "Planes":
        return cls(np.empty(0), np.empty((0, dimensions)))

    def __len__(self) -> int:
        return len(self.intercepts)

    def add(self, points: Floats, values: Floats, slopes: Floats) -> None:
        """A plane through each point's value, with a row of `slopes`."""
        self.intercepts = np.append(self.intercepts, values - (slopes * points).sum(axis=1))
        self.slopes = np.vstack([self.slopes, slopes])

    def keep(self, which: Ints) -> None:
        self.intercepts, self.slopes = self.intercepts[which], self.slopes[which]

    def highest(self, points: Floats) -> tuple[Floats, Ints]:
        """The function's value at each row of `points`, and the plane that gives it."""
        heights = points @ self.slopes.T
        heights += self.intercepts
        best = heights.argmax(axis=1)
        return heights[np.arange(len(points)), best], best


@dataclass(frozen=True)
class Risk:
    """(1 - aversion) x the mean + aversion x the mean of the `worst_share` of the outcomes."""

    aversion: float = 0.0
    worst_share: float = 0.05

    def __post_init__(self) -> None:
        if not 0 <= self.aversion <= 1:
            raise InputError(
                f"risk_aversion: {self.aversion} is not a weight. Give 0 for the mean alone, up "
                "to 1 for the worst outcomes alone."
            )
        if not 0 < self.worst_share <= 1:
            raise InputError(f"worst_share: {self.worst_share} is not a share. For 5 %, give 0.05.")

    def weights(self, costs: Floats) -> Floats:
        """What each of some equally likely costs counts."""
        count = len(costs)
        weights = np.full(count, (1 - self.aversion) / count)
        if self.aversion:
            tail = self.worst_share * count
            shares = np.clip(tail - np.arange(count), 0.0, 1.0) / tail
            weights[np.argsort(-costs, kind="stable")] += self.aversion * shares
        return weights
