"""Offer curves and the pull to a normal level, against answers known on paper."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import headrace
from headrace.errors import InputError
from headrace.horizon.passes.bound import LowerBound
from headrace.network.existing import open_network
from headrace.network.hydro_equivalents import memory_weights
from headrace.plugins import plugins_of


def network(steps, hours=1):
    n = pypsa.Network(snapshots=pd.date_range("2030", periods=steps, freq=f"{hours}h"))
    n.snapshot_weightings[:] = hours
    return n


def add_case(n, name, prices=None, **store):
    """A store of 80 MW and 8,000 MWh on a bus of its own, so that one solve serves many tests."""
    n.add("Bus", name)
    if prices is not None:
        price = pd.Series(prices, n.snapshots, dtype=float)
        n.add("Generator", f"{name} market", bus=name, p_nom=1e4, p_min_pu=-1, marginal_cost=price)
    keys = {"p_nom": 80, "p_min_pu": 0, "max_hours": 100, "state_of_charge_initial": 4000}
    n.add("StorageUnit", name, bus=name, **(keys | {"end_level": 4000} | store))
    return n


@pytest.fixture(scope="module")
def turbine_mw():
    n, prices = network(4), [40, 45, 55, 60]
    add_case(n, "plain", prices, inflow=40, offer_spread=40)
    add_case(n, "lossy", prices, inflow=80, efficiency_dispatch=0.5, offer_spread=40)
    pump = {"p_min_pu": -1, "efficiency_store": 0.75}
    add_case(n, "full", [5, 6, 5, 6], inflow=60, offer_spread=500, max_hours=50, **pump)
    add_case(n, "shared", end_level=0, turbine_share=0.5, marginal_cost=1)
    n.add("Load", "town", bus="shared", p_set=pd.Series([100, 170, 30, 200], n.snapshots))
    n.add("Generator", ["gas", "unserved"], bus="shared", p_nom=100, marginal_cost=[90, 3000])
    headrace.solve(n, "perfect")
    return n.storage_units_t.p_dispatch.round(6).to_dict("list")


@pytest.mark.slow
def test_output_follows_the_price_along_the_offer_curve_whatever_the_turbine_loses(turbine_mw):
    # A spread of 40 over 80 MW is 2 MW for each unit of price, about the mean output of 40 MW.
    assert turbine_mw["plain"] == turbine_mw["lossy"] == [20, 30, 50, 60]


@pytest.mark.slow
def test_a_steep_curve_neither_spills_nor_pumps_in_a_circle(turbine_mw):
    assert turbine_mw["full"] == [60] * 4


@pytest.mark.slow
def test_turbines_beyond_their_share_are_the_last_resort(turbine_mw):
    assert turbine_mw["shared"] == [40, 70, 30, 80]


@pytest.mark.slow
def test_the_level_lies_off_normal_as_far_as_the_rise_of_the_price_pays_for():
    # The price rises by 12 in 30 days, which pays for 12 / 120 of the 8,000 MWh: 800.
    prices = 30 + 0.4 * np.arange(240) / 4
    n = add_case(network(240, 6), "s", prices, inflow=40, normal_level=4000, level_pull=120)
    run = headrace.solve(n)
    level = n.storage_units_t.state_of_charge["s"]
    assert level.resample("D").last().iloc[10:50].tolist() == pytest.approx([4800] * 40)
    assert run.cost == pytest.approx(-6 * prices @ n.storage_units_t.p["s"])
    # The quadratic cost of 800 MWh for 60 days, less the days of getting there and back.
    assert run.steering_cost == pytest.approx(120 * 800**2 / 8000, rel=0.03)
    assert run.gap < 1e-3


@pytest.mark.slow
def test_the_duals_alone_prove_a_steered_schedule_and_never_too_much(monkeypatch):
    prices = 40 + 10 * np.sin(np.arange(240) * 1.3) + np.arange(240) / 20
    store = {"inflow": 40, "normal_level": 4000, "level_pull": 120, "offer_spread": 40}
    n = add_case(network(240, 6), "s", prices, max_hours=1000, volume_share=0.1, **store)
    best = headrace.solve(n, "perfect")
    monkeypatch.setattr(LowerBound, "reaching", lambda bound, wanted: bound._bounds.sum())
    run = headrace.solve(n, steps=[{"resolution_hours": 72}, {"window_days": 5}])
    assert run.lower_bound <= best.cost + best.steering_cost
    assert run.gap < 0.01


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ({"offer_spread": -1}, "`offer_spread` is -1"),
        ({"turbine_share": 40}, "`turbine_share` is 40. Give a share"),
        ({"level_pull": 5}, "Add `normal_level`"),
        ({"normal_level": 10}, "Add a `level_pull`"),
        ({"level_pull": 5, "normal_level": 9000}, "capacity of 8,000"),
    ],
)
def test_attributes_that_make_no_sense_are_refused(store, message):
    with pytest.raises(InputError, match=message):
        plugins_of(add_case(network(2), "s", **store))


@pytest.mark.slow
def test_a_study_reports_real_money_and_saves_its_equivalent(desk):
    store = {"zone": "A", "turbine_mw": 80, "capacity_mwh": 8000, "inflow_mw": 40}
    outcome = desk.run(
        zones={"A": {"price": desk.series("price", [40, 45, 52, 62])}},
        storage={"s": store | {"offer_spread": 40, "min_release_pu": 0.375}},
    )
    assert outcome.tables["storage"].turbine_mw.tolist() == [30, 30, 40, 60]
    summary = outcome.summary
    assert (summary["cost"], summary["revenue"]) == (
        0,
        pytest.approx(30 * 40 + 30 * 45 + 40 * 52 + 60 * 62),
    )
    assert summary["lower_bound"] == pytest.approx(summary["net_cost"])
    # The area under (r - 40) / 2 from 0 to each release r.
    assert summary["steering_cost"] == pytest.approx(
        sum(r * r / 4 - 20 * r for r in (30, 30, 40, 60))
    )
    outcome.network.export_to_netcdf(desk.folder / "n.nc")
    (offers,) = plugins_of(open_network(desk.folder / "n.nc"))
    assert offers.stores.offer_spread.to_dict() == {"s": 40}


def test_a_normal_level_counts_from_empty_and_remembers_the_start(desk):
    def aim(**keys):
        store = {"zone": "A", "turbine_mw": 1, "capacity_mwh": 1000, "min_mwh": 100}
        store |= {"start_mwh": 500, "end_mwh": 800, "normal_level_pu": 0.8, "level_pull": 1}
        n = desk.build(hours=2400, zones={"A": {"price": 1}}, storage={"s": store | keys})
        return n.storage_units_t.normal_level["s"] + 100

    assert aim().tolist() == pytest.approx([800] * 2400)
    assert aim(memory_days=10).iloc[[239, -1]].tolist() == pytest.approx([800 - 300 / np.e, 800])
    waves = {"mean": 0.5, "amplitude": [0.2, 0.1], "peak_day": [50, 50]}
    assert aim(normal_level_pu=waves).iloc[50 * 24 - 1] == pytest.approx(800)


def test_memory_is_a_straight_line_over_days_and_finite_over_decades():
    assert memory_weights(np.array([0, 1, 4.0]), 180)[1] == pytest.approx([0.75, 0.25], abs=1e-4)
    assert memory_weights(np.array([0, 1e4, 2e4]), 5).tolist() == [[1, 0], [0, 0], [0, 1]]


def test_a_least_release_gives_way_in_a_dry_year(desk):
    store = {"zone": "A", "turbine_mw": 100, "capacity_mwh": 1000, "inflow_mw": 20}
    n = desk.build(zones={"A": {"price": 1}}, storage={"s": store | {"min_release_pu": 0.5}})
    assert n.storage_units_t.min_release["s"].tolist() == pytest.approx([17.5] * 4)
    assert "least release of 50 MW, which is lowered to 17.5 MW" in desk.inputs.notes[-1].text


def test_a_normal_level_and_a_pull_need_each_other(desk):
    store = {"zone": "A", "turbine_mw": 1, "capacity_mwh": 10}
    stores = {"a": store | {"level_pull": 1}, "b": store | {"normal_level_pu": 0.5}}
    stores["c"] = store | {"level_pull": 1, "normal_level_pu": 50}
    faults = desk.faults(zones={"A": {"price": 1}}, storage=stores)
    assert "`a`: `level_pull` has no level" in faults
    assert "`b`: `normal_level_pu` does nothing" in faults
    assert "Keep it from 0 to 1" in faults
