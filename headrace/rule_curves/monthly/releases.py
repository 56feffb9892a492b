"""What each dam releases under its orders, month by month and from the top of the river down."""

import numpy as np

from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.physics import kernels, step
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
    for t in range(len(cascade.hours)):
        for r in range(len(orders.start)):
            cell, limits = flows.balance[t, r], cascade.limits[t, r]
            from_above = limits.in_transit + step.arriving(cascade.river, flows.sent, t, r)
            inflow = limits.inflow + from_above
            start = flows.balance[t - 1, r].end if t else orders.start[r]
            target, firm = orders.target[t, r], orders.firm_release_m3s[r]
            if not (
                cell.start == start
                and cell.inflow == inflow
                and cell.target == target
                and cell.firm_release == firm
            ):
                cell.start, cell.inflow, cell.target = start, inflow, target
                cell.firm_release = firm
                _settle(cascade, houses, orders, flows, scratch, t, r)
        _assign_duties(cascade, flows, t)


def scratch_size(cascade: Cascade) -> int:
    return max(_INTAKES + 2 * len(cascade.intakes), len(cascade.stations))


@inlined
def _settle(
    cascade: Cascade, houses: Array, orders: Orders, flows: Flows, scratch: Array, t: int, r: int
) -> None:
    """Evaporation and the turbines' limit depend on the outcome, so repeat until it stands."""
    cell, limits, lake = flows.balance[t, r], cascade.limits[t, r], cascade.river.lakes[r]
    claims, tailrace = _INTAKES + 2 * len(cascade.intakes), scratch[3]
    wanted, priority, given = scratch[0, :claims], scratch[1, :claims], scratch[2, :claims]
    cell.end = cell.target
    for p in range(len(cascade.stations)):
        tailrace[p] = max(cell.start + cell.inflow - cell.end, 0.0) * cascade.stations[p].on_river
    for _ in range(50):
        end = cell.end
        cell.level_m = step.mean_level_m(lake, cell.start, end)
        room, pumped = _offer_plants(cascade, houses, orders, flows, tailrace, t, r)
        water, cell.evaporation, cell.unmet_loss = step.water_held(
            lake, cell.start, end, cell.inflow + pumped, limits.evaporation_mm, limits.lowest
        )
        floor = cell.target if orders.exact else limits.lowest
        _list_claims(cascade, orders, t, r, pumped, wanted, priority)
        cell.end = min(water, floor) + share_by_priority(water - floor, wanted, priority, given)
        cell.environment, outflow = given[_ENVIRONMENT], given[_LEAST_RELEASE]
        more = cell.end - cell.target
        if not orders.exact:
            more = min(more, limits.most - cell.environment - outflow)
            spillway = limits.most_spill if orders.spill_to_target[r] else 0.0
            more = min(more, room + spillway - outflow)
        flood = min(cell.end - limits.highest, limits.most - cell.environment - outflow)
        more = max(more, flood, cell.end - limits.top, 0.0)
        cell.end -= more
        cell.spill = _fill_plants(cascade, flows, t, r, outflow + more)
        kept = cell.spill - _spilled(cascade, t, r, cell.spill, cell.end + cell.spill)
        cell.end, cell.spill = cell.end + kept, cell.spill - kept
        cell.release = cell.environment + outflow + more - kept - pumped
        flows.sent[t, r] = cell.spill + cell.environment
        moved = abs(cell.end - end)
        for p in range(len(cascade.stations)):
            if cascade.stations[p].reservoir == r:
                before, tailrace[p] = (
                    tailrace[p],
                    step.tailrace_flow(cascade.river, flows.sent, t, p),
                )
                moved += abs(tailrace[p] - before)
        if moved <= _SETTLED * (abs(water) + 1e-6):
            break
    for d in range(len(cascade.intakes)):
        if cascade.intakes[d].reservoir == r:
            supplied = given[_INTAKES + 2 * d] + given[_INTAKES + 2 * d + 1]
            flows.sent[t, step.withdrawal_outlet(cascade.river, d)] = supplied


@inlined
def _spilled(cascade: Cascade, t: int, r: int, wanted: float, held: float) -> float:
    """As near to the `wanted` spill as the outlets allow, while the lake has room for the rest."""
    limits, volume = cascade.limits[t, r], cascade.hours[t] * HM3_PER_M3S_HOUR
    spillway = cascade.river.spillways[r]
    if not spillway[0] and limits.top == limits.highest:
        return wanted
    passed = kernels.spill_m3s(spillway, min(wanted, limits.most_spill) / volume, held, volume)
    return max(passed * volume, held - limits.top)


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
    cascade: Cascade, houses: Array, orders: Orders, flows: Flows, tailrace: Array, t: int, r: int
) -> tuple[float, float]:
    """Send each plant the most that it takes. Return the turbines' and the pumps' sums."""
    cell, volume = flows.balance[t, r], cascade.hours[t] * HM3_PER_M3S_HOUR
    room = pumped = 0.0
    for p in range(len(cascade.stations)):
        station, house, limit = cascade.stations[p], houses[p], orders.turbine_limit[t, p]
        if station.reservoir != r:
            continue
        below_m, lower = np.nan, station.downstream
        if lower != OUTSIDE:  # not yet settled, so taken to reach its target
            start = flows.balance[t - 1, lower].end if t else orders.start[lower]
            below_m = step.mean_level_m(cascade.river.lakes[lower], start, orders.target[t, lower])
        level_m = step.level_over_tailwater_m(cascade.river, t, p, cell.level_m)
        head_m = kernels.gross_head_m(house, level_m, tailrace[p] / volume, below_m)
        if limit < 0:
            most_m3s = kernels.lift(house, np.inf, head_m)[0] * cascade.available_pu[t, p, 1]
            passed = max(limit, -most_m3s * volume)
            pumped -= passed
        else:
            most_m3s = kernels.generate(house, np.inf, head_m)[0] * cascade.available_pu[t, p, 0]
            passed = min(limit, most_m3s * volume)
            room += passed
        flows.sent[t, step.plant_outlet(cascade.river, p)] = passed
    return room, pumped


@inlined
def _fill_plants(cascade: Cascade, flows: Flows, t: int, r: int, outflow: float) -> float:
    """Share the outflow among the turbines, and return the spill."""
    for p in cascade.merit_order:
        outlet = step.plant_outlet(cascade.river, p)
        if cascade.stations[p].reservoir == r and flows.sent[t, outlet] > 0:
            flows.sent[t, outlet] = min(flows.sent[t, outlet], outflow)
            outflow -= flows.sent[t, outlet]
    return outflow


@inlined
def _assign_duties(cascade: Cascade, flows: Flows, t: int) -> None:
    volume = cascade.hours[t] * HM3_PER_M3S_HOUR
    for p in range(len(cascade.stations)):
        station, duty = cascade.stations[p], flows.duty[t, p]
        lower, passed = station.downstream, flows.sent[t, step.plant_outlet(cascade.river, p)]
        level_m = flows.balance[t, station.reservoir].level_m
        duty.level_m = step.level_over_tailwater_m(cascade.river, t, p, level_m)
        duty.below_m = 0.0 if lower == OUTSIDE else flows.balance[t, lower].level_m
        beside = step.tailrace_flow(cascade.river, flows.sent, t, p) - max(passed, 0.0)
        duty.beside_m3s, duty.net_m3s = beside / volume, passed / volume
