"""The one way to a solver: programs as matrices, warm solves, duals and true bounds.

A `Solver` starts each program from the basis of the last one of its shape, so a caller changes a
`LinearProgram` and solves it again. `integers.solve_mip` adds on/off decisions.
"""

from headrace.solver.highs import Highs
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result, Solver
from headrace.solver.settings import SolverSettings

__all__ = [
    "InfeasibleError",
    "LinearProgram",
    "MipSearch",
    "Result",
    "Solver",
    "SolverSettings",
    "new_solver",
]


def new_solver(settings: SolverSettings | None = None) -> Solver:
    """A solver with no basis yet. Each thread needs its own."""
    if settings is None or settings.name == "highs":
        return Highs(settings or SolverSettings())
    from headrace.solver.through_linopy import ThroughLinopy  # linopy takes a second to import

    return ThroughLinopy(settings)
