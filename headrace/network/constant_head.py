"""A river's plants as plain PyPSA sees them: at full load, with each lake as it starts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from headrace.errors import InputError
from headrace.river import HM3_PER_M3S_HOUR, Plant, Reservoir, River
from headrace.river.curve import Array


@dataclass(frozen=True)
class Rating:
    turbine_m3s: float
    turbine_mw: float
    pump_m3s: float
    pump_mw: float


def rate(plant: Plant, river: River) -> Rating:
    """Full load at the starting levels or, if a machine cannot run there, at one where it can."""
    house, upper = plant.powerhouse, river.reservoirs[plant.reservoir]
    lower = None if plant.downstream is None else river.reservoirs[plant.downstream]
    fills = np.array([1, 0, *np.linspace(1, 0, 25)[1:-1]])

    def storages(lake: Reservoir, fill: Array) -> Array:
        least, most = lake.min_hm3.min(), lake.max_hm3.max()
        return np.append(lake.start_hm3, least * (1 - fill) + most * fill)

    below = np.nan if lower is None else lower.lake.level_m(storages(lower, 1 - fills))
    levels = upper.lake.level_m(storages(upper, fills))
    turbine = house.generate(np.inf, house.gross_head_m(levels, house.max_turbine_m3s, below))
    pump = house.lift(np.inf, house.gross_head_m(levels, 0, below))
    if house.pumps and not pump.flow_m3s.any():
        raise InputError(
            f"plants.{plant.name}.pump: even the least flow draws more than `max_mw`. "
            "Raise that, or lower `min_flow_m3s`."
        )
    if house.turbines and not turbine.power_mw.any():
        raise InputError(
            f"plants.{plant.name}.turbine: no unit can run at the tailwater of the plant's full "
            "flow. Check `min_mw`, `limits_by_head` and `capacity_mw`."
        )
    generating, pumping = np.argmax(turbine.power_mw > 0), np.argmax(pump.flow_m3s > 0)
    return Rating(
        float(turbine.flow_m3s[generating]),
        float(turbine.power_mw[generating]),
        float(pump.flow_m3s[pumping]),
        float(pump.power_mw[pumping]),
    )


def mwh_per_hm3(river: River, ratings: Mapping[str, Rating]) -> list[float]:
    """The most that a hm³ in each reservoir yields on its way down, or takes to pump."""
    rated = [ratings[plant.name] for plant in river.plants]
    own = [r.turbine_m3s and r.turbine_mw / r.turbine_m3s / HM3_PER_M3S_HOUR for r in rated]
    worth = river.yield_onwards(own)
    # A lower basin yields nothing itself, yet its water is worth what the pumps make of it.
    lifts = [r.pump_mw / r.pump_m3s / HM3_PER_M3S_HOUR for r in ratings.values() if r.pump_m3s]
    least = min([*lifts, *filter(None, worth.values())], default=1.0)
    return [worth[position] or least for position in range(len(river.reservoirs))]


def greatest_flow_m3s(river: River) -> float:
    """More than any reach needs to carry, since a PyPSA link must have a size."""
    total = sum(p.powerhouse.max_turbine_m3s + p.powerhouse.max_pump_m3s for p in river.plants)
    total += sum(withdrawal.demand_m3s.max() for withdrawal in river.withdrawals)
    total += river.sent_before_m3s.max(axis=1).sum()
    for r in river.reservoirs:
        drawdown_hm3 = -np.diff(r.tightest("max_hm3"), prepend=r.start_hm3)
        filling_hm3 = np.diff(r.min_hm3, prepend=r.start_hm3)
        total += r.spillway.most_m3s[-1] if r.spillway else 0.0
        forced_hm3 = np.maximum(drawdown_hm3, filling_hm3).clip(min=0)
        total += (forced_hm3 / river.hours).max() / HM3_PER_M3S_HOUR
        least_m3s = r.tightest("min_release_m3s") + r.environmental_flow_m3s
        total += np.abs(r.inflow_m3s).max() + least_m3s.max()
    return float(np.ceil(2 * total) + 1)
