"""Physical plants. At 100 m and full efficiency, 10 m³/s give 9.81 MW and use 0.036 hm³ an hour."""

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.slow

MACHINE = {"max_flow_m3s": 10, "efficiency": 1.0}
HOUR_HM3 = 0.036


def lake(level_m, size_hm3, start_hm3, depth_m=0.001, **keys):
    curve = {"level_m": [level_m, level_m + depth_m], "storage_hm3": [0, size_hm3]}
    return {"curve": curve, "start_hm3": start_hm3, **keys}


def test_a_closed_loop_cycles_its_water_and_loses_none(desk):
    plant = {"reservoir": "upper", "downstream": "lower", "turbine": MACHINE}
    outcome = desk.bid(
        desk.day(50, h2=10, h18=100) * 2,
        2,
        store=None,
        reservoirs={"upper": lake(100, HOUR_HM3, 0), "lower": lake(0, 1, 0.5)},
        plants={"cavern": plant | {"pump": MACHINE | {"efficiency": 0.9}}},
    )
    assert outcome.summary["revenue"] == approx(2 * 9.81 * (100 - 10 / 0.9), rel=1e-3)
    assert outcome.summary["pumped_mwh"] == approx(2 * 9.81 / 0.9, rel=1e-3)
    water = outcome.tables["reservoirs"].groupby("time").storage_hm3.sum()
    assert water.to_numpy() == approx(0.5)


def test_the_bid_is_what_the_falling_head_really_gives(desk):
    outcome = desk.bid(
        50.0,
        2,
        store=None,
        reservoirs={"dam": lake(50, 48 * HOUR_HM3, 48 * HOUR_HM3, depth_m=50)},
        plants={"house": {"reservoir": "dam", "tailwater_m": 0, "turbine": MACHINE}},
    )
    heads_m = 100 - 50 * (np.arange(48) + 0.5) / 48
    assert outcome.tables["bids"].bid_mw.to_numpy() == approx(0.0981 * heads_m, rel=1e-3)
    assert outcome.tables["bids"].bid_mw.to_numpy() == approx(outcome.tables["plants"].power_mw)


def test_a_dam_keeps_what_its_environmental_flow_will_need(desk):
    dam = lake(100, 10, 82 * HOUR_HM3 / 10, environmental_flow_m3s=1)
    outcome = desk.bid(
        desk.day(1, h5=100) * 3,
        3,
        store=None,
        reservoirs={"dam": dam},
        plants={"house": {"reservoir": "dam", "tailwater_m": 0, "turbine": MACHINE}},
    )
    assert outcome.summary["revenue"] == approx(9.81 * 100, rel=1e-3)


def test_the_end_value_counts_water_on_its_way_to_the_next_dam(desk):
    """A release earns 60 a MWh and costs 50, but only if the lower dam's share is not lost."""
    upper = {"reservoir": "upper", "tailwater_m": 100, "turbine": MACHINE}
    lower = {"reservoir": "lower", "tailwater_m": 0, "turbine": MACHINE}
    reservoirs = {
        "upper": lake(200, 10, 5, downstream="lower", travel_time_h=3),
        "lower": lake(100, 10, 5),
    }
    outcome = desk.bid(
        desk.day(40, h23=60),
        store=None,
        reservoirs=reservoirs,
        plants={"a": upper, "b": lower},
        bid={"end_value_per_mwh": 50},
    )
    assert outcome.tables["bids"].bid_mw.tolist() == approx(desk.day(0, h23=19.62), abs=0.01)


def test_the_reserve_holds_for_a_dam(desk):
    outcome = desk.bid(
        desk.day(-1, h12=100),
        store=None,
        reservoirs={"dam": lake(100, 1, HOUR_HM3)},
        plants={"house": {"reservoir": "dam", "tailwater_m": 0, "turbine": MACHINE}},
        bid={"keep_one_hour_reserve": True},
    )
    assert outcome.summary["revenue"] == approx(9.81 / 2 * 100, rel=1e-3)
