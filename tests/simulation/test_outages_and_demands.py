"""Outages, the water left, and releases for demands further down."""

import numpy as np
import pytest

import headrace

DAY_HM3 = 0.0864


def days_of(outcome, name, table="reservoirs"):
    rows = outcome.tables[table]
    return rows[rows[table[:-1]] == name]


def out(first, last, **unit):
    return {"start": f"2000-10-0{first}", "end": f"2000-10-0{last + 1}", **unit}


@pytest.mark.parametrize("unit_loading", ["one_by_one", "best"])
def test_outages_and_availability_take_their_share_of_the_flow(dam, unit_loading):
    turbine = dam.turbine | {"outages": [out(2, 2, unit=1), out(5, 5)]}
    share = dam.series([1, 1, 1, 0.7, 1, 1])
    plant = {"turbine": turbine, "outages": [out(3, 3)], "available_pu": share}
    lake = {"inflow_m3s": 100, "start_hm3": 86.4}
    outcome = dam.run(6, lake, plant, {"target_m3s": 100}, unit_loading=unit_loading)
    days = days_of(outcome, "plant", "plants")
    np.testing.assert_allclose(days.turbine_m3s, [100, 50, 0, 70, 0, 100])
    np.testing.assert_allclose(days.power_mw, 0.88 * days.turbine_m3s)
    np.testing.assert_allclose(days_of(outcome, "lake").spill_m3s, [0, 50, 100, 30, 100, 0])
    assert "missed while units are out on 4 days, first on 2000-10-02" in dam.notes(outcome)
    assert "outages" not in dam.notes(outcome)


def test_a_pump_that_is_out_cuts_the_day_shifts(dam):
    """The shifts would turbine 5 h of 100 m³/s and 11 h of 70; one pump returns 8 h of 50."""
    plant = {"pump": dam.pump | {"outages": [out(2, 2, unit=2), out(3, 3)]}}
    outcome = dam.run(3, {"inflow_m3s": 25}, plant, {"target_m3s": 25}, rule="night_shift")
    days = days_of(outcome, "plant", "plants")
    np.testing.assert_allclose(24 * days.pump_m3s, [670, 400, 0], atol=1e-6)


def test_the_water_left_and_that_on_its_way_count_in_the_present_worth(dam):
    """The lake falls from 43.2 to 25.92 hm³, where a hm³ is worth 500 and 700 at those ends."""
    value = {"storage_hm3": [0, 86.4], "value_per_hm3": [1000, 0]}
    lake = {"downstream": "pond", "travel_time_h": 36, "release_before_m3s": 20}
    pond = {"max_hm3": 100, "start_hm3": 0}

    def summary(of_lake, of_pond):
        more = {"reservoirs": {"pond": pond | of_pond}}
        holds = {"pond": {"target_m3s": 0}}
        return dam.run(4, lake | of_lake, None, {"target_m3s": 50}, more, reservoirs=holds).summary

    plain, valued = (
        summary({}, {}),
        summary({"end_value_per_hm3": value}, {"end_value_per_hm3": 10}),
    )
    assert valued["end_value"] == pytest.approx(17.28 * (10 - 600))
    gain = valued["present_worth"] - plain["present_worth"]
    assert gain == pytest.approx(valued["end_value"] * 1.095 ** (-4 / 365))
    assert "end_value" not in plain


def test_a_value_on_the_water_left_lowers_the_best_regulation(dam):
    """A hm³ earns about 9,300 in the turbines."""
    for value, best in ((5e3, 1.0), (2e4, 0.5)):
        outcome = dam.run(5, {"inflow_m3s": 50, "end_value_per_hm3": value}, regulations=[0.5, 1])
        assert outcome.summary["regulation"] == best
        assert "end_value_per_hm3" not in dam.notes(outcome)


def serving(dam, days, lake, reservoirs, demand_m3s, **own):
    more = {"reservoirs": reservoirs, "withdrawals": {"town": {"reservoir": "weir"}}}
    more["withdrawals"]["town"]["demand_m3s"] = demand_m3s
    rule = {"target_m3s": 0, "releases_for": "weir"}
    return dam.run(days, {"release_before_m3s": 0} | lake, None, rule, more, reservoirs=own)


def test_a_dam_releases_what_the_river_below_lacks_one_travel_time_earlier(dam):
    lake = {"downstream": "mouth", "travel_time_h": 24}
    below = {
        "mouth": {"inflow_m3s": dam.series([0, 5, 50, 0, 10]), "downstream": "weir"},
        "weir": {"environmental_flow_m3s": 4},
    }
    outcome = serving(dam, 5, lake, below, dam.series([30, 30, 30, 30, 2]))
    np.testing.assert_allclose(days_of(outcome, "lake").release_m3s, [29, 0, 34, 0, 0], atol=1e-6)
    supplied = outcome.tables["withdrawals"].supplied_m3s
    np.testing.assert_allclose(supplied, [0, 30, 30, 30, 2], atol=1e-6)  # none can reach day one


def test_the_lakes_below_are_emptied_first_and_then_the_upper_ones_in_turn(dam):
    lake = {"downstream": "weir", "start_hm3": 40 * DAY_HM3}
    below = {
        "weir": {"max_hm3": 10, "start_hm3": 45 * DAY_HM3},
        "side": {"max_hm3": 10, "downstream": "weir"},
    }
    own = {"weir": {"target_m3s": 0}, "side": {"target_m3s": 0, "releases_for": "weir"}}
    outcome = serving(dam, 4, lake, below, 30, **own)
    np.testing.assert_allclose(days_of(outcome, "lake").release_m3s, [0, 15, 25, 0], atol=1e-6)
    np.testing.assert_allclose(days_of(outcome, "side").release_m3s, [0, 0, 5, 30], atol=1e-6)
    np.testing.assert_allclose(outcome.tables["withdrawals"].supplied_m3s, 30)


def test_a_reservoir_that_is_not_below_is_refused(dam):
    with pytest.raises(headrace.InputError, match=r"lake\.releases_for: `weir` is not below it"):
        serving(dam, 1, {}, {"weir": {}}, 1)
