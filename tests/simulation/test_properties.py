"""What must hold on every day of any river."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from headrace import InputError

DAYS = 60


def random_river(dam, random, rule):
    """Three lakes in a row, with floods, dry spells and every kind of limit."""

    def sometimes(value):
        return value if random.random() < 0.5 else None

    def machines():
        return {
            "units": int(random.integers(1, 4)),
            "max_flow_m3s": 50,
            "min_flow_m3s": float(random.choice([0, 15, 50])),
            "efficiency": {"polynomial": [0.6, 0.012, -0.00013]},
            "penstock_loss_m": {"polynomial": [0, 0, random.uniform(0, 0.002)]},
        }

    reservoirs, plants, withdrawals, operations = {}, {}, {}, {}
    for name, below in (("lake", "middle"), ("middle", "last"), ("last", None)):
        least, most = np.sort(random.uniform(0, 86.4, 2)).tolist()
        flows = random.lognormal(2, 1.5, DAYS) * np.repeat(random.random(6) < 0.6, DAYS // 6)
        reservoirs[name] = {
            "curve": dam.curve | {"area_km2": [5, 12]},
            "min_hm3": least,
            "max_hm3": most,
            "start_hm3": random.uniform(least, most),
            "inflow_m3s": dam.series(flows),
            "evaporation_mm_per_day": sometimes(random.uniform(-2, 15)),
            "environmental_flow_m3s": sometimes(random.uniform(0, 5)),
            "min_release_m3s": sometimes(random.uniform(0, 20)),
            "max_release_m3s": sometimes(random.uniform(20, 200)),
            "max_ramp_down_m3s_per_h": sometimes(1),
            "downstream": below,
        }
        turbine = machines()
        plants["plant" if name == "lake" else name] = {
            "reservoir": name,
            "tailwater_m": {"polynomial": [0, 0.01]},
            "head_loss_m": {"polynomial": [0, 0, 0.0003]},
            "turbine": turbine | {"max_mw": None if turbine["min_flow_m3s"] else sometimes(36)},
            "pump": machines() | {"max_mw": sometimes(58)},
            "capacity_mw": sometimes(70),
        }
        withdrawals[name] = {"reservoir": name, "demand_m3s": random.uniform(0, 8)}
        operations[name] = {
            "target_m3s": random.uniform(0, 22) * turbine["units"],
            "rule_curve_hm3": random.uniform(least, most, 12).tolist(),
            "replay": {"release_m3s": dam.series(random.uniform(0, 60, DAYS))},
        }
    return dam.run(
        DAYS,
        more={"reservoirs": reservoirs, "plants": plants, "withdrawals": withdrawals},
        reservoirs=operations,
        rule=rule,
        unit_loading=str(random.choice(["one_by_one", "best"])),
        min_power_pu=random.choice([0, 0.25, 0.6]),
    ), reservoirs


@pytest.mark.parametrize("rule", ["steady_rate", "night_shift", "rule_curve", "replay"])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_water_is_conserved_and_storage_keeps_its_limits(dam, rule, seed):
    try:
        outcome, reservoirs = random_river(dam, np.random.default_rng(seed), rule)
    except InputError as error:
        assume("MW cap" not in str(error))
        raise
    table, plants = outcome.tables["reservoirs"], outcome.tables["plants"]
    flows = table.filter(like="_m3s").drop(columns="evaporation_m3s")
    assert (flows >= -1e-6).all(axis=None)
    assert np.isfinite(plants.select_dtypes("number")).all(axis=None)
    assert (plants.generated_mwh > 0).equals(plants.turbine_m3s > 0)
    np.testing.assert_allclose(plants.turbine_m3s, table.turbine_m3s, atol=1e-9)
    np.testing.assert_allclose(plants.pump_m3s, table.pumped_m3s, atol=1e-9)
    from_above = 0.0
    for name, lake in reservoirs.items():
        days = table[table.reservoir == name]
        local = np.loadtxt(lake["inflow_m3s"]["file"], delimiter=",", skiprows=1, usecols=1)
        release = (
            days.turbine_m3s - days.pumped_m3s + days.spill_m3s + days.environmental_m3s
        ).values
        gain = local + from_above - release - days.withdrawal_m3s - days.evaporation_m3s
        change = np.diff(days.storage_hm3, prepend=lake["start_hm3"])
        np.testing.assert_allclose(change, gain * 0.0864, atol=1e-9)
        assert days.storage_hm3.max() <= lake["max_hm3"]
        # Below the least storage, nothing but evaporation leaves.
        low = (days.storage_hm3 < lake["min_hm3"] - 1e-9).values
        assert not (release + days.withdrawal_m3s + days.turbine_m3s)[low].any()
        assert lake["evaporation_mm_per_day"] or not low.any()
        from_above = release
