"""Rolls a window through a pass, and carries each one's end into the next."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Flags, Floats, Ints
from headrace.errors import SolveError
from headrace.horizon.passes.checkpoints import Checkpoints, SolvedWindow
from headrace.horizon.passes.guesses import guess_at, is_worth_a_guess
from headrace.horizon.passes.guidance import Guide
from headrace.horizon.passes.plan import Plan, cut_window
from headrace.horizon.passes.progress import Progress
from headrace.horizon.plugin import Plugin, in_charge, solve_window
from headrace.horizon.program import Program
from headrace.horizon.windows.window import Solution, Targets, Window
from headrace.solver import InfeasibleError, Solver, new_solver
from headrace.solver.threads import in_advance

logger = logging.getLogger(__name__)

_WIDEST_RETRY_COLUMNS = 400_000
_MOST_REHEARSALS = 4  # beyond which the windows' own turns are the limit


class DeadEndError(InfeasibleError):
    """A window has no solution from the state that the windows before it left."""


def handed_on(program: Program, only_cycles: bool) -> Flags:
    """Which values of the last `reach` steps the steps after them depend on."""
    entries = program.entries[program.entries["wraps"]] if only_cycles else program.entries
    furthest = np.zeros(len(program.columns), int)
    np.maximum.at(furthest, entries["column"], entries["lag"])
    return np.arange(program.reach, 0, -1)[:, None] <= furthest


@dataclass
class RollingPass:
    """Fills `plan` with solved windows, and lists them in `finished`."""

    plan: Plan
    guide: Guide
    solver: Solver
    snapshots: pd.Index
    plugins: Sequence[Plugin] = ()
    checkpoints: Checkpoints | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    finished: list[SolvedWindow] = field(default_factory=list)
    whole_gap: float = np.inf  # proven by a solve of the whole period
    awaited_by: "RollingPass | None" = None  # the pass below, if it runs beside this one
    progress: Progress | None = None  # blocks share one
    threads: int = 1
    cores: AbstractContextManager[Any] = field(default_factory=nullcontext)  # held while solving

    def roll(self, edges: Ints, label: str, as_block: bool = False) -> None:
        """Solve the windows between `edges`. Each is stored, or taken from its checkpoint.

        Parameters
        ----------
        edges
            The step at which each window begins, and the end of the last.
        label
            Names these windows' checkpoints.
        as_block
            Whether a window without a solution is kept from reaching outside `edges`.
        """
        rehearses = self._guesses and self.plan.of.final and len(edges) > 2 and not as_block

        def fresh_solver(number: int) -> tuple[Solver, float]:
            solver, (start, stop) = new_solver(self.solver.settings), edges[number : number + 2]
            return solver, self._rehearse(start, stop, solver) if rehearses else 0.0

        threads = min(self.threads, _MOST_REHEARSALS) if rehearses else 1
        with in_advance(threads, fresh_solver, len(edges) - 1) as solver_for:
            self._roll(edges, label, as_block, solver_for)

    def _roll(
        self,
        edges: Ints,
        label: str,
        as_block: bool,
        solver_for: Callable[[int], tuple[Solver, float]],
    ) -> None:
        resumed, progress = 0, self.progress or Progress(self.plan.of.name, edges[-1] - edges[0])
        for number, stop in enumerate(edges[1:]):
            start = max(self.finished[-1].stop if self.finished else 0, edges[0])
            if stop <= start or self.cancelled.is_set():
                continue
            key = f"{label}-{stop}"
            if stored := self.checkpoints and self.checkpoints.load(key):
                resumed += 1
                self.solver.recall(stored[1])
                self.keep(stored[0])
                progress.resume(stop - start)
                continue
            if resumed:
                logger.info("Resuming %s after %d finished windows.", self.plan.of.name, resumed)
                resumed = 0
            self.solver, rehearsed_s = solver_for(number) if self._guesses else (self.solver, 0.0)
            done = self._solve(start, stop, edges if as_block else None)
            done.record["seconds"] += rehearsed_s
            if self.cancelled.is_set():  # its guide may have stopped short of it
                return
            self.keep(done)
            if self.checkpoints:
                self.checkpoints.save(key, done, b"" if self._guesses else self.solver.memory())
            below = self.awaited_by and self.awaited_by.progress
            if not (below and below.has_begun):
                progress.advance(stop - start, done.cost_of_decisions, done.record["cost"])
        if resumed:
            logger.info("Resuming: %s has %d finished windows.", self.plan.of.name, resumed)

    @property
    def _guesses(self) -> bool:
        """Whether each window starts from a guess at its solution, and not from the last basis."""
        of, is_linear = self.plan.of, all(plugin.is_linear for plugin in self.plugins)
        has_source = self.guide.plan is not None or of.step.window_days is None
        return has_source and is_linear and is_worth_a_guess(of, self.solver.settings)

    def _rehearse(self, start: int, stop: int, solver: Solver) -> float:
        """Solve a window from the state that the guide expects, which needs no window before it.

        From the real state, the same solver then has only a few steps to go. Returns the seconds.
        """
        above, of = self.guide.plan, self.plan.of
        assert above is not None
        above.wait_for(of.edges[start])
        history = np.vstack([self.plan.cycle[start:], above.history_for(of, start)])
        window, _ = self.guided(start, stop, history)
        self._fix_cycles(window)
        with self.cores:
            began = time.perf_counter()
            with suppress(SolveError):
                if not self.cancelled.is_set():
                    solver.solve(window.linear_program())
        return time.perf_counter() - began

    def keep(self, done: SolvedWindow) -> None:
        plan, steps = self.plan, slice(done.start, done.stop)
        plan.x[steps] = done.x
        plan.relaxed_duals[steps] = done.relaxed_duals
        plan.duals[steps] = done.duals
        if done.closed:
            plan.close_cycle()
            self.whole_gap = done.record.get("mip_gap", np.inf)
        others = [f for f in self.finished if f.stop <= done.start or f.start >= done.stop]
        # The plan holds the numbers; the list needs only a view of them.
        views = {name: getattr(plan, name)[steps] for name in ("x", "duals", "relaxed_duals")}
        self.finished = sorted([*others, replace(done, **views)], key=lambda f: f.start)
        if self.awaited_by:
            plan.set_known_until(plan.of.edges[done.stop])

    def bridge(self, start: int, stop: int) -> SolvedWindow:
        """Solve steps again so that they lead into the plan's later steps, as those stand."""
        began = time.perf_counter()
        window = cut_window(self.plan, start, stop, stop - start, self.solver)
        window.scarcity_price = self.guide.stocks.scarcity_price
        _fix(window, stop, handed_on(window.program, only_cycles=False), self.plan.history(stop))
        self._fix_cycles(window)
        return self._finish(window, self._solution(window), None, began)

    def _solve(self, start: int, stop: int, block: Ints | None) -> SolvedWindow:
        began = time.perf_counter()
        for first, last in self._attempts(start, stop, block):
            widest, floors = self.guided(first, last)
            self._fix_cycles(widest)
            try:
                return self._finish(widest, self._solution(widest), floors, began)
            except InfeasibleError:
                continue
        if block is not None:
            raise InfeasibleError("The block cannot start from its guide's state.")
        window, floors = self.guided(start, stop)
        try:
            if widest.closed and self.plan.of.final:
                raise InfeasibleError
            window.targets.append(self._soft_cycles(window))
            return self._finish(window, self._solution(window), floors, began)
        except InfeasibleError as error:
            if self.plan.of.final:
                kind = DeadEndError if self._could_have_been_prevented(widest) else InfeasibleError
                raise kind(self._failure(window, widest)) from error
        # A guide may bend its rules: the last pass finds out, hour by hour, whether they hold.
        price = 100 * max(
            self.guide.stocks["floor_price"].max(initial=0), window.data.cost.max(), 1
        )
        price = max(price, *(2 * np.abs(t.price).max(initial=0) for t in window.targets))
        window.violation_price = np.full(len(window.program.rows), price)
        window.data.upper = np.maximum(window.data.upper, window.data.lower)
        return self._finish(window, replace(window.solve(), status="relaxed"), floors, began)

    def _could_have_been_prevented(self, window: Window) -> bool:
        """Whether the window has a solution from some other state."""
        if window.closed or not all(plugin.is_linear for plugin in self.plugins):
            return False
        free = cut_window(self.plan, window.start, window.stop, window.keep, self.solver)
        try:
            self.solver.solve(free.with_free_history())
        except SolveError as error:
            return not isinstance(error, InfeasibleError)
        return True

    def _attempts(self, start: int, stop: int, block: Ints | None) -> Iterator[tuple[int, int]]:
        """The window; then, if earlier decisions left it no way out, ever more of those with it."""
        yield start, stop
        program = self.plan.of.program
        if not self.plan.of.final:
            return
        longest = max(_WIDEST_RETRY_COLUMNS // len(program.columns), 3 * (stop - start))
        starts = [f.start for f in reversed(self.finished) if block is None or f.start >= block[0]]
        backs = sorted({min(2**k, len(starts)) for k in range(len(starts).bit_length() + 1)} - {0})
        wider = [(starts[back - 1], stop) for back in backs]
        if block is None and stop < program.steps:
            wider.append((0, program.steps))
        for first, last in wider:
            if last - first <= longest:
                logger.info(
                    "No solution from %s on; solving again from %s.", *self._times(start, first)
                )
                yield first, last

    def guided(self, start: int, stop: int, history: Floats | None = None) -> tuple[Window, Floats]:
        """A window with its look-ahead and targets, and each stock's floor at its end."""
        of = self.plan.of
        seen = of.seen_until(stop)
        window = cut_window(self.plan, start, seen, stop - start, self.solver)
        window.history = window.history if history is None else history
        window.scarcity_price = self.guide.stocks.scarcity_price
        floors = self.guide.apply(window, of)
        if self._guesses:
            window.guess = guess_at(window, self.plan, self.guide)
        for plugin in self.plugins:
            plugin.prepare(window)
        return window, floors

    def _fix_cycles(self, window: Window) -> None:
        if not window.closed and window.stop > window.program.steps - window.program.reach:
            cycles = handed_on(window.program, only_cycles=True)
            _fix(window, window.program.steps, cycles, self.plan.cycle)

    def _soft_cycles(self, window: Window) -> Targets:
        program = window.program
        cycles = handed_on(program, only_cycles=True) & (not window.closed)
        step, column, value = _cells(window, program.steps, cycles, self.plan.cycle)
        price = 10 * self.guide.stocks["floor_price"].max(initial=max(window.data.cost.max(), 1))
        width = np.tile([-np.inf, np.inf], (len(step), 1))
        return Targets(step, column, value, width, np.full(width.shape, price))

    def _solution(self, window: Window) -> Solution:
        try:
            with self.cores:
                return solve_window(window, self.plugins)
        except InfeasibleError:
            raise
        except SolveError as error:
            raise SolveError(f"{self._describe(window)}: {error}") from error

    def _finish(
        self, window: Window, solution: Solution, floors: Floats | None, began: float
    ) -> SolvedWindow:
        x = solution.x[: window.keep]
        record = {
            "cost": float(window.program.cost_by_step(x, window.start).sum()),
            "status": solution.status,
            **solution.measures,
            "seconds": time.perf_counter() - began,
        }
        misses = [] if floors is None else self._missed_floors(window, solution.x, floors)
        duals = solution.duals[: window.keep], solution.relaxed_duals[: window.keep]
        return SolvedWindow(
            int(window.start),
            bool(window.closed),
            record,
            misses,
            x,
            *duals,
            solution.cost_of_decisions,
        )

    def _missed_floors(self, window: Window, x: Floats, floors: Floats) -> list[dict[str, Any]]:
        if window.stop == window.program.steps:  # judged once, on the finished period
            return []
        reached = x[-1, window.program.levels]
        missed = np.flatnonzero(reached < floors - 1e-6 * np.maximum(np.abs(floors), 1.0))
        snapshot = int(window.edges[-1] - 1)
        return [
            {"snapshot": snapshot, "stock": at, "target": floors[at], "level": reached[at]}
            for at in missed
        ]

    def _times(self, *steps: int) -> list[Any]:
        return list(self.snapshots[self.plan.of.edges[list(steps)]])

    def _describe(self, window: Window) -> str:
        first, last = self.snapshots[[window.edges[0], window.edges[-1] - 1]]
        return f"{self.plan.of.name.capitalize()}, window {first} to {last}"

    def _failure(self, window: Window, widest: Window) -> str:
        why = in_charge(self.plugins).explain(widest, self.snapshots)
        lines = [f"{self._describe(window)} has no solution.", why]
        if not widest.closed and widest.start > 0:
            lines.append(
                "If earlier windows could have prevented this, a finer first step or a longer "
                "look-ahead will."
            )
        return "\n".join(lines)


def _cells(window: Window, until: int, which: Flags, values: Floats) -> tuple[Ints, Ints, Floats]:
    """Those of the marked values, in the last steps before `until`, that lie in the window."""
    back, column = np.nonzero(which)
    step = until - len(which) + back - window.start
    inside = (step >= 0) & (step < window.steps)
    return step[inside], column[inside], values[back, column][inside]


def _fix(window: Window, until: int, which: Flags, values: Floats) -> None:
    step, column, value = _cells(window, until, which, values)
    data = window.data
    data.lower[step, column] = np.maximum(data.lower[step, column], value - 1e-9 * np.abs(value))
    data.upper[step, column] = np.minimum(data.upper[step, column], value + 1e-9 * np.abs(value))
    data.upper[step, column] = np.maximum(data.upper[step, column], data.lower[step, column])
