"""The water that a plan must leave for duties that lie beyond it.

A plan of a day or two would empty a store that still owes a minimum flow, a rising lowest level or
an end level. What those need becomes the store's `guide_level`: a floor at the end of each plan.
"""

import numpy as np
import pypsa

from headrace.bidding.forecasts.history import Floats
from headrace.bidding.stores import Stores
from headrace.horizon.formulation.stocks import Stocks
from headrace.hydraulics import HM3_PER_M3S_HOUR
from headrace.network.assets import set_series
from headrace.river import River
from headrace.study.schema import Study

PUMPING_SHARE = 0.25  # of the time: a floor counts on the pumps in the cheap hours only


def set_floors(n: pypsa.Network, study: Study, river: River) -> None:
    """Replace the end levels that a dispatch would assume by those that the study asks for."""
    _floor_storage_units(n, study, river.hours)
    released_m3s = np.zeros((len(river.reservoirs), len(river.hours)))
    for position in range(len(river.reservoirs)):
        _floor_reservoir(n, river, position, released_m3s)


def end_targets(study: Study, stores: Stores, stocks: Stocks) -> Floats:
    """The level at which curves aim to end the period: the start's, unless the study says more.

    NaN where a floor sees to the end, and for a basin with no turbine below it.
    """
    given = [name for name, store in study.storage.items() if store.end_mwh is not None]
    given += [
        name
        for name, lake in study.reservoirs.items()
        if any(key is not None for key in (lake.end_hm3, lake.end_level_m, lake.end_value_per_hm3))
    ]
    guidance = study.guidance
    has_curves = bool(guidance.level_mwh or guidance.storage_hm3 or guidance.rule_curves)
    is_guided = has_curves & ~np.isnan(stocks["end_level"][stores.positions])
    is_free = ~np.isin(stores.names, given) & ~is_guided & (stores.mwh_per_unit > 0)
    return np.where(is_free, stores.initial, np.nan)


def least_levels(lowest: Floats, highest: Floats, gain: Floats, end: float | None) -> Floats:
    """The levels from which `lowest` and `end` can still be kept, gaining `gain` in each step."""
    gained = gain.cumsum()
    needed = np.append(lowest[:-1], lowest[-1] if end is None else max(lowest[-1], end)) - gained
    return np.minimum(np.maximum.accumulate(needed[::-1])[::-1] + gained, highest)


def _floor_storage_units(n: pypsa.Network, study: Study, hours: Floats) -> None:
    inflows = n.get_switchable_as_dense("StorageUnit", "inflow")
    releases = n.storage_units_t.get("min_release", {})
    for name, unit in n.storage_units.iterrows():
        pumped = -PUMPING_SHARE * unit.p_nom * unit.p_min_pu * unit.efficiency_store
        gain = np.asarray(inflows[name] - releases.get(name, 0.0) + pumped) * hours
        by_default = name in study.storage and study.storage[name].end_mwh is None
        end = unit.get("end_level", np.nan)
        end = None if by_default or np.isnan(end) else end
        lowest, highest = np.zeros(len(hours)), np.full(len(hours), unit.p_nom * unit.max_hours)
        _guide(n, "StorageUnit", name, least_levels(lowest, highest, gain, end), lowest)


def _floor_reservoir(n: pypsa.Network, river: River, position: int, released_m3s: Floats) -> None:
    """`released_m3s` gathers what each reservoir is sure to get from those above it."""
    lake = river.reservoirs[position]
    lowest, least = (lake.tightest(k, even_if_priced=False) for k in ("min_hm3", "min_release_m3s"))
    release = np.maximum(lake.environmental_flow_m3s, least)
    spare = lake.inflow_m3s + released_m3s[position]
    for taken in river.withdrawals_at(position):
        spare = spare - taken.min_share * taken.demand_m3s
    if lake.downstream is not None:
        passed = release if lake.has_storage else np.maximum(release, spare)
        released_m3s[lake.downstream] += passed
    if not lake.has_storage:
        return
    pumped = PUMPING_SHARE * sum(p.powerhouse.max_pump_m3s for p in river.plants_at(position))
    gain = (spare - release + pumped) * river.hours * HM3_PER_M3S_HOUR
    gain -= lake.lake.evaporation_hm3(lake.max_hm3, lake.evaporation_mm).clip(min=0)
    set_series(n, "Store", "e_min_pu", {lake.name: lake.min_hm3 / n.stores.e_nom[lake.name]})
    floor = least_levels(lowest, lake.full_hm3, gain, lake.end_hm3)
    _guide(n, "Store", lake.name, floor, lake.min_hm3)


def _guide(n: pypsa.Network, component: str, name: str, floor: Floats, lowest: Floats) -> None:
    """Raise the study's own guide, if it has one, to the floor."""
    stores = n.components[component]
    given = stores.dynamic.get("guide_level", {}).get(name, np.nan)
    guide = np.fmax(np.asarray(given), floor)
    binds = guide > lowest + 1e-9 * (1 + np.abs(lowest))
    if binds.any():
        set_series(n, component, "guide_level", {name: guide})
    stores.static.loc[name, "end_level"] = guide[-1] if binds[-1] else np.nan
