"""Every installed solver, against answers from SciPy or from paper."""

from dataclasses import replace

import linopy
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

import headrace
from headrace.solver import InfeasibleError, LinearProgram, MipSearch, SolverSettings, new_solver
from headrace.solver.settings import SEARCH_OPTIONS
from headrace.solver.through_linopy import ThroughLinopy, _with_checked_duals
from tests.horizon.networks import NO_LOOK_AHEAD, by_day, town


def installed(*names):
    return [
        pytest.param(name, marks=pytest.mark.skipif(absent, reason=f"{name} is not installed"))
        for name in names
        for absent in [name not in linopy.available_solvers]
    ]


SOLVERS = installed("highs", "scip", "glpk", "cbc", "gurobi", "copt", "cplex", "xpress", "mosek")


def covering(seed, rows=12, columns=40):
    """Cover some needs with the cheapest items."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 90, (rows, columns)).astype(float)
    cost = matrix.mean(axis=0) + rng.uniform(0, 9, columns)
    need = 0.31 * matrix.sum(axis=1)
    return LinearProgram(
        cost, 0 * cost, 0 * cost, 1 + 0 * cost, sparse.csc_array(matrix), need, np.inf * need
    )


@pytest.mark.parametrize("name", SOLVERS)
def test_a_linear_program_has_scipys_objective_and_duals(name):
    lp = covering(1)
    right = optimize.linprog(lp.cost, -lp.matrix, -lp.row_lower, bounds=(0, 1))
    result = new_solver(SolverSettings(name)).solve(lp)
    assert [result.objective, result.bound] == approx([right.fun] * 2, rel=1e-5)
    assert result.duals == approx(-right.ineqlin.marginals, abs=1e-4)
    with pytest.raises(InfeasibleError):
        new_solver(SolverSettings(name)).solve(replace(lp, row_lower=10 * lp.row_lower))


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("gap", [0.0, 0.4])
def test_a_search_that_stops_early_claims_no_more_than_it_proved(name, gap):
    lp = covering(2, rows=6, columns=18)
    rows = optimize.LinearConstraint(lp.matrix, lp.row_lower)
    exact = {"mip_rel_gap": 0}
    best = optimize.milp(lp.cost, integrality=1, bounds=(0, 1), constraints=rows, options=exact).fun
    settings = SolverSettings.from_options(name, {SEARCH_OPTIONS[name][0]: gap})
    assert settings.mip_gap == gap
    result = new_solver(settings).solve(lp, MipSearch(np.ones(18, bool), settings.mip_gap, 60.0))
    assert result.bound <= best + 1e-4
    assert best - 1e-4 <= result.objective <= best / (1 - gap) + 1e-4


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("xpress", {"miprelstop": 0.02, "timelimit": 30}),
        ("mosek", {"MSK_DPAR_MIO_TOL_REL_GAP": 0.02, "MSK_DPAR_MIO_MAX_TIME": 30}),
        ("copt", {"RelGap": 0.02, "TimeLimit": 30}),
    ],
)
def test_the_gap_and_the_time_limit_reach_the_solver(name, expected, monkeypatch):
    passed = {}

    def solve(model, solver_name, **options):
        passed.update(options)
        return "warning", "infeasible"

    monkeypatch.setattr(linopy, "available_solvers", [name])
    monkeypatch.setattr(linopy.Model, "solve", solve)
    with pytest.raises(InfeasibleError):
        ThroughLinopy(SolverSettings(name)).solve(
            covering(3), MipSearch(np.ones(40, bool), 0.02, 30)
        )
    assert passed.items() >= expected.items()


def test_duals_that_do_not_prove_the_objective_are_not_taken_for_prices():
    lp = covering(4)
    right = optimize.linprog(lp.cost, -lp.matrix, -lp.row_lower, bounds=(0, 1))
    checked = _with_checked_duals(lp, right.x, np.full(12, 100.0))
    assert checked.duals == approx(-right.ineqlin.marginals, abs=1e-6)


def test_quadratic_costs_share_a_load_at_equal_marginal_cost():
    """10 + 2 a = 20 + b = 30 + 8 c, with a + b + c = 100 and b at most 40."""
    lp = LinearProgram(
        cost=np.array([10.0, 20, 30]),
        quadratic=np.array([1, 0.5, 4]),
        lower=np.array([0, 0, -np.inf]),
        upper=np.array([np.inf, 40, np.inf]),
        matrix=sparse.csc_array(np.ones((1, 3))),
        row_lower=np.array([100.0]),
        row_upper=np.array([100.0]),
    )
    result = new_solver().solve(lp)
    assert result.x == approx([50, 40, 10], abs=1e-2)
    assert result.duals == approx([110], abs=1e-2)
    assert result.bound <= 5300 + 1e-6
    assert [result.bound, result.objective] == approx([5300] * 2, rel=1e-8)


def town_with_a_dam():
    """The dam's water goes to the dear day, on which gas is still needed."""
    n = town(days=2, gas_cost=by_day(30, 80))
    n.add("StorageUnit", "dam", bus="town", p_nom=8, max_hours=20, p_min_pu=0,
          state_of_charge_initial=100)  # fmt: skip
    return n


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVERS[1:])
def test_any_solver_gives_the_cost_the_bound_and_the_prices(name):
    n = town_with_a_dam()
    n.add("Generator", "coal", bus="town", p_nom=3, p_min_pu=1, marginal_cost=50, committable=True,
          start_up_cost=100, up_time_before=0)  # fmt: skip
    run = headrace.solve(n, steps=NO_LOOK_AHEAD, solver_name=name)
    assert run.cost == approx(240 * 30 + 100 + 72 * 50 + 68 * 80, rel=1e-5)
    assert 0.995 * run.cost < run.lower_bound <= run.cost * (1 + 1e-6)
    assert n.buses_t.marginal_price["town"].tolist() == approx(by_day(30, 80).tolist(), rel=1e-4)


def test_interior_point_options_without_crossover_give_the_optimum():
    loose = {
        "solver": "ipm",
        "run_crossover": "off",
        "ipm_optimality_tolerance": 1e-2,
        "threads": 4,
    }
    run = headrace.solve(town_with_a_dam(), steps=NO_LOOK_AHEAD, solver_options=loose)
    assert [run.cost, run.lower_bound] == approx([240 * 30 + 140 * 80] * 2)
