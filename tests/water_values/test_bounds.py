"""The bound and the policy, against answers that do not come from the training."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from benchmarks.brazil import brazil
from headrace.water_values import fit_water_values
from tests.water_values.systems import RandomTree, grid, lake_system, tables


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3, 4, 6])
def test_the_bound_meets_the_optimum_of_the_whole_tree_and_never_exceeds_it(seed):
    tree = RandomTree(seed)
    n, history = tree.network()
    risk = {"risk_aversion": tree.aversion, "worst_share": tree.worst_share}
    policy = fit_water_values(n, history, "D", "independent", 1e-7, seed=seed, **risk)
    optimum = tree.optimum(n)
    assert policy.progress["lower_bound"].max() <= optimum * (1 + 1e-9)
    assert policy.lower_bound == approx(optimum, rel=1e-6)
    assert policy.stopped_by == "gap"
    if not tree.aversion:
        assert policy.interval == approx((optimum, optimum), rel=1e-6)


@pytest.mark.slow
def test_brazil_has_its_published_optimum_with_risk_aversion(data):
    policy = fit_water_values(*brazil(3), "MS", "independent", 1e-5, risk_aversion=0.9)
    assert policy.lower_bound == approx(1_206_666, rel=2e-5)


@pytest.mark.slow
def test_without_uncertainty_the_bound_and_the_windows_meet_perfect_foresight():
    n, _ = lake_system(weeks=3, hours=12, standing_loss=0.002, cyclic_state_of_charge=True)
    n.generators.loc["coal", "e_sum_max"] = 2500
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.5
    flows = {"min_flows": {"dam": np.repeat([0.0, 9.0, 0.0], 14)}}
    certain = dict.fromkeys([1, 2], n.storage_units_t.inflow)
    policy = fit_water_values(n, certain, "7D", "independent", 1e-7, **flows)
    perfect = headrace.solve(n, "perfect", **flows).cost
    assert 0.9995 < policy.lower_bound / perfect <= 1  # tangents lie below the quadratic cost
    weeks = headrace.solve(n, water_values=policy, steps=[headrace.Step(7)], **flows)
    assert weeks.cost == approx(perfect, rel=5e-4)
    assert n.storage_units_t.state_of_charge["dam"].iloc[-1] == approx(policy.mean_levels[0, 0])


@pytest.mark.slow
def test_load_blocks_keep_the_few_hours_in_which_only_the_lake_prevents_a_blackout():
    snapshots = pd.date_range("2030-01-01", periods=3 * 168, freq="h")
    load_mw = np.full(len(snapshots), 10.0)
    load_mw[[380, 381, 430, 470]] = 27  # 10 MW more than all the fuels, in the last week
    n = grid(snapshots, load_mw)
    lake = {"p_nom": 10, "max_hours": 99, "state_of_charge_initial": 40, "p_min_pu": 0}
    n.add("StorageUnit", "dam", bus="grid", **lake)
    dry = tables(n, np.zeros((2, len(snapshots))))
    policy = fit_water_values(n, dry, inflow_model="independent", gap=1e-4, load_blocks=6)
    assert policy.values.query("fill == 0")["value"].tolist() == approx([900, 900])
    # Coal and gas serve all other hours, and the lake those 40 MWh that nothing else can.
    assert policy.lower_bound == approx(500 * (6 * 20 + 4 * 55) + 4 * (6 * 20 + 6 * 55 + 5 * 140))
