"""Values at the weather's steps to means over the study's."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.notes import Note
from headrace.readers import Inputs
from headrace.readers.clock_changes import seconds_of
from headrace.readers.record import Record
from headrace.timeline import Timeline

_NO_ZONE = Note(
    "warning",
    "The weather is in UTC, and the study has no `timezone` to bring it to. If its other series "
    "are in local time, they are hours apart from the weather. Set `timezone`.",
)


def step_means(
    values: NDArray[np.float64], edges: pd.DatetimeIndex, timeline: Timeline
) -> NDArray[np.float64]:
    """Means over the timeline's steps of values that each hold from one of `edges` to the next."""
    no_rows = np.zeros(len(values), np.int64)
    return Record("the weather", seconds_of(edges), edges.tz, values, no_rows).means(timeline)


def weather_on_steps(
    values: pd.Series, step: pd.Timedelta, timeline: Timeline, inputs: Inputs
) -> NDArray[np.float64]:
    """Means over the timeline's steps of an unbroken series in UTC."""
    if timeline.edges.tz is None and _NO_ZONE not in inputs.notes:
        inputs.notes.append(_NO_ZONE)
    edges = pd.date_range(values.index[0], periods=len(values) + 1, freq=step)
    return step_means(values.to_numpy(), edges, timeline)
