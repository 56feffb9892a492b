"""Keeps a lake from being pumped into while it spills.

A linear program does both where negative prices pay for it. In such a window a short search
chooses one of the two for each step, and the choice then stands.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program import ProgramData
from headrace.horizon.windows.window import Solution, Window
from headrace.plugins.river.columns import RiverColumns
from headrace.solver import InfeasibleError
from headrace.solver.integers import improve

_NO_FLOW_M3S = 1e-6


@dataclass(frozen=True, eq=False)
class _Pump:
    """`duty_m3s` is the spill that the limits call for, and `is_free` where pumping is a choice."""

    flow: int
    zone_row: int
    spill: int
    storage: int
    duty_m3s: Floats
    is_free: Flags

    def clashes(self, x: Floats) -> Flags:
        least_m3s = np.minimum(x[:, self.flow], x[:, self.spill] - self.duty_m3s)
        return self.is_free & (least_m3s > _NO_FLOW_M3S)


@dataclass(eq=False)
class PumpOrSpill:
    """For a window of the last pass, whose `data` it edits. `given` is that data as it was."""

    window: Window
    given: ProgramData
    columns: RiverColumns
    pumps: list[_Pump] = field(init=False)
    caps: list[tuple[Ints, int, Floats]] = field(default_factory=list)  # steps, column, m³/s
    gave_up: bool = False

    def __post_init__(self) -> None:
        lower, pumps = self.given.lower, dict[str, _Pump]()
        for bank in self.columns.banks:
            machine = bank.machine
            dam, units = self.columns.dams[machine.station.reservoir], self.columns.units
            if machine.pumping and dam.spill >= 0 and machine.link not in pumps:
                flow = units[machine.link].link if machine.link in units else bank.flow
                duty_m3s = lower[:, [c for c in (dam.spill, dam.release) if c >= 0]].max(axis=1)
                is_free = (
                    lower[:, [flow, bank.flow, *self.columns.fixed[machine.link].values()]].max(
                        axis=1
                    )
                    <= 0
                )
                pumps[machine.link] = _Pump(
                    flow, bank.zone_row, dam.spill, dam.storage, duty_m3s, is_free
                )
        self.pumps = list(pumps.values())

    def hold(self) -> None:
        """Put the choices so far into the window."""
        data = self.window.data
        for steps, column, most_m3s in self.caps:
            data.upper[steps, column] = np.minimum(data.upper[steps, column], most_m3s)

    def release(self) -> None:
        """Forget them."""
        for steps, column, _ in self.caps:
            self.window.data.upper[steps, column] = self.given.upper[steps, column]
        self.caps = []

    def choose(self, solution: Solution) -> bool:
        """Make more choices if the solution needs them. Returns whether it did."""
        open_steps = {pump: self._steps_to_decide(pump, solution) for pump in self.pumps}
        open_steps = {pump: steps for pump, steps in open_steps.items() if len(steps)}
        if self.gave_up or not open_steps:
            return False
        if (pumping := self._searched(open_steps, solution.x)) is None:
            self.gave_up = True  # a limit needs both; the plugin warns of it
            return False
        for pump, steps in open_steps.items():
            on, pumping = pumping[: len(steps)], pumping[len(steps) :]
            self.caps.append((steps[on], pump.spill, pump.duty_m3s[steps[on]]))
            self.caps.append((steps[~on], pump.flow, np.zeros((~on).sum())))
        return True

    def _steps_to_decide(self, pump: _Pump, solution: Solution) -> Ints:
        """With room in the lake and a price on power, only a limit can have called for both."""
        x, is_paid = solution.x, solution.duals[:, pump.zone_row] <= 0
        clashes, is_full = pump.clashes(x), np.ones(len(x), bool)
        if pump.storage >= 0:
            most_hm3 = self.given.upper[:, pump.storage]
            is_full = x[:, pump.storage] >= most_hm3 - 1e-6 * np.abs(most_hm3)
        if not (clashes & (is_paid | is_full)).any():
            return np.empty(0, int)
        return np.flatnonzero(clashes | (pump.is_free & is_paid))

    def _searched(self, open_steps: dict[_Pump, Ints], x: Floats) -> Flags | None:
        """Whether each of these steps may pump, or None if no choice was found."""
        lp, width = self.window.linear_program(), x.shape[1]
        flows, spills, duty_m3s, spilling = (
            np.concatenate(values)
            for values in zip(
                *(
                    (
                        s * width + p.flow,
                        s * width + p.spill,
                        p.duty_m3s[s],
                        x[s, p.spill] - p.duty_m3s[s],
                    )
                    for p, s in open_steps.items()
                ),
                strict=True,
            )
        )
        count, first = len(flows), len(lp.cost)
        beyond, none = first + np.arange(count), np.zeros(count)
        room_m3s = np.maximum(lp.upper[spills] - duty_m3s, 0.0)
        lp = lp.with_columns(sparse.csc_array((len(lp.row_lower), count)), none, none, room_m3s)
        places = np.tile(np.arange(count), 2), np.r_[spills, beyond]
        block = sparse.coo_array((np.repeat([1.0, -1.0], count), places), (count, first + count))
        lp = lp.with_rows(block, none - np.inf, duty_m3s)
        pairs, is_whole = np.column_stack([flows, beyond]), np.zeros(first + count, bool)
        for spills_first in (spilling > _NO_FLOW_M3S, none > 0):
            start = np.zeros(first + count)
            start[beyond] = spills_first
            with suppress(InfeasibleError):
                found = improve(self.window.solver, lp, is_whole, pairs, start).fixed.x
                return found[spills] <= duty_m3s + _NO_FLOW_M3S
        return None
