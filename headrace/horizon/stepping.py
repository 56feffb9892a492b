"""Windows one at a time, for callers that decide themselves what each one sees."""

from collections.abc import Callable

import numpy as np
import pypsa

from headrace.horizon.formulation.problem import formulate, prepare
from headrace.horizon.passes.guidance import Guide
from headrace.horizon.passes.plan import Pass, Plan, cut_window
from headrace.horizon.plugin import PluginsOf, in_charge, solve_window
from headrace.horizon.program import Program
from headrace.horizon.results.network_tables import write_results
from headrace.horizon.settings import Step
from headrace.horizon.windows.window import Solution, Window
from headrace.solver import InfeasibleError, SolverSettings, new_solver


class Stepper:
    """Cut a `window`, edit its `data`, `solve` it, `keep` some of it, and go on to the next.

    `extend` may add columns and rows to the program. Cycles start from the initial levels.
    """

    def __init__(
        self,
        n: pypsa.Network,
        plugins_of: PluginsOf,
        extend: Callable[[Program], Program] | None = None,
        solver: SolverSettings | None = None,
    ) -> None:
        self._network = n
        self.problem = problem = formulate(*prepare(n, "optimised"), plugins_of)
        self.program = extend(problem.program) if extend else problem.program
        edges = np.arange(self.program.steps + 1)
        of = Pass("window", Step(), self.program, edges, problem.clock_h, final=True)
        self.plan = Plan.empty(of, problem.stocks["initial"])
        self._solver = new_solver(solver or SolverSettings())

    def window(self, start: int, stop: int, keep: int | None = None) -> Window:
        """Snapshots `start` to `stop`, after those kept. End levels bind at the period's end."""
        window = cut_window(self.plan, start, stop, keep or stop - start, self._solver)
        Guide(self.problem.stocks).apply(window, self.plan.of)
        for plugin in self.problem.plugins:
            plugin.prepare(window)
        return window

    def solve(self, window: Window) -> Solution:
        snapshots = self._network.snapshots
        try:
            return solve_window(window, self.problem.plugins)
        except InfeasibleError as error:
            first, last = snapshots[[window.start, window.stop - 1]]
            why = in_charge(self.problem.plugins).explain(window, snapshots)
            raise InfeasibleError(
                f"The window {first} to {last} has no solution.\n{why}"
            ) from error

    def keep(self, window: Window, solution: Solution) -> None:
        kept = slice(window.start, window.start + window.keep)
        self.plan.x[kept] = solution.x[: window.keep]
        self.plan.duals[kept] = solution.duals[: window.keep]

    def write_results(self) -> None:
        """Fill the network's result tables with what was kept."""
        write_results(self._network, self.problem, self.plan)
