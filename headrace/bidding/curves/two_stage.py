"""The curves that earn most over scenarios: a two-stage stochastic linear program.

The bid q is chosen first. Each scenario s then has its own plan, with a net sale d:

    maximise    the mean over s of   p_s d_s - other costs + value of the water left
                                     - surplus_cost (d_s - q_s)+ - shortfall_cost (q_s - d_s)+
    where       q_s = the quantity of the curve's step in which p_s lies, plus the accepted block,
    and         each curve rises with the price.

Two extreme scenarios, of almost no weight, show how far the curves may go at prices beyond the
others: a large lake can sell all day at a spike, and a small one cannot.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from headrace.arrays import Floats, Ints
from headrace.bidding.curves.auction import Curve, allowed_limits, quantity_ticks
from headrace.solver import LinearProgram, Solver
from headrace.study.bidding import MarketRules

# Each curve may step at its marginal costs, and between this many equal groups of scenarios. With
# more groups a curve could tell the scenarios apart, and would learn them by heart.
SCENARIO_GROUPS = 3
_EXTREME_WEIGHT = 1e-3  # against 1 for each other scenario


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A plan for each scenario, side by side in one program. Tables are scenario x step of the day.

    The last two scenarios are the extreme ones.

    Attributes
    ----------
    bought, reserves
        Columns of `lp`: the net purchase, and (with a third axis) the priced reserves.
    sold_mw
        By the block that each scenario accepts.
    imbalance_costs
        Of a MW above the bid and of one below it, against the day-ahead price.
    """

    lp: LinearProgram
    prices: Floats
    bought: Ints
    reserves: Ints
    sold_mw: Floats
    imbalance_costs: tuple[Floats, Floats]


def side_by_side(lp: LinearProgram, count: int) -> LinearProgram:
    """`count` independent copies of a program."""
    vectors = ("cost", "quadratic", "lower", "upper", "row_lower", "row_upper")
    tiled: dict[str, Any] = {name: np.tile(getattr(lp, name), count) for name in vectors}
    matrix = sparse.kron(sparse.eye_array(count), lp.matrix, format="csc")
    return replace(lp, matrix=matrix, stages=(), structure=None, **tiled)


def best_curves(
    scenarios: Scenarios, marginal: list[Curve], rules: MarketRules, solver: Solver
) -> tuple[list[Curve], Floats]:
    """The curves within the market's rules, and the reserves to offer (step x offer).

    Between the prices of the scenarios, a curve follows `marginal`, the plant's marginal cost.
    """
    shares = np.arange(1, SCENARIO_GROUPS) / SCENARIO_GROUPS
    likely = scenarios.prices[:-2]
    between_groups = np.quantile(likely, shares, axis=0).T
    limits = [
        allowed_limits(np.append(curve.limits, more if len(likely) > 1 else []), rules)
        for curve, more in zip(marginal, between_groups, strict=True)
    ]
    curves, reserves_mw = _solve(scenarios, limits, marginal, rules, solver)
    if any(len(curve.quantities_mw) > rules.max_points for curve in curves):
        limits = [
            _weightiest_limits(curve, prices, rules.max_points - 1)
            for curve, prices in zip(curves, likely.T, strict=True)
        ]
        curves, reserves_mw = _solve(scenarios, limits, marginal, rules, solver)
    return curves, reserves_mw


def _solve(
    scenarios: Scenarios,
    limits: list[Floats],
    marginal: list[Curve],
    rules: MarketRules,
    solver: Solver,
) -> tuple[list[Curve], Floats]:
    lp, prices = scenarios.lp, scenarios.prices
    steps = [np.searchsorted(*each, side="right") for each in zip(limits, prices.T, strict=True)]
    reached, position = zip(*(np.unique(each, return_inverse=True) for each in steps), strict=True)
    firsts = len(lp.cost) + np.cumsum([0, *map(len, reached)])
    quantity = firsts[:-1] + np.array(position).T  # the column that each price clears
    surplus, shortfall = firsts[-1] + np.arange(2 * prices.size).reshape(2, *prices.shape)

    count = firsts[-1] - firsts[0]
    weights = np.append(np.ones(len(prices) - 2), [_EXTREME_WEIGHT] * 2)
    by_column = weights.repeat(len(lp.cost) // len(prices))
    lp = replace(lp, cost=lp.cost * by_column, quadratic=lp.quadratic * by_column)
    imbalance = np.array(scenarios.imbalance_costs) * weights[:, None]
    cost = np.append(np.zeros(count), imbalance)
    lower = np.append(np.full(count, -np.inf), np.zeros(2 * prices.size))
    upper = np.full(len(cost), np.inf)
    if scenarios.sold_mw.any():  # no curve may count on a unit that only a block would start
        reach_mw = np.array([curve.quantities_mw[[0, -1]] for curve in marginal])
        lower[:count], upper[:count] = reach_mw.repeat(np.diff(firsts), axis=0).T
    empty = sparse.csc_array((len(lp.row_lower), len(cost)))
    lp = lp.with_columns(empty, cost, lower, upper)
    settled = [(scenarios.bought, -1), (quantity, -1), (surplus, -1), (shortfall, 1)]
    lp = _with_rows(lp, settled, scenarios.sold_mw.ravel(), scenarios.sold_mw.ravel())
    later = np.setdiff1d(np.arange(firsts[0], firsts[-1]), firsts)
    lp = _with_rows(lp, [(later, 1), (later - 1, -1)], 0.0, np.inf)
    reserves = scenarios.reserves  # are sold before the price is known
    lp = _with_rows(lp, [(reserves[1:], 1), (reserves[:-1], -1)], 0.0, 0.0)

    x = solver.solve(lp).x
    curves = []
    for step, own in enumerate(limits):
        found_mw = x[firsts[step] : firsts[step + 1]]
        curve = _filled(own, reached[step], found_mw, marginal[step], rules)
        curves.append(replace(curve, quantities_mw=quantity_ticks(curve.quantities_mw, rules)))
    return [curve.simplified() for curve in curves], quantity_ticks(x[reserves[0]], rules)


def _with_rows(
    lp: LinearProgram, terms: list[tuple[Ints, int]], lower: Floats | float, upper: Floats | float
) -> LinearProgram:
    """A row for each element of the terms' tables of columns."""
    if not (count := terms[0][0].size):
        return lp
    columns = np.concatenate([table.ravel() for table, _ in terms])
    signs = np.repeat([float(sign) for _, sign in terms], count)
    cells = np.tile(np.arange(count), len(terms)), columns
    block = sparse.coo_array((signs, cells), shape=(count, len(lp.cost)))
    return lp.with_rows(block, np.broadcast_to(lower, count), np.broadcast_to(upper, count))


def _filled(
    limits: Floats, reached: Ints, found_mw: Floats, marginal: Curve, rules: MarketRules
) -> Curve:
    """The steps that no scenario reached take the marginal cost's quantity, if the curve rises."""
    least, most = np.full(len(limits) + 1, -np.inf), np.full(len(limits) + 1, np.inf)
    least[reached] = most[reached] = np.maximum.accumulate(found_mw)
    least, most = np.maximum.accumulate(least), np.minimum.accumulate(most[::-1])[::-1]
    first = limits[0] - 1.5 * rules.price_tick if len(limits) else 0.0
    wanted = marginal.at(np.append(first, limits + 1e-3 * rules.price_tick))
    return Curve(limits, wanted.clip(least, most))


def _weightiest_limits(curve: Curve, prices: Floats, count: int) -> Floats:
    """Drop, one by one, the limit whose two sides differ least in MW times scenarios."""
    limits, quantities = list(curve.limits), list(curve.quantities_mw)
    reached = np.searchsorted(curve.limits, prices, side="right")
    weights = list(np.bincount(reached, minlength=len(quantities)) + 0.5)
    while len(limits) > count:
        at = int(np.argmin(np.diff(quantities) * np.minimum(weights[:-1], weights[1:])))
        del limits[at], quantities[at + (weights[at] >= weights[at + 1])]
        weights[at : at + 2] = [weights[at] + weights[at + 1]]
    return np.array(limits)
