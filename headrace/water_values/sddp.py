"""Stochastic dual dynamic programming (Pereira and Pinto, 1991), with solves shared by outcomes.

A stage's least cost is one convex function of its situation, whichever outcome brought that about.
So every solve gives a tangent that bounds all outcomes from below. A cut needs only some of its
outcomes solved, and takes the others from the highest stored tangent.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.solver import InfeasibleError
from headrace.solver.threads import on_threads
from headrace.water_values.cuts import Planes, Risk
from headrace.water_values.stage_solver import StageSolver
from headrace.water_values.tree import Tree

_Result = TypeVar("_Result")
_Plan = tuple[Floats, dict[int, tuple[Floats, int]]]

_LANES = 2  # sets of solvers. Work is dealt to lanes, not to threads, so threads change nothing
_PATHS = 8  # in an iteration
_SOLVED_OUTCOMES = 3  # for a cut
_FIRST_SHIFTS = np.array([-0.3, -0.15, -0.05, 0, 0.05, 0.15, 0.3])  # from the usual levels
_MOST_TANGENTS = 1500
_JUMPS = 3  # of the exploring path, to states that the policy would not reach by itself
_FILL_SPREAD = 0.15  # between the stores, at a jump


@dataclass(frozen=True)
class SimulatedPath:
    """The policy along one sequence of outcomes. `states` has a row for each stage's end."""

    states: Floats
    cost: float
    emergency_cost: float


@dataclass(frozen=True)
class WholeTree:
    """The policy along every path. `states` has, for each stage, those that it can begin in."""

    states: list[Floats]
    mean_cost: float
    cost_with_risk: float


class Sddp:
    """Holds the cuts, and improves them.

    Attributes
    ----------
    cuts
        For each stage but the last, the future cost as a function of the state that it leaves.
    tangents
        For each stage, its least cost as a function of its situation.
    """

    def __init__(self, tree: Tree, risk: Risk, seed: int, threads: int, tolerance: float) -> None:
        self.tree, self.risk, self.seed = tree, risk, seed
        self._threads, self._tolerance = threads, tolerance
        state, count = tree.initial_state, len(tree.stages)
        self.cuts = [Planes.none(len(state)) for _ in range(count - 1)]
        self.tangents = [Planes.none(tree.situations(t, state).shape[1]) for t in range(count)]
        self._solvers: dict[tuple[int, int], StageSolver] = {}
        self._loaded = {key: np.empty(0, int) for key in np.ndindex(count, _LANES)}

    def iterate(self, number: int) -> None:
        """Follow some paths forwards, and add a cut at each of their states, backwards."""
        tree, random = self.tree, np.random.default_rng([self.seed, 0, number])
        if number == 0:
            states = np.array([tree.usual_states(t, _FIRST_SHIFTS) for t in range(len(self.cuts))])
        else:
            paths = self._in_lanes(self._training_path, self._plans(random))
            states = np.stack(paths, axis=1)
        for stage in range(len(tree.stages) - 1, 0, -1):
            trials = np.unique(states[stage - 1], axis=0)
            trials = trials[np.argsort(trials.sum(axis=1))]  # neighbours need few pivots
            situations = [tree.situations(stage, state) for state in trials]
            count = _SOLVED_OUTCOMES * _PATHS // len(trials)
            draws = (np.arange(count) + random.random((len(trials), 1))) / count
            chosen = [
                each if count >= len(each) else each[self._drawn(stage, each, own)]
                for each, own in zip(situations, draws, strict=True)
            ]
            self._add_tangents(stage, np.vstack(chosen))
            self._add_cuts(stage, trials, situations)

    def lower_bound(self) -> float:
        return self._solve(0, 0, self.tree.situations(0, self.tree.initial_state)[0])[1]

    def simulate(self, count: int, number: int) -> list[SimulatedPath]:
        """The policy along random paths. Each `number` has its own."""
        random = np.random.default_rng([self.seed, 1, number])
        return self._in_lanes(self._simulated_path, random.random((count, len(self.tree.stages))))

    def whole_tree(self) -> WholeTree:
        tree, states, costs = self.tree, [self.tree.initial_state[None]], []
        for stage in range(len(tree.stages)):
            situations = np.vstack([tree.situations(stage, state) for state in states[-1]])
            decided = self._in_lanes(partial(self._decision, stage), situations)
            costs.append(np.array([cost for cost, _ in decided]).reshape(len(states[-1]), -1))
            states.append(np.array([state for _, state in decided]))
        future = np.zeros(costs[-1].size)
        for own in reversed(costs):
            future = np.array([self.risk.weights(c) @ c for c in own + future.reshape(own.shape)])
        return WholeTree(states[:-1], sum(float(own.mean()) for own in costs), float(future[0]))

    def cut_at_every_node(self, whole: WholeTree) -> None:
        for stage in range(len(whole.states) - 1, 0, -1):
            for state in np.unique(whole.states[stage], axis=0):
                situations = self.tree.situations(stage, state)
                self._add_tangents(stage, situations)
                self._add_cuts(stage, state[None], [situations])

    def restart_solvers(self) -> None:
        """From here on, all follows from `memory`, as it does after an interruption."""
        self._loaded |= {key: solver.loaded for key, solver in self._solvers.items()}
        self._solvers = {}

    def memory(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {f"loaded{key}": cuts for key, cuts in self._loaded.items()}
        for at, planes in enumerate([*self.cuts, *self.tangents]):
            arrays |= {f"intercepts{at}": planes.intercepts, f"slopes{at}": planes.slopes}
        return arrays

    def recall(self, arrays: Mapping[str, Any]) -> None:
        self._loaded = {key: arrays[f"loaded{key}"] for key in self._loaded}
        for at, planes in enumerate([*self.cuts, *self.tangents]):
            planes.intercepts, planes.slopes = arrays[f"intercepts{at}"], arrays[f"slopes{at}"]

    def _plans(self, random: np.random.Generator) -> list[_Plan]:
        """For each path, a draw for each stage and the fills and year that it jumps to after some.

        The draws are spread evenly over the paths. One path explores, so that the values also hold
        for other start levels, and for years unlike any in the history.
        """
        stages = len(self.tree.stages) - 1
        ranks = random.permuted(np.indices((_PATHS, stages))[0], axis=0)
        draws = (ranks + random.random(ranks.shape)) / _PATHS
        spread = random.normal(0, _FILL_SPREAD, (_JUMPS, len(self.tree.initial_levels)))
        fills = (random.random((_JUMPS, 1)) + spread).clip(0, 1)
        after = [0, *random.integers(stages, size=_JUMPS - 1).tolist()]
        years = random.integers(self.tree.years, size=_JUMPS).tolist()
        jumps = dict(zip(after, zip(fills, years, strict=True), strict=True))
        return [(own, jumps if at == 0 else {}) for at, own in enumerate(draws)]

    def _in_lanes(self, work: Callable[[int, Any], _Result], items: Iterable) -> list[_Result]:
        listed = list(items)

        def lane(number: int, own: Ints) -> list[_Result]:
            return [work(number, listed[at]) for at in own]

        shares = np.array_split(np.arange(len(listed)), _LANES)
        done = on_threads(self._threads, lane, range(_LANES), shares)
        return [result for own in done for result in own]

    def _solve(self, stage: int, lane: int, situation: Floats) -> tuple[StageSolver, float]:
        if (key := (stage, lane)) not in self._solvers:
            tree, cuts = self.tree, self.cuts[stage] if stage < len(self.cuts) else None
            self._solvers[key] = StageSolver(
                tree.stages[stage], cuts, tree.units, self._tolerance, self._loaded[key]
            )
        solver = self._solvers[key]
        try:
            return solver, solver.solve(situation)
        except InfeasibleError:
            raise InfeasibleError(
                f"Stage {stage + 1} has no solution, however much water it is given. Solve the "
                "network with `headrace.solve` to see why, or give it a cost of unserved load."
            ) from None

    def _decision(self, stage: int, lane: int, situation: Floats) -> tuple[float, Floats]:
        """The stage's own cost, and the state that it leaves."""
        solver, value = self._solve(stage, lane, situation)
        return value - solver.future_cost, self.tree.state_after(situation, solver.levels)

    def _simulated_path(self, lane: int, draws: Floats) -> SimulatedPath:
        states, cost, emergency = [self.tree.initial_state], 0.0, 0.0
        for stage, draw in enumerate(draws):
            situations = self.tree.situations(stage, states[-1])
            own_cost, state = self._decision(stage, lane, situations[int(draw * len(situations))])
            cost += own_cost
            emergency += self._solvers[stage, lane].emergency_cost()
            states.append(state)
        return SimulatedPath(np.array(states[1:]), cost, emergency)

    def _training_path(self, lane: int, plan: _Plan) -> Floats:
        (draws, jumps), states = plan, [self.tree.initial_state]
        for stage, draw in enumerate(draws):
            situations = self.tree.situations(stage, states[-1])
            outcome = self._drawn(stage, situations, np.array([draw]))[0] if stage else 0
            state = self._decision(stage, lane, situations[outcome])[1]
            if stage in jumps:
                state = self.tree.other_state(stage, state, *jumps[stage])
            states.append(state)
        return np.array(states[1:])

    def _drawn(self, stage: int, situations: Floats, draws: Floats) -> Ints:
        """Outcomes for numbers from 0 (cheap) to 1 (dear). Weightier ones come more often."""
        tangents = self.tangents[stage]
        costs = tangents.highest(situations)[0] if len(tangents) else -situations.sum(axis=1)
        order = np.argsort(costs, kind="stable")
        chances = (self.risk.weights(costs) + 1 / len(costs))[order].cumsum() / 2
        return order[np.unique(np.searchsorted(chances[:-1], draws))]

    def _add_tangents(self, stage: int, situations: Floats) -> None:
        def tangent(lane: int, situation: Floats) -> Floats:
            solver, value = self._solve(stage, lane, situation)
            return np.append(value, solver.slopes())

        found, slopes = np.array(self._in_lanes(tangent, situations)), np.zeros_like(situations)
        slopes[:, : found.shape[1] - 1] = found[:, 1:]  # the last stage has no use for the rest
        self.tangents[stage].add(situations, found[:, 0], slopes)

    def _add_cuts(self, stage: int, states: Floats, situations: list[Floats]) -> None:
        """Cuts on the cost from this stage on, at states that the stage before it left."""
        tangents, cuts = self.tangents[stage], self.cuts[stage - 1]
        is_used = np.zeros(len(tangents), bool)
        for state, each in zip(states[:, None], situations, strict=True):
            costs, best = tangents.highest(each)
            weights = self.risk.weights(costs)[None]
            value, known = weights @ costs, cuts.highest(state)[0] if len(cuts) else -np.inf
            if value - known > 1e-11 * abs(value):
                slopes = self.tree.slopes_by_state(stage, tangents.slopes[best])
                cuts.add(state, value, weights @ slopes)
            is_used[best] = True
        # Those just used go last, and the longest unused are forgotten.
        tangents.keep(np.argsort(is_used, kind="stable")[-max(_MOST_TANGENTS, self.tree.years) :])
