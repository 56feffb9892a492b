"""A network's program, cut into the linear programs of its stages."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.errors import InputError
from headrace.horizon.formulation.problem import formulate
from headrace.horizon.program import Program, ProgramData, Term
from headrace.horizon.program.coarsening import block_sums, coarsened
from headrace.horizon.windows.window import Targets, Window
from headrace.plugins import plugins_of
from headrace.river.stored import WATER
from headrace.solver import LinearProgram, new_solver
from headrace.water_values.history import Inflow, make_room_for_floods
from headrace.water_values.load_blocks import load_blocks, reordered

_INFLOW = "Inflow-amount"
_MOST_COLUMNS_IN_FULL = 20_000  # a period this small keeps its own snapshots
_STAGE_COLUMNS, _FEWEST_BLOCKS, _MOST_BLOCKS = 600, 6, 12
_SHORT_TERM_HOURS = 24.0
_MISSING_WATER_MARKUP = 10.0  # on the dearest MWh
_TANGENTS = 9


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage's program, with columns that are fixed to what it is given.

    Attributes
    ----------
    start, stop
        Its blocks, among those of the period.
    constant
        A cost that no decision changes.
    incoming, outgoing
        The columns of each state's level at the stage's start and end.
    inflow
        The columns of the inflow, block by block and then river by river.
    capped, capped_by
        Columns that may not exceed an inflow, such as spill, and that inflow's place in `inflow`.
    forced
        Which of `capped` must equal it.
    emergency
        Columns that make up missing water at a penalty, so that every state has a solution.
    """

    start: int
    stop: int
    lp: LinearProgram
    constant: float
    incoming: Ints
    outgoing: Ints
    inflow: Ints
    capped: Ints
    capped_by: Ints
    forced: Flags
    emergency: Ints

    def discounted(self, factor: float) -> "Stage":
        lp = replace(self.lp, cost=factor * self.lp.cost)
        return replace(self, lp=lp, constant=factor * self.constant)


class StageModel:
    """The period in blocks, from which the stages are cut.

    Parameters
    ----------
    work
        A working copy of the network, which is changed.
    edges
        Of the stages, in snapshots.
    usual
        The inflow to expect, as snapshots by rivers. Heads are linearised around its schedule.
    blocks
        How many load blocks a stage has; by the network's size if None.

    Attributes
    ----------
    states
        The rows of the problem's stocks that are carried from stage to stage. Their `initial` is
        what the first stage is given, and a cyclic store's `end_level` is that too.
    cycle_levels
        Where each cyclic store begins.
    usual_levels
        The states' levels after each stage, if the usual inflow were certain.
    """

    def __init__(
        self,
        work: pypsa.Network,
        inflows: Sequence[Inflow],
        edges: Ints,
        usual: Floats,
        blocks: int | None,
    ) -> None:
        self._inflows, self._forced = inflows, np.array([i.is_forced(work) for i in inflows])
        for inflow in inflows:
            inflow.set(work, 1.0)  # so that PyPSA states a spill in every snapshot
        make_room_for_floods(work)
        without_expectations(work)
        self.problem = problem = formulate(work, [], plugins_of)
        fine = _with_inflow_columns(problem.program, inflows)
        self._order, self._edges = load_blocks(fine, edges, blocks or _default_blocks(fine))
        self.program = coarsened(reordered(fine, self._order), self._edges)
        self.stage_edges = np.searchsorted(self._edges, edges)
        keeps_snapshots = self.program.steps == fine.steps
        self._fine_hours = fine.hours[self._order]

        stocks = problem.stocks.table.assign(column=fine.levels)
        stocks["carried_in"] = -fine.row_lower.between(0, 1)[0, stocks["row"]]
        stocks["cyclic"] = stocks["column"].isin(fine.entries.query("wraps")["column"])
        is_seasonal = stocks.set_index(["component", "name"]).index.isin(seasonal_stores(work))
        stocks["state"] = keeps_snapshots | is_seasonal | (stocks["component"] == "Budget")
        if not stocks["state"].any():
            raise InputError(
                "No store of the network lasts longer than a day, so none has water to value. "
                "Use `headrace.solve` without water values."
            )
        self._stocks = stocks
        self._data, self._constant, by_stage = self._around_usual_inflow(usual)
        self.usual_levels, levels = by_stage[:, stocks["state"]], by_stage[-1]
        stocks["initial"] = np.where(stocks["cyclic"], levels, stocks["carried_in"])
        stocks["end_level"] = np.fmax(
            stocks["end_level"], stocks["initial"].where(stocks["cyclic"])
        )
        stocks["capacity"] = fine.upper.items(fine.levels).max(axis=0)
        stocks["least"] = fine.lower.items(fine.levels).min(axis=0)
        self.states = stocks[stocks["state"]].reset_index(drop=True)
        self.cycle_levels = stocks.assign(level=levels).query("cyclic")[
            ["component", "name", "level"]
        ]
        self._emergency_price = self._price_of_missing_water()

    def by_block(self, inflow: Floats) -> Floats:
        """Each block's mean of a table with a row for each snapshot."""
        sums = block_sums(self._edges, self._fine_hours)
        return sums @ inflow[self._order] / self.program.hours[:, None]

    def stages(self) -> list[Stage]:
        return [self._stage(start, stop, None) for start, stop in pairwise(self.stage_edges)]

    def last_stage(self, end_levels: Floats) -> Stage:
        """One that pays for each unit that a state ends below `end_levels`."""
        return self._stage(self.stage_edges[-2], self.stage_edges[-1], end_levels)

    def _window(self, data: ProgramData, start: int, stop: int) -> Window:
        program = self.program
        own = ProgramData(*(getattr(data, f.name)[start:stop].copy() for f in fields(data)))
        history = np.zeros((program.reach, len(program.columns)))
        return Window(
            program=program,
            start=start,
            stop=stop,
            data=own,
            history=history,
            edges=self._edges[start : stop + 1],
            keep=stop - start,
            final=False,
            closed=stop - start == program.steps,
            solver=new_solver(),
        )

    def _around_usual_inflow(self, usual: Floats) -> tuple[ProgramData, Floats, Floats]:
        """The period's numbers as a linear program, each block's constant cost, and the levels."""
        program, stocks = self.program, self._stocks
        data = program.data_between(0, program.steps)
        short = stocks.loc[~stocks["state"], "column"].to_numpy()
        # Blocks have no order, so a short-term store fills once for all the days of a stage.
        days = np.add.reduceat(program.hours, self.stage_edges[:-1]) / 24
        cycles = np.maximum(days, 1.0).repeat(np.diff(self.stage_edges))[:, None]
        data.upper[:, short] += (cycles - 1) * (data.upper[:, short] - data.lower[:, short])
        whole, inflow = self._window(data, 0, program.steps), self.by_block(usual)
        given = program.column(_INFLOW, [i.name for i in self._inflows])
        whole.data.lower[:, given] = whole.data.upper[:, given] = inflow
        capped, rivers = self._capped()
        whole.data.upper[:, capped] = inflow[:, rivers]
        whole.data.lower[:, capped] = inflow[:, rivers] * self._forced[rivers]
        whole.violation_price = self._price_of_missing_water()
        whole.targets.append(_end_floors(whole, stocks, stocks["end_level"].to_numpy()))
        for plugin in self.problem.plugins:
            whole = plugin.linearised(whole)
        x = whole.solve().x
        # The worth of head is a cost on storage, which counts from the usual schedule.
        constant = ((data.cost - whole.data.cost) * x).sum(axis=1)
        levels = x[self.stage_edges[1:] - 1][:, program.levels]
        return whole.data, constant, levels / np.where(stocks["state"], 1.0, cycles[-1])

    def _capped(self) -> tuple[Ints, Ints]:
        """The columns that an inflow limits, and that inflow."""
        columns = np.array([inflow.capped_column(self.program) for inflow in self._inflows])
        return columns[columns >= 0], np.flatnonzero(columns >= 0)

    def _price_of_missing_water(self) -> Floats:
        """For each row, the penalty on a unit by which it is broken; NaN if it must hold."""
        program, stocks = self.program, self.problem.stocks
        per_mwh = np.abs(program.cost.between(0, program.steps)) / program.hours[:, None]
        dearest = _MISSING_WATER_MARKUP * max(per_mwh.max(), stocks.scarcity_price)
        price = np.full(len(program.rows), np.nan)
        given = program.column(_INFLOW, [i.name for i in self._inflows])
        price[program.entries.loc[program.entries["column"].isin(given), "row"]] = dearest
        lots = stocks.table["name"].map(program.budget_lots).abs().fillna(1.0).to_numpy()
        mwh = np.maximum(stocks["floor_price"] / stocks.scarcity_price, 1.0)
        price[stocks.table["row"]] = dearest * mwh * lots
        return price

    def _stage(self, start: int, stop: int, end_levels: Floats | None) -> Stage:
        program, stocks, steps = self.program, self._stocks, stop - start
        window = self._window(self._data, start, stop)
        window.violation_price = self._emergency_price
        if end_levels is not None:
            window.targets.append(_end_floors(window, self.states, end_levels))
        inherited = window.inheritance().tocoo()
        back, column = np.divmod(inherited.col, len(program.columns))
        row, factor = inherited.row, inherited.data
        if start == 0:  # PyPSA puts the initial levels into the right-hand side
            opened = stocks[~stocks["cyclic"]]
            for bound in (window.data.row_lower, window.data.row_upper):
                bound[0, opened["row"]] += opened["carried_in"]
            row, column = np.append(row, opened["row"]), np.append(column, opened["column"])
            back = np.append(back, np.full(len(opened), program.reach - 1))
            factor = np.append(factor, np.ones(len(opened)))
        lp = window.linear_program()

        # What else reaches across the stage's start comes round from its end, as water in transit
        # must. A ramp or a minimum time is let go there.
        state = pd.Index(self.states["column"]).get_indexer(column)
        families = program.rows.index.get_level_values("family")
        is_kept = program.bus_rows | program.level_rows | families.str.endswith("min_release")
        wraps = (state < 0) & is_kept[row % len(program.rows)]
        is_free = np.isin(np.arange(len(lp.row_lower)), row[(state < 0) & ~wraps])
        source = (back - program.reach) % steps * len(program.columns) + column
        around = sparse.csc_array((factor[wraps], (row[wraps], source[wraps])), lp.matrix.shape)
        lp = replace(
            lp,
            matrix=lp.matrix + around,
            row_lower=np.where(is_free, -np.inf, lp.row_lower),
            row_upper=np.where(is_free, np.inf, lp.row_upper),
        )
        first, zeros, carried = len(lp.cost), np.zeros(len(self.states)), state >= 0
        cells = factor[carried], (row[carried], state[carried])
        block = sparse.csc_array(cells, (len(lp.row_lower), len(zeros)))
        lp, least_quadratic_cost = _with_tangents(lp.with_columns(block, zeros, zeros, zeros))

        offsets = np.arange(steps)[:, None] * len(program.columns)
        capped, rivers = self._capped()
        slacks = 2 * steps * np.isfinite(self._emergency_price).sum()
        return Stage(
            start=start,
            stop=stop,
            lp=lp,
            constant=float(self._constant[start:stop].sum()) + least_quadratic_cost,
            incoming=first + np.arange(len(zeros)),
            outgoing=offsets[-1] + self.states["column"].to_numpy(),
            inflow=(offsets + program.column(_INFLOW, [i.name for i in self._inflows])).ravel(),
            capped=(offsets + capped).ravel(),
            capped_by=(np.arange(steps)[:, None] * len(self._inflows) + rivers).ravel(),
            forced=np.tile(self._forced[rivers], steps),
            emergency=steps * len(program.columns) + np.arange(slacks),
        )


def without_expectations(work: pypsa.Network) -> None:
    """Remove any `expected_inflow`, whose place the history takes."""
    for c in work.components:
        for attribute in [name for name in c.dynamic if name.startswith("expected_")]:
            del c.dynamic[attribute]
        for attribute in [name for name in c.static if name.startswith("expected_")]:
            del c.static[attribute]


def _default_blocks(program: Program) -> int:
    if len(program.columns) * program.steps <= _MOST_COLUMNS_IN_FULL:
        return program.steps
    return int(np.clip(_STAGE_COLUMNS // len(program.columns), _FEWEST_BLOCKS, _MOST_BLOCKS))


def _with_inflow_columns(program: Program, inflows: Sequence[Inflow]) -> Program:
    """Move each inflow, stated as 1, from the right-hand side to a column of its own."""
    program = program.with_columns(_INFLOW, [inflow.name for inflow in inflows], 0.0, 0.0)
    for inflow in inflows:
        row, weight = inflow.balance(program)
        if len(row):
            term = Term(program.column(_INFLOW, [inflow.name]), weight)
            program = inflow.added_to(program.with_terms(row, [term]), -1.0)
    return program


def seasonal_stores(n: pypsa.Network) -> list[tuple[str, str]]:
    """The lakes of a river, and the stores that take more than a day to empty."""
    units, stores, links = (t[t["active"]] for t in (n.storage_units, n.stores, n.links))
    outlets_mw = stores["bus"].map(links.groupby("bus0")["p_nom"].sum()).astype(float)
    hours = {
        "StorageUnit": units["max_hours"].where(units["p_nom"] > 0, 0.0),
        "Store": (stores["e_nom"] / outlets_mw.fillna(0.0)).mask(
            stores["carrier"] == WATER, np.inf
        ),
    }
    return [(kind, name) for kind, h in hours.items() for name in h.index[h > _SHORT_TERM_HOURS]]


def _end_floors(window: Window, stocks: pd.DataFrame, levels: Floats) -> Targets:
    has = ~np.isnan(levels)
    return Targets(
        step=np.full(has.sum(), window.steps - 1),
        column=stocks["column"].to_numpy()[has],
        value=levels[has],
        width=np.tile([-np.inf, np.inf], (has.sum(), 1)),
        price=np.outer(stocks["floor_price"].to_numpy()[has], [1.0, 0.0]),
    )


def _with_tangents(lp: LinearProgram) -> tuple[LinearProgram, float]:
    """Each quadratic cost as pieces of its tangents, which lie below it; and its cost at least."""
    squared = np.flatnonzero(lp.quadratic)
    if not len(squared):
        return lp, 0.0
    factor, lower, upper = (values[squared] for values in (lp.quadratic, lp.lower, lp.upper))
    if not np.isfinite(upper - lower).all():
        raise InputError("An asset with `marginal_cost_quadratic` needs a finite capacity.")
    points = np.linspace(lower, upper, _TANGENTS, axis=1)
    widths = np.outer(upper - lower, np.r_[0.5, np.ones(_TANGENTS - 2), 0.5] / (_TANGENTS - 1))
    own = sparse.eye_array(len(lp.cost), format="csr")[squared]
    pieces = sparse.kron(sparse.eye_array(len(squared)), -np.ones((1, _TANGENTS)))
    wider = replace(lp, quadratic=0 * lp.quadratic).with_columns(
        sparse.csc_array((len(lp.row_lower), points.size)),
        (2 * factor[:, None] * points).ravel(),
        np.zeros(points.size),
        widths.ravel(),
    )
    return wider.with_rows(sparse.hstack([own, pieces]), lower, lower), float(factor @ lower**2)
