"""Units loaded one by one: as many as possible at full flow, and one on what is left.

`kernels.generate` and `kernels.lift` choose the best loading instead, and only they know of
forbidden zones.
"""

import numpy as np

from headrace.river.curve import Array
from headrace.river.physics import layout as at
from headrace.river.physics.compiled import kernel
from headrace.river.physics.kernels import group_at, shared_loss_m, unit_power_mw, unit_range_m3s
from headrace.river.powerhouse import Powerhouse

_ROUNDING = 1e-9


def rated_mw(powerhouse: Powerhouse, full_pool_head_m: float) -> list[float]:
    """Rated power of one turbine of each size: its MW cap, or else the most that it gives."""
    plant = powerhouse.packed
    bank, loss = int(plant[at.TURBINES_AT]), shared_loss_m(plant, powerhouse.max_turbine_m3s)
    rated = []
    groups = [group for group, _ in powerhouse.bands(pumping=False)]
    for size, units in enumerate(powerhouse.turbines):
        number = groups.index(size)
        flow = units.max_flow_m3s
        most = unit_power_mw(plant, bank, group_at(bank, number), flow, full_pool_head_m, loss)
        share_of_cap = powerhouse.capacity_mw * flow / powerhouse.max_turbine_m3s
        rated.append(units.max_mw if np.isfinite(units.max_mw) else min(most, share_of_cap))
    return rated


@kernel
def _load_turbines(plant: Array, least_mw: Array, flow: float, head: float) -> tuple[float, float]:
    bank, loss = int(plant[at.TURBINES_AT]), shared_loss_m(plant, flow)
    left, power = flow, 0.0
    for number in range(int(plant[bank + at.GROUPS])):
        group = group_at(bank, number)
        (least, full), count = (
            unit_range_m3s(plant, bank, group, head, loss),
            plant[group + at.COUNT],
        )
        if full < max(least - _ROUNDING, _ROUNDING):
            continue
        running = min(count, np.floor(left / full + _ROUNDING))
        rest = left - running * full if running < count else 0.0
        for units, unit_flow in ((running, full), (1.0, rest)):
            if units > 0 and unit_flow >= max(least - _ROUNDING, _ROUNDING):
                unit_mw = unit_power_mw(plant, bank, group, unit_flow, head, loss)
                if unit_mw > 0 and unit_mw >= least_mw[number] * (1 - _ROUNDING):
                    left = max(left - units * unit_flow, 0.0)
                    power += units * unit_mw
    return flow - left, power


@kernel
def generate_one_by_one(
    plant: Array, least_mw: Array, flow_m3s: float, gross_head_m: float
) -> tuple[float, float]:
    """Flow that the turbines take out of `flow_m3s`, and their output.

    A unit stays shut if it would give less than `least_mw`, which has a value for each size.
    """
    cap = plant[int(plant[at.TURBINES_AT]) + at.BANK_MAX_MW]
    flow = most = flow_m3s
    taken = power = 0.0
    for _ in range(60):  # less flow loses less head in the shared waterway
        taken, power = _load_turbines(plant, least_mw, flow, gross_head_m)
        if taken < flow * (1 - _ROUNDING):
            most = taken
        elif power <= cap and flow == most:
            break
        at_cap = min(most, taken * cap / power) if power > 0 else 0.0
        if at_cap == 0 or abs(at_cap - flow) <= _ROUNDING * flow:
            break
        flow = at_cap
    return taken, min(power, cap)


@kernel
def lift_one_by_one(plant: Array, flow_m3s: float, gross_head_m: float) -> tuple[float, float]:
    """Mean flow that the pumps lift out of `flow_m3s`, and the mean power that they draw.

    A pump that cannot run as slowly as is asked runs at its least flow for part of the time.
    """
    bank, flow = int(plant[at.PUMPS_AT]), flow_m3s
    for _ in range(60):
        steady, burst, share, power = _load_pumps(plant, bank, flow, gross_head_m, flow)
        if share > 0:
            with_burst = _load_pumps(plant, bank, flow, gross_head_m, steady + burst)[3]
            without = _load_pumps(plant, bank, steady, gross_head_m, steady)[3]
            return steady + share * burst, share * with_burst + (1 - share) * without
        if steady >= flow * (1 - _ROUNDING):
            break
        flow = steady
    return steady, power


@kernel
def _load_pumps(
    plant: Array, bank: int, flow: float, head: float, waterway_flow: float
) -> tuple[float, float, float, float]:
    """Flow of the pumps that run throughout, that of one more, its share of the time, and MW."""
    loss, left, power = shared_loss_m(plant, waterway_flow), flow, 0.0
    for number in range(int(plant[bank + at.GROUPS])):
        group = group_at(bank, number)
        least, full = unit_range_m3s(plant, bank, group, head, loss)
        if full < max(least - _ROUNDING, _ROUNDING):
            continue
        running = min(plant[group + at.COUNT], np.floor(left / full + _ROUNDING))
        left = max(left - running * full, 0.0)
        if running:
            power += running * unit_power_mw(plant, bank, group, full, head, loss)
        if running < plant[group + at.COUNT] and left > _ROUNDING:
            power += unit_power_mw(plant, bank, group, max(left, least), head, loss)
            if left < least:
                return flow - left, least, left / least, power
            left = 0.0
    return flow - left, 0.0, 0.0, power
