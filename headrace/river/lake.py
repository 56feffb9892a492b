"""The shape of a reservoir."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.river.curve import Array, Curve
from headrace.river.physics import equations


@dataclass(frozen=True)
class Lake:
    """Level against storage, and area against level. A confluence has neither."""

    level: Curve | None = None
    area: Curve | None = None

    @cached_property
    def packed(self) -> Array:
        """The lake as the kernels take it."""
        level = (self.level or Curve.constant(np.nan)).packed
        area = (self.area or Curve.constant(0)).packed
        return np.concatenate([[2, 2 + len(level)], level, area])

    def level_m(self, storage_hm3: ArrayLike) -> Array:
        """Water level; NaN without a curve."""
        return (self.level or Curve.constant(np.nan))(storage_hm3)

    def area_km2(self, storage_hm3: ArrayLike) -> Array:
        """Water surface; zero without a curve."""
        if self.area is None:
            return np.zeros(np.shape(storage_hm3))
        return np.maximum(self.area(self.level_m(storage_hm3)), 0)

    def evaporation_hm3(self, storage_hm3: ArrayLike, depth_mm: ArrayLike) -> Array:
        """Volume lost when `depth_mm` evaporates from the surface at this storage."""
        return equations.evaporation_hm3(self.area_km2(storage_hm3), np.asarray(depth_mm, float))

    def storage_hm3(self, level_m: ArrayLike) -> Array:
        """Least storage from zero up that has this level; NaN where there is none."""
        if self.level is None or self.level.is_constant:
            return np.full(np.shape(level_m), np.nan)
        if self.level.x:
            return Curve.points(self.level.y, self.level.x)(level_m)
        levels, back = np.unique(level_m, return_inverse=True)
        storages = [_first_root(self.level, level) for level in levels]
        return np.array(storages)[back].reshape(np.shape(level_m))


def _first_root(polynomial: Curve, value: float) -> float:
    roots = (np.polynomial.Polynomial(polynomial.y) - value).roots()
    real = roots[np.abs(roots.imag) <= 1e-9 * np.abs(roots)].real
    return float(min(real[real >= -1e-9], default=np.nan))
