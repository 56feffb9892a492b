"""When to stop adding cuts, and how to go on after an interruption."""

import hashlib
import logging
import time
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from headrace import __version__
from headrace.arrays import Floats
from headrace.atomic import whole_file
from headrace.water_values.sddp import Sddp

logger = logging.getLogger(__name__)

Reason = Literal["gap", "stalled", "time limit", "iteration limit"]

FORMAT = 1
_ROUND = 10  # iterations between checkpoints, and between tests of the gap
_FEWEST_ITERATIONS = 20  # for a bound to count as stalled, since early ones rise in steps
_MOST_ITERATIONS_PAST_A_STALL = 120
_MOST_PATHS_IN_FULL, _MOST_FULL_PASSES = 10_000, 30
_CONFIDENCE_Z = 1.96


@dataclass(frozen=True)
class Stop:
    """See `fit_water_values`."""

    gap: float
    time_limit_s: float | None = None
    max_iterations: int | None = None


@dataclass(frozen=True)
class Estimate:
    """A policy's expected cost, and half the width of its 95 % interval."""

    mean: float
    margin: float

    @classmethod
    def of(cls, costs: Floats) -> "Estimate":
        error = np.std(costs, ddof=1) / np.sqrt(len(costs))
        return cls(float(np.mean(costs)), float(_CONFIDENCE_Z * error))


def simulation_size(iterations: int) -> int:
    """So many paths take about a tenth of the time that the training took."""
    return int(np.clip(4 * iterations, 100, 2000))


@dataclass
class Training:
    """`bounds` and `seconds` have an entry for each iteration.

    `exact_cost` is the policy's expected cost, if its tree is small enough to follow every path.
    """

    sddp: Sddp
    stop: Stop
    folder: Path | None = None
    bounds: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    exact_cost: float | None = None
    _path_deviation: float = 0.0
    _full_passes: int = 0

    def run(self) -> Reason:
        reason, began = self._resume(), time.perf_counter()
        earlier_s = self.seconds[-1] if self.seconds else 0.0
        while reason is None:
            self.sddp.iterate(len(self.bounds))
            self._raise_bound(append=True)
            elapsed_s = time.perf_counter() - began
            self.seconds.append(earlier_s + elapsed_s)
            reason = self._converged() or self._limit_reached(elapsed_s)
            self._tell_progress(elapsed_s)
            if reason or len(self.bounds) % _ROUND == 0:
                self.sddp.restart_solvers()
                self._save(reason)
        return reason

    def _raise_bound(self, append: bool) -> None:
        bound = max([float(self.sddp.lower_bound()), *self.bounds[-1:]])
        self.bounds[len(self.bounds) - (not append) :] = [bound]

    def _limit_reached(self, elapsed_s: float) -> Reason | None:
        if len(self.bounds) >= (self.stop.max_iterations or np.inf):
            return "iteration limit"
        return "time limit" if elapsed_s >= (self.stop.time_limit_s or np.inf) else None

    @property
    def _allowed(self) -> float:
        return self.stop.gap * abs(self.bounds[-1]) + 1e-9

    @property
    def _rise(self) -> float:
        """Of the bound in the later half of the iterations: about what it has left to rise."""
        return self.bounds[-1] - self.bounds[(len(self.bounds) - 1) // 2]

    def _converged(self) -> Reason | None:
        done = len(self.bounds)
        rounds, rest = divmod(done, _ROUND)
        if rest:
            return None
        if self.sddp.tree.paths <= _MOST_PATHS_IN_FULL:
            return self._converged_on_every_path()
        has_stalled = done >= _FEWEST_ITERATIONS and self._rise <= self._allowed
        if self.sddp.risk.aversion:  # no simulation gives the cost with its risk
            return "stalled" if has_stalled else None
        count = simulation_size(done)
        could_meet_gap = _CONFIDENCE_Z * self._path_deviation / np.sqrt(count) <= self._allowed
        if not (has_stalled or (could_meet_gap and rounds.bit_count() == 1)):
            return None
        costs = np.array([path.cost for path in self.sddp.simulate(count, done)])
        self._path_deviation, cost = float(costs.std()), Estimate.of(costs)
        # A sample that happens to be cheap proves nothing.
        if max(cost.mean - self.bounds[-1], 0.0) + cost.margin <= self._allowed:
            return "gap"
        # With many stores, the bound settles long before the policy does.
        goes_on = self.is_clearly_above_bound(cost) and done < _MOST_ITERATIONS_PAST_A_STALL
        return "stalled" if has_stalled and not goes_on else None

    def is_clearly_above_bound(self, cost: Estimate) -> bool:
        """Whether a simulated cost misses the gap by more than chance."""
        return cost.mean - cost.margin - self.bounds[-1] > self._allowed

    def _converged_on_every_path(self) -> Reason | None:
        if self._rise > max(self._allowed, 1e-3 * abs(self.bounds[-1])):
            return None
        whole = self.sddp.whole_tree()
        self._full_passes += 1
        self.exact_cost = whole.mean_cost
        if whole.cost_with_risk - self.bounds[-1] <= self._allowed:
            return "gap"
        if self._full_passes >= _MOST_FULL_PASSES:
            return "stalled"
        self.exact_cost = None
        self.sddp.cut_at_every_node(whole)
        self._raise_bound(append=False)
        return None

    def _tell_progress(self, elapsed_s: float) -> None:
        done, stop = len(self.bounds), self.stop
        shares = [
            elapsed_s / (stop.time_limit_s or np.inf),
            done / (stop.max_iterations or np.inf),
            min(self._allowed / max(self._rise, 1e-12), done / _FEWEST_ITERATIONS),
        ]
        logger.debug("water values", extra={"progress": (int(100 * min(max(shares), 1)), 100)})
        if done % _ROUND == 0:
            text = "Water values: iteration %d, lower bound %.8g, after %.0f s."
            logger.info(text, done, self.bounds[-1], self.seconds[-1])

    @property
    def _file(self) -> Path | None:
        return self.folder and self.folder / f"water-values-{_fingerprint(self.sddp)}.npz"

    def _save(self, reason: Reason | None) -> None:
        if (file := self._file) is None:
            return
        met_gap = self.stop.gap if reason in ("gap", "stalled") else np.inf
        exact = np.nan if self.exact_cost is None else self.exact_cost
        numbers = [met_gap, exact, self._path_deviation, self._full_passes]
        own = {"bounds": self.bounds, "seconds": self.seconds, "numbers": numbers}
        with whole_file(file) as partial:
            np.savez(partial, allow_pickle=False, reason=reason or "", **own, **self.sddp.memory())

    def _resume(self) -> Reason | None:
        """Why the stored training needs to go no further, if so. A damaged file counts as none."""
        if (file := self._file) is None:
            return None
        try:
            with file.open("rb") as opened:
                stored = dict(np.load(opened, allow_pickle=False))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        self.sddp.recall(stored)
        self.bounds, self.seconds = stored["bounds"].tolist(), stored["seconds"].tolist()
        met_gap, exact, self._path_deviation, self._full_passes = stored["numbers"]
        logger.info("Resuming the water values after %d iterations.", len(self.bounds))
        if met_gap > self.stop.gap:
            return self._limit_reached(0.0)
        self.exact_cost = None if np.isnan(exact) else float(exact)
        return "gap" if stored["reason"] == "gap" else "stalled"


def _fingerprint(sddp: Sddp) -> str:
    """Changes with the problem and the seed, but not with when to stop."""
    tree = sddp.tree
    digest = hashlib.sha256(repr((FORMAT, __version__, sddp.risk, sddp.seed)).encode())
    arrays = [tree.first_inflow, tree.initial_levels, *tree.shapes]
    arrays += vars(tree.inflow_model).values()
    for lp in (stage.lp for stage in tree.stages):
        arrays += [lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper]
        arrays += [lp.matrix.data, lp.matrix.indices]
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()[:24]
