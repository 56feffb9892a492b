"""Small systems with uncertain inflow, and the optimum of a whole tree, stated without PyPSA."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse
from scipy.optimize import linprog

from headrace.horizon.formulation.stocks import floor_price_per_mwh

FUELS = {"coal": (6.0, 20.0), "gas": (6.0, 55.0), "oil": (5.0, 140.0), "unserved": (99.0, 900.0)}


def grid(snapshots, load_mw, hours=1.0):
    n = pypsa.Network(snapshots=snapshots)
    n.snapshot_weightings.loc[:, :] = hours
    n.add("Bus", "grid")
    n.add("Load", "town", bus="grid", p_set=load_mw)
    sizes, costs = zip(*FUELS.values(), strict=True)
    n.add("Generator", list(FUELS), bus="grid", p_nom=list(sizes), marginal_cost=list(costs))
    return n


def tables(n, inflow_mw, names=("dam",)):
    """`inflow_mw` is years by snapshots, and by stores if there are several."""
    return {
        1990 + year: pd.DataFrame(own.reshape(len(n.snapshots), -1), n.snapshots, list(names))
        for year, own in enumerate(np.asarray(inflow_mw, float))
    }


def spells(years, steps, seed=0, persistence=0.85, spread=0.45):
    """Synthetic wetness around 1, as years by steps. Each year runs on from the last."""
    shocks = np.random.default_rng(seed).normal(size=years * steps) * np.sqrt(1 - persistence**2)
    for step in range(1, len(shocks)):
        shocks[step] += persistence * shocks[step - 1]
    return np.exp(spread * shocks - spread**2 / 2).reshape(years, steps)


def lake_system(weeks=6, hours=3, years=8, start="2030-01-01", **lake):
    """A lake that holds three weeks of inflow, and a load with an evening peak."""
    a_week = 168 // hours
    snapshots = pd.date_range(start, periods=weeks * a_week, freq=f"{hours}h")
    n = grid(snapshots, 15.0 + 6 * (snapshots.hour >= 18), hours)
    inflow = 6 * spells(years + 1, weeks).repeat(a_week, axis=1)
    lake = {"p_nom": 12, "max_hours": 250, "state_of_charge_initial": 1200, "p_min_pu": 0} | lake
    n.add("StorageUnit", "dam", bus="grid", inflow=inflow[-1], **lake)
    return n, tables(n, inflow[:-1])


@dataclass
class RandomTree:
    """Daily stages, a StorageUnit with a pump, and a Store that a Generator feeds."""

    seed: int

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.stages, self.years, self.steps = (
            int(rng.integers(*r)) for r in ((2, 5), (2, 5), (1, 4))
        )
        count, self.hours = self.stages * self.steps, 24 / self.steps
        self.load_mw = rng.uniform(8, 30, count)
        self.inflow_mw = rng.gamma(1.0, 6.0, (self.years + 1, count, 2))
        self.inflow_mw *= rng.random(self.inflow_mw.shape) > 0.2
        self.turbine_mw, self.size_mwh = rng.uniform(4, 14, 2), rng.uniform(60, 500, 2)
        self.start_mwh = self.size_mwh * rng.choice([0, 0.4, 1], 2)
        self.pump_mw, self.efficiency = rng.choice([0, 3.0]), rng.uniform(0.7, 1, 2)
        self.spill_cost, self.discount = (
            rng.choice([0, 2.0]),
            rng.choice([1, 0.95]) ** np.arange(count),
        )
        self.end_mwh = rng.choice([0, 0.5]) * self.size_mwh[0]
        self.aversion, self.worst_share = rng.choice([0, 0, 0.6, 1]), rng.uniform(0.1, 0.7)

    def network(self):
        snapshots = pd.date_range("2030-01-01", periods=len(self.load_mw), freq=f"{self.hours:g}h")
        n, own = grid(snapshots, self.load_mw, self.hours), self.inflow_mw[-1]
        n.snapshot_weightings["objective"] *= self.discount
        (dam_mw, lake_mw), (dam_mwh, lake_mwh) = self.turbine_mw, self.size_mwh
        n.add(
            *("StorageUnit", "dam"),
            **{"bus": "grid", "p_nom": dam_mw, "max_hours": dam_mwh / dam_mw, "inflow": own[:, 0]},
            **{"p_min_pu": -self.pump_mw / dam_mw, "spill_cost": self.spill_cost},
            **{"efficiency_dispatch": self.efficiency[0], "efficiency_store": 0.8},
            **{"state_of_charge_initial": self.start_mwh[0], "end_level": self.end_mwh},
        )
        n.add("Bus", "upland")
        n.add("Store", "lake", bus="upland", e_nom=lake_mwh, e_initial=self.start_mwh[1])
        n.add("Generator", "lake inflow", bus="upland", p_nom=100, p_max_pu=own[:, 1] / 100)
        n.add(
            "Link",
            "plant",
            bus0="upland",
            bus1="grid",
            p_nom=lake_mw,
            efficiency=self.efficiency[1],
        )
        return n, tables(n, self.inflow_mw[:-1], ("dam", "lake"))

    def optimum(self, n):
        """Every node in one linear program, with the risk as Rockafellar and Uryasev state it."""
        bounds, equal, at_most = [], [], []

        def variable(low=0.0, high=None):
            bounds.append((low, high))
            return len(bounds) - 1

        def node(stage, year, levels):
            """The column of this node's cost, with that of its future."""
            cost = variable(None)
            terms = {cost: -1.0}
            for step in range(stage * self.steps, (stage + 1) * self.steps):
                h, weight = self.hours, self.hours * self.discount[step]
                inflow, fuels = (
                    self.inflow_mw[year, step],
                    [variable(0, mw) for mw, _ in FUELS.values()],
                )
                turbines = [variable(0, mw) for mw in self.turbine_mw]
                pump, spills = variable(0, self.pump_mw), [variable(0, mw) for mw in inflow]
                after = [variable(0, mwh) for mwh in self.size_mwh]
                supply = {turbines[0]: 1, turbines[1]: self.efficiency[1], pump: -1}
                equal.append((dict.fromkeys(fuels, 1) | supply, self.load_mw[step]))
                uses = [{turbines[0]: h / self.efficiency[0], pump: -0.8 * h}, {turbines[1]: h}]
                for k in range(2):
                    equal.append(
                        ({after[k]: 1, levels[k]: -1, spills[k]: h} | uses[k], h * inflow[k])
                    )
                terms |= {
                    f: weight * price for f, (_, price) in zip(fuels, FUELS.values(), strict=True)
                }
                terms[spills[0]], levels = weight * self.spill_cost, after
            if stage == self.stages - 1:
                terms[short := variable()] = floor_price_per_mwh(n) * self.efficiency[0]
                at_most.append(({short: -1, levels[0]: -1}, -self.end_mwh))
            else:
                terms[threshold := variable(None)] = self.aversion
                for year in range(self.years):
                    child, excess = node(stage + 1, year, levels), variable()
                    at_most.append(({child: 1, threshold: -1, excess: -1}, 0))
                    terms[child] = (1 - self.aversion) / self.years
                    terms[excess] = self.aversion / (self.worst_share * self.years)
            equal.append((terms, 0))
            return cost

        root = node(0, -1, [variable(mwh, mwh) for mwh in self.start_mwh])

        def matrices(rows):
            matrix = sparse.dok_array((len(rows), len(bounds)))
            for row, (terms, _) in enumerate(rows):
                matrix[row, list(terms)] = list(terms.values())
            return matrix, [limit for _, limit in rows]

        objective = np.arange(len(bounds)) == root
        return linprog(objective, *matrices(at_most), *matrices(equal), bounds).fun
