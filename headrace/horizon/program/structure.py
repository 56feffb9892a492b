"""Which of PyPSA's rows and columns a solver may leave out or restate."""

from weakref import WeakKeyDictionary

import numpy as np

from headrace.arrays import Ints
from headrace.horizon.program.staged import Program
from headrace.solver.linear_program import Structure

_FLOWS = ("Line-s", "Transformer-s")
_KNOWN: WeakKeyDictionary[Program, Structure] = WeakKeyDictionary()


def _of_a_step(program: Program) -> Structure:
    row, column, lag, _ = program.entry_arrays
    row_family = program.rows.index.get_level_values("family")
    family = program.columns.index.get_level_values("family")
    is_floor = np.asarray(row_family.str.contains(r"-com-(?:mod-)?p-lower$"))
    floors = np.flatnonzero(is_floor[row] & np.asarray(family.str.endswith("-p"))[column])
    is_flow = np.asarray(family.isin(_FLOWS))
    grid_rows = np.unique(row[is_flow[column]])
    holds = np.flatnonzero(np.isin(column, program.levels) & program.level_rows[row] & (lag == 0))
    holds = holds[np.unique(column[holds], return_index=True)[1]]
    holds = holds[np.unique(row[holds], return_index=True)[1]]
    return Structure(
        free_rows=np.setdiff1d(np.arange(len(row_family)), row),
        floor_rows=row[floors],
        outputs=column[floors],
        grid_rows=grid_rows[np.argsort(~program.bus_rows[grid_rows], kind="stable")],
        flows=np.flatnonzero(is_flow),
        levels=column[holds],
        level_rows=row[holds],
        has_commitment=bool(len(floors)),
    )


def structure_over(program: Program, steps: int) -> Structure:
    """That of a window, whose columns and rows stand step by step."""
    if program not in _KNOWN:
        _KNOWN[program] = _of_a_step(program)
    one, rows, columns = _KNOWN[program], len(program.rows), len(program.columns)

    def in_each_step(positions: Ints, count: int) -> Ints:
        return np.arange(steps)[:, None] * count + positions

    return Structure(
        free_rows=in_each_step(one.free_rows, rows).ravel(),
        floor_rows=in_each_step(one.floor_rows, rows).ravel(),
        outputs=in_each_step(one.outputs, columns).ravel(),
        grid_rows=in_each_step(one.grid_rows, rows),
        flows=in_each_step(one.flows, columns),
        levels=in_each_step(one.levels, columns).ravel(),
        level_rows=in_each_step(one.level_rows, rows).ravel(),
        has_commitment=one.has_commitment,
    )
