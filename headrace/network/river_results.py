"""A solved network's river as tables, with power from the exact physics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.errors import InputError
from headrace.network.river_units import unit_columns
from headrace.river import HM3_PER_M3S_HOUR, Operation
from headrace.river.curve import Array
from headrace.river.physics.equations import end_storage_hm3
from headrace.river.schedule import Schedule
from headrace.river.soft_limits import SoftLimit, breach_table
from headrace.river.stored import (
    SOFT_LIMIT,
    TAILWATER_RISE,
    UNITS_FLOW,
    UNITS_RUNNING,
    Hydraulics,
    soft_holder,
)
from headrace.river.units import Band, bands_of

_NO_FLOW_M3S = 1e-7  # the solver's tolerance
_MODES = ("turbine", "pump")


def river_tables(n: pypsa.Network, times: pd.Index | None = None) -> dict[str, pd.DataFrame]:
    """Replay a solved network's flows, and list them by plant, reservoir and withdrawal.

    This also works after plain `n.optimize()`: flow that the turbines cannot take is spilled, and
    `power_mw` then differs from the network's own, which is `planned_mw`.

    Parameters
    ----------
    times
        Labels of the steps; the snapshots by default.

    Returns
    -------
    dict
        `plants`, `reservoirs`, `withdrawals`, `units` and `breaches`, where the network has any.
    """
    hydraulics = Hydraulics.from_meta(n.meta)
    if not hydraulics.dams:
        return {}
    if n.links_t.p0.empty:
        raise InputError("The network has no results. Solve it first: `headrace.solve(n)`.")
    solved = _Solved(n)
    schedule = solved.schedule(hydraulics)
    plants = {name: _plant(name, schedule, solved) for name in hydraulics.stations}
    tables = {
        "plant": plants,
        "reservoir": {name: _reservoir(name, schedule, plants, solved) for name in hydraulics.dams},
        "withdrawal": {name: _withdrawal(name, solved) for name in hydraulics.withdrawals},
    }
    times = n.snapshots if times is None else times
    found = {f"{kind}s": _long(kind, parts, times) for kind, parts in tables.items() if parts}
    units = [
        pd.DataFrame({"time": times, "plant": name, "machine": mode, "unit": number, **columns})
        for name in hydraulics.stations
        for pumping, mode in zip((False, True), _MODES, strict=True)
        for number, columns in sorted(
            dict(unit_columns(schedule, _bands(schedule, name, pumping))).items()
        )
    ]
    breaches = [_breaches(name, schedule, solved, times) for name in hydraulics.dams]
    listed = {"units": units, "breaches": [table for tables in breaches for table in tables]}
    return found | {key: pd.concat(own, ignore_index=True) for key, own in listed.items() if own}


def _breaches(
    name: str, schedule: Schedule, solved: "_Solved", times: pd.Index
) -> list[pd.DataFrame]:
    n, soft = solved.n, {}
    for key, cost in (schedule.hydraulics.dams[name].soft_costs or {}).items():
        component, holder = soft_holder(name, key)
        soft[key] = SoftLimit(solved.series(component, SOFT_LIMIT.format(key), holder), cost)
    before_m3s = n.links["p_init"].get(f"{name} release", np.nan)
    run = schedule.storage_hm3[name][1:], schedule.release_m3s(name), before_m3s
    hours = n.snapshot_weightings["stores"].to_numpy()
    return [pd.DataFrame(rows) for rows in breach_table(name, soft, times, hours, *run)]


def _bands(schedule: Schedule, plant: str, pumping: bool) -> list[Band]:
    """Those whose running units were decided."""
    bands = bands_of(plant, schedule.hydraulics.stations[plant], pumping)
    return [band for band in bands if band.name in schedule.bands]


def _operation(schedule: Schedule, plant: str, pumping: bool) -> Operation:
    if not (bands := _bands(schedule, plant, pumping)):
        return schedule.pumping(plant) if pumping else schedule.generating(plant)
    plant_m3s, units = bands[0].plant_m3s(schedule), [schedule.bands[band.name] for band in bands]
    power_mw = [
        running * band.unit_mw(schedule, flow_m3s / np.maximum(running, 1), plant_m3s)
        for band, (running, flow_m3s) in zip(bands, units, strict=True)
    ]
    return Operation(plant_m3s, np.sum(power_mw, axis=0), np.sum(units, axis=0)[0])


@dataclass(frozen=True)
class _Solved:
    n: pypsa.Network

    def series(self, component: str, attribute: str, name: str) -> Array:
        """A result, which is zero if it is not there: a saved network leaves zeros out."""
        table = self.n.components[component].dynamic.get(attribute, {})
        values = table[name].to_numpy() if name in table else np.zeros(len(self.n.snapshots))
        return np.where(np.abs(values) < _NO_FLOW_M3S, 0.0, values)

    def given(self, component: str, attribute: str, name: str) -> Array:
        c = self.n.components[component]
        if name in c.dynamic[attribute]:
            return np.asarray(c.dynamic[attribute][name], dtype=float)
        return np.full(len(self.n.snapshots), c.static[attribute].get(name, 0.0))

    def least(self, component: str, name: str) -> Array:
        size = self.n.components[component].static["p_nom"].get(name, 0.0)
        return self.given(component, "p_min_pu", name) * size

    def flow(self, link: str) -> Array:
        return self.series("Link", "p0", link)

    def arriving(self, bus: str, but: list[str]) -> Array:
        links = self.n.links.drop(index=but, errors="ignore")
        total = np.zeros(len(self.n.snapshots))
        for port in links.filter(regex=r"^bus[1-9]$"):
            for name in links.index[links[port] == bus]:
                total -= self.series("Link", f"p{port[3:]}", name)
        return total

    def schedule(self, hydraulics: Hydraulics) -> Schedule:
        storage = {}
        for name, dam in hydraulics.dams.items():
            storage[name] = np.full(len(self.n.snapshots) + 1, dam.reference_hm3)
            if name in self.n.stores.index:
                store, ends = self.n.stores.loc[name], self.series("Store", "e", name)
                storage[name] = np.append(ends[-1] if store.e_cyclic else store.e_initial, ends)
        return Schedule(
            hydraulics,
            storage,
            {name: self.flow(f"{name} spill") for name in hydraulics.dams},
            {name: self.flow(f"{name} turbine") for name in hydraulics.stations},
            {name: self.flow(f"{name} pump") for name in hydraulics.stations},
            {
                name: self.series(
                    "Link", TAILWATER_RISE, f"{name} {_MODES[not station.powerhouse.turbines]}"
                )
                for name, station in hydraulics.stations.items()
                if station.has_tailwater_series
            },
            self.bands(hydraulics),
        )

    def bands(self, hydraulics: Hydraulics) -> dict[str, tuple[Array, Array]]:
        """Nothing for a plant whose flows were since found by plain PyPSA, which knows no units."""
        found: dict[str, tuple[Array, Array]] = {}
        for name, station in hydraulics.stations.items():
            for pumping in (False, True) if station.has_single_units else ():
                own = {
                    band.name: (
                        self.series("Link", UNITS_RUNNING.format(band.number + 1), band.link),
                        self.series("Link", UNITS_FLOW.format(band.number + 1), band.link),
                    )
                    for band in bands_of(name, station, pumping)
                }
                total_m3s, link_m3s = (
                    sum(m3s for _, m3s in own.values()),
                    self.flow(f"{name} {_MODES[pumping]}"),
                )
                found |= own if np.allclose(total_m3s, link_m3s, atol=1e-4, equal_nan=True) else {}
        return found


def _plant(name: str, schedule: Schedule, solved: _Solved) -> dict[str, Array]:
    turbine, pump = _operation(schedule, name, False), _operation(schedule, name, True)
    planned = solved.series("Link", "p1", f"{name} turbine")
    planned = planned + solved.series("Link", "p2", f"{name} pump")
    return {
        "turbine_m3s": turbine.flow_m3s,
        "pump_m3s": pump.flow_m3s,
        "power_mw": turbine.power_mw - pump.power_mw,
        "planned_mw": 0.0 - planned,
        "gross_head_m": schedule.gross_head_m(name, schedule.turbine_m3s[name]),
        "units": (turbine.units + pump.units).astype(int),
    }


def _reservoir(
    name: str, schedule: Schedule, plants: dict[str, dict[str, Array]], solved: _Solved
) -> dict[str, Array]:
    """inflow + upstream + pumped - release - withdrawal - evaporation is the change in storage."""
    hydraulics, zero = schedule.hydraulics, np.zeros(len(solved.n.snapshots))
    own = [plant for plant, station in hydraulics.stations.items() if station.reservoir == name]
    above = [plant for plant, station in hydraulics.stations.items() if station.below == name]
    taken = [key for key, source in hydraulics.withdrawals.items() if source == name]
    turbined = sum((plants[plant]["turbine_m3s"] for plant in own), zero)
    pumped = sum((schedule.pump_m3s[plant] for plant in own), zero)
    release, bypass = schedule.release_m3s(name), solved.least("Link", f"{name} spill")
    spill = release - turbined - bypass
    storage = schedule.storage_hm3[name][1:]
    upstream = solved.arriving(f"{name} water", [f"{plant} pump" for plant in own])
    return {
        "storage_hm3": storage,
        "level_m": hydraulics.dams[name].lake.level_m(storage),
        "inflow_m3s": solved.given("Load", "p_set", f"{name} inflow"),
        "upstream_m3s": upstream + solved.given("Load", "p_set", f"{name} in transit"),
        "pumped_m3s": pumped - sum((schedule.pump_m3s[plant] for plant in above), zero),
        "turbine_m3s": turbined,
        "spill_m3s": np.where(spill < _NO_FLOW_M3S, 0.0, spill),
        "environmental_m3s": bypass,
        "release_m3s": release,
        "withdrawal_m3s": sum((solved.flow(f"{key} withdrawal") for key in taken), zero),
        "evaporation_m3s": solved.series("Generator", "p", f"{name} evaporation"),
    }


def _withdrawal(name: str, solved: _Solved) -> dict[str, Array]:
    return {
        "demand_m3s": solved.given("Load", "p_set", f"{name} demand"),
        "supplied_m3s": solved.flow(f"{name} withdrawal"),
        "shortage_m3s": solved.series("Generator", "p", f"{name} shortage"),
    }


def _long(kind: str, parts: dict[str, dict[str, Array]], times: pd.Index) -> pd.DataFrame:
    frames = (pd.DataFrame({"time": times, kind: name, **part}) for name, part in parts.items())
    return pd.concat(frames, ignore_index=True)


def balance_error_pu(n: pypsa.Network, reservoirs: pd.DataFrame) -> float:
    """The worst gap between a lake's storage and the running sum of its flows, over its size."""
    hours, worst = n.snapshot_weightings["stores"].to_numpy(), 0.0
    schedule = _Solved(n).schedule(Hydraulics.from_meta(n.meta))
    for name, rows in reservoirs.groupby("reservoir"):
        gained = rows[["inflow_m3s", "upstream_m3s", "pumped_m3s"]].sum(axis=1)
        lost = rows[["release_m3s", "withdrawal_m3s", "evaporation_m3s"]].sum(axis=1)
        storage = schedule.storage_hm3[str(name)]
        volumes = (np.cumsum(m3s.to_numpy() * hours) * HM3_PER_M3S_HOUR for m3s in (gained, lost))
        summed = end_storage_hm3(storage[0], *volumes)
        worst = max(worst, np.abs(summed - storage[1:]).max() / max(storage.max(), 1.0))
    return float(worst)
