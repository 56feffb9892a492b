"""Reserves with answers that can be checked on paper. Each case is an island of one network."""

import logging

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import headrace
from headrace import InputError, add_reserve

HOURS = 3.0  # of each of the two snapshots


def network():
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="3h"))
    n.snapshot_weightings[:] = HOURS
    return n


def grid(n, bus, load=90.0, **gas):
    """Coal at 20 and gas at 50, each of 100 MW."""
    n.add("Bus", bus)
    n.add("Load", bus, bus=bus, p_set=load)
    n.add("Generator", f"{bus} coal", bus=bus, p_nom=100, marginal_cost=20)
    n.add("Generator", f"{bus} gas", bus=bus, p_nom=100, marginal_cost=50, **gas)


def market(n, bus, prices, start_mwh=100, **store):
    """A store of 10 MW, named as its bus."""
    n.add("Bus", bus)
    keys = {"marginal_cost": pd.Series(prices, n.snapshots, dtype=float), "carrier": "market"}
    n.add("Generator", f"{bus} market", bus=bus, p_nom=999, p_min_pu=-1, **keys)
    store = {"p_min_pu": 0, "state_of_charge_initial": start_mwh} | store
    n.add("StorageUnit", bus, bus=bus, p_nom=10, max_hours=20, **store)


def islands():
    n = network()

    def reserve(name, bus=None, direction="up", **keys):
        add_reserve(n, name, direction=direction, zones=[bus or name], **keys)

    for bus in ("room", "short", "link"):
        grid(n, bus)
    reserve("room", requirement_mw=[30, 5], providers=["room coal"])
    reserve("short", requirement_mw=[150, 0], shortfall_cost=400)
    n.add("Bus", "fuel", carrier="gas")
    n.add("Generator", "well", bus="fuel", p_nom=999, marginal_cost=99)
    n.add("Link", "ocgt", bus0="fuel", bus1="link", p_nom=50, efficiency=0.4)
    reserve("link", price=pd.Series([1, 2], n.snapshots), providers="ocgt")
    grid(n, "scarce", load=190)
    n.add("Generator", "shedding", bus="scarce", p_nom=999, marginal_cost=300)
    n.add("Generator", "farm", bus="scarce", p_nom=1, p_max_pu=0, carrier="onwind")
    reserve("scarce", requirement_mw=30)
    for bus in ("running", "standing", "down"):
        grid(n, bus, committable=True, p_min_pu=0.4)
    reserve("running", requirement_mw=50)
    reserve("standing", requirement_mw=50, spinning=False)
    reserve("down", direction="down", requirement_mw=15, providers=["down gas"])
    grid(n, "ramp", ramp_limit_up=0.9)  # 0.5 MW a minute
    reserve("fast", "ramp", price=9, response_min=10, providers=["ramp gas"])
    reserve("slow", "ramp", price=4, response_min=30, providers=["ramp gas"])
    market(n, "water", [10, 10], 10, efficiency_dispatch=0.8)
    reserve("brief", "water", price=50, sustain_h=1, providers={"water": {"max_mw": 2}})
    reserve("long", "water", price=30, sustain_h=2)
    for bus, p_min_pu in (("turbine", 0), ("pump", -1)):
        market(n, bus, [1, 1], p_min_pu=p_min_pu)
        reserve(bus, direction="both", price=20)
    market(n, "spin", [-10, -40])
    reserve("spin", price=20, spinning=True, providers={"spin": {"min_mw": 4}})
    return n


class Solved:
    def __init__(self, n):
        self.n, self.warnings = n, []
        handler, logger = logging.Handler(logging.WARNING), logging.getLogger("headrace")
        handler.emit = lambda record: self.warnings.append(record.getMessage())
        logger.addHandler(handler)
        self.cost = headrace.solve(n, method="perfect", mip_gap=0).cost
        logger.removeHandler(handler)
        self.tables = headrace.reserve_tables(n)

    def of(self, reserve, column="held_mw"):
        return self.tables["reserves"].query("reserve == @reserve")[column].tolist()

    def output(self, name):
        return self.n.generators_t.p.join(self.n.storage_units_t.p)[name].tolist()


@pytest.fixture(scope="module")
def solved():
    return Solved(islands())


def test_the_price_of_a_requirement_is_the_cost_of_making_room(solved):
    assert solved.output("room gas") == approx([20, 0])
    assert solved.of("room", "price") == approx([30, 0])
    assert solved.of("room", "revenue") == approx([HOURS * 30 * 30, 0])
    assert solved.n.generators_t["reserve_room_mw"]["room coal"].tolist() == approx([30, 5])


def test_a_requirement_that_cannot_be_met_is_priced_and_reported(solved):
    assert solved.of("short", "shortfall_mw") == approx([40, 0])
    assert solved.of("short", "price")[0] == approx(400)
    text = "`short` falls short of its requirement in 1 of 2 steps, by up to 40 MW"
    assert any(text in warning for warning in solved.warnings)


def test_the_cost_counts_shortfalls_and_the_revenue_of_priced_reserves(solved):
    n, table = solved.n, solved.tables["reserves"]
    running = (n.generators_t.p * n.get_switchable_as_dense("Generator", "marginal_cost")).sum()
    missing = (table.shortfall_mw * table.price).sum()
    earned = table.revenue[table.requirement_mw.isna()].sum()
    assert solved.cost == approx(HOURS * (running.sum() + missing) - earned)


def test_by_default_no_load_is_shed_for_a_reserve_and_wind_holds_none(solved):
    assert solved.of("scarce", "shortfall_mw") == approx([20, 20])
    providers = solved.tables["reserve_providers"].query("reserve == 'scarce'").provider
    assert set(providers) == {"scarce coal", "scarce gas"}


@pytest.mark.parametrize(("reserve", "gas_mw"), [("running", 40), ("standing", 0)])
def test_a_unit_with_commitment_must_run_unless_standing_ones_count(solved, reserve, gas_mw):
    assert solved.of(reserve) == approx([50, 50])
    assert solved.output(f"{reserve} gas") == approx([gas_mw] * 2)


def test_downward_reserve_lies_above_the_least_output(solved):
    assert solved.output("down gas") == approx([55, 55])


def test_products_share_the_ramp_within_their_response_times(solved):
    assert solved.of("fast") + solved.of("slow") == approx([5, 5, 10, 10])


def test_a_store_keeps_the_water_for_all_its_upward_reserves(solved):
    assert solved.of("brief") + solved.of("long") == approx([2, 2, 3, 3])


@pytest.mark.parametrize(("store", "held_mw", "output_mw"), [("turbine", 5, 5), ("pump", 10, 0)])
def test_both_ways_needs_room_on_either_side_and_is_paid_once(solved, store, held_mw, output_mw):
    assert solved.of(store, "revenue") == approx([HOURS * 20 * held_mw] * 2)
    assert solved.output(store) == approx([output_mw] * 2)


def test_a_spinning_store_runs_at_a_loss_only_where_the_reserve_pays_for_it(solved):
    assert solved.of("spin") == approx([6, 0])
    assert solved.output("spin") == approx([4, 0])


def test_a_link_holds_what_it_can_give(solved):
    assert solved.of("link") == approx([20, 20])


@pytest.mark.slow
def test_a_second_solve_replaces_the_results_of_a_saved_network(solved, tmp_path):
    solved.n.export_to_netcdf(tmp_path / "n.nc")
    n = pypsa.Network(tmp_path / "n.nc")
    assert headrace.reserve_tables(n)["reserves"].revenue.equals(solved.tables["reserves"].revenue)
    add_reserve(n, "room", direction="up", requirement_mw=40, providers=["room coal"])
    again = Solved(n)
    assert again.of("room") == approx([40, 40])
    assert again.of("link", "price") == [1, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"price": None}, "either a `price` or a `requirement_mw`"),
        ({"direction": "upward"}, "`direction`: Input should be 'up'"),
        ({"providers": ["grid coall"]}, "Did you mean `grid coal`"),
        ({"providers": {"grid coal": {"max": 1}}}, "providers.grid coal.max"),
        ({"zones": ["gird"]}, "Did you mean `grid`"),
        ({"price": [1, 2, 3]}, "one for each snapshot"),
        ({"price": [1, np.nan]}, "no value at 2030-01-01 03:00"),
        ({"price": None, "requirement_mw": -1}, "negative"),
        ({"spinning": True}, "nothing says when `grid coal` runs"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_network_alone(keys, message):
    n = network()
    grid(n, "grid")
    with pytest.raises(InputError, match=message):
        add_reserve(n, "up", **{"direction": "up", "price": 1} | keys)
    assert not n.meta
