"""A network on a sample of its hours, as the variables and balances of a `SmoothDispatch`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike

from headrace import solving
from headrace.arrays import Floats, Ints
from headrace.calibration.applying import Fleet
from headrace.calibration.smooth_dispatch import Balances, Variables
from headrace.horizon.formulation.conditions import dynamic_extra
from headrace.horizon.formulation.stocks import floor_price_per_mwh
from headrace.network.aggregates import Aggregates
from headrace.network.results import result
from headrace.network.seasons import days_after_new_year
from headrace.network.supply_curves import (
    fuel_factor,
    least_output_pu,
    must_run_room_mw,
    outage_pu,
)
from headrace.network.zones import electric_buses, electric_load_mw
from headrace.plugins.offers import last_resort_markup, offer_markup, pull_per_mwh
from headrace.study.equivalents import HydroEquivalent, SupplyCurve
from headrace.timeline import Timeline

SAMPLES = 8  # of a block: every third hour of its first day

_MOST_BLOCKS = 550
_SOFTNESS = 0.003  # of the typical price
_SLACK = 12  # times the typical price: keeps a shortage in a few hours from ruling the fit


class Sample:
    """Zones, borders, generators and storage units, without commitment, ramps or power flow.

    Whatever else the network holds, such as a river, runs as in one plain solve.

    Attributes
    ----------
    steps
        Blocks by samples: the timeline's step that each sample is.
    block_ends_h
        Hours from the period's start.
    flows
        For each group of flows, such as "turbine", their positions.
    zone_of, store_of
        For each flow, the position of the zone or store whose parameters it has, or -1.
    """

    def __init__(
        self, n: pypsa.Network, fleet: Fleet, timeline: Timeline, typical_price: float
    ) -> None:
        self.zones, self.stores = electric_buses(n), n.storage_units.loc[fleet.stores]
        self.edges_h = np.append(0.0, timeline.hours.cumsum())
        self.block_ends_h, self.steps = _blocks(self.edges_h)
        self._n, self._slack, self._last_resort = n, _SLACK * typical_price, last_resort_markup(n)
        self._days = days_after_new_year(timeline.starts)[self.steps]
        units = n.generators[n.generators.active & n.generators.bus.isin(self.zones)]
        self._thermal = units.loc[fleet.thermal.index]
        self._others = units.drop(fleet.thermal.index)
        self._room_mw = self._at(must_run_room_mw(n)[self.zones])
        self._ranges = {"thermal": self._range(self._thermal), "other": self._range(self._others)}
        self._out, self._into = (
            self._series("StorageUnit", key, self.stores.index).mean(axis=(0, 1))
            for key in ("efficiency_dispatch", "efficiency_store")
        )
        self._turbine_mw, self._pump_mw = (
            sign
            * self._series("StorageUnit", key, self.stores.index)
            * self.stores.p_nom.to_numpy()
            for key, sign in (("p_max_pu", 1), ("p_min_pu", -1))
        )
        least = dynamic_extra(n, "StorageUnit", "min_release")
        self._least_mw = self._at(least.reindex(columns=self.stores.index, fill_value=0.0))
        self._room_mwh = (self.stores.p_nom * self.stores.max_hours).to_numpy()
        self._start_mwh, self._end_mwh = _ends(self.stores, self._room_mwh)
        inflow = n.get_switchable_as_dense("StorageUnit", "inflow")[self.stores.index].to_numpy()
        gathered = np.vstack([0 * inflow[:1], (inflow * timeline.hours[:, None]).cumsum(axis=0)])
        self._mean_inflow_mw = gathered[-1] / self.edges_h[-1]
        inflow_mwh = np.diff(self.at_block_ends(gathered), axis=0, prepend=0.0)
        inflow_mwh[0] += self._start_mwh
        self._borders = _borders(n, self.zones)
        self._border_limits = self._limits_of_borders()
        feeds, releases = self._incidence()
        block_h, softness = self.block_ends_h[0], _SOFTNESS * typical_price
        # A seasonal store meets its barrier in every block, so that must be much lower.
        turnover = np.minimum(self.stores.p_nom.to_numpy() * block_h / (self._room_mwh + 1e-9), 1)
        self.balances = Balances(
            feeds,
            releases,
            self._at(self._load_mw()),
            inflow_mwh,
            block_h / SAMPLES,
            np.full(len(feeds), softness),
            0.3 * softness * turnover,
        )

    def at_block_ends(self, at_edges: Floats) -> Floats:
        """Columns that are known at the timeline's edges, at each block's end."""
        columns = [np.interp(self.block_ends_h, self.edges_h, column) for column in at_edges.T]
        return np.array(columns).reshape(-1, len(self.block_ends_h)).T

    def variables(
        self, aggregates: Aggregates, aims_mwh: Mapping[str, Floats]
    ) -> tuple[Variables, Variables]:
        """The flows and the levels. `aims_mwh` is what each store is pulled to, by block."""
        stores = [aggregates.equivalents.get(name, HydroEquivalent()) for name in self.stores.index]
        low, high, cost = self._ranges["other"]
        shortage_mw = np.abs(self.balances.load_mw).max(axis=(0, 1)) + np.abs(low).max(initial=1)
        groups = {
            **self._thermal_flows(aggregates),
            "other": (low, high - low, cost, 0.0),
            "border": (self._border_limits[0], np.ptp(self._border_limits, axis=0), 0.0, 0.0),
            "shortage": (0.0, shortage_mw, self._slack, 0.0),
            "surplus": (0.0, shortage_mw, self._slack, 0.0),
            **self._store_flows(stores),
        }
        flows = np.empty((4, *self.steps.shape, len(self.balances.feeds)))
        for group, parts in groups.items():
            for table, part in zip(flows, parts, strict=True):
                table[..., self.flows[group]] = part

        lower = np.zeros(self.balances.inflow_mwh.shape)
        lower[-1] = self._end_mwh
        aims = np.zeros_like(lower)
        for position, name in enumerate(self.stores.index):
            aims[:, position] = aims_mwh.get(name, 0.0)
        pull = _each(stores, "level_pull") * self.stores.index.isin(list(aims_mwh))
        volume_mwh = _each(stores, "volume_share") * self._room_mwh + 1e-9
        empty, full = (
            pull_per_mwh(level - aims, volume_mwh, pull, self.block_ends_h[:1])
            for level in (lower, self._room_mwh)
        )
        return Variables(*flows), Variables(lower, self._room_mwh - lower, empty, full - empty)

    def _thermal_flows(self, aggregates: Aggregates) -> dict[str, tuple[ArrayLike, ...]]:
        """Each row as one straight line, which its tranches follow in steps."""
        names = self._thermal.index
        curves = [aggregates.curves.get(name, SupplyCurve()) for name in names]
        least, available, cost = self._ranges["thermal"]
        in_service = np.empty_like(available)
        for row, curve in enumerate(curves):
            in_service[..., row] = available[..., row] * (1 - outage_pu(curve, self._days))
        in_service = np.maximum(in_service, least)
        must_run = (_each(curves, "must_run_pu") * in_service - least).clip(min=0)
        yields = self._in_zones(self._thermal.bus) * names.isin(aggregates.yielding)[:, None]
        kept = np.minimum(self._room_mw / np.maximum(must_run @ yields, 1e-9), 1)
        lower = least + must_run * (1 - (1 - kept) @ yields.T)
        spread = _each(curves, "efficiency_spread")
        first = cost * fuel_factor(spread, lower / np.maximum(in_service, 1e-9))
        markup = np.array([curve.recall_markup or 0.0 for curve in curves])
        return {
            "thermal": (lower, in_service - lower, first, cost * fuel_factor(spread, 1) - first),
            "recalled": (0.0, (available - in_service) * (markup > 0), cost + markup, 0.0),
        }

    def _store_flows(self, stores: list[HydroEquivalent]) -> dict[str, tuple[ArrayLike, ...]]:
        share = _each(stores, "turbine_share")
        most_mw = share * self._turbine_mw
        usable_mw = most_mw.max(axis=(0, 1)) / self._out + 1e-9
        spread = _each(stores, "offer_spread") * self._out

        def markup(release_mw: Floats) -> Floats:
            return offer_markup(release_mw, self._mean_inflow_mw, usable_mw, spread)

        least_mw = _each(stores, "min_release_pu") * self.stores.p_nom.to_numpy()
        least_mw = np.minimum(np.maximum(least_mw, self._least_mw * self._out), most_mw)
        first, last = (markup(mw / self._out) / self._out for mw in (least_mw, most_mw))
        idle, pumping = (-self._into * markup(-self._into * k * self._pump_mw) for k in (0, 1))
        flood_mw = self.balances.inflow_mwh[1:].max(axis=0, initial=0) / self.block_ends_h[0]
        return {
            "turbine": (least_mw, most_mw - least_mw, first, last - first),
            "pump": (0.0, self._pump_mw, idle, pumping - idle),
            "spill": (0.0, usable_mw + flood_mw, last + self._last_resort * (share < 1), 0.0),
            "lacking": (0.0, usable_mw + self._room_mwh / self.edges_h[-1], self._slack, 0.0),
        }

    def _incidence(self) -> tuple[Floats, Floats]:
        """What each flow feeds to the zones and takes from the stores. Sets `flows` and owners."""
        zones, own = np.eye(len(self.zones)), np.eye(len(self.stores))
        thermal, at_store = self._in_zones(self._thermal.bus), self._in_zones(self.stores.bus)
        borders = self._borders
        arrives = self._in_zones(borders.bus1) * borders.efficiency.to_numpy(float)[:, None]
        feeds = {
            "thermal": thermal,
            "recalled": thermal,
            "other": self._in_zones(self._others.bus),
            "border": arrives - self._in_zones(borders.bus0),
            "shortage": zones,
            "surplus": -zones,
            "turbine": at_store,
            "pump": -at_store,
            "spill": 0 * at_store,
            "lacking": 0 * at_store,
        }
        ends = np.cumsum([len(rows) for rows in feeds.values()])
        self.flows = {
            k: slice(end - len(v), end) for (k, v), end in zip(feeds.items(), ends, strict=True)
        }
        releases = np.zeros((ends[-1], len(own)))
        self.zone_of, self.store_of = np.full((2, ends[-1]), -1)
        takes = {
            "turbine": own / self._out,
            "pump": -own * self._into,
            "spill": own,
            "lacking": -own,
        }
        for group, rows in takes.items():
            releases[self.flows[group]], self.store_of[self.flows[group]] = rows, range(len(own))
        for group in ("thermal", "recalled"):
            self.zone_of[self.flows[group]] = self.zones.get_indexer(self._thermal.bus)
        return np.vstack(list(feeds.values())), releases

    def _range(self, units: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
        """The least and the most that generators feed, in MW, and their cost of a MWh."""
        names, sign = units.index, units.sign.to_numpy()
        size = units.p_nom.to_numpy() * sign
        ends = [
            self._at(least_output_pu(self._n)[names]),
            self._series("Generator", "p_max_pu", names),
        ]
        fixed = self._series("Generator", "p_set", names) * sign
        ends = [np.where(np.isnan(fixed), end * size, fixed) for end in ends]
        low, high = np.minimum(*ends), np.maximum(*ends)
        cost = self._series("Generator", "marginal_cost", names) / sign
        sheds = cost.min(axis=(0, 1)) > floor_price_per_mwh(self._n)  # `shortage` stands for these
        return low, np.where(sheds, low, high), cost

    def _limits_of_borders(self) -> Floats:
        parts = []
        for component, rows in self._borders.groupby("component", sort=False):
            names, static = pd.Index(rows.name), self._n.c[component].static
            if component == "Link":
                shares = [self._series("Link", key, names) for key in ("p_min_pu", "p_max_pu")]
            else:
                shares = [k * self._series(component, "s_max_pu", names) for k in (-1, 1)]
            size = static.loc[names, "p_nom" if component == "Link" else "s_nom"].to_numpy()
            limits = np.array(shares) * size.clip(max=1e6)
            if component == "Link":
                fixed = self._series("Link", "p_set", names)
                limits = np.where(np.isnan(fixed), limits, fixed)
            parts.append(limits)
        return np.concatenate([np.empty((2, *self.steps.shape, 0)), *parts], axis=-1)

    def _load_mw(self) -> pd.DataFrame:
        """The load, less what the components that the sample lacks feed in a plain solve."""
        n = self._n
        load = electric_load_mw(n).reindex(index=n.snapshots, columns=self.zones, fill_value=0.0)
        links = n.links.index[n.links.active].difference(self._borders.name)
        if links.empty and not n.stores.bus.isin(self.zones).any():
            return load
        solved = n.copy()
        solving.solve(solved)
        feeds = [(result(solved, "Store", "p"), n.stores.bus)]
        for port in n.c["Link"].ports:
            feeds.append((-result(solved, "Link", f"p{port}")[links], n.links[f"bus{port}"]))
        for mw, buses in feeds:
            load -= mw.to_numpy() @ self._in_zones(buses[mw.columns])
        return load

    def _in_zones(self, buses: pd.Series) -> Floats:
        return np.asarray(buses.to_numpy()[:, None] == self.zones.to_numpy(), dtype=float)

    def _series(self, component: str, attribute: str, names: pd.Index) -> Floats:
        return self._at(self._n.get_switchable_as_dense(component, attribute, inds=names)[names])

    def _at(self, table: pd.DataFrame) -> Floats:
        return np.asarray(table.to_numpy(dtype=float)[self.steps])


def _blocks(edges_h: Floats) -> tuple[Floats, Ints]:
    """Each block's end in hours, and the steps that stand for it."""
    days = edges_h[-1] / 24
    length = max(np.ceil(days / _MOST_BLOCKS), 2 if days > 200 else 1)
    length += length % 7 == 0  # or every sample would be the same day of the week
    count = int(np.ceil(days / length))
    first_days = np.floor(np.arange(count) * days / count + 1e-9)
    hours = (24 * first_days + np.arange(count) % 3)[:, None] + 24 / SAMPLES * np.arange(SAMPLES)
    steps = np.searchsorted(edges_h, hours + 1e-6).clip(1, len(edges_h) - 1) - 1
    return np.arange(1, count + 1) * edges_h[-1] / count, steps


def _borders(n: pypsa.Network, zones: pd.Index) -> pd.DataFrame:
    """The lines, transformers and plain links between two zones."""
    parts = []
    for component in ("Link", "Line", "Transformer"):
        static = n.c[component].static
        two_ports = (static.filter(regex=r"^bus[2-9]") == "").all(axis=1)
        rows = static[static.active & static.bus0.isin(zones) & static.bus1.isin(zones) & two_ports]
        columns = {"component": component, "name": rows.index, "bus0": rows.bus0, "bus1": rows.bus1}
        parts.append(pd.DataFrame(columns | {"efficiency": rows.get("efficiency", 1.0)}))
    return pd.concat(parts, ignore_index=True)


def _ends(stores: pd.DataFrame, room_mwh: Floats) -> tuple[Floats, Floats]:
    """The start levels and the least end levels. A cycle is taken to begin half full."""
    cyclic = stores.cyclic_state_of_charge.to_numpy(bool)
    given = stores.reindex(columns=["state_of_charge_initial", "end_level"]).astype(float).fillna(0)
    start, end = np.where(cyclic, room_mwh / 2, given.to_numpy().T)
    return start, end


def _each(sections: list[SupplyCurve] | list[HydroEquivalent], key: str) -> Floats:
    return np.array([getattr(section, key) for section in sections], dtype=float)
