"""The four policies. Each is held against a stricter one, so that it cannot do worse."""

import numpy as np

from headrace.rule_curves.exact_policies import decisions_of, improve, replay_of
from headrace.rule_curves.guidance import Search
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay, replay
from headrace.study.rule_curves import Policy

_MOST_STORAGES_FOR_A_SECOND_FIT = 2500


def fit(problem: Problem, policy: Policy, rival: Replay | None = None) -> Replay:
    """The best that is found. It scores no less than `rival`, which follows the same policy."""
    if rival is not None:
        rival = replay(problem, rival.orders, rival.sizes)
    if policy == "guidance":
        starts = [fit(problem, "strict"), *([rival] if rival else [])]
        return Search(problem).best_from(starts)
    free = decisions_of(problem, policy)
    best = improve(free, _first(problem, policy))
    return improve(free, rival) if rival is not None and rival.score > best.score else best


def raised_above_guidance(bound: Replay) -> Replay:
    """`dynamic`, fitted again from the path of `guidance` if that turns out better.

    This can happen where foresight is worth next to nothing, as when all years are alike.
    """
    problem = bound.problem
    if bound.storage_hm3.size > _MOST_STORAGES_FOR_A_SECOND_FIT:
        return bound
    guided, free = fit(problem, "guidance"), decisions_of(problem, "dynamic")
    values = np.concatenate([guided.sizes, guided.storage_hm3.ravel()]).clip(free.lower, free.upper)
    rival = replay_of(problem, free, values, guided.flows.supplied, guided.flows.passed)
    return improve(free, rival) if rival.score > bound.score else bound


def _first(problem: Problem, policy: Policy) -> Replay:
    if policy == "strict" and problem.settings.cyclic and _can_stand_still(problem):
        return fit(problem, "fixed")
    free, plants = decisions_of(problem, policy), len(problem.river.plants)
    return replay_of(problem, free, np.concatenate([np.ones(plants), free.upper[plants:]]))


def _can_stand_still(problem: Problem) -> bool:
    free = decisions_of(problem, "fixed")
    return bool((free.lower <= free.upper).all())
