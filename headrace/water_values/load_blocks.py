"""A stage's snapshots in a few blocks of like hours, so that it is small and keeps its peaks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.cluster.vq import vq

from headrace.arrays import Floats, Ints
from headrace.horizon.program import ABSENT, Program

_TOP_SHARE = 0.1  # of a stage's snapshots, among which the peak is looked for
_CLUSTERING_ROUNDS = 10


def load_blocks(program: Program, stage_edges: Ints, count: int) -> tuple[Ints, Ints]:
    """The snapshots in the order of their blocks, and the edges of the blocks in that order.

    The period's first and last snapshots stay in place, since PyPSA gives them rows of their own.
    """
    features = _features(program)
    blocks: list[Ints] = []
    for start, stop in pairwise(stage_edges):
        snapshots = np.arange(start, stop)
        if len(snapshots) <= count:
            blocks += list(snapshots[:, None])
            continue
        first = min(program.reach, len(snapshots) // 4) if start == 0 else 0
        last = len(snapshots) - (stop == program.steps)
        inner = snapshots[first:last]
        labels = _labels(features[inner], count)
        blocks += [snapshots[:first], *(inner[labels == k] for k in range(count)), snapshots[last:]]
    sizes = [len(block) for block in blocks if len(block)]
    return np.concatenate(blocks), np.cumsum([0, *sizes])


def reordered(program: Program, order: Ints) -> Program:
    """With its steps in another order. The limits on levels keep their dates."""
    tables = {}
    for name in ABSENT:
        table = getattr(program, name)
        values = table.values[order]
        if name in ("lower", "upper"):
            is_level = np.isin(table.varying, program.levels)
            values[:, is_level] = table.values[:, is_level]
        tables[name] = replace(table, values=values)
    return program.over(program.hours[order], tables)


def _features(program: Program) -> Floats:
    """What tells snapshots apart: net loads and prices, each as a share of its usual size.

    The first column is high where supply is short or dear.
    """
    row, column, lag, _ = program.entry_arrays
    buses, supplies = np.flatnonzero(program.bus_rows), program.upper.varying
    feeds = program.bus_rows[row] & (lag == 0)
    into = sparse.csr_array(
        (program.coefficient.constant[feeds], (column[feeds], row[feeds])),
        shape=(len(program.columns), len(program.rows)),
    )[supplies][:, buses]
    loads = np.nan_to_num(program.row_lower.items(buses), neginf=0.0)
    # A limit that follows the load, as that of load shedding does, is no supply.
    is_free = program.cost.largest()[supplies] <= np.median(program.cost.largest()) + 1e-9
    supply = np.nan_to_num(program.upper.values, posinf=0.0) * is_free @ into
    size = max(np.abs(loads).sum(axis=1).mean(), np.abs(supply).sum(axis=1).mean(), 1e-9)
    net_loads = (loads - supply) / size
    costs = program.cost.values
    prices = costs / np.abs(costs).mean(axis=0) / np.sqrt(max(costs.shape[1], 1))
    tightness = net_loads.sum(axis=1) + prices.sum(axis=1) / np.sqrt(max(costs.shape[1], 1))
    return np.column_stack([tightness, net_loads, prices])


def _labels(features: Floats, count: int) -> Ints:
    """The tightest snapshots are the last block. The others are clustered by k-means."""
    ranked = np.argsort(features[:, 0], kind="stable")
    labels = np.full(len(ranked), count - 1)
    if count == 1:
        return labels
    rest = ranked[: -_peak_size(features[ranked[::-1], 0])]
    own = np.arange(len(rest)) * (count - 1) // max(len(rest), 1)
    for _ in range(_CLUSTERING_ROUNDS if len(rest) else 0):
        centres = np.array([features[rest[own == k]].mean(axis=0) for k in np.unique(own)])
        own = vq(features[rest], centres, check_finite=False)[0]
    labels[rest] = own
    return labels


def _peak_size(falling: Floats) -> int:
    """How many of the highest values stand most clearly apart from those just below them."""
    top = falling[: max(round(_TOP_SHARE * len(falling)), 2)]
    above = np.arange(1, len(top))
    explained = (top - top.mean()).cumsum()[:-1] ** 2 / (above * (len(top) - above))
    return int(explained.argmax()) + 1 if len(above) else 1
