"""The duals of capacity limits, which the program holds as bounds and PyPSA as rows."""

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import keys

_LIMITED = (
    *("Generator-p", "Line-s", "Transformer-s", "Link-p", "Process-p", "Store-e"),
    *("StorageUnit-p_dispatch", "StorageUnit-p_store", "StorageUnit-state_of_charge"),
)


def limit_duals(plan: Plan) -> tuple[pd.MultiIndex, Floats]:
    """By PyPSA's name for each limit, such as `Line-fix-s-upper`, and by snapshot.

    The dual of a bound that holds is its column's reduced cost, c + 2 q x - A'y.
    """
    program, x, steps = plan.of.program, plan.x, plan.of.program.steps
    reduced = program.cost.between(0, steps) + 2 * program.quadratic.between(0, steps) * x
    for entry, (row, column, lag, wraps) in enumerate(zip(*program.entry_arrays, strict=True)):
        worth = program.coefficient.items([entry])[:, 0] * plan.duals[:, row]
        worth[:lag] *= wraps
        reduced[:, column] -= np.roll(worth, -lag)
    families, names = (program.columns.index.get_level_values(at) for at in ("family", "name"))
    index, tables = [], []
    for family in _LIMITED:
        columns = np.flatnonzero(families == family)
        for side, keep in (("lower", np.maximum), ("upper", np.minimum)):
            holds = np.isclose(x[:, columns], getattr(program, side).items(columns), atol=1e-6)
            index.append(keys(f"{family.replace('-', '-fix-')}-{side}", names[columns]))
            tables.append(keep(reduced[:, columns], 0.0) * holds + 0.0)
    return index[0].append(index[1:]), np.hstack(tables)
