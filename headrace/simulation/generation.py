"""A dam's day at its turbines and pumps: round the clock, or in three shifts.

The head depends on what is released, and what the machines take depends on the head. So they are
offered a flow, and then only what they took, until they take all of it. A shut unit stays shut.
"""

from typing import NamedTuple

import numpy as np

from headrace.river.physics import step
from headrace.river.physics.compiled import inlined
from headrace.river.physics.equations import end_storage_hm3
from headrace.river.physics.kernels import generate, gross_head_m, lift, spill_m3s
from headrace.river.physics.one_by_one import generate_one_by_one, lift_one_by_one
from headrace.simulation.records import (
    DAYTIME,
    HM3_PER_M3S_DAY,
    NIGHT,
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
    start_hm3: float
    free_m3s: float  # all that lies above the least storage
    wanted_m3s: float  # of the turbines, net of pumping
    must_m3s: float  # spilled if the turbines do not take it
    surplus_m3s: float  # what the lake cannot hold, and so spills whatever its spillway allows
    overflowing: bool  # the lake cannot hold what the rule would keep


@inlined
def run_steadily(system: System, ledger: Ledger, day: int, number: int, water: Water) -> None:
    """Turbine one flow all day."""
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    offered = min(water.wanted_m3s, dam.turbine_m3s, limits.max_turbine_m3s)
    for _ in range(_MOST_PASSES):
        _settle(system, ledger, day, number, water, offered)
        taken = _turbine(system, ledger, day, number, NIGHT, offered)
        if taken >= offered * _TAKEN:
            break
        offered = taken
    if taken != offered:
        _settle(system, ledger, day, number, water, taken)
    today.turbine_m3s = taken
    for plant in range(dam.first_plant, dam.end_plant):
        done = ledger.plants[day, plant]
        for shift in (PEAK, DAYTIME):
            done.flow_m3s[shift], done.mw[shift] = done.flow_m3s[NIGHT], done.mw[NIGHT]


@inlined
def run_in_shifts(system: System, ledger: Ledger, day: int, number: int, water: Water) -> None:
    """Run flat out in the peak and at a share by day, and pump the excess back at night."""
    dam, today = system.dams[number], ledger.dams[day, number]
    hours = system.shift_hours
    peak_days, daytime_days, night_days = hours[PEAK] / 24, hours[DAYTIME] / 24, hours[NIGHT] / 24
    usual = dam.turbine_m3s * (1.0 if water.overflowing else system.daytime_share)
    peak_most = daytime_most = night_most = dam.turbine_m3s
    pump_most, night_taken = dam.pump_m3s, 0.0
    for plant in range(dam.first_plant, dam.end_plant):  # the day may be run more than once
        ledger.plants[day, plant].flow_m3s[NIGHT] = ledger.plants[day, plant].mw[NIGHT] = 0.0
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

        _settle(system, ledger, day, number, water, net)
        if night > 0 or night_taken > 0:
            night_taken = _turbine(system, ledger, day, number, NIGHT, night)
        peak_taken = _turbine(system, ledger, day, number, PEAK, peak)
        daytime_taken = _turbine(system, ledger, day, number, DAYTIME, daytime)
        lifted = _pump(system, ledger, day, number, pump)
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
    today.held_m3s = asked - daytime if budget < water.free_m3s else 0.0
    if today.turbine_m3s - today.pump_m3s != net:
        _settle(system, ledger, day, number, water, today.turbine_m3s - today.pump_m3s)
    # Its plants share one route, and what is pumped back never sets out.
    first = step.plant_outlet(system.river, dam.first_plant)
    ledger.sent_m3s[day, first] = today.turbine_m3s - today.pump_m3s


@inlined
def _settle(
    system: System, ledger: Ledger, day: int, number: int, water: Water, net_m3s: float
) -> None:
    """Book the spill, the storage and the level that go with a net turbine flow."""
    limits, today = system.limits[day, number], ledger.dams[day, number]
    spill = spill_m3s(
        system.river.spillways[number],
        min(water.must_m3s - net_m3s, limits.max_spill_m3s),
        end_storage_hm3(water.held_hm3, 0.0, net_m3s * HM3_PER_M3S_DAY),
        HM3_PER_M3S_DAY,
    )
    spill = max(spill, water.surplus_m3s - net_m3s)
    today.spill_m3s = spill if spill > 1e-12 * water.must_m3s else 0.0
    released_hm3 = (net_m3s + today.spill_m3s) * HM3_PER_M3S_DAY
    today.storage_hm3 = end_storage_hm3(water.held_hm3, 0.0, released_hm3)
    for limit_hm3 in (limits.min_hm3, limits.max_hm3, limits.bottom_hm3, limits.top_hm3):
        if abs(today.storage_hm3 - limit_hm3) <= 1e-13 * abs(water.held_hm3):  # only rounding
            today.storage_hm3 = limit_hm3
    if not np.isnan(limits.observed_hm3):
        today.storage_hm3 = limits.observed_hm3
    lake = system.river.lakes[number]
    today.mean_level_m = step.mean_level_m(lake, water.start_hm3, today.storage_hm3)
    ledger.sent_m3s[day, number] = today.spill_m3s + today.environmental_m3s


@inlined
def _turbine(
    system: System, ledger: Ledger, day: int, number: int, shift: int, flow: float
) -> float:
    """Load a dam's plants in their order, and give the flow that they take."""
    dam, sent, left = system.dams[number], ledger.sent_m3s, flow
    for plant in range(dam.first_plant, dam.end_plant):
        share = min(left, system.plants[plant].turbine_m3s)
        sent[day, step.plant_outlet(system.river, plant)], left = share, left - share
    # What one plant refuses goes to the next, and moves the tailwater of both.
    for _ in range(_MOST_PASSES if dam.end_plant - dam.first_plant > 1 else 1):
        left, moved = flow, 0.0
        for plant in range(dam.first_plant, dam.end_plant):
            available, done = system.available[day, plant], ledger.plants[day, plant]
            house, share = (
                system.powerhouses[available.house],
                min(left, system.plants[plant].turbine_m3s),
            )
            head_m = _head_m(system, ledger, day, number, plant)
            if available.share < 1:
                share = min(
                    share, available.share * generate(system.powerhouses[plant], np.inf, head_m)[0]
                )
            if share <= 0:
                taken = power = 0.0
            elif dam.best_loading:
                taken, power = _generate_best(house, system.least_mw[plant], share, head_m)
            else:
                taken, power = generate_one_by_one(house, system.least_mw[plant], share, head_m)
            done.flow_m3s[shift], done.mw[shift], done.gross_head_m = taken, power, head_m
            outlet = step.plant_outlet(system.river, plant)
            moved, left = moved + abs(taken - sent[day, outlet]), left - taken
            sent[day, outlet] = taken
        if moved <= (1 - _TAKEN) * flow:
            break
    return flow - left


@inlined
def _generate_best(house: Record, least_mw: Record, flow: float, head: float) -> tuple:
    taken, power, _ = generate(house, flow, head)
    for least in least_mw:
        if power >= least * _TAKEN and power > 0:
            return taken, power
    return 0.0, 0.0


@inlined
def _pump(system: System, ledger: Ledger, day: int, number: int, flow: float) -> float:
    dam, left = system.dams[number], flow
    for plant in range(dam.first_plant, dam.end_plant):  # the turbines stand meanwhile
        ledger.sent_m3s[day, step.plant_outlet(system.river, plant)] = 0.0
    for plant in range(dam.first_plant, dam.end_plant):
        done, share = ledger.plants[day, plant], min(left, system.plants[plant].pump_m3s)
        done.pump_m3s = done.pump_mw = 0.0
        if share > 0:
            available, head_m = (
                system.available[day, plant],
                _head_m(system, ledger, day, number, plant),
            )
            if available.share < 1:
                share = min(
                    share, available.share * lift(system.powerhouses[plant], np.inf, head_m)[0]
                )
            house = system.powerhouses[available.house]
            done.pump_m3s, done.pump_mw = lift_one_by_one(house, share, head_m)
            left -= done.pump_m3s
    return flow - left


@inlined
def _head_m(system: System, ledger: Ledger, day: int, number: int, plant: int) -> float:
    level_m, below_m = ledger.dams[day, number].mean_level_m, ledger.plants[day, plant].below_m
    level_m = step.level_over_tailwater_m(system.river, day, plant, level_m)
    tailrace_m3s = step.tailrace_flow(system.river, ledger.sent_m3s, day, plant)
    return gross_head_m(system.powerhouses[plant], level_m, tailrace_m3s, below_m)
