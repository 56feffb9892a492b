"""What a dam must spill, and what it can, against its storage."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from headrace.river.curve import Array, Curve


@dataclass(frozen=True)
class Spillway:
    """Ratings at the same storages, from the lake's least to its greatest.

    A step's spill goes with the storage at its end. With the mean storage, a wide crest on a small
    lake would swing above and below its level from step to step.

    Attributes
    ----------
    least_m3s
        What runs over a free crest.
    most_m3s
        That, and what the gates pass when they are wide open.

    Examples
    --------
    >>> weir = Spillway((0, 10, 12), least_m3s=(0, 0, 100), most_m3s=(0, 0, 100))
    >>> weir.crest_hm3, weir.range_m3s(11).tolist()
    (10, [50.0, 50.0])
    """

    storage_hm3: tuple[float, ...]
    least_m3s: tuple[float, ...]
    most_m3s: tuple[float, ...]

    @property
    def crest_hm3(self) -> float:
        """The most that the lake holds without spilling."""
        dry = self.least_m3s.count(0)
        return self.storage_hm3[max(dry - 1, 0)] if dry < len(self.least_m3s) else inf

    def range_m3s(self, storage_hm3: ArrayLike) -> Array:
        """The least and the greatest spill."""
        ratings = (self.least_m3s, self.most_m3s)
        return np.array([Curve.points(self.storage_hm3, m3s, True)(storage_hm3) for m3s in ratings])

    @cached_property
    def packed(self) -> Array:
        """The spillway as `kernels.spill_m3s` takes it."""
        return np.array(
            [len(self.storage_hm3), *self.storage_hm3, *self.least_m3s, *self.most_m3s], float
        )
