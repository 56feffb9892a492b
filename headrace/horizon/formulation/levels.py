"""Checks the levels at which stores start and end against their capacities."""

import pandas as pd
import pypsa

from headrace.errors import Faults
from headrace.notes import Note

_ROUNDING = 1 + 1e-9
_INITIAL_AND_CYCLIC = {
    "StorageUnit": ("state_of_charge_initial", "cyclic_state_of_charge"),
    "Store": ("e_initial", "e_cyclic"),
}


def check_levels(n: pypsa.Network) -> list[Note]:
    """Refuse what no schedule can meet, and warn of a store that starts above its capacity.

    PyPSA limits a level only from the first snapshot's end, so such a start may have a solution.
    """
    faults, units = Faults(), n.storage_units
    for component in _INITIAL_AND_CYCLIC:
        if "end_level" in (static := n.c[component].static):
            ends = pd.to_numeric(static["end_level"], errors="coerce")
            for fault in _above_capacity(n, component, "end_level", ends):
                faults.add(fault)
    if not units.empty and (units["standing_loss"] == 0).all():
        hours = n.snapshot_weightings["stores"].iloc[0]
        first = {
            name: n.get_switchable_as_dense("StorageUnit", name, n.snapshots[:1]).iloc[0]
            for name in ("p_max_pu", "efficiency_dispatch", "inflow")
        }
        most_mw = units["p_nom"] * first["p_max_pu"] / first["efficiency_dispatch"]
        most_mwh = hours * (most_mw - first["inflow"].clip(upper=0))
        for fault in _starts_above_capacity(n, "StorageUnit", most_mwh):
            faults.add(fault)
    faults.raise_any()
    return [Note("warning", text) for text in overfull_starts(n)]


def overfull_starts(n: pypsa.Network) -> list[str]:
    """A message for each store that starts above its capacity."""
    return [text for kind in _INITIAL_AND_CYCLIC for text in _starts_above_capacity(n, kind)]


def _starts_above_capacity(
    n: pypsa.Network, component: str, by: pd.Series | float = 0.0
) -> list[str]:
    static, (initial, cyclic) = n.c[component].static, _INITIAL_AND_CYCLIC[component]
    return _above_capacity(n, component, initial, static[initial].mask(static[cyclic]), by)


def _above_capacity(
    n: pypsa.Network, component: str, attribute: str, level: pd.Series, by: pd.Series | float = 0.0
) -> list[str]:
    c = n.c[component]
    static = c.static
    if component == "Store":
        most_pu = c.dynamic["e_max_pu"].max().combine_first(static["e_max_pu"])
        capacity = static["e_nom"] * most_pu.reindex(static.index).clip(lower=1.0)
    else:
        capacity = static["p_nom"] * static["max_hours"]
    return [
        f"{component} `{name}`: `{attribute}` is {level[name]:,.6g}, above its "
        f"capacity of {capacity[name]:,.6g}. Lower it, or check its unit."
        for name in static.index[(level > capacity * _ROUNDING + by) & static["active"]]
    ]
