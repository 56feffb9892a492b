"""What a solve reports, besides the result tables of the network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from headrace.horizon.passes.plan import cuts
from headrace.horizon.passes.proof import MISS_COLUMNS, Proof, proven_gap
from headrace.horizon.passes.rolling import RollingPass
from headrace.horizon.settings import WARNED_GAP, Step
from headrace.notes import Note

_MOST_VARIABLES_PROVEN_UNASKED = 400_000  # of a river, whose bound then takes as long as its solve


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
    bound_is_slow
        Whether this is a large river for which no gap was asked, so that reading `lower_bound`
        may take longer than the solve did.
    """

    cost: float
    steps: tuple[Step, ...] = field(default=(), repr=False)
    windows: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    levels: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    water_values: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    misses: pd.DataFrame = field(
        default_factory=partial(pd.DataFrame, columns=MISS_COLUMNS), repr=False
    )
    notes: list[Note] = field(default_factory=list)
    fast_path: bool = field(default=False, repr=False)
    steering_cost: float = field(default=0.0, repr=False)
    bound_is_slow: bool = field(default=False, repr=False)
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


def report(proof: Proof, gap: float | None, seeks_optimum: bool = True) -> Run:
    """The run of a solved schedule, with a warning if it is not proven to be within `gap`."""
    problem, passes = proof.problem, proof.passes
    plan, stocks, snapshots = passes[-1].plan, problem.stocks, problem.network.snapshots
    cost = float(problem.program.cost_by_step(plan.x).sum())
    windows, misses = window_table(passes), proof.misses
    days = cuts(problem.clock_h, 24.0)[:-1]
    hours = problem.program.hours[:, None]
    values = plan.duals[:, stocks.table["row"].to_numpy(int)]
    daily = np.add.reduceat(values * hours, days) / np.add.reduceat(hours, days)
    last = windows[windows["step"] == len(passes)]
    notes = [*problem.notes, *_notes(last, misses)]
    notes += _doubts(proof, gap) if seeks_optimum else []
    is_large_river = not problem.is_linear and plan.x.size > _MOST_VARIABLES_PROVEN_UNASKED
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
        steering_cost=proof.objective - cost,
        bound_is_slow=gap is None and is_large_river,
        _bound=proof.bound if seeks_optimum else lambda: -np.inf,
    )


def window_table(passes: Sequence[RollingPass]) -> pd.DataFrame:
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


def _doubts(proof: Proof, asked: float | None) -> list[Note]:
    """What keeps a user from taking the schedule for the optimum."""
    texts = []
    if proof.ran_short:
        texts.append(
            f"Load is shed that `{proof.ran_short[0]}` might have served, had the windows before "
            "kept more of it. Method `perfect` shows whether it could."
        )
    is_linear = proof.problem.is_linear
    # The bound of a river is loose by itself, so it raises no doubt unless a gap was asked for.
    tolerated = min(WARNED_GAP if asked is None else asked, WARNED_GAP) if is_linear else asked
    if proof.problem.expected is not proof.problem.program:  # it is not meant to have foresight
        tolerated = asked
    if tolerated is not None and not proof.proves(tolerated):
        bound = proof.bound()
        reached = proven_gap(proof.objective, bound) if np.isfinite(bound) else None
        excess = f"{proof.objective - bound:,.6g}" if reached is None else f"{100 * reached:.3g} %"
        doubt = f"may be up to {excess} above" if np.isfinite(bound) else "is not proven to be near"
        cure = (
            "The default method with `gap: 0.01` goes on to a closer proof."
            if asked is None
            else f"A gap of {100 * asked:.3g} % was asked for."
        )
        if not is_linear:
            cure += " With head-dependent plants the bound is loose, and the cost is mostly nearer."
        texts.append(f"The cost {doubt} the optimum with perfect foresight. {cure}")
    return [Note("warning", text) for text in texts]
