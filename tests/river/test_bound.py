"""The lower bound of a river, against physics and a dynamic programme that are written out here."""

import numpy as np
import pytest

import headrace
from headrace.river import Curve, Powerhouse, Units
from headrace.river.envelopes import power_envelope
from headrace.river.hill_chart import HillChart
from headrace.river.linearisation import Machine
from headrace.river.powerhouse import OperatingLimits
from headrace.river.stored import Station
from tests.river.cases import HOUR_HM3, market
from tests.river.random_rivers import random_prices


def hill(flow_pu, head_m):
    return 0.5 + 0.9 * flow_pu - 0.6 * flow_pu**2 + 0.001 * head_m * flow_pu


@pytest.mark.parametrize("seed", range(12))
def test_no_way_to_run_the_units_crosses_the_planes(seed):
    rng, pumping, points = np.random.default_rng(seed), seed % 3 == 0, 100_000
    tunnel, penstock, rise = rng.uniform(0, [1e-3, 1e-2, 0.05])
    groups = []
    for most in rng.uniform(8, 20, rng.integers(1, 3)):
        chart = HillChart(((0.5,), (0.9 / most, 0.001 / most), (-0.6 / most**2,)))
        zones = OperatingLimits(forbidden_mw=((0.3 * most, 0.4 * most),)) if seed % 2 else None
        sizes = most * rng.choice([0, 0.3]), most * rng.choice([0.6, np.inf])
        loss = Curve.polynomial([0, 0, penstock])
        groups.append(Units(int(rng.integers(1, 3)), most, chart, *sizes, loss, zones))
    curves = Curve.polynomial([0, rise]), Curve.polynomial([0, 0, tunnel])
    station = Station(Powerhouse(tuple(groups), tuple(groups), *curves), "lake", None, True, 1, 1)
    envelope = power_envelope(Machine("plant", station, pumping, ""), (60, 90), 50)

    units = [group for group in groups for _ in range(group.count)]
    least, most, cap = np.array([(u.min_flow_m3s, u.max_flow_m3s, u.max_mw) for u in units]).T
    along = rng.uniform(-0.1, 1.2, (points, len(units))).clip(0, 1)
    flows = (least + along * (most - least)) * (rng.random(along.shape) < 0.7)
    flow, static_m = flows.sum(axis=1), rng.uniform(55, 95, points).clip(60, 90)
    gross_m = static_m - rise * (flow * (not pumping) + rng.uniform(-50, 60, points).clip(0, 50))
    lost_m = tunnel * flow[:, None] ** 2 + penstock * flows**2
    net_m = gross_m[:, None] + (lost_m if pumping else -lost_m)
    power = 9.81e-3 * flows * net_m * hill(flows / most, net_m) ** (-1 if pumping else 1)
    is_rough = (power > 0.3 * most) & (power < 0.4 * most) & bool(seed % 2)
    allowed = ((power <= cap) & ~is_rough).all(axis=1)
    signed = power.sum(axis=1) * (-1 if pumping else 1)
    planes = np.column_stack([np.ones(points), flow, static_m]) @ np.array(envelope.planes)
    room_pu = (planes.min(axis=1) - signed)[allowed] / envelope.most_mw
    assert room_pu.min() >= -1e-12
    assert room_pu[flow[allowed] > 0.5 * flow[allowed].max()].min() < 0.015
    assert np.abs(signed[allowed]).max() <= envelope.most_mw + 1e-9


LOTS, START, INFLOW, FLOWS = 240, 120, 3, np.array([-6, -5, -4, 0, 3, 4, 5, 6, 7, 8, 9, 10])
LEVELS_M, EVAPORATION_M3S = ([0, 0.3 * LOTS, LOTS], [70, 85, 95]), 1


def least_cost(prices, start_cost, value_per_lot):
    """Over whole m³/s and lots of 1 m³/s for an hour. A negative flow is pumped."""
    held = np.arange(LOTS + 1)[:, None]
    after = held + INFLOW - EVAPORATION_M3S - FLOWS
    level_m = np.interp((held + after) / 2, *LEVELS_M)
    net_m = level_m - 0.2 * FLOWS.clip(0) - 0.03 * FLOWS * np.abs(FLOWS)
    power = 9.81e-3 * FLOWS * net_m * hill(np.abs(FLOWS) / 10, net_m) ** np.sign(FLOWS)
    end = np.where(held >= START / 2, -value_per_lot * held, np.inf)
    cost, generates = np.hstack([end, end]), (FLOWS > 0).astype(int)  # by lots, and turbine's state
    for price in prices[::-1]:
        then = np.where(
            (after >= 0) & (after <= LOTS), cost[after.clip(0, LOTS), generates], np.inf
        )
        starts = [start_cost * generates, 0]
        cost = np.column_stack([(then - price * power + start).min(axis=1) for start in starts])
    return cost[START].min()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "start_cost", "value_per_lot"), [(0, 0, 0), (1, 60, 30)])
def test_no_schedule_of_a_dynamic_programme_beats_the_bound(seed, start_cost, value_per_lot):
    prices = random_prices(seed, 96)
    storage_hm3 = HOUR_HM3 * np.array(LEVELS_M[0])
    lake = {
        "curve": {"storage_hm3": storage_hm3, "level_m": LEVELS_M[1], "area_km2": [8.64] * 3},
        "evaporation_mm_per_day": 10 * EVAPORATION_M3S,
        "inflow_m3s": INFLOW,
        "start_hm3": START * HOUR_HM3,
        "end_hm3": START / 2 * HOUR_HM3,
        "end_value_per_hm3": value_per_lot / HOUR_HM3 or None,
    }
    efficiency = {"flow_head_polynomial": [[0.5], [0.09, 1e-4], [-0.006]]}
    turbine = {"min_flow_m3s": 3, "max_flow_m3s": 10, "efficiency": efficiency}
    plant = {
        "reservoir": "lake",
        "tailwater_m": {"polynomial": [0, 0.2]},
        "head_loss_m": {"polynomial": [0, 0, 0.03]},
        "turbine": turbine | ({"start_up_cost": start_cost} if start_cost else {}),
        "pump": turbine | {"min_flow_m3s": 4, "max_flow_m3s": 6},
    }
    n = market(prices)
    headrace.add_river(n, {"lake": lake}, {"plant": plant})
    steps = [{"resolution_hours": 3}, {"window_days": 1, "look_ahead_days": 0.5}]
    run = headrace.solve(n, steps=steps, gap=0.001 if start_cost else None)
    left = value_per_lot * n.stores_t.e["lake"].iloc[-1] / HOUR_HM3
    reference = least_cost(prices, start_cost, value_per_lot) + left
    assert 1.15 * reference < run.lower_bound <= min(reference, run.cost)
    # A loose bound raises no doubt of its own, but a gap that was asked for is answered.
    assert sum("above the optimum" in note.text for note in run.notes) == bool(start_cost)
