"""Fits the policies whose storages are met exactly, by one linear programme after another."""

import logging
from dataclasses import dataclass

import numpy as np

from headrace.rule_curves.linear_program import NOWHERE, Index
from headrace.rule_curves.linear_step import LinearStep
from headrace.rule_curves.monthly.records import Array, Orders
from headrace.rule_curves.plant_pieces import plant_pieces
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay, replay

logger = logging.getLogger(__name__)

_MOST_STEPS = 80
_FIRST_STRIDE = 0.3  # of a decision's range
_FIRST_SPACING, _LEAST_SPACING = 0.1, 2e-4  # of a plant's load
_SETTLED = 1e-6  # of the objective
_PATIENCE = 3


@dataclass(frozen=True)
class Decisions:
    """The plants' sizes, and then the storages that a policy leaves free."""

    at: Index  # the decision behind each storage, at the start and at each month's end
    lower: Array
    upper: Array


def decisions_of(problem: Problem, policy: str) -> Decisions:
    cascade, (least_size, most_size) = problem.cascade, problem.size_limits
    lowest, highest = cascade.limits["lowest"], cascade.limits["highest"]
    months, reservoirs = lowest.shape
    slot = {"fixed": np.zeros(months, int), "strict": cascade.month}.get(policy, np.arange(months))
    ends = len(least_size) + slot[:, None] * reservoirs + np.arange(reservoirs)
    count = ends.max() + 1 - len(least_size)
    lower = np.concatenate([least_size, np.full(count, -np.inf)])
    upper = np.concatenate([most_size, np.full(count, np.inf)])
    np.maximum.at(lower, ends, lowest)
    np.minimum.at(upper, ends, highest)
    start = ends[-1] if problem.settings.cyclic else np.full(reservoirs, NOWHERE)
    return Decisions(np.vstack([start, ends]), lower, upper)


def exact_orders(problem: Problem, storage_hm3: Array) -> Orders:
    """Reach these storages, of which the first is the start, and meet every demand in full."""
    reservoirs = storage_hm3.shape[1]
    return Orders(
        start=storage_hm3[0].copy(),
        target=np.ascontiguousarray(storage_hm3[1:]),
        exact=True,
        spill_to_target=np.ones(reservoirs, bool),
        firm_release_m3s=np.zeros(reservoirs),
        supply=problem.demand,
        turbine_limit=problem.no_turbine_limit,
    )


def improve(free: Decisions, first: Replay) -> Replay:
    """The best replay on the way up from one that the decisions can state.

    Each step is taken, good or bad. A decision that turns back has its stride cut, so the steps
    settle on a kink or a smooth peak alike.
    """
    problem, values = first.problem, free.lower.copy()
    values[: len(first.sizes)], values[free.at[1:]] = first.sizes, first.orders.target
    now = first
    best, scores, basis = now, [now.score], None
    stride, last_move = _FIRST_STRIDE * (free.upper - free.lower), np.zeros(len(values))
    spacing, last_load = np.full(now.running.shape, _FIRST_SPACING), None
    for step in range(_MOST_STEPS):
        plants = plant_pieces(now, spacing)
        is_fine = spacing.size == 0 or np.median(spacing) < 4 * _LEAST_SPACING
        if last_load is not None:
            spacing = np.maximum(spacing / 3, np.abs(plants.load - last_load) / 3)
            spacing = spacing.clip(_LEAST_SPACING, _FIRST_SPACING)
        moves = np.maximum(free.lower - values, -stride), np.minimum(free.upper - values, stride)
        move, supply, passed, basis = LinearStep(now, plants, free.at, moves).solve(basis)
        values, last_load = (values + move).clip(free.lower, free.upper), plants.load
        now = replay_of(problem, free, values, supply, passed)
        logger.debug("step %d: score %.10g", step, now.score)
        best = max(best, now, key=lambda found: found.score)
        scores.append(now.score)
        if _has_settled(scores, abs(best.value) * _SETTLED):
            if is_fine:
                break
            spacing = np.maximum(spacing / 10, _LEAST_SPACING)  # a wide piece may hide a kink
        stride = _next_stride(stride, move, last_move, worse=scores[-1] < scores[-2])
        last_move = np.where(move != 0, move, last_move)
    return best


def _has_settled(scores: list[float], tolerance: float) -> bool:
    recent = scores[-_PATIENCE:]
    return max(recent) - min(recent) <= tolerance


def _next_stride(stride: Array, move: Array, last_move: Array, worse: bool) -> Array:
    turned = move * last_move < 0
    pressing = (np.abs(move) >= 0.99 * stride) & (move * last_move > 0) & (not worse)
    return stride * np.select([turned, pressing], [0.4, 1.3], 0.8 if worse else 1.0)


def replay_of(
    problem: Problem,
    free: Decisions,
    values: Array,
    supply: Array | None = None,
    passed: Array | None = None,
) -> Replay:
    """Without `supply` and `passed`, every withdrawal and every turbine takes all it can."""
    storage_hm3 = np.where(free.at == NOWHERE, problem.start_hm3, values[free.at])
    orders = exact_orders(problem, storage_hm3)
    if supply is not None:
        orders = orders._replace(supply=np.maximum(supply, 0))
    if passed is not None:
        # A dam's only plant on the river takes all it can, as the linear programme's flow is rough.
        stations = problem.cascade.stations
        alone = np.bincount(stations["reservoir"])[stations["reservoir"]] == 1
        pumping = (passed < 0) & stations["has_pump"] & problem.pumps_for_good
        limit = np.where(alone & stations["on_river"], np.inf, np.maximum(passed, 0))
        orders = orders._replace(turbine_limit=np.where(pumping, passed, limit))
    return replay(problem, orders, values[: len(problem.river.plants)].copy())
