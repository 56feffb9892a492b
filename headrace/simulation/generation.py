"""A dam's day at its turbines and pumps: round the clock, or in three shifts.

The head depends on what is released, and what the machines take depends on the head. So they are
offered a flow, and then only what they took, until they take all of it. A shut unit stays shut.
"""

from typing import NamedTuple

import numpy as np

from headrace.river.physics.compiled import inlined
from headrace.river.physics.kernels import generate, level_m, tailwater_m
from headrace.river.physics.one_by_one import generate_one_by_one, lift_one_by_one
from headrace.simulation.records import (
    DAYTIME,
    HM3_PER_M3S_DAY,
    NIGHT,
    NOWHERE,
    PEAK,
    Ledger,
    Record,
    System,
)

_MOST_PASSES = 40
_TAKEN = 1 - 1e-8


class Water(NamedTuple):
    """A dam's day after evaporation, the environmental flow and withdrawals."""

    held_hm3: float
    start_level_m: float
    free_m3s: float  # all that lies above the least storage
    wanted_m3s: float  # of the turbines, net of pumping
    must_m3s: float  # spilled if the turbines do not take it
    overflowing: bool  # the lake cannot hold what the rule would keep


@inlined
def run_steadily(system: System, ledger: Ledger, day: int, number: int, water: Water) -> None:
    """Turbine one flow all day."""
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    lake = system.lakes[number]
    offered = min(water.wanted_m3s, dam.turbine_m3s, limits.max_turbine_m3s)
    for _ in range(_MOST_PASSES):
        mean_level_m = _settle(lake, limits, today, water, offered)
        taken = _turbine(system, ledger, day, number, NIGHT, offered, mean_level_m)
        if taken >= offered * _TAKEN:
            break
        offered = taken
    if taken != offered:
        _settle(lake, limits, today, water, taken)
    today.turbine_m3s = taken
    for plant in range(dam.first_plant, dam.end_plant):
        done = ledger.plants[day, plant]
        for shift in (PEAK, DAYTIME):
            done.flow_m3s[shift], done.mw[shift] = done.flow_m3s[NIGHT], done.mw[NIGHT]


@inlined
def run_in_shifts(system: System, ledger: Ledger, day: int, number: int, water: Water) -> None:
    """Run flat out in the peak and at a share by day, and pump the excess back at night."""
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    lake, hours = system.lakes[number], system.shift_hours
    peak_days, daytime_days, night_days = hours[PEAK] / 24, hours[DAYTIME] / 24, hours[NIGHT] / 24
    usual = dam.turbine_m3s * (1.0 if water.overflowing else system.daytime_share)
    peak_most = daytime_most = night_most = dam.turbine_m3s
    pump_most, night_taken = dam.pump_m3s, 0.0
    for _ in range(_MOST_PASSES):
        # Turbine no more than there is, nor more beyond the target than the pumps can return.
        budget = min(water.free_m3s, water.wanted_m3s + pump_most * night_days)
        peak = min(peak_most, budget / peak_days)
        for_target = (water.wanted_m3s - peak * peak_days) / daytime_days
        asked = min(daytime_most, max(usual, for_target))
        daytime = max(min(asked, (budget - peak * peak_days) / daytime_days), 0.0)
        gross = peak * peak_days + daytime * daytime_days
        pump = max(gross - water.wanted_m3s, 0.0) / night_days
        night = min(night_most, max(water.must_m3s - gross, 0.0) / night_days)
        net = gross + (night - pump) * night_days

        mean_level_m = _settle(lake, limits, today, water, net)
        if night > 0 or night_taken > 0:
            night_taken = _turbine(system, ledger, day, number, NIGHT, night, mean_level_m)
        peak_taken = _turbine(system, ledger, day, number, PEAK, peak, mean_level_m)
        daytime_taken = _turbine(system, ledger, day, number, DAYTIME, daytime, mean_level_m)
        lifted = _pump(system, ledger, day, number, pump, mean_level_m)
        # What one shift refuses changes the plan of those after it, so heed them in order.
        if peak_taken < peak * _TAKEN:
            peak_most = peak_taken
        elif daytime_taken < daytime * _TAKEN:
            daytime_most = daytime_taken
        elif night_taken < night * _TAKEN:
            night_most = night_taken
        elif lifted < pump * _TAKEN:
            pump_most = lifted
        else:
            break
    today.turbine_m3s = (
        peak_taken * peak_days + daytime_taken * daytime_days + night_taken * night_days
    )
    today.pump_m3s = lifted * night_days
    today.night_release_m3s = night_taken - lifted
    if budget < water.free_m3s:
        today.held_m3s = asked - daytime
    if today.turbine_m3s - today.pump_m3s != net:
        _settle(lake, limits, today, water, today.turbine_m3s - today.pump_m3s)


@inlined
def _settle(lake: Record, limits: Record, today: Record, water: Water, net_m3s: float) -> float:
    """Book the spill and the storage that go with a net turbine flow. Gives the mean level."""
    spill_m3s = water.must_m3s - net_m3s
    today.spill_m3s = spill_m3s if spill_m3s > 1e-12 * water.must_m3s else 0.0
    today.storage_hm3 = water.held_hm3 - (net_m3s + today.spill_m3s) * HM3_PER_M3S_DAY
    for limit_hm3 in (limits.min_hm3, limits.max_hm3):
        if abs(today.storage_hm3 - limit_hm3) <= 1e-13 * abs(water.held_hm3):  # only rounding
            today.storage_hm3 = limit_hm3
    if not np.isnan(limits.observed_hm3):
        today.storage_hm3 = limits.observed_hm3
    today.level_m = level_m(lake, today.storage_hm3)
    return (water.start_level_m + today.level_m) / 2


@inlined
def _turbine(
    system: System, ledger: Ledger, day: int, number: int, shift: int, flow: float, level: float
) -> float:
    """Load a dam's plants in their order, and give the flow that they take."""
    dam, today = system.dams[number], ledger.dams[day, number]
    river_m3s, left = today.environmental_m3s + today.spill_m3s, flow
    for plant in range(dam.first_plant, dam.end_plant):
        share = min(left, system.plants[plant].turbine_m3s)
        river_m3s += share * system.plants[plant].on_river
        left -= share
    left = flow
    for plant in range(dam.first_plant, dam.end_plant):
        house, done = system.powerhouses[plant], ledger.plants[day, plant]
        share = min(left, system.plants[plant].turbine_m3s)
        release_m3s = river_m3s if system.plants[plant].on_river else share
        head_m = level - _tailwater_m(system, ledger, day, plant, release_m3s)
        if share <= 0:
            taken = power = 0.0
        elif dam.best_loading:
            taken, power = _generate_best(house, system.least_mw[plant], share, head_m)
        else:
            taken, power = generate_one_by_one(house, system.least_mw[plant], share, head_m)
        done.flow_m3s[shift], done.mw[shift], done.gross_head_m = taken, power, head_m
        left -= taken
    return flow - left


@inlined
def _generate_best(house: Record, least_mw: Record, flow: float, head: float) -> tuple:
    taken, power, _ = generate(house, flow, head)
    for least in least_mw:
        if power >= least * _TAKEN and power > 0:
            return taken, power
    return 0.0, 0.0


@inlined
def _pump(
    system: System, ledger: Ledger, day: int, number: int, flow: float, level: float
) -> float:
    dam, today, left = system.dams[number], ledger.dams[day, number], flow
    for plant in range(dam.first_plant, dam.end_plant):
        done, share = ledger.plants[day, plant], min(left, system.plants[plant].pump_m3s)
        done.pump_m3s = done.pump_mw = 0.0
        if share > 0:
            bypass_m3s = (today.environmental_m3s + today.spill_m3s) * system.plants[plant].on_river
            head_m = level - _tailwater_m(system, ledger, day, plant, bypass_m3s)
            done.pump_m3s, done.pump_mw = lift_one_by_one(system.powerhouses[plant], share, head_m)
            left -= done.pump_m3s
    return flow - left


@inlined
def _tailwater_m(system: System, ledger: Ledger, day: int, plant: int, release: float) -> float:
    """The lake below has not had its turn yet, so its level is that at the start of the day."""
    below, below_m = system.plants[plant].to, np.nan
    if below != NOWHERE and day:
        below_m = ledger.dams[day - 1, below].level_m
    elif below != NOWHERE:
        below_m = level_m(system.lakes[below], system.dams[below].start_hm3)
    return tailwater_m(system.powerhouses[plant], release, below_m)
