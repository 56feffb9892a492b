"""The river near a schedule, as slopes and straight pieces that a linear program can hold."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.river.lake import Lake
from headrace.river.physics.equations import net_head_m
from headrace.river.powerhouse import Operation, Units
from headrace.river.schedule import EVERY_STEP, Schedule, Steps
from headrace.river.stored import Station

FEWEST_PIECES, MOST_PIECES = 3, 10
PIECE_ERROR_PU = 6e-4  # of full power
_SAMPLES = 241  # 240 intervals put a sample at full flow of any usual number of units


def lake_slopes(
    lake: Lake, low_hm3: Floats, high_hm3: Floats, depth_mm: Floats
) -> tuple[Floats, Floats]:
    """How a lake's level and evaporation change with its mean storage.

    Parameters
    ----------
    low_hm3, high_hm3
        The storages between which the secant is taken. A wide one smooths the corners of a table.
    depth_mm
        The depth that evaporates in each step.

    Returns
    -------
    tuple
        Metres for each hm³, and hm³ evaporated for each hm³. Zero where a curve or a span lacks.
    """
    ends = np.array([low_hm3, high_hm3])
    span_hm3 = np.where(high_hm3 > low_hm3, high_hm3 - low_hm3, np.inf)
    levels_m = np.nan_to_num(lake.level_m(ends))
    lost_hm3 = lake.evaporation_hm3(ends, depth_mm) if depth_mm.any() else 0 * ends
    return (levels_m[1] - levels_m[0]) / span_hm3, (lost_hm3[1] - lost_hm3[0]) / span_hm3


@dataclass(frozen=True, eq=False)
class Machine:
    """A plant's turbines, or its pumps, whose power is to be straight pieces in the flow.

    The pieces follow the hull of the exact curve: the best that the units could do if each might
    run for a part of a step. Their corners lie on the exact curve.
    """

    plant: str
    station: Station
    pumping: bool
    zone: str

    @property
    def link(self) -> str:
        return f"{self.plant} {'pump' if self.pumping else 'turbine'}"

    @property
    def name(self) -> str:
        return self.link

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
        return np.maximum(net_head_m(self.head_m(at, flow_m3s), loss_m, self.pumping), 0.1)

    def run(self, at: Schedule, flow_m3s: Floats, steps: Steps = EVERY_STEP) -> Operation:
        """What it makes of these flows, at a schedule's levels. The last axis is the steps."""
        house = self.station.powerhouse
        operate = house.lift if self.pumping else house.generate
        return operate(flow_m3s, self.head_m(at, flow_m3s, steps))

    def full_m3s(self, at: Schedule) -> Floats:
        """The greatest flow in each step."""
        return self.station.powerhouse.full_flow_m3s(self.pumping, *at.conditions(self.plant))

    def corners(
        self, at: Schedule, steps: Ints, low: Floats, high: Floats, pieces: int, samples: int
    ) -> tuple[Floats, Floats, Floats]:
        """The corners of the hull between two flows.

        Parameters
        ----------
        at
            The schedule whose levels set the heads.
        low, high
            The range of flows in m³/s, for each of `steps`.
        samples
            At how many flows the exact curve is evaluated.

        Returns
        -------
        tuple
            Flow and power by corner and step, and by step the MW that the pieces fall short.
        """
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
            if error_mw[0] <= PIECE_ERROR_PU * power.max():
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


def concave_slopes(rises: Floats, widths: Floats, above: Flags) -> Floats:
    """Slopes that fall from piece to piece, so that a linear program fills them in order.

    They are true next to the present load, and err on the low side further off.

    Parameters
    ----------
    rises, widths
        Of each piece, along the last axis.
    above
        Whether a piece lies above the present load.
    """
    slopes = np.divide(rises, widths, out=np.full_like(rises, np.nan), where=widths > 0)
    right = np.fmin.accumulate(np.where(above, slopes, np.nan), axis=-1)
    left = np.fmax.accumulate(np.where(above, np.nan, slopes)[..., ::-1], axis=-1)[..., ::-1]
    nearest_left = np.fmin.reduce(left, axis=-1, keepdims=True)
    nearest_right = np.fmax.reduce(right, axis=-1, keepdims=True)
    middle = (nearest_left + nearest_right) / 2
    return np.nan_to_num(np.where(above, np.fmin(right, middle), np.fmax(left, middle)))
