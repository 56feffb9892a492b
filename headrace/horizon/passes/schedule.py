"""The order of the work: guiding passes, then the last pass, in blocks or with renewed guidance."""

import logging
import operator
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from headrace.arrays import Ints
from headrace.horizon.formulation.conditions import with_daily_releases
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.checkpoints import Checkpoints, SolvedWindow
from headrace.horizon.passes.guidance import Guide, Margins
from headrace.horizon.passes.plan import Pass, Plan, cuts
from headrace.horizon.passes.progress import Progress
from headrace.horizon.passes.refining import can_be_refined, refine
from headrace.horizon.passes.rolling import RollingPass
from headrace.horizon.program.coarsening import coarsened
from headrace.horizon.settings import Settings
from headrace.solver import InfeasibleError, new_solver
from headrace.solver.threads import on_threads

logger = logging.getLogger(__name__)

_BRIDGE_MAY_COST_MORE = 0.01  # than the two windows that it replaces


@dataclass
class Schedule:
    """One round of passes, coarsest first.

    Attributes
    ----------
    detail
        The snapshots at which the first pass begins a step, in place of even steps. The other
        guiding passes have them as well as their own.
    label
        Keeps the checkpoints of this round apart from those of others.
    """

    problem: Problem
    settings: Settings
    checkpoints: Checkpoints | None = None
    detail: Ints | None = None
    label: str = ""

    @cached_property
    def _last_pass(self) -> Pass:
        problem, steps = self.problem, self.settings.steps
        edges = np.arange(problem.program.steps + 1)
        return Pass(f"step {len(steps)}", steps[-1], problem.program, edges, problem.clock_h, True)

    @cached_property
    def _renewals(self) -> Ints:
        """The snapshots at which the guidance is made, and the period's end."""
        edges, days = self._last_pass.window_edges(), self.settings.renew_days
        return edges[cuts(self.problem.clock_h[edges], None if days is None else 24 * days)]

    @cached_property
    def passes(self) -> list[RollingPass]:
        problem, guides = self.problem, []
        for number, step in enumerate(self.settings.steps[:-1], 1):
            hours = step.resolution_hours or 1e-3
            edges = np.union1d(cuts(problem.clock_h, hours), self._renewals)
            if self.detail is not None:
                edges = self.detail if number == 1 else np.union1d(edges, self.detail)
            program = coarsened(problem.expected, edges)
            if number == 1:
                day = (problem.clock_h[edges[:-1]] / 24 + 1e-9).astype(int)
                program = with_daily_releases(program, problem.network, day)
            guides.append(Pass(f"step {number}", step, program, edges, problem.clock_h, False))
        initial = problem.stocks["initial"]
        return [self._rolling_pass(Plan.empty(of, initial)) for of in (*guides, self._last_pass)]

    def _rolling_pass(self, plan: Plan) -> RollingPass:
        problem = self.problem
        solver, snapshots = new_solver(self.settings.solver), problem.network.snapshots
        guide = Guide(problem.stocks)
        return RollingPass(plan, guide, solver, snapshots, problem.plugins, self.checkpoints)

    def solve(self, threads: int) -> None:
        """The last guiding pass runs beside the last pass, which follows close behind it."""
        last = self.passes[-1]
        edges = last.plan.of.window_edges()
        last.progress, last.threads, cores = None, threads, threading.Semaphore(threads)
        for rolling in self.passes:
            rolling.cores = cores
        for start, stop in pairwise(self._renewals):
            guiding = self._guiding(start, stop)
            last.progress = last.progress or Progress(last.plan.of.name, edges[-1])
            if len(self.blocks) > 1:
                blocks = [partial(self.solve_block, index) for index in range(len(self.blocks))]
                self._gather(self._side_by_side(threads, guiding, *blocks)[1:])
            else:
                within = edges[(edges >= start) & (edges <= stop)]
                roll = partial(last.roll, within, f"{self.label}last")
                self._side_by_side(threads if len(self.passes) > 2 else 1, guiding, roll)
        if self.settings.refines and can_be_refined(self.problem):
            refine(last)

    def solve_whole(self) -> None:
        """Put one window over the whole period in the place of the last pass's."""
        before = self.passes[-1]
        whole = self._rolling_pass(Plan.empty(before.plan.of, self.problem.stocks["initial"]))
        whole.roll(np.array([0, self.problem.program.steps]), "whole")
        self.passes[-1] = whole

    def guide(self) -> None:
        """Run all guiding passes."""
        self._guiding(0, self.problem.program.steps)()

    def _guiding(self, start: int, stop: int) -> Callable[[], None]:
        """Guide from the real state at snapshot `start`, as far as the last pass needs for `stop`.

        Of several guiding passes, the last is not run but returned.
        """
        stocks, real = self.problem.stocks, self.passes[-1].plan
        needed, margins = self._guidance_needed(stop), None
        for number, (rolling, below) in enumerate(pairwise(self.passes)):
            plan, of = rolling.plan, rolling.plan.of
            first = int(of.step_at(start))
            if start:
                plan.x[:first] = real.seen_by(of, 0, first)
            edges = of.window_edges(first)
            edges = edges[: np.searchsorted(of.edges[edges], needed[number], side="right") + 1]
            rolling.finished = [done for done in rolling.finished if done.stop <= first]
            roll = partial(rolling.roll, edges, f"{self.label}guide{number + 1}-{start}")
            if not (is_left := number > 0 and below.plan.of.final):
                roll()
            margins = margins or Margins.from_plan(plan, stocks, first)
            below.guide = Guide(stocks, self.settings.guidance, plan, margins, first)
            if not start:
                _inherit_cycle(below.plan, self.passes[0].plan)
            if is_left:
                rolling.awaited_by, rolling.cancelled = below, below.cancelled
                plan.set_known_until(start)
                return partial(_roll_ahead, rolling, roll)
        return lambda: None

    def _side_by_side(self, threads: int, *tasks: Callable[[], Any]) -> list[Any]:
        """Tasks start in their order, so one may wait for an earlier one."""
        try:
            return on_threads(threads, operator.call, tasks)
        except BaseException:
            self.passes[-1].cancelled.set()  # after Ctrl-C, each thread ends with its window
            raise

    def _guidance_needed(self, stop: int) -> list[int]:
        """Up to which snapshot each guiding pass must plan, for the last to reach `stop`."""
        needed: list[int] = []
        for rolling in self.passes[:0:-1]:
            of, steps = rolling.plan.of, rolling.plan.of.program.steps
            kept = min(int(of.step_at(stop)) + 1, steps)
            if not of.final:  # its last window may begin just before
                until_h = of.clock_h[kept] + 24 * (of.step.window_days or np.inf)
                kept = min(int(np.searchsorted(of.clock_h, until_h)), steps)
            stop = int(of.edges[min(of.seen_until(kept) + of.program.reach, steps)])
            needed.insert(0, stop)
        return needed

    @cached_property
    def blocks(self) -> list[Ints]:
        """The window edges of each block. A block has at least two windows, to mend its seams."""
        edges = self._last_pass.window_edges()
        count = min(self.settings.parallel_blocks, (len(edges) - 1) // 2)
        seams = np.linspace(0, len(edges) - 1, max(count, 1) + 1).round().astype(int)
        return [edges[first : last + 1] for first, last in pairwise(seams)]

    def solve_block(self, index: int) -> list[SolvedWindow] | None:
        """Solve a block from the state that its guide expects; None if that leads nowhere."""
        last, edges = self.passes[-1], self.blocks[index]
        above = last.guide.plan
        assert above is not None
        of, start = last.plan.of, int(edges[0])
        plan = replace(Plan.empty(of, last.plan.initial_levels), cycle=last.plan.cycle)
        above.wait_for(start)
        plan.x[max(start - of.program.reach, 0) : start] = above.history_for(of, start)
        rolling = self._rolling_pass(plan)
        rolling.guide, rolling.cancelled = last.guide, last.cancelled
        rolling.progress = last.progress
        try:
            rolling.roll(edges, f"{self.label}block{index}", as_block=True)
        except InfeasibleError:
            return None
        return rolling.finished

    def _gather(self, blocks: list[list[SolvedWindow] | None]) -> None:
        last = self.passes[-1]
        for index, (edges, block) in enumerate(zip(self.blocks, blocks, strict=True)):
            before = list(last.finished)
            for done in block or ():
                last.keep(done)
            if block is None or (index > 0 and not self._mend(before, block)):
                logger.info("Block %d does not fit the one before it; solving it again.", index + 1)
                last.finished = before
                last.solver.recall(b"")
                last.roll(edges, f"{self.label}again{index}")
            if last.finished[-1].closed:
                return

    def _mend(self, before: list[SolvedWindow], block: list[SolvedWindow]) -> bool:
        """Solve the windows on either side of a seam as one, from the real state to the block's."""
        last, seam = self.passes[-1], block[0].start
        assert last.guide.plan is not None
        # The block began with water that the one before may have used, or with less than it left.
        assumed = last.guide.plan.levels_at(np.array([seam]))[0]
        missing = assumed - last.plan.x[seam - 1, self.problem.program.levels]
        owed = missing @ last.plan.duals[seam, self.problem.stocks.table["row"].to_numpy(int)]
        for width in range(1, min(len(block), 3)):
            replaced = [*before[-width:], *block[:width]]
            cost = owed + sum(done.record["cost"] for done in replaced)
            try:
                last.solver.recall(b"")
                bridge = last.bridge(replaced[0].start, replaced[-1].stop)
            except InfeasibleError:
                bridge = None
            if bridge and bridge.record["cost"] <= cost + _BRIDGE_MAY_COST_MORE * abs(cost):
                last.keep(bridge)
                return True
        return False


def _roll_ahead(guiding: RollingPass, roll: Callable[[], None]) -> None:
    try:
        roll()
    except BaseException:
        guiding.cancelled.set()
        raise
    finally:
        guiding.plan.set_known_until(np.inf)


def _inherit_cycle(plan: Plan, above: Plan) -> None:
    program = plan.of.program
    steps = np.arange(-program.reach, 0) % program.steps
    first = int(steps.min(initial=program.steps))
    plan.cycle = above.seen_by(plan.of, first, program.steps)[steps - first]
    plan.initial_levels = above.initial_levels
