"""Which generators and stores a calibration concerns, and what each of them is given."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
import pypsa

from headrace.network.aggregates import Aggregates
from headrace.network.zones import electric_buses
from headrace.notes import Note
from headrace.study.calibration import Calibration
from headrace.study.section import Section

S = TypeVar("S", bound=Section)

_NOT_THERMAL = r"wind|solar|pv|run.of.river|^ror$|hydro$|market|unserved|shed|^load$|voll|import"
_LEAST_FUEL_COST = 1.0  # a MWh; below it a cost only orders the curtailment
_PEAKER = 1.1  # times the cost of the zone's cheapest row of the same fuel
_MINOR_SHARE = 0.05  # of the zone's thermal capacity: outages of such rows only slow the solver
_RESERVOIR_INFLOW = 0.05  # of the turbine's capacity


@dataclass(frozen=True, eq=False)
class Fleet:
    """The parts of a network that a calibration acts on.

    Attributes
    ----------
    thermal
        A row for each generator that burns fuel: `zone`, `fuel`, `capacity_mw`, its mean `cost`,
        `is_peaker`, and its `share` of the zone's thermal capacity.
    stores
        Every storage unit on the grid.
    reservoirs
        Those that live on inflow. The others, pumped stores and batteries, have no defaults.
    """

    thermal: pd.DataFrame
    stores: list[str]
    reservoirs: list[str]

    @classmethod
    def of(cls, n: pypsa.Network) -> "Fleet":
        zones, units = electric_buses(n), n.generators
        cost = n.get_switchable_as_dense("Generator", "marginal_cost").mean()
        is_plain = (
            (units.sign == 1)
            & (n.get_switchable_as_dense("Generator", "p_min_pu").min() >= 0)
            & (n.get_switchable_as_dense("Generator", "p_set").isna().all())
            & ~np.isfinite(units[["e_sum_min", "e_sum_max"]].astype(float)).any(axis=1)
            & (units.marginal_cost_quadratic == 0)
            & (units.get("tranche_of", "") == "")
        )
        burns = (cost >= _LEAST_FUEL_COST) & ~units.carrier.str.contains(_NOT_THERMAL, case=False)
        kept = units.active & units.bus.isin(zones) & (units.p_nom > 0) & is_plain & burns
        columns = {"zone": units.bus, "fuel": units.carrier, "capacity_mw": units.p_nom}
        thermal = pd.DataFrame(columns | {"cost": cost})[kept]
        cheapest = thermal.groupby(["zone", "fuel"]).cost.transform("min")
        share = thermal.capacity_mw / thermal.groupby("zone").capacity_mw.transform("sum")
        thermal = thermal.assign(is_peaker=thermal.cost > _PEAKER * cheapest, share=share)
        stores = n.storage_units.query("active and p_nom > 0 and bus in @zones")
        inflow = n.get_switchable_as_dense("StorageUnit", "inflow", inds=stores.index).mean()
        reservoirs = stores.index[inflow[stores.index] >= _RESERVOIR_INFLOW * stores.p_nom]
        return cls(thermal, list(stores.index), list(reservoirs))


def applied(calibration: Calibration, fleet: Fleet, written: Aggregates) -> Aggregates:
    """The calibration's part for each generator and store, under the keys that the study gives."""
    curves, yielding = dict(written.curves), []
    for row in fleet.thermal.itertuples():
        zone = _overlaid(calibration.default_supply_curve, calibration.supply_curves.get(row.zone))
        if not zone.model_fields_set:
            continue
        weight = 0.0 if row.is_peaker else calibration.must_run_weights.get(row.fuel, 0.0)
        own = {
            "must_run_pu": weight * zone.must_run_pu,
            "tranches": math.ceil(row.share * zone.tranches),
        }
        if row.share < _MINOR_SHARE:
            own |= {"outage_pu": 0.0, "outage_swing_pu": 0.0}
        by_hand = written.curves.get(row.Index)
        curves[row.Index] = _overlaid(zone.model_copy(update=own), by_hand)
        if by_hand is None or "must_run_pu" not in by_hand.model_fields_set:
            yielding.append(row.Index)
    equivalents = dict(written.equivalents)
    for name in fleet.stores:
        if name in calibration.stores or name in fleet.reservoirs:
            fitted = calibration.stores.get(name, calibration.default_store)
            equivalents[name] = _overlaid(fitted, written.equivalents.get(name))
    return Aggregates(curves, equivalents, written.other_cost, yielding)


def notes_on(calibration: Calibration, fleet: Fleet) -> list[Note]:
    """What takes the defaults, and what the calibration names in vain."""
    zones = list(fleet.thermal.zone.unique())
    spread = f"{calibration.default_store.offer_spread:g} {calibration.currency}/MWh"
    unnamed = [name for name in fleet.stores if name not in calibration.stores]
    groups = {
        f"the default hydro equivalent, with an offer spread of {spread}": [
            name for name in unnamed if name in fleet.reservoirs
        ],
        "no hydro equivalent, for lack of inflow": [
            name for name in unnamed if name not in fleet.reservoirs
        ],
        "the default supply curve": [z for z in zones if z not in calibration.supply_curves],
    }
    notes = [
        Note("assumption", f"calibration: it does not name {', '.join(names)}, so gives {what}.")
        for what, names in groups.items()
        if names
    ]
    absent = [name for name in calibration.stores if name not in fleet.stores]
    absent += [zone for zone in calibration.supply_curves if zone not in zones]
    if absent:
        text = f"calibration: the study has no {', '.join(absent)}, so their numbers are not used."
        is_misnamed = len(absent) == len(calibration.stores) + len(calibration.supply_curves)
        notes.append(Note("warning" if is_misnamed else "assumption", text))
    return notes


def _overlaid(base: S, over: S | None) -> S:
    if over is None:
        return base
    return base.model_copy(update={key: getattr(over, key) for key in over.model_fields_set})
