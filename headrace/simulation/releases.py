"""What each dam releases under its rule, day by day and from the top of the river down."""

import numpy as np

from headrace.river.physics import step
from headrace.river.physics.compiled import compiled, inlined
from headrace.river.physics.equations import end_storage_hm3
from headrace.river.physics.sharing import share_by_priority
from headrace.simulation.generation import Water, run_in_shifts, run_steadily
from headrace.simulation.records import HM3_PER_M3S_DAY, NOWHERE, Ledger, Record, System

_MOST_PASSES = 20
_SETTLED_PU = 1e-6  # of a lake's size, and so about the error in its evaporation
_SETTLED_M = 1e-7


@compiled
def route(system: System, ledger: Ledger, first: int, end: int) -> None:
    """Run a range of turns. Each day, every dam has one turn, from the top down.

    A lake that is a plant's tailwater has its turn after that plant. So such a day is run again,
    until the lake has the level that the plant assumed.
    """
    dams = len(system.dams)
    for turn in range(first, end):
        day, own = divmod(turn, dams)
        if own == 0:
            _assume_lakes_below(system, ledger, day, day - 1)
        for again in range(_MOST_PASSES):
            for number in range(0 if again else own, own + 1):
                if again:
                    _receive(system, ledger, day, number)
                _run_dam(system, ledger, day, number)
            if own < dams - 1 or _assume_lakes_below(system, ledger, day, day) <= _SETTLED_M:
                break
        if turn + 1 < ledger.dams.size:  # a rule in Python is told the inflow before its turn
            _receive(system, ledger, day + (own + 1) // dams, (own + 1) % dams)


@inlined
def _assume_lakes_below(system: System, ledger: Ledger, day: int, as_on: int) -> float:
    """Take the levels below the plants from a day that has been run. Gives the largest change."""
    moved_m = 0.0
    for plant in range(len(system.plants)):
        below, done = system.plants[plant].lake_below, ledger.plants[day, plant]
        if below != NOWHERE:
            start_hm3 = system.dams[below].start_hm3
            level_m = ledger.dams[as_on, below].mean_level_m
            if as_on < 0:
                level_m = step.mean_level_m(system.river.lakes[below], start_hm3, start_hm3)
            moved_m, done.below_m = max(moved_m, abs(level_m - done.below_m)), level_m
    return moved_m


@inlined
def _receive(system: System, ledger: Ledger, day: int, number: int) -> None:
    from_above_m3s = step.arriving(system.river, ledger.sent_m3s, day, number)
    ledger.dams[day, number].inflow_m3s = system.limits[day, number].inflow_m3s + from_above_m3s


@inlined
def _run_dam(system: System, ledger: Ledger, day: int, number: int) -> None:
    """Evaporation depends on the storage at the day's end, so repeat until that stands."""
    limits, today = system.limits[day, number], ledger.dams[day, number]
    lake, inflow_hm3 = system.river.lakes[number], today.inflow_m3s * HM3_PER_M3S_DAY
    start_hm3, outflow_m3s = system.dams[number].start_hm3, 0.0
    if day:  # yesterday's outflow is so good a guess that one pass mostly does
        before = ledger.dams[day - 1, number]
        start_hm3 = before.storage_hm3
        outflow_m3s = before.release_m3s + before.withdrawal_m3s + before.evaporation_m3s
    end_hm3 = end_storage_hm3(start_hm3, inflow_hm3, outflow_m3s * HM3_PER_M3S_DAY)
    end_hm3 = min(max(end_hm3, limits.min_hm3), limits.max_hm3)
    for _ in range(_MOST_PASSES):
        held_hm3, lost_hm3, lacking_hm3 = step.water_held(
            lake, start_hm3, end_hm3, inflow_hm3, limits.evaporation_mm, limits.bottom_hm3
        )
        today.evaporation_m3s = lost_hm3 / HM3_PER_M3S_DAY
        today.unaccounted_m3s = lacking_hm3 / HM3_PER_M3S_DAY
        _release(system, ledger, day, number, start_hm3, held_hm3)
        off_hm3, end_hm3 = abs(today.storage_hm3 - end_hm3), today.storage_hm3
        if limits.evaporation_mm == 0 or off_hm3 <= _SETTLED_PU * abs(limits.max_hm3):
            break


@inlined
def _release(
    system: System, ledger: Ledger, day: int, number: int, start_hm3: float, held_hm3: float
) -> None:
    """Serve the environmental flow, the least release, withdrawals, demands below, the target."""
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    observed = not np.isnan(limits.observed_hm3)
    free_m3s = np.inf if observed else max(held_hm3 - limits.bottom_hm3, 0.0) / HM3_PER_M3S_DAY
    today.environmental_m3s = min(limits.environmental_m3s, free_m3s)
    free_m3s -= today.environmental_m3s
    before_m3s = ledger.dams[day - 1, number].release_m3s if day else dam.ramps_from_m3s
    least_m3s, most_m3s = _release_range(limits, before_m3s, today.environmental_m3s)
    below_m3s = min(limits.for_below_m3s - today.environmental_m3s, most_m3s)
    _note_lack(system, ledger, day, number, start_hm3, held_hm3, max(least_m3s, below_m3s))
    least_m3s = min(least_m3s, free_m3s)
    # Only those two may take the lake below a soft limit.
    free_m3s = max(free_m3s - (limits.min_hm3 - limits.bottom_hm3) / HM3_PER_M3S_DAY, least_m3s)
    today.withdrawal_m3s = _withdraw(system, ledger, day, dam, free_m3s - least_m3s)
    free_m3s = max(free_m3s - today.withdrawal_m3s, 0.0)
    least_m3s = max(least_m3s, min(below_m3s, free_m3s))
    held_hm3 -= (today.environmental_m3s + today.withdrawal_m3s) * HM3_PER_M3S_DAY

    today.short_m3s = max(today.target_m3s - free_m3s, 0.0)
    above_guide_m3s = 0.0
    if not np.isnan(limits.guide_hm3):
        above_guide_m3s = (held_hm3 - limits.guide_hm3) / HM3_PER_M3S_DAY
    wanted_m3s = min(max(today.target_m3s, above_guide_m3s), most_m3s, free_m3s)
    # A full lake overflows whatever the limits on its release say.
    surplus_m3s = 0.0 if observed else (held_hm3 - limits.top_hm3) / HM3_PER_M3S_DAY
    flood_m3s = 0.0 if observed else (held_hm3 - limits.max_hm3) / HM3_PER_M3S_DAY
    flood_m3s = max(min(flood_m3s, most_m3s), surplus_m3s)
    overflowing = flood_m3s > max(wanted_m3s, least_m3s) + 1e-7
    must_m3s = max(least_m3s, flood_m3s)
    if dam.spills_to_guide or dam.turbine_m3s == 0:
        must_m3s = max(must_m3s, wanted_m3s)
    water = Water(
        held_hm3, start_hm3, free_m3s, max(wanted_m3s, must_m3s), must_m3s, surplus_m3s, overflowing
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
def _note_lack(
    system: System,
    ledger: Ledger,
    day: int,
    number: int,
    start_hm3: float,
    held_hm3: float,
    least_m3s: float,
) -> None:
    """`least_m3s` is the release wanted beside the environmental flow that could be given."""
    dam, limits, today = system.dams[number], system.limits[day, number], ledger.dams[day, number]
    wanted_m3s = max(limits.environmental_m3s, today.environmental_m3s + least_m3s)
    for taken in range(dam.first_withdrawal, dam.end_withdrawal):
        wanted_m3s += system.demand_m3s[day, taken]
    spare_m3s = (held_hm3 - min(limits.min_hm3, start_hm3)) / HM3_PER_M3S_DAY
    today.lacking_m3s = max(wanted_m3s + today.unaccounted_m3s - spare_m3s, 0.0)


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
    for taken in range(first, end):
        total_m3s += supplied[taken - first]
        ledger.sent_m3s[day, step.withdrawal_outlet(system.river, taken)] = supplied[taken - first]
    return total_m3s
