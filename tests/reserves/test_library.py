"""Reserves on small networks, with answers that can be checked on paper."""

import logging

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import headrace
from headrace import InputError, add_reserve


def grid(hours=2, load=90.0, **gas):
    """Coal at 20 and gas at 50, each of 100 MW."""
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Bus", "grid")
    n.add("Load", "town", bus="grid", p_set=load)
    n.add("Generator", "coal", bus="grid", p_nom=100, marginal_cost=20)
    n.add("Generator", "gas", bus="grid", p_nom=100, marginal_cost=50, **gas)
    return n


def market(prices, **store):
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=len(prices), freq="h"))
    n.add("Bus", "grid")
    cost = pd.Series(prices, n.snapshots, dtype=float)
    n.add("Generator", "market", bus="grid", p_nom=999, p_min_pu=-1, marginal_cost=cost)
    n.add("StorageUnit", "dam", bus="grid", **{"p_nom": 10, "max_hours": 9, "p_min_pu": 0} | store)
    return n


def solved(n):
    run = headrace.solve(n, method="perfect")
    tables = headrace.reserve_tables(n)
    held = tables["reserve_providers"].groupby(["reserve", "provider"]).held_mw.mean()
    return run, tables["reserves"], held


def test_the_price_of_a_requirement_is_the_cost_of_making_room_in_any_step_length():
    n = grid()
    n.snapshot_weightings[:] = 3.0
    add_reserve(n, "up", direction="up", requirement_mw=[30, 5], providers=["coal"])
    run, table, _ = solved(n)
    assert run.cost == approx(3 * (70 * 20 + 20 * 50 + 90 * 20))
    assert table.price.tolist() == approx([30, 0])
    assert table.revenue.tolist() == approx([3 * 30 * 30, 0])
    assert n.generators_t["reserve_up_mw"]["coal"].tolist() == approx([30, 5])


def test_a_second_solve_replaces_the_results():
    n = grid()
    for mw in (30, 40):
        add_reserve(n, "up", direction="up", requirement_mw=mw, providers="coal")
        assert solved(n)[1].held_mw.tolist() == approx([mw, mw])


def test_a_requirement_that_cannot_be_met_is_priced_and_reported(caplog):
    n = grid()
    add_reserve(n, "up", direction="up", requirement_mw=[150, 0], shortfall_cost=400)
    with caplog.at_level(logging.WARNING):
        run, table, _ = solved(n)
    assert table.shortfall_mw.tolist() == approx([40, 0])
    assert table.price[0] == approx(400)
    assert run.cost == approx(2 * 90 * 20 + 40 * 400)
    assert "falls short of its requirement in 1 of 2 steps, by up to 40 MW" in caplog.text


def test_by_default_load_is_not_shed_to_hold_a_reserve():
    n = grid(load=190)
    n.add("Generator", "shedding", bus="grid", p_nom=999, marginal_cost=300)
    add_reserve(n, "up", direction="up", requirement_mw=30)
    assert solved(n)[1].shortfall_mw.tolist() == approx([20, 20])


@pytest.mark.parametrize(("spinning", "gas_mw"), [(None, 40), (False, 0)])
def test_a_unit_with_commitment_must_run_unless_the_product_takes_standing_ones(spinning, gas_mw):
    n = grid(committable=True, p_min_pu=0.4)
    add_reserve(n, "up", direction="up", requirement_mw=50, spinning=spinning)
    assert solved(n)[1].shortfall_mw.sum() == approx(0)
    assert n.generators_t.p["gas"].tolist() == approx([gas_mw] * 2)


def test_downward_reserve_lies_above_the_least_output():
    n = grid(committable=True, p_min_pu=0.4)
    add_reserve(n, "down", direction="down", requirement_mw=15, providers=["gas"])
    solved(n)
    assert n.generators_t.p["gas"].tolist() == approx([55, 55])


def test_products_share_the_ramp_within_their_response_times():
    n = grid(ramp_limit_up=0.6)  # 1 MW a minute
    add_reserve(n, "fast", direction="up", price=9, response_min=5, providers=["gas"])
    add_reserve(n, "slow", direction="up", price=4, response_min=15, providers=["gas"])
    assert solved(n)[2].tolist() == approx([5, 10])


def test_a_store_keeps_the_water_for_all_its_upward_reserves():
    n = market([10], state_of_charge_initial=10, efficiency_dispatch=0.8)
    add_reserve(n, "a", direction="up", price=50, sustain_h=1, providers={"dam": {"max_mw": 2}})
    add_reserve(n, "b", direction="up", price=30, sustain_h=2)
    run, _, held = solved(n)
    assert held.tolist() == approx([2, 3])
    assert run.cost == approx(-2 * 50 - 3 * 30)


@pytest.mark.parametrize(("p_min_pu", "held_mw", "output_mw"), [(0, 5, 5), (-1, 10, 0)])
def test_both_ways_needs_room_on_either_side_and_is_paid_once(p_min_pu, held_mw, output_mw):
    n = market([1], state_of_charge_initial=50, p_min_pu=p_min_pu)
    add_reserve(n, "fcr", direction="both", price=20)
    run, _, held = solved(n)
    assert held.item() == approx(held_mw)
    assert run.cost == approx(-20 * held_mw - output_mw)


def test_a_spinning_store_runs_at_a_loss_only_where_the_reserve_pays_for_it():
    n = market([-10, -40], state_of_charge_initial=50)
    add_reserve(n, "up", direction="up", price=20, spinning=True, providers={"dam": {"min_mw": 4}})
    assert solved(n)[1].held_mw.tolist() == approx([6, 0])
    assert n.storage_units_t.p["dam"].tolist() == approx([4, 0])


def test_a_link_holds_what_it_can_give():
    n = grid()
    n.add("Bus", "fuel", carrier="gas")
    n.add("Generator", "well", bus="fuel", p_nom=999, marginal_cost=99)
    n.add("Link", "ocgt", bus0="fuel", bus1="grid", p_nom=50, efficiency=0.4)
    add_reserve(n, "up", direction="up", price=1, providers=["ocgt"])
    assert solved(n)[2].item() == approx(20)


def test_zones_choose_the_providers_and_a_saved_network_keeps_its_reserves(tmp_path):
    n = grid()
    n.add("Bus", "island")
    n.add("Generator", ["diesel", "farm"], bus="island", p_nom=7, carrier=["oil", "onwind"])
    add_reserve(n, "up", direction="up", price=pd.Series([1, 2], n.snapshots), zones=["island"])
    n.export_to_netcdf(tmp_path / "n.nc")
    n = pypsa.Network(tmp_path / "n.nc")
    _, table, held = solved(n)
    assert held.to_dict() == approx({("up", "diesel"): 7})
    n.export_to_netcdf(tmp_path / "solved.nc")
    again = headrace.reserve_tables(pypsa.Network(tmp_path / "solved.nc"))["reserves"]
    assert again.revenue.tolist() == table.revenue.tolist() == approx([7, 14])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"price": None}, "either a `price` or a `requirement_mw`"),
        ({"direction": "upward"}, "`direction`: Input should be 'up'"),
        ({"providers": ["coall"]}, "Did you mean `coal`"),
        ({"providers": {"coal": {"max": 1}}}, "providers.coal.max"),
        ({"zones": ["gird"]}, "Did you mean `grid`"),
        ({"price": [1, 2, 3]}, "one for each snapshot"),
        ({"price": [1, np.nan]}, "no value at 2030-01-01 01:00"),
        ({"price": None, "requirement_mw": -1}, "negative"),
        ({"spinning": True}, "nothing says when `coal` runs"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_network_alone(keys, message):
    n = grid()
    with pytest.raises(InputError, match=message):
        add_reserve(n, "up", **{"direction": "up", "price": 1} | keys)
    assert not n.meta
