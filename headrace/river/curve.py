"""A function of one variable: a polynomial, or points joined by straight lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.river.physics import layout
from headrace.river.physics.equations import GRAVITY_M_S2

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Curve:
    """With `x`, the points (x, y); without, the coefficients `y`, lowest power first.

    Beyond its ends a table follows its end segments, or keeps its end values if `held`.

    Examples
    --------
    >>> float(Curve.points([0, 10], [100, 120])(5))
    110.0
    """

    y: tuple[float, ...]
    x: tuple[float, ...] = ()
    held: bool = False

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls((float(value),))

    @classmethod
    def polynomial(cls, coefficients: Iterable[float]) -> "Curve":
        return cls(tuple(map(float, coefficients)))

    @classmethod
    def points(cls, x: Iterable[float], y: Iterable[float], held: bool = False) -> "Curve":
        """`x` must rise. A single point is a constant."""
        xs, ys = tuple(map(float, x)), tuple(map(float, y))
        return cls(ys, xs, held) if len(ys) > 1 else cls(ys)

    @classmethod
    def pipe_loss(cls, pipes: Iterable[tuple[float, float]]) -> "Curve":
        """Head loss against flow in pipes in series, each a (diameter_m, loss coefficient)."""
        per_flow_squared = sum(
            coefficient / (2 * GRAVITY_M_S2 * (pi * diameter_m**2 / 4) ** 2)
            for diameter_m, coefficient in pipes
        )
        return cls.polynomial([0, 0, per_flow_squared])

    @property
    def is_constant(self) -> bool:
        return len(set(self.y)) == 1 if self.x else not any(self.y[1:])

    def stretched(self, factor: float) -> "Curve":
        """The curve that has at `factor * x` the value that this one has at `x`."""
        if self.x:
            return Curve(self.y, tuple(x * factor for x in self.x), self.held)
        return Curve(tuple(c / factor**power for power, c in enumerate(self.y)))

    @cached_property
    def packed(self) -> Array:
        table = layout.POINTS_HELD if self.held else layout.POINTS_EXTENDED
        form = table if self.x else layout.POLYNOMIAL
        return np.array([form, len(self.y), *self.x, *self.y], dtype=float)

    def __call__(self, x: ArrayLike) -> Array:
        from headrace.river.physics.kernels import fill_curve_values  # Numba is slow to load

        values = np.array(x, dtype=float).ravel()
        fill_curve_values(self.packed, values, values)
        return values.reshape(np.shape(x))


def stack(packed: Sequence[Array]) -> Array:
    """Packed lakes or powerhouses as the rows of one array, for compiled loops over a river."""
    rows = np.zeros((len(packed), max(map(len, packed), default=0)))
    for row, values in zip(rows, packed, strict=True):
        row[: len(values)] = values
    return rows
