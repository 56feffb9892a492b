"""On/off decisions: round the linear program first, and search only if that is not good enough."""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result, Solver

_TOLERANCE = 1e-6
_DIVE_ROUNDS, _ROUNDS_WITH_ROUNDING_DOWN = 120, 80
_FEW_DECISIONS, _TOO_MANY_TO_SEARCH = 2_000, 4_000
_GAP_FOR_FEW, _GAP_FOR_MANY = 1e-4, 5e-3
_GAP_NEARBY, _GAP_FOR_TOO_MANY = 2e-3, 3e-2
_NODES_NEARBY, _NODES_FOR_FEW, _NODES_FOR_A_GAP = 20, 200, 5_000


@dataclass(frozen=True)
class MipResult:
    """`fixed` is the linear program with every decision fixed, which gives the prices."""

    fixed: Result
    relaxed: Result
    gap: float = 0.0
    status: str = "optimal"


def solve_mip(
    solver: Solver,
    lp: LinearProgram,
    integer: Flags,
    exclusive: Ints,
    gap: float | None = None,
    is_whole_period: bool = False,
    scarcity_price: float = np.inf,
    typical_cost: float = 0.0,
) -> MipResult:
    """Solve with whole numbers in `integer`, and at most one positive in each `exclusive` pair.

    Parameters
    ----------
    integer, exclusive
        A flag for each column, and pairs of columns.
    gap
        The MIP gap, in place of that of the solver's settings.
    is_whole_period
        Whether nothing follows, so that a few decisions are worth a search without limit.
    scarcity_price
        A unit is not rounded down if a MW of it would then save more than this.
    typical_cost
        Of such a program. With too many decisions to search, a cheaper one is given no more effort.
    """
    deadline = time.monotonic() + (solver.settings.time_limit_s or np.inf)
    relaxed = solver.solve(lp)
    if not integer.any() and not _clashes(relaxed.x, exclusive).any():
        return MipResult(relaxed, relaxed, _gap(relaxed, relaxed.bound))
    best = _dive(solver, lp, integer, exclusive, relaxed, scarcity_price)
    bound, status = relaxed.bound, "optimal"
    gap = solver.settings.mip_gap if gap is None else gap
    is_hurried = gap is None and integer.sum() > _TOO_MANY_TO_SEARCH and not is_whole_period
    aims = _aims(_GAP_FOR_TOO_MANY if is_hurried else gap, integer, is_whole_period)
    if best and integer.sum() > _FEW_DECISIONS:
        scale = max(abs(best.objective), typical_cost * is_hurried)
        if best.objective - bound > (wanted := _GAP_FOR_MANY if gap is None else gap) * scale:
            seconds = max(deadline - time.monotonic(), 1.0)
            search = MipSearch(integer, min(wanted, _GAP_NEARBY), seconds, best.x, _NODES_NEARBY)
            best = _searched_nearby(solver, lp, exclusive, relaxed.x, best, search)
            status = best.status
        if is_hurried and best.objective - bound <= _GAP_FOR_TOO_MANY * scale:
            aims = []
    for wanted, most_nodes in aims if best else aims[::-1]:  # a limit on nodes needs a start
        if status != "optimal" or (best is not None and _gap(best, bound) <= wanted):
            continue
        seconds = deadline - time.monotonic()
        if best is not None and seconds <= 0:
            status = "time limit"
            break
        start = None if best is None else best.x[: len(lp.cost)]
        search = MipSearch(integer, wanted, max(seconds, 1.0), start, most_nodes)
        best = solver.solve(*_with_switches(lp, exclusive, search))
        bound, status = max(bound, best.bound), best.status
    assert best is not None
    fixed = solver.solve(_fixed_at(lp, integer, exclusive, best.x[: len(lp.cost)]))
    return MipResult(fixed, relaxed, _gap(fixed, bound), status)


def improve(
    solver: Solver,
    lp: LinearProgram,
    integer: Flags,
    exclusive: Ints,
    x: Floats,
    gap: float | None = None,
) -> MipResult:
    """Solve with the decisions of `x`, and search a little from there if they are few.

    With a `gap` it searches for that, among any number of decisions and over more nodes.
    """
    # From cold, presolve removes all that is fixed.
    plain = lp.structure and replace(lp.structure, has_commitment=False)
    lp = replace(lp, stages=(), structure=plain)
    settings, leaning = solver.settings, x.copy()
    leaning[exclusive[:, 0]] += _TOLERANCE / 10  # an idle store may generate
    fixed = solver.solve(_fixed_at(lp, integer, exclusive, leaning))
    # Only HiGHS is given a limit on nodes, and a time limit would make the result vary unreported.
    if gap is not None:
        search = MipSearch(integer, gap, settings.time_limit_s or np.inf, fixed.x, _NODES_FOR_A_GAP)
    elif integer.sum() > _FEW_DECISIONS or settings.name != "highs" or settings.time_limit_s:
        return MipResult(fixed, fixed, gap=np.inf)
    else:
        gap = _GAP_FOR_FEW if settings.mip_gap is None else settings.mip_gap
        search = MipSearch(integer, gap, np.inf, fixed.x, _NODES_FOR_FEW)
    found = solver.solve(*_with_switches(lp, exclusive, search))
    if found.objective < fixed.objective:  # other solvers do not start from `x`
        fixed = solver.solve(_fixed_at(lp, integer, exclusive, found.x[: len(lp.cost)]))
    return MipResult(fixed, fixed, _gap(fixed, found.bound))


def _aims(
    gap: float | None, integer: Flags, is_whole_period: bool
) -> list[tuple[float, int | None]]:
    """Gaps to search for in turn, each with a limit on nodes. The last 0.5 % can take hours."""
    if gap is not None:
        return [(gap, None)]
    if integer.sum() > _FEW_DECISIONS:
        return [(_GAP_FOR_MANY, None)]
    if is_whole_period:
        return [(_GAP_FOR_FEW, None)]
    return [(_GAP_FOR_FEW, _NODES_FOR_FEW), (_GAP_FOR_MANY, None)]


def _searched_nearby(
    solver: Solver,
    lp: LinearProgram,
    exclusive: Ints,
    relaxed: Floats,
    rounded: Result,
    search: MipSearch,
) -> Result:
    """Search only the decisions on which relaxation and rounding differ."""
    settled = search.integer & (np.abs(rounded.x - relaxed) <= _TOLERANCE)
    found = solver.solve(_fixed_at(lp, settled, exclusive, rounded.x), search)
    return found if found.objective < rounded.objective else replace(rounded, status=found.status)


def _gap(answer: Result, bound: float) -> float:
    return max(answer.objective - bound, 0.0) / max(abs(answer.objective), 1e-9)


def _clashes(x: Floats, exclusive: Ints) -> Flags:
    return x[exclusive].min(axis=1) > _TOLERANCE


def _smaller_of(x: Floats, pairs: Ints) -> Ints:
    return pairs[np.arange(len(pairs)), x[pairs].argmin(axis=1)]


def _dive(
    solver: Solver,
    lp: LinearProgram,
    integer: Flags,
    exclusive: Ints,
    answer: Result,
    scarcity_price: float,
) -> Result | None:
    """Tighten bounds round by round until the solution is whole; None if that leads nowhere.

    A unit that is rounded down may still be needed, so rounding up always remains possible. It is
    needed if a MW of it then saves over `scarcity_price`: a gap easily hides a little shed load.
    """
    lower, upper = lp.lower.copy(), lp.upper.copy()
    size_mw = abs(lp.matrix).max(axis=0).toarray().clip(min=1)  # of the unit that a column switches
    for number in range(_DIVE_ROUNDS):
        x = answer.x
        fraction = np.where(integer, x - np.floor(x + _TOLERANCE), 0.0)
        clashes = _clashes(x, exclusive)
        if not (fraction > _TOLERANCE).any() and not clashes.any():
            return answer
        upper[_smaller_of(x, exclusive[clashes])] = 0.0
        # Units that are alike can hand a small share on to each other for very long.
        up = (fraction > _TOLERANCE) & (fraction >= 0.5 * (number < _ROUNDS_WITH_ROUNDING_DOWN))
        down = (fraction > _TOLERANCE) & ~up
        lower[up] = np.ceil(x[up])
        tried = upper if up.any() else np.where(down, np.floor(x), upper)
        try:
            answer = solver.solve(replace(lp, lower=lower, upper=tried))
            saving = answer.duals @ lp.matrix - lp.cost
            needed = (tried < upper) & (saving / size_mw > scarcity_price)
            if not needed.any():
                upper = tried
                continue
        except InfeasibleError:
            needed = down
        lower[needed] = np.ceil(x[needed])
        try:
            answer = solver.solve(replace(lp, lower=lower, upper=upper))
        except InfeasibleError:
            return None
    return None


def _with_switches(
    lp: LinearProgram, exclusive: Ints, search: MipSearch
) -> tuple[LinearProgram, MipSearch]:
    """A binary for each exclusive pair, which opens its first column or its second."""
    pairs, columns = len(exclusive), len(lp.cost)
    if not pairs:
        return lp, search
    first, second = exclusive.T
    empty = sparse.csc_array((len(lp.row_lower), pairs))
    wider = lp.with_columns(empty, np.zeros(pairs), np.zeros(pairs), np.ones(pairs))
    rows, switch = np.arange(2 * pairs), columns + np.arange(pairs)
    block = sparse.coo_array(
        (
            np.r_[np.ones(2 * pairs), -lp.upper[first], lp.upper[second]],
            (np.r_[rows, rows], np.r_[first, second, switch, switch]),
        ),
        shape=(2 * pairs, columns + pairs),
    )
    limits = np.r_[np.zeros(pairs), lp.upper[second]]
    start = search.start
    return wider.with_rows(block, np.full(2 * pairs, -np.inf), limits), replace(
        search,
        integer=np.append(search.integer, np.ones(pairs, bool)),
        start=None if start is None else np.append(start, start[first] > start[second]),
    )


def _fixed_at(lp: LinearProgram, integer: Flags, exclusive: Ints, x: Floats) -> LinearProgram:
    upper = np.where(integer, np.rint(x), lp.upper)
    upper[_smaller_of(x, exclusive)] = 0.0
    return replace(lp, lower=np.where(integer, np.rint(x), lp.lower), upper=upper)
