"""A plant's month: at which flows, and for how many hours a day, its turbines and pumps run.

Turbines take the dearest hours of the average day and pumps the cheapest. For the most energy,
every hour has a price of one.
"""

from typing import Any

import numpy as np

from headrace.river.physics import kernels
from headrace.river.physics.compiled import compiled, inlined
from headrace.rule_curves.monthly.records import HOURS_A_DAY, Array, Cascade, Records

Machine = tuple[float, float]  # flow in m³/s and power in MW, while it runs
Day = tuple[float, float, float]  # value an hour, and the turbines' and pumps' shares of the time

_SELLING, _BUYING = 0, 1
_GOLDEN = 0.3819660112501051
_FLOW_TOLERANCE = 1e-4  # of the greatest flow
_ROUNDING = 1e-9


@compiled
def run_plants(
    cascade: Cascade, houses: Array, duty: Records, running: Records, guide_m3s: Array
) -> float:
    """Fill `running`, except where it is already there for the same duty. Return the total value.

    `guide_m3s` has a turbine and a pump flow for each month and plant, or is empty. It replaces
    the search for the best flows, which is a quick and close estimate near the duty it came from.
    """
    total = 0.0
    for t in range(duty.shape[0]):
        for p in range(duty.shape[1]):
            asked, done = duty[t, p], running[t, p]
            if not (
                done.net_m3s == asked.net_m3s
                and done.level_m == asked.level_m
                and done.beside_m3s == asked.beside_m3s
                and (done.below_m == asked.below_m or np.isnan(asked.below_m))
            ):
                done.level_m, done.below_m = asked.level_m, asked.below_m
                done.beside_m3s, done.net_m3s = asked.beside_m3s, asked.net_m3s
                done.turbine_pu, done.pump_pu = (
                    cascade.available_pu[t, p, 0],
                    cascade.available_pu[t, p, 1],
                )
                guide = (guide_m3s[t, p, 0], guide_m3s[t, p, 1]) if len(guide_m3s) else (0.0, 0.0)
                prices = cascade.cumulative_prices[p, cascade.month[t]]
                _run(houses[p], cascade.stations[p], prices, done, guide)
            total += done.value * cascade.hours[t]
    return total


@inlined
def _run(house: Array, station: Any, prices: Array, month: Any, guide: tuple[float, float]) -> None:
    """An infinite duty means full load round the clock."""
    turbine, pump = (0.0, 0.0), (0.0, 0.0)
    if month.net_m3s > 0 or station.has_pump:
        turbine = _machine(house, month, False, np.inf)
    if station.has_pump:
        pump = _machine(house, month, True, np.inf)
    net = min(max(month.net_m3s, -pump[0]), turbine[0])
    if station.trial_flows and np.isfinite(month.net_m3s):
        most_turbined, most_pumped = turbine[0], pump[0]
        for _ in range(2 if station.has_pump else 1):  # each best flow depends on the other
            if most_pumped:
                search = (True, most_pumped, guide[1])
                pump = _best(house, station, prices, month, net, search, pump, turbine)
            if most_turbined:
                search = (False, most_turbined, guide[0])
                turbine = _best(house, station, prices, month, net, search, turbine, pump)
    month.value, generating, pumping = _day(station, prices, net, turbine, pump)
    if month.net_m3s == np.inf:
        generating = 1.0
    month.turbine_share, month.pump_share = generating, pumping
    month.turbine_m3s, month.turbine_mw = generating * turbine[0], generating * turbine[1]
    month.pump_m3s, month.pump_mw = pumping * pump[0], pumping * pump[1]


@inlined
def _machine(house: Array, month: Any, pumping: bool, offered_m3s: float) -> Machine:
    """A plant that is out for a share of the month runs as ever on its other days."""
    share = month.pump_pu if pumping else month.turbine_pu
    if share == 0:
        return 0.0, 0.0
    flow, power, _ = kernels.run_at_levels(
        house, pumping, offered_m3s / share, month.level_m, month.beside_m3s, month.below_m
    )
    return share * flow, share * power


@inlined
def _best(
    house: Array,
    station: Any,
    prices: Array,
    month: Any,
    net: float,
    search: tuple[bool, float, float],
    best: Machine,
    other: Machine,
) -> Machine:
    """Scan the flows, since each added unit brings a peak, then close in by golden section."""
    pumping, most, guide = search
    least = max(-net if pumping else net, 0.0)
    if most - least <= _ROUNDING * most:
        return best
    best_value = _value(station, prices, net, pumping, best, other)
    scanned = 1 if guide else station.trial_flows
    spacing = (most - least) / station.trial_flows
    middle, low, high = best[0], least, most
    for trial in range(scanned + (1 if guide else 40)):
        if trial < scanned:
            flow = least + trial * spacing
        elif guide:
            flow = min(max(guide, least), most)
        else:
            if trial == scanned:
                low, high = max(middle - spacing, least), min(middle + spacing, most)
            if high - low < _FLOW_TOLERANCE * most:
                break
            flow = _next_flow(low, middle, high, _FLOW_TOLERANCE * most)
        tried = _machine(house, month, pumping, flow)
        value = _value(station, prices, net, pumping, tried, other)
        if value > best_value + 1e-13 * abs(value):
            low, high = (middle, high) if flow > middle else (low, middle)
            best, best_value, middle = tried, value, flow
        else:
            low, high = (low, flow) if flow > middle else (flow, high)
    return best


@inlined
def _next_flow(low: float, middle: float, high: float, tolerance: float) -> float:
    """At an end of the range, one small step inwards shows whether the end is the best."""
    if middle <= low:
        return low + tolerance / 2
    if middle >= high:
        return high - tolerance / 2
    return middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)


@inlined
def _value(
    station: Any, prices: Array, net: float, pumping: bool, tried: Machine, other: Machine
) -> float:
    turbine, pump = (other, tried) if pumping else (tried, other)
    if not tried[0] or net > turbine[0] * (1 + _ROUNDING) or -net > pump[0] * (1 + _ROUNDING):
        return -np.inf
    return _day(station, prices, net, turbine, pump)[0]


@inlined
def _day(station: Any, prices: Array, net: float, turbine: Machine, pump: Machine) -> Day:
    """Pass the net flow; then pump up and let down more, hour by hour, for as long as it pays."""
    selling, buying = prices[_SELLING], prices[_BUYING]
    generating = min(net / turbine[0], 1.0) if net > 0 else 0.0
    pumping = min(-net / pump[0], 1.0) if net < 0 else 0.0
    while station.may_spill and generating > 0 and _price(selling, generating - 2 * _ROUNDING) < 0:
        generating = _hour(generating - 2 * _ROUNDING) / HOURS_A_DAY  # it spills instead
    room = station.cycle_m3s if turbine[0] and pump[0] else 0.0
    while room > 0 and generating + pumping < 1 - _ROUNDING:
        earned = _price(selling, generating) * turbine[1] / turbine[0]
        if earned <= max(_price(buying, pumping) * pump[1] / pump[0], 0.0) * (1 + _ROUNDING):
            break
        cycled = min(
            room,
            ((_hour(generating) + 1) / HOURS_A_DAY - generating) * turbine[0],
            ((_hour(pumping) + 1) / HOURS_A_DAY - pumping) * pump[0],
            (1 - generating - pumping) / (1 / turbine[0] + 1 / pump[0]),
        )
        generating, pumping = generating + cycled / turbine[0], pumping + cycled / pump[0]
        room -= cycled
    value = turbine[1] * _worth(selling, generating) - pump[1] * _worth(buying, pumping)
    return value, generating, pumping


@inlined
def _hour(share: float) -> int:
    """The hour that comes next when this share of the day is taken."""
    return min(max(int((share + _ROUNDING) * HOURS_A_DAY), 0), HOURS_A_DAY - 1)


@inlined
def _price(cumulative: Array, share: float) -> float:
    hour = _hour(share)
    return (cumulative[hour + 1] - cumulative[hour]) * HOURS_A_DAY


@inlined
def _worth(cumulative: Array, share: float) -> float:
    """The prices of the first `share` of the day, summed and spread over the whole day."""
    hour = _hour(share)
    return cumulative[hour] + _price(cumulative, share) * (share - hour / HOURS_A_DAY)
