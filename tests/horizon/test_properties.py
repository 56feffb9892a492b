"""What holds on any network, tried on seeded random ones."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace.horizon.formulation import from_pypsa
from headrace.horizon.formulation.working_copy import is_output
from headrace.horizon.stepping import Stepper
from headrace.plugins import plugins_of
from headrace.solver import SolverSettings
from headrace.solver.highs import Highs
from tests.horizon.networks import NO_LOOK_AHEAD, SHORT_STEPS, WholePeriod, optimum, random_network

pytestmark = pytest.mark.slow

WAYS = [
    {"steps": SHORT_STEPS},
    {"steps": NO_LOOK_AHEAD, "guidance": "levels"},
    {"steps": NO_LOOK_AHEAD, "parallel_blocks": 2},
    {"method": "myopic", "steps": NO_LOOK_AHEAD[-1:]},
]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 10, 11])
def test_the_stitched_period_is_feasible_and_the_optimum_lies_between_bound_and_cost(seed):
    n = random_network(seed, uneven=seed % 3 == 0, committable=seed >= 8)
    whole = WholePeriod(n)
    best = whole.least_cost()
    run = headrace.solve(n, **WAYS[seed % len(WAYS)])
    breach, cost = whole.audit(n)
    assert breach < 1e-4
    assert cost == approx(run.cost)
    assert run.lower_bound <= best * (1 + 1e-7) <= run.cost * (1 + 1e-6)
    if len(run.steps) > 1:  # myopic windows have no prices that could make the bound tight
        assert run.lower_bound > 0.8 * best


def test_perfect_is_n_optimize_with_the_same_tables():
    n = random_network(21, uneven=True)
    theirs = optimum(n)
    assert headrace.solve(n, "perfect").cost == approx(theirs.objective, rel=1e-6)
    for c in theirs.components:
        for attribute, table in c.dynamic.items():
            if is_output(c, attribute):
                assert n.c[c.name].dynamic[attribute].shape == table.shape, (c.name, attribute)
    pd.testing.assert_frame_equal(
        n.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-5
    )
    angle = n.buses_t.v_ang["town"] - n.buses_t.v_ang["hill"]
    assert angle.tolist() == approx((0.1 * n.lines_t.p0["a"]).tolist(), abs=1e-6)
    assert n.generators["p_nom_opt"].equals(theirs.generators["p_nom_opt"])


@pytest.mark.parametrize("seed", [30, 33])
def test_the_fast_path_and_the_rebuilding_path_agree_on_each_window(seed, monkeypatch):
    n = random_network(seed, committable=seed == 33, days=12)
    fast = Stepper(n, plugins_of)
    monkeypatch.setattr(from_pypsa, "_PROPORTIONAL", set())
    monkeypatch.setattr(from_pypsa, "_ASSET_STEPS_PER_BUILD", 30 * len(n.snapshots))
    rebuilt = Stepper(n, plugins_of)
    assert (fast.problem.fast_path, rebuilt.problem.fast_path) == (True, False)
    edges = np.linspace(0, len(n.snapshots), 3).astype(int)
    for start, stop in [(0, edges[1]), (edges[1] - 5, edges[1] + 20), (0, edges[2])]:
        ours, theirs = (s.window(start, stop) for s in (fast, rebuilt))
        for window in (ours, theirs):
            window.violation_price = np.full(len(window.program.rows), 1e4)
        assert ours.solve(relax=True).objective == approx(theirs.solve(relax=True).objective)


def test_stretches_with_uneven_weights_join_up_to_pypsas_own_model(monkeypatch, caplog):
    n = random_network(40, uneven=True)
    n.links.loc["pump", ["delay", "cyclic_delay"]] = [5, True]
    monkeypatch.setattr(from_pypsa, "_ASSET_STEPS_PER_BUILD", 700)
    with caplog.at_level(logging.INFO, "headrace"):
        run = headrace.solve(n, "perfect")
    assert "Rebuilding" in caplog.text
    assert "weights are uneven" in caplog.text
    assert run.cost == approx(WholePeriod(n).least_cost(), rel=1e-7)


def test_a_series_that_does_not_act_in_proportion_is_noticed():
    n = random_network(41)
    n.generators_t.efficiency["coal"] = np.linspace(0.3, 0.5, len(n.snapshots))
    n.add("GlobalConstraint", "cap", sense="<=", constant=900)
    run = headrace.solve(n, "perfect")
    assert not run.fast_path
    assert run.cost == approx(WholePeriod(n).least_cost(), rel=1e-7)


def test_a_long_window_solved_in_stages_has_the_optimum_of_one_solved_from_cold():
    n = random_network(50, days=32)
    lp = Stepper(n, plugins_of).window(0, len(n.snapshots)).linear_program()
    assert len(lp.stages) >= 4
    staged, cold = (Highs(SolverSettings()).solve(one) for one in (lp, replace(lp, stages=())))
    assert staged.objective == approx(cold.objective, rel=1e-9)
