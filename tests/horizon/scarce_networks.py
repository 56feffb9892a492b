"""Networks whose peaks last an hour, and can be served only from what was kept for them."""

import numpy as np

from tests.horizon.networks import town

KINDS = ("budget", "cap", "lake", "tank", "mixed")


def scarce_network(seed, kind, days=45, sheds=True, spare_units=0):
    """Gas carries the base load. Each peak needs a stock that is also worth spending off-peak."""
    rng = np.random.default_rng(seed)
    steps = 24 * days
    peaks = rng.random(steps) < np.linspace(0.01, rng.uniform(0.03, 0.08), steps)
    load = rng.uniform(350, 540, steps) + peaks * rng.uniform(120, 240, steps)
    needed_mwh = (load - 600).clip(min=0).sum()
    n = town(days, load=load, gas_cost=rng.uniform(45, 75, days).repeat(24))
    n.generators["p_nom"] = 600.0
    if sheds:
        n.add("Generator", "shed", bus="town", p_nom=1000, marginal_cost=3000)
    parts = KINDS[:-1] if kind == "mixed" else [kind]
    mw, mwh = 200 / len(parts), needed_mwh * rng.uniform(1.05, 2.0) / len(parts)
    if "budget" in parts:
        n.add("Generator", "hydro", bus="town", p_nom=mw, marginal_cost=5, e_sum_max=mwh)
    if "cap" in parts:
        n.add("Carrier", ["gas", "coal"], co2_emissions=[0, 0.4])
        n.add("Generator", "coal", bus="town", carrier="coal", p_nom=mw, efficiency=0.4,
              marginal_cost=20)  # fmt: skip
        n.add("GlobalConstraint", "co2", sense="<=", constant=mwh)
    if "lake" in parts:
        n.add("StorageUnit", "lake", bus="town", p_nom=mw, p_min_pu=0, max_hours=mwh / mw,
              state_of_charge_initial=0.7 * mwh, inflow=0.3 * mwh / steps)  # fmt: skip
    if "tank" in parts:
        n.add("Bus", "fuel")
        n.add("Store", "tank", bus="fuel", e_nom=2 * mwh, e_initial=2 * mwh)
        n.add("Link", "engine", bus0="fuel", bus1="town", p_nom=2 * mw, efficiency=0.5)
    if spare_units:  # which make the problem larger, and change little else
        names = [f"unit {number}" for number in range(spare_units)]
        n.generators["p_nom"] -= 100 * (n.generators.index == "gas")
        n.add("Generator", names, bus="town", p_nom=100 / spare_units,
              marginal_cost=rng.uniform(30, 80, spare_units))  # fmt: skip
    return n
