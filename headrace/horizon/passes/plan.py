"""One pass through the period at one resolution, and the plan that it makes."""

import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.horizon.program import Program
from headrace.horizon.program.coarsening import block_sums, rate_rows
from headrace.horizon.settings import Step
from headrace.horizon.windows.window import Window
from headrace.solver import Solver
from headrace.solver.crash import marked_at_bounds

_ROUNDING_H = 1e-6


def cuts(clock_h: Floats, every_h: float | None) -> Ints:
    """The positions in `clock_h` at which a new stretch of `every_h` begins, and the last one."""
    last = len(clock_h) - 1
    if every_h is None:
        return np.array([0, last])
    stretch = np.floor((clock_h[:-1] - clock_h[0] + _ROUNDING_H) / every_h)
    return np.append(np.flatnonzero(np.diff(stretch, prepend=-1)), last)


@dataclass(frozen=True, eq=False)
class Pass:
    """A program whose step `k` covers the snapshots `edges[k]` to `edges[k + 1]`."""

    name: str
    step: Step
    program: Program
    edges: Ints
    snapshot_clock_h: Floats
    final: bool

    @cached_property
    def clock_h(self) -> Floats:
        return self.snapshot_clock_h[self.edges]

    def window_edges(self, start: int = 0) -> Ints:
        days = self.step.window_days
        return start + cuts(self.clock_h[start:], None if days is None else 24 * days)

    def seen_until(self, stop: int) -> int:
        """The end of the look-ahead of a window that keeps steps up to `stop`."""
        ahead_h = 24 * self.step.look_ahead_days
        until_h = self.clock_h[stop] + ahead_h - _ROUNDING_H
        if not self.final and until_h + ahead_h >= self.clock_h[-1]:
            return self.program.steps  # water values are least sure just before the end
        return int(np.clip(np.searchsorted(self.clock_h, until_h), stop, self.program.steps))

    def step_at(self, snapshots: Ints | int) -> Ints:
        return np.searchsorted(self.edges, snapshots, side="right") - 1

    def dual_scale(self, start: int, stop: int) -> Floats:
        """Duals divided by this are per MWh or unit of stock, whatever the pass."""
        if not self.final:
            return np.ones((stop - start, len(self.program.rows)))
        return np.where(self._rate_rows, self.program.hours[start:stop, None], 1.0)

    @cached_property
    def _rate_rows(self) -> np.ndarray:
        return rate_rows(self.program)


@dataclass
class Plan:
    """A pass's solution, filled in window by window.

    `cycle` is what the period inherits from its own end: the last steps that it must arrive at.
    """

    of: Pass
    x: Floats
    duals: Floats
    relaxed_duals: Floats
    cycle: Floats
    initial_levels: Floats
    _known_until: float = np.inf
    _grown: threading.Condition = field(default_factory=threading.Condition)

    @classmethod
    def empty(cls, of: Pass, initial_levels: Floats) -> "Plan":
        program = of.program
        x = np.zeros((program.steps, len(program.columns)))
        duals = np.zeros((program.steps, len(program.rows)))
        # Without integers the two kinds of duals are the same, and share their memory.
        decides = of.final and program.has_decisions
        cycle = np.zeros((program.reach, x.shape[1]))
        cycle[:, program.levels] = initial_levels
        return cls(of, x, duals, duals.copy() if decides else duals, cycle, initial_levels)

    def set_known_until(self, snapshot: float) -> None:
        """While another thread fills this plan in, it says how far it has got."""
        with self._grown:
            self._known_until = snapshot
            self._grown.notify_all()

    def wait_for(self, snapshot: int) -> None:
        with self._grown:
            self._grown.wait_for(lambda: self._known_until > snapshot)

    def relaxes(self, of: Pass) -> bool:
        """Whether this is the relaxation of a last pass, step for step."""
        return of.final and of.program.has_decisions and len(self.x) == of.program.steps

    def history(self, start: int) -> Floats:
        reach = self.of.program.reach
        return np.vstack([self.cycle[start:], self.x[max(start - reach, 0) : start]])

    def close_cycle(self) -> None:
        """Take the start of each cycle from a solution of the whole period."""
        program = self.of.program
        self.cycle = self.x[np.arange(-program.reach, 0) % program.steps]
        cyclic = program.cyclic_levels
        self.initial_levels = np.where(cyclic, self.x[-1, program.levels], self.initial_levels)

    def levels_at(self, edges: Ints) -> Floats:
        """Each stock just before the snapshots `edges`."""
        known = np.vstack([self.initial_levels, self.x[:, self.of.program.levels]])
        return between_edges(self.of, known, edges)

    def seen_by(self, other: Pass, start: int, stop: int) -> Floats:
        """This solution in steps `start` to `stop` of another pass."""
        edges = other.edges[start : stop + 1]
        if start == stop:
            return self.x[:0]
        snapshots = np.arange(edges[0], edges[-1])
        hours = np.diff(other.snapshot_clock_h)[snapshots]
        sums = block_sums(edges - edges[0], hours)
        own_steps = self.of.step_at(snapshots)
        weights = (
            sums @ block_sums(own_steps.searchsorted(np.arange(len(self.x) + 1)), 1 + 0 * hours).T
        )
        x = (weights @ self.x) / weights.sum(axis=1)[:, None]
        x[:, self.of.program.levels] = self.levels_at(edges[1:])
        return x

    def history_for(self, other: Pass, start: int) -> Floats:
        """The steps that a finer pass is expected to inherit at `start`, within the period.

        Units are whole, and none of them is newly switched.
        """
        columns = other.program.columns
        x = self.seen_by(other, max(start - other.program.reach, 0), start).copy()
        families = columns.index.get_level_values("family")
        x[:, columns["integer"]] = np.ceil(x[:, columns["integer"]] - 1e-6)
        x[:, families.str.endswith(("-start_up", "-shut_down"))] = 0.0
        return x

    def guess_for(self, other: Pass, start: int, stop: int) -> Floats:
        """This solution in steps of a finer pass, for a solver to start from."""
        program, steps = self.of.program, self.of.step_at(other.edges[start:stop])
        return marked_at_bounds(self.x[steps], program.lower.at(steps), program.upper.at(steps))

    def duals_seen_by(self, other: Pass, start: int, stop: int) -> Floats:
        """This pass's duals in steps of a finer one. The first step may have rows of its own."""
        duals = self.duals[self.of.step_at(other.edges[start:stop]), : len(other.program.rows)]
        return duals * other.dual_scale(start, stop)


def cut_window(plan: Plan, start: int, stop: int, keep: int, solver: Solver) -> Window:
    """Steps `start` to `stop`, continuing from the plan's earlier steps.

    Parameters
    ----------
    keep
        How many of those steps will be kept. The others are look-ahead.
    """
    of, program = plan.of, plan.of.program
    return Window(
        program=program,
        start=start,
        stop=stop,
        data=program.data_between(start, stop),
        history=plan.history(start),
        edges=of.edges[start : stop + 1],
        keep=keep,
        final=of.final,
        closed=stop - start == keep == program.steps,
        solver=solver,
    )


def between_edges(of: Pass, values: Floats, edges: Ints) -> Floats:
    """Values that are known at a pass's edges, along straight lines at other snapshots."""
    position = np.interp(of.snapshot_clock_h[edges], of.clock_h, np.arange(len(of.edges)))
    before = np.minimum(position.astype(int), len(of.edges) - 2)
    share = (position - before)[:, None]
    return values[before] * (1 - share) + values[before + 1] * share
