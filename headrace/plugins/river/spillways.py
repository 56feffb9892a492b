"""A spillway's ratings as rows, and the search that makes a window keep them exactly.

The spill lies between two curves against the storage. Neither need be convex: a crest passes
nothing up to its level, and then much. So the rows first hold the curves' hulls, which no schedule
can break. If a solution then lies between a hull and its curve, its water is routed over the real
spillway. Each step's rows become lines that lie within the curves and touch them at that routed
storage, and the window is solved again, until nothing moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.horizon.program import Program, ProgramData, Term
from headrace.horizon.windows.window import Solution, Window
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.linearisation import hull
from headrace.river.spillway import Spillway
from headrace.solver import InfeasibleError

SPILLWAY = "Hydro-spillway"
_SIGNS = {"most": 1.0, "least": -1.0}
_ROUNDS, _TRIES_TO_IMPROVE = 40, 8
_EXACT_PU = 1e-7  # of the greatest spill
_MARKUP, _ESCALATION, _MOST_MARKUP = 10.0, 30.0, 1e6
_STEPS_OF_GAIN = 24  # over which water that is spilled early may save a cost
_NO_GAIN = 1e-7  # of the objective


@dataclass(frozen=True, eq=False)
class _Side:
    """`sign` times the spill is at most a function that is straight between `knots`."""

    sign: float
    knots: Floats
    values: Floats

    @classmethod
    def both(cls, spillway: Spillway) -> dict[str, "_Side"]:
        knots = np.array(spillway.storage_hm3)
        return {
            side: cls(sign, knots, sign * np.array(getattr(spillway, f"{side}_m3s")))
            for side, sign in _SIGNS.items()
        }

    @property
    def slopes(self) -> Floats:
        return np.diff(self.values) / np.diff(self.knots)

    @property
    def bends(self) -> Floats:
        """How much the slope rises at the start of each segment."""
        bends = np.diff(self.slopes, prepend=self.slopes[0])
        return np.where(np.abs(bends) > 1e-9 * np.abs(self.slopes).max(), bends, 0.0)

    @property
    def lines(self) -> int:
        return 1 + int((self.bends < 0).sum())

    def outer(self) -> tuple[Floats, Floats]:
        """Slopes and intercepts of the hull. The last line is repeated to fill the rows."""
        corners = np.unique(hull(self.knots[:, None], self.values[:, None], self.lines)[0])
        x, y = self.knots[corners], self.values[corners]
        slopes = np.diff(y) / np.diff(x)
        line = np.minimum(np.arange(self.lines), len(slopes) - 1)
        return slopes[line], (y[:-1] - slopes * x[:-1])[line]

    def inner(self, segment: Ints) -> tuple[Floats, Floats]:
        """By step, lines that keep every downward bend, and the upward ones up to a segment."""
        bends, starts = self.bends, self.knots[:-1]
        down = np.flatnonzero(bends < 0)
        first = self.slopes[0], self.values[0] - self.slopes[0] * self.knots[0]
        slopes, intercepts = (
            own
            + np.append(0.0, change[down].cumsum())
            + (change * (bends > 0)).cumsum()[segment, None]
            for own, change in zip(first, (bends, -bends * starts), strict=True)
        )
        return slopes, intercepts

    def segment(self, storage_hm3: Floats) -> Ints:
        """Named by its last upward bend, since the lines are the same up to the next."""
        starts = np.append(0, np.flatnonzero(self.bends > 0))
        return starts[np.maximum(np.searchsorted(self.knots[starts], storage_hm3) - 1, 0)]


def _row_names(name: str, side: str, lines: int) -> list[str]:
    return [f"{name} {side}{line + 1}" for line in range(lines)]


def with_spillway(program: Program, name: str, spillway: Spillway) -> Program:
    """The hulls, and a column for each by which `Spillways` lets its own lines be broken."""
    storage, spill = program.column("Store-e", [name]), program.column("Link-p", [f"{name} spill"])
    bypass_m3s = program.lower.items(spill)
    for key, side in _Side.both(spillway).items():
        program = program.with_columns(SPILLWAY, [f"{name} {key}"], upper=0.0, steering=True)
        slack, (slopes, intercepts) = program.column(SPILLWAY, [f"{name} {key}"]), side.outer()
        factors = ((spill, side.sign), (storage, -slopes), (slack, -1.0))
        terms = [Term(column.repeat(side.lines), factor) for column, factor in factors]
        upper = intercepts + side.sign * bypass_m3s
        program = program.with_rows(SPILLWAY, _row_names(name, key, side.lines), terms, upper=upper)
    return program


@dataclass(frozen=True, eq=False)
class SpillwayRows:
    """One side of a spillway in a program. `entries` are those of the storage in its `rows`."""

    reservoir: str
    spillway: Spillway
    side: _Side
    storage: int
    spill: int
    slack: int
    rows: Ints
    entries: Ints


def locate_spillway(program: Program, name: str, spillway: Spillway) -> list[SpillwayRows]:
    (storage,), (spill,) = (
        program.column("Store-e", [name]),
        program.column("Link-p", [f"{name} spill"]),
    )
    found = []
    for key, side in _Side.both(spillway).items():
        rows = program.row(SPILLWAY, _row_names(name, key, side.lines))
        (slack,), entries = (
            program.column(SPILLWAY, [f"{name} {key}"]),
            program.entry(rows, storage),
        )
        found.append(SpillwayRows(name, spillway, side, storage, spill, slack, rows, entries))
    return found


Segments = dict[SpillwayRows, Ints]


@dataclass(eq=False)
class Spillways:
    """The spillways of a window of the last pass, whose `data` it edits.

    Attributes
    ----------
    given
        The window's data as it was.
    segments
        For each side whose hull has not done, the segment that each step's lines touch.
    """

    window: Window
    given: ProgramData
    sides: list[SpillwayRows]
    segments: Segments = field(default_factory=dict)
    markup: float = _MARKUP
    tries_to_improve: int = _TRIES_TO_IMPROVE

    def excess_m3s(self, own: SpillwayRows, x: Floats) -> Floats:
        """How far each step's spill is beyond one of its curves."""
        side, spill_m3s = own.side, x[:, own.spill] - self.given.lower[:, own.spill]
        excess = side.sign * spill_m3s - np.interp(x[:, own.storage], side.knots, side.values)
        return np.where(excess > self._tolerance_m3s(own), excess, 0.0)

    def error_m3s(self, x: Floats) -> float:
        return float(max((self.excess_m3s(own, x).max() for own in self.sides), default=0.0))

    def kept(self, solve: Callable[[], Solution]) -> Solution:
        """A solution that keeps the ratings. `solve` solves the window as it stands."""
        self._set(self.segments)
        solution = solve()
        best: tuple[Solution, Segments] | None = None
        for _ in range(_ROUNDS):
            is_exact = not self.error_m3s(solution.x)
            if is_exact:
                gain = best[0].objective - solution.objective if best else np.inf
                if gain <= _NO_GAIN * abs(solution.objective):
                    break
                best = solution, self.segments
            moved = self._next_segments(solution, only_binding=is_exact)
            is_stuck = moved.keys() == self.segments.keys() and all(
                (segments == self.segments[own]).all() for own, segments in moved.items()
            )
            if is_exact:
                pays_slack = any(solution.x[:, own.slack].max() > 1e-6 for own in self.segments)
                if is_stuck or not (pays_slack or self.tries_to_improve > 0):
                    break
                self.tries_to_improve -= not pays_slack
            if is_stuck:
                if self.markup > _MOST_MARKUP:
                    break
                self.markup *= _ESCALATION
            self._set(moved)
            solution = solve()
        if best is None:
            self.markup = _MARKUP
            raise InfeasibleError("No schedule was found that keeps the spillways' ratings.")
        self._set(best[1])
        return best[0]

    def release(self) -> None:
        """Go back to the hulls."""
        data, given = self.window.data, self.given
        for own in self.segments:
            data.coefficient[:, own.entries] = given.coefficient[:, own.entries]
            data.row_upper[:, own.rows] = given.row_upper[:, own.rows]
            data.upper[:, own.slack] = data.cost[:, own.slack] = 0.0
        self.segments = {}

    def _set(self, segments: Segments) -> None:
        self.release()
        data, self.segments = self.window.data, segments
        for own, segment in segments.items():
            slopes, intercepts = own.side.inner(segment)
            data.coefficient[:, own.entries] = -slopes
            bypass_m3s = self.given.lower[:, [own.spill]]
            data.row_upper[:, own.rows] = intercepts + own.side.sign * bypass_m3s
            data.upper[:, own.slack], data.cost[:, own.slack] = np.inf, self._price_of_slack()

    def _price_of_slack(self) -> Floats:
        """Above what a m³/s could save, at first; `markup` rises if it was not."""
        prices = [np.abs(targets.price).max(initial=0) for targets in self.window.targets]
        per_hm3 = max(1.0, _STEPS_OF_GAIN * np.abs(self.given.cost).max(), *prices)
        return self.markup * per_hm3 * self._hm3_per_m3s

    def _next_segments(self, solution: Solution, only_binding: bool) -> Segments:
        """Those of the routed storage. Where a step is held at a bend, the other side of it."""
        moved = {}
        for own in self.sides:
            if own not in self.segments and not self.excess_m3s(own, solution.x).any():
                continue
            storage_hm3 = self._routed_hm3(own, solution.x)
            margin = self._tolerance_m3s(own) / max(np.abs(own.side.slopes).max(), 1e-9)
            below, above = (own.side.segment(storage_hm3 + by) for by in (-margin, margin))
            now = self.segments.get(own, below)
            binds = (np.abs(solution.duals[:, own.rows]).max(axis=1) > 1e-6) & (
                own in self.segments
            )
            held = (only_binding | ((now >= below) & (now <= above))) & ~binds
            moved[own] = np.where(held, now, np.where(now == below, above, below))
        return moved

    def _routed_hm3(self, own: SpillwayRows, x: Floats) -> Floats:
        """The storage if all other flows stay, and the spillway comes as near to `x` as it can."""
        from headrace.river.physics.kernels import spill_m3s  # Numba is slow to load

        planned, routed = x[:, own.storage], np.empty(len(x))
        spilled = x[:, own.spill] - self.given.lower[:, own.spill]
        lowest, highest, ahead_hm3 = own.side.knots[0], own.side.knots[-1], 0.0
        for step, volume in enumerate(self._hm3_per_m3s):
            wanted = spilled[step] + ahead_hm3 / volume
            held = planned[step] + wanted * volume
            end = held - spill_m3s(own.spillway.packed, wanted, held, volume) * volume
            routed[step] = min(max(end, lowest), highest)
            ahead_hm3 = routed[step] - planned[step]
        return routed

    @property
    def _hm3_per_m3s(self) -> Floats:
        return self.window.program.hours[self.window.start : self.window.stop] * HM3_PER_M3S_HOUR

    @staticmethod
    def _tolerance_m3s(own: SpillwayRows) -> float:
        return _EXACT_PU * own.spillway.most_m3s[-1] + 1e-5
