"""Spillways and soft limits under a rule. A metre of the lake holds 100 m³/s for a day."""

import numpy as np
import pytest

CREST = {"level_m": [105, 110], "flow_m3s": [0, 500]}
NO_PLANT = {"turbine": {"max_flow_m3s": 1e-9, "efficiency": 0.9}}


def lake_days(dam, days, target=0, plant=None, **lake):
    outcome = dam.run(days, lake, plant, {"target_m3s": target}, min_power_pu=0)
    return outcome.tables["reservoirs"], outcome


def test_a_flood_rises_over_a_crest_and_runs_off_by_its_rating(dam):
    inflow = dam.series([400, 0, 0])
    days, outcome = lake_days(dam, 3, plant=NO_PLANT, inflow_m3s=inflow, spillway={"crest": CREST})
    np.testing.assert_allclose(days.spill_m3s, [200, 100, 50], rtol=1e-6)
    np.testing.assert_allclose(days.level_m, [107, 106, 105.5])
    assert "greatest storage" not in dam.notes(outcome)


def test_the_turbines_run_flat_out_above_a_crest(dam):
    days, _ = lake_days(dam, 2, inflow_m3s=dam.series([300, 0]), spillway={"crest": CREST})
    np.testing.assert_allclose(
        days[["turbine_m3s", "spill_m3s"]], [[100, 100], [100, 0]], atol=1e-6
    )


def test_a_flood_beyond_the_spillway_overtops_with_a_warning(dam):
    days, outcome = lake_days(dam, 1, inflow_m3s=2000, spillway={"crest": CREST})
    assert (days.level_m[0], days.spill_m3s[0]) == pytest.approx((110, 1400))
    assert "it spills more than its `spillway` can pass on 2000-10-01" in dam.notes(outcome)


@pytest.mark.parametrize(
    ("outlets", "levels_m"),
    [
        ({"spillway": {"gates": 50}}, [103.5, 102, 101]),
        ({"max_spill_m3s": 0}, [104, 103, 102]),
        ({"max_release_m3s": 120}, [103.8, 102.6, 101.4]),
        ({}, [101, 101, 101]),
    ],
)
def test_a_lake_above_its_flood_limit_is_drawn_down_as_fast_as_it_can_be(dam, outlets, levels_m):
    limit = {"max_level_m": {"value": 101, "cost_per_hm3_h": 5}}
    days, outcome = lake_days(dam, 3, soft_limits=limit, **outlets)
    np.testing.assert_allclose(days.level_m, levels_m)
    above_hm3 = [8.64 * (level - 101) for level in levels_m if level > 101]
    assert list(outcome.tables.get("breaches", {}).get("breach", ())) == pytest.approx(above_hm3)
    assert ("the highest level in `soft_limits` is broken" in dam.notes(outcome)) == bool(outlets)
    assert "soft_limits.max_level_m.cost_per_hm3_h" in dam.notes(outcome)


def test_the_target_stops_at_a_soft_lowest_level_and_the_environmental_flow_does_not(dam):
    limit = {"min_level_m": {"value": 104.5}}
    days, _ = lake_days(dam, 2, target=100, soft_limits=limit, environmental_flow_m3s=10)
    np.testing.assert_allclose(days.turbine_m3s, [40, 0], atol=1e-9)
    np.testing.assert_allclose(days.level_m, [104.5, 104.4])
