"""Solve, take the heads of the solution, and solve again until they agree."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.linear import LinearRiver
from headrace.river.operation import Schedule
from headrace.solver import InfeasibleError

HEAD_TOLERANCE_PU = 1e-4  # of the energy
MOST_ITERATIONS = 20
_FREE_ITERATIONS = 4
_SHRINK = 0.5


@dataclass(frozen=True)
class Iterated:
    solution: Solution
    assumed: Schedule  # whose heads the solution was planned with
    free_duals: Floats  # from the last solve that was not held near the one before
    radius_hm3: dict[str, float]
    iterations: int
    error_pu: float


def iterate_heads(river: LinearRiver) -> Iterated:
    """Successive linear programs. If they swing between schedules, each is held nearer the last."""
    river.reward_keeping()
    still = river.schedule(None)
    assumed, solution = _first_solved(river, [still, river.filled(still)])
    free_duals, iterations = solution.duals, 1
    radius_hm3: dict[str, float] = {}
    error_pu = head_error_pu(river, assumed, solution)
    # The first solve does not know what head is worth, so it is never the last.
    while iterations < MOST_ITERATIONS and (iterations == 1 or error_pu > HEAD_TOLERANCE_PU):
        found = river.schedule(solution.x)
        river.value_storage(found, solution)
        if iterations >= _FREE_ITERATIONS:
            radius_hm3 = _shrunk(assumed, found, radius_hm3)
            river.keep_near(found, radius_hm3)
        try:
            assumed, solution = _first_solved(river, [found])
        except InfeasibleError:  # the new heads cannot carry a load, or need more room
            radius_hm3 = {}
            river.keep_near(found, radius_hm3)
            nearer = [_between(assumed, found, share) for share in (1.0, 0.5, 0.2)]
            assumed, solution = _first_solved(river, [*nearer, assumed])
        iterations += 1
        free_duals = free_duals if radius_hm3 else solution.duals
        error_pu = head_error_pu(river, assumed, solution)
    return Iterated(solution, assumed, free_duals, radius_hm3, iterations, error_pu)


def _first_solved(river: LinearRiver, schedules: list[Schedule]) -> tuple[Schedule, Solution]:
    for at in schedules[:-1]:
        river.linearise(at)
        with suppress(InfeasibleError):
            return at, river.solve()
    river.linearise(schedules[-1])
    return schedules[-1], river.solve()


def _between(old: Schedule, new: Schedule, share: float) -> Schedule:
    storage = {
        name: before + share * (new.storage_hm3[name] - before)
        for name, before in old.storage_hm3.items()
    }
    return replace(new, storage_hm3=storage)


def head_error_pu(river: LinearRiver, assumed: Schedule, solution: Solution) -> float:
    """The share of the energy that is wrong because the heads are not those assumed."""
    found, wrong_mwh, total_mwh = river.schedule(solution.x), 0.0, 0.0
    for place in river.places.machines:
        flow, energy = solution.x[:, place.flow], river.power_mw(place, solution) * river.hours
        planned, real = (place.machine.net_head_m(at, flow) for at in (assumed, found))
        wrong_mwh += float(energy @ np.abs(real / planned - 1))
        total_mwh += float(energy.sum())
    return wrong_mwh / max(total_mwh, 1e-6)


def _shrunk(before: Schedule, after: Schedule, radius_hm3: dict[str, float]) -> dict[str, float]:
    shrunk = {}
    for name, storage in after.storage_hm3.items():
        moved = float(np.abs(storage - before.storage_hm3[name]).max())
        shrunk[name] = max(_SHRINK * radius_hm3.get(name, moved), 1e-6 * storage.max(), 1e-6)
    return shrunk
