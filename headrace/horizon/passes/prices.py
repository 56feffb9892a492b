"""The prices from which the lower bound is worked out. Any are valid; these make it tight."""

from itertools import pairwise

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import Program

_SEASONAL_WINDOWS = 2  # a store is seasonal if it takes more windows than this to fill
_SAME_PRICE = 1e-6


def steady_duals(plan: Plan, first: Plan, problem: Problem, edges: Ints) -> Floats:
    """The windows' own duals, but steady ones for budgets and seasonal stocks.

    A price that wavers from one edge to the next would let a whole lake be bought and sold.
    """
    program, duals = plan.of.program, plan.relaxed_duals.copy()
    stocks = problem.stocks
    rows = stocks.table["row"].to_numpy(int)
    if first is plan:
        budgets = rows[stocks.table["component"] == "Budget"]
        duals[:, budgets] = duals[:, budgets].mean(axis=0)
        return duals
    size = (program.upper.items(program.levels) - program.lower.items(program.levels)).max(axis=0)
    levels = plan.levels_at(plan.of.edges)
    swing = np.max([np.ptp(levels[a : b + 1], axis=0) for a, b in pairwise(edges)], axis=0)
    if not problem.is_linear:  # a lake's own values, beside its neighbours' steady ones, fit badly
        swing = np.abs(np.diff(levels[edges], axis=0)).max(axis=0)
    seasonal = rows[size > _SEASONAL_WINDOWS * swing]
    duals[:, seasonal] = first.duals_seen_by(plan.of, 0, program.steps)[:, seasonal]
    return duals


def with_prices_that_follow(plan: Plan, steps: slice, steady: Floats) -> Floats:
    """Where a store sets the price, that of each bus which shares it moves with the steady value.

    Otherwise the store would seem to earn the difference on its whole capacity.
    """
    program, own = plan.of.program, plan.relaxed_duals[steps]
    row, column, _, _ = program.entry_arrays
    draws, feeds = _outlets(program, program.level_rows & (own != steady).any(axis=0))
    factor, cost = program.coefficient.at(steps), program.cost.at(steps)[:, column[draws]]
    fed, price = factor[:, feeds], own[:, row[feeds]]
    before, after = (cost - factor[:, draws] * duals[:, row[draws]] for duals in (own, steady))
    sets_price = (np.abs(before - fed * price) < _SAME_PRICE) & (fed != 0)
    step, buses = np.nonzero(sets_price)[0], np.flatnonzero(program.bus_rows)
    shares_it = np.abs(own[:, buses][step] - price[sets_price][:, None]) < _SAME_PRICE
    setter, bus = np.nonzero(shares_it)
    moved = steady.copy()
    moved[step[setter], buses[bus]] = (after[sets_price] / fed[sets_price])[setter]
    return moved


def _outlets(program: Program, stores: Flags) -> tuple[Ints, Ints]:
    """For each column between a bus and one of these rows: its entry there, and that at the bus."""
    row, column, lag, _ = program.entry_arrays
    at_bus = np.full(len(program.columns), -1)
    at_bus[column[program.bus_rows[row]]] = np.flatnonzero(program.bus_rows[row])
    draws = np.flatnonzero(stores[row] & (lag == 0) & (at_bus[column] >= 0))
    return draws, at_bus[column[draws]]
