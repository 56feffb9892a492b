"""A program to HiGHS, keeping the basis from one window to the next."""

import json
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from headrace.arrays import Flags, Floats, Ints
from headrace.errors import InputError, SolveError
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result
from headrace.solver.quadratic import solve_quadratic
from headrace.solver.reduction import Reduction, Rows
from headrace.solver.settings import LINOPY_OPTIONS, SolverSettings

_Status, _Basis = highspy.HighsModelStatus, highspy.HighsBasisStatus
_STATUSES = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], object)  # as in `crash`
# Threads are Headrace's to share out. Without crossover, a window would hand on a state that is
# slightly infeasible, and no basis.
_IGNORED_OPTIONS = ("threads", "run_crossover", *LINOPY_OPTIONS)
_PRICING, _DEVEX, _STEEPEST_EDGE = "simplex_dual_edge_weight_strategy", 1, 2
_ALWAYS_SCALED = {"simplex_scale_strategy": 3}
_COLD_START_COLUMNS = 12_000  # with commitment, beyond which another window's basis only misleads
_MOST_GROWTH = 4  # of a program's coefficients, by the limits of its lines


class Highs:
    """Starts each linear program from its guess, or the basis of the last one of its shape.

    One that differs from the last only in its bounds is changed in place.
    """

    def __init__(self, settings: SolverSettings) -> None:
        self.settings = settings
        self._instance()  # refuses bad options at once
        self._last: _Loaded | None = None
        self._recalled = _Memory()
        self._reduces_grid = True

    def _instance(self, steepest_edge: bool = False) -> highspy.Highs:
        highs = highspy.Highs()
        # Devex pricing needs no set-up from a given basis. Steepest edge does, but from cold it
        # takes a third of the iterations where there is commitment.
        defaults: dict[str, Any] = {"output_flag": False, _PRICING: _DEVEX}
        if steepest_edge:
            defaults |= {_PRICING: _STEEPEST_EDGE, "presolve": "off", **_ALWAYS_SCALED}
        options = self.settings.options
        if options.get("log_fn") or options.get("log_to_console"):
            log_file = str(options.get("log_fn") or "")
            defaults |= {"output_flag": True, "log_to_console": False, "log_file": log_file}
        for name, value in {**defaults, **options}.items():
            refused = name not in _IGNORED_OPTIONS and (
                highs.setOptionValue(name, value) == highspy.HighsStatus.kError
            )
            if refused:
                raise InputError(
                    f"solver_options: HiGHS does not take `{name}: {value}`. "
                    "Check the name and the value, or give the `solver_name` that it is meant for."
                )
        return highs

    def solve(self, lp: LinearProgram, search: MipSearch | None = None) -> Result:
        if search is None and lp.quadratic.any():
            return solve_quadratic(lp, self.solve)
        try:
            return self._solve_linear(lp) if search is None else self._search(lp, search)
        except _CongestedError:
            self._reduces_grid, self._last = False, None
            return self.solve(lp, search)

    def _solve_linear(self, lp: LinearProgram) -> Result:
        loaded = self._last
        if loaded and loaded.reduction.fits(lp):
            loaded.set_bounds(lp)
        else:
            loaded = self._loaded(lp)
        highs, reduction = loaded.highs, loaded.reduction
        while True:
            _run_to_optimum(highs)
            loaded.raise_unless_optimal()
            solution = highs.getSolution()
            x = reduction.solution(_array(solution.col_value))
            if not loaded.watch(reduction.to_watch(x)):
                break
        loaded.near_limit = reduction.near_limit(x)
        self._last, self._recalled = loaded, _Memory()
        objective, duals = highs.getObjectiveValue(), reduction.duals(_array(solution.row_dual))
        has_basis = highs.getInfo().basis_validity == highspy.kBasisValidityValid
        return Result(x, duals, objective, objective if has_basis else lp.dual_bound(duals, x))

    def _loaded(self, lp: LinearProgram) -> "_Loaded":
        """With the last basis if it fits, and the limits of the lines that were then near them."""
        reduction = Reduction(lp, self._reduces_grid)
        memory = self._last.memory() if self._last else self._recalled
        core, commits = reduction.core, bool(lp.structure and lp.structure.has_commitment)
        is_alike = memory.shape == (*core.matrix.shape, reduction.flows)
        is_cold = commits and (not is_alike or len(core.cost) > _COLD_START_COLUMNS)
        loaded = _Loaded(self._instance(steepest_edge=is_cold), reduction)
        if lp.guess is not None:
            watched = loaded.watch(reduction.guessed_limits())
            if not is_cold:
                loaded.start_from(_basis(*reduction.guessed_basis(watched)))
        elif is_cold:
            loaded.watch(memory.near_limit[memory.near_limit < reduction.flows])
        elif is_alike:
            loaded.watch(memory.watched)
            loaded.start_from(memory.basis or _read_basis(loaded.highs, memory.basis_file))
            loaded.stop_watching(~np.isin(memory.watched, memory.near_limit))
        elif basis := self._basis_by_stages(core):
            loaded.start_from(basis)
        return loaded

    def _basis_by_stages(self, lp: LinearProgram) -> highspy.HighsBasis | None:
        """From cold, the time of a long problem grows with the square of its length.

        Stages that are solved backwards, each at the prices of the next, give a basis in which only
        the seams are wrong.
        """
        if not lp.stages or self.settings.options.get("solver", "simplex") != "simplex":
            return None
        solver, duals, parts = Highs(self.settings), np.zeros(len(lp.row_lower)), []
        for rows, columns in lp.stages_backwards():
            try:
                duals[rows] = solver.solve(lp.part(rows, columns, duals)).duals
            except SolveError:
                return None
            assert solver._last
            parts.append(solver._last.highs.getBasis())
            if not parts[-1].valid:
                return None
        basis = highspy.HighsBasis()
        basis.col_status = [status for part in parts[::-1] for status in part.col_status]
        basis.row_status = [status for part in parts[::-1] for status in part.row_status]
        basis.valid = True
        return basis

    def _search(self, lp: LinearProgram, search: MipSearch) -> Result:
        if lp.quadratic.any():
            raise InputError(
                "HiGHS cannot solve quadratic costs together with on/off decisions. "
                "Drop `marginal_cost_quadratic`, or name another solver."
            )
        highs, reduction = self._instance(), Reduction(lp, self._reduces_grid)
        highs.setOptionValue("mip_rel_gap", search.gap)
        if search.most_nodes is not None:
            highs.setOptionValue("mip_max_nodes", search.most_nodes)
        loaded = _Loaded(highs, reduction, search.integer[reduction.columns])
        if self._last and self._last.reduction.flows == reduction.flows:
            loaded.watch(self._last.reduction.watched)
        deadline, bound = time.monotonic() + search.seconds, -np.inf
        while True:
            highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 1.0))
            if search.start is not None:
                start = reduction.reduced(search.start)
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            _run(highs)
            info, status = highs.getInfo(), highs.getModelStatus()
            stopped = status in (_Status.kTimeLimit, _Status.kSolutionLimit)
            if not (stopped and info.primal_solution_status == highspy.kSolutionStatusFeasible):
                loaded.raise_unless_optimal()
            x = reduction.solution(_array(highs.getSolution().col_value))
            objective, bound = info.objective_function_value, max(bound, info.mip_dual_bound)
            if not loaded.watch(reduction.to_watch(x)):
                ended: Any = "time limit" if status == _Status.kTimeLimit else "optimal"
                return Result(x, np.empty(0), objective, bound, ended)

    def memory(self) -> bytes:
        """The shape, a line of JSON if there is a grid, and the basis as HiGHS writes it."""
        if self._last is None or not (memory := self._last.memory()).basis:
            return b""
        rows, columns, flows = memory.shape
        grid = [flows, memory.watched.tolist(), memory.near_limit.tolist(), self._reduces_grid]
        line = json.dumps(grid).encode() + b"\n" if flows or not self._reduces_grid else b""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "basis.bas")
            self._last.highs.writeBasis(str(path))
            return np.array([rows, columns], np.int64).tobytes() + line + path.read_bytes()

    def recall(self, memory: bytes) -> None:
        self._last, self._recalled = None, _Memory()
        if not memory:
            return
        (rows, columns), file = np.frombuffer(memory[:16], np.int64), memory[16:]
        flows, watched, near_limit = 0, [], []
        if file.startswith(b"["):
            line, _, file = file.partition(b"\n")
            flows, watched, near_limit, self._reduces_grid = json.loads(line)
        cells = np.array(watched, int), np.array(near_limit, int)
        self._recalled = _Memory((int(rows), int(columns), flows), *cells, basis_file=file)


class _CongestedError(Exception):
    """So many lines are at their limits that the grid is quicker to solve as it was stated."""


@dataclass(frozen=True)
class _Memory:
    """What the next program starts from. `shape` is its rows, its columns and its flows."""

    shape: tuple[int, ...] = ()
    watched: Ints = field(default_factory=lambda: np.empty(0, int))
    near_limit: Ints = field(default_factory=lambda: np.empty(0, int))
    basis: highspy.HighsBasis | None = None
    basis_file: bytes = b""


class _Loaded:
    """A reduced program in HiGHS."""

    def __init__(
        self, highs: highspy.Highs, reduction: Reduction, integer: Flags | None = None
    ) -> None:
        self.highs, self.reduction, self.near_limit = highs, reduction, np.empty(0, int)
        core = reduction.core
        self._bounds = (core.lower, core.upper), (core.row_lower, core.row_upper)
        _load(highs, core, integer)

    def start_from(self, basis: highspy.HighsBasis) -> None:
        if basis.valid:
            basis.alien = False
            self.highs.setBasis(basis)

    def set_bounds(self, lp: LinearProgram) -> None:
        bounds = self.reduction.bounds(lp), self.reduction.row_bounds(lp)
        highs: Any = self.highs  # its type stubs lack the second
        changes = highs.changeColsBounds, highs.changeRowsBounds
        for change, (lower, upper), old in zip(changes, bounds, self._bounds, strict=True):
            if len(at := np.flatnonzero((lower != old[0]) | (upper != old[1]))):
                change(len(at), at.astype(np.int32), lower[at], upper[at])
        self._bounds = bounds

    def watch(self, cells: Ints) -> Rows | None:
        """Add the limits of some flows, and return their rows if there were any."""
        reduction = self.reduction
        if not len(cells):
            return None
        added = reduction.coefficients_of(len(reduction.watched) + len(cells))
        if added > _MOST_GROWTH * reduction.lp.matrix.nnz:
            raise _CongestedError
        block, lower, upper = reduction.watch(cells)
        entries = block.indptr[:-1], block.indices, block.data
        self.highs.addRows(len(cells), lower, upper, block.nnz, *entries)
        return block, lower, upper

    def stop_watching(self, which: Flags) -> None:
        if which.any():
            rows = len(self.reduction.core.row_lower) + np.flatnonzero(which)
            self.highs.deleteRows(len(rows), rows.astype(np.int32))
            self.reduction.watched = self.reduction.watched[~which]

    def raise_unless_optimal(self) -> None:
        unlimited = _Status.kUnbounded, _Status.kUnboundedOrInfeasible
        if self.reduction.flows and self.highs.getModelStatus() in unlimited:
            raise _CongestedError  # the lines may be all that limits the cost
        _raise_unless_optimal(self.highs)

    def memory(self) -> _Memory:
        reduction, basis = self.reduction, self.highs.getBasis()
        if not basis.valid:
            return _Memory()
        shape = *reduction.core.matrix.shape, reduction.flows
        return _Memory(shape, reduction.watched, self.near_limit, basis)


def _basis(columns: Ints, rows: Ints) -> highspy.HighsBasis:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = _STATUSES[columns].tolist(), _STATUSES[rows].tolist()
    basis.valid = True
    return basis


def _read_basis(highs: highspy.Highs, file: bytes) -> highspy.HighsBasis:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "basis.bas")
        path.write_bytes(file)
        highs.readBasis(str(path))
    basis = highs.getBasis()
    highs.clearSolver()
    return basis


def _run_to_optimum(highs: highspy.Highs) -> None:
    was_warm = highs.getBasis().valid
    _run(highs)
    if was_warm and highs.getModelStatus() not in (_Status.kOptimal, _Status.kInfeasible):
        highs.clearSolver()  # a far-off basis can be ill-conditioned
        _run(highs)
    if highs.getModelStatus() in (_Status.kNotset, _Status.kSolveError, _Status.kUnknown):
        highs.clearSolver()  # the simplex method can founder on costs of very different sizes
        highs.setOptionValue("solver", "ipm")
        _run(highs)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _load(highs: highspy.Highs, lp: LinearProgram, integer: Flags | None = None) -> None:
    rows, columns = lp.matrix.shape
    whole = np.zeros(columns, np.int32) if integer is None else integer.astype(np.int32)
    model: tuple[Any, ...] = (
        *(columns, rows, lp.matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
        *(0.0, lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(lp.matrix.indptr, lp.matrix.indices, lp.matrix.data, whole),
    )
    if highs.passModel(*model) == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the problem. Look for infinite or huge inputs.")


def _run(highs: highspy.Highs) -> None:
    """Solve on another thread, so that Ctrl-C is heard during a long solve."""
    highs.setOptionValue("threads", 1)  # a new thread gets a pool of its own
    worker = threading.Thread(target=highs.run, daemon=True)
    worker.start()
    try:
        worker.join()
    except KeyboardInterrupt:
        # Asking at every iteration from the start would slow each solve down.
        highs.HandleUserInterrupt = True
        highs.cancelSolve()
        worker.join(timeout=3)
        raise


def _raise_unless_optimal(highs: highspy.Highs) -> None:
    status = highs.getModelStatus()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        raise InfeasibleError("The problem has no solution.")
    if status == _Status.kUnbounded:
        raise SolveError("The cost has no lower limit. Look for unlimited assets that earn money.")
    if status == _Status.kTimeLimit:
        raise SolveError("HiGHS found no solution within its time limit. Raise the limit.")
    if status != _Status.kOptimal:
        raise SolveError(
            f"HiGHS stopped with `{highs.modelStatusToString(status)}`. "
            "Check `solver_options`, and look for inputs of very different sizes."
        )
