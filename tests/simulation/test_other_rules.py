"""Cascades, rule curves, replay and rules in Python."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace import InputError
from headrace.river import arrivals_m3s


def days_of(outcome, name="lake"):
    return outcome.tables["reservoirs"].query("reservoir == @name")


def cascade(dam, **lower):
    return {
        "reservoirs": {"lower": {"curve": dam.curve, "start_hm3": 43.2, **lower}},
        "plants": {"second": {"reservoir": "lower", "tailwater_m": 0, "turbine": dam.turbine}},
    }


@pytest.mark.parametrize("hours", [0, 6, 24, 60, 200])
def test_water_reaches_the_next_dam_as_the_physics_routes_it(dam, hours):
    lake = {"downstream": "lower", "travel_time_h": hours, "release_before_m3s": 7}
    releases = np.array([40.0, 20, 0, 50, 30])
    own = {"target_m3s": dam.series(releases)}
    outcome = dam.run(5, lake, own=own, more=cascade(dam, inflow_m3s=1), regulation=0.5)
    expected = arrivals_m3s(releases, np.full(5, 24.0), hours, 7)
    assert days_of(outcome, "lower").upstream_m3s.tolist() == approx(expected)


def test_a_lower_dams_regulation_is_a_share_of_the_whole_natural_flow(dam):
    lake = {"downstream": "lower", "inflow_m3s": 40}
    outcome = dam.run(1, lake, more=cascade(dam, inflow_m3s=20), regulation=0.5)
    assert outcome.tables["plants"].power_mw.tolist() == approx(
        [0.008 * 20 * 105.1, 0.008 * 30 * 105.05]
    )
    own = {"lower": {"regulation": 0.8}}
    outcome = dam.run(1, lake, more=cascade(dam, inflow_m3s=20), regulation=0.5, reservoirs=own)
    assert outcome.tables["plants"].turbine_m3s.tolist() == approx([20, 48])


def test_a_pond_without_storage_passes_everything_on_and_sets_the_tailwater_above(dam):
    more = cascade(dam, curve=30, start_hm3=None)
    plant = {"downstream": "lower", "tailwater_m": None}
    outcome = dam.run(1, {"inflow_m3s": 40}, plant, {"target_m3s": 40}, more, rule="night_shift")
    upper, lower = outcome.tables["plants"].itertuples()
    assert upper.peak_mw == approx(0.8 * (105 - 30))
    assert (lower.peak_mw, lower.night_mw) == approx((0.008 * 40 * 30,) * 2)


def test_a_lake_without_turbines_releases_its_target_through_its_outlet(dam):
    top = {"max_hm3": 100, "inflow_m3s": 50, "start_hm3": 50, "downstream": "lake"}
    outcome = dam.run(more={"reservoirs": {"top": top}}, regulation=0.6)
    assert days_of(outcome, "top")[["spill_m3s", "shortage_m3s"]].values.tolist() == [[30, 0]]
    assert days_of(outcome).upstream_m3s.item() == approx(30)


def test_two_plants_are_loaded_in_order_and_each_has_its_own_way(dam):
    side = {"reservoir": "lake", "downstream": "basin", "tailwater_m": 5, "turbine": dam.turbine}
    more = {
        "reservoirs": {"river": {}, "basin": {}},
        "plants": {"side": side},
        "withdrawals": {
            "farms": {"reservoir": "lake", "demand_m3s": 10, "to": "river", "return_share": 0.3}
        },
    }
    sections = {"lake": {"inflow_m3s": 140, "downstream": "river"}, "more": more}
    outcome = dam.run(**sections, own={"target_m3s": 130})
    assert outcome.tables["plants"].power_mw.tolist() == approx([84, 24])
    assert days_of(outcome, "river").upstream_m3s.item() == approx(103)
    assert days_of(outcome, "basin").upstream_m3s.item() == approx(30)
    with pytest.raises(InputError, match="the same `downstream`"):
        dam.run(**sections, own={"target_m3s": 130}, rule="night_shift")


@pytest.mark.parametrize(("above", "release"), [(10, 40), (-50, 0), (200, 100)])
def test_a_rule_curve_releases_down_to_the_curve_as_far_as_the_turbines_can(dam, above, release):
    lake = {"inflow_m3s": 30, "start_hm3": 43.2 + above * 0.0864}
    outcome = dam.run(1, lake, own={"rule_curve_hm3": [43.2] * 12}, rule="rule_curve")
    assert days_of(outcome).release_m3s.item() == approx(release)


def test_the_curve_is_met_at_the_months_end_and_is_straight_in_between(dam):
    curve = [43.2] * 9 + [43.2 - 31 * 0.864, 43.2, 43.2]  # 10 m³/s down through October
    outcome = dam.run(31, {"inflow_m3s": 30}, own={"rule_curve_hm3": curve}, rule="rule_curve")
    assert days_of(outcome).turbine_m3s.tolist() == approx([40] * 31)


@pytest.mark.parametrize(("above", "turbine", "spill"), [(200, 100, 130), (-50, 15, 0)])
def test_a_curves_file_may_ask_for_spill_and_a_firm_release(dam, tmp_path, above, turbine, spill):
    rows = {"reservoir": "lake", "month": range(1, 13), "storage_hm3": 43.2}
    file = tmp_path / "rule_curve.csv"
    pd.DataFrame(rows | {"spill_to_target": True, "min_release_m3s": 15}).to_csv(file, index=False)
    lake = {"inflow_m3s": 30, "start_hm3": 43.2 + above * 0.0864}
    (day,) = days_of(dam.run(1, lake, rule="rule_curve", rule_curve=file)).itertuples()
    assert (day.turbine_m3s, day.spill_m3s) == approx((turbine, spill))


def test_replay_turbines_what_it_can_of_the_release_and_never_shuts_a_unit(dam):
    own = {"replay": {"release_m3s": dam.series([5, 60, 130])}}
    days = days_of(dam.run(3, {"environmental_flow_m3s": 1}, own=own, rule="replay"))
    assert days.turbine_m3s.tolist() == approx([4, 59, 100])
    assert days.level_m.tolist() == approx([104.95, 104.35, 103.05])
    assert not days.shortage_m3s.any()


def test_replay_with_levels_follows_them_and_books_what_does_not_balance(dam):
    replay = {"release_m3s": 50, "turbine_m3s": 40, "level_m": dam.series([104, 106])}
    lake = {"inflow_m3s": 50, "start_hm3": None}
    outcome = dam.run(2, lake, own={"replay": replay}, rule="replay")
    assert outcome.tables["plants"].power_mw.tolist() == approx([0.32 * 104, 0.32 * 105])
    assert days_of(outcome).spill_m3s.tolist() == approx([10, 10])
    assert days_of(outcome).unaccounted_m3s.tolist() == approx([0, 200])
    assert "do not balance" in dam.notes(outcome)


def test_replay_says_where_the_record_cannot_be_followed(dam):
    replay = {"release_m3s": dam.series([30, 120]), "turbine_m3s": dam.series([40, 120])}
    lake = {"inflow_m3s": 50, "start_hm3": 86.4}
    notes = dam.notes(dam.run(2, lake, own={"replay": replay}, rule="replay"))
    assert "It is cut to the release" in notes
    assert "overflows, beyond the observed release, on 2000-10-01" in notes
    assert "cannot take the observed flow on 2000-10-02" in notes


def test_a_dam_can_be_replayed_above_one_that_is_swept(dam):
    own = {"rule": "replay", "replay": {"turbine_m3s": 40}}
    outcome = dam.run(1, {"downstream": "lower", "inflow_m3s": 40}, own=own, more=cascade(dam))
    assert outcome.tables["plants"].turbine_m3s.tolist() == approx([40, 36])
    assert len(outcome.tables["sweep"]) == 11


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": "replay"}, "simulation.reservoirs.lake: nothing to replay"),
        ({"rule": "rule_curve"}, "simulation.reservoirs.lake: no rule curve"),
        ({"rule": "rule_curve", "own": {"rule_curve_hm3": [105] * 12}}, "from 0 to 86.4 hm3"),
        ({"reservoirs": {"lak": {}}}, "Did you mean `lake`"),
        ({"own": {"target_m3s": -1}}, "cannot be negative"),
        ({"regulations": []}, "simulation.regulation: missing"),
        (
            {"rule": "replay", "own": {"replay": {"release_m3s": 1, "level_m": 344}}},
            "344 m on 2000-10-01 is not on the reservoir's `curve`",
        ),
    ],
)
def test_a_rule_that_lacks_something_is_refused(dam, settings, message):
    with pytest.raises(InputError, match=message):
        dam.run(**settings)


def test_a_python_rule_sees_the_morning_and_sets_the_target(dam):
    seen = []

    def rule(day):
        seen.append((day.date.day, day.level_m, day.inflow_m3s, day.storages_hm3["lake"]))
        return 40 if day.level_m > 104.9 else 20

    outcome = headrace.simulate(dam.study(2, {"inflow_m3s": 10}), rule)
    assert seen == [approx((1, 105, 10, 43.2)), approx((2, 104.7, 10, 40.608))]
    assert days_of(outcome).turbine_m3s.tolist() == approx([40, 20])
    assert outcome.summary["rule"] == "python"


def test_the_steady_rate_written_in_python_gives_the_same_days(dam):
    lake = {"inflow_m3s": dam.series([300] * 5 + [0] * 25), "downstream": "lower"}
    study = dam.study(30, lake, more=cascade(dam), regulation=0.9)
    built_in = headrace.simulate(study).tables

    def steady(day):
        return 0.9 * day.mean_inflow_m3s

    for rule in (steady, {"lower": steady}):
        tables = headrace.simulate(study, rule).tables
        pd.testing.assert_frame_equal(tables["reservoirs"], built_in["reservoirs"])


@pytest.mark.parametrize("target", [None, -1, float("nan"), float("inf"), "40"])
def test_a_python_rule_must_return_a_flow(dam, target):
    with pytest.raises(InputError, match="for `lake` on 2000-10-01"):
        headrace.simulate(dam.study(), lambda day: target)
