"""The peer: textbook SDDP for the Brazilian benchmark, straight in highspy.

Each iteration has one forward path and one averaged cut a stage, from all 82 outcomes. Every stage
stays loaded and starts warm, and no cut is ever dropped.
"""

from collections.abc import Iterator

import highspy
import numpy as np

from benchmarks.brazil import DISCOUNT, SPILL_COST, table

_BALANCES = _LEVELS = np.arange(4, dtype=np.int32)
_FUTURE = 4


def _stage(month: int) -> highspy.Highs:
    lakes, demand = table("reservoirs", 0), table("demand_mw", 0).loc[month]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    levels = [highs.addVariable(0, size) for size in lakes.capacity_mwmonth]
    highs.addVariable(0, obj=DISCOUNT)
    supply = {"hub": 0.0}
    for level, (zone, turbine_mw) in zip(levels, lakes.turbine_mw.items(), strict=True):
        supply[zone] = highs.addVariable(0, turbine_mw)
        highs.addConstr(level + supply[zone] + highs.addVariable(0, obj=SPILL_COST) == 0)
        for _, share, cost in table("deficit").itertuples(index=False):
            supply[zone] = supply[zone] + highs.addVariable(0, share * demand[zone], cost)
    for _, zone, least, most, cost in table("thermal").itertuples(index=False):
        supply[zone] = supply[zone] + highs.addVariable(least, most, cost)
    for source, to, most, cost in table("exchange").itertuples(index=False):
        flow = highs.addVariable(0, most, cost)
        supply[source], supply[to] = supply[source] - flow, supply[to] + flow
    for zone, total in supply.items():
        highs.addConstr(total == float(demand.get(zone, 0.0)))
    return highs


def _solved(highs: highspy.Highs, water: np.ndarray) -> tuple[float, highspy.HighsSolution]:
    highs.changeRowsBounds(4, _BALANCES, water, water)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        highs.clearSolver()
        highs.run()
    return highs.getObjectiveValue(), highs.getSolution()


def lower_bounds(stages: int, seed: int = 0) -> Iterator[float]:
    """The bound after each iteration, without end."""
    lakes, record = table("reservoirs", 0), table("inflow_mw", [1, 0])
    models = [_stage(stage % 12 + 1) for stage in range(stages)]
    inflows = [record.loc[stage % 12 + 1].to_numpy() for stage in range(stages)]
    first, random = (
        (lakes.start_mwmonth + lakes.first_inflow_mw).to_numpy(),
        np.random.default_rng(seed),
    )
    while True:
        levels, water = [], first
        for stage, highs in enumerate(models[:-1]):
            levels.append(np.array(_solved(highs, water)[1].col_value[:4]))
            water = levels[-1] + random.choice(inflows[stage + 1])
        for stage in range(stages - 1, 0, -1):
            level = levels[stage - 1]
            solved = [_solved(models[stage], level + inflow) for inflow in inflows[stage]]
            value = np.mean([cost for cost, _ in solved])
            slopes = np.mean([solution.row_dual[:4] for _, solution in solved], axis=0)
            row = np.append(_LEVELS, _FUTURE), np.append(-slopes, 1.0)
            models[stage - 1].addRow(value - slopes @ level, highspy.kHighsInf, 5, *row)
        yield _solved(models[0], first)[0]
