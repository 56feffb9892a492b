"""A cost that no schedule of the whole period can beat.

Let each window choose the state that it starts from, and pay for it at the price at which the
window before is paid for leaving it. In any real schedule those payments cancel, so the windows'
optima add up to no more than the period's, whatever the prices (weak duality).
"""

from itertools import pairwise

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import SolveError
from headrace.horizon.formulation.stocks import Stocks
from headrace.horizon.passes.plan import Plan
from headrace.horizon.passes.rolling import cut_window, is_quicker_from_cold
from headrace.horizon.windows.window import Window
from headrace.solver import SolverSettings, new_solver
from headrace.solver.threads import on_threads

_SEASONAL_WINDOWS = 2  # a store is seasonal if it takes more windows than this to fill


def lower_bound(
    plan: Plan, first: Plan, stocks: Stocks, settings: SolverSettings, threads: int
) -> float:
    """From the last pass and the first. Minus infinity if the prices leave a cost without limit."""
    program, edges = plan.of.program, plan.of.window_edges()
    duals, solver = _duals(plan, first, stocks, edges), new_solver(settings)
    is_cold = is_quicker_from_cold(program, int(edges[1]))

    def window(start: int, stop: int) -> Window:
        return cut_window(plan, start, stop, stop - start, solver)

    def steps_before(start: int) -> Ints:
        return np.arange(start - program.reach, start) % program.steps

    inheritances, prices, earnings = {}, {}, np.zeros_like(plan.x)
    for start, stop in pairwise(edges):
        inheritances[start] = window(start, stop).inheritance()
        prices[start] = duals[start:stop].ravel() @ inheritances[start]
        np.add.at(earnings, steps_before(start), prices[start].reshape(-1, plan.x.shape[1]))

    def least_cost(start: int, stop: int) -> float:
        free = window(start, stop)
        free.history = np.zeros_like(free.history)
        free.data.cost -= earnings[start:stop] + program.columns["tie_break"].to_numpy()
        if stop == program.steps:
            # The optimum must leave what was asked for, or as much as this schedule left.
            left, least = (
                np.minimum(stocks["end_level"], plan.x[-1, program.levels]),
                free.data.lower,
            )
            least[-1, program.levels] = np.fmax(least[-1, program.levels], left)
        inheritance = inheritances[start]
        used = np.flatnonzero(np.diff(inheritance.indptr))
        lower, upper = (
            limit.at(steps_before(start)).ravel()[used] for limit in (program.lower, program.upper)
        )
        lp = free.linear_program().with_columns(
            inheritance[:, used], prices[start][used], lower, upper
        )
        return (new_solver(settings) if is_cold else solver).solve(lp).objective

    try:
        return sum(on_threads(threads if is_cold else 1, least_cost, edges[:-1], edges[1:]))
    except SolveError:
        return -np.inf


def _duals(plan: Plan, first: Plan, stocks: Stocks, edges: Ints) -> Floats:
    """The windows' own duals, but steady ones for budgets and seasonal stocks.

    A price that wavers from one edge to the next would let a whole lake be bought and sold.
    """
    program, duals = plan.of.program, plan.relaxed_duals.copy()
    rows = stocks.table["row"].to_numpy(int)
    if first is plan:
        budgets = rows[stocks.table["component"] == "Budget"]
        duals[:, budgets] = duals[:, budgets].mean(axis=0)
        return duals
    size = (program.upper.items(program.levels) - program.lower.items(program.levels)).max(axis=0)
    swing = np.abs(np.diff(plan.levels_at(edges), axis=0)).max(axis=0)
    seasonal = rows[size > _SEASONAL_WINDOWS * swing]
    duals[:, seasonal] = first.duals_seen_by(plan.of, 0, program.steps)[:, seasonal]
    return duals
