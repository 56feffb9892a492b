"""Planning again from a measured state, with some hours fixed."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import headrace
from headrace.errors import InputError, SolveError
from tests.river.cases import HOUR_HM3, IDEAL, MW, by_name, market, plant, pond, scheduled


def hour(number):
    return f"2030-01-01 {number:02}:00"


def close(found, expected, atol=1e-5):
    np.testing.assert_allclose(found, expected, atol=atol)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """At prices of 10, 20, 100 and 30, after the network has been saved and read again."""
    folder = tmp_path_factory.mktemp("replanning")
    before = pd.date_range(end="2029-12-31 23:00", periods=5, freq="h", name="time")
    pd.Series([99, 99, 99, 3, 5], before, name="release").to_csv(folder / "before.csv")
    lakes = {
        "listed": {"downstream": "a", "travel_time_h": 2.5, "release_before_m3s": [8, 4, 6]},
        "filed": {"downstream": "b", "travel_time_h": 2},
        "two ways": pond(0, downstream="c", travel_time_h=3, release_before_m3s=[9, 9, 7]),
        "ramped": pond(30, release_before_m3s=[9], max_ramp_down_m3s_per_h=2),
        "eased": pond(0, release_before_m3s=[9]),
        "sold": pond(20),
        "pumped": pond(0),
        "stopped": pond(20),
        **{name: {} for name in "abcde"},
    }
    lakes["filed"]["release_before_m3s"] = {"file": folder / "before.csv"}
    lakes["eased"]["soft_limits"] = {"max_ramp_down_m3s_per_h": {"value": 2, "cost_per_m3s": 1}}
    tunnel = {"downstream": "d", "travel_time_h": 1, "turbine_before_m3s": [2, 5]}
    sold = [{"end": hour(2), "power_mw": [3 * MW, 5 * MW]}]
    pumped = [{"start": hour(2), "end": hour(3), "flow_m3s": -4}]
    plants = {
        "tunnel": plant("two ways", **tunnel),
        "ramped plant": plant("ramped"),
        "sold plant": plant("sold", fixed=sold),
        "pumped plant": plant("pumped", pump=IDEAL | {"efficiency": 0.05}, fixed=pumped),
        "stopped plant": plant("stopped", fixed=[{"end": hour(4), "power_mw": 0}]),
    }
    farm = {"reservoir": "a", "demand_m3s": 0, "to": "e", "return_share": 0.5, "travel_time_h": 2}
    n = market([10, 20, 100, 30])
    headrace.add_river(n, lakes, plants, {"farm": farm | {"supplied_before_m3s": [2, 6]}})
    n.export_to_netcdf(folder / "river.nc")
    run = headrace.solve(n := pypsa.Network(folder / "river.nc"), method="perfect")
    return by_name(n) | {"run": run}


def test_the_flows_before_the_start_arrive_each_by_its_own_way(solved):
    close(solved["a"].upstream_m3s, [6, 5, 3, 0])
    close(solved["b"].upstream_m3s, [3, 5, 0, 0])
    close(solved["c"].upstream_m3s, [7, 7, 2, 0])  # what the tunnel did not take
    close(solved["d"].upstream_m3s, [5, 0, 0, 0])
    close(solved["e"].upstream_m3s, [1, 3, 0, 0])


def test_ramps_go_on_from_the_last_release(solved):
    close(solved["ramped"].release_m3s, [7, 5, 10, 8])
    assert solved["breaches"][["reservoir", "breach"]].to_numpy().tolist() == [["eased", 7]]


def test_fixed_hours_hold_and_the_rest_is_planned_round_them(solved):
    close(solved["sold plant"].turbine_m3s, [3, 5, 10, 2])
    close(solved["pumped plant"].pump_m3s, [0, 0, 4, 0])
    close(solved["pumped plant"].turbine_m3s, [0, 0, 0, 4])
    close(solved["stopped plant"].power_mw, 0)


def test_the_lower_bound_knows_the_state_the_fixed_hours_and_the_priced_breach(solved):
    run = solved["run"]  # at constant heads, the relaxation is the problem itself
    assert run.lower_bound == pytest.approx(run.cost, abs=0.02 * abs(run.cost))
    assert run.lower_bound <= run.cost + 1e-6


def cascade(hours):
    """Two lakes 2.5 h apart, with varying heads, a ramp, and units with minimum times."""
    units = {"units": 2, "min_flow_m3s": 8, "max_flow_m3s": 20, "start_up_cost": 150}
    units |= {"efficiency": [[8, 0.8], [16, 0.92], [20, 0.9]], "min_up_h": 5, "min_down_h": 3}
    upper = {"curve": {"level_m": [180, 200], "storage_hm3": [0, 10]}, "start_hm3": 6, "end_hm3": 5}
    upper |= {"inflow_m3s": 12, "downstream": "lower", "travel_time_h": 2.5}
    upper |= {"release_before_m3s": [0], "max_ramp_up_m3s_per_h": 12}
    lower = {"curve": {"level_m": [95, 100], "storage_hm3": [0, 0.4]}, "start_hm3": 0.2}
    plants = {
        "high": {"reservoir": "upper", "turbine": units | {"initial_state_h": -9}},
        "low": plant("lower", turbine={"max_flow_m3s": 35, "efficiency": 0.9}),
    }
    n = market(60 - 35 * np.cos(hours * np.pi / 12) + 6 * np.sin(hours))
    return n, {"upper": upper, "lower": lower | {"end_hm3": 0.2}}, plants


@pytest.mark.slow
def test_planning_again_from_the_middle_of_a_plan_continues_it():
    hours, now = np.arange(48), 34
    first, planned = scheduled(*cascade(hours))
    n, lakes, plants = cascade(hours[now:])
    for name, lake in lakes.items():
        lake["start_hm3"] = planned[name].storage_hm3.iloc[now - 1]
    lakes["upper"]["release_before_m3s"] = planned["upper"].release_m3s.iloc[:now].tolist()
    running = (
        planned["units"].pivot(index="time", columns="unit", values="running").to_numpy()[:now]
    )
    lasted_h = (running[::-1] != running[-1]).argmax(axis=0)
    plants["high"]["turbine"]["initial_state_h"] = np.where(running[-1], lasted_h, -lasted_h)
    assert 0 < plants["high"]["turbine"]["initial_state_h"].max() < 5  # held by its minimum time
    assert np.ptp(lakes["upper"]["release_before_m3s"][-3:]) > 1
    sold_mw = planned["high"].power_mw.iloc[now : now + 3].tolist()
    plants["high"]["fixed"] = [{"end": hour(3), "power_mw": sold_mw}]
    again, rows = scheduled(n, lakes, plants)

    close(rows["high"].power_mw.iloc[:3], sold_mw)
    close(rows["lower"].upstream_m3s.iloc[:5], planned["lower"].upstream_m3s.iloc[now:][:5], 1e-3)
    close(rows["high"].units, planned["high"].units.iloc[now:])
    for name in lakes:
        close(rows[name].storage_hm3, planned[name].storage_hm3.iloc[now:], 2 * HOUR_HM3)
    price = n.generators_t.marginal_cost["market"].to_numpy()
    sales = sum(planned[name].power_mw.iloc[now:] @ price for name in plants)
    starts = planned["units"].groupby("time").start.sum().iloc[now:].sum()
    assert again.cost == pytest.approx(150 * starts - sales, rel=1e-4)
    assert not first.notes + again.notes


@pytest.mark.slow
def test_fixed_hours_that_there_is_no_water_for_are_named():
    plants = {"dam": plant(fixed=[{"end": hour(2), "power_mw": 8 * MW}])}
    with pytest.raises(SolveError, match=r"plants\.dam\.fixed cannot be kept from 2030-01-01 01"):
        scheduled(market([1, 2, 3]), {"lake": pond(10)}, plants)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fixed": [{"end": hour(2), "power_mw": [1]}]}, "has 1 values. Give one for each of 2"),
        ({"fixed": [{"end": hour(9), "power_mw": 1}]}, "is not a run of the period's steps"),
        ({"fixed": [{"end": hour(2), "power_mw": 1}] * 2}, "00:00 is fixed twice"),
        ({"fixed": [{"end": hour(2)}]}, "either `power_mw` or `flow_m3s`"),
        ({"fixed": [{"end": hour(2), "power_mw": [1, -1]}]}, "01:00, but the plant has no pumps"),
        ({"fixed": [{"end": hour(1), "flow_m3s": 11}]}, "its turbines take less"),
        ({"turbine_before_m3s": [1, 6]}, "is 6, where the `release_before_m3s` of `lake` is 5"),
        ({"turbine_before_m3s": [-1]}, "cannot be negative"),
    ],
)
def test_a_state_that_cannot_be_is_refused(keys, message):
    lakes = {"lake": pond(10, release_before_m3s=5)}
    with pytest.raises(InputError, match=message):
        headrace.add_river(market([1, 2, 3]), lakes, {"dam": plant(**keys)})
