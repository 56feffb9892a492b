"""The on/off decisions of a window: the river's single units, and the rest of the system's."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import fields, replace

import numpy as np

from headrace.arrays import Flags, Floats
from headrace.horizon.program import ProgramData
from headrace.horizon.windows.window import Solution
from headrace.plugins.river.columns import RiverColumns
from headrace.plugins.river.iteration import Iterated
from headrace.plugins.river.linear_window import LinearRiver
from headrace.plugins.river.rounding import leave_room
from headrace.plugins.river.unit_rounding import (
    as_shares_of_units,
    fix_whole_units,
    plants_towards_whole_units,
    towards_whole_units,
)
from headrace.plugins.river.whole_plants import without_fixed_units
from headrace.river.schedule import Schedule
from headrace.river.units import Band
from headrace.solver import InfeasibleError, new_solver

_ATTEMPTS, _ROUNDINGS, _ROUNDINGS_OF_PLANTS = 3, 3, 2
_NO_FLOW_M3S = 1e-5
_WIDTHS = (1 / 8, 1 / 24)  # of the pieces round a unit's flow, as shares of its range
_GAP_FOR_ONE_WINDOW, _GAP_FOR_MANY = 1e-4, 3e-3  # below which there is no search
_FEW_BANDS, _FEW_DECISIONS = 4, 300  # on a whole cascade, even a short search takes minutes


def decide(river: LinearRiver, heads: Iterated) -> tuple[Iterated, Solution]:
    """Fix the decisions, and share the load among the running units at the heads that follow.

    Where those heads leave the units no way to carry the load, decide again at them.
    """
    if not river.columns.units:
        leave_room(river, heads)
        return heads, _fixed(river, _searched(river, heads.solution))
    leave_room(river, heads := replace(heads, radius_hm3={}))  # minimum times need the room
    relaxed, at = heads.solution, heads.assumed
    for attempt in range(1, _ATTEMPTS + 1):
        undecided = deepcopy(river.data)
        decided = _whole_units(river, relaxed)
        try:
            shared = _shared(river, _fixed(river, decided))
            return heads, replace(shared, status=decided.status, measures=decided.measures)
        except InfeasibleError:
            _restore(river, undecided)
        if attempt < _ATTEMPTS:
            _linearise_units(river, at := river.schedule(decided.x), None)
            relaxed = river.solve()
    _linearise_units(river, at, None)
    return heads, _fixed(river, decided)


def decide_from_plants(
    river: LinearRiver, plants: LinearRiver, heads: Iterated
) -> tuple[Iterated, Solution] | None:
    """`decide`, from the `heads` of the same window with whole `plants`.

    None if the units that come of it cannot carry the load; `river` is then of no more use.
    """
    leave_room(plants, heads := replace(heads, radius_hm3={}))
    relaxed, window = heads.solution, river.window
    storage = [dam.storage for dam in river.columns.dams.values() if dam.storage >= 0]
    river.data.cost[:, storage] = plants.data.cost[:, storage]  # with the worth of their heads
    river.linearise(heads.assumed)
    flows = relaxed = as_shares_of_units(river, relaxed)
    for _ in range(_ROUNDINGS_OF_PLANTS):
        flows = plants_towards_whole_units(river, plants, heads.assumed, relaxed, flows)
    fix_whole_units(river, as_shares_of_units(river, flows), relaxed)
    # The pass's own solver keeps its basis for the next window's plants.
    window.solver = without_fixed_units(window, new_solver(window.solver.settings))
    integer = window.program.columns["integer"].to_numpy(bool)
    is_open = (river.data.lower != river.data.upper)[:, integer].any()
    try:
        decided = window.solve(relax=not (is_open or len(window.program.exclusive)))
        if _made_power_scarce(river, decided, relaxed):
            return None
        shared = _shared(river, _fixed(river, decided))
    except InfeasibleError:
        return None
    measures = {"mip_gap": _gap(river, decided, relaxed)}
    return heads, replace(shared, status=decided.status, measures=measures)


def stalled(columns: RiverColumns, x: Floats) -> Flags:
    """The counts of units that run without flow, since the final head leaves them no range."""
    found = np.zeros(x.shape, bool)
    for bank in columns.banks:
        if isinstance(band := bank.machine, Band):
            (own,), running = band.units, columns.units[band.link].running[band.number]
            if own.min_flow_m3s or (own.limits and own.limits.min_mw):
                found[:, running] = (x[:, running] > 0.5) & (x[:, bank.flow] < _NO_FLOW_M3S)
    return found


def _whole_units(river: LinearRiver, relaxed: Solution) -> Solution:
    """Round first. Search on from there if the decisions are few, and afresh if rounding fails."""
    undecided, window = deepcopy(river.data), river.window
    best, last = None, relaxed
    for _ in range(_ROUNDINGS):
        fix_whole_units(river, towards_whole_units(river, relaxed, last), relaxed)
        try:
            last = window.solve()
        except InfeasibleError:
            break
        finally:
            _restore(river, undecided)
        if best is not None and last.objective >= best.objective:
            break
        if not _made_power_scarce(river, best := last, relaxed):
            break
    if best is None:
        return window.solve()
    gap = _gap(river, best, relaxed)
    bands = sum(len(units.bands) for units in river.columns.units.values())
    is_small = bands <= _FEW_BANDS or bands * window.steps <= _FEW_DECISIONS
    wanted = _GAP_FOR_ONE_WINDOW if window.closed else _GAP_FOR_MANY
    if gap > wanted and (is_small or _made_power_scarce(river, best, relaxed)):
        with suppress(InfeasibleError):
            best = window.improve(best.x)
            gap = min(_gap(river, best, relaxed), best.measures["mip_gap"])
    return replace(best, measures={"mip_gap": gap})


def _made_power_scarce(river: LinearRiver, whole: Solution, relaxed: Solution) -> bool:
    before, now = (
        np.abs([river.price(bank, one) for bank in river.columns.banks]) for one in (relaxed, whole)
    )
    return bool((now > 2 * (before + before.mean()) + 1e-6).any())


def _gap(river: LinearRiver, whole: Solution, relaxed: Solution) -> float:
    """As a share of the objective, or of the worth of the plants' power if that is more."""
    banks = river.columns.banks
    worth = sum(
        np.abs(river.price(bank, relaxed)) @ river.power_mw(bank, relaxed) for bank in banks
    )
    excess = max(whole.objective - relaxed.objective, 0.0)
    return excess / max(abs(whole.objective), float(worth), 1e-9)


def _restore(river: LinearRiver, saved: ProgramData) -> None:
    for table in fields(saved):
        getattr(river.data, table.name)[:] = getattr(saved, table.name)


def _shared(river: LinearRiver, solution: Solution) -> Solution:
    bands = (band for units in river.columns.units.values() for band in units.bands)
    for width in _WIDTHS[:1] if all(band.is_straight for band in bands) else _WIDTHS:
        _linearise_units(river, river.schedule(solution.x), width)
        solution = river.solve()
    return solution


def _linearise_units(river: LinearRiver, at: Schedule, width: float | None) -> None:
    for units in river.columns.units.values():
        river.linearise_units(units, at, width)


def _searched(river: LinearRiver, relaxed: Solution) -> Solution:
    program = river.window.program
    decides = program.columns["integer"].any() or len(program.exclusive)
    return river.window.solve() if decides else relaxed


def _fixed(river: LinearRiver, solution: Solution) -> Solution:
    """Hold the window to a solution's decisions."""
    program, data = river.window.program, river.data
    integer = program.columns["integer"].to_numpy(bool)
    data.lower[:, integer] = data.upper[:, integer] = np.rint(solution.x[:, integer])
    for pair in program.exclusive:
        data.upper[np.arange(len(solution.x)), pair[solution.x[:, pair].argmin(axis=1)]] = 0.0
    return solution
