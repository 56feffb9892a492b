"""A solved network's series, and the long form in which they are stored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

_DECIMALS = 4


def long_table(
    starts: pd.DatetimeIndex,
    key: str,
    columns: Mapping[str, pd.DataFrame],
    names: pd.Index | None = None,
) -> pd.DataFrame:
    """A row for each time and name, from tables with a column a name. Absent names give zeros.

    The `names` are by default those of the first table.
    """
    names = next(iter(columns.values())).columns if names is None else names
    table = {
        "time": starts.repeat(len(names)),
        key: pd.Categorical.from_codes(np.tile(np.arange(len(names)), len(starts)), names),
    }
    for column, wide in columns.items():
        values = wide.reindex(columns=names, fill_value=0.0).to_numpy(dtype=float)
        steps = values.flatten()
        table[column] = steps.round(_DECIMALS, out=steps)
    return pd.DataFrame(table, copy=False)


def result(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """A result of every active asset. PyPSA leaves out those that are zero throughout."""
    held = n.components[component]
    table = held.dynamic.get(attribute, pd.DataFrame())
    return table.reindex(index=n.snapshots, columns=held.active_assets).fillna(0.0).astype(float)
