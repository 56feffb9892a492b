"""A plant's turbines, or its pumps, as a curve of power against flow made of straight pieces."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydraulics import Operation, Units
from headrace.river.operation import EVERY_STEP, Schedule, Steps
from headrace.river.stored import Station

FEWEST_PIECES, MOST_PIECES = 3, 10
_PIECE_ERROR_PU = 6e-4  # of full power
_SAMPLES = 241  # 240 intervals put a sample at full flow of any usual number of units


@dataclass(frozen=True, eq=False)
class Machine:
    plant: str
    station: Station
    pumping: bool
    zone: str

    @property
    def link(self) -> str:
        return f"{self.plant} {'pump' if self.pumping else 'turbine'}"

    @property
    def sign(self) -> float:
        """Of its power in the zone's balance."""
        return -1.0 if self.pumping else 1.0

    @property
    def units(self) -> tuple[Units, ...]:
        return self.station.powerhouse.pumps if self.pumping else self.station.powerhouse.turbines

    @property
    def nominal_m3s(self) -> float:
        return sum(units.count * units.max_flow_m3s for units in self.units)

    @property
    def reference_m3s(self) -> float:
        station = self.station
        return station.reference_pump_m3s if self.pumping else station.reference_turbine_m3s

    @cached_property
    def least_flows_m3s(self) -> Floats:
        """The least flow of each lineup of units, rising."""
        each = (units.min_flow_m3s * np.arange(units.count + 1) for units in self.units)
        return np.unique([sum(lineup) for lineup in product(*each)])

    def head_m(self, at: Schedule, flow_m3s: Floats, steps: Steps = EVERY_STEP) -> Floats:
        return at.gross_head_m(self.plant, flow_m3s * (not self.pumping), steps)

    def net_head_m(self, at: Schedule, flow_m3s: Floats) -> Floats:
        """Nearly what the power is proportional to; it leaves out the units' own penstocks."""
        loss_m = self.station.powerhouse.shared_loss(flow_m3s)
        return np.maximum(self.head_m(at, flow_m3s) - self.sign * loss_m, 0.1)

    def run(self, at: Schedule, flow_m3s: Floats, steps: Steps = EVERY_STEP) -> Operation:
        """What it makes of these flows, at a schedule's levels. The last axis is the steps."""
        house = self.station.powerhouse
        operate = house.lift if self.pumping else house.generate
        return operate(flow_m3s, self.head_m(at, flow_m3s, steps))

    def full_m3s(self, at: Schedule) -> Floats:
        """The greatest flow in each step. Under a MW cap it depends on its own tailwater."""
        house, nominal = self.station.powerhouse, self.nominal_m3s
        operate = house.lift if self.pumping else house.generate
        flow = np.full(len(at.turbine_m3s[self.plant]), nominal)
        for _ in range(8):
            flow, before = operate(nominal, self.head_m(at, flow)).flow_m3s, flow
            if np.abs(flow - before).max() <= 1e-9 * nominal:
                break
        return flow

    def corners(
        self, at: Schedule, steps: Ints, low: Floats, high: Floats, pieces: int, samples: int
    ) -> tuple[Floats, Floats, Floats]:
        """Flow and power at the corners of the best-case curve between two flows, and its error."""
        flow, power, _ = self.run(at, np.linspace(low, high, samples), steps)
        picked, error_mw = hull(flow, self.sign * power, pieces)
        return np.take_along_axis(flow, picked, 0), np.take_along_axis(power, picked, 0), error_mw

    def corner_shares(self, at: Schedule, full_m3s: Floats, pieces: int) -> Floats:
        """The corners as shares of full flow, found in the step of median head."""
        order = np.argsort(self.head_m(at, full_m3s))
        running = order[full_m3s[order] > 0]
        if not len(running):
            return np.linspace(0, 1, pieces + 1)
        step = running[len(running) // 2, None]
        flow, _, _ = self.corners(at, step, np.zeros(1), full_m3s[step], pieces, _SAMPLES)
        return flow[:, 0] / full_m3s[step]

    def pieces_needed(self, at: Schedule) -> int:
        full, step = self.full_m3s(at), np.zeros(1, int)
        for pieces in range(FEWEST_PIECES, MOST_PIECES):
            _, power, error_mw = self.corners(at, step, np.zeros(1), full[step], pieces, _SAMPLES)
            if error_mw[0] <= _PIECE_ERROR_PU * power.max():
                return pieces
        return MOST_PIECES


def hull(x: Floats, y: Floats, pieces: int) -> tuple[Ints, Floats]:
    """The samples at the corners of each column's upper hull, and how far the rest rise above it.

    The sample furthest above a chord is always a corner, so adding it again and again gives the
    corners that matter most. Those not needed repeat the last sample.
    """
    last, columns = len(x) - 1, np.arange(x.shape[1])
    position = np.arange(len(x))[:, None]
    picked = np.full((pieces + 1, len(columns)), last)
    picked[0] = 0
    is_corner = np.zeros(x.shape, bool)
    is_corner[[0, last]] = True
    negligible = 1e-9 * np.abs(y).max(axis=0)
    for corner in range(1, pieces + 1):
        left = np.maximum.accumulate(np.where(is_corner, position, 0))
        right = np.minimum.accumulate(np.where(is_corner, position, last)[::-1])[::-1]
        x0, x1, y0, y1 = x[left, columns], x[right, columns], y[left, columns], y[right, columns]
        above = y - y0 - (y1 - y0) * (x - x0) / np.maximum(x1 - x0, 1e-12)
        furthest, height = above.argmax(axis=0), above.max(axis=0)
        if corner == pieces or (height <= negligible).all():
            break
        picked[corner] = np.where(height > negligible, furthest, last)
        is_corner[picked[corner], columns] = True
    return np.sort(picked, axis=0), height
