"""The replay inside a window: hold the flows, give them their exact power, and rebalance.

A market or another plant takes up the small difference. Where nothing else can, as when the river
alone serves a load, the flows give way a little and are replayed again.
"""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.columns import Bank
from headrace.plugins.river.limits import SPILLWAY_ERROR, breach_measures
from headrace.plugins.river.linear_window import LinearRiver, Pieces
from headrace.river.schedule import Schedule
from headrace.solver import InfeasibleError

_ROUNDS = 20
_EXACT_PU = 1e-8  # of full power and full flow
_EXACT_EVAPORATION_M3S = 1e-6
_LEEWAY_PU = 0.01  # of full flow
_RELUCTANCE = 0.1  # of a MW's worth: the cost of moving a flow, beyond what the move would gain


@dataclass(frozen=True)
class Replayed:
    solution: Solution
    energy_mwh: float  # generated and pumped, in the steps that are kept
    imbalance_mw: float  # the most that a plant's power in the solution is off
    breaches: dict[str, float]  # measures for `RiverLimits`


def replay(river: LinearRiver, planned: Solution) -> Replayed:
    solution, at = planned, river.schedule(planned.x)
    river.keep_near(at, {})
    river.hand_units_to_replay()
    widening = 1.0
    for _ in range(_ROUNDS):
        moved_m3s = river.evaporate(at)
        if moved_m3s <= _EXACT_EVAPORATION_M3S and _is_exact(river, at, solution):
            break
        for bank in river.columns.banks:
            river.set_pieces(bank, _held(river, at, bank, solution, planned, widening))
        try:
            solution = river.solve()
        except InfeasibleError:
            widening *= 5
            if widening * _LEEWAY_PU > 2:
                break
        at = river.schedule(solution.x)
    kept, energy_mwh, imbalance_mw = slice(river.window.keep), 0.0, 0.0
    for bank in river.columns.banks:
        power = bank.machine.run(at, solution.x[:, bank.flow]).power_mw[kept]
        energy_mwh += float(power @ river.hours[kept])
        off_mw = np.abs(power - river.power_mw(bank, solution)[kept])
        imbalance_mw = max(imbalance_mw, float(off_mw.max()))
    breaches = breach_measures(river.window, solution.x)
    if river.spillways.sides:
        breaches[SPILLWAY_ERROR] = river.spillways.error_m3s(solution.x)
    return Replayed(solution, energy_mwh, imbalance_mw, breaches)


def _is_exact(river: LinearRiver, at: Schedule, solution: Solution) -> bool:
    for bank in river.columns.banks:
        flow = solution.x[:, bank.flow]
        usable, power, _ = bank.machine.run(at, flow)
        wrong = np.abs(power - river.power_mw(bank, solution)) > _EXACT_PU * power.max() + 1e-7
        wrong |= np.abs(flow - usable) > _EXACT_PU * bank.machine.nominal_m3s + 1e-7
        if wrong[: river.window.keep].any():
            return False
    return not river.spillways.error_m3s(solution.x)


def _held(
    river: LinearRiver,
    at: Schedule,
    bank: Bank,
    solution: Solution,
    planned: Solution,
    widening: float,
) -> Pieces:
    """Three pieces: nearly up to the flow, the rest of it, and a little beyond."""
    machine, keep = bank.machine, river.window.keep
    river.full_m3s[bank] = full = machine.full_m3s(at)
    held, power_mw, _ = machine.run(at, np.minimum(solution.x[:, bank.flow] + 1e-9, full))
    held = np.where(held > 1e-6, held, 0.0)
    off_mw = np.abs(river.power_mw(bank, solution) - power_mw)
    leeway = widening * (_LEEWAY_PU * machine.nominal_m3s + 2 * held * off_mw / (power_mw + 1e-9))
    is_off = (held == 0) & (machine.pumping | (at.pump_m3s[machine.plant] > 0))
    wanted = np.array([(held - leeway).clip(0), held, np.minimum(held + leeway * ~is_off, full)])
    flow, power, _ = machine.run(at, wanted)
    for side, lost in ((0, flow[0] < wanted[0] - 1e-6), (2, power[2] <= power[1])):
        flow[side, lost], power[side, lost] = flow[1, lost], power[1, lost]
    falls = power[0] >= power[1]  # one more unit has started in between
    flow[0, falls], power[0, falls] = flow[1, falls], power[1, falls]
    pieces = river.pieces[bank].copy()
    corner = np.minimum(np.arange(len(bank.pieces)), 2)
    pieces.flow_m3s[1:, :keep] = flow[corner, :keep]
    pieces.power_mw[1:, :keep] = power[corner, :keep]
    pieces.steering[:3, :keep] = _steering(river, bank, planned, pieces)[:, :keep]
    return pieces


def _steering(river: LinearRiver, bank: Bank, planned: Solution, pieces: Pieces) -> Floats:
    """Costs under which the held flow is the best at the plan's prices, with a margin."""
    width, rise = np.diff(pieces.flow_m3s[:4], axis=0), np.diff(pieces.power_mw[:4], axis=0)
    price = river.price(bank, planned)
    water = river.water_cost(bank, planned) * width / np.maximum(rise, 1e-9)
    gain, margin = price - water, _RELUCTANCE * (np.abs(price) + np.abs(water)) + 1e-3
    stay_on, stay_off = np.minimum(gain, 0) - margin, np.maximum(gain, 0) + margin
    return np.array([stay_on[0] + stay_on[1] - 10 * margin[0], stay_on[1], stay_off[2]])
