"""Random rivers, and an independent search by dynamic programming."""

import numpy as np
import pytest
from pytest import approx

POLICIES = ("fixed", "strict", "guidance", "dynamic")
YEARS = 3
FRANCIS = {"polynomial": [0.25, 1.53, -0.9], "of": "flow_pu"}


def flows(random, mean):
    season = 1 + 0.8 * np.sin(np.arange(12 * YEARS) * np.pi / 6 + random.uniform(0, 6))
    return mean * season * random.lognormal(0, 0.4, 12 * YEARS)


def random_river(paper, seed, with_demands):
    """Up to three dams in a chain or a fork, some with pumps, caps or a lake for a tailwater."""
    random = np.random.default_rng(seed)
    count = 1 + seed % 3
    sections = {"reservoirs": {}, "plants": {}, "withdrawals": {}}
    for number in range(count):
        name, top = f"dam{number}", 100 * (count - number)
        lake = {
            "curve": {
                "level_m": [top - 30, top - 10, top],
                "storage_hm3": (random.uniform(20, 300) * np.array([0.2, 1, 2])).tolist(),
                "area_km2": [2, 8, 12],
            },
            "inflow_m3s": paper.months(flows(random, 30)),
            "downstream": f"dam{random.integers(number + 1, count)}"
            if number < count - 1
            else None,
        }
        turbine = {"units": 2, "max_flow_m3s": random.uniform(20, 50) * (number + 1)}
        turbine |= {"efficiency": FRANCIS, "min_flow_m3s": 5}
        plant = {"reservoir": name, "turbine": turbine, "head_loss_m": {"polynomial": [0, 0, 1e-4]}}
        if not lake["downstream"] or random.random() < 0.5:
            plant["tailwater_m"] = [[0, top - 100], [500, top - 96]]
        if random.random() < 0.4:
            plant["capacity_mw"] = 1.4 * turbine["max_flow_m3s"]
        if with_demands:
            lake |= {"evaporation_mm_per_day": 4, "environmental_flow_m3s": 2}
            lake |= {"min_release_m3s": 8, "max_release_m3s": 90 * (number + 1)}
            plant["pump"] = turbine if random.random() < 0.5 else None
            farm = {"reservoir": name, "demand_m3s": 6, "min_share": 0.5, "shortage_penalty": 1.5}
            back = {"to": lake["downstream"], "return_share": 0.4} if lake["downstream"] else {}
            sections["withdrawals"][f"farm{number}"] = farm | back
        sections["reservoirs"][name], sections["plants"][name] = lake, plant
    return sections, paper.prices(random.uniform(5, 100, 24))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_freer_policy_and_working_together_never_do_worse(paper, seed):
    sections, price = random_river(paper, seed, with_demands=False)
    objective, key = [("energy", "energy_gwh_per_year"), ("revenue", "revenue_per_year")][seed % 2]
    settings = {"sections": sections, "years": YEARS, "objective": objective, "price": price}
    found = [paper.run(policy=policy, **settings).summary for policy in POLICIES]
    values = np.array([summary[key] for summary in found])
    assert (np.diff(values) >= -1e-9 * values[0]).all()
    for summary in found:
        assert summary["shortfall_months"] == 0
        assert summary.get("gain_from_working_together", {key: 0})[key] >= -1e-9 * values[0]


@pytest.mark.parametrize("seed", range(4))
def test_water_is_conserved_and_limits_are_kept(paper, seed):
    sections, price = random_river(paper, seed, with_demands=True)
    settings = {"policy": POLICIES[seed % 4], "objective": "revenue", "price": price}
    tables = paper.run(sections=sections, years=YEARS, **settings).tables
    rows, plants = tables["reservoirs"], tables["plants"]
    to_hm3 = rows["time"].dt.days_in_month * paper.DAY
    gained = rows.eval("inflow_m3s + upstream_m3s + pumped_m3s")
    lost = rows.eval("release_m3s + withdrawal_m3s + evaporation_m3s")
    before = rows.groupby("reservoir")["storage_hm3"].shift().fillna(rows["max_hm3"])
    assert (rows["storage_hm3"] - before).tolist() == approx(
        list((gained - lost) * to_hm3), abs=1e-6
    )
    by_dam = {name: own.reset_index() for name, own in rows.groupby("reservoir")}
    for name, own in by_dam.items():
        above = [
            by_dam[n] for n, lake in sections["reservoirs"].items() if lake["downstream"] == name
        ]
        sent = sum(dam["release_m3s"] + 0.4 * dam["withdrawal_m3s"] for dam in above)
        assert np.abs(own["upstream_m3s"] - sent).max() < 1e-6
    assert (rows["storage_hm3"] <= rows["max_hm3"] + 1e-9).all()
    assert (rows[["spill_m3s", "turbine_m3s", "withdrawal_m3s"]] >= 0).all(axis=None)
    assert (plants["turbine_hours_per_day"] + plants["pump_hours_per_day"] <= 24 + 1e-6).all()
    net_release = rows["release_m3s"] - plants["pump_m3s"]
    short = tables["shortfalls"].query("need == 'min_release'")
    assert (net_release < 8 - 1e-4).sum() == len(short)


@pytest.mark.parametrize("seed", range(2))
def test_dynamic_is_as_good_as_dynamic_programming_on_a_fine_grid(paper, seed):
    inflow = flows(np.random.default_rng(seed), 60)
    levels, storages = [40, 80, 100], [0, 200, 600]
    lake = {
        "curve": {"level_m": levels, "storage_hm3": storages},
        "inflow_m3s": paper.months(inflow),
    }
    outcome = paper.run(lake, years=YEARS, policy="dynamic")
    grid = np.linspace(0, 600, 601)
    head_m = np.interp((grid[:, None] + grid) / 2, storages, levels)
    best = np.where(grid == 600, 0, -np.inf)
    for flow, days in zip(inflow, outcome.tables["plants"]["time"].dt.days_in_month, strict=True):
        release = flow + (grid[:, None] - grid) / (days * paper.DAY)
        mwh = np.where(release < 0, -np.inf, 0.008 * head_m * release.clip(max=100) * 24 * days)
        best = (best[:, None] + mwh).max(axis=0)
    reference = best[-1] / 1000 / YEARS
    assert reference <= outcome.summary["energy_gwh_per_year"] <= 1.002 * reference


def test_dynamic_is_not_below_guidance_when_all_years_are_alike(paper):
    sections, _ = random_river(paper, 0, with_demands=False)
    sections["reservoirs"]["dam0"]["inflow_m3s"] = {"monthly": [9, 20, 70, 110, 60, 30] + [12] * 6}
    guidance, dynamic = (
        paper.run(sections=sections, policy=policy).summary["energy_gwh_per_year"]
        for policy in POLICIES[2:]
    )
    assert dynamic >= guidance * (1 - 1e-9)


def test_a_seed_gives_the_same_curves_again(paper):
    sections, _ = random_river(paper, 1, with_demands=False)
    first, again = (paper.run(sections=sections, years=YEARS, seed=7) for _ in range(2))
    assert first.tables["rule_curve"].equals(again.tables["rule_curve"])
