"""Arrays of steps by parts as one table, with a row for each step and part."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd


def by_step(
    starts: pd.DatetimeIndex, part: str, names: Sequence[str], columns: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """`part` heads the column of the `names`."""
    labels = {
        "time": starts.repeat(len(names)),
        part: np.tile(np.array(names, object), len(starts)),
    }
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})
