import numpy as np
import pytest

from headrace.river import arrivals_m3s
from tests.river.cases import HOUR_HM3, grid, market, scheduled
from tests.river.random_rivers import random_prices, random_river

pytestmark = pytest.mark.slow

DAILY_WINDOWS = [{"resolution_hours": 6}, {"window_days": 1}]


@pytest.mark.parametrize(("seed", "step_h"), [(2, 1), (4, 3)])
def test_water_is_conserved_across_windows_and_delays(seed, step_h):
    steps = 72 // step_h
    reservoirs, plants = random_river(seed, steps)
    for lake in reservoirs.values():
        lake["release_before_m3s"] = 3
    n = market(random_prices(seed, steps), f"{step_h}h")
    run, rows = scheduled(n, reservoirs, plants, method="three_step", steps=DAILY_WINDOWS)
    hours = np.full(steps, float(step_h))
    gained = {name: np.array(lake["inflow_m3s"]) for name, lake in reservoirs.items()}
    for (name, lake), plant in zip(reservoirs.items(), plants, strict=True):
        own, pumped = rows[name], rows[plant].pump_m3s.to_numpy()
        released = rows[plant].turbine_m3s.to_numpy() + own.spill_m3s + own.environmental_m3s
        gained[name] += pumped - released - own.evaporation_m3s
        if below := lake.get("downstream"):
            gained[below] += arrivals_m3s(released, hours, lake["travel_time_h"], 3) - pumped
        storage = lake.get("start_hm3", 0) + np.cumsum(gained[name]) * step_h * HOUR_HM3
        assert own.storage_hm3.to_numpy() == pytest.approx(storage, abs=1e-6)
        assert not (rows[plant].turbine_m3s * pumped).any()
        assert rows[plant].power_mw.to_numpy() == pytest.approx(rows[plant].planned_mw, abs=1e-4)
    sold = sum(rows[plant].power_mw.to_numpy() for plant in plants) * step_h
    assert run.cost == pytest.approx(-sold @ random_prices(seed, steps))
    assert run.lower_bound < run.cost


def test_a_pump_cycle_never_creates_energy(seed=7):
    """Without inflow and with every lake back at its start, even with lossless machines."""
    reservoirs, plants = random_river(seed, 48)
    ideal = {"max_flow_m3s": 30, "efficiency": 1}
    for lake, plant in zip(reservoirs.values(), plants.values(), strict=True):
        lake |= {"inflow_m3s": 0, "min_release_m3s": 0, "environmental_flow_m3s": 0}
        lake["evaporation_mm_per_day"] = None
        plant |= {"turbine": ideal, "pump": ideal, "head_loss_m": 0}
        plant["tailwater_m"] = None if "downstream" in lake else 0
    _, rows = scheduled(market(random_prices(seed, 48)), reservoirs, plants)
    power = np.array([rows[plant].power_mw for plant in plants])
    assert power.max() > 1
    # A step's head is that of its mean storage, which is exact only between a curve's points.
    assert power.sum() <= 1e-3 * np.abs(power).sum()


def test_a_river_that_a_load_depends_on_leaves_none_of_it_unserved():
    """Most turbines have a least flow, and the gas plant covers a third of the peak."""
    n, (reservoirs, plants) = grid(120), random_river(2, 120)
    load = 75 * (1.1 + 0.4 * np.sin(np.arange(120) / 3.82))
    n.add("Load", "town", bus="grid", p_set=load)
    n.add("Generator", ["gas", "unserved"], bus="grid", p_nom=[37.5, 200], marginal_cost=[50, 3000])
    _, rows = scheduled(n, reservoirs, plants)
    hydro = sum(rows[plant].power_mw.to_numpy() for plant in plants)
    assert hydro + n.generators_t.p["gas"].to_numpy() == pytest.approx(load, abs=0.02)
