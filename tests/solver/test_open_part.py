import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from headrace.solver import InfeasibleError, LinearProgram, new_solver
from headrace.solver.open_part import OpenPart


@pytest.mark.parametrize("seed", range(20))
def test_leaving_out_what_is_fixed_changes_no_optimum(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(8, 10)) * (rng.random((8, 10)) < 0.3)
    point, cost, is_fixed = rng.random(10), rng.normal(size=10), rng.random(10) < 0.5
    lower, upper = np.where(is_fixed, point, 0.0), np.where(is_fixed, point, 1.0)
    least = matrix @ point - rng.uniform(-0.1, 0.5, 8)
    lp = LinearProgram(cost, 0 * cost, lower, upper, sparse.csc_array(matrix), least, least + 0.6)
    rows = np.vstack([matrix, -matrix]), np.r_[least + 0.6, -least]
    reference = linprog(cost, *rows, bounds=np.column_stack([lower, upper]))
    solver = OpenPart(new_solver(), np.ones(10, bool), np.ones(7, bool))
    if not reference.success:
        with pytest.raises(InfeasibleError):
            solver.solve(lp)
        return
    found = solver.solve(lp)
    assert found.objective == pytest.approx(reference.fun) == cost @ found.x
