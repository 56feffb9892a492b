"""Turbines and pumps, with the waterways that lead to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from headrace.river.curve import Array, Curve
from headrace.river.physics import equations, layout

NO_LOSS = Curve.constant(0)


@dataclass(frozen=True)
class Units:
    """Turbines or pumps of one size. Flows, power and curves are those of one unit."""

    count: int
    max_flow_m3s: float
    efficiency: Curve
    min_flow_m3s: float = 0.0
    max_mw: float = inf
    penstock_loss: Curve = NO_LOSS

    def scaled(self, factor: float) -> "Units":
        """Units of `factor` times the flow and power, as efficient at the same share of it."""
        return replace(
            self,
            max_flow_m3s=self.max_flow_m3s * factor,
            min_flow_m3s=self.min_flow_m3s * factor,
            max_mw=self.max_mw * factor,
            efficiency=self.efficiency.stretched(factor),
        )


class Operation(NamedTuple):
    """What the turbines or the pumps do with the flow that they are offered."""

    flow_m3s: Array
    power_mw: Array
    units: Array


@dataclass(frozen=True)
class Powerhouse:
    """A plant's machines. Without a `tailwater` curve, the lake below sets the tailwater.

    Examples
    --------
    >>> plant = Powerhouse(turbines=(Units(2, 10.0, Curve.constant(0.9)),))
    >>> flow, power, _ = plant.generate(flow_m3s=25, gross_head_m=100)
    >>> float(flow), round(float(power), 3)
    (20.0, 17.658)
    """

    turbines: tuple[Units, ...] = ()
    pumps: tuple[Units, ...] = ()
    tailwater: Curve | None = None
    shared_loss: Curve = NO_LOSS
    capacity_mw: float = inf

    @property
    def max_turbine_m3s(self) -> float:
        """Flow of all turbines, before any MW cap."""
        return sum(units.count * units.max_flow_m3s for units in self.turbines)

    @property
    def max_pump_m3s(self) -> float:
        """Flow of all pumps, before any MW cap."""
        return sum(units.count * units.max_flow_m3s for units in self.pumps)

    def scaled(self, factor: float) -> "Powerhouse":
        """The same waterways and pumps, with turbines of `factor` times the size."""
        turbines = tuple(units.scaled(factor) for units in self.turbines)
        return replace(self, turbines=turbines, capacity_mw=self.capacity_mw * factor)

    def tailwater_m(self, release_m3s: ArrayLike, lake_below_m: ArrayLike = np.nan) -> Array:
        """Level below the plant."""
        release, below = np.broadcast_arrays(release_m3s, lake_below_m)
        return below.astype(float) if self.tailwater is None else self.tailwater(release)

    def gross_head_m(
        self, level_m: ArrayLike, tailrace_m3s: ArrayLike, lake_below_m: ArrayLike = np.nan
    ) -> Array:
        """The lake's level less the tailwater.

        Parameters
        ----------
        tailrace_m3s
            All that flows below the plant, which counts where it has a `tailwater` curve.
        lake_below_m
            The level of the lake below, which counts where it has none.
        """
        tailwater_m = self.tailwater_m(tailrace_m3s, lake_below_m)
        return equations.gross_head_m(np.asarray(level_m, float), tailwater_m)

    def full_flow_m3s(
        self, pumping: bool, level_m: Array, beside_m3s: Array, below: Array
    ) -> Array:
        """The greatest flow. Under a MW cap it depends on the tailwater that it raises itself."""
        from headrace.river.physics.kernels import fill_full_flows  # Numba is slow to load

        flow = np.full(len(level_m), self.max_pump_m3s if pumping else self.max_turbine_m3s, float)
        fill_full_flows(self.packed, pumping, np.array([level_m, beside_m3s, below]), flow)
        return flow

    def generate(self, flow_m3s: ArrayLike, gross_head_m: ArrayLike) -> Operation:
        """Run the turbines on as much of the flow as they can take, with the best units for it."""
        return self._operate(False, flow_m3s, gross_head_m)

    def lift(self, flow_m3s: ArrayLike, gross_head_m: ArrayLike) -> Operation:
        """Run the pumps likewise. The power that they draw is positive."""
        return self._operate(True, flow_m3s, gross_head_m)

    def _operate(self, pumping: bool, flow_m3s: ArrayLike, gross_head_m: ArrayLike) -> Operation:
        from headrace.river.physics.kernels import fill_operations  # Numba is slow to load

        flow, head = (np.array(a, dtype=float) for a in np.broadcast_arrays(flow_m3s, gross_head_m))
        rows = np.empty((3, flow.size))
        fill_operations(self.packed, pumping, flow.ravel(), head.ravel(), rows)
        rows[:, np.isnan(flow + head).ravel()] = np.nan
        return Operation(*rows.reshape(3, *flow.shape))

    @cached_property
    def packed(self) -> Array:
        """The powerhouse as the kernels take it."""
        values = [0.0] * 4
        if self.tailwater is not None:
            values[layout.TAILWATER_AT] = _append(values, self.tailwater)
        values[layout.SHARED_LOSS_AT] = _append(values, self.shared_loss)
        values[layout.TURBINES_AT] = _append_bank(values, self.turbines, False, self.capacity_mw)
        values[layout.PUMPS_AT] = _append_bank(values, self.pumps, True, inf)
        return np.array(values, dtype=float)


def is_stepless(groups: tuple[Units, ...]) -> bool:
    """Whether the units take any flow, and equally well however they share it."""
    return len({units.efficiency for units in groups}) <= 1 and all(
        units.min_flow_m3s == 0 and units.efficiency.is_constant and units.penstock_loss == NO_LOSS
        for units in groups
    )


def _append(values: list[float], curve: Curve) -> int:
    values.extend(curve.packed)
    return len(values) - len(curve.packed)


def _append_bank(values: list[float], groups: tuple[Units, ...], pumps: bool, cap: float) -> int:
    curves = [(_append(values, u.efficiency), _append(values, u.penstock_loss)) for u in groups]
    lineups = prod(units.count + 1 for units in groups)
    # Lineups are tried from the last, with every unit running, down to the one after this.
    first = max(lineups - 2, 0) if is_stepless(groups) else 0
    start = len(values)
    values.extend([len(groups), pumps, cap, lineups, first])
    for units, positions in zip(groups, curves, strict=True):
        values.extend([units.count, units.min_flow_m3s, units.max_flow_m3s, units.max_mw])
        values.extend(positions)
    return start
