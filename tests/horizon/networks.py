"""Small networks, and a check of a schedule against PyPSA's own model of the whole period."""

import numpy as np
import pandas as pd
import pypsa
from scipy import optimize

from headrace.horizon import Step

SHORT_STEPS = [Step(None, 24), Step(2, 4, 1), Step(1, None, 0.25)]
NO_LOOK_AHEAD = [Step(None, 24), Step(2, 4), Step(1)]


def town(days=4, load=10.0, gas_cost=50.0, freq="h"):
    """One bus with a load, and gas enough for all of it."""
    n = pypsa.Network()
    end = pd.Timestamp("2015-01-01") + pd.Timedelta(days=days)
    n.set_snapshots(pd.date_range("2015-01-01", end, freq=freq, inclusive="left"))
    n.snapshot_weightings.loc[:, :] = 24 * days / len(n.snapshots)
    n.add("Bus", "town")
    n.add("Load", "load", bus="town", p_set=load)
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=100, marginal_cost=gas_cost)
    return n


def by_day(*values):
    return np.repeat(values, 24).astype(float)


def random_network(seed, uneven=False, committable=False, days=4):
    """Three meshed buses and a heat bus, with a random choice of everything that spans time."""
    rng = np.random.default_rng(seed)
    n = town(days, freq="2h" if rng.random() < 0.3 else "h")
    steps = len(n.snapshots)

    def series(low, high):
        wave = (np.sin(np.arange(steps) / rng.uniform(2, 12) + rng.uniform(0, 6)) + 1) / 2
        return low + (high - low) * (0.7 * wave + 0.3 * rng.random(steps))

    def maybe(value, otherwise):
        return value if rng.random() < 0.5 else otherwise

    if uneven:
        weights = rng.integers(1, 4, steps).astype(float)
        n.snapshot_weightings.loc[:, :] = weights[:, None]
    hours = n.snapshot_weightings["stores"].sum()
    n.add("Bus", ["hill", "coast"])
    n.add("Bus", "heat", carrier="heat")
    n.add("Carrier", ["gas", "coal"], co2_emissions=[0.2, 0.35])
    n.add("Line", "a", bus0="town", bus1="hill", x=0.1, s_nom=rng.uniform(10, 40))
    n.add("Line", "b", bus0="hill", bus1="coast", x=0.2, s_nom=30, s_max_pu=series(0.6, 1))
    n.add("Transformer", "c", bus0="coast", bus1="town", x=2.0, s_nom=25)
    n.loads_t.p_set["load"] = series(10, 50)
    n.add("Load", "mill", bus="town", p_set=series(0, 10))
    n.add("Load", "homes", bus="heat", p_set=series(1, 5))
    n.add("Generator", "boiler", bus="heat", p_nom=10, marginal_cost=series(30, 90))
    n.add("Generator", "wind", bus="coast", p_nom=30, p_max_pu=series(0, 1))
    switching = {"p_min_pu": 0.4, "min_up_time": rng.integers(2, 30), "min_down_time": 5}
    n.add(
        "Generator", "coal", bus="town", carrier="coal", p_nom=20, efficiency=0.4,
        marginal_cost=series(15, 35), e_sum_max=maybe(8 * hours, np.inf),
        ramp_limit_up=maybe(0.2, np.nan), ramp_limit_down=maybe(0.3, np.nan),
        **({"committable": True, "start_up_cost": 200, **switching} if committable else {}),
    )  # fmt: skip
    n.add(
        "Generator", "oil", bus="town", p_nom=9, marginal_cost=80, e_sum_min=maybe(hours, -np.inf)
    )
    n.add(
        "Link", "pump", bus0="town", bus1="heat", bus2="hill", p_nom=3, efficiency=series(2, 3),
        efficiency2=0.1, delay=maybe(4, 0), cyclic_delay=maybe(True, False),
    )  # fmt: skip
    n.add(
        "StorageUnit", "dam", bus="hill", p_nom=15, max_hours=rng.uniform(4, 60),
        p_min_pu=maybe(-0.5, 0), inflow=series(-3, 10).clip(0), efficiency_store=0.85,
        efficiency_dispatch=0.9, standing_loss=maybe(0.002, 0), state_of_charge_initial=30,
        cyclic_state_of_charge=maybe(True, False),
    )  # fmt: skip
    n.add(
        "Store", "tank", bus="heat", e_nom=rng.uniform(10, 80), e_initial=5, standing_loss=0.01,
        e_min_pu=series(0, 0.05), e_cyclic=maybe(True, False),
    )  # fmt: skip
    if rng.random() < 0.5:
        n.add("GlobalConstraint", "co2", sense="<=", constant=rng.uniform(9, 13) * hours)
    return n


def optimum(n, **options):
    n = n.copy()
    status, _ = n.optimize(
        include_objective_constant=False, log_to_console=False, progress=False, **options
    )
    assert status == "ok"
    return n


class WholePeriod:
    """PyPSA's own model of the whole period, as matrices. Building it takes seconds."""

    def __init__(self, n, extra_functionality=None):
        n = n.copy()
        self.model = n.optimize.create_model(include_objective_constant=False)
        if extra_functionality:
            extra_functionality(n, n.snapshots)
        m = self.model.matrices
        self.labels, self.cost, self.whole = m.vlabels, m.c, m.vtypes != "C"
        self.bounds = optimize.Bounds(m.lb, m.ub)
        least, most = np.where(m.sense == "<", -np.inf, m.b), np.where(m.sense == ">", np.inf, m.b)
        self.rows = optimize.LinearConstraint(m.A, least, most)

    def least_cost(self):
        problem = {"integrality": self.whole, "bounds": self.bounds, "constraints": self.rows}
        return optimize.milp(self.cost, **problem, options={"mip_rel_gap": 1e-7}).fun

    def audit(self, solved):
        """The worst breach of any constraint, and the cost, of a network's results."""
        by_label = {}
        for family, variable in self.model.variables.items():
            component, attribute = family.split("-")
            table = solved.c[component].dynamic["p0" if attribute == "s" else attribute]
            labels = variable.labels.transpose("snapshot", "name").to_pandas()
            values = table[labels.columns].to_numpy().ravel()
            by_label |= dict(zip(labels.to_numpy().ravel(), values, strict=True))
        x = np.array([by_label[label] for label in self.labels])
        slack = np.concatenate([*self.rows.residual(x), *self.bounds.residual(x)])
        return max(-slack.min(), np.abs(x - x.round())[self.whole].max(initial=0)), self.cost @ x


def audit(solved, extra_functionality=None):
    return WholePeriod(solved, extra_functionality).audit(solved)
