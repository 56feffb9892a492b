"""Where the solver starts a large window: at the solution of the same time in longer steps."""

import numpy as np

from headrace.arrays import Floats
from headrace.errors import SolveError
from headrace.horizon.passes.guidance import Guide
from headrace.horizon.passes.plan import Pass, Plan, cut_window
from headrace.horizon.program.coarsening import coarsened
from headrace.horizon.program.structure import structure_over
from headrace.horizon.windows.window import Window
from headrace.solver import SolverSettings, new_solver

_COLUMNS_WORTH_A_GUESS = 20_000
_STEPS_IN_ONE, _FEWEST_STEPS = 4, 20


def is_worth_a_guess(of: Pass, solver: SolverSettings) -> bool:
    """Whether the windows of a pass are large, and solved by a method that can use one."""
    columns = of.window_edges()[1] * len(of.program.columns)
    is_simplex = solver.name == "highs" and solver.options.get("solver", "simplex") == "simplex"
    is_curved = of.program.quadratic.largest().any()
    return bool(is_simplex and not is_curved and columns >= _COLUMNS_WORTH_A_GUESS)


def guess_at(window: Window, plan: Plan, guide: Guide) -> Floats | None:
    """From the guide. A window of `plan` that is the whole period needs none."""
    if guide.plan is not None:
        return guide.plan.guess_for(plan.of, window.start, window.stop)
    if not window.closed or structure_over(window.program, 1).has_commitment:
        return None
    return _from_longer_steps(plan, guide, window.solver.settings)


def _from_longer_steps(plan: Plan, guide: Guide, solver: SolverSettings) -> Floats | None:
    """None if the period is short, or has no solution in longer steps."""
    of, steps = plan.of, plan.of.program.steps
    if steps < _STEPS_IN_ONE * _FEWEST_STEPS:
        return None
    edges = np.append(np.arange(0, steps, _STEPS_IN_ONE), steps)
    program = coarsened(of.program, edges)
    longer = Pass(of.name, of.step, program, of.edges[edges], of.snapshot_clock_h, final=False)
    coarse = Plan.empty(longer, plan.initial_levels)
    window = cut_window(coarse, 0, program.steps, program.steps, new_solver(solver))
    guide.apply(window, longer)
    window.guess = _from_longer_steps(coarse, guide, solver)
    try:
        coarse.x[:] = window.solve().x
    except SolveError:
        return None
    return coarse.guess_for(of, 0, steps)
