"""Each way in which PyPSA's own rolling horizon, or a component, goes wrong in silence."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace.horizon import Step
from tests.horizon.networks import (
    NO_LOOK_AHEAD,
    SHORT_STEPS,
    audit,
    by_day,
    optimum,
    random_network,
    town,
)


def test_an_infeasible_window_stops_the_run_and_the_finished_ones_are_kept():
    load = np.full(96, 10.0)
    load[[60, 61]] = 130
    n = town(load=load)
    with pytest.raises(headrace.SolveError) as error:
        headrace.solve(n, steps=NO_LOOK_AHEAD)
    message = str(error.value)
    assert "window 2015-01-03 00:00:00 to 2015-01-03 23:00:00" in message
    assert "bus `town`" in message
    assert "2 snapshots, first at 2015-01-03 12:00:00, 2015-01-03 13:00:00" in message
    assert "up to 30 short" in message
    assert n.generators_t.p["gas"].iloc[:48].tolist() == approx([10] * 48)
    assert n.generators_t.p["gas"].iloc[48:].isna().all()


@pytest.mark.parametrize(
    ("options", "cost"),
    [({"steps": SHORT_STEPS}, 14_400), ({"steps": NO_LOOK_AHEAD, "guidance": "levels"}, 14_400),
     ({"method": "myopic", "steps": [Step(1)]}, 26_400)],
)  # fmt: skip
def test_a_day_of_water_is_saved_for_the_dear_day_unless_the_windows_are_myopic(options, cost):
    n = town(gas_cost=by_day(20, 20, 20, 70))
    n.add("StorageUnit", "dam", bus="town", p_nom=10, max_hours=24, p_min_pu=0,
          state_of_charge_initial=240)  # fmt: skip
    assert headrace.solve(n, **options).cost == approx(cost)


def test_a_cyclic_store_carries_its_level_on_and_ends_where_it_began():
    n = town(gas_cost=by_day(70, 20, 70, 20))
    n.add("StorageUnit", "lake", bus="town", p_nom=10, max_hours=24, cyclic_state_of_charge=True)
    run = headrace.solve(n, steps=NO_LOOK_AHEAD)
    assert run.cost == approx(960 * 20)
    assert n.storage_units_t.state_of_charge["lake"].iloc[23::24].tolist() == approx([0, 240] * 2)
    assert audit(n)[0] < 1e-5


@pytest.mark.parametrize(
    "options", [{"steps": NO_LOOK_AHEAD}, {"steps": SHORT_STEPS, "guidance": "levels"}]
)
def test_budgets_bind_once_over_the_whole_period(options):
    n = town(gas_cost=by_day(30, 50, 90, 40))
    n.add("Carrier", "coal", co2_emissions=0.5)
    n.add("Generator", "straw", bus="town", p_nom=5, e_sum_max=120)
    n.add("Generator", "coal", bus="town", carrier="coal", p_nom=5, efficiency=0.5)
    n.add("Generator", "oil", bus="town", p_nom=1, marginal_cost=100, e_sum_min=12)
    n.add("GlobalConstraint", "co2", sense="<=", constant=180)
    whole = optimum(n)
    run = headrace.solve(n, **options)
    assert n.generators_t.p[["straw", "coal", "oil"]].sum().tolist() == approx([120, 180, 12])
    assert run.cost == approx(whole.objective)
    assert n.global_constraints.at["co2", "mu"] == approx(whole.global_constraints.at["co2", "mu"])


def test_myopic_windows_share_a_budget_by_their_length():
    n = town()
    n.add("Generator", "straw", bus="town", p_nom=10, e_sum_max=400)
    headrace.solve(n, "myopic", steps=[Step(1)])
    assert n.generators_t.p["straw"].resample("D").sum().tolist() == approx([100] * 4)


def river_with_delay(cyclic):
    n = town()
    n.add("Bus", "source")
    n.add("Generator", "spring", bus="source", p_nom=10, marginal_cost=1)
    n.add("Link", "reach", bus0="source", bus1="town", p_nom=10, delay=2, cyclic_delay=cyclic)
    return n


@pytest.mark.parametrize(("cyclic", "dry_hours"), [(False, 2), (True, 0)])
@pytest.mark.oldest
def test_water_in_transit_arrives_in_the_next_window(cyclic, dry_hours):
    n = river_with_delay(cyclic)
    run = headrace.solve(n, steps=NO_LOOK_AHEAD)
    assert (-n.links_t.p1["reach"]).tolist() == approx([0] * dry_hours + [10] * (96 - dry_hours))
    assert run.cost == approx(10 * (96 - dry_hours) + 500 * dry_hours)


def test_a_delay_of_two_hours_is_not_a_whole_day_in_the_daily_step():
    run = headrace.solve(river_with_delay(cyclic=False), steps=NO_LOOK_AHEAD)
    assert run.windows.query("step == 1")["cost"].sum() == approx(940 + 1000 + 20)


@pytest.mark.slow
@pytest.mark.oldest
def test_no_input_changes_and_the_objective_is_the_whole_periods():
    n = random_network(3)
    before = n.copy()
    run = headrace.solve(n, steps=SHORT_STEPS, end_levels={"tank": 1}, min_flows={"dam": 0.1})
    for c in before.components:
        outputs = c.defaults.index[c.defaults["status"] == "Output"]
        after = n.c[c.name]
        pd.testing.assert_frame_equal(
            after.static.drop(columns=outputs, errors="ignore"),
            c.static.drop(columns=outputs, errors="ignore"),
        )
        assert set(after.dynamic) == set(c.dynamic)
        for attribute in set(c.dynamic) - set(outputs):
            pd.testing.assert_frame_equal(after.dynamic[attribute], c.dynamic[attribute])
    assert n.objective == approx(run.cost) == audit(n)[1]
    assert n.statistics.opex().sum() == approx(run.cost)


@pytest.mark.slow
def test_pypsa_states_one_short_model_for_all_windows_of_all_steps(monkeypatch):
    n = random_network(1, days=30)
    lengths, create = [], type(n.optimize).create_model

    def counted(self, **options):
        lengths.append(len(self._n.snapshots))
        return create(self, **options)

    monkeypatch.setattr(type(n.optimize), "create_model", counted)
    assert headrace.solve(n).fast_path
    assert len(lengths) == 1
    assert lengths[0] < 60


def test_a_store_in_one_mode_does_not_burn_energy_at_negative_prices():
    n = town(days=1, load=0.0)
    n.add("Generator", "market", bus="town", p_nom=100, p_min_pu=-1, marginal_cost=-10)
    n.add("StorageUnit", "pond", bus="town", p_nom=10, max_hours=0.5, efficiency_store=0.5)
    assert headrace.solve(n).cost == approx(-24 * 50 - 50)  # PyPSA's answer: both at once
    n.storage_units["one_mode"] = True
    run = headrace.solve(n)
    units = n.storage_units_t
    assert (units.p_store["pond"] * units.p_dispatch["pond"]).max() == approx(0, abs=1e-9)
    assert run.cost == approx(-12 * 100 + 11 * 50)  # twelve fillings, eleven emptyings


def test_all_three_weights_are_honoured_in_the_coarse_steps():
    n = town(freq="3h")
    n.snapshot_weightings.loc[:, ["objective", "stores", "generators"]] = [6.0, 3.0, 1.0]
    n.add("StorageUnit", "dam", bus="town", p_nom=10, state_of_charge_initial=96, max_hours=10)
    n.add("Generator", "straw", bus="town", p_nom=10, e_sum_max=64)
    run = headrace.solve(n, steps=NO_LOOK_AHEAD)
    # Of 10 MW in 32 snapshots, the dam gives 96 / 3 and the straw 64 / 1.
    assert run.windows.groupby("step")["cost"].sum().tolist() == approx([224 * 6 * 50] * 3)
    assert n.buses_t.marginal_price["town"].max() == approx(50)


def test_an_end_level_out_of_reach_is_reported_and_is_no_failure():
    n = town()
    n.add("StorageUnit", "dam", bus="town", p_nom=10, max_hours=100, p_min_pu=0, inflow=2)
    run = headrace.solve(n, steps=SHORT_STEPS, end_levels={"dam": 500})
    miss = run.misses.query("kind == 'end'").iloc[0]
    assert (miss.store, miss.level, miss.shortfall) == ("dam", approx(192), approx(308))
    assert run.cost == approx(960 * 50)
    assert "`dam` ends the period at 192" in run.notes[0].text


def test_a_floor_gives_way_before_load_is_shed():
    n = town(load=by_day(10, 10, 10, 105))
    n.add("Generator", "lost", bus="town", carrier="unserved", p_nom=200, marginal_cost=3000)
    n.add("StorageUnit", "dam", bus="town", p_nom=10, max_hours=50, p_min_pu=0,
          state_of_charge_initial=200)  # fmt: skip
    run = headrace.solve(n, steps=SHORT_STEPS, end_levels={"dam": 200})
    assert n.generators_t.p["lost"].sum() == approx(0)
    assert run.misses["shortfall"].tolist() == approx([120])


def test_a_level_set_just_after_a_windows_edge_is_reached():
    n = town()
    fixed = pd.Series(np.nan, n.snapshots)
    fixed.iloc[49] = 90
    n.add("StorageUnit", "pond", bus="town", p_nom=5, max_hours=20, state_of_charge_set=fixed)
    headrace.solve(n, "myopic", steps=[Step(1)])
    assert n.storage_units_t.state_of_charge["pond"].iloc[49] == approx(90)
    assert audit(n)[0] < 1e-5


def test_ramps_hold_across_each_edge_even_where_a_window_did_not_see_the_drop_coming():
    n = town(load=by_day(50, 10, 50, 10))
    n.add("Generator", "coal", bus="town", p_nom=50, marginal_cost=5, ramp_limit_up=0.1,
          ramp_limit_down=0.1)  # fmt: skip
    headrace.solve(n, steps=NO_LOOK_AHEAD)
    assert n.generators_t.p["coal"].diff().abs().max() == approx(5)
    assert audit(n)[0] < 1e-5
