"""Stores described by energy alone, as PyPSA storage units."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import pypsa

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values, add_assets, require_within, values_of
from headrace.network.system import Listed, file_name
from headrace.network.zones import require_zone
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.power import Storage, System
from headrace.study.schema import Study
from headrace.study.series import Table
from headrace.timeline import Timeline

INFLOW_CURE = "A store's inflow cannot be negative; net a loss off the neighbouring steps."


def add_storage(
    n: pypsa.Network,
    study: Study,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
    faults: Faults,
) -> None:
    """A storage unit for each store. Its state of charge is the level above `min_mwh`, in MWh.

    Parameters
    ----------
    listed
        The stores of the table and those listed by hand.
    faults
        Gathers what is wrong. A store at fault is left out.
    """
    system = study.system or System()
    inflows: dict[str, Values] = {}
    if system.inflow_mw is not None:
        with faults.caught():
            inflows = table_inflows(system.inflow_mw, listed, timeline, inputs)
            _note_unused_columns(system.inflow_mw, study, listed, inputs)
    units = {}
    for name, store in listed.items.items():
        place = listed.places[name]
        with faults.caught():
            require_zone(n, store.zone, place)
            inflow = inflows.get(name, 0.0)
            if store.inflow_mw is not None:
                inflow = values_of(store.inflow_mw, timeline, inputs, f"{place}.inflow_mw", "MW")
                require_within(inflow, timeline, f"{place}.inflow_mw", INFLOW_CURE)
            one_mode = store.pump_mw > 0 and name not in listed.from_table
            has_inflow = name in inflows or store.inflow_mw is not None
            carrier = "hydro" if has_inflow or not store.pump_mw else "PHS"
            units[name] = _storage_unit(store) | {
                "inflow": inflow,
                "one_mode": one_mode,
                "carrier": carrier,
            }
    with faults.caught():
        add_assets(n, "StorageUnit", units)
    if unknown := [name for name, store in listed.items.items() if store.start_mwh is None]:
        text = f"Without a `start_mwh`, these stores start half full: {', '.join(unknown)}."
        inputs.notes.append(Note("assumption", text))


def dead_storage_mwh(n: pypsa.Network) -> pd.Series:
    """The `min_mwh` of each storage unit, which its state of charge leaves out."""
    units = n.storage_units
    return units.get("dead_storage", pd.Series(0.0, units.index)).fillna(0.0)


def stores_named(n: pypsa.Network, name: str) -> list[str]:
    """The storage unit of that name, or else those at that bus or in that country."""
    units = n.storage_units[n.storage_units.active]
    if name in units.index:
        return [name]
    here = units.bus == name
    if not here.any() and "country" in n.buses:
        here = units.bus.map(n.buses.country) == name
    return list(units.index[here])


def require_stores(n: pypsa.Network, name: str, where: str, also: Iterable[str] = ()) -> list[str]:
    """As `stores_named`, but there must be one. `also` are other names that would do."""
    if stores := stores_named(n, name):
        return stores
    known = [*n.storage_units.bus.unique(), *n.storage_units.index, *also]
    raise InputError(
        f"{where}: `{name}` is neither a store nor a zone with one. {suggestion(name, known)}"
    )


def inflow_shares(n: pypsa.Network, stores: list[str]) -> pd.Series:
    """How a zone's water is shared among its stores: by inflow or, without any, by power."""
    inflow = n.get_switchable_as_dense("StorageUnit", "inflow")[stores].mean()
    weights = inflow[inflow > 0] if inflow.sum() > 0 else n.storage_units.p_nom[stores]
    return weights / weights.sum()


def table_inflows(
    spec: Table, listed: Listed, timeline: Timeline, inputs: Inputs
) -> dict[str, Values]:
    """Each store's column of the inflow table: its own, or that of its zone."""
    stores = {name: store for name, store in listed.items.items() if store.inflow_mw is None}
    wanted = list(dict.fromkeys([*stores, *(store.zone for store in stores.values())]))
    table = inputs.frame(spec, timeline, where="system.inflow_mw", unit="MW", columns=wanted)
    inflows: dict[str, Values] = {}
    for column, inflow in table.items():
        place = f"{file_name(spec)}, column {column}"
        require_within(inflow.to_numpy(), timeline, place, INFLOW_CURE)
        fed = [column] if column in stores else _fed_by_zone(column, stores, listed, table)
        if len(fed) > 1:
            raise InputError(
                f"{place}: the zone has several stores ({', '.join(fed)}). "
                "Name the column after the store that it feeds."
            )
        inflows |= dict.fromkeys(fed, inflow.to_numpy())
    return inflows


def _fed_by_zone(
    zone: str, stores: dict[str, Storage], listed: Listed, table: pd.DataFrame
) -> list[str]:
    """A battery or a pumped store must not take the inflow of the zone's reservoirs."""
    here = [name for name, store in stores.items() if store.zone == zone and name not in table]
    if f"{zone} hydro" in here:
        return [f"{zone} hydro"]
    return [name for name in here if name in listed.from_table] or here


def _note_unused_columns(spec: Table, study: Study, listed: Listed, inputs: Inputs) -> None:
    only = study.system and study.system.only
    known = [*listed.items, *(store.zone for store in listed.items.values())]
    folded = {name.casefold() for name in known}
    table = inputs.records(spec, where="system.inflow_mw", unit="MW", timezone=study.timezone)
    for column in map(str, table.columns):
        if column.strip().casefold() not in folded and (not only or column in only):
            text = (
                f"{file_name(spec)}: the inflow `{column}` feeds no store, and is lost. "
                f"{suggestion(column, known)}"
            )
            inputs.notes.append(Note("warning", text))


def _storage_unit(store: Storage) -> dict[str, Any]:
    room_mwh = store.capacity_mwh - store.min_mwh
    start_mwh = room_mwh / 2 if store.start_mwh is None else store.start_mwh - store.min_mwh
    return {
        "bus": store.zone,
        "p_nom": store.turbine_mw,
        "p_min_pu": -store.pump_mw / store.turbine_mw,
        "max_hours": room_mwh / store.turbine_mw,
        "efficiency_dispatch": store.turbine_efficiency,
        "efficiency_store": store.pump_efficiency,
        "state_of_charge_initial": start_mwh,
        "end_level": start_mwh if store.end_mwh is None else store.end_mwh - store.min_mwh,
        "dead_storage": store.min_mwh,
    }
