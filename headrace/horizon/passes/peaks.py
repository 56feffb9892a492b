"""What means over a day hide: where the peaks are, and whether load was shed for want of them."""

import numpy as np
from scipy import sparse

from headrace.arrays import Floats, Ints
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.formulation.stocks import shedding_generators
from headrace.horizon.passes.plan import Plan, cuts
from headrace.horizon.program import Program

_SHED_MW = 1e-5
_JUMP_IN_VALUE = 2
_SCARCE_SHARE = 0.3  # of a store's floor price


def steps_that_keep_peaks(problem: Problem, plan: Plan, count: int) -> Ints:
    """The edges of about `count` steps, short where the residual load or the prices stand out.

    Neighbouring snapshots are merged, the most alike first (Ward's method), and no step spans two
    days. The prices are those that the windows of `plan` found.
    """
    from sklearn.cluster import AgglomerativeClustering  # takes a second to import

    program, days = problem.program, cuts(problem.clock_h, 24.0)
    if count >= program.steps:
        return np.arange(program.steps + 1)
    load = _residual_load(program)
    total = _standardised(load.sum(axis=1, keepdims=True))
    prices = plan.duals[:, program.bus_rows] / program.hours[:, None]
    typical = np.abs(prices[prices != 0]) if prices.any() else 1.0
    prices = np.arcsinh(prices / np.median(typical)) / np.sqrt(prices.shape[1])
    peaks = np.sinh(total.clip(0, 5))
    features = np.hstack([_standardised(load), total, peaks, 3 * prices])
    chain = sparse.eye(program.steps, k=1)
    clusters = max(count - len(days), len(days) // 2, 1)
    labels = AgglomerativeClustering(clusters, connectivity=chain).fit_predict(features)
    return np.union1d(np.flatnonzero(np.diff(labels)) + 1, days)


def _residual_load(program: Program) -> Floats:
    """Each bus's load less all that its changing supply could give, up to a constant."""
    load = np.nan_to_num(program.row_lower.items(np.flatnonzero(program.bus_rows)), neginf=0.0)
    row, column, _, _ = program.entry_arrays
    supplies = np.isin(column, program.upper.varying) & program.bus_rows[row]
    most = np.nan_to_num(program.upper.items(column[supplies]), posinf=0.0)
    supply = program.coefficient.items(np.flatnonzero(supplies)) * most
    np.subtract.at(load.T, (program.bus_rows.cumsum() - 1)[row[supplies]], supply.T)
    return load


def _standardised(table: Floats) -> Floats:
    """With a variance of one in all, so that a large bus counts for more than a small one."""
    return (table - table.mean(axis=0)) / max(np.sqrt(table.var(axis=0).sum()), 1e-9)


def stocks_that_ran_short(problem: Problem, plan: Plan) -> list[str]:
    """The stores and budgets that could have been kept for load that was shed.

    With foresight, a stock's value rises only while the stock is full. If it is scarce in an hour
    with shed load, and was far cheaper since it last was full, an earlier window spent too much.
    """
    program, stocks = problem.program, problem.stocks
    columns = program.column("Generator-p", shedding_generators(problem.network))
    sheds = plan.x[:, columns[columns >= 0]].sum(axis=1) > _SHED_MW
    if not sheds.any():
        return []
    value, level = plan.duals[:, stocks.table["row"].to_numpy(int)], plan.x[:, program.levels]
    is_budget = (stocks.table["component"] == "Budget").to_numpy()
    least = np.where(is_budget, 1e-3, _SCARCE_SHARE * stocks["floor_price"])
    ran_short = np.zeros(len(least), bool)
    for sign, limit in ((1, program.upper), (-1, program.lower)):  # CO2 in a store is a burden
        is_full = np.isclose(level, limit.items(program.levels), rtol=1e-7, atol=1e-6)
        worth, cheapest = (sign * value).clip(min=0), np.full(len(least), np.inf)
        for _ in range(1 + program.cyclic_levels.any()):
            for step in range(program.steps):
                cheapest = np.minimum(cheapest, worth[step])
                if sheds[step]:
                    ran_short |= worth[step] > np.maximum(_JUMP_IN_VALUE * cheapest, least)
                cheapest[is_full[step]] = np.inf
            cheapest[~program.cyclic_levels] = np.inf
    return list(stocks.table["name"][ran_short])
