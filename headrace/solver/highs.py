"""A program to HiGHS, keeping the basis from one window to the next."""

import tempfile
import threading
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from headrace.arrays import Flags, Floats
from headrace.errors import InputError, SolveError
from headrace.solver.linear_program import InfeasibleError, LinearProgram, MipSearch, Result
from headrace.solver.quadratic import solve_quadratic
from headrace.solver.settings import LINOPY_OPTIONS, SolverSettings

_Status = highspy.HighsModelStatus
# Its thread pool is fixed once in a process. Without crossover, a window would hand on a state that
# is slightly infeasible, and no basis.
_IGNORED_OPTIONS = ("threads", "run_crossover", *LINOPY_OPTIONS)


class Highs:
    """Starts each linear program from the basis of the last one of its shape."""

    def __init__(self, settings: SolverSettings) -> None:
        self.settings = settings
        self._highs = self._instance()
        self._basis: highspy.HighsBasis | None = None
        self._shape = (0, 0)
        self._recalled = b""

    def _instance(self) -> highspy.Highs:
        highs = highspy.Highs()
        # Devex pricing needs no set-up from a given basis, which steepest edge does.
        defaults: dict[str, Any] = {"output_flag": False, "simplex_dual_edge_weight_strategy": 1}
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
        if search is not None:
            return self._search(lp, search)
        if lp.quadratic.any():
            return solve_quadratic(lp, self.solve)
        highs = self._instance()
        _load(highs, lp)
        warm = self._start_warm(highs, lp)
        _run(highs)
        if warm and highs.getModelStatus() not in (_Status.kOptimal, _Status.kInfeasible):
            highs.clearSolver()  # a far-off basis can be ill-conditioned
            _run(highs)
        if highs.getModelStatus() in (_Status.kNotset, _Status.kSolveError, _Status.kUnknown):
            highs.clearSolver()  # the simplex method can founder on costs of very different sizes
            highs.setOptionValue("solver", "ipm")
            _run(highs)
        _raise_unless_optimal(highs)
        basis = highs.getBasis()
        self._basis, self._shape = (basis if basis.valid else None), lp.matrix.shape
        self._highs, self._recalled = highs, b""
        solution, objective = highs.getSolution(), highs.getObjectiveValue()
        x, duals = _array(solution.col_value), _array(solution.row_dual)
        return Result(x, duals, objective, objective if basis.valid else lp.dual_bound(duals, x))

    def _start_warm(self, highs: highspy.Highs, lp: LinearProgram) -> bool:
        if lp.matrix.shape != self._shape:
            basis = self._basis_by_stages(lp)
            return basis is not None and highs.setBasis(basis) == highspy.HighsStatus.kOk
        if self._recalled:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "basis.bas")
                path.write_bytes(self._recalled)
                highs.readBasis(str(path))
            self._basis = highs.getBasis()
            highs.clearSolver()
        if self._basis is None:
            return False
        self._basis.alien = False
        return highs.setBasis(self._basis) == highspy.HighsStatus.kOk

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
            if solver._basis is None:
                return None
            parts.append(solver._basis)
        basis = highspy.HighsBasis()
        basis.col_status = [status for part in parts[::-1] for status in part.col_status]
        basis.row_status = [status for part in parts[::-1] for status in part.row_status]
        basis.valid, basis.alien = True, False
        return basis

    def _search(self, lp: LinearProgram, search: MipSearch) -> Result:
        if lp.quadratic.any():
            raise InputError(
                "HiGHS cannot solve quadratic costs together with on/off decisions. "
                "Drop `marginal_cost_quadratic`, or name another solver."
            )
        highs = self._instance()
        highs.setOptionValue("mip_rel_gap", search.gap)
        highs.setOptionValue("time_limit", search.seconds)
        if search.most_nodes is not None:
            highs.setOptionValue("mip_max_nodes", search.most_nodes)
        _load(highs, lp, search.integer)
        if search.start is not None:
            highs.setSolution(len(lp.cost), np.arange(len(lp.cost), dtype=np.int32), search.start)
        _run(highs)
        info = highs.getInfo()
        stopped = highs.getModelStatus() in (_Status.kTimeLimit, _Status.kSolutionLimit)
        if not (stopped and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            _raise_unless_optimal(highs)
        x = _array(highs.getSolution().col_value)
        status: Any = "time limit" if highs.getModelStatus() == _Status.kTimeLimit else "optimal"
        return Result(x, np.empty(0), info.objective_function_value, info.mip_dual_bound, status)

    def memory(self) -> bytes:
        if self._basis is None:
            return b""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "basis.bas")
            self._highs.writeBasis(str(path))
            return np.array(self._shape, np.int64).tobytes() + path.read_bytes()

    def recall(self, memory: bytes) -> None:
        self._basis, self._recalled = None, memory[16:]
        rows, columns = np.frombuffer(memory[:16], np.int64) if memory else (0, 0)
        self._shape = int(rows), int(columns)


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
