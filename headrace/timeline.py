"""The time steps of a study."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.errors import InputError
from headrace.limits import MAX_TIME_STEPS


@dataclass(frozen=True, eq=False)
class Timeline:
    """Consecutive steps, given by their edges: one more edge than there are steps.

    The edges carry the study's time zone if it has one. Otherwise stamps are taken as they stand.
    """

    edges: pd.DatetimeIndex

    @classmethod
    def spanning(
        cls, start: datetime | str, end: datetime | str, step: str, timezone: str | None = None
    ) -> "Timeline":
        """The steps from `start` up to `end`, which is excluded.

        Parameters
        ----------
        start, end
            Moments on the clock of `timezone`, unless they carry an offset.
        step
            A pandas frequency such as "15min", "h", "D" or "MS".
        timezone
            Without one, every day has 24 hours.
        """
        first, last = (_in_zone(pd.Timestamp(stamp), timezone) for stamp in (start, end))
        if last <= first:
            raise InputError(
                f"period: the end, {end}, must come after the start, {start}. The end is excluded, "
                "so a single day ends on the next."
            )
        _refuse_too_many_steps(first, last, step)
        edges = pd.date_range(first, last, freq=step, nonexistent="shift_forward", ambiguous=True)
        if len(edges) < 2 or edges[0] != first or edges[-1] != last:
            steps = {"h": "hours", "D": "days", "MS": "calendar months"}.get(step, f"{step} steps")
            raise InputError(
                f"period: {start} to {end} is not a whole number of {steps}. "
                "Move `start` or `end`; the end is excluded."
            )
        return cls(edges)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def starts(self) -> pd.DatetimeIndex:
        """Each step's start on the study's clock."""
        return self.edges[:-1]

    @property
    def snapshots(self) -> pd.DatetimeIndex:
        """The starts as PyPSA takes them: without a zone, and in UTC where the zone is known."""
        starts = self.starts if self.starts.tz is None else self.starts.tz_convert(None)
        return starts.rename("snapshot")

    @property
    def hours(self) -> NDArray[np.float64]:
        """Each step's length."""
        return np.asarray((self.edges[1:] - self.edges[:-1]) / pd.Timedelta(hours=1), dtype=float)


def _refuse_too_many_steps(first: pd.Timestamp, last: pd.Timestamp, step: str) -> None:
    opening = pd.date_range(first.tz_localize(None), periods=2, freq=step)
    count = (last - first).total_seconds() / (opening[1] - opening[0]).total_seconds()
    if count > MAX_TIME_STEPS:
        raise InputError(
            f"period: {count:,.0f} steps is past the limit of {MAX_TIME_STEPS:,}. "
            "Shorten the period, or lengthen `step`."
        )


def _in_zone(stamp: pd.Timestamp, timezone: str | None) -> pd.Timestamp:
    if stamp.tz is not None:
        return stamp.tz_convert(timezone)
    return stamp.tz_localize(timezone, nonexistent="shift_forward", ambiguous=True)
