"""A river as ordinary PyPSA components, at a constant head.

| Component | Name | Is |
|---|---|---|
| Bus | `<reservoir> water` | the lake; flows are in m³/s |
| Store | `<reservoir>` | its storage, in hm³ |
| Load | `<reservoir> inflow`, `<reservoir> in transit` | local inflow; water sent earlier |
| Generator | `<reservoir> evaporation` | a fixed loss |
| Link | `<reservoir> release` | limits on all that follows, where there are any |
| Link | `<reservoir> spill` | spill and environmental flow |
| Link | `<plant> turbine`, `<plant> pump` | flow in, power at `bus1` and `bus2` |
| Link | `<withdrawal> withdrawal` | with a Load for its demand and a Generator for shortage |
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pypsa

from headrace.errors import Faults, InputError
from headrace.network.assets import add_assets, set_series
from headrace.network.constant_head import Rating, greatest_flow_m3s, mwh_per_hm3, rate
from headrace.network.zones import zone_or_only
from headrace.notes import Note
from headrace.river import HM3_PER_M3S_HOUR, Plant, Reservoir, River, Withdrawal, arrivals_m3s
from headrace.river.curve import Array
from headrace.river.routing import shares_by_lag
from headrace.river.soft_limits import BOUNDS
from headrace.river.stored import (
    FIXED,
    FREE,
    PUMP,
    SOFT_LIMIT,
    TAILWATER_RISE,
    TURBINE,
    UNITS_OUT,
    WATER,
    Dam,
    Hydraulics,
    Station,
    soft_holder,
)

Port = tuple[str, float, int]  # bus, efficiency, delay in hours

_NOTHING = 1e-6  # MW or m³/s
_UNUSED_PORT = {"bus": "", "efficiency": 1.0, "delay": 0, "cyclic_delay": False}


def add_river_components(
    n: pypsa.Network,
    river: River,
    prices: Mapping[str, Array],
    expected: River | None = None,
    guide_hm3: Mapping[str, Array] | None = None,
    timezone: str | None = None,
) -> list[Note]:
    """Add a river. `prices`, by zone, are only needed where pumping is forced below a price."""
    if not river.reservoirs:
        return []
    parts = _Parts(n, river, prices)
    faults = Faults()
    for position, reservoir in enumerate(river.reservoirs):
        with faults.caught():
            parts.add_reservoir(position, reservoir)
    for plant in river.plants:
        with faults.caught():
            parts.add_plant(plant)
    for withdrawal in river.withdrawals:
        with faults.caught():
            parts.add_withdrawal(withdrawal)
    faults.raise_any()
    groups = [u for p in river.plants for u in (*p.powerhouse.turbines, *p.powerhouse.pumps)]
    if any(u.commitment and u.commitment.max_starts_per_day is not None for u in groups):
        parts.hydraulics = replace(parts.hydraulics, timezone=timezone)
    parts.commit()
    if expected is not None:
        inflows = {f"{r.name} inflow": r.inflow_m3s for r in expected.reservoirs}
        set_series(n, "Load", "expected_p_set", inflows)
    guides = {name: hm3 for name, hm3 in (guide_hm3 or {}).items() if name in n.stores.index}
    set_series(n, "Store", "guide_level", guides)
    return parts.notes


class _Parts:
    """Gathers the components, so that a river at fault leaves the network as it was."""

    def __init__(self, n: pypsa.Network, river: River, prices: Mapping[str, Array]) -> None:
        self.n, self.river, self.prices = n, river, prices
        self.assets: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self.hydraulics = Hydraulics()
        self.series: dict[tuple[str, str], dict[str, Array]] = defaultdict(dict)
        self.notes: list[Note] = []
        self.ratings = {plant.name: rate(plant, river) for plant in river.plants}
        self.mwh_per_hm3 = mwh_per_hm3(river, self.ratings)
        self.unlimited_m3s = greatest_flow_m3s(river)
        self.sea = f"below {river.reservoirs[-1].name}"
        self._add("Bus", self.sea, unit="m3/s")
        self._add("Generator", self.sea, bus=self.sea, p_nom=self.unlimited_m3s, p_min_pu=-1.0)

    def add_reservoir(self, position: int, reservoir: Reservoir) -> None:
        name, bus = reservoir.name, self._bus(position)
        y, x = reservoir.location or (0.0, 0.0)
        self._add("Bus", bus, unit="m3/s", x=x, y=y)
        self._add("Load", f"{name} inflow", bus=bus, sign=1.0, p_set=reservoir.inflow_m3s)
        if (in_transit := self._in_transit_m3s(position)).any():
            self._add("Load", f"{name} in transit", bus=bus, sign=1.0, p_set=in_transit)
        self.hydraulics.dams[name] = Dam(reservoir.lake, reservoir.start_hm3)
        if reservoir.has_storage:
            self._add_store(position, reservoir)
        dams = self.hydraulics.dams
        costs = {key: soft.cost for key, soft in reservoir.soft.items()} or None
        dams[name] = replace(
            dams[name], end_value=reservoir.end_value, spillway=reservoir.spillway, soft_costs=costs
        )
        for key, soft in reservoir.soft.items():
            component, holder = soft_holder(name, key)
            self.series[component, SOFT_LIMIT.format(key)][holder] = soft.values
        supply = self._natural_supply_m3s(position)
        storage_hm3 = self.hydraulics.dams[name].evaporating_hm3
        lost_hm3 = reservoir.lake.evaporation_hm3(storage_hm3, reservoir.evaporation_mm)
        lost = np.minimum(lost_hm3 / (self.river.hours * HM3_PER_M3S_HOUR), supply)
        if lost.any():
            fixed = _between(lost, lost)
            self._add("Generator", f"{name} evaporation", bus=bus, sign=-1.0, **fixed)
        bypass, least = (
            self._within_supply(reservoir, key, supply - lost)
            for key in ("environmental_flow_m3s", "min_release_m3s")
        )
        if self._outlet(position) != bus:
            self._add_release(position, reservoir, least)
        ports = self._reach(reservoir.downstream, reservoir.travel_time_h) or [(self.sea, 1.0, 0)]
        limits = _between(bypass, np.minimum(bypass + reservoir.max_spill_m3s, self.unlimited_m3s))
        self._add_link(f"{name} spill", self._outlet(position), ports, **limits)

    def _add_store(self, position: int, reservoir: Reservoir) -> None:
        least, most = reservoir.min_hm3.copy(), reservoir.max_hm3
        end = reservoir.start_hm3 if reservoir.end_hm3 is None else reservoir.end_hm3
        if end == reservoir.start_hm3:  # a lake that starts in a flood need not end in one
            end = min(end, reservoir.full_hm3[-1])
        floor = float(np.clip(end, least[-1], most[-1]))
        dam = Dam(reservoir.lake, reservoir.start_hm3, float(most.max()), floor, float(least[-1]))
        self.hydraulics.dams[reservoir.name], least[-1] = dam, floor
        size = float(np.abs([least, most]).max())
        self._add(
            "Store",
            reservoir.name,
            bus=self._bus(position),
            sign=1 / HM3_PER_M3S_HOUR,  # the store counts in hm³ and hm³/h, its bus in m³/s
            e_nom=size,
            e_min_pu=least / size,
            e_max_pu=most / size,
            e_initial=reservoir.start_hm3,
            end_level=floor,
            mwh_per_unit=self.mwh_per_hm3[position],
        )

    def _add_release(self, position: int, reservoir: Reservoir, least: Array) -> None:
        limits = _between(least, np.minimum(reservoir.max_release_m3s, self.unlimited_m3s))
        for side in ("up", "down"):
            ramp = getattr(reservoir, f"max_ramp_{side}_m3s_per_h") * self.river.hours
            if np.isfinite(ramp).any():
                limits[f"ramp_limit_{side}"] = np.minimum(ramp / limits["p_nom"], 1.0)
        if not np.isnan(reservoir.ramps_from_m3s):
            limits["p_init"] = reservoir.ramps_from_m3s
        self._add("Bus", self._outlet(position), unit="m3/s")
        ports = [(self._outlet(position), 1.0, 0)]
        self._add_link(f"{reservoir.name} release", self._bus(position), ports, **limits)

    def add_plant(self, plant: Plant) -> None:
        zone = zone_or_only(self.n, plant.zone, f"plants.{plant.name}")
        rating: Rating = self.ratings[plant.name]
        forced = self._forced_to_pump(plant, zone)
        if plant.powerhouse.turbines:
            ports = [(zone, rating.turbine_mw / rating.turbine_m3s, 0)]
            ports += self._reach(plant.downstream, plant.travel_time_h)
            limits = {"p_nom": rating.turbine_m3s, "p_max_pu": (1 - forced) * plant.available_pu}
            outlet = self._outlet(plant.reservoir)
            self._add_link(f"{plant.name} turbine", outlet, ports, carrier=TURBINE, **limits)
        if plant.powerhouse.pumps:
            ports = [(self._bus(plant.reservoir), 1.0, 0)]
            ports += [(zone, -rating.pump_mw / rating.pump_m3s, 0)]
            limits = {"p_nom": rating.pump_m3s, "p_min_pu": forced * plant.available_pu}
            limits["p_max_pu"] = plant.available_pu
            source = self._bus(plant.downstream)
            self._add_link(f"{plant.name} pump", source, ports, carrier=PUMP, **limits)
        names = [reservoir.name for reservoir in self.river.reservoirs]
        self.hydraulics.stations[plant.name] = Station(
            plant.powerhouse,
            reservoir=names[plant.reservoir],
            below=None if plant.downstream is None else names[plant.downstream],
            on_river=plant.on_river,
            reference_turbine_m3s=rating.turbine_m3s,
            reference_pump_m3s=rating.pump_m3s,
            mode_change_pause_h=plant.mode_change_pause_h,
            has_tailwater_series=plant.tailwater_rise_m is not None or None,
        )
        links = [f"{plant.name} turbine", f"{plant.name} pump"]
        for link, sign in zip(links, (1.0, -1.0), strict=True):
            if link in self.assets["Link"]:
                self._add_fixed(plant, link, sign)
        for (pumping, group), out in plant.outages.items():
            self.series["Link", UNITS_OUT.format(group + 1)][links[pumping]] = out.astype(float)
        if plant.tailwater_rise_m is not None:
            link = links[not plant.powerhouse.turbines]
            self.series["Link", TAILWATER_RISE][link] = plant.tailwater_rise_m

    def _add_fixed(self, plant: Plant, link: str, sign: float) -> None:
        """A machine stands in the steps that fix its plant at zero, or in the other mode."""
        stands = np.zeros(len(self.river.hours), bool)
        for values in plant.fixed.values():
            stands |= sign * values <= _NOTHING
        for key in ("power_mw", "flow_m3s"):
            own = sign * plant.fixed.get(key, np.nan * stands)
            held = np.where(own > _NOTHING, own, np.where(stands & (key == "flow_m3s"), 0.0, FREE))
            if (held != FREE).any():
                self.series["Link", FIXED.format(key)][link] = held

    def _forced_to_pump(self, plant: Plant, zone: str) -> Array:
        if plant.pump_below_price is None:
            return np.zeros(len(self.river.hours))
        if zone not in self.prices:
            raise InputError(
                f"plants.{plant.name}.pump_below_price: `{zone}` has no market price to compare it "
                "with. Give the zone a `price`, or remove the threshold."
            )
        forced = (self.prices[zone] < plant.pump_below_price).astype(float)
        for values in plant.fixed.values():
            forced *= np.isnan(values)
        return forced

    def add_withdrawal(self, taken: Withdrawal) -> None:
        name, demand, bus = taken.name, taken.demand_m3s, f"{taken.name} supply"
        self._add("Bus", bus, unit="m3/s")
        self._add("Load", f"{name} demand", bus=bus, p_set=demand)
        back = self._reach(taken.to, taken.travel_time_h, taken.return_share)
        source, limits = self._bus(taken.reservoir), _between(0.0, demand)
        self._add_link(f"{name} withdrawal", source, [(bus, 1.0, 0), *back], **limits)
        self.hydraulics.withdrawals[name] = self.river.reservoirs[taken.reservoir].name
        if taken.min_share == 1:
            return
        cost = taken.shortage_cost_per_hm3 * HM3_PER_M3S_HOUR
        limits = _between(0.0, (1 - taken.min_share) * demand)
        self._add("Generator", f"{name} shortage", bus=bus, marginal_cost=cost, **limits)
        if taken.shortage_penalty or not cost:
            text = (
                f"withdrawals.{name}: beyond `min_share`, a schedule serves it only where that "
                f"pays at `shortage_cost_per_hm3`, which is {taken.shortage_cost_per_hm3:g}. "
                "`priority` and `shortage_penalty` do not count here."
            )
            self.notes.append(Note("assumption", text))

    def _in_transit_m3s(self, position: int) -> Array:
        river, inflow = self.river, np.zeros(len(self.river.hours))
        for (to, returned, travel_h), sent in zip(
            river.outlets, river.sent_before_m3s, strict=True
        ):
            if to == position and sent.any():
                for _, share, delay_h in self._reach(position, travel_h, returned):
                    inflow += arrivals_m3s(0 * inflow, river.hours, delay_h, share * sent)
        return inflow

    def _natural_supply_m3s(self, position: int) -> Array:
        """All that a reservoir can release if neither it nor any above it stores water."""
        river, reservoir = self.river, self.river.reservoirs[position]
        supply = reservoir.inflow_m3s + self._in_transit_m3s(position)
        fed = any(p.downstream == position and not p.on_river for p in river.plants)
        fed |= any(p.reservoir == position and p.powerhouse.pumps for p in river.plants)
        if reservoir.has_storage or fed or any(w.to == position for w in river.withdrawals):
            return np.full(len(supply), np.inf)
        for above, upper in enumerate(river.reservoirs):
            if upper.downstream == position:
                if np.isinf(passed := self._natural_supply_m3s(above)).any():
                    return passed
                lost_hm3 = upper.lake.evaporation_hm3(upper.start_hm3, upper.evaporation_mm)
                passed = np.maximum(passed - lost_hm3 / (river.hours * HM3_PER_M3S_HOUR), 0)
                for _, share, delay_h in self._reach(position, upper.travel_time_h):
                    supply += share * arrivals_m3s(passed, river.hours, delay_h)
        for taken in river.withdrawals_at(position):
            supply -= taken.min_share * taken.demand_m3s
        return np.maximum(supply, 0)

    def _within_supply(self, reservoir: Reservoir, key: str, supply: Array) -> Array:
        wanted = getattr(reservoir, key)
        if (short := wanted > supply + 1e-9).any():
            text = (
                f"reservoirs.{reservoir.name}.{key}: is more than the river brings in "
                f"{short.sum()} steps, and nothing above stores water. All that comes is released."
            )
            self.notes.append(Note("warning", text))
        return np.minimum(wanted, supply)

    def _reach(self, to: int | None, travel_time_h: float, share: float = 1.0) -> list[Port]:
        """PyPSA delays by whole hours and whole steps, so the water is split between two delays."""
        if to is None:
            return []
        hours = self.n.snapshot_weightings["generators"].to_numpy()
        if travel_time_h and not np.allclose([hours, self.river.hours], hours[0]):
            raise InputError(
                "travel_time_h: PyPSA loses water on a delayed link if the snapshots differ in "
                "weight. Use even snapshots, or leave the travel times out."
            )
        quantum_h = Fraction(hours[0]).limit_denominator(3600).numerator
        whole = int(travel_time_h // quantum_h)
        lags = shares_by_lag(np.full(whole + 2, float(quantum_h)), travel_time_h)
        parts = [(float(shares[0]), lag * quantum_h) for lag, shares in lags]
        if len(parts) > 1 and quantum_h > hours[0] * 1.001:
            text = (
                f"A travel time of {travel_time_h:g} h is the mean of two: PyPSA delays by whole "
                f"hours, so the water arrives after {whole * quantum_h:g} or "
                f"{(whole + 1) * quantum_h:g} h."
            )
            self.notes += {Note("assumption", text)} - set(self.notes)
        return [(self._bus(to), share * part, delay) for part, delay in parts if part * share > 0]

    def _bus(self, position: int | None) -> str:
        return self.sea if position is None else f"{self.river.reservoirs[position].name} water"

    def _outlet(self, position: int) -> str:
        r = self.river.reservoirs[position]
        caps = [r.max_release_m3s, r.max_ramp_up_m3s_per_h, r.max_ramp_down_m3s_per_h]
        limited = r.min_release_m3s.any() or np.isfinite(caps).any()
        limited |= any(BOUNDS[key].of != "storage" for key in r.soft)
        return f"{r.name} outlet" if limited else self._bus(position)

    def _add(self, component: str, name: str, **attributes: Any) -> None:
        if name in self.assets[component] or name in self.n.components[component].static.index:
            raise InputError(
                f"The river needs a {component} named `{name}`, and there is one already. "
                "Rename the reservoir, plant or withdrawal."
            )
        self.assets[component][name] = {"carrier": WATER} | attributes

    def _add_link(self, name: str, source: str, ports: list[Port], **attributes: Any) -> None:
        for number, (bus, efficiency, delay_h) in enumerate(ports, 1):
            suffix = "" if number == 1 else number
            attributes |= {f"bus{number}": bus, f"efficiency{suffix}": efficiency}
            attributes |= {f"delay{suffix}": delay_h, f"cyclic_delay{suffix}": False}
        self._add("Link", name, bus0=source, **attributes)

    def commit(self) -> None:
        n, links = self.n, self.assets["Link"].values()
        hydraulics = Hydraulics.from_meta(n.meta) | self.hydraulics
        for port in (2, 3):
            if any(f"bus{port}" in link for link in links):
                for link in links:
                    for key, default in _UNUSED_PORT.items():
                        link.setdefault(f"{key}{port}", default)
        for component in ("Bus", "Store", "Load", "Generator", "Link"):
            add_assets(n, component, self.assets[component])
        for (component, attribute), series in self.series.items():
            set_series(n, component, attribute, series)
        n.meta = {**n.meta, **hydraulics.as_meta()}


def _between(least: Array | float, most: Array | float) -> dict[str, Any]:
    size = float(max(np.abs(least).max(), np.abs(most).max())) or 1.0
    return {"p_nom": size, "p_min_pu": least / size, "p_max_pu": most / size}
