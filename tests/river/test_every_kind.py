"""On random rivers, the same releases give the same storage, head and power in all four kinds.

Each kind chooses its own releases. `replay`, which shares no code with Headrace, says what must
follow from them.
"""

from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.polynomial import polyval

from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.schema import Study

STEPS = {
    "dispatch": pd.date_range("2001-01-30", periods=17, freq="6h"),
    "bidding": pd.date_range("2001-01-31", periods=49, freq="h"),
    "simulation": pd.date_range("2001-01-01", periods=91, freq="D"),
    "rule_curves": pd.date_range("2001-01-01", periods=13, freq="MS"),
}
EFFICIENCY = 0.9


def random_river(seed):
    """Four lakes, each 100 m below the last. The top one has a second plant, on a canal or not."""
    rng = np.random.default_rng(seed)
    lakes, plants = {}, {}
    for number in range(4):
        top_m, size = 400 - 100.0 * number, rng.uniform(15, 60)
        lakes[f"lake{number}"] = {
            "curve": {"polynomial": [top_m - 30, 50 / size, -20 / size**2]},
            "area_km2": {"polynomial": [0.1 * (40 - top_m), 0.1]},
            "max_hm3": size,
            "start_hm3": size * rng.uniform(0.4, 0.8),
            "inflow_m3s": {"monthly": rng.uniform(4, 30, 12).tolist()},
            "evaporation_mm_per_day": rng.uniform(2, 12),
            "environmental_flow_m3s": rng.uniform(0, 1),
            "downstream": f"lake{number + 1}" if number < 3 else None,
            "travel_time_h": rng.choice([0, 7.5, 30]),
            "release_before_m3s": rng.uniform(0, 20),
        }
    for name, number, below in (
        ("first", 0, rng.integers(1, 3)),
        ("second", 0, rng.integers(1, 3)),
        ("middle", 1, 2),
        ("pumped", 2, 3),
        ("last", 3, None),
    ):
        floor_m = 5.0 if below is None else 400.0 - 100 * below
        forms = [
            floor_m,
            {"polynomial": [floor_m, 0.05]},
            [[0, floor_m], [5000, floor_m + 100]],
            None,
        ]
        machine = {"max_flow_m3s": rng.uniform(10, 20) * (1 + number), "efficiency": EFFICIENCY}
        plants[name] = {
            "reservoir": f"lake{number}",
            "downstream": None if below is None else f"lake{below}",
            "travel_time_h": 0 if name == "pumped" else rng.choice([0, 2.5, 50]),
            "tailwater_m": forms[(seed + len(plants)) % (3 if below is None else 4)],
            "head_loss_m": {"polynomial": [0, 0, rng.uniform(0, 2e-3)]},
            "turbine": machine,
            "pump": machine if name == "pumped" else None,
            "pump_below_price": 30 if name == "pumped" else None,
        }
    farm = {"reservoir": "lake1", "demand_m3s": rng.uniform(0.5, 2), "to": "lake3"}
    farm |= {"return_share": 0.4, "travel_time_h": 20}
    return {"reservoirs": lakes, "plants": plants, "withdrawals": {"farm": farm}}


def run(kind, river, folder, **sections):
    edges = STEPS[kind]
    hours = pd.date_range("2001-01-01", "2002-01-01", freq="h", name="time")
    pd.Series(50 + 40 * np.sin(hours.hour * np.pi / 12), hours, name="price").to_csv(
        folder / "price.csv"
    )
    price = {"file": folder / "price.csv"}
    own = {
        "dispatch": {"zones": {"grid": {"price": price}}},
        "bidding": {"zones": {"grid": {"price": price}}, "bidding": {"forecast": "perfect"}},
        "simulation": {"simulation": {"regulation": 0.7, "regulations": [], "min_power_pu": 0}},
        "rule_curves": {
            "rule_curves": {"policy": "dynamic", "objective": "revenue", "price": price}
        },
    }[kind]
    period = {"start": edges[0], "end": edges[-1], "step": "6h" if kind == "dispatch" else "h"}
    study = Study.model_validate({"kind": kind, "period": period} | river | own | sections)
    tables = import_module(f"headrace.{kind}").run(study, Inputs(), Job()).tables
    return {
        name: rows.reset_index()
        for part in ("reservoir", "plant", "withdrawal")
        for name, rows in tables[f"{part}s"].groupby(part)
    }


def arrived(flow, clock, travel_time_h, before=0.0):
    """The volume that has arrived by a time is the volume that had left a travel time earlier."""
    left = np.r_[-1000 * before, 0, np.cumsum(flow * np.diff(clock))]
    return np.diff(np.interp(clock - travel_time_h, np.r_[-1000, clock], left)) / np.diff(clock)


def replay(river, rows, edges):
    """Each lake's storage at the ends of the steps, and its level at their mean storage."""
    clock = np.asarray((edges - edges[0]) / pd.Timedelta(hours=1))
    lakes, farm, hours = river["reservoirs"], river["withdrawals"]["farm"], np.diff(clock)
    gain = {
        name: np.take(lake["inflow_m3s"]["monthly"], edges[:-1].month - 1)
        for name, lake in lakes.items()
    }
    for name, lake in lakes.items():
        gain[name] -= (bed := (rows[name].spill_m3s + rows[name].environmental_m3s).to_numpy())
        if lake["downstream"]:
            gain[lake["downstream"]] += arrived(
                bed, clock, lake["travel_time_h"], lake["release_before_m3s"]
            )
    for name, plant in river["plants"].items():
        gain[plant["reservoir"]] -= (
            net := (rows[name].turbine_m3s - rows[name].pump_m3s).to_numpy()
        )
        if plant["downstream"]:
            gain[plant["downstream"]] += arrived(net, clock, plant["travel_time_h"])
    gain[farm["reservoir"]] -= (taken := rows["farm"].supplied_m3s.to_numpy())
    gain[farm["to"]] += farm["return_share"] * arrived(taken, clock, farm["travel_time_h"])
    storage, level = {}, {}
    for name, lake in lakes.items():
        storage[name], level[name] = np.zeros((2, len(hours)))
        end = lake["start_hm3"]
        for step, step_h in enumerate(hours):
            start = end
            for _ in range(30):
                level[name][step] = polyval((start + end) / 2, lake["curve"]["polynomial"])
                area = polyval(level[name][step], lake["area_km2"]["polynomial"])
                lost = area * lake["evaporation_mm_per_day"] * step_h / 24 / 1000
                storage[name][step] = end = start + gain[name][step] * step_h * 0.0036 - lost
    return storage, level


def head_m(river, rows, level, name, own_m3s):
    plant, flow = river["plants"][name], own_m3s
    dam = plant["reservoir"]
    for other, beside in river["plants"].items():
        if other != name and (beside["reservoir"], beside["downstream"]) == (
            dam,
            plant["downstream"],
        ):
            flow = flow + rows[other].turbine_m3s
    if plant["downstream"] == river["reservoirs"][dam]["downstream"]:
        flow = flow + rows[dam].spill_m3s + rows[dam].environmental_m3s
    match plant["tailwater_m"]:
        case None:
            return level[dam] - level[plant["downstream"]]
        case {"polynomial": terms}:
            return level[dam] - polyval(flow, terms)
        case list(points):
            return level[dam] - np.interp(flow, *np.transpose(points))
    return level[dam] - plant["tailwater_m"]


def mean_power_mw(river, rows, level, name, pumping, share):
    """Of machines that run for a share of each step."""
    flow = rows[name]["pump_m3s" if pumping else "turbine_m3s"] / np.maximum(share, 1e-12)
    head = head_m(river, rows, level, name, flow * (not pumping))
    loss = polyval(flow, river["plants"][name]["head_loss_m"]["polynomial"])
    per_m3s = (head + loss) / EFFICIENCY if pumping else (head - loss) * EFFICIENCY
    return share * 9.81e-3 * flow * per_m3s


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *((kind, seed) for kind in ("simulation", "rule_curves") for seed in range(4)),
        pytest.param("dispatch", 1, marks=pytest.mark.slow),
        pytest.param("bidding", 3, marks=pytest.mark.slow),
    ],
)
def test_storage_head_and_power_follow_from_the_releases(kind, seed, tmp_path):
    river = random_river(seed)
    rows = run(kind, river, tmp_path)
    storage, level = replay(river, rows, STEPS[kind])
    for name in river["reservoirs"]:
        assert_close(rows[name].storage_hm3, storage[name])
    for name in river["plants"]:
        own = rows[name]
        generated, pumped = (
            mean_power_mw(
                river, rows, level, name, pumping, own.get(f"{mode}_hours_per_day", 24) / 24
            )
            for pumping, mode in ((False, "turbine"), (True, "pump"))
        )
        assert_close(own.power_mw, generated - pumped)
        if kind != "rule_curves":
            assert_close(own.gross_head_m, head_m(river, rows, level, name, own.turbine_m3s))
    assert sum(rows[name].turbine_m3s.any() for name in river["plants"]) >= 4
    assert kind == "simulation" or rows["pumped"].pump_m3s.any()


@pytest.mark.parametrize("seed", range(4))
def test_pumping_at_night_follows_the_same_physics(seed, tmp_path):
    river = random_river(seed)
    shifts = {"lake2": {"rule": "night_shift", "target_m3s": 10}}
    settings = {"regulation": 0.7, "regulations": [], "min_power_pu": 0, "reservoirs": shifts}
    rows = run("simulation", river, tmp_path, simulation=settings)
    storage, level = replay(river, rows, STEPS["simulation"])
    for name in river["reservoirs"]:
        assert_close(rows[name].storage_hm3, storage[name])
    assert rows["pumped"].pumped_mwh.any()
    assert_close(
        rows["pumped"].pumped_mwh / 24, mean_power_mw(river, rows, level, "pumped", True, 8 / 24)
    )
