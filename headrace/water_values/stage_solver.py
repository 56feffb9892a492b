"""One stage in a solver that stays warm, with only those cuts loaded that have lately mattered."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from headrace.arrays import Floats, Ints
from headrace.solver.loaded import LoadedProgram
from headrace.water_values.cuts import Planes
from headrace.water_values.stages import Stage

_LOADED_CUTS = 60


@dataclass(frozen=True)
class Units:
    """A solver's tolerances are absolute, so amounts count in lots, and the future in prices."""

    lot: float
    price: float


class StageSolver:
    """Minimises a stage's cost plus the future cost that `cuts` give to what it leaves.

    A *situation* is all that the stage is given: its incoming levels, its inflow by block, and the
    inflow model's state after it. The least cost is a convex function of that vector.

    Parameters
    ----------
    tolerance
        By what share of the future cost a solution may break a cut that is not loaded.
    loaded
        The cuts to begin with.
    """

    def __init__(
        self, stage: Stage, cuts: Planes | None, units: Units, tolerance: float, loaded: Ints
    ) -> None:
        self._stage, self._cuts, self._units, self._tolerance = stage, cuts, units, tolerance
        lp, free = stage.lp, 0.0 if cuts is None else np.inf
        bounds = ("lower", "upper", "row_lower", "row_upper")
        lp = replace(lp, **{name: getattr(lp, name) / units.lot for name in bounds})
        no_rows = sparse.csc_array((len(lp.row_lower), 1))
        future = (np.array([value]) for value in (units.price, -free, free))
        self._program = LoadedProgram(lp.with_columns(no_rows, *future))
        self._levels = len(stage.incoming)
        self._given = self._levels + len(stage.inflow)
        self._bounded = np.r_[stage.incoming, stage.inflow, stage.capped].astype(np.int32)
        self._bounded_by = np.r_[: self._given, self._levels + stage.capped_by]
        self._is_fixed = np.r_[np.ones(self._given, bool), stage.forced]
        self._in_cuts = np.append(stage.outgoing, len(lp.cost))
        self._loaded, self._used_at = np.empty(0, int), np.empty(0, int)
        self._solves = 0
        if cuts is not None and len(loaded):
            self._load(loaded, cuts.intercepts)

    @property
    def loaded(self) -> Ints:
        """The cuts in the solver, those that mattered last at the end."""
        return self._loaded[np.argsort(self._used_at, kind="stable")]

    def solve(self, situation: Floats) -> float:
        """The least cost, now and later. Sets `levels` and `future_cost`."""
        program, cuts, lot = self._program, self._cuts, self._units.lot
        upper = situation[self._bounded_by] / lot
        program.set_bounds(self._bounded, upper * self._is_fixed, upper)
        self._solves += 1
        inflow_state = situation[self._given :]
        value = self._run() if cuts is None else self._solve_with_cuts(cuts, inflow_state)
        return value * lot + self._stage.constant

    def _run(self) -> float:
        value = self._program.solve()
        found = self._program.values(self._in_cuts.tolist()) * self._units.lot
        self.levels, self.future_cost = found[:-1], found[-1] * self._units.price
        return value

    def _solve_with_cuts(self, cuts: Planes, inflow_state: Floats) -> float:
        """Load the cut that the solution breaks most, until it breaks none."""
        program, money = self._program, self._units.lot * self._units.price
        self._unload_idle_cuts()
        by_level, intercepts = cuts.slopes[:, : self._levels], cuts.intercepts
        if len(inflow_state):
            intercepts = intercepts + cuts.slopes[:, self._levels :] @ inflow_state
            program.set_added_lower(intercepts[self._loaded] / money)
        if not len(self._loaded):
            self._load(np.array([len(cuts) - 1]), intercepts)
        while True:
            value = self._run()
            heights = intercepts + by_level @ self.levels
            worst = int(heights.argmax())
            broken_by = heights[worst] - self.future_cost
            if broken_by <= self._tolerance * abs(heights[worst]) or worst in self._loaded:
                break
            self._load(np.array([worst]), intercepts)
        self._cut_duals = program.added_duals()
        self._used_at[self._cut_duals != 0] = self._solves
        return value

    def _load(self, which: Ints, intercepts: Floats) -> None:
        assert self._cuts is not None
        lot, price = self._units.lot, self._units.price
        rows = np.ones((len(which), self._levels + 1))
        rows[:, :-1] = self._cuts.slopes[which, : self._levels] / -price
        self._program.add_rows(self._in_cuts, rows, intercepts[which] / (lot * price))
        self._loaded = np.append(self._loaded, which)
        self._used_at = np.append(self._used_at, [self._solves] * len(which))

    def _unload_idle_cuts(self) -> None:
        if len(self._loaded) > 1.25 * _LOADED_CUTS:
            idle = np.sort(np.argsort(self._used_at, kind="stable")[:-_LOADED_CUTS])
            self._program.drop_rows(idle)
            self._loaded, self._used_at = (
                np.delete(a, idle) for a in (self._loaded, self._used_at)
            )

    def slopes(self) -> Floats:
        """How the last least cost changes with each part of its situation."""
        duals = self._program.reduced_costs(self._bounded.tolist())
        duals = np.where(self._is_fixed, duals, np.minimum(duals, 0.0))
        slopes = np.bincount(self._bounded_by, duals).astype(float)
        if self._cuts is None:
            return slopes
        by_inflow_state = self._cut_duals @ self._cuts.slopes[self._loaded, self._levels :]
        return np.append(slopes, by_inflow_state / self._units.price)

    def emergency_cost(self) -> float:
        """What the last solution paid for water that was not there."""
        columns = self._stage.emergency
        used = self._program.values(columns.tolist())
        return float(used @ self._stage.lp.cost[columns]) * self._units.lot
