"""After windows with commitment, one look at the whole period mends what the guidance misjudged.

The guiding passes run units at any share, so they miss the shortages that a few large ones leave.
"""

import logging
from dataclasses import replace

import numpy as np

from headrace.errors import SolveError
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.rolling import RollingPass

logger = logging.getLogger(__name__)

_MOST_COEFFICIENTS = 1_500_000  # about 500 MB in the solver


def can_be_refined(problem: Problem) -> bool:
    """Not with heads, which are not linear, nor with levels that the windows must follow."""
    program = problem.program
    return bool(
        program.columns["integer"].any()
        and len(program.entries) * program.steps <= _MOST_COEFFICIENTS
        and problem.is_linear
        and np.isnan(problem.stocks.guide).all()
    )


def refine(last: RollingPass, gap: float | None = None) -> None:
    """Put a schedule that costs no more in the place of the windows', searching for a `gap`."""
    plan, program = last.plan, last.plan.of.program
    if last.finished[0].closed and gap is None:
        return
    last.solver.recall(b"")
    try:
        solution = last.guided(0, program.steps)[0].improve(plan.x, gap)
    except SolveError as error:  # as when the windows left a cycle open
        logger.info("The windows' schedule stands, unrefined: %s", error)
        return
    plan.x[:], plan.duals[:] = solution.x, solution.duals
    plan.close_cycle()
    last.whole_gap = solution.measures["mip_gap"]
    cost = program.cost_by_step(plan.x)
    last.finished = [
        replace(done, record=done.record | {"cost": float(cost[done.start : done.stop].sum())})
        for done in last.finished
    ]
