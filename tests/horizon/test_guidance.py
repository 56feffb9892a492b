import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace.horizon import Step
from headrace.horizon.passes.prices import with_prices_that_follow
from headrace.horizon.stepping import Stepper
from headrace.plugins import plugins_of
from tests.horizon.networks import NO_LOOK_AHEAD, SHORT_STEPS, by_day, town


def with_dam(n, start_mwh=240, **attributes):
    attributes = {"p_nom": 10, "max_hours": 100, "p_min_pu": 0} | attributes
    n.add("StorageUnit", "dam", bus="town", state_of_charge_initial=start_mwh, **attributes)
    return n


def test_water_is_worth_the_fuel_that_it_saves():
    n = with_dam(town(gas_cost=by_day(20, 20, 20, 70)), start_mwh=100, efficiency_dispatch=0.9)
    run = headrace.solve(n, steps=SHORT_STEPS)
    assert run.water_values["dam"].tolist() == approx([63] * 4, rel=0.02)
    assert run.water_values.index.tolist() == list(pd.date_range("2015-01-01", periods=4))
    assert [len(levels) for levels in run.levels.values()] == [4, 24, 96]
    assert run.levels["step 1"]["dam"].tolist() == approx([100, 100, 100, 0])


@pytest.mark.parametrize(("guidance", "used_mwh"), [("values", 10), ("levels", 0)])
def test_a_window_leaves_its_target_for_a_peak_that_the_daily_mean_hid(guidance, used_mwh):
    cost = by_day(20, 20, 20, 70)
    cost[12] = 300
    n = with_dam(town(gas_cost=cost), start_mwh=200)
    headrace.solve(n, steps=[Step(None, 24), Step(1)], guidance=guidance)
    assert n.storage_units_t.p["dam"].iloc[:24].sum() == approx(used_mwh)


@pytest.mark.parametrize(("days", "cost"), [(0, 24_800), (0.25, 24_800 - 10 * (140 - 40))])
def test_look_ahead_sees_the_peak_just_past_the_edge(days, cost):
    prices = by_day(50, 50)
    prices[23:25] = 40, 140
    n = with_dam(
        town(2, gas_cost=prices), start_mwh=0, p_min_pu=-1, max_hours=1, standing_loss=1e-9
    )
    run = headrace.solve(n, "myopic", steps=[Step(1)], look_ahead_days=days)
    assert run.cost == approx(cost)


def test_the_slides_preset_is_the_published_method():
    run = headrace.solve(with_dam(town(days=43)), preset="slides")
    assert run.steps == (Step(None, 24), Step(20, 4), Step(5))
    assert run.windows.groupby("step").size().tolist() == [1, 3, 9]


def test_step_one_leaves_water_for_the_minimum_flow_and_pumping_is_not_netted_off():
    n = with_dam(town(gas_cost=by_day(90, 20, 20, 20)), start_mwh=300)
    run = headrace.solve(n, steps=NO_LOOK_AHEAD, min_flows={"dam": 2})
    assert n.storage_units_t.p["dam"].resample("D").sum().tolist() == approx([156, 48, 48, 48])
    assert run.windows["status"].eq("optimal").all()
    n = with_dam(town(days=1), start_mwh=0, p_min_pu=-1, efficiency_store=0.5)
    assert headrace.solve(n, min_flows={"dam": 2}).cost == approx(24 * (10 + 4 - 2) * 50)


def test_spill_counts_towards_the_minimum_flow():
    n = with_dam(town(load=1.0), start_mwh=0, inflow=5)
    headrace.solve(n, steps=SHORT_STEPS, min_flows={"dam": 3})
    t = n.storage_units_t
    assert (t.p_dispatch["dam"] + t.spill["dam"]).min() > 3 - 1e-6


def test_a_minimum_over_several_hours_binds_across_the_windows_edge():
    prices = np.tile(np.where(np.arange(24) == 12, 90.0, 20.0), 4)
    n = with_dam(town(gas_cost=prices), start_mwh=140, min_release_hours=6)
    headrace.solve(n, steps=NO_LOOK_AHEAD, min_flows={"dam": 1})
    release = n.storage_units_t.p["dam"]
    assert release.rolling(6).sum().min() == approx(6)
    assert release.min() == approx(0)


def test_the_daily_minimum_shapes_the_first_step():
    n = with_dam(town(gas_cost=by_day(90, 20, 20, 20)), start_mwh=300, min_daily_release=3)
    run = headrace.solve(n, steps=[Step(None, 6), Step(1)])
    assert run.levels["step 1"]["dam"].iloc[3::4].tolist() == approx([216, 144, 72, 0])


def test_a_minimum_flow_without_the_water_for_it_is_named():
    with pytest.raises(headrace.SolveError, match="min_release` of `dam` cannot be met"):
        headrace.solve(with_dam(town(), start_mwh=10), steps=SHORT_STEPS, min_flows={"dam": 2})


def test_a_store_follows_a_rule_curve():
    n = with_dam(town(gas_cost=by_day(90, 20, 20, 20)), start_mwh=400)
    headrace.solve(n, steps=NO_LOOK_AHEAD, guide_levels={"dam": by_day(350, 200, 150, 0)})
    assert n.storage_units_t.state_of_charge["dam"].iloc[23::24].tolist() == approx(
        [350, 200, 150, 0]
    )


@pytest.mark.parametrize(("renew_days", "third_day_mwh"), [(1, 240), (10, 120)])
def test_guidance_on_expected_inflow_is_renewed_from_the_real_level(renew_days, third_day_mwh):
    """The 360 MWh that were expected on the first day never come."""
    n = with_dam(town(gas_cost=by_day(10, 50, 90, 70)), start_mwh=360)
    n.storage_units_t.inflow["dam"] = 0.0
    run = headrace.solve(
        n,
        steps=[Step(None, 24), Step(1)],
        guidance="levels",
        expected_inflows={"dam": by_day(15, 0, 0, 0)},
        renew_days=renew_days,
    )
    used = n.storage_units_t.p["dam"].resample("D").sum()
    assert used.tolist() == approx([0, 0, third_day_mwh, 360 - third_day_mwh])
    assert len(run.misses) > 0


def test_an_expected_flood_that_never_comes_costs_money():
    n = with_dam(town(gas_cost=by_day(50, 10, 10, 90)), start_mwh=240)
    knowing = headrace.solve(n, steps=NO_LOOK_AHEAD).cost
    hoping = headrace.solve(n, steps=NO_LOOK_AHEAD, expected_inflows={"dam": by_day(0, 0, 10, 0)})
    assert hoping.cost - knowing == approx(240 * (90 - 50))
    assert hoping.lower_bound <= knowing * (1 + 1e-9)


@pytest.mark.parametrize(
    ("seam", "dear_day", "renew_days"),
    [(20, 22, None), (20, 27, None), (20, 45, None), (45, 47, 25)],
)
def test_water_for_exactly_one_dear_day_is_not_spent_before_a_seam(seam, dear_day, renew_days):
    """After the seam, any water value from 40 to 90 fits step 2's window."""
    cost = np.r_[[50] * seam, [40] * 30]
    cost[dear_day] = 90
    n = town(days=len(cost), gas_cost=by_day(*cost))
    n.add("StorageUnit", "dam", bus="town", p_nom=10, max_hours=50, p_min_pu=0,
          state_of_charge_initial=240)  # fmt: skip
    assert headrace.solve(n, renew_days=renew_days).cost == approx(240 * (cost.sum() - 90))


def test_the_bound_moves_the_prices_that_a_store_sets_with_its_value():
    n = with_dam(town(1), efficiency_dispatch=0.8)
    n.add("Bus", ["near", "far"])
    n.add("Link", ["to near", "to far"], bus0="town", bus1=["near", "far"], p_nom=5)
    plan = Stepper(n, plugins_of).plan
    buses = plan.of.program.row("Bus-nodal_balance", ["town", "near", "far"])
    dam = plan.of.program.row("StorageUnit-energy_balance", ["dam"])
    plan.relaxed_duals[:2, buses], plan.relaxed_duals[:2, dam] = [[50, 50, 70], [90, 50, 70]], 40
    steady = plan.relaxed_duals[:2].copy()
    steady[:, dam] = 48
    moved = with_prices_that_follow(plan, slice(0, 2), steady)
    assert moved[:, buses].tolist() == [approx([60, 60, 70]), [90, 50, 70]]
