"""The Brazilian four-subsystem benchmark (Shapiro, Tekaya, da Costa and Soares, 2013).

Every month has the weight 1, so levels are in MW-months.
"""

import numpy as np
import pandas as pd
import pypsa

from benchmarks.measure import DATA

DISCOUNT, SPILL_COST = 0.9906, 0.001


def table(name: str, index: int | list[int] | None = None) -> pd.DataFrame:
    return pd.read_csv(DATA / "brazil" / f"{name}.csv", index_col=index)


def brazil(stages: int) -> tuple[pypsa.Network, dict[int, pd.DataFrame]]:
    """The network from a January on, and the inflow that each of 82 years would bring to it."""
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=stages, freq="MS"))
    n.snapshot_weightings["objective"] = DISCOUNT ** np.arange(stages)

    def by_snapshot(monthly: pd.DataFrame) -> pd.DataFrame:
        return monthly.loc[n.snapshots.month].set_axis(n.snapshots).astype(float)

    lakes, load = table("reservoirs", 0).rename_axis(None), by_snapshot(table("demand_mw", 0))
    zones, plants, lines = lakes.index, table("thermal", 0).query("max_mw > 0"), table("exchange")
    n.add("Bus", [*zones, "hub"])
    n.add("Load", zones, bus=zones, p_set=load)
    limits = {"p_nom": plants.max_mw, "p_min_pu": plants.min_mw / plants.max_mw}
    n.add("Generator", plants.index, bus=plants.zone, marginal_cost=plants.cost_per_mwh, **limits)
    for tier, share, cost in table("deficit").itertuples(index=False):
        limits = {"p_nom": 1e5, "p_max_pu": share * load / 1e5, "marginal_cost": cost}
        n.add("Generator", zones, suffix=f" deficit {tier}", bus=zones, **limits)
    lines.index = lines["from"] + " to " + lines["to"]
    limits = {"p_nom": lines.capacity_mw, "marginal_cost": lines.cost_per_mwh}
    n.add("Link", lines.index, bus0=lines["from"], bus1=lines["to"], **limits)

    record = table("inflow_mw", [0, 1])
    history = {year: by_snapshot(record.loc[year]) for year in record.index.unique("year")}
    inflow = by_snapshot(record.groupby("month").mean())
    inflow.iloc[0] = lakes.first_inflow_mw
    n.add(
        "StorageUnit",
        zones,
        bus=zones,
        p_nom=lakes.turbine_mw,
        p_min_pu=0,
        max_hours=lakes.capacity_mwmonth / lakes.turbine_mw,
        state_of_charge_initial=lakes.start_mwmonth,
        inflow=inflow,
        spill_cost=SPILL_COST,
    )
    return n, history
