"""Turbines and pumps, with the waterways that lead to them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from headrace.river.curve import Array, Curve
from headrace.river.hill_chart import HillChart
from headrace.river.physics import equations, layout

NO_LOSS = Curve.constant(0)


@dataclass(frozen=True)
class OperatingLimits:
    """Where a running unit may not be, beyond its least and greatest flow and its MW cap.

    Attributes
    ----------
    forbidden_mw
        Ranges of power, rising. Their ends are allowed.
    fixed_speed
        Whether it runs only at its greatest flow for the head.
    min_flow_m3s_by_head, max_flow_m3s_by_head, min_mw_by_head, max_mw_by_head
        Further limits, against the net head.
    """

    min_mw: float = 0.0
    forbidden_mw: tuple[tuple[float, float], ...] = ()
    fixed_speed: bool = False
    min_flow_m3s_by_head: Curve | None = None
    max_flow_m3s_by_head: Curve | None = None
    min_mw_by_head: Curve | None = None
    max_mw_by_head: Curve | None = None

    @property
    def by_head(self) -> tuple[Curve | None, ...]:
        flows = self.min_flow_m3s_by_head, self.max_flow_m3s_by_head
        return *flows, self.min_mw_by_head, self.max_mw_by_head

    def scaled(self, factor: float) -> "OperatingLimits":
        zones = tuple((low * factor, high * factor) for low, high in self.forbidden_mw)
        curves = (c and replace(c, y=tuple(y * factor for y in c.y)) for c in self.by_head)
        return OperatingLimits(self.min_mw * factor, zones, self.fixed_speed, *curves)


@dataclass(frozen=True)
class Commitment:
    """What ties a unit's steps together.

    Attributes
    ----------
    initial_state_h
        For each unit, how long it has run (positive) or stood (negative) before the first step.
        Without it the first state is free.
    numbers
        Each unit's number in its plant.
    """

    start_up_cost: float = 0.0
    shut_down_cost: float = 0.0
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    max_starts_per_day: int | None = None
    initial_state_h: tuple[float, ...] = ()
    numbers: tuple[int, ...] = ()

    @property
    def counts_starts(self) -> bool:
        return replace(self, initial_state_h=(), numbers=()) != Commitment()


@dataclass(frozen=True)
class Units:
    """Turbines or pumps of one size. Flows, power and curves are those of one unit."""

    count: int
    max_flow_m3s: float
    efficiency: Curve | HillChart
    min_flow_m3s: float = 0.0
    max_mw: float = inf
    penstock_loss: Curve = NO_LOSS
    limits: OperatingLimits | None = None
    commitment: Commitment | None = None

    def bands(self) -> list["Units"]:
        """The same units once for each range of power that the forbidden zones leave them."""
        if self.limits is None:
            return [self]
        bands, low = [], self.limits.min_mw
        for start, end in (*self.limits.forbidden_mw, (inf, inf)):
            if low <= (high := min(start, self.max_mw)) > 0:
                limits = replace(self.limits, min_mw=low, forbidden_mw=())
                bands.append(replace(self, max_mw=high, limits=limits))
            low = max(low, end)
        return bands

    def scaled(self, factor: float) -> "Units":
        """Units of `factor` times the flow and power, as efficient at the same share of it."""
        return replace(
            self,
            max_flow_m3s=self.max_flow_m3s * factor,
            min_flow_m3s=self.min_flow_m3s * factor,
            max_mw=self.max_mw * factor,
            efficiency=self.efficiency.stretched(factor),
            limits=self.limits and self.limits.scaled(factor),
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

    def bands(self, pumping: bool) -> list[tuple[int, Units]]:
        """`Units.bands` of all pumps or all turbines, each with the position of its units."""
        return self._bands[pumping]

    @cached_property
    def _bands(self) -> list[list[tuple[int, Units]]]:
        return [
            [(group, band) for group, units in enumerate(bank) for band in units.bands()]
            for bank in (self.turbines, self.pumps)
        ]

    def unit_range_m3s(self, pumping: bool, band: int, head_m: Array, plant_m3s: Array) -> Array:
        """Least and greatest flow of one unit of a band; both zero where it cannot run.

        Parameters
        ----------
        head_m, plant_m3s
            The gross head, and the flow through the shared waterway.
        """
        from headrace.river.physics.kernels import fill_unit_ranges  # Numba is slow to load

        rows = np.array(np.broadcast_arrays(head_m, plant_m3s), float, order="C")
        fill_unit_ranges(self.packed, self._bank(pumping), band, rows.reshape(2, -1))
        return rows

    def unit_power_mw(
        self, pumping: bool, band: int, flow_m3s: Array, head_m: Array, plant_m3s: Array
    ) -> Array:
        """The power of one unit at its flow `flow_m3s`, likewise, whatever its limits."""
        from headrace.river.physics.kernels import fill_unit_powers  # Numba is slow to load

        rows = np.array(np.broadcast_arrays(flow_m3s, head_m, plant_m3s), float, order="C")
        fill_unit_powers(self.packed, self._bank(pumping), band, rows.reshape(3, -1))
        return rows[0]

    def _bank(self, pumping: bool) -> int:
        return int(self.packed[layout.PUMPS_AT if pumping else layout.TURBINES_AT])

    def scaled(self, factor: float) -> "Powerhouse":
        """The same waterways and pumps, with turbines of `factor` times the size."""
        turbines = tuple(units.scaled(factor) for units in self.turbines)
        return replace(self, turbines=turbines, capacity_mw=self.capacity_mw * factor)

    def without(self, groups: Collection[tuple[bool, int]]) -> "Powerhouse":
        """With no units in these groups, each given by whether it pumps and by its position."""
        turbines, pumps = (
            tuple(
                replace(u, count=0) if (pumping, at) in groups else u for at, u in enumerate(bank)
            )
            for pumping, bank in ((False, self.turbines), (True, self.pumps))
        )
        return replace(self, turbines=turbines, pumps=pumps)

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
        values[layout.TAILWATER_AT] = _append(values, self.tailwater)
        values[layout.SHARED_LOSS_AT] = _append(values, self.shared_loss)
        values[layout.TURBINES_AT] = _append_bank(
            values, self.bands(False), False, self.capacity_mw
        )
        values[layout.PUMPS_AT] = _append_bank(values, self.bands(True), True, inf)
        return np.array(values, dtype=float)


def is_stepless(groups: tuple[Units, ...]) -> bool:
    """Whether the units take any flow, and equally well however they share it."""
    return len({units.efficiency for units in groups}) <= 1 and all(
        units.limits is None
        and units.min_flow_m3s == 0
        and units.efficiency.is_constant
        and units.penstock_loss == NO_LOSS
        for units in groups
    )


def _append(values: list[float], curve: Curve | HillChart | None) -> int:
    if curve is None:
        return 0
    values.extend(curve.packed)
    return len(values) - len(curve.packed)


def _append_bank(
    values: list[float], bands: list[tuple[int, Units]], pumps: bool, cap: float
) -> int:
    groups: list[float] = []
    for number, (group, units) in enumerate(bands):
        limits, shares_units = (
            units.limits or OperatingLimits(),
            number > 0 and bands[number - 1][0] == group,
        )
        groups += [units.count, units.min_flow_m3s, units.max_flow_m3s, units.max_mw]
        groups += [_append(values, units.efficiency), _append(values, units.penstock_loss)]
        groups += [units.limits is not None, shares_units, limits.min_mw, limits.fixed_speed]
        groups += [_append(values, curve) for curve in limits.by_head]
    lineups = prod(units.count + 1 for _, units in bands)
    # Lineups are tried from the last, with every unit running, down to the one after this.
    first = max(lineups - 2, 0) if is_stepless(tuple(units for _, units in bands)) else 0
    start = len(values)
    values.extend([len(bands), pumps, cap, lineups, first, *groups])
    return start
