"""Thermal rows cut into tranches: ordinary generators that differ in cost and availability."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.network.assets import Values, add_assets
from headrace.network.seasons import days_after_new_year, wave
from headrace.network.zones import electric_load_mw
from headrace.plugins.reserves.products import products_of, store_product
from headrace.study.equivalents import SupplyCurve
from headrace.timeline import Timeline

Attributes = dict[str, Any]

RECALLED = " (recalled)"

_RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")


def outage_pu(curve: SupplyCurve, days: Floats) -> Floats:
    """The share out of service on these days after New Year: the mean plus a yearly wave."""
    return (curve.outage_pu + curve.outage_swing_pu * wave(days, curve.outage_peak_day)).clip(0, 1)


def fuel_factor(spread: Values, position: Values) -> Values:
    """Fuel use over the row's mean, from position 0 (best) to 1 (worst): 1 + spread (2 u - 1)."""
    return 1 + spread * (2 * position - 1)


def least_output_pu(n: pypsa.Network) -> pd.DataFrame:
    """Each generator's `p_min_pu`, or nothing if it can be turned off."""
    return n.get_switchable_as_dense("Generator", "p_min_pu") * ~n.generators.committable


def must_run_room_mw(n: pypsa.Network) -> pd.DataFrame:
    """What each bus is sure to take: its load, less forced output and fixed net imports."""
    units, links = n.generators, n.links
    least, most, fixed, efficiency = (
        n.get_switchable_as_dense("Link", key)
        for key in ("p_min_pu", "p_max_pu", "p_set", "efficiency")
    )
    nearest_zero = (least.clip(lower=0) + most.clip(upper=0)) * links.p_nom
    sent_mw = fixed.fillna(nearest_zero).fillna(0.0) * links.active
    room = electric_load_mw(n).reindex(columns=n.buses.index, fill_value=0.0)
    for fed_mw, buses in (
        (least_output_pu(n) * units.p_nom * units.sign * units.active, units.bus),
        (-sent_mw, links.bus0),
        (sent_mw * efficiency, links.bus1),
    ):
        room -= fed_mw.T.groupby(buses).sum().T.reindex(columns=room.columns, fill_value=0.0)
    return room.astype(float).clip(lower=0)


def add_supply_curves(
    n: pypsa.Network,
    curves: Mapping[str, SupplyCurve],
    timeline: Timeline,
    other_cost: Mapping[str, Values],
    yielding: Collection[str] = (),
) -> None:
    """Replace each generator that has a curve by its tranches, which name it in `tranche_of`.

    Parameters
    ----------
    other_cost
        The part of a generator's cost of a MWh that is neither fuel nor CO2; none by default.
    yielding
        Generators whose must-run share gives way where their zone's load could not take it.
    """
    if not curves:
        return
    days = days_after_new_year(timeline.starts)
    rows = {name: _attributes(n, name) for name in curves}
    least, room_mw = least_output_pu(n), must_run_room_mw(n)
    in_service, must_run = {}, {}
    for name, curve in curves.items():
        left = rows[name]["p_max_pu"] * (1 - outage_pu(curve, days))
        in_service[name] = np.maximum(left, least[name].to_numpy())
        must_run[name] = (curve.must_run_pu * in_service[name] - least[name].to_numpy()).clip(min=0)
    for bus, names in pd.Index(list(yielding)).groupby(n.generators.bus[list(yielding)]).items():
        wanted_mw = sum(must_run[name] * rows[name]["p_nom"] for name in names)
        kept = np.minimum(room_mw[bus].to_numpy() / np.maximum(wanted_mw, 1e-9), 1)
        must_run |= {name: kept * must_run[name] for name in names}

    tranches: dict[str, Attributes] = {}
    for name, curve in curves.items():
        row, other = rows[name] | {"tranche_of": name}, other_cost.get(name, 0.0)
        if row["committable"]:
            parts = _clusters(row, curve, other, in_service[name], must_run[name])
        else:
            parts = _steps(row, curve, other, in_service[name], must_run[name] + row["p_min_pu"])
        for number, part in enumerate(parts, 1):
            tranches[f"{name} ({number} of {len(parts)})" if len(parts) > 1 else name] = part
        out_of_service = row["p_max_pu"] - in_service[name]
        if curve.recall_markup and out_of_service.max() > 1e-9:
            tranches[name + RECALLED] = _recalled(row, out_of_service, curve.recall_markup)
    n.remove("Generator", list(curves))
    add_assets(n, "Generator", tranches)
    n.generators["tranche_of"] = n.generators.tranche_of.fillna("")
    _hand_on_reserves(n, curves)


def _hand_on_reserves(n: pypsa.Network, rows: Collection[str]) -> None:
    """A row's tranches in service provide its reserves, and share its limits by capacity."""
    units = n.generators[~n.generators.index.str.endswith(RECALLED)]
    for product in products_of(n):
        providers = {}
        for name, holder in product.providers.items():
            if holder.kind != "Generator" or name not in rows:
                providers[name] = holder
                continue
            sizes = units.p_nom[units.tranche_of == name]
            limits = holder.model_dump(include={"max_mw", "ramp_mw_per_min"}, exclude_none=True)
            for tranche, share in (sizes / sizes.sum()).fillna(1.0).items():
                own = {key: share * limit for key, limit in limits.items()}
                providers[tranche] = holder.model_copy(update=own | {"asset": tranche})
        store_product(n, product.model_copy(update={"providers": providers}))


def _attributes(n: pypsa.Network, name: str) -> Attributes:
    """A generator's inputs, each as a number or an array."""
    defaults = n.c["Generator"].defaults
    outputs = defaults.index[defaults.status == "Output"]
    series = {key: table[name].to_numpy() for key, table in n.generators_t.items() if name in table}
    given = dict(n.generators.loc[name]) | series
    return {key: value for key, value in given.items() if key not in outputs}


def _part(
    row: Attributes, curve: SupplyCurve, other: Values, low: float, high: float
) -> Attributes:
    """The units between two positions on the row's curve."""
    factor = fuel_factor(curve.efficiency_spread, (low + high) / 2)
    part = {
        "p_nom": row["p_nom"] * (high - low),
        "marginal_cost": other + (row["marginal_cost"] - other) * factor,
        "efficiency": row["efficiency"] / factor,
    }
    if "co2_t_per_mwh" in row:
        part["co2_t_per_mwh"] = row["co2_t_per_mwh"] * factor
    return row | part


def _steps(
    row: Attributes, curve: SupplyCurve, other: Values, in_service: Floats, least: Floats
) -> list[Attributes]:
    """Equal tranches, of which the cheapest carry the least output.

    Those that must run in full are one, since their order changes nothing.
    """
    count = curve.tranches if curve.efficiency_spread else 1
    edges = np.linspace(0, 1, count + 1)
    edges = np.delete(edges, range(1, int(curve.must_run_pu * count)))
    parts = []
    for low, high in pairwise(edges):
        own_least = ((least - low * in_service) / (high - low)).clip(0, in_service)
        limits = {"p_max_pu": in_service, "p_min_pu": own_least}
        parts.append(_part(row, curve, other, low, high) | limits)
    return parts


def _clusters(
    row: Attributes, curve: SupplyCurve, other: Values, in_service: Floats, must_run: Floats
) -> list[Attributes]:
    """Tranches of whole units. Those that must run are never turned off."""
    units = round(row["p_nom"] / row["p_nom_mod"]) if row["p_nom_mod"] else 1
    always_on = round(curve.must_run_pu * units)
    parts = []
    if always_on:
        least = np.minimum(must_run * units / always_on, in_service)
        base = _part(row, curve, other, 0, always_on / units)
        parts.append(_continuous(base) | {"p_max_pu": in_service, "p_min_pu": least})
    count = min(curve.tranches if curve.efficiency_spread else 1, units - always_on)
    edges = np.linspace(always_on, units, count + 1).round()
    for low, high in pairwise(edges):
        # PyPSA multiplies a ramp limit by the capacity of all the units of a generator.
        ramps = {key: row[key] * units / (high - low) for key in _RAMPS}
        limits = {"p_max_pu": in_service, "p_min_pu": np.minimum(row["p_min_pu"], in_service)}
        parts.append(_part(row, curve, other, low / units, high / units) | ramps | limits)
    return parts


def _recalled(row: Attributes, out_of_service: Floats, markup: float) -> Attributes:
    most = out_of_service.max()
    return _continuous(row) | {
        "p_nom": row["p_nom"] * most,
        "p_max_pu": out_of_service / most,
        "p_min_pu": 0.0,
        "offer_markup": markup + np.nan_to_num(row.get("offer_markup", 0.0)),
    }


def _continuous(row: Attributes) -> Attributes:
    """Without on/off decisions or ramp limits."""
    off = {"committable": False, "p_nom_mod": 0.0, "start_up_cost": 0.0, "shut_down_cost": 0.0}
    return row | off | dict.fromkeys(_RAMPS, np.nan)
