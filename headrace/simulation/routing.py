"""The day-by-day water balance of each reservoir, from the top of the river down."""

import numpy as np

from headrace.river.physics.compiled import compiled, inlined
from headrace.river.physics.kernels import evaporation_hm3, level_m
from headrace.river.physics.sharing import share_by_priority
from headrace.simulation.generation import Water, run_in_shifts, run_steadily
from headrace.simulation.records import (
    HM3_PER_M3S_DAY,
    NIGHT,
    NOWHERE,
    Ledger,
    Record,
    System,
)


@compiled
def route(system: System, ledger: Ledger, first: int, end: int) -> None:
    """Run a range of turns. Each day, every dam has one turn, from the top down."""
    for turn in range(first, end):
        day, dam = divmod(turn, len(system.dams))
        _run_dam(system, ledger, day, dam)
        _send_downstream(system, ledger, day, dam)


@inlined
def _run_dam(system: System, ledger: Ledger, day: int, number: int) -> None:
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    lake, observed = system.lakes[number], not np.isnan(limits.observed_hm3)
    start_hm3 = ledger.dams[day - 1, number].storage_hm3 if day else dam.start_hm3
    start_level_m = ledger.dams[day - 1, number].level_m if day else level_m(lake, start_hm3)
    held_hm3 = _gain_and_lose(lake, limits, today, start_hm3)

    free_m3s = np.inf if observed else max(held_hm3 - limits.min_hm3, 0.0) / HM3_PER_M3S_DAY
    today.environmental_m3s = min(limits.environmental_m3s, free_m3s)
    free_m3s -= today.environmental_m3s
    before_m3s = ledger.dams[day - 1, number].release_m3s if day else np.nan
    least_m3s, most_m3s = _release_range(limits, before_m3s, today.environmental_m3s)
    least_m3s = min(least_m3s, free_m3s)
    today.withdrawal_m3s = _withdraw(system, ledger, day, dam, free_m3s - least_m3s)
    free_m3s = max(free_m3s - today.withdrawal_m3s, 0.0)
    held_hm3 -= (today.environmental_m3s + today.withdrawal_m3s) * HM3_PER_M3S_DAY

    today.short_m3s = max(today.target_m3s - free_m3s, 0.0)
    above_guide_m3s = 0.0
    if not np.isnan(limits.guide_hm3):
        above_guide_m3s = (held_hm3 - limits.guide_hm3) / HM3_PER_M3S_DAY
    wanted_m3s = min(max(today.target_m3s, above_guide_m3s), most_m3s, free_m3s)
    # A full lake overflows whatever the limits on its release say.
    surplus_m3s = 0.0 if observed else (held_hm3 - limits.max_hm3) / HM3_PER_M3S_DAY
    overflowing = surplus_m3s > max(wanted_m3s, least_m3s) + 1e-7
    must_m3s = max(least_m3s, surplus_m3s)
    if dam.spills_to_guide or dam.turbine_m3s == 0:
        must_m3s = max(must_m3s, wanted_m3s)
    water = Water(
        held_hm3, start_level_m, free_m3s, max(wanted_m3s, must_m3s), must_m3s, overflowing
    )
    if dam.in_shifts:
        run_in_shifts(system, ledger, day, number, water)
    else:
        run_steadily(system, ledger, day, number, water)
    today.release_m3s = (
        today.turbine_m3s - today.pump_m3s + today.spill_m3s + today.environmental_m3s
    )
    if observed:
        computed_hm3 = held_hm3 - (today.release_m3s - today.environmental_m3s) * HM3_PER_M3S_DAY
        today.unaccounted_m3s += (today.storage_hm3 - computed_hm3) / HM3_PER_M3S_DAY


@inlined
def _gain_and_lose(lake: Record, limits: Record, today: Record, start_hm3: float) -> float:
    """Storage after inflow and evaporation, neither of which can take what is not there."""
    dry_hm3 = min(0.0, limits.min_hm3, start_hm3)
    held_hm3 = start_hm3 + today.inflow_m3s * HM3_PER_M3S_DAY
    today.unaccounted_m3s = max(dry_hm3 - held_hm3, 0.0) / HM3_PER_M3S_DAY
    held_hm3 = max(held_hm3, dry_hm3)
    lost_hm3 = min(evaporation_hm3(lake, start_hm3, limits.evaporation_mm), held_hm3 - dry_hm3)
    today.evaporation_m3s = lost_hm3 / HM3_PER_M3S_DAY
    return held_hm3 - lost_hm3


@inlined
def _release_range(limits: Record, before_m3s: float, bypass_m3s: float) -> tuple[float, float]:
    """Least and greatest release besides the environmental flow. Ramps yield to the limits."""
    least, most = limits.min_release_m3s, limits.max_release_m3s
    if not np.isnan(before_m3s):
        least = min(max(least, before_m3s - limits.fall_m3s), most)
        most = max(min(most, before_m3s + limits.rise_m3s), least)
    return max(least - bypass_m3s, 0.0), max(most - bypass_m3s, 0.0)


@inlined
def _withdraw(system: System, ledger: Ledger, day: int, dam: Record, free_m3s: float) -> float:
    first, end = dam.first_withdrawal, dam.end_withdrawal
    if first == end:
        return 0.0
    supplied = ledger.supplied_m3s[day, first:end]
    share_by_priority(
        free_m3s, system.demand_m3s[day, first:end], system.priority[first:end], supplied
    )
    total_m3s = 0.0
    for flow_m3s in supplied:
        total_m3s += flow_m3s
    return total_m3s


@inlined
def _send_downstream(system: System, ledger: Ledger, day: int, number: int) -> None:
    dam, today = system.dams[number], ledger.dams[day, number]
    _send(ledger, day, dam, today.spill_m3s + today.environmental_m3s)
    if dam.in_shifts:  # its plants share one route, and what is pumped back never sets out
        _send(ledger, day, system.plants[dam.first_plant], today.turbine_m3s - today.pump_m3s)
    else:
        for plant in range(dam.first_plant, dam.end_plant):
            _send(ledger, day, system.plants[plant], ledger.plants[day, plant].flow_m3s[NIGHT])
    for taken in range(dam.first_withdrawal, dam.end_withdrawal):
        withdrawal = system.withdrawals[taken]
        _send(ledger, day, withdrawal, ledger.supplied_m3s[day, taken] * withdrawal.return_share)


@inlined
def _send(ledger: Ledger, day: int, way: Record, flow_m3s: float) -> None:
    """`hydraulics.arrivals_m3s`, a day at a time."""
    if way.to == NOWHERE:
        return
    whole_days = int(way.travel_days)
    late = way.travel_days - whole_days
    for arrival, share in ((day + whole_days, 1 - late), (day + whole_days + 1, late)):
        if arrival < len(ledger.dams):
            ledger.dams[arrival, way.to].inflow_m3s += share * flow_m3s
