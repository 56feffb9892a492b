"""Generators, links, storage units and river plants, in the one form that reserves need."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.errors import Faults
from headrace.horizon.program import Program
from headrace.plugins.reserves.expressions import Factor, Linear
from headrace.plugins.reserves.products import Holder, Product
from headrace.plugins.river.columns import CAPACITY, POWER
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.stored import Hydraulics

_HEAD_MARGIN = 1.001  # keeps a bound from the highest head clear of rounding


@dataclass(frozen=True)
class Machine:
    """The generating or the pumping side of a provider. All power is in MW, and positive.

    Attributes
    ----------
    capacity
        What all units could do now, running or not.
    unit_mw, unit_min_mw
        The most and the least of one running unit.
    running
        How many units run; None if the network does not say.
    """

    power: Linear = field(default_factory=Linear)
    capacity: Linear = field(default_factory=Linear)
    unit_mw: Factor = 0.0
    unit_min_mw: Factor = 0.0
    units: int = 1
    running: Linear | None = None


@dataclass(frozen=True)
class Water:
    """The `level` above the lowest of the store `name`, and how much of it a MWh takes."""

    name: str
    level: Linear
    per_mwh: Factor


@dataclass(frozen=True)
class Unit:
    """A provider. `must_run_mw` is its least output where no unit is ever switched off."""

    generator: Machine
    pump: Machine = field(default_factory=Machine)
    must_run_mw: Factor = 0.0
    water: Water | None = None
    ramp_mw_per_min: dict[str, Factor] = field(default_factory=dict)  # by direction


def check_providers(n: pypsa.Network, product: Product, where: str) -> None:
    """Refuse a provider that is gone, or whose least output is missing or given twice."""
    faults, stations = Faults(), Hydraulics.from_meta(n.meta).stations
    for name, holder in product.providers.items():
        if holder.asset not in n.c[holder.component].static.index:
            faults.add(f"{where}: `{name}` is no longer in the network. Call `add_reserve` again.")
            continue
        asset = n.c[holder.component].static.loc[holder.asset]
        has_state = holder.kind in ("Generator", "Link") and (
            asset["committable"] or asset["p_min_pu"] > 0
        )
        has_least = holder.kind == "Plant" and any(
            units.min_flow_m3s for units in stations[name].powerhouse.turbines
        )
        if product.spinning and holder.kind == "Plant" and stations[name].has_single_units:
            faults.add(
                f"{where}: it is `spinning`, and `{name}` is scheduled unit by unit, which a "
                "reserve cannot follow. Leave the plant out of its `providers`, or drop `spinning`."
            )
        if has_state and holder.min_mw is not None:
            faults.add(f"{where}: `{name}` has a minimum load of its own. Remove its `min_mw`.")
        if product.spinning and not (has_state or has_least) and holder.min_mw is None:
            faults.add(
                f"{where}: it is `spinning`, but nothing says when `{name}` runs. Give this "
                "provider a `min_mw`, which is 0 if it can spin at no load."
            )
    faults.raise_any()


def unit_of(n: pypsa.Network, program: Program, name: str, holder: Holder) -> Unit | None:
    """None for an asset that is not active."""
    if not n.c[holder.component].static.at[holder.asset, "active"]:
        return None
    if holder.kind == "Plant":
        return _plant(n, program, name)
    if holder.kind == "StorageUnit":
        return _storage_unit(n, program, name)
    return _generator(n, program, holder.kind, name)


def _series(n: pypsa.Network, component: str, name: str, attribute: str) -> Floats:
    c = n.c[component]
    table = c.dynamic.get(attribute, pd.DataFrame())
    if name in table:
        return table[name].to_numpy(float)
    return np.full(len(n.snapshots), float(c.static.at[name, attribute]))


def _generator(n: pypsa.Network, program: Program, component: str, name: str) -> Unit:
    """A link counts with what it gives to `bus1`."""
    asset = n.c[component].static.loc[name]
    gain = _series(n, component, name, "efficiency") if component == "Link" else asset["sign"]
    most, least = (
        _series(n, component, name, limit) * asset["p_nom"] * gain
        for limit in ("p_max_pu", "p_min_pu")
    )
    power = Linear.sum_of(program.column(f"{component}-p", [name])) * gain
    status = Linear.sum_of(program.column(f"{component}-status", [name]))
    is_modular = status.factors and asset["p_nom_mod"] > 0
    units = max(round(asset["p_nom"] / asset["p_nom_mod"]), 1) if is_modular else 1
    ramps = {}
    for direction in ("up", "down"):  # PyPSA's limit is for each running unit, on all of `p_nom`
        share = _series(n, component, name, f"ramp_limit_{direction}") * units
        if not np.isnan(share).all():
            per_min = share * asset["p_nom"] * gain / (60 * program.hours)
            ramps[direction] = np.where(np.isnan(share), 60 * most.max(), per_min)
    capacity = Linear(constant=most)
    if status.factors:
        machine = Machine(power, capacity, most / units, least / units, units, status)
        return Unit(machine, ramp_mw_per_min=ramps)
    return Unit(Machine(power, capacity, most), must_run_mw=least, ramp_mw_per_min=ramps)


def _storage_unit(n: pypsa.Network, program: Program, name: str) -> Unit:
    def machine(attribute: str) -> Machine:
        column = program.column(f"StorageUnit-{attribute}", [name])
        most = program.upper.items(column)[:, 0]
        return Machine(Linear.sum_of(column), Linear(constant=most), most)

    level = Linear.sum_of(program.column("StorageUnit-state_of_charge", [name]))
    per_mwh = 1 / _series(n, "StorageUnit", name, "efficiency_dispatch")
    return Unit(machine("p_dispatch"), machine("p_store"), water=Water(name, level, per_mwh))


def plant_links(n: pypsa.Network, plant: str) -> list[str]:
    """Those of a plant's turbine and pump links that are active."""
    links = [f"{plant} {mode}" for mode in ("turbine", "pump")]
    return [link for link in links if link in n.c["Link"].active_assets]


def _plant(n: pypsa.Network, program: Program, name: str) -> Unit:
    """Capacity follows the head. Water counts at the lowest level, which is where it binds."""
    hydraulics = Hydraulics.from_meta(n.meta)
    station = hydraulics.stations[name]
    house = station.powerhouse

    def levels_m(lake: str | None) -> Floats:
        """The lowest and the highest."""
        if lake is None:
            return np.full(2, np.nan)
        dam, column = hydraulics.dams[lake], program.column("Store-e", [lake])
        if column[0] < 0:
            return dam.lake.level_m([dam.reference_hm3] * 2)
        limits = program.lower.items(column).min(), program.upper.items(column).max()
        return dam.lake.level_m(limits)

    flows = np.array([house.max_turbine_m3s, 0.0])
    low_m, high_m = house.gross_head_m(
        levels_m(station.reservoir), flows, levels_m(station.below)[::-1]
    )
    heads_m = np.linspace(low_m, high_m, 9)
    pieces = program.columns.index[program.columns.index.get_level_values("family") == POWER]

    def machine(mode: str) -> Machine:
        link, pumping = f"{name} {mode}", mode == "pump"
        groups, operate = (house.pumps, house.lift) if pumping else (house.turbines, house.generate)
        if link not in plant_links(n, name):
            return Machine()
        own = [piece for _, piece in pieces if piece.rpartition(" ")[0] == link]
        units = sum(group.count for group in groups)
        least_m3s = max(group.min_flow_m3s for group in groups)
        return Machine(
            Linear.sum_of(program.column(POWER, own)),
            Linear.sum_of(program.column(CAPACITY, [link])),
            _HEAD_MARGIN * operate(np.inf, heads_m).power_mw.max() / units,
            float(operate(least_m3s, heads_m).power_mw.max()),
            units,
        )

    column, water = program.column("Store-e", [station.reservoir]), None
    flow_m3s, power_mw, _ = house.generate(np.inf, heads_m)
    if power_mw.any():
        lowest = np.argmax(power_mw > 0)
        level = Linear()
        if column[0] >= 0:
            level = Linear.sum_of(column) - Linear(constant=program.lower.items(column)[:, 0])
        per_mwh = HM3_PER_M3S_HOUR * flow_m3s[lowest] / power_mw[lowest]
        water = Water(f"{station.reservoir} water", level, per_mwh)
    return Unit(machine("turbine"), machine("pump"), water=water)
