"""Keeps a lake from being pumped into while it spills.

A linear program does both where negative prices pay for it. Such a window is solved with its pumps
stopped where it spills, and with no spill where it may pump. A small one is searched on from the
better of the two. The choice then stands.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program import ProgramData
from headrace.horizon.windows.window import Solution, Window
from headrace.plugins.river.columns import RiverColumns
from headrace.solver import InfeasibleError, LinearProgram
from headrace.solver.integers import improve

_NO_FLOW_M3S = 1e-6
_FEW_COLUMNS = 4_000  # on a whole cascade, even a short search takes minutes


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
        if (pumping := self._may_pump(open_steps, solution.x)) is None:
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
            crests = [s.spillway.crest_hm3 for s in self.columns.spillways if s.spill == pump.spill]
            most_hm3 = self.given.upper[:, pump.storage].clip(max=min(crests, default=np.inf))
            is_full = x[:, pump.storage] >= most_hm3 - 1e-6 * np.abs(most_hm3)
        if not (clashes & (is_paid | is_full)).any():
            return np.empty(0, int)
        return np.flatnonzero(clashes | (pump.is_free & is_paid))

    def _may_pump(self, open_steps: dict[_Pump, Ints], x: Floats) -> Flags | None:
        """For each of these steps in turn; None if no choice was found that has a solution."""
        flows, spills = (
            np.concatenate(
                [steps * x.shape[1] + getattr(p, key) for p, steps in open_steps.items()]
            )
            for key in ("flow", "spill")
        )
        duty_m3s = np.concatenate([pump.duty_m3s[steps] for pump, steps in open_steps.items()])
        lp, solver = (
            _with_free_spill(self.window.linear_program(), spills, duty_m3s),
            self.window.solver,
        )
        pairs = np.column_stack([flows, len(lp.cost) - len(flows) + np.arange(len(flows))])
        answers = []
        for pumps in (x.ravel()[spills] <= duty_m3s + _NO_FLOW_M3S, np.ones(len(flows), bool)):
            upper = lp.upper.copy()
            upper[np.where(pumps, pairs[:, 1], pairs[:, 0])] = 0.0
            with suppress(InfeasibleError):
                answers.append(solver.solve(replace(lp, upper=upper)))
        if not answers:
            return None
        best = min(answers, key=lambda answer: answer.objective)
        if len(lp.cost) <= _FEW_COLUMNS:
            with suppress(InfeasibleError):
                best = improve(solver, lp, np.zeros(len(lp.cost), bool), pairs, best.x).fixed
        return best.x[spills] <= duty_m3s + _NO_FLOW_M3S


def _with_free_spill(lp: LinearProgram, spills: Ints, duty_m3s: Floats) -> LinearProgram:
    """With a last column for what each of these spills is above its duty."""
    count, first = len(spills), len(lp.cost)
    none, room_m3s = np.zeros(count), np.maximum(lp.upper[spills] - duty_m3s, 0.0)
    lp = lp.with_columns(sparse.csc_array((len(lp.row_lower), count)), none, none, room_m3s)
    places = np.tile(np.arange(count), 2), np.r_[spills, first + np.arange(count)]
    block = sparse.coo_array((np.repeat([1.0, -1.0], count), places), (count, first + count))
    return lp.with_rows(block, none - np.inf, duty_m3s)
