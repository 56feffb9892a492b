"""A machine's efficiency against its flow and its net head."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.river.curve import Array
from headrace.river.physics import layout


@dataclass(frozen=True)
class HillChart:
    """A table with a row for each flow and a column for each net head, or a polynomial.

    A table is bilinear between its points, and keeps its edge values beyond them. Without
    `flow_m3s` and `net_head_m`, `values[i][j]` is the coefficient of flow**i * net_head**j.

    Examples
    --------
    >>> float(HillChart(((0.8, 0.9), (0.7, 0.8)), (10, 20), (50, 60))(15, 60).round(2))
    0.85
    """

    values: tuple[tuple[float, ...], ...]
    flow_m3s: tuple[float, ...] = ()
    net_head_m: tuple[float, ...] = ()

    is_constant = False

    def stretched(self, factor: float) -> "HillChart":
        """The chart that has at `factor` times a flow the values that this one has at that flow."""
        if self.flow_m3s:
            return replace(self, flow_m3s=tuple(flow * factor for flow in self.flow_m3s))
        rows = enumerate(self.values)
        return HillChart(tuple(tuple(c / factor**power for c in row) for power, row in rows))

    @cached_property
    def packed(self) -> Array:
        form = layout.HILL_TABLE if self.flow_m3s else layout.HILL_POLYNOMIAL
        grid = np.zeros((len(self.values), max(map(len, self.values))))
        for row, values in zip(grid, self.values, strict=True):
            row[: len(values)] = values
        return np.array([form, *grid.shape, *grid.ravel(), *self.flow_m3s, *self.net_head_m], float)

    def __call__(self, flow_m3s: ArrayLike, net_head_m: ArrayLike) -> Array:
        from headrace.river.physics.kernels import fill_efficiencies  # Numba is slow to load

        flow, head = (np.array(a, float) for a in np.broadcast_arrays(flow_m3s, net_head_m))
        values = np.empty(flow.size)
        fill_efficiencies(self.packed, flow.ravel(), head.ravel(), values)
        return values.reshape(flow.shape)
