"""The water balance of each reservoir, month by month and from the top down."""

import numpy as np

from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.physics import kernels
from headrace.river.physics.compiled import compiled, inlined
from headrace.river.physics.sharing import share_by_priority
from headrace.rule_curves.monthly.records import OUTSIDE, Array, Cascade, Flows, Orders

_ENVIRONMENT, _LEAST_RELEASE, _INTAKES = 0, 1, 2  # places among the claims on a reservoir
_AFTER_ALL_PRIORITIES = 1e9
_SETTLED = 1e-11


@compiled
def route(cascade: Cascade, houses: Array, orders: Orders, flows: Flows, scratch: Array) -> None:
    """Fill `flows`. A balance that is already there for the same causes is kept.

    `scratch` has four rows, each as long as `scratch_size` says.
    """
    reservoirs = len(cascade.downstream)
    inflow = scratch[3]
    for t in range(len(cascade.hours)):
        for r in range(reservoirs):
            inflow[r] = cascade.limits[t, r].inflow
        for r in range(reservoirs):
            cell = flows.balance[t, r]
            start = flows.balance[t - 1, r].end if t else orders.start[r]
            target, firm = orders.target[t, r], orders.firm_release_m3s[r]
            if not (
                cell.start == start
                and cell.inflow == inflow[r]
                and cell.target == target
                and cell.firm_release == firm
            ):
                cell.start, cell.inflow, cell.target = start, inflow[r], target
                cell.firm_release = firm
                _settle(cascade, houses, orders, flows, scratch, t, r)
            if cascade.downstream[r] != OUTSIDE:
                inflow[cascade.downstream[r]] += cell.spill + cell.environment
            for p in range(len(cascade.stations)):
                station = cascade.stations[p]
                if station.reservoir == r and station.downstream != OUTSIDE:
                    inflow[station.downstream] += flows.passed[t, p]
            for d in range(len(cascade.intakes)):
                intake = cascade.intakes[d]
                if intake.reservoir == r and intake.to != OUTSIDE:
                    inflow[intake.to] += flows.supplied[t, d] * intake.return_share
        _assign_duties(cascade, flows, t)


def scratch_size(cascade: Cascade) -> int:
    return max(_INTAKES + 2 * len(cascade.intakes), len(cascade.downstream))


@inlined
def _settle(
    cascade: Cascade, houses: Array, orders: Orders, flows: Flows, scratch: Array, t: int, r: int
) -> None:
    """Evaporation and the turbines' limit depend on the outcome, so repeat until it stands."""
    cell, limits, lake = flows.balance[t, r], cascade.limits[t, r], cascade.lakes[r]
    claims = _INTAKES + 2 * len(cascade.intakes)
    wanted, priority, given = scratch[0, :claims], scratch[1, :claims], scratch[2, :claims]
    cell.end = cell.target
    cell.release = max(cell.start + cell.inflow - cell.target, 0.0)
    for _ in range(50):
        end, release = cell.end, cell.release
        mean = (cell.start + end) / 2
        cell.level_m = kernels.level_m(lake, mean)
        cell.evaporation = kernels.evaporation_hm3(lake, mean, limits.evaporation_mm)
        room, pumped = _offer_plants(cascade, houses, orders, flows, t, r)
        water = cell.start + cell.inflow + pumped - cell.evaporation
        floor = cell.target if orders.exact else limits.lowest
        _list_claims(cascade, orders, t, r, pumped, wanted, priority)
        cell.end = min(water, floor) + share_by_priority(water - floor, wanted, priority, given)
        cell.environment, outflow = given[_ENVIRONMENT], given[_LEAST_RELEASE]
        more = cell.end - cell.target
        if not orders.exact:
            more = min(more, limits.most - cell.environment - outflow)
            if not orders.spill_to_target[r]:
                more = min(more, room - outflow)
        more = max(more, cell.end - limits.highest, 0.0)
        cell.end -= more
        cell.release = cell.environment + outflow + more - pumped
        cell.spill = _fill_plants(cascade, flows, t, r, outflow + more)
        if abs(cell.end - end) + abs(cell.release - release) <= _SETTLED * (abs(water) + 1e-6):
            break
    for d in range(len(cascade.intakes)):
        if cascade.intakes[d].reservoir == r:
            flows.supplied[t, d] = given[_INTAKES + 2 * d] + given[_INTAKES + 2 * d + 1]
    overdrawn = max(min(limits.lowest, 0.0) - cell.end, 0.0)  # an empty lake has nothing to lose
    spared = min(overdrawn, max(cell.evaporation, 0.0))
    cell.evaporation -= spared
    cell.unmet_loss = overdrawn - spared
    cell.end += overdrawn


@inlined
def _list_claims(
    cascade: Cascade, orders: Orders, t: int, r: int, pumped: float, wanted: Array, priority: Array
) -> None:
    """First the environment, then what must be supplied, the least release, and the rest."""
    limits = cascade.limits[t, r]
    least = max(limits.least, orders.firm_release_m3s[r] * cascade.hours[t] * HM3_PER_M3S_HOUR)
    wanted[_ENVIRONMENT], priority[_ENVIRONMENT] = limits.environment, 0
    wanted[_LEAST_RELEASE] = max(least + pumped - limits.environment, 0.0) if least else 0.0
    priority[_LEAST_RELEASE] = _AFTER_ALL_PRIORITIES
    for d in range(len(cascade.intakes)):
        intake, first = cascade.intakes[d], _INTAKES + 2 * d
        supply = orders.supply[t, d] if intake.reservoir == r else 0.0
        wanted[first], priority[first] = min(supply, cascade.must_supply[t, d]), intake.priority
        wanted[first + 1] = supply - wanted[first]
        priority[first + 1] = _AFTER_ALL_PRIORITIES + intake.priority


@inlined
def _offer_plants(
    cascade: Cascade, houses: Array, orders: Orders, flows: Flows, t: int, r: int
) -> tuple[float, float]:
    """Put in `passed` the most that each plant takes. Return the turbines' and the pumps' sums."""
    cell, volume = flows.balance[t, r], cascade.hours[t] * HM3_PER_M3S_HOUR
    room = pumped = 0.0
    for p in range(len(cascade.stations)):
        station, house, limit = cascade.stations[p], houses[p], orders.turbine_limit[t, p]
        if station.reservoir != r:
            continue
        below_m, lower = np.nan, station.downstream
        if lower != OUTSIDE:  # not yet settled, so taken to reach its target
            start = flows.balance[t - 1, lower].end if t else orders.start[lower]
            below_m = kernels.level_m(cascade.lakes[lower], (start + orders.target[t, lower]) / 2)
        if limit < 0:
            beside = cell.environment if station.on_river and cell.environment > 0 else 0.0
            head_m = cell.level_m - kernels.tailwater_m(house, beside / volume, below_m)
            flows.passed[t, p] = max(limit, -kernels.lift(house, np.inf, head_m)[0] * volume)
            pumped -= flows.passed[t, p]
        else:
            release = cell.release if station.on_river else flows.passed[t, p]
            head_m = cell.level_m - kernels.tailwater_m(house, max(release, 0.0) / volume, below_m)
            flows.passed[t, p] = min(limit, kernels.generate(house, np.inf, head_m)[0] * volume)
            room += flows.passed[t, p]
    return room, pumped


@inlined
def _fill_plants(cascade: Cascade, flows: Flows, t: int, r: int, outflow: float) -> float:
    """Share the outflow among the turbines, and return the spill."""
    for p in cascade.merit_order:
        if cascade.stations[p].reservoir == r and flows.passed[t, p] > 0:
            flows.passed[t, p] = min(flows.passed[t, p], outflow)
            outflow -= flows.passed[t, p]
    return outflow


@inlined
def _assign_duties(cascade: Cascade, flows: Flows, t: int) -> None:
    volume = cascade.hours[t] * HM3_PER_M3S_HOUR
    for p in range(len(cascade.stations)):
        station, duty = cascade.stations[p], flows.duty[t, p]
        cell, lower = flows.balance[t, station.reservoir], station.downstream
        duty.level_m = cell.level_m
        duty.below_m = 0.0 if lower == OUTSIDE else flows.balance[t, lower].level_m
        beside = max(cell.release - flows.passed[t, p], 0.0) if station.on_river else 0.0
        duty.beside_m3s, duty.net_m3s = beside / volume, flows.passed[t, p] / volume
