"""Solve, take the heads of the solution, and solve again until they agree."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.linear_window import LinearRiver
from headrace.river.schedule import Schedule
from headrace.solver import InfeasibleError
from headrace.solver.successive import HalvingRegion, Iterate, solve_successively

HEAD_TOLERANCE_PU = 1e-4  # of the energy
MOST_ITERATIONS = 20
_FREE_ITERATIONS = 4
_LEAST_RADIUS_PU = 1e-6  # of a lake


@dataclass(frozen=True)
class Iterated:
    solution: Solution
    assumed: Schedule  # whose heads the solution was planned with
    free_duals: Floats  # from the last solve that was not held near the one before
    radius_hm3: dict[str, float]  # of the trust region in that solve
    error_pu: float


def iterate_heads(river: LinearRiver) -> tuple[Iterated, int]:
    """Successive linear programs, until the heads are those assumed. Also gives their number."""
    dams = river.lakes.hydraulics.dams
    sizes_hm3 = np.array([max(dam.full_hm3, 1.0) for dam in dams.values()])
    region = HalvingRegion(_LEAST_RADIUS_PU * sizes_hm3, _FREE_ITERATIONS)

    def solve_near(last: Iterated | None, radius: Floats) -> Iterate[Iterated | None]:
        radius_hm3 = {name: r for name, r in zip(dams, radius, strict=True) if r < np.inf}
        if last is None:
            river.reward_keeping()
            still = river.schedule(None)
            assumed, solution = _first_solved(river, [still, river.filled(still)])
        else:
            found = river.schedule(last.solution.x)
            river.value_storage(found, last.solution)
            river.keep_near(found, radius_hm3)
            try:
                assumed, solution = _first_solved(river, [found])
            except InfeasibleError:  # the new heads cannot carry a load, or need more room
                region.release()
                river.keep_near(found, radius_hm3 := {})
                nearer = [_between(last.assumed, found, share) for share in (1.0, 0.5, 0.2)]
                assumed, solution = _first_solved(river, [*nearer, last.assumed])
        found = river.schedule(solution.x)
        error_pu = head_error_pu(river, assumed, found, solution)
        moved = [np.abs(found.storage_hm3[d] - assumed.storage_hm3[d]).max() for d in dams]
        duals = last.free_duals if last and radius_hm3 else solution.duals
        # The first solve does not know what head is worth, so it is never the last.
        converged = last is not None and error_pu <= HEAD_TOLERANCE_PU
        point = Iterated(solution, assumed, duals, radius_hm3, error_pu)
        return Iterate(point, np.array(moved), converged)

    heads, iterations = solve_successively(solve_near, None, region, MOST_ITERATIONS)
    assert heads is not None
    return heads, iterations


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


def head_error_pu(
    river: LinearRiver, assumed: Schedule, found: Schedule, solution: Solution
) -> float:
    """The share of the energy that is wrong because the heads are not those assumed."""
    wrong_mwh = total_mwh = 0.0
    for bank in river.columns.banks:
        flow, energy = solution.x[:, bank.flow], river.power_mw(bank, solution) * river.hours
        planned, real = (bank.machine.net_head_m(at, flow) for at in (assumed, found))
        wrong_mwh += float(energy @ np.abs(real / planned - 1))
        total_mwh += float(energy.sum())
    return wrong_mwh / max(total_mwh, 1e-6)
