"""Round after round, until the schedule is proven to be near enough to the optimum.

The first round is the three steps. If its gap is too wide, or it sheds load that a store could have
served, the next round's guiding steps keep the peaks that its windows met. The last resort is the
whole period at full resolution.
"""

import logging
from dataclasses import replace

import numpy as np

from headrace.errors import SolveError
from headrace.horizon.passes.peaks import steps_that_keep_peaks
from headrace.horizon.passes.proof import Proof
from headrace.horizon.passes.refining import can_be_refined, refine
from headrace.horizon.passes.rolling import DeadEndError
from headrace.horizon.passes.schedule import Schedule
from headrace.horizon.settings import DEFAULT_GAP, WARNED_GAP

logger = logging.getLogger(__name__)

# Sizes of a program in coefficients, of which a million take about 350 MB in the solver.
_QUICKLY_SOLVED_WHOLE = 300_000
_LARGEST_FOR_SHED_LOAD = 3_000_000
_LARGEST = 10_000_000
_SHARES_OF_THE_SNAPSHOTS = (0.25, 1.0)  # that the first step of each further round has as steps


def solve_to_gap(schedule: Schedule, threads: int) -> Proof:
    """The best of as many rounds as the gap needs.

    Raises
    ------
    SolveError
        If no round has a solution. `schedule` then holds the windows that were finished.
    """
    problem, settings = schedule.problem, schedule.settings
    program, gap = problem.program, DEFAULT_GAP if settings.gap is None else settings.gap
    may_go_on = settings.goes_on and np.isnan(problem.stocks.guide).all()
    size = len(program.entries) * program.steps
    is_plain = problem.is_linear and not program.has_decisions
    shares = list(_SHARES_OF_THE_SNAPSHOTS) if may_go_on else []
    if is_plain and size <= _QUICKLY_SOLVED_WHOLE:
        shares = shares[-1:]
    best: Proof | None = None
    for number, share in enumerate([0.0, *shares], 1):
        if share and share * size > _largest_worth_solving(best, gap):
            break
        try:
            if share == 1 and is_plain:
                logger.info("Round %d: solving the whole period at once.", number)
                schedule.solve_whole()
            else:
                schedule = _with_peaks(schedule, number, share) if share else schedule
                schedule.solve(threads)
        except DeadEndError as error:
            dead_end = error
            continue
        except SolveError as error:
            if best is None:
                raise
            logger.info("Round %d failed, so the one before stands: %s", number, error)
            break
        found = Proof(problem, tuple(schedule.passes), threads)
        if best is None or _is_better(found, best, gap):
            best = found
    if best is None:
        raise dead_end
    if may_go_on and settings.gap is not None and can_be_refined(problem) and not best.proves(gap):
        refine(best.passes[-1], gap / (1 + gap))
        best = replace(best)  # without what was cached
    return best


def _largest_worth_solving(best: Proof | None, gap: float) -> float:
    """The size of program up to which another round is worth its time; 0 if none is needed."""
    if best is None:
        return _LARGEST
    if best.passes[-1].finished[0].closed:
        return 0
    unexplained = best.price_of_misses - best.cost_of_decisions
    if best.problem.is_linear and not best.proves(gap, apart_from=-unexplained):
        return _LARGEST
    return _LARGEST_FOR_SHED_LOAD if gap <= WARNED_GAP and best.ran_short else 0


def _with_peaks(before: Schedule, number: int, share: float) -> Schedule:
    problem, plan = before.problem, before.passes[-1].plan
    logger.info("Round %d: solving again, with guiding steps that keep the peaks.", number)
    detail = steps_that_keep_peaks(problem, plan, round(share * problem.program.steps))
    return replace(before, detail=detail, label=f"round{number}-")


def _is_better(found: Proof, best: Proof, gap: float) -> bool:
    """Cheaper, or good enough to end the search."""
    ours, theirs = (proof.objective + proof.price_of_misses for proof in (found, best))
    return ours <= theirs or not _largest_worth_solving(found, gap)
