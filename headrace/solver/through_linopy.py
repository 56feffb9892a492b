"""A program to any solver that linopy knows."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import linopy
import numpy as np
import xarray as xr

from headrace.arrays import Flags, Floats
from headrace.errors import InputError, SolveError
from headrace.quiet import quiet
from headrace.solver.highs import Highs
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result
from headrace.solver.settings import SEARCH_OPTIONS, SolverSettings, plain_name

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-3  # wide enough for a barrier method without crossover
_SILENT: dict[str, dict[str, Any]] = {
    "gurobi": {"LogToConsole": 0},
    "scip": {"display/verblevel": 0},
    "xpress": {"outputlog": 0},
    "copt": {"LogToConsole": 0},
}
# SCIP gives the duals of what its presolve and propagation have left of the problem.
_FOR_DUALS = {
    "scip": {
        "presolving/maxrounds": 0,
        "propagating/maxrounds": 0,
        "propagating/maxroundsroot": 0,
        "misc/usesymmetry": 0,
    }
}
_BOUND_OF: dict[str, Callable[[Any], float]] = {
    "gurobi": lambda model: model.ObjBound,
    "cplex": lambda model: model.solution.MIP.get_best_objective(),
    "scip": lambda model: model.getDualbound(),
    "xpress": lambda model: model.attributes.bestbound,
    "copt": lambda model: model.BestBnd,
}


class ThroughLinopy:
    """Any solver that linopy knows. Each window starts from cold."""

    def __init__(self, settings: SolverSettings) -> None:
        if settings.name not in linopy.available_solvers:
            installed = ", ".join(linopy.available_solvers)
            raise InputError(f"solver_name: `{settings.name}` is not installed. Use {installed}.")
        self.settings = settings

    def solve(self, lp: LinearProgram, search: MipSearch | None = None) -> Result:
        integer = np.zeros(len(lp.cost), bool) if search is None else search.integer
        model, labels = _linopy_model(lp, integer)
        name, options = self.settings.name, self._options(search)
        try:
            with quiet():
                status, condition = model.solve(name, **options)
        except Exception as error:  # each solver has its own kinds, for a licence or an option
            raise SolveError(
                f"{name} failed: {error}\nCheck its licence and `solver_options`, or use HiGHS."
            ) from error
        if "infeasible" in condition:
            raise InfeasibleError("The problem has no solution.")
        unfinished = search is None and condition not in ("optimal", "suboptimal", "unknown")
        x = np.array(np.nan) if status != "ok" or unfinished else _solution(model)[labels]
        if np.isnan(x).any() or not _is_feasible(lp, x, integer):
            raise SolveError(
                f"{name} stopped with `{condition}` and no solution. Check its licence and "
                "`solver_options`, and raise any time limit."
            )
        x = x.clip(lp.lower, lp.upper)
        objective = lp.objective_at(x)
        if search is None:
            return _with_checked_duals(lp, x, _duals(model, len(lp.row_lower)))
        bound = min(self._search_bound(model, objective, search, condition), objective)
        stopped = condition not in ("optimal", "suboptimal")
        return Result(x, np.empty(0), objective, bound, "time limit" if stopped else "optimal")

    def _options(self, search: MipSearch | None) -> dict[str, Any]:
        name = self.settings.name
        gap, seconds = SEARCH_OPTIONS.get(name, ("", ""))
        # The settings hold the user's gap and limit, which must not cut a linear solve short.
        options = {
            option: value
            for option, value in self.settings.options.items()
            if plain_name(option) not in (plain_name(gap), plain_name(seconds))
        }
        if options.pop("log_to_console", False) is False:
            options = _SILENT.get(name, {}) | options
        if search is None:
            return options | _FOR_DUALS.get(name, {})
        if gap:
            options[gap] = float(search.gap)
        if seconds and np.isfinite(search.seconds):
            options[seconds] = math.ceil(search.seconds) if name == "glpk" else search.seconds
        return options

    def _search_bound(
        self, model: linopy.Model, objective: float, search: MipSearch, condition: str
    ) -> float:
        """What the solver proved. Minus infinity leaves the proof to the linear relaxation."""
        if read := _BOUND_OF.get(self.settings.name):
            with suppress(Exception):  # as from a solver that has freed its model
                return float(read(model.solver_model))
        only_ours = not self.settings.options and self.settings.name in SEARCH_OPTIONS
        if condition == "optimal" and only_ours:  # any other option may have stopped it early
            return objective - search.gap * abs(objective)
        return -np.inf

    def memory(self) -> bytes:
        return b""

    def recall(self, memory: bytes) -> None:
        """There is nothing to start from."""


def _solution(model: linopy.Model) -> Floats:
    return np.concatenate([variable.solution for _, variable in model.variables.items()])


def _duals(model: linopy.Model, rows: int) -> Floats:
    duals = np.zeros(rows)
    for _, constraint in model.constraints.items():
        with suppress(AttributeError):  # the solver gave none
            dual = constraint.dual
            duals[dual.indexes["row"]] += np.nan_to_num(dual.to_numpy())
    return duals


def _is_feasible(lp: LinearProgram, x: Floats, integer: Flags) -> bool:
    """Roughly. A solver that is stopped early may hand back a point that solves nothing."""
    activity, size = lp.matrix @ x, abs(lp.matrix) @ np.abs(x) + 1
    breach = np.abs(activity - activity.clip(lp.row_lower, lp.row_upper)) / size
    return bool((breach < _TOLERANCE).all() and (np.abs(x - x.round())[integer] < _TOLERANCE).all())


def _with_checked_duals(lp: LinearProgram, x: Floats, duals: Floats) -> Result:
    """Duals must prove the objective. If they do not, they are no prices, and HiGHS finds them."""
    objective, bound = lp.objective_at(x), lp.dual_bound(duals, x)
    if not objective - bound <= _TOLERANCE * (np.abs(lp.cost) @ np.abs(x) + abs(objective) + 1):
        logger.info("The solver's duals do not fit its solution, so HiGHS solves this again.")
        return Highs(SolverSettings()).solve(lp)
    return Result(x, duals, objective, min(bound, objective))


def _linopy_model(lp: LinearProgram, integer: Flags) -> tuple[linopy.Model, np.ndarray]:
    """The model, and linopy's label of each column."""
    model = linopy.Model()
    for name, which in (("continuous", ~integer), ("whole", integer)):
        if which.any():
            lower, upper = (xr.DataArray(b[which], dims=name) for b in (lp.lower, lp.upper))
            model.add_variables(lower, upper, name=name, integer=name == "whole")
    labels = np.argsort(np.argsort(integer, kind="stable"))

    def expression(factors: Floats, columns: np.ndarray, **coords: Any) -> linopy.LinearExpression:
        dims = (*coords, "_term")
        data = xr.Dataset({"coeffs": (dims, factors), "vars": (dims, columns)}, coords)
        return linopy.LinearExpression(data, model)

    matrix = lp.matrix.tocsr()
    counts = np.diff(matrix.indptr)
    used = np.arange(counts.max()) < counts[:, None]
    factors, columns = np.zeros(used.shape), np.zeros(used.shape, int)
    factors[used], columns[used] = matrix.data, labels[matrix.indices]
    equal = lp.row_lower == lp.row_upper
    for sign, rhs, which in (
        ("=", lp.row_lower, equal),
        (">=", lp.row_lower, ~equal & np.isfinite(lp.row_lower)),
        ("<=", lp.row_upper, ~equal & np.isfinite(lp.row_upper)),
    ):
        if len(rows := np.flatnonzero(which)):
            lhs = expression(factors[rows], columns[rows], row=rows)
            model.add_constraints(lhs, sign, xr.DataArray(rhs[rows], {"row": rows}))
    objective: Any = expression(lp.cost, labels)
    if len(squared := np.flatnonzero(lp.quadratic)):
        each = expression(np.ones((len(squared), 1)), labels[squared, None], square=squared)
        weights = xr.DataArray(lp.quadratic[squared], {"square": squared})
        objective = (each * weights * each).sum() + objective
    model.add_objective(objective)
    return model, labels
