"""The bound and the policy, against answers that do not come from the training."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from benchmarks.brazil import brazil
from headrace.water_values import fit_water_values
from tests.horizon.networks import random_network
from tests.water_values.systems import RandomTree, grid, lake_system, tables


@pytest.mark.parametrize("seed", range(8))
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
@pytest.mark.parametrize(
    ("risk", "published", "share"), [({}, 782_309.1, 1e-5), ({"risk_aversion": 0.9}, 1_206_666, 2e-5)]
)
def test_brazil_has_its_published_optimum(data, risk, published, share):
    policy = fit_water_values(*brazil(3), "MS", "independent", 1e-5, **risk)
    assert policy.lower_bound == approx(published, rel=share)


def certain(n, years=2):
    return dict.fromkeys(range(years), n.storage_units_t.inflow)


@pytest.mark.parametrize("extra", ["standing loss", "budget", "cycle", "minimum flow"])
def test_without_uncertainty_the_bound_is_the_cost_with_perfect_foresight(extra):
    n, _ = lake_system(weeks=3, hours=12)
    flows = {"min_flows": {"dam": np.repeat([0.0, 11.0, 0.0], 14)}} if extra == "minimum flow" else {}
    n.storage_units["standing_loss"] = 0.002 * (extra == "standing loss")
    n.storage_units["cyclic_state_of_charge"] = extra == "cycle"
    n.generators.loc["coal", "e_sum_max"] = 1500 if extra == "budget" else np.inf
    policy = fit_water_values(n, certain(n), "7D", "independent", 1e-7, **flows)
    perfect = headrace.solve(n, "perfect", **flows).cost
    assert policy.lower_bound == approx(perfect, rel=1e-6)
    weeks = headrace.solve(n, water_values=policy, steps=[headrace.Step(7)], **flows)
    assert weeks.cost == approx(perfect, rel=1e-5)


def test_a_quadratic_cost_is_bounded_closely_from_below():
    n, _ = lake_system(weeks=2, hours=12)
    n.generators.loc[["coal", "gas"], "marginal_cost_quadratic"] = 3.0
    bound = fit_water_values(n, certain(n), "7D", "independent", 1e-7).lower_bound
    assert 0.995 < bound / headrace.solve(n, "perfect").cost <= 1 + 1e-9


@pytest.mark.parametrize("seed", [1, 2])
def test_any_network_can_be_fitted_and_run(seed):
    n = random_network(seed)
    history = {year: n.storage_units_t.inflow * share for year, share in enumerate([0.7, 1.3])}
    policy = fit_water_values(n, history, "D", "independent", load_blocks=6)
    perfect = headrace.solve(n, "perfect").cost
    assert policy.lower_bound == approx(perfect, rel=0.15)
    assert perfect * (1 - 1e-6) <= headrace.solve(n, water_values=policy).cost < 1.15 * perfect


def test_load_blocks_keep_the_few_hours_in_which_only_the_lake_prevents_a_blackout():
    snapshots = pd.date_range("2030-01-01", periods=3 * 168, freq="h")
    load_mw = np.full(len(snapshots), 10.0)
    load_mw[[380, 381, 430, 470]] = 27  # 10 MW more than all the fuels, in the last week
    n = grid(snapshots, load_mw)
    n.add("StorageUnit", "dam", bus="grid", p_nom=10, max_hours=99, state_of_charge_initial=40, p_min_pu=0)
    dry = tables(n, np.zeros((2, len(snapshots))))

    def first_drop(blocks):
        policy = fit_water_values(n, dry, inflow_model="independent", gap=1e-4, load_blocks=blocks)
        return policy, policy.values.query("fill == 0")["value"].tolist()

    policy, values = first_drop(6)
    assert values == approx([900, 900])
    assert first_drop(1)[1] == approx([55, 55])
    headrace.solve(n, water_values=policy)
    assert n.generators_t.p["unserved"].sum() == approx(0, abs=1e-4)


def test_risk_aversion_keeps_more_water():
    n, history = lake_system(hours=24)
    neutral, averse = (fit_water_values(n, history, risk_aversion=w, worst_share=0.2) for w in (0, 1))
    assert averse.lower_bound > neutral.lower_bound
    assert averse.mean_levels[1:-1].sum() > 1.05 * neutral.mean_levels[1:-1].sum()


def test_the_simulated_cost_of_the_autoregressive_model_meets_its_bound():
    n, history = lake_system(hours=24)
    policy = fit_water_values(n, history, gap=1e-3, simulations=600)
    low, high = policy.interval
    assert low < policy.lower_bound < high < 1.1 * low


def test_missing_water_is_a_warning_and_no_failure():
    n, history = lake_system(weeks=3, hours=24, state_of_charge_initial=100)
    policy = fit_water_values(n, history, min_flows={"dam": 9.0})
    assert "penalty for the missing water" in policy.notes[0].text
