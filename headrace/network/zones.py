"""Zones and what joins them: buses, loads, markets, unserved load and interconnectors."""

import re

import numpy as np
import pandas as pd
import pypsa

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values, add_assets, require_within, values_of
from headrace.network.system import Listed
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river.stored import WATER
from headrace.study.power import System
from headrace.study.schema import Study
from headrace.timeline import Timeline

MARKET = "market"
UNSERVED = "unserved"
INTERCONNECTOR = "interconnector"

_ELECTRIC_BUSES = "(?i)|ac|dc|el|elec.*|power|low voltage"


def require_zone(n: pypsa.Network, zone: str, place: str) -> None:
    """Refuse a zone that is not a bus."""
    if zone not in n.buses.index:
        raise InputError(
            f"{place}: unknown zone `{zone}`. {suggestion(zone, n.buses.index)} A new zone needs "
            "an entry under `zones` or a column in `system.load_mw`."
        )


def zone_or_only(n: pypsa.Network, zone: str | None, place: str) -> str:
    """The zone that an asset names or, if it names none, the only one there is."""
    if zone is not None:
        require_zone(n, zone, place)
        return zone
    zones = electric_buses(n)
    if len(zones) != 1:
        cure = f"Choose from {', '.join(zones[:12])}." if len(zones) else "Add one under `zones`."
        raise InputError(f"{place}: `zone` is missing. {cure}")
    return str(zones[0])


def add_buses(n: pypsa.Network, study: Study, inputs: Inputs) -> None:
    """A bus for each column of the load table and each zone listed by hand."""
    system = study.system or System()
    zones: list[str] = []
    if system.load_mw is not None:
        load = inputs.records(
            system.load_mw, where="system.load_mw", unit="MW", timezone=study.timezone
        )
        zones = [str(zone) for zone in load.columns]
    known = [*zones, *study.zones, *n.buses.index]
    if unknown := [zone for zone in system.only or () if zone not in known]:
        raise InputError(
            *(f"system.only: unknown zone `{zone}`. {suggestion(zone, known)}" for zone in unknown)
        )
    kept = [zone for zone in zones if not system.only or zone in system.only]
    new = [zone for zone in (*kept, *study.zones) if zone not in n.buses.index]
    add_assets(n, "Bus", {zone: {"carrier": "AC"} for zone in new})


def add_loads(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs, faults: Faults
) -> None:
    """A zone's own `load_mw` takes the place of its column in the table."""
    system = study.system or System()
    own = {name: zone.load_mw for name, zone in study.zones.items() if zone.load_mw is not None}
    loads: dict[str, Values] = {}
    if system.load_mw is not None:
        wanted = [zone for zone in system.only or n.buses.index if zone not in own]
        with faults.caught():
            table = inputs.frame(
                system.load_mw, timeline, where="system.load_mw", unit="MW", columns=wanted
            )
            loads = {zone: load.to_numpy() for zone, load in table.items()}
    for zone, spec in own.items():
        with faults.caught():
            loads[zone] = values_of(spec, timeline, inputs, f"zones.{zone}.load_mw", "MW")
    assets = {f"{zone} load": {"bus": zone, "p_set": load} for zone, load in loads.items()}
    with faults.caught():
        add_assets(n, "Load", assets)


def add_interconnectors(
    n: pypsa.Network, listed: Listed, timeline: Timeline, inputs: Inputs, faults: Faults
) -> None:
    """One link a border, which carries power either way."""
    links = {}
    for name, border in listed.items.items():
        place = listed.places[name]
        with faults.caught():
            require_zone(n, border.from_zone, place)
            require_zone(n, border.to_zone, place)
            limits: list[Values] = []
            if border.flow_mw is not None:
                flow_mw = values_of(border.flow_mw, timeline, inputs, f"{place}.flow_mw", "MW")
                limits = [flow_mw, -flow_mw]
            for key in () if limits else ("capacity_mw", "reverse_capacity_mw"):
                spec, where = getattr(border, key), f"{place}.{key}"
                mw = limits[0] if spec is None else values_of(spec, timeline, inputs, where, "MW")
                require_within(mw, timeline, where, "Give each direction's capacity without sign.")
                limits.append(mw)
            size = float(max(np.max(limits[0]), np.max(limits[1])))
            links[name] = {
                "bus0": border.from_zone,
                "bus1": border.to_zone,
                "carrier": INTERCONNECTOR,
                "p_nom": size,
                "p_max_pu": limits[0] / (size or 1),
                "p_min_pu": -limits[1] / (size or 1),
            }
    with faults.caught():
        add_assets(n, "Link", links)


def add_markets(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs, faults: Faults
) -> None:
    """A generator whose output is what a zone buys, and is negative when the zone sells.

    Call it after every other asset is in place, since "no limit" is sized from them.
    """
    priced = {name: zone for name, zone in study.zones.items() if zone.price is not None}
    unlimited_mw = 2 * _most_power_mw(n) + 1 if priced else 0.0
    markets = {}
    for name, zone in priced.items():
        assert zone.price is not None
        buy_mw = unlimited_mw if zone.max_buy_mw is None else zone.max_buy_mw
        sell_mw = unlimited_mw if zone.max_sell_mw is None else zone.max_sell_mw
        size = max(buy_mw, sell_mw, 1.0)
        where, unit = f"zones.{name}.price", f"{study.currency}/MWh"
        with faults.caught():
            markets[f"{name} {MARKET}"] = {
                "bus": name,
                "carrier": MARKET,
                "p_nom": size,
                "p_max_pu": buy_mw / size,
                "p_min_pu": -sell_mw / size,
                "marginal_cost": values_of(zone.price, timeline, inputs, where, unit),
            }
    with faults.caught():
        add_assets(n, "Generator", markets)


def add_unserved(n: pypsa.Network, cost: float) -> list[Note]:
    """Let each electrical load go unserved at a cost, but no more than the load of the step."""
    generators = {}
    for bus, load in electric_load_mw(n).clip(lower=0).items():
        if (peak := load.max()) > 0:
            generators[f"{bus} {UNSERVED}"] = {
                "bus": bus,
                "carrier": UNSERVED,
                "p_nom": peak,
                "p_max_pu": load.to_numpy() / peak,
                "marginal_cost": cost,
            }
    earlier = n.generators.index[n.generators.carrier == UNSERVED].intersection(list(generators))
    n.remove("Generator", earlier)  # the network may be one of our own results
    add_assets(n, "Generator", generators)
    carriers = n.loads.bus[~n.loads.bus.isin(electric_buses(n))].map(n.buses.carrier)
    if others := sorted(set(carriers) - {WATER}):
        text = f"Only electricity may go unserved; loads of {', '.join(others)} must be met."
        return [Note("assumption", text)]
    return []


def electric_buses(n: pypsa.Network) -> pd.Index:
    """The buses that carry electricity, as opposed to water, heat or fuel."""
    carriers = n.buses.carrier.astype(str)
    named = carriers.map(lambda carrier: bool(re.fullmatch(_ELECTRIC_BUSES, carrier))).astype(bool)
    return n.buses.index[named if named.any() else carriers != WATER]


def electric_load_mw(n: pypsa.Network) -> pd.DataFrame:
    """The load of each electrical bus that has one."""
    loads = n.loads[n.loads.active & n.loads.bus.isin(electric_buses(n))]
    drawn = n.get_switchable_as_dense("Load", "p_set", inds=loads.index) * -loads.sign
    return drawn.T.groupby(loads.bus).sum().T


def _most_power_mw(n: pypsa.Network) -> float:
    """More than all assets together can feed in or draw."""
    units = n.storage_units
    total = n.generators.p_nom.sum() + (units.p_nom * units.p_min_pu.abs().clip(lower=1)).sum()
    total += n.lines.s_nom.sum() + n.transformers.s_nom.sum() + n.stores.e_nom.sum()
    total += electric_load_mw(n).abs().max().sum()
    factors = n.links.filter(regex=r"^efficiency\d*$").abs().max(axis=1).clip(lower=1)
    total += (n.links.p_nom * factors).replace(np.inf, 0).sum()
    return float(np.ceil(total))
