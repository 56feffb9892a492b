"""Small rivers whose answers are known on paper."""

import numpy as np
import pandas as pd
import pypsa

import headrace

HOUR_HM3 = 0.0036  # 1 m³/s for an hour
IDEAL = {"max_flow_m3s": 10, "efficiency": 1}
MW = 0.981  # of 1 m³/s through an ideal machine at 100 m


def grid(steps, freq="h"):
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=steps, freq=freq))
    n.snapshot_weightings[:] = (n.snapshots[1] - n.snapshots[0]) / pd.Timedelta(hours=1)
    n.add("Carrier", ["AC", "market"])
    n.add("Bus", "grid")
    return n


def market(prices, freq="h"):
    n = grid(len(prices), freq)
    prices = pd.Series(np.array(prices, dtype=float), n.snapshots)
    n.add("Generator", "market", bus="grid", carrier="market", p_nom=1e4, p_min_pu=-1)
    n.generators_t.marginal_cost["market"] = prices
    return n


def pond(water_h, **keys):
    """At 100 m, with `water_h` hours of 1 m³/s to spend."""
    return {"curve": 100, "max_hm3": 10, "start_hm3": water_h * HOUR_HM3, "end_hm3": 0} | keys


def plant(reservoir="lake", **keys):
    return {"reservoir": reservoir, "tailwater_m": 0, "turbine": IDEAL} | keys


def scheduled(n, reservoirs, plants, withdrawals=None, **options):
    headrace.add_river(n, reservoirs, plants, withdrawals)
    run = headrace.solve(n, **({"method": "perfect"} | options))
    return run, by_name(n)


def by_name(n):
    """The rows of each plant, reservoir and withdrawal, and the tables of units and breaches."""
    tables = headrace.river_tables(n)
    whole = {name: tables.pop(name, pd.DataFrame()) for name in ("units", "breaches")}
    rows = {name: own for table in tables.values() for name, own in table.groupby(table.columns[1])}
    return rows | whole
