"""RTS-GMLC from 5 July 2020 with commitment and its seven reserves, beside the published run.

The terms are that run's: hydro and rooftop PV follow their series, there is no store and no solar
thermal plant, a cold start is charged at every start and stop, and missing reserve costs 4,000 $.
Units begin in its first hour's state. They are scheduled on the straight line between their costs
at least and full load, and both schedules are then priced by the heat-rate curves.

The check of the reserves reads the source's tables and the solved network, and none of our code.

    python -m benchmarks.rts_gmlc_reserves [days: 14]
"""

import logging
import sys

import numpy as np
import pandas as pd
import pypsa

import headrace
from benchmarks.measure import DATA, machine, timed

FOLDER = DATA / "rts_gmlc"
SHEDDING, MISSING_RESERVE = 10_000, 4_000
TOLERANCE_MW = 1e-3


def table(name: str) -> pd.DataFrame:
    names = dict.fromkeys(["Bus ID", "From Bus", "To Bus", "Area", "Eligible Regions"], str)
    frame = pd.read_csv(FOLDER / f"{name}.csv", dtype=names)
    return frame.set_index(frame.columns[0])


def series(name: str, hours: pd.Index) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"{name}.csv.gz", index_col=0, parse_dates=True).loc[hours]


def thermal_units() -> pd.DataFrame:
    units = table("gen").query("Fuel in ['Coal', 'NG', 'Oil', 'Nuclear']")
    start = units["Start Heat Cold MBTU"] * units["Fuel Price $/MMBTU"]
    return units.assign(start_cost=start + units["Non Fuel Start Cost $"])


def cost_curve(unit: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a running unit's cost, in MW and $/h."""
    mw = unit[[f"Output_pct_{i}" for i in range(4)]].to_numpy(float) * unit["PMax MW"]
    rates = unit[["HR_avg_0", "HR_incr_1", "HR_incr_2", "HR_incr_3"]].to_numpy(float) / 1000
    fuel = (np.diff(mw, prepend=0) * rates).cumsum() * unit["Fuel Price $/MMBTU"]
    return mw, fuel + unit["VOM"] * mw


def eligible(product: pd.Series) -> pd.DataFrame:
    units, areas = table("gen").query("Category != 'CSP'"), table("bus")["Area"]
    kinds = product["Eligible Device SubCategories"].strip("()").split(",")
    here = units["Bus ID"].map(areas).isin(product["Eligible Regions"].strip("()").split(","))
    return units[units["Category"].isin(kinds) & here]


def add_grid(n: pypsa.Network) -> None:
    buses, lines, dc = table("bus"), table("branch"), table("dc_branch")
    n.add("Bus", buses.index)
    reactance = lines["X"] * lines["Tr Ratio"].replace(0, 1) / 100
    ends = {"bus0": lines["From Bus"], "bus1": lines["To Bus"]}
    n.add("Line", lines.index, x=reactance, r=reactance / 10, s_nom=lines["Cont Rating"], **ends)
    ends = {"bus0": dc["From Bus"], "bus1": dc["To Bus"]}
    n.add("Link", dc.index, p_nom=dc["MW Load"], p_min_pu=-1, **ends)
    towns = buses[buses["MW Load"] > 0]
    share = towns["MW Load"] / towns.groupby("Area")["MW Load"].transform("sum")
    load = series("load_mw", n.snapshots)[towns["Area"]].set_axis(towns.index, axis=1) * share
    n.add("Load", towns.index, bus=towns.index, p_set=load)
    keys = {"bus": towns.index, "p_nom": load.min(), "marginal_cost": SHEDDING}
    n.add("Generator", towns.index, suffix=" shedding", carrier="shedding", **keys)


def build(days: int) -> pypsa.Network:
    n = pypsa.Network(snapshots=pd.date_range("2020-07-05", periods=24 * days, freq="h"))
    add_grid(n)
    for kind, is_fixed in (("wind", False), ("pv", False), ("rtpv", True), ("hydro", True)):
        power = series(f"{kind}_mw", n.snapshots)
        units = table("gen").loc[power.columns]
        share = power / units["PMax MW"]
        limits = {"p_max_pu": share, "p_min_pu": share if is_fixed else 0.0}
        n.add("Generator", units.index, bus=units["Bus ID"], p_nom=units["PMax MW"], **limits)

    units = thermal_units()
    high, low = units["PMax MW"], units["PMin MW"]
    ends = pd.DataFrame({name: cost_curve(unit)[1][[0, -1]] for name, unit in units.iterrows()}).T
    slope, ramp = (ends[1] - ends[0]) / (high - low), 60 * units["Ramp Rate MW/Min"] / high
    up, down = (np.ceil(units[f"Min {way} Time Hr"]).astype(int) for way in ("Up", "Down"))
    is_on = series("published/plexos_lines_commitment", n.snapshots).iloc[0][units.index] > 0
    n.add(
        "Generator",
        units.index,
        bus=units["Bus ID"],
        p_nom=high,
        committable=True,
        p_min_pu=low / high,
        marginal_cost=slope,
        stand_by_cost=ends[0] - slope * low,
        start_up_cost=units["start_cost"],
        shut_down_cost=units["start_cost"],
        min_up_time=up,
        min_down_time=down,
        up_time_before=up.where(is_on, 0),
        down_time_before=down.where(~is_on, 0),
        ramp_limit_up=ramp.where(ramp < 1),
        ramp_limit_down=ramp.where(ramp < 1),
    )
    required = series("reserve_mw", n.snapshots)
    for name, product in table("reserves").iterrows():
        ramps = eligible(product)["Ramp Rate MW/Min"]
        headrace.add_reserve(
            n,
            str(name),
            direction=product["Direction"].lower(),
            requirement_mw=required[name],
            providers={unit: {"ramp_mw_per_min": rate} for unit, rate in ramps.items()},
            response_min=product["Timeframe (sec)"] / 60,
            shortfall_cost=MISSING_RESERVE,
        )
    return n


def costs(power: pd.DataFrame, status: pd.DataFrame) -> pd.Series:
    """By the heat-rate curves."""
    units = thermal_units()
    on = status[units.index].round()
    fuel = sum(np.interp(power[name], *cost_curve(u)) @ on[name] for name, u in units.iterrows())
    changes = on.diff().fillna(0)
    switching = changes.abs().sum() @ units["start_cost"]
    counts = {"starts": (changes > 0).sum(axis=None), "stops": (changes < 0).sum(axis=None)}
    return pd.Series({"total": fuel + switching, "fuel": fuel, "switching": switching} | counts)


def worst_breaches_mw(n: pypsa.Network) -> pd.Series:
    """The most by which any hour breaks each rule; zero or less if none does."""
    units, hours, products = table("gen"), n.snapshots, table("reserves")
    power = n.generators_t.p.reindex(columns=units.index, fill_value=0.0)
    on = n.generators_t.status.round().reindex(columns=thermal_units().index, fill_value=0.0)
    weather = [series(f"{kind}_mw", hours) for kind in ("wind", "pv")]
    most = pd.concat([on * units["PMax MW"][on.columns], *weather], axis=1)
    least = (on * units["PMin MW"][on.columns]).reindex(columns=most.columns, fill_value=0.0)
    held = {
        name: n.generators_t[f"reserve_{name}_mw"].reindex(columns=most.columns, fill_value=0.0)
        for name in products.index
    }
    found, required = {}, series("reserve_mw", hours)
    for name, product in products.iterrows():
        alike = products[products["Direction"] == product["Direction"]]
        faster = alike.index[alike["Timeframe (sec)"] <= product["Timeframe (sec)"]]
        reach = units["Ramp Rate MW/Min"][most.columns] * product["Timeframe (sec)"] / 60
        supplied = held[name][eligible(product).index].sum(axis=1)
        found[f"{name} requirement"] = (required[name] - supplied).max()
        found[f"{name} response"] = (sum(held[other] for other in faster) - reach).max(axis=None)
    up, down = (
        sum(held[name] for name in products.index[products["Direction"] == way])
        for way in ("Up", "Down")
    )
    found["headroom"] = (power[most.columns] + up - most).max(axis=None)
    found["least output"] = (least - power[most.columns] + down).max(axis=None)
    found["load"] = (series("load_mw", hours).sum(axis=1) - power.sum(axis=1)).abs().max()
    return pd.Series(found)


def main(days: int = 14) -> None:
    logging.disable(logging.WARNING)
    n = build(days)
    done = timed(headrace.solve, n)
    theirs = [
        series(f"published/plexos_lines_{k}", n.snapshots) for k in ("generation", "commitment")
    ]
    stated = series("published/plexos_lines_cost", n.snapshots).sum(axis=None)
    ours = costs(n.generators_t.p, n.generators_t.status)
    print(machine(), f"\n{done.seconds:.0f} s ({done.cpu_seconds:.0f} s of CPU) for {days} days")
    print(
        pd.DataFrame({"Headrace": ours, "published schedule": costs(*theirs)}).round().astype(int)
    )
    print(f"The published cost is {stated:,.0f} $; ours is {ours['total'] / stated - 1:+.2%} off.")
    print(f"On straight lines ours costs {done.value.cost:,.0f} $, within {done.value.gap:.2%}.")
    kinds = table("gen")["Category"]
    energy = {"Headrace": n.generators_t.p, "published": theirs[0]}
    print(pd.DataFrame({k: p.sum().groupby(kinds).sum() / 1e3 for k, p in energy.items()}).round(1))
    breaches = worst_breaches_mw(n)
    print(f"The worst breach of a rule is {breaches.max():.1g} MW ({breaches.idxmax()}).")
    assert breaches.max() < TOLERANCE_MW, breaches


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
