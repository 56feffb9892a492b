"""What a solve reports, besides the result tables of the network."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from headrace.horizon.formulation.problem import Problem
from headrace.horizon.passes.plan import cuts
from headrace.horizon.passes.rolling import RollingPass, handed_on
from headrace.horizon.results.bound import lower_bound
from headrace.horizon.settings import Step
from headrace.notes import Note

_MISS_COLUMNS = ["time", "store", "kind", "target", "level", "shortfall"]


@dataclass(frozen=True, eq=False)
class Run:
    """A solved period.

    Attributes
    ----------
    cost
        The real cost of the whole period, without guidance.
    steps
        The steps that were used.
    windows
        A row for each window of each step: `step`, `start`, `end` (its last snapshot), `cost`,
        `status`, `mip_gap` and `seconds`.
    levels
        For "step 1", "step 2" and so on, each store's level at the end of the snapshots listed.
    water_values
        What one more unit in each store would have saved, as the mean of each day.
    misses
        Each target that was not met: `time`, `store`, `kind`, `target`, `level`, `shortfall`.
    fast_path
        Whether one short PyPSA model was enough to state the whole period.
    steering_cost
        What was minimised beside `cost`, such as a hydro equivalent's offer curve. `lower_bound`
        and `gap` are those of the two together.
    """

    cost: float
    steps: tuple[Step, ...] = field(default=(), repr=False)
    windows: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    levels: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    water_values: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    misses: pd.DataFrame = field(
        default_factory=partial(pd.DataFrame, columns=_MISS_COLUMNS), repr=False
    )
    notes: list[Note] = field(default_factory=list)
    fast_path: bool = field(default=False, repr=False)
    steering_cost: float = field(default=0.0, repr=False)
    _bound: Callable[[], float] = field(default=lambda: -np.inf, repr=False)

    @cached_property
    def lower_bound(self) -> float | None:
        """No schedule costs less. Computed when first read; None if there is no proof."""
        bound = self._bound()
        return bound if np.isfinite(bound) else None

    @property
    def gap(self) -> float | None:
        """The cost is at most this share above the optimum."""
        return proven_gap(self.cost + self.steering_cost, self.lower_bound)


def proven_gap(cost: float, bound: float | None) -> float | None:
    """None without a bound, or if the optimum may be zero."""
    if bound is None:
        return None
    excess = max(cost - bound, 0.0)
    nearest_zero = min(abs(bound), abs(cost)) if bound * cost > 0 else 0.0
    if excess <= 1e-9 * max(abs(cost), 1.0):
        return 0.0
    return excess / nearest_zero if nearest_zero else None


def report(problem: Problem, passes: list[RollingPass], threads: int) -> Run:
    plan, stocks, snapshots = passes[-1].plan, problem.stocks, problem.network.snapshots
    cost = float(problem.program.cost_by_step(plan.x).sum())
    objective = float(problem.program.objective_by_step(plan.x).sum())
    windows, misses = window_table(passes), _misses(problem, passes[-1])
    days = cuts(problem.clock_h, 24.0)[:-1]
    hours = problem.program.hours[:, None]
    values = plan.duals[:, stocks.table["row"].to_numpy(int)]
    daily = np.add.reduceat(values * hours, days) / np.add.reduceat(hours, days)
    last = windows[windows["step"] == len(passes)]
    notes = [*problem.notes, *_notes(last, misses)]
    return Run(
        cost=cost,
        steps=tuple(rolling.plan.of.step for rolling in passes),
        windows=windows,
        levels={
            (p := rolling.plan).of.name: stocks.frame(
                p.x[:, problem.program.levels], snapshots[p.of.edges[1:] - 1]
            )
            for rolling in passes
        },
        water_values=stocks.frame(daily + 0.0, snapshots[days]),
        misses=misses,
        notes=notes + [note for plugin in problem.plugins for note in plugin.notes(last)],
        fast_path=problem.fast_path,
        steering_cost=objective - cost,
        _bound=_prover(problem, passes, objective, misses, threads),
    )


def _prover(
    problem: Problem, passes: list[RollingPass], cost: float, misses: pd.DataFrame, threads: int
) -> Callable[[], float]:
    first, last = passes[0], passes[-1]
    if not problem.is_linear or (misses["kind"] == "cycle").any():
        return lambda: -np.inf
    if np.isfinite(last.whole_gap) and misses.empty:
        return lambda: cost - last.whole_gap * abs(cost)
    return partial(
        lower_bound, last.plan, first.plan, problem.stocks, last.solver.settings, threads
    )


def window_table(passes: list[RollingPass]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "step": number,
            "start": rolling.snapshots[rolling.plan.of.edges[done.start]],
            "end": rolling.snapshots[rolling.plan.of.edges[done.stop] - 1],
            **done.record,
        }
        for number, rolling in enumerate(passes, 1)
        for done in rolling.finished
    )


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
    misses = pd.DataFrame(found, columns=_MISS_COLUMNS[:-1])
    return misses.assign(shortfall=(misses["target"] - misses["level"]).astype(float))


def _notes(windows: pd.DataFrame, misses: pd.DataFrame) -> list[Note]:
    texts = [
        f"`{miss.store}` ends the period at {miss.level:,.6g}, not at the {miss.target:,.6g} "
        + ("asked for." if miss.kind == "end" else "that its cycle began with.")
        for miss in misses[misses["kind"] != "window"].itertuples()
    ]
    for store, own in misses[misses["kind"] == "window"].groupby("store"):
        texts.append(
            f"`{store}` missed its floor at the end of {len(own)} windows, by at most "
            f"{own['shortfall'].max():,.6g}."
        )
    if len(stopped := windows[windows["status"] == "time limit"]):
        texts.append(
            f"{len(stopped)} windows stopped at the time limit, the first from "
            f"{stopped['start'].iloc[0]}, with a gap of at most {stopped['mip_gap'].max():.2%}. "
            "Each kept its best solution, and another run may differ."
        )
    return [Note("warning", text) for text in texts]
