"""The plant's marginal cost in each step, with its water at a fixed value."""

from dataclasses import replace

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.curves.auction import Curve
from headrace.horizon.windows.window import Window
from headrace.solver import Solver

_MOST_SOLVES = 24
_LEAST_STEP_MW = 1e-3


def marginal_cost_curves(window: Window, bought: int, top: float, solver: Solver) -> list[Curve]:
    """For each step of the day, the best net sale at every price between -`top` and `top`.

    The rows that join steps, such as the water balances, are priced at their duals. Each step then
    stands alone, and its profit is the upper envelope of lines p q - c, one for each way to run.
    A solve at the crossing of two known lines finds a new line or proves a corner (Eisner and
    Severance's method), for all steps at once.

    Parameters
    ----------
    window
        A linear window at the expected prices.
    bought
        The program's column of the net purchase.
    """
    program, steps, hours = window.program, window.keep, window.program.hours[window.start]
    rows, columns = len(program.rows), len(program.columns)
    whole = window.linear_program()
    duals = window.solver.solve(whole).duals
    joins = np.isin(np.arange(rows), program.entries.loc[program.entries["lag"] > 0, "row"])
    own = np.flatnonzero(~np.tile(joins, steps))
    duals[own] = 0.0
    day = slice(steps * columns)
    alone = replace(
        whole,
        cost=(whole.cost - duals @ whole.matrix)[day],
        quadratic=whole.quadratic[day],
        lower=whole.lower[day],
        upper=whole.upper[day],
        matrix=whole.matrix[:, day][own],
        row_lower=whole.row_lower[own],
        row_upper=whole.row_upper[own],
        stages=(),
        structure=None,
    )
    trade = np.arange(steps) * columns + bought
    alone.cost[trade] = 0.0
    # A column that only the priced rows held in check must not run away on the solver's noise.
    alone.cost[np.abs(alone.cost) < 1e-6] = 0.0
    lines: list[dict[float, float]] = [{} for _ in range(steps)]  # the cost c of each sale q

    def solve_at(prices: Floats) -> None:
        cost = alone.cost.copy()
        cost[trade] = prices * hours
        x = solver.solve(replace(alone, cost=cost)).x
        costs = (alone.cost * x + alone.quadratic * x**2).reshape(steps, -1).sum(axis=1) / hours
        for known, sale_mw, cost_per_h in zip(lines, -x[trade], costs, strict=True):
            if all(abs(sale_mw - other) > _LEAST_STEP_MW for other in known):
                known[sale_mw] = cost_per_h

    for price in (-top, top):
        solve_at(np.full(steps, price))
    tried: list[set[float]] = [set() for _ in range(steps)]
    for _ in range(_MOST_SOLVES):
        prices = np.array([_next_crossing(*each) for each in zip(lines, tried, strict=True)])
        if np.isnan(prices).all():
            break
        solve_at(np.nan_to_num(prices))
    return [_envelope(known) for known in lines]


def _envelope(lines: dict[float, float]) -> Curve:
    sales_mw, costs = np.array(sorted(lines.items())).T
    return Curve(np.maximum.accumulate(np.diff(costs) / np.diff(sales_mw)), sales_mw)


def _next_crossing(lines: dict[float, float], tried: set[float]) -> float:
    """The untried price of the curve's largest step, which is now tried; NaN if none is left."""
    curve = _envelope(lines)
    for price in curve.limits[np.argsort(-np.diff(curve.quantities_mw))]:
        if round(price, 6) not in tried:
            tried.add(round(price, 6))
            return price
    return np.nan
