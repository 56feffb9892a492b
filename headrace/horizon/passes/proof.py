"""How good a solved schedule is proven to be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.bound import LowerBound, relaxation_among
from headrace.horizon.passes.peaks import stocks_that_ran_short
from headrace.horizon.passes.rolling import RollingPass, handed_on

MISS_COLUMNS = ["time", "store", "kind", "target", "level", "shortfall"]


def proven_gap(cost: float, bound: float | None) -> float | None:
    """None without a bound, or if the optimum may be zero."""
    if bound is None:
        return None
    excess = max(cost - bound, 0.0)
    nearest_zero = min(abs(bound), abs(cost)) if bound * cost > 0 else 0.0
    if excess <= 1e-9 * max(abs(cost), 1.0):
        return 0.0
    return excess / nearest_zero if nearest_zero else None


@dataclass(frozen=True, eq=False)
class Proof:
    """A finished round of passes, coarsest first, with its objective and lower bound."""

    problem: Problem
    passes: tuple[RollingPass, ...]
    threads: int

    @cached_property
    def objective(self) -> float:
        return float(self.problem.program.objective_by_step(self.passes[-1].plan.x).sum())

    @cached_property
    def misses(self) -> pd.DataFrame:
        return _misses(self.problem, self.passes[-1])

    @cached_property
    def price_of_misses(self) -> float:
        """Of the end levels that the first pass met and the last did not; infinite for a cycle."""
        if (self.misses["kind"] == "cycle").any():
            return np.inf
        stocks, levels = self.problem.stocks, self.problem.program.levels
        planned, reached = (self.passes[at].plan.x[-1, levels] for at in (0, -1))
        short = np.minimum(stocks["end_level"], planned) - reached
        return float(np.nansum(short.clip(min=0) * stocks["floor_price"]))

    @cached_property
    def ran_short(self) -> list[str]:
        """The stocks that could have been kept for load that was shed."""
        last = self.passes[-1]
        return [] if last.finished[0].closed else stocks_that_ran_short(self.problem, last.plan)

    @property
    def cost_of_decisions(self) -> float:
        """The part of the gap that comes from whole units, which no guidance can close."""
        if guide := relaxation_among([rolling.plan for rolling in self.passes], self.problem):
            return max(self.objective - self.problem.program.objective_by_step(guide.x).sum(), 0.0)
        return sum(done.cost_of_decisions for done in self.passes[-1].finished)

    def bound(self, gap: float = 0.0, apart_from: float = 0.0) -> float:
        """A lower bound, worked out only as far as it takes to prove `gap`; or minus infinity."""
        last, objective = self.passes[-1], self.objective
        if np.isinf(self.price_of_misses):
            return -np.inf
        bound = -np.inf
        if self.problem.is_linear and np.isfinite(last.whole_gap) and self.misses.empty:
            bound = objective - last.whole_gap * abs(objective)
            if last.finished[0].closed:
                return bound
        cost = objective - apart_from
        wanted = cost - gap * abs(cost) / (1 + gap) if gap else np.inf
        return bound if bound >= wanted else max(bound, self._by_windows.reaching(wanted))

    def proves(self, gap: float, apart_from: float = 0.0) -> bool:
        """Whether the objective, less `apart_from`, is at most `gap` above the optimum."""
        bound = self.bound(gap, apart_from)
        reached = proven_gap(self.objective - apart_from, bound) if np.isfinite(bound) else None
        return reached is not None and reached <= gap

    @cached_property
    def _by_windows(self) -> LowerBound:
        last = self.passes[-1]
        plans = [rolling.plan for rolling in ([last] if last.finished[0].closed else self.passes)]
        return LowerBound(plans, self.problem, last.solver.settings, self.threads)


def _misses(problem: Problem, last: RollingPass) -> pd.DataFrame:
    program, plan, snapshots = problem.program, last.plan, last.snapshots
    names = problem.stocks.table["name"]
    found = [
        (snapshots[miss["snapshot"]], names[miss["stock"]], "window", miss["target"], miss["level"])
        for done in last.finished
        for miss in done.misses
    ]
    for name, target, level in zip(
        names, problem.stocks["end_level"], plan.x[-1, program.levels], strict=True
    ):
        if level < target - 1e-6 * max(abs(target), 1.0):
            found.append((snapshots[-1], name, "end", target, level))
    ended = plan.x[np.arange(-program.reach, 0) % program.steps]
    differs = ~np.isclose(ended, plan.cycle, rtol=1e-6, atol=1e-5)
    for back, column in np.argwhere(handed_on(program, only_cycles=True) & differs):
        name, time = program.columns.index[column][1], snapshots[back - program.reach]
        found.append((time, name, "cycle", plan.cycle[back, column], ended[back, column]))
    misses = pd.DataFrame(found, columns=MISS_COLUMNS[:-1])
    return misses.assign(shortfall=(misses["target"] - misses["level"]).astype(float))
