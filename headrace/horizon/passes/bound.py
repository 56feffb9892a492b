"""A cost that no schedule of the whole period can beat.

Let each window choose the state that it starts from, and pay for it at the price at which the
window before is paid for leaving it. In any real schedule those payments cancel, so the windows'
optima add up to no more than the period's, whatever the prices (weak duality).
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import SolveError
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.guesses import is_worth_a_guess
from headrace.horizon.passes.plan import Plan, cut_window
from headrace.horizon.passes.prices import steady_duals, with_prices_that_follow
from headrace.horizon.passes.progress import Progress
from headrace.horizon.plugin import Plugin, in_charge
from headrace.solver import LinearProgram, Solver, SolverSettings, new_solver
from headrace.solver.threads import on_threads

_BATCH_COLUMNS, _BATCHES = 500_000, 2
_NOT_WORTH_A_SOLVE = 1e-7


class LowerBound:
    """The sum of a bound for each window, at first a quick one and on demand its optimum.

    Parameters
    ----------
    plans
        The solutions of the passes, coarsest first, which give the prices.
    """

    def __init__(
        self, plans: Sequence[Plan], problem: Problem, settings: SolverSettings, threads: int
    ) -> None:
        stocks, plan, first = problem.stocks, plans[-1], plans[0]
        self._settings, self._threads, self._is_linear = settings, threads, problem.is_linear
        # The optimum must leave what was asked for, or as much as this schedule left.
        self._left = np.minimum(stocks["end_level"], plan.x[-1, plan.of.program.levels])
        self._edges = edges = plan.of.window_edges()
        if guide := relaxation_among(plans, problem):
            plan, edges = _as_last(guide, plan), guide.of.window_edges()
            self._edges = _around_seams(guide)
        self._duals = steady_duals(plan, first, problem, edges)
        for plugin in problem.plugins:
            plugin.align_duals(plan.of.program, self._duals, plan.relaxed_duals)
        self._plan = plan = _relaxed(plan, in_charge(problem.plugins))
        self._duals = _widened(self._duals, len(plan.of.program.rows))
        self._prices, self._earnings = [], np.zeros_like(plan.x)
        program, solver = plan.of.program, new_solver(settings)
        for start, stop in pairwise(self._edges):
            inheritance = cut_window(plan, start, stop, stop - start, solver).inheritance()
            self._prices.append(self._duals[start:stop].ravel() @ inheritance)
            before = np.arange(start - program.reach, start) % program.steps
            np.add.at(self._earnings, before, self._prices[-1].reshape(-1, plan.x.shape[1]))
        windows = range(len(self._prices))
        self._bounds, self._at_schedule = np.array([self._quick(k, solver) for k in windows]).T
        promise = np.abs(self._at_schedule - self._bounds)
        self._is_solved = promise <= _NOT_WORTH_A_SOLVE * np.abs(self._at_schedule)
        self._guesses = problem.is_linear and is_worth_a_guess(plan.of, settings)
        # Windows that start from the schedule itself gain nothing from each other's basis.
        in_a_batch = 1 if self._guesses else _BATCH_COLUMNS // plan.x[: edges[1]].size
        self._batch = int(np.clip(in_a_batch, 1, 10))

    def reaching(self, wanted: float = np.inf) -> float:
        """Solve windows, the most promising first, until the bound is as `wanted`.

        It is minus infinity if the prices leave a cost without limit.
        """
        solved = partial(self._solved, Progress("proving the gap", (~self._is_solved).sum()))
        while self._bounds.sum() < wanted and not self._is_solved.all():
            left = np.flatnonzero(~self._is_solved)
            promise = (self._at_schedule - self._bounds)[left]
            count = len(left) if np.isinf(wanted) else self._batch * _BATCHES
            chosen = np.sort(left[np.argsort(-promise, kind="stable")[:count]])
            batches = np.array_split(chosen, -(-len(chosen) // self._batch))
            self._bounds[chosen] = np.concatenate(on_threads(self._threads, solved, batches))
            self._is_solved[chosen] = True
        return float(self._bounds.sum())

    def _program(self, number: int, solver: Solver, guesses: bool = False) -> LinearProgram:
        plan, (start, stop) = self._plan, self._edges[number : number + 2]
        program, window = plan.of.program, cut_window(plan, start, stop, stop - start, solver)
        window.data.cost -= self._earnings[start:stop] + program.columns["tie_break"].to_numpy()
        if stop == program.steps:
            least = window.data.lower
            least[-1, program.levels] = np.fmax(least[-1, program.levels], self._left)
        if guesses:
            window.guess = plan.guess_for(plan.of, start, stop)
        return window.with_free_history(self._prices[number])

    def _quick(self, number: int, solver: Solver) -> tuple[float, float]:
        """What the prices prove of a window without a solve, and what the schedule pays in it."""
        lp, steps = self._program(number, solver), slice(*self._edges[number : number + 2])
        x = self._plan.x[steps].ravel()
        padded = np.pad(x, (0, len(lp.cost) - len(x)))
        inherited = self._prices[number] @ self._plan.history(steps.start).ravel()
        tried = [self._duals[steps]]
        if self._is_linear:
            tried.append(with_prices_that_follow(self._plan, steps, tried[0]))
        bound = max(lp.dual_bound(duals.ravel(), padded) for duals in tried)
        return bound, lp.objective_at(padded) + inherited

    def _solved(self, progress: Progress, numbers: Ints) -> Floats:
        """Each batch has its own solver, so that the result is the same on any threads."""
        solver, bounds = new_solver(self._settings), self._bounds[numbers]
        for at, number in enumerate(numbers):
            with suppress(SolveError):
                lp = self._program(number, solver, self._guesses)
                bounds[at] = max(bounds[at], solver.solve(lp).bound)
            progress.advance(1)
        return bounds


def relaxation_among(plans: Sequence[Plan], problem: Problem) -> Plan | None:
    """The guide of the last pass, if it differs from it only in running units at any share."""
    has_one = len(plans) > 2 and problem.is_linear and plans[-2].relaxes(plans[-1].of)
    return plans[-2] if has_one else None


def _around_seams(guide: Plan) -> Ints:
    """Edges away from the guide's own, where a given state leaves a whole range of prices.

    Between the seams its prices prove its cost without a solve.
    """
    edges = guide.of.window_edges()
    margin = max((edges[1] - edges[0]) // 4, 1)
    beside = np.r_[edges[1:-1] - margin, edges[1:-1] + margin].clip(0, edges[-1])
    return np.union1d(beside, edges[[0, -1]])


def _as_last(guide: Plan, last: Plan) -> Plan:
    """A guide's prices suit the bound better: no whole unit has bent them, and it sees further."""
    duals = guide.duals_seen_by(last.of, 0, len(last.x))
    return replace(last, x=guide.x, relaxed_duals=duals)


def _relaxed(plan: Plan, plugin: Plugin) -> Plan:
    """The plan in a program that is linear."""
    program = plugin.relaxed(plan.of.program, plan.x)
    x, cycle = (_widened(table, len(program.columns)) for table in (plan.x, plan.cycle))
    return replace(plan, of=replace(plan.of, program=program), x=x, cycle=cycle)


def _widened(table: Floats, width: int) -> Floats:
    more = width - table.shape[1]
    return np.pad(table, ((0, 0), (0, more))) if more else table
