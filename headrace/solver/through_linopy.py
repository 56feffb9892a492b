"""LinearProgram to any solver that linopy knows."""

from typing import Any

import linopy
import numpy as np
import xarray as xr

from headrace.arrays import Flags, Floats
from headrace.errors import InputError, SolveError
from headrace.quiet import quiet
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result
from headrace.solver.settings import SolverSettings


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
        options = dict(self.settings.options)
        if search is not None and self.settings.name in _SEARCH_OPTIONS:
            gap, seconds = _SEARCH_OPTIONS[self.settings.name]
            limit = {seconds: search.seconds} if np.isfinite(search.seconds) else {}
            options = {gap: search.gap, **limit, **options}
        with quiet():
            status, condition = model.solve(self.settings.name, **options)
        if "infeasible" in condition:
            raise InfeasibleError("The problem has no solution.")
        if status != "ok":
            raise SolveError(f"{self.settings.name} stopped with `{condition}`.")
        x = np.concatenate([variable.solution for _, variable in model.variables.items()])[labels]
        duals = np.zeros(len(lp.row_lower) if search is None else 0)
        for _, constraint in model.constraints.items() if search is None else ():
            duals[constraint.indexes["row"]] += np.nan_to_num(constraint.dual.to_numpy())
        objective = float(model.objective.value or 0.0)
        bound = objective - (0.0 if search is None else search.gap * abs(objective))
        stopped = condition == "time_limit"
        if stopped:
            return Result(x, duals, objective, -np.inf, "time limit")
        return Result(x, duals, objective, bound)

    def memory(self) -> bytes:
        return b""

    def recall(self, memory: bytes) -> None:
        """There is nothing to start from."""


_SEARCH_OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
}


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
