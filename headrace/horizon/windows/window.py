"""Some steps of a program, cut out with the state that they inherit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program import Program, ProgramData
from headrace.horizon.program.structure import structure_over
from headrace.solver import LinearProgram, Solver
from headrace.solver.crash import marked_at_bounds
from headrace.solver.integers import MipResult, improve, solve_mip

_LEAST_STAGE_STEPS, _FEWEST_STAGES, _MOST_STAGES = 90, 4, 24
# Most windows of a program have the same coefficients, and so the same matrix.
_LAST_MATRIX: WeakKeyDictionary[Program, tuple[Floats, sparse.csc_array]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Targets:
    """Values that columns should take, and the price of leaving them.

    Each target has segments on either side: `width` is how far a segment reaches, and `price` what
    a unit in it costs. All have one row a target, and the last two have one column a segment.
    """

    step: Ints  # within the window
    column: Ints
    value: Floats
    width: Floats  # negative for a shortfall, positive for a surplus
    price: Floats


@dataclass
class Solution:
    """A window's solution, as tables of steps by columns or rows.

    `duals` are those with every decision fixed, and `relaxed_duals` those with none. `measures` are
    figures for this window's row of `Run.windows`. `cost_of_decisions` is how far the objective
    lies above that of the relaxation.
    """

    x: Floats
    duals: Floats
    relaxed_duals: Floats
    objective: float
    status: str = "optimal"
    measures: dict[str, float] = field(default_factory=dict)
    cost_of_decisions: float = 0.0


@dataclass
class Window:
    """Steps `start` to `stop` of a program. Edit `data`, and `solve` as often as needed.

    Attributes
    ----------
    history
        The solution of the `program.reach` steps before `start`.
    edges
        The snapshot at which each step begins, and the one after the last step.
    keep
        How many steps will be kept; the others are look-ahead.
    final
        Whether this is the last pass, in full detail. The passes above are coarser and relaxed.
    closed
        Whether this is the whole period, with its cycles free to start anywhere.
    violation_price
        For each row, what it costs to break it by one unit; NaN where it may not be broken.
    scarcity_price
        A price of a MWh above any real use of it, and below that of unserved load.
    typical_cost
        What a window of this length costs on average over the period; 0 if that is not known.
    extensions
        Each adds columns and rows that belong to no step, such as the cuts on a future cost.
    guess
        A table like `data.lower` for the solver to start from; see `LinearProgram`.
    """

    program: Program
    start: int
    stop: int
    data: ProgramData
    history: Floats
    edges: Ints
    keep: int
    final: bool
    closed: bool
    solver: Solver
    targets: list[Targets] = field(default_factory=list)
    violation_price: Floats | None = None
    scarcity_price: float = np.inf
    typical_cost: float = 0.0
    extensions: list[Callable[[LinearProgram], LinearProgram]] = field(default_factory=list)
    guess: Floats | None = None

    @property
    def steps(self) -> int:
        return self.stop - self.start

    def solve(self, relax: bool = False, mip_gap: float | None = None) -> Solution:
        """Solve the window as its `data` and `targets` now stand.

        Parameters
        ----------
        relax
            Whether on/off decisions may take any share, as they do in the guiding passes.
        mip_gap
            In place of the solver's own.

        Raises
        ------
        InfeasibleError
            If there is no solution.
        """
        lp = self.linear_program()
        if relax or not self.final:
            answer = self.solver.solve(lp)
            return self._solution(MipResult(answer, answer))
        scarce = self.scarcity_price * self.program.hours[self.start : self.stop].mean()
        decided = solve_mip(
            self.solver, lp, *self._decisions(lp), mip_gap, self.closed, scarce, self.typical_cost
        )
        return self._solution(decided)

    def improve(self, x: Floats, gap: float | None = None) -> Solution:
        """A solution that is no worse than `x`, at a bounded effort. A `gap` raises that effort."""
        lp = self.linear_program()
        start = np.pad(x.ravel(), (0, len(lp.cost) - x.size))
        return self._solution(improve(self.solver, lp, *self._decisions(lp), start, gap))

    def _decisions(self, lp: LinearProgram) -> tuple[Flags, Ints]:
        """The whole-numbered columns of `lp`, and its exclusive pairs."""
        program, columns = self.program, len(self.program.columns)
        integer = np.zeros(len(lp.cost), bool)
        integer[: self.steps * columns] = np.tile(program.columns["integer"], self.steps)
        pairs = np.arange(self.steps)[:, None, None] * columns + program.exclusive
        return integer, pairs.reshape(-1, 2)

    def _solution(self, decided: MipResult) -> Solution:
        columns, rows = len(self.program.columns), len(self.program.rows)
        fixed = decided.fixed
        return Solution(
            x=fixed.x[: self.steps * columns].reshape(self.steps, columns),
            duals=fixed.duals[: self.steps * rows].reshape(self.steps, rows),
            relaxed_duals=decided.relaxed.duals[: self.steps * rows].reshape(self.steps, rows),
            objective=fixed.objective,
            status=decided.status,
            measures={"mip_gap": decided.gap},
            cost_of_decisions=fixed.objective - decided.relaxed.objective,
        )

    def violations(self, x: Floats) -> Floats:
        """How far each row lies above (positive) or below (negative) what it allows."""
        matrix, inherited = self._matrix()
        activity = (matrix @ x.ravel() + inherited).reshape(self.data.row_lower.shape)
        return activity - activity.clip(self.data.row_lower, self.data.row_upper)

    def linear_program(self) -> LinearProgram:
        """Columns and rows step by step, then those of the targets."""
        program, data = self.program, self.data
        matrix, inherited = self._matrix()
        tie_break = np.outer(np.diff(self.edges), program.columns["tie_break"])
        lp = LinearProgram(
            cost=(data.cost + tie_break).ravel(),
            quadratic=data.quadratic.ravel(),
            lower=data.lower.ravel(),
            upper=data.upper.ravel(),
            matrix=matrix,
            row_lower=data.row_lower.ravel() - inherited,
            row_upper=data.row_upper.ravel() - inherited,
            stages=self._stages(),
            structure=structure_over(program, self.steps),
            guess=None if self.guess is None else self.guess.ravel(),
        )
        if self.violation_price is not None:
            lp = _with_violations(lp, np.tile(self.violation_price, self.steps))
        for targets in self.targets:
            lp = _with_targets(lp, targets, len(program.columns))
        for extend in self.extensions:
            lp = extend(lp)
        return lp

    def _stages(self) -> tuple[tuple[int, int], ...]:
        program, count = self.program, min(self.steps // _LEAST_STAGE_STEPS, _MOST_STAGES)
        if count < _FEWEST_STAGES:
            return ()
        length = -(-self.steps // count)  # stages of one shape start warm from each other
        starts = range(0, self.steps, length)
        return tuple((step * len(program.rows), step * len(program.columns)) for step in starts)

    def with_free_history(self, price: Floats | float = 0.0) -> LinearProgram:
        """The relaxed window, free to choose what it inherits, at a `price` for each value."""
        program, inheritance = self.program, self.inheritance()
        used = np.flatnonzero(np.diff(inheritance.indptr))
        before = np.arange(self.start - program.reach, self.start) % program.steps
        lower, upper = (limit.at(before).ravel()[used] for limit in (program.lower, program.upper))
        price = np.broadcast_to(price, self.history.size)[used]
        lp = replace(self, history=np.zeros_like(self.history)).linear_program()
        guess = marked_at_bounds(self.history.ravel()[used], lower, upper)
        return lp.with_columns(inheritance[:, used], price, lower, upper, guess)

    def inheritance(self) -> sparse.csc_array:
        """What each value of `history` puts into each row."""
        reach = self.program.reach
        factor, row, source, column, wraps = self._terms(reach)
        past = (source < 0) & (wraps | (self.start + source >= 0))
        return self._sparse(factor[past], row[past], source[past] + reach, column[past], reach)

    def _matrix(self) -> tuple[sparse.csc_array, Floats]:
        """The matrix, and what the steps before the window put into each row."""
        coefficient, known = self.data.coefficient, _LAST_MATRIX.get(self.program)
        if self.closed or not (known and np.array_equal(known[0], coefficient)):
            factor, row, source, column, _ = self._terms(self.steps)
            own = source >= 0
            matrix = self._sparse(factor[own], row[own], source[own], column[own], self.steps)
            known = coefficient.copy(), matrix
            if not self.closed:
                _LAST_MATRIX[self.program] = known
        # A new object, since a solver takes the same one for a sign of the same window.
        return sparse.csc_array(known[1]), self.inheritance() @ self.history.ravel()

    def _terms(self, steps: int) -> tuple[np.ndarray, ...]:
        """Of the first steps' rows: coefficient, row, the step and column used, and if it wraps."""
        step, entry = np.nonzero(self.data.coefficient[:steps])
        row, column, lag, wraps = (values[entry] for values in self.program.entry_arrays)
        source = (
            np.where(wraps, (step - lag) % self.steps, step - lag) if self.closed else step - lag
        )
        return (
            self.data.coefficient[step, entry],
            step * len(self.program.rows) + row,
            source,
            column,
            wraps,
        )

    def _sparse(
        self, factor: Floats, row: Ints, step: Ints, column: Ints, steps: int
    ) -> sparse.csc_array:
        columns = len(self.program.columns)
        shape = self.steps * len(self.program.rows), steps * columns
        return sparse.csc_array((factor, (row, step * columns + column)), shape=shape)


def _with_violations(lp: LinearProgram, price: Floats) -> LinearProgram:
    rows = np.flatnonzero(~np.isnan(price))
    ones = sparse.eye_array(len(price), format="csc")[:, rows]
    price = np.tile(price[rows], 2)
    return lp.with_columns(sparse.hstack([ones, -ones]), price, 0 * price, np.inf * price)


def _with_targets(lp: LinearProgram, targets: Targets, columns: int) -> LinearProgram:
    count, segments = targets.width.shape
    if not count:
        return lp
    rows, first = np.arange(count), len(lp.cost)
    empty = sparse.csc_array((len(lp.row_lower), count * segments))
    width = targets.width.ravel()
    guess = np.full(targets.width.shape, -np.inf)
    guess[:, segments // 2] = 0.0  # next to the target, where its price holds
    limits = np.zeros(len(width)), np.abs(width)
    wider = lp.with_columns(empty, targets.price.ravel(), *limits, guess.ravel())
    block = sparse.coo_array(
        (
            np.r_[np.ones(count), -np.copysign(1.0, width)],
            (
                np.r_[rows, rows.repeat(segments)],
                np.r_[targets.step * columns + targets.column, first + np.arange(len(width))],
            ),
        ),
        shape=(count, len(wider.cost)),
    )
    return wider.with_rows(block, targets.value, targets.value)
