"""Spillways, soft limits and outages. A metre of the lake holds 100 m³/s for 31 days."""

import numpy as np
import pytest

CURVE = {"level_m": [100, 104], "storage_hm3": [0, 4 * 267.84]}


@pytest.mark.parametrize("policy", ["guidance", "dynamic"])
def test_a_flood_stands_above_the_crest_at_the_level_that_passes_it(paper, policy):
    """January brings 400 m³/s, and the turbine takes 100. Half of the rest stays."""
    crest = {"level_m": [101, 104], "flow_m3s": [0, 300]}
    lake = {"curve": CURVE, "spillway": {"crest": crest}}
    outcome = paper.run(lake | {"inflow_m3s": {"monthly": [400] + [20] * 11}}, policy=policy)
    months = outcome.tables["reservoirs"]
    assert (months.level_m[0], months.spill_m3s[0]) == pytest.approx((102.5, 150))
    rated_m3s = np.interp(months.level_m, *crest.values())
    np.testing.assert_allclose(months.spill_m3s, rated_m3s, atol=1e-4)
    assert outcome.tables["shortfalls"].empty


def test_a_lake_above_its_flood_limit_is_drawn_down_and_reported(paper):
    lake = {"curve": CURVE, "inflow_m3s": 0, "start_level_m": 104, "end_hm3": 0}
    lake |= {"spillway": {"gates": 50}, "soft_limits": {"max_level_m": {"value": 102}}}
    years = {"start": "2002-01-01"}
    outcome = paper.run(lake, years=2, policy="guidance", test_years=years)
    assert outcome.tables["reservoirs"].level_m[0] == pytest.approx(102.5)
    missed = outcome.tables["shortfalls"]
    assert (missed.need[0], missed.shortfall_hm3[0]) == ("max_storage", pytest.approx(133.92))
    assert any("the flood limit is exceeded in 2001-01" in note.text for note in outcome.notes)


@pytest.mark.parametrize("policy", ["guidance", "dynamic"])
def test_an_outage_takes_only_its_days_and_its_units_from_a_month(paper, policy):
    """In April one of two units is out for 12 days, and the plant for 6, with 3 in common."""
    unit = {"unit": 1, "start": "2001-04-01", "end": "2001-04-13"}
    plant = {
        "turbine": paper.turbine | {"units": 2, "max_flow_m3s": 50, "outages": [unit]},
        "outages": [{"start": "2001-04-10", "end": "2001-04-16"}],
        "available_pu": {"monthly": [1, 0.4, 0] + [1] * 9},
    }
    outcome = paper.run({"inflow_m3s": 100}, plant, policy=policy)
    months, passed_m3s = outcome.tables["plants"], [100, 40, 0, (9 * 50 + 15 * 100) / 30, 100]
    np.testing.assert_allclose(months.turbine_m3s[:5], passed_m3s)
    np.testing.assert_allclose(months.power_mw, 0.8 * months.turbine_m3s)
    np.testing.assert_allclose(outcome.tables["reservoirs"].spill_m3s + months.turbine_m3s, 100)


def test_a_lake_is_drawn_down_before_an_outage(paper):
    lake = {"max_hm3": 500, "inflow_m3s": 50}
    plant = {"outages": [{"start": "2001-06-01", "end": "2001-08-01"}]}
    outcome = paper.run(lake, plant, policy="dynamic")
    assert outcome.summary["energy_gwh_per_year"] == pytest.approx(50 * 0.8 * 8.76, rel=1e-6)
    assert not outcome.tables["plants"].turbine_m3s[5:7].any()
