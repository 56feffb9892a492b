"""Curves and machines, compiled. Each function takes numbers and a `packed` lake or powerhouse.

Call these from other compiled code. From Python, use the methods of `Lake` and `Powerhouse`.
"""

import inspect

import numpy as np
from numpy.typing import NDArray

from headrace.river.physics import equations
from headrace.river.physics import layout as at
from headrace.river.physics.compiled import inlined, kernel, small_kernel

Array = NDArray[np.float64]
Operation = tuple[float, float, int]  # flow in m³/s, power in MW, units running

_FLOW_TOLERANCE = _HEAD_TOLERANCE_M = 1e-9

# Made callable here, because `equations` must load without Numba.
for _, _equation in inspect.getmembers(equations, inspect.isfunction):
    inlined(_equation)


@small_kernel
def curve_value(packed: Array, start: int, x: float) -> float:
    """Value at `x` of the curve that begins at position `start`."""
    form, size, first = packed[start], int(packed[start + 1]), start + 2
    if form == at.POLYNOMIAL:
        value = packed[first + size - 1]
        for power in range(size - 2, -1, -1):
            value = value * x + packed[first + power]
        return value
    low, high = first, first + size - 1
    if form == at.POINTS_HELD:
        x = min(max(x, packed[low]), packed[high])
    while high - low > 1:
        middle = (low + high) >> 1
        if packed[middle] <= x:
            low = middle
        else:
            high = middle
    share = (x - packed[low]) / (packed[high] - packed[low])
    return packed[low + size] + share * (packed[high + size] - packed[low + size])


@kernel
def _cell(packed: Array, first: int, size: int, x: float) -> tuple[int, float]:
    """The interval of a rising axis that `x` lies in, and how far along it."""
    low = 0
    while low < size - 2 and packed[first + low + 1] <= x:
        low += 1
    share = (x - packed[first + low]) / (packed[first + low + 1] - packed[first + low])
    return low, min(max(share, 0.0), 1.0)


@kernel
def hill_value(packed: Array, start: int, flow: float, head: float) -> float:
    """Efficiency from the hill chart that begins at position `start`."""
    rows, columns, first = int(packed[start + 1]), int(packed[start + 2]), start + 3
    if packed[start] == at.HILL_POLYNOMIAL:
        value = 0.0
        for row in range(rows - 1, -1, -1):
            in_head = 0.0
            for column in range(columns - 1, -1, -1):
                in_head = in_head * head + packed[first + row * columns + column]
            value = value * flow + in_head
        return value
    row, down = _cell(packed, first + rows * columns, rows, flow)
    column, along = _cell(packed, first + rows * columns + rows, columns, head)
    corner = first + row * columns + column
    low = (1 - along) * packed[corner] + along * packed[corner + 1]
    high = (1 - along) * packed[corner + columns] + along * packed[corner + columns + 1]
    return (1 - down) * low + down * high


@small_kernel
def level_m(lake: Array, storage_hm3: float) -> float:
    """Water level; NaN for a lake without a curve."""
    return curve_value(lake, int(lake[at.LEVEL_AT]), storage_hm3)


@small_kernel
def evaporation_hm3(lake: Array, storage_hm3: float, depth_mm: float) -> float:
    """Volume lost when `depth_mm` evaporates from the surface at this storage."""
    area_km2 = curve_value(lake, int(lake[at.AREA_AT]), level_m(lake, storage_hm3))
    return equations.evaporation_hm3(area_km2, depth_mm)


@kernel
def _rated_m3s(spillway: Array, rating: int, held_hm3: float, hm3_per_m3s: float) -> float:
    """The flow q = rating(held - q dt), which leaves the lake at the storage that it goes with."""
    size = int(spillway[0])
    flows = rating * size
    for knot in range(1, size + 1):
        high_hm3 = spillway[knot] + spillway[flows + knot] * hm3_per_m3s
        if held_hm3 <= high_hm3:
            if knot == 1:
                return spillway[flows + 1]
            low_m3s = spillway[flows + knot - 1]
            low_hm3 = spillway[knot - 1] + low_m3s * hm3_per_m3s
            share = (held_hm3 - low_hm3) / (high_hm3 - low_hm3)
            return low_m3s + share * (spillway[flows + knot] - low_m3s)
    return spillway[flows + size]


@small_kernel
def spill_m3s(spillway: Array, wanted_m3s: float, held_hm3: float, hm3_per_m3s: float) -> float:
    """The spill nearest to that wanted which the crest and the gates allow.

    Parameters
    ----------
    held_hm3
        The storage at the step's end if nothing were spilled.
    hm3_per_m3s
        The volume of 1 m³/s over the step.
    """
    if not spillway[0]:
        return wanted_m3s
    most_m3s = _rated_m3s(spillway, at.MOST_SPILL, held_hm3, hm3_per_m3s)
    return max(
        min(wanted_m3s, most_m3s), _rated_m3s(spillway, at.LEAST_SPILL, held_hm3, hm3_per_m3s)
    )


@small_kernel
def gross_head_m(plant: Array, level_m: float, tailrace_m3s: float, lake_below_m: float) -> float:
    """The lake's level less the tailwater. `lake_below_m` counts where the plant has no curve."""
    start = int(plant[at.TAILWATER_AT])
    tailwater_m = curve_value(plant, start, tailrace_m3s) if start else lake_below_m
    return equations.gross_head_m(level_m, tailwater_m)


@small_kernel
def shared_loss_m(plant: Array, flow_m3s: float) -> float:
    """Head lost in the waterway that all units share."""
    return max(curve_value(plant, int(plant[at.SHARED_LOSS_AT]), flow_m3s), 0.0)


@kernel
def group_at(bank: int, number: int) -> int:
    """Position of a group of like units."""
    return bank + at.BANK_SIZE + number * at.GROUP_SIZE


@small_kernel
def _net_head_m(
    plant: Array, bank: int, group: int, flow: float, head: float, loss: float
) -> float:
    loss += max(curve_value(plant, int(plant[group + at.PENSTOCK_LOSS_AT]), flow), 0.0)
    return equations.net_head_m(head, loss, plant[bank + at.IS_PUMP] != 0)


@kernel
def unit_power_mw(
    plant: Array, bank: int, group: int, flow: float, head: float, loss: float
) -> float:
    """Power of one unit before any cap. `head` is gross, and `loss` that of the shared waterway."""
    net_head_m = _net_head_m(plant, bank, group, flow, head, loss)
    start, pumping = int(plant[group + at.EFFICIENCY_AT]), plant[bank + at.IS_PUMP] != 0
    if plant[start] < at.HILL_POLYNOMIAL:
        efficiency = curve_value(plant, start, flow)
    else:  # a flood can take a polynomial beyond the heads at which it was checked
        efficiency = min(max(hill_value(plant, start, flow, net_head_m), 1e-9), 1.0)
    return equations.power_mw(flow, net_head_m, efficiency, pumping) if flow > 0 else 0.0


@kernel
def _flow_within(
    plant: Array, bank: int, group: int, head: float, loss: float, high: float, cap: float
) -> float:
    """The flow, up to `high`, at which a unit reaches `cap` MW, by regula falsi."""
    over = unit_power_mw(plant, bank, group, high, head, loss) - cap
    if over <= 0:
        return high
    low, under, flow = 0.0, -cap, high
    for _ in range(60):
        flow = (low * over - high * under) / (over - under)
        excess = unit_power_mw(plant, bank, group, flow, head, loss) - cap
        if abs(excess) <= 1e-12 * cap:
            break
        if excess > 0:
            high, over, under = flow, excess, under * 0.5
        else:
            low, under, over = flow, excess, over * 0.5
    return flow


@kernel
def _at_head(plant: Array, slot: int, net_head_m: float, otherwise: float) -> float:
    return curve_value(plant, int(plant[slot]), net_head_m) if plant[slot] else otherwise


@kernel
def _limited_range_m3s(
    plant: Array, bank: int, group: int, head: float, loss: float
) -> tuple[float, float]:
    """A limit depends on the net head, and that on the flow at the limit, so repeat."""
    least, most = plant[group + at.MIN_FLOW], plant[group + at.MAX_FLOW]
    for _ in range(30):
        net_m, before = _net_head_m(plant, bank, group, most, head, loss), most
        most = min(
            plant[group + at.MAX_FLOW], _at_head(plant, group + at.MAX_FLOW_AT, net_m, np.inf)
        )
        cap = min(plant[group + at.MAX_MW], _at_head(plant, group + at.MAX_MW_AT, net_m, np.inf))
        most = _flow_within(plant, bank, group, head, loss, most, cap)
        by_head = plant[group + at.MAX_FLOW_AT] or plant[group + at.MAX_MW_AT]
        if not by_head or abs(most - before) <= _FLOW_TOLERANCE:
            break
    for _ in range(30):
        net_m, before = _net_head_m(plant, bank, group, least, head, loss), least
        least = max(plant[group + at.MIN_FLOW], _at_head(plant, group + at.MIN_FLOW_AT, net_m, 0.0))
        floor = max(plant[group + at.MIN_MW], _at_head(plant, group + at.MIN_MW_AT, net_m, 0.0))
        if unit_power_mw(plant, bank, group, least, head, loss) < floor:
            if unit_power_mw(plant, bank, group, most, head, loss) < floor * (1 - 1e-9):
                return np.inf, 0.0
            least = _flow_within(plant, bank, group, head, loss, most, floor)
        by_head = plant[group + at.MIN_FLOW_AT] or plant[group + at.MIN_MW_AT]
        if not by_head or abs(least - before) <= _FLOW_TOLERANCE:
            break
    return (max(least, most) if plant[group + at.FIXED_SPEED] else least), most


@kernel
def unit_range_m3s(
    plant: Array, bank: int, group: int, head: float, loss: float
) -> tuple[float, float]:
    """Least and greatest flow of a running unit. If it cannot run, the first is the larger."""
    if plant[group + at.HAS_LIMITS]:
        return _limited_range_m3s(plant, bank, group, head, loss)
    most, cap = plant[group + at.MAX_FLOW], plant[group + at.MAX_MW]
    if cap < np.inf:
        most = _flow_within(plant, bank, group, head, loss, most, cap)
    return plant[group + at.MIN_FLOW], most


@kernel
def _flow_range(
    plant: Array, bank: int, lineup: int, head: float, loss: float
) -> tuple[float, float]:
    """Least and greatest flow of a lineup: the count running in each group, as one number."""
    least = most = 0.0
    for number in range(int(plant[bank + at.GROUPS])):
        group = group_at(bank, number)
        lineup, running = divmod(lineup, int(plant[group + at.COUNT]) + 1)
        if running:
            low, high = unit_range_m3s(plant, bank, group, head, loss)
            if high < low - _FLOW_TOLERANCE:
                return np.inf, 0.0
            least += running * low
            most += running * high
    return least, most


@kernel
def _run_lineup(plant: Array, bank: int, lineup: int, flow: float, head: float) -> Operation:
    """As much of `flow` as the lineup takes, each unit equally far along its range."""
    loss = shared_loss_m(plant, flow)
    least, most = _flow_range(plant, bank, lineup, head, loss)
    for _ in range(100):  # less flow loses less head, which moves the caps
        if flow <= most * (1 + 1e-12):
            break
        flow = most
        loss = shared_loss_m(plant, flow)
        least, most = _flow_range(plant, bank, lineup, head, loss)
    if flow < least - _FLOW_TOLERANCE or flow <= 0:
        return 0.0, 0.0, 0
    along = min((flow - least) / (most - least), 1.0) if most - least > _FLOW_TOLERANCE else 0.0
    power, units = 0.0, 0
    for number in range(int(plant[bank + at.GROUPS])):
        group = group_at(bank, number)
        lineup, running = divmod(lineup, int(plant[group + at.COUNT]) + 1)
        if running:
            low, high = unit_range_m3s(plant, bank, group, head, loss)
            unit_flow = low + along * (high - low)
            power += running * unit_power_mw(plant, bank, group, unit_flow, head, loss)
            units += running
    return flow, power, units


@kernel
def _nominal_flow(plant: Array, bank: int, lineup: int) -> float:
    """Below zero for a lineup that has one unit in two ranges."""
    most, in_use = 0.0, 0
    for number in range(int(plant[bank + at.GROUPS])):
        group = group_at(bank, number)
        lineup, running = divmod(lineup, int(plant[group + at.COUNT]) + 1)
        in_use = running + (in_use if plant[group + at.SHARES_UNITS] else 0)
        if in_use > plant[group + at.COUNT]:
            return -1.0
        most += running * plant[group + at.MAX_FLOW]
    return most


@kernel
def _best_count(plant: Array, bank: int, group: int, flow: float, head: float) -> Operation:
    """`_best_lineup` for like units without a cap, which is most plants, without the search."""
    least, most = plant[group + at.MIN_FLOW], plant[group + at.MAX_FLOW]
    count = int(plant[group + at.COUNT])
    if count * least > flow + _FLOW_TOLERANCE:
        count = int((flow + _FLOW_TOLERANCE) / least)
    flow = min(flow, count * most)
    loss, sign = shared_loss_m(plant, flow), -1.0 if plant[bank + at.IS_PUMP] else 1.0
    power, units = 0.0, 0
    while count > plant[bank + at.FIRST_LINEUP] and count * most >= flow - _FLOW_TOLERANCE:
        tried = count * unit_power_mw(plant, bank, group, flow / count, head, loss)
        if units == 0 or sign * (tried - power) >= -1e-12 * power:
            power, units = tried, count
        count -= 1
    return flow, power, units


@kernel
def _best_lineup(plant: Array, bank: int, flow: float, head: float) -> Operation:
    """The lineup that takes the most of `flow` and, among those, does so most efficiently."""
    group = group_at(bank, 0)
    is_plain = plant[bank + at.GROUPS] == 1 and not plant[group + at.HAS_LIMITS]
    if is_plain and plant[group + at.MAX_MW] == np.inf:
        return _best_count(plant, bank, group, flow, head)
    sign = -1.0 if plant[bank + at.IS_PUMP] else 1.0
    best = (0.0, 0.0, 0)
    for lineup in range(int(plant[bank + at.LINEUPS]) - 1, int(plant[bank + at.FIRST_LINEUP]), -1):
        most = min(flow, _nominal_flow(plant, bank, lineup))
        if most < best[0] - _FLOW_TOLERANCE:
            continue
        tried = _run_lineup(plant, bank, lineup, most, head)
        gain = sign * (tried[1] - best[1])
        as_good = gain >= -1e-12 * best[1] and tried[0] >= best[0] - _FLOW_TOLERANCE
        if as_good or tried[0] > best[0] + _FLOW_TOLERANCE:
            best = tried
    return best


@kernel
def _operate(plant: Array, bank: int, flow: float, head: float) -> Operation:
    if not flow > 0:
        return 0.0, 0.0, 0
    best = _best_lineup(plant, bank, flow, head)
    cap = plant[bank + at.BANK_MAX_MW]
    if best[1] <= cap:
        return best
    low, under, high, over = 0.0, -cap, best[0], best[1] - cap
    best = (0.0, 0.0, 0)
    for _ in range(80):
        flow = (low * over - high * under) / (over - under)
        tried = _best_lineup(plant, bank, flow, head)
        excess = tried[1] - cap
        if abs(excess) <= 1e-11 * cap:
            return tried[0], min(tried[1], cap), tried[2]
        if excess > 0:
            high, over, under = flow, excess, under * 0.5
        else:
            low, under, over, best = flow, excess, over * 0.5, tried
    return best


@kernel
def generate(plant: Array, flow_m3s: float, gross_head_m: float) -> Operation:
    """Flow that the turbines take out of `flow_m3s`, their output, and the units running.

    They take all that their least flows, greatest flows and MW caps allow; the rest is the
    caller's to keep or spill. An infinite flow gives full load.
    """
    if not gross_head_m > 0:
        return 0.0, 0.0, 0
    return _operate(plant, int(plant[at.TURBINES_AT]), flow_m3s, gross_head_m)


@kernel
def lift(plant: Array, flow_m3s: float, gross_head_m: float) -> Operation:
    """Flow that the pumps lift out of `flow_m3s`, the power they draw, and the units running."""
    return _operate(plant, int(plant[at.PUMPS_AT]), flow_m3s, gross_head_m)


@kernel
def run_at_levels(
    plant: Array, pumping: bool, flow_m3s: float, level_m: float, beside_m3s: float, below_m: float
) -> Operation:
    """`generate` or `lift`, where the turbines raise their own tailwater by what they take.

    Parameters
    ----------
    level_m, below_m
        Levels of the plant's lake and of the one below it.
    beside_m3s
        The other water in its tailrace.
    """
    if pumping:
        return lift(plant, flow_m3s, gross_head_m(plant, level_m, beside_m3s, below_m))
    own_m3s = flow_m3s if flow_m3s < np.inf else 0.0
    head_m = gross_head_m(plant, level_m, beside_m3s + own_m3s, below_m)
    for _ in range(30):
        done = generate(plant, flow_m3s, head_m)
        before_m, head_m = head_m, gross_head_m(plant, level_m, beside_m3s + done[0], below_m)
        if abs(head_m - before_m) < _HEAD_TOLERANCE_M:
            break
    return done


@kernel
def fill_full_flows(plant: Array, pumping: bool, conditions: Array, flow_m3s: Array) -> None:
    """The flow of `run_at_levels` at full load. `conditions` holds its last three as rows."""
    for i in range(len(flow_m3s)):
        level_m, beside_m3s, below_m = conditions[0, i], conditions[1, i], conditions[2, i]
        flow_m3s[i] = run_at_levels(plant, pumping, flow_m3s[i], level_m, beside_m3s, below_m)[0]


@kernel
def fill_curve_values(packed: Array, x: Array, values: Array) -> None:
    """`curve_value` for each element."""
    for i in range(len(x)):
        values[i] = curve_value(packed, 0, x[i])


@kernel
def fill_efficiencies(packed: Array, flow_m3s: Array, net_head_m: Array, values: Array) -> None:
    """`hill_value` for each element."""
    for i in range(len(values)):
        values[i] = hill_value(packed, 0, flow_m3s[i], net_head_m[i])


@kernel
def fill_unit_ranges(plant: Array, bank: int, number: int, rows: Array) -> None:
    """Turn rows of gross head and the plant's flow into `unit_range_m3s`, or else zeros."""
    for i in range(rows.shape[1]):
        loss = shared_loss_m(plant, rows[1, i])
        least, most = unit_range_m3s(plant, bank, group_at(bank, number), rows[0, i], loss)
        runs = least <= most + _FLOW_TOLERANCE
        rows[0, i], rows[1, i] = (min(least, most), most) if runs else (0.0, 0.0)


@kernel
def fill_unit_powers(plant: Array, bank: int, number: int, rows: Array) -> None:
    """Of rows of a unit's flow, gross head and the plant's flow, turn the first into its power."""
    for i in range(rows.shape[1]):
        loss = shared_loss_m(plant, rows[2, i])
        rows[0, i] = unit_power_mw(
            plant, bank, group_at(bank, number), rows[0, i], rows[1, i], loss
        )


@kernel
def fill_operations(
    plant: Array, pumping: bool, flow_m3s: Array, gross_head_m: Array, rows: Array
) -> None:
    """`generate` or `lift` for each element, as rows of flow, power and units."""
    for i in range(len(flow_m3s)):
        if pumping:
            flow, power, units = lift(plant, flow_m3s[i], gross_head_m[i])
        else:
            flow, power, units = generate(plant, flow_m3s[i], gross_head_m[i])
        rows[0, i], rows[1, i], rows[2, i] = flow, power, units
