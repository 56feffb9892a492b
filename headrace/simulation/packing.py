"""A river and its rules as the arrays of the compiled loop."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from headrace.river import Reservoir, River, stack
from headrace.river.curve import Array
from headrace.river.physics.one_by_one import rated_mw
from headrace.simulation import records
from headrace.simulation.records import NOWHERE, Ledger, Records, System
from headrace.simulation.rules import DamRule
from headrace.study.schema import Study
from headrace.timeline import Timeline


def pack(study: Study, river: River, rules: Sequence[DamRule], timeline: Timeline) -> System:
    """The system with no dam in shifts yet."""
    settings = study.simulation
    withdrawals = [river.withdrawals[number] for number in withdrawal_order(river)]
    reservoirs = tuple(  # a record takes the place of the spillway's ratings too
        replace(own.hard, spillway=None) if rule.replayed else own
        for own, rule in zip(river.reservoirs, rules, strict=True)
    )
    river = River(np.full(len(timeline), 24.0), reservoirs, river.plants, tuple(withdrawals))
    limits = np.zeros((len(timeline), len(rules)), records.LIMITS)
    for number, (reservoir, rule) in enumerate(zip(river.reservoirs, rules, strict=True)):
        _fill_limits(limits[:, number], reservoir, rule, timeline)
    limits["inflow_m3s"] += river.in_transit_m3s
    plants = [
        (
            house.max_turbine_m3s,
            house.max_pump_m3s,
            NOWHERE if house.tailwater else plant.downstream,
        )
        for plant in river.plants
        for house in [plant.powerhouse]
    ]
    demand_m3s = np.array([w.demand_m3s for w in withdrawals]).reshape(-1, len(timeline))
    night_hours = 24 - settings.peak_hours - settings.daytime_hours
    powerhouses, available = _availability(river)
    return System(
        river=river.packed,
        dams=_dams(study, river, rules),
        plants=np.array(plants, records.PLANT),
        limits=limits,
        powerhouses=powerhouses,
        available=available,
        least_mw=_least_mw(river, rules, settings.min_power_pu),
        demand_m3s=np.array(demand_m3s.T, order="C"),
        priority=np.array([w.priority for w in withdrawals], dtype=float),
        shift_hours=np.array([settings.peak_hours, settings.daytime_hours, night_hours], float),
        daytime_share=float(settings.daytime_share),
    )


def withdrawal_order(river: River) -> list[int]:
    """The river's withdrawals in the order of their reservoirs, as the loop holds them."""
    return sorted(range(len(river.withdrawals)), key=lambda n: river.withdrawals[n].reservoir)


def blank_ledger(system: System) -> Ledger:
    days = len(system.limits)
    return Ledger(
        np.zeros((days, len(system.dams)), records.DAM_DAY),
        np.zeros((days, len(system.plants)), records.PLANT_DAY),
        np.zeros((days, len(system.priority))),
        np.zeros((days, len(system.dams) + len(system.plants) + len(system.priority))),
    )


def _availability(river: River) -> tuple[Array, Records]:
    houses = [plant.powerhouse for plant in river.plants]
    available = np.zeros((len(river.hours), len(houses)), records.AVAILABLE)
    for number, (plant, days) in enumerate(zip(river.plants, available.T, strict=True)):
        days["share"], days["house"] = plant.available_pu, number
        if plant.outages:
            sets, on_day = np.unique(
                np.column_stack([*plant.outages.values()]), return_inverse=True, axis=0
            )
            days["house"] = len(houses) + on_day.ravel()
            houses += [plant.powerhouse.without([*compress(plant.outages, out)]) for out in sets]
    return stack([house.packed for house in houses]), available


def _dams(study: Study, river: River, rules: Sequence[DamRule]) -> Records:
    dams = np.zeros(len(rules), records.DAM)
    for name, parts in (("plant", river.plants), ("withdrawal", river.withdrawals)):
        counts = [sum(part.reservoir == number for part in parts) for number in range(len(rules))]
        dams[f"end_{name}"] = np.cumsum(counts)
        dams[f"first_{name}"] = dams[f"end_{name}"] - counts
    for number, (reservoir, rule) in enumerate(zip(river.reservoirs, rules, strict=True)):
        dam, given = dams[number], study.reservoirs[reservoir.name]
        houses = [plant.powerhouse for plant in river.plants_at(number)]
        dam["start_hm3"], dam["ramps_from_m3s"] = reservoir.start_hm3, reservoir.ramps_from_m3s
        has_start = given.start_hm3 is not None or given.start_level_m is not None
        if rule.replayed is not None and rule.replayed.storage_hm3 is not None and not has_start:
            dam["start_hm3"] = rule.replayed.storage_hm3[0]
        dam["turbine_m3s"] = sum(house.max_turbine_m3s for house in houses)
        dam["pump_m3s"] = sum(house.max_pump_m3s for house in houses)
        has_zones = any(len(house.bands(False)) > len(house.turbines) for house in houses)
        is_best = rule.replayed is not None or study.simulation.unit_loading == "best"
        dam["best_loading"] = is_best or has_zones
        dam["spills_to_guide"] = rule.curve is not None and rule.curve.spill_to_target
    return dams


def _fill_limits(limits: Records, reservoir: Reservoir, rule: DamRule, timeline: Timeline) -> None:
    for field in ("evaporation_mm", "min_hm3", "max_hm3", "min_release_m3s", "max_release_m3s"):
        limits[field] = getattr(reservoir, field)
    limits["inflow_m3s"], limits["max_spill_m3s"] = reservoir.inflow_m3s, reservoir.max_spill_m3s
    limits["bottom_hm3"], limits["top_hm3"] = reservoir.hard.min_hm3, reservoir.hard.max_hm3
    limits["environmental_m3s"] = reservoir.environmental_flow_m3s
    limits["rise_m3s"] = 24 * reservoir.max_ramp_up_m3s_per_h
    limits["fall_m3s"] = 24 * reservoir.max_ramp_down_m3s_per_h
    limits["max_turbine_m3s"] = np.inf
    limits["guide_hm3"] = limits["observed_hm3"] = np.nan
    if rule.curve is not None:
        limits["guide_hm3"] = rule.curve.targets_hm3(timeline)
        least_m3s = np.minimum(rule.curve.min_release_m3s, reservoir.max_release_m3s)
        limits["min_release_m3s"] = np.maximum(reservoir.min_release_m3s, least_m3s)
    if (replayed := rule.replayed) is not None:  # the record takes the place of the limits
        limits["min_release_m3s"] = replayed.release_m3s
        limits["environmental_m3s"] = replayed.environmental_m3s
        limits["max_turbine_m3s"], limits["max_spill_m3s"] = replayed.turbine_m3s, np.inf
        limits["max_release_m3s"] = limits["rise_m3s"] = limits["fall_m3s"] = np.inf
        if replayed.storage_hm3 is not None:
            limits["observed_hm3"] = replayed.storage_hm3


def _least_mw(river: River, rules: Sequence[DamRule], min_power_pu: float) -> Array:
    sizes = max((len(plant.powerhouse.turbines) for plant in river.plants), default=0)
    least_mw = np.full((len(river.plants), sizes), np.inf)
    for row, plant in zip(least_mw, river.plants, strict=True):
        head_m = float(river.full_pool_head_m(plant, plant.powerhouse.max_turbine_m3s))
        rated = np.array(rated_mw(plant.powerhouse, head_m))
        row[: len(rated)] = 0 if rules[plant.reservoir].replayed else min_power_pu * rated
    return least_mw
