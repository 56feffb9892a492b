from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

from headrace.solver import InfeasibleError, LinearProgram, MipSearch, highs, new_solver
from headrace.solver.linear_program import Structure
from headrace.solver.reduction import Reduction

# Two islands: a ring of four with a chord, and a pair joined twice.
LINES = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (4, 5), (4, 5)]
LOOPS = np.array([[1, 1, 0, 0, -1, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 0, 0, 1, -1]])
BUSES, STEPS = 6, 3
ROWS, COLUMNS = 4 * BUSES + 4, 3 * BUSES + len(LINES)


def grid(seed, load_seed=0):
    """Each bus has a unit with a least output, and may shed load. Steps differ in length."""
    rng, eye = np.random.default_rng(seed), np.eye(BUSES)
    incidence = np.array([eye[b] - eye[a] for a, b in LINES]).T
    most = rng.uniform(10, 60, BUSES)
    laws = [[eye, 0 * eye, eye, incidence], [np.zeros((3, 18)), LOOPS * rng.uniform(0.1, 2, 7)]]
    units = [[eye, -np.diag(share * most), np.zeros((BUSES, 13))] for share in (0.4, 1.0)]
    step = np.vstack([np.block(laws), np.block(units), np.zeros((BUSES + 1, COLUMNS))])
    hours = np.repeat(rng.integers(1, 5, STEPS), ROWS)
    loads = np.random.default_rng([seed, load_seed]).uniform(0, 30, (STEPS, BUSES))
    free, rating = np.full(BUSES, np.inf), rng.uniform(2, 25, len(LINES))
    lower = [np.r_[load, np.zeros(3 + BUSES), -free, -free, -np.inf] for load in loads]
    upper = [np.r_[load, np.zeros(3), free, np.zeros(BUSES), free, np.inf] for load in loads]
    is_law = np.tile(np.arange(ROWS) < BUSES + 3, STEPS)
    scale = np.where(is_law, hours, 1.0)
    cost = np.r_[rng.uniform(5, 90, BUSES), rng.uniform(0, 300, BUSES), [999] * BUSES, 0 * rating]
    rows, columns = (np.arange(STEPS * count).reshape(STEPS, -1) for count in (ROWS, COLUMNS))
    return LinearProgram(
        np.tile(cost, STEPS),
        np.zeros(STEPS * COLUMNS),
        np.tile(np.r_[-free, np.zeros(2 * BUSES), -rating], STEPS),
        np.tile(np.r_[free, np.ones(BUSES), free, rating], STEPS),
        sparse.csc_array(scale[:, None] * np.kron(np.eye(STEPS), step)),
        scale * np.ravel(lower),
        scale * np.ravel(upper),
        structure=Structure(
            free_rows=rows[:, 21:].ravel(),
            floor_rows=rows[:, 9:15].ravel(),
            outputs=columns[:, :BUSES].ravel(),
            grid_rows=rows[:, :9],
            flows=columns[:, 18:],
        ),
    )


IS_STATUS = np.tile(np.arange(COLUMNS) // BUSES == 1, STEPS)


def scipy_optimum(lp, integer=None):
    rows = optimize.LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    limits = {"bounds": optimize.Bounds(lp.lower, lp.upper), "constraints": rows}
    return optimize.milp(lp.cost, integrality=integer, options={"mip_rel_gap": 0}, **limits).fun


def assert_optimal(lp, found, integer=None):
    rows = lp.matrix @ found.x
    assert (lp.row_lower - 1e-6 <= rows).all() and (rows <= lp.row_upper + 1e-6).all()
    assert (lp.lower - 1e-5 <= found.x).all() and (found.x <= lp.upper + 1e-5).all()
    assert lp.cost @ found.x == approx(found.objective) == scipy_optimum(lp, integer)
    if integer is None:
        assert lp.dual_bound(found.duals, found.x) == approx(found.objective)


@pytest.mark.parametrize("seed", range(12))
def test_a_reduced_grid_has_the_optimum_and_the_prices_of_the_whole(seed):
    solver, lp = new_solver(), grid(seed)
    assert Reduction(lp).core.matrix.shape == (STEPS * (2 + BUSES), STEPS * 3 * BUSES)
    assert_optimal(lp, solver.solve(lp))
    for column in (BUSES, 0, COLUMNS - 1):  # a status, an output and a flow
        lp.upper[column] = 0.0
        assert_optimal(lp, solver.solve(lp))
    resumed, later = new_solver(), grid(seed, load_seed=1)
    resumed.recall(solver.memory())
    assert_optimal(later, found := solver.solve(later))
    assert (resumed.solve(later).x == found.x).all()
    assert_optimal(later, solver.solve(later, MipSearch(IS_STATUS, 0.0, np.inf)), IS_STATUS)


def test_a_congested_grid_is_solved_as_it_was_stated(monkeypatch):
    monkeypatch.setattr(highs, "_MOST_GROWTH", 0)
    assert_optimal(grid(1), new_solver().solve(grid(1)))


def test_a_cost_that_only_the_lines_limit_is_not_taken_for_unlimited():
    lp = grid(2)
    lp.lower[2 * BUSES], lp.cost[2 * BUSES] = -np.inf, 2000  # bus 0 buys without limit
    assert_optimal(lp, new_solver().solve(lp))


def test_flows_with_a_cost_or_a_row_of_their_own_are_kept():
    lp = grid(3)
    own_row = sparse.csr_array(np.eye(len(lp.cost))[[COLUMNS - 1]])
    for other in (replace(lp, cost=lp.cost + 1), lp.with_rows(own_row, [0.5], [0.5])):
        assert_optimal(other, new_solver().solve(other))


def test_lines_that_cannot_carry_the_load_leave_no_solution():
    lp = grid(4)
    lp.upper[[BUSES, 2 * BUSES]], lp.row_lower[0], lp.row_upper[0] = 0.0, 400.0, 400.0
    with pytest.raises(InfeasibleError):
        new_solver().solve(lp)


@pytest.mark.parametrize("seed", range(6))
def test_any_guess_leads_to_the_optimum_and_other_bounds_on_rows_are_followed(seed):
    rng, solver, lp = np.random.default_rng(seed), new_solver(), grid(seed)
    lp = replace(lp, guess=rng.choice([-np.inf, np.inf, 0.5, 1e4], len(lp.cost)))
    assert_optimal(lp, solver.solve(lp))
    for row, by in ((15, -3), (ROWS + 2, 5), (9, 2)):  # a capacity, a load and a least output
        lp = replace(lp, matrix=lp.matrix.copy())
        lp.row_lower[row], lp.row_upper[row] = lp.row_lower[row] + by, lp.row_upper[row] + by
        assert_optimal(lp, solver.solve(lp))
