"""From the best-case curves to flows that the units can really run at.

The linear program may run a unit for part of a step: below its least flow, at an efficiency that it
only has at a higher flow, or together with the pump. Each such step has its range of flows cut to
one side, and the window is solved again.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.columns import Bank
from headrace.plugins.river.iteration import Iterated
from headrace.plugins.river.linear_window import NO_FLOW_M3S, LinearRiver, Pieces
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.schedule import Schedule
from headrace.solver import InfeasibleError

_ROUNDS, _ROUNDS_FOR_EFFICIENCY, _SECOND_THOUGHTS = 25, 4, 4
_ROUNDS_TO_REOPEN = 12
_POWER_ERROR_PU = 2e-3  # of a machine's full power; less is left to the replay
_NEGLIGIBLE_PU = 2e-5  # of what the window's power is worth
_SAMPLES = 25

Ranges = dict[Bank, Floats]  # least and greatest flow, by step


@dataclass(frozen=True)
class _Cuts:
    """Steps of one machine, each with a lower and an upper range to choose from."""

    bank: Bank
    steps: Ints
    lower: Floats
    upper: Floats
    goes_up: Flags
    may_go_up: Flags


@dataclass(frozen=True)
class _State:
    solution: Solution
    ranges: Ranges
    pieces: dict[Bank, Pieces]


def round_flows(river: LinearRiver, heads: Iterated, solution: Solution) -> Solution:
    """A solution that the units can follow in the steps that are kept, at the heads assumed."""
    at = heads.assumed
    ranges = {
        bank: np.array([0 * full, full])
        for bank, full in river.full_m3s.items()
        if bank.machine.link not in river.columns.units  # single units are decided already
    }
    state = _State(solution, ranges, dict(river.pieces))
    worth = sum(np.abs(river.price(p, solution)) @ river.power_mw(p, solution) for p in ranges)
    for number in range(_ROUNDS):
        leave_room(river, heads, unit_steps=2.0**number)
        if 0 < number <= _ROUNDS_TO_REOPEN and (scarce := _reopened(river, state, solution)):
            state = _tried(river, at, state, scarce) or state
        cuts = [_cuts(river, at, state, bank, number) for bank in ranges]
        cuts = [cut for cut in cuts if len(cut.steps)]
        if not cuts:
            break
        chosen = _chosen(river, at, state, cuts, _cost(state) + _NEGLIGIBLE_PU * float(worth))
        if chosen is None:
            break
        state = chosen
    for bank, pieces in state.pieces.items():
        if pieces is not river.pieces[bank]:
            river.set_pieces(bank, pieces)
    return state.solution


def leave_room(river: LinearRiver, heads: Iterated, unit_steps: float = 1.0) -> None:
    """Where storage is held near the last schedule, let it move by some steps of a unit's flow."""
    units = (units for bank in river.columns.banks for units in bank.machine.units)
    largest_m3s = max((u.max_flow_m3s for u in units), default=0.0)
    room_hm3 = unit_steps * largest_m3s * river.hours * HM3_PER_M3S_HOUR
    river.keep_near(heads.assumed, {name: r + room_hm3 for name, r in heads.radius_hm3.items()})


def _reopened(river: LinearRiver, state: _State, relaxed: Solution) -> list[_Cuts]:
    """Undo the cuts in steps where together they have made power scarce."""
    cuts = []
    for bank, (_, most) in state.ranges.items():
        before, now = (np.abs(river.price(bank, one)) for one in (relaxed, state.solution))
        full = river.full_m3s[bank]
        steps = np.flatnonzero((now > 2 * (before + before.mean()) + 1e-6) & (most < full))
        if len(steps):
            whole, never = np.array([0 * full, full])[:, steps], np.zeros(len(steps), bool)
            cuts.append(_Cuts(bank, steps, whole, whole, never, never))
    return cuts


def _chosen(
    river: LinearRiver, at: Schedule, state: _State, cuts: list[_Cuts], good_enough: float
) -> _State | None:
    """The cuts as proposed or, while that is costly, with the most regretted turned round."""
    best = _tried(river, at, state, cuts)
    if best is None:  # a load needs the power
        cuts = [replace(cut, goes_up=cut.may_go_up) for cut in cuts]
        best = _tried(river, at, state, cuts)
    for _ in range(_SECOND_THOUGHTS):
        if best is None or _cost(best) <= good_enough:
            break
        turned = _turned(river, at, best.solution, cuts)
        tried = _tried(river, at, state, turned) if turned else None
        if tried is None or _cost(tried) >= _cost(best):
            break
        best, cuts = tried, turned
    return best


def _cost(state: _State) -> float:
    return state.solution.objective


def _cuts(river: LinearRiver, at: Schedule, state: _State, bank: Bank, number: int) -> _Cuts:
    machine, solution, corners = bank.machine, state.solution, state.pieces[bank]
    flow = solution.x[:, bank.flow]
    usable, power, _ = machine.run(at, flow)
    unusable = flow - usable > 1e-6 * machine.nominal_m3s
    error_mw = np.abs(river.power_mw(bank, solution) - power)
    inefficient = error_mw > _POWER_ERROR_PU * corners.power_mw.max()
    yields = _yields_to_other_mode(river, solution, bank)
    wrong = yields | unusable | (inefficient & (number < _ROUNDS_FOR_EFFICIENCY))
    steps = np.flatnonzero(wrong[: river.window.keep])
    flow, usable, unusable, yields = flow[steps], usable[steps], unusable[steps], yields[steps]
    least, most = state.ranges[bank][:, steps]
    candidates = np.append(machine.least_flows_m3s, np.inf)
    above = np.where(unusable, candidates[np.searchsorted(candidates, flow)], flow)
    may_go_up = (above <= most) & (flow >= least - NO_FLOW_M3S) & ~yields
    ends = corners.flow_m3s[:, steps]
    left = np.where(unusable, usable, np.where(ends < flow, ends, 0.0).max(axis=0))
    right = np.where(unusable, above, np.where(ends >= flow, ends, np.inf).min(axis=0))
    # Water that is turned away tends to turn up in the next best step, so later rounds take it.
    goes_up = (flow - left > right - flow) | (number >= 2)
    top = np.where(yields, 0.0, usable)
    lower = np.array([np.where(least <= top, least, 0.0), top])
    return _Cuts(bank, steps, lower, np.array([above, most]), goes_up & may_go_up, may_go_up)


def _yields_to_other_mode(river: LinearRiver, solution: Solution, bank: Bank) -> Flags:
    """Where a plant both pumps and generates, and this is the smaller of the two."""
    own = solution.x[:, bank.flow]
    for other in river.columns.banks:
        if other is not bank and other.machine.plant == bank.machine.plant:
            theirs = solution.x[:, other.flow] + (NO_FLOW_M3S if other.machine.pumping else 0.0)
            return (own > NO_FLOW_M3S) & (own < theirs) & (theirs > 2 * NO_FLOW_M3S)
    return np.zeros(len(own), bool)


def _tried(river: LinearRiver, at: Schedule, state: _State, cuts: list[_Cuts]) -> _State | None:
    ranges, pieces = dict(state.ranges), dict(state.pieces)
    for cut in cuts:
        bank = cut.bank
        ranges[bank] = ranges[bank].copy()
        ranges[bank][:, cut.steps] = chosen = np.where(cut.goes_up, cut.upper, cut.lower)
        pieces[bank] = narrowed(
            river, at, state.pieces[bank], state.solution, bank, cut.steps, *chosen
        )
    for bank, own in pieces.items():
        if own is not river.pieces[bank]:
            river.set_pieces(bank, own)
    with suppress(InfeasibleError):
        return _State(river.solve(), ranges, pieces)
    return None


def narrowed(
    river: LinearRiver,
    at: Schedule,
    pieces: Pieces,
    solution: Solution,
    bank: Bank,
    steps: Ints,
    least: Floats,
    most: Floats,
) -> Pieces:
    """The first piece leads up to the least flow. It is rewarded, not forced: water may lack."""
    pieces = pieces.copy()
    flow, power, _ = bank.machine.corners(at, steps, least, most, len(bank.pieces) - 1, _SAMPLES)
    pieces.flow_m3s[1:, steps], pieces.power_mw[1:, steps] = flow, power
    water = river.water_cost(bank, solution)[steps] * flow[0] / np.maximum(power[0], 1e-9)
    stake = np.abs(river.price(bank, solution)[steps]) + np.abs(water) + 1e-3
    pieces.steering[0, steps] = np.where(
        least > 0, np.minimum(-stake, pieces.steering[0, steps]), 0
    )
    return pieces


def _turned(river: LinearRiver, at: Schedule, solution: Solution, cuts: list[_Cuts]) -> list[_Cuts]:
    """Regret is what the other side would earn more, at the prices that the cuts led to."""
    regrets = []
    for cut in cuts:
        bank, steps = cut.bank, cut.steps
        price, cost = river.price(bank, solution), river.water_cost(bank, solution)
        now = price * river.power_mw(bank, solution) - cost * solution.x[:, bank.flow]
        other = np.where(cut.goes_up | ~cut.may_go_up, cut.lower, cut.upper)
        flow, power, _ = bank.machine.run(at, np.linspace(other[0], other[1], 5), steps)
        regret = (price[steps] * power - cost[steps] * flow).max(axis=0) - now[steps]
        regrets.append(np.where(cut.may_go_up, regret, 0.0))
    worst = max(regret.max() for regret in regrets)
    if worst <= 0:
        return []
    return [
        replace(cut, goes_up=cut.goes_up ^ (regret >= worst / 5))
        for cut, regret in zip(cuts, regrets, strict=True)
    ]
