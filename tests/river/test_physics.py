import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from headrace.hydraulics import Curve, Lake, Powerhouse, Units, arrivals_m3s, kernels, stack

ETA = Curve.constant(0.9)
RISING = Curve.points([0, 10], [0.5, 0.9], held=True)


def test_a_table_is_extended_or_held_beyond_its_ends():
    assert Curve.points([0, 1, 3], [0, 2, 3])([-1, 0.5, 2, 5]).tolist() == [-2, 1, 2.5, 4]
    assert RISING([-5, 20]).tolist() == [0.5, 0.9]


def test_a_polynomial_starts_with_the_lowest_power():
    assert Curve.polynomial([1, 2, 3])(10) == 321


def test_pipes_lose_their_coefficient_times_the_velocity_head():
    two_m_per_s = 2 * np.pi  # through a diameter of 2 m, and 8 m/s through 1 m
    loss = Curve.pipe_loss([(2, 3.0), (1, 0.5)])(two_m_per_s)
    assert loss == pytest.approx((3 * 2**2 + 0.5 * 8**2) / (2 * 9.81))


def test_a_lake_gives_level_storage_area_and_evaporation():
    lake = Lake(Curve.polynomial([100, 2, -0.01]), Curve.points([100, 200], [0, 50]))
    assert lake.level_m(10) == pytest.approx(119)
    assert lake.storage_hm3(119) == pytest.approx(10)  # not the falling branch's 190
    assert lake.evaporation_hm3(10, depth_mm=200) == pytest.approx(9.5 * 0.2)
    assert kernels.evaporation_hm3(lake.packed, 10.0, 200.0) == pytest.approx(9.5 * 0.2)


def test_a_turbine_loses_head_and_a_pump_must_add_it():
    units = (Units(1, 10, ETA),)
    plant = Powerhouse(units, units, shared_loss=Curve.polynomial([0, 0, 0.05]))
    assert plant.generate(10, 100).power_mw == pytest.approx(9.81e-3 * 10 * 95 * 0.9)
    assert plant.lift(10, 100).power_mw == pytest.approx(9.81e-3 * 10 * 105 / 0.9)


def test_a_shared_tunnel_loses_four_times_as_much_as_two_penstocks():
    loss = Curve.polynomial([0, 0, 0.02])
    tunnel = Powerhouse((Units(2, 10, ETA),), shared_loss=loss)
    penstocks = Powerhouse((Units(2, 10, ETA, penstock_loss=loss),))
    assert tunnel.generate(20, 100).power_mw == pytest.approx(9.81e-3 * 20 * 92 * 0.9)
    assert penstocks.generate(20, 100).power_mw == pytest.approx(9.81e-3 * 20 * 98 * 0.9)


def test_flow_that_no_lineup_can_take_is_left_over():
    plant = Powerhouse((Units(2, 10, ETA, min_flow_m3s=8),))
    flow, _, units = plant.generate([7, 8, 13, 16, 25], 100)
    assert flow.tolist() == [0, 8, 10, 16, 20]
    assert units.tolist() == [0, 1, 1, 2, 2]


def test_the_small_unit_takes_a_small_flow():
    large = Units(1, 40, RISING.stretched(4))
    flow, power, units = Powerhouse((large, Units(1, 10, RISING))).generate([10, 50], 100)
    assert power == pytest.approx(9.81e-3 * flow * 100 * 0.9)
    assert units.tolist() == [1, 2]


@pytest.mark.parametrize(
    "plant",
    [Powerhouse((Units(2, 10, ETA, max_mw=5),)), Powerhouse((Units(2, 10, ETA),), capacity_mw=10)],
)
def test_a_mw_cap_holds_the_flow_back_at_high_head_only(plant):
    flow, power, _ = plant.generate(np.inf, [50, 100])
    assert flow == pytest.approx([20, 10 / (9.81e-3 * 100 * 0.9)])
    assert power == pytest.approx([9.81e-3 * 20 * 50 * 0.9, 10])


def test_without_head_nothing_runs_and_an_unknown_head_stays_unknown():
    flow, power, _ = Powerhouse((Units(1, 10, ETA),)).generate(5, [-1, np.nan])
    np.testing.assert_array_equal([flow, power], [[0, np.nan], [0, np.nan]])


def test_tailwater_is_its_curve_or_else_the_lake_below():
    assert Powerhouse(tailwater=Curve.polynomial([5, 0.1])).tailwater_m(10, 99) == 6
    assert Powerhouse().tailwater_m(10, 99) == 99


def test_compiled_loops_get_the_same_numbers():
    plants = [Powerhouse((Units(1, 10, ETA),)), Powerhouse((Units(3, 10, RISING, 2, 6.0),))]
    second = njit(lambda rows: kernels.generate(rows[1], 14.0, 90.0))
    assert second(stack([plant.packed for plant in plants])) == plants[1].generate(14, 90)


def test_importing_the_physics_does_not_load_numba():
    code = "import sys, headrace.hydraulics; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


units = st.builds(
    lambda count, most, least, cap, low, high, loss: Units(
        count,
        most,
        Curve.points([0, most], [low, high]),
        least * most,
        cap * most,
        Curve.polynomial([0, 0, loss / most**2]),
    ),
    st.integers(1, 3),
    st.floats(5, 100),
    st.floats(0, 0.8),
    st.sampled_from([0.5, 0.9, np.inf]),
    st.floats(0.4, 1),
    st.floats(0.7, 1),
    st.floats(0, 5),
)
banks = st.lists(units, min_size=1, max_size=3).map(tuple)


@given(banks, banks, st.floats(20, 150), st.sampled_from([60, np.inf]))
def test_machines_keep_their_limits_and_a_cycle_never_creates_energy(turbines, pumps, head, cap):
    plant = Powerhouse(turbines, pumps, None, Curve.polynomial([0, 0, 1e-5]), cap)
    offered = np.linspace(0, 1.1 * max(plant.max_turbine_m3s, plant.max_pump_m3s), 40)
    down, up = plant.generate(offered, head), plant.lift(offered, head)
    assert (np.array([down.flow_m3s, up.flow_m3s]) <= offered + 1e-9).all()
    assert (down.power_mw <= min(cap, sum(u.count * u.max_mw for u in turbines)) + 1e-6).all()
    assert (down.power_mw <= 9.81e-3 * down.flow_m3s * head + 1e-9).all()
    assert (up.power_mw >= 9.81e-3 * up.flow_m3s * head - 1e-9).all()
    assert plant.generate(down.flow_m3s, head).flow_m3s == pytest.approx(down.flow_m3s)


@given(st.lists(st.tuples(st.floats(0, 100), st.floats(0.25, 30)), min_size=1), st.floats(0, 60))
def test_all_water_arrives_whatever_the_steps(steps, travel_time_h):
    release, hours = np.array([*steps, (0, 60)]).T
    arrived = arrivals_m3s(release, hours, travel_time_h, before_m3s=7)
    assert arrived @ hours == pytest.approx(release @ hours + 7 * travel_time_h, abs=1e-6)


def test_glen_canyon_gives_its_observed_generation(data):
    folder = data / "dams" / "glen_canyon"
    days = pd.read_csv(folder / "daily.csv", index_col=0, parse_dates=True).loc["2001":]
    observed = pd.read_csv(folder / "generation_monthly.csv", index_col=0, parse_dates=True)
    turbines = Units(8, 117.5125, Curve.constant(0.893), max_mw=165)
    plant = Powerhouse((turbines,), tailwater=Curve.constant(957.07))
    head_m = days.level_m - plant.tailwater_m(days.total_release_m3s)
    mwh = pd.Series(24 * plant.generate(days.turbine_release_m3s, head_m).power_mw, days.index)
    error = (mwh.resample("MS").sum() / observed.net_generation_mwh - 1).abs()
    print(f"mean monthly error {error.mean():.3%}")
    assert error.count() == 180
    assert error.mean() < 0.015
