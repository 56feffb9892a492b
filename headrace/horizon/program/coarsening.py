"""A program with longer steps, made from the fine one and not from an averaged network.

Within a block each flow is constant and each level moves in a straight line, and the block's rows
are added up. Weights, losses, ramps, budgets and users' own rows thus keep their meaning, and a
delay of 2 h passes 2/24 of a day's water on to the next day.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from headrace.arrays import Flags, Floats, Ints
from headrace.horizon.program.staged import Program
from headrace.horizon.program.step_table import StepTable


def rate_rows(program: Program) -> Flags:
    """Rows that hold at each moment, and so count by their hours. The others hold amounts."""
    lagged = program.entries.loc[program.entries["lag"] > 0, "row"]
    return program.bus_rows | ~np.isin(np.arange(len(program.rows)), lagged)


def block_sums(edges: Ints, weights: Floats) -> sparse.csr_array:
    """The matrix that adds up the weighted steps of each block."""
    return sparse.csr_array((weights, np.arange(len(weights)), edges))


def coarsened(program: Program, edges: Ints) -> Program:
    """One step for each block `edges[k]` to `edges[k + 1]`.

    A block's row is the sum of its steps' rows, weighted by their hours where it holds rates. Its
    cost is the sum of theirs, and its bounds are their mean, or a level's at its last step.

    Parameters
    ----------
    edges
        Rising positions among the program's steps, from 0 to their number.
    """
    hours = np.add.reduceat(program.hours, edges[:-1])
    sums = block_sums(edges, np.ones(program.steps))
    means = block_sums(edges, program.hours / hours.repeat(np.diff(edges)))
    at_ends = edges[1:] - 1

    def bounds(step_table: StepTable) -> StepTable:
        values = means @ step_table.values
        is_level = np.isin(step_table.varying, program.levels)
        values[:, is_level] = step_table.values[at_ends][:, is_level]
        return StepTable(step_table.constant, step_table.varying, values)

    rate = rate_rows(program)
    row_lower, row_upper = _row_bounds(program, edges, rate)
    entries, coefficient = _entries(program, edges, rate)
    return replace(
        program,
        entries=entries,
        hours=hours,
        lower=bounds(program.lower),
        upper=bounds(program.upper),
        cost=_summed(program.cost, sums),
        quadratic=_summed(program.quadratic, sums),
        row_lower=row_lower,
        row_upper=row_upper,
        coefficient=coefficient,
    )


def _summed(step_table: StepTable, sums: sparse.csr_array) -> StepTable:
    table = np.outer(sums.sum(axis=1), step_table.constant)
    table[:, step_table.varying] = sums @ step_table.values
    return StepTable.of(table, *table.shape)


def _row_bounds(program: Program, edges: Ints, rate: Flags) -> tuple[StepTable, StepTable]:
    """A row that binds in some steps only counts as zero in the others."""
    step_tables = (program.row_lower, program.row_upper)
    varying = np.union1d(*(step_table.varying for step_table in step_tables))
    lower, upper = (step_table.items(varying) for step_table in step_tables)
    free = (lower == -np.inf) & (upper == np.inf)
    never_binds = np.logical_and.reduceat(free, edges[:-1], axis=0)
    weight = np.where(rate[varying], program.hours[:, None], 1.0)
    hours = np.add.reduceat(program.hours, edges[:-1])
    summed = []
    for step_table, values, no_limit in zip(
        step_tables, (lower, upper), (-np.inf, np.inf), strict=True
    ):
        table = step_table.constant * np.where(rate, hours[:, None], np.diff(edges)[:, None])
        sums = np.add.reduceat(np.where(free, 0.0, values * weight), edges[:-1], axis=0)
        table[:, varying] = np.where(never_binds, no_limit, sums)
        summed.append(StepTable.of(table, *table.shape))
    return summed[0], summed[1]


def _entries(program: Program, edges: Ints, rate: Flags) -> tuple[pd.DataFrame, StepTable]:
    blocks, steps = len(edges) - 1, np.arange(program.steps)
    block = np.arange(blocks).repeat(np.diff(edges))
    clock = np.append(0.0, program.hours.cumsum())
    progress = (clock[1:] - clock[edges[block]]) / np.diff(clock[edges])[block]
    entries = program.entries.assign(
        rate=rate[program.entries["row"]],
        level=program.entries["column"].isin(program.levels),
    )
    cyclic = entries.loc[entries["level"] & entries["wraps"], "column"]
    entries["cyclic"] = entries["column"].isin(cyclic)
    labels, tables = [], []
    kinds = entries.groupby(["lag", "wraps", "rate", "level", "cyclic"])
    for (lag, wraps, is_rate, is_level, is_cyclic), group in kinds:
        source = steps - lag
        weight = (program.hours if is_rate else 1.0) * ((source >= 0) | wraps)
        back = block - block[source % program.steps] + blocks * (source < 0)
        shares = [(back, weight)]
        if is_level:
            share = progress[source % program.steps]
            if not is_cyclic:  # there is no column for the level at the period's start
                share = np.where(block == back, 1.0, share)
            shares = [(back, weight * share), (back + 1, weight * (1 - share))]
        step_table = program.coefficient.select(group.index)
        for blocks_back, amount in shares:
            for coarse_lag in np.unique(blocks_back[amount != 0]):
                sums = block_sums(edges, amount * (blocks_back == coarse_lag))
                tables.append(_summed(step_table, sums).between(0, blocks))
                labels.append(group[["row", "column"]].assign(lag=coarse_lag))
    terms = pd.concat(labels, ignore_index=True)
    merged = terms.groupby(["row", "column", "lag"])
    table = (
        sparse.csr_array((np.ones(len(terms)), (merged.ngroup(), terms.index)))
        @ np.hstack(tables).T
    ).T
    table[np.abs(table) < 1e-11] = 0.0  # what is left where a sum telescopes
    coarse = merged.size().index.to_frame(index=False)
    before_start = np.arange(blocks)[:, None] < coarse["lag"].to_numpy()
    coarse["wraps"] = (before_start & (table != 0)).any(axis=0)
    used = np.flatnonzero(table.any(axis=0))
    return coarse.iloc[used].reset_index(drop=True), StepTable.of(table[:, used], blocks, len(used))
