"""Single units in a schedule: how many run in each range, and which ones those are."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Flags, Floats
from headrace.river.linearisation import FEWEST_PIECES, PIECE_ERROR_PU, Machine, hull
from headrace.river.powerhouse import Operation, Units
from headrace.river.schedule import EVERY_STEP, Schedule, Steps
from headrace.river.stored import Station

_FEWEST_CURVED_PIECES, _MOST_PIECES = 4, 8
_SAMPLES = 49


@dataclass(frozen=True, eq=False)
class Band(Machine):
    """Like units that run within one allowed range, and share their flow equally.

    Units without a forbidden zone have one band. A schedule says how many run in each.

    Attributes
    ----------
    number
        Its position in `Powerhouse.bands`.
    """

    number: int

    @property
    def name(self) -> str:
        return f"{self.link} band {self.number + 1}"

    @property
    def group(self) -> int:
        """The position of its units among the plant's turbines, or its pumps."""
        return self.station.powerhouse.bands(self.pumping)[self.number][0]

    @property
    def units(self) -> tuple[Units, ...]:
        return (self.station.powerhouse.bands(self.pumping)[self.number][1],)

    @property
    def reference_m3s(self) -> float:
        return self.nominal_m3s

    def unit_range_m3s(self, at: Schedule, plant_m3s: Floats, steps: Steps = EVERY_STEP) -> Floats:
        """One unit's least and greatest flow, when the whole plant has the flow `plant_m3s`."""
        head_m = self.head_m(at, plant_m3s, steps)
        return self.station.powerhouse.unit_range_m3s(self.pumping, self.number, head_m, plant_m3s)

    def unit_mw(
        self, at: Schedule, unit_m3s: Floats, plant_m3s: Floats, steps: Steps = EVERY_STEP
    ) -> Floats:
        """One unit's power, likewise."""
        house, head_m = self.station.powerhouse, self.head_m(at, plant_m3s, steps)
        return house.unit_power_mw(self.pumping, self.number, unit_m3s, head_m, plant_m3s)

    def plant_m3s(self, at: Schedule) -> Floats:
        return (at.pump_m3s if self.pumping else at.turbine_m3s)[self.plant]

    def run(self, at: Schedule, flow_m3s: Floats, steps: Steps = EVERY_STEP) -> Operation:
        """What the schedule's running units make of the nearest flow that they can take."""
        running, own_m3s = (values[steps] for values in at.bands[self.name])
        others_m3s = np.maximum(self.plant_m3s(at)[steps] - own_m3s, 0.0)
        offered, flow = flow_m3s / np.maximum(running, 1), flow_m3s
        for _ in range(8):  # the flow moves the head, and the head moves the range
            unit_m3s = offered.clip(*self.unit_range_m3s(at, others_m3s + flow, steps))
            flow, before = running * unit_m3s, flow
            if np.abs(flow - before).max() <= 1e-10 * self.nominal_m3s:
                break
        power_mw = running * self.unit_mw(at, unit_m3s, others_m3s + flow, steps)
        return Operation(flow, power_mw, running + 0 * flow)

    def full_m3s(self, at: Schedule) -> Floats:
        return self.run(at, at.bands[self.name][0] * self.units[0].max_flow_m3s).flow_m3s

    def range_shares(self, at: Schedule, plant_m3s: Floats, pieces: int) -> tuple[Floats, float]:
        """The hull's corners as shares of a unit's range, and its error as a share of the power."""
        least, most = self.unit_range_m3s(at, plant_m3s)
        order = np.argsort(self.head_m(at, plant_m3s))
        usable, shares = order[(most > least)[order]], np.linspace(0, 1, _SAMPLES)
        if not len(usable):
            return np.linspace(0, 1, pieces + 1), 0.0
        step = usable[len(usable) // 2, None]
        flow = least[step] + shares[:, None] * (most - least)[step]
        power = self.unit_mw(at, flow, plant_m3s[step], step)
        picked, error_mw = hull(flow, self.sign * power, pieces)
        return shares[picked[:, 0]], float(error_mw[0] / max(power.max(), 1e-9))

    @property
    def is_straight(self) -> bool:
        """Whether a unit's power at a given head is a straight line over its range."""
        (units,) = self.units
        is_proportional = units.efficiency.is_constant and units.penstock_loss.is_constant
        return is_proportional or units.min_flow_m3s == units.max_flow_m3s

    def pieces_needed(self, at: Schedule) -> int:
        """One up to the least flow, and those of the range."""
        if self.is_straight:
            return FEWEST_PIECES
        plant_m3s = np.full(len(self.plant_m3s(at)), self.nominal_m3s)
        for pieces in range(_FEWEST_CURVED_PIECES, _MOST_PIECES):
            if self.range_shares(at, plant_m3s, pieces)[1] <= PIECE_ERROR_PU:
                return 1 + pieces
        return 1 + _MOST_PIECES


def bands_of(plant: str, station: Station, pumping: bool, zone: str = "") -> list[Band]:
    """The bands of a plant's turbines, or of its pumps."""
    count = len(station.powerhouse.bands(pumping))
    return [Band(plant, station, pumping, zone, number) for number in range(count)]


def units_running(running: Floats, units: Units) -> Flags:
    """Which of some like units run in each step, given how many do.

    The unit that has rested longest starts, and the one that has run longest stops. The units thus
    take turns, so each keeps the minimum times and the starts a day that their counts keep.

    Examples
    --------
    >>> from headrace.river import Curve
    >>> units_running(np.array([1, 2, 1, 0]), Units(2, 1, Curve.constant(1))).T.astype(int).tolist()
    [[1, 1, 0, 0], [0, 1, 1, 0]]
    """
    before_h = units.commitment and units.commitment.initial_state_h
    state_h = np.array(before_h or [0.0] * units.count)
    longest_first = np.argsort(-np.abs(state_h), kind="stable")
    on, off = (
        deque(longest_first[(state_h[longest_first] > 0) == is_on]) for is_on in (True, False)
    )
    table = np.zeros((len(running), units.count), bool)
    for row, count in zip(table, np.rint(running), strict=True):
        while len(on) < count:
            on.append(off.popleft())
        while len(on) > count:
            off.append(on.popleft())
        row[list(on)] = True
    return table
