"""Successive linear programs: linearise at a point, solve within a trust region, and repeat.

Every step is taken, good or bad. The trust region shrinks where the steps swing, so that they
settle on a kink and on a smooth optimum alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from headrace.arrays import Floats

Point = TypeVar("Point")


@dataclass(frozen=True)
class Iterate(Generic[Point]):
    """Where one linear program led.

    Attributes
    ----------
    move
        The change in each variable of the trust region.
    converged
        Whether the true problem agrees with the linear one closely enough to stop.
    is_worse
        Whether the true objective fell, where that is known.
    """

    point: Point
    move: Floats
    converged: bool
    is_worse: bool = False


class TrustRegion(Protocol):
    radius: Floats  # how far each variable may move in the next program

    def update(self, last: Iterate) -> None: ...


def solve_successively(
    solve_near: Callable[[Point, Floats], Iterate[Point]],
    start: Point,
    region: TrustRegion,
    most_iterations: int,
) -> tuple[Point, int]:
    """The last point, and the number of linear programs that led to it.

    Parameters
    ----------
    solve_near
        Linearises the problem at a point, and solves it within a radius of that point.
    """
    point, iterations = start, 0
    while iterations < most_iterations:
        last = solve_near(point, region.radius)
        point, iterations = last.point, iterations + 1
        if last.converged:
            break
        region.update(last)
    return point, iterations


class HalvingRegion:
    """No limit at first; then half of the last move, and half again at each iteration.

    It suits a problem that is nearly linear, and mostly converges while it is still free.
    """

    def __init__(self, least_radius: Floats, free_iterations: int) -> None:
        self._least, self._free_iterations = least_radius, free_iterations
        self.release()

    def release(self) -> None:
        """Lift the limit for now, as when it leaves no solution."""
        self.radius = np.full(len(self._least), np.inf)

    def update(self, last: Iterate) -> None:
        self._free_iterations -= 1
        if self._free_iterations <= 0:
            reach = np.where(np.isinf(self.radius), np.abs(last.move), self.radius)
            self.radius = np.maximum(reach / 2, self._least)


class AdaptiveRegion:
    """A variable's radius shrinks when it turns back, and grows while it presses on."""

    def __init__(self, radius: Floats) -> None:
        self.radius, self._last_move = radius, np.zeros(len(radius))

    def update(self, last: Iterate) -> None:
        onwards = last.move * self._last_move
        pressing = (np.abs(last.move) >= 0.99 * self.radius) & (onwards > 0) & (not last.is_worse)
        otherwise = 0.8 if last.is_worse else 1.0
        self.radius = self.radius * np.select([onwards < 0, pressing], [0.4, 1.3], otherwise)
        self._last_move = np.where(last.move != 0, last.move, self._last_move)
