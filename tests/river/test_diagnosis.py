"""A river limit that leaves no schedule is named, with the time at which it must break."""

import numpy as np
import pytest

import headrace
from headrace.errors import InputError, SolveError
from tests.river.cases import HOUR_HM3, IDEAL, grid, market, plant, pond

pytestmark = pytest.mark.slow


def failure(n, *river):
    headrace.add_river(n, *river)
    with pytest.raises(SolveError) as error:
        headrace.solve(n)
    return str(error.value)


def test_a_flood_names_the_greatest_release_and_the_hour_in_which_the_lake_is_full():
    """Room for 100 hours of 1 m³/s fills in the 6th hour of a flood that is 18 m³/s too large."""
    flood = np.where(np.arange(48) >= 30, 30.0, 0.0)
    lake = pond(50, max_hm3=100 * HOUR_HM3, inflow_m3s=flood, max_release_m3s=12)
    text = failure(market([10] * 48), {"lake": lake}, {"dam": plant()})
    assert "reservoirs.lake.max_release_m3s cannot be kept from 2030-01-02 11:00" in text
    assert "`lake` is full (at its `max_level_m` or `max_hm3`)" in text
    assert "must-run" not in text


def test_each_limit_that_water_is_short_for_is_named_in_its_hour():
    lakes = {
        "a": pond(5, min_release_m3s=2),
        "b": pond(7, environmental_flow_m3s=2),
        "c": pond(9),
        "d": {"inflow_m3s": np.array([0, 0, 0, 0, 0, 9.0]), "max_ramp_up_m3s_per_h": 1},
    }
    town = {"town": {"reservoir": "c", "demand_m3s": 2}}
    lines = failure(market([10] * 6), lakes, {"dam": plant("a")}, town).splitlines()[1:]
    assert [line.split(", ")[0] for line in lines] == [
        "reservoirs.a.min_release_m3s cannot be kept from 2030-01-01 02:00:00",
        "reservoirs.b.environmental_flow_m3s cannot be kept from 2030-01-01 03:00:00",
        "withdrawals.town.demand_m3s cannot be kept from 2030-01-01 04:00:00",
        "reservoirs.d.max_ramp_up_m3s_per_h cannot be kept from 2030-01-01 05:00:00",
    ]
    assert "`a` is empty" in lines[0]


def test_a_level_that_cannot_be_reached_and_forced_pumping_without_water_are_named():
    lakes = {
        "rising": pond(1, min_hm3=np.array([0, 0, 1.0])),
        "upper": pond(0, travel_time_h=5),
        "basin": {"curve": 0, "max_hm3": 1, "start_hm3": 15 * HOUR_HM3, "end_hm3": 0},
    }
    pumped = plant("upper", pump=IDEAL, downstream="basin", pump_below_price=20)
    text = failure(market([10] * 3), lakes, {"dam": pumped})
    assert "plants.dam.pump_below_price cannot be kept from 2030-01-01 01:00" in text
    assert "rising: `min_level_m` or `min_hm3` cannot be kept from 2030-01-01 02:00" in text


def test_a_load_that_a_limit_on_release_leaves_unserved_names_both():
    n = grid(3)
    n.add("Load", "town", bus="grid", p_set=[2, 8, 2])
    n.add("Generator", "diesel", bus="grid", p_nom=0, marginal_cost=1)
    text = failure(n, {"lake": pond(100, max_release_m3s=5)}, {"dam": plant()})
    assert "The load at bus `grid` cannot be served" in text
    assert "up to 3.095 short" in text  # 8 MW less 5 m³/s at 100 m
    assert "reservoirs.lake.max_release_m3s cannot be kept from 2030-01-01 01:00" in text


def test_a_start_above_the_highest_level_names_that_key():
    curve = {"level_m": [90, 100], "storage_hm3": [0, 10]}
    with pytest.raises(InputError, match=r"above `max_level_m`, .* \(99 m against 98 m\)"):
        headrace.add_river(grid(2), {"lake": {"curve": curve, "max_level_m": 98, "start_hm3": 9}})
