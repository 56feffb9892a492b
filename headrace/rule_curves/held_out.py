"""A fitted rule, tried on years that the fit did not see."""

from dataclasses import replace

import numpy as np

from headrace.rule_curves.exact_policies import Decisions, decisions_of, improve, replay_of
from headrace.rule_curves.fitting import fit
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay, replay
from headrace.rule_curves.rule import rule_of
from headrace.study.rule_curves import Policy


def follow(fitted: Replay, policy: Policy, problem: Problem) -> Replay:
    """`dynamic` is no rule, so its median storages are followed as guidance."""
    rule = rule_of(fitted)
    if policy == "dynamic":
        rule = rule._replace(spill_to_target=np.zeros_like(rule.spill_to_target))
    orders = rule.orders(problem)
    if policy in ("guidance", "dynamic"):
        return replay(problem, orders, fitted.sizes)
    # With every storage pinned, all that is left to choose is how each month's water is shared.
    at = decisions_of(problem, "dynamic").at
    values = np.concatenate([fitted.sizes, orders.target.ravel()])
    pinned = Decisions(at, values, values)
    return improve(pinned, replay_of(problem, pinned, values))


def with_hindsight(followed: Replay, policy: Policy) -> Replay:
    """The policy fitted to the test years themselves, and free to end as low as the rule did."""
    problem, river = followed.problem, followed.problem.river
    if not problem.settings.cyclic:
        ends = np.minimum(followed.storage_hm3[-1], problem.end_floor_hm3(followed.orders.start))
        lakes = tuple(
            replace(r, end_hm3=end) for r, end in zip(river.reservoirs, ends, strict=True)
        )
        problem = replace(problem, river=replace(river, reservoirs=lakes))
    if policy == "dynamic":
        return fit(problem, policy)
    on_course = policy == "guidance" or np.allclose(followed.storage_hm3, followed.orders.target)
    return fit(problem, policy, followed if on_course else None)
