"""Fits the policies whose storages are met exactly, by one linear program after another."""

import logging
from dataclasses import dataclass

import numpy as np

from headrace.rule_curves.linear_step import LinearStep
from headrace.rule_curves.monthly.records import Array, Orders
from headrace.rule_curves.plant_pieces import plant_pieces
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.program_builder import NOWHERE, Index
from headrace.rule_curves.replay import Replay, replay
from headrace.solver import SolverSettings, new_solver
from headrace.solver.successive import AdaptiveRegion, Iterate, solve_successively

logger = logging.getLogger(__name__)

_MOST_STEPS = 80
_FIRST_RADIUS = 0.3  # of a decision's range
_FIRST_SPACING, _LEAST_SPACING = 0.1, 2e-4  # of a plant's load
_SETTLED = 1e-6  # of the objective
_PATIENCE = 3
_SOLVER = SolverSettings(options={"presolve": "off"})  # it costs more than it saves here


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
    """The best replay that successive linear programs reach, from one that `free` can state."""
    search = _Search(free, first)
    region = AdaptiveRegion(_FIRST_RADIUS * (free.upper - free.lower))
    solve_successively(search.solve_near, first, region, _MOST_STEPS)
    return search.best


class _Search:
    """Keeps the best replay, and narrows the pieces of each plant's curve as its load settles."""

    def __init__(self, free: Decisions, first: Replay) -> None:
        self.free, self.best, self.scores = free, first, [first.score]
        self.solver = new_solver(_SOLVER)
        self.spacing = np.full(first.running.shape, _FIRST_SPACING)
        self.load: Array | None = None

    def solve_near(self, now: Replay, radius: Array) -> Iterate[Replay]:
        free, values = self.free, self.free.lower.copy()
        values[: len(now.sizes)], values[free.at[1:]] = now.sizes, now.orders.target
        plants = plant_pieces(now, self.spacing)
        is_fine = self.spacing.size == 0 or np.median(self.spacing) < 4 * _LEAST_SPACING
        if self.load is not None:
            spacing = np.maximum(self.spacing, np.abs(plants.load - self.load)) / 3
            self.spacing = spacing.clip(_LEAST_SPACING, _FIRST_SPACING)
        self.load = plants.load
        moves = np.maximum(free.lower - values, -radius), np.minimum(free.upper - values, radius)
        move, supply, passed = LinearStep(now, plants, free.at, moves).solve(self.solver)
        values = (values + move).clip(free.lower, free.upper)
        found = replay_of(now.problem, free, values, supply, passed)
        logger.debug("step %d: score %.10g", len(self.scores), found.score)
        self.best = max(self.best, found, key=lambda one: one.score)
        self.scores.append(found.score)
        if settled := _has_settled(self.scores, abs(self.best.value) * _SETTLED):
            self.spacing = np.maximum(self.spacing / 10, _LEAST_SPACING)  # a piece may hide a kink
        return Iterate(found, move, bool(settled and is_fine), is_worse=found.score < now.score)


def _has_settled(scores: list[float], tolerance: float) -> bool:
    recent = scores[-_PATIENCE:]
    return max(recent) - min(recent) <= tolerance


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
        # A dam's only plant on the river takes all it can, as the linear program's flow is rough.
        stations = problem.cascade.stations
        alone = np.bincount(stations["reservoir"])[stations["reservoir"]] == 1
        pumping = (passed < 0) & stations["has_pump"] & problem.pumps_for_good
        limit = np.where(alone & stations["on_river"], np.inf, np.maximum(passed, 0))
        orders = orders._replace(turbine_limit=np.where(pumping, passed, limit))
    return replay(problem, orders, values[: len(problem.river.plants)].copy())
